"""Refuses a problem that has no meaning, or that no method could answer, before anything is simulated."""

from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from math import isclose

import sympy as sp

from derive.errors import InputError
from derive.language.places import Located, located
from derive.laws.notation import jump_at
from derive.models import terms
from derive.models.constants import constant
from derive.models.problem import Assignment, Gaussian, Line, Problem, Process
from derive.models.terms import TIME, Draw, JumpDraw

_NONNEGATIVE = "at least 0", lambda value: value >= 0
_POSITIVE = "positive", lambda value: value > 0
_CHANCE = "from 0 to 1", lambda value: 0 <= value <= 1
_WHOLE = "a whole number", lambda value: value.is_Integer
# What the arguments of the distributions must be, by the name of each and that of the argument.
_RANGES: dict[tuple[str, str], tuple[str, Callable[[sp.Expr], bool]]] = {
    ("normal", "sd"): _NONNEGATIVE,
    ("exponential", "rate"): _POSITIVE,
    ("gamma", "shape"): _POSITIVE,
    ("bernoulli", "p"): _CHANCE,
    ("integer", "a"): _WHOLE,
    ("integer", "b"): _WHOLE,
    ("poisson", "mean"): _NONNEGATIVE,
    ("binomial", "n"): ("a whole number, at least 0", lambda value: value.is_Integer and value >= 0),
    ("binomial", "p"): _CHANCE,
}
# The composed distribution that is built on each of these, and what it asks of its own arguments.
_PART_OF = {
    "gamma": ("beta", "a > 0 and b > 0"),
    "normal": ("lognormal", "sigma >= 0"),
    "exponential": ("geometric", "0 < p <= 1"),
}


def _fault(line: Line, message: str) -> Located:
    return Located(f"{line.place}: {message}")


def check_form(problem: Problem, place: str) -> None:
    """Raises InputError if the question, which stands at `place`, does not suit the model."""
    process = problem.process
    finite = problem.horizon is not None and not problem.endless
    moves = process.step or process.flows or process.events or process.gaussians
    if not moves and (problem.horizon is None or problem.horizon.expr != 0):
        advice = "give it a 'step', a 'flow' or 'events', or ask about its start with 'horizon: 0'"
        raise Located(f"{place}: nothing in the model moves; {advice}")
    if process.gaussians and not finite:
        raise Located(f"{place}: a model with 'gaussian' needs a finite horizon")
    for line in (problem.until, *problem.values, problem.given):
        if line:
            _check_functionals(line, process, line is problem.until)
    if problem.pins and not finite:
        raise _fault(problem.pins[0].line, "'pin' needs a finite horizon")
    for pin in problem.pins:
        if reason := _unpinnable(pin.target, problem):
            raise _fault(pin.line, f"cannot pin {pin.target.name.partition('[')[0]}: {reason}")


def _check_functionals(line: Line, process: Process, in_until: bool) -> None:
    flowing = {*(flow.variable for flow in process.flows), *(g.variable for g in process.gaussians)}
    for term in line.expr.atoms(terms.Functional):
        if isinstance(term, terms.HullArea | terms.HullPerimeter) and in_until:
            raise _fault(line, "a hull cannot stand in 'until'")
        if isinstance(term, terms.KthMaximum) and not process.step:
            raise _fault(line, "kth_maximum needs discrete time, and so a model with 'step'")
        if isinstance(term, terms.LocalTime) and flowing.isdisjoint(term.args[0].free_symbols):
            raise _fault(line, "local_time needs a variable with a flow; for visits, write total(x == a)")
        drifts = term.has(terms.Total, terms.LastTime) or term.free_symbols & {*flowing, TIME}
        if isinstance(term, terms.Visited) and drifts and not process.step:
            raise _fault(line, "visited counts sites, so its coordinates cannot change between events")


def _unpinnable(variable: sp.Symbol, problem: Problem) -> str:
    """Why the bridge of this variable is not that of an Ornstein-Uhlenbeck process, or "" if it is."""
    process = problem.process
    if process.step:
        return "its time is discrete; keep the paths that end there with 'given'"
    if process.events or process.walls:
        return "the model has events or walls, which change the law of a bridge"
    flows = {flow.variable: flow for flow in process.flows}
    if variable not in flows or len(flows[variable].noises) != 1:
        return "it needs a flow with one dW, of the form (a - b*x)*dt + s*dW"
    flow, moving = flows[variable], {*process.state, TIME}
    ((noise, strength),) = flow.noises
    slope = flow.drift.diff(variable)
    drifts = flow.drift.free_symbols & moving - {variable} or slope.free_symbols & moving
    if drifts or strength.free_symbols & moving or _is_rough(flow.drift, variable):
        return "its flow must be (a - b*x)*dt + s*dW, with a, b and s free of the state and the time"
    for other in (pin.target for pin in problem.pins if pin.target != variable and pin.target in flows):
        if noise in dict(flows[other].noises):
            return f"its {noise} also drives {other}, which is pinned too"
    random = {gaussian.variable for gaussian in process.gaussians}
    for first in process.start:
        if first.line.expr.has(Draw) or first.line.expr.free_symbols & random:
            random.add(first.target)
    return "its start is drawn, and the pin would change the law of that draw" * (variable in random)


