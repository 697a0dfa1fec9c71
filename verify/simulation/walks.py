"""Observables of a free walk x₀ = 0, xₘ = xₘ₋₁ + ηₘ. Many walks advance together, a block at a time."""

from collections.abc import Iterator

import numpy as np

from derive.errors import NotApplicable
from derive.laws.law import JumpLaw, need_bounded_density
from derive.models.builtin import WALK
from derive.numerics.array_type import Array
from derive.parameters import REAL, Parameter
from verify.simulation.observable import law_observable
from verify.streams.compiler import inlined, kernel
from verify.streams.jumps import draw_jumps
from verify.streams.stream import BLOCK, Stream

_ROWS = 32  # few enough walks advance together that this many of their steps fit in `BLOCK`
_UNROLL = 8  # steps that `_running_maximum` takes while a walk's state is in registers
_BLOCK = 8 * BLOCK  # jumps drawn at once; with fewer, the overhead of Python shows
_MOST_LOG_JUMP = 60  # past exp(60) times the cap, a jump's weighted gain is constant, and could overflow


def jump_blocks(stream: Stream, size: int, law: JumpLaw, n: int) -> Iterator[tuple[slice, int, Array]]:
    """The jumps of `size` walks of n steps, in blocks with a row for each step and a column for each walk.

    Each item is the slice of walks concerned, the number of steps that they have made so far, and the block.
    """
    width = min(size, BLOCK // max(1, min(n, _ROWS)))
    for first in range(0, size, width):
        count, rows = min(width, size - first), _BLOCK // width
        for done in range(0, n, rows):
            steps = min(rows, n - done)
            jumps = draw_jumps(stream, law, steps * count).reshape(steps, count)
            yield slice(first, first + count), done, jumps


@kernel
def accumulate(block: Array, position: Array) -> Array:
    """Turns a block of jumps into positions in place, starting from `position`, which it advances."""
    for step in range(block.shape[0]):
        row = block[step]
        for walk in range(len(row)):
            position[walk] += row[walk]
            row[walk] = position[walk]
    return block


def position(stream: Stream, size: int, law: JumpLaw, *, n: int) -> Array:
    """xₙ, summed jump by jump even where its law is known."""
    end = np.zeros(size)
    for walks, _, block in jump_blocks(stream, size, law, n):
        end[walks] += block.sum(axis=0)
    return end


@kernel
def _running_maximum(block: Array, position: Array, top: Array) -> None:
    """Advances `position` and its maximum `top` through a block of jumps.

    The loop over steps is unrolled, which saves loads and stores. It indexes the block directly, since a
    slice would cost a reference count.
    """
    whole = len(block) // _UNROLL * _UNROLL
    for first in range(0, whole, _UNROLL):
        for walk in range(len(top)):
            x, high = position[walk], top[walk]
            for step in range(_UNROLL):
                x += block[np.uint64(first + step), np.uint64(walk)]
                high = _larger(high, x)
            position[walk], top[walk] = x, high
    for row in block[whole:]:
        for walk in range(len(top)):
            position[walk] += row[walk]
            top[walk] = _larger(top[walk], position[walk])


@inlined
def _larger(a: float, b: float) -> float:
    """The larger of a and b in one instruction, unlike `max`. A nan in b is kept, so an overflow shows."""
    return a if a > b else b


def maximum(stream: Stream, size: int, law: JumpLaw, *, n: int) -> Array:
    """The highest of x₀ ... xₙ, which is never negative."""
    position, top = np.zeros((2, size))
    for walks, _, block in jump_blocks(stream, size, law, n):
        _running_maximum(block, position[walks], top[walks])
    return top


@kernel
def _add_gains(block: Array, cap: float, extra: Array, weight: Array, depth: Array, total: Array) -> None:
    """Adds each step's rise of the maximum to `total`: up to `cap` from the jump, beyond from `extra`."""
    for step in range(block.shape[0]):
        row = block[step]
        for walk in range(len(row)):
            below = depth[walk]
            total[walk] += max(min(row[walk], cap) - below, 0.0)
            total[walk] += weight[walk] * max(extra[walk] - max(below, cap), 0.0)
            depth[walk] = max(below - row[walk], 0.0)


def importance_sampled_maximum(stream: Stream, size: int, law: JumpLaw, *, n: int) -> tuple[Array, Array]:
    """Values with the mean of the maximum, which are bounded even if the maximum has infinite variance.

    This importance sampler is our own. A jump η from a depth D below the maximum raises it by (η - D)⁺. The
    part of that beyond a cap is taken from an extra jump instead, drawn from a fatter Pareto tail and
    multiplied by the likelihood ratio. The cap is about the largest of n jumps. The returned weights are all
    1. Raises NotApplicable if the mean is infinite.
    """
    if not heavy(law) or not n:
        return maximum(stream, size, law, n=n), np.ones(size)
    if (index := law.tail_index - 1) <= 0:
        raise NotApplicable(f"the mean maximum is infinite for {law}")
    cap = 2 * max(part.width for part in law.components) * n ** (1 / law.tail_index)
    extra = cap * np.exp(np.minimum(stream.exponential(size) / index, _MOST_LOG_JUMP))
    weight = law.pdf(extra) * extra * (extra / cap) ** index / index
    depth, total = np.zeros((2, size))
    stream.charge(16 * size)
    for walks, _, block in jump_blocks(stream, size, law, n):
        _add_gains(block, cap, extra[walks], weight[walks], depth[walks], total[walks])
    return total, np.ones(size)


def density(stream: Stream, size: int, law: JumpLaw, *, n: int, x: float) -> Array:
    """f(x - xₙ₋₁), whose mean is the density of xₙ at x. Unlike a histogram, it has no binning bias."""
    need_bounded_density(law)
    stream.charge(8 * size)
    return law.pdf(x - position(stream, size, law, n=n - 1))


def product(stream: Stream, size: int, law: JumpLaw, *, m: int, n: int) -> Array:
    """xₘ·xₙ along one walk, whose mean is the two-time correlation. m and n may come in either order."""
    earlier = position(stream, size, law, n=min(m, n))
    return earlier * (earlier + position(stream, size, law, n=abs(n - m)))


@kernel
def _keep_survivors(jumps: Array, where: Array, alive: np.ndarray, kept: int, first: int) -> int:
    """Moves one walk by each row of jumps, from walk number `first` on, and drops those that go below 0.

    Survivors are packed into `where` and `alive` after the `kept` earlier ones. Returns their new number.
    """
    place = np.uint64(kept)
    for row in range(np.uint64(len(jumps))):
        walk = np.uint64(first) + row
        x = low = where[walk]
        for step in range(np.uint64(jumps.shape[1])):
            x += jumps[row, step]
            low = min(low, x)
        where[place], alive[place] = x, alive[walk]
        place += np.uint64(low >= 0)
    return int(place)


def survivors(stream: Stream, law: JumpLaw, where: Array, n: int) -> np.ndarray:
    """The indices of the walks from `where` that stay at or above 0 for n steps. It overwrites `where`."""
    alive, count, done = np.arange(len(where)), len(where), 0
    # Most walks die early, so the dead are dropped each time the number of steps has grown by half.
    while done < n and count:
        steps, kept = min(done // 2 + 1, n - done, _BLOCK), 0
        for first in range(0, count, rows := _BLOCK // steps):
            jumps = draw_jumps(stream, law, min(rows, count - first) * steps).reshape(-1, steps)
            kept = _keep_survivors(jumps, where, alive, kept, first)
        stream.charge(count)
        count, done = kept, done + steps
    return alive[:count]


def survival(stream: Stream, size: int, law: JumpLaw, *, n: int, x0: float, spread: float) -> Array:
    """1 for a walk that stays at or above 0, from x0 plus an exponential variable of mean `spread`."""
    where, survived = np.full(size, x0), np.zeros(size)
    survived[survivors(stream, law, where + spread * stream.exponential(size) if spread else where, n)] = 1
    return survived


def occupation_time(stream: Stream, size: int, law: JumpLaw, *, n: int) -> Array:
    """How many of x₁ ... xₙ are strictly positive."""
    end, count = np.zeros((2, size))
    for walks, _, block in jump_blocks(stream, size, law, n):
        count[walks] += (accumulate(block, end[walks]) > 0).sum(axis=0)
    return count


@kernel
def _track_maximum(block: Array, done: int, depth: Array, when: Array) -> None:
    # It tracks the depth below the maximum, since after a huge jump the position would round small ones away.
    for step in range(block.shape[0]):
        row = block[step]
        for walk in range(len(row)):
            below = depth[walk] - row[walk]
            when[walk] = done + step + 1 if below < 0 else when[walk]
            depth[walk] = max(below, 0.0)


def time_of_maximum(stream: Stream, size: int, law: JumpLaw, *, n: int) -> Array:
    """The step, from 0 to n, at which the maximum is reached. Of equal maxima, the first counts."""
    depth, when = np.zeros((2, size))
    for walks, done, block in jump_blocks(stream, size, law, n):
        _track_maximum(block, done, depth[walks], when[walks])
    return when


def heavy(law: JumpLaw) -> bool:
    """Whether the tails are so heavy that a jump has infinite variance."""
    return law.tail_index <= 2


MOST_STEPS = 1e9  # no level of effort has the budget for a useful sample of longer walks
STEPS = {"n": Parameter(0, MOST_STEPS, integer=True)}
START = {"x0": Parameter(0, default=0), "spread": Parameter(0, default=0)}

WALK.attach(
    position=law_observable("the last position", STEPS, position, infinite_variance=heavy),
    density=law_observable(
        "the density of a last jump that ends at x; its mean is the propagator",
        {"n": Parameter(1, MOST_STEPS, integer=True), "x": REAL},
        density,
    ),
    product=law_observable(
        "the product of the positions after m and n steps",
        {"m": STEPS["n"], **STEPS},
        product,
        infinite_variance=lambda law: law.tail_index <= 4,
    ),
    maximum=law_observable(
        "the highest of x₀ ... xₙ",
        STEPS,
        maximum,
        weighted=importance_sampled_maximum,
        infinite_variance=heavy,
    ),
    survival=law_observable(
        "1 if the walk stays at or above 0, from x0 plus an exponential variable of mean spread",
        STEPS | START,
        survival,
        "indicator",
    ),
    occupation_time=law_observable("how many of x₁ ... xₙ are above 0", STEPS, occupation_time, "integer"),
    time_of_maximum=law_observable(
        "the first step, from 0, at which the maximum is reached", STEPS, time_of_maximum, "integer"
    ),
)
