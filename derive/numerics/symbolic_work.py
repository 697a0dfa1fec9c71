"""A limit on the work of a symbolic computation, which may never end by itself.

sympy has no budget of its own, so its work is measured from outside, as the number of Python functions that
it calls: about a million in a second. Unlike a time limit, that count is the same on a slow or busy machine.
It does depend on what sympy has cached, so a computation that bears on a verdict starts from an empty cache.
"""

import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

from mpmath import mp
from sympy.core.cache import clear_cache

from derive.errors import LibraryFailed, OutOfWork, SparreError, Undecided

T = TypeVar("T")


class _OutOfCalls(BaseException):
    """Interrupts the computation. It is not an Exception, since sympy catches those."""


def _counter(calls: int, inclusive: bool) -> Callable[..., Any]:
    """A trace function that raises after so many calls. It leaves out imports, which happen only once."""
    importing = 0

    def end_of_import(frame: FrameType, event: str, argument: object) -> Any:
        nonlocal importing
        importing -= event == "return"
        return end_of_import

    def count(frame: FrameType, event: str, argument: object) -> Any:
        nonlocal calls, importing
        if frame.f_code.co_name == "<module>":
            importing += 1
            return end_of_import
        if not importing and (calls := calls - 1) < 0:
            raise _OutOfCalls
        return None

    count.limits_calls = inclusive  # type: ignore[attr-defined]
    return count


def within_calls(compute: Callable[[], T], calls: int, *, afresh: bool = False, inclusive: bool = True) -> T:
    """The result of `compute`. Raises OutOfWork after so many `calls`, and LibraryFailed for a foreign error.

    `afresh` empties sympy's cache first. A nested call runs under the outer limit alone, unless that is not
    `inclusive`: then the nested call has its own limit, and its work does not count towards the outer one.
    """
    tracer, hook, precision = sys.gettrace(), sys.unraisablehook, mp.prec
    outermost, count = not getattr(tracer, "limits_calls", False), _counter(calls, inclusive)
    if afresh:
        clear_cache()
    try:
        try:
            if outermost:
                # Python drops an exception that is raised in a finaliser, and ends the tracing. This resumes
                # it.
                sys.unraisablehook = lambda e: sys.settrace(count) if e.exc_type is _OutOfCalls else hook(e)
                sys.settrace(count)
            return compute()
        finally:
            sys.settrace(tracer)
    except _OutOfCalls:
        if not outermost:
            raise
        raise OutOfWork("sympy takes more work than it is allowed") from None
    except SparreError:
        raise
    except Exception as error:
        raise LibraryFailed(f"sympy fails with {type(error).__name__}: {error}") from None
    finally:
        sys.unraisablehook = hook
        if outermost:
            mp.prec = precision


def if_possible(compute: Callable[[], T], calls: int, *, afresh: bool = False) -> T | None:
    """Like `within_calls`, but None if it stops. It is for a nicety, or a step that has an alternative."""
    try:
        return within_calls(compute, calls, afresh=afresh)
    except Undecided:
        return None
