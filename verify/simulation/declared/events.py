"""Fires a model's events, one in each tick, and finds when the next is due.

Rates that stay put between events share one exponential clock, as in Gillespie's direct method. A rate that
changes along the flow has a hazard of its own, which is integrated with the flow.
"""

from collections.abc import Callable
from contextlib import nullcontext
from itertools import accumulate, pairwise
from math import inf, nan

from derive.models.problem import Event
from derive.models.terms import TIME
from verify.lanes.values import Mask, Vec, either, smaller, total, vec, where
from verify.simulation.declared.brownian_bridge import TINY
from verify.simulation.declared.expressions import Evaluator
from verify.simulation.declared.lanes import Lanes
from verify.simulation.declared.structure import hazard
from verify.simulation.declared.workspace import Fault

# Rows: when the shared clock rings, or nan if it must be set; the time of the last event; events at that
# time.
_ALARM, _LAST, _CHAIN = "alarm", "last event", "chain"
_SAME_INSTANT = 1e-10  # the relative difference in time that sums of periods may gather by rounding
_LONGEST_CHAIN = 10_000  # events at one instant, beyond which one counts as firing without end
_FEW_EVENTS = 3  # with no more, nearly each fires in some lane, and a test of that would not pay
_ROUNDING = 1e-12  # a rate this far below 0, relative to its terms, is 0
_ENDLESS = "the event {} fires without end at one instant; a 'when' must be made false by its 'do'"


def _steady(lanes: Lanes) -> dict[int, Event]:
    events = enumerate(lanes.structure.process.events)
    return {i: event for i, event in events if event.kind == "rate" and i not in lanes.structure.varying}


def _is_constant(lanes: Lanes, event: Event) -> bool:
    return lanes.structure.is_constant(event.trigger.expr)


def _period(lanes: Lanes, event: Event, mask: Mask) -> Vec:
    period = lanes.now(mask)(event.trigger.expr)
    lanes.space.fail(
        mask & ~(period > 0), Fault("input", event.trigger, "the period {} is not positive on some path")
    )
    return period


def _check_rates(lanes: Lanes, events: list[Event], at: Evaluator) -> None:
    wrong = either(~((at(event.trigger.expr) >= 0) & (at(event.trigger.expr) < inf)) for event in events)
    with lanes.kernel.if_any(at.mask & wrong, likely=False):
        for line in (event.trigger for event in events):
            negative = at.mask & (at(line.expr) < -_ROUNDING * at.size(line.expr.expand(deep=False)))
            lanes.space.fail(negative, Fault("input", line, "the rate {} is negative on some path"))
            lanes.space.need_finite(at(line.expr), at.mask, line)


def begin(lanes: Lanes, mask: Mask) -> None:
    """Starts the clocks of new paths, and checks the rates that will never change."""
    _check_rates(
        lanes, [event for event in _steady(lanes).values() if _is_constant(lanes, event)], lanes.now(mask)
    )
    for index, event in enumerate(lanes.structure.process.events):
        if event.kind == "every":
            lanes["due", index].set(_period(lanes, event, mask), mask)
        elif event.kind == "when":
            lanes[_CHAIN].set(0.0, mask)
        elif index in lanes.structure.varying:
            lanes[hazard(index)].set(lanes.chance.of(mask).exponential(), mask)
        else:
            lanes[_ALARM].set(nan, mask)


def _is_due(lanes: Lanes, index: int, event: Event, at: Evaluator) -> Mask:
    """Whether an event that is not on the shared clock should fire now."""
    if event.kind == "when":
        return at.holds(event.trigger.expr)
    if event.kind == "every":
        return lanes["due", index].get() <= at(TIME) * (1 + _SAME_INSTANT)
    return at(hazard(index)) <= 0


