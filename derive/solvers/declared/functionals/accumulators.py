"""Variables that only accumulate: occupation times, local times, areas and counts.

A count that only rises needs no transform, if the values do not tell its large values apart. It is held at
the largest that matters, and so becomes one of a few discrete states.
"""

from dataclasses import replace

import sympy as sp

from derive.models.terms import TIME, Indicator, Least
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.expressions import Delta, substituted
from derive.solvers.declared.functionals.breakpoints import Bounds, bounds, is_continuous
from derive.solvers.declared.functionals.pieces import LEVEL, closes, pieces_of
from derive.solvers.declared.reduction import functionals_in
from derive.solvers.declared.task import Jump, Task


def accumulator(task: Task) -> tuple[sp.Symbol, bool] | None:
    """The variable that only adds up what the others give, if it alone makes the base too large.

    With it comes whether the rest of the base has a continuous variable.
    """
    found = []
    for x in task.start.keys() - {TIME} - task.read([task.until, *task.walls]):
        if all(closes(value, x) for value in task.values) or not task.start[x].is_number:
            continue
        gains = replace(task, values=(), jumps=tuple(_without(jump, x) for jump in task.jumps))
        if not any(expr.has(x) for expr in map(sp.sympify, gains.expressions())):
            found.append(x)
    if len(found) != 1 or len(task.start.keys() - {TIME}) < 2 or functionals_in(task):
        return None
    others = set(backward_system(task).base) - {*found, TIME}
    continuous = sum(is_continuous(task, y) for y in others)
    return (found[0], bool(continuous)) if others and continuous < 2 else None


def _without(jump: Jump, x: sp.Symbol) -> Jump:
    """The jump with the gain of x in place of its target."""
    return replace(
        jump, targets={y: sp.expand(new - x) if y == x else new for y, new in jump.targets.items()}
    )


def gains_of(task: Task, x: sp.Symbol) -> list[sp.Expr]:
    """What each jump adds to x."""
    return [_without(jump, x).targets[x] for jump in task.jumps if x in jump.targets]


def with_capped_count(task: Task) -> Task | None:
    """The task in which a count beside a continuous variable stops rising once that no longer matters."""
    x, beside = accumulator(task) or (TIME, False)
    if not beside or is_continuous(task, x) or any(bounds(task, gain)[0] < 0 for gain in gains_of(task, x)):
        return None
    pieces = [pieces_of(substituted(value, {x: LEVEL}), task.start[x], sp.oo) for value in task.values]
    if any(each.branches[-1].has(LEVEL) or each.spikes for each in pieces):
        return None
    top = sp.floor(max(each.edges[-2] for each in pieces)) + 1
    jumps = (
        replace(j, targets={**j.targets, x: Least(j.targets[x], top)}) if x in j.targets else j
        for j in task.jumps
    )
    return replace(task, jumps=tuple(jumps))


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


def _touching(task: Task, gap: sp.Expr) -> sp.Basic | None:
    """The condition gap = 0, if a local time is sure to grow then: there is noise, and no stop or event."""
    y, *others = task.read([gap])
    if others or (level := sp.expand(y - gap)).has(y) or not task.covariance(y, y).subs(y, level).is_positive:
        return None
    tests = task.until, *(jump.trigger for jump in task.jumps if jump.kind == "when")
    return sp.Eq(y, level) if all(substituted(test, {y: level}) == sp.false for test in tests) else None


def off_extreme_rate(task: Task, x: sp.Symbol, end: sp.Expr) -> sp.Basic | None:
    """A condition that holds at some time just if x misses this end of its range, or None.

    A path must not be able to meet the condition and leave it at once, so it may only jump at random, or
    diffuse freely across the boundary.
    """
    rate, steady = task.drift.get(x, sp.S.Zero), task.until == sp.false and not task.walls
    if isinstance(rate, Delta) and end == 0 and not gains_of(task, x):
        return _touching(task, rate.args[0])
    if not steady or gains_of(task, x) or any(jump.kind != "rate" for jump in task.jumps):
        return None
    extreme, read = end / task.horizon, task.read([rate])
    if read.isdisjoint(task.flowing):
        return sp.Ne(rate, extreme)
    free = all(task.covariance(y, y).is_positive and task.covariance(y, y).is_number for y in read)
    for switch in rate.atoms(Indicator) if free else ():
        off, on = (substituted(rate, {switch: sp.Integer(value)}) for value in (0, 1))
        if off.is_number and on.is_number and not switch.has(sp.Eq, sp.Ne):
            return switch.args[0] if off == extreme else ~switch.args[0]
    return None
