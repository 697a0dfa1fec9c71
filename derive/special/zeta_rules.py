"""Hurwitz's zeta function and its relatives, on balls. A power of a negative number is the principal one.

Arb sums these by the Euler-Maclaurin formula, whose number of terms grows with |s| and with -Re a. It has no
limit of its own on that number, so the limits are set here.
"""

from fractions import Fraction
from typing import Any

from flint import acb, arb, fmpq
from mpmath import mp

from derive.errors import Singular
from derive.numerics import balls, work
from derive.numerics.balls import Value, add, divide, multiply, negate, power, subtract
from derive.special import gamma_rules as gammas
from derive.special.arb_calls import (
    EXACT_UP_TO,
    ONE,
    ZERO,
    equals,
    exactly_known,
    from_arb,
    integer,
    is_gamma_pole,
    is_integer,
    real_part,
    taylor_coefficient,
    to_fraction,
    within_reach,
    within_reach_leftward,
)

# Binary orders up to which a call takes about a second at most: of s, of -Re a, of the height of Riemann's
# function, for which Arb has the Riemann-Siegel formula, and of an order that sets a degree.
_MAX_ORDER, _MAX_SHIFT, _MAX_HEIGHT, _MAX_INDEX = 14, 17, 32, 10
_SUM_COST, _CONTOUR_COST = 20, 2000  # the work of an Euler-Maclaurin sum, and of a contour integral
_SUM_BITS, _CONTOUR_BITS = 6000, 2200  # the precisions up to which they take a few seconds
_MAX_DIRECT_TERMS = 200  # a harmonic number with more terms is a difference of zeta functions


def _charge_shift(a: Value) -> None:
    """Charges for the terms that lead from a to the right half-plane. Raises OutOfReach for too many."""
    if not (left := real_part(a)) >= 0:
        within_reach(left, _MAX_SHIFT)
        work.spend(1 << max(0, int(balls.size(left))))


