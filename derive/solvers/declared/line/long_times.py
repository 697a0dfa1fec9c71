"""The backward solution with no horizon: that at the stop, or the limit of long times.

With constant coefficients, the nodes fall into transient ones and closed classes, which the process never
leaves. On a closed class the limit is a constant λ, which solves Poisson's equation A·w = λ - payoff. On the
transient nodes it solves A·u = 0. Both are one sparse system. With periodic events, the solution is the
fixed point of the map over one period, which GMRES finds.

Such equations have a finite solution even where the mean is infinite, as that of exp(s·time) is for a large
s. So `require_decay` looks at the eigenvalues of whatever could grow.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy.sparse import block_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, gmres

from derive.errors import OutOfWork, Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import Delta, States
from derive.solvers.declared.line.algebra import Factors, Meter, Operator
from derive.solvers.declared.line.assembly import Assembly, Far
from derive.solvers.declared.line.evolution import Term, carried_back, carried_forward, moves_until, traced
from derive.solvers.declared.line.mesh import Mask
from derive.solvers.declared.periods import common_period

_NEUTRAL = 1e-11  # a row whose sum is below this share of its entries neither gains nor loses
_REFINEMENTS = 3  # of a solution, against the rounding in the factors
_SIGNIFICANT = 1e-9  # a smaller weight is taken for an error of discretisation
_MOST_MISSING = 0.02  # a larger share of a constant that is lost to rounding cannot be refined away
_MOST_FOR_EIGENVALUES = 1600  # unknowns; about two seconds
_KRYLOV_SIZE, _KRYLOV_TOLERANCE = 250, 1e-12
_TIE = 1e-300  # keeps the nodes of a class that has no weight ahead of all others
_SHIFT = 1e-3
GROWS = "the mean is infinite, or has no limit at long times"


class NoLimit(Undecided):
    """The mean grows without end, or has no limit."""

    stop = "divergent"


class Limit(NamedTuple):
    """The solution `u`, and the `terms` of the equations that were solved. For the rest, see `Solution`."""

    u: Array
    terms: list[Term]
    kept: float
    conserved: bool = True


def _classes(operator: Operator, components: int, rates: Array) -> tuple[Array, Mask]:
    """A label for each closed class and component, by unknown, with -1 on transient nodes.

    The second result says which are neutral: their own equations leave a constant as it is.
    """
    links = operator.matrix.tocoo()
    row, column, size = links.row // components, links.col // components, links.shape[0] // components
    graph = csr_array((np.ones(row.size), (row, column)), (size, size))
    count, labels = connected_components(graph, connection="strong")
    closed = np.bincount(labels, operator.dynamic.reshape(size, -1).any(axis=1), count) > 0
    closed[labels[row[labels[row] != labels[column]]]] = False
    labels = np.repeat(labels, components)
    labels = np.where(closed[labels], labels * components + np.arange(labels.size) % components, -1)
    rest = operator.rest.tocoo()
    own = rest.data * (rest.row % components == rest.col % components)
    gain, scale = (csr_array((part, rest.coords), rest.shape).sum(axis=1) for part in (own, abs(own)))
    changing = np.abs(gain) > _NEUTRAL * (scale + rates)
    return labels, (labels >= 0) & ~np.isin(labels, labels[changing])


class _Bordered:
    """The steady equations, with one more unknown λ for each neutral component of each closed class."""

    def __init__(self, assembly: Assembly, time: float, law: Array) -> None:
        self.operator = operator = assembly.generator(time)
        self.law, self.components = law, assembly.equations.components
        labels, self.neutral = _classes(operator, self.components, assembly.unknowns(assembly.rates))
        self.closed, members = labels >= 0, np.flatnonzero(self.neutral)
        group = np.unique(labels[members], return_inverse=True)[1]
        size, count = labels.size, group.max(initial=-1) + 1
        self.spread = spread = csr_array((np.ones(members.size), (members, group)), (size, count))
        # w is fixed by its value at one node of each class. Far from the start it may be huge.
        x = assembly.unknowns(assembly.grid.variables(time)[assembly.equations.x])
        nearest = np.argsort(np.abs(x[members] - x[np.argmax(np.abs(law))]), kind="stable")
        self.anchors = members[nearest[np.unique(group[nearest], return_index=True)[1]]]
        matrix = operator.matrix
        if self.closed.any():
            inside, outside = (diags_array(mask.astype(float)) for mask in (self.closed, ~self.closed))
            pins = csr_array((np.ones(count), (np.arange(count), self.anchors)), (count, size))
            border = outside @ matrix @ spread - operator.mass @ spread
            matrix = block_array([[inside @ matrix + outside @ matrix @ outside, border], [pins, None]])
        self.factors = Factors(matrix, assembly.meter)
        reading = np.concatenate([law * ~self.closed, law @ spread])
        weight = -self.factors.adjoint(reading)
        self.weight = (weight - self.factors.adjoint(reading + weight @ matrix))[:size]

    def solved(self, source: Array) -> tuple[Array, Array]:
        """The limit u, and the w of Poisson's equation with this source on the closed classes."""
        operator, closed, size = self.operator, self.closed[:, None], self.closed.size
        solution = np.zeros((size + self.anchors.size, source.shape[1]))
        for _ in range(_REFINEMENTS + 1):
            w, constants = solution[:size], self.spread @ solution[size:]
            residual = operator(u := np.where(closed, constants, w))
            if closed.any():
                residual = np.where(closed, operator(w) - operator.mass @ constants + source, residual)
            solution = solution - self.factors.solve(np.concatenate([residual, w[self.anchors]]))
        return u, w

    def feeding(self, u: Array) -> Array:
        """The rate at which the constants of the closed classes make other components grow."""
        return self.closed[:, None] * (self.operator.rest @ u)

    def grows(self, u: Array, scale: Array) -> bool:
        """Whether that rate matters, beside the one that constants of this size could cause."""
        weight = np.abs(self.weight * self.closed)
        possible = (weight @ abs(self.operator.rest)).sum() * scale
        return bool((weight @ np.abs(self.feeding(u)) > _SIGNIFICANT * possible).any())

    @property
    def kept(self) -> float:
        """The weight that ends in closed classes, and does not decay there."""
        entering = np.where(self.neutral, 0, self.weight) @ self.operator.matrix + self.law
        return float(np.abs(entering @ self.spread).sum())

    def conserves(self, meter: Meter) -> bool:
        """Whether the equations, with u fixed at the likeliest node of each class, give back a constant.

        Rounding acts as a small rate of killing. In a well that is left more rarely still it decides the
        solution, and every mesh would agree on a law that leaves out that well, or stays in it.
        """
        unknowns = np.arange(self.closed.size)
        likeliest = abs(diags_array(self.weight * self.operator.dynamic) @ self.spread + _TIE * self.spread)
        anchors = likeliest.argmax(axis=0) if self.anchors.size else []
        own, fixed = (
            unknowns[:, None] % self.components == np.arange(self.components),
            np.isin(unknowns, anchors),
        )
        matrix = diags_array(1.0 - fixed) @ self.operator.matrix + diags_array(1.0 * fixed)
        image = np.where(fixed[:, None], own, self.operator(own.astype(float), forced=False))
        return bool(np.abs(Factors(matrix, meter).solve(image)[own] - 1).max() <= _MOST_MISSING)


