"""An estimate with its two errors, and how surprising a claimed value is beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import erfc, fsum, hypot, sqrt

from scipy.special import betainc

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Estimate:
    """`sigma` is the standard error, and `bias` the likely size of what more samples would not remove.

    `count` is (hits, trials) if the value is a plain frequency. It is not `normal` if too few paths carry
    its variance for the central limit theorem to apply. `drift` is the last step of an extrapolated sequence.
    """

    value: float
    sigma: float
    bias: float = 0.0
    count: tuple[int, int] | None = None
    normal: bool = True
    drift: float = 0.0

    @classmethod
    def frequency(cls, hits: int, trials: int) -> "Estimate":
        variance = (hits + 1) * (trials - hits + 1) / trials**3  # never zero
        return cls(hits / trials, sqrt(variance), 0.0, (hits, trials), min(hits, trials - hits) >= 100)

    @property
    def testable(self) -> bool:
        return self.normal or self.count is not None

    def mapped(self, value: float, slope: float) -> "Estimate":
        """The estimate of a smooth function of the quantity, given its value and slope here."""
        return Estimate(value, abs(slope) * self.sigma, abs(slope) * self.bias, None, self.normal)

    def p_value(self, claimed: float, *, lenient: bool = False) -> float:
        """Two-sided, after the claim is moved towards the estimate by the bias.

        To refute, the test is `lenient`. It then also allows for a slow correction that nobody stated, which
        the bias hardly sees, but which shows in the drift.
        """
        allowed = (3 * (self.bias + self.drift) if lenient else self.bias) + _ROUNDING * abs(claimed)
        nearest = min(max(self.value, claimed - allowed), claimed + allowed)
        if nearest == self.value:
            return 1.0
        if self.count:
            return _binomial(*self.count, nearest)
        return erfc(abs(self.value - nearest) / self.sigma / sqrt(2)) if self.sigma else 0.0


def _binomial(hits: int, trials: int, chance: float) -> float:
    if not 0 < chance < 1:
        return 0.0
    if hits > trials * chance:
        return min(1.0, 2 * float(betainc(hits, trials - hits + 1, chance)))
    return min(1.0, 2 * float(betainc(trials - hits, hits + 1, 1 - chance)))


def in_the_limit(
    rungs: Sequence[Sequence[Estimate]], weights: Sequence[float], rougher: Sequence[float]
) -> list[Estimate]:
    """Extrapolates one mean, or the chances of a distribution, from independent samples at several sizes.

    The `rougher` weights remove one correction fewer. What that changes is counted as bias, which overstates
    the remainder as long as the corrections fall off. A correction changes sign somewhere in a distribution
    while the next does not, so every chance that moves with the size is given the largest bias of any.
    """
    series = list(zip(*rungs, strict=True))

    def combined(by: Sequence[float], estimates: Sequence[Estimate]) -> float:
        return fsum(weight * estimate.value for weight, estimate in zip(by, estimates, strict=True))

    bias = max(abs(combined(weights, same) - combined(rougher, same)) for same in series)
    limits = []
    for same in series:
        pairs, drift = list(zip(weights, same, strict=True)), abs(same[-1].value - same[-2].value)
        sigma = hypot(*(weight * estimate.sigma for weight, estimate in pairs))
        own = fsum(abs(weight) * estimate.bias for weight, estimate in pairs)
        normal = all(estimate.normal for estimate in same)
        limits.append(
            Estimate(combined(weights, same), sigma, own + bias * (drift > _ROUNDING), None, normal, drift)
        )
    return limits
