"""Laws of a linear model with additive noise, in any dimension and with coefficients that may vary in time.

Every linear combination of its variables is Gaussian, and so is known from its first two moments. That covers
the area under a Brownian path, the work of a moving trap, and a particle with inertia.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.continuous.equations import Equations, Regime
from derive.derivations.declared.continuous.gaussian import gaussian_mean
from derive.derivations.declared.continuous.motion import motion_from
from derive.derivations.declared.continuous.readable import readable
from derive.derivations.declared.continuous.renewal import POSITIVE, first_formula
from derive.derivations.declared.continuous.signs import Signs
from derive.derivations.declared.notation import equation, fresh, text
from derive.derivations.steps import step
from derive.language.domains import REAL_LINE
from derive.models.terms import TIME, Draw, Functional, Greatest, Least
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.expressions import Delta, substituted
from derive.solvers.declared.task import Task


def _is_affine(expr: sp.Expr, variables: list[sp.Expr]) -> bool:
    slots = {variable: sp.Dummy() for variable in variables}
    expr = expr.xreplace(slots)
    return not any(expr.diff(slot).has(*slots.values()) for slot in slots.values())


def _is_gaussian(task: Task, variables: list[sp.Expr]) -> bool:
    draws = list(sp.Tuple(*task.start.values()).atoms(Draw))
    sizes = sp.Tuple(*(size for each in task.noise.values() for size in each.values()))
    return (
        not (task.jumps or task.walls or sizes.has(*variables))
        and task.until == sp.false
        and not any(expr.has(Functional) for expr in task.expressions())
        and all(draw.family == "normal" and len(draw.atoms(Draw)) == 1 for draw in draws)
        and all(_is_affine(value, draws) for value in task.start.values())
        and all(_is_affine(drift, variables) for drift in task.drift.values())
    )


def _form(value: sp.Expr, variables: list[sp.Expr], z: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """A linear form that stands in a δ, a condition or an extreme, and the value as a function of it."""
    for node in sp.ordered(value.atoms(Delta, sp.Abs, sp.Rel, Greatest, Least)):
        gap = sp.expand_mul(node.args[0] - sp.Add(*node.args[1:2]))
        if (named := [x for x in variables if gap.has(x)]) and _is_affine(gap, variables):
            form = sp.expand_mul(gap.as_independent(*variables, as_Add=True)[1] / gap.diff(named[0]))
            rest = substituted(value, {named[0]: z + named[0] - form})
            if not (rest := rest.replace(lambda part: part.is_Add, sp.expand_mul)).has(*variables):
                return form, rest
    return None


def by_two_moments(goal: Goal, derive: Derive) -> Iterator[Candidate]:
    """Integrates the value against the Gaussian law of the one linear form that it reads."""
    task, variables = goal.task, [x for x in goal.task.start if x != TIME]
    if not task.noise or not _is_gaussian(task, variables):
        return
    z, m, v = (
        fresh(goal, "z xi", real=True),
        fresh(goal, "m mu", real=True),
        fresh(goal, "V S", positive=True),
    )
    if not (found := _form(substituted(task.values[0], {TIME: task.horizon}), variables, z)):
        return
    form, value = found
    (mean, first), (square, second) = (
        first_formula(goal, replace(task, values=(form**k,)), derive) for k in (1, 2)
    )
    outer = Signs(goal.sample, goal.domains)
    named = {m: mean, v: readable(square - mean**2, outer)}
    point = {**goal.sample, **{name: moment.xreplace(goal.sample) for name, moment in named.items()}}
    signs = Signs(point, {**goal.domains, m: REAL_LINE, v: POSITIVE})
    spread = Task({z: m}, (value,), noise={z: {"dW": sp.sqrt(v)}}, horizon=sp.S.One)
    result, _ = gaussian_mean(Equations(motion_from(backward_system(spread)), Regime("stop"), signs))
    result = readable(result, signs)
    lines = *(equation(*pair) for pair in named.items()), equation(sp.Symbol("mean"), result)
    steps = (
        step(f"The motion is linear, so {text(form)} is Gaussian. Its first two moments suffice."),
        *first.steps,
        *second.steps,
        step(f"Integrate the value against the Gaussian with the mean {m} and the variance {v}.", *lines),
    )
    provided = sp.And(first.provided, second.provided, outer.provided(), signs.provided().xreplace(named))
    yield Candidate(steps, result.xreplace(named), provided=provided)
