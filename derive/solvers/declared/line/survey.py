"""Finds the modes that the process can reach, and the breakpoints in x and in time that a mesh must have."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import REMAINDERS, STOPPED, TIME, Term
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import States, substituted
from derive.solvers.declared.line.equations import Equations
from derive.solvers.declared.line.grid import Grid, Mode, modes_reached, starting_grid
from derive.solvers.declared.line.kinks import crossings, factors, sharp_gaps, singular_gaps
from derive.solvers.declared.line.mesh import Indices, Mesh, with_faces
from derive.solvers.declared.line.peaks import peaks

MOST_MODES = 100  # further ones are left out, which is sound if the process hardly ever gets there
_MOST_BREAKPOINTS = 300
_MOST_ECHOES, _MOST_HOPS = 40, 150
# Each generation of a kink's echoes is smoother by one derivative, and with noise by two. A jump by a fixed
# amount smooths nothing, unless the variable flows.
_GENERATIONS = 8
_AROUND = np.geomspace(1e-12, 1e15, 27 * 16)  # the distances from a known place at which a gap is sampled
_EVENLY = 4000  # the samples of a periodic gap
_PERIODIC = sp.sin, sp.cos, sp.tan, sp.floor, sp.ceiling, *REMAINDERS
_SAME = 1e-11  # two breakpoints that differ by less than this, relatively, are one


@dataclass(frozen=True, eq=False)
class Survey:
    """The `modes`, and the `breakpoints`: starts, walls, and places at which a coefficient is not smooth."""

    equations: Equations
    modes: tuple[Mode, ...]
    breakpoints: Array

    def periodic_breakpoints(self, low: float, high: float) -> Array:
        """The breakpoints in a range that recur without end, as those of Mod(x, 1) do."""
        samples = np.linspace(low, high, _EVENLY)
        gaps = [gap for gap in _gaps_in_space(self.equations) if gap.has(*_PERIODIC)]
        places = _few(_zeros(gaps, self.equations.x, _settings(self.equations, self.modes), samples))
        return _merged(self.breakpoints, places, high - low)

    def peaks(self, length: float) -> Array:
        """Places across the peaks and flanks that are far narrower than this length."""
        equations = self.equations
        expressions = [*equations.motion, *equations.measured]
        settings = _settings(equations, self.modes)[:_MOST_ECHOES]
        return np.concatenate([peaks(expressions, equations.x, setting, length) for setting in settings])

    def echoes(self, low: float, high: float) -> Array:
        """The places from which a jump leads to a breakpoint. The solution inherits a weaker kink there."""
        equations, x = self.equations, self.equations.x
        maps = {
            substituted(branch.targets[x], corner)
            for branch in equations.branches
            if x in branch.targets
            for corner in [{z: sp.Rational(c)} for z, d in branch.variates for c in d.corners]
            or [{}] * (not branch.variates)
        }
        maps = {each for each in maps if each != x and each.has(x) and not each.has(TIME)}
        known = fresh = self.breakpoints
        generations, most = _GENERATIONS // (2 if equations.diffusivity != 0 else 1), _MOST_ECHOES
        if equations.hops and x not in equations.task.flowing:
            generations = most = _MOST_HOPS
        for _ in range(generations if maps else 0):
            samples = np.unique(np.append(np.linspace(low, high, _EVENLY // 10), known))
            found = _zeros(maps, x, _settings(equations, self.modes), samples, fresh)
            merged = _merged(known, found[(low < found) & (found < high)], high - low)
            if merged.size == known.size or merged.size > self.breakpoints.size + most:
                break
            known, fresh = merged, np.setdiff1d(merged, known)
        return known

    def switching_times(self, end: float) -> Array:
        """The times before the end, which may be infinite, at which a condition on the time changes."""
        equations = self.equations
        gaps = _gaps_in_time(equations)
        if end == np.inf and any(gap.has(*_PERIODIC) for gap in gaps):
            raise NotApplicable("a condition on the time recurs without end, and there is no horizon")
        samples = (
            _AROUND if end == np.inf else np.union1d(np.linspace(0, end, _EVENLY), _AROUND[end > _AROUND])
        )
        times = _few(_zeros(gaps, TIME, _settings(equations, self.modes), samples))
        return _merged(np.zeros(1), times[(times > 0) & (times < end * (1 - _SAME))], 0)[1:]


def survey(equations: Equations) -> Survey:
    """Follows the jumps from the start, on a coarse mesh that gains the breakpoints of each new mode."""
    x, gaps = equations.x, [gap for gap in _gaps_in_space(equations) if not gap.has(*_PERIODIC)]
    origin, node = starting_grid(equations, Mesh(np.array([-1.0, 1.0]), 2))
    fresh = modes_reached(origin, [(equations.start, node)], 0.0)[:MOST_MODES]
    modes, breakpoints = [], np.zeros(0)
    # Each step, with the jumps that follow it at once, adds so many generations of modes at most.
    each = 1 + len(equations.stages) if not equations.of_kind("when") else np.inf
    generations = (float(equations.task.horizon) + 1) * each if equations.task.discrete else np.inf
    while fresh and (generations := generations - 1) >= 0:
        modes += fresh
        settings = _settings(equations, fresh)
        breakpoints = _merged(breakpoints, _landmarks(equations, settings), 0)
        for _ in range(2):  # a second look, around what the first has found
            known = np.append(breakpoints, 0.0)[:, None]
            samples = np.unique(np.concatenate([known - _AROUND, known, known + _AROUND], axis=1))
            breakpoints = _merged(breakpoints, _few(_zeros(gaps, x, settings, samples)), np.ptp(known))
        found = Survey(equations, tuple(fresh), breakpoints if breakpoints.size else np.zeros(1))
        fresh = [mode for mode in _successors(found) if mode not in modes][: MOST_MODES - len(modes)]
    if not modes:
        raise NotApplicable("the start has no value")
    return Survey(equations, tuple(modes), found.breakpoints)


def _successors(found: Survey) -> list[Mode]:
    equations, marks = found.equations, found.breakpoints
    if not equations.discrete:
        return [(float(stage),) for stage in range(len(equations.stages) + 1)]
    reach = (np.ptp(marks) or 1.0) * 4.0 ** np.arange(4)
    faces = with_faces(marks, np.append(marks[0] - reach, marks[-1] + reach))
    grid = Grid(
        equations, found.modes, Mesh(with_faces(faces, found.periodic_breakpoints(*faces[[2, -3]])), 3)
    )
    end = float(equations.task.horizon)
    switches = np.concatenate([[0], found.switching_times(end)])
    times = [(a + b) / 2 for a, b in pairwise([*switches, min(end, 2 * switches[-1] + 1)])]
    if equations.task.discrete and end <= MOST_MODES:
        times = list(range(int(end)))
    reached: set[Mode] = set()
    for time in [*switches, *times] if TIME in equations.task.start else [0.0]:
        states = States(grid.variables(time))
        status = grid.status(time, checked=False)
        jumps: list[tuple[Any, Indices]] = [
            (branches, np.flatnonzero(mask)) for branches, mask in status.instant
        ]
        for event in equations.of_kind("step", "rate", "every"):
            jumps.append((event.branches, np.flatnonzero(status.live & (states(event.trigger) > 0))))
        reached.update(modes_reached(grid, jumps, time))
    return sorted(reached)


def _settings(equations: Equations, modes: Iterable[Mode]) -> list[dict[sp.Basic, float]]:
    return [dict(zip(equations.discrete, values, strict=True)) for values in {mode[1:] for mode in modes}]


def _landmarks(equations: Equations, settings: list[dict[sp.Basic, float]]) -> Array:
    """The targets that do not depend on the position. For one that is drawn, its corners or its bulk."""
    x, places = equations.x, []
    for branch in (*equations.start, *equations.branches):
        if x in branch.targets and not (target := branch.targets[x]).has(x, TIME):
            drawn = {z: np.array([*density.corners, 0.0, 1.0]) for z, density in branch.variates}
            places += [np.ravel(States({**setting, **drawn})(target)) for setting in settings]
    found = np.concatenate(places) if places else np.zeros(0)
    return found[np.isfinite(found)]


def _all_gaps(equations: Equations) -> set[sp.Expr]:
    task, expressions = equations.task, [*equations.motion, *equations.measured]
    gaps = sharp_gaps(expressions) | singular_gaps(expressions)
    gaps = {substituted(gap, {STOPPED: sp.S(flag)}) for gap in gaps for flag in (0, 1)}
    return {gap for gap in gaps | set(task.walls) if gap.free_symbols <= task.start.keys()}


def _gaps_in_space(equations: Equations) -> list[sp.Expr]:
    """The gaps in x, with those of the noise, rates and chances and, if noise may be absent, the drift."""
    x, gaps = equations.x, _all_gaps(equations)
    chances = [*(e.trigger for e in equations.of_kind("rate")), *(b.chance for b in equations.branches)]
    for size in (*equations.task.noise.get(x, {}).values(), *chances):
        gaps |= {gap for gap in factors(size) if gap.free_symbols <= equations.task.start.keys()}
    if not equations.diffusivity.is_number or equations.diffusivity == 0:
        gaps |= {
            gap
            for gap in factors(equations.drift)
            if not gap.has(*_PERIODIC) or x not in equations.task.noise
        }
    if equations.task.horizon == sp.oo:  # a well may hold most of the mass or the time, however hard to reach
        shifts = (
            substituted(b.targets.get(x, x) - x, {z: sp.S.Zero for z, _ in b.variates})
            for b in equations.branches
            if b.variates
        )
        pulls = set().union(*map(factors, (equations.drift, *shifts)))
        gaps |= {
            gap
            for gap in pulls
            if not gap.has(*_PERIODIC, Term) and gap.free_symbols <= equations.task.start.keys()
        }
    return sorted((gap for gap in gaps if gap.has(x) and not gap.has(TIME)), key=sp.default_sort_key)


def _gaps_in_time(equations: Equations) -> list[sp.Expr]:
    return [gap for gap in _all_gaps(equations) if gap.has(TIME) and not gap.has(equations.x)]


def _zeros(
    gaps: Iterable[sp.Expr],
    x: sp.Symbol,
    settings: list[dict[sp.Basic, float]],
    samples: Array,
    levels: Array | None = None,
) -> Array:
    """Where the gaps vanish, or meet the `levels`, in any setting. Those of polynomials come first."""
    exact, sampled, levels = [np.zeros(0)], [], np.zeros(1) if levels is None else levels
    for gap in gaps:
        distinct = {tuple((y, value) for y, value in setting.items() if gap.has(y)) for setting in settings}
        for setting in map(dict, sorted(distinct, key=str)):
            if gap.is_polynomial(x):
                exact += [_real_roots(gap, x, setting, level) for level in levels]
            else:

                def value(_: Indices, at: Array, gap: sp.Expr = gap, setting: Any = setting) -> Any:
                    return States({**setting, x: at})(gap)

                sampled.append(crossings(value, samples[:-1], samples[1:], levels)[1])
    return np.concatenate(exact + sampled)


def _real_roots(gap: sp.Expr, x: sp.Symbol, setting: Mapping[sp.Basic, float], level: float) -> Array:
    poly = sp.Poly(gap, x)
    if not level and poly.degree() > 1 and (poly.domain.is_QQ or poly.domain.is_ZZ):
        poly = poly.sqf_part()  # a multiple root would come out with half of its digits
    coefficients = np.array([States(setting)(c) for c in poly.all_coeffs()])
    coefficients[-1] -= level
    with suppress(np.linalg.LinAlgError):  # in a mode in which a coefficient has no value
        roots = np.roots(coefficients)
        return roots.real[np.abs(roots.imag) <= 1e-9 * np.abs(roots)]
    return np.zeros(0)


def _few(places: Array) -> Array:
    if np.unique(places).size > _MOST_BREAKPOINTS:
        raise NotApplicable(
            f"the model switches from one formula to another at over {_MOST_BREAKPOINTS} places"
        )
    return places


def _merged(known: Array, more: Array, span: float) -> Array:
    """The known places, and each of `more` that differs from all before it by more than rounding."""
    for place in more:
        if not (np.abs(known - place) <= _SAME * abs(place) + 1e-15 * span).any():
            known = np.append(known, place + 0.0)
    return np.sort(known)
