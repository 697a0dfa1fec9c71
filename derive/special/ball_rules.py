"""The elementary functions on balls, with those that have jumps or kinks.

Branch cuts are those of the DLMF. On a cut, the value is the one that sympy gives.
"""

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np
from flint import acb, arb

from derive.errors import Singular, Undecided, Unresolved
from derive.numerics import balls
from derive.numerics.array_type import Array
from derive.numerics.balls import Value
from derive.special.arb_calls import HALF, ONE, ZERO, Rule, equals, from_arb, integer, method

_MAX_FLOOR_ERROR = -8  # above this binary order of its argument's error, a floor in doubt asks for precision

argument = from_arb(acb.arg)
_atan2 = from_arb(lambda y, x: arb.atan2(y.real, x.real))
_erfc, _FAR_ERFC = method("erfc"), 2**10  # Arb's own rule serves up to this argument


def floor(x: Value) -> Value:
    """The exact floor. Raises Unresolved if more precision is needed to place x between two integers."""
    if isinstance(x, Fraction):
        return Fraction(x.__floor__())
    if balls.size(x) > 4 * balls.MAX_BITS or balls.error(x) >= 0:
        raise Unresolved("the argument of floor is too uncertain")
    mantissa, exponent = map(int, balls.real(x).mid().man_exp())
    nearest = Fraction(mantissa << exponent if exponent >= 0 else ((mantissa >> (-exponent - 1)) + 1) >> 1)
    gap = balls.subtract(x, nearest)
    if balls.error(x) > _MAX_FLOOR_ERROR and not (gap != 0 and abs(gap) < 1):
        raise Unresolved("the argument of floor is too uncertain")
    return nearest - (balls.sign(gap) < 0)


def ceiling(x: Value) -> Value:
    """The exact ceiling."""
    return balls.negate(floor(balls.negate(x)))


def modulo(a: Value, b: Value) -> Value:
    """a - b floor(a/b), which has the sign of b."""
    return balls.subtract(a, balls.multiply(b, floor(balls.divide(a, b))))


def extreme(side: int) -> Rule:
    """The rule for the maximum if `side` is 1, or the minimum if it is -1. A near tie widens the error."""

    def rule(best: Value, *others: Value) -> Value:
        for other in others:
            gap = balls.subtract(other, best)
            if not isinstance(gap, Fraction) and balls.is_zero(gap):
                best = (arb.max if side > 0 else arb.min)(balls.real(best), balls.real(other))
            elif balls.sign(gap) == side:
                best = other
        return best

    return rule


def sign(x: Value) -> Value:
    """x/|x|, or 0 at 0. It is exact for a real x."""
    if type(x) is acb and not balls.is_zero(x.imag):
        return balls.divide(x, abs(x))
    return Fraction(balls.sign(x))


def heaviside(x: Value, at_zero: Value = HALF) -> Value:
    """The exact step function. Raises Unresolved if the sign of x needs more precision."""
    return (ZERO, at_zero, ONE)[balls.sign(x) + 1]


def kronecker(a: Value, b: Value) -> Value:
    """1 if the values are equal, and 0 if they are not."""
    gap = balls.subtract(a, b)
    return Fraction(balls.is_zero(gap) and balls.sign(gap) == 0)


def real_part(x: Value) -> Value:
    """Re x. A real value is passed on as it is."""
    return x.real if type(x) is acb else x


def imaginary_part(x: Value) -> Value:
    """Im x, which is exactly zero for a real value."""
    return x.imag if type(x) is acb else ZERO


def conjugate(x: Value) -> Value:
    """The complex conjugate, with no rounding."""
    return acb(x.real, balls.negate(x.imag)) if type(x) is acb else x


def atan2(y: Value, x: Value) -> Value:
    """The angle of the point (x, y), in (-π, π]. Raises Undecided unless both are real."""
    return _atan2(*(value if type(value) is Fraction else balls.real(value) for value in (y, x)))


def trigonometric(top: str, bottom: str) -> Rule:
    """The rule for top(x)/bottom(x). Each is the name of a function of Arb such as "sin", or "" for 1."""
    above, below = (method(name) if name else lambda x: ONE for name in (top, bottom))
    return (lambda x: balls.divide(above(x), below(x))) if bottom else above


def of_reciprocal(rule: Rule) -> Rule:
    """The rule for f(1/x), given that for f. It has no value at 0, where acot and acoth jump."""
    return lambda x: rule(balls.divide(ONE, x))


def lambert(z: Value, k: Value = ZERO) -> Value:
    """The branch k of the inverse of w exp(w). Raises Undecided unless k is an integer."""
    branch = integer(k, "the branch of LambertW")

    def function(z: acb) -> balls.Ball:
        if branch in (0, -1) and z.imag.is_zero() and (w := z.real.lambertw(branch)).is_finite():
            return w
        return z.lambertw(branch)

    return from_arb(function, real=None, pole=lambda z: branch and equals(z, 0))(z)


def inverse_error_function(name: str, low: int, high: int) -> Rule:
    """The rule for "erfinv" or "erfcinv", whose domain is the real interval from `low` to `high`."""
    inside = from_arb(lambda x: getattr(x.real, name)())

    def rule(x: Value) -> Value:
        x = x if type(x) is Fraction else balls.real(x)
        if equals(x, low) or equals(x, high):
            raise Singular(f"{name} is infinite there")
        if x < low or x > high:
            raise Undecided(f"{name} needs an argument between {low} and {high}")
        return inside(x)

    return rule


def elementwise(rule: Rule, *arrays: Array) -> Array:
    """A rule applied to arrays, one element at a time and so slowly. It gives nan where it has no value.

    As in numpy, the result is complex only if an argument is, and a complex value of real arguments is nan.
    """
    kind = complex if any(map(np.iscomplexobj, arrays)) else float

    def value(*arguments: complex) -> complex:
        with suppress(Undecided, ValueError, OverflowError):
            exact = [
                balls.finite(acb(z), "") if z.imag else Fraction(z.real) for z in map(complex, arguments)
            ]
            found = balls.refine(lambda: rule(*exact), 53)
            if balls.is_zero(found):
                return 0.0
            return kind(balls.mid(found if kind is complex else balls.real(found)))
        return math.nan

    return np.vectorize(value, otypes=[kind])(*arrays)


def erfc(x: Value) -> Value:
    """erfc(x). Far out it is exp(-x²) U(1/2, 1/2, x²)/√π.

    Arb's own function bounds the effect of an inexact x so coarsely that no digit is left from about 1e7 on.
    """
    if type(x) is acb or not x > _FAR_ERFC:
        return _erfc(x)
    return balls.apply(lambda z: (-z * z).exp() * (z * z).hypgeom_u(0.5, 0.5) / arb.pi().sqrt(), [x])
