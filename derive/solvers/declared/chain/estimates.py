"""The means on the nodes of one graph up to a horizon, and signs of how much the states beyond them matter.

The frontier absorbs the weight that reaches it. That is the finite state projection of Munsky and Khammash.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, OutOfReach, Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.moves import paid
from derive.solvers.declared.chain.operators import Operators
from derive.solvers.declared.chain.propagation import Propagator
from derive.solvers.declared.chain.timeline import Timeline

_MOST_DOUBLINGS, _ALL_STOPPED = 24, 1e-14


@dataclass(frozen=True)
class Estimate:
    """The `values`, the chance of having `escaped` from the graph, and its likely effect on each: `leak`.

    `scale` is the size of each payoff, and `rounding` the error that a perturbed run would not show. `exits`
    ranks the nodes of the frontier. `excess` has coefficients of powers of the time that must vanish.
    `variation` is the mean of all that a value moves before its path is frozen. It must converge too.
    """

    values: Array
    escaped: float
    leak: Array
    scale: Array
    rounding: Array
    exits: Array | None = None
    excess: Array = field(default_factory=lambda: np.zeros((0, 1)))
    frontier: Literal["absorbing", "reflecting", "freezing"] = "absorbing"
    variation: Array | float = 0.0


def largest_payoffs(operators: Operators, payoffs: Array) -> Array:
    """By function of the fibre and by value."""
    sizes = abs(payoffs).reshape(operators.functions, operators.nodes, -1)
    return np.where(np.isnan(sizes), 0, np.minimum(sizes, 1e300)).max(axis=1)


def require_sound(operators: Operators, nodes: Array) -> None:
    """Raises the model's fault if one of these nodes has one."""
    if (wrong := nodes & operators.graph.faulty).any():
        raise operators.rules.fault(operators.graph.states[wrong][0])


def _at_end(operators: Operators, weights: Array, time: float, propagator: Propagator) -> Estimate:
    """The estimate for weights that have reached the horizon."""
    if not np.isfinite(weights).all():
        raise OutOfReach("the weights of the chain overflow")
    away = (operators.graph.rounds == 0) + 0.0
    payoffs = operators.payoffs(operators.regime(time).stopped, time)
    known = weights * operators.on_all(1 - away)
    moduli, largest = abs(weights).reshape(operators.functions, -1), largest_payoffs(operators, payoffs)
    values, escaped = np.real(paid(known, payoffs)), moduli @ away
    felt = largest_payoffs(operators, np.where((abs(weights) > propagator.absolute)[:, None], payoffs, 0))
    rounding = propagator.relative * paid(abs(known), abs(payoffs))
    rounding += propagator.absolute * (moduli.sum(axis=1) + 1) @ np.maximum(felt, np.minimum(largest, 1))
    leak = escaped @ largest + escaped[0] * abs(values)
    return Estimate(values, escaped[0], leak, largest.max(axis=0), rounding, moduli[0])


def after_steps(operators: Operators) -> Estimate:
    """At a finite horizon in discrete time."""
    regime, propagator, steps = operators.regime(), Propagator(), int(operators.rules.task.horizon)
    step = (operators.gains(regime) + operators.scaling(~regime.live)).tocsr()
    weights = regime.settled(operators.first[None])
    with np.errstate(all="ignore"):
        if steps:
            weights = propagator.stepped(weights, step, steps - 1)
            require_sound(operators, weights[0, : operators.nodes] != 0)
            weights = propagator.stepped(weights, step, 1)
        return _at_end(operators, weights[0], 0.0, propagator)


def _ended(timeline: Timeline) -> Estimate:
    operators, weights = timeline.operators, timeline.weights[0]
    if timeline.now > 0:
        require_sound(operators, weights[: operators.nodes] != 0)
    found = _at_end(operators, weights, float(timeline.now), timeline.propagator)
    gathered, propagator = np.real(timeline.gathered[0]), timeline.propagator
    rounding = (
        found.rounding + propagator.relative * abs(gathered) + propagator.absolute * gathered.astype(bool)
    )
    leak, scale = found.leak + found.escaped * abs(gathered), np.maximum(found.scale, abs(gathered))
    return replace(found, values=found.values + gathered, rounding=rounding, leak=leak, scale=scale)


def at_horizon(operators: Operators) -> Estimate:
    """At a finite horizon in continuous time."""
    with np.errstate(all="ignore"):
        timeline = Timeline(operators, operators.first[None])
        timeline.advance(operators.rules.task.horizon)
        return _ended(timeline)


def until_all_stop(operators: Operators) -> Estimate:
    """For rates that never settle: the horizon is doubled until the paths that are left do not matter."""
    task = operators.rules.task
    if task.until == sp.false:
        raise NotApplicable("the model depends on the time without a period, so its limit is not known")
    with np.errstate(all="ignore"):
        timeline = Timeline(operators, operators.first[None])
        previous = np.full(timeline.gathered.shape[1], np.inf)
        fastest = max(
            1, np.sum(operators.regime(1.0).rates, axis=0)[operators.first[: operators.nodes] != 0].max()
        )
        for doublings in range(_MOST_DOUBLINGS):
            timeline.advance(sp.Integer(2) ** (doublings - int(np.log2(fastest))))
            live = operators.on_all(operators.regime(float(timeline.now)).live)
            left = abs(timeline.weights[0] * live).reshape(operators.functions, -1).sum(axis=1)
            if left[0] > 1e-6:
                continue
            found = _ended(timeline)
            change, previous = abs(found.values - previous), found.values
            if left[0] <= _ALL_STOPPED and (change <= 1e-10 * abs(found.values) + found.rounding).all():
                return replace(found, rounding=found.rounding + change + left.sum() * found.scale)
    raise Undecided("the paths do not all stop within the time that the solver can follow")
