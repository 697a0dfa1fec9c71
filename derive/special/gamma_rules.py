"""The gamma function, its quotients and its incomplete forms, on balls.

A quotient is computed with 1/Γ, which is entire, so that a pole in its denominator gives zero. Where poles
meet in the numerator and the denominator, the integer cases are products, and the rest have no value.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import acb, arb
from mpmath import mp

from derive.errors import Singular
from derive.numerics import balls, work
from derive.numerics.balls import Real, Value, add, divide, multiply, negate, power, subtract
from derive.special.arb_calls import (
    EXACT_UP_TO,
    HALF,
    ONE,
    ZERO,
    equals,
    exactly_known,
    from_arb,
    is_gamma_pole,
    is_integer,
    last_first,
    method,
    real_part,
    within_reach,
    within_reach_leftward,
)

_MAX_BARNES_SHIFT = 17  # the binary order of -Re z up to which G(z) is quick
_MAX_TRANSITION = 14  # the binary order up to which an incomplete gamma function is quick at z near a
_MAX_PRODUCT_BITS = 1 << 16  # a longer product of fractions is rounded

_gamma, _reciprocal = method("gamma", pole=is_gamma_pole), method("rgamma")
_rising = from_arb(acb.rising)
_cos_pi = method("cos_pi")
_barnes = from_arb(acb.barnes_g, reach=[256], cost=50, max_bits=6000)
digamma = method("digamma", pole=is_gamma_pole)


def _is_small_count(n: Value) -> bool:
    return is_integer(n) and 0 <= exactly_known(n) <= EXACT_UP_TO


def gamma(x: Value) -> Value:
    """Γ(x), which is exact at a small positive integer."""
    if _is_small_count(x) and not equals(x, 0):
        return Fraction(math.factorial(int(exactly_known(x)) - 1))
    return _gamma(x)


def reciprocal_gamma(x: Value) -> Value:
    """1/Γ(x), which is zero at the poles of Γ."""
    if is_gamma_pole(x):
        return ZERO
    return 1 / gamma(x) if _is_small_count(x) else _reciprocal(x)


def gamma_at(x: Real) -> Real:
    """Γ(x) for a number of mpmath, whose own function builds a long table for each new precision."""
    return 1 / reciprocal_gamma_at(x)


def reciprocal_gamma_at(x: Real) -> Real:
    """1/Γ(x) for a number of mpmath, to the working precision."""
    with balls.workprec(mp.prec + balls.GUARD):
        return balls.mid(balls.exact(x).rgamma())


def quotient(tops: Sequence[Value], bottoms: Sequence[Value]) -> Value:
    """The product of Γ at `tops` over that at `bottoms`. Raises Singular if one of `tops` is a pole."""
    return multiply(*map(gamma, tops), *map(reciprocal_gamma, bottoms))


def factorial(n: Value) -> Value:
    """Γ(n + 1)."""
    return gamma(add(n, ONE))


def rising(x: Value, n: Value) -> Value:
    """Pochhammer's symbol Γ(x + n)/Γ(x). For an integer n it is a product, or the reciprocal of one."""
    x, n = exactly_known(x), exactly_known(n)
    if not is_integer(n):
        return quotient([add(x, n)], [x])
    if n < 0:
        return divide(ONE, rising(add(x, n), -n))
    if is_gamma_pole(x) and n:
        return ZERO if x + n > 0 else multiply(power(-ONE, n), rising(1 - x - n, n))
    if type(x) is Fraction and n <= EXACT_UP_TO and n * balls.length(x) <= _MAX_PRODUCT_BITS:
        work.spend(int(n) // 8)
        top, bottom = x.numerator, x.denominator
        return Fraction(math.prod(range(top, top + int(n) * bottom, bottom)), bottom ** int(n))
    return _rising(x, n)


def falling(x: Value, n: Value) -> Value:
    """Γ(x + 1)/Γ(x - n + 1), which is x (x - 1) ... with n factors for an integer n."""
    if is_integer(n):
        return multiply(power(-ONE, exactly_known(n)), rising(negate(x), n))
    return quotient([add(x, ONE)], [add(x, negate(n), ONE)])


def binomial(n: Value, k: Value) -> Value:
    """n choose k. It is zero for a negative integer k whatever n is, which keeps Pascal's rule."""
    n, k = exactly_known(n), exactly_known(k)
    if _is_small_count(n) and _is_small_count(k):
        return Fraction(math.comb(int(n), int(k)))
    if not is_integer(k):
        return quotient([add(n, ONE)], [add(k, ONE), add(n, negate(k), ONE)])
    if is_integer(n) and 0 <= n < 2 * k:
        k = n - k
    return ZERO if k < 0 else divide(falling(n, k), factorial(k))


def beta(a: Value, b: Value) -> Value:
    """Γ(a) Γ(b)/Γ(a + b). If one argument is a positive integer, it is a rational function of the other."""
    for count, other in ((a, b), (b, a)):
        if (
            is_integer(count)
            and not is_gamma_pole(count)
            and (_is_small_count(count) or is_gamma_pole(other))
        ):
            return divide(gamma(count), rising(other, count))
    return quotient([a, b], [add(a, b)])


def reciprocal_beta(a: Value, b: Value) -> Value:
    """1/B(a, b), which is zero at the poles of B."""
    if is_gamma_pole(a) and is_gamma_pole(b):
        return ZERO
    return divide(ONE, beta(a, b)) if is_gamma_pole(add(a, b)) else quotient([add(a, b)], [a, b])


def has_pole(x: Value, other: Value) -> bool:
    """Whether Γ has a pole at x, and `other` is surely no integer, and so brings no pole to cancel it."""
    return is_gamma_pole(x) and not balls.ball(other).contains_integer()


def catalan(n: Value) -> Value:
    """Γ(2n + 1)/(Γ(n + 1) Γ(n + 2)), continued to the negative integers: -1/2 at -1, and 0 below."""
    if is_gamma_pole(add(n, ONE)):
        return -HALF if equals(n, -1) else ZERO
    return quotient([add(n, n, ONE)], [add(n, ONE), add(n, 2 * ONE)])


def double_factorial(n: Value) -> Value:
    """n (n - 2) (n - 4) ..., continued as 2^(n/2) (π/2)^((cos πn - 1)/4) Γ(n/2 + 1)."""
    half = multiply(n := exactly_known(n), HALF)
    if is_integer(n):
        steps = Fraction(math.ceil(half))
        return multiply(power(2 * ONE, steps), rising(half - steps + 1, steps))
    correction = power(arb.pi() / 2, multiply(subtract(_cos_pi(n), ONE), HALF / 2))
    return multiply(power(2 * ONE, half), correction, factorial(half))


def barnes(z: Value) -> Value:
    """Barnes's function, for which G(z + 1) = Γ(z) G(z)."""
    within_reach_leftward(z, _MAX_BARNES_SHIFT)
    return _barnes(z)


def _off_the_cut(a: arb, z: arb) -> bool:
    return bool(z > 0 or (a.is_integer() and a > 0))


_upper = last_first("gamma_upper", real=_off_the_cut)
_lower = last_first("gamma_lower", real=_off_the_cut, pole=lambda a, z: is_gamma_pole(a))
_expint = last_first("expint", real=lambda p, z: _off_the_cut(1 - p, z))


def require_decay(exponent: Value) -> None:
    """Raises Singular unless z**`exponent` tends to zero with z."""
    if balls.sign(real_part(exponent)) <= 0:
        raise Singular("a function is infinite or has no limit at 0")


def _refuse_transition(a: Value, z: Value) -> None:
    """Raises OutOfReach if both are large, where neither the power series nor the asymptotic one is short."""
    if balls.size(z) > _MAX_TRANSITION:
        within_reach(a, _MAX_TRANSITION)


def upper(a: Value, z: Value) -> Value:
    """The upper incomplete gamma function Γ(a, z)."""
    if equals(z, 0):
        require_decay(a)
        return gamma(a)
    _refuse_transition(a, z)
    return _upper(a, z)


def lower(a: Value, z: Value) -> Value:
    """The lower incomplete gamma function γ(a, z) = Γ(a) - Γ(a, z)."""
    if equals(z, 0):
        require_decay(a)
        return ZERO
    _refuse_transition(a, z)
    return _lower(a, z)


def regularized_lower(a: Value, z: Value) -> Value:
    """P(a, z) = γ(a, z)/Γ(a), which is entire in a."""
    return ONE if is_gamma_pole(a) else multiply(lower(a, z), reciprocal_gamma(a))


def expint(p: Value, z: Value) -> Value:
    """The exponential integral Eₚ(z) = z^(p - 1) Γ(1 - p, z)."""
    if equals(z, 0):
        require_decay(subtract(p, ONE))
        return divide(ONE, subtract(p, ONE))
    _refuse_transition(p, z)
    return _expint(p, z)
