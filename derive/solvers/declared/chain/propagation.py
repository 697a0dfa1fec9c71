"""Moves rows of weights forwards in time, by dp/dt = p·A or by steps.

Uniformisation writes exp(At) as a Poisson mixture of the powers of 1 + A/Λ. It adds only terms of one sign,
so tiny chances keep their relative accuracy. It takes Λt products, or their logarithm if the matrix is small
enough to be squared. A large stiff chain, or one whose weights oscillate, is left to a Padé approximant,
and rates that depend on the time to scipy's integrators. Those two have absolute errors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import ceil, factorial, log2, sqrt
from typing import Any

import numpy as np
from mpmath import mp
from scipy import sparse
from scipy.integrate import DOP853, Radau
from scipy.sparse import linalg

from derive.errors import OutOfReach, OutOfWork
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.elimination import off_diagonal

_EPSILON = float(np.finfo(float).eps)
# Work is counted in products of two numbers, which take about a nanosecond each in a sparse matrix.
_MOST_WORK, _MOST_UNIFORMISED = 1.5e10, 1e9
_CALL, _DENSE_GAIN, _SLOPE_CALL, _SOLVE = 8000, 15, 150_000, 10
_MOST_DENSE = 1500
_DEVIATIONS, _MARGIN, _POISSON_TAIL = 36, 150, 1e-240  # a Poisson law has less than this beyond 36σ + 150
_PADE_DEGREE, _PADE_STEPS, _PADE_TOLERANCE = 6, 8, 1e-11
_STIFF = 3000  # the fastest rate times the span, beyond which an explicit method takes too many steps
_FLOOR = 1e-14  # the absolute error of weights that are computed with subtractions


@dataclass
class Propagator:
    """Keeps count of the work, and of the errors that a second run would not show.

    `relative` is that of each weight, and `absolute` is relative to their sum. A `coarse` run has looser
    tolerances, so that its distance from the fine one measures the error of that.
    """

    coarse: bool = False
    relative: float = 0.0
    absolute: float = 0.0
    work: float = 0.0

    def _spend(self, work: float) -> None:
        self.work += work
        if self.work > _MOST_WORK:
            raise OutOfWork("the chain makes too many moves before the horizon for the solver")

    def stepped(self, weights: Array, matrix: sparse.csr_array, steps: int) -> Array:
        """The rows after so many steps."""
        size, work = matrix.shape[0], steps * (matrix.nnz * len(weights) + _CALL)
        if steps and size <= _MOST_DENSE and (squaring := size**3 * log2(steps + 1) / _DENSE_GAIN) < work:
            self._spend(squaring)
            return weights @ self._power(
                matrix.toarray(), steps, _conserves(matrix - sparse.eye_array(size), 1)
            )
        self._spend(work)
        self.relative += 2 * _EPSILON * steps
        transposed, columns = matrix.T.tocsr(), weights.T
        for _ in range(steps):
            columns = transposed @ columns
        return columns.T

    def _power(self, matrix: Array, exponent: int, conserves: bool) -> Array:
        if not conserves:
            self.relative += 8 * _EPSILON * exponent
            return np.linalg.matrix_power(matrix, exponent)
        # Rounding would make the total weight drift, and each squaring would double that.
        self.relative += 100 * _EPSILON * exponent.bit_length()
        power = matrix
        for digit in f"{exponent:b}"[1:]:
            power = power @ power @ matrix if digit == "1" else power @ power
            power /= power.sum(axis=1, keepdims=True)
        return power

    def flowed(self, weights: Array, generator: sparse.csr_array, span: float, *, positive: bool) -> Array:
        """The rows after this time, under constant rates. `positive` says that uniformisation is stable."""
        size = generator.shape[0]
        if not (rate := float(abs(generator).sum(axis=1).max())) * span:
            return weights
        # The sum over a row has the rate of leaving twice. A fibre may make it larger, and so may growth.
        leaving = max(float(-generator.diagonal().real.min()), 1 / span)
        mean = leaving * span * (1 + max(0.0, rate / leaving - 2))
        work = min(_terms(mean), 1.1 * _terms(leaving * span)) * (
            (generator.nnz + size) * len(weights) + _CALL
        )
        halvings = max(0, ceil(log2(rate * span)))
        squaring = size**3 * halvings / _DENSE_GAIN + _terms(1) * ((generator.nnz + size) * size + _CALL)
        if size <= _MOST_DENSE and (squaring < work or not positive):
            self._spend(squaring)
            self.absolute += _POISSON_TAIL * 2**halvings if positive else _FLOOR
            part = span / 2**halvings
            matrix = _uniformised(np.eye(size), generator, part, leaving * part, 2)
            return weights @ self._power(
                matrix, 2**halvings, _conserves(generator, abs(generator.diagonal()))
            )
        self.relative += 4 * _EPSILON * leaving * span
        if positive and work < _MOST_UNIFORMISED:
            self._spend(work)
            self.absolute += _POISSON_TAIL
            return _uniformised(weights, generator, span, leaving * span, mean)
        return self._by_pade(weights, generator, span)

    def _by_pade(self, weights: Array, generator: sparse.csr_array, span: float) -> Array:
        steps, previous = _PADE_STEPS + 3 * self.coarse, None
        identity = sparse.eye_array(generator.shape[0])
        while True:
            factors = []
            for zero, pole in _pade_factors():
                solver = linalg.splu((identity - generator.T * (span / steps / pole)).tocsc())
                self._spend(
                    _SOLVE * solver.nnz * (steps * len(weights) + sqrt(solver.nnz / identity.nnz) * 4)
                )
                factors.append((pole / zero if zero else 0.0, solver))
            columns = weights.T.astype(complex)
            for _ in range(steps):
                for ratio, solver in factors:  # (1 - z/zero)/(1 - z/pole), with no product by the matrix
                    columns = ratio * columns + (1 - ratio) * solver.solve(columns)
            tolerance = (_PADE_TOLERANCE + self.relative) * abs(columns).sum()
            if previous is not None and abs(columns - previous).sum() <= tolerance:
                self.absolute += _FLOOR
                return columns.T if np.iscomplexobj(generator) or np.iscomplexobj(weights) else columns.T.real
            if not np.isfinite(columns).all():
                raise OutOfReach("the weights of the chain overflow")
            steps, previous = 2 * steps, columns

    def integrated(
        self,
        weights: Array,
        slopes: Callable[[float, Array], Array],
        jacobian: Callable[[float], sparse.sparray],
        start: float,
        end: float,
    ) -> Array:
        """The rows at the end, under rates that vary. `slopes` and `jacobian` act on columns."""
        samples = [jacobian(start + part * (end - start)) for part in (0.1, 0.5, 0.9)]
        stiff = max(abs(sample.diagonal()).max() for sample in samples) * (end - start) > _STIFF
        shape, is_complex = weights.T.shape, any(map(np.iscomplexobj, (weights, *samples)))
        cost = _SLOPE_CALL + 10 * samples[0].nnz * len(weights)

        def flat(time: float, columns: Array) -> Array:
            self._spend(cost)
            return slopes(time, columns.reshape(shape)).ravel()

        first = weights.T.astype(complex if is_complex else float).ravel()
        loosening = 100 if self.coarse else 1
        # The steps are kept short, and differ between the runs, so that no pulse is stepped over.
        options: dict[str, Any] = {
            "max_step": (end - start) / (17 if self.coarse else 29),
            "atol": _FLOOR / 10 * loosening,
        }
        if stiff and not is_complex:
            each = sparse.eye_array(len(weights))
            options |= {"rtol": 1e-10 * loosening, "jac": lambda t, _: sparse.kron(jacobian(t), each, "csc")}
            integrator, cost = Radau(flat, start, first, end, **options), 4 * cost
        else:
            integrator = DOP853(flat, start, first, end, rtol=1e-13 * loosening, **options)
        while integrator.status == "running":
            integrator.step()
        if integrator.status == "failed":
            raise OutOfReach(f"the equations cannot be integrated past the time {integrator.t:.6g}")
        self.absolute, self.relative = self.absolute + _FLOOR, self.relative + 1e-12
        return integrator.y.reshape(shape).T


def _conserves(generator: sparse.csr_array, sizes: Array | float) -> bool:
    """Whether this is the generator of a Markov chain, up to the rounding of rows of these sizes."""
    if np.iscomplexobj(generator) or (off_diagonal(generator).data < 0).any():
        return False
    return bool((abs(generator.sum(axis=1)) <= 8 * _EPSILON * sizes).all())


def _terms(mean: float) -> int:
    return ceil(mean + _DEVIATIONS * sqrt(mean) + _MARGIN)


def _uniformised(
    weights: Array, generator: sparse.csr_array, span: float, mean: float, reach: float
) -> Array:
    """The mixture with this `mean` number of steps, summed as far as a mean of `reach` would need."""
    mean = max(mean, 1.0)
    step = (sparse.eye_array(generator.shape[0]) + generator.T * (span / mean)).tocsr()
    mode, ratios = int(mean), mean / np.arange(1, _terms(max(mean, reach)))
    chances = np.r_[np.cumprod(1 / ratios[:mode][::-1])[::-1], 1, np.cumprod(ratios[mode:])]
    columns, total = weights.T, np.zeros(weights.T.shape, np.result_type(weights, step.dtype))
    for chance in np.trim_zeros(chances / chances.sum(), "b"):
        if chance:
            total += chance * columns
        columns = step @ columns
    return total.T


@cache
def _pade_factors() -> list[tuple[complex, complex]]:
    """Each pole of the approximant with a zero, or with 0 for none. It vanishes at -oo, so it damps."""
    n = _PADE_DEGREE

    def roots(degree: int, sign: int) -> list[complex]:
        terms = [
            sign**j * factorial(2 * n - 1 - j) * factorial(degree) // (factorial(j) * factorial(degree - j))
            for j in range(degree, -1, -1)
        ]
        with mp.workprec(100):
            return sorted(
                map(complex, mp.polyroots(terms, maxsteps=200, extraprec=100)), key=lambda z: z.imag
            )

    return list(zip([*roots(n - 1, 1), 0], roots(n, -1), strict=True))
