"""A triangulation that grows by Delaunay insertion, and is then refined by bisection.

Points are inserted by the Bowyer–Watson algorithm. Its two tests are made in integers, and so are exact: a
mesh that reaches far out spans twelve orders of magnitude, which is more than Qhull's floating point holds.
Rivara's bisection of the longest edge keeps the mesh conforming, and at most halves its least angle.
"""

from collections.abc import Iterator
from math import hypot

Point = tuple[float, float]
Edge = tuple[int, int]
Triangle = tuple[int, int, int]
_GRID = 2.0**100  # integer steps in a unit of length, which is finer than any double that a mesh holds


def sides(triangle: Triangle) -> tuple[Edge, Edge, Edge]:
    """The edges of a triangle, in its order."""
    a, b, c = triangle
    return (a, b), (b, c), (c, a)


class Triangulation:
    """Triangles in anticlockwise order: the one to the left of the edge (a, b) is (a, b, apex[a, b]).

    It starts as the square with the corners `low` and `high`. Lengths are measured in `units`, one for each
    axis. Each triangle has a `label`, stored under its edges, that its halves inherit.
    """

    def __init__(self, low: Point, high: Point, units: Point) -> None:
        self.units = units
        self.points: list[Point] = []
        self.apex: dict[Edge, int] = {}
        self.label: dict[Edge, int] = {}
        self._whole: list[tuple[int, int]] = []
        self._index: dict[Point, int] = {}
        for corner in (low, (high[0], low[1]), high, (low[0], high[1])):
            self._added(corner)
        self._make((0, 1, 2))
        self._make((0, 2, 3))
        self._recent = (0, 1)

    def triangles(self) -> Iterator[Triangle]:
        """Each triangle once."""
        return ((a, b, c) for (a, b), c in self.apex.items() if a < b and a < c)

    def length(self, edge: Edge) -> float:
        """The length of an edge, in the units."""
        (x, y), (u, v) = self.points[edge[0]], self.points[edge[1]]
        return hypot((x - u) / self.units[0], (y - v) / self.units[1])

    def insert(self, point: Point) -> int:
        """The index of the point, after the triangles whose circumcircles hold it have made way for it."""
        if point in self._index:
            return self._index[point]
        new, (a, b) = self._added(point), self._recent
        found = a, b, self.apex[a, b]
        while beyond := next(((v, u) for u, v in sides(found) if self._turn(u, v, new) < 0), None):
            found = *beyond, self.apex[beyond]
        self.remove(found)
        rim, pending = [], list(sides(found))
        while pending:
            a, b = pending.pop()
            if (c := self.apex.get((b, a))) is not None and self._encircles((b, a, c), new):
                self.remove((b, a, c))
                pending += [(a, c), (c, b)]
            else:
                rim.append((a, b))
        for a, b in rim:
            self._make((a, b, new))
        self._recent = rim[0]
        return new

    def remove(self, triangle: Triangle) -> None:
        """Leaves a hole in place of the triangle."""
        for edge in sides(triangle):
            del self.apex[edge], self.label[edge]

    def split(self, edge: Edge, point: Point) -> int:
        """Cuts the triangles on both sides of the edge at a new point on it, and returns its index."""
        new = self._added(point)
        for a, b in (edge, edge[::-1]):
            if (c := self.apex.get((a, b))) is not None:
                label = self.label[a, b]
                self.remove((a, b, c))
                self._make((a, new, c), label)
                self._make((new, b, c), label)
        return new

    def longest(self, edge: Edge) -> Edge:
        """The longest edge of the triangle to the left of this one."""
        return max(sides((*edge, self.apex[edge])), key=lambda side: (self.length(side), sorted(side)))

    def terminal(self, edge: Edge) -> Edge:
        """The edge to cut first, on the way to cutting the triangle to the left of this one.

        It is the longest edge of the triangles on both its sides.
        """
        edge = self.longest(edge)
        while edge[::-1] in self.apex and (longer := self.longest(edge[::-1])) != edge[::-1]:
            edge = longer
        return edge

    def _added(self, point: Point) -> int:
        self._index[point] = len(self.points)
        self.points.append(point)
        self._whole.append((int(point[0] / self.units[0] * _GRID), int(point[1] / self.units[1] * _GRID)))
        return len(self.points) - 1

    def _make(self, triangle: Triangle, label: int = 0) -> None:
        a, b, c = triangle
        for edge, apex in zip(sides(triangle), (c, a, b), strict=True):
            self.apex[edge], self.label[edge] = apex, label

    def _turn(self, a: int, b: int, c: int) -> int:
        """Positive if c is to the left of the edge (a, b)."""
        (ax, ay), (bx, by), (cx, cy) = self._whole[a], self._whole[b], self._whole[c]
        return (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)

    def _encircles(self, triangle: Triangle, point: int) -> bool:
        x, y = self._whole[point]
        (ax, ay), (bx, by), (cx, cy) = ((u - x, v - y) for u, v in map(self._whole.__getitem__, triangle))
        return (
            (ax * ax + ay * ay) * (bx * cy - cx * by)
            + (bx * bx + by * by) * (cx * ay - ax * cy)
            + (cx * cx + cy * cy) * (ax * by - bx * ay)
        ) > 0
