"""Moves paths along their flow for one step, and chooses how long that step should be.

With noise the method is Heun's: Euler's step predicts the end, and the drift is then averaged over both ends.
The noise coefficient stays that of the start, as Itô's calculus asks. That has weak order 2 for additive
noise, and 1 otherwise. Without noise it is the classical Runge-Kutta method, or the solution itself if the
flow is linear.
"""

from collections.abc import Callable
from itertools import combinations

import sympy as sp

from derive.models.problem import Assignment
from derive.models.terms import TIME
from verify.lanes.elementary import exp, exprel
from verify.lanes.kernel import load_scalar
from verify.lanes.values import Mask, Vec, floor, larger, smaller, sqrt, total, vec, where
from verify.simulation.declared.brownian_bridge import TINY
from verify.simulation.declared.expressions import Evaluator, Slopes, Tangents
from verify.simulation.declared.lanes import HORIZON, NUMBER, Lanes, State
from verify.simulation.declared.schemes import Scheme
from verify.simulation.declared.structure import Structure, leaves, nodes
from verify.simulation.declared.workspace import GAUSSIANS

ALONG = "along"  # the direction of the drift, among the slopes
_FAR_SHARE = 0.5  # of the time to the nearest boundary, which counts as the time scale
_TAMED = 1.0  # standard deviations of the noise, by which the corrector may outdo the drift at the start
_MOST_PAIRED = 6  # flows, up to which their couplings in pairs count towards the stiffness
# The rate (∂σ/∂x)² counts so many times, which keeps a step of σ·x·dW many standard deviations short of x.
_NOISE_WEIGHT = 8.0
# A noise that vanishes at an edge would shorten the steps there without end, and paths may linger at one. So
# it may shorten them by this factor at most, and the drift by the second.
_NOISE_SHORTENING, _DRIFT_SHORTENING = 2.0**8, 2.0**36


def drifts(lanes: Lanes, at: Evaluator) -> State:
    """The drift of every variable that flows, and of the time."""
    return {TIME: vec(1.0), **{key: at(flow.drift) for key, flow in lanes.structure.flows.items()}}


def noises(lanes: Lanes, at: Evaluator) -> Tangents:
    """For each noisy variable, its coefficient of each Wiener increment."""
    heat = lanes.chance.heat
    return {
        key: {
            name: at(coefficient) if heat is None else heat * at(coefficient)
            for name, coefficient in flow.noises
        }
        for key, flow in lanes.structure.flows.items()
        if flow.noises
    }


def along(rates: State) -> Tangents:
    """The drifts as the slopes in one direction."""
    return {key: {ALONG: rate} for key, rate in rates.items()}


def variance_of(slopes: Slopes) -> Vec:
    """The variance per unit time of a quantity with these slopes along the Wiener increments."""
    return total(slope * slope for slope in slopes.values())


def _moved(start: Evaluator, rates: State, step: Vec) -> State:
    return {key: start(key) + step * rate for key, rate in rates.items()}


def _own_slope(at: Evaluator, expr: sp.Expr, key: sp.Basic) -> Vec | None:
    return at.slopes(expr, {key: {key: vec(1.0)}}).get(key)


def smooth_step(lanes: Lanes, scheme: Scheme, start: Evaluator, step: Vec) -> State:
    """The state after a step of a flow with no noise."""
    first = drifts(lanes, start)
    if scheme.method == "linear":
        for key, flow in lanes.structure.flows.items():
            if (slope := _own_slope(start, flow.drift, key)) is not None:
                # Written about the fixed point, so that a decay to 0 keeps its digits and its sign.
                source = start.changed({key: vec(0.0)})(flow.drift)
                first[key] = start(key) * exp(slope * step) + source * step * exprel(slope * step)
            else:
                first[key] = start(key) + step * first[key]
        return first | {TIME: start(TIME) + step}
    stages = [first]
    for share in (0.5, 0.5, 1.0):
        stages.append(drifts(lanes, start.changed(_moved(start, stages[-1], share * step))))
    mean = {
        key: (first[key] + 2 * (stages[1][key] + stages[2][key]) + stages[3][key]) * (1 / 6) for key in first
    }
    return _moved(start, mean | {TIME: vec(1.0)}, step)


