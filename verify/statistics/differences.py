"""The tally of a sample with a bias, which is measured on the same paths at a coarser setting.

If each halving of the step, or doubling of the horizon, multiplies the bias by r, the bias is r/(1 - r) times
the last difference. That much is counted in the error, and so is the noise in the difference, since it may
hide a bias of its own size. Horizons are spaced so that r is at most 1/2 for the usual laws of decay. If it
is measured to be just that, the estimate is extrapolated by Richardson's rule, and the bias is that of the
extrapolation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import hypot, inf, sqrt
from typing import Self

import numpy as np

from derive.numerics.array_type import Array
from verify.statistics.estimates import Estimate
from verify.statistics.tallies import Histogram, Hits, Moments

Plain = Hits | Moments | Histogram
_CLEAR = 4.0  # standard errors from which a difference is large enough for its ratio to another to be read
_VERY_CLEAR = 8.0  # standard errors from which a difference may be extrapolated
# The chance that a recurrent walk in the plane has yet to return falls only as 1/log t, which leaves up to so
# many times the last difference. With the margin of a refutation, that is allowed for.
_LOGARITHMIC = 8.0
_LEAST_FACTOR = 0.25  # on a difference that is falling fast, since it may hide one that falls slowly
_OVER_BOTH = 0.5  # the factor on the sum of two differences that are noise; a bias like 1/t needs 1/3
_UNSEEN = 10  # paths that would stop later, and that a sample may miss by chance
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

    def bound(self) -> float:
        """The largest difference that the errors allow."""
        return float((np.abs(self.values) + 2 * self.sigmas).max())

    def remainder_after(self, earlier: "Difference") -> float:
        """r/(1 - r) for the ratio r of this difference to the one before it, or 0 if the noise hides that."""
        worst = int(np.argmax(np.abs(self.values) - _CLEAR * self.sigmas))
        if not self.beyond(_CLEAR):
            return 0.0
        ratio = abs(self.values[worst]) / (float((np.abs(earlier.values) + earlier.sigmas).max()) or 1e-300)
        return ratio / (1 - ratio) if ratio < _SLOWEST else inf


def _rows(counts: Sequence[float], sums: Sequence[Array], squares: Array) -> Array:
    """The count and the sums of each side, and the summed squares of the paths' parts in the difference."""
    return np.array(np.broadcast_arrays(*counts, *sums, squares))


def _of_means(features: Sequence[Array], kept: Sequence[np.ndarray], weights: Array) -> Array:
    """`_rows` for the means of two sides, each over the paths that it keeps, by the delta method."""
    counts, sums = [weights @ k for k in kept], [weights @ f for f in features]
    one, other = (
        (f - s / max(n, 1)) * k[:, None] for f, s, n, k in zip(features, sums, counts, kept, strict=True)
    )
    return _rows(counts, sums, weights @ (one - other) ** 2)


def _of_values(sides: Sequence[Array]) -> Array:
    means = [side.mean(axis=1, keepdims=True) for side in sides]
    return _of_means(
        [np.nan_to_num(m) for m in means], [~np.isnan(m[:, 0]) for m in means], np.ones(len(means[0]))
    )


def _of_cells(sides: Sequence[Array], edges: Array, sets: Array) -> Array:
    """`_rows` for the chances of the `sets` of cells. A path with several looks has a share in each cell."""
    (paths, looks), size = sides[0].shape, len(edges) + 1
    cells = [np.where(np.isnan(side), size, np.searchsorted(edges, side)) for side in sides]
    if looks > 1:
        places = (cell + size * np.arange(paths)[:, None] for cell in cells)
        one, other = (
            np.bincount(p.ravel(), minlength=paths * size).reshape(paths, size) / looks for p in places
        )
        products = (one - other).T @ (one - other)
        sums = [sets @ shares.sum(axis=0) for shares in (one, other)]
        return _rows([paths, paths], sums, np.maximum(np.einsum("ij,jk,ik->i", sets, products, sets), 0))
    # A path is known by its two cells, so each pair of cells stands for all the paths in it.
    weights = np.bincount((cells[0] * (size + 1) + cells[1])[:, 0], minlength=(size + 1) ** 2).astype(float)
    pairs, members = np.divmod(np.arange(len(weights)), size + 1), np.pad(sets.T, ((0, 1), (0, 0)))
    return _of_means([members[cell] for cell in pairs], [cell < size for cell in pairs], weights)


