"""Countable states in floating point: how rounding is kept from making new ones.

A value that is a multiple of the lattice's spacing, but for rounding, is put back on it after each jump. So
errors never add up. Other values, such as the powers of 11/10, are one state if they share 40 bits.
"""

from collections.abc import Iterable
from functools import reduce
from math import lcm
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import Undecided
from derive.models.terms import REMAINDERS
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import States

NOISE = 4e-15  # relative to the terms of a sum: what a dozen roundings may leave of 0
_FINEST = 10**9  # points to the unit; on a finer lattice every float would seem to lie
_WHOLE = 2.0**52  # floats skip integers from about here
_MOST_MAGNIFIED = 1e-7
_DROPPED_BITS = np.uint64(12)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)  # of the hash function SplitMix64


class LatticeStates(States):
    """`States` in which a sum that cancels is exactly 0, so that a rate vanishes at the end of its range."""

    def _computed(self, node: sp.Basic) -> Any:
        if isinstance(node, REMAINDERS):
            a, b = node.args
            return _sum([self._value(a), -self._value(b) * self._value(sp.floor(a / b, evaluate=False))])
        if node.is_Add and not node.is_number:
            return _sum([self._value(term) for term in node.args])
        return super()._computed(node)


def _sum(terms: list[Any]) -> Any:
    total = reduce(np.add, terms)
    return np.where(abs(total) < NOISE * reduce(np.maximum, map(abs, terms)), 0.0, total)


def denominator(expressions: Iterable[sp.Basic]) -> int:
    """A common denominator of the fractions that stand in the expressions, the simplest first."""
    common = 1
    for q in sorted({int(number.q) for expr in expressions for number in expr.atoms(sp.Rational)}):
        common = finer if (finer := lcm(common, q)) <= _FINEST else common
    return common


def snapped(values: Array, sizes: Array, points: int) -> Array:
    """The values, put on the multiples of 1/`points` where only the rounding of such `sizes` is between."""
    nearest = np.round(values * points) / points
    return np.where(abs(values - nearest) <= NOISE * sizes, nearest, values) + 0.0  # and -0.0 becomes 0.0


def off_lattice(states: Array, points: int) -> Array:
    """Which entries are no multiples of 1/`points`, or are too large to tell."""
    with np.errstate(all="ignore"):
        return (np.round(states * points) / points != states) | (abs(states * points) > _WHOLE)


def require_near(states: Array, jittered: Array) -> None:
    """Raises Undecided unless each value that a run with jitter found is near one of the run without."""
    for values, others in zip(np.sort(states, axis=0).T, jittered.T, strict=True):
        after = np.minimum(np.searchsorted(values, others), len(values) - 1)
        distance = np.minimum(abs(values[after] - others), abs(values[after - 1] - others))
        if (distance > _MOST_MAGNIFIED * abs(others)).any():
            raise Undecided("the model magnifies the rounding of its states, as a chaotic map does")


def keys_of(states: Array, points: int) -> Array:
    """A hash of each row. Among a million states, two share one with a chance of 3e-8."""
    bits = np.ascontiguousarray(states).view(np.uint64)
    rounded = (bits + (np.uint64(1) << _DROPPED_BITS - np.uint64(1))) >> _DROPPED_BITS << _DROPPED_BITS
    keys = np.zeros(len(states), np.uint64)
    for column in np.where(off_lattice(states, points), rounded, bits).T:
        keys = keys + column + _MIXERS[0]
        for mixer in _MIXERS:
            keys = (keys ^ keys >> np.uint64(31)) * mixer
        keys ^= keys >> np.uint64(31)
    return keys
