"""Finds the region of a system: its curves, and the lines that its paths do not cross by themselves.

Those are where the noise vanishes and the drift does not point outwards, as x = 0 for a square-root process,
and where the drift has a pole that repels at least as strongly as that of the radius in the plane.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import BackwardSystem
from derive.solvers.declared.expressions import draws_in, number, substituted
from derive.solvers.declared.plane.curves import at_points, curves_of, straight
from derive.solvers.declared.plane.gaps import factors, gaps_in
from derive.solvers.declared.plane.outcomes import outcomes
from derive.solvers.declared.plane.region import FARTHEST, Arc, Kind, Region
from derive.solvers.declared.plane.scales import coefficients, period_of, units_of
from derive.solvers.declared.task import Task

_SEAM_SHIFT = 0.0309  # of a period; a seam that is no simple fraction of it from the start misses the corners
_NEAR_POLE, _ALONG_POLE = 1e-7, 30  # in units, where the strength of a pole is measured
_REPELLING = 0.4999  # drift·distance/variance; a Bessel process never reaches 0 if this is at least 1/2


def region_of(system: BackwardSystem, start: Array) -> Region:
    """The region of a system, with lengths that suit the motion from this start."""
    task, variables = system.task, system.base
    periods = np.array([period_of(system, x) for x in variables])
    units = units_of(task, start, periods)
    region = Region(task, start + periods * _SEAM_SHIFT, units, periods, ())
    region = replace(region, natural=(*_vanishing_noise(region, start), *_repelling_poles(region, start)))
    rough = [task.until, *(gap >= 0 for gap in (*task.walls, *region.natural)), *coefficients(system)]
    for jump in task.jumps:
        if task.read(jump.targets.values()) or len(jump.targets) < len(variables):
            for values, _ in outcomes(draws_in(*jump.targets.values())):
                targets = {x: substituted(target, values) for x, target in jump.targets.items()}
                rough += [*targets.values(), substituted(task.until, targets)]
    grids = region.grids(FARTHEST)
    curves = [c for gap in gaps_in(rough, variables) for c in curves_of(gap, variables, grids, units)]
    # Where the drift of a variable without noise turns, an absorbing wall begins, and the means are singular.
    turning = [task.drift[x] for x in variables if x not in task.noise] if task.until != sp.false else []
    for gap in (*_denominators(task), *(f for drift in turning for f in factors(drift, variables))):
        with suppress(NotApplicable):
            curves += curves_of(gap, variables, grids, units)
    return replace(region, curves=tuple(curves))


def _denominators(task: Task) -> list[sp.Expr]:
    """The factors at whose zeros the drift or the noise may be infinite."""
    flow = sp.Tuple(*task.drift.values(), *(size for sizes in task.noise.values() for size in sizes.values()))
    bases = sp.ordered(power.base for power in flow.atoms(sp.Pow) if power.exp.is_negative)
    return list(dict.fromkeys(f for base in bases for f in factors(base, tuple(task.start))))


def _lines(region: Region, start: Array, axis: int, gaps: list[sp.Expr]) -> Iterator[tuple[sp.Expr, Array]]:
    """The roots of the gaps that are polynomials in one variable, and points of the line at each."""
    x, y = region.variables[axis], region.variables[1 - axis]
    polynomials = (gap for gap in gaps if gap.free_symbols == {x} and gap.is_polynomial(x))
    for root in sp.ordered({root for gap in polynomials for root in sp.roots(gap, x) if root.is_real}):
        line = straight(1 - axis, number(root)).at(region.grids(FARTHEST // 2)[1 - axis])
        # Only those points count at which the other variable can be, by its own walls and noise.
        beside = at_points(region.variables, np.where(np.arange(2) == axis, start, line))
        walls = tuple(gap for gap in region.task.walls if gap.free_symbols == {y})
        yield root, line[region.within(line, walls) & (beside(region.task.covariance(y, y)) >= 0)]


def _vanishing_noise(region: Region, start: Array) -> Iterator[sp.Expr]:
    for axis, x in enumerate(region.variables):
        variance = region.task.covariance(x, x).replace(sp.Abs, lambda f: f)
        powers = (part.as_base_exp() for part in sp.Mul.make_args(sp.factor(variance)))
        for root, line in _lines(region, start, axis, [base for base, power in powers if power.is_positive]):
            drift = at_points(region.variables, line)(region.task.drift.get(x, sp.S.Zero))
            drift = drift[np.isfinite(drift)]
            side = int(np.sign(start[axis] - number(root)) or np.sign(drift.sum()))
            if side and len(drift) and (side * drift >= 0).all():
                yield side * (x - root)


def _repelling_poles(region: Region, start: Array) -> Iterator[sp.Expr]:
    task = region.task
    for axis, x in enumerate(region.variables):
        for root, line in _lines(region, start, axis, _denominators(task)):
            side = int(np.sign(start[axis] - number(root)))
            step = side * _NEAR_POLE * region.units[axis]
            near = line[abs(line - start)[:, 1 - axis] < _ALONG_POLE * region.units[1 - axis]]
            states = at_points(region.variables, near + step * np.eye(2)[axis])
            push, variance = states(task.drift.get(x, sp.S.Zero)) * step, states(task.covariance(x, x))
            if side and len(near) and ((push > _REPELLING * variance) & (variance > 0)).all():
                yield side * (x - root)


def require_regular(region: Region, arc: Arc) -> None:
    """Declines an arc at which the means are so singular that a refinement would understate their errors."""
    task, variables, grid = region.task, region.variables, region.along(arc)
    points = arc.curve.at(grid[1:-1:20])
    normals = (arc.curve.at(grid[2::20]) - points)[:, ::-1] * ((-1, 1) if arc.live[0] else (1, -1))
    states = at_points(variables, points)

    def inward(vector: list[sp.Expr]) -> Array:
        with np.errstate(all="ignore"):
            return (np.stack([states(part) for part in vector], axis=-1) * normals).sum(axis=-1)

    if arc.kind == Kind.INTERFACE and any(states(sp.Eq(gap, 0)).all() for gap in _denominators(task)):
        raise NotApplicable("the drift or the noise may be infinite on a curve within the region")
    names = {name for sizes in task.noise.values() for name in sizes}
    if any(inward([task.noise.get(x, {}).get(name, 0) for x in variables]).any() for name in names):
        return
    noiseless = arc.curve.axis is not None and variables[1 - arc.curve.axis] not in task.noise
    drift = inward([task.drift.get(x, 0) for x in variables])
    if arc.kind == Kind.ABSORBING and not noiseless:
        raise NotApplicable("the noise vanishes at an absorbing wall, which the mesh does not resolve")
    if arc.kind == Kind.REFLECTING and (drift < 0).any():
        raise NotApplicable("paths stick to a reflecting wall that no noise crosses")
    if arc.kind == Kind.NATURAL and task.horizon == sp.oo and not drift.any():
        raise NotApplicable("the noise and the drift vanish together on a line, where paths may be trapped")
