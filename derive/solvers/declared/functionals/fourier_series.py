"""The density of a quantity A, and its repeated integrals, from values of the transform E exp(-sA).

The law is wrapped round a circle and summed as a Fourier series. A bounded A fits on the circle. An A ≥ 0 is
damped first, which is the trapezoid rule on Bromwich's line. Otherwise the circle is widened until its width
no longer matters.

An atom or a singular density at a known place a makes the k-th term behave as ∫(x·z)ᵏ dμ(x) over 0 ≤ x ≤ 1,
where z = exp(2πi(y - a)/period). So the terms get weights that sum every such geometric series well, found
by least squares. That converges geometrically, as Euler's method does for z = -1, and it is linear, so the
errors of the transform are carried exactly. A singularity at an unknown place shows as slow convergence.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from derive.errors import Undecided
from derive.numerics.array_type import Array
from derive.solvers.route import Computed

Transform = Callable[[Sequence[complex]], tuple[Array, Array]]  # values and errors, with a row for each s

DAMPING = 23  # times the period, so that what wraps round is 1e-10 of its size
_TERMS = 16, 24, 32, 48, 64, 96, 128
_EARLIER = 4  # shorter sums that measure the error: down to three quarters of the terms, and the last one
_MOST_WEIGHTED = 32  # last terms whose weights differ from 1; more only add to the rounding error
_RIDGE = 1e-9  # keeps the weights from amplifying the errors of the transform
_RAY = (1 + np.cos(np.pi * (np.arange(64) + 0.5) / 64)) / 2
_AIM, _USELESS = 3e-8, 1e-3  # relative to the value, or to a hundredth of the largest
_SAFETY = 3


@dataclass(frozen=True)
class Circle:
    """A `period` and a rate of `damping`, for a law that may be singular at the `rough` places."""

    period: float
    damping: float
    rough: tuple[float, ...]

    def rates(self, count: int) -> Array:
        """The first arguments s of the transform."""
        return self.damping + 2j * np.pi * np.arange(count + 1) / self.period


def _filter(count: int, phases: Array) -> Array:
    """Weights for the terms 1 ... count. With no phases, the plain sum."""
    weights = np.ones(count, complex)
    if phases.size:
        free = min(3 * count // 4, _MOST_WEIGHTED)
        w = np.outer(phases, _RAY).ravel()
        rows = np.vstack([w[:, None] ** np.arange(count - free + 1, count + 1), _RIDGE * np.eye(free)])
        tail = np.concatenate([w ** (count - free + 1) / (1 - w), np.zeros(free)])
        weights[-free:] = np.linalg.lstsq(rows, tail, rcond=1e-15)[0]
    return weights


def _summed(circle: Circle, values: Array, errors: Array, level: float, order: int, phases: Array) -> Array:
    """The sum, its truncation error and its noise, each for every column."""
    count = len(values) - 1
    s = circle.rates(count)
    factors = 2 * np.exp(s * level) / circle.period / np.where(s == 0, 1, s) ** (order + 1)
    factors[0] *= 0.5 if circle.damping else 0
    lengths = [count, count - 1, *(count - j * count // (4 * _EARLIER) for j in range(2, _EARLIER + 1))]
    filters = [np.concatenate([[1], _filter(n, phases), np.zeros(count - n)]) * factors for n in lengths]
    sums = np.array(filters) @ values
    changes = abs(sums[1:] - sums[0]).max(axis=0)
    if order == 0:  # the sums converge to the middle of a jump, and only their derivatives show it
        slopes = (np.array(filters) * s) @ values
        changes += abs(slopes[1:] - slopes[0]).max(axis=0) / abs(s[-1])
    return np.array([sums[0].real, _SAFETY * changes, abs(filters[0]) @ (errors + 1e-15 * abs(values))])


def series(
    transform: Transform, circle: Circle, levels: Sequence[float], order: int, offsets: Array
) -> list[list[Computed]]:
    """At each level y, the Fourier series of the mean of (y - A)₊ⁿ/n! for n = `order`, and -1 for δ(y - A).

    The `offsets` are added. Without damping, the constant term is left out. Raises
    Undecided if the series does not converge.
    """
    for count in _TERMS:
        values, errors = transform(circle.rates(count).tolist())
        rows = []
        for level in levels:
            phases = np.exp(2j * np.pi * (level - np.array(circle.rough)) / circle.period)
            # The plain sum is better if the law is smooth after all, so it is taken if it errs far less.
            runs = np.array([_summed(circle, values, errors, level, order, p) for p in (phases, phases[:0])])
            best = np.argmin(runs[:, 1] * [[1], [count]] + runs[:, 2], axis=0)
            rows.append(runs[best, :, np.arange(len(best))].T)
        sums, truncation, noise = np.moveaxis(np.array(rows), 1, 0)
        sums = sums + offsets
        size = np.maximum(abs(sums), abs(sums).max() / 100)
        if (truncation <= _AIM * size + 2 * _SAFETY * noise).all():
            break
    if (truncation > _USELESS * size + 2 * _SAFETY * noise).any():
        raise Undecided("the law of the total is too rough for the inversion of its transform")
    table: list[list[Computed]] = [[] for _ in levels]
    for i, j in product(*map(range, sums.shape)):
        table[i].append(Computed(float(sums[i, j]), float(truncation[i, j] + noise[i, j])))
    return table
