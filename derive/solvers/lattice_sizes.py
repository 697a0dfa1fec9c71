"""Survival, mean maxima and their gains for a lattice walk at large n, at a cost that does not grow with n.

They are coefficients of the generating functions of `lattice_roots`, and are tested against the direct sums
of `lattice_paths`, with which they share no theory but Kac's formula. The mismatch at a size that both reach
is part of the error at every larger size.

A law that is almost periodic has singularities which the contour misses, and which may still matter wherever
the direct sum reaches. Then the generating function itself is compared with the direct sum, and those
singularities are allowed for by the rate at which they decay.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from math import ceil, exp, floor, fsum, inf, log, sqrt
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from derive.errors import OutOfReach
from derive.laws.lattices import TIE, Lattice
from derive.numerics.balls import workprec
from derive.solvers import lattice_paths as paths
from derive.solvers import lattice_roots as roots
from derive.solvers.lattice_coefficients import SERIES_BITS, Coefficients, Ratio, Sequence
from derive.solvers.lattice_roots import Roots
from derive.solvers.route import Computed

_NODES = 24, 20  # on the parabola, in the two runs; either gives more digits than a double holds
EPSILON = 3e-16  # the rounding that one step of a direct sum may add
_MATCH = 1e-11  # a relative mismatch of the two methods that is only the rounding of the direct sum
# They are first compared after so many periods, where the parabola clears the next singularity, or steps.
_FIRST_PERIODS, _FIRST_STEPS = 32, 256
_E_FOLDS = 40  # of an exponential decay, after which it is below rounding
_NEAR_JUMPS = 4  # a start is brought within so many longest jumps of 0 for that, so that the walk gets there


class Comparison(NamedTuple):
    """Relative mismatches with a direct sum up to size n: of the coefficients there, and of the function."""

    coefficients: Callable[[int], float]
    function: Callable[[int], float]


@dataclass(frozen=True)
class LargeSizes:
    """A quantity at large n: constant + exp(-αn)·sequence(n), with lengths in sites.

    The direct sum of the `comparison` reaches up to the size `longest`.
    """

    lattice: Lattice
    constant: arb
    sequence: Sequence
    comparison: Comparison
    longest: int
    decays: bool = True  # whether the factor exp(-αn) is there

    def __post_init__(self) -> None:
        roots.kernel(self.lattice)  # refuses a lattice whose roots are out of reach

    @cached_property
    def rate(self) -> arb:
        """α, to `SERIES_BITS`."""
        with workprec(2 * SERIES_BITS):
            return roots.kernel(self.lattice).rate if self.decays else arb(0)

    @cached_property
    def _coefficient_mismatch(self) -> tuple[float, int]:
        """The least mismatch of the coefficients that is within reach, and its size."""
        period = self.lattice.period
        if (last := (self.longest + 1) // period - 1) < _FIRST_PERIODS:
            raise OutOfReach("the direct sum cannot reach a size that would test the generating function")
        count = min(max(_FIRST_PERIODS, _FIRST_STEPS // period), last)
        hopeless = self.lattice.mixing_rate * self.longest < -log(_MATCH)
        while (
            (found := self.comparison.coefficients(count * period)) > _MATCH and count < last and not hopeless
        ):
            count = min(4 * count, last)
        return found, count * period

    @cached_property
    def mismatch(self) -> tuple[float, int]:
        """The relative mismatch with the direct sum that no missed singularity explains, and its size."""
        found, size = self._coefficient_mismatch
        if min(found, self._missed(size)) > _MATCH:
            return self.comparison.function(size), size
        return found, size

    def _missed(self, n: int) -> float:
        """A generous estimate of what the missed singularities add at size n, relative to the rest."""
        return len(self.lattice.chances) * n * exp(-self.lattice.mixing_rate * n)

    @property
    def settled(self) -> float:
        """A size from which the missed singularities are far below rounding."""
        rate = self.lattice.mixing_rate
        return max(self.longest, 2 * (_E_FOLDS + log(1 + len(self.lattice.chances) / rate)) / rate)

    def at(self, n: int) -> Computed:
        """The value at an n beyond the reach of the direct sum."""
        lattice, rest = self.lattice, n % self.lattice.period
        with workprec(SERIES_BITS):
            decay = (-self.rate * n).exp()
            runs = [float(decay * self.sequence.values(n - rest, nodes)[rest]) for nodes in _NODES]
        if not abs(runs[0] - runs[1]) < max(1, abs(runs[0]) / 10) < inf:
            raise OutOfReach("the contour integral fails for a start that the drift has only just made up")
        found, size = self._coefficient_mismatch
        missed = self._missed(n) if found > _MATCH or n < size else 0
        # An error in the chances acts as a drift would; in a rate of decay it is multiplied by n.
        sensitivity = sqrt(n) + n * sqrt(self.rate) if lattice.mean else 1
        relative = EPSILON + self.mismatch[0] + missed + lattice.accuracy * sensitivity
        varying = Computed.from_runs(*runs, rounding=relative)
        fixed = abs(float(self.constant)) * (EPSILON + lattice.accuracy * max(1, 1 / (lattice.drift or 1)))
        return Computed(float(self.constant) + varying.value, varying.error + fixed + paths.UNDERFLOW)


def _distance(found: list[arb], direct: list[float]) -> float:
    return float(np.max(np.abs(np.array(found, float) - direct)) / np.max(np.abs(direct)))


def _limit(lattice: Lattice, function: Callable[[Roots], acb]) -> arb:
    """The function at s = 1, for a walk with a drift."""
    with workprec(4 * SERIES_BITS):
        equation = roots.kernel(lattice)
        return function(equation.roots(acb(equation.rate.sqrt().mid()))).real.mid()


def _partial_sums(increments: Coefficients, limit: arb, sign: int = 1) -> Coefficients:
    """`sign` times the partial sums of the increments less their `limit`, which removes the pole at s = 1."""
    return replace(increments, function=lambda at: sign * (increments.function(at) - limit) / (1 - at.s))


def _at_real_s(lattice: Lattice, function: Callable[[Roots], acb], rate: float) -> arb:
    """The function at s = exp(α - rate)."""
    with workprec(4 * SERIES_BITS):
        return function(roots.kernel(lattice).roots(acb(arb(rate).sqrt().mid()))).real.mid()


def _comparison(increments: Coefficients, limit: arb, direct: Callable[[int], list[float]]) -> Comparison:
    """Compares with the tilted `direct` sum: the increments, which test the decaying part, and their sums."""
    lattice = increments.lattice

    def coefficients(n: int) -> float:
        steps = np.array(direct(n + lattice.period - 1))
        with np.errstate(under="ignore"):
            decay = np.exp(-lattice.tilted[1] * np.arange(len(steps)))
            sums = np.cumsum(steps * decay)[n:]
        rest = _partial_sums(increments, limit).values(n, _NODES[0])
        totals = [limit + float(factor) * value for factor, value in zip(decay[n:], rest, strict=True)]
        return max(_distance(increments.values(n, _NODES[0]), list(steps[n:])), _distance(totals, list(sums)))

    def function(n: int) -> float:
        total = fsum(step * exp(-_E_FOLDS * m / n) for m, step in enumerate(direct(n)))
        return _distance([_at_real_s(lattice, increments.function, _E_FOLDS / n)], [total])

    return Comparison(coefficients, function)


@lru_cache(maxsize=16)
def large_maximum(lattice: Lattice) -> LargeSizes:
    """The mean maximum, for a mean that is not positive."""
    increments = Coefficients(lattice, roots.gains)
    limit = _limit(lattice, roots.gains) if lattice.mean else arb(0)
    compare = _comparison(
        increments, limit, lambda n: [g * lattice.period for g in paths.gains(lattice, n, "tilted")]
    )
    return LargeSizes(lattice, limit, _partial_sums(increments, limit), compare, paths.reach(lattice))


@lru_cache(maxsize=16)
def large_gain(lattice: Lattice, delay: int = 0) -> LargeSizes:
    """What step n - `delay` adds to the mean maximum, for a mean that is not positive."""
    delayed = Coefficients(lattice, lambda at: at.s**delay * roots.gains(at), sqrt(delay))
    return replace(large_maximum(lattice), constant=arb(0), sequence=delayed)


def start_site(lattice: Lattice, start: Fraction, strict: bool) -> int:
    """The site from which staying at or above 0 is the same event; -1 for strictly above 0, from 0."""
    sites = start * lattice.period
    return ceil(sites - TIE) - 1 if strict else floor(sites + TIE)


@lru_cache(maxsize=16)
def large_survival(lattice: Lattice, site: int) -> LargeSizes:
    """The chance to stay at or above 0, from a `start_site`."""

    def ruin(site: int) -> tuple[Coefficients, arb]:
        function = partial(roots.passage, site=site)
        limit = _limit(lattice, function) if lattice.mean > 0 else arb(1)
        return Coefficients(lattice, function, 1 + abs(site) / lattice.period), limit

    near = min(site, _NEAR_JUMPS * max(map(abs, lattice.sites)))
    direct = partial(paths.passages, lattice, Fraction(max(near, 0), lattice.period), near < 0)
    compare = _comparison(*ruin(near), lambda n: direct(n, "tilted")[0])
    increments, limit = ruin(site)
    with workprec(2 * SERIES_BITS):
        forever = 1 - limit
    return LargeSizes(lattice, forever, _partial_sums(increments, limit, -1), compare, paths.reach(lattice))


@lru_cache(maxsize=16)
def large_bridge(lattice: Lattice) -> LargeSizes:
    """The mean maximum of a bridge, at multiples of the period."""
    ratio = Ratio(*(Coefficients(lattice, f, periodic=True) for f in (roots.bridge_maxima, roots.returns)))

    def coefficients(n: int) -> float:
        return _distance(ratio.values(n, _NODES[0]), [paths.bridge_maximum(lattice, n) * lattice.period])

    def function(n: int) -> float:
        last, returns, maxima = (
            min(n, _FIRST_PERIODS * max(lattice.period, 2)),
            1.0,
            0.0,
        )  # each size is a sum of its own
        for m in range(lattice.period, last + 1, lattice.period):
            weight = paths.chance_at(lattice, m, Fraction(), "tilted") * exp(-_E_FOLDS * m / last)
            returns += weight
            maxima += weight * (paths.bridge_maximum(lattice, m) or 0) * lattice.period
        above, below = (
            _at_real_s(lattice, part.function, _E_FOLDS / last) for part in (ratio.above, ratio.below)
        )
        return _distance([above / below], [maxima / returns])

    longest = paths.reach(lattice, stored=True)
    return LargeSizes(lattice, arb(0), ratio, Comparison(coefficients, function), longest, decays=False)
