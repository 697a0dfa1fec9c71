"""Moments in discrete time whose recurrence has coefficients that depend on the time, as those of an urn.

The recurrence is run forwards: in fractions if it is short and rational, and else in floating point. There
the rounding error is measured by a second run, whose coefficients are perturbed far more than by rounding.

If the coefficients are rational functions of the time, a mean nears its limit by powers of the time. That
limit is found by Richardson's and Aitken's methods, which fail where the powers are close to 0.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp
from mpmath import mp

from derive.errors import NotApplicable, OutOfReach, Undecided
from derive.models.terms import STOPPED, TIME
from derive.numerics.array_type import Array
from derive.numerics.extrapolation import extrapolate
from derive.solvers.declared.chain.time_dependence import eventually, payoffs_of
from derive.solvers.declared.closure import BackwardSystem, Matrix
from derive.solvers.declared.expressions import States
from derive.solvers.declared.rational_states import NotRational, RationalStates, exactly, fractions
from derive.solvers.route import Computed

_MOST_EXACT_WORK = 20_000  # steps times entries of the matrix
_MOST_STEPS = 2_000_000  # a few seconds
_ENTRIES_AT_ONCE = 1 << 20
_PERTURBATION = 1e-13  # a thousand times the rounding of one operation
_FAR_TIMES, _CORRECTIONS = [2 * 3**power for power in range(3, 12)], 3
_LATEST_CHANGE = 50  # the far times must lie beyond every zero and pole of a coefficient
_WORST = 1e-3  # the largest relative error with which a limit is still given
_UNSETTLED = "the mean is not seen to settle at long times"
_EPSILON = float(np.finfo(float).eps)


def solve_recurrence(system: BackwardSystem) -> tuple[Computed, ...]:
    """The means of a system with a step and no stop, whose base is the time."""
    if system.task.horizon == sp.oo:
        return _limits(system)
    if (steps := int(system.task.horizon)) > _MOST_STEPS:
        raise OutOfReach("the recurrence of the moments has too many steps")
    if steps * len(system.basis) ** 2 <= _MOST_EXACT_WORK:
        try:
            (exact,) = _means(system, [steps], exact=True)
            return tuple(map(exactly, exact))
        except NotRational:
            pass
    return _in_floats(system, [steps])[0]


def _limits(system: BackwardSystem) -> tuple[Computed, ...]:
    moment, later = eventually(system)
    coefficients = [*later.transitions[0].weights.values(), *payoffs_of(later)]
    if not sp.Tuple(*coefficients).has(TIME) or not all(c.is_rational_function(TIME) for c in coefficients):
        raise NotApplicable("")
    parts = (part for c in coefficients for part in sp.together(c).as_numer_denom())
    roots = [
        root for part in parts for root in np.roots(list(map(complex, sp.Poly(part, TIME).all_coeffs())))
    ]
    if max([moment, *map(abs, roots)]) > _LATEST_CHANGE:
        raise OutOfReach("the recurrence of the moments takes its final form too late for the solver")
    means = _in_floats(system, [time + later for time in _FAR_TIMES for later in (0, 1)])
    basis = [[mp.mpf(time) ** -order for time in _FAR_TIMES] for order in range(1, _CORRECTIONS + 1)]
    limits = []
    for sequence in zip(*means, strict=True):
        try:  # the odd times show a mean that alternates
            even, odd = (
                extrapolate(
                    [mp.mpf(m.value) for m in half], [mp.mpf(m.error) for m in half], basis, accelerate=True
                )
                for half in (sequence[::2], sequence[1::2])
            )
        except Undecided:
            raise Undecided(_UNSETTLED) from None
        error = float(max(even.error, odd.error) + abs(even.value - odd.value))
        if error > _WORST * max(abs(even.value), abs(sequence[0].value)):
            raise Undecided(_UNSETTLED)
        limits.append(Computed(float(even.value), error))
    return tuple(limits)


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
