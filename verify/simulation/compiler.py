"""How kernels are compiled and cached.

numba judges a cached kernel by its own file alone, so it would keep running old code after a function that it
inlines changes elsewhere. The cache folder is therefore named after all the sources that hold kernels.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

# Fused multiply-add only: the other fast-math flags change what nan and inf do.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def _compiles(path: Path) -> bool:
    return path.parent.name in ("simulation", "constrained")


@cache
def _cache_folder() -> Path | None:
    sources = b"".join(
        path.read_bytes() for path in sorted(Path(__file__).parents[1].glob("*/*.py")) if _compiles(path)
    )
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = home / "sparre" / hashlib.sha256(sources).hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None  # compile anew in each process
    return folder


def kernel(function: Callable[..., Any]) -> Any:
    """A compiled loop that Python calls."""
    folder, before = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or before)
    try:
        return numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before


def inlined(function: Callable[..., Any]) -> Any:
    """A scalar function that is compiled into the kernels that call it."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
