"""Turns a stop at a fixed time into a horizon."""

from dataclasses import replace

import sympy as sp

from derive.models.terms import STOPPED, TIME
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.functionals.pieces import roots
from derive.solvers.declared.task import Task


def _switch(task: Task, condition: sp.Basic) -> tuple[sp.Expr, bool] | None:
    """The time at which a comparison of the time alone changes, and whether it holds from then on."""
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge) or condition.free_symbols != {TIME}:
        return None
    gap = condition.gts - condition.lts
    if not gap.diff(TIME).is_comparable:
        return None
    (time,), rising = roots(gap, TIME), bool(gap.diff(TIME) > 0)
    if task.discrete:
        time = sp.ceiling(time) if substituted(condition, {TIME: time}) == rising else sp.floor(time) + 1
    return (time, rising) if time > 0 else None


def with_horizon(task: Task) -> Task | None:
    """The task with a horizon in place of `until: ... or time >= T`, or None."""
    for stop in sp.ordered(sp.Or.make_args(task.until)):
        if not (switch := _switch(task, stop)) or not switch[1]:
            continue
        time, others = switch[0], sp.Or(*(part for part in sp.Or.make_args(task.until) if part != stop))
        if time > task.horizon:
            return replace(task, until=others)
        # A stop goes before an event at the same instant, and a horizon after it.
        periodic = any(jump.kind == "every" and (time / jump.trigger).is_integer for jump in task.jumps)
        strict = time == task.horizon and not task.discrete and isinstance(stop, sp.Lt | sp.Gt)
        if not (periodic or strict or (task.discrete and len(task.jumps) > 1)):
            values = tuple(substituted(value, {STOPPED: sp.S.One}) for value in task.values)
            return replace(task, until=others, horizon=time, endless=False, values=values)
    return None
