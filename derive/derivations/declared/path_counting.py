"""Laws of walks that follow from counting their paths.

If each step is one of two, and a path's chance does not depend on their order, then the chance of an end point
is a binomial coefficient times that of one path. This holds for the simple walk and for Pólya's urn. If a walk
cannot skip a level on its way to it, the hitting time theorem gives the law of its first passage from that of
its free position: of the n rotations of a path that falls by k, exactly k arrive last.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.closed_sums import closed_product, closed_sum
from derive.derivations.declared.equations import outcomes
from derive.derivations.declared.notation import equation, fresh
from derive.derivations.declared.rational import factored
from derive.derivations.declared.rephrasing import law_of_time, simpler
from derive.derivations.declared.segments import Segments, cuts_of
from derive.derivations.steps import step
from derive.language.scope import substitute
from derive.models.terms import STOPPED, TIME, Draw, Functional, Indicator, Term, as_formula
from derive.solvers.declared.expressions import indicator, substituted
from derive.solvers.declared.task import pruned
from derive.solvers.declared.variates import averaged


def by_counting_paths(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """The mean at a horizon, for two kinds of step whose order does not matter."""
    task, n = goal.task, goal.task.horizon
    if not task.discrete or len(task.jumps) > 1 or task.until != sp.false or n.is_number:
        return
    if any(expr.has(Draw) for expr in task.start.values()) or (value := averaged(task.values[0])).has(
        Draw, Functional
    ):
        return
    listed = outcomes(sp.Tuple(*(task.jumps[0].targets.get(x, x) - x for x in task.start)))
    if len(listed) != 2 or task.read(shifts for _, shifts in listed):
        return
    (q, second), (p, first) = listed
    m, rest, i = (fresh(goal, names, integer=True, nonnegative=True) for names in ("m a", "l b", "i h"))

    def after(expr: sp.Expr, some: sp.Expr, others: sp.Expr) -> sp.Expr:
        parts = zip(task.start.items(), first, second, strict=True)
        return substituted(
            expr, {x: start + some * a + others * b for (x, start), a, b in parts} | {STOPPED: sp.S.Zero}
        )

    swapped = after(p, m, rest) * after(q, m + 1, rest) - after(q, m, rest) * after(p, m, rest + 1)
    if p.has(Term) or factored(swapped) != 0:
        return
    one = closed_product(after(p, i, sp.S.Zero), i, 0, m - 1) * closed_product(
        after(q, m, i), i, 0, n - m - 1
    )
    chance, value = sp.binomial(n, m) * one, after(value, m, n - m)
    kind = ", ".join(f"{a} to {x}" for x, a in zip(task.start, first, strict=True) if x != TIME)
    said = (
        f"Each step is one of two, and their order does not change the chance of a path. So the number {m} of steps "
        f"that add {kind} has this law. The answer is the mean of the value under it."
    )
    steps = (step(said, equation(sp.Function("P")(m), chance), equation(sp.Symbol("value"), value)),)
    size, varying = value.as_independent(m, as_Add=False)
    if isinstance(varying, Indicator) and isinstance(test := varying.args[0], sp.Eq):
        if not (slope := (gap := test.lhs - test.rhs).diff(m)).has(m):
            count = sp.expand(m - gap / slope)
            whole = sp.true if count.is_integer else sp.Eq(sp.Mod(*sp.fraction(sp.together(count))), 0)
            inside = sp.And(
                whole,
                *([] if isinstance(one.as_independent(sp.gamma)[1], sp.Number) else [count >= 0, count <= n]),
            )
            yield Candidate(steps, size * substitute(chance, {m: count}) * indicator(inside))
    else:
        yield Candidate(steps, closed_sum(as_formula(value) * chance, m, sp.S.Zero, n))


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
    line = Segments(x, cuts_of([task.until], x), goal.sample)
    low, high = line.ends(line.locate(task.start[x]))
    level, side = (low - 1, -1) if high == sp.oo else (high + 1, 1)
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
        f"The walk cannot skip the level {level}. By the hitting time theorem, the law of its first arrival at the "
        f"time {y} is {distance / y} times the chance that a free walk is there at that time."
    )
    free = pruned(
        replace(free, until=sp.false, horizon=y, endless=False, values=(indicator(sp.Eq(x, level)),))
    )
    for found in simpler(goal, free, derive, step(said)):
        if found.formula is not None:
            formula = substituted(factor, {STOPPED: sp.S.One}) * distance / y * found.formula
            formula = formula if y.is_positive else sp.Piecewise((as_formula(formula), y > 0), (0, True))
            yield Candidate(found.steps, formula, provided=sp.And(found.provided, *line.conditions))
