"""Normal and Laplace variates, by McFarland's modified ziggurat method.

Rectangles are stacked under a decreasing density, each with 1/2048 of its area, as long as they fit. A random
word picks one with its low bits, and a position on either side of 0 with the others. The rectangles lie
wholly under the density, so this needs no rejection test, which makes the method fast. The few picks beyond
the stack stand for the area that it leaves out: the tail, the slivers beside the rectangles, and the cap on
top. These are drawn exactly, by rejection.

`draw` spends a word on each variate. `fill` spends half a word, since making the words costs more than all
the rest. Its rectangles then hold about 2**32 values, so its distribution function is right to 2e-8 and its
mean to 1e-8. That would show only in events as rare as 1e-8. The tails are not cut off.

See McFarland, "A modified ziggurat algorithm for generating exponentially and normally distributed
pseudorandom numbers" (2015).
"""

from collections.abc import Callable
from functools import lru_cache
from math import copysign, erfc, exp, log, pi, sqrt

import numpy as np
from numba import uint64

from derive.numerics.array_type import Array
from verify.streams.compiler import inlined, kernel
from verify.streams.generator import CHUNK, as_uniform, fresh_words, next_word
from verify.streams.half_words import BATCH, PICKS, batch

NORMAL, LAPLACE = 2, 1  # the power p of the density exp(-|x|**p/p)
_GOLDEN = (sqrt(5) - 1) / 2  # the fractional parts of its multiples are spread as evenly as any
_FAR_OUT = 40.0  # where the search for the widest rectangle starts; it must lie beyond that rectangle
# The rows of a table: the outer corners of the rectangles, ending at (0, 1); the cumulative share of the area
# left out beside each; and a guide table, which says for each range of that share where to start searching.
_WIDTH, _HEIGHT, _SHARE, _GUIDE = range(4)
# For each density: its inverse function, and its integral from x to infinity.
_CURVES: dict[int, tuple[Callable[[float], float], Callable[[float], float]]] = {
    NORMAL: (lambda y: sqrt(-2 * log(y)), lambda x: sqrt(pi / 2) * erfc(x / sqrt(2))),
    LAPLACE: (lambda y: -log(y), lambda x: exp(-x)),
}


@lru_cache
def table(power: int) -> Array:
    """The ziggurat of `NORMAL` or `LAPLACE`, with a column for each rectangle and a last one for the cap."""
    inverse, tail = _CURVES[power]
    area, rows, x, floor = tail(0) / PICKS, [], _FAR_OUT, 0.0
    while x:
        # The widest rectangle on this floor is the largest fixed point of the iteration, reached from above.
        outer = before = x
        while x and (x := abs(inverse(min(1.0, floor + area / x)))) < before:
            before = x
        left_out, floor = tail(x) - tail(outer) - floor * (outer - x), exp(-(x**power) / power)
        rows.append((x, floor, left_out))
    widths, heights, areas = np.array(rows).T
    shares = np.cumsum(areas) / np.cumsum(areas)[-1]
    return np.array([widths, heights, shares, np.searchsorted(shares, np.arange(len(rows)) / len(rows))])


@inlined
def _left_out(state: Array, power: int, layers: Array) -> float:
    """A positive variate from the area outside the rectangles. Part 0 is the tail, and the rest slivers."""
    share = as_uniform(next_word(state))
    part = int(layers[_GUIDE, int(share * layers.shape[1])])
    while layers[_SHARE, part] < share:
        part += 1
    inner, high = layers[_WIDTH, part], layers[_HEIGHT, part]
    while True:
        across, up = as_uniform(next_word(state)), as_uniform(next_word(state))
        if part:
            x = inner + (layers[_WIDTH, part - 1] - inner) * across
            height = high - (high - layers[_HEIGHT, part - 1]) * up
            if height < exp(-x * x / 2 if power == NORMAL else -x):
                return float(x)
        else:
            beyond = -log(across) / (inner if power == NORMAL else 1)
            if power == LAPLACE or -2 * log(up) > beyond * beyond:
                return float(inner + beyond)


@lru_cache
def word_units(power: int, scale: float) -> Array:
    """For each pick, the length that one unit of a signed word stands for. The last few picks miss."""
    widths = table(power)[_WIDTH, :-1]
    return np.append(widths * (scale * 2.0**-63), np.zeros(PICKS - len(widths)))


@lru_cache
def half_word_units(power: int) -> Array:
    """Like `word_units`, for half a word. Here the first few picks miss, so that no variate is 0.

    The bits of the pick are also the lowest of the position, which staggers the grids of the rectangles. The
    rectangles are shuffled, or the wide ones would all be shifted the same way, and with them the mean.
    """
    widths = table(power)[_WIDTH, :-1]
    shuffled = widths[np.argsort(np.arange(len(widths)) * _GOLDEN % 1)]
    return np.append(np.zeros(PICKS - len(widths)), shuffled * 2.0**-31)


@kernel
def _place(words: Array, units: Array, stacked: int, folded: bool, out: Array, missed: Array) -> int:
    """The fast path, in a loop with no call. Returns how many picks fell beyond the stack.

    Their indices are listed in `missed`. Vector instructions do not speed it up on AVX2, since they must be
    filled from the table one number at a time.
    """
    count = uint64(0)
    for i in range(uint64(len(out))):
        word = words[i]
        pick = word & uint64(PICKS - 1)
        x = float(np.int64(word)) * units[pick]
        out[i] = abs(x) if folded else x
        if pick >= stacked:
            missed[count] = i
            count += uint64(1)
    return count


@kernel
def draw(
    state: Array,
    scratch: Array,
    power: int,
    layers: Array,
    units: Array,
    scale: float,
    folded: bool,
    count: int,
) -> Array:
    """Variates with the density exp(-|x|**power/power), times `scale`; if `folded`, their absolute values.

    `layers` must be `table(power)`, and `units` must be `word_units(power, scale)`.
    """
    out, missed = np.empty(count), np.empty(CHUNK, np.uint64)
    for start in range(0, count, CHUNK):
        part = out[start : start + CHUNK]
        words = fresh_words(state, scratch, len(part))
        for j in range(_place(words, units, uint64(layers.shape[1] - 1), folded, part, missed)):
            sign = -1 if np.int64(words[missed[j]]) < 0 and not folded else 1
            part[missed[j]] = sign * scale * _left_out(state, power, layers)
    return out


@kernel
def _replace_zeros(state: Array, power: int, layers: Array, out: Array, at: int) -> None:
    """The slow path, for the picks of a batch that missed."""
    for i in range(uint64(at), uint64(at + BATCH)):
        if out[i] == 0:
            out[i] = copysign(_left_out(state, power, layers), out[i])


@kernel
def fill(state: Array, scratch: Array, power: int, layers: Array, units: Array, out: Array) -> None:
    """Overwrites `out` with normal variates or, for `LAPLACE`, exponential ones, from half a word each.

    `layers` must be `table(power)`, and `units` must be `half_word_units(power)`.
    """
    first, folded = PICKS + 1 - layers.shape[1], power == LAPLACE
    spare, whole = scratch[BATCH : 2 * BATCH].view(np.float64), len(out) - len(out) % BATCH
    batch(state, scratch, units, first, folded, spare, 0)  # only to make the first words
    for at in range(0, whole, BATCH):
        if batch(state, scratch, units, first, folded, out, at):
            _replace_zeros(state, power, layers, out, at)
    if whole < len(out):
        batch(state, scratch, units, first, folded, spare, 0)
        _replace_zeros(state, power, layers, spare, 0)
        for i in range(len(out) - whole):
            out[whole + i] = spare[i]
