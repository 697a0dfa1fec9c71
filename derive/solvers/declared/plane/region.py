"""The part of the plane in which the paths move: its walls, its periods, and its units of length.

The curves are cut into arcs where they cross. What an arc is follows from the model's conditions on it and
on its two sides, so any combination of conditions by `and`, `or` and `not` gives a region.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import combinations, pairwise

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.numerics.array_type import Array
from derive.solvers.declared.plane.curves import (
    Curve,
    Variables,
    at_points,
    crossings,
    spaced,
    straight,
)
from derive.solvers.declared.task import Task

FARTHEST = 44  # doublings of the unit; a double then still resolves a hundredth of it
_SAME = 1e-12  # relative distance within which two corners, or two lines, are one
_PROBE = 1e-6  # how far beside an arc its sides are looked at, relative to its size
_FRACTIONS = 0.13, 0.41, 0.83  # of an arc, at which it is looked at; none is a point of symmetry


class Kind(IntEnum):
    """What happens to a path at an arc."""

    INTERFACE = 0  # nothing, but a coefficient may jump
    ABSORBING = 1
    REFLECTING = 2
    NATURAL = 3  # no path crosses it, though there is no wall
    FAR = 4  # the region is cut off here
    SEAM = 5  # the end of a period


@dataclass(frozen=True, eq=False)
class Arc:
    """A curve from one parameter to a greater, with the points at these `ends`.

    `live` says whether paths move on its left, and on its right.
    """

    curve: Curve
    span: tuple[float, float]
    ends: tuple[Array, Array]
    kind: Kind = Kind.INTERFACE
    live: tuple[bool, bool] = (True, True)


@dataclass(frozen=True)
class Region:
    """Where the `task` has not stopped, and its walls and the `natural` gaps are not negative.

    Distances are counted from the `centre`, in the `units`. An axis has a period, or 0.
    """

    task: Task
    centre: Array
    units: Array
    periods: Array
    natural: tuple[sp.Expr, ...]
    curves: tuple[Curve, ...] = ()

    @property
    def variables(self) -> Variables:
        """The two variables."""
        return tuple(self.task.start)

    def box(self, reach: int) -> tuple[Array, Array]:
        """The corners of the box that reaches 2^reach units from the centre, or over one period."""
        half = np.where(self.periods > 0, self.periods / 2, self.units * 2.0**reach)
        return self.centre - half, self.centre + half

    def grids(self, reach: int) -> list[Array]:
        """For each axis, points across the box."""
        return [spaced(*each) for each in zip(*self.box(reach), self.centre, self.units, strict=True)]

    def distance(self, points: Array) -> Array:
        """The distance from the centre in units, along the axis without a period where it is greater."""
        return np.max(abs(points - self.centre) / self.units * (self.periods == 0), axis=-1)

    def wrapped(self, points: Array) -> Array:
        """The same states within one period."""
        turns = np.round((points - self.centre) / np.where(self.periods > 0, self.periods, np.inf))
        return points - turns * self.periods

    def stopped(self, points: Array) -> Array:
        """Whether a path stops at each point."""
        return at_points(self.variables, points)(self.task.until)

    def within(self, points: Array, gaps: tuple[sp.Expr, ...]) -> Array:
        """Whether none of the gaps is negative at each point."""
        return at_points(self.variables, points)(sp.And(*(gap >= 0 for gap in gaps)))

    def alive(self, points: Array) -> Array:
        """Whether a path may move on from each point."""
        return ~self.stopped(points) & self.within(points, (*self.task.walls, *self.natural))

    def arcs(self, reach: int) -> list[Arc]:
        """The arcs in the box, and on it, that have paths on at least one side."""
        low, high = self.box(reach)
        frame = [straight(axis, ends[1 - axis]) for axis in (0, 1) for ends in (low, high)]
        curves, grids = _distinct([*self.curves, *frame], self.units), self.grids(reach)
        corners: list[Array] = []
        met: dict[Curve, set[int]] = {curve: set() for curve in curves}
        for pair in combinations(curves, 2):
            for point in crossings(*pair, grids):
                slack = _SAME * (abs(point) + self.units)
                if ((low - slack <= point) & (point <= high + slack)).all():
                    near = (i for i, corner in enumerate(corners) if (abs(corner - point) <= slack).all())
                    if (index := next(near, len(corners))) == len(corners):
                        corners.append(point)
                    for curve in pair:
                        met[curve].add(index)
                        if curve.line and curve.line[0] == 0 and curve.axis is not None:
                            corners[index][1 - curve.axis] = curve.line[1]
        for axis in np.flatnonzero(self.periods):  # the corners on the two seams must match exactly
            for p, q in combinations(corners, 2):
                if {p[axis], q[axis]} == {low[axis], high[axis]} and abs(p - q)[1 - axis] < 1e-9 * self.units[
                    1 - axis
                ]:
                    q[1 - axis] = p[1 - axis]
        arcs = []
        for curve, indices in met.items():
            stops = sorted(((curve.parameter(corners[i]), corners[i]) for i in indices), key=lambda s: s[0])
            if curve.axis is None:
                stops = stops or [(0.0, curve.at(np.array(0.0)))]
                stops.append((stops[0][0] + 2 * np.pi, stops[0][1]))
            arcs += [Arc(curve, (s, t), (p, q)) for (s, p), (t, q) in pairwise(stops)]
        return [arc for arc in (self._classified(arc, low, high) for arc in arcs) if any(arc.live)]

    def along(self, arc: Arc) -> Array:
        """Parameters from one end of the arc to the other, which crowd where it is near the centre."""
        if (axis := arc.curve.axis) is None:
            return np.linspace(*arc.span, 1001)
        return spaced(*arc.span, self.centre[axis], self.units[axis])

    def _classified(self, arc: Arc, low: Array, high: Array) -> Arc:
        grid = self.along(arc)
        chosen = (np.array(_FRACTIONS) * len(grid)).astype(int)
        on = arc.curve.at(grid[chosen])
        tangents = (arc.curve.at(grid[chosen + 1]) - on) / self.units
        normals = tangents[:, ::-1] * (-1, 1) / np.hypot(*tangents.T)[:, None]
        extent, remoteness = np.ptp(on / self.units, axis=0).max(), abs(on / self.units * normals).sum(axis=1)
        step = (_PROBE * min(extent, 1) + 100 * _SAME * remoteness)[:, None] * normals * self.units
        beside = np.stack([on + step, on - step])
        boxed = ((low <= beside) & (beside <= high)).all(axis=-1)
        live = self.alive(beside) & boxed
        if (live != live[:, :1]).any():
            raise NotApplicable("two walls touch or nearly do, and the region between them cannot be meshed")
        outer = beside[int(live[0, 0])]
        if self.stopped(on).all():
            kind = Kind.ABSORBING
        elif live.all():
            kind = Kind.INTERFACE
        elif not self.within(outer, self.task.walls).any():
            kind = Kind.REFLECTING
        elif self.stopped(outer).all():
            kind = Kind.ABSORBING
        elif boxed.all():
            kind = Kind.NATURAL
        else:
            kind = Kind.SEAM if self.periods[1 - (arc.curve.axis or 0)] else Kind.FAR
        return replace(arc, kind=kind, live=(bool(live[0, 0]), bool(live[1, 0])))


def _distinct(curves: list[Curve], units: Array) -> list[Curve]:
    def same(first: Curve, second: Curve) -> bool:
        points = first.at(np.array([-0.7, 0.3, 1.9]) * (1 if first.axis is None else units[first.axis]))
        size = 1 if second.axis is None else abs(points[:, 1 - second.axis]).max() + units[1 - second.axis]
        return bool(abs(second.gap(points)).max() <= _SAME * size)

    return [curve for i, curve in enumerate(curves) if not any(same(curve, other) for other in curves[:i])]
