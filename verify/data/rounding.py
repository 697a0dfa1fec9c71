"""Finds the grid to which values were rounded, from the values alone.

The candidates are evenly spaced grids, so many significant digits, and the binary floating-point formats. Of
those that hold every value, the likeliest is taken: a smooth law falls on a point with a chance in proportion
to the step there, so that is the coarsest. Doubles always fit. An even grid is found from the values'
decimals or else from their least gap, so one with an odd step is missed if no two values are neighbours on
it; it is then too fine to matter. A grid that a logarithm or the like has bent, or that holds only some
values, is not found, but shows as heaps: values that occur far more often than their neighbours.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import floor, log10

import numpy as np

from derive.numerics.array_type import Array

_MOST_EXAMINED = 1 << 16  # values; more would show no other grid
_MOST_DIGITS = 12  # significant decimal digits; more cannot be told from the noise of doubles
_ULPS = 4  # how far a little arithmetic may have moved a value off its grid, in units of the last place
# A value counts as on a grid within this fraction of a step at most, which unrounded values will not all be.
_SLACK = 0.05
_BULK = 0.01, 0.99  # an odd step is measured between these quantiles, as the gaps in a tail are too wide
_FEWEST_VALUES = 10  # a sample with fewer distinct values is too coarse to stand for a continuous law
# A heap occurs at least so often, and so many times as often as its neighbours, which chance hardly brings.
_HEAP_COUNT, _HEAP_RATIO = 10, 8


@dataclass(frozen=True)
class Grid:
    """The points `origin` + k·`least_step` or, with `digits`, the numbers of so many digits in the `base`.

    `name` completes "rounded to", and is empty for doubles.
    """

    name: str
    least_step: float
    origin: float = 0.0
    digits: int = 0
    base: int = 10

    def step(self, x: Array | float) -> Array:
        """The distance from the grid point x to the next one above. That to the one below is step(-x)."""
        if not self.digits:
            return np.full(np.shape(x), self.least_step)
        if self.base == 2:
            fraction, exponent = np.frexp(x)
            exponent = exponent - 1 - (fraction == -0.5)
        else:  # noise must not carry a power of ten into the wrong decade
            nudge = np.sign(x) * min(1e-6, 10.0**-self.digits / 4)
            exponent = np.floor(np.log10(np.abs(np.where(x, x, 1)) * (1 + nudge)))
        with np.errstate(under="ignore"):
            step = np.power(float(self.base), exponent - self.digits + 1)
        return np.maximum(np.where(x, step, 0), self.least_step)

    def nearest(self, x: Array | float) -> Array:
        """The grid point that is nearest to x."""
        step = self.step(np.abs(x))
        return np.asarray(self.origin + np.round((x - self.origin) / step) * step)

    def around(self, x: float) -> tuple[float, float]:
        """The grid points at or below x, and at or above it."""
        point = float(self.nearest(x))
        if abs(point - x) <= min(_ULPS * np.spacing(abs(x) + abs(self.origin)), _SLACK * self.step(abs(x))):
            return point, point
        return (
            (point, point + float(self.step(point)))
            if point < x
            else (point - float(self.step(-point)), point)
        )

    def agrees(self, other: "Grid") -> bool:
        """Whether the two are one grid, up to the noise in a step that was measured."""
        offset = abs(other.origin - self.nearest(other.origin))
        return self.name == other.name and bool(offset <= _SLACK * self.least_step)


def _binary(kind: type[np.floating], name: str) -> Grid:
    info = np.finfo(kind)
    return Grid(name, float(info.smallest_subnormal), digits=info.nmant + 1, base=2)


DOUBLES = _binary(np.float64, "")
_FLOAT32, _FLOAT16 = _binary(np.float32, "float32"), _binary(np.float16, "float16")
_BFLOAT16 = Grid("bfloat16", 2.0**-133, digits=8, base=2)


def _even(step: float, point: float) -> Grid:
    """The grid with this step that passes through the point."""
    origin = point - round(point / step) * step
    origin = origin if abs(origin) > _SLACK * step else 0.0
    return Grid(f"{'steps' if origin else 'multiples'} of {step:.6g}", step, origin)


def _from_decimals(distinct: Array, noise: Array) -> Iterator[Grid]:
    """The coarsest even grid within the fewest decimals that write every value, if there is one."""
    sizes = np.abs(distinct[distinct != 0])
    exponent = floor(log10(np.median(sizes)))
    while _SLACK * (unit := 10.0**exponent) > np.median(noise):
        sharp = distinct[noise < _SLACK * unit]
        counts = np.round(sharp / unit)
        if len(sharp) > 1 and (np.abs(sharp - counts * unit) <= noise[noise < _SLACK * unit]).all():
            if multiple := int(np.gcd.reduce(np.diff(counts).astype(np.int64))):
                yield _even(float(f"{multiple}e{exponent}"), counts[0] % multiple * unit)
            return
        exponent -= 1


def _from_gaps(distinct: Array, noise: Array) -> Iterator[Grid]:
    """The even grid whose step is the least gap between the values, if all gaps are multiples of it."""
    first, last = (round(level * (len(distinct) - 1)) for level in _BULK)
    gaps, noise = np.diff(distinct[first : last + 1]), noise[first:last]
    if (apart := gaps > 2 * noise).any() and _SLACK * (least := gaps[apart].min()) > np.median(noise):
        counts = np.round(gaps / least)
        if (np.abs(gaps / least - counts) < _SLACK).all():
            yield _even(float(gaps.sum() / counts.sum()), float(distinct[len(distinct) // 2]))


def _candidates(distinct: Array) -> Iterator[Grid]:
    """The grids that hold all of these ascending values. The even ones come first, and so win a tie."""
    binary = [g for g in (_BFLOAT16, _FLOAT16, _FLOAT32) if np.array_equal(g.nearest(distinct), distinct)]
    sizes = np.abs(distinct)
    # Decimals that were stored as float32 are only that near to their grid.
    for ulp in [2.0**-52] + [2.0**-23] * (_FLOAT32 in binary):
        noise = _ULPS * ulp * (sizes + np.median(sizes))
        yield from _from_decimals(distinct, noise)
        yield from _from_gaps(distinct, noise)
        for digits in range(1, min(_MOST_DIGITS, floor(log10(_SLACK / ulp))) + 1):
            grid = Grid(f"{digits} significant digit{'s' * (digits > 1)}", DOUBLES.least_step, digits=digits)
            if (np.abs(grid.nearest(distinct) - distinct) <= _ULPS * ulp * sizes).all():
                yield grid
                break
    yield from binary
    yield DOUBLES


@dataclass(frozen=True)
class Rounding:
    """The `grid` of a sample, with its `distinct` values, ascending, and how often each occurs."""

    grid: Grid
    distinct: Array
    counts: Array

    @property
    def whole(self) -> bool:
        """Whether the values are integers, which may well be exact counts."""
        return bool((self.distinct == self.distinct.round()).all())

    @property
    def coarse(self) -> bool:
        """Whether so few values occur that they say little about a law from which they were rounded."""
        return len(self.distinct) < _FEWEST_VALUES

    @property
    def adjacent(self) -> Array:
        """For each distinct value but the last, whether the next one is its neighbour on the grid."""
        return np.asarray(np.diff(self.distinct) < 1.5 * self.grid.step(self.distinct[:-1]))

    @property
    def heap(self) -> float:
        """The share of the largest heap, if there are many. A few are atoms, and no sign of rounding."""
        counts, adjacent = self.counts, self.adjacent
        beside = np.maximum(np.append(counts[1:] * adjacent, 0), np.append(0, counts[:-1] * adjacent))
        heaps = counts[counts >= np.maximum(_HEAP_COUNT, _HEAP_RATIO * beside)]
        return float(heaps.max() / counts.sum()) if len(heaps) >= _FEWEST_VALUES else 0.0


def find_rounding(*samples: Array) -> Rounding:
    """The rounding of the last sample. It is that of doubles, unless all the samples have the same grid."""
    found = []
    for sample in samples:
        distinct, counts = np.unique(sample[:_MOST_EXAMINED], return_counts=True)
        with np.errstate(all="ignore"):
            grids = list(_candidates(distinct)) if len(distinct) > 1 else [DOUBLES]
        # The lesser of the steps on the two sides, so that a lone 10 does not make digits of whole numbers.
        weights, steps = counts * (distinct != 0), [g.step(-np.abs(distinct)) for g in grids]
        likelihoods = [round(float(weights @ np.log(step)) / counts.sum(), 5) for step in steps]
        found.append(Rounding(grids[int(np.argmax(likelihoods))], distinct, counts))
    last = found[-1]
    same = all(last.grid.agrees(other.grid) for other in found)
    return last if same else Rounding(DOUBLES, last.distinct, last.counts)
