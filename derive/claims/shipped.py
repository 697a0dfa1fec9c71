"""Finds the data files that a wheel carries in this package, and a checkout at its top."""

from pathlib import Path


def shipped(name: str) -> Path:
    here = Path(__file__).parent
    return here / name if (here / name).exists() else here.parent.parent / name
