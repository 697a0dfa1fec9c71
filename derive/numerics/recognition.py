"""Closed forms for numbers."""

from fractions import Fraction
from math import log10, pi

import sympy as sp

_CHANCE = 1e-6  # that a number with no such form is given one


def recognised(value: float, error: float) -> sp.Expr | None:
    """A fraction or its square root, times a power of √π, if one fits far better than chance would allow."""
    if not abs(value) > error:
        return None
    share = max(error / abs(value), 2e-16)
    for root in (1, 2):
        for turns in sorted(range(-8, 9), key=abs):
            target = (abs(value) / pi ** (turns / 2)) ** root
            near = Fraction(target).limit_denominator(10**5)
            if (
                abs(near - target) <= root * share * target
                and 100 * share * near.numerator * near.denominator < _CHANCE
            ):
                return sp.sign(value) * sp.root(sp.Rational(near), root) * sp.sqrt(sp.pi) ** turns
    return None


def rounded(value: float, error: float) -> sp.Float:
    """With the digits that the error leaves."""
    return sp.Float(value, max(int(-log10(max(error / abs(value), 1e-15))), 1))


def uncertainty(number: sp.Expr) -> float:
    """The error that the digits of a rounded number allow."""
    return abs(float(number)) * 2.0 ** (3 - number._prec) if number.is_Float else 0.0
