"""Adds states to a chain until its means stand still, and states their error.

The number of states is doubled, mostly where weight leaves the graph. If a payoff is bounded, the chance of
leaving bounds the error. Otherwise the error is measured by the change from the graph before, and `far_field`
must see nothing ahead. Changes that shrink slowly, as those of a null recurrent chain do, are summed as a
geometric series and give a wide error. They are not extrapolated, since a drift too weak to be seen would
change the limit. Rounding is measured by a second run with perturbed coefficients.
"""

from collections.abc import Callable

import numpy as np
import sympy as sp

from derive.errors import Divergent, NotApplicable, OutOfReach, Undecided
from derive.models.terms import REMAINDERS, STOPPED, Greatest, Indicator, Least
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.estimates import Estimate
from derive.solvers.declared.chain.exploration import Graph
from derive.solvers.declared.chain.far_field import approaches_switch, drift_turns
from derive.solvers.declared.chain.limits import FEW_ESCAPE, is_exponential
from derive.solvers.declared.chain.operators import Operators
from derive.solvers.declared.chain.time_dependence import dynamics_of, payoffs_of
from derive.solvers.declared.closure import BackwardSystem

Estimator = Callable[[Operators], Estimate]
_TOLERANCE = 1e-10
# A mean below the first share of its payoff's size counts as 0. With many nodes, the second share holds.
_NOTHING, _NEARLY_NOTHING, _MANY_NODES = 1e-270, 1e-20, 3000
_FIRST_NODES, _MOST_NODES, _MOST_WIDE_NODES, _MOST_UNKNOWNS = 48, 300_000, 160_000, 1_500_000
_MOST_MOVES = 12_000_000
_MOST_IRREGULAR = 20_000  # values of one variable that lie on no lattice
_WORST = 1e-3  # the largest relative error with which an answer is still given
_WORST_OF_TAILS = 1e-8  # the same for what lies beyond the draws or the floats, which is only guessed at
_SLOWEST = 0.6  # the ratio of changes; 1/N gives 0.5, and 1/log(N) nearly 1
_REMOTE = 1e-60  # what is reached with a smaller chance is taken to be worth less than its inverse root
_UNDERFLOW = 1e-290
_MOST_FILL = 4e8  # nodes times the square of the moves from each, which is about the work of a factorisation
_MERGING = 1e-10  # the relative error from taking near values off the lattice for one
_OVERLOOKED, _RANKED_OUT = (
    1e-14,
    1e-6,
)  # an exit waits if it is below the first, and this share of the largest


def bound_of(expr: sp.Basic) -> float:
    """A bound on the modulus of an expression at all states, or infinity."""
    if expr.is_number:
        return float(abs(expr))
    if isinstance(expr, Indicator | sp.sin | sp.cos | sp.tanh | sp.sign) or expr == STOPPED:
        return 1.0
    if isinstance(expr, REMAINDERS):
        return bound_of(expr.args[1])
    if expr.is_Pow and expr.exp.is_positive and expr.exp.is_number:
        return bound_of(expr.base) ** float(expr.exp)
    combine = {sp.Add: sum, sp.Mul: np.prod, Greatest: max, Least: max, sp.Abs: max}.get(type(expr))
    return float(combine([bound_of(part) for part in expr.args])) if combine else np.inf  # type: ignore[operator]


def _bounds(system: BackwardSystem) -> Array:
    return np.array([bound_of(p.get(0, sp.S.Zero)) if p.keys() <= {0} else np.inf for p in system.payoffs])


def converged(graph: Graph, estimator: Estimator, time: float) -> tuple[Array, Array]:
    """The means and their errors. `time` is one at which the rates have their final form."""
    history: list[Estimate] = []
    seeds, count = graph.frontier, _FIRST_NODES
    while True:
        graph.grow(seeds, count, _MOST_MOVES)
        history.append(found := estimator(Operators(graph)))
        errors, doubted = _truncation_errors(graph, history, time)
        count = graph.expanded
        last = not len(graph.frontier) or _is_full(graph, count) or _is_hopeless(graph, history, errors)
        floor = np.maximum(found.scale, 1e-10) * (_NOTHING if count < _MANY_NODES else _NEARLY_NOTHING)
        wanted = _TOLERANCE * np.maximum(abs(found.values), floor)
        if last or (errors <= np.maximum(wanted, 1e-13 * found.scale)).all():
            if last:
                _require_settled(graph, history, errors)
            other = estimator(Operators(graph, perturbed=True))
            rounding = found.rounding + abs(other.values - found.values)
            if last or (errors <= np.maximum(wanted, rounding)).all():
                _require_limit(history, other)
                return (
                    found.values,
                    errors + rounding + _UNDERFLOW + _MERGING * graph.irregular().any() * abs(found.values),
                )
        seeds = graph.frontier
        if found.exits is not None and not doubted:
            exits = found.exits[seeds]
            ranked = np.argsort(-exits, kind="stable")
            seeds = seeds[ranked[exits[ranked] >= min(_OVERLOOKED, _RANKED_OUT * exits.max())]]


