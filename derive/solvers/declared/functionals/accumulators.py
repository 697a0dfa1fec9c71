"""Variables that only accumulate: occupation times, local times, areas and counts.

A count that only rises needs no transform, if the values do not tell its large values apart. It is held at
the largest that matters, and so becomes one of a few discrete states.
"""

from dataclasses import replace

import sympy as sp

from derive.models.terms import TIME, Least
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.functionals.breakpoints import Bounds, bounds, is_continuous
from derive.solvers.declared.functionals.pieces import LEVEL, closes, pieces_of
from derive.solvers.declared.task import Jump, Task


def accumulating(task: Task) -> list[sp.Symbol]:
    """The variables that only add up what the others give, and in which the values do not close."""
    found = []
    for x in task.start.keys() - {TIME} - task.read([task.until, *task.walls]):
        if all(closes(value, x) for value in task.values) or not task.start[x].is_number:
            continue
        gains = replace(task, values=(), jumps=tuple(_without(jump, x) for jump in task.jumps))
        if not any(expr.has(x) for expr in map(sp.sympify, gains.expressions())):
            found.append(x)
    return sorted(found, key=str)


def _without(jump: Jump, x: sp.Symbol) -> Jump:
    """The jump with the gain of x in place of its target."""
    return replace(
        jump, targets={y: sp.expand(new - x) if y == x else new for y, new in jump.targets.items()}
    )


def gains_of(task: Task, x: sp.Symbol) -> list[sp.Expr]:
    return [_without(jump, x).targets[x] for jump in task.jumps if x in jump.targets]


def drivers_of(task: Task, x: sp.Symbol) -> set[sp.Symbol]:
    return task.start.keys() - {x, TIME}


def with_capped_count(task: Task) -> Task | None:
    """The task in which a count beside a continuous variable stops rising once that no longer matters."""
    for x in accumulating(task):
        if is_continuous(task, x) or not any(is_continuous(task, y) for y in drivers_of(task, x)):
            continue
        if any(bounds(task, gain)[0] < 0 for gain in gains_of(task, x)):
            continue
        pieces = [pieces_of(substituted(value, {x: LEVEL}), task.start[x], sp.oo) for value in task.values]
        if not any(each.branches[-1].has(LEVEL) or each.spikes for each in pieces):
            top = sp.floor(max(each.edges[-2] for each in pieces)) + 1
            jumps = (
                replace(j, targets={**j.targets, x: Least(j.targets[x], top)}) if x in j.targets else j
                for j in task.jumps
            )
            return replace(task, jumps=tuple(jumps))
    return None


def range_of(task: Task, x: sp.Symbol) -> Bounds:
    """Bounds on what x gains."""
    if x in task.noise:
        return -sp.oo, sp.oo
    rates = bounds(task, task.drift.get(x, sp.S.Zero))
    low, high = (rate * task.horizon if rate != 0 else sp.S.Zero for rate in rates)
    if task.until != sp.false:
        low, high = min(low, sp.S.Zero), max(high, sp.S.Zero)
    for least, most in (bounds(task, gain) for gain in gains_of(task, x)):
        low, high = -sp.oo if least < 0 else low, sp.oo if most > 0 else high
    return low, high
