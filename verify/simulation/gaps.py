"""Order statistics of a walk, and the gaps between them. A heap holds the top positions, never the path."""

from collections.abc import Iterator

import numpy as np

from derive.errors import InputError
from derive.laws.law import JumpLaw
from derive.models.builtin import WALK
from derive.numerics.array_type import Array
from derive.parameters import POSITIVE, ZERO_BY_DEFAULT, Parameter
from verify.simulation.heaps import replace_least
from verify.simulation.observable import law_observable
from verify.simulation.walks import STEPS, heavy
from verify.streams.compiler import kernel
from verify.streams.jumps import draw_jumps
from verify.streams.stream import BLOCK, Stream


@kernel
def _keep_extremes(block: Array, position: Array, heaps: Array) -> None:
    """Each row of jumps moves one walk, whose two heaps keep the highest values of x and of -x."""
    for walk in range(block.shape[0]):
        row, x = block[walk], position[walk]
        high, low, highest, lowest = -np.inf, np.inf, 0, 0
        for step in range(len(row)):
            x += row[step]
            row[step] = x
            if x > high:
                high, highest = x, step
            if x < low:
                low, lowest = x, step
        position[walk] = x
        for end in range(2):
            heap, sign, peak = heaps[end, walk], 1.0 - 2 * end, lowest if end else highest
            # Going outward from the peak fills the heap with high values early, so that few enter it later.
            for offset in range(max(peak + 1, len(row) - peak)):
                if offset <= peak and sign * row[peak - offset] > heap[0]:
                    replace_least(heap, len(heap), sign * row[peak - offset])
                if peak + offset + 1 < len(row) and sign * row[peak + offset + 1] > heap[0]:
                    replace_least(heap, len(heap), sign * row[peak + offset + 1])


def _extremes(stream: Stream, size: int, law: JumpLaw, n: int, count: int) -> Iterator[Array]:
    """For groups of walks, the `count` highest of x₁ ... xₙ and of -x₁ ... -xₙ, in descending order."""
    width = max(1, BLOCK // n)
    for first in range(0, size, width):
        walks = min(width, size - first)
        position, heaps = np.zeros(walks), np.full((2, walks, count), -np.inf)
        for done in range(0, n, BLOCK):
            steps = min(BLOCK, n - done)
            _keep_extremes(draw_jumps(stream, law, walks * steps).reshape(walks, steps), position, heaps)
        stream.charge(walks * (n + 60 * count))
        yield np.sort(heaps)[..., ::-1]


def gap(stream: Stream, size: int, law: JumpLaw, *, n: int, k: int) -> Array:
    """The k-th highest of x₁ ... xₙ less the (k + 1)-th. Raises InputError unless k < n."""
    if k >= n:
        raise InputError(f"a walk of {n} steps has no gap number {k}")
    return np.concatenate([top[:, k - 1] - top[:, k] for top, _ in _extremes(stream, size, law, n, k + 1)])


def kth_maximum(stream: Stream, size: int, law: JumpLaw, *, n: int, k: int) -> Array:
    """The k-th highest of x₀ ... xₙ: unlike in the gaps, x₀ counts. Raises InputError if k > n + 1."""
    if k > n + 1:
        raise InputError(f"a walk of {n} steps has no maximum number {k}")
    if not n:
        return np.zeros(size)
    tops = np.concatenate([top for top, _ in _extremes(stream, size, law, n, k)])
    return np.sort(np.pad(tops, ((0, 0), (1, 0))))[:, -k]


def first_gap_exceeds(stream: Stream, size: int, law: JumpLaw, *, n: int, Delta: float) -> Array:
    """1 if the two highest of x₁ ... xₙ are more than Delta apart, and else 0."""
    return (gap(stream, size, law, n=n, k=1) > Delta).astype(float)


def gaps(stream: Stream, size: int, law: JumpLaw, *, n: int, k: int, exponent: float) -> Array:
    """A row for each walk, of its gaps number j = k ... 2k - 1, each times j**exponent.

    For a symmetric law, the gaps counted from the minimum have the same law, and double the row. Raises
    InputError if 2k > n.
    """
    if 2 * k > n:
        raise InputError(f"a walk of {n} steps has no gap number {2 * k - 1}")
    factor = np.arange(k, 2 * k) ** exponent
    groups = (ends[: 1 + law.symmetric] for ends in _extremes(stream, size, law, n, 2 * k))
    return np.vstack([np.hstack([-np.diff(end[:, k - 1 :]) * factor for end in ends]) for ends in groups])


_RANK = {**STEPS, "k": Parameter(1, 1e5, integer=True)}

WALK.attach(
    kth_maximum=law_observable("the k-th highest of x₀ ... xₙ", _RANK, kth_maximum, infinite_variance=heavy),
    first_gap_exceeds=law_observable(
        "1 if the two highest of x₁ ... xₙ are more than Delta apart",
        {**STEPS, "Delta": POSITIVE},
        first_gap_exceeds,
        "indicator",
    ),
    gap=law_observable("the k-th highest of x₁ ... xₙ less the next", _RANK, gap, infinite_variance=heavy),
    gaps=law_observable(
        "gaps number j = k ... 2k - 1, each times j**exponent; from both ends if the law is symmetric",
        {**_RANK, "exponent": ZERO_BY_DEFAULT},
        gaps,
        infinite_variance=heavy,
    ),
)
