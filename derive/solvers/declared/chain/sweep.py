"""Follows a chain in discrete time step by step, as a list of states with their weights.

That needs no matrix, so the steps may depend on the time in any way, and the numbers may be fractions. States
of negligible weight are dropped. The effect of that, and of rounding, is measured by a second run, which
drops far more and perturbs the chances.
"""

from typing import Any

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, OutOfReach, OutOfWork, Undecided
from derive.models.terms import TIME
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.lattice import keys_of, off_lattice
from derive.solvers.declared.chain.moves import Moves, Rules, paid
from derive.solvers.declared.chain.operators import ENDLESS, PERTURBATION
from derive.solvers.declared.rational_states import NotRational

_NEGLIGIBLE, _COARSELY_NEGLIGIBLE = 1e-45, 1e-35  # relative to the weight that is left
# Work is counted in moves. One costs a third of a microsecond in floats, and 30 times that in fractions.
_MOST_MOVES, _STEP_COST, _MOST_EXACT_MOVES, _EXACT_STEP_COST = 20_000_000, 1000, 15_000, 30
_MOST_BITS = 20_000  # a map that is not linear doubles the length of a fraction at each step
_LONGEST_CHAIN = 1000  # events at one instant
_MOST_IRREGULAR = 100_000
_ALL_STOPPED = 1e-17


