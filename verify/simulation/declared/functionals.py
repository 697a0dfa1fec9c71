"""Keeps the functionals of a path up to date: at its start, along a step, and across a jump."""

from functools import partial, reduce

import sympy as sp
from llvmlite import ir

from derive.models.terms import (
    TIME,
    Functional,
    HullArea,
    HullPerimeter,
    KthMaximum,
    LastTime,
    LocalTime,
    Maximum,
    TimeOfMaximum,
    Total,
    Visited,
)
from verify.lanes.kernel import call, store_scalar
from verify.lanes.values import DOUBLE, WIDTH, Int, Mask, Real, Vec, larger, smaller, sqrt, total, vec, where
from verify.simulation.declared import brownian_bridge, trackers
from verify.simulation.declared.boundaries import Boundary, Condition, boundaries, split
from verify.simulation.declared.brownian_bridge import TINY
from verify.simulation.declared.expressions import EQUAL_WITHIN, Evaluator, compares, truth
from verify.simulation.declared.lanes import Lanes, State
from verify.simulation.declared.segments import Segment
from verify.simulation.declared.workspace import Fault

TRACKERS = {
    Visited: trackers.VISITED,
    KthMaximum: trackers.KTH_MAXIMUM,
    HullPerimeter: trackers.HULL_PERIMETER,
    HullArea: trackers.HULL_AREA,
}
_TRACKER_ARGUMENTS, _NOISY_BITS = 5, 24


def _record(term: Functional) -> sp.Basic:
    """The name of a second row of a functional: the record so far, or a sum up to the last step."""
    return sp.Tuple(term)


def _track(lanes: Lanes, term: Functional, action: int, arguments: list[Vec], mask: Mask) -> Vec:
    """Calls a functional's tracker for each lane of the mask. The other lanes keep their value."""
    space, tracker, memory = lanes.space, TRACKERS[type(term)], ("memory", term)
    space.memories[memory] = tracker.doubles
    result, scratch = lanes.kernel.variable(lanes[term].get()), lanes.kernel.scratch(_TRACKER_ARGUMENTS)
    with lanes.kernel.each_lane(mask) as lane:
        for index in range(_TRACKER_ARGUMENTS):
            store_scalar(scratch, index, arguments[index].lane(lane) if index < len(arguments) else DOUBLE(0))
        own = space.number(memory) + (lanes.index * WIDTH + lane) * (8 * tracker.doubles)
        words: list[ir.Value] = [
            n.raw for n in (Int.of(action), own, scratch, trackers.GENERATOR.traced(lanes.kernel))
        ]
        cost = tracker.read_cost if action == trackers.READ else tracker.update_cost
        result.set_lane(lane, call(tracker.address.traced(lanes.kernel), DOUBLE, *words, cost=cost))
    space.fail(
        mask & result.get().is_nan(), Fault("model", lanes.structure.functionals[term], "{}: " + tracker.full)
    )
    return result.get()


def _argument(lanes: Lanes, at: Evaluator, term: Functional, index: int = 0) -> Vec:
    """A functional's argument, which must be a number: a comparison would drop nan unseen."""
    value = at(term.args[index])
    if isinstance(term, Visited | TimeOfMaximum) and lanes.structure.kinds.is_fractional(term.args[index]):
        # One site may be reached by sums that round differently, so its last bits are rounded off.
        value = (((value.as_bits() + (1 << _NOISY_BITS - 1)) >> _NOISY_BITS) << _NOISY_BITS).as_doubles()
    if term.args[index] not in lanes.structure.state:
        lanes.space.need_finite(value, at.mask, lanes.structure.functionals[term], may_be_infinite=True)
    return value


def _arguments(lanes: Lanes, at: Evaluator, term: Functional) -> list[Vec]:
    return [_argument(lanes, at, term, index) for index in range(len(term.args))]


