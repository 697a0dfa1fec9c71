"""Follows a chain in continuous time, through its periodic events and the switches of its rates."""

from itertools import groupby

import numpy as np
import sympy as sp
from scipy import sparse

from derive.errors import NotApplicable
from derive.models.terms import TIME
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.moves import paid
from derive.solvers.declared.chain.operators import Operators, Regime
from derive.solvers.declared.chain.propagation import Propagator
from derive.solvers.declared.chain.time_dependence import (
    SAME_INSTANT,
    breakpoints,
    dynamics_of,
    payoffs_of,
    varies,
)
from derive.solvers.declared.periods import instants

# Coefficients are read this far inside a stretch, relative to the time, since at its ends they may jump or
# have a pole. Near time 0 floats are dense, and a rate like 1/sqrt(time) needs that.
_INSIDE, _INSIDE_OF_ZERO = 3e-12, 1e-30


class Timeline:
    """Rows of `weights` at a time, and what each has `gathered` of each value.

    If the stop or its payoff depends on the time, weight that stops is paid at once and leaves. Otherwise it
    rests on its node. With `integrating`, what is gathered is the integral of the value over time.
    """

    def __init__(self, operators: Operators, weights: Array, *, integrating: bool = False) -> None:
        self.operators, self.weights, self._integrating = operators, weights, integrating
        system = self._system = operators.rules.system
        self.gathered = np.zeros((len(weights), len(system.payoffs)))
        self.propagator, self.now = Propagator(coarse=operators.perturbed), sp.S.Zero
        self._dynamics, payoffs = dynamics_of(system), payoffs_of(system)
        self._pays_at_once = system.task.until != sp.false and sp.Tuple(system.task.until, payoffs).has(TIME)
        self._payoffs = payoffs if self._pays_at_once or integrating else sp.Tuple()
        self._periods = {i: jump.trigger for i, jump in enumerate(system.task.jumps) if jump.kind == "every"}
        self._regimes: dict[float, Regime] = {}
        self._generators: dict[float, tuple[sparse.csr_array, bool]] = {}
        self._settle(0.0)

    def _regime(self, time: float) -> Regime:
        if (key := time * self._dynamics.has(TIME)) not in self._regimes:
            self._regimes = {key: self.operators.regime(time)}
        return self._regimes[key]

    def _settle(self, time: float) -> None:
        regime = self._regime(time)
        self.weights = regime.settled(self.weights)
        if self._pays_at_once:
            stopped = self.operators.on_all(regime.stopped)
            self.gathered = self.gathered + paid(self.weights * stopped, self.operators.payoffs(True, time))
            self.weights = self.weights * ~stopped

    def advance(self, end: sp.Expr) -> None:
        """Goes on to this time, and through the events at it."""
        start, last = float(self.now), float(end)
        events = instants(self._periods, self.now, end)
        pauses = {
            float(time): [index for _, index in group] for time, group in groupby(events, lambda e: e[0])
        }
        known = np.array([*pauses, last])
        for time in breakpoints(sp.Tuple(self._dynamics, self._payoffs), start, last):
            if abs(known - time).min() > SAME_INSTANT * time:
                pauses[time] = []
        pauses.setdefault(last, [])
        for time, firing in sorted(pauses.items()):
            if time > start:
                self._flow(start, time)
                self._settle(time)
            self._fire(firing, start := time)
        self.now = end

    def _fire(self, firing: list[int], time: float) -> None:
        operators, jumps = self.operators, self._system.task.jumps
        if firing[1:] and any(jump.kind == "when" for jump in jumps[firing[1] :]):
            raise NotApplicable("periodic events coincide, and a 'when' event is listed after them")
        for index in firing:
            live = operators.on_all(self._regime(time).live)
            operators.checked(index, self._regime(time).live + 0.0)
            self.weights = self.weights * ~live + (self.weights * live) @ operators.jumps[index]
            self._settle(time)

    def _flow(self, start: float, end: float) -> None:
        operators, middle = self.operators, (start + end) / 2
        regime = self._regime(middle)
        if self._dynamics.has(TIME):  # a condition such as time > 1 holds from the first moment
            self._settle(middle if not varies(self._payoffs) else start + _INSIDE * (start or _INSIDE * end))
        if varies(self._dynamics) or varies(self._payoffs):
            return self._integrate(regime, start, end)
        if (key := middle * self._dynamics.has(TIME)) not in self._generators:
            generator = operators.generator(operators.gains(regime, middle))
            self._generators = {key: (generator, operators.is_positive(generator))}
        generator, positive = self._generators[key]
        if self._integrating:
            payoffs = self._known_payoffs(regime, middle)
            nothing = sparse.csr_array((payoffs.shape[1],) * 2)
            generator = sparse.block_array(
                [[generator, sparse.csr_array(payoffs)], [None, nothing]], format="csr"
            )
            rows = self.propagator.flowed(
                np.c_[self.weights, self.gathered], generator, end - start, positive=positive
            )
            self.weights, self.gathered = np.hsplit(rows, [operators.size])
        else:
            self.weights = self.propagator.flowed(self.weights, generator, end - start, positive=positive)
        return self._settle(middle)

    def _known_payoffs(self, regime: Regime, time: float) -> Array:
        """The payoffs at the nodes where they are gathered, and 0 elsewhere."""
        counted = regime.stopped | (regime.live & self._integrating)
        payoffs = self.operators.payoffs(regime.stopped, time)
        return np.where(self.operators.on_all(counted)[:, None], payoffs, 0)

    def _integrate(self, regime: Regime, start: float, end: float) -> None:
        operators, size = self.operators, self.operators.size
        steady = operators.generator(operators.gains(regime, (start + end) / 2, without=TIME)).T.tocsr()
        # The rest is a sum of constant matrices, each with a factor for each node that depends on the time.
        factors: list[tuple[int | None, sp.Expr]] = []
        parts = [sparse.csr_array((0, size))]
        for index, jump in enumerate(self._system.task.jumps):
            if jump.kind == "rate" and jump.trigger.has(TIME):
                factors.append((index, jump.trigger))
                parts.append(regime.settled(operators.jumps[index]) - sparse.eye_array(size))
        for place, entry in self._system.coupling.items():
            if entry.has(TIME):
                factors.append((None, entry))
                parts.append(operators.placed(place, np.ones(operators.nodes)))
        varying, states = sparse.vstack(parts).T.tocsr(), operators.graph.states
        margin = 1 + 9 * operators.perturbed
        first, last = (
            start + margin * (_INSIDE * start or margin * _INSIDE_OF_ZERO * end),
            end * (1 - margin * _INSIDE),
        )

        def scales(time: float) -> Array:
            at, found = operators.rules.evaluator(states, min(max(time, first), last)), [np.zeros(0)]
            for index, factor in factors:
                values = np.where(regime.live, at(factor), 0)
                found.append(operators.on_all(values if index is None else operators.checked(index, values)))
            return np.concatenate(found)

        def slopes(time: float, columns: Array) -> Array:
            weights = columns[:size]
            change = steady @ weights + varying @ (
                scales(time)[:, None] * np.tile(weights, (len(factors), 1))
            )
            if not self._payoffs:
                return np.r_[change, 0 * columns[size:]]
            payoffs = self._known_payoffs(regime, min(max(time, first), last))
            return np.r_[change, paid((weights if self._integrating else change).T, payoffs).T]

        def jacobian(time: float) -> sparse.sparray:
            copies = sparse.vstack([parts[0], *[sparse.eye_array(size)] * len(factors)])
            matrix = steady + varying @ copies.multiply(scales(time)[:, None])
            return sparse.block_diag([matrix, sparse.csr_array((self.gathered.shape[1],) * 2)], "csr")

        rows = np.c_[self.weights, self.gathered]
        rows = rows.astype(complex) if self._payoffs.has(sp.I) else rows
        self.weights, self.gathered = np.hsplit(
            self.propagator.integrated(rows, slopes, jacobian, start, end), [size]
        )
        if self._pays_at_once:
            self.weights = self.weights * ~operators.on_all(regime.stopped)
