"""Checks a formula against Monte Carlo simulation: a pilot sizes the sample, and a sequential test decides.

The standard error of a mean rests on the central limit theorem. So a mean whose variance may be infinite, or
is carried by only a few paths, is left inconclusive.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, inf, sqrt
from typing import cast

import numpy as np

from derive.claims.checks import MODEL, RouteCheck, SimulationCheck
from derive.errors import ModelError, OutOfReach, Undecided
from derive.evaluation.arrays import Program, apply, translate
from derive.evaluation.evaluate import Point
from derive.numerics.array_type import Array
from derive.solvers.route import Computed
from verify.checks import distributions, finite_size_scaling, refinement
from verify.checks.cases import Case, claimed_number, size_points
from verify.checks.effort import Effort
from verify.checks.exact import start_route
from verify.checks.experiment import Experiment
from verify.checks.findings import Finding, Series, show
from verify.checks.methods import method_of
from verify.checks.readings import Reading, compare_readings, mean_readings
from verify.checks.rounded_cells import rounded_readings
from verify.checks.run_context import RunContext
from verify.checks.sampling import PILOT_PATHS, Mean, Pilot, Summary, gather, run_pilot, tally
from verify.checks.sequential_test import COARSEST, decide, decide_once, undecided_finding
from verify.data.rounding import Rounding, find_rounding
from verify.simulation.declared.runner import LostNumber
from verify.simulation.observable import Observable
from verify.statistics.decision import Comparison, detectable_sigmas
from verify.statistics.differences import Refined, Tally
from verify.statistics.estimates import Estimate, extrapolate_estimates
from verify.statistics.sizing import sample_sizes

_BITS = 30  # the precision of a claimed mean, which is far finer than any sample resolves
# A function counts as bounded if at these arguments it stays within this factor of its largest sampled size.
_FAR_OUT, _BOUND_FACTOR = (1e30, 1e100, 1e300), 10
# The fraction of the coarsest resolution that is left to statistical error: with extrapolation, with a
# measured bias, and with neither. The rest is for bias and the pilot's noise.
_NOISE_SHARE_SCALING, _NOISE_SHARE_BIASED, _NOISE_SHARE = 0.5, 0.65, 0.8
# A sample with a bias above this share of the coarsest resolution is drawn again, on a finer grid.
_BIAS_SHARE = 0.15
_MOST_REFINEMENTS = 2
_PILOT_PARTS = 10  # one part in so many of a fixed sample serves as its pilot, leaving most for the test
SimulatedCase = Case[SimulationCheck | RouteCheck]


@dataclass(frozen=True)
class _Design:
    """What is tallied at each size, on how many paths, and what it is compared with.

    Errors are reported relative to `scale`: the claimed mean, or the claimed mass of a distribution.
    """

    summaries: list[Summary]
    paths: list[int]
    weights: tuple[list[float], list[float]]
    readings: list[Reading]
    claim_error: float
    scale: float


def check_simulation(context: RunContext, case: SimulatedCase) -> Finding:
    """Simulates the question's observable at each size of the case, and tests the claim against it."""
    law = case.law if method_of(question := case.check.question, Observable).uses_law else None
    experiments = [Experiment.of(question, law, setting) for setting in case.settings]
    if experiments[0].observable.declared:
        effort, coarsest = context.effort, case.check.resolution or COARSEST
        aims = effort.resolution * max(1, coarsest / COARSEST), coarsest
        options = context.seed, _is_plain_mean(case), effort.work, aims, True
        started = [context.shared(refinement.calibrated, experiment, *options) for experiment in experiments]
        experiments = [future.result() for future in started]
    return against_experiments(context, case, experiments)


def _is_plain_mean(case: SimulatedCase) -> bool:
    return case.check.distribution is None and case.check.mean_of == MODEL


