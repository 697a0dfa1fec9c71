"""Holds a formula to the solver and to the simulation of a declared model, and those two to each other.

The solver's verdict stands if it has one, since it is far sharper, and otherwise the simulation's. Before any
refutation, the simulation is tested against the solver's own numbers, on the samples that it has drawn and at
the level of a refutation. If they disagree the fault is Sparre's, and there is no verdict on the formula.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.claims.checks import ExactCheck, RouteCheck
from derive.errors import Divergent, ModelError, NotApplicable, SparreError
from derive.solvers.route import Computed
from verify.checks.cases import Case
from verify.checks.distributions import event_name
from verify.checks.experiment import Experiment
from verify.checks.findings import (
    COARSE,
    CONFIRMED,
    FAULTY_METHOD,
    INCONCLUSIVE,
    REFUTED,
    Finding,
    show,
    stopped,
)
from verify.checks.run_context import RunContext
from verify.checks.sample_design import Design, SimulatedCase
from verify.checks.sampling import Cells
from verify.checks.sequential_test import COARSEST, decide, undecided_finding
from verify.checks.simulation import Simulation, need_convergence, need_standard_errors, simulation_of
from verify.checks.solved import check_solved, for_solver
from verify.checks.solver_calls import Request, requests, solve
from verify.statistics.decision import SUSPICION, Comparison, compare
from verify.statistics.differences import Tally

_DISAGREE = "Sparre's solver disagrees with Sparre's simulation, which is no fault of the formula"


def check_both(context: RunContext, case: SimulatedCase) -> Finding:
    """The finding of a check with `model`, or with `against: exact`, of a declared model."""
    if isinstance(check := case.check, RouteCheck):
        mean = context.shared(solve, context.call(requests, case)[-1]).result().means[0]
        return _against_solver(simulation_of(context, case, mean))
    solver, infinite = _of_solver(context, replace(case, check=for_solver(check)))  # type: ignore[arg-type]
    if solver.verdict != INCONCLUSIVE:
        # The simulation is then only a safeguard, and need not go beyond its budget to reach a resolution.
        context = replace(context, effort=replace(context.effort, most_work=context.effort.work))
        case = replace(case, check=replace(check, resolution=max(check.resolution or 0, COARSEST)))
    simulation = None
    try:
        simulation = simulation_of(context, case)
        sampled = simulation.of_claim()
    except SparreError as error:
        sampled = stopped(error)
    if sampled.stop == ModelError.stop:
        return _joined(sampled, solver, sampled)
    if infinite and sampled.verdict == CONFIRMED:
        return _joined(replace(sampled, verdict=INCONCLUSIVE, stop=Divergent.stop), solver, sampled)
    contested = solver.method and REFUTED in (solver.verdict, sampled.verdict)
    if simulation and contested and (doubt := _doubt(simulation, solver, sampled)):
        withheld = Finding(INCONCLUSIVE, doubt, stop=FAULTY_METHOD)
        return replace(_joined(withheld, solver, sampled), detail=doubt)
    if solver.verdict != INCONCLUSIVE:
        return _joined(solver, solver, sampled)
    sharper = solver.stop == COARSE and (solver.resolution or 0) < (sampled.resolution or np.inf)
    return _joined(solver if sharper and sampled.verdict == INCONCLUSIVE else sampled, solver, sampled)


def _of_solver(context: RunContext, case: Case[ExactCheck]) -> tuple[Finding, bool]:
    """The solver's finding, and whether it found that the mean is infinite."""
    families = {part.name for part in case.law.components} if case.law and case.check.law_class else ()
    if len(families) > 1 and context.effort.name != "deep":
        # Their scales lie many decades apart, which costs a solver far more than it costs a simulation.
        return stopped(NotApplicable("a generated mixture of several families is left to deep effort")), False
    try:
        return check_solved(context, case), False
    except SparreError as error:
        return stopped(error), isinstance(error, Divergent)


def _joined(deciding: Finding, solver: Finding, sampled: Finding) -> Finding:
    """The `deciding` finding, with the words of both routes and the simulation's statistics."""
    solved = solver.detail if solver.method or solver.verdict == REFUTED else f"no solver: {solver.detail}"
    simulated = (
        sampled.detail if sampled.samples or deciding is not solver else f"not simulated: {sampled.detail}"
    )
    if deciding is solver and solver.verdict == CONFIRMED:
        simulated = simulated.partition(": this resolves")[0]  # a coarse simulation is no shortcoming here
    parts = (solved, simulated) if deciding is solver else (simulated, solved)
    return replace(
        deciding,
        detail=solver.detail if solver.detail == sampled.detail else "; ".join(parts),
        samples=sampled.samples,
        p_value=sampled.p_value,
        first_p_value=sampled.first_p_value,
        solver=solver,
        simulation=sampled,
    )


