"""Random numbers, in blocks, from 64 xoshiro256++ generators that advance side by side."""

import hashlib
from functools import cached_property
from math import inf, sqrt

import numpy as np

from derive.errors import Undecided
from derive.laws.families import Array
from verify.simulation.compiler import kernel
from verify.simulation.elementary import cospi, log, sinpi

LANES = 64
BLOCK = 1 << 14  # doubles; a block and its scratch copy stay in the second-level cache


@kernel
def _fill_uniform(state: np.ndarray, out: Array) -> None:
    a, b, c, d = state[0], state[1], state[2], state[3]
    for start in range(0, len(out), LANES):
        row = out[start : start + LANES]
        for lane in range(len(row)):
            w, x, y, z = a[lane], b[lane], c[lane], d[lane]
            total = w + z
            word = ((total << np.uint64(23)) | (total >> np.uint64(41))) + w
            y ^= w
            z ^= x
            a[lane], b[lane], c[lane] = w ^ z, x ^ y, y ^ (x << np.uint64(17))
            d[lane] = (z << np.uint64(45)) | (z >> np.uint64(19))
            # Odd multiples of 2**-53: symmetric about 1/2, and never 0, 1/2 or 1.
            one_to_two = np.uint64((word >> np.uint64(12)) | np.uint64(0x3FF << 52)).view(np.float64)
            row[lane] = one_to_two - (1 - 2.0**-53)


@kernel
def _box_muller(first: Array, second: Array) -> None:
    for i in range(len(first)):
        radius, turn = sqrt(-2 * log(first[i])), 2 * second[i] - 1
        first[i], second[i] = radius * cospi(turn), radius * sinpi(turn)


@kernel
def _minus_log(values: Array) -> None:
    for i in range(len(values)):
        values[i] = -log(values[i])


class Stream:
    """The random numbers of one block of paths. The same key always gives the same numbers.

    `work` counts what was drawn. It stands in for time, so that sample sizes do not depend on the machine.
    """

    def __init__(self, *key: object, limit: float = inf) -> None:
        digest = hashlib.sha256(repr(key).encode()).digest()
        self._lanes, self._other = np.random.SeedSequence(int.from_bytes(digest, "little")).spawn(2)
        self._state = self._lanes.generate_state(4 * LANES, np.uint64).reshape(4, LANES)
        self.work, self._limit = 0, limit

    def charge(self, work: int) -> None:
        self.work += work
        if self.work > self._limit:
            raise Undecided("paths are too long to simulate at this effort")

    def uniform(self, count: int) -> Array:
        self.charge(count)
        out = np.empty(count)
        _fill_uniform(self._state, out)
        return out

    def normal(self, count: int) -> Array:
        half = (count + 1) // 2
        out = self.uniform(2 * half)
        _box_muller(out[:half], out[half:])
        return out[:count]

    def exponential(self, count: int) -> Array:
        out = self.uniform(count)
        _minus_log(out)
        return out

    @cached_property
    def generator(self) -> np.random.Generator:
        """For loops whose need of random numbers is not known ahead. Their callers charge for the work."""
        return np.random.default_rng(self._other)

    def gamma(self, shape: float, count: int) -> Array:
        self.charge(8 * count)
        return self.generator.standard_gamma(shape, count)