def _chosen(lanes: Lanes, at: Evaluator, ringing: Mask) -> dict[int, Mask]:
    """Which event of the shared clock fires, in the lanes where it rings. Heat gives them arbitrary odds."""
    steady = _steady(lanes)
    if len(steady) == 1:
        return dict.fromkeys(steady, ringing)
    rates = [at(event.trigger.expr) for event in steady.values()]
    if (heat := lanes.chance.heat) is not None:
        # Cubes make lopsided odds common, and those carry a path over a barrier soonest.
        odds = [(tilt := lanes.chance.tilt(index)) * tilt * tilt for index in steady]
        rates = [where((heat > 1) & (rate > 0), own, rate) for own, rate in zip(odds, rates, strict=True)]
    *sums, whole = accumulate(rates)
    pick = lanes.chance.variate("choice", ringing) * whole
    among = [Mask.of(False), *(pick < partial for partial in sums), Mask.of(True)]
    return {
        index: ringing & later & ~earlier
        for index, (earlier, later) in zip(steady, pairwise(among), strict=True)
    }


def _next_alarm(lanes: Lanes, mask: Mask) -> Vec:
    """When the shared clock will ring, in the lanes of the mask: never, if all rates are 0."""
    at, events = lanes.now(mask), list(_steady(lanes).values())
    _check_rates(lanes, [event for event in events if not _is_constant(lanes, event)], at)
    wait = lanes.chance.of(mask).exponential() + TINY
    return at(TIME) + wait / abs(total(at(event.trigger.expr) for event in events))


def jump(lanes: Lanes, stops: Callable[[Mask], Mask]) -> tuple[Mask, Vec]:
    """Fires the shared clock in every lane, and sets it again. Returns the lanes that stop, and the alarm."""
    every = Mask.of(True)
    for index, fires in (chosen := _chosen(lanes, lanes.now(every), every)).items():
        with nullcontext() if len(chosen) <= _FEW_EVENTS else lanes.kernel.if_any(fires):
            lanes.assign(lanes.structure.process.events[index].do, fires)
    stopped = stops(every)
    lanes[_ALARM].set(alarm := _next_alarm(lanes, ~stopped))
    return stopped, alarm


def fire(lanes: Lanes, mask: Mask) -> Mask:
    """Fires the first event that is due in each lane of the mask, and returns the lanes in which one was."""
    events, now, fired, firing = lanes.structure.process.events, lanes.now(mask), Mask.of(False), []
    chosen = _chosen(lanes, now, mask & (lanes[_ALARM].get() <= now(TIME))) if _steady(lanes) else {}
    for index, event in enumerate(events):
        firing.append(
            mask & ~fired & (chosen[index] if index in chosen else _is_due(lanes, index, event, now))
        )
        fired |= firing[-1]
    for (index, event), fires in zip(enumerate(events), firing, strict=True):
        with lanes.kernel.if_any(fires):
            lanes.assign(event.do, fires)
            if event.kind == "every":
                lanes["due", index].set(lanes["due", index].get() + _period(lanes, event, fires), fires)
            elif event.kind == "when":
                time = lanes[TIME].get()
                chain = where(time > lanes[_LAST].get() * (1 + _SAME_INSTANT), 0.0, lanes[_CHAIN].get() + 1)
                lanes.space.fail(fires & (chain > _LONGEST_CHAIN), Fault("model", event.trigger, _ENDLESS))
                lanes[_CHAIN].set(chain, fires)
                lanes[_LAST].set(time, fires)
            elif index not in chosen:
                lanes[hazard(index)].set(lanes.chance.of(fires).exponential(), fires)
    if chosen:
        # An event may change the rates. The clock has no memory, so it is simply set again.
        lanes[_ALARM].set(nan, fired | (mask & (lanes[_ALARM].get() <= lanes[TIME].get())))
    return fired


def schedule(lanes: Lanes, mask: Mask) -> tuple[Mask, Vec]:
    """The lanes in which another event is due at this instant, and the time of the next foreseen one."""
    structure, now, steady = lanes.structure, lanes.now(mask), _steady(lanes)
    events, upcoming = structure.process.events, vec(inf)
    if steady:
        with lanes.kernel.if_any(unset := mask & lanes[_ALARM].get().is_nan()):
            lanes[_ALARM].set(_next_alarm(lanes, unset), unset)
        upcoming = lanes[_ALARM].get()
    if structure.varying:
        _check_rates(lanes, [events[index] for index in structure.varying], now)
    for index, event in enumerate(events):
        upcoming = smaller(upcoming, lanes["due", index].get()) if event.kind == "every" else upcoming
    return mask & either(
        _is_due(lanes, i, event, now) for i, event in enumerate(events) if i not in steady
    ), upcoming
