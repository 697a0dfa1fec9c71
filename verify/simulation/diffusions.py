"""Brownian motion with traps or resets, free of time-step bias by the Brownian bridge correction.

Between two grid points a and b, a path is a Brownian bridge whose free step has the variance s. Its extremes
and local times can be drawn exactly from one unit exponential variate e. It reaches a level c if (c - a)(c -
b) < s·e/2, and its local time at c exceeds l if (|a - c| + |b - c| + l)² - (b - a)² < 2s·e. This handles one
barrier at a time, so steps are so short that touching two has a chance below exp(-20).

A kernel takes one of the `normals` and one row of exponential `waits` for each step. It writes path after
path to `out`, from index `done` on, until these are used up, and returns the new `done`. The unfinished path
is saved in `state`, since dropping it would favour short paths.
"""

from collections.abc import Callable
from math import ceil, floor, sqrt
from typing import Any

import numpy as np

from derive.models.builtin import BREAKDOWN, CONTROL, RESETTING, TRAPS
from derive.numerics.array_type import Array
from derive.parameters import NONNEGATIVE, ONE_BY_DEFAULT, POSITIVE, REAL, ZERO_BY_DEFAULT, Parameter
from verify.simulation.observable import Observable
from verify.streams.compiler import kernel
from verify.streams.stream import BLOCK, Stream

# These keep a step from touching two barriers. Shorter steps would only cost time.
_STEPS_PER_CROSSING = 100  # in the time L²/D that diffusion takes between barriers a distance L apart
_LAP_STEP = 0.0025  # that rule for L = 1/2, the distance from a trap to an integer
_BASE_RATE, _RATE_PER_DRIFT = 400, 40  # of steps of random length on [0, 1]; a drift needs shorter ones


