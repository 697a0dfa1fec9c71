"""One step of continuous time. It is cut short where it first crosses a boundary of `until` or of an event.

The state is then put on that boundary, and whether a condition holds is read off the state alone. So `and`,
`or` and narrow targets need no rules of their own. For a noisy quantity the crossing and its time are drawn
from the Brownian bridge. For a smooth one they are those of the parabola through its ends and its first
slope.
"""

from functools import partial, reduce

import sympy as sp

from derive.models.problem import Line
from derive.models.terms import TIME
from verify.lanes.values import Mask, Vec, larger, smaller, sqrt, total, vec, where
from verify.simulation.declared import brownian_bridge, functionals, walls
from verify.simulation.declared.boundaries import Boundary
from verify.simulation.declared.expressions import EQUAL_WITHIN, Evaluator, Tangents, compares
from verify.simulation.declared.flows import drifts, noises, noisy_step, smooth_step, variance_of
from verify.simulation.declared.forms import leaves
from verify.simulation.declared.lanes import Lanes, State
from verify.simulation.declared.projection import project
from verify.simulation.declared.schemes import Scheme
from verify.simulation.declared.segments import Segment
from verify.simulation.declared.structure import hazard

_LANDING = 0.05  # the share of a step by which the time of an event may be corrected
_UNCUT = 2.0  # stands for the fraction of a step that crosses nothing


def _smooth_crossing(segment: Segment, gap: sp.Expr, side: Vec | float) -> Vec:
    """The first root in [0, 1] of the parabola that starts at or above 0."""
    a, b = side * segment.start(gap), side * segment.end(gap)
    p, q = (side * coefficient for coefficient in segment.parabola(gap))
    root = sqrt(p * p - 4 * a * q)
    fraction = where(p < 0, 2 * a / (root - p), (p + root) / (-2 * q))
    return where((fraction >= 0) & (fraction <= 1), fraction, where(b < 0, 1.0, _UNCUT))


def _crossing(segment: Segment, trigger: Boundary, free: Evaluator) -> Vec:
    """The fraction of the step at which a boundary that is false at the start first becomes true."""
    lanes, gap, a = segment.lanes, trigger.gap, segment.start(trigger.gap)
    two_sided = trigger.sign == "=="
    apart = segment.mask & ~(
        abs(a) <= EQUAL_WITHIN * segment.start.size(gap) if two_sided else compares(trigger, a)
    )
    if not segment.slopes(gap):
        return where(
            apart, _smooth_crossing(segment, gap, where(a < 0, -1.0, 1.0) if two_sided else 1.0), _UNCUT
        )
    # A boundary that lies along a reflecting wall is met by the path before it is reflected.
    bridge = segment.distances(gap, free if segment.structure.core(gap) in segment.pushes else None)
    a, b, variance = bridge.a, bridge.b, bridge.variance
    alone = len(segment.structure.triggers) == 1 and not segment.structure.tracked
    wait = (
        segment.wait_towards_zero(gap)
        if two_sided
        else segment.wait(gap, segment.is_near(bridge) if alone else None)
    )
    fraction = lanes.kernel.variable(_UNCUT)
    with lanes.kernel.if_any(close := segment.mask & (a * b <= 0.5 * variance * wait), likely=False):
        hit = close & apart & (brownian_bridge.touches(a, b, variance, wait) | (b.equals(0.0) & ~a.equals(b)))
        fraction.set(brownian_bridge.first_passage(abs(a), abs(b), variance, lanes.chance.of(hit)), hit)
    return fraction.get()


def _towards(lanes: Lanes, gap: sp.Expr, tangents: Tangents, at: Evaluator) -> State:
    """The likeliest way to a boundary: by each noise as far as it moves the gap, or else along the flow."""
    if switched := [key for key in lanes.structure.switched if key in leaves(gap)]:
        return {switched[0]: vec(1.0)}  # its drift may be 0 at this very point
    at = at.changed({}, truncating=True)
    if not (slopes := at.slopes(gap, tangents)):
        return drifts(lanes, at)
    silent = variance_of(slopes).equals(0.0)
    return {
        key: where(
            silent,
            at(lanes.structure.flows[key].drift),
            total(own[n] * slopes[n] for n in own if n in slopes),
        )
        for key, own in tangents.items()
        if not own.keys().isdisjoint(slopes)
    }


def _state_within(segment: Segment, scheme: Scheme, end: State, fraction: Vec, cut: Mask) -> State:
    """The state at a fraction of the step: on the Brownian bridge to its end, or by a shorter step."""
    lanes, start = segment.lanes, segment.start
    state = {key: start(key) + fraction * (end[key] - start(key)) for key in (TIME, *lanes.structure.flows)}
    if scheme.method != "heun":
        stepped = smooth_step(lanes, scheme, start, fraction * segment.duration)
        return stepped | {key: state[key] for key in lanes.structure.switched}
    spread = sqrt(segment.duration * fraction * (1 - fraction))
    normals = {name: spread * lanes.chance.of(cut).normal() for name in lanes.structure.noises}
    for key, slopes in segment.noises.items():
        state[key] += total(slope * normals[str(name)] for name, slope in slopes.items())
    return state