def begin(lanes: Lanes, mask: Mask) -> None:
    """Gives all functionals their values at time 0."""
    made: State = {}
    at = lanes.now(mask).changed(made)
    for term in lanes.structure.functionals:
        if type(term) in TRACKERS:
            made[term] = _track(lanes, term, trackers.RESET, _arguments(lanes, at, term), mask)
        else:
            made[term] = _argument(lanes, at, term) if isinstance(term, Maximum) else vec(0.0)
        if isinstance(term, TimeOfMaximum):
            made[_record(term)] = _argument(lanes, at, term)
    lanes.store(made, mask)


def at_point(lanes: Lanes, mask: Mask, *, stepped: bool) -> None:
    """Shows the functionals a state that was reached by a jump or, if `stepped`, by a discrete step.

    In discrete time, a sum takes the last state of each instant.
    """
    made: State = {}
    now = lanes.now(mask)
    at = now.changed(made)
    for term in lanes.structure.tracked:
        if isinstance(term, Maximum):
            made[term] = larger(now(term), _argument(lanes, at, term))
        elif isinstance(term, TimeOfMaximum):
            value, record = _argument(lanes, at, term), lanes[_record(term)].get()
            made[term], made[_record(term)] = (
                where(value > record, at(TIME), now(term)),
                larger(record, value),
            )
        elif isinstance(term, LastTime):
            made[term] = where(at.holds(term.args[0]), at(TIME), now(term))
        elif isinstance(term, KthMaximum):
            arguments = _arguments(lanes, at, term)
            made[term] = _track(lanes, term, trackers.UPDATE, arguments, mask & (arguments[0] > now(term)))
        elif type(term) in TRACKERS:
            made[term] = _track(lanes, term, trackers.UPDATE, _arguments(lanes, at, term), mask)
        elif isinstance(term, Total) and lanes.structure.discrete:
            made[_record(term)] = now(term) if stepped else lanes[_record(term)].get()
            made[term] = where(at(TIME) > 0, made[_record(term)] + at(term.args[0]), 0.0)
    lanes.store(made, mask)


def finish(lanes: Lanes, mask: Mask) -> State:
    """The functionals whose values are worked out only when they are wanted."""
    hulls = [term for term in lanes.structure.tracked if isinstance(term, HullArea | HullPerimeter)]
    return {term: _track(lanes, term, trackers.READ, [], mask) for term in hulls}


def _holds_at(at: Evaluator, boundary: Boundary) -> Mask:
    return compares(boundary, at(boundary.gap))


def _share(segment: Segment, condition: Condition) -> Vec:
    """The share of the step in which a condition holds.

    The shares of two boundaries that are both crossed say nothing of their overlap. The ends then decide.
    """
    if not isinstance(condition, Boundary):
        shares = [_share(segment, part) for part in condition.parts]
        product = reduce(Vec.__mul__, (share if condition.every else 1 - share for share in shares), vec(1.0))
        crossed = total(where((share > 0) & (share < 1), 1.0, 0.0) for share in shares)
        ends = (truth(condition, partial(_holds_at, at)) for at in (segment.start, segment.end))
        by_ends = total(where(holds, 0.5, 0.0) for holds in ends)
        return where(crossed > 1, by_ends, product if condition.every else 1 - product)
    gap = condition.gap
    throughout = where(compares(condition, 0.5 * (segment.start(gap) + segment.end(gap))), 1.0, 0.0)
    if condition.sign in ("==", "!=") or not segment.structure.moves(gap):
        return throughout
    visit = segment.visit(gap)
    return where(visit.touched, visit.below, throughout)


def integral(segment: Segment, integrand: sp.Expr) -> Vec:
    """The trapezoidal rule, in which a condition that is a factor counts by its share of the step."""
    terms: list[Real] = []
    for term in sp.Add.make_args(integrand):
        switches = [f for f in sp.Mul.make_args(term) if f in segment.structure.switches(f)]
        rest = sp.Mul(*(f for f in sp.Mul.make_args(term) if f not in switches))
        mean = 0.5 * (segment.start(rest) + segment.end(rest))
        for switch in switches:
            share = _share(segment, split(switch.args[0], segment.structure.moves))
            mean = where(share > 0, mean * share, 0.0)
        terms.append(mean)
    return total(terms) * segment.duration


