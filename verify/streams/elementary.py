"""log, exp and sin without branches or library calls, so that a loop over them is vectorised.

Each function uses range reduction to bring its argument into a short interval, and there sums a Taylor series
that Chebyshev economisation has shortened. None checks its argument: outside its stated domain it returns a
wrong number, not nan.
"""

from functools import reduce
from math import factorial, pi
from typing import Any

import numpy as np
from numba import config, float64, uint64
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial

from verify.streams.compiler import inlined

# ln 2 in two parts. The first ends in enough zero bits that its product with an exponent is exact.
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
SQRT_HALF_BITS, ONE_BITS = 0x3FE6A09E667F3BCD, 0x3FF << 52  # the bit patterns of √½ and 1
# Adding 2**52 to a double leaves its nearest integer in the low bits, which is faster than a conversion.
WHOLE, WHOLE_BITS = 2.0**52, 0x433 << 52
_EXP_LIMIT = 700.0  # beyond about ±708, the result of exp is not a normal double
_LOG_TERMS, _EXP_TERMS, _SIN_TERMS = 7, 12, 8  # series lengths; fewer lose digits, and more cost time


def _polynomial(coefficients: list[float]) -> Any:
    """The polynomial with these coefficients, lowest power first, compiled to straight-line code.

    A loop would stop the vectoriser. Beyond the first term, the even and the odd powers form two independent
    chains of Horner's rule, which the processor runs in parallel.
    """
    if config.DISABLE_JIT:  # an intrinsic exists in compiled code only
        return Polynomial(coefficients)

    @intrinsic
    def evaluate(typing_context: Any, x: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def horner(terms: list[Any], at: Any) -> Any:
                return reduce(lambda total, term: builder.fadd(builder.fmul(total, at), term), terms[::-1])

            first, *rest = (context.get_constant(float64, c) for c in coefficients)
            square = builder.fmul(x := arguments[0], x)
            return horner([first, horner([horner(rest[::2], square), horner(rest[1::2], square)], x)], x)

        return float64(float64), generate

    return evaluate


def _economised(taylor: list[float], low: float, high: float, terms: int) -> list[float]:
    """Chebyshev economisation: shortens a series to `terms` terms, with little error on [low, high].

    It cancels the highest power by subtracting a multiple of a Chebyshev polynomial, and repeats.
    """
    while len(taylor) > terms:
        chebyshev = Chebyshev.basis(len(taylor) - 1, [low, high]).convert(kind=Polynomial).coef
        taylor = list((taylor - taylor[-1] / chebyshev[-1] * chebyshev)[:-1])
    return taylor


# Each interval is the range that its series sees after range reduction: s², x - k ln 2, and t².
ATANH_TAIL = _economised([2 / (2 * j + 1) for j in range(1, 12)], 0, 0.02944, _LOG_TERMS)
EXP_SERIES = _economised([1 / factorial(j) for j in range(15)], -0.3466, 0.3466, _EXP_TERMS)
_SIN_TAYLOR = [(-1) ** j * pi ** (2 * j + 1) / factorial(2 * j + 1) for j in range(12)]
SINPI_SERIES = _economised(_SIN_TAYLOR, 0, 0.25, _SIN_TERMS)
_atanh_tail, _exp_series, _sinpi_series = map(_polynomial, (ATANH_TAIL, EXP_SERIES, SINPI_SERIES))


@inlined
def log(x: float) -> float:
    """The natural logarithm of a positive x that is not subnormal.

    With x = 2ᵏ m and √½ <= m < √2, it is k ln 2 + 2 atanh s, where s = (m - 1)/(m + 1).
    """
    bits = np.float64(x).view(np.uint64)
    exponent = (bits + uint64(ONE_BITS - SQRT_HALF_BITS)) >> uint64(52)  # with its bias of 1023
    mantissa = np.uint64(bits + uint64(ONE_BITS) - (exponent << uint64(52))).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    power = np.uint64(exponent | uint64(WHOLE_BITS)).view(np.float64) - (WHOLE + 1023)
    return float(power * LN2_HIGH + (2 * s + (s * s * s * _atanh_tail(s * s) + power * LN2_LOW)))


@inlined
def exp(x: float) -> float:
    """The exponential, as 2ᵏ exp(x - k ln 2) with k nearest to x/ln 2. It clips x to ±700."""
    x = min(max(x, -_EXP_LIMIT), _EXP_LIMIT)
    rounded = np.float64(x * 1.4426950408889634 + (WHOLE + 1023))  # the factor is 1/ln 2
    power = rounded - (WHOLE + 1023)
    reduced = x - power * LN2_HIGH - power * LN2_LOW
    return _exp_series(reduced) * np.uint64(rounded.view(np.uint64) << uint64(52)).view(np.float64)


@inlined
def copysign(x: float, sign: float) -> float:
    """|x| with the sign of `sign`. Unlike in `math.copysign`, zero counts as negative."""
    return abs(x) if sign > 0 else -abs(x)


@inlined
def sinpi(t: float) -> float:
    """sin(πt) for |t| <= 1."""
    t = copysign(min(abs(t), 1 - abs(t)), t)
    return t * _sinpi_series(t * t)


@inlined
def cospi(t: float) -> float:
    """cos(πt) for |t| <= 1."""
    t = 0.5 - abs(t)
    return t * _sinpi_series(t * t)
