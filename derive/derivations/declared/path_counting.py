"""Laws of walks that follow from counting their paths.

If each step is one of two, and a path's chance does not depend on their order, then the chance of an end
point is a binomial coefficient times that of one path. This holds for the simple walk and for Pólya's urn. If
a walk cannot skip a level on its way to it, the hitting time theorem gives the law of its first passage from
that of its free position: of the n rotations of a path that falls by k, exactly k arrive last.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.closed_sums import closed_product, closed_sum
from derive.derivations.declared.equations import outcomes
from derive.derivations.declared.notation import equation, fresh
from derive.derivations.declared.rational import factored
from derive.derivations.declared.rephrasing import law_of_time, simpler
from derive.derivations.declared.segments import Segments, cuts_of
from derive.derivations.steps import step
from derive.errors import NotApplicable
from derive.language.scope import substitute
from derive.models.terms import STOPPED, TIME, Draw, Functional, Indicator, Term, as_formula
from derive.solvers.declared.expressions import indicator, substituted
from derive.solvers.declared.task import Task, pruned
from derive.solvers.declared.variates import averaged


class _Steps(NamedTuple):
    """A step adds `first` to the state with the chance `p`, and else `second`, with the chance `q`."""

    task: Task
    p: sp.Expr
    first: sp.Tuple
    q: sp.Expr
    second: sp.Tuple

    def after(self, expr: sp.Basic, some: sp.Expr, others: sp.Expr) -> Any:
        """The expression after so many steps of the first kind and of the second."""
        parts = zip(self.task.start.items(), self.first, self.second, strict=True)
        return substituted(expr, {x: sp.expand(start + some * a + others * b) for (x, start), a, b in parts})


def _two_steps(task: Task) -> _Steps | None:
    if not task.discrete or len(task.jumps) > 1 or task.horizon.is_number:
        return None
    if sp.Tuple(*task.start.values(), averaged(task.values[0])).has(Draw, Functional):
        return None
    listed = outcomes(sp.Tuple(*(task.jumps[0].targets.get(x, x) - x for x in task.start)))
    if len(listed) != 2 or task.read(shifts for _, shifts in listed) or listed[0][0].has(Term):
        return None
    return _Steps(task, *listed[1], *listed[0])


def _mean_over(goal: Goal, value: sp.Expr, chance: sp.Expr, m: sp.Symbol, first: sp.Expr) -> sp.Expr:
    """The sum of the value times the chance over m, from the first to the horizon."""
    (size, varying), n = value.as_independent(m, as_Add=False), goal.task.horizon
    test = varying.args[0] if isinstance(varying, Indicator) else None
    if not isinstance(test, sp.Eq) or (slope := (gap := test.lhs - test.rhs).diff(m)).has(m):
        return closed_sum(as_formula(value) * chance, m, first, n)
    count = sp.expand(m - gap / slope)
    inside = [sp.true if count.is_integer else sp.Eq(sp.Mod(*sp.fraction(sp.together(count))), 0)]
    # A binomial coefficient vanishes out of range by itself, unless a gamma function has a pole there.
    inside += [count >= first, count <= n] if chance.has(sp.gamma) or first != 0 else []
    return size * substitute(chance, {m: count}) * indicator(sp.And(*inside))


def by_counting_paths(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """The mean at a horizon, for two kinds of step whose order does not matter."""
    task, n = goal.task, goal.task.horizon
    if task.until != sp.false or not (steps := _two_steps(task)):
        return
    m, rest, i = (fresh(goal, names, integer=True, nonnegative=True) for names in ("m a", "l b", "i h"))
    p, q = partial(steps.after, steps.p), partial(steps.after, steps.q)
    if factored(p(m, rest) * q(m + 1, rest) - q(m, rest) * p(m, rest + 1)) != 0:
        return
    chance = sp.binomial(n, m) * closed_product(p(i, 0), i, 0, m - 1, goal.sample)
    chance *= closed_product(q(m, i), i, 0, n - m - 1, goal.sample)
    value = steps.after(substituted(averaged(task.values[0]), {STOPPED: sp.S.Zero}), m, n - m)
    kind = ", ".join(f"{a} to {x}" for x, a in zip(task.start, steps.first, strict=True) if x != TIME)
    said = (
        f"Each step is one of two, and their order does not change the chance of a path. So the number {m} "
        f"of steps that add {kind} has this law. The answer is the mean of the value under it."
    )
    lines = equation(sp.Function("P")(m), chance), equation(sp.Symbol("value"), value)
    yield Candidate((step(said, *lines),), _mean_over(goal, value, chance, m, sp.S.Zero))


def wall_of(goal: Goal, x: sp.Symbol) -> tuple[Segments, sp.Expr, int]:
    """The first site at which a stop by one comparison holds, and its side of the start."""
    line = Segments(x, cuts_of([goal.task.until], x), goal.sample)
    low, high = line.ends(line.locate(goal.task.start[x]))
    if (low == -sp.oo) == (high == sp.oo) or line.decided(goal.task.until, line.locate(goal.task.start[x])):
        raise NotApplicable("the start does not lie on one side of a wall")
    return (line, low - 1, -1) if high == sp.oo else (line, high + 1, 1)


def by_reflection(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """The mean at a horizon for a simple walk with one wall, by André's reflection principle."""
    task, n = goal.task, goal.task.horizon
    if len(task.start) != 1 or not task.until.is_Relational or not (steps := _two_steps(task)):
        return
    if {*steps.first, *steps.second} != {1, -1} or task.read([steps.p]):
        return
    (x,), m = task.start, fresh(goal, "m a", integer=True, nonnegative=True)
    line, level, side = wall_of(goal, x)
    steps = steps if steps.first[0] == -side else _Steps(task, steps.q, steps.second, steps.p, steps.first)
    distance, value = side * (level - task.start[x]), averaged(task.values[0])
    stopped = substituted(value, {x: level, STOPPED: sp.S.One})
    gain = steps.after(substituted(value, {STOPPED: sp.S.Zero}) - stopped, m, n - m)
    weight, first = steps.p**m * steps.q ** (n - m), sp.floor((n - distance) / 2) + 1
    chance = (sp.binomial(n, m) - sp.binomial(n, m + distance)) * weight
    said = (
        f"Of the paths with {m} steps away from the wall at {level}, those that touch it are as many as all "
        "the paths from the mirror image of the start. So this is the chance of those that do not."
    )
    if steps.p == steps.q and not gain.has(m):  # the two sums cancel but for a few terms
        total = gain * closed_sum(sp.binomial(n, first + m) / 2**n, m, 0, distance - 1)
    else:
        total = _mean_over(goal, gain, chance, m, first)
    found = step(said, equation(sp.Function("P")(m), chance))
    yield Candidate((found,), stopped + total, provided=sp.And(*line.conditions))


