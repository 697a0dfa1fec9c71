"""Keeps a kernel's tapes filled with variates from a stream."""

from collections.abc import Callable
from math import prod

import numpy as np

from derive.numerics.array_type import Array

_SHORTEST, _LONGEST = 1 << 10, 1 << 15  # a tape doubles as it is used up, while it stays in the cache
_LINE = 8  # doubles in a cache line
_ROUNDS = 8  # of all groups of lanes, that the longest tape serves at least


def aligned(shape: tuple[int, ...]) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    memory = np.zeros(prod(shape) + _LINE)
    return memory[-memory.ctypes.data // 8 % _LINE :][: prod(shape)].reshape(shape)


class Feed:
    """A tape, of which a round of the kernel reads at most `needed`, and the indices of its registers."""

    def __init__(self, fill: Callable[[Array], None], needed: int, cursor: int, last: int) -> None:
        self._fill, self._needed, self._cursor, self._last = fill, needed, cursor, last
        self._memory = aligned((max(_LONGEST, _ROUNDS * needed),))
        self._address, self._length = self._memory.ctypes.data, 0

    def top_up(self, registers: memoryview) -> None:
        """Draws a fresh block if too little is left. The rest of the old one was never seen."""
        if not self._length or registers[self._cursor] > registers[self._last]:
            self._length = min(len(self._memory), max(2 * self._length, _SHORTEST, 2 * self._needed))
            self._fill(self._memory[: self._length])
            registers[self._cursor] = self._address
            registers[self._last] = self._address + 8 * (self._length - self._needed)
