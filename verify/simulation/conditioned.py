"""Observables of conditioned paths, by rejecting or weighting free paths."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from derive.errors import InputError
from derive.laws.law import JumpLaw
from derive.models.builtin import BROWNIAN, RESET_BRIDGE, TUMBLING, WALK
from derive.numerics.array_type import Array
from derive.parameters import NONNEGATIVE, ONE_BY_DEFAULT, POSITIVE, REAL, ZERO_BY_DEFAULT, Parameter
from verify.simulation import rejection_reference, walks
from verify.simulation.ball import bridge_top
from verify.simulation.observable import Observable, law_observable
from verify.simulation.rejection import collect
from verify.streams.jumps import draw_jumps
from verify.streams.stream import BLOCK, Stream

_OVERSAMPLING = 16  # proposals in a batch, for each path wanted; more would waste work on small samples


def _collect(size: int, attempt: Callable[[int], Array]) -> Array:
    return collect(size, min(BLOCK, _OVERSAMPLING * size), attempt)


def surviving_jump(stream: Stream, size: int, law: JumpLaw, *, n: int, start: float) -> Array:
    """The first jump of walks from `start` that stay at or above 0 for n steps."""

    def attempt(count: int) -> Array:
        jumps = draw_jumps(stream, law, count)
        jumps = jumps[start + jumps >= 0]
        return jumps[walks.survivors(stream, law, start + jumps, n - 1)]

    return _collect(size, attempt)


def pinned_position(
    stream: Stream, size: int, *, x0: float, t: float, t_f: float, D: float, area: float
) -> tuple[Array, Array]:
    """Free positions at time t, and weights that condition the path to end at 0 with the integral `area`.

    A weight is proportional to the joint density of that end point and area. Raises InputError unless t <
    t_f.
    """
    if t >= t_f:
        raise InputError(f"the time {t:g} does not lie inside a bridge that ends at {t_f:g}")
    x = x0 + sqrt(2 * D * t) * stream.normal(size)
    rest = t_f - t
    # Given its ends, a stretch of duration s has the area of the trapezoid, give or take a variance D s³/6.
    deficit = area - (x0 + x) * t / 2 - x * rest / 2
    return x, np.exp(-(x**2) / (4 * D * rest) - 3 * deficit**2 / (D * (t**3 + rest**3)))


def bridge_position(stream: Stream, size: int, *, t: float, t_f: float, D: float, x0: float) -> Array:
    """The position at time t of Brownian bridges from x0 to 0. Raises InputError unless t < t_f."""

    def attempt(count: int) -> Array:
        x = x0 + sqrt(2 * D * t) * stream.normal(count)
        return x[stream.exponential(count) * 4 * D * (t_f - t) > x**2]

    if t >= t_f:
        raise InputError(f"the time {t:g} does not lie inside a bridge that ends at {t_f:g}")
    return _collect(size, attempt)


def _reset_bridge(stream: Stream, size: int, R: float, a: float, width: float) -> Array:
    """Resetting paths with rate R and 2D = t_f = 1 that end within `width` of 0, simulated reset by reset.

    Each row holds a path's position at time a, and its maximum.
    """

    def attempt(count: int) -> Array:
        x, record = np.zeros(count), np.zeros((count, 2))
        for duration in (a, 1 - a):
            record[:, 0], going, left = x, np.arange(count), np.full(count, duration)
            while len(going):
                wait = np.minimum(stream.exponential(len(going)) / (R or 1e-300), left)
                end = x[going] + np.sqrt(wait) * stream.normal(len(going))
                record[going, 1] = np.maximum(record[going, 1], bridge_top(stream, x[going], end, wait))
                stream.charge(8 * len(going))
                x[going], going, left = end * (wait == left), going[wait < left], (left - wait)[wait < left]
        return record[np.abs(x) < width]

    return _collect(size, attempt)


_DIRECTION = Parameter(-1, 1, integer=True)
_TIMES = {"t": POSITIVE, "t_f": POSITIVE, "D": ONE_BY_DEFAULT, "x0": ZERO_BY_DEFAULT}
_RESETS = {"R": NONNEGATIVE, "width": POSITIVE}

WALK.attach(
    surviving_jump=law_observable(
        "the first jump of a walk from start that stays at or above 0 for n steps",
        {"n": Parameter(1, 1e9, integer=True), "start": Parameter(0, default=0)},
        surviving_jump,
        infinite_variance=walks.heavy,
    )
)
BROWNIAN.attach(
    bridge_position=Observable(
        "the position at time t of diffusion from x0 that is at 0 at t_f", _TIMES, bridge_position
    ),
    area_position=Observable(
        "its mean if the integral of the path is also fixed",
        {**_TIMES, "area": REAL},
        None,
        weighted=pinned_position,
    ),
)
TUMBLING.attach(
    first_tumble=Observable(
        "the time of the first tumble of a particle from start that is at 0 at t_f",
        {
            **{"t_f": POSITIVE, "gamma": Parameter(0, 1e3, strict=True, default=1), "v0": ONE_BY_DEFAULT},
            **{"start": ZERO_BY_DEFAULT, "sigma_0": _DIRECTION, "sigma_f": _DIRECTION},
        },
        lambda stream, size, **model: rejection_reference.tumbles(stream, size, **model)[:, 0],
    )
)
RESET_BRIDGE.attach(
    position=Observable(
        "the position at time a of resetting diffusion that ends within width of 0",
        {"a": Parameter(0, 1), **_RESETS},
        lambda stream, size, a, R, width: _reset_bridge(stream, size, R, a, width)[:, 0],
    ),
    maximum=Observable(
        "its highest point",
        _RESETS,
        lambda stream, size, R, width: _reset_bridge(stream, size, R, 0, width)[:, 1],
    ),
)
