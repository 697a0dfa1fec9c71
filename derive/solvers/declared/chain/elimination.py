"""Solves the equations of a killed chain, with a small relative error in every entry.

The equations are Σⱼ wᵢⱼ (uᵢ - uⱼ) + killingᵢ·uᵢ = rᵢ. When an event is rare they are nearly singular, and
the diagonal of their matrix has rounded away what matters. The residual in the form above has not. So a
sparse LU factorisation, or a Krylov method where that would fill in, is corrected by iterative refinement.

That fails once a time scale is 10¹⁴ times the shortest. Then the nodes are eliminated without any
subtraction, as Grassmann, Taksar and Heyman do, a set of nodes that are not neighbours at a time.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from derive.errors import OutOfReach
from derive.numerics.array_type import Array

Inverse = Callable[[Array], Array]
_TOLERANCE = 1e-13  # of the last correction, relative to the solution
_UNDERFLOW = 1e-280
_REFINEMENTS, _MOST_NEIGHBOURS = 12, 100
_KRYLOV_STEPS, _KRYLOV_TOLERANCE = 1500, 1e-8
_MOST_WIDE_NODES = 30_000  # whose LU factors, which are nearly dense, are worth waiting for
_MOST_ELIMINATION_WORK = 60_000_000  # entries that the rounds of elimination touch: several seconds


class KilledChain:
    """The equations with these `weights` off the diagonal. A `wide` graph has no small separators."""

    def __init__(self, weights: sparse.csr_array, killing: Array, *, wide: bool = False) -> None:
        self._weights, self._killing, self._edges = weights, killing, weights.tocoo()
        self._diagonal = weights.sum(axis=1) + killing
        self.is_positive = not np.iscomplexobj(self._diagonal) and bool((weights.data >= 0).all())
        count = len(weights.data)
        self._adder = sparse.csr_array(
            (weights.data, np.arange(count), weights.indptr), (len(killing), count)
        )
        self._inverses = self._candidates(wide)
        self._inverse: Callable[[Array], Array | None] | None = None

    def solve(self, sources: Array) -> Array:
        """The solution for each column. Raises OutOfReach if it cannot be found."""
        solution = np.zeros(sources.shape, np.result_type(sources, self._diagonal))
        for column in np.flatnonzero(sources.any(axis=0)):
            solution[:, column] = self._solved(sources[:, column])
        return solution

    def _solved(self, source: Array) -> Array:
        if np.iscomplexobj(source) and not np.iscomplexobj(self._diagonal):
            return self.solve(np.c_[source.real, source.imag]) @ [1, 1j]
        with np.errstate(all="ignore"):
            while inverse := self._inverse or next(self._inverses, None):
                if (u := inverse(source.astype(self._diagonal.dtype))) is not None and np.isfinite(u).all():
                    self._inverse = inverse
                    return u
                self._inverse = None
        raise OutOfReach("the equations of the chain are too nearly singular, or its time scales too long")

    def _candidates(self, wide: bool) -> Iterator[Callable[[Array], Array | None]]:
        matrix = (sparse.diags_array(self._diagonal) - self._weights).tocsc()
        if wide and self._diagonal.all():
            scaled = (sparse.diags_array(1 / self._diagonal) @ matrix).tocsr()
            yield lambda source: self._refined(lambda r: _krylov(scaled, r / self._diagonal), source)
            if len(self._diagonal) > _MOST_WIDE_NODES:
                return
        try:
            factors = factorised(matrix, pivoting=not self.is_positive)
        except RuntimeError:  # singular, but perhaps only by rounding
            pass
        else:
            yield lambda source: self._refined(factors.solve, source)
        if self.is_positive:
            yield _without_subtraction(self._weights, self._killing)

    def _residual(self, source: Array, u: Array) -> Array:
        return source - self._killing * u + self._adder @ (u[self._edges.col] - u[self._edges.row])

    def _refined(self, inverse: Inverse, source: Array) -> Array | None:
        """The solution, or None if the corrections do not die out."""
        u, previous = inverse(source), np.inf
        for _ in range(_REFINEMENTS):
            correction = inverse(self._residual(source, u))
            u = u + correction
            if (change := abs(correction).max()) <= _TOLERANCE * abs(u).max():
                break
            if not change < previous / 4:
                return None
            previous = change
        else:
            return None
        if not self.is_positive or (source.min() < 0 < source.max()):
            return u
        # With one sign throughout, the small entries are well defined too, and may be what is asked for.
        for _ in range(_REFINEMENTS):
            residual, allowed = self._residual(source, u), _TOLERANCE * abs(u) + _UNDERFLOW
            wrong = abs(residual) > allowed * abs(self._diagonal)
            if (abs(correction) <= allowed).all() and not wrong.any():
                return u
            correction = inverse(residual * (wrong | (abs(correction) > allowed)))
            u = u + correction
        return None


def factorised(matrix: sparse.sparray, *, pivoting: bool = False) -> linalg.SuperLU:
    """The LU factors. Without `pivoting` they keep their signs, and so small entries their digits."""
    matrix = matrix.tocsc()
    # Minimum degree leaves the least fill, but takes quadratic time if all nodes lead to one, as resets do.
    crowded = (
        max(np.diff(matrix.indptr).max(), np.bincount(matrix.indices, minlength=1).max()) > _MOST_NEIGHBOURS
    )
    if crowded or pivoting:
        return linalg.splu(matrix, diag_pivot_thresh=0.1 * pivoting)
    return linalg.splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def _krylov(matrix: sparse.csr_array, source: Array) -> Array:
    if not np.isfinite(size := abs(source).max() or 1.0):
        return source
    found, failed = linalg.lgmres(matrix, source / size, rtol=_KRYLOV_TOLERANCE, maxiter=_KRYLOV_STEPS // 30)
    return found * (np.nan if failed else size)


def _without_subtraction(weights: sparse.csr_array, killing: Array) -> Inverse:
    """Eliminates all nodes, and returns the function that solves by substitution."""
    rounds, random, work = [], np.random.default_rng(0), 0
    while count := len(killing):
        if (work := work + weights.nnz + count) > _MOST_ELIMINATION_WORK:
            raise OutOfReach("the chain has too many states for events that are so rare")
        # A node goes if it has fewer neighbours than each of them has. Chance breaks the ties.
        rows, columns = weights.tocoo().coords
        degree = np.bincount(np.r_[rows, columns], minlength=count) + random.random(count)
        kept = np.zeros(count, bool)
        kept[np.where(degree[rows] > degree[columns], rows, columns)] = True
        onward, staying = weights[~kept][:, kept], weights[kept]
        pivots = onward.sum(axis=1) + killing[~kept]
        inward = staying[:, ~kept]
        onward.data /= np.repeat(pivots, np.diff(onward.indptr))
        rounds.append((kept, pivots, inward, onward))
        weights = off_diagonal(staying[:, kept] + inward @ onward)
        killing = killing[kept] + inward @ (killing[~kept] / pivots)

    def substitute(source: Array) -> Array:
        parts = []
        for kept, pivots, inward, _ in rounds:
            parts.append(source[~kept] / pivots)
            source = source[kept] + inward @ parts[-1]
        u = source
        for (kept, _, _, onward), part in zip(reversed(rounds), reversed(parts), strict=True):
            whole = np.empty(len(kept))
            whole[kept], whole[~kept] = u, part + onward @ u
            u = whole
        return u

    return substitute


def off_diagonal(matrix: sparse.sparray) -> sparse.csr_array:
    """The matrix without its diagonal, and without entries that are 0."""
    entries = matrix.tocoo()
    kept = (entries.row != entries.col) & (entries.data != 0)
    return sparse.csr_array((entries.data[kept], (entries.row[kept], entries.col[kept])), shape=matrix.shape)
