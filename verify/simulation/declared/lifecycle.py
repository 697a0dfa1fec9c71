"""The two ends of a path in a kernel: its start in a free lane, and the record of its values.

A lane whose path has ended takes the next path at once. Every path that starts also ends, since dropping the
last ones would favour short paths.
"""

from dataclasses import dataclass, replace

from derive.models.terms import STOPPED, TIME
from verify.lanes.kernel import store_scalar
from verify.lanes.values import Int, Mask, Vec, floor, larger, vec, where
from verify.simulation.declared import events, functionals, walls
from verify.simulation.declared.flows import gaussians_at
from verify.simulation.declared.lanes import (
    BEND,
    CALMEST,
    DEADLINE,
    EVENTS,
    FRACTION,
    HEAT,
    HORIZON,
    LIVE,
    LOOK,
    NUMBER,
    ROW_BYTES,
    SHAKEN,
    WISH,
    Lanes,
)
from verify.simulation.declared.step_sizes import own_fraction
from verify.simulation.declared.workspace import (
    FINISHED,
    LOOKS,
    OUT,
    SIZE,
    STARTED,
    Fault,
)

_SHORTEST = 0.25  # the least factor on a random horizon


@dataclass(frozen=True)
class Variant:
    """Whether a kernel runs `coupled` twins, has a `fixed` step, and can be `heated`."""

    coupled: bool = False
    fixed: bool = False
    heated: bool = False


def _start(lanes: Lanes, variant: Variant, fresh: Mask) -> None:
    space, structure = lanes.space, lanes.structure
    lanes.store({TIME: vec(0.0), **gaussians_at(lanes, vec(0.0), fresh)}, fresh)
    lanes.assign(structure.process.start, fresh)
    for wall in structure.walls:
        space.fail(
            walls.outside(lanes.now(fresh), wall), Fault("input", wall.line, "the start does not meet {}")
        )
    events.begin(lanes, fresh)
    horizon = space.constant("first look")
    if structure.problem.endless:  # a random horizon averages over the phase of anything periodic
        horizon *= larger(1 + space.constant("jitter") * lanes.chance.of(fresh).normal(), _SHORTEST)
    if variant.heated:
        lanes[HEAT].set(1 + space.constant("heat") * (u := lanes.chance.of(fresh).uniform()) * u, fresh)
    zeros = [LOOK, DEADLINE, *[EVENTS] * structure.counts_events]
    zeros += [SHAKEN] * variant.heated
    zeros += [WISH, BEND, CALMEST] if space.adaptive else []
    for key in zeros:
        lanes[key].set(0.0, fresh)
    if space.adaptive:
        lanes[FRACTION].set(own_fraction(lanes), fresh)
    lanes[LIVE].set(1.0, fresh)
    lanes[HORIZON].set(horizon, fresh)


def refill(lanes: Lanes, variant: Variant) -> None:
    """Starts a new path, and its twin from the same state, in each lane that is free."""
    space, kernel = lanes.space, lanes.kernel
    twin = replace(lanes, base=lanes.base + ROW_BYTES, index=lanes.index + 1)
    idle = ~(lanes[LIVE].get() > 0) & ~(twin[LIVE].get() > 0) if variant.coupled else ~(lanes[LIVE].get() > 0)
    with kernel.if_any(idle.any() & (space.number(STARTED) < space.number(SIZE))):
        with kernel.each_lane(idle) as lane:
            lanes[NUMBER].set_lane(lane, space.number(STARTED).converted().lane(lane))
            kernel.register(STARTED).set(space.number(STARTED) + 1)
        fresh = idle & (lanes[NUMBER].get() < space.number(SIZE).converted())
        _start(lanes, variant, fresh)
        if variant.coupled:
            for key in list(space.rows):
                twin[key].set(lanes[key].get(), fresh)
            functionals.begin(twin, fresh)
        functionals.begin(lanes, fresh)


def record(lanes: Lanes, arrived: Mask, stopped: Mask, twin: Int) -> None:
    """Writes the values and the time of each path that has arrived, and ends it or sets its next look.

    A path that is not `given` has nan for its values. One that has stopped keeps its values at all later
    looks.
    """
    space, problem = lanes.space, lanes.structure.problem
    at = lanes.now(arrived).changed({STOPPED: where(stopped, 1.0, 0.0), **functionals.finish(lanes, arrived)})
    kept = arrived & at.holds(problem.given.expr) if problem.given else arrived
    columns = []
    for line in problem.values:
        space.need_finite(value := at.rounded(line.expr), kept, line)
        columns.append(where(kept, value, float("nan")))
    columns.append(at(TIME))
    look, looks = lanes[LOOK].get(), space.number(LOOKS)
    following = where(stopped, looks.converted(), look + 1)
    with lanes.kernel.each_lane(arrived) as lane:
        first = (lanes[NUMBER].get().whole(lane) * space.twins + twin) * looks + look.whole(lane)
        with lanes.kernel.count_to((following - look).whole(lane)) as later:
            for index, column in enumerate(columns):
                store_scalar(space.number(OUT), (first + later) * len(columns) + index, column.lane(lane))
    ended = arrived & (following >= looks.converted())
    lanes[LOOK].set(following, arrived)
    lanes[LIVE].set(0.0, ended)
    lanes[HORIZON].set(
        lanes[HORIZON].get() * space.constant("look factor") + space.constant("look spacing"), arrived
    )
    space.count(FINISHED, ended)


def next_look(lanes: Lanes) -> Vec:
    """The time of the next look. In discrete time an endless path makes at least one step before it."""
    horizon = lanes[HORIZON].get()
    if not lanes.structure.discrete:
        return horizon
    return larger(floor(horizon), 1.0) if lanes.structure.problem.endless else floor(horizon)
