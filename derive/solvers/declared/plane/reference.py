"""The polynomials of one degree on a triangle, and Gauss's rules for it and its sides.

The basis is Lagrange's, on the Lobatto grid of Blyth and Pozrikidis. It is computed from Bernstein's, which
is well conditioned at the degrees in use.
"""

from functools import cache
from math import factorial

import numpy as np
from scipy.special import roots_jacobi, roots_legendre

from derive.numerics.array_type import Array

CORNERS = np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)])
_EXTRA_NODES = 2  # of Gauss's rule beyond the degree: one makes products exact, and one is for coefficients


def barycentric(points: Array) -> Array:
    """The weight of each corner in the points."""
    return np.concatenate([1 - points.sum(axis=-1, keepdims=True), points], axis=-1)


def _indices(p: int) -> Array:
    return np.array([(p - i - j, i, j) for i in range(p + 1) for j in range(p + 1 - i)])


class Reference:
    """The basis of one degree on the triangle with the corners (0, 0), (1, 0) and (0, 1).

    A node has three `indices` that add up to the degree, and that grow towards the three corners.
    """

    def __init__(self, degree: int) -> None:
        self.degree = p = degree
        self.indices = _indices(p)
        lobatto = np.r_[0, (roots_jacobi(p - 1, 1, 1)[0] + 1) / 2, 1][self.indices]
        self.nodes = ((1 + 3 * lobatto - lobatto.sum(axis=1, keepdims=True)) / 3)[:, 1:]
        self._inverse = np.linalg.inv(self._bernstein(self.nodes, self.indices))
        nodes, weights = roots_legendre(p + _EXTRA_NODES)
        self.shares, self.share_weights = (nodes + 1) / 2, weights / 2
        heights, height_weights = roots_jacobi(p + _EXTRA_NODES, 1, 0)
        s, t = np.meshgrid(self.shares, (heights + 1) / 2)
        self.points = np.column_stack([(s * (1 - t)).ravel(), t.ravel()])
        self.weights = np.outer(height_weights / 4, self.share_weights).ravel()
        # The slopes of the basis have the degree p - 1. `highest` takes what no lower degree holds of them.
        roots = np.sqrt(self.weights)[:, None]
        lower = [_indices(degree) for degree in (p - 2, p - 1)]
        both = np.hstack(
            [self._bernstein(self.points, lower[0]), self._bernstein(self.points, lower[1])[:, :p]]
        )
        self.highest = (np.linalg.qr(roots * both)[0][:, -p:] * roots).T
        # The nodes strictly within each side, from its first corner to its second.
        on_sides = (np.flatnonzero(self.indices[:, (k + 2) % 3] == 0) for k in range(3))
        self.sides = [on[np.argsort(-self.indices[on, k])][1:-1] for k, on in enumerate(on_sides)]

    @staticmethod
    def _bernstein(points: Array, indices: Array) -> Array:
        sizes = [factorial(sum(row)) / np.prod([factorial(max(i, 0)) for i in row]) for row in indices]
        powers = barycentric(points)[..., None] ** np.arange(indices.max() + 1)
        products = (
            powers[..., 0, indices[:, 0]] * powers[..., 1, indices[:, 1]] * powers[..., 2, indices[:, 2]]
        )
        return products * np.where(indices.min(axis=1) < 0, 0, sizes)

    def values(self, points: Array) -> Array:
        """The basis at the points, along a new last axis."""
        return self._bernstein(points, self.indices) @ self._inverse

    def slopes(self, points: Array) -> Array:
        """The same for the derivatives along the two axes, which are the last axis but one."""
        lower = [self._bernstein(points, self.indices - step) for step in np.eye(3, dtype=int)]
        return self.degree * np.stack([lower[1] - lower[0], lower[2] - lower[0]], axis=-2) @ self._inverse


reference = cache(Reference)
