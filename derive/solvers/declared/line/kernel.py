"""The mean of the unknowns after a jump, as a matrix.

As a rule it is taken from each node. But in an element that is much longer than the jumps, no node is near
enough to a face to jump across, and the element would be cut off from its neighbours. There the mean is taken
from points that crowd towards the faces, and is projected on the element's polynomials (Galerkin's method).
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.polynomial import legendre
from scipy.sparse import csr_array, eye_array, kron

from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import ROUNDING, States
from derive.solvers.declared.line.branches import Branch
from derive.solvers.declared.line.grid import Entries, Grid
from derive.solvers.declared.line.mesh import Indices, Mask, element

# An element is projected if the flux through a face is so many times what its outermost node sees. Jumps
# whose tail is as heavy as Cauchy's couple the elements at every scale, and may miss more.
_CUT_OFF, _CUT_OFF_IF_HEAVY = 1.5, 25
_LAYERS = np.array([1.0, 5.0])  # the distances from such a face at which the element is cut, in mean jumps


class Kernel(NamedTuple):
    """The `matrix` on the unknowns, the nodes at which it is `undefined`, and the points that it took."""

    matrix: csr_array
    undefined: Mask
    points: int


def kernel(grid: Grid, branches: Iterable[Branch], where: Mask, time: float) -> Kernel:
    """The kernel of a jump, in the rows of the nodes `where` it can happen."""
    matrix, undefined, points = grid.sparse([]), np.zeros(grid.size, bool), 0
    for branch in branches if where.any() else ():
        sources, projection = _sources(grid, branch, where, time)
        means, failed, count = _means(grid, branch, sources)
        matrix = matrix + kron(projection, eye_array(grid.equations.components), format="csr") @ means
        undefined |= abs(projection) @ failed > 0
        points += count
    matrix.eliminate_zeros()
    return Kernel(matrix, undefined, points)


def _mean_jumps(grid: Grid, branch: Branch, outermost: Indices, time: float) -> Array:
    """For each element, given by its two outermost nodes: the mean jump towards each face, if it is short."""
    x, mesh = grid.equations.x, grid.mesh
    sources = grid.variables(time, outermost.ravel())
    found, chance, _ = grid.landings(branch, sources)
    outward = np.tile([-1.0, 1.0], len(outermost))
    room = np.abs(mesh.points[outermost.ravel() % mesh.points.size + outward.astype(int)] - sources[x])
    with np.errstate(all="ignore"):
        moved = outward[found.source, None] * (found.states(branch.targets[x]) - found.states(x))
        near = room[found.source, None]
        parts = np.clip(moved, 0, near), near * (moved > near), 5 * near * (moved > 4 * near), moved > 0
        flux, seen, further, going = (
            np.bincount(found.source, (chance * p).sum(axis=1), room.size) for p in parts
        )
        allowed = np.where(further > seen, _CUT_OFF_IF_HEAVY, _CUT_OFF)
        return np.where(flux > allowed * seen, flux / going, np.inf).reshape(-1, 2)


def _sources(grid: Grid, branch: Branch, where: Mask, time: float) -> tuple[dict[sp.Basic, Array], csr_array]:
    """The states from which the mean is taken, and the matrix that turns those means into values on nodes."""
    x, mesh, rule = grid.equations.x, grid.mesh, element(grid.mesh.order)
    cells = grid.inner[where[grid.inner].all(axis=2)]
    if cells.size and branch.targets.get(x, sp.S.Zero).has(x):
        jumps = _mean_jumps(grid, branch, cells[:, [0, -1]], time)
    else:
        jumps = np.full((len(cells), 2), np.inf)
    long = np.isfinite(jumps).any(axis=1)
    cells, jumps, plain = cells[long], jumps[long], where.copy()
    plain[cells] = False
    nodes, cell = np.flatnonzero(plain), cells[:, 0] % mesh.points.size // (mesh.order + 1)
    depths = jumps[..., None] * _LAYERS / mesh.halves[cell, None, None]
    depths[~(depths < 1)] = 0
    edges = np.sort(np.column_stack([depths[:, 0] - 1, 1 - depths[:, 1], np.tile([-1, 1], (cell.size, 1))]))
    owner, panel = np.nonzero(np.diff(edges))
    low, width = edges[owner, panel, None], np.diff(edges)[owner, panel, None] / 2
    r = low + width * (1 + rule.points)
    # The value at a node is the integral against that node's polynomial, over the node's Gauss weight.
    shares = legendre.legvander(r, mesh.order - 1) @ rule.to_legendre / rule.weights
    shares *= (width * rule.weights)[..., None]
    sources = grid.variables(time, np.append(nodes, cells[owner]))
    sources[x][nodes.size :] = (
        mesh.faces[cell[owner], None] + mesh.halves[cell[owner], None] * (1 + r)
    ).ravel()
    rows, columns = np.broadcast_arrays(
        cells[owner, None], nodes.size + np.arange(r.size).reshape(*r.shape, 1)
    )
    places = np.append(nodes, rows), np.append(np.arange(nodes.size), columns)
    return sources, csr_array((np.append(np.ones(nodes.size), shares), places), (grid.size, sources[x].size))


def _means(grid: Grid, branch: Branch, sources: Mapping[sp.Basic, Array]) -> tuple[csr_array, Mask, int]:
    """The rows for these sources, the sources at which they are undefined, and the number of points."""
    x, size, mesh = grid.equations.x, grid.equations.components, grid.mesh
    found, chance, landed = grid.landings(branch, sources)
    mode, places = grid.mode_numbers(landed), found.states(branch.targets.get(x, x))
    weights = list(dict.fromkeys(sp.S.One if w.is_number else w for w in branch.weights.values()))
    with np.errstate(all="ignore"):
        masses = [np.where(chance == 0, 0, chance * found.states(weight)) for weight in weights]
        sound = (mode >= 0) & ~np.isnan(places).any(axis=1) & (chance >= -ROUNDING).all(axis=1)
        sound &= np.isfinite(sum(masses, chance)).all(axis=1)
    # Far out in a tail a weight may overflow, where the chance is far below rounding.
    failed = np.zeros(sources[x].size, bool)
    failed[found.source[~sound & ~(np.abs(chance).sum(axis=1) < ROUNDING**2)]] = True
    kept = sound & chance.any(axis=1)
    places, source, masses = places[kept], found.source[kept], [mass[kept] for mass in masses]
    # Rounding may take a target off its face, by a share of the larger of the two positions.
    origin = 0 if branch.variates else np.abs(sources[x][source])
    slack = ROUNDING * (np.minimum(np.abs(places[:, 0]), np.abs(mesh.faces).max()) + origin)
    columns, values = mesh.integrals(places, masses, slack)
    if x not in branch.targets:  # each node reads itself, and the rest of its row is rounding
        values = [
            np.where(np.abs(v) < np.abs(v).max(axis=1, keepdims=True), 0, mass.sum(axis=1)[:, None])
            for v, mass in zip(values, masses, strict=True)
        ]
    columns = columns + mode[kept, None] * mesh.points.size
    rows = np.broadcast_to(source[:, None], columns.shape)
    entries: list[Entries] = []
    for (k, n), weight in branch.weights.items():
        factor, key = (States({})(weight), sp.S.One) if weight.is_number else (1, weight)
        entries.append((rows * size + k, columns * size + n, factor * values[weights.index(key)]))
    return grid.sparse(entries, failed.size), failed, chance.size