_SLOW: dict[str, Any] = {"cost": _SUM_COST, "max_bits": _SUM_BITS}
_riemann = from_arb(acb.zeta, cost=_SUM_COST // 4)
_eta = from_arb(acb.dirichlet_eta, cost=_SUM_COST // 4)
_hurwitz = from_arb(acb.zeta, real=lambda s, a: a > 0 or s.is_integer(), reach=[_MAX_ORDER], **_SLOW)
_polygamma = from_arb(lambda n, z: z.polygamma(n), real=lambda n, z: z > 0, reach=[_MAX_ORDER], **_SLOW)
_polylog = from_arb(
    lambda s, z: z.polylog(s),
    real=lambda s, z: z < 1 or (s.is_integer() and s <= 0),
    reach=[_MAX_INDEX + 1],
    **_SLOW,
)
_lerch = from_arb(
    acb.lerch_phi,
    real=lambda z, s, a: z < 1 and (a > 0 or s.is_integer()),
    reach=[_MAX_HEIGHT, _MAX_INDEX - 2, _MAX_ORDER],
    cost=_CONTOUR_COST,
    max_bits=_CONTOUR_BITS,
)


def _limit_height(s: Value) -> None:
    """Charges for Riemann's function high in the critical strip, where its sum has √t terms."""
    within_reach_leftward(s, _MAX_SHIFT)
    if type(s) is acb:
        within_reach(s.imag, _MAX_HEIGHT if abs(s.real) < 4 else _MAX_ORDER)
        work.spend(1 << max(0, int(balls.size(s.imag)) // 2))


def _zeta_derivative(s: Value, a: Value, order: int) -> Value:
    _charge_shift(a)
    term = from_arb(
        lambda s, a: taylor_coefficient(lambda t: t.zeta(a), s, order),
        real=lambda s, a: a > 0,
        pole=lambda s, a: is_gamma_pole(a),
        reach=[_MAX_INDEX],
        cost=_SUM_COST * (1 + min(order, 1 << _MAX_INDEX)),
        max_bits=_SUM_BITS,
    )
    return multiply(term(s, a), gammas.factorial(Fraction(order)))


def zeta(s: Value, a: Value = ONE, order: Value = ZERO) -> Value:
    """Σ (k + a)^-s over k >= 0, continued in s, or its derivative of this `order` in s."""
    if equals(s, 1):
        raise Singular("zeta has a pole at 1")
    if count := integer(order, "the order of a derivative", 0):
        return _zeta_derivative(s, a, count)
    if equals(a, 1):
        if type(s) is not acb and balls.ball(s) > mp.prec + 1:  # Arb is slow to see this for a vast s
            return arb(1, (1, -mp.prec))
        _limit_height(s)
        return _riemann(s)
    if is_gamma_pole(a) and not is_gamma_pole(s):
        gammas.require_decay(negate(s))  # one term is 0**-s
        return add(zeta(s), multiply(power(-ONE, negate(s)), harmonic(negate(a), s)))
    if not is_gamma_pole(s):
        _charge_shift(a)
    within_reach_leftward(s, _MAX_INDEX)
    return _hurwitz(s, a)


def eta(s: Value) -> Value:
    """Dirichlet's alternating series (1 - 2^(1 - s)) ζ(s), which is entire."""
    _limit_height(s)
    return _eta(s)


def polygamma(n: Value, z: Value) -> Value:
    """The n-th derivative of the digamma function; for any other order, that of Espinosa and Moll."""
    if equals(n, 0):
        return gammas.digamma(z)
    if is_gamma_pole(z):
        raise Singular("polygamma has no value at the poles of gamma")
    if is_integer(n) and (n := exactly_known(n)) > 0:
        return multiply(power(-ONE, n + 1), gammas.factorial(n), zeta(n + 1, z))
    _charge_shift(z)
    within_reach_leftward(n, _MAX_INDEX)
    return _polygamma(n, z)


def harmonic(n: Value, m: Value = ONE) -> Value:
    """Σ k^-m over k <= n, continued in n as ζ(m) - ζ(m, n + 1), or as ψ(n + 1) + γ for m = 1."""
    n, m = exactly_known(n), exactly_known(m)
    if is_integer(n) and n >= 0:
        if equals(m, 1) and n <= EXACT_UP_TO:
            work.spend(int(n) // 16)
            return to_fraction(fmpq.harmonic(int(n)))
        if n <= _MAX_DIRECT_TERMS:
            work.spend(2 * int(n))
            return add(*(power(Fraction(k), negate(m)) for k in range(1, int(n) + 1)))
    slope = gammas.digamma if equals(m, 1) else lambda a: negate(zeta(m, a))
    if not isinstance(n, Fraction) and not n.is_zero() and balls.size(n) < -mp.prec // 2:
        # The difference would cancel. It is n times a mean of the derivative between 1 and 1 + n.
        between = add(ONE, n.union(arb(0)))
        return multiply(n, m, zeta(add(m, ONE), between)) if not equals(m, 0) else n
    lost = 0 if balls.is_zero(n) else min(max(0, -int(balls.size(n))), balls.MAX_BITS)
    with balls.workprec(mp.prec + lost):
        return subtract(slope(add(n, ONE)), slope(ONE))


def polylog(s: Value, z: Value) -> Value:
    """Σ z^k/k^s over k >= 1, continued to the plane cut along z > 1, where it is the limit from below."""
    if equals(z, 1):
        gammas.require_decay(subtract(s, ONE))
        return zeta(s)
    return ZERO if equals(z, 0) else _polylog(s, z)


def lerch(z: Value, s: Value, a: Value) -> Value:
    """Lerch's transcendent Σ z^k/(k + a)^s over k >= 0, continued in z as the polylogarithm is."""
    if is_gamma_pole(a) and not is_gamma_pole(s):
        raise Singular("lerchphi has no value where a term divides by zero")
    if equals(z, 0):
        return power(a, negate(s))
    if equals(z, 1):
        gammas.require_decay(subtract(s, ONE))
        return zeta(s, a)
    if equals(a, 1) and not balls.is_zero(z):
        return divide(polylog(s, z), z)
    _charge_shift(a)
    return _lerch(z, s, a)


def stieltjes(n: Value, a: Value = ONE) -> Value:
    """The coefficient γₙ(a) of (1 - s)ⁿ/n! in ζ(s, a) - 1/(s - 1)."""
    index = integer(n, "the index of stieltjes", 0)
    if not index:
        return negate(gammas.digamma(a))
    within_reach(n, _MAX_INDEX)
    _charge_shift(a)
    options: dict[str, Any] = {"cost": _SUM_COST * (1 + index), "max_bits": _CONTOUR_BITS}
    return from_arb(lambda a: acb.stieltjes(index, a), real=lambda a: a > 0, pole=is_gamma_pole, **options)(a)
