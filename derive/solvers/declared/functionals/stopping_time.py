"""The law of the stopping time, and the means of functions of it that `closure` cannot hold.

The mean of a weight on the paths that stop by the time y is a question with the horizon y. A value that is
made of polynomials and exponentials between a few times needs one such question for each. A density is their
derivative, which the generator gives if only jumps can stop a path. Other functions are left to `stieltjes`.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import STOPPED, TIME, Functional
from derive.numerics.array_type import Array
from derive.numerics.symbolic_work import if_possible
from derive.solvers.declared.expressions import Delta, States, indicator, substituted
from derive.solvers.declared.functionals.breakpoints import rough_times
from derive.solvers.declared.functionals.distribution import Law, Table, Weights, is_finite
from derive.solvers.declared.functionals.pieces import LEVEL, Pieces, at_level, closes, pieces_of, separated
from derive.solvers.declared.functionals.stieltjes import means_under
from derive.solvers.declared.functionals.subtasks import ZERO, Subtasks, added, combined, sweep
from derive.solvers.declared.functionals.tails import cut_off
from derive.solvers.declared.reduction import with_time
from derive.solvers.declared.task import Solved, Task
from derive.solvers.route import Computed

_JUST_BEFORE = sp.Rational(1, 2**24)  # of a time; a straight line over twice that errs by its square
_LIMIT_CALLS = 300_000
_FIRST_STEPS, _MOST_STEPS = 16.0, 2**17  # between which the tail of a number of steps is sought


def by_horizons(task: Task, subtasks: Subtasks) -> Solved | None:
    """The means, if a value reads the stopping time in a way that does not close."""
    if task.until == sp.false or all(closes(value, TIME) for value in task.values):
        return None
    if (task.discrete and task.horizon != sp.oo) or any(
        f.has(TIME) for f in sp.Tuple(*task.values).atoms(Functional)
    ):
        return None
    values = [substituted(value, {TIME: LEVEL}) for value in task.values]
    stopped = [substituted(value, {STOPPED: sp.S.One}) for value in values]
    pieces = [pieces_of(value, sp.S.Zero, task.horizon) for value in stopped]
    if all(map(_is_smooth, pieces)) and (
        task.horizon != sp.oo or TIME in task.upstream(task.read([task.until]))
    ):
        return None  # a method that steps through the time anyway takes such a value in its stride
    subtasks.require_stop(task)
    running = subtasks.means(task, [(1 - STOPPED) * if_running(task, value) for value in values])
    if task.discrete:
        means = _in_steps(task, stopped, pieces, subtasks)
    elif all(closes(branch, LEVEL) for each in pieces for branch in each.branches):
        spikes = [sp.Add(*(factor * Delta(LEVEL - at) for at, factor in each.spikes)) for each in pieces]
        means = added(_piece_by_piece(task, pieces, subtasks), means_under(time_law(task, subtasks), spikes))
    else:
        means = means_under(time_law(task, subtasks), stopped)
    return subtasks.solved(added(running, means), "at several horizons")


def _is_smooth(pieces: Pieces) -> bool:
    return (
        len(pieces.branches) == 1
        and not pieces.spikes
        and is_finite(pieces.at[0])
        and not any(at != at_level(left, edge) for edge, left, at, _ in pieces.sides())
    )


def if_running(task: Task, value: sp.Expr) -> sp.Expr:
    """The value on a path that has not stopped."""
    if task.horizon == sp.oo and not task.endless:
        return sp.S.Zero
    pieces = pieces_of(substituted(value, {STOPPED: sp.S.Zero}), sp.S.Zero, task.horizon)
    if task.horizon != sp.oo:
        if any(at == task.horizon for at, _ in pieces.spikes):
            raise NotApplicable("the density is asked for at the horizon, where the law has an atom")
        return pieces.at[-1]
    if closes(last := pieces.branches[-1], LEVEL):
        return at_level(last, TIME)
    return sp.Add(*(weight * _limit(h) for weight, h in separated(last).items()))


def _limit(h: sp.Expr) -> sp.Expr:
    limit = if_possible(lambda: sp.limit(h, LEVEL, sp.oo), _LIMIT_CALLS)
    if limit is None or not (limit.is_comparable and limit.is_finite):
        raise NotApplicable("the value has no finite limit on the paths that never stop")
    return limit


def _stopped_by(task: Task, subtasks: Subtasks, time: sp.Expr, values: Weights) -> list[Computed]:
    """The means of the values over the paths that stop by this time, and of 0 over the others."""
    if time == sp.oo and not task.endless:
        return subtasks.means(task, [at_level(value, TIME) for value in values])
    shorter = replace(task, horizon=time, endless=task.endless and time == sp.oo)
    return subtasks.shares(shorter, STOPPED, [at_level(value, TIME) for value in values])


def _stopped_at(task: Task, subtasks: Subtasks, time: sp.Expr, values: Weights) -> list[Computed]:
    """The same for the paths that stop at this very time."""
    if time == 0:
        return _stopped_by(task, subtasks, time, values)
    if not _has_atoms(task) or all(value == 0 for value in values):
        return [ZERO] * len(values)
    now, near, far = (_stopped_by(task, subtasks, time * (1 - k * _JUST_BEFORE), values) for k in range(3))
    return [
        combined([(1, a), (-2, b), (1, c)]).widened(abs(float(b.value - c.value)) / 2**10)
        for a, b, c in zip(now, near, far, strict=True)
    ]


def _has_atoms(task: Task) -> bool:
    """Whether paths may stop at one fixed time: by a periodic event, or by a flow with no noise."""
    deciding = task.upstream(task.read([task.until]))
    tests = [task.until, *(j.trigger for j in task.jumps if j.kind == "when" and deciding & j.targets.keys())]
    steady = any(task.read([test]) & task.flowing - task.noise.keys() for test in tests)
    return steady or any(j.kind == "every" and deciding & j.targets.keys() for j in task.jumps)


def _piece_by_piece(task: Task, pieces: list[Pieces], subtasks: Subtasks) -> list[Computed]:
    """The last branch holds for all paths, and each edge corrects it for those that have stopped by then."""
    count = len(pieces)
    changes = {task.horizon: [each.branches[-1] for each in pieces]}
    atoms: dict[sp.Expr, list[sp.Expr]] = {}
    for index, each in enumerate(pieces):
        for edge, left, at, right in each.sides():
            changes.setdefault(edge, [sp.S.Zero] * count)[index] += left - right
            atoms.setdefault(edge, [sp.S.Zero] * count)[index] += sp.expand(at - at_level(left, edge))
    return added(
        *(_stopped_by(task, subtasks, time, values) for time, values in changes.items()),
        *(_stopped_at(task, subtasks, time, values) for time, values in atoms.items()),
    )


def time_law(task: Task, subtasks: Subtasks) -> Law:
    """The law of the stopping time in continuous time, without the paths that do not stop."""

    def below(weights: Weights, times: Sequence[sp.Expr], strict: bool) -> Table:
        rows = [_stopped_by(task, subtasks, time, weights) for time in times]
        atoms = (_stopped_at(task, subtasks, time, [-strict * g for g in weights]) for time in times)
        return list(map(added, rows, atoms)) if strict else rows

    deciding = task.upstream(task.read([task.until]))
    jumping = task.read([task.until]).isdisjoint(task.flowing) and all(
        jump.kind == "rate" for jump in task.jumps if deciding & jump.targets.keys()
    )
    return Law(
        below,
        partial(_stopped_by, task, subtasks, task.horizon),
        sp.S.Zero,
        task.horizon,
        density=partial(_flux, task, subtasks) if jumping else None,
        breaks=rough_times(task),
        rooted="neither" if deciding.isdisjoint(task.noise) else "low",
    )


def _flux(task: Task, subtasks: Subtasks, weights: Weights, times: Sequence[sp.Expr]) -> Table:
    """The density of the stop is the mean rate of the jumps that would stop a path which is still running."""
    if sp.Tuple(task.until, *weights).has(Functional):
        raise NotApplicable("the density of the stop is asked for together with a functional of the path")
    fatal = [jump for jump in task.jumps if task.read([task.until]) & jump.targets.keys()]
    rates = [
        sp.Add(*(j.trigger * substituted(indicator(task.until) * g, j.targets) for j in fatal))
        for g in weights
    ]
    return [
        subtasks.means(
            replace(task, horizon=time, endless=False),
            [(1 - STOPPED) * substituted(rate, {TIME: time}) for rate in rates],
        )
        for time in times
    ]


def _in_steps(task: Task, values: list[sp.Expr], pieces: list[Pieces], subtasks: Subtasks) -> list[Computed]:
    """In discrete time, one question with a horizon holds all that differs from the last branch."""
    if any(each.spikes for each in pieces):
        raise NotApplicable("a number of steps has no density")
    lasts = [each.branches[-1] if closes(each.branches[-1], LEVEL) else sp.S.Zero for each in pieces]
    steps = sp.floor(max(each.edges[-2] for each in pieces))
    tails = [separated(each.branches[-1] - last) for each, last in zip(pieces, lasts, strict=True)]
    lost = np.zeros(len(values))
    if any(h != 0 for tail in tails for h in tail.values()):
        steps, lost = _enough_steps(task, subtasks, tails, steps)
    early = _stopped_by(
        with_time(task), subtasks, steps, [v - last for v, last in zip(values, lasts, strict=True)]
    )
    means = added(early, _stopped_by(task, subtasks, sp.oo, lasts))
    return [mean.widened(float(extra)) for mean, extra in zip(means, lost, strict=True)]


def _enough_steps(
    task: Task, subtasks: Subtasks, tails: list[dict[sp.Expr, sp.Expr]], least: sp.Expr
) -> tuple[sp.Expr, Array]:
    """A horizon beyond which the paths add little to each mean, and a bound on that."""
    weights = list(dict.fromkeys([sp.S.One, *(weight for tail in tails for weight in tail)]))
    whole = _stopped_by(task, subtasks, sp.oo, weights)

    def beyond(distance: float) -> tuple[Array, Array]:
        if distance > _MOST_STEPS:
            raise NotApplicable("the paths take too many steps to stop for a function of their number")
        early = _stopped_by(task, subtasks, least + int(distance), weights)
        late = [combined([(1, a), (-1, b)]) for a, b in zip(whole, early, strict=True)]
        return np.array([float(mean.value) for mean in late]), np.array([mean.error for mean in late])

    def function(h: sp.Expr, distances: Array) -> Array:
        return States({LEVEL: float(least) + np.floor(distances) + 1})(h)

    terms = [
        (i, weights.index(g), partial(function, h)) for i, tail in enumerate(tails) for g, h in tail.items()
    ]
    with sweep():
        distance, rests, lost = cut_off(beyond, _FIRST_STEPS, [term[1:] for term in terms])
        mass, error = beyond(distance)
    lost = lost + abs(rests)
    lost += [abs(h(np.array(distance))) * (abs(mass[column]) + error[column]) for _, column, h in terms]
    return least + int(distance), np.bincount([index for index, _, _ in terms], lost, len(tails))
