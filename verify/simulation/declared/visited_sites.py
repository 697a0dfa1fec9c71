"""Tracks the number of distinct sites of a path, in a hash table with linear probing.

The table holds a 64-bit fingerprint of each site, a quarter of the size of its coordinates. Two sites with
one fingerprint count as one. If fingerprints behave as random words, the chance of that in a path of n sites
is n**2/2**65: 3e-14 for a thousand sites, and 3e-8 for the most that fit.

Sites are equal only if their coordinates are. Steps of 0.1 do not add up exactly, and so make no lattice.
"""

from math import nan

import numpy as np
from numba import uint64

from derive.numerics.array_type import Array
from verify.simulation.declared.tracker_calls import READ, RESET
from verify.streams.compiler import internal

MOST_SITES = 1 << 20
_FEWEST_SLOTS, _MOST_SLOTS = 32, 2 * MOST_SITES  # a table is at most half full, which keeps searches short
# The memory starts with these two numbers. A table of n slots fills places n to 2n - 1, so that it does not
# overlap the one that replaces it. A slot holds the bits of a fingerprint, or 0 if it is empty.
_COUNT, _SLOTS = range(2)
DOUBLES = 2 * _MOST_SLOTS


@internal
def _bits(value: float) -> int:
    return uint64(np.float64(value).view(np.uint64))


@internal
def _fingerprint(site: Array) -> int:
    """The sum of a hash of each coordinate, which is never 0. The hash is SplitMix64's output function."""
    total = uint64(0)
    for axis in range(4):
        word = _bits(site[axis] + 0.0)  # adding 0.0 turns -0.0 into 0.0
        word += uint64(axis + 1) * uint64(0x9E3779B97F4A7C15)
        word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
        total += word ^ (word >> uint64(31))
    return total if total else uint64(1)


@internal
def _add(memory: Array, slots: int, fingerprint: int) -> bool:
    """Puts a fingerprint into the table of this many slots, and says whether it is new."""
    slot = np.int64(fingerprint >> uint64(32))
    while True:
        place = slots + (slot & (slots - 1))
        held = _bits(memory[place])
        if held == fingerprint or not held:
            memory[place] = np.uint64(fingerprint).view(np.float64)
            return not held
        slot += 1


@internal
def _open_table(memory: Array, slots: int) -> None:
    memory[_SLOTS] = slots
    for place in range(slots, 2 * slots):
        memory[place] = 0.0


def track(action: int, memory: Array, arguments: Array, state: Array) -> float:
    """The tracker of four coordinates."""
    if action == RESET:
        # The last path is the best guess at the size of this one, and a good guess saves the doublings.
        slots = _FEWEST_SLOTS
        while slots < 4 * memory[_COUNT] and slots < _MOST_SLOTS:
            slots *= 2
        _open_table(memory, slots)
        memory[_COUNT] = 0.0
    if action != READ and memory[_COUNT] <= MOST_SITES:
        slots = int(memory[_SLOTS])
        memory[_COUNT] += _add(memory, slots, _fingerprint(arguments))
        if 2 * memory[_COUNT] > slots and slots < _MOST_SLOTS:
            _open_table(memory, 2 * slots)
            for place in range(slots, 2 * slots):
                held = _bits(memory[place])
                if held:
                    _add(memory, 2 * slots, held)
    return memory[_COUNT] if memory[_COUNT] <= MOST_SITES else nan
