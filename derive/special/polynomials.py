"""The classical orthogonal polynomials, and those of Bernoulli and Euler, on balls.

At fractions, a polynomial is exact. An orthogonal polynomial of negative or fractional degree is the
hypergeometric function that continues it in the degree. So a negative integer degree gives 0 wherever the
factor 1/Γ(n + 1) meets no pole. Where it meets one, the limit depends on the direction, and is refused.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import acb, arb, fmpq, fmpq_poly

from derive.numerics import balls, work
from derive.numerics.balls import Value, add, divide, multiply, negate, subtract
from derive.special import gamma_rules as gammas
from derive.special.arb_calls import (
    EXACT_UP_TO,
    HALF,
    ONE,
    ZERO,
    equals,
    exactly_known,
    from_arb,
    integer,
    is_gamma_pole,
    is_integer,
    last_first,
    power,
    to_fraction,
    within_reach,
)
from derive.special.hypergeometric import hyper, polynomial_value, regularized
from derive.special.zeta_rules import zeta

TWO = Fraction(2)
_MAX_ORDER = 14  # the binary order of a degree, up to which a sum over the terms takes about a second
_COST = 10


def _is_count(n: Value) -> bool:
    return is_gamma_pole(negate(n))


def _exact(n: Value, x: Value) -> bool:
    """Whether a polynomial of this degree is worth computing exactly at x."""
    return (
        is_integer(n) and type(x) is Fraction and abs(exactly_known(n)) * balls.length(x) <= 8 * EXACT_UP_TO
    )


def _from_one(x: Value) -> Value:
    """(1 - x)/2, the argument of the hypergeometric form."""
    return multiply(subtract(ONE, x), HALF)


def _above_the_cut(n: arb, x: arb) -> bool:
    return bool(x > -1 or n.is_integer())


def _second_kind(n: acb, x: acb) -> acb:
    """sin((n + 1)θ)/sin θ at x = cos θ, in a form that holds at x = 1 too."""
    if n.imag.is_zero() and n.real.is_integer() and abs(n) < 1 << _MAX_ORDER:
        return x.chebyshev_u(n)
    angle = x.acos()
    return (n + 1) * ((n + 1) * angle).sinc() / angle.sinc()


_chebyshev_t = from_arb(lambda n, x: (n * x.acos()).cos(), real=_above_the_cut)
_chebyshev_t_whole = last_first("chebyshev_t")
_chebyshev_u = from_arb(_second_kind, real=_above_the_cut)
_legendre_whole = from_arb(lambda n, x: x.real.legendre_p(n.real), reach=[_MAX_ORDER + 6], cost=_COST)
_hermite = last_first("hermite_h", reach=[_MAX_ORDER + 2], cost=_COST)
_legendre_q = from_arb(
    lambda n, m, x: x.legendre_q(n, m),
    real=lambda n, m, x: abs(x) < 1,
    pole=lambda n, m, x: equals(x, 1) or equals(x, -1) or is_gamma_pole(add(n, m, ONE)),
    reach=[_MAX_ORDER - 4] * 2,
    cost=10 * _COST,
    max_bits=4000,
)


def chebyshev_t(n: Value, x: Value) -> Value:
    """cos(n arccos x)."""
    if _exact(n, x):
        return hyper([negate(n), n], [HALF], _from_one(x))
    return (_chebyshev_t_whole if is_integer(n) and balls.size(n) < _MAX_ORDER else _chebyshev_t)(n, x)


def chebyshev_u(n: Value, x: Value) -> Value:
    """sin((n + 1)θ)/sin θ at x = cos θ. So U₋₁ = 0, and U₋ₙ = -Uₙ₋₂."""
    if equals(n, -1):
        return ZERO
    if _exact(n, x) or equals(x, -1):
        return multiply(add(n, ONE), hyper([negate(n), add(n, TWO)], [3 * HALF], _from_one(x)))
    return _chebyshev_u(n, x)


def legendre(n: Value, x: Value) -> Value:
    """Legendre's function of the first kind, for which the degrees n and -n - 1 are the same."""
    if is_integer(n) and type(x) is not acb and not _exact(n, x):
        return _legendre_whole(max(exactly_known(n), -exactly_known(n) - 1), x)
    return hyper([negate(n), add(n, ONE)], [ONE], _from_one(x), ["abc"])


def associated_legendre(n: Value, m: Value, x: Value) -> Value:
    """Ferrers' function of the first kind, with the sign (-1)^m of Condon and Shortley."""
    if not is_integer(m):
        front = multiply(power(add(ONE, x), multiply(m, HALF)), power(subtract(ONE, x), multiply(m, -HALF)))
        return multiply(front, regularized([negate(n), add(n, ONE)], [subtract(ONE, m)], _from_one(x)))
    within_reach(m, _MAX_ORDER)
    k = abs(m := exactly_known(m))
    front = multiply(power(-ONE, k), gammas.rising(add(n, 1 - k), 2 * k)) if m > 0 else ONE
    if equals(front, 0):
        return ZERO
    sine = multiply(power(add(ONE, x), k / 2), power(subtract(ONE, x), k / 2), power(HALF, k))
    return multiply(front, sine, regularized([subtract(k, n), add(n, k + 1)], [k + 1], _from_one(x), ["abc"]))


