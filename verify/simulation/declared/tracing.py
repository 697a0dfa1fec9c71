"""Traces the kernel of a problem: the loop that starts paths, advances them, and records their values.

In a tick each lane makes one step, and fires at most one event. The kernel returns when all paths have ended,
when a tape of variates runs low, or after a set amount of work.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from math import inf

from derive.models.terms import TIME
from verify.lanes.kernel import WORK
from verify.lanes.values import Int, Mask, Vec, smaller, vec, where
from verify.simulation.declared import events, functionals, motion, walls
from verify.simulation.declared.chance import COARSE_TURN, Chance
from verify.simulation.declared.lanes import (
    DEADLINE,
    EVENTS,
    HEAT,
    LIVE,
    ROW_BYTES,
    SHAKEN,
    WISH,
    Lanes,
)
from verify.simulation.declared.lifecycle import Variant, next_look, record, refill
from verify.simulation.declared.schemes import Scheme
from verify.simulation.declared.step_sizes import wished_step
from verify.simulation.declared.structure import Structure
from verify.simulation.declared.workspace import (
    FINISHED,
    GROUPS,
    PAUSE,
    ROWS,
    SIZE,
    STEPS,
    STRIDE,
    Fault,
    Workspace,
)

_SNAP = 1 + 1e-6  # a step that falls short of its deadline by rounding alone is stretched to it
_LEAP = 16.0  # an exact flow with no event ahead multiplies its time by this, so that it soon ends
_SHAKEN_EVENTS = 32  # times the gain: events after which shaking ends, or it could make a population explode
_CRUISE = 64  # steps that a group makes in a row, at most
_NEVER = 1e290  # a time at which a path counts as never stopping


def _move(lanes: Lanes, scheme: Scheme, wish: Vec) -> tuple[Mask, Mask]:
    """Makes a step of at most this length. Returns the lanes that were cut short, and those that are due.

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
        if lanes.chance.heat is not None:
            lanes[SHAKEN].set(lanes[SHAKEN].get() + 1, fired & (lanes.chance.heat > 1))
    pending, upcoming = events.schedule(lanes, live & ~stopped)
    time, arrived = lanes[TIME].get(), stopped
    if structure.counts_events:
        lanes[EVENTS].set(lanes[EVENTS].get() + 1, fired)
        pending |= ~(upcoming < inf)
        arrived |= live & (pending | (lanes[EVENTS].get() >= next_look(lanes)))
    elif problem.horizon:
        arrived |= live & ~pending & (time >= next_look(lanes))
    elif problem.until:
        cause = "some path never stops: it can no longer meet {}. Add 'horizon: oo' to allow such paths"
        lanes.space.fail(live & (time >= _NEVER), Fault("model", problem.until, cause))
    with lanes.kernel.if_any(arrived):
        record(lanes, arrived, stopped, twin)
    if not structure.counts_events:
        last = next_look(lanes) if problem.horizon else vec(_NEVER)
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
            refill(lanes, variant)
    if not (variant.fixed or scheme.exact):
        lanes.chance.heat = (
            _heat(lanes.space, lanes.base) if variant.heated else None
        )  # that of the next step
        live = lanes[LIVE].get() > 0
        lanes[WISH].set(wished_step(lanes, scheme, lanes.now(live).changed({}, truncating=True)))
    return cut


def _jump_or_tick(lanes: Lanes, scheme: Scheme, variant: Variant) -> None:
    """The tick of a pure jump process, by a short way if every lane is to jump before its horizon."""
    deadline = lanes[DEADLINE].get()
    last = next_look(lanes) if lanes.structure.problem.horizon else vec(_NEVER)
    special = (~((deadline > lanes[TIME].get()) & (deadline < last))).any()
    with lanes.kernel.if_any(~special, likely=True):
        lanes[TIME].set(deadline)
        stopped, alarm = events.jump(lanes, partial(_stops, lanes))
        lanes[DEADLINE].set(where(stopped, deadline, smaller(alarm, last)))
    with lanes.kernel.if_any(special):
        _tick(lanes, scheme, variant, _wish(lanes, scheme, variant), Int.of(0))


def _heat(space: Workspace, base: Int) -> Vec:
    time = space.row(base, EVENTS if space.structure.counts_events else TIME).get()
    hot = (time >= space.constant("heat from")) & (time < space.constant("heat until"))
    hot &= space.row(base, SHAKEN).get() < _SHAKEN_EVENTS * space.constant("heat")
    return where(hot, space.row(base, HEAT).get(), 1.0)


def _coupled_ticks(lanes: Lanes, scheme: Scheme, variant: Variant) -> None:
    """Two half steps of the fine path and one step of its twin, which is as long as both allow."""
    space, twin = lanes.space, replace(lanes, base=lanes.base + ROW_BYTES)
    whole = vec(inf)
    for one in (lanes, twin):
        limit = smaller(_wish(one, scheme, variant), one[DEADLINE].get() - one[TIME].get())
        whole = where(one[LIVE].get() > 0, smaller(limit, whole), whole)
    half = lanes.kernel.variable(0.5 * whole)
    with lanes.kernel.count_to(COARSE_TURN + 1) as turn:
        which, chance = turn >> 1, Chance(space, lanes.base, turn)
        one = Lanes(space, lanes.base + which * ROW_BYTES, lanes.index + which, chance)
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
                    refill(lanes, variant)
                    _coupled_ticks(lanes, scheme, variant)
                elif structure.only_jumps and variant == Variant():
                    _jump_or_tick(lanes, scheme, variant)
                else:
                    lanes.chance.heat = _heat(space, lanes.base) if variant.heated else None
                    _tick(lanes, scheme, variant, _wish(lanes, scheme, variant), Int.of(0))
            for tape in space.reads:
                enough.set(enough.get() & (space.number(tape.cursor) <= space.number(tape.last)).count())
    return space
