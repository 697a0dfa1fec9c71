"""A system's jumps, stop and payoffs, applied to many states at once. A state is a row of an array."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import Undecided
from derive.models.terms import STOPPED, TIME, JumpDraw
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.lattice import denominator, off_lattice, snapped
from derive.solvers.declared.chain.outcomes import Outcomes, draw_plan, outcomes_of
from derive.solvers.declared.closure import BackwardSystem, Matrix
from derive.solvers.declared.rational_states import NotRational, fractions
from derive.solvers.declared.task import State
from derive.solvers.declared.variates import listed_outcomes

_NEGLIGIBLE = 1e-16  # the share of a mean that the tail of a draw may have
_JITTER = 2.0**-50  # four roundings


@dataclass(frozen=True)
class Moves:
    """One row for each state and outcome of a jump: where it leads, and the weights of the fibre on the way.

    `source` numbers the state. A row that is `cut` stands for the tail of a draw.
    """

    source: Array
    targets: Array
    chance: Array
    weights: Mapping[tuple[int, int], Array]
    cut: Array

    def taken(self, rows: Array) -> "Moves":
        """These rows."""
        weights = {place: column[rows] for place, column in self.weights.items()}
        return Moves(self.source[rows], self.targets[rows], self.chance[rows], weights, self.cut[rows])

    def undefined(self) -> Array:
        """Which rows hold something that is no number."""
        numbers = np.array([self.chance, *self.weights.values()])
        return np.isnan(self.targets).any(axis=1) | (np.isnan(numbers).any(axis=0) & ~self.cut)


class Rules:
    """The rules of a chain, in floats or in `exact` fractions.

    In continuous time the time is no part of a state, and is passed beside it. With `jitter`, values off the
    lattice are perturbed at each jump, which shows whether the model magnifies their rounding.
    """

    def __init__(self, system: BackwardSystem, *, exact: bool = False, jitter: bool = False) -> None:
        self.system, self.exact, self._jitter = system, exact, jitter
        task = self.task = system.task
        self.variables = [x for x in system.base if task.discrete or x != TIME]
        self.size = len(system.basis)
        self._jumps = [(t.jump.targets, t.weights) for t in system.transitions]
        self._start = task.start, {(0, n): entry for n, entry in system.first.items()}
        targets = [value for each, _ in (self._start, *self._jumps) for value in each.values()]
        for each, weights in (self._start, *self._jumps):
            draw_plan((*each.values(), *weights.values()))
        atoms = (listed_outcomes(draw) or [] for value in targets for draw in value.atoms(JumpDraw))
        self.points = denominator([*targets, *(value for listed in atoms for value, _ in listed)])

    def _outcomes(
        self, expressions: tuple[sp.Basic, ...], states: Array, known: Mapping[Any, Any]
    ) -> Outcomes:
        values = {name: np.full(len(states), value) for name, value in known.items()}
        values = {name: fractions(v) if self.exact else v + 0.0 for name, v in values.items()}
        values |= dict(zip(self.variables, states.T, strict=True))
        return outcomes_of(expressions, values, len(states), exact=self.exact)

    def evaluator(self, states: Array, time: float | Array = 0.0) -> Any:
        """A function that gives the value of an expression without draws at each state."""
        return self._outcomes((), states, {TIME: time}).evaluator()

    def activity(self, states: Array, time: float | Array = 0.0) -> tuple[Array, Array, list[Array]]:
        """Which states stop, which wait for the next step or event, and the rate of each jump from each.

        A jump that has no rate gets 1 where it can happen. The stop goes first, then the first `when`.
        """
        at = self.evaluator(states, time)
        stopped = np.array(at(self.task.until), bool)
        waiting, rates = ~stopped, {}
        for index, jump in enumerate(self.task.jumps):
            if jump.kind == "when":
                rates[index] = waiting & at(jump.trigger)
                waiting = waiting & ~rates[index]
        for index, jump in enumerate(self.task.jumps):
            if jump.kind != "when":
                rates[index] = np.where(waiting, at(jump.trigger), 0) if jump.kind == "rate" else waiting
        return stopped, waiting, [rates[index] for index in range(len(rates))]

    def start(self) -> Moves:
        """The first states, as moves from nowhere."""
        nowhere = np.zeros((1, len(self.variables)))
        moves = self._moves(*self._start, fractions(nowhere) if self.exact else nowhere)
        if not self.exact and (moves.undefined().any() or not np.isfinite(moves.targets).all()):
            raise Undecided("the start has no value for some outcome of its draws")
        return moves

    def jump(self, index: int, states: Array, time: float = 0.0) -> Moves:
        """The moves that this jump makes from each of the states."""
        return self._moves(*self._jumps[index], states, time)

    def _moves(self, targets: State, weights: Matrix, states: Array, time: float = 0.0) -> Moves:
        found = self._outcomes((*targets.values(), *weights.values()), states, {TIME: time})
        at, after = found.evaluator(), states[found.source]
        for column, x in enumerate(self.variables):
            if x in targets and self.exact:
                after[:, column] = at(targets[x])
            elif x in targets:
                with np.errstate(all="ignore"):
                    sizes = abs(after[:, column]) + sum(abs(at(t)) for t in sp.Add.make_args(targets[x]))
                    new = snapped(at(targets[x]), sizes, self.points)
                    after[:, column] = (
                        new * (1 + _JITTER * off_lattice(new, self.points)) if self._jitter else new
                    )
        cut = found.cut if self.exact else found.cut | np.isinf(after).any(axis=1)
        return Moves(found.source, after, found.chance, {p: at(w) for p, w in weights.items()}, cut)

    def mean(self, expr: sp.Expr, states: Array, stopped: Any = 0, time: float = 0.0) -> Array:
        """The mean of the expression over its draws at each state, or nan where the tail of one matters."""
        found = self._outcomes((expr,), states, {TIME: time, STOPPED: stopped})
        with np.errstate(all="ignore"):
            terms = found.chance * found.evaluator()(expr)
            means = np.zeros(len(states), terms.dtype)
            np.add.at(means, found.source, terms)
            if not found.cut.any():
                return means
            sizes, tails = (np.bincount(found.source, abs(terms) * w, len(states)) for w in (1, found.cut))
            return np.where(tails <= _NEGLIGIBLE * sizes, means, np.nan)

    def payoffs(self, states: Array, stopped: Any, time: float = 0.0) -> Array:
        """The payoffs, by function of the fibre, state and value."""
        at = self._outcomes((), states, {TIME: time, STOPPED: stopped}).evaluator()
        entries = {
            (n, j): self.mean(g, states, stopped, time) if draw_plan((g,)) else at(g)
            for j, payoff in enumerate(self.system.payoffs)
            for n, g in payoff.items()
        }
        kind = np.result_type(states, *{entry.dtype for entry in entries.values()})
        table = np.zeros((self.size, len(states), len(self.system.payoffs)), kind)
        for (n, j), entry in entries.items():
            table[n, :, j] = entry
        return table

    def fault(self, state: Array) -> Exception:
        """The error for a state that can be reached, and from which the model cannot go on."""
        if self.exact:
            return NotRational()
        where = ", ".join(f"{x} = {value:.12g}" for x, value in zip(self.variables, state, strict=True))
        cause = "a rate is negative, a draw has impossible arguments or a value is undefined"
        return Undecided(f"{cause} at {where}" if where else cause)


def paid(weights: Array, payoffs: Array) -> Array:
    """weights @ payoffs, in which a payoff need not be defined where it has no weight."""
    used = np.asarray(weights != 0, bool).reshape(-1, weights.shape[-1]).any(axis=0)
    if payoffs.dtype != object and not np.isfinite(payoffs[used]).all():
        raise Undecided("the value is undefined or too large at a state that can be reached")
    return weights[..., used] @ payoffs[used]
