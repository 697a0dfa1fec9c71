"""Draws a few paths of a declared model: some variables against time, or the plane.

The picture only illustrates. Where the question's own paths cannot be had with little work, as when they
never stop, it shows how paths begin, and its caption says so.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, inf

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from derive.errors import Undecided
from derive.models.declared_question import DeclaredQuestion, question_about
from derive.models.problem import Problem
from derive.models.terms import HullArea, HullPerimeter
from derive.models.texts import Text
from derive.numerics.array_type import Array
from verify.checks.cases import Case
from verify.checks.experiment import Experiment
from verify.engine.declared_checks import experiment_at
from verify.engine.grid_choice import with_grid
from verify.engine.trajectories import Trajectories, draw_trajectories
from verify.reports.html.charts import FORMULA, colour
from verify.reports.html.drawing import set_ticks, shorten, svg_of
from verify.reports.html.pictures import Picture
from verify.simulation.declared.grid import Grid
from verify.simulation.declared.runner import Steps

_PATHS, _PLANE_PATHS, _PANELS, _COPIES = 4, 2, 3, 12  # the most that a reader can tell apart
_POINTS, _PLANE_POINTS = 401, 1201  # of a path; more would only make the page larger
_MOST_STEPS = 20_000  # in discrete time, that are drawn and then thinned to those points
_WORK = 2e8  # for the paths of one picture, which is a fraction of a second
_FIRST_STEPS, _FIRST_TIME = 100, 10.0  # the window when nothing is known of the time scale
_BRIEF = 1 / 8  # of the window: if all paths stop sooner, they have too few points, and the window shrinks
_FEW_STEPS = 60  # up to so many, each is a dot in the plane


@dataclass(frozen=True)
class _View:
    """The `panels` by their labels, each with its columns of the state; or the two axes of the `plane`."""

    panels: dict[str, list[int]]
    plane: bool = False

    @property
    def paths(self) -> int:
        several = any(len(columns) > 1 for columns in self.panels.values())
        return 1 if several else _PLANE_PATHS if self.plane else _PATHS


def _view(question: DeclaredQuestion, problem: Problem) -> _View:
    """The plane of a hull or of x and y; or else the variables that the question names, and then others."""
    state, model = problem.process.state, question.declaration
    asked = [line.expr for line in (*problem.values, problem.until, problem.given) if line]
    planes = [[*map(str, hull.args)] for expr in asked for hull in expr.atoms(HullArea, HullPerimeter)]
    names = [variable.name for variable in state]
    for axes in (*planes, ["x", "y"]):
        if len(set(axes).intersection(names)) == 2 and (planes or _is_spatial(problem)):
            return _View({name: [names.index(name)] for name in axes}, plane=True)
    named = set().union(*(expr.free_symbols for expr in asked))
    groups = {
        name: [i for i, written in enumerate(names) if re.match(r"\w+", written)[0] == name]  # type: ignore[index]
        for name, _ in (*model.gaussian, *model.start)
    }
    first = sorted(groups, key=lambda name: named.isdisjoint(state[i] for i in groups[name]))[:_PANELS]
    return _View({name: columns[:_COPIES] for name, columns in groups.items() if name in first})


def _is_spatial(problem: Problem) -> bool:
    """Whether x and y are likely to be coordinates: both have a flow, or both are set in each step."""
    moved = {flow.variable for flow in problem.process.flows} | {a.target for a in problem.process.step}
    return {"x", "y"} <= set(map(str, moved))


def _state_paths(
    experiment: Experiment, grid: Grid, window: float | None, view: _View, seed: int
) -> Trajectories:
    """Paths of the state. With a `window` they end there, and are neither pinned nor selected."""
    question = experiment.question
    assert isinstance(question, DeclaredQuestion)
    asked = replace(question.asked, values=())
    if window is not None:
        asked = replace(asked, horizon=Text(f"{window:.6g}", asked.place), given=None, pin=())
    of_state = question_about(question.declaration, asked, question.supplied)
    shown = replace(experiment, question=of_state, grid=grid)
    points = None if experiment.simulator.structure.discrete else _PLANE_POINTS if view.plane else _POINTS
    return draw_trajectories(shown, view.paths, seed, points=points, limit=_WORK)


def _paths(experiment: Experiment, view: _View, seed: int, sampled: bool) -> tuple[Trajectories, bool]:
    """A few paths, and whether they are the question's own up to their end."""
    simulator = experiment.simulator
    discrete, horizon = simulator.structure.discrete, simulator.horizon
    if sampled:
        with suppress(Undecided):
            grid = with_grid(experiment, view.paths, seed, None).grid
            assert grid
            window = grid.horizon
            if discrete and _MOST_STEPS < (window or horizon) < inf:
                window = _MOST_STEPS
            paths = _state_paths(experiment, grid, window, view, seed)
            last, problem = paths.ends.max(), simulator.problem
            if 0 < last < _BRIEF * paths.times[-1] and not (discrete or problem.given or problem.pins):
                paths = _state_paths(experiment, grid, window := 2 * last, view, seed)
            return paths, window is None
    window = (
        horizon if horizon < inf and not discrete else min(horizon, _FIRST_STEPS if discrete else _FIRST_TIME)
    )
    return _state_paths(experiment, Grid(Steps(window or 1.0, 1 / _POINTS)), window, view, seed), False


