"""A mesh of triangles whose edges follow the arcs of a region.

The triangles grow in proportion to their distance from the start and from small features, so a region that
reaches 2ⁿ units costs only n rings of them. Points from a quadtree and from the arcs are joined by Delaunay's
rule, and a piece of an arc is halved until it is an edge whose triangles are wide enough for its bulge.
That does not end in a cusp, which is declined.
"""

from collections.abc import Iterable
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from derive.errors import NotApplicable
from derive.numerics.array_type import Array
from derive.solvers.declared.plane.region import Arc, Kind, Region
from derive.solvers.declared.plane.triangulation import Edge, Point, Triangle, Triangulation, sides

_GROWTH = 0.7  # the size of a triangle, relative to its distance from the nearest focus
_CLEARANCE = 0.4  # of an inner point from the arcs, relative to the size of the triangles there
_BULGE = 0.05  # of a curved edge, relative to its length: a circle has 16 edges
_ROOM = 10  # a triangle's angle is at least this many times the bulge of its edge, or 2.5 times its tilt
_MOST_POINTS = 6000  # in the first mesh
_SMALLEST = 1e-10  # edge, relative to its coordinates, that rounding leaves six digits of
_CUSP = "the region has a cusp or too many details, and cannot be meshed"


class Piece(NamedTuple):
    """A part of an arc, from one parameter to another."""

    arc: Arc
    start: float
    end: float


def _point(coordinates: Array) -> Point:
    return float(coordinates[0]), float(coordinates[1])