def _land(segment: Segment, trigger: Boundary, mask: Mask, step: tuple[Vec, Vec]) -> None:
    """Puts the lanes that were cut short at a boundary exactly on it, by a small move within the step.

    An event whose hazard has run out fires even if that fails, as it may in a pulse that the step does not
    resolve. The count of events then depends on the step, and the twins show that it is too long.
    """
    lanes, is_hazard = segment.lanes, trigger.gap in map(hazard, segment.structure.varying)
    time, reach = lanes[TIME].get(), _LANDING * segment.duration
    times = larger(step[0], time - reach), smaller(step[1], time + reach)
    way = partial(_towards, lanes, trigger.gap, segment.noises)
    project(
        lanes, trigger.gap, way, mask, -1.0, strict=trigger.sign == "<", times=times if is_hazard else step
    )
    if is_hazard:
        lanes[trigger.gap].set(0.0, mask)


def _cut_short(
    segment: Segment, scheme: Scheme, end: State, before: State, fractions: dict[Boundary, Vec]
) -> tuple[Mask, Vec]:
    """Moves the lanes that cross a boundary to the first such crossing.

    Returns which these are, and for every lane how long a Brownian bridge led to its new state. A piece that
    ends on a noisy boundary gets none, since a bridge would overshoot that.
    """
    lanes, first = segment.lanes, reduce(smaller, fractions.values())
    bridged = lanes.kernel.variable(segment.duration)
    with lanes.kernel.if_any(cut := first <= 1):
        start, duration = lanes.now(cut).changed(before, truncating=True), first * segment.duration
        bridged.set(duration, cut)
        lanes.store(_state_within(segment, scheme, end, first, cut), cut)
        for index, (trigger, fraction) in enumerate(fractions.items()):
            with lanes.kernel.if_any(here := cut & fraction.equals(first)):
                _land(segment, trigger, here, (start(TIME), end[TIME]))
                if segment.slopes(trigger.gap):
                    lanes.space.contact(("trigger", index), here)
                    bridged.set(0.0, here)
        if lanes.structure.tracked:
            made: State = {}
            shaken: Tangents = {}
            if not all(segment.slopes(trigger.gap) for trigger in fractions):
                share = where(bridged.get() > 0, 1.0, 0.0)
                shaken = {
                    key: {name: share * s for name, s in own.items()} for key, own in segment.noises.items()
                }
            arrived = lanes.now(cut).changed(made, truncating=True)
            functionals.along_segment(Segment(lanes, start, arrived, duration, shaken), made)
            lanes.store(made, cut)
    return cut, bridged.get()


def _lost(lanes: Lanes) -> Vec:
    """0 in the lanes whose flowing variables and functionals are finite, and nan in the others."""
    return 0.0 * total(lanes[key].get() for key in (*lanes.structure.flows, *lanes.structure.tracked))


def need_finite(lanes: Lanes, mask: Mask) -> None:
    """Ends the run, and names the line, if a step has lost a number."""
    structure, now = lanes.structure, lanes.now(mask)
    lines = {key: Line(key, flow.place, flow.text) for key, flow in structure.flows.items()}
    lines |= {term: structure.functionals[term] for term in structure.tracked}
    if lines:
        with lanes.kernel.if_any(mask & _lost(lanes).is_nan(), likely=False):
            for key, line in lines.items():
                lanes.space.need_finite(now(key), mask, line, may_be_infinite=key in structure.unbounded)


def advance(lanes: Lanes, scheme: Scheme, step: Vec, arrival: Vec, mask: Mask) -> Mask:
    """Moves the lanes of the mask by `step`, to the time `arrival`. Returns those that were cut short."""
    structure = lanes.structure
    end: State = {}
    now = lanes.now(mask)
    start = now.changed({}, truncating=True)
    segment = Segment(lanes, start, start.changed(end), step, noises(lanes, start))
    if scheme.method in ("heun", "gaussian"):
        free = noisy_step(lanes, start, step, partial(walls.reflected, segment))
    else:
        free = smooth_step(lanes, scheme, start, step)
    free[TIME] = arrival
    end |= walls.reflected(segment, free, final=True)
    for key in structure.switched:
        end[key] = start(key) + functionals.integral(segment, structure.flows[key].drift)
    functionals.along_segment(segment, end)
    unreflected = segment.end.changed({key: free[key] for key in free if key not in structure.switched})
    located = [trigger for trigger in structure.triggers if structure.is_located(trigger)]
    fractions = {trigger: _crossing(segment, trigger, unreflected) for trigger in located}
    cut, bridged = Mask.of(False), step
    records = {key: end.pop(key) for key in list(end) if isinstance(key, sp.Tuple)}
    before = {key: start(key) for key in end}
    lanes.store(end, mask)
    if fractions:
        cut, bridged = _cut_short(segment, scheme, end, before, fractions)
    lanes.store(records, mask & ~cut)
    walls.confine(lanes, mask)
    walls.keep_in_domain(lanes, mask)
    functionals.extend_hulls(segment, bridged)
    return cut
