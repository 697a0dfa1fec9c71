"""Finds where a tail of a law may be cut off, and what the cut loses.

The mass beyond a distance is computed at distances that double. What lies beyond the last is bounded by
extrapolation: as a power of the distance, which errs on the safe side for any lighter tail, or as an
exponential where the tail is seen to fall that fast. If the power settles quickly, the rest is computed with
it, and its last change gives the error. If a function outgrows the tail, its mean may be infinite, and none
is given. A heavy tail that is hidden below the solver's error cannot be seen.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from derive.errors import Undecided
from derive.numerics.array_type import Array
from derive.numerics.filon_quadrature import gauss_rule

# The means of the weights beyond a distance, and their errors. The first weight is 1.
Beyond = Callable[[float], tuple[Array, Array]]
Function = Callable[[Any], Array]  # of a number or an array

_VISIBLE, _CLEAR = 8, 1000  # times its error, for a mass to give a rate of decay, and a precise one
_LEAST_MASS = 1e-14
_NEGLIGIBLE, _EXTRAPOLATED = 2e-9, 1e-7  # of a mean: the aims for a bound, and for the error of a power law
_USELESS = 1e-2  # of a mean: a remainder this large may as well be infinite
_DOUBLINGS, _MOST_STEPS = 4, 22  # after the doublings each step is a factor 4, which reaches 1e12
_BISECTIONS = 2  # of the last step, since a shorter range needs fewer points
_SLOWER, _SAFETY = 0.97, 3  # the decay is taken as a little slower than it was seen, and an error is tripled
_SETTLING = 1.7  # the least factor by which the changes of a power shrink; a logarithm's shrink more slowly
# The logarithms of the distances over which a tail is extrapolated, in units of the last distance.
_FAR = np.concatenate([np.linspace(0, 4, 400, endpoint=False), np.linspace(4, 200, 2000)])


class Cut(NamedTuple):
    """A `distance`, and for each function ∫ mass·d(function) beyond it, with its error."""

    distance: float
    rests: Array
    errors: Array


class _Sample(NamedTuple):
    distance: float
    mass: Array
    error: Array

    def visible(self, column: int = 0, ratio: float = _VISIBLE) -> bool:
        return bool(abs(self.mass[column]) > ratio * self.error[column] + _LEAST_MASS)


def cut_off(beyond: Beyond, start: float, functions: Sequence[tuple[int, Function]]) -> Cut:
    """The cut for these functions of the distance, each of which goes with one weight.

    The search begins at `start`. Raises Undecided if the errors do not become small.
    """

    def sample(distance: float) -> _Sample:
        return _Sample(distance, *beyond(distance))

    def cut(samples: list[_Sample]) -> Cut:
        rests = (min(_bound(samples, *f), _power_law(samples, *f), key=lambda r: r[1]) for f in functions)
        return Cut(samples[-1].distance, *np.array(list(rests)).T)

    def small(samples: list[_Sample], share: float) -> bool:
        sizes = np.array([_size(samples, *pair) for pair in functions])
        noise = np.array([_size(samples[-1:], *pair, errors=True) for pair in functions])
        _, rests, errors = cut(samples)
        shares = np.where(rests != 0, max(share, _EXTRAPOLATED), share)
        return bool((errors <= shares * sizes + _VISIBLE * noise + _LEAST_MASS * (sizes == 0)).all())

    samples = [sample(start)]
    while not samples[0].visible() and len(samples) < _MOST_STEPS:
        samples.insert(0, sample(samples[0].distance / (2 if len(samples) <= _DOUBLINGS else 4)))
    if not samples[0].visible():
        errors = np.array([_size(samples, *pair, errors=True) for pair in functions])
        return Cut(samples[0].distance, 0 * errors, errors)
    del samples[2:]
    while samples[-1].visible() and not small(samples, _NEGLIGIBLE) and len(samples) < _MOST_STEPS:
        if _is_power(samples) and not np.isfinite(cut(samples).errors).all():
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
    # The errors of the masses may have made the last steps worse than useless.
    samples = min(
        (samples[:count] for count in range(len(samples), 0, -1)),
        key=lambda first: (cut(first).errors / [_size(samples, *pair) + 1e-300 for pair in functions]).max(),
    )
    if not small(samples, _USELESS):
        raise Undecided("the tail of the law falls too slowly, and the mean may be infinite")
    return cut(samples)


def _size(samples: list[_Sample], column: int, function: Function, *, errors: bool = False) -> float:
    """The order of magnitude of the mean, or of its error."""
    heights = abs(function(np.array([sample.distance for sample in samples])))
    masses = np.array([(sample.error if errors else sample.mass)[column] for sample in samples])
    return float((np.nan_to_num(heights, posinf=0) * abs(masses)).max())


def _drop(near: _Sample, far: _Sample, column: int) -> float:
    """The least by which the logarithm of the mass falls."""
    least, most = abs(near.mass[column]) - near.error[column], abs(far.mass[column]) + far.error[column]
    return float(np.log(least / max(most, 1e-300)))


def _powers(samples: list[_Sample], column: int = 0) -> Array:
    """The power with which the mass falls over each of the last three steps, if it is clear on all."""
    if len(samples) < 4 or not all(sample.visible(column, _CLEAR) for sample in samples[-4:]):
        return np.zeros(0)
    return np.array(
        [_drop(a, b, column) / np.log(b.distance / a.distance) for a, b in pairwise(samples[-4:])]
    )


def _is_power(samples: list[_Sample]) -> bool:
    """Whether the tail has become a power, so that going further shows nothing new."""
    powers = _powers(samples)
    return bool(powers.size and np.ptp(powers) < 0.01 * powers.min() and powers.min() > 0.05)


def _is_exponential(samples: list[_Sample]) -> bool:
    """Whether the chance has been falling at a rate that does not slacken."""
    seen = [sample for sample in samples if sample.visible(0, _CLEAR)][-3:]
    rates = [_drop(a, b, 0) / (b.distance - a.distance) for a, b in pairwise(seen)]
    return len(rates) == 2 and rates[1] > _SLOWER * rates[0] > 0


def _bound(samples: list[_Sample], column: int, function: Function) -> tuple[float, float]:
    """0, and a bound on what lies beyond the last sample."""
    if len(samples) < 2:
        return 0.0, np.inf
    near, far = samples[-2:]
    stretch: Callable[[Any], Any] = (lambda distance: distance) if _is_exponential(samples) else np.log

    def decay(a: _Sample, b: _Sample) -> float:
        drop = min(_drop(a, b, j) for j in (0, column) if a.visible(j))
        return drop / (stretch(b.distance) - stretch(a.distance))

    # A mass that is lost in its error says little, and then the decay is taken from the step before.
    rate = max(decay(*pair) for pair in pairwise(samples[-2 if far.visible(0, _CLEAR) else -3 :]))
    # A weight of both signs may have a small mean beyond one distance by chance.
    expected = abs(near.mass[column]) * np.exp(-rate * (stretch(far.distance) - stretch(near.distance)))
    mass, distances = max(abs(far.mass[column]) + far.error[column], expected), far.distance * np.exp(_FAR)
    falls = _SLOWER * rate * (stretch(distances) - stretch(far.distance))
    with np.errstate(all="ignore"):
        kept = falls < 600  # beyond that, the mass underflows
        terms = abs(np.diff(function(distances[kept]))) * np.exp(-falls[kept][:-1])
        total = terms.sum()
    converges = rate > 0 and np.isfinite(total) and terms[-len(terms) // 10 :].sum() <= 1e-3 * total
    return 0.0, float(_SAFETY * mass * total) if converges else np.inf


def _power_law(samples: list[_Sample], column: int, function: Function) -> tuple[float, float]:
    """What lies beyond the last sample if the mass goes on as a power, and the error of that."""
    powers, far = _powers(samples, column), samples[-1]
    if not (powers.size and _is_power(samples) and np.isfinite(_bound(samples, column, function)[1])):
        return 0.0, np.inf
    blur = 2 * far.error[column] / abs(far.mass[column]) + _LEAST_MASS
    earlier, last = abs(np.diff(powers))
    if last > earlier / _SETTLING + 2 * blur:
        return 0.0, np.inf
    logs, weights = (part.ravel() for part in gauss_rule(_FAR[::20]))
    with np.errstate(all="ignore"):
        rise = function(far.distance * np.exp(logs)) - function(np.array(far.distance))
        change = max(last, earlier / 16) + blur
        rest, other = (
            far.mass[column] * (rise * p * np.exp(-p * logs)) @ weights
            for p in (powers[-1], powers[-1] - change)
        )
    error = _SAFETY * abs(rest - other) + blur * abs(rest)
    return (float(rest), float(error)) if np.isfinite(error) else (0.0, np.inf)
