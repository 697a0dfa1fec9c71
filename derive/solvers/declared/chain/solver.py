"""Decides whether a system is a chain, and which of the methods suits its dependence on the time."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, Undecided
from derive.models.terms import TIME
from derive.numerics.array_type import Array
from derive.numerics.symbolic_work import within_calls
from derive.solvers.declared.chain.estimates import after_steps, at_horizon, until_all_stop
from derive.solvers.declared.chain.exploration import Graph
from derive.solvers.declared.chain.lattice import off_lattice, require_near
from derive.solvers.declared.chain.limits import in_long_run, over_periods
from derive.solvers.declared.chain.moves import Moves, Rules
from derive.solvers.declared.chain.outcomes import draw_plan
from derive.solvers.declared.chain.rational_limits import rational_limits
from derive.solvers.declared.chain.saturation import saturated
from derive.solvers.declared.chain.sweep import Sweep
from derive.solvers.declared.chain.time_dependence import (
    dynamics_of,
    eventually,
    payoffs_of,
    per_time,
    period_of,
    sample_times,
    with_elapsed_time,
)
from derive.solvers.declared.chain.truncation import Estimator, converged
from derive.solvers.declared.closure import BackwardSystem, Transition, backward_system
from derive.solvers.declared.expressions import Delta
from derive.solvers.declared.rational_states import NotRational, exactly
from derive.solvers.declared.task import Solved
from derive.solvers.route import Computed

_SYMBOLIC_CALLS = 4_000_000
_MOST_EXACT_STEPS, _MOST_EXACT_MOVES = 400, 1500  # beyond either, the fractions take seconds
_LONGEST_PERIOD = 1000  # in steps, for which the phase is kept in the state
_SAMPLED_SPAN = 64.0  # of time, in which the jumps of a model that never settles are looked for
_EPSILON = float(np.finfo(float).eps)
Means = tuple[Computed, ...]


def solve_chain(system: BackwardSystem) -> Solved:
    """The means of a system whose base has countably many states, apart from the time."""
    _require_chain(system)
    system, degrees = within_calls(lambda: _prepared(system), _SYMBOLIC_CALLS)
    means = _in_steps(system, degrees) if system.task.discrete else _in_continuous_time(system, degrees)
    if not all(np.isfinite([float(mean.value), mean.error]).all() for mean in means):
        raise Undecided("the mean is too large for floating point")
    return Solved(means, "Markov chain")


def _require_chain(system: BackwardSystem) -> None:
    task = system.task
    if task.flowing - {TIME} or task.walls:
        raise NotApplicable("")
    Rules(system)  # refuses a draw with a density
    for payoff in payoffs_of(system):
        draw_plan((payoff,))
    if dynamics_of(system).has(Delta):
        raise NotApplicable("a variable that only jumps has no local time")
    if deltas := payoffs_of(system).atoms(Delta):
        if not task.discrete and sp.Tuple(*deltas).has(TIME):
            raise NotApplicable("the chain solver gives no density of a time; ask for its cdf")
        raise NotApplicable("the value lies on a lattice, so it has no pdf; ask for its pmf or its cdf")


def _prepared(system: BackwardSystem) -> tuple[BackwardSystem, Array]:
    """The system with as little of the time in its base as may be, and the d of each value/timeᵈ."""
    task, degrees = system.task, np.zeros(len(system.payoffs), int)
    if (
        task.horizon == sp.oo
        and task.until == sp.false
        and system.whole
        and (found := per_time(system.whole))
    ):
        base = [TIME] if dynamics_of(system).has(TIME) and period_of(replace(system, payoffs=())) else []
        system, degrees = backward_system(found[0], base), np.array(found[1])
        _require_chain(system)
    if task.until != sp.false or period_of(system) is None:
        system = with_elapsed_time(system)
    if task.horizon == sp.oo and payoffs_of(system).has(TIME):
        moment, later = eventually(system)
        if not payoffs_of(later):  # nothing is paid from then on
            system = replace(system, task=replace(system.task, horizon=moment, endless=False))
    return saturated(system), degrees


def _reads_time(system: BackwardSystem) -> bool:
    return sp.Tuple(dynamics_of(system), payoffs_of(system)).has(TIME)


def _on_graph(
    system: BackwardSystem, estimator: Estimator, span: float = 0.0, start: Moves | None = None
) -> tuple[Means, Graph]:
    """The means by truncation. The rates take all their forms within the `span` of time."""

    def run(rules: Rules) -> tuple[Array, Array, Graph]:
        graph = Graph(rules, start or rules.start(), sample_times(system, span))
        return *converged(graph, estimator, span), graph

    values, errors, graph = run(Rules(system))
    if graph.irregular().any():
        others, _, jittered = run(Rules(system, jitter=True))
        # The two graphs need not end alike.
        require_near(
            graph.states[1:], jittered.states[1:][~jittered.outer[1:] | (not len(jittered.frontier))]
        )
        errors = errors + 2 * abs(others - values)
    return tuple(map(Computed, values.tolist(), errors.tolist())), graph


def _sharpened(means: Means, exact: Callable[[], Iterable[Any]]) -> Means:
    """The means as fractions, if those can be found and agree."""
    with suppress(NotRational):
        found = tuple(map(exactly, exact()))
        if all(
            abs(Fraction(x.value) - Fraction(m.value)) <= m.error for x, m in zip(found, means, strict=True)
        ):
            return found
    return means


def _steady_limits(system: BackwardSystem, degrees: Array, start: Moves | None = None) -> Means:
    estimator = partial(in_long_run, steady_from=sp.S.Zero, degrees=degrees)
    means, graph = _on_graph(system, estimator, start=start)
    if (
        start
        or degrees.any()
        or len(graph.frontier)
        or graph.edges > _MOST_EXACT_MOVES
        or graph.irregular().any()
    ):
        return means
    return _sharpened(means, lambda: rational_limits(Rules(system, exact=True), graph.states[1:]))


def _in_continuous_time(system: BackwardSystem, degrees: Array) -> Means:
    task = system.task
    for transition in system.transitions:
        moves = sp.Tuple(*transition.jump.targets.values(), *transition.weights.values())
        if moves.has(TIME):
            raise NotApplicable("what an event does depends on the time, and not only its rate")
    if task.horizon != sp.oo:
        return _on_graph(system, at_horizon, float(task.horizon))[0]
    has_events = any(jump.kind == "every" for jump in task.jumps)
    if not has_events and not _reads_time(system):
        return _steady_limits(system, degrees)
    moment, later = eventually(system)
    if not has_events and not _reads_time(later):
        estimator = partial(in_long_run, steady_from=moment, degrees=degrees)
        return _on_graph(system, estimator, 2 * float(moment))[0]
    tests = sp.Tuple(task.until, *(jump.trigger for jump in task.jumps if jump.kind == "when"))
    fixed_stop = not tests.has(TIME) and (task.until == sp.false or not payoffs_of(system).has(TIME))
    if fixed_stop and (period := period_of(system)) is not None:
        return _on_graph(system, partial(over_periods, period=period, degrees=degrees), float(period))[0]
    return _on_graph(system, until_all_stop, max(2 * float(moment), _SAMPLED_SPAN))[0]


def _with_time_as(system: BackwardSystem, target: sp.Expr | None) -> BackwardSystem:
    """The system in which a step sets the time to this, or which has no time in its base."""
    (step, *events), start = system.transitions, dict(system.task.start)
    targets = {**step.jump.targets, TIME: target}
    if target is None:
        del targets[TIME], start[TIME]
    transitions = (Transition(replace(step.jump, targets=targets), step.weights), *events)
    task = replace(system.task, start=start, jumps=tuple(t.jump for t in transitions))
    return replace(system, task=task, transitions=transitions)


def _in_steps(system: BackwardSystem, degrees: Array) -> Means:
    horizon = system.task.horizon
    if horizon <= _MOST_EXACT_STEPS:
        with suppress(NotRational):
            return tuple(map(exactly, Sweep(Rules(system, exact=True)).advance(int(horizon)).means()))
    if TIME not in system.base:
        return _homogeneous(system, degrees)
    if (period := period_of(system)) is not None and period <= _LONGEST_PERIOD:
        return _homogeneous(_with_time_as(system, sp.Mod(TIME + 1, period)), degrees)
    moment, later = eventually(system)
    if moment < horizon and not _reads_time(later):
        later = _with_time_as(later, None)
        return _swept(system, partial(_continued, later, int(moment), degrees))
    if horizon != sp.oo:
        return _swept(system, lambda sweep: (sweep.advance(int(horizon)).means(), 0.0))
    if system.task.until == sp.false:
        raise NotApplicable("the model depends on the time without a period, so its limit is not known")
    return _swept(system, Sweep.means_at_stop)


def _homogeneous(system: BackwardSystem, degrees: Array, start: Moves | None = None) -> Means:
    if system.task.horizon == sp.oo:
        return _steady_limits(system, degrees, start)
    return _on_graph(system, after_steps, start=start)[0]


def _continued(later: BackwardSystem, moment: int, degrees: Array, sweep: Sweep) -> tuple[Array, Array]:
    """The means of a chain that is swept up to the moment, and is the `later` one from then on."""
    if not len(sweep.advance(moment).states):
        return sweep.gathered, np.zeros(len(degrees))
    later = replace(later, task=replace(later.task, horizon=later.task.horizon - moment))
    values, errors, _ = zip(*_homogeneous(later, degrees, sweep.as_start(list(later.base))), strict=True)
    return sweep.gathered + values, np.array(errors)


def _swept(system: BackwardSystem, finish: Callable[[Sweep], tuple[Array, Any]]) -> Means:
    fine, coarse = Sweep(Rules(system)), Sweep(Rules(system, jitter=True), perturbed=True)
    values, errors = finish(fine)
    errors = errors + fine.dropped + abs(finish(coarse)[0] - values)
    if is_irregular := off_lattice(fine.states, fine.rules.points).any():
        require_near(fine.states, coarse.states)
    errors += (1e-13 + 4 * _EPSILON * fine.steps + 1e-10 * is_irregular) * abs(values)
    return tuple(map(Computed, values.tolist(), errors.tolist()))
