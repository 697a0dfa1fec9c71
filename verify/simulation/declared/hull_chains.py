"""The convex hull of points that arrive one at a time, kept as two monotone chains.

The lower chain runs from the least point to the greatest, ordered by x and then by y, and turns left at each
vertex. The upper chain is stored as the lower chain of the points (-x, -y), so one routine serves both. An
insertion looks only at neighbours in that order, so rounding cannot tangle a hull, however thin it is.

A hull or a chain is named by its place in a tracker's memory. A chain holds its number of vertices, one
unused place, and then x and y of each vertex.
"""

from math import sqrt

from derive.numerics.array_type import Array
from verify.simulation.declared.tracker_calls import move
from verify.streams.compiler import internal

_MOST_VERTICES = 30_000  # a random path has a few dozen; only a smooth convex arc has one for each step
CHAIN_DOUBLES = 2 + 2 * _MOST_VERTICES
HULL_DOUBLES = 2 * CHAIN_DOUBLES


@internal
def vertices_before(memory: Array, chain: int, x: float, y: float) -> int:
    """How many vertices of a chain precede the point, by a bisection with no branch to mispredict."""
    low, size = 0, int(memory[chain]) + 1
    while size > 1:
        half = size >> 1
        at = chain + 2 * (low + half)
        low += half * ((memory[at] < x) | ((memory[at] == x) & (memory[at + 1] < y)))
        size -= half
    return low


@internal
def _is_below(memory: Array, left: int, right: int, x: float, y: float) -> bool:
    """Whether the point lies strictly below the line through the vertices at two places."""
    x0, y0 = memory[left], memory[left + 1]
    return (memory[right] - x0) * (y - y0) < (memory[right + 1] - y0) * (x - x0)


@internal
def add_point(memory: Array, hull: int, x: float, y: float) -> bool:
    """Extends a hull of at least one point to hold another. Returns False if there is no room."""
    for side in range(2):
        chain = hull + side * CHAIN_DOUBLES
        first, last = chain + 2, chain + 2 * int(memory[chain])
        left = chain + 2 * vertices_before(memory, chain, x, y)
        right = left + 2
        repeated = right <= last and memory[right] == x and memory[right + 1] == y
        if not repeated and (left < first or right > last or _is_below(memory, left, right, x, y)):
            # Drop the neighbours at which the chain would no longer turn left.
            while left > first and not _is_below(memory, left, left - 2, x, y):
                left -= 2
            while right < last and not _is_below(memory, right + 2, right, x, y):
                right += 2
            shift = left + 4 - right
            if last + shift >= chain + CHAIN_DOUBLES:
                return False
            move(memory, right + shift, right, last + 2 - right)
            memory[left + 2], memory[left + 3] = x, y
            memory[chain] += shift >> 1
        x, y = -x, -y
    return True


@internal
def measure(memory: Array, hull: int, area: bool) -> float:
    """The area of a hull, or else its perimeter, which for a segment is twice the length."""
    total = 0.0
    for side in range(2):
        first = hull + side * CHAIN_DOUBLES + 2
        for at in range(first, first + 2 * int(memory[first - 2]) - 2, 2):
            dx, dy = memory[at + 2] - memory[at], memory[at + 3] - memory[at + 1]
            if area:  # each chain and its chord enclose a fan of triangles
                total += ((memory[at] - memory[first]) * dy - (memory[at + 1] - memory[first + 1]) * dx) / 2
            else:
                total += sqrt(dx * dx + dy * dy)
    return total
