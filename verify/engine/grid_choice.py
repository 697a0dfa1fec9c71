"""Chooses the time step, and a horizon in place of oo, for paths that go to the user and not into a check.

A check counts the bias of its grid in its error. A plain sample has no error bar, so its grid is refined
until the bias in the law of each value is small beside the sampling error. A mean that rests on rare paths
may be more biased than that. The choice depends on the seed and the size, and never on the workers.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import ceil, inf, sqrt
from typing import Any

from derive.errors import InputError
from derive.parameters import POSITIVE
from verify.checks.experiment import Experiment
from verify.checks.refinement import calibrated
from verify.simulation.declared.grid import Grid
from verify.simulation.declared.runner import Simulator, Steps

# The resolution that is asked for, times √size. A fifth of it goes to bias, which is then about a third of
# the standard error of a chance of 1/2. The finest leaves a bias of 3e-4, the least that the trials can see.
_RESOLUTION, _FINEST, _COARSEST = 0.75, 1.5e-3, 0.02
_WORK_PER_PATH, _LEAST_WORK, _MOST_WORK = 1e4, 6e8, 4e9  # bound the trials, which mostly take far less
_CALIBRATED_VALUES = 3  # each needs trials and a kernel of its own
_MOST_STEPS = 10**12  # of a path; with more, dt is mistyped, and soon too small to add to the time
_ROUNDING = 1e-12  # a count of steps that is above a whole number by this share is that number
# The work after which a path is taken never to stop, which is some seconds. Steps that are known to be needed
# may cost so much more, for each variable and value.
_PATIENCE, _STEP_WORK = 4e9, 200


@dataclass(frozen=True)
class _OneValue(Experiment):
    """An experiment that measures only the value with this `index`."""

    index: int = 0

    @cached_property
    def simulator(self) -> Simulator:
        whole = Experiment(self.question, self.law, self.arguments).simulator
        problem = replace(whole.problem, values=(whole.problem.values[self.index],))
        return Simulator(problem, whole.arguments, whole.law)


@lru_cache(maxsize=64)
def _calibrated_grid(experiment: Experiment, seed: int, size: int) -> Grid:
    """The shortest steps and the longest horizon that any of the first few values needs."""
    aim = min(max(_RESOLUTION / sqrt(size), _FINEST), _COARSEST)
    work = min(max(_WORK_PER_PATH * size, _LEAST_WORK), _MOST_WORK)
    grids = []
    for index in range(min(len(experiment.simulator.problem.values), _CALIBRATED_VALUES)):
        one = _OneValue(experiment.question, experiment.law, experiment.arguments, index=index)
        grid = calibrated(one, seed, False, work, (aim, aim)).grid
        assert grid
        grids.append(grid)
    stepped = [grid.steps for grid in grids if grid.coupled] or [_fine_steps(experiment, grids[0], seed, aim)]
    steps = Steps(min(s.scale for s in stepped), min(s.fraction for s in stepped))
    horizon = max((grid.horizon for grid in grids if grid.horizon), default=None)
    return replace(grids[0], steps=steps, horizon=horizon, coupled=False)


def _fine_steps(experiment: Experiment, grid: Grid, seed: int, aim: float) -> Steps:
    """The steps where the first values are exact without any, though a later one may need them."""
    if experiment.simulator.scheme.exact:
        return grid.steps
    whole = calibrated(experiment, seed, False, _LEAST_WORK, (aim, aim)).grid
    assert whole
    return replace(whole.steps, fraction=min(whole.steps.fraction, aim))


def count_steps(horizon: float, dt: float) -> int:
    """How many steps of at most dt reach the horizon, which is at least one."""
    if horizon / dt > _MOST_STEPS:
        raise InputError(f"dt = {dt:g} would take more than {_MOST_STEPS:.0e} steps to reach {horizon:g}")
    return max(1, ceil(horizon / dt * (1 - _ROUNDING)))


def read_dt(simulator: Simulator, dt: Any) -> float | None:
    """The step as a float. Raises `InputError` unless it is positive, and the model's time is continuous."""
    if dt is not None and simulator.structure.discrete:
        advice = "; give the parameter of that name as at={'dt': ...}"
        raise InputError(
            "a model with 'step' moves in steps of 1, and takes no dt"
            + advice * ("dt" in simulator.arguments)
        )
    return None if dt is None else POSITIVE.read("dt", dt)


def with_grid(experiment: Experiment, size: int, seed: int, dt: float | None) -> Experiment:
    """The experiment with a grid for `size` paths. An exact scheme has no step, and ignores `dt`."""
    simulator = experiment.simulator
    dt, horizon = read_dt(simulator, dt), simulator.horizon
    if simulator.problem.endless or (dt is None and not simulator.scheme.exact):
        grid = _calibrated_grid(experiment, seed, size)
    else:
        grid = Grid()
    if dt is not None and not simulator.scheme.exact:
        count = count_steps(horizon, dt) if horizon < inf else 1
        dt = (horizon / count or dt) if simulator.problem.process.gaussians else dt
        grid = replace(grid, steps=Steps(dt, 1.0, fixed=True))
    return replace(experiment, grid=grid)


def work_limit(experiment: Experiment, paths: int) -> float:
    """The work after which so many paths are given up, before anything is known of what they cost."""
    simulator, grid = experiment.simulator, experiment.grid
    assert grid
    steps, horizon = 0.0, simulator.horizon
    if horizon < inf and (simulator.structure.discrete or not simulator.scheme.exact):
        steps = (
            horizon if simulator.structure.discrete else horizon / (grid.steps.scale * grid.steps.fraction)
        )
    width = len(simulator.problem.process.state) + len(simulator.problem.values)
    return _PATIENCE + _STEP_WORK * width * steps * paths