def _doubt(simulation: Simulation, solver: Finding, sampled: Finding) -> str:
    """Why a refutation by one of the routes cannot stand. Empty if it can."""
    both = f"{_DISAGREE}: {solver.detail}; {sampled.detail}"
    if solver.verdict == CONFIRMED:  # the formula has the solver's numbers, so those have just been refuted
        return both
    try:
        direct = _against_solver(simulation)
    except SparreError:
        # They cannot be set side by side. A solver may still refute what a simulation could not have seen.
        gap = abs((solver.estimate or 0) - (solver.claimed or 0))
        return (
            both if sampled.verdict == CONFIRMED and gap > (sampled.resolution or 0) * _scale(solver) else ""
        )
    # If the formula fits the paths, two samples that only suspect the solver are enough to hold back.
    suspected = sampled.verdict == CONFIRMED and direct.p_value is not None and direct.p_value < SUSPICION
    return f"{_DISAGREE}: {direct.detail}" if direct.verdict == REFUTED or suspected else ""


def _scale(finding: Finding) -> float:
    """What a finding's resolution is relative to: the claimed mean, or the largest claimed value of a law."""
    is_law = finding.series and finding.series.over != "sizes"
    return max(map(abs, finding.series.claimed)) if finding.series and is_law else abs(finding.claimed or 0)


class _Numbers(NamedTuple):
    """What the solver has for each estimate of a tally, the words that introduce each, and its method."""

    numbers: list[Computed]
    names: list[str]
    method: str


def _of_cells(request: Request, summary: Cells) -> _Numbers:
    edges = [edge for edge in summary.edges if np.isfinite(edge)]
    solved = solve(request, "cdf", tuple(sp.Rational(f"{edge:.15g}") for edge in edges))
    known = {-np.inf: Computed(0, 0), np.inf: Computed(1, 0)} | dict(zip(edges, solved.means, strict=True))
    spans = [(summary.edges[first - 1], summary.edges[last]) for first, last in summary.spans]
    chances = [Computed(known[b].value - known[a].value, known[a].error + known[b].error) for a, b in spans]
    return _Numbers(chances, [f"{event_name('value', a, b, False)} = " for a, b in spans], solved.method)


def _against_solver(simulation: Simulation) -> Finding:
    """Tests the solver's numbers as if they were the claim: at each size, and in the model's own units."""
    context, case, design = simulation.context, simulation.case, simulation.design
    solved = []
    for request, summary in zip(context.call(requests, case), design.summaries, strict=True):
        if isinstance(summary, Cells):
            solved.append(context.shared(_of_cells, request, summary).result())
        else:
            means, method = context.shared(solve, request).result()
            solved.append(_Numbers(list(means), [""], method))

    def sample(stage: int, growth: float) -> tuple[Comparison, Finding]:
        tallies = simulation.gathered(stage, growth)
        return context.call(_judge, case, design, tallies, simulation.experiments[-1], solved)

    return decide(context, sample, case.check.resolution or COARSEST)


def _judge(
    case: SimulatedCase,
    design: Design,
    tallies: list[Tally],
    finest: Experiment,
    solved: list[_Numbers],
) -> tuple[Comparison, Finding]:
    need_convergence(case, design, tallies[-1], finest)
    numbers = [number for size in solved for number in size.numbers]
    names = [name for size in solved for name in size.names]
    claims = [float(number.value) for number in numbers]
    bias = max(map(abs, claims)) * finest.simulator.relative_bias
    pairs = zip((estimate for counted in tallies for estimate in counted.estimates()), numbers, strict=True)
    estimates = [replace(estimate, bias=estimate.bias + number.error + bias) for estimate, number in pairs]
    need_standard_errors(estimates)
    comparison = compare(estimates, claims)
    worst, claimed = estimates[comparison.worst], claims[comparison.worst]
    error, samples = worst.sigma + worst.bias, sum(counted.paths for counted in tallies)
    found = f"{names[comparison.worst]}{show(worst.value, 6)} ± {show(error, 2)}"
    detail = f"{samples:,} paths give {found}, the solver ({solved[-1].method}) {show(claimed, 6)}"
    finding = undecided_finding(comparison, detail, claimed, worst.value, error, samples)
    return comparison, replace(
        finding, resolution=comparison.detectable / (max(map(abs, claims)) or design.scale)
    )
