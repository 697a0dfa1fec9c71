"""The xoshiro256++ generator of random 64-bit words, laid out for vector instructions.

It needs only additions, shifts and exclusive ors, so 64 independent copies ("lanes") can advance together.
One more lane serves draws that are needed singly. It is not fit for cryptography. See Blackman and Vigna,
"Scrambled linear pseudorandom number generators", ACM Trans. Math. Softw. 47(4), 2021.

A state is a flat array of four rows of `WIDTH` words, with a column for each lane. Indices are unsigned,
since numba tests whether a signed one is negative, and that test keeps a loop from being vectorised.
"""

import numpy as np
from numba import uint64

from derive.numerics.array_type import Array
from verify.streams.compiler import inlined, kernel

LANES = 64  # changing this changes every random number
WIDTH = LANES + 8  # holds the extra lane, and keeps each row a whole number of 64-byte cache lines
ROUND = 4 * LANES  # words that are made at once
CHUNK = 4 * ROUND  # words that stay in the first-level cache while they are turned into draws


@inlined
def advance(w: int, x: int, y: int, z: int) -> tuple[int, int, int, int, int]:
    """One step of xoshiro256++: the output word, followed by the four words of the next state."""
    total = w + z
    word = ((total << uint64(23)) | (total >> uint64(41))) + w
    y ^= w
    z ^= x
    return word, w ^ z, x ^ y, y ^ (x << uint64(17)), (z << uint64(45)) | (z >> uint64(19))


@kernel
def fill_words(state: Array, words: Array) -> None:
    """Fills `words`, whose length must be a multiple of `ROUND`, and advances the state in place.

    Each lane makes four words while its state is in registers, which saves loads and stores.
    """
    for start in range(0, len(words), ROUND):
        out = words[start : start + ROUND]
        for lane in range(uint64(len(out) // 4)):
            a, b, c = lane + uint64(WIDTH), lane + uint64(2 * WIDTH), lane + uint64(3 * WIDTH)
            out[lane], w, x, y, z = advance(state[lane], state[a], state[b], state[c])
            out[lane + uint64(LANES)], w, x, y, z = advance(w, x, y, z)
            out[lane + uint64(2 * LANES)], w, x, y, z = advance(w, x, y, z)
            out[lane + uint64(3 * LANES)], state[lane], state[a], state[b], state[c] = advance(w, x, y, z)


@inlined
def next_word(state: Array) -> int:
    """One random word from the extra lane, which leaves the other lanes as they are."""
    a, b, c, d = LANES, LANES + WIDTH, LANES + 2 * WIDTH, LANES + 3 * WIDTH
    word, state[a], state[b], state[c], state[d] = advance(state[a], state[b], state[c], state[d])
    return word


@inlined
def as_uniform(word: int) -> float:
    """Maps a word to an odd multiple of 2**-53 in (0, 1): symmetric about 1/2, and never 0, 1/2 or 1."""
    return float(np.uint64((word >> uint64(12)) | uint64(0x3FF << 52)).view(np.float64)) - (1 - 2.0**-53)


@inlined
def fresh_words(state: Array, scratch: Array, count: int) -> Array:
    """Returns `scratch`, with at least its first `count` words newly drawn. `count` is at most `CHUNK`."""
    fill_words(state, scratch[: (count + ROUND - 1) // ROUND * ROUND])
    return scratch


@kernel
def fill_uniform(state: Array, scratch: Array, out: Array) -> None:
    """Overwrites `out` with uniform variates in (0, 1), and `scratch`, which holds `CHUNK` words."""
    for start in range(0, len(out), CHUNK):
        part = out[start : start + CHUNK]
        words = fresh_words(state, scratch, len(part))
        for i in range(len(part)):
            part[i] = as_uniform(words[i])


@kernel
def uniform(state: Array, scratch: Array, count: int) -> Array:
    """A new array of uniform variates. numba aligns it for vectors, which numpy does not."""
    out = np.empty(count)
    fill_uniform(state, scratch, out)
    return out


@kernel
def fill_choices(state: Array, scratch: Array, out: Array) -> None:
    """Like `fill_uniform`, from half a word each, which is enough to choose between events."""
    for start in range(0, len(out), 2 * CHUNK):
        part = out[start : start + 2 * CHUNK]
        halves = fresh_words(state, scratch, (len(part) + 1) // 2).view(np.int32)
        for i in range(len(part)):
            part[i] = halves[i] * 2.0**-32 + (0.5 + 2.0**-33)
