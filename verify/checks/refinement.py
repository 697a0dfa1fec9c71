"""Chooses the time step and the horizon of a declared model, by halving and doubling until the bias is small.

The choice never looks at the claim. Small samples make it, and the real sample may ask for more, since it
measures its own bias more sharply.
"""

from dataclasses import replace
from functools import partial
from math import ceil, inf, log2, sqrt

import numpy as np

from derive.errors import OutOfReach, Undecided
from verify.checks.distributions import cell_edges, event_spans
from verify.checks.experiment import Experiment
from verify.checks.sampling import Cells, Mean, Summary, tally_variants
from verify.simulation.declared.grid import Grid, remainder
from verify.simulation.declared.long_times import first_endless_grid
from verify.simulation.declared.runner import LostNumber
from verify.simulation.declared.scouting import first_grid
from verify.statistics.decision import detectable_sigmas
from verify.statistics.differences import Difference, Refined
from verify.statistics.sizing import FEWEST_PATHS

_FIRST_PATHS, _MOST_PATHS = 64, 1 << 17  # of a trial
_TRIAL_SHARE = 1 / 24  # of a check's work, for one trial
_MOST_TRIALS, _MOST_LOST = 24, 3
_SIGNIFICANT = 2.5  # standard errors by which a difference must exceed its aim to call for a finer grid
_CLEAR_MEAN = 4  # standard errors from which a mean is its own scale; below, the spread of the values is
_SETTLING = (
    4  # the difference before the last may be so many times the aim, or the last may be small by chance
)
_BIAS_SHARE = 0.2  # of the resolution that a sample can reach, for each bias
_MEAN_ABSOLUTE = 0.8  # of a normal variate: what noise alone adds to a measured bias, in standard errors


def scale_of(counted: Refined, summary: Summary) -> float:
    """The size against which a bias is judged: the mean, or the largest chance."""
    estimates = counted.main.estimates()
    size, sigma = max(abs(e.value) for e in estimates), max(e.sigma for e in estimates)
    return size if isinstance(summary, Cells) or size > _CLEAR_MEAN * sigma else sigma * sqrt(counted.paths)


def _excess(source: tuple[Difference, float] | None, aim: float) -> float:
    """How many times its aim a bias surely is."""
    gap = source[0].beyond(_SIGNIFICANT) if source else 0.0
    return source[1] * gap / (aim or 1e-300) if source and gap else 0.0


def finer(grid: Grid, counted: Refined, aim: float, *, most: int = 1) -> Grid:
    """The grid with shorter steps or a longer horizon where the bias exceeds the aim, by up to `most` octaves."""
    if (excess := _excess(counted.of_step, aim)) > 1:
        grid = grid.halved(min(most, ceil(log2(min(excess, 1e9)))))
    if (excess := _excess(counted.of_horizon, aim)) > 1:
        grid = grid.lengthened(min(most, ceil(log2(min(excess, 1e9)))))
    return grid


def _trial(
    experiment: Experiment, seed: int, key: int, work: float, for_mean: bool, summary: Summary | None
) -> tuple[Refined, Summary, float]:
    """A small sample's tally, what was tallied, and the work of one path."""
    stream, batches, paths = experiment.stream(seed, "trial", key, limit=work / _TRIAL_SHARE), [], 0
    while not paths or (stream.work < work / 2 and paths < _MOST_PATHS):
        size = min(
            _MOST_PATHS,
            max(_FIRST_PATHS, int(paths * (work / (stream.work + 1) - 1))),
            16 * paths or _FIRST_PATHS,
        )
        batches.append(experiment.variants(stream, size))
        paths += size
    variants = np.concatenate(batches)
    values = variants[~np.isnan(variants[:, 0]), 0]
    if summary is None and for_mean:
        summary = Mean(float(values.mean()))
        main = tally_variants(experiment, summary, variants, stream.is_random).estimates()[0]
        summary = summary if main.testable or not main.sigma else None  # a heavy tail is judged by its law
    if summary is None:
        edges = cell_edges(values, whole=False)
        summary = Cells((-inf, *edges), event_spans(len(edges)))
    counted = tally_variants(experiment, summary, variants, stream.is_random)
    assert isinstance(counted, Refined)
    return counted, summary, stream.work / paths


