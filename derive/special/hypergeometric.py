"""The hypergeometric functions pFq, on balls.

A series that terminates is added up term by term, exactly if its arguments are fractions. Arb continues 0F1,
1F1 and 2F1 to the whole plane. For the others it has the power series only, so mpmath serves where that is
too long or does not converge: on or outside the unit circle for p = q + 1, and far out for p <= q.
"""

from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from math import comb, prod
from typing import Any

from flint import acb, fmpq
from mpmath import mp

from derive.errors import OutOfReach, Singular, Undecided, Unresolved
from derive.numerics import balls, work
from derive.numerics.balls import Real, Value, add, multiply, negate, subtract
from derive.numerics.mpmath_calls import apply_mpmath
from derive.special import gamma_rules as gammas
from derive.special.arb_calls import (
    EXACT_UP_TO,
    ONE,
    QUICK_QUADRATURE_BITS,
    ZERO,
    equals,
    exactly_known,
    from_arb,
    is_gamma_pole,
    is_integer,
    power,
    to_fraction,
    within_reach,
)

_MAX_TERMS = 1 << 15  # of a series that terminates
_MAX_EXACT_BITS = 1 << 17  # of its sum; a longer one is rounded
_SERIES_COST = 10
_SERIES_RADIUS = 0.95  # for p = q + 1; further out the series needs more than 14 terms for each bit
_MAX_PEAK = (
    11  # for p <= q, the binary order of the index of the largest term, up to which the series is used
)
# mpmath has no bound on its time. It is tried up to this binary order of the parameters, and this precision.
_MPMATH_ORDER, _MPMATH_BITS, _MPMATH_COST = 8, 400, 20000


