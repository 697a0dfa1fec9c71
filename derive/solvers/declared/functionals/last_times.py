"""The laws of the last time at which a condition holds, and of the time of a maximum.

The last time is at most s if the condition never holds after s, which is a question with one more stop. The
time of a maximum has no such form. But if the increments are exchangeable, it has the law of the time spent
above the start, jointly with the end: that is Sparre Andersen's equivalence principle.
"""

from dataclasses import replace
from functools import partial

import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import STOPPED, TIME, Indicator, LastTime, TimeOfMaximum, Total
from derive.solvers.declared.expressions import indicator, substituted
from derive.solvers.declared.functionals.breakpoints import rough_times
from derive.solvers.declared.functionals.distribution import Law, Weights
from derive.solvers.declared.functionals.extremes import at_the_stop, surviving
from derive.solvers.declared.functionals.pieces import LEVEL, closes
from derive.solvers.declared.functionals.stieltjes import means_under
from derive.solvers.declared.functionals.subtasks import Subtasks
from derive.solvers.declared.lifting import lifted
from derive.solvers.declared.reduction import functionals_in, with_time
from derive.solvers.declared.task import Solved, Task
from derive.solvers.route import Computed


def by_last_time(task: Task, subtasks: Subtasks) -> Solved | None:
    """The means, if the values read the last time at which a condition on a flow held."""
    if task.discrete or not (term := at_the_stop(task, LastTime)):
        return None
    condition = term.args[0]
    # With no motion on a fixed schedule, the law has atoms only at its ends.
    moving = task.upstream(task.read([condition, task.until])) & task.flowing
    irregular = moving <= task.noise.keys() and all(jump.kind != "every" for jump in task.jumps)

    def row(weights: Weights, time: sp.Expr, strict: bool) -> list[Computed]:
        if strict and time == task.horizon and irregular:
            ongoing = indicator(condition) * (1 - STOPPED)
            return subtasks.means(task, [(1 - ongoing) * weight for weight in weights])
        if (strict or time == 0) and not irregular:
            raise NotApplicable(f"the solver cannot tell whether {term} has an atom at {time}")
        if time == 0:
            return surviving(task, subtasks, condition, weights)
        return surviving(with_time(task), subtasks, (time < TIME) & condition, weights)

    law = Law(
        lambda weights, times, strict: [row(weights, time, strict) for time in times],
        partial(subtasks.means, task),
        sp.S.Zero,
        task.horizon,
        breaks=rough_times(task),
        rooted="low" if task.horizon == sp.oo else "both",
    )
    subtasks.require_stop(task)
    means = means_under(law, [substituted(value, {term: LEVEL}) for value in task.values])
    return subtasks.solved(means, "with a wall that appears at each time")


def with_last_time(task: Task) -> Task | None:
    """The task with the functional back in place of a variable that holds a last time, or None.

    Such a variable takes any real value, so its law is more than a chain can hold.
    """
    if task.discrete or not task.jumps:
        return None
    for x, target in task.jumps[0].targets.items():
        if all(closes(value, x) for value in task.values) or x in task.flowing or task.start[x] != 0:
            continue
        if x in task.upstream(task.start.keys() - {x}) or task.until.has(x):
            continue
        for holds in (each for each in target.atoms(Indicator) if target == x + each * (TIME - x)):
            now = sp.Tuple(*(substituted(value, {holds: sp.S.One}) for value in task.values))
            if all(jump.targets.get(x) == target for jump in task.jumps) and not now.has(x):
                term = LastTime(holds.args[0])
                values = tuple(substituted(value, {holds: sp.S.Zero, x: term}) for value in task.values)
                # The condition may stand in a value for its own sake too.
                if all(substituted(v, {term: TIME}) == w for v, w in zip(values, now, strict=True)):
                    return replace(task.keeping(task.start.keys() - {x}), values=values)
    return None


def with_occupation(task: Task) -> Task | None:
    """The task with the time spent above the start in place of the time of the maximum, or None."""
    term = at_the_stop(task, TimeOfMaximum)
    if not term or functionals_in(task) != [term] or len(variables := task.start.keys() - {TIME}) != 1:
        return None
    (x,), f = variables, term.args[0]
    if task.until != sp.false or task.walls or task.horizon == sp.oo or not task.start[x].is_number:
        return None
    drift = task.drift.get(x, sp.S.Zero)
    pinned = x in task.noise and not task.jumps and sp.cancel(drift * (task.horizon - TIME) + x).is_number
    changes = [*task.noise.get(x, {}).values(), *([] if pinned else [drift]), f.diff(x), f.diff(TIME)]
    changes += [part for j in task.jumps for part in (j.trigger, sp.expand(j.targets.get(x, x) - x))]
    if task.read(changes) or any(jump.kind != "rate" for jump in task.jumps):
        return None
    return lifted(task.substituting({term: Total(indicator(f > substituted(f, task.start)))}))
