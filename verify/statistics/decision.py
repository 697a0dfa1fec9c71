"""The levels of the tests, and the comparison of estimates with what a formula claims.

A claim is suspected at level 1e-3, and refuted only if fresh, larger samples reject it again. The second
level is set so that the product of the two, summed over a run, stays within the false-alarm budget.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from scipy.special import ndtri

from verify.statistics.estimates import Estimate

BUDGET = 1e-4
SUSPICION = 1e-3
POWER = 0.95
_TESTS_PLANNED_FOR = 1000  # so that, short of this many, a verdict does not depend on what else is run


def refutation_level(tests: int) -> float:
    # A sample that proves too small is replaced, so a test has two chances to raise a suspicion.
    return BUDGET / (2 * SUSPICION) / max(tests, _TESTS_PLANNED_FOR)


def sigmas_to_catch(comparisons: int) -> float:
    """How many standard errors a claim must be off, to be suspected with the chance `POWER`."""
    return float(ndtri(POWER) - ndtri(SUSPICION / comparisons / 2))


@dataclass(frozen=True)
class Comparison:
    """`p_value` is the strict one, and `p_to_refute` the lenient one. Both are Bonferroni-corrected.

    `worst` indexes the estimate that fits least, and `catches` is the least error that would be suspected.
    """

    worst: int
    p_value: float
    p_to_refute: float
    catches: float

    @property
    def suspicious(self) -> bool:
        return self.p_value < SUSPICION


def compare(estimates: Sequence[Estimate], claims: Sequence[float]) -> Comparison:
    pairs, count = list(zip(estimates, claims, strict=True)), len(claims)
    near, far = (min(1.0, count * min(e.p_value(c, lenient=way) for e, c in pairs)) for way in (False, True))
    misfits = [abs(e.value - c) / (e.sigma + e.bias or inf) for e, c in pairs]
    sigmas = sigmas_to_catch(count)
    catches = max(sigmas * estimate.sigma + 2 * estimate.bias for estimate in estimates)
    return Comparison(misfits.index(max(misfits)), near, far, catches)