def _pinned(lanes: Lanes, start: Evaluator, pin: Assignment, step: Vec, normal: Vec) -> tuple[Vec, Vec]:
    """The end of a step of dx = (a - b·x)dt + s·dW, given x at the horizon, and the increment that it implies.

    The ends of the step and of the path are jointly Gaussian, so the one is drawn given the other.
    """
    flow, x = lanes.structure.flows[pin.target], start(pin.target)
    slope, drift, noise = (
        _own_slope(start, flow.drift, pin.target),
        start(flow.drift),
        start(flow.noises[0][1]),
    )

    def span(time: Vec, factor: float) -> Vec:
        return time if slope is None else time * exprel(factor * slope * time)

    whole = lanes.space.constant("pinned at") - start(TIME)
    rest = larger(whole - step, 0.0)
    share = span(step, 2) / (span(whole, 2) + TINY)
    pull = (start(pin.line.expr) - x - drift * span(whole, 1)) * (
        share if slope is None else share * exp(slope * rest)
    )
    end = x + drift * span(step, 1) + pull + noise * sqrt(share * span(rest, 2)) * normal
    end = where(rest > 0, end, start(pin.line.expr))
    mean_drift = drift if slope is None else drift + 0.5 * slope * (end - x)
    return end, where(noise.equals(0.0), sqrt(step) * normal, (end - x - step * mean_drift) / noise)


def gaussians_at(lanes: Lanes, time: Vec, mask: Mask) -> State:
    """The Gaussian variables at a time of their grid. Their paths were drawn whole, before the kernel ran."""
    space, found = lanes.space, {}
    variables = [gaussian.variable for gaussian in lanes.structure.process.gaussians]
    for index, variable in enumerate(variables):
        points, row = space.constant("points"), lanes[NUMBER].get() * len(variables) + index
        place, values = row * points + floor(time / space.constant("step") + 0.5), lanes.kernel.variable(0.0)
        with lanes.kernel.each_lane(mask) as lane:
            values.set_lane(lane, load_scalar(space.number(GAUSSIANS), place.whole(lane)))
        found[variable] = values.get()
    return found


def noisy_step(lanes: Lanes, start: Evaluator, step: Vec, reflect: Callable[[State], State]) -> State:
    """The state after a step of Heun's method, before it is reflected. `reflect` serves the predicted end."""
    structure = lanes.structure
    normals = {name: lanes.chance.increment(name) for name in structure.noises}
    root = sqrt(step)
    increments = {name: root * normal for name, normal in normals.items()}
    known = gaussians_at(lanes, start(TIME) + step, start.mask)
    for pin in structure.problem.pins:
        name = structure.flows[pin.target].noises[0][0]
        known[pin.target], increments[name] = _pinned(lanes, start, pin, step, normals[name])
    first = drifts(lanes, start)
    predicted = _moved(start, first, step)
    for key, slopes in (tangents := noises(lanes, start)).items():
        predicted[key] += total(slope * increments[str(name)] for name, slope in slopes.items())
    predicted |= known
    curved = [
        key for key, flow in structure.flows.items() if structure.moves(flow.drift) and key not in known
    ]
    if not curved:
        return predicted
    end, half, corrected = start.changed(reflect(predicted)), 0.5 * step, dict(predicted)
    for key in curved:
        drift = structure.flows[key].drift
        correction = half * (end(drift) - first[key])
        if key in tangents and _may_have_pole(structure, drift):
            # The predicted end may lie next to a pole, which the path itself would have been kept from.
            most = abs(first[key]) * step + _TAMED * sqrt(variance_of(tangents[key]) * step)
            correction = larger(-most, smaller(most, correction))
        corrected[key] += correction
    return corrected


