"""How a tracker is called: its three actions, and its compilation into a C function."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from verify.streams.compiler import c_function

RESET, UPDATE, READ = range(3)

PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, *[ctypes.c_void_p] * 3)
_DOUBLES = types.CPointer(types.float64)
_SIGNATURE = types.float64(types.int64, _DOUBLES, _DOUBLES, types.CPointer(types.uint64))
_UNBOUNDED = 1 << 30  # the length of an array that stands for a bare pointer


@intrinsic
def _memmove(typing_context: Any, memory: Any, to: Any, start: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        ends = (builder.gep(arguments[0], [place]) for place in arguments[1:3])
        cgutils.raw_memmove(builder, *ends, arguments[3], itemsize=8)
        return context.get_dummy_value()

    return types.none(memory, types.int64, types.int64, types.int64), generate


def _copy(memory: np.ndarray, to: int, start: int, count: int) -> None:
    memory[to : to + count] = memory[start : start + count]


# move(memory, to, start, count) copies doubles between ranges that may overlap. A loop compiles slower.
move: Any = _copy if numba.config.DISABLE_JIT else _memmove


class Compiled(NamedTuple):
    """The address of a C function, and the object that keeps its code alive."""

    address: int
    owner: Any


def _array_at(address: int, element: Any) -> np.ndarray:
    return np.frombuffer((element * _UNBOUNDED).from_address(address), element)


@cache
def compiled(function: Callable[..., float]) -> Compiled:
    """A tracker as a C function of type `PROTOTYPE`. Under NUMBA_DISABLE_JIT it calls back into Python."""
    if not numba.config.DISABLE_JIT:
        code = c_function(function, _SIGNATURE)
        return Compiled(code.address, code)

    @PROTOTYPE
    @np.errstate(all="ignore")  # hashes and the generator wrap around on purpose
    def callback(action: int, memory: int, arguments: int, state: int) -> float:
        doubles = _array_at(memory, ctypes.c_double), _array_at(arguments, ctypes.c_double)
        return function(action, *doubles, _array_at(state, ctypes.c_uint64))

    return Compiled(ctypes.c_void_p.from_buffer(callback).value or 0, callback)
