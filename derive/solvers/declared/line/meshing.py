"""Chooses the first resolution from the scales of the model, and the finer and wider ones after it."""

from dataclasses import replace

import numpy as np
import sympy as sp

from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import Delta, States
from derive.solvers.declared.line.grid import Grid
from derive.solvers.declared.line.mesh import Mask, Mesh, with_faces
from derive.solvers.declared.line.run import Plan, Resolution

_RATIO = 4.0  # of neighbouring elements, where they grow geometrically
_LEAST_STEPS = 12  # fewer would not damp the rough part of a payoff to rounding
_RADIANS = (
    8.0  # that a step may span. Longer ones damp an oscillation away, and halving them would not show it.
)
_GENTLE = 4  # so many times the range only doubles, since a light tail may come with a steep payoff
FURTHEST = 1e18  # the greatest range, as a multiple of the first


def first_resolution(plan: Plan) -> Resolution:
    """Two elements between breakpoints, graded beside short ones, and three beyond the outermost."""
    marks, horizon = plan.survey.breakpoints, float(plan.survey.equations.task.horizon)
    length, duration, frequency = _scales(plan)
    lengths = np.concatenate([[length], np.diff(marks), [length]])
    cuts = [marks[:-1] + lengths[1:-1] / 2, marks[0] - length * np.array([1, 2, 4])]
    cuts.append(marks[-1] + length * np.array([1, 2, 4]))
    for mark, left, right in zip(marks, lengths, lengths[1:], strict=False):
        graded = min(left, right) * _RATIO ** np.arange(
            1, 1 + int(np.log(max(left, right) / min(left, right)) / np.log(_RATIO) - 0.5)
        )
        cuts.append(mark + np.sign(right - left) * graded)
    faces = _with_cuts(plan, marks, np.concatenate(cuts))
    end = max(8 * duration, 2 * plan.switches.max(initial=0)) if plan.truncated else horizon
    end = np.ceil(end) if plan.survey.equations.task.discrete else end
    return Resolution(faces, max(_LEAST_STEPS, int(frequency * (end if end < np.inf else 0) / _RADIANS)), end)


def _with_cuts(plan: Plan, faces: Array, cuts: Array) -> Array:
    """The faces with the cuts, and first with those breakpoints that the range then holds."""
    low, high = min(faces[0], cuts.min()), max(faces[-1], cuts.max())
    faces = with_faces(faces, plan.survey.periodic_breakpoints(low, high))
    return with_faces(with_faces(faces, plan.survey.echoes(low, high)), cuts)


def _scales(plan: Plan) -> tuple[float, float, float]:
    """A length and a time over which the solution changes, and its fastest oscillation or growth."""
    equations, marks = plan.survey.equations, plan.survey.breakpoints
    span = float(np.ptp(marks))
    grid = Grid(equations, plan.survey.modes, Mesh(marks if span else marks[0] + np.array([-1.0, 1.0]), 2))
    time = min(float(equations.task.horizon), 1.0) / 2
    nodes = grid.inner[grid.status(time, checked=False).live[grid.inner]]
    states = States(grid.variables(time, nodes))

    def typical(expr: sp.Expr) -> float:
        values = np.abs(states(expr))
        return float(np.median(values)) if (values := values[np.isfinite(values)]).size else 0.0

    a, b = typical(equations.diffusivity), typical(equations.drift)
    rate = sum(typical(event.trigger) for event in equations.of_kind("rate", "step"))
    rate += sum(1 / float(event.trigger) for event in equations.of_kind("every"))
    # Flights last until the horizon or the next jump. A drift that varies may well confine, and is left out.
    flight = min(float(equations.task.horizon), 1 / rate if rate else np.inf)
    free = (
        0.0
        if flight == np.inf
        else np.sqrt(2 * a * flight) + (0 if equations.drift.has(equations.x) else b * flight)
    )
    if flight < np.inf and np.isfinite(jumps := float(equations.task.horizon) * rate):
        free = max(free, _typical_jump(grid, nodes, time) * np.sqrt(jumps) / 2)
    length = float(max(span, free if not equations.diffusivity.has(equations.x) else min(free, 1.0))) or 1.0
    duration = 1 / ((a / length**2 + b / length + rate) or 1.0)
    matrices = np.zeros((nodes.size, *[equations.components] * 2), complex)
    for (k, n), expr in equations.coupling.items():
        matrices[:, k, n] = np.nan_to_num(
            states(expr.replace(Delta, lambda _: sp.S.Zero)), posinf=0, neginf=0
        )
    rates = np.linalg.eigvals(matrices)
    frequency = float(np.maximum(np.abs(rates.imag), rates.real).max(initial=0))
    wave = 2 * np.pi / length
    if equations.of_kind("when") and a * wave**2 * float(equations.task.horizon.subs(sp.oo, 0)) < 30:
        frequency = max(frequency, b * wave)  # the process may cycle, with too little noise to lose its phase
    return length, duration, frequency


def _typical_jump(grid: Grid, nodes: Array, time: float) -> float:
    """The median length of the jumps that add a draw to x, which carry it off as a random walk."""
    x, lengths = grid.equations.x, [0.0]
    for branch in grid.equations.branches if nodes.size else ():
        if branch.variates and sp.Add.make_args(branch.targets.get(x, sp.S.Zero)).count(x):
            found, chance, _ = grid.landings(branch, grid.variables(time, nodes[:1]))
            moved = np.abs(found.states(branch.targets[x] - x))
            lengths += [np.quantile(moved, 0.5, weights=chance, method="inverted_cdf")] if chance.sum() > 0 else []
    return float(max(lengths))


def refined(plan: Plan, resolution: Resolution, marked: Mask | slice, depth: int) -> Resolution:
    """Halves the marked elements. Towards a breakpoint, at which u may be singular, `depth` more cuts follow."""
    faces = resolution.faces
    low, high = faces[:-1][marked], faces[1:][marked]
    cuts, shrinking = [(low + high) / 2], _RATIO ** -np.arange(1.0, depth + 1) / 2
    for end, other in ((low, high), (high, low)):
        special = np.isin(end, plan.survey.breakpoints)
        cuts.append((end[special, None] + (other - end)[special, None] * shrinking).ravel())
    return replace(resolution, faces=with_faces(faces, np.concatenate(cuts)))


def widened(plan: Plan, resolution: Resolution, factors: tuple[float, float]) -> Resolution:
    """Moves each end of the mesh so many times as far from the breakpoints."""
    faces, marks, cuts = resolution.faces, plan.survey.breakpoints, []
    for end, factor in zip((0, -1), factors, strict=True):
        count = int(np.ceil(np.log(factor) / np.log(_RATIO) - 1e-9))
        cuts.append(marks[end] + (faces[end] - marks[end]) * np.geomspace(1, factor, count + 1))
    return replace(resolution, faces=_with_cuts(plan, faces, np.concatenate(cuts)))


def padded(plan: Plan, resolution: Resolution) -> Resolution:
    """Adds two elements at each end, as long as the last. A longer one might not resolve a steep payoff."""
    faces, counts = resolution.faces, np.array([1, 2])
    cuts = [faces[end] + (faces[end] - faces[inner]) * counts for end, inner in ((0, 1), (-1, -2))]
    return replace(resolution, faces=_with_cuts(plan, faces, np.concatenate(cuts)))


def next_widening(counts: Array) -> Array:
    """The factor for each end, which has moved so many times. Its logarithm doubles."""
    return np.where(counts < _GENTLE, 2.0, _RATIO ** 2.0 ** np.minimum(counts - _GENTLE, 3))
