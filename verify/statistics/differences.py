"""The tally of a sample with a bias, which is measured on the same paths at a coarser setting.

If each halving of the step, or doubling of the horizon, multiplies the bias by r, the bias is r/(1 - r) times
the last difference. That much is counted in the error, and so is the noise in the difference, since it may
hide a bias of its own size. The estimate itself is not extrapolated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import hypot, inf
from typing import Self

import numpy as np

from derive.numerics.array_type import Array
from verify.statistics.estimates import Estimate
from verify.statistics.tallies import Histogram, Hits, Moments

_CLEAR = 4.0  # standard errors from which a difference is large enough for its ratio to another to be read
_SLOWEST = 0.95  # a ratio of successive differences from which they do not count as shrinking
_NEGLIGIBLE = 0.25  # of the standard error: less noise than this in the bias leaves the binomial test valid


@dataclass(frozen=True)
class Difference:
    """The differences between two settings in each quantity that is estimated, and their standard errors."""

    values: Array
    sigmas: Array

    def beyond(self, sigmas: float) -> float:
        """By how much the largest difference exceeds so many of its standard errors, or 0."""
        return float(np.maximum(np.abs(self.values) - sigmas * self.sigmas, 0).max())

    def remainder_after(self, earlier: "Difference") -> float:
        """r/(1 - r) for the ratio r of this difference to the one before it, or 0 if the noise hides that."""
        worst = int(np.argmax(np.abs(self.values) - _CLEAR * self.sigmas))
        if not self.beyond(_CLEAR):
            return 0.0
        ratio = abs(self.values[worst]) / (float((np.abs(earlier.values) + earlier.sigmas).max()) or 1e-300)
        return ratio / (1 - ratio) if ratio < _SLOWEST else inf


def _paired(one: Array, other: Array, edges: Array | None, sets: Array | None) -> Array:
    """Rows with the count and the sums of each side, and the summed squares of the influence on their difference."""
    kept = [~np.isnan(values) for values in (one, other)]
    if edges is None or sets is None:
        features, weights = (
            [np.where(k, v, 0.0)[:, None] for k, v in zip(kept, (one, other), strict=True)],
            np.ones(len(one)),
        )
    else:
        # A pair is known by its two cells, so each pair of cells stands for all the paths in it.
        size = len(edges) + 2
        cells = [
            np.where(k, np.searchsorted(edges, v), size - 1) for k, v in zip(kept, (one, other), strict=True)
        ]
        weights = np.bincount(cells[0] * size + cells[1], minlength=size * size).astype(float)
        cells = list(np.divmod(np.arange(size * size), size))
        kept, features = [c < size - 1 for c in cells], [np.pad(sets.T, ((0, 1), (0, 0)))[c] for c in cells]
    counts, sums = [weights @ k for k in kept], [weights @ f for f in features]
    influence = [
        (f - s / max(n, 1)) * k[:, None] for f, s, n, k in zip(features, sums, counts, kept, strict=True)
    ]
    squares = weights @ (influence[0] - influence[1]) ** 2
    return np.array(np.broadcast_arrays(*counts, *sums, squares))


@dataclass(frozen=True)
class Refined:
    """The `main` tally of the paths, with `sums` for the difference of each of some pairs of settings.

    The first difference is of the step if `step_remainder` is positive. If `horizon_remainder` is, the last
    two are between the horizon and its half, and between that and its quarter.
    """

    main: Hits | Moments | Histogram
    sums: Array
    step_remainder: float
    horizon_remainder: float

    @classmethod
    def of(
        cls,
        main: Hits | Moments | Histogram,
        variants: Array,
        edges: Array | None,
        remainders: Sequence[float],
    ) -> Self:
        """Tallies a block with a column for each setting, the finest first, and nan where a path is left out."""
        last = variants.shape[1] - 1
        pairs = [(0, 1)] * bool(remainders[0]) + [(0, last - 1), (last - 1, last)] * bool(remainders[1])
        sets = main.sets if isinstance(main, Histogram) else None
        return cls(
            main,
            np.array([_paired(variants[:, a], variants[:, b], edges, sets) for a, b in pairs]),
            *remainders,
        )

    @property
    def paths(self) -> int:
        """How many paths were counted."""
        return self.main.paths

    def __add__(self, other: Self) -> Self:
        return replace(self, main=self.main + other.main, sums=self.sums + other.sums)  # type: ignore[operator]

    def _difference(self, index: int) -> Difference:
        count, other_count, one, other, squares = self.sums[index]
        count, other_count = np.maximum(count, 1), np.maximum(other_count, 1)
        return Difference(
            one / count - other / other_count, np.sqrt(squares) / np.minimum(count, other_count)
        )

    @property
    def of_step(self) -> tuple[Difference, float] | None:
        """The difference from twice the step, and the factor that makes a bias of it."""
        return (self._difference(0), self.step_remainder) if self.step_remainder else None

    @property
    def of_horizon(self) -> tuple[Difference, float] | None:
        """The difference from half the horizon, and its factor, which is inf if the differences do not shrink."""
        if not self.horizon_remainder:
            return None
        last = self._difference(-2)
        return last, max(self.horizon_remainder, last.remainder_after(self._difference(-1)))

    def estimates(self) -> list[Estimate]:
        """The estimates of the main tally, with the measured bias and its noise in their errors."""
        sources, widened = [source for source in (self.of_step, self.of_horizon) if source], []
        for i, estimate in enumerate(self.main.estimates()):
            bias = sum(factor * abs(d.values[i]) for d, factor in sources if d.values[i])
            noise = hypot(*(factor * d.sigmas[i] for d, factor in sources if d.sigmas[i]))
            count = estimate.count if noise <= _NEGLIGIBLE * estimate.sigma else None
            widened.append(
                replace(estimate, sigma=hypot(estimate.sigma, noise), bias=estimate.bias + bias, count=count)
            )
        return widened


Tally = Hits | Moments | Histogram | Refined
