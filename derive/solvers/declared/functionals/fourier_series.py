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
from functools import lru_cache

import numpy as np

from derive.numerics.array_type import Array
from derive.solvers.route import Computed

Transform = Callable[[Sequence[complex]], tuple[Array, Array]]  # values and errors, with a row for each s

DAMPING = 21  # times the period, so that what wraps round is 1e-9 of its size
_TERMS = 8, 12, 16, 20, 24, 28, 32, 40, 48, 64, 96, 128
_EARLIER = 4  # shorter sums that measure the error: down to three quarters of the terms, and the last one
_MOST_WEIGHTED = 32  # last terms whose weights differ from 1; more only add to the rounding error
# A ridge keeps the weights from amplifying the errors of the transform, and leaves a bias of its own size.
# The larger one pays if those errors exceed _NOISY, unless damping amplifies the bias too.
_RIDGE, _NOISY_RIDGE, _NOISY = 1e-9, 1e-8, 2e-10
_RAY = (1 + np.cos(np.pi * (np.arange(64) + 0.5) / 64)) / 2
_AIM, _USELESS = 3e-8, 1e-3  # relative to the value, or to a hundredth of the largest
_PATIENCE, _GAIN = 48, 10  # from so many terms on, doubling them must cut the error by this factor
_SAFETY, _UNSETTLED = 3, 10  # the second for sums that have not converged, as beside a small atom
# The radians that the last term must turn between a level and a rough place, for the error to be measurable,
# and for it to be small. No terms are added for the sake of a level that is hopeless.
_RESOLVED, _HOPEFUL = 1.5, 6


@dataclass(frozen=True)
class Circle:
    """A `period` and a rate of `damping`, for a law that may be singular at the `rough` places."""

    period: float
    damping: float
    rough: tuple[float, ...]

    def rates(self, count: int) -> Array:
        """The first arguments s of the transform."""
        return self.damping + 2j * np.pi * np.arange(count + 1) / self.period


@lru_cache(maxsize=1024)
def _filter(count: int, phases: tuple[complex, ...], ridge: float) -> Array:
    """Weights for the terms 1 ... count. With no phases, the plain sum."""
    weights = np.ones(count, complex)
    if phases:
        free = min(3 * count // 4, _MOST_WEIGHTED)
        w = np.outer(phases, _RAY).ravel()
        rows = np.vstack([w[:, None] ** np.arange(count - free + 1, count + 1), ridge * np.eye(free)])
        tail = np.concatenate([w ** (count - free + 1) / (1 - w), np.zeros(free)])
        weights[-free:] = np.linalg.lstsq(rows, tail, rcond=1e-15)[0]
    return weights


def _summed(circle: Circle, values: Array, errors: Array, level: float, order: int, phases: Array) -> Array:
    """The sum, its truncation error and its noise, each for every column."""
    count = len(values) - 1
    s = circle.rates(count)
    factors = 2 * np.exp(s * level) / circle.period / np.where(s == 0, 1, s) ** (order + 1)
    factors[0] *= 0.5 if circle.damping else 0
    ridge = _NOISY_RIDGE if errors.max() > _NOISY * abs(values).max() and not circle.damping else _RIDGE
    lengths = [count, count - 1, *(count - j * count // (4 * _EARLIER) for j in range(2, _EARLIER + 1))]
    filters = [
        np.concatenate([[1], _filter(n, tuple(phases), ridge), np.zeros(count - n)]) * factors
        for n in lengths
    ]
    sums = np.array(filters) @ values
    changes = abs(sums[1:] - sums[0]).max(axis=0)
    if order == 0:  # the sums converge to the middle of a jump, and only their derivatives show it
        slopes = (np.array(filters) * s) @ values
        changes += abs(slopes[1:] - slopes[0]).max(axis=0) / abs(s[-1])
    return np.array([sums[0].real, _SAFETY * changes, abs(filters[0]) @ (errors + 1e-15 * abs(values))])


def series(
    transform: Transform, circle: Circle, levels: Sequence[float], order: int, offsets: Array, most: int
) -> list[list[Computed]]:
    """At each level y, the Fourier series of the mean of (y - A)₊ⁿ/n! for n = `order`, and -1 for δ(y - A).

    The `offsets` are added. Without damping, the constant term is left out. At `most` so many terms are
    taken, and where they do not converge the error is infinite.
    """
    phases = np.exp(2j * np.pi * np.subtract.outer(levels, circle.rough) / circle.period)
    nearest = abs(np.angle(phases)).min(axis=1, initial=np.pi)[:, None]
    hopeful = nearest * most >= _HOPEFUL
    history: dict[int, Array] = {}
    for count in (count for count in _TERMS if count <= most):
        values, errors = transform(circle.rates(count).tolist())
        rows = []
        for level, turns in zip(levels, phases, strict=True):
            # The plain sum is better if the law is smooth after all, so it is taken if it errs far less.
            runs = np.array([_summed(circle, values, errors, level, order, p) for p in (turns, turns[:0])])
            runs[0, 1] = np.where(
                abs(np.angle(turns)).min(initial=np.pi) * count < _RESOLVED, np.inf, runs[0, 1]
            )
            runs[1, 1] *= count
            best = np.argmin(runs[:, 1] + runs[:, 2], axis=0)
            rows.append(runs[best, :, np.arange(len(best))].T)
        sums, truncation, noise = np.moveaxis(np.array(rows), 1, 0)
        sums = sums + offsets
        size = np.maximum(abs(sums), abs(sums).max() / 100)
        converged = truncation <= _AIM * size + noise
        history[count] = truncation
        stalled = count >= _PATIENCE and truncation * _GAIN > history.get(count // 2, np.inf)
        if (converged | stalled | (~hopeful & hopeful.any())).all():
            break
    rough = np.where(truncation < _USELESS * size, _UNSETTLED * truncation, np.inf)
    error = noise + np.where(converged, truncation, rough)
    return [list(map(Computed, *rows)) for rows in zip(sums.tolist(), error.tolist(), strict=True)]
