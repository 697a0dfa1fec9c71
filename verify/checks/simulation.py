"""Checks a formula against Monte Carlo simulation: a pilot sizes the sample, and a sequential test decides.

The standard error of a mean rests on the central limit theorem. So a mean whose variance may be infinite, or
is carried by only a few paths, is left inconclusive.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, inf

from derive.claims.checks import MODEL, RouteCheck
from derive.errors import OutOfReach, Undecided
from derive.numerics.array_type import Array
from derive.solvers.route import Computed
from verify.checks import finite_size_scaling, refinement
from verify.checks.effort import Effort
from verify.checks.exact import start_route
from verify.checks.experiment import Experiment
from verify.checks.findings import Finding, Series, show
from verify.checks.methods import method_of
from verify.checks.readings import compare_readings
from verify.checks.run_context import RunContext
from verify.checks.sample_design import Design, SimulatedCase, design_sample, size_estimates
from verify.checks.sampling import PILOT_PATHS, Pilot, gather, run_pilot, tally
from verify.checks.sequential_test import COARSEST, decide, decide_once, undecided_finding
from verify.data.rounding import find_rounding
from verify.simulation.declared.runner import LostNumber
from verify.simulation.observable import Observable
from verify.statistics.decision import Comparison
from verify.statistics.differences import Refined, Tally
from verify.statistics.estimates import Estimate, extrapolate_estimates

# A sample with a bias above this share of the coarsest resolution is drawn again, on a finer grid.
_BIAS_SHARE = 0.15
_MOST_REFINEMENTS = 2
_PILOT_PARTS = 10  # one part in so many of a fixed sample serves as its pilot, leaving most for the test


@dataclass(frozen=True)
class Simulation:
    """The planned samples of a case. The context keeps them, so that they serve several claims."""

    context: RunContext
    case: SimulatedCase
    experiments: list[Experiment]
    pilots: list[Pilot]
    design: Design

    def gathered(self, stage: int, growth: float) -> list[Tally]:
        """The tally at each size, for one stage of the sequential test."""
        by_size = zip(self.experiments, self.design.summaries, self.pilots, self.design.paths, strict=True)
        return [gather(self.context, e, s, pilot.cost, ceil(growth * n), stage) for e, s, pilot, n in by_size]

    def of_claim(self) -> Finding:
        """Tests what the check claims."""

        def sample(stage: int, growth: float) -> tuple[Comparison, Finding]:
            tallies = self.gathered(stage, growth)
            return self.context.call(_judge, self.case, self.design, tallies, self.experiments[-1])

        return decide(self.context, sample, self.case.check.resolution or COARSEST)


def check_simulation(context: RunContext, case: SimulatedCase) -> Finding:
    """Simulates the question's observable at each size of the case, and tests the claim against it."""
    route = start_route(context, case)[0].result() if isinstance(case.check, RouteCheck) else None
    return simulation_of(context, case, route).of_claim()


def simulation_of(context: RunContext, case: SimulatedCase, route: Computed | None = None) -> Simulation:
    """Plans the samples, on a calibrated grid if the model is declared. A `route` stands in for a claim."""
    law = case.law if method_of(question := case.check.question, Observable).uses_law else None
    experiments = [Experiment.of(question, law, setting) for setting in case.settings]
    if experiments[0].observable.declared:
        effort, coarsest = context.effort, case.check.resolution or COARSEST
        aims = effort.resolution * max(1, coarsest / COARSEST), coarsest
        options = context.seed, _is_plain_mean(case), effort.work, aims, True
        started = [context.shared(refinement.calibrated, experiment, *options) for experiment in experiments]
        experiments = [future.result() for future in started]
    return _planned(context, case, experiments, route)


def _is_plain_mean(case: SimulatedCase) -> bool:
    return case.check.distribution is None and case.check.mean_of == MODEL


def against_experiments(context: RunContext, case: SimulatedCase, experiments: list[Experiment]) -> Finding:
    """Tests the claim against the user's code, and allows for any rounding that the pilots show."""
    return _planned(context, case, experiments, None, maybe_rounded=True).of_claim()


