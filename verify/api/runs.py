"""`verify.run`, and the functions that return samples: `observe`, `paths` and `earnings`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from derive.laws.law import need_bounded_density
from derive.laws.notation import jump
from derive.models.builtin import question_named
from derive.models.declaration import Declaration
from derive.numerics.array_type import Array
from derive.parameters import Parameter
from verify.api.requests import declared_experiment, is_declared, named_parameters
from verify.checks.methods import method_of
from verify.constrained.sampler import Sampler
from verify.engine.settings import MOST_WORKERS, Folder, allocate, open_context, read_int, read_seed
from verify.engine.targets import Target
from verify.reports.report import Report
from verify.simulation.observable import Observable

if TYPE_CHECKING:
    from derive.solvers.control.solution import Solution

# Limits on a request: paths, positions in all paths together, and time steps of a path. They turn a mistyped
# size into an error, where it would otherwise exhaust the memory or run for days.
MOST_PATHS, MOST_POSITIONS, _MOST_STEPS = 10**9, 10**9, 10**7
# The most positions and paths that a sampler makes in one call, which bounds its temporary arrays. Each block
# has its own random stream, so a change here changes the paths that a seed gives.
_BLOCK_POSITIONS, _BLOCK_PATHS = 1 << 20, 1 << 12


def run(
    *targets: Target,
    effort: str = "standard",
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: Folder | None = None,
) -> Report:
    """Verifies results, given by id, tag, equation number or claim file, and derivations.

    With no target it verifies the whole catalog.

    >>> run("trap_decay_rate", effort="quick", workers=1).verdict
    'confirmed'
    """
    with open_context(effort, seed, workers, scheduler, resume) as context:
        return Report.of_run(context, targets)


def observe(
    observable: str | Declaration,
    *,
    size: int,
    until: Any = None,
    horizon: Any = None,
    value: Any = None,
    given: Any = None,
    pin: Mapping[Any, Any] | None = None,
    dt: float | None = None,
    at: Mapping[Any, Any] | None = None,
    jumps: Any = None,
    seed: int = 1,
    workers: int = 1,
    scheduler: str | None = None,
    resume: Folder | None = None,
    **parameters: float,
) -> Array:
    """Simulates `size` paths, and returns the observable's value for each.

    The observable is a built-in one, or a model from `derive.model` with a question as in a claim file. A
    list under `value` gives a column for each entry, and no `value` gives the state. With `given`, `size`
    paths are kept. `dt` fixes the time step, which is otherwise chosen to leave less bias than sampling
    error. `at` takes parameters whose names cannot be keywords here, such as `size` and `lambda`.

    `workers`, a Dask `scheduler` and a folder to `resume` from do not change the values.

    >>> survived = observe("walk.survival", jumps="cauchy", n=2, size=10**6)
    >>> print(f"{survived.mean():.1f}")
    0.4
    """
    from verify.checks.experiment import Experiment
    from verify.engine.grid_choice import with_grid
    from verify.engine.observation import plain_sample  # numba takes a second to load

    question = {"until": until, "horizon": horizon, "value": value, "given": given, "pin": pin}
    if is_declared(observable, question):
        experiment = declared_experiment(observable, question, jumps, named_parameters(at, parameters))
    else:
        asked = question_named(str(observable))
        method = method_of(asked, Observable)
        fixes_step = method.declared and "dt" not in method.parameters
        keywords, dt = (question, dt) if fixes_step else (question | {"dt": dt}, None)
        law = None if jumps is None else jump(jumps)
        experiment = Experiment.of(asked, law, named_parameters(at, parameters, keywords))
    size, seed = read_int("size", size, 1, MOST_PATHS), read_seed(seed)
    workers = read_int("workers", workers, 1, MOST_WORKERS)
    if experiment.observable.declared:
        experiment = with_grid(experiment, size, seed, dt)
    values = plain_sample(experiment, size, seed, workers, scheduler, resume)
    return values.reshape(size, -1) if isinstance(value, list | tuple) else values


def paths(
    kind: str | Declaration,
    *,
    size: int,
    until: Any = None,
    horizon: Any = None,
    value: Any = None,
    given: Any = None,
    pin: Mapping[Any, Any] | None = None,
    dt: float | None = None,
    points: int | None = None,
    at: Mapping[Any, Any] | None = None,
    jumps: Any = None,
    seed: int = 1,
    **parameters: float,
) -> Array:
    """Samples whole paths, as an array of shape (size, n + 1). `sparre list --paths` names the kinds.

    A model from `derive.model` takes the keywords of `observe`. Its paths are given at `points` equally
    spaced times from 0 to the horizon: by default at each step in discrete time or with `dt`, and otherwise
    at 501. Several variables, or a list under `value`, add a last axis. A path that has stopped keeps its
    last values. With `until` and no horizon, the times reach to the last stop.

    >>> bridges = paths("bridge", jumps="student(3)", n=50, size=1000)
    >>> bridges.shape, bool((bridges[:, -1] == 0).all())
    ((1000, 51), True)
    """
    from verify.streams.stream import Stream

    question = {"until": until, "horizon": horizon, "value": value, "given": given, "pin": pin}
    if is_declared(kind, question):
        from verify.engine.trajectories import draw_trajectories

        experiment = declared_experiment(kind, question, jumps, named_parameters(at, parameters))
        size, seed = read_int("size", size, 1, MOST_PATHS), read_seed(seed)
        values = draw_trajectories(experiment, size, seed, points=points, dt=dt).values
        return values if values.shape[2] > 1 or isinstance(value, list | tuple) else values[..., 0]
    kind = str(kind)
    parameters = named_parameters(at, parameters, question | {"dt": dt, "points": points})
    sampler, law = method_of(question_named(kind), Sampler), None if jumps is None else jump(jumps)
    model, seed = sampler.arguments(kind, law, parameters), read_seed(seed)
    if law:
        need_bounded_density(law)
    size = read_int("size", size, 1, MOST_POSITIONS // (model["n"] + 1))
    out = allocate(f"{size:,} paths", size, model["n"] + 1)
    block = max(1, min(_BLOCK_PATHS, _BLOCK_POSITIONS // model["n"]))
    for first in range(0, len(out), block):
        rows = out[first : first + block]
        rows[:] = sampler.sample(Stream(seed, kind, first), len(rows), *[law] * sampler.uses_law, **model)
    return out


def earnings(
    solution: "Solution", *, size: int, start: float | None = None, steps: int = 500, seed: int = 1
) -> Array:
    """What each of `size` simulated paths earns under the policy that `derive.optimal_resetting` found.

    There are `steps` time steps up to the horizon or, with none, in twice the inverse of the discount rate.
    """
    from verify.constrained.policy import simulate_payoff
    from verify.streams.stream import BLOCK, Stream

    start = solution.problem.reset_to if start is None else start
    x0 = Parameter(*solution.x[[0, -1]]).read("start", start)
    size, steps = read_int("size", size, 1, MOST_PATHS), read_int("steps", steps, 2, _MOST_STEPS)
    seed, firsts = read_seed(seed), range(0, size, BLOCK)
    return np.concatenate(
        [simulate_payoff(Stream(seed, i), min(BLOCK, size - i), solution, x0, steps) for i in firsts]
    )
