"""Summaries of a block of paths that add up across blocks, so that memory does not grow with the sample."""

from dataclasses import dataclass, replace
from math import frexp, ldexp, sqrt
from typing import Self

import numpy as np

from derive.numerics.array_type import Array
from verify.statistics.estimates import Estimate

# (Σd²)²/Σd⁴ counts the paths that contribute to the variance. With fewer, the mean is not taken as normal.
_FEWEST_EFFECTIVE_PATHS = 30
_FEWEST_ROWS = 200  # the least number of paths at which a mean share of a cell is taken as normal
_POWERS_OF_D = np.array([0, 0, 1, 1, 2, 4])  # in each of the sums of `Moments`


def _exponent(largest: float) -> int:
    """floor(log₂ largest), with zero counted as the smallest positive double."""
    return frexp(largest or 5e-324)[1] - 1


@dataclass(frozen=True)
class Hits:
    """The tally of an indicator: the event happened on `hits` out of `paths` paths."""

    paths: int
    hits: int

    def __add__(self, other: Self) -> Self:
        return replace(self, paths=self.paths + other.paths, hits=self.hits + other.hits)

    def estimates(self) -> list[Estimate]:
        """One estimate, of the probability of the event."""
        return [Estimate.frequency(self.hits, self.paths)]


@dataclass(frozen=True)
class Moments:
    """The tally of a weighted mean: `sums` of w, w², d, dw, d² and d⁴ over paths.

    Here w is a path's weight and d = w·(value - centre). Since d⁴ could overflow or underflow, d is measured
    in units of the power of two just below `largest`, the greatest |d|. `random` is false if the values took
    no random numbers, so that a variance of zero is to be believed.
    """

    paths: int
    centre: float
    sums: Array
    largest: float
    random: bool

    @classmethod
    def of(cls, values: Array, weights: Array | None, centre: float, *, random: bool = True) -> Self:
        """Tallies one block. If a path has a row of values, their mean is its value."""
        values = values.mean(axis=1) if values.ndim == 2 else values
        w = np.ones(len(values)) if weights is None else weights
        d = w * (values - centre)
        d = np.ldexp(d, -_exponent(largest := float(np.abs(d).max())))
        square = d * d
        sums = np.array([w.sum(), w @ w, d.sum(), d @ w, square.sum(), square @ square])
        return cls(len(values), centre, sums, largest, random)

    def __add__(self, other: Self) -> Self:
        paths, largest = self.paths + other.paths, max(self.largest, other.largest)
        exponent = _exponent(largest)
        one, two = (np.ldexp(m.sums, _POWERS_OF_D * (_exponent(m.largest) - exponent)) for m in (self, other))
        return replace(self, paths=paths, sums=one + two, largest=largest)

    def estimates(self) -> list[Estimate]:
        """One estimate, of Σ w·value / Σ w, with the delta method's standard error for a ratio.

        The error is infinite if all weights are zero.
        """
        w, ww, d, dw, dd, dddd = map(float, self.sums)
        if not w:
            return [Estimate(self.centre, np.inf, normal=False)]
        shift, unit = d / w, ldexp(1, _exponent(self.largest))
        spread = max(dd - 2 * shift * dw + shift * shift * ww, 0.0)
        normal = not self.random or (spread > 0 and dd * dd >= _FEWEST_EFFECTIVE_PATHS * dddd)
        # The tail that the sample has not reached shifts the mean about as much as its largest value does.
        bias = self.largest / w
        return [Estimate(self.centre + shift * unit, sqrt(spread) / w * unit, bias, normal=normal)]


@dataclass(frozen=True)
class Histogram:
    """The tally of a distribution over the cells (-∞, e₀], (e₀, e₁], ... between given edges.

    `shares` sums, over paths, the fraction of a path's values in each cell. The values of one path are
    correlated, so if it has several, `products` sums the products of those fractions, which give the
    covariance. `sets` has a row of zeros and ones for each union of cells whose probability is estimated.
    """

    paths: int
    sets: Array
    shares: Array
    products: Array | None

    @classmethod
    def of(cls, values: Array, edges: Array, sets: Array) -> Self:
        """Tallies one block, which has a value or a row of values for each path. `edges` must ascend."""
        cells, size = np.searchsorted(edges, values), len(edges) + 1
        if values.ndim == 1:
            return cls(len(values), sets, np.bincount(cells, minlength=size).astype(float), None)
        cells += size * np.arange(len(values))[:, None]
        rows = np.bincount(cells.ravel(), minlength=size * len(values)).reshape(-1, size) / values.shape[1]
        return cls(len(values), sets, rows.sum(axis=0), rows.T @ rows)

    def __add__(self, other: Self) -> Self:
        products = None if self.products is None or other.products is None else self.products + other.products
        paths, shares = self.paths + other.paths, self.shares + other.shares
        return replace(self, paths=paths, shares=shares, products=products)

    def estimates(self) -> list[Estimate]:
        """An estimate of the probability of each of the `sets`."""
        n, totals = self.paths, self.sets @ self.shares
        if self.products is None:
            # Sets are cut at quantiles, so the only rare ones are those that no path reaches, or all do.
            return [replace(Estimate.frequency(round(total), n), normal=True) for total in totals]
        squares = np.einsum("ij,jk,ik->i", self.sets, self.products, self.sets)
        sigmas = np.sqrt(np.maximum(squares - totals**2 / n, 0) + 1) / n  # the 1 keeps them above zero
        normal = n >= _FEWEST_ROWS
        return [Estimate(float(t) / n, float(s), normal=normal) for t, s in zip(totals, sigmas, strict=True)]
