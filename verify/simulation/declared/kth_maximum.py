"""Tracks the k-th greatest value along a path: the root of a min-heap of the k greatest."""

from math import inf, nan

from derive.numerics.array_type import Array
from verify.simulation.declared.tracker_calls import READ, RESET
from verify.simulation.heaps import replace_least

HIGHEST_RANK = 1000
_RANK = HIGHEST_RANK  # the heap comes first in the memory, and then k
DOUBLES = _RANK + 1


def track(action: int, memory: Array, arguments: Array, state: Array) -> float:
    """The tracker of (value, k). Equal values count separately, and k is that of the path's first point."""
    if action == RESET:
        rank = arguments[1]
        if 1 <= rank <= HIGHEST_RANK and rank == int(rank):
            memory[_RANK] = rank
            for place in range(int(rank)):
                memory[place] = -inf
        else:
            memory[0] = nan  # no value exceeds it, so it stays
    if action != READ and arguments[0] > memory[0]:
        replace_least(memory, int(memory[_RANK]), arguments[0])
    return memory[0]
