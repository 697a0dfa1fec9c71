"""Turns a `Problem` into a `Task`, whose state is all that its future depends on.

Assignments that are made in order become one simultaneous jump. Functionals, and the clocks of events whose
period varies, become variables of their own. That is called lifting the process to a larger state.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import sympy as sp

from derive.errors import NotApplicable
from derive.language.scope import Scope, calls, inline_calls
from derive.laws.law import JumpLaw
from derive.models.problem import Assignment, Line, Problem
from derive.models.terms import (
    TIME,
    Draw,
    Functional,
    Greatest,
    LastTime,
    Least,
    LocalTime,
    Maximum,
    TimeOfMaximum,
    Total,
    symbol,
)
from derive.solvers.declared.expressions import Delta, indicator, substituted
from derive.solvers.declared.task import Jump, Task, pruned
from derive.solvers.declared.variates import with_laws

_NAMES = {Total: "A", LocalTime: "ell", Maximum: "M", TimeOfMaximum: "t_M", LastTime: "t_last"}


def task_of(problem: Problem, values: Mapping[sp.Symbol, sp.Expr], law: JumpLaw | None = None) -> Task:
    """The task at these `values` of the parameters, which may be symbols. `law` is that of `draw(law)`."""
    process = problem.process
    if process.gaussians:
        raise NotApplicable("a process that is given by its covariance has no generator")

    def read(line: Line | sp.Basic) -> sp.Basic:
        expr = line.expr if isinstance(line, Line) else line
        if law and calls(expr):
            expr = inline_calls(expr, Scope().under(law.members))
        return substituted(with_laws(expr, values, law), values)

    def composed(assignments: Iterable[Assignment]) -> dict[sp.Symbol, sp.Expr]:
        made: dict[sp.Symbol, sp.Expr] = {}
        for assignment in assignments:
            made[assignment.target] = substituted(read(assignment.line), made)
        return {x: value for x, value in made.items() if x in process.state}

    jumps = [Jump("step", sp.S.One, composed(process.step) | {TIME: TIME + 1})] if process.step else []
    jumps += [Jump(event.kind, read(event.trigger), composed(event.do)) for event in process.events]
    walls = (read(wall) for wall in process.walls)
    task = Task(
        start={x: substituted(v, {TIME: sp.S.Zero}) for x, v in composed(process.start).items()}
        | {TIME: sp.S.Zero},
        values=tuple(map(read, problem.values)),
        drift={f.variable: read(f.drift) for f in process.flows} | ({} if process.step else {TIME: sp.S.One}),
        noise={f.variable: {name: read(size) for name, size in f.noises} for f in process.flows},
        jumps=tuple(jumps),
        walls=tuple(wall.gts - wall.lts for wall in walls if wall != sp.true),
        until=read(problem.until) if problem.until else sp.false,
        horizon=read(problem.horizon) if problem.horizon else sp.oo,
        endless=problem.endless,
        given=read(problem.given) if problem.given else sp.true,
    ).substituting({})
    for pin in problem.pins:
        task = _pinned(task, pin.target, read(pin.line))
    return pruned(lifted(_confined(with_clocks(task, every=task.discrete))))


def _pinned(task: Task, x: sp.Symbol, end: sp.Expr) -> Task:
    """Conditions a variable with an affine drift on its last value, by Doob's transform of that drift."""
    drift, left = task.drift.get(x, sp.S.Zero), task.horizon - TIME
    if any(task.covariance(x, other) != 0 for other in task.noise if other != x):
        raise NotApplicable("the noise of a pinned variable drives another")
    if (decay := -drift.diff(x)) == 0:
        return replace(task, drift={**task.drift, x: (end - x) / left})
    centre = sp.expand(drift + decay * x) / decay
    steered = decay * ((end - centre) - (x - centre) * sp.cosh(decay * left)) / sp.sinh(decay * left)
    return replace(task, drift={**task.drift, x: steered})


def fresh_variable(task: Task, name: str) -> sp.Symbol:
    """A symbol like this name, which the task does not use yet."""
    used = {s.name for s in set(task.start).union(*(expr.free_symbols for expr in task.expressions()))}
    return symbol(next(n for n in (name, *(f"{name}{i}" for i in range(2, len(used) + 3))) if n not in used))


