"""The law of a running maximum, which is the chance of a stop in disguise."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.continuous.readable import readable
from derive.derivations.declared.continuous.signs import Signs
from derive.derivations.declared.notation import text
from derive.derivations.declared.rephrasing import simpler
from derive.derivations.steps import step
from derive.models.terms import STOPPED, Functional, Indicator, Maximum
from derive.solvers.declared.expressions import Delta, indicator


def _law(goal: Goal, of: sp.Expr) -> tuple[sp.Expr, sp.Symbol, sp.Expr, bool] | None:
    """If the value is rest·[c·of ≤ y] or rest·δ(c·of - y), then c, y, the rest, and whether it is the δ."""
    rest, term = goal.task.values[0].as_independent(of, as_Add=False)
    if isinstance(term, Indicator) and isinstance(term.args[0], sp.LessThan | sp.GreaterThan):
        gap = term.args[0].lts - term.args[0].gts
    elif isinstance(term, Delta):
        gap = term.args[0]
    else:
        return None
    c, y = gap.coeff(of), -gap.coeff(of, 0)
    others = replace(goal.task, values=(rest,)).expressions()
    if abs(c) != 1 or y not in goal.domains or gap != c * of - y or any(expr.has(y) for expr in others):
        return None
    return c, y, rest, isinstance(term, Delta)


def _differentiated(found: Candidate, y: sp.Symbol) -> Candidate:
    transform = found.transform
    if transform:
        transform = replace(transform, expr=transform.expr.diff(y))
    formula = found.formula
    if formula is not None:
        signs = Signs({}, {})
        formula = formula.diff(y).replace(
            lambda node: isinstance(node, sp.Sum),
            lambda node: sp.Sum(readable(node.function, signs), *node.limits),
        )
        formula = readable(formula, signs) if not formula.has(sp.Piecewise) else formula
    said = f"The density is the derivative of that in {y}."
    return replace(found, steps=(*found.steps, step(said)), formula=formula, transform=transform)


def running_maximum(goal: Goal, derive: Derive) -> Iterator[Candidate]:
    """The maximum of a diffusion is below a level if a wall there has not stopped the path."""
    task = goal.task
    terms = task.values[0].atoms(Functional)
    if len(terms) != 1 or not isinstance(term := terms.pop(), Maximum) or not (law := _law(goal, term)):
        return
    (c, y, rest, is_density), f = law, term.args[0]
    if rest != 1 and c != 1:
        return
    below = indicator(f < c * y) if task.until != sp.false else 1 - STOPPED
    value = rest * below if c == 1 else 1 - below
    walled = replace(task, values=(value,), until=sp.Or(task.until, f >= c * y))
    first = step(f"The maximum of {text(f)} is below {text(c * y)} if a wall there has not stopped the path.")
    for found in simpler(goal, walled, derive, first):
        yield _differentiated(found, y) if is_density else found
