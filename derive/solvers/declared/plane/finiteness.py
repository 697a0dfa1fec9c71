"""Guards against means that are infinite while their equations have a finite solution.

The mean of exp(s·time) beyond its pole is the plainest case. Let A₀ be the equations with every gain taken
out, and A₀ + K those with each weight replaced by its size. The mean is the sum of the series in -A₀⁻¹K, and
so is finite if the spectral radius of that is below 1 (the Birman–Schwinger principle). This is sharp for
positive weights, and cautious for others.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from derive.errors import NotApplicable, Undecided
from derive.models.terms import STOPPED, Least, as_formula
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import BackwardSystem, Matrix, Transition
from derive.solvers.declared.expressions import Delta, draws_in, substituted
from derive.solvers.declared.plane.curves import at_points
from derive.solvers.declared.plane.elements import Space
from derive.solvers.declared.plane.equations import assembled
from derive.solvers.declared.plane.far_field import FarField
from derive.solvers.declared.plane.forms import split_deltas
from derive.solvers.declared.plane.resolvent import Resolvent, groups_of

# The distances from 1 at which a rough spectral radius, and then a fine one, decides. The last is above its
# error on a mesh that resolves the mean.
_MARGINS, _RESTARTS = (0.1, 1e-4), 15
_SLACK = 0.05  # in a measured power of growth


def _groups(system: BackwardSystem) -> list[list[int]]:
    matrices = system.coupling, *system.cross_drift.values(), *(t.weights for t in system.transitions)
    return groups_of(len(system.basis), (place for matrix in matrices for place in matrix))


def _termwise(entry: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The entry with a change made to the factor of each δ, and to the rest."""
    plain, deltas = split_deltas(entry)
    return change(plain) + sum(change(factor) * delta for delta, factor in deltas.items())


def _majorant(system: BackwardSystem, group: list[int], *, gains: bool) -> BackwardSystem:
    """The equations of one group, with sizes for weights. Without `gains`, no weight ever grows."""

    def bounded(matrix: Matrix, own: type[sp.Function], most: sp.Expr | None) -> Matrix:
        """The diagonal has its `own` function, and at `most` a value that is no gain."""
        found = {}
        for (k, n), entry in matrix.items():
            if k == n and k in group:
                entry = _termwise(entry, own)
                capped = entry if gains or most is None else _termwise(entry, lambda f: Least(f, most))
                found[group.index(k), group.index(n)] = capped
            elif gains and most is not None and {k, n} <= set(group):
                found[group.index(k), group.index(n)] = _termwise(entry, sp.Abs)
        return found

    return replace(
        system,
        basis=tuple(system.basis[k] for k in group),
        coupling=bounded(system.coupling, sp.re, sp.S.Zero),
        cross_drift={x: bounded(matrix, sp.re, None) for x, matrix in system.cross_drift.items()},
        transitions=tuple(
            Transition(t.jump, bounded(t.weights, sp.Abs, sp.S.One)) for t in system.transitions
        ),
        payoffs=({},),
        first={},
    )


def _gains(system: BackwardSystem, group: list[int]) -> list[sp.Expr]:
    """The terms of the rates at which the weights of a group grow. Each δ is a term of its own."""
    majorant, terms = _majorant(system, group, gains=True), []
    for entry in majorant.coupling.values():
        plain, deltas = split_deltas(entry)
        terms += [plain, *deltas.values()]
    for transition in majorant.transitions:
        for k in range(len(group)):
            weight = sp.Add(*(entry for (row, _), entry in transition.weights.items() if row == k))
            # A weight that is drawn may be above 1.
            terms.append(transition.jump.trigger * (sp.S.One if draws_in(weight) else weight - 1))
    return terms


def require_tame_growth(system: BackwardSystem, far: FarField) -> None:
    """Declines what grows so fast that states beyond any truncation may make a mean infinite."""
    task = system.task
    spreading = max(far.power(task.covariance(x, x)) for x in system.base) > _SLACK
    spreading |= max(far.power(x * task.drift.get(x, 0)) for x in system.base) > 2 + _SLACK
    for gain in (gain for group in _groups(system) for gain in _gains(system, group)):
        if far.power(gain) > _SLACK + (task.horizon != sp.oo and not spreading):
            raise NotApplicable(
                f"a weight grows at the unbounded rate {as_formula(gain)}, and may have no mean"
            )
    for entry in (*system.coupling.values(), *(e for payoff in system.payoffs for e in payoff.values())):
        plain = substituted(entry, {STOPPED: sp.S.One} | dict.fromkeys(entry.atoms(Delta), sp.S.One))
        # Of the functions that grow faster than any power, only the exponential is told apart.
        exponents = [sp.re(call.args[0]) for call in plain.atoms(sp.exp)]
        if far.power(sp.Abs(plain)) == np.inf and max(map(far.power, exponents), default=1) > _SLACK + (
            not spreading
        ):
            raise NotApplicable(f"{as_formula(entry)} grows too fast to tell whether its mean is finite")


def _sampled_gains(system: BackwardSystem, group: list[int], space: Space) -> Array:
    states = at_points(system.base, space.inside.points)
    return np.array([states(gain) for gain in (sp.S.Zero, *_gains(system, group))])


def require_forgetful(system: BackwardSystem, space: Space) -> None:
    """Raises Undecided if a long-time mean reads something that never decays, such as a counter."""
    for group in _groups(system):
        if group != [0] and not (_sampled_gains(system, group, space) < 0).any():
            name = system.basis[group[-1]]
            raise Undecided(f"nothing draws {name} back, so its mean may have no limit at long times")


def require_finite(system: BackwardSystem, space: Space) -> None:
    """Raises Undecided unless the basis functions have finite means at an infinite horizon."""
    for group in _groups(system):
        if (_sampled_gains(system, group, space) > 0).any() and not _converges(system, group, space):
            raise Undecided(f"the mean of {system.basis[group[-1]]} is infinite, or too near to being so")


def _converges(system: BackwardSystem, group: list[int], space: Space) -> bool:
    damped, full = (assembled(_majorant(system, group, gains=gains), space) for gains in (False, True))
    resolvent, size = Resolvent(damped), len(group) * space.size

    def product(v: Array) -> Array:
        u = v.reshape(len(group), -1, 1)
        return resolvent.solve(full.applied(u) - damped.applied(u)).ravel()

    operator = LinearOperator((size, size), product, dtype=float)
    for margin in _MARGINS:
        try:
            radius = abs(eigs(operator, 1, v0=np.ones(size), tol=margin / 10, maxiter=_RESTARTS)[0][0])
        except ArpackError:
            return False
        if abs(radius - 1) > margin:
            return bool(radius < 1)
    return False