def _run(loop: Callable[..., int], stream: Stream, shape: tuple[int, ...], waits: int, *model: Any) -> Array:
    """Feeds the kernel `loop` until it has filled an array of this shape. A step takes `waits` variates."""
    out, state, done = np.zeros(shape), np.zeros(4), 0
    while done < len(out):
        normals = stream.normal(BLOCK // 4)
        exponentials = stream.exponential(waits * len(normals)).reshape(-1, waits)
        done = loop(normals, exponentials, state, out, done, *model)
        stream.charge(2 * len(normals))
    return out


@kernel
def _among_traps(
    normals: Array, waits: Array, state: Array, out: Array, done: int, W: float, t: float, keep_dead: bool
) -> int:
    """Positions at time t, with traps at the half-integers and D = 1. Dead particles give nan or no entry."""
    steps = ceil(_STEPS_PER_CROSSING * t)
    variance = 2 * t / steps
    spread = sqrt(variance)
    x, made = state[0], state[1]
    for i in range(len(normals)):
        y = x + spread * normals[i]
        trap = floor((x + y) / 2) + 0.5
        # The trap kills once the local time there passes an exponential threshold of mean 2/W.
        detour = abs(x - trap) + abs(y - trap) + 2 * waits[i, 0] / W
        dead = detour * detour - (y - x) ** 2 < 2 * variance * waits[i, 1]
        x, made = y, made + 1
        if dead or made == steps:
            if keep_dead or not dead:
                out[done] = np.nan if dead else x
                done += 1
                if done == len(out):
                    break
            x, made = 0.0, 0.0
    state[0], state[1] = x, made
    return done


def trap_survival(stream: Stream, size: int, *, W: float, t: float) -> Array:
    """1 for a particle from 0 that is alive at time t, among traps of strength W at the half-integers."""
    return np.isfinite(_run(_among_traps, stream, (size,), 2, W, t, True)).astype(float)


def trap_spread(stream: Stream, size: int, *, W: float, t: float) -> Array:
    """x² at time t, for `size` particles that have survived the traps. Dead ones are replaced."""
    return _run(_among_traps, stream, (size,), 2, W, t, False) ** 2


@kernel
def _count_laps(normals: Array, waits: Array, state: Array, out: Array, done: int, W: float, s: float) -> int:
    """The last integer that the particle has touched by an exponential time of rate s; nan if it has died."""
    x, left, lap = state[0], state[1], state[2]
    for i in range(len(normals)):
        if left == 0:
            x, left, lap = 0.0, waits[i, 2] / s, 0.0
        step = min(left, _LAP_STEP)
        y = x + sqrt(2 * step) * normals[i]
        place = floor(x + y + 0.5) / 2  # the nearest trap or integer
        at_trap = place != floor(place)
        detour = abs(x - place) + abs(y - place) + (2 * waits[i, 0] / W if at_trap else 0.0)
        touched = detour * detour - (y - x) ** 2 < 4 * step * waits[i, 1]
        x, left = y, left - step
        if touched:
            lap, left = (np.nan, 0.0) if at_trap else (place, left)
        if left == 0:
            out[done] = lap
            done += 1
            if done == len(out):
                break
    state[0], state[1], state[2] = x, left, lap
    return done


def winding(stream: Stream, size: int, *, W: float, s: float, k: int) -> Array:
    """1 for a particle that is alive at an exponential time of rate s, with the winding number k.

    The line is seen as a ring of length 1 with one trap, so the winding number is the last integer touched.
    """
    return (_run(_count_laps, stream, (size,), 3, W, s) == k).astype(float)


def laps_power(stream: Stream, size: int, *, W: float, s: float, power: int) -> Array:
    """The winding number at an exponential time of rate s, raised to `power`; 0 for a dead particle."""
    laps = _run(_count_laps, stream, (size,), 3, W, s)
    return np.where(np.isnan(laps), 0, laps**power)


@kernel
def _until_found(
    normals: Array, waits: Array, state: Array, out: Array, done: int, r: float, scale: float
) -> int:
    """Each step spans one reset interval, in which diffusion would take scale/Z² to arrive, with Z normal."""
    for i in range(len(normals)):
        found, reset = scale / normals[i] ** 2, waits[i, 0] / r
        out[done] += min(found, reset)
        done += found < reset
        if done == len(out):
            break
    return done


def first_passage_time(stream: Stream, size: int, *, r: float, M: float, D: float) -> Array:
    """The time that diffusion from 0, with resets to 0 at rate r, takes to reach M. It needs no grid."""
    return _run(_until_found, stream, (size,), 1, r, M * M / (2 * D))


@kernel
def _under_policy(
    normals: Array, waits: Array, state: Array, out: Array, done: int, start: float, boundary: float, v: float
) -> int:
    """Discounting at rate 1 is simulated by stopping at an exponential time, and taking the reward there."""
    x, left = state[0], state[1]
    for i in range(len(normals)):
        if left == 0:
            x, left = (start if abs(start) < boundary else 0.0), waits[i, 1]
            out[done] = 0.0 if abs(start) < boundary else -v
        step = min(left, boundary * boundary / _STEPS_PER_CROSSING)
        y = x + sqrt(2 * step) * normals[i]
        edge = boundary if x + y > 0 else -boundary
        if (edge - x) * (edge - y) < step * waits[i, 0]:
            # After the reset the path goes on from 0 with the increments it would have had anyway.
            y -= edge
            out[done] -= v
        x, left = y, left - step
        if left == 0:
            out[done] -= x * x
            done += 1
            if done == len(out):
                break
    state[0], state[1] = x, left
    return done


def policy_payoff(stream: Stream, size: int, *, x: float, boundary: float, v: float) -> Array:
    """Values whose mean is the discounted payoff from x of resetting to 0 whenever |x| reaches `boundary`.

    The reward per unit time is -x², a reset costs v, and both D and the discount rate are 1.
    """
    return _run(_under_policy, stream, (size,), 2, x, boundary, v)


@kernel
def _until_breakdown(normals: Array, waits: Array, state: Array, out: Array, done: int, drift: float) -> int:
    """The duration and the integral of x for runs from 0, where the path is reflected, until it reaches 1.

    The path is observed at Poisson times, so that sums over them estimate time integrals without bias.
    """
    rate = _BASE_RATE + _RATE_PER_DRIFT * abs(drift)
    x = state[0]
    for i in range(len(normals)):
        step = waits[i, 0] / rate
        y = x + drift * step + sqrt(2 * step) * normals[i]
        if x + y < 1:
            y -= min(0.0, (x + y - sqrt((y - x) ** 2 + 4 * step * waits[i, 1])) / 2)
        elif (1 - x) * (1 - y) < step * waits[i, 1]:
            x, done = 0.0, done + 1
            if done == len(out):
                break
            continue
        x = y
        out[done, 0] += 1 / rate
        out[done, 1] += x / rate
    state[0] = x
    return done


def _rate(stream: Stream, size: int, Pe: float, of_area: float, of_breakdown: float) -> tuple[Array, Array]:
    """Values and weights for the long-run rate of a reward, by the renewal-reward theorem.

    A run earns `of_area` times its integral of x, plus `of_breakdown`, and is weighted by its duration.
    """
    duration, area = _run(_until_breakdown, stream, (size, 2), 2, 2 * Pe).T
    # A run may end before it is first observed. Its breakdown still counts.
    duration = np.maximum(duration, 1e-30)
    return (of_area * area + of_breakdown) / duration, duration


_TRAPS = {"W": POSITIVE, "t": Parameter(0, 1e6, strict=True)}

TRAPS.attach(
    survival=Observable("1 if the particle is alive at time t", _TRAPS, trap_survival, "indicator"),
    squared_position=Observable("x² at time t, of a particle that is alive", _TRAPS, trap_spread),
    winding=Observable(
        "1 if, at an exponential time of rate s, it is alive and has made k laps in all",
        {"W": POSITIVE, "s": POSITIVE, "k": Parameter(integer=True)},
        winding,
        "indicator",
    ),
    laps=Observable(
        "a power of that number of laps, or 0 if it has died",
        {"W": POSITIVE, "s": POSITIVE, "power": Parameter(0, 8, integer=True)},
        laps_power,
    ),
)
RESETTING.attach(
    first_passage_time=Observable(
        "time to reach M under resetting at rate r",
        {"r": POSITIVE, "M": POSITIVE, "D": ONE_BY_DEFAULT},
        first_passage_time,
    )
)
CONTROL.attach(
    payoff=Observable(
        "discounted reward -x², less v for each reset at ±boundary",
        {"x": ZERO_BY_DEFAULT, "boundary": POSITIVE, "v": NONNEGATIVE},
        policy_payoff,
    )
)
BREAKDOWN.attach(
    payoff=Observable(
        "time average of the position, less C for each breakdown",
        {"Pe": REAL, "C": NONNEGATIVE},
        None,
        weighted=lambda stream, size, Pe, C: _rate(stream, size, Pe, 1, -C),
    ),
    rate=Observable(
        "breakdowns per unit time",
        {"Pe": REAL},
        None,
        weighted=lambda stream, size, Pe: _rate(stream, size, Pe, 0, 1),
    ),
)
