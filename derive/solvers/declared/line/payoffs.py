"""The payoffs on the nodes of a grid. A δ, which asks for a density, sits on a face of the mesh."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import STOPPED
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import Delta, States, substituted
from derive.solvers.declared.line.grid import Grid
from derive.solvers.declared.line.mesh import Mask, element

_ON_FACE = 1e-9  # a δ sits on a face if its zero is this near, as a share of the element beside it


@lru_cache(maxsize=1024)
def without_deltas(expr: sp.Expr) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr]]]:
    """The part that has no δ, and the factor and the argument of each δ."""
    marks = {delta: sp.Dummy() for delta in expr.atoms(Delta)}
    hidden = expr.xreplace(marks)
    terms = [(hidden.diff(mark), delta.args[0]) for delta, mark in marks.items()]
    if any(factor.has(*marks.values()) for factor, _ in terms):
        raise NotApplicable("a product of two densities or local times has no equation")
    return substituted(expr, dict.fromkeys(marks, sp.S.Zero)), terms


def plain_payoffs(grid: Grid, variables: Mapping[sp.Basic, Array]) -> Array:
    """The payoffs without their δ's, with two more axes: the component and the value."""
    states, payoffs = States(variables), grid.equations.payoffs
    found = {
        (n, j): states(without_deltas(e)[0]) for j, payoff in enumerate(payoffs) for n, e in payoff.items()
    }
    values = np.zeros(
        (*states.shape, grid.equations.components, len(payoffs)), np.result_type(float, *found.values())
    )
    for (n, j), entry in found.items():
        values[..., n, j] = entry
    return values


def payoffs_on(grid: Grid, where: Mask, time: float, stopped: bool) -> tuple[Array, Mask]:
    """The payoffs on these nodes and 0 on the others, and the nodes at which they have no value."""
    size = grid.size * grid.equations.components
    if not where.any():
        return np.zeros((size, len(grid.equations.payoffs))), where
    variables = grid.variables(time) | {STOPPED: np.full(grid.size, float(stopped))}
    values = plain_payoffs(grid, variables)
    undefined = where & ~np.isfinite(values).all(axis=(1, 2))
    values[~where | undefined] = 0
    lifts, count = element(grid.mesh.order).lifts, grid.mesh.points.size
    for j, payoff in enumerate(grid.equations.payoffs):
        for n, expr in payoff.items():
            for factor, gap in without_deltas(expr)[1]:
                faces, strengths = delta_on_faces(grid, factor, gap, variables, where)
                values = values.astype(np.result_type(values, strengths), copy=False)
                for face, side in zip(*np.nonzero(strengths), strict=True):
                    mode, cell = (
                        faces[face] // count,
                        faces[face] % count // (grid.mesh.order + 1) + side - 1,
                    )
                    spike = strengths[face, side] * lifts[1 - side] / grid.mesh.halves[cell]
                    values[grid.inner[mode, cell], n, j] += spike
    return values.reshape(size, -1), undefined


def delta_on_faces(
    grid: Grid, factor: sp.Expr, gap: sp.Expr, variables: Mapping[sp.Basic, Array], where: Mask
) -> tuple[Array, Array]:
    """The faces on which factor·δ(gap) sits, and its strength on each side. Sides `where` share it."""
    reference, states = element(grid.mesh.order), States(variables)
    gaps, sides = states(gap), np.zeros((*grid.faces.shape, 2))
    inside = where[grid.inner[..., 0]]
    if (inside & ~gaps[grid.inner].any(axis=2)).any() or not gap.has(grid.equations.x):
        raise NotApplicable("the value takes single values with a positive chance, and so has no density")
    with np.errstate(all="ignore"):
        slopes = np.abs(gaps[grid.inner] @ (reference.ends @ reference.derivative).T)
        on_faces = np.abs(np.stack([gaps[grid.faces[:, :-1]], gaps[grid.faces[:, 1:]]], axis=2))
        found = np.where(
            inside[..., None] & (on_faces < _ON_FACE * slopes), grid.mesh.halves[:, None] / slopes, 0
        )
    sides[:, 1:, 0], sides[:, :-1, 1] = found[..., 1], found[..., 0]
    hit = sides.any(axis=2)
    faces, sides = grid.faces[hit], sides[hit]
    return faces, states(factor)[faces, None] * sides / np.count_nonzero(sides, axis=1, keepdims=True)
