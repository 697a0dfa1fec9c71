"""Chooses the length of a path's next step: a set fraction of the shortest time scale at its state.

The choice rests on the past alone, and no step is ever rejected, since that would bias the noise. All steps
shrink with the fraction, and so does the bias, which is measured. So these rules decide the cost, and keep a
long step from going wild, but the error does not rest on them.
"""

from collections.abc import Iterator
from itertools import combinations
from math import pi

import sympy as sp

from derive.models.terms import TIME
from verify.lanes.values import Vec, floor, larger, smaller, sqrt, total, vec, where
from verify.simulation.declared.brownian_bridge import TINY
from verify.simulation.declared.expressions import Evaluator
from verify.simulation.declared.flows import ALONG, along, drifts, hides_bends, noises, own_slope, variance_of
from verify.simulation.declared.forms import leaves, nodes
from verify.simulation.declared.lanes import BEND, CALMEST, FRACTION, HORIZON, NUMBER, WISH, Lanes
from verify.simulation.declared.schemes import Scheme

_FAR_SHARE = 0.5  # of the time to the nearest boundary, which counts as the time scale of a free flow
_MOST_PAIRED = 6  # flows, up to which their couplings in pairs count towards the stiffness
# The weights of rates beside the drift's slope: that of (∂σ/∂x)²; that of a change of the drift over the last
# step; and that of the inverse time to a pole, which keeps a step seven standard deviations short of one.
_NOISE_WEIGHT, _BEND_WEIGHT, _POLE_WEIGHT = 2.0, 0.25, 12.0
_SLAB_WEIGHT = 4.0  # so that it is the time to cross half a slab, as for a sphere it is that of the radius
# Each path has its own factor on its steps, within so much of 1. On one common grid, a periodic force could
# be sampled at one phase, or a short pulse be missed, by a path and its twin alike.
_SPREAD, _GOLDEN = 0.2, (5**0.5 - 1) / 2
# A noise that vanishes at an edge would shorten the steps there without end, and paths may linger at one. So
# its time is kept within the first factor of the longest that it has had, and any other within the second of
# the question's own.
_NOISE_SHORTENING, _SHORTENING = 2.0**6, 2.0**36
_PERIODIC = sp.sin, sp.cos, sp.tan, sp.Mod, sp.frac, sp.floor, sp.ceiling
_TURNS = dict.fromkeys((sp.frac, sp.floor, sp.ceiling), 2 * pi)  # radians for each unit of the argument
_PHASE_WEIGHT = 0.5  # so that the longest step that is tried turns a phase by one radian
_GROWTH = 1.5  # of one step over the last, at most: a slope may pass through 0 where the flow is still stiff


def _of_drift(lanes: Lanes, at: Evaluator) -> Iterator[Vec]:
    """The diagonal of the drift's Jacobian and, as for an oscillator, geometric means of opposite entries.

    Neither depends on the units of the variables.
    """
    flows = lanes.structure.process.flows
    for flow in flows:
        if (slope := own_slope(at, flow.drift, flow.variable)) is not None:
            yield abs(slope)
    for one, other in combinations(flows, 2) if len(flows) <= _MOST_PAIRED else ():
        there, back = own_slope(at, one.drift, other.variable), own_slope(at, other.drift, one.variable)
        if there is not None and back is not None:
            yield sqrt(abs(there * back))
    if any(hides_bends(lanes.structure, flow.variable) for flow in flows):
        yield _BEND_WEIGHT * lanes[BEND].get()


def _of_noise(lanes: Lanes, at: Evaluator) -> Iterator[Vec]:
    for flow in lanes.structure.process.flows:
        for _, coefficient in flow.noises:
            if (slope := own_slope(at, coefficient, flow.variable)) is not None:
                yield _NOISE_WEIGHT * slope * slope


def _of_widths(lanes: Lanes, at: Evaluator) -> Iterator[Vec]:
    """The inverse times that the noise takes to a pole of the drift, across a slab, and across a sphere."""
    structure, tangents = lanes.structure, noises(lanes, at)

    def rate(quantity: sp.Expr, distance: Vec) -> Vec:
        return variance_of(at.slopes(quantity, tangents)) / (distance * distance)

    parts = (node for flow in structure.process.flows for node in nodes(flow.drift))
    divisors = (node.base for node in parts if node.is_Pow and node.exp.is_negative)
    for divisor in dict.fromkeys(-d if d.could_extract_minus_sign() else d for d in divisors):
        if structure.is_noisy(divisor) and not divisor.is_positive:
            yield _POLE_WEIGHT * rate(divisor, at(divisor))
    for pair in structure.slabs:
        crossing = total(1 / sqrt(rate(gap, at(gap))) for gap in pair)  # the root of a time
        yield _SLAB_WEIGHT / (crossing * crossing)
    for gap in (wall.gap for wall in structure.walls if structure.is_noisy(wall.gap)):
        if (found := structure.squares(gap)) and found[1] < 0:
            yield rate(found[0], sqrt(at(found[0]) * at(gap + found[0])))