class Sweep:
    """The `states` that have not stopped, a row of `weights` for each, and what the others have `gathered`.

    `dropped` is the likely effect on each mean of the weight that was left out.
    """

    def __init__(self, rules: Rules, *, perturbed: bool = False) -> None:
        self.rules, self._perturbed, self._random = rules, perturbed, np.random.default_rng(0)
        self.steps = self._work = 0
        self.gathered: Any = np.zeros(len(rules.system.payoffs), object if rules.exact else float)
        self._lost, self._largest = np.zeros(rules.size), np.zeros((rules.size, len(self.gathered)))
        self.states, self.weights = self._moved(rules.start(), np.ones((1, 1), int))
        self._settle()

    @property
    def dropped(self) -> Array:
        """See the class."""
        return self._lost @ self._largest + self._lost[0] * np.maximum(abs(self.gathered), 1)

    def _moved(self, moves: Moves, weights: Array) -> tuple[Array, Array]:
        """The states and weights after these moves, from states with these weights."""
        rules, chance = self.rules, moves.chance
        self._work += len(chance) + (_EXACT_STEP_COST if rules.exact else _STEP_COST)
        if self._work > (_MOST_EXACT_MOVES if rules.exact else _MOST_MOVES):
            raise NotRational if rules.exact else OutOfWork("the chain makes too many moves for the solver")
        if self._perturbed:
            chance = chance * (1 + PERTURBATION * self._random.standard_normal(len(chance)))
        kind = np.result_type(chance, weights, *{w.dtype for w in moves.weights.values()})
        before, after = weights[moves.source] * chance[:, None], np.zeros((len(chance), rules.size), kind)
        for (k, n), weight in moves.weights.items():
            after[:, n] += before[:, k] * weight
        if not moves.cut.any():
            return moves.targets, after
        self._lost += np.nansum(abs(after[moves.cut]), axis=0)
        return moves.targets[~moves.cut], after[~moves.cut]

    def _jumped(self, index: int, rows: Any) -> tuple[Array, Array]:
        moves = self.rules.jump(index, states := self.states[rows])
        if not self.rules.exact and (undefined := moves.undefined()).any():
            raise self.rules.fault(states[moves.source[undefined][0]])
        return self._moved(moves, self.weights[rows])

    def _merge(self) -> None:
        """Adds up the weights of equal states, and drops those that are negligible."""
        if self.rules.exact:
            numbers: dict[tuple[Any, ...], int] = {}
            keys = np.array([numbers.setdefault(tuple(row), len(numbers)) for row in self.states], int)
        else:
            keys = keys_of(self.states, self.rules.points)
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.r_[True, keys[order][1:] != keys[order][:-1]])
        self.states, self.weights = self.states[order[firsts]], np.add.reduceat(self.weights[order], firsts)
        if self.rules.exact:
            numbers_held = (*self.states.ravel(), *self.weights[0])
            if max((abs(x.numerator) + x.denominator).bit_length() for x in numbers_held) > _MOST_BITS:
                raise NotRational
            return
        sizes, share = abs(self.weights), _COARSELY_NEGLIGIBLE if self._perturbed else _NEGLIGIBLE
        if not np.isfinite(sizes).all():
            raise OutOfReach("the weights of the chain overflow")
        kept = (sizes > share * sizes.sum(axis=0)).any(axis=1)
        self._lost += sizes[~kept].sum(axis=0)
        self.states, self.weights = self.states[kept], self.weights[kept]
        if (
            len(self.states) > _MOST_IRREGULAR
            and off_lattice(self.states, self.rules.points).mean(0).max() > 0.5
        ):
            raise NotApplicable("the states lie on no lattice, and multiply without end")

    def _paid(self, rows: Any, stopped: int) -> Array:
        payoffs = self.rules.payoffs(self.states[rows], stopped)
        if not self.rules.exact:
            self._largest = np.fmax(self._largest, abs(payoffs).max(axis=1, initial=0))
        means = paid(self.weights[rows].T.ravel(), payoffs.reshape(-1, payoffs.shape[-1]))
        return means if self.rules.exact else np.real(means)

    def _settle(self) -> None:
        """Pays the states that stop, and fires the events that are due."""
        for _ in range(_LONGEST_CHAIN):
            if not len(self.states):
                return
            self._merge()
            stopped, waiting, rates = self.rules.activity(self.states)
            if stopped.any():
                self.gathered = self.gathered + self._paid(stopped, 1)
            jumps = enumerate(self.rules.task.jumps)
            fired = [self._jumped(i, rates[i]) for i, jump in jumps if jump.kind == "when" and rates[i].any()]
            parts = zip((self.states[waiting], self.weights[waiting]), *fired, strict=True)
            self.states, self.weights = map(np.concatenate, parts)
            if not fired:
                return
            if not self.rules.exact and sum(abs(w[:, 0]).sum() for _, w in fired) < _NEGLIGIBLE:
                count = np.count_nonzero(waiting)
                self._lost += abs(self.weights[count:]).sum(axis=0)
                self.states, self.weights = self.states[:count], self.weights[:count]
                return
        raise NotRational if self.rules.exact else Undecided(ENDLESS)

    def advance(self, steps: int) -> "Sweep":
        """Goes on until so many steps have been made in all."""
        with np.errstate(all="ignore"):
            while self.steps < steps and len(self.states):
                self.states, self.weights = self._jumped(0, slice(None))
                self.steps += 1
                self._settle()
        return self

    def means(self) -> Array:
        """The means if the horizon is now."""
        return self.gathered + self._paid(slice(None), 0) if len(self.states) else self.gathered

    def means_at_stop(self) -> tuple[Array, Array]:
        """Goes on until the paths that are left do not matter. Returns the means, and their last change."""
        previous = np.inf
        while len(self.states):
            self.advance(self.steps + 8 + self.steps // 4)
            left = abs(self.weights).sum(axis=0)
            change, previous = abs(self.gathered - previous), self.gathered
            if left[0] < _ALL_STOPPED:
                error = change + left @ self._largest + left[0]
                if (error <= 1e-12 * abs(self.gathered)).all() or left[0] < _NEGLIGIBLE:
                    return self.gathered, error
        return self.gathered, np.zeros(len(self.gathered))

    def as_start(self, variables: list[sp.Symbol]) -> Moves:
        """The states and weights as the start of a chain in these variables, which lack only the time."""
        columns = [column for column, x in enumerate(self.rules.variables) if x in variables and x != TIME]
        chance, count = self.weights[:, 0].real, len(self.states)
        kept = chance > 0
        weights = {(0, n): self.weights[:, n] / np.where(kept, chance, 1) for n in range(1, self.rules.size)}
        weights[0, 0] = np.ones(count)
        return Moves(
            np.zeros(count, int), self.states[:, columns], chance, weights, np.zeros(count, bool)
        ).taken(kept)
