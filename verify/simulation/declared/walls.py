"""Reflecting walls, and the edges of the domains of roots.

A step is reflected as in Skorokhod's problem: it is pushed back by as much as its bridge went beyond the
wall. That is exact for a flat wall and constant coefficients, and of weak order 1 otherwise. The scheme is
Lépingle's.

A root such as sqrt(x) has an edge, which the true process may reach but never passes if the noise vanishes
there and the drift does not lead out. A step that passes it is then put back. Otherwise the model itself is
at fault.
"""

from functools import partial

import sympy as sp

from verify.lanes.values import Mask, Vec, floor, larger, smaller, total, vec, where
from verify.simulation.declared import brownian_bridge
from verify.simulation.declared.brownian_bridge import TINY
from verify.simulation.declared.expressions import Evaluator, Tangents
from verify.simulation.declared.flows import ALONG, along, drifts, noises, variance_of
from verify.simulation.declared.forms import leaves
from verify.simulation.declared.lanes import Lanes, State
from verify.simulation.declared.projection import MARGIN, project
from verify.simulation.declared.segments import Segment
from verify.simulation.declared.structure import Wall
from verify.simulation.declared.workspace import Fault

# So little beyond a wall counts as on it, as a path is that has just crossed a boundary there.
_OVERLOOKED = 100 * MARGIN
_ROUNDS = 2  # in a corner, the push from one wall may cross another
# On an edge, a noise or an outward drift counts as 0 below this share of its value one overshoot inside.
_VANISHING = 1e-3


def normal(lanes: Lanes, gap: sp.Expr, tangents: Tangents, at: Evaluator) -> State:
    """The direction in which a wall pushes: its normal, with each variable weighted by its own variance.

    So two particles that collide keep detailed balance even if their diffusivities differ.
    """
    named = [key for key in lanes.structure.process.state if key in leaves(gap)]
    movable = [key for key in named if key in lanes.structure.flows] or named
    slopes = at.slopes(gap, {key: {key: vec(1.0)} for key in movable})
    weights = {key: variance_of(tangents[key]) if key in tangents else vec(0.0) for key in movable}
    if len(movable) == 1 or not tangents:
        return {key: slopes[key] for key in movable if key in slopes}
    silent = total(weights.values()).equals(0.0)
    return {key: slopes[key] * where(silent, 1.0, weights[key]) for key in movable if key in slopes}


def reflected(segment: Segment, free: State, *, final: bool = False) -> State:
    """The end of a step that would have ended at `free` without the walls. A `final` one notes the pushes."""
    lanes, structure, state = segment.lanes, segment.structure, dict(free)
    for index, wall in enumerate(wall for wall in structure.walls if structure.moves(wall.gap)):
        end = segment.start.changed(dict(state))
        depth = end(wall.gap)
        if segment.slopes(wall.gap):
            bridge = segment.bridge(wall.gap, end)
            depth = bridge.gain * brownian_bridge.lowest(
                bridge.a, bridge.b, bridge.variance, segment.wait(wall.gap)
            )
        push, way = larger(-depth, 0.0), normal(lanes, wall.gap, segment.noises, end)
        factor = push / (end.slopes(wall.gap, along(way)).get(ALONG, vec(0.0)) + TINY)
        state |= {key: end(key) + factor * change for key, change in way.items() if key in state}
        if final and segment.slopes(wall.gap):
            segment.pushes[structure.core(wall.gap)] = wall.gap, push
            if len(leaves(wall.gap) & structure.noisy) > 1 and not structure.squares(wall.gap):
                # The step's own rule knows the widths of boxes and spheres, but not those of other shapes.
                lanes.space.contact(("wall", index), segment.mask & (push > 0) & (bridge.variance > 0))
    return state


def _put_back(lanes: Lanes, wall: Wall, outside: Mask, side: float = 1.0) -> None:
    tangents = noises(lanes, lanes.now(outside).changed({}, truncating=True))
    project(lanes, wall.gap, partial(normal, lanes, wall.gap, tangents), outside, side, strict=False)


def outside(at: Evaluator, wall: Wall) -> Mask:
    """The lanes that are beyond a reflecting wall."""
    return at.mask & (at(wall.gap) < -_OVERLOOKED * at.size(wall.gap))


def confine(lanes: Lanes, mask: Mask) -> None:
    """Pushes back the paths that lie beyond a reflecting wall, as they may after a jump."""
    if walls := lanes.structure.walls:
        with lanes.kernel.count_to(_ROUNDS if len(walls) > 1 else 1):
            for wall in walls:
                with lanes.kernel.if_any(beyond := outside(lanes.now(mask), wall)):
                    _put_back(lanes, wall, beyond)


def _leaving(lanes: Lanes, gap: sp.Expr, at: Evaluator) -> tuple[Vec, Vec]:
    """The variance and the drift of a gap."""
    drift = at.slopes(gap, along(drifts(lanes, at))).get(ALONG, vec(0.0))
    return variance_of(at.slopes(gap, noises(lanes, at))), drift


def keep_in_domain(lanes: Lanes, mask: Mask) -> None:
    """Puts paths that have overshot the edge of a root back on it, or ends the run if the model leads out."""
    for edge in lanes.structure.edges:
        assert edge.exponent is not None
        now = lanes.now(mask)
        beyond = mask & (now(edge.gap) < 0) & ~floor(now(edge.exponent)).equals(now(edge.exponent))
        with lanes.kernel.if_any(beyond):
            overshot = {key: now(key) for key in lanes.structure.process.state if key in leaves(edge.gap)}
            _put_back(lanes, edge, beyond, 0.0)  # exactly, if rounding allows, since the edge may absorb
            _put_back(lanes, edge, beyond & (lanes.now(beyond)(edge.gap) < 0))
            on_edge = lanes.now(beyond).changed({}, truncating=True)
            mirrored = on_edge.changed({key: 2 * on_edge(key) - value for key, value in overshot.items()})
            (variance, drift), (inner_variance, inner_drift) = (
                _leaving(lanes, edge.gap, at) for at in (on_edge, mirrored)
            )
            leaves_it = (variance > _VANISHING * inner_variance) | (
                drift < _VANISHING * smaller(inner_drift, 0.0)
            )
            cause = f"{{}} leaves the domain of {edge.line.expr} on some path"
            lanes.space.fail(beyond & (leaves_it | (on_edge(edge.gap) < 0)), Fault("model", edge.line, cause))
