"""Lists of Brownian bridges between points of a path: which may leave its hull, and how they are halved.

A bridge whose ends lie at distances d0 and d1 from a line, with variance v across it, crosses it with
probability exp(-2 d0 d1/v). It leaves a convex hull only by crossing the line of an edge.

A list is named by its place in a tracker's memory. It is stored in blocks of `BLOCK` bridges, with a row for
each of their numbers, so that a block is tested against a line in vector instructions.
"""

from math import inf, log, sqrt

from derive.numerics.array_type import Array
from verify.simulation.declared.hull_chains import CHAIN_DOUBLES, vertices_before
from verify.streams.compiler import internal
from verify.streams.generator import as_uniform, next_word

BLOCK, ROWS = 32, 8
# The two ends, the covariance of the noise over the step, and the number of lines that it may cross.
X0, Y0, X1, Y1, VXX, VXY, VYY, _NEAR = range(0, ROWS * BLOCK, BLOCK)

# A bridge is dropped if it crosses each line with a probability below exp(-_UNLIKELY). The time taken grows
# in proportion to this number, and at 5 what is lost is about as small as the other errors.
_UNLIKELY = 5.0
# A variance below this share of the terms that it is the difference of is rounding error. Noise of rank one
# must not seem to cross the line that it runs along, or no bridge would ever be dropped.
_ROUNDING = 1e-13


@internal
def place_of(bridges: int, index: int) -> int:
    """The place of a bridge in a list, to which `X0`, `Y0` and so on are added."""
    return bridges + (index & -BLOCK) * ROWS + (index & (BLOCK - 1))


@internal
def _test_line(memory: Array, block: int, nx: float, ny: float, x: float, y: float) -> None:
    """Marks the bridges of a block that may cross the line through (x, y) with the normal (nx, ny)."""
    xx, yy = (1 - _ROUNDING) * nx * nx, (1 - _ROUNDING) * ny * ny
    for at in range(block, block + BLOCK):  # a whole block, whatever its end holds, needs no scalar loop
        d0 = nx * (memory[at + X0] - x) + ny * (memory[at + Y0] - y)
        d1 = nx * (memory[at + X1] - x) + ny * (memory[at + Y1] - y)
        variance = xx * memory[at + VXX] + 2 * nx * ny * memory[at + VXY] + yy * memory[at + VYY]
        memory[at + _NEAR] += abs(d0 * d1) < _UNLIKELY / 2 * variance


@internal
def prune(memory: Array, bridges: int, count: int, hull: int) -> int:
    """Drops the bridges that are unlikely to leave a hull that holds their ends. Returns how many stay."""
    kept = 0
    for start in range(0, count, BLOCK):
        block, size = bridges + start * ROWS, min(BLOCK, count - start)
        left, right, widest = inf, -inf, 0.0
        for at in range(block, block + size):
            memory[at + _NEAR] = 0.0
            left = min(left, min(memory[at + X0], memory[at + X1]))
            right = max(right, max(memory[at + X0], memory[at + X1]))
            widest = max(widest, memory[at + VXX])
        # Only the edges above and below the block are within its reach.
        reach = sqrt(_UNLIKELY / 2 * widest)
        left, right = left - reach, right + reach
        for side in range(2):
            chain, sign = hull + side * CHAIN_DOUBLES, 1.0 - 2 * side
            first = max(vertices_before(memory, chain, left, -inf), 1)
            last = min(vertices_before(memory, chain, right, inf) + 1, int(memory[chain]))
            # The ends of a flat hull have no edges, so a vertical and a horizontal line stand in for them.
            for edge in range(first - 2, last):
                if edge >= first:
                    at = chain + 2 * edge
                    nx, ny = memory[at + 1] - memory[at + 3], memory[at + 2] - memory[at]
                else:
                    at, nx, ny = chain + 2, float(first - 1 - edge), float(edge + 2 - first)
                    while ny and at < chain + 2 * memory[chain] and memory[at + 3] < memory[at + 1]:
                        at += 2
                unit = 1 / (abs(nx) + abs(ny))  # keeps the products from overflowing or underflowing
                _test_line(memory, block, nx * unit, ny * unit, sign * memory[at], sign * memory[at + 1])
            left, right = -right, -left
        for at in range(block, block + size):
            to = place_of(bridges, kept)
            kept += memory[at + _NEAR] > 0
            for row in range(X0, _NEAR, BLOCK):
                memory[to + row] = memory[at + row]
    return kept


@internal
def halve(memory: Array, bridges: int, count: int, state: Array) -> None:
    """Splits bridge i at a random midpoint, into bridges 2i and 2i + 1."""
    for index in range(count - 1, -1, -1):
        u = v = square = 1.0
        while square >= 1:  # Marsaglia's polar method makes two normal variates
            u, v = 2 * as_uniform(next_word(state)) - 1, 2 * as_uniform(next_word(state)) - 1
            square = u * u + v * v
        radius = sqrt(-log(square) / (2 * square))  # halved, as a midpoint has a quarter of the covariance
        at, to = place_of(bridges, index), place_of(bridges, 2 * index)
        x0, y0, x1, y1 = memory[at + X0], memory[at + Y0], memory[at + X1], memory[at + Y1]
        # The Cholesky factor of the covariance is [[a, 0], [b, c]].
        a = sqrt(memory[at + VXX])
        b = memory[at + VXY] / a if a else 0.0
        rest = memory[at + VYY] - b * b
        c = sqrt(rest) if rest > _ROUNDING * memory[at + VYY] else 0.0
        x, y = (x0 + x1) / 2 + radius * a * u, (y0 + y1) / 2 + radius * (b * u + c * v)
        memory[to + X0], memory[to + X1], memory[to + 1 + X0], memory[to + 1 + X1] = x0, x, x, x1
        memory[to + Y0], memory[to + Y1], memory[to + 1 + Y0], memory[to + 1 + Y1] = y0, y, y, y1
        for row in range(VXX, _NEAR, BLOCK):
            memory[to + row] = memory[to + 1 + row] = memory[at + row] / 2
