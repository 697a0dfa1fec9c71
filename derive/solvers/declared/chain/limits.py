"""The means of a chain on one graph, as the time goes to infinity, with the frontier that suits it.

Until a stop, the frontier absorbs. A recurrent chain must be reflected there instead. A path that runs away
is frozen at the frontier with the value that it has, which is right only if that value has come to rest.
"""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from scipy import sparse

from derive.errors import Divergent, OutOfReach, Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.elimination import factorised
from derive.solvers.declared.chain.estimates import Estimate, largest_payoffs, require_sound, until_all_stop
from derive.solvers.declared.chain.exploration import reachable
from derive.solvers.declared.chain.far_field import comes_back
from derive.solvers.declared.chain.lattice import NOISE
from derive.solvers.declared.chain.long_run import closed_classes, is_wide, long_run
from derive.solvers.declared.chain.operators import Operators, Regime
from derive.solvers.declared.chain.time_dependence import dynamics_of, varies
from derive.solvers.declared.chain.timeline import Timeline
from derive.solvers.declared.closure import BackwardSystem

_NEVER_STOPS = "some paths never stop. Add 'horizon: oo' to allow such paths"
FEW_ESCAPE = 1e-9  # with a smaller chance to leave the graph, no paths are taken to run away
_MOST_OUTER_MASS = 1e-3  # a stationary law with more on the outer nodes is not yet seen to exist
_FEW_EXITS = 16  # so few are all expanded, with no ranking
_TAILS = 1e-27  # more than the draws leave out at one jump
_MOST_PERIODIC, _MOST_PERIODIC_VARYING = 1200, 300  # unknowns for which the matrix of a period is affordable
_PERIODIC_NOISE = 1e-10  # a period that loses less weight than this loses none, but for its integration


def is_exponential(system: BackwardSystem) -> bool:
    """Whether no function of the fibre has a polynomial factor."""
    return all(m == 1 or isinstance(m, sp.exp) for m in system.basis)


def in_long_run(operators: Operators, steady_from: sp.Expr, degrees: Array) -> Estimate:
    """For rates that are constant from some time on. Each value is divided by timeᵈ of its degree."""
    time, first, gathered, relative = 2 * float(steady_from), operators.first, 0.0, 0.0
    if steady_from > 0:
        with np.errstate(all="ignore"):
            timeline = Timeline(operators, first[None])
            timeline.advance(steady_from)
        first, gathered = timeline.weights[0], np.real(timeline.gathered[0])
        relative = timeline.propagator.relative + timeline.propagator.absolute
    regime = operators.regime(time)
    payoffs = operators.payoffs(regime.stopped, time)
    found = _Limit(
        operators, regime, operators.gains(regime, time), regime.settled(first), payoffs, degrees
    ).found()
    rounding = found.rounding + relative * (abs(found.values) + abs(gathered))
    return replace(found, values=found.values + gathered, rounding=rounding)


def over_periods(operators: Operators, period: sp.Expr, degrees: Array) -> Estimate:
    """In the long run of a periodic chain, which is a chain in discrete time at the ends of its periods."""
    task, regime, varying = (
        operators.rules.task,
        operators.regime(),
        varies(dynamics_of(operators.rules.system)),
    )
    if operators.size > (_MOST_PERIODIC_VARYING if varying else _MOST_PERIODIC):
        if task.until == sp.false:
            raise OutOfReach("the chain has too many states for the long run of a periodic model")
        return until_all_stop(operators)
    live, payoffs = operators.on_all(regime.live), operators.payoffs(regime.stopped)
    averaged = task.endless or task.until == sp.false
    with np.errstate(all="ignore"):
        timeline = Timeline(operators, np.eye(operators.size)[live], integrating=averaged)
        timeline.advance(period)
    gains = np.zeros((operators.size,) * 2, timeline.weights.dtype)
    gains[live] = timeline.weights
    if varying:  # the integrator leaves specks of either sign
        gains[(gains.real < 0) & (abs(gains) < 1e3 * timeline.propagator.absolute)] = 0
    means = payoffs.astype(np.result_type(payoffs, timeline.gathered))
    means[live] = timeline.gathered / float(period)
    first = regime.settled(operators.first)
    found = _Limit(
        operators, regime, sparse.csr_array(gains), first, means, degrees, _PERIODIC_NOISE, payoffs
    ).found()
    rounding, unit = (
        found.rounding + 10 * timeline.propagator.relative * abs(found.values),
        float(period) ** -degrees,
    )
    return replace(found, values=found.values * unit, leak=found.leak * unit, rounding=rounding * unit)


