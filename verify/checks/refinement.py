"""Chooses the time step and the horizon of a declared model, by halving and doubling until the bias is small.

The choice never looks at the claim. Small samples make it, and the real sample may ask for more, since it
measures its own bias more sharply.
"""

from dataclasses import replace
from functools import partial
from math import ceil, hypot, inf, log2, sqrt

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
# The difference before the last may be so many times the aim at most. Else the last may be small by chance.
_SETTLING = 5
_FALLING = 0.85  # the largest ratio of one difference to the one before at which they count as falling
_FEWEST_LOOKS, _MOST_LOOKS = 8, 32  # at an endless path, in each octave of its time
_MOST_OCTAVES = 4  # by which a horizon is lengthened to make room for them
_LOOK_WORK = 40  # of one more look in each octave; the looks get about as much work as the steps
_LOWEST_ORDER = 0.05  # that is believed of a scheme; a slower fall of its differences is put down to noise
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
    """The grid with a shorter step or longer horizon, by up to `most` octaves, if its bias is too large."""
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
    values = variants[~np.isnan(variants[:, 0, 0]), 0]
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
    noises = [min(factor, remainder(_LOWEST_ORDER)) * float(d.sigmas.max()) for d, factor in sources]
    as_bias = 2 * _MEAN_ABSOLUTE * sum(noises) / detectable_sigmas(1)
    return (hypot(sigma, *noises) + as_bias) / sigma if 0 < sigma < inf else 1.0


def _settles(earlier: Difference, last: Difference, aim: float) -> bool:
    """Whether two successive differences between twins look like the tail of a convergent sequence.

    They grow as long as the steps miss some narrow feature, however small they still are.
    """
    falls = np.abs(last.values).max() < _FALLING * np.abs(earlier.values).max()
    negligible = last.bound() * remainder(_LOWEST_ORDER) < aim or not last.beyond(2)
    return _excess((earlier, 1.0), aim) <= _SETTLING and (falls or negligible)


def _with_looks(experiment: Experiment, grid: Grid, cost: float) -> Grid:
    """The grid with several looks at each path, if the value is a function of a state that forgets its past.

    The burn-in then pays for several nearly independent values, so that a longer path costs no more for what
    it tells, and has less bias.
    """
    if not (grid.horizon and experiment.simulator.structure.forgets):
        return grid
    if grid.looks == 1:
        octaves = max(1, ceil(log2(_FEWEST_LOOKS * _LOOK_WORK / max(cost - _LOOK_WORK, 1))))
        grid, cost = grid.lengthened(min(octaves, _MOST_OCTAVES)), cost * 2**octaves
    looks = 2 ** round(log2(max(_FEWEST_LOOKS, (cost / _LOOK_WORK - grid.looks) / 2)))
    return replace(grid, looks=min(_MOST_LOOKS, max(looks, grid.looks)))


def calibrated(
    experiment: Experiment,
    seed: int,
    for_mean: bool,
    work: float,
    aims: tuple[float, float],
    several_looks: bool = False,
) -> Experiment:
    """The experiment with a grid that suits a sample of this much `work`, of its mean or of its law.

    `aims` has the relative resolution that is wanted, and the coarsest that will do. It stops early where a
    finer grid would leave too few paths. Raises `Undecided` if no grid gives paths at all.
    """
    simulator, streams = experiment.simulator, partial(experiment.stream, seed)
    grid = (first_endless_grid if simulator.problem.endless else first_grid)(simulator, streams)
    best, lost = replace(experiment, grid=grid), 0
    summary: Summary | None = None
    steps: dict[float, Difference] = {}  # the differences from twice the step, by the fraction that set it
    for key in range(_MOST_TRIALS if grid.is_biased else 0):
        try:
            trial = replace(experiment, grid=grid)
            counted, summary, cost = _trial(trial, seed, key, work * _TRIAL_SHARE, for_mean, summary)
        except LostNumber:
            if (lost := lost + 1) > _MOST_LOST or not grid.coupled:
                raise
            grid = grid.halved(2)
            continue
        except OutOfReach:
            if summary:
                break
            if (lost := lost + _MOST_LOST) > _MOST_LOST or not grid.coupled:
                raise
            grid = grid.halved(2)  # a long step may have thrown a path where it never stops
            continue
        earlier = steps.get(2 * grid.steps.fraction)
        if counted.of_step:
            steps[grid.steps.fraction] = counted.of_step[0]
        if earlier:
            observed = min(steps[grid.steps.fraction].remainder_after(earlier), remainder(_LOWEST_ORDER))
            grid = replace(grid, step_remainder=max(remainder(simulator.scheme.order), observed))
            counted = replace(counted, step_remainder=grid.step_remainder)
        best = replace(experiment, grid=replace(grid, widening=_widening(counted)))
        scale, sigma = scale_of(counted, summary), max(e.sigma for e in counted.main.estimates())
        reach = detectable_sigmas(1) * sigma * sqrt(counted.paths * cost / work)
        aim = _BIAS_SHARE * min(max(aims[0] * scale, reach), aims[1] * scale)
        following = finer(grid, counted, aim)
        unsettled = grid.coupled and not (earlier and _settles(earlier, steps[grid.steps.fraction], aim))
        following = following.halved() if unsettled and following.steps == grid.steps else following
        following = _with_looks(experiment, following, cost) if several_looks else following
        if following == grid or (cost * FEWEST_PATHS > work and (earlier or not grid.coupled)):
            break
        if following.horizon != grid.horizon and isinstance(summary, Cells):
            summary = None  # the law has moved, and the cells must follow it
        grid = following
    return best


def need_convergence(experiment: Experiment, counted: Refined, summary: Summary, coarsest: float) -> None:
    """Raises `Undecided` if a bias is so large, or falls so slowly, that a difference does not measure it."""
    assert experiment.grid
    when = f"{experiment.simulator.clock} {experiment.grid.horizon or 0:.3g}"
    if counted.of_horizon and counted.of_horizon[1] == inf:
        raise Undecided(f"the value still changes at {when} as much as before; it may have no limit")
    most = coarsest * scale_of(counted, summary)
    if _excess(counted.of_horizon, most) > 1:
        raise Undecided(f"the value still changes at {when}, and longer paths would take too much work")
    if _excess(counted.of_step, most) > 1:
        raise Undecided(
            "the value still depends on the time step, and shorter steps would take too much work"
        )


def describe(experiment: Experiment, counted: Refined, index: int) -> str:
    """Words for a finding on how its sample was made, and on the bias that is counted in its error."""
    grid = experiment.grid
    assert grid
    causes = {
        f"steps of up to about {grid.steps.scale * grid.steps.fraction:.2g} leave": counted.of_step,
        f"stopping at {experiment.simulator.clock} {grid.horizon or 0:.3g} leaves": counted.of_horizon,
    }
    biases = {cause: source[1] * abs(source[0].values[index]) for cause, source in causes.items() if source}
    return f" ({'; '.join(f'{cause} a bias of {bias:.1g}' for cause, bias in biases.items())})"