def by_hitting_time_theorem(goal: Goal, derive: Derive) -> Iterator[Candidate]:
    """The law of the time at which a homogeneous walk first reaches a level that it cannot skip."""
    task = goal.task
    if task.horizon != sp.oo or not (law := law_of_time(task.values[0])) or len(task.start) != 2:
        return
    (factor, y, form), (x,) = law, task.start.keys() - {TIME}
    if (
        form != ("pmf" if task.discrete else "pdf")
        or factor.has(x)
        or x in task.flowing
        or not task.until.is_Relational
    ):
        return
    if (
        any(jump.kind not in ("step", "rate") for jump in task.jumps)
        or task.until.has(TIME)
        or task.start[x].has(Draw)
    ):
        return
    line, level, side = wall_of(goal, x)
    free = task.substituting(
        {
            test: line.decided(test, line.locate(task.start[x]))
            for j in task.jumps
            for test in j.trigger.atoms(sp.Rel)
        }
    )
    changes = [sp.Tuple(jump.trigger, jump.targets.get(x, x) - x) for jump in free.jumps]
    if task.read(changes) or any(
        not (side * shift <= 1 and shift.is_Integer) for each in changes for _, (_, shift) in outcomes(each)
    ):
        return
    distance = side * (level - task.start[x])
    said = (
        f"The walk cannot skip the level {level}. By the hitting time theorem, the law of its "
        f"first arrival at the time {y} is {distance / y} times the chance that a free walk is there then."
    )
    free = pruned(
        replace(free, until=sp.false, horizon=y, endless=False, values=(indicator(sp.Eq(x, level)),))
    )
    for found in simpler(goal, free, derive, step(said)):
        if found.formula is not None:
            formula = substituted(factor, {STOPPED: sp.S.One}) * distance / y * found.formula
            formula = formula if y.is_positive else sp.Piecewise((as_formula(formula), y > 0), (0, True))
            yield Candidate(found.steps, formula, provided=sp.And(found.provided, *line.conditions))