def _widening(counted: Refined) -> float:
    """By what factor the noise in the measured bias coarsens the resolution."""
    sigma = max(e.sigma for e in counted.main.estimates())
    sources = (source for source in (counted.of_step, counted.of_horizon) if source)
    noises = [min(factor, remainder(0.25)) * float(d.sigmas.max()) for d, factor in sources]
    widened = float(np.hypot.reduce([sigma, *noises])) + 2 * _MEAN_ABSOLUTE * sum(noises) / detectable_sigmas(
        1
    )
    return widened / sigma if 0 < sigma < inf else 1.0


def calibrated(
    experiment: Experiment, seed: int, for_mean: bool, work: float, aims: tuple[float, float]
) -> Experiment:
    """The experiment with a grid that suits a sample of this much `work`, of its mean or of its law.

    `aims` has the relative resolution that is wanted, and the coarsest that will do. It stops early where a
    finer grid would leave too few paths. Raises `Undecided` if no grid gives paths at all.
    """
    simulator, streams = experiment.simulator, partial(experiment.stream, seed)
    grid = (
        first_endless_grid(simulator, streams)
        if simulator.problem.endless
        else first_grid(simulator, streams)
    )
    best, summary, earlier, lost = replace(experiment, grid=grid), None, None, 0
    for key in range(_MOST_TRIALS if grid.is_biased else 0):
        try:
            counted, summary, cost = _trial(
                replace(best, grid=grid), seed, key, work * _TRIAL_SHARE, for_mean, summary
            )
        except LostNumber:
            if (lost := lost + 1) > _MOST_LOST or not grid.coupled:
                raise
            grid, earlier = grid.halved(2), None
            continue
        except OutOfReach:
            if not summary:
                raise
            break
        scale, step = scale_of(counted, summary), counted.of_step
        if step and earlier:
            observed = min(step[0].remainder_after(earlier), remainder(0.05))
            grid = replace(grid, step_remainder=max(remainder(simulator.scheme.order), observed))
            counted = replace(counted, step_remainder=grid.step_remainder)
        best = replace(experiment, grid=replace(grid, widening=_widening(counted)))
        reach = (
            detectable_sigmas(1)
            * max(e.sigma for e in counted.main.estimates())
            * sqrt(counted.paths * cost / work)
        )
        aim = _BIAS_SHARE * min(max(aims[0] * scale, reach), aims[1] * scale)
        following = finer(grid, counted, aim)
        if (
            step
            and following.steps == grid.steps
            and (not earlier or _excess((earlier, 1.0), aim) > _SETTLING)
        ):
            following = following.halved()
        if following == grid or cost * FEWEST_PATHS > work:
            break
        if following.horizon != grid.horizon and isinstance(summary, Cells):
            summary = None  # the law has moved, and the cells must follow it
        earlier = step[0] if step and following.steps != grid.steps else earlier and _doubled(step)
        grid = following
    return best


def _doubled(step: tuple[Difference, float] | None) -> Difference | None:
    """What an earlier difference is taken to have been, when only the horizon has changed since."""
    return step and Difference(2 * step[0].values, 2 * step[0].sigmas)


def need_limit(experiment: Experiment, counted: Refined) -> None:
    """Raises `Undecided` if the value changes with the horizon as much as it did at half of it."""
    if experiment.grid and counted.of_horizon and counted.of_horizon[1] == inf:
        raise Undecided(
            f"the value still changes at time {experiment.grid.horizon:.3g}, and no less than before; it may have no limit"
        )


def describe(experiment: Experiment, counted: Refined, index: int) -> str:
    """Words for a finding on how its sample was made, and on the bias that is counted in its error."""
    grid, parts = experiment.grid, []
    assert grid
    if counted.of_step:
        difference, factor = counted.of_step
        step = grid.steps.scale * grid.steps.fraction
        parts += [f"steps of about {step:.2g} leave a bias of {factor * abs(difference.values[index]):.1g}"]
    if counted.of_horizon:
        difference, factor = counted.of_horizon
        parts += [
            f"stopping at time {grid.horizon:.3g} leaves a bias of {factor * abs(difference.values[index]):.1g}"
        ]
    return f" ({'; '.join(parts)})"
