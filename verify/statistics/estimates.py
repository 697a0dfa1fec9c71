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
    its variance for the central limit theorem to apply.
    """

    value: float
    sigma: float
    bias: float = 0.0
    count: tuple[int, int] | None = None
    normal: bool = True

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

    def p_value(self, claimed: float, slack: float) -> float:
        """Two-sided, after the claim is moved towards the estimate by `slack` times the bias."""
        allowed = slack * self.bias + _ROUNDING * abs(claimed)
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


def in_the_limit(rungs: Sequence[Estimate], weights: Sequence[float], rougher: Sequence[float]) -> Estimate:
    """Extrapolates independent estimates at several sizes.

    The `rougher` weights remove one correction fewer. What that changes is counted as bias, which overstates
    the remainder as long as the corrections fall off.
    """
    value, rough = (fsum(w * r.value for w, r in zip(ws, rungs, strict=True)) for ws in (weights, rougher))
    pairs = list(zip(weights, rungs, strict=True))
    return Estimate(
        value,
        hypot(*(w * rung.sigma for w, rung in pairs)),
        abs(value - rough) + fsum(abs(w) * rung.bias for w, rung in pairs),
        normal=all(rung.normal for rung in rungs),
    )
