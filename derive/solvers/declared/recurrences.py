"""Moments in discrete time whose recurrence has coefficients that depend on the time, as those of an urn.

The recurrence is run forwards: in fractions if it is short and rational, and else in floating point. There
the rounding error is measured by a second run, whose coefficients are perturbed far more than by rounding.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, OutOfReach, Undecided
from derive.models.terms import STOPPED, TIME
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import BackwardSystem, Matrix
from derive.solvers.declared.expressions import States
from derive.solvers.declared.rational_states import NotRational, RationalStates, exactly, fractions
from derive.solvers.route import Computed

_MOST_EXACT_WORK = 20_000  # steps times entries of the matrix
_MOST_STEPS = 2_000_000  # a few seconds
_ENTRIES_AT_ONCE = 1 << 20
_PERTURBATION = 1e-13  # a thousand times the rounding of one operation
_EPSILON = float(np.finfo(float).eps)


def solve_recurrence(system: BackwardSystem) -> tuple[Computed, ...]:
    """The means of a system with a step and no stop, whose base is the time."""
    if system.task.horizon == sp.oo:
        raise NotApplicable("the recurrence of the moments depends on the time, so its limit is not known")
    if (steps := int(system.task.horizon)) > _MOST_STEPS:
        raise OutOfReach("the recurrence of the moments has too many steps")
    if steps * len(system.basis) ** 2 <= _MOST_EXACT_WORK:
        try:
            (exact,) = _means(system, [steps], exact=True)
            return tuple(map(exactly, exact))
        except NotRational:
            pass
    return _in_floats(system, [steps])[0]


def _in_floats(system: BackwardSystem, times: list[int]) -> list[tuple[Computed, ...]]:
    """The means at each of the times, which increase."""
    with np.errstate(all="ignore"):
        means = np.real(list(_means(system, times)))
        perturbed = np.real(list(_means(system, times, noise=np.random.default_rng(0))))
        # A constant coefficient is rounded the same way at each step, so its errors add up.
        errors = abs(perturbed - means) + (_PERTURBATION + 2 * _EPSILON * np.c_[times]) * abs(means)
    if not np.isfinite(errors).all():
        raise Undecided("the recurrence of the moments overflows, or has a coefficient with no value")
    return [tuple(map(Computed, *rows)) for rows in zip(means.tolist(), errors.tolist(), strict=True)]


def _means(
    system: BackwardSystem, times: list[int], *, exact: bool = False, noise: np.random.Generator | None = None
) -> Iterator[Array]:
    size = len(system.basis)

    def matrices(entries: Matrix, shape: tuple[int, int], at: Array) -> Array:
        numbers: Any = fractions if exact else lambda values: np.asarray(values, float)
        states = (RationalStates if exact else States)({TIME: numbers(at), STOPPED: numbers(0)})
        values = {place: states(entry) for place, entry in entries.items()}
        stack = np.zeros((len(at), *shape), np.result_type(float, *{v.dtype for v in values.values()}))
        for (row, column), value in values.items():
            stack[:, row, column] = value
        return stack * (1 + _PERTURBATION * noise.standard_normal(stack.shape)) if noise else stack

    first = {(0, n): entry for n, entry in system.first.items()}
    payoffs = {(n, j): g for j, payoff in enumerate(system.payoffs) for n, g in payoff.items()}
    moments, now = matrices(first, (1, size), np.zeros(1))[0, 0], 0
    for time in times:
        while now < time:
            block = np.arange(now, min(time, now + 1 + _ENTRIES_AT_ONCE // size**2))
            for matrix in matrices(system.transitions[0].weights, (size, size), block):
                moments = moments @ matrix
            now += len(block)
        yield moments @ matrices(payoffs, (size, len(system.payoffs)), np.array([time]))[0]
