"""The gains L(m)/m of `kac` at large m, for continuous jumps with a drift or any asymmetry, and their sums.

The series depends on the tail against the drift:

- With exponential moments it is exp(-αm) m^(-3/2) times a series in 1/m, from the tilted law's cumulants.
- With a tail of index τ, one long jump gives m^(1-τ), so the sum converges only if τ > 2. For a shifted
  symmetric law the Mellin transform gives the further terms. For any other, only this one is known.
- With no drift and light tails it is a series in m^(-1/2), as for a symmetric law.

Coefficients are floats. A series ends before its first logarithm.
"""

from functools import lru_cache
from math import log
from typing import Any

import numpy as np
import sympy as sp
from mpmath import mp

from derive.asymptotics.mellin import EXPONENTIAL, residues
from derive.asymptotics.monomials import LOG, ONE, power
from derive.asymptotics.series import Series, variable
from derive.derivations.agreement import terms_at
from derive.derivations.drift import exponent_series, real_part
from derive.errors import NotApplicable
from derive.laws.centred import mean_jump
from derive.laws.law import JumpLaw
from derive.laws.powers import extent, tilted_to_zero_mean, without_drift
from derive.solvers import drift_maximum
from derive.solvers.drift import tilt
from derive.solvers.route import Computed

_DEPTH, _CUMULANTS = 8, 10  # terms of the Euler-Maclaurin formula; and of log f̂, which cost far more
_FAR, _STEADY = 1e25, 1e-6  # where a tail is measured, in extents of the law, and how steady its slope is
_LIGHT = 6  # a tail that falls faster than this power, or than any, is bounded by one of this index
_DENOMINATOR = 10**4  # of a tail index, which is known to four decimals
_MATCHED, _ROUNDING = range(6, 100, 4), 1e-13  # the powers of 2 at which a constant is matched, and its error


def _one_jump(law: JumpLaw) -> Series:
    """The gains from the tail against the drift alone, as it is measured far out."""
    mean, x = mean_jump(law)[0], _FAR * extent(law) * np.array([1, 2, 4])
    near, middle, far = law.pdf(-np.sign(mean) * x)
    if far < 1e-300 or (index := log(middle / far, 2) - 1) > _LIGHT or law.tail_index == np.inf:
        return Series((), power(1 - _LIGHT), _DEPTH)
    tau = sp.Rational(index).limit_denominator(_DENOMINATOR)
    if abs(log(near / middle, 2) - 1 - tau) > _STEADY:
        raise NotApplicable(f"the expansion assumes a tail that is a pure power, which {law} lacks")
    size = near * x[0] ** float(1 + tau) * abs(mean) ** float(1 - tau) / float(tau * (tau - 1))
    # The other jumps blur the distance m·|mean| that the long one must make up.
    blur = min(sp.Rational(law.tail_index).limit_denominator(_DENOMINATOR) - 1, 1)
    error = power(1 - tau - blur, int(law.tail_index == 2))
    return Series(((power(1 - tau), sp.Float(size)),), error, _DEPTH)


@lru_cache(maxsize=16)
def gain_series(law: JumpLaw) -> Series:
    """exp(αm) L(m)/m as a series in m. Raises NotApplicable for a law that none of the cases covers."""
    theta, mean, first = tilt(law)[0], mean_jump(law)[0], drift_maximum.gains(law, 0, 1)
    if not first.value > 10 * first.error:
        raise NotApplicable(
            f"the expansion assumes jumps against the drift, but {law} has none, or too few to be resolved; "
            "exact values do not"
        )
    if not ((tilted := tilted_to_zero_mean(law)) or (law.tail_index < np.inf and without_drift(law))):
        if mean:
            return _one_jump(law)
        raise NotApplicable(
            f"the expansion assumes a drift, symmetry or light tails, but {law} has none of these; exact "
            "values do not"
        )
    base = (exponent_series(law, _CUMULANTS) if tilted else exponent_series(law)).mapped(
        lambda c: c.evalf(17)
    )
    weight = (variable(base.depth, -1) * sp.I + (theta or 0)) ** -2
    series = residues(EXPONENTIAL, weight, base).mapped(lambda c: real_part(c / np.pi))
    if mean and not theta:  # the integral is half the mean of |xₘ|, which starts with m·|mean|
        series = Series(series.terms[1:], series.error, series.depth)
    return series.within(next((m for m, _ in series.terms if m.log), None)) * variable(base.depth, -1)


def summed(gains: Series) -> Series:
    """The sum of the gains over m ≤ n, without its constant, by the Euler-Maclaurin formula."""
    terms: list[tuple[Any, ...]] = []
    for monomial, c in gains.terms:
        p = sp.S(monomial.power)
        terms += [(LOG, c) if p == -1 else (power(p + 1), c / (p + 1)), (monomial, c / 2)]
        orders = range(2, _DEPTH + 1, 2)
        terms += [(power(p + 1 - j), c, sp.bernoulli(j) * sp.ff(p, j - 1) / sp.factorial(j)) for j in orders]
    assert gains.error
    error = power(gains.error.power + 1, gains.error.log + (gains.error.power == -1))
    beyond = (gains.size or ONE) * power(-_DEPTH - 1)
    return Series.of(terms, max(error, beyond), 2 * _DEPTH)


def matched_constant(law: JumpLaw, series: Series) -> Computed:
    """The constant that the `summed` series lacks, whose error term must vanish at large n.

    It is the exact sum less the series, at the size where that changes least.
    """
    assert series.error
    ratio, found, best = 2.0 ** (-_MATCHED.step * float(series.error.power)), [], Computed(0.0, np.inf)
    for size in (2**j for j in _MATCHED):
        exact, terms = drift_maximum.gains(law, 0, size), terms_at(series, size)
        if (noise := exact.error + _ROUNDING * float(mp.fsum(terms, absolute=True))) > best.error / 2:
            break
        found.append(float(exact.value - mp.fsum(terms)))
        if len(found) > 2:  # what is left of the error term is its last change, summed as a geometric series
            change = max(abs(found[-1] - found[-2]), abs(found[-2] - found[-3]) / ratio)
            option = Computed(found[-1], noise + 2 * change * max(1, 1 / (ratio - 1)))
            best = min(best, option, key=lambda constant: constant.error)
    return best


def damped_tail(gains: Series, rate: float) -> Series:
    """The sum of exp(-rate·(m - n)) times the gains over m > n, by Taylor's series of each power about n."""
    with mp.workdps(30):
        sums = [float(mp.polylog(-j, mp.exp(-rate)).real) for j in range(_DEPTH)]
    terms = [
        (m * power(-j), c, sp.binomial(m.power, j), sums[j]) for m, c in gains.terms for j in range(_DEPTH)
    ]
    assert gains.error
    return Series.of(terms, max(gains.error, gains.lead[0] * power(-_DEPTH)), _DEPTH)
