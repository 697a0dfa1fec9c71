"""The addresses of the functions that a kernel calls where it has no vector instructions for them.

They come from the C library, from scipy, or, as the last resort, from Python. Each is found at run time, by
a name or a program, so a kernel's code is the same in every process.
"""

import ctypes
import os
import re
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from scipy.special import cython_special

from derive.evaluation.arrays import Program, apply
from verify.lanes.values import WIDTH
from verify.streams.stream import Stream

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(None, _DOUBLES, ctypes.c_int64)
_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if os.name == "nt" else None)  # None is what Python itself has loaded


def in_c_library(stream: Stream, name: str) -> int:
    """The address of a function of C's mathematical library."""
    return ctypes.cast(getattr(_c_library(), name), ctypes.c_void_p).value or 0


@cache
def scipy_address(name: str, count: int) -> int | None:
    """The address of scipy's special function of so many doubles, if there is one.

    It takes one more argument, a C int that Cython adds, which may be 0.
    """
    signature = f"double ({'double, ' * count}int __pyx_skip_dispatch)".encode()
    for exported, capsule in cython_special.__pyx_capi__.items():
        if re.sub(r"^__pyx_fuse(_\d+)+", "", exported) == name and _capsule_name(capsule) == signature:
            return int(_capsule_pointer(capsule, signature))
    return None


def in_scipy(stream: Stream, name: str, count: int) -> int:
    """`scipy_address`, for a function that is known to have one."""
    address = scipy_address(name, count)
    assert address
    return address


@cache  # which also keeps each callback alive
def _callback(program: Program, count: int) -> Any:
    def run(memory: Any, mask: int) -> None:
        rows = np.ctypeslib.as_array(memory, (count, WIDTH))
        lanes = [lane for lane in range(WIDTH) if mask >> lane & 1]
        operands = {str(place): row for place, row in enumerate(rows[:, lanes])}
        rows[0] = np.nan
        with suppress(Exception):  # machine code cannot pass one on, and nan says that there is no value
            values = apply(program, **operands)
            rows[0, lanes] = np.where(np.imag(values) == 0, np.real(values), np.nan)

    return _CALLBACK(run)


def in_python(stream: Stream, program: Program, count: int) -> int:
    """The address of a C function that applies a program in the variables "0", "1", ... to some lanes.

    It takes an array with a row of lanes for each of the `count` variables, and the bits of a mask. It writes
    the result over the first row.
    """
    return ctypes.cast(_callback(program, count), ctypes.c_void_p).value or 0
