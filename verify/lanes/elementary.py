"""exp, log, sin and their relatives in vector lanes, without branches or library calls.

Each function uses range reduction to bring its argument into a short interval, and there sums a series of
`verify.streams.elementary`. Unlike the functions of that module, these take any double: they are right to a
few units in the last place (ulps), and give nan and inf where C's do, since that is how a simulation learns
of a fault. The sign of a zero is ignored. `power` and `sin` say where they lose accuracy.
"""

from collections.abc import Sequence
from functools import reduce
from math import e, inf, log2, nan, pi

from verify.lanes.values import DOUBLES, WIDTH, Real, Vec, floor, intrinsic, larger, smaller, vec, where
from verify.streams.elementary import (
    ATANH_TAIL,
    EXP_SERIES,
    LN2_HIGH,
    LN2_LOW,
    ONE_BITS,
    SINPI_SERIES,
    SQRT_HALF_BITS,
    WHOLE,
    WHOLE_BITS,
)

_FRACTION, _BIAS = 52, 1023  # a double has so many bits below its exponent, which is stored plus this bias
_LEAST_NORMAL, _LIFT = 2.0**-1022, 54  # a subnormal number times 2**_LIFT is normal
_EXP_LIMIT = 750.0  # beyond ± this, exp is 0 or inf, and so is exp(x)/x
_SATURATED = 40.0  # beyond this, adding 1 to exp(x) does not change it
_HALF_PI = 1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33  # their sum has 160 bits of π/2
_WIDEST_ANGLE = 50  # the exponent of 2 up to which an angle can be rounded to a count of quarter turns
_SIN_SERIES = [1.0, *(c / pi ** (2 * j + 1) for j, c in enumerate(SINPI_SERIES) if j)]


def fused(a: Real, b: Real, c: Real) -> Vec:
    """a b + c with a single rounding, on any processor."""
    return Vec(intrinsic(f"llvm.fma.v{WIDTH}f64", DOUBLES, vec(a).raw, vec(b).raw, vec(c).raw))


def _clipped(x: Real, limit: float) -> Vec:
    """x brought into [-limit, limit]. A nan stays."""
    return larger(-limit, smaller(limit, x))


def _series(coefficients: Sequence[float], x: Vec) -> Vec:
    """A polynomial, lowest power first. The odd and the even powers form two chains that run in parallel."""

    def horner(terms: Sequence[float]) -> Vec:
        return reduce(lambda total, term: total * square + term, terms[-2::-1], vec(terms[-1]))

    square = x * x
    return (horner(coefficients[2::2]) * x + horner(coefficients[1::2])) * x + coefficients[0]


def _exp_parts(x: Real, correction: Vec | None = None) -> tuple[Vec, Vec, Vec]:
    """(g, a, b) with exp(x + correction) = (1 + g) a b, where |g| < 1/2.

    a and b are powers of 2. Two are needed, since their product may be subnormal or overflow.
    """
    x = _clipped(x, _EXP_LIMIT)
    rounded = x * log2(e) + (WHOLE + 2 * _BIAS)
    twos, bits = rounded - (WHOLE + 2 * _BIAS), rounded.as_bits()
    reduced = x - twos * LN2_HIGH - twos * LN2_LOW
    if correction is not None:
        reduced += correction
    half = bits >> 1
    growth = reduced * _series(EXP_SERIES[1:], reduced)
    return growth, (half << _FRACTION).as_doubles(), ((bits - half) << _FRACTION).as_doubles()


def exp(x: Real) -> Vec:
    """The exponential."""
    growth, first, second = _exp_parts(x)
    return (growth * first + first) * second


def _expm1_factors(x: Real) -> tuple[Vec, Vec]:
    """Two finite factors of exp(x) - 1."""
    growth, first, second = _exp_parts(x)
    large = vec(x) > _SATURATED
    scale = where(large, first, first * second)
    return growth * scale + (scale - where(large, 0.0, 1.0)), where(large, second, 1.0)


def expm1(x: Real) -> Vec:
    """exp(x) - 1, without cancellation near 0."""
    first, second = _expm1_factors(x)
    return first * second


def exprel(x: Real) -> Vec:
    """(exp(x) - 1)/x, which is 1 at 0."""
    first, second = _expm1_factors(x)
    return where(vec(x).equals(0.0), 1.0, first / smaller(_EXP_LIMIT, x) * second)


def tanh(x: Real) -> Vec:
    """The hyperbolic tangent."""
    growth, first, second = _exp_parts(_clipped(2 * vec(x), _SATURATED))
    scale = first * second
    rise = growth * scale + (scale - 1)
    return rise / (rise + 2)


