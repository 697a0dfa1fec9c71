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

Plain = Hits | Moments | Histogram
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


def _rows(counts: Sequence[float], sums: Sequence[Array], squares: Array) -> Array:
    """The count of each side, the sums of each, and the summed squares of the paths' parts in the difference."""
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

    The first difference is of the step if `step_remainder` is positive. If `horizon_remainder` is, the last
    two are between the horizon and its half, and between that and its quarter.
    """

    main: Plain
    sums: Array
    step_remainder: float
    horizon_remainder: float

    @classmethod
    def of(cls, main: Plain, variants: Array, edges: Array | None, remainders: tuple[float, float]) -> Self:
        """Tallies values by path, by setting with the finest first, and by look. nan leaves a path out."""
        last, sums = variants.shape[1] - 1, []
        for pair in [(0, 1)] * bool(remainders[0]) + [(0, last - 1), (last - 1, last)] * bool(remainders[1]):
            sides = [variants[:, setting] for setting in pair]
            if isinstance(main, Histogram) and edges is not None:
                sums.append(_of_cells(sides, edges, main.sets))
            else:
                sums.append(_of_values(sides))
        return cls(main, np.array(sums), *remainders)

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
        """The difference from half the horizon, and its factor: inf if the differences do not shrink."""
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


Tally = Plain | Refined
