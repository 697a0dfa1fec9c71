"""Trackers: functionals of a path that need memory of their own, which a kernel calls one lane at a time.

Each is a C function `double f(int64 action, double* memory, double* arguments, uint64* generator_state)`,
compiled on first use. `RESET` starts a path at the point in `arguments`, whatever the last path left in the
memory. `UPDATE` adds the next point. `READ` ignores `arguments` and returns the value, at any time along the
path. A path that outgrows the memory gets nan, from that call until the next `RESET`; so does a hull
with an argument that is not finite.

| Tracker | Arguments | `RESET` and `UPDATE` return |
|---|---|---|
| `VISITED` | four coordinates, the unused ones 0 | the number of distinct sites |
| `KTH_MAXIMUM` | value, k | the k-th greatest value, or -inf while there are fewer than k |
| `HULL_PERIMETER`, `HULL_AREA` | x, y, and the step's noise covariance vxx, vxy, vyy | 0 |
"""

from collections.abc import Callable
from dataclasses import dataclass

from verify.lanes.calls import Address
from verify.simulation.declared import convex_hull, kth_maximum, visited_sites
from verify.simulation.declared.tracker_calls import READ, RESET, UPDATE, compiled
from verify.streams.stream import Stream

__all__ = [
    "GENERATOR",
    "HULL_AREA",
    "HULL_PERIMETER",
    "KTH_MAXIMUM",
    "READ",
    "RESET",
    "UPDATE",
    "VISITED",
    "Tracker",
]


@dataclass(frozen=True)
class Tracker:
    """A tracker's function, and what a runner must know to call it.

    `doubles` is the memory of one lane, which starts as zeros; a short path touches little of it. The costs
    are those of one call, in vector instructions, about two of which cost as much as a normal variate. `full`
    is the message for a path that gets nan. `relative_bias` bounds the error of the mean, as a share of it.
    """

    address: Address
    doubles: int
    update_cost: int
    read_cost: int
    full: str
    relative_bias: float = 0.0


def _function(stream: Stream, function: Callable[..., float]) -> int:
    return compiled(function).address


def _generator_state(stream: Stream) -> int:
    return stream.state_address


GENERATOR = Address(_generator_state)

VISITED = Tracker(
    Address(_function, (visited_sites.track,)),
    visited_sites.DOUBLES,
    update_cost=20,
    read_cost=4,
    full=f"a path visits more than {visited_sites.MOST_SITES:,} distinct sites",
)
KTH_MAXIMUM = Tracker(
    Address(_function, (kth_maximum.track,)),
    kth_maximum.DOUBLES,
    update_cost=20,
    read_cost=4,
    full=f"the rank of a maximum must be a whole number from 1 to {kth_maximum.HIGHEST_RANK}",
)


def _hull(function: Callable[..., float], relative_bias: float) -> Tracker:
    # The cost of reading and the bias are those of a path with noise. Without noise both are negligible.
    return Tracker(
        Address(_function, (function,)),
        convex_hull.DOUBLES,
        update_cost=70,
        read_cost=50_000,
        full="too many points of a path lie on or near the boundary of its convex hull",
        relative_bias=relative_bias,
    )


HULL_PERIMETER = _hull(convex_hull.track_perimeter, convex_hull.PERIMETER_BIAS)
HULL_AREA = _hull(convex_hull.track_area, convex_hull.AREA_BIAS)
