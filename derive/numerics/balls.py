"""Numbers that carry their error: exact fractions, and the balls of Arb.

A ball is a midpoint and a radius, and every operation of Arb returns a ball that holds the true result. So
digits lost to cancellation are known to be lost, and `refine` raises the precision until enough are left.
Comparing two precisions cannot do this: 1 - exp(-1e-200) is 0 at both. Fractions stay exact for as long as
they can, so that 0/0 is seen to be 0/0.

A method that can only estimate its error, such as quadrature, makes its result with `estimate`. That is noted
in the ledger of `work`, by which a caller tells a proof from evidence.

Every ball here is finite. Where Arb gives up, an operation raises Unresolved, or Singular at a pole. The
working precision is `mp.prec`; set it with `workprec`, which sets that of Arb too.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import ceil, inf, log2
from typing import Any

from flint import acb, arb, ctx
from mpmath import mp

from derive.errors import OutOfReach, Singular, Undecided, Unresolved
from derive.numerics import work

Real = Any  # an mpf or an mpc: mpmath ships no types
Exponent = int | float  # a float only for -inf
Ball = Any  # an arb, or an acb if the imaginary part is not exactly zero
Value = Any  # a Fraction or a Ball; mypy cannot narrow by the quick test `type(x) is Fraction`
Lazy = Callable[[], Value]  # computes at the working precision, whatever that is when it is called

GUARD = 32
MAX_BITS = 1 << 14
TIE_BITS = 1000  # a difference that is still lost at this precision, in as small an error, counts as zero
_MAX_EXACT_BITS = 1 << 15
_ZERO, _ONE = Fraction(0), Fraction(1)
# A function of Arb costs _CALL_WORK units, and one more for each _SQUARED_BITS_PER_UNIT in the square of the
# precision. That is about right for the Bessel functions, and generous for the elementary ones.
_CALL_WORK, _SQUARED_BITS_PER_UNIT = 3, 1 << 14


class Cancellation(Unresolved):
    """The value is finite, but lost among far larger terms."""


class workprec:
    """A context in which both mpmath and Arb work with so many bits. Both are restored at its end."""

    __slots__ = ("before", "bits")

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def __enter__(self) -> None:
        self.before = mp.prec, ctx.prec
        if self.before != (self.bits, self.bits):
            mp.prec = ctx.prec = self.bits

    def __exit__(self, *_: object) -> None:
        if self.before != (mp.prec, ctx.prec):
            mp.prec, ctx.prec = self.before


def bits_for(digits: int) -> int:
    """The binary precision that holds so many decimal digits, with four bits to spare."""
    return ceil(digits * log2(10)) + 4


def magnitude(x: Real) -> Exponent:
    """The least m with |x| <= 2**m, give or take one, for a number of mpmath."""
    if raw := getattr(x, "_mpf_", None):
        return raw[2] + raw[3] if raw[1] else inf if raw[2] else -inf
    return mp.mag(x) if x else -inf


def _order(x: arb) -> Exponent:
    """The least m with |x| < 2**m, for a ball of radius zero."""
    mantissa, exponent = x.man_exp()
    return mantissa.bit_length() + int(exponent) if mantissa else -inf


def ball(value: Value) -> Ball:
    """The value as a ball. A fraction is rounded to the working precision, but an integer is kept whole."""
    if type(value) is not Fraction:
        return value
    return arb(value.numerator) if value.denominator == 1 else arb(value.numerator) / value.denominator


def exact(x: Real) -> Ball:
    """The ball of radius zero at a number of mpmath."""
    return acb(arb(x.real), arb(x.imag)) if x.imag else arb(x.real)


def estimate(x: Real, error: Exponent) -> Ball:
    """A ball around a number of mpmath whose error is thought to be below 2**`error`, with twice that."""
    work.note_estimate()
    noise = arb(0) if error == -inf else arb(0, (1, int(error) + 1))
    parts = [arb(arb(part), noise.rad()) for part in ((x.real, x.imag) if x.imag else (x.real,))]
    return acb(*parts) if x.imag else parts[0]


def finite(result: Ball, failure: str) -> Ball:
    """A result of Arb, made real if its imaginary part is exactly zero. Raises Unresolved unless finite."""
    if not result.is_finite():
        raise Unresolved(failure)
    return result.real if type(result) is acb and result.imag.is_zero() else result


def mid(value: Value) -> Real:
    """The midpoint as a number of mpmath, with no rounding of a ball."""
    if type(value := ball(value)) is acb:
        return mp.make_mpc((value.real._mpf_, value.imag._mpf_))
    return mp.make_mpf(value._mpf_)


def radius(value: Value) -> Real:
    """The bound on the error as a number of mpmath, which is zero for an exact value."""
    return mp.zero if type(value) is Fraction else mid(value.rad())


def error(value: Value) -> Exponent:
    """The binary order of the radius: the error is below 2**error."""
    return -inf if type(value) is Fraction else _order(value.rad())


def size(value: Value) -> Exponent:
    """The binary order of the largest modulus in the ball."""
    return _order(ball(value).abs_upper())


def good_bits(value: Value) -> Exponent:
    """How many leading bits can be trusted; none or fewer if the value may be zero."""
    return inf if type(value) is Fraction or value.is_exact() else value.rel_accuracy_bits()


def is_zero(value: Value) -> bool:
    """Whether the value is zero, or cannot be told from it."""
    return not value if type(value) is Fraction else not value != 0  # noqa: SIM202 (!= means "surely not")


def sign(value: Value) -> int:
    """-1, 0 or 1, for a real value.

    A ball that cannot be told from zero has sign 0 if it is exact. It is taken to have it, as an estimate, if
    both its error and the working precision have reached TIE_BITS. Otherwise it raises Unresolved.
    """
    if type(value) is Fraction:
        return (value.numerator > 0) - (value.numerator < 0)
    if not is_zero(value):
        return 1 if real(value) > 0 else -1
    if not value.is_exact():
        if error(value) > -TIE_BITS or mp.prec < TIE_BITS:
            raise Unresolved("a sign cannot be decided")
        work.note_estimate()
    return 0


def real(value: Value) -> arb:
    """The real part. Raises Undecided if the imaginary part is larger than the error can explain."""
    if type(value := ball(value)) is not acb:
        return value
    if not is_zero(value.imag):
        raise Undecided(f"a real number is needed, but the value is {mp.nstr(mid(value), 8)}", stop="complex")
    work.note_estimate()  # that the imaginary part vanishes is likely, but not known
    return value.real


def add(*terms: Value) -> Value:
    """The sum, which is exact if every term is. Its absolute error follows that of the worst term."""
    fraction = total = None
    for term in terms:
        if type(term) is Fraction:
            fraction = term if fraction is None else fraction + term
        else:
            total = term if total is None else total + term
    if total is None:
        return fraction or _ZERO
    return finite(total + ball(fraction) if fraction else total, "a sum is too uncertain")


def negate(value: Value) -> Value:
    """Minus the value, with no rounding."""
    if type(value) is acb:  # acb.neg(exact=True) of python-flint 0.9 leaves the sign as it is
        return acb(value.real.neg(exact=True), value.imag.neg(exact=True))
    return -value if type(value) is Fraction else value.neg(exact=True)


def subtract(a: Value, b: Value) -> Value:
    """a - b. The absolute error is kept, so cancellation shows as a loss of good bits."""
    return add(a, negate(b))


def multiply(*factors: Value) -> Value:
    """The product, which is exact if every factor is, or if one is the fraction 0."""
    fraction = total = None
    for factor in factors:
        if type(factor) is Fraction:
            fraction = factor if fraction is None else fraction * factor
        else:
            total = factor if total is None else total * factor
    if total is None or (fraction is not None and not fraction):
        return _ONE if fraction is None else fraction
    return finite(total if fraction is None else total * ball(fraction), "a product is too uncertain")


def divide(a: Value, b: Value) -> Value:
    """a / b. Raises Singular if b is exactly zero, and Unresolved if it cannot be told from zero."""
    return multiply(a, power(b, -_ONE))


def power(base: Value, exponent: Value) -> Value:
    """The principal value, with 0**0 = 1. An integer power of a fraction stays exact unless it is huge."""
    if is_zero(base):
        return _power_of_zero(base, exponent)
    rational = type(base) is Fraction
    if rational and base == 1:
        return base
    if type(exponent) is Fraction and exponent.denominator == 1:
        count = exponent.numerator
        if rational and (base == -1 or abs(count) * length(base) <= _MAX_EXACT_BITS):
            return base**count
        if count.bit_length() < 64:  # up to here Arb multiplies, so that a negative base stays real
            return finite(ball(base) ** count, "the base of a power is too uncertain")
        if type(base) is not acb and base < 0:
            return multiply(power(negate(base), exponent), Fraction((-1) ** (count % 2)))
    elif type(exponent) is Fraction and exponent.denominator == 2 and type(base) is not acb:
        root = ball(base).sqrt() if base > 0 else acb(ball(base)).sqrt()
        return power(finite(root, "the base of a power is too uncertain"), 2 * exponent)
    return exp(multiply(exponent, log(base)))


def _power_of_zero(base: Value, exponent: Value) -> Value:
    """The power of zero, or of a ball around it, where only the exponent's real part matters."""
    side = sign(exponent.real if type(exponent) is acb else exponent)
    if side == 0:
        if type(exponent) is acb and not is_zero(exponent):
            raise Singular("zero has no imaginary power")
        return _ONE
    if error(base) == -inf:
        if side < 0:
            raise Singular("division by zero")
        return _ZERO
    if side < 0:
        raise Unresolved("a divisor cannot be told from zero")
    if (
        type(base) is arb
        and base.lower() < 0
        and not (type(exponent) is Fraction and exponent.denominator == 1)
    ):
        work.note_estimate()  # the result is taken to be real, as it is unless the base is negative
    reach, exponent = base.abs_upper(), ball(exponent)
    bound = reach**exponent.real * (arb.pi() * abs(exponent.imag)).exp()
    around = finite(arb(0, bound.abs_upper()), "the base of a power is too uncertain")
    return acb(around, around) if acb in (type(base), type(exponent)) else around


