"""Wraps a variable round a ring, if the model reads it only through functions with a common period.

On the line such a process has no stationary law, and on the ring it has one. The variable itself stays, as
one that only accumulates, so that its moments are still at hand: the drift in a tilted washboard, say.
"""

from dataclasses import replace

import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import REMAINDERS, TIME
from derive.solvers.declared.closure import BackwardSystem, backward_system
from derive.solvers.declared.lifting import fresh_variable
from derive.solvers.declared.periods import common_period
from derive.solvers.declared.task import Jump, Task


def on_ring(system: BackwardSystem) -> BackwardSystem:
    """The system with a phase in place of its flowing variable, or the same one if that is not possible."""
    task, flowing = system.whole, system.task.flowing - {TIME}
    if task is None or len(flowing) != 1 or not (periods := _periods(task, x := flowing.pop())):
        return system
    if x in task.read(task.walls):  # a wall pushes x, and would not push its phase
        return system
    try:
        wrapped = backward_system(_with_phase(task, x, periods))
    except NotApplicable:
        return system
    return system if x in wrapped.base else wrapped


def _periods(task: Task, x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """Each call that is periodic in x, with its period."""
    periods = {}
    for call in sp.ordered(sp.Tuple(*task.expressions()).atoms(sp.sin, sp.cos, sp.tan, *REMAINDERS)):
        cycle = call.args[1] if isinstance(call, REMAINDERS) else 2 * sp.pi
        speed = sp.expand(call.args[0]).coeff(x)
        if speed != 0 and (cycle / speed).is_number and not sp.expand(call.args[0] - speed * x).has(x):
            periods[call] = abs(cycle / speed)
    return periods


def _with_phase(task: Task, x: sp.Symbol, periods: dict[sp.Expr, sp.Expr]) -> Task:
    """The task with one more variable, which moves as x does and is kept within one period."""
    period, phase = common_period(periods.values()), fresh_variable(task, "phase")
    task = task.substituting({call: call.xreplace({x: phase}) for call in periods})
    low = task.start[x] - period / 2 if task.start[x].is_number else sp.S.Zero
    jumps = [
        Jump("when", phase >= low + period, {phase: phase - period}),
        Jump("when", phase < low, {phase: phase + period}),
    ]
    for jump in task.jumps:
        if (target := jump.targets.get(x)) is not None:
            # Only a shift of x, or a target that does not read it, is a function of the phase.
            jump = replace(
                jump, targets={**jump.targets, phase: target if (target - x).has(x) else target - x + phase}
            )
        jumps.append(jump)
    return replace(
        task,
        start={**task.start, phase: task.start[x]},
        drift={**task.drift, phase: task.drift.get(x, sp.S.Zero)},
        noise={**task.noise, **({phase: task.noise[x]} if x in task.noise else {})},
        jumps=tuple(jumps),
    )
