"""Estimates with their statistical and systematic errors, p-values of claims, and extrapolation in size."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import erfc, fsum, hypot, sqrt

from scipy.special import betainc

_ROUNDING = 1e-12  # a difference this small is put down to floating-point error
_FEWEST_HITS = 100  # with fewer hits or misses, a binomial law is too skewed to be taken as normal
BIAS_MARGIN = 3  # the bias is only estimated, so a refutation allows for this many times as much


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo estimate, with its standard error `sigma` and the likely size of its systematic `bias`.

    `count` is (hits, trials) if the value is a plain frequency. `normal` is false if so few paths dominate
    the variance that the central limit theorem does not apply. For an extrapolated value, `drift` is the
    change between the two largest sizes. In general it is a bias that is possible, though not likely.
    """

    value: float
    sigma: float
    bias: float = 0.0
    count: tuple[int, int] | None = None
    normal: bool = True
    drift: float = 0.0

    @classmethod
    def frequency(cls, hits: int, trials: int) -> "Estimate":
        """The estimate hits/trials of a probability. Its variance counts one extra hit and one extra miss."""
        variance = (hits + 1) * (trials - hits + 1) / trials**3  # so it is never zero
        normal = min(hits, trials - hits) >= _FEWEST_HITS
        return cls(hits / trials, sqrt(variance), 0.0, (hits, trials), normal)

    @property
    def testable(self) -> bool:
        """Whether `p_value` can be trusted: the error is normal, or the exact binomial test applies."""
        return self.normal or self.count is not None

    def mapped(self, value: float, slope: float) -> "Estimate":
        """The estimate of a smooth function of the quantity, from its value and slope (the delta method)."""
        return Estimate(
            value, abs(slope) * self.sigma, abs(slope) * self.bias, None, self.normal, abs(slope) * self.drift
        )

    def p_value(self, claimed: float, *, lenient: bool = False) -> float:
        """The two-sided p-value of a claim, after the claim is moved towards the estimate by the bias.

        A frequency gets the exact binomial test, and any other value a z-test. A refutation uses the
        `lenient` test, which also allows for a slowly decaying correction that the claim does not list. Such
        a correction adds little to the estimated bias, but shows in the drift.
        """
        bias = BIAS_MARGIN * (self.bias + self.drift) if lenient else self.bias
        allowed = bias + _ROUNDING * abs(claimed)
        nearest = min(max(self.value, claimed - allowed), claimed + allowed)
        if nearest == self.value:
            return 1.0
        if self.count:
            return _binomial(*self.count, nearest)
        return erfc(abs(self.value - nearest) / self.sigma / sqrt(2)) if self.sigma else 0.0


def _binomial(hits: int, trials: int, chance: float) -> float:
    """The two-sided p-value of the exact binomial test: twice the tail in which `hits` lies."""
    if not 0 < chance < 1:
        return 0.0
    if hits > trials * chance:
        return min(1.0, 2 * float(betainc(hits, trials - hits + 1, chance)))
    return min(1.0, 2 * float(betainc(trials - hits, hits + 1, 1 - chance)))


def extrapolate_estimates(
    by_size: Sequence[Sequence[Estimate]], weights: Sequence[float], lower_order: Sequence[float]
) -> list[Estimate]:
    """Richardson extrapolation of a mean, or of the probabilities of a distribution, to infinite size.

    `by_size` has a row of estimates for each size, from independent samples. The `weights` cancel the
    finite-size corrections, and the `lower_order` weights cancel one fewer. The difference between the two
    results is counted as bias, which overstates the remainder as long as successive corrections fall off. In
    a distribution, one correction can pass through zero where the next does not, so every probability that
    changes with the size is given the largest bias of any.
    """
    series = list(zip(*by_size, strict=True))

    def combined(by: Sequence[float], estimates: Sequence[Estimate]) -> float:
        return fsum(weight * estimate.value for weight, estimate in zip(by, estimates, strict=True))

    bias = max(abs(combined(weights, sequence) - combined(lower_order, sequence)) for sequence in series)
    limits = []
    for sequence in series:
        pairs, drift = list(zip(weights, sequence, strict=True)), abs(sequence[-1].value - sequence[-2].value)
        sigma = hypot(*(weight * estimate.sigma for weight, estimate in pairs))
        inherited = fsum(abs(weight) * estimate.bias for weight, estimate in pairs)
        normal = all(estimate.normal for estimate in sequence)
        total_bias = inherited + bias * (drift > _ROUNDING)
        limits.append(Estimate(combined(weights, sequence), sigma, total_bias, None, normal, drift))
    return limits
