"""Signs that a chain behaves otherwise beyond the states that have been listed.

An answer that stands still as the graph grows may yet be wrong: a second well, a capacity or a target may lie
further out. These tests look for such things. They are heuristics of our own, and err on the side of doubt.
"""

import numpy as np
import sympy as sp

from derive.errors import Undecided
from derive.models.terms import STOPPED, TIME, Draw, Greatest, Least, Term
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.exploration import LOST, Graph
from derive.solvers.declared.variates import averaged

_SCALES = 2.0 ** np.arange(-10, 40.1, 0.25)  # of the way to the frontier, at which the drift is read
_MAIN_EXITS = 1e-6  # relative to the likeliest one
_PROBES = 48


def approaches_switch(graph: Graph, expressions: sp.Basic, *, ends: bool = False) -> bool:
    """Whether the outer nodes are nearer than the others to a condition's edge, which none has reached.

    With `ends`, the edges include those at which a variable or a factor of a rate is 0.
    """
    rules, outer = graph.rules, graph.outer[1:]
    pairs = expressions.atoms(sp.Rel, Greatest, Least, sp.Max, sp.Min)
    gaps = {node.args[0] - node.args[1] for node in pairs} | {
        n.args[0] for n in expressions.atoms(sp.Abs, sp.sign)
    }
    if ends:
        rates = (jump.trigger for jump in rules.task.jumps if jump.kind == "rate")
        gaps |= {*rules.variables, *(factor for rate in rates for factor in sp.Mul.make_args(rate))}
    if outer.all() or not outer.any():
        return bool(gaps)
    at = rules.evaluator(graph.states[1:])
    for gap in gaps:
        if gap.has(Draw, STOPPED) or (gap.has(TIME) and TIME not in rules.variables):
            continue
        values = np.real(at(gap))
        if (values > 0).all() or (values < 0).all():
            nearest, before = abs(values[outer]).min(), abs(values[~outer]).min()
            # Only a polynomial surely gets there. Anything else must not be closing in on 0 for ever.
            plain = gap.replace(lambda node: isinstance(node, Term | sp.Abs), lambda node: sp.Dummy())
            if nearest < before and (plain.is_polynomial() or nearest > 0.9 * before):
                return True
    return False


def drift_turns(graph: Graph, time: float, exits: Array | None, *, runs_away: bool) -> bool:
    """Whether the drift beyond one side of the frontier belies the way in which the chain was truncated.

    If it `runs_away` through these `exits`, the drift must not lead back. Else it must not turn outwards.
    """
    states, frontier, unbounded = graph.states, graph.frontier, _unbounded(graph)
    if not unbounded.any():
        return False
    if runs_away and exits is not None:
        frontier = frontier[exits[frontier] >= _MAIN_EXITS * exits[frontier].max()]
    probes = states[frontier[np.unique(np.linspace(0, len(frontier) - 1, _PROBES, dtype=int))]]
    rays = (probes - states[1]) * unbounded
    # On a line, the way out to the frontier is read too, since the turn may have been passed.
    scales = _SCALES[(_SCALES >= 1) | (np.count_nonzero(unbounded) == 1)]
    far = probes + (scales - 1)[:, None, None] * rays
    far = np.where(probes == np.round(probes), np.round(far), far)
    try:
        with np.errstate(all="ignore"):
            speeds = (_drift(graph, far.reshape(-1, rays.shape[1]), time).reshape(far.shape) * rays).sum(
                axis=2
            )
    except Undecided:  # the draws out there have too many outcomes
        return False
    _, sides = np.unique(np.sign(rays), axis=0, return_inverse=True)
    for side in (speeds[:, sides.ravel() == each] for each in range(sides.max() + 1)):
        if runs_away:
            turns = (~(side >= 0)).all(axis=1)
        else:
            outwards = (side > 0).all(axis=1)
            turns = outwards & np.logical_or.accumulate((side < 0).any(axis=1))
        if turns[scales >= 1].any():
            return True
    return False


def comes_back(graph: Graph) -> bool:
    """Whether one variable is unbounded, and beyond the graph is a martingale that keeps to its side.

    Such a martingale cannot go to infinity, so the chain is recurrent however slowly its paths return.
    """
    rules, jumps, unbounded = graph.rules, graph.rules.task.jumps, _unbounded(graph)
    if np.count_nonzero(unbounded) != 1 or any(jump.kind not in ("step", "rate") for jump in jumps):
        return False
    x = rules.variables[column := int(unbounded.argmax())]
    drift = sp.Add(*(jump.trigger * averaged(jump.targets.get(x, x) - x) for jump in jumps))
    if (drift := sp.expand(drift)).has(Draw) or (drift.has(TIME) and TIME not in rules.variables):
        return False
    ways = graph.states[:, column] - graph.states[1, column]
    sides = np.sign(ways) * (abs(ways) >= abs(ways[graph.frontier]).min() * 3 / 4)
    sides[LOST] = 0
    probes = graph.states[graph.frontier[:_PROBES]]
    far = probes + np.round((_SCALES[_SCALES > 1, None, None] - 1) * (probes - graph.states[1]) * unbounded)
    if rules.evaluator(np.r_[graph.states[sides != 0], far.reshape(-1, len(unbounded))])(drift).any():
        return False
    each = filter(None, map(graph.all_moves, range(len(jumps))))
    return not any((sides[moves.source] * ways[moves.targets] < 0)[~moves.cut].any() for moves in each)


def _unbounded(graph: Graph) -> Array:
    """Which variables have gone beyond their earlier range, in a graph that goes on."""
    states, inner = graph.states[1:], graph.states[1:][~graph.outer[1:]]
    if not len(graph.frontier) or not len(inner):
        return np.zeros(states.shape[1], bool)
    return (states.max(axis=0) > inner.max(axis=0)) | (states.min(axis=0) < inner.min(axis=0))


def _drift(graph: Graph, states: Array, time: float) -> Array:
    """The mean velocity of each variable. A periodic event counts as a rate."""
    rules, drift = graph.rules, np.zeros(states.shape)
    at = rules.evaluator(states, time)
    for jump in (jump for jump in rules.task.jumps if jump.kind != "when"):
        rate = at(1 / jump.trigger if jump.kind == "every" else jump.trigger)
        for column, x in enumerate(rules.variables):
            if x in jump.targets:
                drift[:, column] += rate * rules.mean(averaged(jump.targets[x] - x), states, time=time)
    return drift
