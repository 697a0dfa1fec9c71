"""Techniques that turn a question into simpler ones, whatever the model is."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.equations import note_steps, outcomes
from derive.derivations.declared.notation import equation, text
from derive.derivations.steps import Step, step
from derive.language.scope import substitute
from derive.models.terms import STOPPED, TIME, Functional, Indicator
from derive.solvers.declared.expressions import Delta, indicator, substituted
from derive.solvers.declared.solver import reduced
from derive.solvers.declared.task import Task
from derive.solvers.declared.variates import averaged

_MOST_TAKEN = 3  # candidates for a simpler question


def simpler(goal: Goal, task: Task, derive: Derive, *steps: Step) -> Iterator[Candidate]:
    """The candidates for another task, after these steps and those of its own reductions."""
    task = reduced(task)
    before = *steps, *note_steps(task, len(goal.task.notes))
    for candidate in derive(replace(goal, task=task)):
        yield replace(candidate, steps=(*before, *candidate.steps))


class Found(NamedTuple):
    """A candidate that has a formula."""

    steps: tuple[Step, ...]
    formula: sp.Expr
    provided: sp.Basic = sp.true


def first_formulas(candidates: Iterator[Candidate]) -> Iterator[Found]:
    """The first few of the candidates that have a formula."""
    return islice(
        (Found(c.steps, c.formula, c.provided) for c in candidates if c.formula is not None), _MOST_TAKEN
    )


def as_ratio(goal: Goal, derive: Derive) -> Iterator[Candidate]:
    """A mean over the paths that are given is a ratio of two means over all paths."""
    kept, task = indicator(goal.task.given), replace(goal.task, given=sp.true)
    first = step(
        f"The answer is a ratio. Its denominator is the chance that {text(goal.task.given)} at the stop."
    )
    second = step(f"Its numerator is the mean of {text(kept * task.values[0])}.")
    for chance in islice(first_formulas(simpler(goal, replace(task, values=(kept,)), derive, first)), 1):
        found = step("That chance is therefore as follows.", equation(sp.Symbol("chance"), chance.formula))
        for mean in first_formulas(
            simpler(goal, replace(task, values=(kept * task.values[0],)), derive, second)
        ):
            steps, provided = (*chance.steps, found, *mean.steps), sp.And(chance.provided, mean.provided)
            yield Candidate(steps, mean.formula / chance.formula, provided=provided)


def _resting_state(task: Task) -> dict[sp.Symbol, sp.Expr]:
    """The values that the stop gives to variables, if it is made of such conditions alone.

    A bound counts as its level, which is right if nothing jumps over that. The numbers test it.
    """
    state = {}
    for part in sp.And.make_args(task.until):
        if not isinstance(part, sp.Eq | sp.Le | sp.Ge):
            return {}
        gap, read = part.lhs - part.rhs, task.read([part])
        if len(read) == 1 and (slope := gap.diff(x := read.pop())).is_number and slope != 0:
            state[x] = sp.expand(x - gap / slope)
        elif (terms := sp.Add.make_args(gap)) and all(term in task.start for term in terms):
            state |= dict.fromkeys(terms, sp.S.Zero)  # populations that add up to 0
        else:
            return {}
    return state


def _rests(task: Task, state: dict[sp.Symbol, sp.Expr]) -> bool:
    """Whether nothing but the time moves from this state."""
    for x in task.start.keys() - {TIME}:
        changes = [task.drift.get(x, sp.S.Zero), task.covariance(x, x)]
        for jump in (jump for jump in task.jumps if x in jump.targets):
            square = averaged(substituted((jump.targets[x] - x) ** 2, state))
            changes.append(square * (jump.trigger if jump.kind == "rate" else 1))
        if any(sp.expand(substituted(change, state)) != 0 for change in changes):
            return False
    return True


def without_absorbing_stop(goal: Goal, derive: Derive) -> Iterator[Candidate]:
    """A stop at a state that nothing leaves changes no value but the time, so the paths may as well go on."""
    task = goal.task
    if task.until == sp.false or task.values[0].has(TIME, Functional) or task.until.has(TIME, Functional):
        return
    if not (state := _resting_state(task)) or not _rests(task, state):
        return
    arrived = sp.And(*(sp.Eq(x, level) for x, level in state.items()))
    must_stop = task.horizon == sp.oo and not task.endless
    value = substituted(task.values[0], {STOPPED: sp.S.One if must_stop else indicator(arrived)})
    said = f"Nothing moves once {text(task.until)}. So the paths need not be stopped there"
    said += ", and the answer is the limit of long times." if task.horizon == sp.oo else "."
    onward = replace(task, until=sp.false, values=(value,), endless=task.horizon == sp.oo)
    yield from simpler(goal, onward, derive, step(said))


def after_first_step(goal: Goal, derive: Derive) -> Iterator[Candidate]:
    """A return is a first passage from where the first step leads."""
    task = goal.task
    later = task.until.xreplace({TIME > 0: sp.true, TIME >= 1: sp.true, sp.Ne(TIME, 0): sp.true})
    if not task.discrete or later == task.until or later.has(TIME) or len(task.jumps) > 1:
        return
    if substituted(task.until, {TIME: sp.S.Zero}) != sp.false or task.horizon != sp.oo:
        return
    targets = sp.Tuple(*(substituted(task.jumps[0].targets.get(x, x), task.start) for x in task.start))
    total, steps, provided = sp.S.Zero, list[Step](), sp.true
    for chance, state in outcomes(targets):
        start = dict(zip(task.start, state, strict=True))
        where = ", ".join(f"{x} = {text(value)}" for x, value in start.items())
        said = step(
            f"With the chance {text(chance)}, the first step leads to {where}. A first passage starts there."
        )
        if substituted(later, start) == sp.true:
            offered = iter([Found((), substituted(task.values[0], {**start, STOPPED: sp.S.One}))])
        else:
            offered = first_formulas(simpler(goal, replace(task, start=start, until=later), derive, said))
        if (found := next(offered, None)) is None:
            return
        steps += [each for each in found.steps if each not in steps]
        total, provided = total + chance * found.formula, sp.And(provided, found.provided)
    yield Candidate(tuple(steps), total, provided=provided)


def law_of_time(value: sp.Expr) -> tuple[sp.Expr, sp.Symbol, str] | None:
    """For a law of the time: the factor that goes with it, its variable, and its form."""
    for factor in sp.Mul.make_args(value):
        if len(others := factor.free_symbols - {TIME}) == 1 and not (value / factor).has(
            TIME, y := others.pop()
        ):
            forms = {
                Delta(TIME - y): "pdf",
                Indicator(sp.Eq(TIME, y)): "pmf",
                Indicator(sp.Le(TIME, y)): "cdf",
            }
            if factor in forms:
                return value / factor, y, forms[factor]
    return None


def by_horizon(goal: Goal, derive: Derive) -> Iterator[Candidate]:
    """The law of the time of the stop follows from the chance of having stopped by a horizon."""
    task = goal.task
    if task.until == sp.false or task.horizon != sp.oo or not (law := law_of_time(task.values[0])):
        return
    factor, y, form = law
    if task.discrete and not y.is_integer:
        return
    said = (
        f"The time is at most {y} on the paths that have stopped by the horizon {y}. That chance comes first."
    )
    value = STOPPED * substituted(factor, {STOPPED: sp.S.One})
    for found in simpler(goal, replace(task, horizon=y, values=(value,), endless=False), derive, step(said)):
        formula, transform = found.formula, found.transform
        if form == "cdf":
            yield found
            continue
        if formula is not None and not task.discrete:
            formula = formula.diff(y)
        elif formula is not None:
            formula = formula - substitute(formula, {y: y - 1})
        if transform is not None:
            s = transform.variable
            transform = replace(transform, expr=transform.expr * (1 - s if task.discrete else s))
        last = step(f"The law is its {'difference' if task.discrete else 'derivative'} in {y}.")
        yield Candidate((*found.steps, last), formula, transform, found.provided)
        if task.discrete and formula is not None:
            at_zero = sp.Piecewise((substitute(found.formula, {y: sp.S.Zero}), sp.Eq(y, 0)), (formula, True))
            yield Candidate((*found.steps, last), at_zero, transform, found.provided)
