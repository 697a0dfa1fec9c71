"""Plans a simulation from its pilot: what to tally, on how many paths, and what the formula claims of it."""

from dataclasses import dataclass
from math import inf, sqrt
from typing import cast

import numpy as np

from derive.claims.checks import MODEL, RouteCheck, SimulationCheck
from derive.errors import ModelError, Undecided
from derive.evaluation.arrays import Program, apply, translate
from derive.evaluation.evaluate import Point
from derive.numerics.array_type import Array
from derive.solvers.route import Computed
from verify.checks import distributions, finite_size_scaling
from verify.checks.cases import Case, claimed_number, size_points
from verify.checks.effort import Effort
from verify.checks.experiment import Experiment
from verify.checks.readings import Reading, mean_readings
from verify.checks.rounded_cells import rounded_readings
from verify.checks.sampling import Mean, Pilot, Summary, tally
from verify.checks.sequential_test import COARSEST
from verify.data.rounding import Rounding
from verify.statistics.decision import detectable_sigmas
from verify.statistics.differences import Tally
from verify.statistics.estimates import Estimate
from verify.statistics.sizing import sample_sizes

_BITS = 30  # the precision of a claimed mean, which is far finer than any sample resolves
# A function counts as bounded if at these arguments it stays within this factor of its largest sampled size.
_FAR_OUT, _BOUND_FACTOR = (1e30, 1e100, 1e300), 10
# The fraction of the coarsest resolution that is left to statistical error: with extrapolation, with a
# measured bias, and with neither. The rest is for bias and the pilot's noise.
_NOISE_SHARE_SCALING, _NOISE_SHARE_BIASED, _NOISE_SHARE = 0.5, 0.65, 0.8
SimulatedCase = Case[SimulationCheck | RouteCheck]


@dataclass(frozen=True)
class Design:
    """What is tallied at each size, on how many paths, and what it is compared with.

    Errors are reported relative to `scale`: the claimed mean, or the claimed mass of a distribution.
    """

    summaries: list[Summary]
    paths: list[int]
    weights: tuple[list[float], list[float]]
    readings: list[Reading]
    claim_error: float
    scale: float


def size_estimates(case: SimulatedCase, index: int, counted: Tally) -> list[Estimate]:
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
    parts = distributions.partition(case, pilot.values, whole, true_atoms=bool(experiment.grid))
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


def design_sample(
    case: SimulatedCase,
    experiments: list[Experiment],
    pilots: list[Pilot],
    route: Computed | None,
    effort: Effort,
    rounding: Rounding | None,
) -> Design:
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
        size_estimates(case, i, tally(experiment, summary, pilot.values, pilot.weights, pilot.random))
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
    return Design(summaries, paths, weights, readings, error, scale)