def against_experiments(
    context: RunContext,
    case: SimulatedCase,
    experiments: list[Experiment],
    *,
    maybe_rounded: bool = False,
    refinements: int = _MOST_REFINEMENTS,
) -> Finding:
    """Tests the claim against one experiment, or against one for each size of a finite-size scaling.

    If the values are `maybe_rounded`, as a user's are, the test allows for the grid that the pilots show. If
    the first sample of a declared model shows too much bias, the test starts again on a finer grid.
    """
    check, for_mean = case.check, _is_plain_mean(case)
    route = start_route(context, case)[0].result() if isinstance(check, RouteCheck) else None
    started = [context.shared(run_pilot, e, context.seed, for_mean, context.effort.work) for e in experiments]
    pilots = [future.result() for future in started]
    rounding = find_rounding(*(pilot.values for pilot in pilots)) if maybe_rounded else None
    design = context.call(_design, case, experiments, pilots, route, context.effort, rounding)

    def gathered(stage: int, growth: float) -> list[Tally]:
        by_size = zip(experiments, design.summaries, pilots, design.paths, strict=True)
        return [gather(context, e, s, pilot.cost, ceil(growth * n), stage) for e, s, pilot, n in by_size]

    def sample(stage: int, growth: float) -> tuple[Comparison, Finding]:
        return context.call(_judge, case, design, gathered(stage, growth), experiments[-1])

    coarsest = check.resolution or COARSEST
    if refinements and any(e.grid and e.grid.is_biased for e in experiments):
        finer = _finer(experiments, design, partial(gathered, 0, 1.0), coarsest)
        if finer != experiments:
            with suppress(OutOfReach):  # the coarser grid then stands, with its bias in the error
                return against_experiments(context, case, finer, refinements=refinements - 1)
    return decide(context, sample, coarsest)


