"""Finds where a tail of a law may be cut off, and bounds what the cut loses.

The mass beyond a distance is computed at distances that double. What lies beyond the last is extrapolated: as
a power of the distance, which errs on the safe side for any lighter tail, or as an exponential where the tail
is seen to fall that fast. If a function outgrows that, its mean may be infinite, and none is given. A heavy
tail that is hidden below the solver's error cannot be seen.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from derive.errors import Undecided
from derive.numerics.array_type import Array

# The means of the weights beyond a distance, and their errors. The first weight is 1.
Beyond = Callable[[float], tuple[Array, Array]]
Function = Callable[[Array], Array]

_VISIBLE, _CLEAR = 8, 1000  # times its error, for a mass to give a rate of decay, and a precise one
_NEGLIGIBLE = 2e-9  # of a mean
_USELESS = 1e-2  # of a mean: a remainder this large may as well be infinite
_DOUBLINGS, _MOST_STEPS = 4, 22  # after the doublings each step is a factor 4, which reaches 1e12
_BISECTIONS = 2  # of the last step, since a shorter range needs fewer points
_SLOWER, _SAFETY = 0.97, 2  # the decay is taken as a little slower than it was seen, and the rest is doubled
_FAR = np.exp(np.concatenate([np.linspace(0, 4, 400, endpoint=False), np.linspace(4, 200, 2000)]))


class _Sample(NamedTuple):
    distance: float
    mass: Array
    error: Array

    def visible(self, column: int = 0) -> bool:
        return bool(self.mass[column] > _VISIBLE * self.error[column] + 1e-14)


def cut_off(beyond: Beyond, start: float, functions: Sequence[tuple[int, Function]]) -> tuple[float, Array]:
    """A distance, and for each weight and function of the distance a bound on ∫ mass·|d function| beyond it.

    The search begins at `start`. Raises Undecided if the bounds do not become small.
    """

    def sample(distance: float) -> _Sample:
        mass, error = beyond(distance)
        return _Sample(distance, abs(mass), error)

    def lost(samples: list[_Sample]) -> Array:
        return np.array([_remainder(samples, column, function) for column, function in functions])

    def small(samples: list[_Sample], share: float) -> bool:
        sizes = np.array([_size(samples, column, function) for column, function in functions])
        noise = [_size(samples[-1:], column, function, errors=True) for column, function in functions]
        return bool((lost(samples) <= share * sizes + _VISIBLE * np.array(noise)).all())

    samples = [sample(start)]
    while not samples[0].visible() and len(samples) < _MOST_STEPS:
        samples.insert(0, sample(samples[0].distance / (2 if len(samples) <= _DOUBLINGS else 4)))
    if not samples[0].visible():
        return samples[0].distance, np.array([_size(samples, *pair, errors=True) for pair in functions])
    del samples[2:]
    while samples[-1].visible() and not small(samples, _NEGLIGIBLE) and len(samples) < _MOST_STEPS:
        if _settled(samples) and not np.isfinite(lost(samples)).all():
            break
        try:
            samples.append(sample(samples[-1].distance * (2 if len(samples) <= _DOUBLINGS else 4)))
        except Undecided:
            if not small(samples, _USELESS):
                raise
            break
    for _ in range(_BISECTIONS if not samples[-1].visible() else 0):
        shorter = [*samples[:-1], sample(float(np.sqrt(samples[-2].distance * samples[-1].distance)))]
        enough = small(shorter, _NEGLIGIBLE) or not shorter[-1].visible()
        samples = shorter if enough else [*shorter, samples[-1]]
    if not small(samples, _USELESS):
        raise Undecided("the tail of the law falls too slowly, and the mean may be infinite")
    return samples[-1].distance, lost(samples)


def _size(samples: list[_Sample], column: int, function: Function, *, errors: bool = False) -> float:
    """The order of magnitude of the mean, or of its error."""
    heights = abs(function(np.array([sample.distance for sample in samples])))
    masses = np.array([(sample.error if errors else sample.mass)[column] for sample in samples])
    return float((np.nan_to_num(heights, posinf=0) * masses).max())


def _drop(near: _Sample, far: _Sample, column: int) -> float:
    """The least by which the logarithm of the mass falls."""
    least, most = near.mass[column] - near.error[column], far.mass[column] + far.error[column]
    return float(np.log(least / max(most, 1e-300)))


def _exponents(samples: list[_Sample]) -> list[float]:
    """The power with which the chance falls, over each of the last steps on which it is visible."""
    seen = [sample for sample in samples if sample.visible()][-4:]
    return [_drop(a, b, 0) / np.log(b.distance / a.distance) for a, b in pairwise(seen)]


def _settled(samples: list[_Sample]) -> bool:
    """Whether the tail has become a power, so that going further shows nothing new."""
    exponents = _exponents(samples)
    return len(exponents) == 3 and np.ptp(exponents) < 0.01 * min(exponents) and min(exponents) > 0.05


def _exponential(samples: list[_Sample]) -> bool:
    """Whether the chance has been falling at a rate that does not slacken."""
    seen = [sample for sample in samples if sample.mass[0] > _CLEAR * sample.error[0] + 1e-14][-3:]
    rates = [_drop(a, b, 0) / (b.distance - a.distance) for a, b in pairwise(seen)]
    return len(rates) == 2 and rates[1] > _SLOWER * rates[0] > 0


def _remainder(samples: list[_Sample], column: int, function: Function) -> float:
    """A bound on what lies beyond the last sample, by extrapolation from the one before it."""
    if len(samples) < 2:
        return np.inf
    near, far = samples[-2:]
    stretch: Callable[[Any], Any] = (lambda distance: distance) if _exponential(samples) else np.log

    def decay(a: _Sample, b: _Sample) -> float:
        drop = min(_drop(a, b, j) for j in (0, column) if a.visible(j))
        return drop / (stretch(b.distance) - stretch(a.distance))

    # A mass that is lost in its error says little, and then the decay is taken from the step before.
    rate = max(
        decay(*pair) for pair in pairwise(samples[-2 if far.mass[0] > _CLEAR * far.error[0] else -3 :])
    )
    # A weight of both signs may have a small mean beyond one distance by chance.
    expected = near.mass[column] * np.exp(-rate * (stretch(far.distance) - stretch(near.distance)))
    mass, distances = max(far.mass[column] + far.error[column], expected), far.distance * _FAR
    falls = _SLOWER * rate * (stretch(distances) - stretch(far.distance))
    with np.errstate(all="ignore"):
        kept = falls < 600  # beyond that, the mass underflows
        terms = abs(np.diff(function(distances[kept]))) * np.exp(-falls[kept][:-1])
        total = terms.sum()
    converges = rate > 0 and np.isfinite(total) and terms[-len(terms) // 10 :].sum() <= 1e-3 * total
    return float(_SAFETY * mass * total) if converges else np.inf
