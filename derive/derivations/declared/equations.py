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
    """The generator acting on u: the rate at which its mean changes, or its mean change in a step."""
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
    said = f"The state starts at {_start(task)}. The generator ℒ gives the mean {change} of a function {u}."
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
        when = "Where" if jump.kind == "when" else "After each period"
        said = f"{when} {text(jump.trigger)}, the state jumps."
        steps.append(step(said, equation(here, _after(task, u, jump))))
    return steps


def _without_totals(task: Task, u: sp.FunctionClass) -> tuple[Task, sp.Expr]:
    """The task without the variables that only add to its value or scale it, and ℒu with their terms.

    A total that is added gives a source. One in an exponent gives the term of Feynman and Kac.
    """
    source = killing = sp.S.Zero
    for x in list(task.start) if task.until != sp.false or task.horizon != sp.oo else ():
        (value,), rest = task.values, task.keeping(task.start.keys() - {x})
        changes = [jump.targets[x] - x for jump in task.jumps if x in jump.targets]
        gain = changes[0] if task.discrete and changes else task.drift.get(x, sp.S.Zero)
        readers = sp.Tuple(task.until, gain, *(expr for y in rest.start for expr in task.motion(y)))
        if readers.has(x) or gain.has(Draw) or x in task.noise or len(changes) > task.discrete:
            continue
        if task.start[x] != 0 or not value.has(x) or source != 0:
            continue
        if not task.read([slope := value.diff(x)]) and not slope.has(STOPPED, sp.Derivative) and killing == 0:
            source = slope * gain
        elif not task.read([slope := sp.expand(slope / value)]) and not task.discrete:
            killing += slope * gain
        else:
            continue
        task = replace(rest, values=(substituted(value, {x: sp.S.Zero}),))
    return task, generator(task, u) + killing * u(*task.start) + source


def backward_steps(task: Task) -> list[Step]:
    """Kolmogorov's backward equation for the mean of the task's value, with its conditions."""
    if len(task.start) > _MOST_VARIABLES or any(expr.has(Functional) for expr in task.expressions()):
        return []
    if task.given != sp.true:
        said = f"The answer is the ratio of two means, of the value and of 1, where {text(task.given)}."
        value = indicator(task.given) * task.values[0]
        return [step(said), *backward_steps(replace(task, given=sp.true, values=(value,)))]
    task, acted = _without_totals(task, u := function(task, "u w v"))
    here, (value,), acted, stops = u(*task.start), task.values, shown(acted), task.until != sp.false
    running = substituted(value, {STOPPED: sp.S.Zero})
    if not stops and task.horizon == sp.oo:
        c = unused("c", _symbols(task))
        said = (
            f"At long times the mean is the constant {c} for which Poisson's equation has a solution {u}, "
            f"since the stationary mean of ℒ{u} is 0."
        )
        return [step(said, equation(c - running, acted)), *_conditions(task, u)]
    said = f"Let {u} be the mean of the value, as a function of the start"
    if task.horizon == sp.oo:
        steps = [step(f"{said}. It obeys the backward equation.", Line("0", "0", acted))]
    else:
        name = f"Δ{u}" if task.discrete else f"∂{u}/∂τ"
        tex = rf"\Delta {u}" if task.discrete else rf"\frac{{\partial {u}}}{{\partial \tau}}"
        steps = [
            step(
                f"{said} and of the time τ that is left. It obeys the backward equation, and is "
                f"wanted at τ = {text(task.horizon)}.",
                Line(name, tex, acted),
            ),
            step("At τ = 0 it is the value itself.", equation(here, running)),
        ]
    if stops:
        ending = equation(here, substituted(value, {STOPPED: sp.S.One}))
        steps.append(step(f"Paths stop where {text(task.until)}.", ending))
    return steps + _conditions(task, u)
