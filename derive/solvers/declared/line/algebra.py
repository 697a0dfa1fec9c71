"""The linear algebra of the discretised equations, with a count of the work that it takes."""

import warnings
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from derive.errors import OutOfWork, Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.line.mesh import Mask

CALL = 2e4  # the work of one call into scipy. A unit of work is about a nanosecond.
_DENSE, _SHORT_ROW = (
    0.08,
    40,
)  # a matrix with more entries, in share and in each row, is factored as a dense one
_CHUNK = 10**6  # the differences that are held at once
_PIVOT = 1e-4  # any larger diagonal entry is the pivot, which keeps the relative accuracy of tiny chances


@dataclass
class Meter:
    """Counts work, and raises OutOfWork past the `limit`."""

    limit: float
    spent: float = 0.0

    def spend(self, work: float) -> None:
        """Counts work that is about to be done, or has just been."""
        self.spent += work
        if self.spent > self.limit:
            raise OutOfWork("the equations need a finer grid, or more steps, than the solver can afford")


@dataclass(frozen=True, eq=False)
class Operator:
    """u → (motion + rest)·u + source. A `dynamic` row gives a rate of change, and any other must vanish.

    Each row of `motion` adds up to 0. Its entries are large, and their rounding would act as a small rate of
    killing, which a long passage time magnifies. So it is applied to differences of u. The rows at which the
    model is `undefined` hold u at 0.
    """

    motion: csr_array
    rest: csr_array
    source: Array
    dynamic: Mask
    undefined: Mask

    @cached_property
    def matrix(self) -> csr_array:
        """The linear part."""
        return self.motion + self.rest

    @cached_property
    def mass(self) -> csr_array:
        """The matrix that keeps the dynamic rows."""
        return diags_array(self.dynamic.astype(float), format="csr")

    @cached_property
    def _differences(self) -> tuple[Array, csr_array]:
        motion = self.motion
        rows = np.repeat(np.arange(motion.shape[0]), np.diff(motion.indptr))
        return rows, csr_array(
            (motion.data, np.arange(rows.size), motion.indptr), (motion.shape[0], rows.size)
        )

    def __call__(self, u: Array, *, forced: bool = True) -> Array:
        """The image of each column of u, with the source if it is `forced`."""
        rows, summing = self._differences
        image = summing @ (u.take(self.motion.indices, axis=0) - u.take(rows, axis=0)) + self.rest @ u
        return image + self.source if forced else image

    def of_many(self, states: Array) -> Array:
        """The images of states whose axes are the unknown, the application and the value."""
        parts = np.array_split(states, 1 + states[0].size * self.motion.nnz // _CHUNK, axis=1)
        images = [
            self(part.reshape(len(part), -1), forced=False).reshape(part.shape) for part in parts if part.size
        ]
        return np.concatenate(images, axis=1) + self.source[:, None]

    def work(self, columns: int) -> float:
        """The work of one call."""
        return 2 * CALL + columns * (6 * self.motion.nnz + self.rest.nnz)


class Factors:
    """The LU factors of a matrix, whose rows are first scaled to one size."""

    def __init__(self, matrix: Any, meter: Meter) -> None:
        matrix, self._meter = csr_array(matrix), meter
        size, self._dtype = matrix.shape[0], matrix.dtype
        singular = Undecided("the equations have no single solution, as when an event fires without end")
        if not (sums := abs(matrix).sum(axis=1)).all() or not np.isfinite(sums).all():
            raise singular
        self._scale = 1 / sums
        scaled = diags_array(self._scale) @ matrix
        if matrix.nnz > _DENSE * size**2 and matrix.nnz > _SHORT_ROW * size:
            meter.spend(size**3 / 30 + 10 * size**2)
            with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
                factors = lu_factor(scaled.toarray(), check_finite=False)
            if not factors[0].diagonal().all():
                raise singular
            self._solve: Any = partial(lu_solve, factors, check_finite=False)
            self._transposed: dict[str, Any] = {"trans": 1}
            self._entries = size**2 / 3
            return
        try:
            sparse = splu(scaled.tocsc(), "MMD_AT_PLUS_A", _PIVOT, options={"SymmetricMode": True})
        except RuntimeError:
            raise singular from None
        self._solve, self._entries, self._transposed = sparse.solve, sparse.nnz, {"trans": "T"}
        meter.spend(20 * CALL + sparse.nnz * (40 + sparse.nnz / size / 4))

    def _solved(self, right: Array, **options: Any) -> Array:
        self._meter.spend(CALL + 2 * self._entries * right.size / len(right))
        if np.iscomplexobj(right) and self._dtype.kind != "c":
            return self._solve(right.real, **options) + 1j * self._solve(right.imag, **options)
        return self._solve(right.astype(self._dtype), **options)

    def solve(self, right: Array) -> Array:
        """The solution for each column."""
        return self._solved(self._scale[:, None] * right)

    def adjoint(self, right: Array) -> Array:
        """The solution of the transposed system, for one vector."""
        return self._scale * self._solved(right, **self._transposed)
