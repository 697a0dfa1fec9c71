"""Observables of a free walk x₀ = 0, xₘ = xₘ₋₁ + ηₘ. Many walks advance together, a block at a time."""

from collections.abc import Iterator

import numpy as np

from derive.errors import InputError
from derive.laws.families import Array
from derive.laws.law import JumpLaw
from derive.parameters import POSITIVE, ZERO_BY_DEFAULT, Parameter
from verify.simulation.compiler import kernel
from verify.simulation.jumps import draw_jumps
from verify.simulation.observable import Observable
from verify.simulation.stream import BLOCK, Stream

_ROWS = 32


def jump_blocks(stream: Stream, size: int, law: JumpLaw, n: int) -> Iterator[tuple[slice, int, Array]]:
    """Which walks, how many steps they have made, and their next jumps: a row a step, a column a walk."""
    width = min(size, BLOCK // max(1, min(n, _ROWS)))
    for first in range(0, size, width):
        count, rows = min(width, size - first), BLOCK // width
        for done in range(0, n, rows):
            steps = min(rows, n - done)
            yield (
                slice(first, first + count),
                done,
                draw_jumps(stream, law, steps * count).reshape(steps, count),
            )


@kernel
def accumulate(block: Array, position: Array) -> Array:
    """Turns jumps into positions, in place."""
    for step in range(block.shape[0]):
        row = block[step]
        for walk in range(len(row)):
            position[walk] += row[walk]
            row[walk] = position[walk]
    return block


def _positions(stream: Stream, size: int, law: JumpLaw, n: int) -> Iterator[tuple[slice, Array]]:
    position = np.zeros(size)
    for walks, _, block in jump_blocks(stream, size, law, n):
        yield walks, accumulate(block, position[walks])


def position(stream: Stream, size: int, law: JumpLaw, *, n: int) -> Array:
    end = np.zeros(size)
    for walks, _, block in jump_blocks(stream, size, law, n):
        end[walks] += block.sum(axis=0)
    return end


def maximum(stream: Stream, size: int, law: JumpLaw, *, n: int) -> Array:
    top = np.zeros(size)
    for walks, block in _positions(stream, size, law, n):
        np.maximum(top[walks], block.max(axis=0), out=top[walks])
    return top


def survival(stream: Stream, size: int, law: JumpLaw, *, n: int, x0: float) -> Array:
    alive, where, done = np.arange(size), np.full(size, x0), 0
    # Most walks die early, so the dead are dropped each time the number of steps has doubled.
    while done < n and len(alive):
        steps, low = min(max(done, 2), n - done), where.copy()
        for walks, _, block in jump_blocks(stream, len(alive), law, steps):
            np.minimum(low[walks], accumulate(block, where[walks]).min(axis=0), out=low[walks])
        stream.charge(4 * len(alive))
        alive, where, done = alive[low >= 0], where[low >= 0], done + steps
    survived = np.zeros(size)
    survived[alive] = 1
    return survived


def occupation_time(stream: Stream, size: int, law: JumpLaw, *, n: int) -> Array:
    count = np.zeros(size)
    for walks, block in _positions(stream, size, law, n):
        count[walks] += (block > 0).sum(axis=0)
    return count


@kernel
def _track_maximum(block: Array, done: int, depth: Array, when: Array) -> None:
    # The depth below the maximum keeps small jumps that the position would lose after a giant one.
    for step in range(block.shape[0]):
        row = block[step]
        for walk in range(len(row)):
            below = depth[walk] - row[walk]
            when[walk] = done + step + 1 if below < 0 else when[walk]
            depth[walk] = max(below, 0.0)


def time_of_maximum(stream: Stream, size: int, law: JumpLaw, *, n: int) -> Array:
    depth, when = np.zeros((2, size))
    for walks, done, block in jump_blocks(stream, size, law, n):
        _track_maximum(block, done, depth[walks], when[walks])
    return when


def misses(stream: Stream, size: int, law: JumpLaw, *, n: int, width: float, centre: float) -> Array:
    nearest = np.full(size, np.inf)
    for walks, block in _positions(stream, size, law, n):
        block -= centre
        np.minimum(nearest[walks], np.abs(block, out=block).min(axis=0), out=nearest[walks])
    return (nearest >= width / 2).astype(float)


@kernel
def _accumulate_rows(block: Array, position: Array) -> Array:
    for walk in range(block.shape[0]):
        x = position[walk]
        for step in range(block.shape[1]):
            x += block[walk, step]
            block[walk, step] = x
        position[walk] = x
    return block


def _highest(values: Array, count: int) -> Array:
    return np.partition(values, -count, axis=1)[:, -count:] if values.shape[1] > count else values


def _extremes(stream: Stream, size: int, law: JumpLaw, n: int, count: int) -> Iterator[tuple[Array, Array]]:
    """For groups of walks, the `count` highest of x₁ ... xₙ and of -x₁ ... -xₙ, in descending order."""
    width = max(1, BLOCK // n)
    for first in range(0, size, width):
        walks = min(width, size - first)
        where, top, bottom = np.zeros(walks), np.empty((walks, 0)), np.empty((walks, 0))
        for done in range(0, n, BLOCK):
            steps = min(BLOCK, n - done)
            block = _accumulate_rows(draw_jumps(stream, law, walks * steps).reshape(walks, steps), where)
            top = _highest(np.hstack([top, block]), count)
            bottom = _highest(np.hstack([bottom, -block]), count)
        stream.charge(walks * (n + 16 * count))
        yield np.sort(top)[:, ::-1], np.sort(bottom)[:, ::-1]


def gap(stream: Stream, size: int, law: JumpLaw, *, n: int, k: int) -> Array:
    if k >= n:
        raise InputError(f"a walk of {n} steps has no gap number {k}")
    return np.concatenate([top[:, k - 1] - top[:, k] for top, _ in _extremes(stream, size, law, n, k + 1)])


def gaps(stream: Stream, size: int, law: JumpLaw, *, n: int, k: int, exponent: float) -> Array:
    if 2 * k > n:
        raise InputError(f"a walk of {n} steps has no gap number {2 * k - 1}")
    factor = np.arange(k, 2 * k) ** exponent
    groups = (ends[: 1 + law.symmetric] for ends in _extremes(stream, size, law, n, 2 * k))
    return np.vstack([np.hstack([-np.diff(end[:, k - 1 :]) * factor for end in ends]) for ends in groups])


def _heavy(law: JumpLaw) -> bool:
    return law.tail_index <= 2


STEPS = {"n": Parameter(0, 1e12, integer=True)}
_RANK = {**STEPS, "k": Parameter(1, 1e5, integer=True)}

OBSERVABLES = {
    "walk.position": Observable(
        "the last position", STEPS, position, uses_law=True, infinite_variance=_heavy
    ),
    "walk.maximum": Observable(
        "the highest of x₀ ... xₙ", STEPS, maximum, uses_law=True, infinite_variance=_heavy
    ),
    "walk.survival": Observable(
        "1 if the walk from x0 stays at or above 0",
        {**STEPS, "x0": Parameter(0, default=0)},
        survival,
        "indicator",
        uses_law=True,
    ),
    "walk.occupation_time": Observable(
        "how many of x₁ ... xₙ are above 0", STEPS, occupation_time, "integer", uses_law=True
    ),
    "walk.time_of_maximum": Observable(
        "the first step, from 0, at which the maximum is reached",
        STEPS,
        time_of_maximum,
        "integer",
        uses_law=True,
    ),
    "walk.misses": Observable(
        "1 if none of x₁ ... xₙ lands in the interval of this width and centre",
        {**STEPS, "width": POSITIVE, "centre": ZERO_BY_DEFAULT},
        misses,
        "indicator",
        uses_law=True,
    ),
    "walk.gap": Observable(
        "the k-th highest of x₁ ... xₙ less the next", _RANK, gap, uses_law=True, infinite_variance=_heavy
    ),
    "walk.gaps": Observable(
        "gaps number j = k ... 2k - 1, each times j**exponent; from both ends if the law is symmetric",
        {**_RANK, "exponent": ZERO_BY_DEFAULT},
        gaps,
        uses_law=True,
        infinite_variance=_heavy,
    ),
}
