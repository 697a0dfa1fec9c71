"""Resetting at a constant rate, by renewal: the answer follows from the same model without its resets.

That needs a reset which forgets the whole state, but allows any motion in between, in any dimension.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.continuous.integrals import Span, definite
from derive.derivations.declared.continuous.readable import readable
from derive.derivations.declared.continuous.signs import Signs
from derive.derivations.declared.notation import equation, fresh, text
from derive.derivations.declared.rephrasing import simpler
from derive.derivations.steps import step
from derive.errors import NotApplicable
from derive.language.domains import Bound, Domain
from derive.models.terms import STOPPED, TIME, Functional
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.reduction import with_time
from derive.solvers.declared.task import Jump, Task

POSITIVE = Domain("(0, oo)", False, (Bound(sp.S.Zero, False),), ())
_SAMPLE_AGE = sp.Rational(9, 7)  # any generic time will do


def first_formula(goal: Goal, task: Task, derive: Derive) -> tuple[sp.Expr, Candidate]:
    """The first formula for another task, with its candidate. Raises NotApplicable if there is none."""
    for found in simpler(goal, task, derive):
        if found.formula is not None:
            return found.formula, found
    raise NotApplicable("a simpler question has no formula")


def _is_reset(task: Task, jump: Jump) -> bool:
    forgets = jump.targets.keys() == task.start.keys() - {TIME} and not task.read(jump.targets.values())
    return jump.kind == "rate" and forgets and not task.read([jump.trigger])


def by_renewal(goal: Goal, derive: Derive) -> Iterator[Candidate]:
    """Splits a path at its last reset before the horizon, or at its first one before the stop."""
    task = goal.task
    reset = next((jump for jump in task.jumps if _is_reset(task, jump)), None)
    motion = sp.Tuple(task.until, *(part for x in task.start if x != TIME for part in task.motion(x)))
    if reset is None or motion.has(TIME) or any(expr.has(Functional) for expr in task.expressions()):
        return
    free = replace(task, jumps=tuple(jump for jump in task.jumps if jump is not reset))
    if any(jump.kind == "every" for jump in free.jumps):  # its phase survives a reset
        return
    tasks = [replace(free, start={**task.start, **reset.targets})]
    tasks += [free] if tasks[0] != free else []
    if task.until == sp.false:
        yield _at_horizon(goal, tasks, reset.trigger, derive)
    elif task.horizon == sp.oo:
        yield _at_stop(goal, tasks, reset.trigger, derive)


def _at_horizon(goal: Goal, tasks: list[Task], rate: sp.Expr, derive: Derive) -> Candidate:
    """`tasks` are the model without resets from the reset's target and, if that differs, from the start."""
    horizon, age = goal.task.horizon, fresh(goal, "tau sigma", positive=True)
    value = substituted(goal.task.values[0], {TIME: horizon})
    aged = replace(goal, domains={**goal.domains, age: POSITIVE}, sample={**goal.sample, age: _SAMPLE_AGE})
    tasks = tasks[:1] if horizon == sp.oo else tasks
    means = [
        first_formula(aged, replace(t, values=(value,), horizon=age, endless=False), derive) for t in tasks
    ]
    signs, provided = Signs(goal.sample, goal.domains), sp.And(*(found.provided for _, found in means))
    if provided.has(age):
        raise NotApplicable("the mean without resets changes its form with the time")
    weighted, span = rate * sp.exp(-rate * age) * means[0][0], Span(sp.S.Zero, sp.oo)
    later = definite(weighted, age, sp.S.Zero, horizon, span, signs)
    never = sp.S.Zero if horizon == sp.oo else sp.exp(-rate * horizon) * means[-1][0].xreplace({age: horizon})
    said = (
        f"Only the time {age} since the last reset matters. It is exponential, with rate {text(rate)}. "
        f"So find the mean at the horizon {age} without resets."
    )
    last = f"Average it over {age}" + ("." if never == 0 else ", and add the paths that were never reset.")
    steps = step(said), *(each for _, found in means for each in found.steps), step(last)
    formula = never + later if later.has(sp.Integral) else readable(never + later, signs)
    return Candidate(steps, formula, provided=sp.And(provided, signs.provided()))


def _at_stop(goal: Goal, tasks: list[Task], rate: sp.Expr, derive: Derive) -> Candidate:
    value = substituted(goal.task.values[0], {STOPPED: sp.S.One})
    if value != TIME and value.has(TIME):
        raise NotApplicable("the value depends on the time in another way")

    def before_reset(payoff: sp.Expr) -> list[tuple[sp.Expr, Candidate]]:
        discounted = (STOPPED * sp.exp(-rate * TIME) * payoff,)
        return [
            first_formula(goal, replace(with_time(t), values=discounted, endless=True), derive) for t in tasks
        ]

    chances = before_reset(sp.S.One)
    gains = [] if value == TIME else before_reset(value)
    again, first = chances[0][0], chances[-1][0]
    formula = gains[-1][0] + (1 - first) * gains[0][0] / again if gains else (1 - first) / (rate * again)
    said = (
        f"A stop comes before the next reset with the chance P, the mean of exp(-{text(rate * TIME)}) at the "
        "stop of the model without resets."
    )
    last = step(
        "The number of attempts after a reset is geometric, with mean 1/P.", equation(sp.Symbol("P"), again)
    )
    found = [candidate for _, candidate in (*chances, *gains)]
    signs = Signs(goal.sample, goal.domains)
    formula = readable(formula, signs)
    steps = step(said), *(each for candidate in found for each in candidate.steps), last
    return Candidate(steps, formula, provided=sp.And(signs.provided(), *(c.provided for c in found)))
