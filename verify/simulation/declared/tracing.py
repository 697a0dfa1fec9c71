"""Traces the kernel of a problem: the loop that starts paths, advances them, and records their values.

In a tick each lane makes one step, and fires at most one event. A lane whose path has ended takes the next
path at once. Every path that starts also ends, since dropping the last ones would favour short paths. The
kernel returns when all have ended, when a tape of variates runs low, or after a set amount of work.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from derive.models.terms import STOPPED, TIME
from verify.lanes.kernel import WORK, store_scalar
from verify.lanes.values import WIDTH, Int, Mask, Vec, floor, larger, smaller, vec, where
from verify.simulation.declared import events, functionals, motion, walls
from verify.simulation.declared.chance import COARSE_TURN, Chance
from verify.simulation.declared.flows import gaussians_at
from verify.simulation.declared.lanes import BEND, CALMEST, DEADLINE, HORIZON, LIVE, NUMBER, WISH, Lanes
from verify.simulation.declared.schemes import Scheme
from verify.simulation.declared.step_sizes import wished_step
from verify.simulation.declared.structure import Structure
from verify.simulation.declared.workspace import (
    FINISHED,
    GROUPS,
    LOOKS,
    OUT,
    PAUSE,
    ROWS,
    SIZE,
    STARTED,
    STEPS,
    STRIDE,
    Fault,
    Workspace,
)

_LOOK, _HEAT, _EVENTS = "look", "heat", "events"  # rows
_SNAP = 1 + 1e-6  # a step that falls short of its deadline by rounding alone is stretched to it
_LEAP = 16.0  # an exact flow with no event ahead multiplies its time by this, so that it soon ends
_CRUISE = 64  # steps that a group makes in a row, at most
_SHORTEST = 0.25  # the least factor on a random horizon
_NEVER = 1e290  # a time at which a path counts as never stopping
_BYTES = 8 * WIDTH  # of a row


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
        lanes[_HEAT].set(1 + space.constant("heat") * (u := lanes.chance.of(fresh).uniform()) * u, fresh)
    zeros = [_LOOK, DEADLINE, *[_EVENTS] * structure.counts_events]
    zeros += [WISH, BEND, CALMEST] if space.adaptive else []
    for key in zeros:
        lanes[key].set(0.0, fresh)
    lanes[LIVE].set(1.0, fresh)
    lanes[HORIZON].set(horizon, fresh)


def _refill(lanes: Lanes, variant: Variant) -> None:
    """Starts a new path, and its twin from the same state, in each lane that is free."""
    space, kernel = lanes.space, lanes.kernel
    twin = replace(lanes, base=lanes.base + _BYTES, index=lanes.index + 1)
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


def _record(lanes: Lanes, arrived: Mask, stopped: Mask, twin: Int) -> None:
    """Writes the values and the time of each path that has arrived, and ends it or sets its next look.

    A path that is not `given` has nan for its values. One that has stopped keeps its values at all later
    looks.
    """
    space, problem = lanes.space, lanes.structure.problem
    at = lanes.now(arrived).changed({STOPPED: where(stopped, 1.0, 0.0), **functionals.finish(lanes, arrived)})
    kept = arrived & at.holds(problem.given.expr) if problem.given else arrived
    columns = []
    for line in problem.values:
        space.need_finite(value := at(line.expr), kept, line)
        columns.append(where(kept, value, float("nan")))
    columns.append(at(TIME))
    look, looks = lanes[_LOOK].get(), space.number(LOOKS)
    following = where(stopped, looks.converted(), look + 1)
    with lanes.kernel.each_lane(arrived) as lane:
        first = (lanes[NUMBER].get().whole(lane) * space.twins + twin) * looks + look.whole(lane)
        with lanes.kernel.count_to((following - look).whole(lane)) as later:
            for index, column in enumerate(columns):
                store_scalar(space.number(OUT), (first + later) * len(columns) + index, column.lane(lane))
    ended = arrived & (following >= looks.converted())
    lanes[_LOOK].set(following, arrived)
    lanes[LIVE].set(0.0, ended)
    lanes[HORIZON].set(
        lanes[HORIZON].get() * space.constant("look factor") + space.constant("look spacing"), arrived
    )
    space.count(FINISHED, ended)


def _horizon(lanes: Lanes) -> Vec:
    """The time of the next look. In discrete time an endless path makes at least one step before it."""
    horizon = lanes[HORIZON].get()
    if not lanes.structure.discrete:
        return horizon
    return larger(floor(horizon), 1.0) if lanes.structure.problem.endless else floor(horizon)


def _move(lanes: Lanes, scheme: Scheme, wish: Vec) -> tuple[Mask, Mask]:
    """Makes one step of at most this length. Returns the lanes that were cut short, and those at their deadline.

    A lane with no path has its time for its deadline, and so stays where it is.
    """
    time, deadline = lanes[TIME].get(), lanes[DEADLINE].get()
    moving = (deadline > time) & (wish > 0) if lanes.space.twins > 1 else deadline > time
    if lanes.space.counts_contacts:
        lanes.space.count(STEPS, moving)
    if lanes.structure.discrete:
        lanes.assign(lanes.structure.process.step, moving)
        lanes[TIME].set(time + 1, moving)
        walls.confine(lanes, moving)
        functionals.at_point(lanes, moving, stepped=True)
        return Mask.of(False), ~(deadline > time + 1)
    reached = deadline - time <= _SNAP * wish
    step, arrival = where(reached, deadline - time, wish), where(reached, deadline, time + wish)
    cut = motion.advance(lanes, scheme, step, arrival, moving)
    motion.need_finite(lanes, moving)
    return cut, reached


@contextmanager
def _each_group(space: Workspace) -> Iterator[Lanes]:
    with space.kernel.count_to(space.number(GROUPS)) as group:
        base = space.number(ROWS) + group * space.number(STRIDE)
        yield Lanes(space, base, group * space.twins, Chance(space, base))


def _cruise(space: Workspace, scheme: Scheme) -> None:
    """Makes whole steps of a fixed length in all lanes, until one nears its deadline or is cut short.

    Such steps need no masks and no square root, and so take a third of the time.
    """
    kernel, step = space.kernel, space.constant("step")
    room = kernel.variable(_CRUISE - 1)
    with _each_group(space) as lanes:
        room.set(smaller((lanes[DEADLINE].get() - lanes[TIME].get()) / step - _SNAP, room.get()))
    least = room.get().least()
    left = kernel.counter(where(least > 0, least + 1, 0.0).whole(Int.of(0)))
    with kernel.loop() as loop:
        loop.go_on_if(left.get() > 0)
        left.set(left.get() - 1)
        with space.repeated(_CRUISE), _each_group(space) as lanes:
            cut = motion.advance(lanes, scheme, step, lanes[TIME].get() + step, Mask.of(True))
            with kernel.if_any(cut, likely=False):
                lanes[DEADLINE].set(lanes[TIME].get(), cut)  # it must be settled before it moves on
                left.set(0)
    with _each_group(space) as lanes:
        motion.need_finite(lanes, lanes[LIVE].get() > 0)


def _is_quiet(structure: Structure, scheme: Scheme) -> bool:
    """Whether most steps end at no boundary and no deadline, so that nothing is left to settle after them."""
    if structure.discrete:
        return not (structure.problem.until or structure.process.events)
    return not scheme.exact and structure.cuts_at_every_change


def _stops(lanes: Lanes, mask: Mask) -> Mask:
    until = lanes.structure.problem.until
    return mask & lanes.now(mask).holds(until.expr) if until else Mask.of(False)


def _settle(lanes: Lanes, twin: Int) -> None:
    """Stops paths, fires events and records values at the present instant, and sets the next deadline."""
    structure, problem, live = lanes.structure, lanes.structure.problem, lanes[LIVE].get() > 0
    stopped, fired = _stops(lanes, live), Mask.of(False)
    if structure.process.events:
        fired = events.fire(lanes, live & ~stopped)
        if structure.walls or structure.tracked:
            with lanes.kernel.if_any(fired):
                walls.confine(lanes, fired)
                functionals.at_point(lanes, fired, stepped=False)
        stopped |= _stops(lanes, fired)
    pending, upcoming = events.schedule(lanes, live & ~stopped)
    time, arrived = lanes[TIME].get(), stopped
    if structure.counts_events:
        lanes[_EVENTS].set(lanes[_EVENTS].get() + 1, fired)
        pending |= ~(upcoming < inf)
        arrived |= live & (pending | (lanes[_EVENTS].get() >= _horizon(lanes)))
    elif problem.horizon:
        arrived |= live & ~pending & (time >= _horizon(lanes))
    elif problem.until:
        cause = "some path never stops: it can no longer meet {}. Add 'horizon: oo' to allow such paths"
        lanes.space.fail(live & (time >= _NEVER), Fault("model", problem.until, cause))
    with lanes.kernel.if_any(arrived):
        _record(lanes, arrived, stopped, twin)
    if not structure.counts_events:
        last = _horizon(lanes) if problem.horizon else vec(_NEVER)
        upcoming = last if structure.discrete else smaller(upcoming, last)
    lanes[DEADLINE].set(where(pending | ~(lanes[LIVE].get() > 0), time, upcoming))


def _wish(lanes: Lanes, scheme: Scheme, variant: Variant) -> Vec:
    """The longest step that each path should make now."""
    if variant.fixed:
        return lanes.space.constant("step") * lanes.space.twins
    if not scheme.exact:
        return lanes[WISH].get()
    return vec(inf) if lanes.structure.problem.horizon else _LEAP * (lanes[TIME].get() + 1)


def _tick(lanes: Lanes, scheme: Scheme, variant: Variant, wish: Vec, twin: Int) -> Mask:
    """One step and what follows it. Returns the lanes whose step was cut short."""
    cut, reached = _move(lanes, scheme, wish)
    due = (cut | reached) & (lanes[LIVE].get() > 0) if variant.coupled else cut | reached
    with lanes.kernel.if_any(due, likely=False) if _is_quiet(lanes.structure, scheme) else nullcontext():
        _settle(lanes, twin)
        if not variant.coupled:
            _refill(lanes, variant)
    if not (variant.fixed or scheme.exact):
        live = lanes[LIVE].get() > 0
        lanes[WISH].set(wished_step(lanes, scheme, lanes.now(live).changed({}, truncating=True)))
    return cut


def _jump_or_tick(lanes: Lanes, scheme: Scheme, variant: Variant) -> None:
    """The tick of a pure jump process, by a short way if every lane is to jump before its horizon."""
    deadline = lanes[DEADLINE].get()
    last = _horizon(lanes) if lanes.structure.problem.horizon else vec(_NEVER)
    special = (~((deadline > lanes[TIME].get()) & (deadline < last))).any()
    with lanes.kernel.if_any(~special, likely=True):
        lanes[TIME].set(deadline)
        stopped, alarm = events.jump(lanes, partial(_stops, lanes))
        lanes[DEADLINE].set(where(stopped, deadline, smaller(alarm, last)))
    with lanes.kernel.if_any(special):
        _tick(lanes, scheme, variant, _wish(lanes, scheme, variant), Int.of(0))


def _heat(space: Workspace, base: Int) -> Vec:
    time = space.row(base, _EVENTS if space.structure.counts_events else TIME).get()
    hot = (time >= space.constant("heat from")) & (time < space.constant("heat until"))
    return where(hot, space.row(base, _HEAT).get(), 1.0)


def _coupled_ticks(lanes: Lanes, scheme: Scheme, variant: Variant) -> None:
    """Two half steps of the fine path and one step of its twin, which is as long as both allow."""
    space, twin = lanes.space, replace(lanes, base=lanes.base + _BYTES)
    whole = vec(inf)
    for one in (lanes, twin):
        limit = smaller(_wish(one, scheme, variant), one[DEADLINE].get() - one[TIME].get())
        whole = where(one[LIVE].get() > 0, smaller(limit, whole), whole)
    half = lanes.kernel.variable(0.5 * whole)
    with lanes.kernel.count_to(COARSE_TURN + 1) as turn:
        which, chance = turn >> 1, Chance(space, lanes.base, turn)
        one = Lanes(space, lanes.base + which * _BYTES, lanes.index + which, chance)
        cut = _tick(one, scheme, variant, where(turn < COARSE_TURN, half.get(), whole), which)
        half.set(0.0, cut)  # the twin cannot use the noise after a crossing, so the fine path leaves it too
    chance.forget()


def trace(structure: Structure, scheme: Scheme, variant: Variant) -> Workspace:
    """The workspace that holds the traced kernel, and the list of all that it needs."""
    space = Workspace(structure, 1 + variant.coupled, adaptive=not (variant.fixed or scheme.exact))
    space.counts_contacts = (variant.coupled or variant.heated) and not scheme.exact
    kernel = space.kernel
    with kernel.tracing():
        enough = kernel.counter(1)
        with kernel.loop() as loop:
            unfinished = space.number(FINISHED) < space.number(SIZE) * space.twins
            loop.go_on_if(unfinished & (enough.get() > 0) & (space.number(WORK) < space.number(PAUSE)))
            if variant == Variant(fixed=True) and _is_quiet(structure, scheme):
                _cruise(space, scheme)
            with _each_group(space) as lanes:
                if variant.coupled:
                    _refill(lanes, variant)
                    _coupled_ticks(lanes, scheme, variant)
                elif structure.only_jumps and variant == Variant():
                    _jump_or_tick(lanes, scheme, variant)
                else:
                    lanes.chance.heat = _heat(space, lanes.base) if variant.heated else None
                    _tick(lanes, scheme, variant, _wish(lanes, scheme, variant), Int.of(0))
            for tape in space.reads:
                enough.set(enough.get() & (space.number(tape.cursor) <= space.number(tape.last)).count())
    return space