def _log_parts(x: Vec) -> tuple[Vec, Vec, Vec, Vec]:
    """(k, m - 1, s, tail) with x = 2ᵏ m, √½ <= m < √2, s = (m - 1)/(m + 1) and ln m = 2s + tail."""
    subnormal = x < _LEAST_NORMAL
    bits = (x * where(subnormal, 2.0**_LIFT, 1.0)).as_bits()
    exponent = (bits + (ONE_BITS - SQRT_HALF_BITS)) >> _FRACTION
    mantissa = (bits + ONE_BITS - (exponent << _FRACTION)).as_doubles()
    twos = (exponent | WHOLE_BITS).as_doubles() - where(subnormal, WHOLE + _BIAS + _LIFT, WHOLE + _BIAS)
    excess = mantissa - 1
    s = excess / (mantissa + 1)
    square = s * s
    return twos, excess, s, s * square * _series(ATANH_TAIL, square)


def _with_log_edges(x: Vec, logarithm: Vec) -> Vec:
    """`logarithm` where x is positive and finite, and the logarithm of x elsewhere."""
    return where(x > 0, where(x < inf, logarithm, inf), where(x.equals(0.0), -inf, nan))


def _positive_log(x: Vec) -> Vec:
    twos, excess, s, tail = _log_parts(x)
    # 2s = excess - s excess, in which the rounding of s matters less.
    return twos * LN2_HIGH + (excess + (twos * LN2_LOW + tail - s * excess))


def log(x: Real) -> Vec:
    """The natural logarithm, which is -inf at 0 and nan below."""
    return _with_log_edges(vec(x), _positive_log(vec(x)))


def log1p(x: Real) -> Vec:
    """log(1 + x), without cancellation near 0: what the sum loses is restored to first order."""
    x = fused(x, 1.0, 0.0)  # keeps a product in x from being fused into one of its two uses only
    rounded = 1 + x
    return _with_log_edges(rounded, _positive_log(rounded) + (x - (rounded - 1)) / rounded)


def _long_log(x: Vec) -> tuple[Vec, Vec]:
    """The logarithm as a sum of two doubles, which is right to about 58 bits."""
    twos, excess, s, tail = _log_parts(x)
    lost = fused(-s, excess, excess - 2 * s) * (1 - s)  # twice the rounding error of s
    head = twos * LN2_HIGH + 2 * s
    rest = (twos * LN2_HIGH - head + 2 * s) + (twos * LN2_LOW + lost + tail)
    high = head + rest
    return _with_log_edges(x, high), rest - (high - head)


def power(x: Real, y: Real) -> Vec:
    """x to the power y, which is nan if x is negative and y is not whole. As in C, x⁰ and 1ʸ are always 1.

    The error is at most 2 + |y ln x|/10 ulps. A whole power of a whole number is exact up to 2**48.
    """
    x, y = vec(x), vec(y)
    size = abs(x)
    high, low = _long_log(size)
    product = where(y.equals(0.0) | size.equals(1.0), 0.0, fused(y, high, 0.0))
    correction = fused(y, high, -product) + y * low
    growth, first, second = _exp_parts(product, where(abs(correction) < 2.0**-40, correction, 0.0))
    result = (growth * first + first) * second
    whole = floor(y).equals(y)
    exact = whole & (y > 0) & floor(x).equals(x) & (result < WHOLE)
    result = where(exact, floor(result + 0.5), result)
    odd = floor(y * 0.5) < y * 0.5
    return where(x < 0, where(whole, where(odd, -result, result), nan), result)


def _sine(x: Vec, quarter_turns: int) -> Vec:
    """sin(x + quarter_turns π/2), by Cody-Waite reduction to r in about [-π/4, π/4]."""
    widest = (_BIAS + _WIDEST_ANGLE - 1) << _FRACTION
    shrunk = ((x.as_bits() & ~(0x7FF << _FRACTION)) | widest).as_doubles()
    x = where((abs(x) > 2.0**_WIDEST_ANGLE) & x.is_finite(), shrunk, x)
    rounded = x * (2 / pi) + 1.5 * WHOLE
    quarters, quadrant = rounded - 1.5 * WHOLE, rounded.as_bits() + quarter_turns
    r = reduce(lambda rest, part: fused(quarters, -part, rest), _HALF_PI, x)
    # In an odd quadrant the result is cos r = 1 - 2 sin²(r/2), so one series serves, and cos 0 is exactly 1.
    odd = (quadrant << 63) < 0
    angle = where(odd, 0.5 * r, r)
    sine = angle * _series(_SIN_SERIES, angle * angle)
    value = where(odd, 1 - 2 * sine * sine, sine)
    return (value.as_bits() ^ ((quadrant >> 1) << 63)).as_doubles()


def sin(x: Real) -> Vec:
    """The sine.

    Beyond 2**50, neighbouring doubles are a quarter of a radian apart or more, so rounding has erased the
    phase. There `sin` and `cos` take one from the digits of x. That keeps the mean over a heavy tail right.
    """
    return _sine(vec(x), 0)


def cos(x: Real) -> Vec:
    """The cosine. See `sin` for arguments beyond 2**50."""
    return _sine(vec(x), 1)
