"""The mean maximum for continuous jumps of any symmetry, with a mean c, by Kac's formula.

Step m raises it by c⁺ + L(m)/m, where L(m) is the mean size of the part of xₘ that lies against the drift:

    L(m) = (1/π) Re ∫ (1 - f̂^m exp(-ikmc)) exp(ikmc) dk/k².

Filon quadrature follows the oscillation at any m, to an absolute accuracy. Where L is exponentially small,
the tilt of `drift` gives it as exp(-αm) (1/π) Re ∫ f̂^m dk/(θ + ik)², to a relative one. L is smooth in m, so
it is interpolated on each octave and summed by the Euler-Maclaurin formula. That fails for a law that is
almost a lattice; the two runs, which start to interpolate at different m, then disagree.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from math import ceil
from typing import Any

import numpy as np
import scipy

from derive.laws.centred import centred, lost_tail, mean_jump, unresolved
from derive.laws.law import JumpLaw
from derive.laws.powers import expectation, extent, tilted_powers, tilted_to_zero_mean, without_drift
from derive.numerics.array_type import Array
from derive.numerics.filon_quadrature import filon_panel, gauss_rule
from derive.solvers.drift import tilt
from derive.solvers.route import Computed

_RUNS = (128, 20), (64, 17)  # how many m are integrated one by one, and how many in each octave after that
_OCTAVES_AT_ONCE = 12  # which share the overhead of a pass over the panels
_MOST_TERMS, _GAUSS_NODES = 4096, 40  # a longer sum is an integral, with these nodes and an end correction
_E_FOLDS = 36  # of an exponential decay, after which it is rounding error
_LINEAR = 1e-16  # below it, exp(x) - 1 is x to rounding
_STEEP = 1  # from this rate α on, the tilt gives the sum itself, which may be far below the size of a jump
_ROUNDING, _POWER_ROUNDING = 2e-13, 1e-15  # relative errors: of any result, and added by each power of f̂


@dataclass(frozen=True)
class _Smooth:
    """A sequence that is smooth in m, from the function that gives its `values` for an array of m."""

    values: Callable[[Array], Array]
    run: int
    curves: dict[int, Any] = field(default_factory=dict)

    @cached_property
    def first(self) -> Array:
        return self.values(np.arange(1.0, _RUNS[self.run][0] + 1))

    def _curve(self, octave: int) -> Any:
        """The interpolant in m/2**octave from 1 to 2, on integers near the Chebyshev points."""
        if octave not in self.curves:
            least = len(self.first).bit_length() - 1
            group = octave - (octave - least) % _OCTAVES_AT_ONCE + np.arange(_OCTAVES_AT_ONCE)
            points = (3 - np.cos(np.linspace(0, np.pi, _RUNS[self.run][1]))) / 2
            nodes = [np.unique(np.round(2.0**j * points)) for j in group]
            rows = np.split(self.values(np.concatenate(nodes)), np.cumsum([len(m) for m in nodes])[:-1])
            for j, m, row in zip(group, nodes, rows, strict=True):
                self.curves[int(j)] = scipy.interpolate.BarycentricInterpolator(m / 2.0**j, row, rng=0)
        return self.curves[octave]

    def total(self, low: int, high: int, rate: float = 0) -> float:
        """The sum of the values times exp(-rate·(m - low))/m, over low < m ≤ high."""
        m = np.arange(min(low, len(self.first)) + 1, min(high, len(self.first)) + 1)
        with np.errstate(under="ignore"):
            total = float(self.first[m - 1] @ (np.exp(-rate * (m - float(low))) / m))
            for octave in range(max(low, len(self.first)).bit_length() - 1, (high - 1).bit_length()):
                start, end = max(low, 2**octave), min(high, 2 ** (octave + 1))
                if end - start <= _MOST_TERMS:
                    steps, weights = np.arange(1.0, end - start + 1), np.ones(end - start)
                else:  # the midpoint rule's error is the change in slope over 24
                    count = float(end - start)
                    (steps,), (weights,) = gauss_rule(np.array([0.5, count + 0.5]), _GAUSS_NODES)
                    steps = np.append(steps, [0, 1, count, count + 1])
                    weights = np.append(weights, np.array([-1, 1, 1, -1]) / 24)
                values = self._curve(octave)((float(start) + steps) / 2.0**octave) / (float(start) + steps)
                total += weights @ (values * np.exp(-rate * (float(start - low) + steps)))
        return float(total)


def _against_drift(law: JumpLaw, run: int, m: Array) -> Array:
    """L(m) for ascending m, to an absolute accuracy."""
    transform, mean, total = centred(law, run), mean_jump(law)[0], np.zeros(len(m))
    edges, nodes = transform.edges, gauss_rule(transform.edges)[0]
    with np.errstate(under="ignore"):
        for low, high, k, logs in zip(edges, edges[1:], nodes, transform.logs, strict=False):
            # On most panels f̂^m - 1 is linear in m, or else -1, so that one row of values serves every m.
            if m[-1] * np.abs(logs).max() < _LINEAR:
                total -= m * filon_panel(logs / k**2, low, high, m * mean)[0].real
            elif m[0] * logs.real.max() < -_E_FOLDS:
                total += filon_panel(k**-2, low, high, m * mean)[0].real
            else:
                total -= filon_panel(np.expm1(m[:, None] * logs) / k**2, low, high, m * mean)[0].real
    # Below the grid, 1 - f̂^m is m times a power of k.
    index, k = min(law.tail_index, 2) if without_drift(law) else 2, nodes[0, 0]
    total -= m * transform.logs[0, 0].real * (edges[0] / k) ** index / (edges[0] * (index - 1))
    if m[0] == 1 and not without_drift(law):  # over x instead, since f̂ decays the most slowly of its powers
        total[0] = np.pi * expectation(law, lambda x: np.maximum(-x if mean > 0 else x, 0))
    return total / np.pi


def _tilted(law: JumpLaw, run: int, m: Array) -> Array:
    """exp(αm) L(m), for a law with a drift and exponential moments."""
    tilted = tilted_to_zero_mean(law)
    assert tilted
    theta = tilted.theta
    found = tilted_powers(tilted, run).integrals(m, np.zeros_like(m), lambda k: (theta + 1j * k) ** -2)
    if m[0] == 1:
        found[0] = (
            tilted.integral(lambda x: np.abs(x) * (theta * x > 0) * np.exp(-np.abs(theta * x))) / tilted.mass
        )
    return found


@lru_cache(maxsize=32)
def _sequence(law: JumpLaw, run: int, tilted: bool) -> _Smooth:
    return _Smooth(partial(_tilted if tilted else _against_drift, law, run), run)


def scaled_gains(law: JumpLaw, low: int, high: int | None = None) -> Computed:
    """exp(α·low) Σ L(m)/m over low < m ≤ high, or over all m > low. The law must have a tilt."""
    rate = tilt(law)[1]
    last = low + 1 + ceil(_E_FOLDS / rate)
    last = last if high is None else min(last, high)
    runs = (_sequence(law, run, True).total(low, last, rate) for run in (0, 1))
    return Computed.from_runs(*runs, rounding=_ROUNDING * (1 + rate) + law.accuracy + _POWER_ROUNDING * last)


def gains(law: JumpLaw, low: int, high: int) -> Computed:
    """Σ L(m)/m over low < m ≤ high."""
    if high <= low:
        return Computed(0.0, 0.0)
    if (rate := tilt(law)[1]) > _STEEP:
        if not (decay := float(np.exp(-min(rate * low, 700)) * (rate * low < 700))):
            return Computed(0.0, 1e-300)
        found = scaled_gains(law, low, high)
        return Computed(found.value * decay, found.error * decay * (1 + low))
    if rate > 0:  # beyond this, the terms are smaller than their rounding errors
        high = min(high, max(low + 1, ceil(_E_FOLDS / rate)))
    runs = [_sequence(law, run, False).total(low, high) for run in (0, 1)]
    relative = _ROUNDING + law.accuracy + lost_tail(law) + unresolved(law)
    # Each L(m) has an absolute error that does not fall with m, and an error in the mean shifts the walk.
    (mean, error), noise = (
        mean_jump(law),
        relative * extent(law, mean_jump(law)[0]) * np.log1p((high - low) / (low + 1)) / 10,
    )
    found = Computed.from_runs(*runs, rounding=relative + (2 * error / abs(mean) if mean else 0))
    return Computed(max(found.value, 0.0), found.error + noise)


def maximum(law: JumpLaw, *, n: int) -> Computed:
    """The mean of the highest of x₀ ... xₙ."""
    (mean, error), found = mean_jump(law), gains(law, 0, n)
    growth = n * max(mean, 0)
    return Computed(found.value + growth, found.error + n * error * (mean > 0) + _POWER_ROUNDING * growth)