def exp(value: Value) -> Value:
    """The exponential. A hugely negative argument gives a ball around zero.

    Raises Unresolved if the argument is too uncertain, and OutOfReach if it is beyond 2**MAX_BITS.
    """
    if type(value) is Fraction and not value:
        return _ONE
    work.spend(mp.prec >> 7)
    if not (result := ball(value).exp()).is_finite() and size(value) > MAX_BITS and good_bits(value) > 4:
        raise OutOfReach("an exponential is beyond every scale")
    return finite(result, "the argument of an exponential is too uncertain")


def log(value: Value) -> Value:
    """The principal logarithm. Raises Singular at zero, and Unresolved for a ball around it."""
    if type(value) is Fraction and value == 1:
        return _ZERO
    if is_zero(value) and error(value) == -inf:
        raise Singular("logarithm of zero")
    work.spend(mp.prec >> 7)
    start = ball(value)
    start = start if type(start) is acb or start > 0 else acb(start)
    return finite(start.log(), "the argument of a logarithm cannot be told from zero")


def length(value: Fraction) -> int:
    """The number of bits that it takes to write the fraction."""
    return value.numerator.bit_length() + value.denominator.bit_length()


def bits_to_hold(arguments: Sequence[Value]) -> int:
    """The extra precision at which the fractions among the arguments stay apart from poles and zeros.

    If a large x must be rounded, then erfc(x), like exp(-x²), also loses twice the bits of its whole part.
    """
    fractions = (a for a in arguments if type(a) is Fraction and length(a) <= MAX_BITS)
    return max((length(a) + int(a).bit_length() * (a.denominator > 1) for a in fractions), default=0)