def _finer(
    experiments: list[Experiment], design: _Design, gathered: Callable[[], list[Tally]], coarsest: float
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
    design = _design(case, [experiment], [pilot], None, effort, find_rounding(values))
    tested = values[aside:] if case.check.distribution else values
    comparison, finding = _judge(
        case, design, [tally(experiment, design.summaries[0], tested, None, True)], experiment
    )
    return decide_once(comparison, finding, case.check.resolution or COARSEST)


def _size_estimates(case: SimulatedCase, index: int, counted: Tally) -> list[Estimate]:
    """The estimates at the size with this index. A mean is rescaled, with its error propagated linearly."""
    if case.check.distribution or case.check.rescaled == MODEL:
        return counted.estimates()
    (mean,) = counted.estimates()
    value = finite_size_scaling.rescaled(case, index, mean.value)
    slope = finite_size_scaling.slope(case, index, mean.value)
    return [mean.mapped(float(value), float(slope))]


def _is_bounded(function: Program, sample: Array) -> bool:
    """Whether the function stays of its usual size far out, on the sides of 0 where the sample has values."""
    sides = [side for side in (1, -1) if (side * sample > 0).any()]
    far = apply(function, model=np.outer(sides, _FAR_OUT))
    return bool((np.abs(far) <= _BOUND_FACTOR * np.abs(apply(function, model=sample)).max()).all())


def _mean(case: SimulatedCase, size: Point, experiment: Experiment, pilot: Pilot) -> Mean:
    """What to tally for a mean at one size. Raises `Undecided` if its variance may be infinite."""
    function, safe = None, pilot.weights is not None
    if case.check.mean_of != MODEL:
        function = translate(case.check.mean_of, [MODEL], lambda expr: float(case.number(expr, 64, size)))
        safe = experiment.values != "real" or _is_bounded(function, pilot.values)
    law, observable = experiment.law, experiment.observable
    # The variance of an unbounded function may involve any moment, so no power-law tail is safe for it.
    if law and not safe and (law.tail_index < inf if function else observable.infinite_variance(law)):
        raise Undecided(f"this mean may have infinite variance for {law}; compare a 'cdf' instead")
    return pilot.mean(function)


def _distribution_readings(
    case: Case[SimulationCheck], experiment: Experiment, pilot: Pilot, rounding: Rounding | None
) -> list[Reading]:
    """The cells and their claimed chances. A distribution in an integer symbol has its values as they are."""
    assert case.check.distribution
    if rounding and not case.check.domains[case.check.distribution.variable].integer:
        return rounded_readings(case, pilot.values, rounding)
    whole = experiment.values != "real" or bool(experiment.grid and (pilot.values % 1 == 0).all())
    if case.check.distribution.form == "pmf" and not whole:
        example = pilot.values[pilot.values % 1 != 0][0]
        raise ModelError(f"a pmf needs whole numbers, but the value may be {example:g}; use 'pdf' or 'cdf'")
    parts = distributions.partition(case, pilot.values, whole)
    return [Reading(parts.claims, parts)]


def _mean_readings(
    case: SimulatedCase, route: Computed | None, rounding: Rounding | None
) -> tuple[list[Reading], float]:
    """The claimed mean, which is the route's if there is one, and its error."""
    if not isinstance(case.check, SimulationCheck):
        assert route
        return [Reading([float(route.value)])], route.error
    claim = float(claimed_number(case, case.check.expected, _BITS))
    readings, bias = [Reading([claim])], 0.0
    if rounding:
        gain = max(abs(float(finite_size_scaling.slope(case, i, 1))) for i in range(len(case.settings)))
        readings, bias = mean_readings(claim, rounding, gain)
    return readings, abs(claim) * 2.0 ** (2 - _BITS) + case.check.uncertainty + bias


def _design(
    case: SimulatedCase,
    experiments: list[Experiment],
    pilots: list[Pilot],
    route: Computed | None,
    effort: Effort,
    rounding: Rounding | None,
) -> _Design:
    """Chooses from the pilots what to tally and how many paths to draw, and evaluates the claim."""
    check = case.check
    summaries: list[Summary]
    if check.distribution:
        claimed = cast(Case[SimulationCheck], case)
        readings = _distribution_readings(claimed, experiments[0], pilots[0], rounding)
        assert readings[0].parts
        summaries, error = [*readings[0].parts.cells], distributions.CLAIM_ERROR
    else:
        summaries = [_mean(case, *each) for each in zip(size_points(case), experiments, pilots, strict=True)]
        readings, error = _mean_readings(case, route, rounding)
    claims = readings[0].claims
    error += max(map(abs, claims)) * max(e.simulator.relative_bias if e.grid else 0.0 for e in experiments)
    previews = [
        _size_estimates(case, i, tally(experiment, summary, pilot.values, pilot.weights, pilot.random))
        for i, (experiment, summary, pilot) in enumerate(zip(experiments, summaries, pilots, strict=True))
    ]
    weights = finite_size_scaling.weights(case)
    spreads = [
        abs(weight)
        * max(estimate.sigma for estimate in preview)
        * sqrt(len(pilot.values))
        * (e.grid.widening if e.grid else 1)
        for weight, preview, pilot, e in zip(weights[0], previews, pilots, experiments, strict=True)
    ]
    # Sizes follow the pilot and not the claim, so that one sample serves a right and a wrong formula alike.
    seen = max(abs(estimate.value) for estimate in previews[-1])
    scale = 1.0 if check.distribution and check.distribution.form == "cdf" else max(map(abs, claims))
    if not scale:  # a claim of zero has no size but the spread of the values
        seen = scale = max(spreads) or 1.0
    unit = (1.0 if check.distribution and scale == 1 else seen) / detectable_sigmas(len(claims))
    coarsest = check.resolution or COARSEST
    wanted = unit * effort.resolution * max(1, coarsest / COARSEST)
    biased = any(e.grid and e.grid.is_biased for e in experiments)
    needed = (
        unit
        * coarsest
        * (_NOISE_SHARE_SCALING if check.scaling else _NOISE_SHARE_BIASED if biased else _NOISE_SHARE)
    )
    costs, budget, most = [pilot.cost for pilot in pilots], effort.work, effort.most_work
    paths = sample_sizes(spreads, costs, wanted=wanted, needed=needed, budget=budget, most=most)
    return _Design(summaries, paths, weights, readings, error, scale)


def _judge(
    case: SimulatedCase, design: _Design, tallies: list[Tally], finest: Experiment
) -> tuple[Comparison, Finding]:
    """Compares one sample, extrapolated if it has several sizes, with the claim. Reports the worst fit."""
    if isinstance(last := tallies[-1], Refined):
        refinement.need_convergence(finest, last, design.summaries[-1], case.check.resolution or COARSEST)
    by_size = [_size_estimates(case, i, counted) for i, counted in enumerate(tallies)]
    limits = extrapolate_estimates(by_size, *design.weights) if len(by_size) > 1 else by_size[0]
    estimates = [replace(estimate, bias=estimate.bias + design.claim_error) for estimate in limits]
    if same := [e.value for e in estimates if not (e.testable or e.sigma)]:
        value = show(same[0], 6)
        raise Undecided(f"every path gives {value}, which says nothing of values too rare to be seen")
    if not all(estimate.testable and estimate.sigma < inf for estimate in estimates):
        raise Undecided("too few paths carry the variance for a standard error to mean anything")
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
