"""Chooses the first resolution from the scales of the model, and the finer and wider ones after it."""

from dataclasses import replace

import numpy as np
import sympy as sp

from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import Delta, States
from derive.solvers.declared.line.branches import Branch
from derive.solvers.declared.line.equations import Equations
from derive.solvers.declared.line.grid import Grid
from derive.solvers.declared.line.mesh import Mask, Mesh, with_faces
from derive.solvers.declared.line.run import Plan, Resolution

_RATIO = 4.0  # of neighbouring elements, where they grow geometrically
_LEAST_STEPS = 12  # fewer would not damp the rough part of a payoff to rounding
_RADIANS = 3.0  # in a step. Longer ones damp an oscillation away, and halving them would not show it.
_FORGOTTEN = 30.0  # the e-foldings after which an oscillation no longer matters
_GRADED = 1e-5  # an element this much shorter than the span of the breakpoints lies at a singular point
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
    peaks = plan.survey.peaks(np.ptp(plan.survey.breakpoints) or min(high - low, 1.0))
    faces = with_faces(with_faces(faces, plan.survey.echoes(low, high)), cuts)
    return with_faces(faces, peaks[(low < peaks) & (peaks < high)])


def _scales(plan: Plan) -> tuple[float, float, float]:
    """A length and a time over which the solution changes, and its fastest oscillation or growth."""
    equations, marks = plan.survey.equations, plan.survey.breakpoints
    span, horizon = float(np.ptp(marks)), float(equations.task.horizon)
    faces = np.concatenate([[marks[0] - (span or 1)], marks, [marks[-1] + (span or 1)]])
    grid, time = Grid(equations, plan.survey.modes, Mesh(faces, 2)), min(horizon, 1.0) / 2
    live = grid.status(time, checked=False).live[grid.inner]
    nodes = grid.inner[live]
    states = States(grid.variables(time, nodes))

    def typical(expr: sp.Expr) -> float:
        values = np.abs(states(expr))
        return float(np.median(values)) if (values := values[np.isfinite(values)]).size else 0.0

    a, b = typical(equations.diffusivity), typical(equations.drift)
    rate = sum(typical(event.trigger) for event in equations.of_kind("rate", "step"))
    rate += sum(1 / float(event.trigger) for event in equations.of_kind("every"))
    # Flights last until the horizon or the next jump. Coefficients that vary may well confine the process.
    flight, free = min(horizon, 1 / rate if rate else np.inf), 0.0
    if flight < np.inf and live[:, [0, -1]].any():
        free = np.sqrt(2 * a * flight) + b * flight
        if horizon < np.inf:
            walks = (
                j
                for j in equations.branches
                if equations.x in sp.Add.make_args(j.targets.get(equations.x, 0))
            )
            jump = max((_spread(grid, branch, time) for branch in walks), default=0.0)
            free = max(free, jump * np.sqrt(horizon * rate) / 2)
        if sp.Tuple(equations.drift, equations.diffusivity).has(equations.x):
            free = min(free, 1.0)
    length = float(max(span, free)) or 1.0
    frequency, wave = _fastest_rate(states, equations), 2 * np.pi / (span or length)
    if cycles := equations.of_kind("when"):  # the process goes round, until noise or draws blur its phase
        variance = min(_spread(grid, branch, time) ** 2 for event in cycles for branch in event.branches)
        if (a + variance * b * wave / (4 * np.pi)) * wave**2 * horizon < _FORGOTTEN:
            frequency = max(frequency, b * wave)
    return length, 1 / ((a / length**2 + b / length + rate) or 1.0), frequency


def _fastest_rate(states: States, equations: Equations) -> float:
    """The fastest growth or oscillation that the coupling causes in these states."""
    matrices = np.zeros((*states.shape, *[equations.components] * 2), complex)
    for (k, n), expr in equations.coupling.items():
        matrices[:, k, n] = np.nan_to_num(
            states(expr.replace(Delta, lambda _: sp.S.Zero)), posinf=0, neginf=0
        )
    rates = np.linalg.eigvals(matrices)
    return float(np.maximum(np.abs(rates.imag), rates.real).max(initial=0))


def _spread(grid: Grid, branch: Branch, time: float) -> float:
    """Half the distance between the quartiles of a branch's target, from the first breakpoint."""
    x = grid.equations.x
    found, _, _ = grid.landings(branch, grid.variables(time, grid.faces[:1, 1]))
    places = found.states(branch.targets.get(x, x)).ravel()
    quartiles = np.quantile(places, [0.25, 0.75], weights=found.mass.ravel(), method="inverted_cdf")
    return float(np.nan_to_num(np.ptp(quartiles))) / 2


def refined(plan: Plan, resolution: Resolution, marked: Mask, depth: int) -> Resolution:
    """Halves the marked elements. Towards a breakpoint, where u may be singular, `depth` cuts follow."""
    faces = resolution.faces
    low, high = faces[:-1][marked], faces[1:][marked]
    cuts, shrinking = [(low + high) / 2], _RATIO ** -np.arange(1.0, depth + 1) / 2
    for end, other in ((low, high), (high, low)):
        special = np.isin(end, plan.survey.breakpoints)
        cuts.append((end[special, None] + (other - end)[special, None] * shrinking).ravel())
    return replace(resolution, faces=with_faces(faces, np.concatenate(cuts)))


def halved(plan: Plan, resolution: Resolution) -> Resolution:
    """Halves every element. Where the mesh is graded towards a singular point, that would show too little."""
    lengths = np.diff(resolution.faces)
    graded = lengths < _GRADED * (np.ptp(plan.survey.breakpoints) or np.median(lengths))
    deeper = refined(plan, resolution, graded, 2).faces
    return replace(resolution, faces=with_faces(deeper, resolution.faces[:-1] + lengths / 2))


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
    return np.where(counts < _GENTLE, 2.0, _RATIO**2.0 ** np.minimum(counts - _GENTLE, 3))