def _last_time(segment: Segment, term: LastTime) -> Vec:
    """A condition that is false at the end last held, if at all, when a boundary was last touched."""
    condition, last = split(term.args[0], segment.structure.moves), segment.start(term)
    for boundary in boundaries(condition):
        if segment.structure.moves(boundary.gap) and boundary.sign != "!=":
            visit = segment.visit(boundary.gap)

            def then(other: Boundary, touched: Boundary = boundary, fraction: Vec = visit.last) -> Mask:
                a, b = segment.start(other.gap), segment.end(other.gap)
                return Mask.of(True) if other == touched else compares(other, a + fraction * (b - a))

            last = where(
                visit.touched & truth(condition, then), larger(last, segment.time_at(visit.last)), last
            )
    return where(segment.end.holds(term.args[0]), segment.end(TIME), last)


def _local_time(segment: Segment, gap: sp.Expr) -> Vec:
    a, b, step = segment.start(gap), segment.end(gap), segment.duration
    if not segment.structure.is_noisy(gap):  # each crossing adds the inverse of the speed
        return where((a * b <= 0) & ~b.equals(0.0), step / abs(b - a), 0.0)
    if not segment.slopes(gap):
        return vec(0.0)
    variance = segment.variance(gap)
    length = brownian_bridge.local_time(a, b, variance, segment.wait_towards_zero(gap))
    core = segment.structure.core(gap)[0]
    for wall, push in (segment.pushes[key] for key in ((core, True), (core, False)) if key in segment.pushes):
        # On a reflecting wall, Tanaka's formula makes it twice the push.
        ratio = sqrt(variance / (segment.variance(wall) + TINY))
        on_wall = abs(abs(a) - ratio * segment.start(wall)) <= EQUAL_WITHIN * segment.start.size(gap)
        length = where(
            on_wall & (abs(abs(b) - ratio * segment.end(wall)) <= EQUAL_WITHIN * segment.end.size(gap)),
            2 * ratio * push,
            length,
        )
    return length * step / (variance + TINY)


def _time_of_maximum(segment: Segment, term: TimeOfMaximum, made: State) -> None:
    lanes, gap = segment.lanes, -term.args[0]
    (bottom, turn), record = segment.lowest(gap), lanes[_record(term)].get()
    beaten, when = segment.mask & (-bottom > record), lanes.kernel.variable(segment.start(term))
    with lanes.kernel.if_any(beaten):
        if turn is None:
            heights = segment.start(gap) - bottom, segment.end(gap) - bottom
            turn = brownian_bridge.time_of_lowest(*heights, segment.variance(gap), lanes.chance.of(beaten))
        when.set(segment.time_at(smaller(turn, 1.0)), beaten)
    made[term], made[_record(term)] = when.get(), larger(record, -bottom)


def along_segment(segment: Segment, made: State) -> None:
    """Adds to `made`, which the segment's end reads, the values of the functionals after the step."""
    start = segment.start
    for term in segment.structure.tracked:
        if isinstance(term, Maximum):
            made[term] = larger(start(term), -segment.lowest(-term.args[0])[0])
        elif isinstance(term, TimeOfMaximum):
            _time_of_maximum(segment, term, made)
        elif isinstance(term, LastTime):
            made[term] = _last_time(segment, term)
        elif isinstance(term, LocalTime):
            made[term] = start(term) + _local_time(segment, term.args[0] - term.args[1])
        elif isinstance(term, Total):
            made[term] = start(term) + integral(segment, term.args[0])


def extend_hulls(segment: Segment, duration: Vec) -> None:
    """Adds the present point to each hull, with the covariance of a step of this duration that led there."""
    lanes = segment.lanes
    for term in segment.structure.tracked:
        if isinstance(term, HullArea | HullPerimeter):
            x, y = map(segment.slopes, term.args)
            moments = [
                total(one[key] * two[key] for key in one if key in two)
                for one, two in ((x, x), (x, y), (y, y))
            ]
            point = _arguments(lanes, lanes.now(segment.mask), term)
            _track(lanes, term, trackers.UPDATE, [*point, *(duration * m for m in moments)], segment.mask)
