"""The steps that every model has: its generator, the reductions, and the backward equation of a mean."""

from dataclasses import replace

import sympy as sp

from derive.derivations.declared.notation import Mean, equation, shown, text, unused
from derive.derivations.steps import Line, Step, step
from derive.errors import NotApplicable
from derive.language.display import latex
from derive.models.terms import STOPPED, TIME, Draw, Functional
from derive.solvers.declared.expressions import draws_in, indicator, substituted
from derive.solvers.declared.task import Jump, Task
from derive.solvers.declared.variates import listed_outcomes

_MOST_VARIABLES = 6  # with more, a generator fills pages and tells a reader less than the model does
_MOST_OUTCOMES = 6  # of a jump that is written out term by term


def _symbols(task: Task) -> set[sp.Symbol]:
    return set(task.start).union(*(expr.free_symbols for expr in task.expressions()))


def function(task: Task, names: str) -> sp.FunctionClass:
    """An unknown function, with the first of the names that the task does not use."""
    return sp.Function(unused(names, _symbols(task)).name)


def outcomes(expressions: sp.Tuple) -> list[tuple[sp.Expr, sp.Tuple]]:
    """The chance of each value of the expressions. Raises NotApplicable if a draw has too many to list."""
    if not (draws := draws_in(*expressions)):
        return [(sp.S.One, expressions)]
    if (listed := listed_outcomes(draws[0])) is None:
        raise NotApplicable(f"a draw from the {draws[0].family} law has too many values to list")
    found: dict[sp.Tuple, sp.Expr] = {}
    for value, chance in (pair for pair in listed if pair[1] != 0):
        for further, values in outcomes(substituted(expressions, {draws[0]: value})):
            found[values] = found.get(values, sp.S.Zero) + chance * further
    return [(chance, values) for values, chance in found.items()]


def _after(task: Task, u: sp.FunctionClass, jump: Jump) -> sp.Expr:
    """The mean of u after the jump."""
    targets = sp.Tuple(*(jump.targets.get(x, x) for x in task.start))
    try:
        if len(listed := outcomes(targets)) <= _MOST_OUTCOMES:
            return sp.Add(*(chance * u(*values) for chance, values in listed))
    except NotApplicable:
        pass
    return Mean(u(*targets)) if targets.has(Draw) else u(*targets)


def generator(task: Task, u: sp.FunctionClass) -> sp.Expr:
    """The generator acting on u: the rate at which its mean changes, or in discrete time the change in a step."""
    here, variables = u(*task.start), list(task.start)
    terms = [drift * sp.Derivative(here, x) for x, drift in task.drift.items()]
    for index, x in enumerate(variables):
        for y in variables[index:]:
            size = sp.factor_terms(task.covariance(x, y)) / (2 if x == y else 1)
            terms.append(size * sp.Derivative(here, x, y))
    for jump in (jump for jump in task.jumps if jump.kind in ("step", "rate")):
        terms.append(jump.trigger * (_after(task, u, jump) - here))
    return sp.Add(*terms)


def _generator_line(task: Task, u: sp.FunctionClass) -> Line:
    return Line(f"ℒ{u}", rf"\mathcal{{L}} {latex(sp.Symbol(str(u)))}", shown(generator(task, u)))


def _start(task: Task) -> str:
    return ", ".join(f"{x} = {text(value)}" for x, value in task.start.items() if x != TIME)


def generator_steps(task: Task) -> list[Step]:
    """The state and its generator, if anything moves."""
    if not task.start.keys() - {TIME}:
        return []
    if len(task.start) > _MOST_VARIABLES:
        return [step(f"The state has {len(task.start.keys() - {TIME})} variables, and ℒ is its generator.")]
    if not any(expr.has(TIME) for x in task.start.keys() - {TIME} for expr in task.motion(x)):
        task = task.keeping(task.start.keys() - {TIME})
    u = function(task, "f g h")
    change = "change in one step" if task.discrete else "rate of change"
    said = f"The state starts at {_start(task)}. Its generator ℒ gives the mean {change} of a function {u} of it."
    return [step(said, _generator_line(task, u))]


def note_steps(task: Task, known: int = 0) -> list[Step]:
    """A step for each reduction that led to the task, but for the first ones, which are `known`."""
    return [
        step(note.sentence, *(equation(*change) for change in note.changes)) for note in task.notes[known:]
    ]


def _conditions(task: Task, u: sp.FunctionClass) -> list[Step]:
    """What reflecting walls and events without a rate ask of u."""
    here, steps = u(*task.start), []
    for gap in task.walls:
        slope = sp.Add(*(gap.diff(x) * sp.Derivative(here, x) for x in task.start if x != TIME))
        steps.append(step(f"The wall {text(gap)} = 0 reflects.", Line("0", "0", shown(slope))))
    for jump in (jump for jump in task.jumps if jump.kind in ("when", "every")):
        said = f"{'Where' if jump.kind == 'when' else 'After each period'} {text(jump.trigger)}, the state jumps."
        steps.append(step(said, equation(here, _after(task, u, jump))))
    return steps


def backward_steps(task: Task) -> list[Step]:
    """Kolmogorov's backward equation for the mean of the task's value, with its conditions."""
    if len(task.start) > _MOST_VARIABLES or any(expr.has(Functional) for expr in task.expressions()):
        return []
    if task.given != sp.true:
        said = f"The answer is the ratio of two means, of the value and of 1, where {text(task.given)}."
        value = indicator(task.given) * task.values[0]
        return [step(said), *backward_steps(replace(task, given=sp.true, values=(value,)))]
    u, (value,) = function(task, "u w v"), task.values
    here, acted, stops = u(*task.start), shown(generator(task, u)), task.until != sp.false
    running = substituted(value, {STOPPED: sp.S.Zero})
    if not stops and task.horizon == sp.oo:
        said = (
            "At long times the mean is the constant c for which Poisson's equation has a solution "
            f"{u}, since the stationary mean of ℒ{u} is 0."
        )
        c = unused("c", _symbols(task))
        return [step(said.replace(" c ", f" {c} "), equation(c - running, acted)), *_conditions(task, u)]
    said = f"Let {u} be the mean of the value, as a function of the start"
    if task.horizon == sp.oo:
        steps = [step(f"{said}. It obeys the backward equation ℒ{u} = 0.", Line("0", "0", acted))]
    else:
        name = f"Δ{u}" if task.discrete else f"∂{u}/∂τ"
        tex = rf"\Delta {u}" if task.discrete else rf"\frac{{\partial {u}}}{{\partial \tau}}"
        steps = [
            step(
                f"{said} and of the time τ that is left. It obeys the backward equation {name} = ℒ{u}, and is "
                f"wanted at τ = {text(task.horizon)}.",
                Line(name, tex, acted),
            ),
            step("At τ = 0 it is the value itself.", equation(here, running)),
        ]
    if stops:
        ending = equation(here, substituted(value, {STOPPED: sp.S.One}))
        steps.append(step(f"Paths stop where {text(task.until)}.", ending))
    return steps + _conditions(task, u)
