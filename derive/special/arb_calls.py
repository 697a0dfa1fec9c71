"""Turns a function of Arb into a rule on values, and says where it is real, infinite or too slow.

Arb answers with an infinite ball at a pole, when the precision is too low, and when it gives up on a huge
argument. It cannot say which. So each rule states its poles, which are tested on exact arguments only, and
any other failure asks for more precision. A call of Arb cannot be interrupted, so a rule also states the
sizes beyond which it must not be tried.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import inf
from typing import Any

from flint import acb, acb_series, arb, ctx, fmpq
from mpmath import mp

from derive.errors import OutOfReach, Singular, Undecided, Unresolved
from derive.numerics import balls, work
from derive.numerics.balls import Ball, Value

Rule = Callable[..., Value]  # computes a function of exact or ball arguments, with its error
Test = Callable[..., Any]  # says whether something surely holds for these arguments

ZERO, HALF, ONE = Fraction(0), Fraction(1, 2), Fraction(1)
EXACT_UP_TO = 2000  # factorials and polynomials of higher order are too long to be worth keeping exact
_MAX_TAYLOR_ORDER = 200
# With a parameter above this binary order, Arb sums up to ten terms for each bit, and above this precision
# that takes many seconds.
_LONG_SERIES_ORDER, _LONG_SERIES_BITS = 10, 4096
_TERMS_PER_UNIT, _MAX_TERMS_ORDER = 32, 14  # the work of a long series; beyond that order Arb does not sum it
_NARROW_BITS = 24  # a ball with fewer good bits is a box of a bisection, on which the series are useless
QUICK_QUADRATURE_BITS = 128  # up to this precision, Arb's quadrature of a function takes under a second
_COST_BITS = 128  # the cost of a rule is stated at this precision, and grows with the square of it


def exactly_known(value: Value) -> Value:
    """A real ball of radius zero at an integer as a fraction, and any other value as it is."""
    if isinstance(value, arb) and value.is_integer() and balls.size(value) <= balls.MAX_BITS:
        return Fraction(int(value.unique_fmpz()))
    return value


def to_fraction(number: fmpq) -> Fraction:
    """A fraction of FLINT as one of Python."""
    return Fraction(int(number.p), int(number.q))


def is_integer(value: Value) -> bool:
    """Whether the value is known to be an integer."""
    return type(value := exactly_known(value)) is Fraction and value.denominator == 1


def is_gamma_pole(value: Value) -> bool:
    """Whether the value is known to be one of 0, -1, -2, ..."""
    return is_integer(value) and exactly_known(value) <= 0


def equals(value: Value, number: int) -> bool:
    """Whether the value is known to be this integer."""
    return bool(value == number)


def real_part(value: Value) -> arb:
    """The real part as a ball, for which a comparison is true only if it surely holds."""
    return balls.ball(value).real


def integer(value: Value, role: str, least: float = -inf) -> int:
    """The value of an argument that must be an integer. Raises Undecided, citing its `role`, if it is not."""
    if is_integer(value) and (number := int(exactly_known(value))) >= least:
        return number
    if not isinstance(value, Fraction) and not value.is_exact() and value.contains_integer():
        raise Unresolved(f"{role} cannot be told from an integer")
    raise Undecided(f"{role} must be an integer" + (f" from {least} on" if least > -inf else ""))


def within_reach(value: Value, order: float) -> None:
    """Raises OutOfReach if the modulus may exceed 2**`order`."""
    if balls.size(value) > order:
        kind = OutOfReach if balls.good_bits(value) > 0 else Unresolved
        raise kind("an argument or an order of a function is too large")


def within_reach_leftward(value: Value, order: float) -> None:
    """Raises OutOfReach if the real part may be below -2**`order`."""
    if not (part := real_part(value)) >= 0:
        within_reach(part, order)


def power(base: Value, exponent: Value) -> Value:
    """The principal power. A real ball around zero has negative points, whose fractional power is complex."""
    result = balls.power(base, exponent)
    if type(result) is arb and not is_integer(exponent) and balls.is_zero(base) and not real_part(base) >= 0:
        return acb(result, result)
    return result


def everywhere(*_: Any) -> bool:
    """The test that always holds."""
    return True


def last_is_positive(*arguments: arb) -> bool:
    """Whether the last argument is surely positive, and so off a cut along the negative axis."""
    return bool(arguments[-1] > 0)


def last_is_zero(*arguments: Value) -> bool:
    """Whether the last argument is exactly zero."""
    return equals(arguments[-1], 0)


def from_arb(
    function: Callable[..., Ball],
    *,
    real: Test | None = everywhere,
    pole: Test | None = None,
    reach: Sequence[float] = (),
    cost: int = 0,
    max_bits: float = inf,
    integrates_to: float = inf,
) -> Rule:
    """The rule that calls `function` on complex balls.

    `real` is given real balls, and says whether the value is real there; the rounding that Arb leaves in the
    imaginary part is then dropped. `pole` says where there is no value. `reach` bounds the binary order of
    each leading argument, and `max_bits` the precision. `cost` is the work of a call, if it is a slow one.

    Where the series of a hypergeometric function cancel, Arb turns to quadrature for real arguments, which
    can take minutes. A higher precision is far quicker. So beyond the precision `integrates_to`, the last
    argument is widened off the real axis, where Arb keeps to the series.
    """

    def call(*arguments: acb) -> Ball:
        *parameters, z = arguments
        is_real = real and all(a.imag.is_zero() for a in arguments) and real(*(a.real for a in arguments))
        if is_real and mp.prec > integrates_to and z.rel_accuracy_bits() > _NARROW_BITS:
            z = acb(z.real, arb(0, z.abs_upper() * arb((1, -8 * ctx.prec))))
        result = function(*parameters, z)
        return result.real if is_real and result.is_finite() else result

    def rule(*arguments: Value) -> Value:
        if pole and pole(*arguments):
            raise Singular("a function has a pole or no value there")
        for argument, order in zip(arguments, reach, strict=False):
            within_reach(argument, order)
        if cost:
            long_series = mp.prec > _LONG_SERIES_BITS and any(
                balls.size(a) > _LONG_SERIES_ORDER for a in arguments[:-1]
            )
            if long_series or mp.prec + balls.bits_to_hold(arguments) > max_bits:
                raise OutOfReach("a function is too slow at the precision that is needed")
            # A series takes about as many terms as its largest parameter, if that exceeds the precision.
            order = min(max([0, *map(balls.size, arguments[:-1])]), _MAX_TERMS_ORDER)
            scale = 1 + mp.prec // _COST_BITS
            work.spend(cost * scale**2 + (scale << int(order)) // _TERMS_PER_UNIT)
        return balls.apply(call, arguments)

    return rule


def method(name: str, **options: Any) -> Rule:
    """The rule for Arb's function of one argument with this name, with the options of `from_arb`.

    Its real version is tried first, since that is tighter on wide balls. It fails off the real domain.
    """
    on_reals, on_complex = getattr(arb, name), getattr(acb, name)

    def function(z: acb) -> Ball:
        if z.imag.is_zero() and (result := on_reals(z.real)).is_finite():
            return result
        return on_complex(z)

    return from_arb(function, real=None, **options)


def taylor_coefficient(function: Callable[[acb_series], acb_series], z: acb, order: int) -> acb:
    """The coefficient of t**`order` in function(z + t). Raises OutOfReach for a high order."""
    if order > _MAX_TAYLOR_ORDER:
        raise OutOfReach("the order of a derivative is too large")
    before, ctx.cap = ctx.cap, order + 1
    try:
        return function(acb_series([z, 1], prec=order + 1))[order]
    finally:
        ctx.cap = before


def zero_at_poles(rule: Rule, pole: Test) -> Rule:
    """The rule for one over a function, given the test for the points at which it tends to infinity."""
    return lambda *arguments: ZERO if pole(*arguments) else balls.divide(ONE, rule(*arguments))


def last_first(name: str, **options: Any) -> Rule:
    """The rule for a function of Arb that takes its argument first, with the options of `from_arb`."""
    function = getattr(acb, name)
    return from_arb(lambda *arguments: function(arguments[-1], *arguments[:-1]), **options)
