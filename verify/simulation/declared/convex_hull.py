"""Tracks the perimeter or the area of the convex hull of a planar path.

Without noise the result is the exact hull of the points. With noise that hull is too small by O(sqrt(dt)), so
each step is taken for a Brownian bridge, and those that may leave the hull are kept. A reading halves them by
Lévy's midpoint construction, drops the halves that no longer matter, and does so seven times. About a hundred
bridges matter at each level. Richardson extrapolation over the levels then removes the terms of order
sqrt(dt) and dt.

For planar Brownian motion in 16 steps, the mean area is then too small by 5e-5 of itself, and the mean
perimeter by 2e-6. Of the first figure, 3e-5 is left by the extrapolation, as the exact means for Gaussian
walks show, and falls as dt**1.5. The rest is lost with dropped bridges, as measured on the same paths with
none dropped, and falls more slowly. The extrapolation also adds noise with a variance of order dt to each
value.

A bridge knows nothing of walls, so a path that is reflected or stopped at one keeps an error of O(sqrt(dt)).
Each reading after a new point draws its midpoints afresh. It has the right law, but it may be less than the
reading before it, and a perimeter and an area share only the points of the grid.
"""

from collections.abc import Callable
from math import isfinite, isnan, nan

from derive.numerics.array_type import Array
from verify.simulation.declared.hull_bridges import (
    BLOCK,
    ROWS,
    VXX,
    VXY,
    VYY,
    X0,
    X1,
    Y0,
    Y1,
    halve,
    place_of,
    prune,
)
from verify.simulation.declared.hull_chains import CHAIN_DOUBLES, HULL_DOUBLES, add_point, measure
from verify.simulation.declared.tracker_calls import RESET, UPDATE, move
from verify.streams.compiler import internal

PERIMETER_BIAS, AREA_BIAS = 2e-5, 1e-4  # bounds for a path of at least 16 steps

# Three times the weight of each level in the extrapolation. From level to level, two apart, an error of order
# sqrt(dt) halves and one of order dt falls to a quarter; these weights cancel both.
_WEIGHTS = (0.0, 0.0, 1.0, 0.0, -6.0, 0.0, 8.0)
_FIRST_PRUNING = 256  # bridges; the list is pruned when it has doubled, and grown by this many more
_MOST_BRIDGES = 1 << 18  # those of the path and those of a reading together

# The memory starts with: the last point; the number of bridges, and that at which to prune them; the last
# reading, or _UNREAD, or nan once the path has failed. A reading works on copies of the hull and of
# the bridges, each of which follows its original.
_X, _Y, _COUNT, _PRUNE_AT, _VALUE, _HULL = range(6)
_FINE_HULL = _HULL + HULL_DOUBLES
_BRIDGES = _FINE_HULL + HULL_DOUBLES
DOUBLES = _BRIDGES + ROWS * _MOST_BRIDGES
_UNREAD = -1.0


@internal
def _read(memory: Array, state: Array, area: bool) -> float:
    """The extrapolated measure of the refined hull, or nan if there is no room to refine it."""
    count = int(memory[_COUNT])
    taken = (count + BLOCK - 1) & -BLOCK
    if 2 * taken > _MOST_BRIDGES:
        return nan
    bridges = _BRIDGES + ROWS * taken
    move(memory, bridges, _BRIDGES, ROWS * taken)
    for chain in range(_HULL, _FINE_HULL, CHAIN_DOUBLES):
        move(memory, chain + HULL_DOUBLES, chain, 2 + 2 * int(memory[chain]))
    total = 0.0
    for weight in _WEIGHTS:
        count = 2 * prune(memory, bridges, count, _FINE_HULL)
        if taken + count > _MOST_BRIDGES:
            return nan
        halve(memory, bridges, count >> 1, state)
        for index in range(0, count, 2):
            at = place_of(bridges, index)
            if not add_point(memory, _FINE_HULL, memory[at + X1], memory[at + Y1]):
                return nan
        total += weight * measure(memory, _FINE_HULL, area)
    return abs(total / 3)  # rounding can make a flat area negative


@internal
def _update(memory: Array, arguments: Array) -> bool:
    """Adds a point, and the bridge to it. Returns False if there is no room, or a number is not finite."""
    x, y, vxx, vxy, vyy = arguments[0], arguments[1], arguments[2], arguments[3], arguments[4]
    count = int(memory[_COUNT])
    if not isfinite(x + y + vxx + vxy + vyy) or count == _MOST_BRIDGES or not add_point(memory, _HULL, x, y):
        return False
    if vxx > 0 or vyy > 0:
        at = place_of(_BRIDGES, count)
        memory[at + X0], memory[at + Y0], memory[at + X1], memory[at + Y1] = memory[_X], memory[_Y], x, y
        memory[at + VXX], memory[at + VXY], memory[at + VYY] = vxx, vxy, vyy
        memory[_COUNT] += 1
        if memory[_COUNT] >= memory[_PRUNE_AT]:
            memory[_COUNT] = prune(memory, _BRIDGES, count + 1, _HULL)
            memory[_PRUNE_AT] = 2 * memory[_COUNT] + _FIRST_PRUNING
    memory[_X], memory[_Y] = x, y
    return True


def _tracker(area: bool) -> Callable[[int, Array, Array, Array], float]:
    """The tracker of the area, or else of the perimeter, from (x, y, vxx, vxy, vyy)."""

    def track(action: int, memory: Array, arguments: Array, state: Array) -> float:
        if action == RESET:
            x, y, upper = arguments[0], arguments[1], _HULL + CHAIN_DOUBLES
            memory[_HULL], memory[_HULL + 2], memory[_HULL + 3] = 1.0, x, y
            memory[upper], memory[upper + 2], memory[upper + 3] = 1.0, -x, -y
            memory[_X], memory[_Y], memory[_COUNT], memory[_PRUNE_AT] = x, y, 0.0, _FIRST_PRUNING
            memory[_VALUE] = _UNREAD if isfinite(x + y) else nan
        elif action == UPDATE:
            memory[_VALUE] = _UNREAD if not isnan(memory[_VALUE]) and _update(memory, arguments) else nan
        elif memory[_VALUE] == _UNREAD:
            memory[_VALUE] = _read(memory, state, area)
        return 0.0 if memory[_VALUE] == _UNREAD else memory[_VALUE]

    return track


track_perimeter, track_area = _tracker(area=False), _tracker(area=True)
