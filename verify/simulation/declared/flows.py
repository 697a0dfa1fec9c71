"""Moves paths along their flow for one step.

With noise the method is Heun's: Euler's step predicts the end, and the drift is then averaged over both ends.
The noise coefficient stays that of the start, as Itô's calculus asks. Milstein's term is added for a variable
with one noise that depends on it, which keeps σ·x·dW from changing the sign of x. That has weak order 2 for
additive noise, and 1 otherwise. Without noise it is the classical Runge-Kutta method, or the solution itself
if the flow is linear.
"""

from collections.abc import Callable
from functools import reduce

import sympy as sp

from derive.models.problem import Assignment
from derive.models.terms import TIME
from verify.lanes.elementary import exp, exprel
from verify.lanes.kernel import load_scalar
from verify.lanes.values import Mask, Vec, floor, larger, smaller, sqrt, total, vec, where
from verify.simulation.declared.brownian_bridge import TINY
from verify.simulation.declared.expressions import Evaluator, Slopes, Tangents
from verify.simulation.declared.forms import has_kink, leaves, nodes
from verify.simulation.declared.lanes import BEND, NUMBER, Lanes, State
from verify.simulation.declared.schemes import Scheme
from verify.simulation.declared.structure import Structure
from verify.simulation.declared.workspace import GAUSSIANS

ALONG = "along"  # the direction of the drift, among the slopes
_TAMED = 1.0  # standard deviations of the noise, by which the corrector may outdo the drift at the start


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


def own_slope(at: Evaluator, expr: sp.Expr, key: sp.Basic) -> Vec | None:
    return at.slopes(expr, {key: {key: vec(1.0)}}).get(key)


def smooth_step(lanes: Lanes, scheme: Scheme, start: Evaluator, step: Vec) -> State:
    """The state after a step of a flow with no noise."""
    first = drifts(lanes, start)
    if scheme.method == "linear":
        for key, flow in lanes.structure.flows.items():
            if (slope := own_slope(start, flow.drift, key)) is not None:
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
    """The end of a step of dx = (a - b·x)dt + s·dW, given x at the horizon, and the variate that it implies.

    The ends of the step and of the path are jointly Gaussian, so the one is drawn given the other.
    """
    flow, x = lanes.structure.flows[pin.target], start(pin.target)
    slope, drift, noise = (
        own_slope(start, flow.drift, pin.target),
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
    spread = noise * sqrt(step)
    return end, where(spread.equals(0.0), normal, (end - x - step * mean_drift) / spread)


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


def _milstein_gain(lanes: Lanes, at: Evaluator, key: sp.Basic) -> Vec | None:
    """Half of ∂σ/∂x, if the variable has one noise, and that depends on it."""
    (_, coefficient), *others = lanes.structure.flows[key].noises
    if others or (slope := own_slope(at, coefficient, key)) is None:
        return None
    return where(
        slope.is_finite(), 0.5 * slope if lanes.chance.heat is None else 0.5 * slope * lanes.chance.heat, 0.0
    )


def hides_bends(structure: Structure, key: sp.Basic) -> bool:
    """Whether a noisy variable's drift may change in ways that its slope at one point does not show."""
    drift = structure.flows[key].drift
    return key in structure.noisy and structure.moves(drift) and (has_kink(drift) or TIME in leaves(drift))


def noisy_step(lanes: Lanes, start: Evaluator, step: Vec, reflect: Callable[[State], State]) -> State:
    """The state after a step of Heun's method, before it is reflected. `reflect` serves the predicted end."""
    structure = lanes.structure
    normals = {name: lanes.chance.increment(name) for name in structure.noises}
    root = sqrt(step)
    known = gaussians_at(lanes, start(TIME) + step, start.mask)
    for pin in structure.problem.pins:
        name = structure.flows[pin.target].noises[0][0]
        known[pin.target], normals[name] = _pinned(lanes, start, pin, step, normals[name])
    first = drifts(lanes, start)
    # The terms are added in the order in which they are ready, since their chain sets the time of a step.
    predicted = {key: start(key) for key in first}
    for key, slopes in (tangents := noises(lanes, start)).items():
        predicted[key] += total(slope * root * normals[str(name)] for name, slope in slopes.items())
        if (gain := _milstein_gain(lanes, start, key)) is not None:
            ((only, slope),) = slopes.items()
            predicted[key] += gain * slope * step * (normals[str(only)] * normals[str(only)] - 1)
    predicted = {key: value + step * first[key] for key, value in predicted.items()} | known
    curved = [
        key for key, flow in structure.flows.items() if structure.moves(flow.drift) and key not in known
    ]
    if not curved:
        return predicted
    end, half, corrected = start.changed(reflect(predicted)), 0.5 * step, dict(predicted)
    bends = []
    for key in curved:
        drift = structure.flows[key].drift
        corrected[key] = predicted[key] - half * first[key] + half * end(drift)
        if key in tangents and _may_have_pole(structure, drift):
            # The predicted end may lie next to a pole, which the path itself would have been kept from.
            most = abs(first[key]) * step + _TAMED * sqrt(variance_of(tangents[key]) * step)
            corrected[key] = larger(predicted[key] - most, smaller(predicted[key] + most, corrected[key]))
        if lanes.space.adaptive and hides_bends(structure, key):
            travel = (abs(first[key]) + abs(end(drift))) * step + sqrt(variance_of(tangents[key]) * step)
            bends.append(abs(end(drift) - first[key]) / (travel + TINY))
    if bends:
        lanes[BEND].set(reduce(larger, bends), start.mask)
    return corrected


def _may_have_pole(structure: Structure, expr: sp.Expr) -> bool:
    def singular(node: sp.Basic) -> bool:
        regular = isinstance(node, sp.sin | sp.cos | sp.exp | sp.tanh | sp.Abs | sp.sign)
        return not node.exp.is_nonnegative if node.is_Pow else node.is_Function and not regular

    return any(singular(node) and structure.moves(node) for node in nodes(expr))
