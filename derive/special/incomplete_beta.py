"""The incomplete beta function on balls, as a hypergeometric function."""

from mpmath import mp

from derive.numerics import balls
from derive.numerics.balls import Value, add, divide, multiply, subtract
from derive.numerics.mpmath_calls import apply_mpmath
from derive.special import gamma_rules as gammas
from derive.special.arb_calls import (
    EXACT_UP_TO,
    ONE,
    ZERO,
    equals,
    exactly_known,
    is_gamma_pole,
    power,
    within_reach,
)
from derive.special.hypergeometric import hyper

_MPMATH_ORDER = 8  # the binary order of the parameters up to which mpmath is quick


def _from_zero(a: Value, b: Value, x: Value) -> Value:
    """The integral of t^(a - 1) (1 - t)^(b - 1) from 0 to x, continued in a."""
    if equals(x, 0):
        return ZERO
    if equals(x, 1):
        gammas.require_decay(b)
        return gammas.beta(a, b)
    front, reflected = divide(power(x, a), a), subtract(ONE, b)
    if is_gamma_pole(reflected) and -exactly_known(reflected) <= EXACT_UP_TO:
        return multiply(front, hyper([a, reflected], [add(a, ONE)], x))
    # Euler's transformation gives a series of positive terms.
    return multiply(front, power(subtract(ONE, x), b), hyper([add(a, b), ONE], [add(a, ONE)], x))


def incomplete_beta(a: Value, b: Value, start: Value, end: Value) -> Value:
    """The integral of t^(a - 1) (1 - t)^(b - 1) from `start` to `end`."""
    if is_gamma_pole(a) and not balls.is_zero(start) and not balls.is_zero(end):
        # Each integral from 0 has a pole in a. They cancel, and mpmath takes the limit.
        for parameter in (a, b):
            within_reach(parameter, _MPMATH_ORDER)
        if equals(start, 1) or equals(end, 1):
            gammas.require_decay(b)
        return apply_mpmath(mp.betainc, [a, b, start, end])
    return subtract(_from_zero(a, b, end), _from_zero(a, b, start))


def regularized_beta(a: Value, b: Value, *ends: Value) -> Value:
    """The same over B(a, b), from 0 to one end or between two."""
    return divide(incomplete_beta(a, b, *(ZERO, *ends)[-2:]), gammas.beta(a, b))
