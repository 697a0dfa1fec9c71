"""What a region and its coefficients do far from the start, which a truncated mesh cannot see."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from derive.numerics.array_type import Array
from derive.solvers.declared.plane.curves import at_points
from derive.solvers.declared.plane.region import FARTHEST, Arc, Kind, Region

_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)])
_RADII = 2.0 ** np.arange(0, FARTHEST - 2, 0.125)
_MOST_TURNS = 8  # of a drift along a ray; one that turns more often oscillates, and has no last trap
_LEAST_LEVEL = 2


@dataclass(frozen=True)
class FarField:
    """A truncation must keep the rings up to `level`. The `points` sample all of the region, ring by ring."""

    region: Region
    level: int
    points: Array
    rings: Array

    def sizes(self, expr: sp.Expr) -> Array:
        """The greatest positive value of a real expression in each ring, or 0. Overflow gives inf."""
        values = at_points(self.region.variables, self.points)(expr)
        sizes = np.zeros(FARTHEST)
        np.fmax.at(sizes, self.rings, values)
        return sizes

    def power(self, expr: sp.Expr) -> float:
        """The power of the distance with which the positive part of the expression grows."""
        sizes = self.sizes(expr)
        nearer, farther = sizes[:30].max(), sizes[:40].max()
        return float(np.log2(farther / nearer) / 10) if 0 < nearer < np.inf else np.inf if farther else 0.0


def far_field_of(region: Region, arcs: list[Arc], seeds: Array) -> FarField:
    """The far field of a region with these arcs, in which paths start from the seeds or are reset to them."""
    arcs = [arc for arc in arcs if arc.kind not in (Kind.FAR, Kind.SEAM)]
    rays = region.centre + _RADII[:, None] * _DIRECTIONS[:, None] * region.units * (region.periods == 0)
    features = [
        *region.distance(region.wrapped(seeds)),
        *(_extent(region, arc) for arc in arcs),
        _last_trap(region, rays),
    ]
    along = [arc.curve.at(region.along(arc)[::8]) for arc in arcs if arc.kind != Kind.NATURAL]
    points = np.concatenate([rays[region.alive(rays)], seeds, *along])
    rings = np.log2(np.maximum(region.distance(points), 1)).astype(int)
    level = max(int(np.ceil(np.log2(1.5 * max(features) + 1))), _LEAST_LEVEL)
    return FarField(region, level, points[rings < FARTHEST], rings[rings < FARTHEST])


def _extent(region: Region, arc: Arc) -> float:
    """The distance of the farthest point of the arc or, if it is endless, of its corner or nearest point."""
    distances = region.distance(arc.curve.at(region.along(arc)))
    ends = [distance for distance in distances[[0, -1]] if distance < 2.0 ** (FARTHEST - 1)]
    return float(distances.max() if len(ends) == 2 else max([distances.min(), *ends]))


def _last_trap(region: Region, rays: Array) -> float:
    """The greatest distance at which the drift along a ray turns inwards.

    A well beyond a high barrier is hardly ever reached, and may still hold the paths for most of the time.
    """
    task, states = region.task, at_points(region.variables, rays)
    drifts = (
        np.stack([states(task.drift.get(x, sp.S.Zero)) for x in region.variables], axis=-1) / region.units
    )
    with np.errstate(all="ignore"):
        outward = (drifts * _DIRECTIONS[:, None] * (region.periods == 0)).sum(axis=-1)
    for axis, x in enumerate(region.variables):
        if x not in task.noise:  # its potential shows in the force on the other variable, of either sign
            outward = np.where(_DIRECTIONS[:, [1 - axis]] == 0, drifts[..., 1 - axis], 0)
    last = 0.0
    for signs, alive in zip(np.sign(np.nan_to_num(outward)), region.alive(rays), strict=True):
        known = np.flatnonzero(alive & (signs != 0))
        turns = known[1:][np.diff(signs[known]) != 0]
        if 0 < len(turns) <= _MOST_TURNS:
            last = max(last, _RADII[turns[-1]])
    return last