def polynomial_value(loop: Callable[..., Any], values: Sequence[Value], degree: int) -> Value:
    """Runs a `loop` of so many steps of arithmetic: on exact numbers if they stay short, or else on balls."""
    if degree > _MAX_TERMS:
        raise OutOfReach("a polynomial has too many terms")
    work.spend(degree * len(values) // 4 * (1 + mp.prec // 1024))
    rational = all(type(value) is Fraction for value in values)
    if rational and degree <= EXACT_UP_TO and degree * sum(map(balls.length, values)) <= _MAX_EXACT_BITS:
        return to_fraction(loop(*(fmpq(value.numerator, value.denominator) for value in values)))
    return balls.apply(loop, values)


def _terminating(upper: Sequence[Value], lower: Sequence[Value], z: Value, degree: int) -> Value:
    """The sum of the terms up to z**degree, by Horner's rule."""
    count = len(upper)

    def total(*numbers: Any) -> Any:
        result = numbers[-1] * 0 + 1
        for k in reversed(range(degree)):
            top, bottom = prod(a + k for a in numbers[:count]), prod(b + k for b in numbers[count:-1])
            result = 1 + result * numbers[-1] * top / (bottom * (k + 1))
        return result

    return polynomial_value(total, [*upper, *lower, z], degree)


def gauss_differences(a: Value, b: Value, c: Value) -> dict[str, Value]:
    """The combinations of the parameters of 2F1 at whose integer values its transformations need a limit."""
    return {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}


def _gauss(a: Value, b: Value, c: Value, z: Value, integers: Collection[str]) -> Value:
    """2F1(a, b; c; z). Arb must be told if a difference of rounded parameters is an integer."""
    excess = add(c, negate(a), negate(b))
    if equals(z, 1):
        gammas.require_decay(excess)
        return gammas.quotient([c, excess], [subtract(c, a), subtract(c, b)])
    if any(
        is_gamma_pole(gap) and -gap <= EXACT_UP_TO
        for gap in map(exactly_known, (subtract(c, a), subtract(c, b)))
    ):
        # Euler's transformation gives a polynomial.
        return multiply(power(subtract(ONE, z), excess), hyper([subtract(c, a), subtract(c, b)], [c], z))
    differences = {"ab": subtract(a, b), "ac": subtract(a, c), "bc": subtract(b, c), "abc": excess}
    flags = {name: name in integers or is_integer(value) for name, value in differences.items()}
    rule = from_arb(
        lambda a, b, c, z: z.hypgeom_2f1(a, b, c, **flags),
        real=lambda a, b, c, z: z < 1,
        reach=[_MAX_PEAK + 4] * 3,
        integrates_to=QUICK_QUADRATURE_BITS,
        cost=_SERIES_COST,
    )
    return rule(a, b, c, z)


def _at_one(upper: Sequence[Real], lower: Sequence[Real]) -> Real:
    """pFq at 1 for p = q + 1, by Richardson extrapolation. mpmath's own method can take minutes.

    The sum of n terms differs from the limit by n**-excess times a series in 1/n, and a finite difference of
    order k removes k terms of that. Raises Undecided unless two orders agree.
    """
    bits, results = mp.prec, []
    start = bits + 8 * int(max(map(abs, (*upper, *lower))))
    with mp.workprec(4 * bits):
        excess, term, sums = mp.fsum(lower) - mp.fsum(upper), mp.one, [mp.zero]
        for n in range(start + bits):
            sums.append(sums[-1] + term)
            term *= mp.fprod(a + n for a in upper) / mp.fprod(b + n for b in lower) / (n + 1)
        for k in (bits // 2, 3 * bits // 4):
            weights = [(-1) ** j * comb(k, j) * (start + j) ** (excess + k - 1) for j in range(k + 1)]
            results.append(mp.fdot(weights, sums[start : start + k + 1]) / mp.fsum(weights))
    if abs(results[0] - results[1]) > mp.ldexp(abs(results[1]), -bits):
        raise Undecided("the extrapolation of a hypergeometric series at 1 does not settle")
    return results[1]


def _by_mpmath(upper: Sequence[Value], lower: Sequence[Value], z: Value) -> Value:
    for parameter in (*upper, *lower):
        within_reach(parameter, _MPMATH_ORDER)
    if len(upper) > len(lower):
        if mp.prec > _MPMATH_BITS:
            raise OutOfReach("hyper is too slow there at the precision that is needed")
        if type(z) is not Fraction and balls.is_zero(subtract(z, ONE)) and not equals(z, 1):
            balls.sign(subtract(z, ONE))  # asks for the precision to tell z from the branch point
        work.spend(_MPMATH_COST)
    count = len(upper)
    if count > len(lower) and equals(z, 1):
        return apply_mpmath(lambda *a: _at_one(a[:count], a[count:]), [*upper, *lower])
    return apply_mpmath(lambda *a: mp.hyper(a[:count], a[count:-1], a[-1]), [*upper, *lower, z])


def hyper(upper: Sequence[Value], lower: Sequence[Value], z: Value, integers: Collection[str] = ()) -> Value:
    """pFq(upper; lower; z), which on the cut z > 1 is the limit from below.

    A series ends at its first vanishing term, even if a later one would divide by zero. `integers` names
    those of `gauss_differences` that are known to be integers. Raises Undecided for a divergent series.
    """
    upper, lower, z = [*map(exactly_known, upper)], [*map(exactly_known, lower)], exactly_known(z)
    degree = min((int(-a) for a in upper if is_gamma_pole(a)), default=None)
    if any(is_gamma_pole(b) and (degree is None or -b < degree) for b in lower):
        raise Singular("a lower parameter of hyper is a pole")
    if equals(z, 0):
        return ONE
    if degree is not None:
        return _terminating(upper, lower, z, degree)
    for a in [a for a in upper if type(a) is Fraction]:
        if twins := [index for index, b in enumerate(lower) if type(b) is Fraction and a == b]:
            del lower[twins[0]], upper[next(index for index, other in enumerate(upper) if other is a)]
    count, spare = len(upper), len(lower) + 1 - len(upper)
    if spare < 0:
        if any(balls.ball(a).contains_integer() and not a.real > 0 for a in upper):
            raise Unresolved("it cannot be told whether a hypergeometric series terminates")
        raise Undecided(f"the series {count}F{len(lower)} diverges, as it does not terminate")
    if not lower:
        return power(subtract(ONE, z), negate(upper[0])) if upper else balls.exp(z)
    if (count, spare) == (2, 0):
        return _gauss(upper[0], upper[1], lower[0], z, integers)
    if not spare and equals(z, 1):
        gammas.require_decay(subtract(add(*lower), add(*upper)))
    if len(lower) > 1 and (
        balls.size(z) > _MAX_PEAK * spare if spare else not abs(balls.ball(z)) < _SERIES_RADIUS
    ):
        return _by_mpmath(upper, lower, z)
    rule = from_arb(
        lambda *a: a[-1].hypgeom(a[:count], a[count:-1]),
        cost=_SERIES_COST,
        integrates_to=QUICK_QUADRATURE_BITS,
    )
    return rule(*upper, *lower, z)


def regularized(
    upper: Sequence[Value], lower: Sequence[Value], z: Value, integers: Collection[str] = ()
) -> Value:
    """pFq(upper; lower; z) over the product of Γ at `lower`, which is entire in those."""
    if not (poles := [exactly_known(b) for b in lower if is_gamma_pole(b)]):
        return multiply(*map(gammas.reciprocal_gamma, lower), hyper(upper, lower, z, integers))
    skipped = 1 - min(poles)  # so many terms vanish
    front = multiply(*(gammas.rising(a, skipped) for a in upper), power(z, skipped))
    if equals(front, 0):
        return ZERO
    upper, lower = ([add(parameter, skipped) for parameter in row] for row in (upper, lower))
    # The factorial of the series becomes a lower parameter, and the one that has become 1 takes its place.
    lower[next(index for index, b in enumerate(lower) if equals(b, 1))] = skipped + 1
    return multiply(front, regularized(upper, lower, z, integers))


_tricomi = from_arb(
    lambda a, b, z: acb.hypgeom_u(z, a, b),
    real=lambda a, b, z: z > 0,
    cost=_SERIES_COST,
    integrates_to=QUICK_QUADRATURE_BITS,
)


def tricomi(a: Value, b: Value, z: Value) -> Value:
    """Kummer's function U(a, b, z), which behaves as z^-a at infinity."""
    other = add(a, negate(b), ONE)
    if equals(z, 0):
        if is_gamma_pole(a):
            return multiply(power(-ONE, exactly_known(a)), gammas.rising(b, negate(a)))
        gammas.require_decay(subtract(ONE, b))
        return gammas.quotient([subtract(ONE, b)], [other])
    if (is_gamma_pole(a) or is_gamma_pole(other)) and not balls.is_zero(z):
        return multiply(power(z, negate(a)), hyper([a, other], [], negate(power(z, -ONE))))
    return _tricomi(a, b, z)
