"""Survival, mean maxima and their gains for a walk on a lattice, at any n, with ties as they fall.

Up to some thousands of steps the chances are summed directly, by `lattice_paths`. Beyond that they come from
the Wiener-Hopf factorisation, by `lattice_sizes`.
"""

from collections.abc import Callable
from fractions import Fraction
from math import fsum, sqrt

from derive.errors import InputError, Undecided
from derive.laws.lattices import Lattice
from derive.solvers import lattice_paths as paths
from derive.solvers.lattice_sizes import (
    EPSILON,
    LargeSizes,
    large_bridge,
    large_gain,
    large_maximum,
    large_survival,
    start_site,
)
from derive.solvers.route import Computed

_CUT_TAIL = 1e-22  # more than the chance of a tail that was cut, times the length of its jumps


def against_drift(lattice: Lattice) -> Lattice:
    """The lattice, mirrored if its mean is positive. That takes only mean·n from the mean maximum."""
    return lattice.mirrored if lattice.mean > 0 else lattice


def _least_error(lattice: Lattice) -> float:
    """The absolute error that a step may add."""
    return paths.UNDERFLOW if lattice.whole else _CUT_TAIL


def _summed(lattice: Lattice, n: int, value: float) -> Computed:
    """The result of a direct sum over n steps, with its error."""
    relative = (EPSILON + lattice.accuracy) * (n + len(lattice.chances))
    return Computed(float(value), float(value) * relative + n * _least_error(lattice))


def _beyond(lattice: Lattice, large: Callable[[], LargeSizes], n: int, stored: bool = False) -> Computed:
    """The value at a large n, in sites. An error says how far the direct sum reaches."""
    try:
        return large().at(n)
    except Undecided as error:
        longest = paths.reach(lattice, stored=stored)
        raise type(error)(f"exact values for this law end at {longest} steps, since {error}") from None


def _in_spans(lattice: Lattice, sites: Computed) -> Computed:
    return Computed(sites.value / lattice.period, sites.error / lattice.period)


def _rounded_up(n: int) -> int:
    """The power of 2 up to which a direct sum runs, so that nearby sizes share it."""
    return 1 << max(n - 1, 0).bit_length()


def maximum(lattice: Lattice, n: int) -> Computed:
    """The mean of the highest of x₀ ... xₙ, in spans."""
    down, growth = against_drift(lattice), float(n * max(lattice.mean, Fraction()))
    if not lattice.two_sided:
        found = _summed(lattice, n, 0)
    elif n <= paths.reach(down):
        found = _summed(down, n, fsum(paths.gains(down, _rounded_up(n))[: n + 1]))
    else:
        found = _in_spans(down, _beyond(down, lambda: large_maximum(down), n))
    spread = n * sqrt(lattice.variance) * bool(growth)
    return Computed(found.value + growth, found.error + EPSILON * growth + lattice.accuracy * spread)


def excess_gain(lattice: Lattice, n: int) -> Computed:
    """The mean of the part of xₙ that lies against the drift, over n, in spans."""
    if not (down := against_drift(lattice)).two_sided:
        return _summed(lattice, n, 0)
    if n <= paths.reach(down):
        return _summed(down, n, paths.gains(down, _rounded_up(n))[n])
    return _in_spans(down, _beyond(down, lambda: large_gain(down), n))


def survival(lattice: Lattice, n: int, start: Fraction, strict: bool) -> Computed:
    """The chance that n steps from `start`, in spans, all end at or above 0; if `strict`, above it."""
    if min(lattice.sites) >= 0:  # only a first step onto 0 can end the walk
        stuck = lattice.sites.get(0, 0) if strict and n and not start else 0
        return Computed(
            float(1 - stuck), (EPSILON + lattice.accuracy) * bool(stuck) + n * _least_error(lattice)
        )
    if n <= paths.reach(lattice):
        return _summed(lattice, n, paths.passages(lattice, start, strict, _rounded_up(n))[1][n])
    return _beyond(lattice, lambda: large_survival(lattice, start_site(lattice, start, strict)), n)


def bridge_maximum(lattice: Lattice, n: int) -> Computed:
    """The mean maximum of a bridge of n steps, in spans. Raises InputError if there is no such bridge."""
    if n % lattice.period:
        raise InputError(f"this walk is back at 0 only after a multiple of {lattice.period} steps, not {n}")
    if n > paths.reach(lattice, stored=True):
        return _in_spans(lattice, _beyond(lattice, lambda: large_bridge(lattice), n, stored=True))
    if (found := paths.bridge_maximum(lattice, n)) is None:
        raise InputError(f"this walk cannot be back at 0 after {n} step{'s' * (n > 1)}")
    return _summed(lattice, 2 * n, found)