def _is_full(graph: Graph, count: int) -> bool:
    """Whether a graph of twice the size would be too much."""
    most = _MOST_WIDE_NODES if len(graph.frontier) ** 2 > count else _MOST_NODES
    if graph.irregular().max(initial=0) > _MOST_IRREGULAR:
        return True
    if graph.rules.task.horizon == sp.oo and graph.edges**2 / max(count, 1) > _MOST_FILL:
        return True
    return count > min(most, _MOST_UNKNOWNS // graph.rules.size) / 2 or graph.work >= _MOST_MOVES


def _is_hopeless(graph: Graph, history: list[Estimate], errors: Array) -> bool:
    """Whether paths run away in several dimensions, and a value converges too slowly to be found."""
    if graph.expanded < _MANY_NODES or len(graph.frontier) ** 2 < graph.expanded or len(history) < 4:
        return False
    changes = np.array([abs(b.values - a.values) for a, b in _last_pairs(history, 3)])
    steady = (changes[1:] > _SLOWEST * changes[:-1]) & (changes[1:] < changes[:-1])
    slow = steady.all(axis=0) & (errors > _WORST * history[-1].scale)
    return all(found.frontier == "freezing" for found in history[-4:]) and bool(slow.any())


def _truncation_errors(graph: Graph, history: list[Estimate], time: float) -> tuple[Array, bool]:
    """The errors, and whether only the far field keeps them from being smaller."""
    system, found = graph.rules.system, history[-1]
    bounds = _bounds(system)
    bounded = np.full(len(bounds), np.inf)
    if found.frontier != "reflecting":
        bounded[np.isfinite(bounds)] = 2 * found.escaped * bounds[np.isfinite(bounds)]
    if not len(graph.frontier) or (found.escaped == 0 and system.task.horizon != sp.oo):
        return np.minimum(bounded, found.leak + found.escaped * abs(found.values)), False
    measured = _changes_to_come(history) + found.leak
    if found.frontier != "freezing" and found.escaped > FEW_ESCAPE:
        # The paths may yet all stop, but so late that a polynomial of the fibre has no mean.
        falling = len(history) > 2 and all(
            b.escaped < _SLOWEST * a.escaped for a, b in _last_pairs(history, 2)
        )
        if not (falling and is_exponential(system) and found.escaped < _WORST):
            measured += np.inf
    if (measured >= bounded).all() or (bounded <= _TOLERANCE * abs(found.values)).all():
        return bounded, False
    doubted = _is_doubted(graph, found, time)
    if approaches_switch(graph, sp.Tuple(dynamics_of(system), payoffs_of(system))):
        doubted |= found.escaped > _REMOTE
        measured += np.sqrt(found.escaped) * np.maximum(found.scale, 1)
    return (
        (bounded, bool(measured.max() <= _WORST * found.scale.max()))
        if doubted
        else (np.minimum(bounded, measured), False)
    )


def _last_pairs(history: list[Estimate], count: int) -> list[tuple[Estimate, Estimate]]:
    return list(zip(history[-count - 1 : -1], history[-min(count, len(history) - 1) :], strict=False))


def _changes_to_come(history: list[Estimate]) -> Array:
    found = history[-1]
    if len(history) < 2 or history[-2].frontier != found.frontier:
        return np.full(len(found.values), np.inf)
    changes = np.array(
        [abs(b.values - a.values) + np.abs(b.variation - a.variation) / 2 for a, b in _last_pairs(history, 3)]
    )
    with np.errstate(all="ignore"):
        ratio = (changes[1:] / changes[:-1]).max(axis=0, initial=0) if len(changes) == 3 else np.inf
        slow = np.where(ratio <= _SLOWEST, changes[-1] * (1 + 3 * ratio / (1 - ratio)), np.inf)
    # A change at the level of rounding has no ratio. Nor does one need it that is all but over.
    over = changes[-1] <= np.maximum(_TOLERANCE / 2 * abs(found.values), 1e-14 * found.scale)
    if found.frontier != "freezing" and found.escaped < 1e-13:
        over |= found.leak <= changes[-1] * 1e-3
    return np.where(over, changes[-1], slow)


def _is_doubted(graph: Graph, found: Estimate, time: float) -> bool:
    system = graph.rules.system
    if system.task.horizon != sp.oo:
        return False
    if found.frontier == "reflecting" and approaches_switch(graph, dynamics_of(system), ends=True):
        return True
    runs_away = found.frontier == "freezing"
    return drift_turns(graph, time, found.exits, runs_away=runs_away)


def _require_settled(graph: Graph, history: list[Estimate], errors: Array) -> None:
    """Raises the reason why there is no answer, if the errors are too large for one."""
    found, task = history[-1], graph.rules.task
    worst = _WORST if len(graph.frontier) else _WORST_OF_TAILS
    if (errors <= worst * np.maximum(abs(found.values), np.minimum(found.scale, 1e-6))).all():
        return
    if (irregular := graph.irregular() > _MOST_IRREGULAR / 10).any():
        names = ", ".join(
            x.name for x, is_off in zip(graph.rules.variables, irregular, strict=True) if is_off
        )
        raise NotApplicable(f"the values of {names} lie on no lattice, and multiply without end")
    states = f"{graph.count - 1:,} states"
    if not len(graph.frontier):
        raise Undecided("the mean depends on the far tail of a draw, and may be infinite")
    stuck = len(history) > 1 and found.escaped > 0.99 * history[-2].escaped
    if found.frontier == "absorbing" and stuck:
        cause = "explode" if task.horizon != sp.oo else "never stop, which needs 'horizon: oo'"
        raise OutOfReach(f"paths leave the {states} that the solver can hold; they may {cause}")
    raise OutOfReach(f"the mean has not settled on {states}; it may be infinite, or converge too slowly")


def _require_limit(history: list[Estimate], perturbed: Estimate) -> None:
    """Raises Divergent if a power of the time has a coefficient beyond rounding and truncation."""
    found = history[-1]
    if not found.excess.any():
        return
    doubt = 1e-15 * found.scale + found.leak + 0 * found.excess
    for other in (perturbed, *history[-2:-1] * bool(found.escaped)):
        if other.excess.shape == doubt.shape:
            doubt += 10 * abs(other.excess - found.excess)
    if len(leading := found.excess[abs(found.excess) > doubt]):
        raise Divergent("the mean grows without bound at long times", int(np.sign(leading[-1])))
