"""Draws the paths for a check, in blocks that any worker can make, and tallies them."""

from dataclasses import dataclass
from math import inf

import numpy as np

from derive.errors import Undecided
from derive.evaluation.arrays import Program, apply
from derive.numerics.array_type import Array
from verify.checks.experiment import Experiment
from verify.checks.run_context import RunContext
from verify.statistics.differences import Refined, Tally
from verify.statistics.tallies import Histogram, Hits, Moments

# The most work and paths in one block. Larger blocks need more memory, and smaller ones more messages.
_BLOCK_WORK, _BLOCK_PATHS = 5e7, 1 << 19
_MOST_BLOCK_WORK = 40 * _BLOCK_WORK  # a declared model's block that takes more has a path that will not stop
# A pilot has this many paths, or more until a rare event has this many hits, which fix its rate to 5%.
PILOT_PATHS, _PILOT_HITS = 1 << 13, 400
# A pilot starts with a small batch, in case paths are costly, and stops at one part in so many of the budget.
_FIRST_BATCH, _BUDGET_PARTS = 32, 50
OVERHEAD = 4  # the work of tallying a path, in random numbers


@dataclass(frozen=True)
class Mean:
    """Asks for the mean of the observable, or of a function of it.

    Sums are taken about `centre`, to avoid cancellation in the variance.
    """

    centre: float
    function: Program | None = None


@dataclass(frozen=True)
class Cells:
    """Asks for a histogram. Each of the `spans` is an event to compare, given by its first and last cell."""

    edges: tuple[float, ...]
    spans: tuple[tuple[int, int], ...]

    @property
    def sets(self) -> Array:
        """A matrix with a row for each span, holding 1 for the cells in it and 0 for the others."""
        cells = np.arange(len(self.edges) + 1)
        return np.array([(first <= cells) & (cells <= last) for first, last in self.spans], dtype=float)


Summary = Mean | Cells


@dataclass(frozen=True)
class Pilot:
    """A small sample that plans the real one, and takes no part in the test.

    `cost` is the work of one path, and `random` says whether any random number was drawn.
    """

    values: Array
    weights: Array | None
    cost: float
    random: bool

    def mean(self, function: Program | None) -> Mean:
        """A request for the mean of `function`, or else of the values, centred on the pilot's mean."""
        values = _mapped(function, self.values)
        values = values.mean(axis=1) if values.ndim == 2 else values
        weights = self.weights if self.weights is not None and self.weights.any() else None
        return Mean(float(np.average(values, weights=weights)), function)


def _mapped(function: Program | None, values: Array) -> Array:
    if function is not None and not np.isfinite(values := apply(function, model=values)).all():
        raise Undecided("the function under 'mean_of' is not finite for every path")
    return values


def run_pilot(experiment: Experiment, seed: int, for_mean: bool, budget: float) -> Pilot:
    """Draws a pilot sample, doubling it until it is large enough or has used its part of the `budget`."""
    stream = experiment.stream(seed, "pilot", limit=max(budget, _BLOCK_WORK))
    batches: list[tuple[Array, Array | None]] = []
    paths, hits, size = 0, 0, _FIRST_BATCH
    rare = for_mean and experiment.values == "indicator"
    allowed = budget / _BUDGET_PARTS
    while stream.work < allowed and paths < (_BLOCK_PATHS if rare and hits < _PILOT_HITS else PILOT_PATHS):
        batches.append(experiment.draw(stream, size, for_mean=for_mean))
        paths, hits, size = paths + size, hits + int(np.count_nonzero(batches[-1][0])), paths + size
    values = np.concatenate([values for values, _ in batches])
    weights = [weights for _, weights in batches if weights is not None]
    cost = stream.work / paths + OVERHEAD
    return Pilot(values, np.concatenate(weights) if weights else None, cost, stream.is_random)


def tally(
    experiment: Experiment, summary: Summary, values: Array, weights: Array | None, random: bool
) -> Tally:
    """Reduces values to sums that add across blocks: a histogram, a count of hits, or moments."""
    if isinstance(summary, Cells):
        return Histogram.of(values, np.array(summary.edges), summary.sets)
    if experiment.values == "indicator" and random and summary.function is None:
        return Hits(len(values), int(np.count_nonzero(values)))
    with np.errstate(over="ignore"):
        return Moments.of(_mapped(summary.function, values), weights, summary.centre, random=random)


def tally_variants(experiment: Experiment, summary: Summary, variants: Array, random: bool) -> Refined:
    """Tallies the paths of a declared model, with their differences from the coarser settings."""
    kept, edges = ~np.isnan(variants), np.array(summary.edges) if isinstance(summary, Cells) else None
    values = variants[kept[:, 0, 0], 0]
    main = tally(experiment, summary, values[:, 0] if values.shape[1] == 1 else values, None, random)
    grid = experiment.grid
    assert grid
    assert not isinstance(main, Refined)
    if isinstance(summary, Mean) and summary.function is not None:
        variants = variants.copy()
        variants[kept] = _mapped(summary.function, variants[kept])
    with np.errstate(over="ignore", invalid="ignore"):
        stopping = experiment.simulator.problem.until is not None
        return Refined.of(main, variants, edges, grid.step_remainder, stopping)


def _block(experiment: Experiment, summary: Summary, seed: int, stage: int, size: int, first: int) -> Tally:
    stream = experiment.stream(seed, stage, first, limit=_MOST_BLOCK_WORK if experiment.grid else inf)
    if experiment.grid and experiment.grid.is_biased:
        return tally_variants(experiment, summary, experiment.variants(stream, size), stream.is_random)
    for_mean = isinstance(summary, Mean) and summary.function is None
    values, weights = experiment.draw(stream, size, for_mean=for_mean)
    return tally(experiment, summary, values, weights, stream.is_random)


def gather(
    context: RunContext, experiment: Experiment, summary: Summary, cost: float, paths: int, stage: int
) -> Tally:
    """The tally of `paths` paths, each of work `cost`. Each `stage` of a test gets an independent sample."""
    size = max(1, min(_BLOCK_PATHS, int(_BLOCK_WORK / cost)))
    return context.total(_block, experiment, summary, context.seed, stage, paths=paths, size=size)
