"""The Bessel, Airy and Struve functions, on balls. The Bessel functions are cut along the negative axis."""

from flint import acb, arb

from derive.numerics.balls import Value, add, multiply
from derive.special.arb_calls import (
    HALF,
    ONE,
    ZERO,
    Rule,
    equals,
    from_arb,
    is_integer,
    last_first,
    last_is_positive,
    last_is_zero,
    power,
)
from derive.special.gamma_rules import require_decay
from derive.special.hypergeometric import regularized

_COST = 4  # Arb sums a series or two; for an integer order, Y and K need their derivatives as well


def first_kind(name: str) -> Rule:
    """The rule for "bessel_j" or "bessel_i"."""
    general = last_first(name, real=lambda nu, z: z > 0 or nu.is_integer(), cost=_COST)

    def rule(nu: Value, z: Value) -> Value:
        if not equals(z, 0):
            return general(nu, z)
        if not is_integer(nu):
            require_decay(nu)
        return ONE if equals(nu, 0) else ZERO

    return rule


def second_kind(name: str) -> Rule:
    """The rule for "bessel_y" or "bessel_k"."""
    return last_first(name, real=last_is_positive, pole=last_is_zero, cost=4 * _COST, integrates_to=0)


def airy(index: int) -> Rule:
    """The rule for Ai, Ai', Bi or Bi', by its place in that list."""
    name, derivative = ("airy_ai", "airy_bi")[index // 2], index % 2

    def function(z: acb) -> arb | acb:
        return getattr(z.real if z.imag.is_zero() else z, name)(derivative)

    return from_arb(function, cost=_COST)


def struve(side: int) -> Rule:
    """The rule for Struve's function H if `side` is -1, and for the modified one, L, if it is 1."""

    def rule(nu: Value, z: Value) -> Value:
        half = multiply(z, HALF)
        series = regularized([ONE], [3 * HALF, add(nu, 3 * HALF)], multiply(side * ONE, half, half))
        return multiply(power(half, add(nu, ONE)), series)

    return rule
