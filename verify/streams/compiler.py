"""How kernels are compiled and cached.

numba judges a cached kernel by its own file alone, so it would keep running old code after a function that it
inlines, or a constant that it reads, changes elsewhere. The cache folder is therefore named after the whole
source. The price is that any edit makes each kernel compile once more, on its next use.
"""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from verify.source_digest import source_digest

# Fused multiply-add only: the other fast-math flags change what nan and inf do.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


@cache
def _cache_folder() -> Path | None:
    """The kernel cache, under NUMBA_CACHE_DIR if set and else in the user's cache; None if unwritable."""
    try:
        home = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(home, "sparre", source_digest()[:16])
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder


@contextmanager
def _own_cache() -> Iterator[bool]:
    """Points numba at Sparre's cache for the block, and says whether there is one."""
    folder, before = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or before)
    try:
        yield folder is not None
    finally:
        numba.config.CACHE_DIR = before


def always_compiled(function: Callable[..., Any]) -> Any:
    """Like `kernel`, for a function that has no meaning as plain Python, and so ignores NUMBA_DISABLE_JIT."""
    disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        with _own_cache() as cached:
            return numba.njit(cache=cached, **_OPTIONS)(function)
    finally:
        numba.config.DISABLE_JIT = disabled


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles a function that Python calls, and caches it on disk. Division by zero gives inf or nan."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # the generator's integers wrap around on purpose
    return always_compiled(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compiles a small function into each kernel that calls it, so that no call blocks vectorisation."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def internal(function: Callable[..., Any]) -> Any:
    """Lets compiled code call a function, at less cost in compiling than `inlined`.

    It gets no wrapper for Python, which runs it uncompiled, and no separate copy for each constant argument.
    """
    return register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compiles a function at once, for machine code to call at its `address`, and caches it on disk."""
    options = {name: value for name, value in _OPTIONS.items() if name != "nogil"}  # it never holds the lock
    with _own_cache() as cached:
        return numba.cfunc(signature, cache=cached, **options)(function)
