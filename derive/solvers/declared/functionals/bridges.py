"""A pinned end as a ratio: the mean with Dirac's δ at that end, over the free density there.

The drift that pins a variable has a pole at the horizon, which a method in time resolves only slowly. The
free motion has constant coefficients. It is read off the drift a(t) - b(t)·x, in which b = κ·coth κ(T - t).
"""

from dataclasses import replace

import sympy as sp

from derive.models.terms import STOPPED, TIME
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.expressions import Delta, number, substituted
from derive.solvers.declared.reduction import functionals_in
from derive.solvers.declared.task import Task

_TRIED = sp.Rational(2, 7), sp.Rational(10, 11)  # shares of the horizon, at which the drift is compared
_SAME = 1e-12


def _free_motion(task: Task, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """The κ and the centre of the free drift -κ·(x - centre), and the end, if x is a bridge."""
    drift, left = task.drift.get(x, sp.S.Zero), task.horizon - TIME
    if drift.free_symbols != {x, TIME} or (pull := -drift.diff(x)).has(x):
        return None
    if (end := sp.cancel(drift * left + x)).is_number:
        return sp.S.Zero, sp.S.Zero, end
    for rate in {abs(each.args[0].diff(TIME)) for each in drift.atoms(sp.sinh)}:
        rest = sp.expand(drift.subs(x, 0) * sp.sinh(rate * left) / rate) if rate.is_number else TIME
        end = rest.subs(TIME, task.horizon)
        centre = sp.simplify((rest.subs(TIME, 0) - end) / (sp.cosh(rate * task.horizon) - 1))
        gaps = rest - end - centre * (sp.cosh(rate * left) - 1), pull * sp.tanh(rate * left) / rate - 1
        if all(abs(number(gap.subs(TIME, t * task.horizon))) < _SAME for gap in gaps for t in _TRIED):
            return rate, centre, end
    return None


def without_pin(task: Task) -> Task | None:
    """The task with free motion in place of a bridge, or None. A path that stops must have a known value."""
    if task.horizon == sp.oo or task.jumps or task.walls or len(task.noise) != 1 or functionals_in(task):
        return None
    (x,) = task.noise
    variance, time = task.covariance(x, x), task.horizon
    if not (variance.is_number and task.start[x].is_number and (free := _free_motion(task, x))):
        return None
    early = [
        substituted(v, {STOPPED: sp.S.One}) if task.until != sp.false else sp.S.Zero for v in task.values
    ]
    if not all(value.is_number for value in early) or x not in backward_system(task).base:
        return None
    rate, centre, end = free
    mean = centre + (task.start[x] - centre) * sp.exp(-rate * time)
    variance *= (1 - sp.exp(-2 * rate * time)) / (2 * rate) if rate else time
    arrival = Delta(x - end) * sp.sqrt(2 * sp.pi * variance) * sp.exp((end - mean) ** 2 / (2 * variance))
    if any(delta.has(x) for value in task.values for delta in value.atoms(Delta)):
        return None
    late = (substituted(value, {STOPPED: sp.S.Zero, x: end, TIME: time}) for value in task.values)
    values = (a + (1 - STOPPED) * arrival * (b - a) for a, b in zip(early, late, strict=True))
    return replace(task, drift={**task.drift, x: -rate * (x - centre)}, values=tuple(values)).substituting({})