@dataclass(frozen=True)
class _Limit:
    """A chain with constant `gains`. `momentary` has the payoffs, if the others are means over a period."""

    operators: Operators
    regime: Regime
    gains: sparse.csr_array
    first: Array
    payoffs: Array
    degrees: Array
    noise: float = NOISE
    momentary: Array | None = None

    def found(self) -> Estimate:
        """The estimate, with the kind of frontier that suits the chain."""
        operators, task, nodes = self.operators, self.operators.rules.task, self.operators.nodes
        base, reached = self.gains[:nodes, :nodes].real, np.zeros(nodes, bool)
        base.eliminate_zeros()
        reached[reachable(base, np.flatnonzero(self.first[:nodes]))] = True
        require_sound(operators, reached)
        must_stop = task.until != sp.false and not task.endless
        payoffs = np.where(operators.on_all(self.regime.stopped | (not must_stop))[:, None], self.payoffs, 0)
        if task.until != sp.false and (found := self._turned_back(payoffs, must_stop)):
            return found
        if must_stop:
            if (reached & self.regime.live & (closed_classes(base) >= 0)).any():
                raise Undecided(_NEVER_STOPS)
            found = self._absorbed(payoffs)
        elif not (reached & operators.unknown).any():
            found = self._absorbed(self.payoffs)
        else:
            try:
                found = self._reflected(base, reached) or self._frozen(base)
            except Divergent as cause:  # of a chain that is not quite the model's
                raise Undecided(f"as far as the solver can see, {cause}") from None
        few = len(operators.graph.frontier) <= _FEW_EXITS and found.frontier != "freezing"
        return found if few else replace(found, exits=self._exits(base))

    def _run(
        self, gains: sparse.csr_array, payoffs: Array, marks: Array, totals: int = 0
    ) -> tuple[Estimate, Array, Array]:
        """The estimate, the limit of each column of marks, and the largest means from any node."""
        count = payoffs.shape[1]
        run = long_run(self.operators, gains, self.first, np.c_[payoffs, marks], self.noise, totals)
        growth = np.pad(run.growth, ((0, self.degrees.max()), (0, 0)))
        values = growth[self.degrees, np.arange(count)]
        excess = growth[:, :count] * (np.arange(len(growth))[:, None] > self.degrees)
        scale, escaped = largest_payoffs(self.operators, payoffs).max(axis=0), abs(growth[0, count:])
        found = Estimate(values, escaped[0], 0 * values, scale, 1e-13 * abs(values), excess=excess)
        return found, escaped, run.largest[:, :count]

    def _frontier_marks(self) -> Array:
        return np.kron(np.eye(self.operators.functions), self.operators.unknown[:, None])

    def _absorbed(self, payoffs: Array) -> Estimate:
        found, escaped, largest = self._run(self.gains, payoffs, self._frontier_marks())
        return replace(found, leak=escaped @ largest)

    def _turned_back(self, payoffs: Array, must_stop: bool) -> Estimate | None:
        """The estimate for a walk with no drift. Far out its means are level, so it is reflected there."""
        operators = self.operators
        # Its times of passage have no mean, and so a polynomial of the fibre may have none.
        if not is_exponential(operators.rules.system) or not comes_back(operators.graph):
            return None
        blocked = operators.graph.rounds == 0
        gains = (self.gains @ operators.scaling(~blocked)).tocsr()
        marks = np.zeros((operators.size, 1))
        marks[: operators.nodes, 0] = ~self.regime.stopped & (must_stop | operators.graph.outer | blocked)
        if long_run(operators, gains, self.first, marks, self.noise).growth[0, 0] > 0:
            return None
        found, _, _ = self._run(gains, payoffs, marks)
        return replace(found, leak=_TAILS * found.scale, frontier="reflecting")

    def _frozen(self, base: sparse.csr_array) -> Estimate:
        operators, count = self.operators, self.payoffs.shape[1]
        if (absorbed := self._absorbed(self.payoffs)).escaped <= FEW_ESCAPE or not len(
            operators.graph.frontier
        ):
            return absorbed
        # The rate at which the value varies: the modulus of its mean change, for each move of the base.
        rates, nodes = np.zeros(self.payoffs.shape), sparse.eye_array(operators.nodes)
        moves, summed = (sparse.vstack([each] * operators.functions, "csr") for each in (base, nodes))
        for column, payoff in enumerate(map(sparse.diags_array, np.nan_to_num(self.payoffs).T)):
            after, before = self.gains @ payoff @ summed, payoff @ moves
            rate, size = abs(after - before).sum(axis=1), (abs(self.gains) @ abs(payoff)).sum(axis=1)
            rates[:, column] = rate * (rate > self.noise * size)
        rates[operators.on_all(closed_classes(base) >= 0)] = 0
        found, marks, _ = self._run(self.gains, self.payoffs, np.c_[self._frontier_marks(), rates], count)
        leak = np.full(count, np.inf if self.degrees.any() else 0.0)  # a frozen path has no rate of growth
        if self.momentary is not None:
            waves = (self.momentary - self.payoffs) * operators.on_all(operators.graph.outer)[:, None]
            leak += marks[:-count] @ largest_payoffs(operators, waves)
        return replace(found, leak=leak, frontier="freezing", variation=marks[-count:])

    def _reflected(self, base: sparse.csr_array, reached: Array) -> Estimate | None:
        """The estimate if classes that are closed but for the frontier hold their weight well inside it."""
        operators, graph = self.operators, self.operators.graph
        outer = graph.outer & bool(len(graph.frontier))
        returning, leaving = np.zeros((2, operators.nodes), bool)
        returning[reachable(base.T, np.flatnonzero(~outer & self.regime.live))] = True
        leaving[reachable(base.T, np.flatnonzero(operators.unknown))] = True
        beyond = leaving & ~returning
        within = base @ sparse.diags_array(~beyond + 0.0)
        within.eliminate_zeros()
        closed = (closed_classes(within) >= 0) & leaving & returning & reached
        if not closed.any():
            return None
        if not outer.any() and operators.rules.task.until != sp.false:
            raise OutOfReach("only the far tail of a draw could stop some paths")
        entries = self.gains.tocoo()
        kept = ~(operators.on_all(closed)[entries.row] & operators.on_all(beyond)[entries.col])
        gains = sparse.csr_array((entries.data * kept, entries.coords), shape=entries.shape)
        marks = np.zeros((operators.size, 1))
        blocked = base @ (beyond & outer) > 0
        marks[: operators.nodes, 0] = ((outer | blocked) & closed) | operators.unknown
        if long_run(operators, gains, self.first, marks, self.noise).growth[0, 0] > _MOST_OUTER_MASS:
            return None
        found, escaped, _ = self._run(gains, self.payoffs, marks)
        leak = (escaped[0] + _TAILS) * (found.scale + abs(found.values))
        return replace(found, leak=leak, frontier="reflecting")

    def _exits(self, base: sparse.csr_array) -> Array | None:
        """Roughly, the chance to leave the graph at each node."""
        starts = abs(self.first[: self.operators.nodes])
        if not len(self.operators.graph.frontier) or is_wide(base, np.flatnonzero(starts)):
            return None
        leaving = base.sum(axis=1)
        matrix = sparse.diags_array(np.where(leaving > 0, leaving * (1 + 1e-12), 1)) - base
        return factorised(matrix).solve(starts, "T")