def _planned(
    context: RunContext,
    case: SimulatedCase,
    experiments: list[Experiment],
    route: Computed | None,
    *,
    maybe_rounded: bool = False,
    refinements: int = _MOST_REFINEMENTS,
) -> Simulation:
    """Plans one experiment, or one for each size of a finite-size scaling.

    If the first sample of a declared model shows too much bias, it starts again on a finer grid.
    """
    for_mean = _is_plain_mean(case)
    started = [context.shared(run_pilot, e, context.seed, for_mean, context.effort.work) for e in experiments]
    pilots = [future.result() for future in started]
    rounding = find_rounding(*(pilot.values for pilot in pilots)) if maybe_rounded else None
    design = context.call(design_sample, case, experiments, pilots, route, context.effort, rounding)
    planned = Simulation(context, case, experiments, pilots, design)
    if refinements and any(e.grid and e.grid.is_biased for e in experiments):
        finer = _finer(
            experiments, design, partial(planned.gathered, 0, 1.0), case.check.resolution or COARSEST
        )
        if finer != experiments:
            with suppress(OutOfReach):  # the coarser grid then stands, with its bias in the error
                refined = _planned(context, case, finer, route, refinements=refinements - 1)
                refined.gathered(0, 1.0)
                return refined
    return planned


def _finer(
    experiments: list[Experiment], design: Design, gathered: Callable[[], list[Tally]], coarsest: float
) -> list[Experiment]:
    """The experiments on finer grids, where their first sample has too much bias, or has lost a number."""
    try:
        tallies = gathered()
    except LostNumber:
        return [replace(e, grid=e.grid.halved(2)) if e.grid and e.grid.coupled else e for e in experiments]
    finer = list(experiments)
    for i, (experiment, counted) in enumerate(zip(experiments, tallies, strict=True)):
        if experiment.grid and isinstance(counted, Refined):
            aim = _BIAS_SHARE * coarsest * refinement.scale_of(counted, design.summaries[i])
            finer[i] = replace(experiment, grid=refinement.finer(experiment.grid, counted, aim, most=2))
    return finer


def against_values(case: SimulatedCase, experiment: Experiment, values: Array, effort: Effort) -> Finding:
    """Tests the claim against a fixed sample. A distribution's cells come from a part that is set aside."""
    aside = min(len(values) // _PILOT_PARTS + 1, PILOT_PATHS)
    pilot = Pilot(values[:aside], None, 1, True)
    design = design_sample(case, [experiment], [pilot], None, effort, find_rounding(values))
    tested = values[aside:] if case.check.distribution else values
    comparison, finding = _judge(
        case, design, [tally(experiment, design.summaries[0], tested, None, True)], experiment
    )
    return decide_once(comparison, finding, case.check.resolution or COARSEST)


def need_convergence(case: SimulatedCase, design: Design, last: Tally, finest: Experiment) -> None:
    """Raises `Undecided` unless the bias at the largest size is small enough to have been measured."""
    if isinstance(last, Refined):
        refinement.need_convergence(finest, last, design.summaries[-1], case.check.resolution or COARSEST)


def need_standard_errors(estimates: list[Estimate]) -> None:
    """Raises `Undecided` unless every estimate has an error that a test can rest on."""
    if same := [e.value for e in estimates if not (e.testable or e.sigma)]:
        value = show(same[0], 6)
        raise Undecided(f"every path gives {value}, which says nothing of values too rare to be seen")
    if not all(estimate.testable and estimate.sigma < inf for estimate in estimates):
        raise Undecided("too few paths carry the variance for a standard error to mean anything")


def _judge(
    case: SimulatedCase, design: Design, tallies: list[Tally], finest: Experiment
) -> tuple[Comparison, Finding]:
    """Compares one sample, extrapolated if it has several sizes, with the claim. Reports the worst fit."""
    need_convergence(case, design, last := tallies[-1], finest)
    by_size = [size_estimates(case, i, counted) for i, counted in enumerate(tallies)]
    limits = extrapolate_estimates(by_size, *design.weights) if len(by_size) > 1 else by_size[0]
    estimates = [replace(estimate, bias=estimate.bias + design.claim_error) for estimate in limits]
    need_standard_errors(estimates)
    comparison, reading, remark = compare_readings(estimates, design.readings)
    worst, claimed = estimates[comparison.worst], reading.claims[comparison.worst]
    event = f"{reading.parts.names[comparison.worst]} = " if reading.parts else ""
    error, samples = worst.sigma + worst.bias, sum(counted.paths for counted in tallies)
    found = f"{event}{show(worst.value, 6)} ± {show(error, 2)}"
    remark += refinement.describe(finest, last, comparison.worst) if isinstance(last, Refined) else ""
    detail = f"{samples:,} paths give {found}, the claim is {show(claimed, 6)}{remark}"
    if reading.parts:
        series: Series | None = reading.parts.series(estimates)
    else:
        means = [mean for (mean,) in by_size]
        series = finite_size_scaling.series(case, (e.value for e in means), (e.sigma for e in means), claimed)
    finding = undecided_finding(comparison, detail, claimed, worst.value, error, samples)
    return comparison, replace(finding, resolution=comparison.detectable / design.scale, series=series)