def _may_have_pole(structure: Structure, expr: sp.Expr) -> bool:
    def singular(node: sp.Basic) -> bool:
        regular = isinstance(node, sp.sin | sp.cos | sp.exp | sp.tanh | sp.Abs | sp.sign)
        return not node.exp.is_nonnegative if node.is_Pow else node.is_Function and not regular

    return any(singular(node) and structure.moves(node) for node in nodes(expr))


def _finite(rate: Vec) -> Vec:
    return where(rate.is_finite(), rate, 0.0)


def _stiffness(lanes: Lanes, at: Evaluator, scale: Vec) -> Vec | None:
    """The fastest rate at which the coefficients change with the state, or None if they do not.

    It is the largest diagonal entry of the drift's Jacobian or, as for an oscillator, the geometric mean of
    two opposite entries. Neither depends on the units of the variables.
    """
    flows, rates, shaking = lanes.structure.process.flows, [], []
    for flow in flows:
        if (slope := _own_slope(at, flow.drift, flow.variable)) is not None:
            rates.append(abs(slope))
        slopes = (_own_slope(at, coefficient, flow.variable) for _, coefficient in flow.noises)
        shaking += [_NOISE_WEIGHT * slope * slope for slope in slopes if slope is not None]
    for one, other in combinations(flows, 2) if len(flows) <= _MOST_PAIRED else ():
        if other.variable in leaves(one.drift) and one.variable in leaves(other.drift):
            there, back = _own_slope(at, one.drift, other.variable), _own_slope(at, other.drift, one.variable)
            rates += [] if there is None or back is None else [sqrt(abs(there * back))]
    if not rates and not shaking:
        return None
    fastest = vec(0.0)
    for group, most in ((rates, _DRIFT_SHORTENING), (shaking, _NOISE_SHORTENING)):
        for rate in group:
            fastest = larger(fastest, where(rate * scale > most, most / scale, _finite(rate)))
    return fastest


def _time_to_walls(lanes: Lanes, at: Evaluator) -> Vec | None:
    """About how long a free flow takes to the nearest boundary, or None if that cannot be told."""
    structure = lanes.structure
    gaps = [*(t.gap for t in structure.triggers), *(w.gap for w in structure.walls if structure.moves(w.gap))]
    if not gaps or any(not leaf.is_Symbol for gap in gaps for leaf in leaves(gap)):
        return None
    tangents, rates, nearest = noises(lanes, at), along(drifts(lanes, at)), vec(0.0)
    for gap in gaps:
        distance, speed = abs(at(gap)), abs(at.slopes(gap, rates).get(ALONG, vec(0.0)))
        nearest = larger(
            nearest, (variance_of(at.slopes(gap, tangents)) + distance * speed) / (distance * distance + TINY)
        )
    return 1 / nearest


def wished_step(lanes: Lanes, scheme: Scheme, at: Evaluator) -> Vec:
    """The next step: a set fraction of the shortest time scale at this state.

    That is the scale of the whole question, or the inverse of the stiffness. A free flow has no scale of its
    own, so far from all boundaries its steps grow with the time to the nearest, though no faster than the time itself. Passage times with a heavy
    tail then cost few steps. All steps shrink with the fraction, so the bias does too.
    """
    scale = own = lanes.space.constant("scale")
    if scheme.free and (far := _time_to_walls(lanes, at)) is not None:
        scale = larger(smaller(far * _FAR_SHARE, at(TIME)), scale)
    if lanes.structure.problem.horizon:
        scale = where(
            lanes[HORIZON].get() < scale,
            larger(lanes[HORIZON].get(), lanes.space.constant("least scale")),
            scale,
        )
    if (stiffness := _stiffness(lanes, at, own)) is not None:
        scale = where(stiffness * scale > 1, 1 / stiffness, scale)
    return lanes.space.constant("fraction") * scale