def steady(assembly: Assembly, time: float, law: Array, *, rate: bool, checked: bool) -> Limit:
    """The solution under the coefficients of this time, if they hold for ever. `law` is that of the state.

    If the `rate` is wanted, it is the limit of the solution over the time. If it is `checked`, the
    effect of rounding is looked at.
    """
    system, payoffs = _Bordered(assembly, time, law), assembly.payoffs(time, stopped=False)
    operator, closed, weight = system.operator, system.closed, system.weight
    source = payoffs.source * (closed & operator.dynamic)[:, None]
    u, w = system.solved(source)
    scale = np.abs(u[closed]).max(axis=0, initial=0)
    if rate:  # the part that grows in proportion to the time obeys the same equations, with another source
        u, w = system.solved(source := system.feeding(u))
    if system.grows(u, scale):
        raise NoLimit(GROWS)
    terms = [Term.once(operator, u, weight * ~closed), Term.once(operator, w, weight * closed)]
    terms.append(Term.once(replace(payoffs, source=source), u, weight * closed * (operator.dynamic | rate)))
    return Limit(u, terms, system.kept, not checked or system.conserves(assembly.meter))


def require_decay(assembly: Assembly, time: float) -> None:
    """Raises NoLimit unless each group of components that feed one another decays, or is plainly bounded."""
    equations, operator = assembly.equations, assembly.generator(time)
    size, links = equations.components, operator.matrix.tocoo()
    graph = csr_array((np.ones(links.nnz), (links.row % size, links.col % size)), (size, size))
    groups = connected_components(graph, connection="strong")[1]
    for group in np.unique(groups):
        if (members := np.flatnonzero(groups == group)).size == 1 and _bounded(assembly, members[0], time):
            continue
        chosen = np.flatnonzero(assembly.reached & np.isin(np.arange(links.shape[0]) % size, members))
        if (dynamic := np.flatnonzero(operator.dynamic[chosen])).size > _MOST_FOR_EIGENVALUES:
            raise OutOfWork("the equations are too many to show that the mean is finite")
        if not dynamic.size:
            continue
        # The slowest modes have the largest eigenvalues of the inverse, which are also the most accurate.
        factors = Factors(-operator.matrix[chosen][:, chosen], assembly.meter)
        times = np.linalg.eigvals(factors.solve(np.eye(chosen.size)[:, dynamic])[dynamic])
        times = times[np.abs(times) > _SIGNIFICANT * np.abs(times).max()]
        if (np.abs(1 - 1 / times) > 1 if equations.task.discrete else times.real < 0).any():
            raise NoLimit(GROWS)


