"""Continuous polynomials of high degree on the triangles of a mesh, tabulated at Gauss points.

A triangle with a curved edge is the image of a straight one under a polynomial of the same degree, which
blends the edge's bulge into it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from derive.errors import Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.plane.mesh import Mesh, Piece
from derive.solvers.declared.plane.reference import CORNERS, barycentric, reference
from derive.solvers.declared.plane.region import Kind
from derive.solvers.declared.plane.triangulation import sides

_OUTSIDE = 1e-4  # a point is outside the mesh if it is outside its nearest triangle by this part of its size


@dataclass(frozen=True)
class Rule:
    """A quadrature over some `elements`, or over one edge of each. Arrays run over these, then the points.

    `values` has the basis along its last axis, and `slopes` its gradient in the last two. An edge has outward
    `normals`. The `heights` are those of the triangles.
    """

    elements: Array
    points: Array
    weights: Array
    values: Array
    slopes: Array
    normals: Array
    heights: Array


class Space:
    """The functions of one degree on the rings of a mesh up to `level`.

    `numbers` has the unknown for each node of each triangle. `edges` has, for each kind of arc, the pairs of
    an element and its side that lie on one. The rim of the last ring counts as FAR.
    """

    def __init__(self, mesh: Mesh, level: int, degree: int) -> None:
        grid, self.region, self.basis = mesh.grid, mesh.region, reference(degree)
        self.triangles = [t for t in grid.triangles() if grid.label[t[:2]] <= level]
        self.rings = np.array([grid.label[t[:2]] for t in self.triangles])
        self._corners = np.array(grid.points)[np.array(self.triangles)]
        # The nodes are kept relative to the first corner, so that a tiny triangle keeps its digits.
        self._offsets = self.basis.nodes @ (self._corners[:, 1:] - self._corners[:, :1])
        owners = {edge: (e, k) for e, t in enumerate(self.triangles) for k, edge in enumerate(sides(t))}
        self.edges: dict[Kind, list[tuple[int, int]]] = {kind: [] for kind in Kind}
        self._pieces: dict[tuple[int, int], Piece] = {}
        self._neighbours = np.full((len(self.triangles), 3), -1)
        glued = []
        for edge, place in owners.items():
            piece, opposite = mesh.pieces.get(edge), owners.get(mesh.twin(edge) or edge[::-1])
            kind = piece.arc.kind if piece else Kind.INTERFACE
            if piece and not piece.arc.curve.line:
                self._pieces[place] = piece
                self._bend(*place, piece)
            if opposite is None and kind in (Kind.INTERFACE, Kind.SEAM):
                self.edges[Kind.FAR].append(place)
            elif piece:
                self.edges[kind].append(place)
            if opposite is not None and kind == Kind.SEAM:
                glued.append((place, opposite))
            elif opposite is not None:
                self._neighbours[place] = opposite[0]
        self.numbers = self._numbered(glued)
        self.size = int(self.numbers.max()) + 1
        self.inside = self._inside()

    def _bend(self, element: int, side: int, piece: Piece) -> None:
        weights = barycentric(self.basis.nodes)
        first, second = weights[:, side], weights[:, (side + 1) % 3]
        shares = np.clip((1 + second - first) / 2, 1e-9, 1 - 1e-9)
        points = piece.arc.curve.at(piece.start + np.r_[0, 1, shares] * (piece.end - piece.start))
        bulges = points[2:] - points[0] - shares[:, None] * (points[1] - points[0])
        self._offsets[element] += (first * second / (shares * (1 - shares)))[:, None] * bulges

    def _numbered(self, glued: list[tuple[tuple[int, int], tuple[int, int]]]) -> Array:
        triangles, basis = np.array(self.triangles), self.basis
        count, inner = triangles.max() + 1, basis.degree - 1
        keys = -1 - np.arange(len(triangles) * len(basis.nodes)).reshape(len(triangles), -1)
        for k, nodes in enumerate(basis.sides):
            a, b = triangles[:, k, None], triangles[:, (k + 1) % 3, None]
            steps = np.where(a < b, np.arange(inner), np.arange(inner)[::-1])
            keys[:, nodes] = count + (np.minimum(a, b) * count + np.maximum(a, b)) * inner + steps
            keys[:, basis.indices[:, k].argmax()] = a[:, 0]
        numbers = np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
        if not glued:
            return numbers
        ends = basis.indices.argmax(axis=0)
        whole = [np.r_[ends[k], nodes, ends[(k + 1) % 3]] for k, nodes in enumerate(basis.sides)]
        pairs = np.hstack([(numbers[e, whole[k]], numbers[f, whole[j][::-1]]) for (e, k), (f, j) in glued])
        links = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(numbers.max() + 1,) * 2)
        return connected_components(links, directed=False)[1][numbers]

    def _mapped(self, elements: Array, slopes: Array) -> tuple[Array, Array, Array]:
        """The Jacobians of the elements' maps, their determinants, and the basis's slopes in the plane."""
        jacobians = slopes @ self._offsets[elements, None]  # [..., i, j] is the slope of coordinate j along i
        areas = jacobians[..., 0, 0] * jacobians[..., 1, 1] - jacobians[..., 0, 1] * jacobians[..., 1, 0]
        if not (areas > 0).all():
            raise Undecided("a triangle of the mesh has folded over at a curved wall")
        adjugates = jacobians[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([(1, -1), (-1, 1)])
        return jacobians, areas, (adjugates / areas[..., None, None]) @ slopes

    def _inside(self) -> Rule:
        elements, basis = np.arange(len(self.triangles)), self.basis
        _, areas, slopes = self._mapped(elements, basis.slopes(basis.points))
        values = np.broadcast_to(basis.values(basis.points), (*areas.shape, len(basis.nodes)))
        points = self._corners[:, :1] + values @ self._offsets
        return Rule(elements, points, areas * basis.weights, values, slopes, np.empty(0), np.sqrt(areas))

    @property
    def gradients(self) -> Array:
        """For each element, the gradients of its three barycentric coordinates, as if it were straight."""
        inverses = np.linalg.inv(self._corners[:, 1:] - self._corners[:, :1])
        return inverses @ np.array([(-1, 1, 0), (-1, 0, 1)])

    def on(self, kind: Kind, *, ends: bool = False) -> Rule:
        """The rule over the edges of this kind: Gauss's, or the trapezoid rule, which has their `ends`."""
        (elements, which), basis = np.array(self.edges[kind], int).reshape(-1, 2).T, self.basis
        shares, weights = (np.array([0.0, 1.0]), 0.5) if ends else (basis.shares, basis.share_weights)
        chords = np.roll(CORNERS, -1, axis=0) - CORNERS
        local = CORNERS[:, None] + shares[:, None] * chords[:, None]
        jacobians, areas, slopes = self._mapped(elements, basis.slopes(local)[which])
        tangents = np.einsum("ei,eqij->eqj", chords[which], jacobians)
        lengths = np.hypot(tangents[..., 0], tangents[..., 1])
        # The points are taken from the wall itself, so that a condition finds them on it.
        first, second = self._corners[elements, which, None], self._corners[elements, (which + 1) % 3, None]
        points = np.hstack([first, second]) if ends else first + shares[:, None] * (second - first)
        for row, place in enumerate(self.edges[kind]):
            if not ends and (piece := self._pieces.get(place)):
                points[row] = piece.arc.curve.at(piece.start + shares * (piece.end - piece.start))
        normals = tangents[..., ::-1] * (1, -1) / lengths[..., None]
        values = basis.values(local)[which]
        return Rule(elements, points, lengths * weights, values, slopes, normals, areas / lengths)

    def matrix(self, blocks: Array) -> sparse.csr_array:
        """The sum of a matrix for each element."""
        rows = np.broadcast_to(self.numbers[:, :, None].astype(np.int32), blocks.shape)
        entries = blocks.ravel(), (rows.ravel(), rows.transpose(0, 2, 1).ravel())
        return sparse.csr_array(entries, shape=(self.size, self.size))

    def summed(self, parts: Array) -> Array:
        """The sum of some columns for each element."""
        count = self.numbers.size
        gather = sparse.csc_array((np.ones(count), self.numbers.ravel(), np.arange(count + 1)))
        return gather @ parts.reshape(count, -1)

    def sampling(self, points: Array) -> sparse.csr_array:
        """The matrix that gives a function's values at the points. It gives 0 outside the mesh."""
        points, units = self.region.wrapped(points), self.region.units
        count = min(len(self.triangles), 8)
        near = KDTree(self._corners.mean(axis=1) / units).query(points / units, range(1, count + 1))[1]
        depths = barycentric(self._straight(points[:, None], near)).min(axis=-1)
        elements, everywhere = (
            near[np.arange(len(near)), depths.argmax(axis=1)],
            np.arange(len(self.triangles)),
        )
        for rows in np.array_split(lost := np.flatnonzero(depths.max(axis=1) < 0), len(lost) // 256 + 1):
            elements[rows] = barycentric(self._straight(points[rows, None], everywhere)).min(-1).argmax(1)
        local = self._local(points, elements)
        for _ in range(3 if self._pieces else 0):  # a point near a curved edge may belong to a neighbour
            weights = barycentric(local)
            beyond = self._neighbours[elements, (weights.argmin(axis=1) + 1) % 3]
            moved = (weights.min(axis=1) < -1e-9) & (beyond >= 0)
            elements[moved] = beyond[moved]
            local[moved] = self._local(points[moved], elements[moved])
        found = barycentric(local).min(axis=1) > -_OUTSIDE
        values = self.basis.values(local * found[:, None]) * found[:, None]
        starts = np.arange(len(points) + 1) * values.shape[1]
        return sparse.csr_array(
            (values.ravel(), self.numbers[elements].ravel(), starts), (len(points), self.size)
        )

    def _straight(self, points: Array, elements: Array) -> Array:
        """The coordinates of points in the reference triangles of elements, if these had straight edges."""
        inverses = np.linalg.inv(self._corners[:, 1:] - self._corners[:, :1])[elements]
        return np.einsum("...i,...ij->...j", points - self._corners[elements, 0], inverses)

    def _local(self, points: Array, elements: Array) -> Array:
        """The same for the elements as they are, by Newton's method."""
        local = self._straight(points, elements)
        near = barycentric(local).min(axis=1) > -0.3
        rows = np.flatnonzero(near & np.isin(elements, [element for element, _ in self._pieces]))
        offsets, wanted = self._offsets[elements[rows]], points[rows] - self._corners[elements[rows], 0]
        for _ in range(6 if len(rows) else 0):
            missed = wanted - np.einsum("en,enj->ej", self.basis.values(local[rows]), offsets)
            inverses = np.linalg.inv(self.basis.slopes(local[rows]) @ offsets)
            local[rows] = np.clip(local[rows] + np.einsum("ej,eji->ei", missed, inverses), -0.5, 1.5)
        return local
