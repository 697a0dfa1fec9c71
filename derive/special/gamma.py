"""Γ at high precision.

For small arguments mpmath first builds a Taylor table for the precision at hand, which takes seconds beyond a
thousand bits. Shifting the argument up makes it use Stirling's series, which takes milliseconds.
"""

from mpmath import mp

from derive.numerics.balls import Real

_TABLE_BITS = 500


def reciprocal_gamma(x: Real) -> Real:
    shift = mp.prec // 2
    if mp.prec <= _TABLE_BITS or abs(x) > shift // 2:
        return mp.rgamma(x)
    with mp.extraprec(32):
        value = mp.fprod(x + j for j in range(shift)) * mp.rgamma(x + shift)
    return +value


def gamma(x: Real) -> Real:
    return mp.gamma(x) if mp.prec <= _TABLE_BITS else 1 / reciprocal_gamma(x)