def legendre_second_kind(n: Value, m: Value, x: Value) -> Value:
    """Ferrers' Q. At a complex order Arb may miss a limit, so it is made of two of the first kind."""
    if type(m) is not acb or balls.is_zero(m.imag):
        return _legendre_q(n, m, x)
    ratio = gammas.quotient([add(n, m, ONE)], [add(n, negate(m), ONE)])
    direct = multiply(m.cos_pi(), associated_legendre(n, m, x))
    difference = subtract(direct, multiply(ratio, associated_legendre(n, negate(m), x)))
    return divide(multiply(arb.pi() / 2, difference), m.sin_pi())


def hermite(n: Value, x: Value) -> Value:
    """The physicists' Hermite polynomial, or for any other degree the Hermite function, which is entire."""
    if _is_count(n) and _exact(n, x) and x:
        return multiply(power(2 * x, n), hyper([multiply(n, -HALF), _from_one(n)], [], -1 / x**2))
    return _hermite(n, x)


def _normalised(n: Value, others: Sequence[Value], c: Value, z: Value, integers: Sequence[str] = ()) -> Value:
    """(c)ₙ/n! times the hypergeometric function of the parameters -n and `others` over c."""
    upper = [negate(n), *others]
    if _is_count(n) and (is_gamma_pole(add(n, c)) or not is_gamma_pole(c)):
        return multiply(gammas.rising(c, n), gammas.reciprocal_gamma(add(n, ONE)), hyper(upper, [c], z))
    front = gammas.quotient([add(n, c)], [add(n, ONE)])
    return ZERO if equals(front, 0) else multiply(front, regularized(upper, [c], z, integers))


def laguerre(n: Value, x: Value) -> Value:
    """1F1(-n; 1; x)."""
    return hyper([negate(n)], [ONE], x)


def associated_laguerre(n: Value, a: Value, x: Value) -> Value:
    """(a + 1)ₙ/n! 1F1(-n; a + 1; x)."""
    return laguerre(n, x) if equals(a, 0) else _normalised(n, [], add(a, ONE), x)


def jacobi(n: Value, a: Value, b: Value, x: Value) -> Value:
    """(a + 1)ₙ/n! 2F1(-n, n + a + b + 1; a + 1; (1 - x)/2)."""
    return _normalised(n, [add(n, a, b, ONE)], add(a, ONE), _from_one(x), ["abc"] * is_integer(b))


def gegenbauer(n: Value, a: Value, x: Value) -> Value:
    """The coefficient of tⁿ in (1 - 2xt + t²)^-a, or (2a)ₙ/n! 2F1(-n, n + 2a; a + 1/2; (1 - x)/2)."""
    if not _is_count(n):
        front = gammas.quotient([add(n, a, a), HALF], [a, add(n, ONE)])
        if equals(front, 0):
            return ZERO
        series = regularized(
            [negate(n), add(n, a, a)], [c := add(a, HALF)], _from_one(x), ["abc"] * is_integer(c)
        )
        return multiply(front, power(TWO, subtract(ONE, add(a, a))), series)
    degree = int(exactly_known(n))

    def recurrence(a: Any, x: Any) -> Any:
        previous, current = 0 * x, 0 * x + 1
        for k in range(degree):
            previous, current = current, (2 * (a + k) * x * current - (2 * a + (k - 1)) * previous) / (k + 1)
        return current

    return polynomial_value(recurrence, [a, x], degree)


def bernoulli(n: Value, x: Value = ZERO) -> Value:
    """The Bernoulli polynomial Bₙ(x). The numbers are its values at 0, so that B₁ = -1/2."""
    degree = integer(n, "the index of bernoulli", 0)
    if equals(x, 0):
        if degree > EXACT_UP_TO:
            if degree % 2:
                return ZERO
            size = divide(multiply(gammas.factorial(n), zeta(n)), power(2 * arb.pi(), n))
            return multiply(Fraction(2 if degree % 4 else -2), size)
        work.spend(degree // 8)
        return to_fraction(fmpq.bernoulli(degree))
    within_reach(n, _MAX_ORDER - 2)
    work.spend(degree)
    if _exact(n, x):
        return to_fraction(fmpq_poly.bernoulli_poly(degree)(fmpq(x.numerator, x.denominator)))
    return from_arb(lambda x: x.bernoulli_poly(degree))(x)


def euler(n: Value, x: Value | None = None) -> Value:
    """The Euler polynomial Eₙ(x), or without x the Euler number 2ⁿ Eₙ(1/2)."""
    above = Fraction(integer(n, "the index of euler", 0) + 1)
    if x is None:
        return multiply(power(TWO, above - 1), euler(n, HALF)) if above % 2 else ZERO
    halved = multiply(power(TWO, above), bernoulli(above, multiply(x, HALF)))
    return divide(subtract(bernoulli(above, x), halved), above / 2)