def apply(function: Callable[..., Ball], arguments: Sequence[Value]) -> Value:
    """A function of Arb, which is given the values as complex balls. A result of exactly 0 is a fraction.

    Raises Unresolved where Arb gives up, and OutOfReach if an argument is huge. Arb gives up at a pole too,
    so the caller must test for those first.
    """
    bits = mp.prec + bits_to_hold(arguments)
    if any(type(a) is not Fraction and size(a) > MAX_BITS and good_bits(a) < 8 for a in arguments):
        raise OutOfReach("the argument of a function is beyond every scale")
    work.spend(_CALL_WORK + bits**2 // _SQUARED_BITS_PER_UNIT)
    before, ctx.prec = ctx.prec, bits
    try:
        result = function(*(acb(ball(a)) for a in arguments))
    finally:
        ctx.prec = before
    return _ZERO if result.is_zero() else finite(result, "a function cannot be bounded at this precision")


def refine(compute: Lazy, bits: int, *, enough: Exponent = -inf, limit: int = MAX_BITS) -> Value:
    """Raise the precision until `bits` bits are right, the error is below 2**`enough`, or the value is zero.

    Precisions are multiples of 32, so that what is cached at one is met again.
    """
    precision = bits + GUARD
    while True:
        precision = -(-precision // 32) * 32
        try:
            with workprec(precision):
                value = compute()
        except Unresolved:
            if precision >= limit:
                raise
            precision = min(2 * precision, limit)
            continue
        if (good := good_bits(value)) >= bits:
            return value
        order, zero = error(value), is_zero(value)
        # A tiny error alone is no tie: the terms that cancelled may have been tinier still.
        if order <= enough or (min(-order, precision) >= TIE_BITS + bits and zero):
            return value
        if precision >= limit:
            if zero and order <= -2 * bits:
                return value
            raise Cancellation(f"cancellation leaves too few digits even at {precision} bits")
        precision = min(limit, 2 * precision if zero or good < 0 else precision + bits - int(good) + GUARD)
