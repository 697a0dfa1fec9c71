"""Piecewise polynomials on a line, which may jump from one element to the next.

A function is held by its values at the Gauss points of each element, and by one more value at each face
between elements. So a single point, such as a wall at which the process rests, can have a value of its own.
The nodes are numbered from left to right: a face, the points of an element, the next face, and so on.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from derive.numerics.array_type import Array

Indices = Array
Mask = Array
# An element may not be shorter than this share of its distance from 0, or rounding would blur its nodes.
SHORTEST = 1e-8
_LAST_CUTS = 32  # the factor by which the last run shortens an element at a singular point


@dataclass(frozen=True, eq=False)
class Element:
    """Polynomials on (-1, 1), by their values at the Gauss `points`.

    `to_legendre` turns the values into Legendre coefficients, and `derivative` into those of the derivative.
    The two rows of `ends` give the limits at -1 and at 1.
    """

    points: Array
    weights: Array
    to_legendre: Array
    derivative: Array
    ends: Array

    @property
    def lifts(self) -> Array:
        """The polynomials that act as Dirac's δ at -1 and at 1 on all others of their degree."""
        return self.ends / self.weights


@cache
def element(order: int) -> Element:
    """The element with so many points."""
    points, weights = legendre.leggauss(order)
    to_legendre = np.linalg.inv(legendre.legvander(points, order - 1))
    slopes = legendre.legval(points, legendre.legder(np.eye(order))).T
    ends = legendre.legvander(np.array([-1.0, 1.0]), order - 1) @ to_legendre
    return Element(points, weights, to_legendre, slopes @ to_legendre, ends)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Elements between rising `faces`, each with `order` points."""

    faces: Array
    order: int

    @cached_property
    def halves(self) -> Array:
        """Half the length of each element."""
        return np.diff(self.faces) / 2

    @cached_property
    def face_nodes(self) -> Indices:
        """The number of each face's node."""
        return np.arange(self.faces.size) * (self.order + 1)

    @cached_property
    def inner_nodes(self) -> Indices:
        """The numbers of each element's nodes, as a row."""
        return self.face_nodes[:-1, None] + 1 + np.arange(self.order)

    @cached_property
    def points(self) -> Array:
        """The position of each node."""
        points = np.empty(self.face_nodes[-1] + 1)
        points[self.face_nodes] = self.faces
        inside = self.halves[:, None] * (1 + element(self.order).points)
        points[self.inner_nodes] = self.faces[:-1, None] + inside
        return points

    def integrals(self, places: Array, masses: list[Array], slack: Array) -> tuple[Indices, list[Array]]:
        """The sum of mass·u(place) along each row, as weights on nodes: the nodes, and weights for each mass.

        The places of a row lie in one element, or else within `slack` of one face. Places beyond the mesh
        count as its last face.
        """
        middle = np.clip(places[:, places.shape[1] // 2], self.faces[0], self.faces[-1])
        cell = np.clip(np.searchsorted(self.faces, middle, "right") - 1, 0, self.halves.size - 1)
        nearest = cell + (middle - self.faces[cell] > self.halves[cell])
        on_face = np.abs(middle - self.faces[nearest]) <= slack
        r = np.clip((places - self.faces[cell, None]) / self.halves[cell, None] - 1, -1, 1)
        polynomials = legendre.legvander(r, self.order - 1)
        weights = []
        for mass in masses:
            inside = np.einsum("pg,pgk->pk", mass, polynomials) @ element(self.order).to_legendre
            inside[on_face] = 0
            inside[on_face, 0] = mass[on_face].sum(axis=1)
            weights.append(inside)
        return np.where(on_face[:, None], self.face_nodes[nearest, None], self.inner_nodes[cell]), weights

    def raised(self, values: Array, order: int) -> Array:
        """The same functions on a mesh of higher order. The nodes run along the second of three axes."""
        finer = Mesh(self.faces, order)
        result = np.empty((len(values), finer.points.size, values.shape[2]), values.dtype)
        result[:, finer.face_nodes] = values[:, self.face_nodes]
        result[:, finer.inner_nodes] = _raising(self.order, order) @ values[:, self.inner_nodes]
        return result


@cache
def _raising(order: int, higher: int) -> Array:
    return legendre.legvander(element(higher).points, order - 1) @ element(order).to_legendre


def is_at_its_finest(faces: Array) -> bool:
    """Whether some element is too short to be cut much further."""
    return bool((np.diff(faces) < _LAST_CUTS * SHORTEST * np.abs(faces[1:])).any())


def with_faces(faces: Array, more: Array) -> Array:
    """The faces with `more` among them, but for those that would make an element too short."""
    more = np.unique(more[np.isfinite(more)])
    more = more[np.diff(more, prepend=-np.inf) > SHORTEST * np.abs(more)]
    padded = np.concatenate([[-np.inf], faces, [np.inf]])
    above = np.searchsorted(padded, more)
    room = np.minimum(padded[above] - more, more - padded[above - 1])
    return np.sort(np.concatenate([faces, more[room > SHORTEST * np.abs(more)]]))
