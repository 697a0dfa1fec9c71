"""Rules that compute functions on balls, for the cases where a plain call of mpmath would not do."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

import numpy as np
from flint import acb
from mpmath import mp

from derive.errors import Undecided, Unresolved
from derive.numerics import balls
from derive.numerics.array_type import Array
from derive.numerics.balls import Real, Value
from derive.numerics.mpmath_calls import apply_mpmath

Rule = Callable[..., Value]  # computes a function of exact or ball arguments, with its error

_MAX_FLOOR_ERROR = -8  # above this binary order of its argument's error, floor asks for more precision


def from_mpmath(function: Callable[..., Real]) -> Rule:
    """The rule that calls an mpmath function, and measures how the arguments' errors move its value."""
    return lambda *arguments: apply_mpmath(function, arguments)


def guarded(function: Callable[..., Real]) -> Rule:
    """The rule for an mpmath function that loses k bits when an argument is within 2**-k of an integer.

    It adds those bits to the precision, and raises Undecided if they are more than balls.MAX_BITS.
    """

    def value(*arguments: Real) -> Real:
        gaps = (mp.fsub(x, mp.nint(x.real), exact=True) for x in arguments)
        shared = max([0, *(-balls.magnitude(gap) for gap in gaps if gap)])
        if shared > balls.MAX_BITS:
            raise Undecided("the argument of a function is too near an integer")
        with mp.extraprec(shared):
            return function(*arguments)

    return from_mpmath(value)


def absolute(x: Value) -> Value:
    """|x|, with the same absolute error apart from rounding. A fraction stays exact."""
    return abs(x)


def floor(x: Value) -> Value:
    """The exact floor. Raises Unresolved if more precision is needed to place x between two integers."""
    if isinstance(x, Fraction):
        return Fraction(x.__floor__())
    if balls.error(x) > _MAX_FLOOR_ERROR:
        raise Unresolved("the argument of floor is too uncertain")
    nearest = Fraction(int(mp.nint(balls.mid(balls.real(x)))))
    return nearest - (balls.sign(balls.subtract(x, nearest)) < 0)


def extreme(side: int) -> Rule:
    """The rule for the maximum if `side` is 1, or the minimum if it is -1. A near tie widens the error."""

    def rule(best: Value, *others: Value) -> Value:
        for other in others:
            gap = balls.subtract(other, best)
            if not isinstance(gap, Fraction) and balls.is_zero(gap):
                best = balls.real(best).union(balls.real(other))
            elif balls.sign(gap) == side:
                best = other
        return best

    return rule


def heaviside(x: Value, at_zero: Value = Fraction(1, 2)) -> Value:
    """The exact step function. Raises Unresolved if the sign of x needs more precision."""
    return (Fraction(0), at_zero, Fraction(1))[balls.sign(x) + 1]


def complex_part(name: str) -> Rule:
    """The rule for the part "real" or "imag" of a value, which inherits its whole error."""
    return lambda x: getattr(balls.ball(x), name)


def trigonometric(top: str, bottom: str, x: Value) -> Value:
    """top(x)/bottom(x), where each is the name of a function of Arb such as "sin", or "" for 1."""
    return balls.divide(
        *(balls.apply(getattr(acb, name), [x]) if name else Fraction(1) for name in (top, bottom))
    )


def elementwise(rule: Rule, *arrays: Array) -> Array:
    """A rule applied to arrays, one element at a time and so slowly. It gives nan where it has no value.

    As in numpy, the result is complex only if an argument is, and a complex value of real arguments is nan.
    """
    kind = complex if any(map(np.iscomplexobj, arrays)) else float

    def value(*arguments: complex) -> complex:
        with suppress(Undecided, ValueError, OverflowError):
            exact = [acb(z) if z.imag else Fraction(z.real) for z in arguments]
            found = balls.refine(lambda: rule(*exact), 53)
            return kind(balls.mid(found if kind is complex else balls.real(found)))
        return math.nan

    return np.vectorize(value, otypes=[kind])(*arrays)