def _bounded(assembly: Assembly, k: int, time: float) -> bool:
    """Whether no jump and no rate can make this component grow by itself."""
    equations = assembly.equations
    weights = (branch.weights.get((k, k), sp.S.Zero) for branch in equations.branches)
    if not all(weight.is_number and abs(weight) <= 1 for weight in weights):
        return False
    rate = equations.coupling.get((k, k), sp.S.Zero).replace(Delta, lambda _: sp.S.One)
    counts = assembly.generator(time).dynamic[k :: equations.components]
    return not (np.real(States(assembly.grid.variables(time))(rate))[counts] > 0).any()


def periodic(assembly: Assembly, steps: int, *, checked: bool) -> Limit:
    """The solution at the start of a period. If it is `checked`, the map must be shown to contract."""
    periods, reading = [event.trigger for event in assembly.equations.of_kind("every")], assembly.reading
    period = float(common_period(periods))
    size, stationary = reading.size, assembly.far is Far.REFLECT
    payoffs = assembly.payoffs(0.0, stopped=False)
    moves = moves_until(assembly, period, np.zeros(0), steps, payoffs.source / period if stationary else None)
    # The map leaves a constant as it is. Deflating that one turns Poisson's equation into a regular system.
    first = np.arange(size) % assembly.equations.components == 0
    constant = (first & assembly.reached) * float(stationary and assembly.equations.constant)
    forcing = carried_back(moves, np.zeros(payoffs.source.shape))
    dtype = np.result_type(forcing, reading)

    def mapped(u: Array) -> Array:
        return carried_back(moves, u.reshape(-1, 1), forced=False)[:, 0] - constant * (reading @ u)

    def mapped_law(law: Array) -> Array:
        return carried_forward(moves, law) - reading * (constant @ law)

    def fixed_point(linear: Any, right: Array) -> Array:
        system = LinearOperator((size, size), lambda v: v - linear(v), dtype=dtype)
        found = gmres(system, right, rtol=_KRYLOV_TOLERANCE, restart=_KRYLOV_SIZE, maxiter=1)[0]
        if not np.linalg.norm(system @ found - right) <= _SIGNIFICANT * np.linalg.norm(right):
            raise Undecided("the map over one period has no fixed point that the solver can find")
        return found

    if checked:
        try:  # the shift keeps the Krylov space from collapsing, since a reset makes the map singular
            shifted = LinearOperator((size, size), lambda v: mapped(v) + _SHIFT * v, dtype=dtype)
            largest = eigs(shifted, 1, v0=np.cos(np.arange(size)) + 2, tol=1e-10, maxiter=30)[0] - _SHIFT
        except ArpackError:
            raise Undecided("the map over one period could not be shown to contract") from None
        if abs(largest[0]) > 1 - _SIGNIFICANT:
            raise NoLimit(f"{GROWS}, or some paths never stop")
    w = np.column_stack([fixed_point(mapped, column) for column in forcing.T])
    terms = traced(moves, w, fixed_point(mapped_law, reading))[1]
    if not stationary:
        return Limit(w, terms, 0.0)
    return Limit(np.outer(constant, reading @ w), terms, 1.0)