def _of_phases(lanes: Lanes, at: Evaluator) -> Iterator[Vec]:
    """How fast the phase of each periodic function turns, since a step of whole periods would not see it."""
    structure = lanes.structure
    exprs = [*structure.tracked, *(trigger.gap for trigger in structure.triggers)]
    exprs += [
        part for flow in structure.flows.values() for part in (flow.drift, *(c for _, c in flow.noises))
    ]
    for node in dict.fromkeys(node for expr in exprs for node in nodes(expr)):
        if isinstance(node, _PERIODIC) and structure.moves(phase := node.args[0]):
            turn = 2 * pi / at(node.args[1]) if isinstance(node, sp.Mod) else vec(_TURNS.get(node.func, 1.0))
            speed = at.slopes(phase, along(drifts(lanes, at))).get(ALONG, vec(0.0))
            spread = variance_of(at.slopes(phase, noises(lanes, at)))
            yield _PHASE_WEIGHT * (abs(turn * speed) + turn * turn * spread)


def _to_boundaries(lanes: Lanes, at: Evaluator) -> Vec | None:
    """About how long a free flow takes to the nearest boundary, or None if that cannot be told."""
    structure = lanes.structure
    gaps = [*(t.gap for t in structure.triggers), *(w.gap for w in structure.walls if structure.moves(w.gap))]
    if not gaps or any(not leaf.is_Symbol for gap in gaps for leaf in leaves(gap)):
        return None
    tangents, rates, nearest = noises(lanes, at), along(drifts(lanes, at)), vec(0.0)
    for gap in gaps:
        distance, speed = abs(at(gap)), abs(at.slopes(gap, rates).get(ALONG, vec(0.0)))
        variance = variance_of(at.slopes(gap, tangents))
        nearest = larger(nearest, (variance + distance * speed) / (distance * distance + TINY))
    return 1 / nearest


def _shortest(rates: list[Vec]) -> Vec:
    """The time of the fastest rate. An infinite one belongs to a path on an edge, and does not count."""
    fastest = vec(0.0)
    for rate in rates:
        fastest = where(rate.is_finite(), larger(rate, fastest), fastest)
    return 1 / fastest


def own_fraction(lanes: Lanes) -> Vec:
    """The fraction of the time scale that a new path takes as its step, or its twin if it has one."""
    turns = lanes[NUMBER].get() * _GOLDEN + 0.5
    return (
        lanes.space.constant("fraction")
        * lanes.space.twins
        * (1 + _SPREAD * (2 * (turns - floor(turns)) - 1))
    )


def wished_step(lanes: Lanes, scheme: Scheme, at: Evaluator) -> Vec:
    """The next step of a path or, in a coupled kernel, of its twin.

    The time scale is that of the whole question, unless the flow is stiffer. A free flow has no scale of its
    own, so far from all boundaries its steps grow with the time to the nearest, though no faster than the
    time itself. Passage times with a heavy tail then cost few steps.
    """
    space = lanes.space
    scale = own = space.constant("scale")
    if scheme.free and (far := _to_boundaries(lanes, at)) is not None:
        scale = larger(smaller(far * _FAR_SHARE, at(TIME)), scale)
    if lanes.structure.problem.horizon:
        scale = smaller(scale, larger(lanes[HORIZON].get(), space.constant("least scale")))
    if rates := [*_of_drift(lanes, at), *_of_widths(lanes, at), *_of_phases(lanes, at)]:
        scale = smaller(scale, larger(_shortest(rates), smaller(own, scale) * (1 / _SHORTENING)))
    if rates := [*_of_noise(lanes, at)]:
        time = smaller(_shortest(rates), scale)
        lanes[CALMEST].set(calmest := larger(lanes[CALMEST].get(), time))
        time = larger(time, calmest * (1 / _NOISE_SHORTENING))
        scale = smaller(scale, time if (heat := lanes.chance.heat) is None else time / (heat * heat))
    step, last = lanes[FRACTION].get() * scale, lanes[WISH].get()
    return step if scheme.free else where(last > 0, smaller(step, _GROWTH * last), step)
