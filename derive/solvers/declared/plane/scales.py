"""The periods and the units of length of a system in two variables.

The units only shape the first mesh, so a poor choice costs time and no accuracy.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import sympy as sp

from derive.models.terms import Draw
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import BackwardSystem
from derive.solvers.declared.expressions import number
from derive.solvers.declared.plane.curves import at_points
from derive.solvers.declared.task import Task

_TIMES = 2.0 ** np.arange(-80, 81)
_STENCIL = np.array(list(product((0, -1, 1), repeat=2)))  # the start, and the eight points around it


def coefficients(system: BackwardSystem) -> Iterator[sp.Basic]:
    """The functions of the state in the equations, but for the conditions and the targets of the jumps."""
    task = system.task
    yield from (*task.drift.values(), *(jump.trigger for jump in task.jumps))
    yield from (size for sizes in task.noise.values() for size in sizes.values())
    yield from weights_of(system)


def weights_of(system: BackwardSystem) -> Iterator[sp.Expr]:
    """The entries of the system's matrices and payoffs."""
    for matrix in (system.coupling, *system.cross_drift.values(), *(t.weights for t in system.transitions)):
        yield from matrix.values()
    for payoff in system.payoffs:
        yield from payoff.values()


def period_of(system: BackwardSystem, x: sp.Symbol) -> float:
    """The period of the equations in a variable that stands only in sines and cosines, or else 0."""
    task = system.task
    # A jump may set the variable, or add to it.
    targets = [e - x if y == x and e.has(x) else e for jump in task.jumps for y, e in jump.targets.items()]
    everything = sp.Tuple(task.until, *task.walls, *coefficients(system), *targets)
    waves = [wave for wave in everything.atoms(sp.sin, sp.cos) if wave.has(x)]
    frequencies = [abs(wave.args[0].diff(x)) for wave in waves]
    if not waves or everything.xreplace({wave: sp.Dummy(real=True) for wave in waves}).has(x):
        return 0.0
    if not all(f.is_number and (f / frequencies[0]).is_Rational for f in frequencies):
        return 0.0
    return number(2 * sp.pi / (frequencies[0] * sp.gcd_list([f / frequencies[0] for f in frequencies])))


def units_of(task: Task, start: Array, periods: Array) -> Array:
    """How far each variable spreads from the start, until something first stops or bends that spreading.

    That may be the horizon, a wall, a jump, a period, or a drift that changes over the distance.
    """
    variables = tuple(task.start)
    times = _TIMES[:, None]
    spreads, limited = np.zeros((len(_TIMES), 2)), np.zeros(len(_TIMES), bool)
    with np.errstate(all="ignore"):
        for _ in range(3):  # a variable without noise spreads once the other has, and then feeds back
            states = at_points(variables, start + spreads[:, None] * _STENCIL)
            drifts = np.stack([states(task.drift.get(x, sp.S.Zero)) for x in variables], axis=-1)
            variances = np.stack([states(task.covariance(x, x)) for x in variables], axis=-1)
            drifts, variances = (np.where(np.isfinite(f), f, 0) for f in (drifts, variances))
            across = _STENCIL == 0  # for each axis, the points at which only the other variable has moved
            pushed = np.max(abs(drifts) * across, axis=1) * times
            noise = np.sqrt(np.max(abs(variances) * across, axis=1) * times)
            spreads = np.where(noise > 0, noise, pushed)
        bent = np.max(abs(drifts - drifts[:, :1]) * across[:, ::-1], axis=1) * times
        limited |= (bent > spreads).any(axis=1) | ((periods > 0) & (4 * spreads > periods)).any(axis=1)
        limited |= ((noise > 0) & (pushed > 4 * noise)).any(axis=1)
        limited |= (np.max(abs(variances), axis=1) * times > 4 * spreads**2).any(axis=1)
    limited |= states(task.until).any(axis=1) | (number(task.horizon) < _TIMES)
    outside = ~states(sp.And(*(gap >= 0 for gap in task.walls)))
    limited |= (outside[:, 1] & outside[:, 2]) | (outside[:, 3] & outside[:, 6])
    for jump in (jump for jump in task.jumps if not jump.trigger.has(Draw)):
        limited |= np.max(states(jump.trigger), axis=1) * _TIMES > 1
    units = spreads[max(int(np.argmax(limited)) - 1, 0) if limited.any() else len(_TIMES) // 2]
    return 2.0 ** np.round(np.log2(np.where((units > 0) & np.isfinite(units), units, 1)))
