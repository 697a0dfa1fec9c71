"""Replaces a clock whose waiting times have Erlang's law by a few exponential phases.

A variable that counts down beside another that flows makes two continuous variables. But a sum of k
exponential times is the time that a chain takes through k phases, and that is a discrete variable.
"""

from dataclasses import replace

import sympy as sp

from derive.models.terms import TIME, Draw
from derive.solvers.declared.expressions import indicator
from derive.solvers.declared.lifting import fresh_variable
from derive.solvers.declared.reduction import noted
from derive.solvers.declared.task import Jump, Task

_MOST_PHASES = 30


def in_phases(task: Task) -> Task | None:
    """The task with phases in place of one such clock, or None."""
    if len(task.flowing - {TIME}) < 2:
        return None
    for index, jump in enumerate(task.jumps):
        clock = next((x for x in jump.targets if jump.trigger in (x <= 0, x < 0)), None)
        if jump.kind != "when" or clock is None or task.drift.get(clock) != -1 or clock in task.noise:
            continue
        waits = task.start[clock], jump.targets[clock]
        effect = {x: target for x, target in jump.targets.items() if x != clock}
        others = [
            *task.jumps[:index],
            replace(jump, trigger=sp.true, targets=effect),
            *task.jumps[index + 1 :],
        ]
        rest = replace(task, jumps=tuple(others)).keeping(task.start.keys() - {clock})
        # Nothing else may set the clock, read it, or know its waiting time.
        secrets = clock, *sp.Tuple(*waits).atoms(Draw)
        if any(clock in other.targets for other in others) or sp.Tuple(*rest.expressions(), *task.walls).has(
            *secrets
        ):
            continue
        if (law := _erlang(task, waits[0])) is None or law != _erlang(task, waits[1]):
            continue
        count, rate = law
        phase = fresh_variable(task, "phase")
        last = sp.Eq(phase, count)
        others[index : index + 1] = [
            Jump("rate", rate * indicator(sp.Not(last)), {phase: phase + 1}),
            Jump("rate", rate * indicator(last), {**effect, phase: sp.S.One}),
        ]
        new = replace(rest, start={**rest.start, phase: sp.S.One}, jumps=tuple(others))
        return noted(
            new, "Each waiting time is a sum of exponential ones, so count the phases that it has begun."
        )
    return None


def _erlang(task: Task, wait: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The number of phases and the rate of each, if the waiting time has Erlang's law."""
    scale, draw = wait.as_independent(Draw, as_Add=False)
    if not isinstance(draw, Draw) or task.read([wait]) or any(part.has(Draw) for part in draw.arguments):
        return None
    match draw.family, draw.arguments:
        case "exponential", (rate,):
            return sp.S.One, rate / scale
        case "gamma", (shape,) if shape.is_Integer and shape <= _MOST_PHASES:
            return shape, 1 / scale
    return None