@dataclass(frozen=True)
class Refined:
    """The `main` tally of the paths, with `sums` for the difference of each of some pairs of settings.

    The first difference is of the step if `step_remainder` is positive. If the paths are endless, there
    follow those between their successive `horizons`, from the longest down. `stopping` says that they have an
    `until`, so that the late ones are rare events.
    """

    main: Plain
    sums: Array
    step_remainder: float
    horizons: int
    stopping: bool

    @classmethod
    def of(
        cls, main: Plain, variants: Array, edges: Array | None, step_remainder: float, stopping: bool
    ) -> Self:
        """Tallies values by path, by setting with the finest first, and by look. nan leaves a path out."""
        shorter, sums = range(1 + bool(step_remainder), variants.shape[1]), []
        for pair in [*[(0, 1)] * bool(step_remainder), *pairwise([0, *shorter])]:
            sides = [variants[:, setting] for setting in pair]
            if isinstance(main, Histogram) and edges is not None:
                sums.append(_of_cells(sides, edges, main.sets))
            else:
                sums.append(_of_values(sides))
        return cls(main, np.array(sums), step_remainder, len(shorter) and len(shorter) + 1, stopping)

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
    def _lates(self) -> list[Difference]:
        return [self._difference(index) for index in range(bool(self.step_remainder), len(self.sums))]

    def _late(self) -> tuple[Difference, float, Array | float]:
        """A difference that measures the horizon's bias, its factor, and any extrapolation's shift."""
        last, earlier, *earliest = self._lates
        factor = max(1.0, last.remainder_after(earlier))
        if (faster := 4 * last.bound() / (earlier.beyond(2) or 1e-300)) < 1 and earlier.beyond(_CLEAR):
            return last, max(faster, _LEAST_FACTOR), 0.0  # it falls much faster than it was taken to
        if not (earliest or earlier.beyond(_CLEAR) or last.beyond(_CLEAR)):
            return Difference(last.values + earlier.values, earlier.sigmas), _OVER_BOTH, 0.0
        if earliest and last.beyond(_VERY_CLEAR):
            # An exponential decay has the right ratio at one horizon, by chance, but not at two.
            misfits = np.abs([2 * last.values - earlier.values, earlier.values - earliest[0].values / 2])
            second = Difference(misfits.max(axis=0), np.hypot(3 * last.sigmas, earlier.sigmas))
            if second.bound() < last.bound():
                return second, factor, last.values
        return last, factor, 0.0

    @property
    def of_horizon(self) -> tuple[Difference, float] | None:
        """The like for the horizon. Its factor is inf if the differences do not shrink."""
        return self._late()[:2] if self.horizons else None

    def _doubt(self, estimate: Estimate, index: int) -> float:
        """The further bias of the horizon, if the differences shrink as slowly as their errors allow."""
        last, earlier, *_ = self._lates
        counted = min(1.0, self._late()[1]) * abs(last.values[index])
        if not (self.stopping or last.beyond(_CLEAR)):
            return abs(last.values[index]) - counted
        unseen = _UNSEEN * max(abs(estimate.value), estimate.sigma * sqrt(self.paths)) / self.paths
        most = abs(last.values[index]) + 2 * last.sigmas[index] + unseen
        least = abs(earlier.values[index]) - 2 * earlier.sigmas[index]
        factor = min(most / (least - most), _LOGARITHMIC) if least > most else _LOGARITHMIC
        return max(factor * most, abs(last.values[index])) - counted

    def estimates(self) -> list[Estimate]:
        """The estimates of the main tally, with the measured bias and its noise in their errors."""
        sources, plain = (
            [source for source in (self.of_step, self.of_horizon) if source],
            self.main.estimates(),
        )
        shifts, widened = np.broadcast_to(self._late()[2] if self.horizons else 0.0, len(plain)), []
        for i, estimate in enumerate(plain):
            bias = sum(factor * abs(d.values[i]) for d, factor in sources if d.values[i])
            noise = hypot(*(factor * d.sigmas[i] for d, factor in sources if d.sigmas[i]))
            widened.append(
                Estimate(
                    estimate.value + float(shifts[i]),
                    hypot(estimate.sigma, noise),
                    estimate.bias + float(bias),
                    estimate.count if noise <= _NEGLIGIBLE * estimate.sigma and not shifts[i] else None,
                    estimate.normal,
                    self._doubt(estimate, i) if self.horizons else 0.0,
                )
            )
        return widened


Tally = Plain | Refined
