"""Tells whether two processes would make the same block from the same call."""

import hashlib
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

import derive
import verify


@cache
def fingerprint() -> str:
    """Of Sparre's source, and of the versions of what it computes with."""
    digest = hashlib.sha256(repr(sys.version_info[:2]).encode())
    for package in (derive, verify):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    for name in ("numba", "numpy", "scipy", "sympy", "mpmath"):
        digest.update(version(name).encode())
    return digest.hexdigest()
