"""Tells whether two processes would make the same block from the same call."""

import hashlib
import sys
from functools import cache
from importlib.metadata import version

from verify.source_digest import source_digest


@cache
def fingerprint() -> str:
    """A digest of Sparre's source, and of the versions of Python and of the numerical libraries."""
    libraries = [version(name) for name in ("numba", "numpy", "scipy", "sympy", "mpmath", "python-flint")]
    return hashlib.sha256(repr((source_digest(), sys.version_info[:2], libraries)).encode()).hexdigest()
