"""A digest of Sparre's own source, for caches that must not outlive the code that filled them."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def source_digest() -> str:
    """SHA-256 of every Python file of both packages, wherever in them it lies, and of the built-in models."""
    root = Path(__file__).parents[1]
    paths = [path for package in ("derive", "verify") for path in sorted((root / package).rglob("*.py"))]
    paths += (root / "derive" / "models").glob("*.yaml")
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
