"""Solves (shift·M - A)·u = f, or the transposed system, one group of basis functions after another.

Moments need only the lower ones, so most groups are single, and share one sparse LU factorisation. Resets to
a few places have a low rank, and enter by Woodbury's formula. Other jumps would fill the factors in, and are
left to GMRES.
"""

from collections.abc import Iterable
from graphlib import TopologicalSorter

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, gmres, splu

from derive.errors import Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.plane.equations import Equations

_LOW_RANK = 24  # up to which Woodbury's formula takes fewer solutions than GMRES
_RESIDUAL, _ITERATIONS = 1e-12, 120  # of GMRES; it needs about as many as a path makes jumps, or fewer
_SOLUTIONS = 20  # that take as long as one factorisation
_PIVOT = 1e-9  # a diagonal entry this small, relative to its column, is still the pivot, to save fill-in


def groups_of(count: int, places: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The groups of functions whose equations need each other, each after those that it needs."""
    links = np.eye(count)
    for place in places:
        links[place] = 1
    total, labels = connected_components(links, connection="strong")
    needs = {g: set(labels[links[labels == g].any(axis=0)].tolist()) - {g} for g in range(total)}
    return [np.flatnonzero(labels == g).tolist() for g in TopologicalSorter(needs).static_order()]


class _Factors:
    """The LU factors of a matrix that is first scaled, since the sizes of the triangles vary enormously."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        scaled = matrix.tocsc()
        self._scale = abs(scaled).sum(axis=0)[:, None] ** -0.5
        scaled.data *= self._scale[scaled.indices, 0] * self._scale[:, 0].repeat(np.diff(scaled.indptr))
        self.solutions = 0
        self._real = matrix.dtype.kind != "c"
        try:
            self._lu = splu(scaled, "MMD_AT_PLUS_A", _PIVOT, options={"SymmetricMode": True})
        except RuntimeError:
            raise Undecided("the equations are singular: some paths neither stop nor settle") from None

    def solve(self, f: Array, transposed: bool) -> Array:
        if self._real and f.dtype.kind == "c":
            return self.solve(f.real, transposed) + 1j * self.solve(f.imag, transposed)
        self.solutions += f.shape[1]
        return self._scale * self._lu.solve(self._scale * f, "T" if transposed else "N")


class _Group:
    """Solves (local - leaving @ arriving)·u = f."""

    def __init__(self, local: _Factors, leaving: sparse.csr_array, arriving: sparse.csr_array) -> None:
        self._local, self._pairs = local, ((leaving, arriving), (arriving.T, leaving.T))
        self._woodbury: dict[bool, Array] = {}

    def solve(self, f: Array, transposed: bool) -> Array:
        (left, right), local = self._pairs[transposed], self._local
        u, rank = local.solve(f, transposed), left.shape[1]
        if rank == 0:
            return u
        if rank <= _LOW_RANK:
            if transposed not in self._woodbury:
                spread = local.solve(left.toarray(), transposed)
                self._woodbury[transposed] = spread @ np.linalg.pinv(np.eye(rank) - right @ spread, 0)
            return u + self._woodbury[transposed] @ (right @ u)

        def product(v: Array) -> Array:
            return v - local.solve(left @ (right @ v[:, None]), transposed)[:, 0]

        operator = LinearOperator((len(u), len(u)), product, dtype=np.result_type(u, left.dtype))
        solved = [gmres(operator, v, rtol=_RESIDUAL, restart=_ITERATIONS, maxiter=2) for v in u.T]
        if any(failed for _, failed in solved):
            raise Undecided("the paths make too many jumps for the solver in two variables")
        return np.column_stack([v for v, _ in solved])


class Resolvent:
    """The inverse of shift·M - A. `killing` is subtracted from the first diagonal block of A beforehand."""

    def __init__(
        self, equations: Equations, shift: float = 0, killing: sparse.csr_array | None = None
    ) -> None:
        self._equations, size = equations, equations.space.size
        places = [*equations.local, *(landing[:2] for landing in equations.landings)]
        self._groups: list[tuple[list[int], _Group]] = []
        factors: dict[tuple[object, ...], _Factors] = {}
        self._factors = factors
        for group in groups_of(len(equations.first), places):
            blocks = [[equations.local.get((k, n)) for n in group] for k in group]
            killed = killing is not None and group == [0]
            if (key := (killed, *(id(block) for row in blocks for block in row))) not in factors:
                matrix = (killing if killed else 0) - sparse.block_array(blocks, format="csr")
                if shift:
                    matrix = matrix + shift * sparse.block_diag([equations.mass] * len(group), format="csr")
                factors[key] = _Factors(matrix)
            empty, slots = sparse.csr_array((size * len(group), 0)), np.eye(len(group))
            leaving, arriving = [empty], [empty.T]
            for landing in (each for each in equations.landings if {each.row, each.column} <= set(group)):
                leaving.append(sparse.kron(slots[:, [group.index(landing.row)]], landing.leaving, "csr"))
                arriving.append(sparse.kron(slots[[group.index(landing.column)]], landing.arriving, "csr"))
            stacked = sparse.hstack(leaving, "csr"), sparse.vstack(arriving, "csr")
            self._groups.append((group, _Group(factors[key], *stacked)))

    @property
    def work(self) -> float:
        """The work so far, in factorisations of one block."""
        sizes = ((len(key) - 1, factors.solutions) for key, factors in self._factors.items())
        return sum(blocks * (1 + solutions / _SOLUTIONS) for blocks, solutions in sizes)

    def solve(self, f: Array, *, transposed: bool = False) -> Array:
        """The solution for right sides whose axes are the basis function, the unknown and the value."""
        equations = self._equations
        u = np.zeros(f.shape, np.result_type(f, equations.first))
        links: list[tuple[int, int, tuple[sparse.csr_array, ...]]]
        links = [(*place, (matrix,)) for place, matrix in equations.local.items()]
        links += [(row, column, (leaving, arriving)) for row, column, leaving, arriving in equations.landings]
        if transposed:
            links = [(n, k, tuple(matrix.T for matrix in reversed(chain))) for k, n, chain in links]
        for group, solver in self._groups[:: -1 if transposed else 1]:
            right = f[group].astype(u.dtype)
            for k, n, chain in links:
                if k in group and n not in group:
                    right[group.index(k)] += chain[0] @ (chain[1] @ u[n] if len(chain) > 1 else u[n])
            flat = right.reshape(-1, f.shape[2])
            if (used := flat.any(axis=0)).any():
                flat[:, used] = solver.solve(flat[:, used], transposed)
            u[group] = right
        return u