class Mesh:
    """The triangles of the region within 2^reach units. The label of each is its ring: n if within 2ⁿ.

    Only the parts that hold one of the `seeds` are kept, if there are any. `pieces` has the edges that lie
    on arcs, in both directions. `corners` are the vertices at which arcs meet.
    """

    def __init__(self, region: Region, reach: int, start: Array, seeds: Array | None) -> None:
        self.region, self.reach = region, reach
        arcs, (low, high) = region.arcs(reach), region.box(reach)
        margin = 3 * region.units * np.max((high - low) / region.units)
        self.grid = Triangulation(_point(low - margin), _point(high + margin), _point(region.units))
        self.pieces: dict[Edge, Piece] = {}
        self._seams: dict[frozenset[Point], Edge] = {}
        self.corners = {self.grid.insert(_point(end)) for arc in arcs for end in arc.ends}
        for arc in arcs:
            self._lay(arc)
        self._foci = self._focus_on(start)
        self._cut_long_pieces()
        self._fill(low, high)
        self._conform()
        self._keep_live(seeds)
        points = np.array(self.grid.points)
        for triangle in list(self.grid.triangles()):
            ring = int(np.ceil(np.log2(np.maximum(region.distance(points[list(triangle)].mean(axis=0)), 1))))
            self.grid.label |= dict.fromkeys(sides(triangle), ring)

    def twin(self, edge: Edge) -> Edge | None:
        """The edge at the other end of the period, if this one lies on a seam."""
        if (piece := self.pieces.get(edge)) is None or piece.arc.kind != Kind.SEAM:
            return None
        ends, across = np.array([self.grid.points[v] for v in edge]), 1 - (piece.arc.curve.axis or 0)
        low, high = (corner[across] for corner in self.region.box(self.reach))
        ends[:, across] = high if ends[0, across] == low else low
        if (found := self._seams.get(frozenset(map(_point, ends)))) is None:
            raise NotApplicable("the walls do not meet the two ends of a period alike")
        return found if found in self.grid.apex else found[::-1]

    def refine(self, triangles: Iterable[Triangle]) -> None:
        """Bisects each of these triangles, and as many others as keeps the mesh conforming."""
        grid = self.grid
        for a, b, c in triangles:
            size = max(abs(x) / unit for x, unit in zip(grid.points[a], grid.units, strict=True))
            while grid.apex.get((a, b)) == c and grid.length(grid.longest((a, b))) > _SMALLEST * size:
                self._halve(grid.terminal((a, b)), delaunay=False)

    def _register(self, edge: Edge, piece: Piece) -> None:
        self.pieces[edge], self.pieces[edge[::-1]] = piece, Piece(piece.arc, piece.end, piece.start)
        if piece.arc.kind == Kind.SEAM:
            self._seams[frozenset(self.grid.points[v] for v in edge)] = edge

    def _forward(self) -> list[tuple[Edge, Piece]]:
        return [(edge, piece) for edge, piece in self.pieces.items() if piece.start < piece.end]

    def _lay(self, arc: Arc) -> None:
        """Lays the arc in pieces that are nearly straight."""
        done, pending = [arc.span[0]], [arc.span[1]]
        while pending:
            if self._bulge(Piece(arc, done[-1], pending[-1])) > _BULGE:
                pending.append((done[-1] + pending[-1]) / 2)
            else:
                done.append(pending.pop())
            if len(done) + len(pending) > _MOST_POINTS // 4:
                raise NotApplicable(_CUSP)
        points = arc.ends[0], *arc.curve.at(np.array(done[1:-1])), arc.ends[1]
        vertices = [self.grid.insert(_point(point)) for point in points]
        if len(vertices) == 2 and not arc.curve.line:  # its chord may be another arc
            done.insert(1, sum(done) / 2)
            vertices.insert(1, self.grid.insert(_point(arc.curve.at(np.array(done[1])))))
        for edge, span in zip(pairwise(vertices), pairwise(done), strict=True):
            self._register(edge, Piece(arc, *span))

    def _bulge(self, piece: Piece) -> float:
        """How far the piece strays from a steady motion along its chord, relative to that chord."""
        if piece.arc.curve.line:
            return 0.0
        shares = np.array([0, 0.11, 0.29, 0.5, 0.68, 0.87, 1])
        points = piece.arc.curve.at(piece.start + shares * (piece.end - piece.start)) / self.region.units
        chord = points[-1] - points[0]
        strayed = np.hypot(*(points - points[0] - shares[:, None] * chord).T).max()
        return float(strayed / max(np.hypot(*chord), strayed * _BULGE))

    def _focus_on(self, start: Array) -> Array:
        """Rows of a point and the size of the triangles there, in units."""
        grid, units = self.grid, self.region.units
        scaled = np.array(grid.points) / units
        foci = [(*start / units, 1.0)]
        for edge, piece in self._forward():
            if not piece.arc.curve.line:
                foci.append((*scaled[list(edge)].mean(axis=0), 2 * grid.length(edge)))
        near = [v for v in self.corners if self.region.distance(scaled[v] * units) < 0.99 * 2.0**self.reach]
        for pair in combinations(near, 2):
            foci += [(*scaled[v], 2 * grid.length(pair)) for v in pair]
        return np.array(foci)

    def _size(self, points: Array) -> Array:
        """The size that triangles should have at each of these points. Both are in units."""
        distances = abs(points[:, None] - self._foci[:, :2]).max(axis=-1)
        return _GROWTH * (distances + self._foci[:, 2]).min(axis=1)

    def _cut_long_pieces(self) -> None:
        while True:
            edges = [edge for edge, _ in self._forward()]
            ends = (np.array(self.grid.points) / self.region.units)[np.array(edges)]
            long = abs(ends[:, 0] - ends[:, 1]).max(axis=1) > 1.3 * self._size(ends.mean(axis=1))
            if not long.any():
                return
            for index in np.flatnonzero(long):
                if edges[index] in self.pieces:
                    self._halve(edges[index], delaunay=True)

    def _halve(self, edge: Edge, *, delaunay: bool) -> None:
        """Puts a point near the middle of the edge, and of its twin."""
        grid = self.grid
        if delaunay and len(grid.points) > _MOST_POINTS:
            raise NotApplicable(_CUSP)
        if edge not in self.pieces:
            (x, y), (u, v) = grid.points[edge[0]], grid.points[edge[1]]
            grid.split(edge, ((x + u) / 2, (y + v) / 2))
            return
        middle = self._middle(self.pieces[edge], aligned=delaunay)
        for a, b in filter(None, (edge, self.twin(edge))):
            arc, start, end = self.pieces.pop((a, b))
            del self.pieces[b, a]
            point = _point(arc.curve.at(np.array(middle)))
            new = grid.insert(point) if delaunay else grid.split((a, b), point)
            self._register((a, new), Piece(arc, start, middle))
            self._register((new, b), Piece(arc, middle, end))

    def _middle(self, piece: Piece, *, aligned: bool) -> float:
        """A parameter near the middle. An `aligned` one lies on the coarsest line of the quadtree there."""
        middle, axis = (piece.start + piece.end) / 2, piece.arc.curve.axis
        if not aligned or axis is None:
            return middle
        length, centre = abs(piece.end - piece.start), self.region.centre[axis]
        steps = 2.0 ** (np.ceil(np.log2(length)) - np.arange(4))
        options = centre + np.round((middle - centre) / steps) * steps
        return float(options[np.argmax(abs(options - middle) < 0.2 * length)])

    def _fill(self, low: Array, high: Array) -> None:
        """Inserts the vertices of a quadtree, where they are in the region and clear of its arcs."""
        region, found = self.region, []
        side = 2.0 ** np.ceil(np.log2(np.max((high - low) / region.units)))
        origin, cells = region.centre / region.units, np.zeros((1, 2))
        quarters = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        while len(cells := cells[side > self._size(origin + cells)]):
            found += [
                cells + side / 2 * np.array(step) for step in ((0, 0), (1, 0), (0, 1), (-1, 0), (0, -1))
            ]
            cells, side = (cells[:, None] + side / 4 * quarters).reshape(-1, 2), side / 2
        points = origin + np.unique(np.concatenate([np.zeros((1, 2)), *found]), axis=0)
        physical = points * region.units
        points = points[region.alive(physical) & ((low < physical) & (physical < high)).all(axis=1)]
        if len(points) > _MOST_POINTS:
            raise NotApplicable(_CUSP)
        clearance, scaled = _CLEARANCE * self._size(points), np.array(self.grid.points) / region.units
        for (a, b), _ in self._forward():
            chord, offsets = scaled[b] - scaled[a], points - scaled[a]
            shares = np.clip(offsets @ chord / (chord @ chord), 0, 1)
            clear = np.hypot(*(offsets - shares[:, None] * chord).T) > clearance
            points, clearance = points[clear], clearance[clear]
        for point in points:
            self.grid.insert(_point(point * region.units))

    def _conform(self) -> None:
        while unfit := [edge for edge, piece in self._forward() if not self._fits(edge, piece)]:
            for edge in unfit:
                if edge in self.pieces:
                    if self.grid.length(edge) < _SMALLEST * max(
                        abs(self.grid.points[edge[0]] / self.region.units)
                    ):
                        raise NotApplicable(_CUSP)
                    self._halve(edge, delaunay=True)

    def _fits(self, edge: Edge, piece: Piece) -> bool:
        """Whether the piece is an edge, and its bulge stays well within the triangles on its live sides."""
        if edge not in self.grid.apex:
            return False
        if piece.arc.curve.line:
            return True
        for (a, b), live in zip((edge, edge[::-1]), piece.arc.live, strict=True):
            vertices = np.array([self.grid.points[v] for v in (a, b, self.grid.apex[a, b])])
            p, q, r = (vertices / self.region.units) @ (1, 1j)
            angles = np.angle([(r - p) / (q - p), (p - q) / (r - q)])
            if live and min(angles.min(), np.pi - angles.max()) < _ROOM * self._bulge(piece):
                return False
        return True

    def _keep_live(self, seeds: Array | None) -> None:
        """Keeps the triangles that can be reached from the live side of an arc, or from the seeds."""
        grid = self.grid
        sides_of = ((zip((e, e[::-1]), piece.arc.live, strict=True)) for e, piece in self._forward())
        self._keep_joined([edge for pairs in sides_of for edge, live in pairs if live])
        if seeds is not None and not self.region.periods.any():
            triangles = list(grid.triangles())
            corners = (np.array(grid.points)[np.array(triangles)] / self.region.units) @ (1, 1j)
            chords = np.roll(corners, -1, axis=1) - corners
            nearest = []
            for seed in (seeds / self.region.units) @ (1, 1j):
                depths = ((seed - corners) / chords).imag.min(axis=1)
                # A seed near a curved wall may be on the wrong side of its chord.
                nearest += [triangles[i][:2] for i in np.flatnonzero(depths >= min(depths.max(), -_BULGE))]
            self._keep_joined(nearest)

    def _keep_joined(self, pending: list[Edge]) -> None:
        grid, reached = self.grid, set()
        while pending:
            if (edge := pending.pop()) not in reached:
                for a, b in sides((*edge, grid.apex[edge])):
                    reached.add((a, b))
                    piece = self.pieces.get((a, b))
                    if (b, a) in grid.apex and (piece is None or piece.arc.kind == Kind.INTERFACE):
                        pending.append((b, a))
        for triangle in list(grid.triangles()):
            if triangle[:2] not in reached:
                grid.remove(triangle)