def _course(paths: Trajectories, path: int, most: int) -> tuple[Array, Array]:
    """The times and states of one path up to its end, at no more than about so many points."""
    last = min(int(np.searchsorted(paths.times, paths.ends[path])), len(paths.times) - 1)
    kept = [*range(0, last, ceil((last + 1) / most)), last]
    return np.minimum(paths.times[kept], paths.ends[path]), paths.values[path, kept]


def _dress(axes: Axes, label: str, whole: bool) -> None:
    axes.set_ylabel(shorten(label, 16))
    axes.tick_params(length=0)
    axes.grid(color="#e6e9ed", linewidth=0.6)
    set_ticks(axes.yaxis, 4, whole)


def _figure(paths: Trajectories, view: _View, problem: Problem) -> Figure:
    page = Figure(figsize=(4.5, 3.5))
    margins = {"left": 0.16, "right": 0.975, "top": 0.975, "bottom": 0.12, "hspace": 0.12}
    rows = 1 if view.plane else len(view.panels)
    panels = page.subplots(rows, sharex=True, squeeze=False, gridspec_kw=margins)[:, 0]
    process, labels = problem.process, list(view.panels)
    flowing = {flow.variable for flow in process.flows} | {g.variable for g in process.gaussians}
    for path, stopped in enumerate(paths.stopped):
        times, states = _course(paths, path, _PLANE_POINTS if view.plane else 2 * _POINTS)
        for axes, label in zip(panels, labels[-rows:], strict=True):
            across = states[:, view.panels[labels[0]][0]] if view.plane else times
            for copy, column in enumerate(view.panels[label]):
                smooth, tint = view.plane or process.state[column] in flowing, colour(path + copy)
                style = {"drawstyle": "default" if smooth else "steps-post", "linewidth": 0.9, "color": tint}
                dots = "." if view.plane and process.step and len(times) <= _FEW_STEPS else ""
                axes.plot(across, states[:, column], marker=dots, **style)
                if stopped:
                    axes.plot(across[-1], states[-1, column], "o", color=FORMULA, markersize=4, zorder=3)
    if view.plane:
        panels[0].set_aspect("equal", adjustable="datalim")
        panels[0].apply_aspect()
    for axes, label in zip(panels, labels[-rows:], strict=True):
        _dress(axes, label, not (paths.values[..., view.panels[label]] % 1).any())
    panels[-1].set_xlabel(shorten(labels[0], 30) if view.plane else "step" if process.step else "time")
    set_ticks(panels[-1].xaxis, 5, bool(process.step) and not view.plane)
    return page


def paths_picture(case: Case, seed: int, sampled: bool) -> Picture:
    """A few paths at the case's point. `sampled` says that its check got a sample, so that paths do end.

    Raises a `SparreError` if no paths can be made. This runs in a worker.
    """
    experiment = experiment_at(case)
    problem = experiment.simulator.problem
    view = _view(case.check.question, problem)
    paths, whole = _paths(experiment, view, seed, sampled)
    copies = max(map(len, view.panels.values()))
    caption = f"{copies} copies in one run" if copies > 1 else f"{view.paths} paths"
    settings = [f"{name} = {value:.4g}" for name, value in experiment.arguments]
    settings += [f"{experiment.law} jumps"] if experiment.law else []
    caption += f" of {experiment.question.name}" + f" with {', '.join(settings)}" * bool(settings)
    if not whole:
        caption += f", up to time {paths.times[-1]:.3g}"
        caption += ", without the question's 'given' or 'pin'" * bool(problem.given or problem.pins)
    elif problem.given:
        caption += f", given {problem.given.text}"
    legend = (
        ((f"stop: {problem.until.text}", "dots", FORMULA),) if problem.until and paths.stopped.any() else ()
    )
    return Picture(caption, svg_of(partial(_figure, paths, view, problem)), legend)
