"""One step of Radau IIA collocation, of order 9.

The method is L-stable, so a payoff with a jump or a δ costs it no accuracy once that has diffused. With a
constant matrix, the stages come apart into three factorisations (Hairer and Wanner, Solving Ordinary
Differential Equations II, section IV.8). scipy's Radau solver has order 5, and takes no algebraic rows.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy.sparse import csr_array

from derive.numerics.array_type import Array
from derive.solvers.declared.line.algebra import Factors, Meter, Operator

STAGES = 5
_COLLAPSE = 30  # if u falls by this factor in a step, as a δ does, the step's rounding is refined away


class Tableau(NamedTuple):
    """The `times` of the stages in a unit step, and the `inverse` of Butcher's matrix, diagonalised."""

    times: Array
    inverse: Array
    values: Array
    vectors: Array
    inverse_vectors: Array


@cache
def tableau() -> Tableau:
    """The coefficients of the method."""
    times = (np.sort(legendre.legroots([0] * (STAGES - 1) + [-1, 1]).real) + 1) / 2
    powers = polynomial.polyvander(times, STAGES)
    inverse = powers[:, :-1] @ np.linalg.inv(powers[:, 1:] / np.arange(1, STAGES + 1))
    values, vectors = np.linalg.eig(inverse)
    return Tableau(times, inverse, values, vectors, np.linalg.inv(vectors))


def _mixed(mixing: Array, stages: Array) -> Array:
    return (mixing @ stages.reshape(len(stages), -1)).reshape(len(mixing), *stages.shape[1:])


def _all_stages(operators: list[Operator], mixing: Array) -> csr_array:
    """The matrix of the coupled equations of the stages."""
    size, rows, columns, values = operators[0].dynamic.size, [], [], []
    for i, operator in enumerate(operators):
        matrix, dynamic = operator.matrix, np.flatnonzero(operator.dynamic)
        rows += [
            i * size + np.repeat(np.arange(size), np.diff(matrix.indptr)),
            np.tile(i * size + dynamic, STAGES),
        ]
        columns += [i * size + matrix.indices, np.add.outer(size * np.arange(STAGES), dynamic).ravel()]
        values += [-matrix.data, np.repeat(mixing[i], dynamic.size)]
    places = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.concatenate(values), places), (STAGES * size,) * 2)


class Step:
    """A `Move` with an operator for each stage. It solves for the changes of u, to keep rounding small."""

    def __init__(self, operators: list[Operator], length: float, same_matrix: bool, meter: Meter) -> None:
        self.operators, self.meter, self.rates = operators, meter, tableau().inverse / length
        self.dynamic = np.array([operator.dynamic for operator in operators])
        first, values = operators[0], tableau().values
        self.real = first.matrix.dtype.kind != "c" and first.source.dtype.kind != "c"
        self.together = None if same_matrix else Factors(_all_stages(operators, self.rates), meter)
        # Of a real system, the solution for a conjugate eigenvalue is the conjugate.
        self.kept = np.flatnonzero((values.imag >= 0) | (not self.real))
        self.counts = 1 + self.real * (values[self.kept].imag > 0)
        shifts = [(value if value.imag else value.real) / length for value in values[self.kept]]
        self.apart = (
            [Factors(shift * first.mass - first.matrix, meter) for shift in shifts] if same_matrix else []
        )

    def _joined(self, mixing: Array, parts: list[Array]) -> Array:
        total = _mixed(mixing[:, self.kept] * self.counts, np.array(parts))
        return total.real if self.real else total

    def _changes(self, residuals: Array) -> Array:
        """The changes of the stages that remove these residuals."""
        if self.together:
            return self.together.solve(np.concatenate(residuals)).reshape(residuals.shape)
        parts = zip(
            self.apart, _mixed(tableau().inverse_vectors[self.kept], residuals), self.counts, strict=True
        )
        solved = [f.solve(part.real if self.real and count == 1 else part) for f, part, count in parts]
        return self._joined(tableau().vectors, solved)

    def back(self, u: Array, forced: bool) -> tuple[Array, list[tuple[Operator, Array]]]:
        """See `Move`."""
        distinct = dict.fromkeys(self.operators)
        self.meter.spend((len(distinct) + 2) * self.operators[0].work(u.shape[1]))
        images = {operator: operator(u, forced=forced) for operator in distinct}
        stages = u + self._changes(np.array([images[operator] for operator in self.operators]))
        if (np.abs(u).max(axis=0) > _COLLAPSE * np.abs(stages[-1]).max(axis=0)).any():
            wanted = [
                operator(stage, forced=forced) for operator, stage in zip(self.operators, stages, strict=True)
            ]
            stages += self._changes(
                np.array(wanted) - self.dynamic[..., None] * _mixed(self.rates, stages - u)
            )
        return stages[-1], list(zip(self.operators, stages, strict=True))

    def forward(self, law: Array) -> tuple[Array, list[Array]]:
        """See `Move`."""
        if self.together:
            weights = self.together.adjoint(np.pad(law, ((STAGES - 1) * law.size, 0))).reshape(STAGES, -1)
        else:
            mixing = tableau().inverse_vectors.T * tableau().vectors[-1]
            weights = self._joined(mixing, [factors.adjoint(law) for factors in self.apart])
        return self.rates.sum(axis=1) @ (self.dynamic * weights), list(weights)