def _is_rough(expr: sp.Expr, variable: sp.Symbol) -> bool:
    """Whether the variable stands inside a function, such as a step, whose slope may hide it."""
    return any(part.has(variable) for part in expr.atoms(sp.Function, terms.Term))


def _assignments(process: Process) -> Iterator[Assignment]:
    yield from (*process.start, *process.step)
    yield from (assignment for event in process.events for assignment in event.do)


def check_values(problem: Problem, values: Mapping[sp.Symbol, sp.Expr]) -> None:
    """Raises InputError if these values of the parameters put a horizon, a rate or the like out of range.

    What depends on a draw, on the jump law, or on the state after the start, shows only in a run.
    """
    process = problem.process
    horizon = constant(problem.horizon.expr, values) if problem.horizon else None
    if (line := problem.horizon) and horizon is not None:
        if horizon is sp.nan or horizon < 0:
            raise _fault(line, f"the horizon must be at least 0, and {_is(line, horizon)}")
        if process.step and not (horizon.is_Integer or problem.endless):
            raise _fault(line, f"in discrete time the horizon is a whole number, and {_is(line, horizon)}")
    at_start = {**values, TIME: sp.S.Zero}
    for first in process.start:
        if (value := constant(first.line.expr, at_start)) is sp.nan:
            raise _fault(
                first.line, f"the start of {first.target} needs a value, and {_is(first.line, value)}"
            )
        if value is not None and value.is_finite:
            at_start[first.target] = value
    for gaussian in process.gaussians:
        _check_covariance(gaussian, values, horizon or sp.S.One)
    alike = [
        list(copies) for _, copies in groupby(process.events, lambda e: (e.trigger.place, e.trigger.text))
    ]
    # The first and the last copy stand for all, since a rate may hold a sum over hundreds.
    for event in (event for copies in alike for event in copies[:: max(1, len(copies) - 1)]):
        line = event.trigger
        if event.kind == "when" or (value := constant(line.expr, at_start)) is None:
            continue
        if value is sp.nan and not line.expr.free_symbols <= values.keys():
            continue  # a wall or an event may move the state before the rate is needed
        when = "" if line.expr.free_symbols <= values.keys() else " at the start"
        if event.kind == "rate" and (value is sp.nan or value < 0):
            raise _fault(line, f"a rate cannot be negative, and {_is(line, value)}{when}")
        if event.kind == "every" and (value is sp.nan or value <= 0):
            raise _fault(line, f"a period must be positive, and {_is(line, value)}{when}")
        if event.kind == "every" and process.step and not value.is_Integer:
            raise _fault(line, f"in discrete time a period is a whole number, and {_is(line, value)}{when}")
    lines = [*(each.line for each in _assignments(process)), *(event.trigger for event in process.events)]
    seen = set()
    for line in filter(None, [*lines, *problem.values, problem.given]):
        for draw in line.expr.atoms(Draw):
            if draw.args[1:] not in seen:
                seen.add(draw.args[1:])
                with located(line.place):
                    _check_draw(draw, values, line.text)


def _check_covariance(gaussian: Gaussian, values: Mapping[sp.Symbol, sp.Expr], horizon: sp.Expr) -> None:
    """Tries the covariance at two times. Whether it is positive on a whole grid shows only in a run."""
    line, early, late = gaussian.covariance, horizon * 2 / 7, horizon * 5 / 7
    pairs = (early, late), (late, early), (late, late)
    found = [
        constant(line.expr, {**values, **dict(zip(gaussian.times, pair, strict=True))}) for pair in pairs
    ]
    if None in found:
        return
    forth, back, variance = (float(value) for value in found if value is not None)
    if not (variance >= 0 and isclose(forth, back)):
        raise _fault(
            line, f"'{line.text}' is no covariance: it must be symmetric in s and t, and >= 0 at s = t"
        )


def _is(line: Line, value: sp.Expr) -> str:
    shown = "undefined" if value is sp.nan else f"{float(value):g}"
    return f"it is {line.text}" if line.expr.is_Number else f"{line.text} is {shown}"


def _check_draw(draw: Draw, values: Mapping[sp.Symbol, sp.Expr], text: str) -> None:
    if isinstance(draw, JumpDraw):
        if draw.arguments:
            jump_at(draw.family, {parameter.name: values[parameter] for parameter in draw.arguments})
        return
    numbers = [constant(argument, values) for argument in draw.arguments]
    for name, value in zip(terms.DISTRIBUTIONS[draw.family], numbers, strict=True):
        wanted, holds = _RANGES.get((draw.family, name), ("a real number", lambda _: True))
        if value is not None and not (value.is_finite and holds(value)):
            fault = f"{name} of {draw.family} must be {wanted}, not {float(value):g}"
            composed, needs = _PART_OF.get(draw.family, ("", ""))
            if composed and f"{composed}(" in text:
                fault = f"{composed} needs {needs}; it is built on {draw.family}, and {fault}"
            raise InputError(fault)
    if draw.family in ("uniform", "integer") and None not in numbers and sp.Gt(*numbers):
        raise InputError(f"{draw.family}(a, b) needs a <= b, not {numbers[0]} and {numbers[1]}")
