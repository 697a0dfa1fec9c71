"""Whole paths of a declared model, looked at in equally spaced times.

The kernel forgets a path as it goes, and records values only at its looks. So the condition under `given` and
`stopped` are recorded as further values, and the paths that are not given at the last look are dropped here.

With no horizon, the number of looks is not known beforehand. Drawing anew until all paths fit would favour
short ones. So the same stream is replayed with twice the looks, which gives the same paths, only further.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, floor, inf, ulp

import numpy as np
import sympy as sp

from derive.errors import InputError, OutOfWork
from derive.models.problem import Line
from derive.models.terms import STOPPED, Indicator
from derive.numerics.array_type import Array
from verify.checks.experiment import Experiment
from verify.engine.grid_choice import count_steps, read_dt, with_grid, work_limit
from verify.engine.settings import allocate, read_int
from verify.simulation.declared.runner import Looks, Simulator, Steps
from verify.streams.stream import Stream

_INTERVALS = 500  # between the looks in continuous time, if nothing else is asked: about a plot's pixels
_MOST_POINTS = 10**9
# The numbers in a block, and the most in one that is replayed with ever more looks.
_BLOCK_NUMBERS, _MOST_NUMBERS = 1 << 21, 1 << 26
_FEWEST, _MOST = 8, 1 << 12  # paths in a block; fewer would leave lanes idle
_OVERSAMPLING = 8  # with no horizon, looks are so much denser than needed, in case the paths are all short
_LOOK_WORK = 200  # what recording one number may cost
_NUMBER_WORK = 50  # of the limit on work, for each number of a replayed block: a low limit spares memory too
_TIME, _STOPPED, _GIVEN = -3, -2, -1  # the columns after the values


@dataclass(frozen=True)
class Trajectories:
    """The `values` by path, look and value, and the `times` of the looks.

    Each path `ends` at a time, by `until` if it has `stopped`. From then on it keeps its last values.
    """

    values: Array
    times: Array
    ends: Array
    stopped: Array


def _recorder(simulator: Simulator) -> Simulator:
    """The simulator that keeps all paths, and has `stopped` and the truth of `given` as further values."""
    problem = simulator.problem
    place = problem.values[0].place
    given = replace(problem.given, expr=Indicator(problem.given.expr)) if problem.given else Line(sp.S.One)
    values = *problem.values, Line(STOPPED, place, "stopped"), given
    horizon = problem.horizon or Line(sp.oo, problem.until.place if problem.until else place, "oo")
    recorded = replace(problem, values=values, given=None, horizon=horizon)
    return Simulator(recorded, simulator.arguments, simulator.law)


def equal_looks(horizon: float, intervals: int) -> Looks:
    """Looks from time 0 that end exactly at the horizon, though the kernel finds them by repeated addition.

    The spacing is rounded up to a multiple of the horizon's last bit, so that no sum is rounded. The first
    look then falls just before time 0, and is made at 0.
    """
    bit = ulp(horizon)
    units = ceil(horizon / max(1, intervals) / bit)
    return Looks((int(horizon / bit) - intervals * units) * bit, intervals + 1, spacing=units * bit)


@dataclass(frozen=True)
class _Source:
    """Makes blocks of paths, with the values, then the time, `stopped` and `given` on the last axis."""

    experiment: Experiment
    recorder: Simulator
    steps: Steps
    seed: int
    limit: float

    @property
    def width(self) -> int:
        return len(self.recorder.problem.values) + 1

    def _run(self, stream: Stream, size: int, looks: Looks) -> Array:
        run = self.recorder.run(stream, size, self.steps, looks)
        values = run.values[:, 0]
        return np.concatenate([values[..., :-2], run.times[:, 0, :, None], values[..., -2:]], axis=2)

    def _block(self, first: int, size: int, looks: Looks, spent: float) -> tuple[Array, float]:
        """A block and its work. If the problem has no horizon, it has as many looks as it takes to stop."""
        problem = self.experiment.simulator.problem
        while True:
            limit = self.limit + _LOOK_WORK * size * looks.count * self.width - spent
            stream = self.experiment.stream(self.seed, "paths", first, limit=limit)
            block = self._run(stream, size, looks)
            if problem.horizon or block[:, -1, _STOPPED].all():
                return block, stream.work
            if 2 * block.size > min(_MOST_NUMBERS, self.limit / _NUMBER_WORK):
                assert problem.until
                raise OutOfWork(
                    f"{problem.until.place}: a path has not met '{problem.until.text}' by time "
                    f"{block[:, -1, _TIME].max():.3g}; give a horizon"
                )
            looks = replace(looks, count=2 * looks.count)

    def blocks(self, size: int, looks: Looks) -> Iterator[Array]:
        """Blocks that hold `size` given paths in all. Work is bounded between one such path and the next."""
        most = int(np.clip(_BLOCK_NUMBERS // (looks.count * self.width), _FEWEST, _MOST))
        given, kept, started, spent = self.experiment.simulator.problem.given, 0, 0, 0.0
        while kept < size:
            count = min(most, ceil((size - kept) * (started + 1) / (kept + 1)))
            try:
                block, work = self._block(started, count, looks, spent)
            except OutOfWork:
                if given and spent:
                    message = f"{given.place}: only {kept:,} of {started:,} paths meet '{given.text}'"
                    raise OutOfWork(message) from None
                raise
            block = block[block[:, -1, _GIVEN] > 0][: size - kept]
            kept, started = kept + len(block), started + count
            spent = 0.0 if len(block) else spent + work + count * looks.count * self.width
            if len(block):
                yield block


def _looks_to_horizon(simulator: Simulator, points: int | None, dt: float | None) -> Looks:
    if not simulator.structure.discrete:
        horizon = simulator.horizon
        return equal_looks(horizon, points - 1 if points else count_steps(horizon, dt) if dt else _INTERVALS)
    steps = floor(simulator.horizon)
    if points and steps % (points - 1):
        raise InputError(f"{points} points do not divide {steps} steps equally; points - 1 must divide them")
    return Looks(0.0, points or steps + 1, spacing=steps // (points - 1) if points else 1)


def _looks_to_stop(
    source: _Source, size: int, points: int | None, dt: float | None
) -> tuple[Looks, int, int]:
    """Looks for paths with no horizon, then the stride and the number of those that cover the paths."""
    simulator = source.experiment.simulator
    stream = source.experiment.stream(source.seed, "extent", limit=source.limit)
    longest = float(simulator.run(stream, min(size, _MOST), source.steps, Looks()).times.max()) or 1.0
    step = 1.0 if simulator.structure.discrete else dt
    intervals = points - 1 if points else None if step else _INTERVALS
    spacing = step or longest / (_OVERSAMPLING * (intervals or 1))
    looks = Looks(0.0, min(ceil(longest / spacing) + 2, _BLOCK_NUMBERS // source.width), spacing=spacing)
    needed = max(int(b[..., _STOPPED].argmax(axis=1).max()) for b in source.blocks(size, looks))
    return (looks, max(1, ceil(needed / intervals)), intervals + 1) if intervals else (looks, 1, needed + 1)


def draw_trajectories(
    experiment: Experiment,
    size: int,
    seed: int,
    *,
    points: int | None = None,
    dt: float | None = None,
    limit: float = inf,
) -> Trajectories:
    """`size` paths at `points` times: by default at each step in discrete time or with `dt`.

    The experiment gets a grid unless it has one. Raises `Undecided` if a path cannot be finished, or if a
    block of paths takes more work than the `limit`.
    """
    simulator = experiment.simulator
    if simulator.problem.endless:
        raise InputError("a whole path needs a finite horizon, or 'until' with no horizon")
    dt, points = (
        read_dt(simulator, dt),
        None if points is None else read_int("points", points, 2, _MOST_POINTS),
    )
    looks = _looks_to_horizon(simulator, points, dt) if simulator.problem.horizon else None
    experiment = experiment if experiment.grid else with_grid(experiment, size, seed, dt)
    assert experiment.grid
    steps, limit = experiment.grid.steps, min(limit, work_limit(experiment, min(size, _MOST)))
    if looks and looks.spacing and simulator.problem.process.gaussians:  # whose grid must hold the looks
        between = count_steps(simulator.horizon / (looks.count - 1), steps.scale * steps.fraction)
        steps = Steps(simulator.horizon / (between * (looks.count - 1)), 1.0, fixed=True)
    source = _Source(experiment, _recorder(simulator), steps, seed, limit)
    looks, stride, count = (looks, 1, looks.count) if looks else _looks_to_stop(source, size, points, dt)
    values = allocate(f"{size:,} paths of {count:,} points", size, count, len(simulator.problem.values))
    stops, stopped, first = np.empty(size), np.empty(size, bool), 0
    for block in source.blocks(size, looks):
        rows = slice(first, first := first + len(block))
        values[rows] = block[:, np.minimum(stride * np.arange(count), block.shape[1] - 1), :_TIME]
        stops[rows], stopped[rows] = block[:, -1, _TIME], block[:, -1, _STOPPED] > 0
    return Trajectories(values, stride * looks.spacing * np.arange(count), stops, stopped)
