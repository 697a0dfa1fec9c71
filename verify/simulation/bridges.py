"""Bridges, made from free walks of n - 1 steps and the jump that closes them.

Weighting a walk by the density f of its closing jump gives the bridge's law, with no propagator involved.
For the mean maximum that weight alone has a heavy tail, so two symmetries of the jumps are used as well.
Any of them could have been the closing one, so the weight is shared out in proportion to 1 + η²; and any
could have come first, so the maximum is averaged over the n rotations of the path. Weight times maximum is
then bounded for every law.
"""

import numpy as np

from derive.laws.families import Array
from derive.laws.law import JumpLaw
from derive.parameters import Parameter
from verify.simulation.observable import Observable
from verify.simulation.stream import BLOCK, Stream
from verify.simulation.walks import accumulate, jump_blocks


def _unclosed(stream: Stream, size: int, law: JumpLaw, n: int) -> tuple[Array, Array, Array, Array]:
    """After n - 1 steps: the position, the maximum, the sum of positions and the sum of squared jumps."""
    end, top, area, squares = np.zeros((4, size))
    for walks, _, block in jump_blocks(stream, size, law, n - 1):
        squares[walks] += np.einsum("ij,ij->j", block, block)
        accumulate(block, end[walks])
        np.maximum(top[walks], block.max(axis=0), out=top[walks])
        area[walks] += block.sum(axis=0)
    stream.charge(size * 16 * (n > 1))
    return end, top, area, squares


def _density_bound(law: JumpLaw) -> float:
    grid = np.concatenate([[0, 1], np.geomspace(1e-3, 100, 4000)])
    peaks = (
        p.floats[3] / p.floats[1] * p.family.pdf(p.floats[0], grid).max()
        for p in law.components
        if p.family.pdf
    )
    return 1.001 * sum(peaks)


def maximum(stream: Stream, size: int, law: JumpLaw, *, n: int) -> Array:
    """Exact, by keeping each walk with a chance proportional to the density of its closing jump."""
    if n == 1:
        return np.zeros(size)
    bound, kept, count = _density_bound(law), [], 0
    while count < size:
        end, top, _, _ = _unclosed(stream, min(4 * size, BLOCK), law, n)
        kept.append(top[stream.uniform(len(top)) * bound < law.pdf(-end)])
        count += len(kept[-1])
    return np.concatenate(kept)[:size]


def weighted_maximum(stream: Stream, size: int, law: JumpLaw, *, n: int) -> tuple[Array, Array]:
    if n == 1:
        return np.zeros(size), np.ones(size)
    end, top, area, squares = _unclosed(stream, size, law, n)
    unit = max(part.floats[1] for part in law.components) ** 2
    share = (unit + end**2) / (n * unit + squares + end**2)
    return top - area / n, law.pdf(-end) * share * n


OBSERVABLES = {
    "bridge.maximum": Observable(
        "the highest point of a walk conditioned on xₙ = 0",
        {"n": Parameter(1, 1e12, integer=True)},
        maximum,
        uses_law=True,
        weighted=weighted_maximum,
    )
}