def with_clocks(task: Task, *, every: bool = True) -> Task:
    """Gives periodic events a variable that counts down: `every` one, or only those whose period varies."""
    for index in range(len(task.jumps)):
        jump = task.jumps[index]
        if jump.kind != "every" or not (every or jump.trigger.has(Draw) or task.read([jump.trigger])):
            continue
        clock, jumps = fresh_variable(task, "clock"), list(task.jumps)
        jumps[index] = Jump(
            "when", clock <= 0, {**jump.targets, clock: substituted(jump.trigger, jump.targets)}
        )
        if task.discrete:
            jumps[0] = replace(jumps[0], targets={**jumps[0].targets, clock: clock - 1})
        task = replace(
            task,
            start={**task.start, clock: substituted(jump.trigger, task.start)},
            drift=task.drift if task.discrete else {**task.drift, clock: sp.S.NegativeOne},
            jumps=tuple(jumps),
        )
    return task


def _confined(task: Task) -> Task:
    """Applies the walls to the targets of the jumps, and keeps only those that the flow can reach."""
    jumps = []
    for jump in task.jumps:
        targets = dict(jump.targets)
        for gap in (gap for gap in task.walls if not gap.free_symbols.isdisjoint(jump.targets)):
            x, *others = task.read([gap]) - {TIME}
            slope = gap.diff(x)
            if others or task.read([slope]) or not (slope.is_positive or slope.is_negative):
                raise NotApplicable("a jump may cross a reflecting wall that is no bound on one variable")
            level = substituted(sp.expand(x - gap / slope), {TIME: targets.get(TIME, TIME)})
            targets[x] = substituted((Greatest if slope.is_positive else Least)(targets.get(x, x), level), {})
        jumps.append(replace(jump, targets=targets))
    walls = tuple(gap for gap in task.walls if not task.flowing.isdisjoint(gap.free_symbols))
    return replace(task, jumps=tuple(jumps), walls=walls)


def lifted(task: Task) -> Task:
    """Makes a variable of each functional that can be one, from the innermost outwards."""
    tried: set[Functional] = set()
    while found := set().union(*(expr.atoms(Functional) for expr in task.expressions())) - tried:
        term = min(found, key=lambda term: (len(term.atoms(Functional)), sp.default_sort_key(term)))
        tried.add(term)
        if type(term) in _NAMES and not any(part.has(Functional) for part in term.args):
            task = _lift(task, term)
    return task


def with_variable(task: Task, x: sp.Symbol, start: sp.Expr, targets: list[sp.Expr]) -> Task:
    """The task with one more variable, which has a target for each jump."""
    jumps = (replace(j, targets={**j.targets, x: new}) for j, new in zip(task.jumps, targets, strict=True))
    return replace(task, start={**task.start, x: start}, jumps=tuple(jumps))


def _lift(task: Task, term: Functional) -> Task:
    """The task with a variable in place of the functional, or unchanged if that takes more than one step."""
    x, f = fresh_variable(task, _NAMES[type(term)]), term.args[0]
    after = [substituted(f, jump.targets) for jump in task.jumps]
    meaning: sp.Expr = x
    if isinstance(term, Total) and task.discrete:
        # An event changes the state that the step before it has just counted. Time 0 does not count.
        counts = 1 if _starts_settled(task) else indicator(TIME > 0)
        task = with_variable(task, x, sp.S.Zero, [x + after[0], *(x + counts * (g - f) for g in after[1:])])
    elif isinstance(term, Total | LocalTime):
        rate = f if isinstance(term, Total) else Delta(f - term.args[1])
        task = replace(task, start={**task.start, x: sp.S.Zero}, drift={**task.drift, x: rate})
    elif not task.flowing.isdisjoint(f.free_symbols):
        return task
    elif isinstance(term, Maximum):
        task = with_variable(task, x, substituted(f, task.start), [Greatest(x, g) for g in after])
    elif isinstance(term, TimeOfMaximum):
        times = (jump.targets.get(TIME, TIME) for jump in task.jumps)
        updates = [x + indicator(g > Maximum(f)) * (now - x) for g, now in zip(after, times, strict=True)]
        task = with_variable(task, x, sp.S.Zero, updates)
    else:
        meaning = x + indicator(f) * (TIME - x)
        task = with_variable(task, x, sp.S.Zero, [meaning] * len(task.jumps))
    return task.substituting({term: meaning})


def _starts_settled(task: Task) -> bool:
    """Whether it is certain that no event fires at time 0."""
    return all(substituted(jump.trigger, task.start) == sp.false for jump in task.jumps[1:])
