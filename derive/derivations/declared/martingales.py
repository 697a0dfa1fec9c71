"""Polynomial solutions of the backward equation, in any number of variables, by undetermined coefficients.

At a stop, the trial is the value plus a multiple of what vanishes on the walls. It gives the mean exit time
of an ellipse, or the duration of a game of three. In the long run, the trial solves Poisson's equation. At a
horizon, the series of exp(tℒ) may end. A solution need not be the mean, as when jumps overshoot a wall, or
when a local martingale is none. Only the numbers can tell.
"""

from collections.abc import Iterator

import sympy as sp
from sympy.polys.monomials import itermonomials

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.notation import equation, fresh, text
from derive.derivations.declared.rational import factored
from derive.derivations.steps import Line, step
from derive.errors import NotApplicable
from derive.models.terms import STOPPED, Functional, Indicator, Term
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.reduction import ito
from derive.solvers.declared.task import Task
from derive.solvers.declared.variates import averaged

_MOST_COEFFICIENTS, _HIGHEST_DEGREE = 40, 3  # of a trial polynomial
_MOST_TERMS = 5  # of the series in the time


def _acting(task: Task, f: sp.Expr) -> sp.Expr:
    """The generator applied to a function of the state."""
    changes = (jump.trigger * (averaged(substituted(f, jump.targets)) - f) for jump in task.jumps)
    if (image := factored(sp.Add(ito(task, f)[0], *changes))).has(Term):
        raise NotApplicable("the generator does not keep polynomials")
    return image


def _fitted(
    task: Task, known: sp.Expr, shape: sp.Expr, further: list[sp.Symbol]
) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """The polynomial P of the least degree with known + ℒ(shape·P) = 0, and the `further` unknowns."""
    variables = list(task.start)
    for degree in range(_HIGHEST_DEGREE + 1):
        monomials = list(sp.ordered(itermonomials(variables, degree)))
        if len(monomials) > _MOST_COEFFICIENTS:
            break
        sizes = [sp.Dummy() for _ in monomials]
        residual = sp.numer(
            factored(
                known + sp.Add(*(c * _acting(task, shape * m) for c, m in zip(sizes, monomials, strict=True)))
            )
        )
        if not residual.is_polynomial(*variables):
            break
        for solution in sp.linsolve(sp.Poly(residual, *variables).coeffs(), [*further, *sizes]):
            values = [value.xreplace(dict.fromkeys(sizes, sp.S.Zero)) for value in solution]
            polynomial = sp.Add(*(c * m for c, m in zip(values[len(further) :], monomials, strict=True)))
            return factored(polynomial), dict(zip(further, values, strict=False))
    raise NotApplicable("no polynomial solves the equation")


def _interpolated(task: Task, value: sp.Expr) -> sp.Expr:
    """A polynomial that is the value at each level where one variable stops, or else the value itself."""
    parts, read = sp.Or.make_args(task.until), task.read([task.until])
    if len(read) != 1 or not all(
        part.is_Relational and abs((part.lhs - part.rhs).diff(*read)) == 1 for part in parts
    ):
        return value
    (x,) = read
    levels = [sp.solve(part.lhs - part.rhs, x)[0] for part in parts]
    weights = (sp.Mul(*((x - b) / (a - b) for b in levels if b != a)) for a in levels)
    return sp.Add(*(substituted(value, {x: a}) * weight for a, weight in zip(levels, weights, strict=True)))


def by_martingales(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """A mean that is a polynomial in the start."""
    task, name = goal.task, fresh(goal, "u w v").name
    value = averaged(substituted(task.values[0], {STOPPED: sp.Integer(task.until != sp.false)}))
    if task.walls or any(jump.kind in ("when", "every") for jump in task.jumps) or not task.start:
        return
    value = _interpolated(task, value) if value.has(Indicator) else value
    if value.has(Term) or any(expr.has(Functional) for expr in task.expressions()):
        return
    u = sp.Function(name)(*task.start)

    def at_start(expr: sp.Expr) -> sp.Expr:
        return averaged(substituted(expr, task.start))

    if task.until != sp.false:
        parts = sp.Or.make_args(task.until)
        if task.horizon == sp.oo and not task.endless and all(part.is_Relational for part in parts):
            shape = sp.Mul(*(part.lhs - part.rhs for part in parts))
            solution = value + shape * _fitted(task, _acting(task, value), shape, [])[0]
            said = (
                f"This function is the value once {text(task.until)}, and ℒ{name} = 0. So it is "
                "a martingale, and by optional stopping the answer is its value at the start."
            )
            yield Candidate((step(said, equation(u, solution)),), at_start(solution))
    elif not backward_system(task).base:
        return  # the moments close, and their equations also tell whether there is a limit
    elif task.horizon == sp.oo:
        solution, found = _fitted(task, value - (c := sp.Dummy()), sp.S.One, [c])
        said = (
            f"The stationary mean of ℒ{name} is 0 for any function {name}. For this one it gives the answer."
        )
        image = Line(f"ℒ{name}", rf"\mathcal{{L}} {name}", found[c] - value)
        yield Candidate((step(said, equation(u, solution), image),), found[c])
    else:
        images = [value]
        while images[-1] != 0 and len(images) <= _MOST_TERMS:
            images.append(_acting(task, images[-1]))
        if images[-1] == 0:
            t, lines = (
                task.horizon,
                [
                    Line(f"ℒ^{k} value", rf"\mathcal{{L}}^{k}\,\text{{value}}", f)
                    for k, f in enumerate(images)
                    if k
                ],
            )
            sizes = (
                sp.expand_func(sp.binomial(t, k)) if task.discrete else t**k / sp.factorial(k)
                for k in range(len(images))
            )
            total = sp.Add(*(size * at_start(f) for size, f in zip(sizes, images, strict=True)))
            yield Candidate(
                (step("The series of the mean in powers of ℒ ends, by Dynkin's formula.", *lines),), total
            )
