"""The means of a finite chain as the time goes to infinity, with paths that stop or not.

The Laplace transform of a mean is first·(s - A)⁻¹·payoffs. Its coefficient of 1/s is the limit, averaged over
any period, and a coefficient of 1/s^(j+1) is a growth like timeʲ/j!. That Laurent series is found for one
block of the fibre after another. A node that stops is a closed class of its own, so passage problems,
stationary laws and the rates of counters are one computation.

One node of each closed class is pinned, which leaves a killed chain. The series means something only if that
chain is stable. The equations have a solution even if it is not, so stability is tested.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from scipy import sparse
from scipy.sparse import csgraph

from derive.errors import Divergent, OutOfReach, Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.elimination import KilledChain, factorised, off_diagonal
from derive.solvers.declared.chain.exploration import reachable
from derive.solvers.declared.chain.lattice import NOISE
from derive.solvers.declared.chain.operators import Operators

_MOST_DENSE = 1200  # unknowns whose eigenvalues are affordable
_STABLE = 1e-9  # the least decay rate that eigenvalues can show, relative to the fastest rate
_DISCOUNT = 1e-10  # relative to the fastest rate, in the search for a class's likeliest node
_SMOOTHING_STEPS = 200
# In the plane, the square of the widest level of a search is a few times the number of nodes.
_WIDE, _FEW_NODES = 20, 1500
_UNSTABLE = "the mean is infinite, or grows exponentially with the time"


def closed_classes(links: sparse.csr_array) -> Array:
    """For each node the number of its class if no link leaves that class, and else -1."""
    count, labels = csgraph.connected_components(abs(links), connection="strong")
    rows, columns = links.tocoo().coords
    is_open = np.bincount(labels[rows[labels[rows] != labels[columns]]], minlength=count) > 0
    return np.where(is_open[labels], -1, labels)


def is_wide(links: sparse.csr_array, sources: Array) -> bool:
    """Whether the graph has more than two dimensions, so that its LU factors would be nearly dense."""
    if links.shape[0] < _FEW_NODES:
        return False
    depths = csgraph.dijkstra(abs(links), indices=sources, unweighted=True, min_only=True)
    widest = np.bincount(depths[np.isfinite(depths)].astype(int)).max()
    return bool(widest**2 > _WIDE * links.shape[0])


@dataclass(frozen=True)
class LongRun:
    """`growth[j]` has each column's coefficient of timeʲ. `largest` has the greatest limit from any node.

    The last is by function of the fibre and by column.
    """

    growth: Array
    largest: Array


def long_run(
    operators: Operators,
    gains: sparse.csr_array,
    first: Array,
    payoffs: Array,
    noise: float = NOISE,
    totals: int = 0,
) -> LongRun:
    """The polynomials in the time that the means approach. A rate of killing below the `noise` is none.

    The last so many columns, the `totals`, are paid all along the path and not at its end.
    """
    nodes = operators.nodes
    gains = gains.copy()
    gains.eliminate_zeros()
    base = gains[:nodes, :nodes].real
    reached, paying = np.zeros((2, operators.size), bool)
    reached[reachable(gains, np.flatnonzero(first))] = True
    weighted = reached.copy()
    if operators.rules.task.until != sp.false:
        # A mean that is 0 all along, as by symmetry, does not exist at the stop if its equation is unstable.
        reached = operators.on_all(reached[:nodes])
    if not np.isfinite(payoffs[reached]).all():
        raise Undecided("the value is undefined or too large at a state that can be reached")
    payoffs = np.where(reached[:, None], payoffs, 0)
    paying[reachable(gains.T, np.flatnonzero(payoffs.any(axis=1)))] = True
    wide = is_wide(base, np.flatnonzero(first[:nodes]))
    blocks: list[tuple[Array, _Block]] = []
    for functions in operators.blocks:
        indices = (functions[:, None] * nodes + np.arange(nodes)).ravel()
        if (used := (reached & paying)[indices]).any():
            # The difference is taken entry by entry, so a weight of 1 leaves exactly no killing.
            lacking = sparse.block_diag([base] * len(functions), "csr") - (own := gains[indices][:, indices])
            killing = lacking.sum(axis=1)
            killing[abs(killing) <= noise * abs(own).sum(axis=1)] = 0
            own = off_diagonal(own)[used]
            weights, killing = own[:, used], killing[used] + own[:, ~used].sum(axis=1)
            same = (block for _, block in blocks if block.is_made_of(weights, killing))
            blocks.append((indices[used], next(same, None) or _Block(weights, killing, wide)))
    for indices, block in blocks:
        if not block.is_stable():
            parts = gains.data, first, payoffs
            if weighted[indices].all() and all(np.isrealobj(part) and (part >= 0).all() for part in parts):
                raise Divergent(_UNSTABLE, 1)
            raise Undecided(f"{_UNSTABLE}, unless its parts cancel")
    # Each block that goes on for ever in a closed class may add a power of the time.
    moving, depths = np.diff(gains.indptr) > 0, np.zeros(operators.size)
    for indices, block in blocks:
        depths[indices] = depths[gains[indices].indices].max(initial=0) + moving[indices[block.pins]].any()
    depth = int(depths.max())
    is_total = np.arange(payoffs.shape[1])[::-1] < totals
    # series[depth + 1 + j] is the coefficient of sʲ.
    series = np.zeros((2 * depth + 1, *payoffs.shape), np.result_type(gains.dtype, payoffs))
    for indices, block in blocks:
        sources = [gains[indices] @ term for term in series] + [np.zeros_like(series[0, indices])]
        sources[depth + 1] += payoffs[indices] * ~is_total
        sources[depth] += payoffs[indices] * is_total
        before = 0 * sources[0]
        for order in range(len(series) - int(depths[indices[0]])):  # later blocks need no more
            before = block.limit(sources[order + 1]) + block.deviation(sources[order] - before)
            series[order, indices] = before
    factorials = np.cumprod([1, *range(1, depth + 1)])
    growth = np.real(first @ series[depth::-1]) / factorials[:, None]
    return LongRun(growth, abs(series[depth]).reshape(operators.functions, nodes, -1).max(axis=1))


class _Block:
    """A chain with these `weights` and rates of `killing`, of any sign."""

    def __init__(self, weights: sparse.csr_array, killing: Array, wide: bool) -> None:
        self._wide, self._parts, labels = wide, (weights, killing), closed_classes(weights)
        odd = weights.tocoo().row[(weights.data.real < 0) | (weights.data.imag != 0)]
        labels[np.isin(labels, np.r_[labels[killing != 0], labels[odd]])] = -1
        self.pins = _likeliest(weights, labels, wide)
        self._free = np.ones(len(killing), bool)
        self._free[self.pins] = False
        rows = weights[self._free]
        self._to_pins, self._from_pins = rows[:, self.pins], weights[self.pins][:, self._free]
        self._weights, self._killing = rows[:, self._free], killing[self._free] + self._to_pins.sum(axis=1)
        self._recurrent = (labels >= 0)[self._free, None]
        self._chain = KilledChain(self._weights, self._killing, wide=wide)

    def is_made_of(self, weights: sparse.csr_array, killing: Array) -> bool:
        """Whether this is the same chain, as that of each power of the time is."""
        return np.array_equal(killing, self._parts[1]) and not (weights != self._parts[0]).nnz

    def is_stable(self) -> bool:
        """Whether every solution of the killed chain decays."""
        weights, killing = self._weights, self._killing
        if self._chain.is_positive and (killing >= 0).all():
            return True
        # With the moduli of the weights, a chain is stable just if its mean lifetimes are positive.
        moduli = abs(weights)
        bound = KilledChain(moduli, np.real(killing + (weights - moduli).sum(axis=1)), wide=self._wide)
        try:
            if (bound.solve(np.ones((len(killing), 1))) > 0).all():
                return True
        except OutOfReach:
            if self._chain.is_positive:
                raise Undecided("the mean is infinite, or too nearly so for the solver") from None
        if self._chain.is_positive or len(killing) > _MOST_DENSE:
            return False
        matrix = np.diag(weights.sum(axis=1) + killing) - weights.toarray()
        return bool(np.linalg.eigvals(matrix).real.min() > _STABLE * abs(matrix).max())

    @cached_property
    def _cycles(self) -> Array:
        """The mean time between visits to each pin, in units of the stay there."""
        return 1 + self._from_pins @ self._chain.solve(self._recurrent + 0.0)

    def limit(self, values: Array) -> Array:
        """The mean of each column at long times, from each node."""
        at_pins = values[self.pins]
        if self._from_pins.nnz:
            gathered = self._from_pins @ self._chain.solve(values[self._free] * self._recurrent)
            at_pins = (at_pins + gathered) / self._cycles
        limits = np.zeros_like(values)
        limits[self.pins], limits[self._free] = at_pins, self._chain.solve(self._to_pins @ at_pins)
        return limits

    def deviation(self, values: Array) -> Array:
        """The integral over all time of each column's mean less its limit, from each node."""
        integrals = np.zeros_like(values)
        if values.any():
            integrals[self._free] = self._chain.solve((values - self.limit(values))[self._free])
            integrals -= self.limit(integrals)
        return integrals


def _likeliest(weights: sparse.csr_array, labels: Array, wide: bool) -> Array:
    """A node of each class that is often visited. Times of return to a rare one might overflow."""
    members = np.flatnonzero(labels >= 0)
    inside = weights[members][:, members].real
    visits, leaving = np.ones(len(members)), inside.sum(axis=1)
    if inside.nnz and wide:
        for _ in range(_SMOOTHING_STEPS):
            visits = (visits + visits / np.where(leaving > 0, leaving, 1) @ inside) / 2
    elif inside.nnz:
        matrix = sparse.diags_array(leaving + _DISCOUNT * leaving.max()) - inside
        visits = factorised(matrix).solve(visits, "T")
    order = members[np.argsort(-visits, kind="stable")]
    return order[np.unique(labels[order], return_index=True)[1]]
