"""Chooses the scheme that moves a problem's paths, and states its weak order.

A scheme of weak order p errs in a mean by about hᵖ, where h is its step. An exact one has no step of its own,
and goes from event to event. The order stated is the lowest that the parts of the problem are known to have
when their coefficients are smooth; a run measures the bias itself, and the order too where it can.
"""

from dataclasses import dataclass
from math import inf
from typing import Literal

import sympy as sp

from derive.models.terms import (
    TIME,
    HullArea,
    HullPerimeter,
    LastTime,
    LocalTime,
    Maximum,
    TimeOfMaximum,
    Total,
)
from verify.simulation.declared.boundaries import boundaries, split
from verify.simulation.declared.forms import has_kink, leaves
from verify.simulation.declared.structure import Structure

Method = Literal["steps", "linear", "runge-kutta", "heun", "gaussian"]
_NAMES = {
    "steps": "step by step",
    "linear": "by the solution of its linear flow",
    "runge-kutta": "by the classical Runge-Kutta method",
    "gaussian": "from its covariance, on a grid",
    "heun": "by Heun's method, with Brownian bridges",
}
_RUNGE_KUTTA_DEGREE = 4  # the method is exact for polynomials in time up to this degree


@dataclass(frozen=True)
class Scheme:
    """A method and its weak `order`, which is inf if it is exact.

    The flow is `free` if no coefficient changes along it, so that only the walls limit a step.
    """

    method: Method
    order: float
    free: bool = False

    @property
    def exact(self) -> bool:
        """Whether there is no time step, and no bias from one."""
        return self.order == inf

    def __str__(self) -> str:
        if self.exact:
            return "exactly, step by step" if self.method == "steps" else "exactly, from event to event"
        return f"{_NAMES[self.method]}, of weak order {'1/2' if self.order < 1 else f'{self.order:g}'}"


def _degree(structure: Structure, expr: sp.Basic, open_: frozenset[sp.Basic] = frozenset()) -> float:
    """The degree in time of an expression along a flow with no noise, or inf if it is no polynomial."""
    if expr in structure.flows:
        return inf if expr in open_ else 1 + _degree(structure, structure.flows[expr].drift, open_ | {expr})
    if expr == TIME or not structure.moves(expr):
        return float(expr == TIME)
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return int(expr.exp) * _degree(structure, expr.base, open_)
    if not (expr.is_Add or expr.is_Mul):
        return inf
    degree = 0.0
    for part in expr.args:
        degree = (max if expr.is_Add else float.__add__)(degree, _degree(structure, part, open_))
        if degree == inf:
            break
    return degree


def _watched(structure: Structure) -> list[tuple[sp.Expr, int]]:
    """What is watched within a step, with the highest degree in time at which that is done exactly."""
    watched = [(trigger.gap, 2) for trigger in structure.triggers]
    for term in structure.tracked:
        if isinstance(term, Maximum | TimeOfMaximum):
            watched.append((term.args[0], 2))
        elif isinstance(term, LastTime | Total):
            switches = structure.switches(term.args[0]) if isinstance(term, Total) else []
            conditions = [switch.args[0] for switch in switches] if switches else [term.args[0]]
            if isinstance(term, Total):
                watched.append((term.args[0].xreplace(dict.fromkeys(switches, sp.Dummy())), 0))
                conditions = conditions if switches else []
            gaps = [b.gap for c in conditions for b in boundaries(split(c, structure.moves))]
            # The share of a step is exact only if at most one boundary is crossed.
            alone = isinstance(term, LastTime) or sum(map(structure.moves, gaps)) == 1
            watched += [(gap, int(alone)) for gap in gaps]
        else:
            watched += [(argument, 1) for argument in term.args]
    return [(expr, degree) for expr, degree in watched if structure.moves(expr)]


def _is_linear(structure: Structure) -> bool:
    """Whether each variable has a drift a - b·x in itself alone, with a and b fixed between events."""
    for variable, flow in structure.flows.items():
        x = sp.Dummy(real=True)
        drift = flow.drift.xreplace({variable: x})
        if structure.moves(drift) or (
            x in leaves(drift) and (drift.is_polynomial(x) is not True or drift.diff(x, 2))
        ):
            return False
    return True


def _without_noise(structure: Structure) -> Scheme:
    watched, flows = _watched(structure), structure.flows
    walled = any(structure.moves(wall.gap) for wall in structure.walls)
    steady = all(_degree(structure, expr) <= most for expr, most in watched) and not walled
    if steady and _is_linear(structure):
        return Scheme("linear", inf)
    if steady and all(_degree(structure, variable) <= _RUNGE_KUTTA_DEGREE for variable in flows):
        return Scheme("runge-kutta", inf)
    late = not all(map(structure.is_located, structure.triggers))
    rough = walled or late or any(has_kink(flow.drift) for flow in flows.values())
    return Scheme("runge-kutta", 1 if rough else 2 if watched else 4)


def _with_noise(structure: Structure) -> Scheme:
    flows = structure.flows.values()
    additive = not any(structure.moves(coefficient) for flow in flows for _, coefficient in flow.noises)
    free = additive and not any(structure.moves(f.drift) for f in flows if f.variable.is_Symbol)
    watched = [expr for expr, _ in _watched(structure)]
    walls = [wall.gap for wall in structure.walls if structure.moves(wall.gap)]
    if free and not (watched or walls or any(structure.moves(flow.drift) for flow in flows)):
        return Scheme("heun", inf, free)
    # A bridge is exact for one flat surface. Near a kink, a reflecting wall or the edge of a root it is not,
    # nor where two different surfaces bound the same path.
    bridged = [
        term for term in structure.tracked if isinstance(term, Maximum | TimeOfMaximum | LastTime | LocalTime)
    ]
    cores = {structure.core(expr)[0] for expr in watched if structure.is_noisy(expr)}
    entangled = sum(len(leaves(core) & structure.noisy) for core in cores) > len(
        structure.noisy & frozenset().union(*map(leaves, cores))
    )
    hulls = any(isinstance(term, HullArea | HullPerimeter) for term in structure.tracked)
    if (
        structure.edges
        or any(map(has_kink, watched + walls))
        or not all(map(structure.is_located, structure.triggers))
        or (structure.tracked and walls)
        or (bridged and entangled)
        or (hulls and structure.triggers)
    ):
        return Scheme("heun", 0.5, free)
    smooth = additive and not (watched or walls or any(has_kink(flow.drift) for flow in flows))
    return Scheme("heun", 2 if smooth else 1, free)


def choose_scheme(structure: Structure) -> Scheme:
    """The scheme for this problem."""
    if structure.discrete:
        return Scheme("steps", inf)
    if structure.process.gaussians:
        return Scheme("gaussian", 0.5)  # the order depends on the covariance, and is measured
    return _with_noise(structure) if structure.noises else _without_noise(structure)
