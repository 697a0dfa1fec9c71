"""A lattice walk step by step: the chances of its positions, by repeated convolution.

Only positive terms are added, so doubles keep their relative accuracy down to underflow. The same code counts
paths in whole numbers, for exact fractions. It uses no root and no generating function, and so can test
`lattice_roots`. The cost grows like n^(3/2) in doubles and like n³ in whole numbers, which bounds n.

Lengths are in spans. The mean maximum rests on Kac's formula, <Mₙ> = Σ <xₘ⁺>/m over m ≤ n, which holds with
ties, and for any exchangeable jumps: those of a bridge too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import lcm, sqrt
from typing import Any, Literal

import numpy as np

from derive.laws.lattices import Lattice
from derive.numerics.array_type import Array

Arithmetic = Literal["doubles", "tilted", "fractions"]

UNDERFLOW = 1e-280  # a smaller chance is dropped, since denormal numbers are slow
_DEVIATIONS = 72  # so many standard deviations hold every chance above that
_LONGEST = 2**15  # steps; beyond them the overhead of Python alone takes seconds
# About a second's work: multiplications of doubles, and of machine words in whole numbers. A bridge also
# stores the chances of every step.
_MOST_PRODUCTS, _MOST_WORDS, _MOST_STORED = 2e9, 4e8, 1e7
_WORDS_OF_OVERHEAD = 20  # what Python adds to each product of whole numbers


def reach(lattice: Lattice, arithmetic: Arithmetic = "doubles", stored: bool = False) -> int:
    """The largest power of 2 that the number of steps may have."""
    width, words = len(lattice.chances), _denominator(lattice).bit_length() / 30

    def affordable(n: int) -> bool:
        if arithmetic == "fractions":
            products = (n * width) ** 2 / 2 * (_WORDS_OF_OVERHEAD + n * words * (1 + words))
            return products * (1 + stored * n * words / width) <= _MOST_WORDS
        deviation = sqrt(max(float(lattice.variance), _tilted_variance(lattice)))
        cells = n * min(n * width / 2, _DEVIATIONS * deviation * sqrt(n) + 4 * width)
        return cells * width <= _MOST_PRODUCTS and not (stored and cells > _MOST_STORED)

    return next(n for n in (_LONGEST >> j for j in range(_LONGEST.bit_length())) if n == 1 or affordable(n))


def _tilted_variance(lattice: Lattice) -> float:
    chances, j = lattice.tilted[0], np.arange(len(lattice.chances))
    return float(chances @ (j - chances @ j) ** 2)


def _denominator(lattice: Lattice) -> int:
    return lcm(*(chance.denominator for chance in lattice.chances))


@dataclass
class _Walk:
    """After `steps` steps, the walk is at steps·offset + first + j with the weight `weights`[j]."""

    lattice: Lattice
    arithmetic: Arithmetic
    steps: int = 0
    first: int = 0

    def __post_init__(self) -> None:
        lattice, self.denominator = self.lattice, _denominator(self.lattice)
        if self.arithmetic == "fractions":
            self.jump = np.array([int(chance * self.denominator) for chance in lattice.chances], object)
        else:
            self.jump = lattice.tilted[0] if self.arithmetic == "tilted" else np.array(lattice.chances, float)
        self.weights = np.ones(1, self.jump.dtype)

    def run(self, count: int) -> Iterator[int]:
        """Takes so many steps, and gives the number of each once it is made."""
        for self.steps in range(1, count + 1):
            if len(self.weights):
                with np.errstate(under="ignore"):
                    self.weights = np.convolve(self.weights, self.jump)
                if self.arithmetic != "fractions" and min(self.weights[0], self.weights[-1]) < UNDERFLOW:
                    kept = np.flatnonzero(self.weights >= UNDERFLOW)
                    low, high = (int(kept[0]), int(kept[-1]) + 1) if len(kept) else (0, 0)
                    self.weights, self.first = self.weights[low:high], self.first + low
            yield self.steps

    def index(self, level: Fraction, strict: bool) -> int:
        """How many of the weights lie below `level` or, if `strict`, at or below it."""
        index = self.lattice.lowest_index(self.steps, level, strict) - self.first
        return min(max(index, 0), len(self.weights))

    def mean(self, low: int, high: int, of_position: bool = False) -> Any:
        """The chance of the weights from index `low` up to `high`, or the mean position on that event.

        After a tilt it is that of the original law, times exp(α·steps).
        """
        weights, start = self.weights[low:high], self.steps * self.lattice.offset + self.first + low
        if self.arithmetic == "fractions":
            moment = start * sum(weights) + sum(j * weight for j, weight in enumerate(weights))
            return Fraction(moment if of_position else sum(weights)) / self.denominator**self.steps
        if of_position or self.arithmetic == "tilted":
            x = float(start) + np.arange(len(weights))
            with np.errstate(under="ignore"):
                untilted = (
                    weights * np.exp(-self.lattice.tilt * x) if self.arithmetic == "tilted" else weights
                )
                weights = untilted * x if of_position else untilted
        return float(weights.sum())


@lru_cache(maxsize=16)
def gains(lattice: Lattice, count: int, arithmetic: Arithmetic = "doubles") -> list[Any]:
    """<xₘ⁺>/m, which step m adds to the mean maximum, for m from 0 to `count`, with a mean of at most 0."""
    walk, level = _Walk(lattice, arithmetic), Fraction()
    return [0, *(walk.mean(walk.index(level, True), len(walk.weights), True) / m for m in walk.run(count))]


@lru_cache(maxsize=16)
def passages(
    lattice: Lattice, start: Fraction, strict: bool, count: int, arithmetic: Arithmetic = "doubles"
) -> tuple[list[Any], list[Any]]:
    """For m from 0 to `count`, the chances that a walk from `start` is first below 0 at step m, and later.

    If `strict`, a step onto 0 ends it too. After a tilt, the second list is empty.
    """
    walk, lost, alive = _Walk(lattice, arithmetic), [0], [1] * (arithmetic != "tilted")
    for _ in walk.run(count):
        lost.append(walk.mean(0, below := walk.index(-start, strict)))
        walk.weights, walk.first = walk.weights[below:], walk.first + below
        if alive:
            alive.append(walk.mean(0, len(walk.weights)))
    return lost, alive


@lru_cache(maxsize=32)
def _last_row(lattice: Lattice, steps: int, arithmetic: Arithmetic) -> _Walk:
    walk = _Walk(lattice, arithmetic)
    for _ in walk.run(steps):
        pass
    return walk


def chance_at(lattice: Lattice, steps: int, x: Fraction, arithmetic: Arithmetic = "doubles") -> Any:
    """The chance to be at x after so many `steps`. With "tilted" it is that of the tilted walk."""
    walk = _last_row(lattice, steps, arithmetic)
    low, high = walk.index(x, False), walk.index(x, True)
    return walk.mean(low, high) if arithmetic == "fractions" else float(walk.weights[low:high].sum())


def bridge_maximum(lattice: Lattice, n: int, arithmetic: Arithmetic = "tilted") -> Any:
    """The mean maximum of a bridge of n steps, or None if there is none. A tilt does not change it."""
    walk, end = _Walk(lattice, arithmetic), lattice.lowest_index(n, Fraction())
    rows: list[tuple[int, Array]] = [(0, walk.weights), *((walk.first, walk.weights) for _ in walk.run(n))]
    if not (returns := walk.weights[walk.index(Fraction(), False) : walk.index(Fraction(), True)].sum()):
        return None
    total: Any = 0
    for m in range(1, n):
        (first, there), (second, back) = rows[m], rows[n - m]
        # The first m steps take the index J, and the others end - J.
        low = max(lattice.lowest_index(m, Fraction()), first, end - second - len(back) + 1)
        indices = np.arange(low, min(first + len(there), end - second + 1))
        with np.errstate(under="ignore"):
            weights = there[indices - first] * back[end - indices - second]
        height = m * lattice.offset + low
        start = height if arithmetic == "fractions" else float(height)
        total += (start * weights.sum() + ((indices - low).astype(weights.dtype) * weights).sum()) / m
    return total / returns
