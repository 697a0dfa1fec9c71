"""The sparse matrices of a chain on the nodes of a graph.

With N nodes, the function k of the fibre at node i has the index k·N + i. A row vector of weights moves
forwards by these matrices, and a column of payoffs backwards. A node that stops or lies on the frontier has
no entries. The events that a jump sets off at once, by `when`, are part of its matrix.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy import sparse
from scipy.sparse import csgraph

from derive.errors import Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.exploration import LOST, Graph
from derive.solvers.declared.chain.moves import Moves

PERTURBATION = 1e-12  # of every coefficient in a second run: some thousand times its rounding
_MOST_SQUARINGS = 14  # a chain of 2¹⁴ events at one instant counts as endless, as in a simulation
_NEGLIGIBLE = 1e-40
ENDLESS = "an event fires without end at one instant; a 'when' must be made false by its 'do'"


@dataclass(frozen=True)
class Regime:
    """What holds at one time: which nodes are `stopped`, which are `live`, and the `rates` of the jumps.

    `settle` takes each node to where the `when` events leave it, and is None if none is due.
    """

    stopped: Array
    live: Array
    rates: list[Array]
    settle: sparse.csr_array | None

    def settled(self, weights: Any) -> Any:
        """Rows of weights, or the rows of a matrix, after those events."""
        return weights if self.settle is None else weights @ self.settle


class Operators:
    """The matrices of a graph. If they are `perturbed`, each coefficient has a small random error."""

    def __init__(self, graph: Graph, *, perturbed: bool = False) -> None:
        self.graph, self.rules, self.perturbed = graph, graph.rules, perturbed
        self.nodes, self.functions = graph.count, graph.rules.size
        self.size = self.nodes * self.functions
        self._random = np.random.default_rng(0)
        self.unknown = (graph.rounds == 0) | graph.faulty  # the nodes from which nothing is known
        self.jumps = [self._matrix(graph.all_moves(index)) for index in range(len(graph.moves))]
        self.first = self._matrix(graph.start)[[0]].toarray()[0]

    def _noisy(self, values: Array) -> Array:
        if not self.perturbed:
            return values
        return values * (1 + PERTURBATION * self._random.standard_normal(np.shape(values)))

    def _matrix(self, moves: Moves | None) -> sparse.csr_array:
        if moves is None:
            return sparse.csr_array((self.size, self.size))
        chance, parts = self._noisy(moves.chance), []
        if self.perturbed and self.rules.task.discrete:  # over many steps, weight that is not kept adds up
            chance = chance / np.bincount(moves.source, chance)[moves.source]
        for (k, n), weight in moves.weights.items():
            weight = np.where(weight == (k == n), weight, self._noisy(weight))
            entries = chance * np.where(moves.cut & np.isnan(weight), 0, weight)
            used = entries != 0
            rows, columns = k * self.nodes + moves.source[used], n * self.nodes + moves.targets[used]
            parts.append((entries[used], rows, columns))
        data, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        if not np.isfinite(data).all():
            raise Undecided("a weight of the chain is too large for floating point")
        return sparse.csr_array((data, (rows, columns)), shape=(self.size, self.size))

    @cached_property
    def blocks(self) -> list[Array]:
        """The sets of functions that feed each other, each set after all those that it reads."""
        system = self.rules.system
        links = np.eye(self.functions)
        for k, n in set(system.coupling).union(*(t.weights for t in system.transitions)):
            links[k, n] = 1
        _, labels = csgraph.connected_components(links, connection="strong")
        reads = np.isfinite(csgraph.shortest_path(links)).sum(axis=1)
        return sorted((np.flatnonzero(labels == b) for b in set(labels)), key=lambda block: reads[block[0]])

    def on_all(self, values: Array) -> Array:
        """Values for the nodes, repeated for each function."""
        return np.tile(values, self.functions)

    def scaling(self, values: Array) -> sparse.dia_array:
        """The matrix that multiplies each node by its value."""
        return sparse.diags_array(self.on_all(values) + 0.0)

    def regime(self, time: float = 0.0) -> Regime:
        """The stop, the rates and the `when` events at this time."""
        stopped, waiting, rates = self.rules.activity(self.graph.states, time)
        stopped &= ~self.unknown
        rates = [np.where(self.unknown, 0.0, rate) for rate in rates]
        due = ~(stopped | waiting | self.unknown)
        settle = None
        if due.any():
            settle = self.scaling(~due).tocsr()
            for jump, rate, matrix in zip(self.rules.task.jumps, rates, self.jumps, strict=True):
                settle += self.scaling(rate * (jump.kind == "when")) @ matrix
            for _ in range(_MOST_SQUARINGS):
                if not abs(settle @ self.scaling(due)).sum() > _NEGLIGIBLE:
                    break
                settle = settle @ settle
            else:
                raise Undecided(ENDLESS)
            settle = settle @ self.scaling(~due)
        return Regime(stopped, waiting & ~self.unknown, rates, settle)

    def checked(self, index: int, rate: Array) -> Array:
        """The rate of a jump at each node. Raises Undecided if the graph does not provide for it."""
        if (wrong := ~((rate >= 0) & (rate < np.inf))).any():
            raise self.rules.fault(self.graph.states[wrong][0])
        if rate[self._idle[index]].any():
            raise Undecided("a jump happens only in a span of time that is too short for the solver to find")
        return rate

    @cached_property
    def _idle(self) -> list[Array]:
        return [np.diff(matrix.indptr[: self.nodes + 1]) == 0 for matrix in self.jumps]

    def placed(self, place: tuple[int, int], values: Array) -> sparse.coo_array:
        """The matrix that has these values between two functions of the fibre, each at its own node."""
        if not np.isfinite(values).all():
            raise self.rules.fault(self.graph.states[~np.isfinite(values)][0])
        used = np.flatnonzero(values)
        places = (place[0] * self.nodes + used, place[1] * self.nodes + used)
        return sparse.coo_array((self._noisy(values[used]), places), shape=(self.size, self.size))

    def gains(self, regime: Regime, time: float = 0.0, without: sp.Symbol | None = None) -> sparse.csr_array:
        """The matrix of a step, or the generator with no term for leaving a node.

        Rates and couplings that read the symbol `without` are left out.
        """
        total = sparse.csr_array((self.size, self.size))
        for index, jump in enumerate(self.rules.task.jumps):
            if jump.kind in ("step", "rate") and without not in jump.trigger.free_symbols:
                total += self.scaling(self.checked(index, regime.rates[index])) @ self.jumps[index]
        total = regime.settled(total)
        at = self.rules.evaluator(self.graph.states, time)
        for place, entry in self.rules.system.coupling.items():
            if without not in entry.free_symbols:
                total += self.placed(place, np.where(regime.live, at(entry), 0))
        return total.tocsr()

    def generator(self, gains: sparse.csr_array) -> sparse.csr_array:
        """The gains less the rate of leaving, which is their sum over the function 1."""
        leaving = gains[: self.nodes, : self.nodes].sum(axis=1).real
        return (gains - self.scaling(leaving)).tocsr()

    def payoffs(self, stopped: Array | bool, time: float = 0.0) -> Array:
        """A column of payoffs for each value."""
        table = self.rules.payoffs(self.graph.states, stopped, time)
        table[:, LOST] = 0
        with np.errstate(all="ignore"):
            return self._noisy(table.reshape(self.size, -1))

    def is_positive(self, matrix: sparse.sparray) -> bool:
        """Whether nothing can cancel in the matrix's feedback: off the diagonal, its blocks have one sign."""
        labels = np.zeros(self.functions + 1, int) - 1
        for label, block in enumerate(self.blocks):
            labels[block] = label
        entries = matrix.tocoo()
        rows, columns = (labels[np.minimum(i // self.nodes, self.functions)] for i in entries.coords)
        inside = (rows == columns) & (entries.row != entries.col)
        return not np.iscomplexobj(entries.data) and bool((entries.data[inside] >= 0).all())
