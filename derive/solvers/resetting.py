"""Resetting problems, from their backward equations by Chebyshev collocation, and their optima by search.

The solutions are analytic, so collocation converges geometrically (Boyd, Chebyshev and Fourier Spectral
Methods, Dover, 2001). It loses digits when a mean time is exponentially long, as the matrix is then
ill-conditioned.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from derive.errors import Undecided
from derive.models.builtin import BREAKDOWN, CONTROL, RESETTING
from derive.numerics.array_type import Array
from derive.parameters import NONNEGATIVE, ONE_BY_DEFAULT, POSITIVE, REAL, Parameter
from derive.solvers.optimum import best, exponential
from derive.solvers.route import Computed, Route

_SIZES, _ROUNDING = (64, 56, 48), 1e-11  # Chebyshev terms in the three runs, and their shared rounding
# In units of √(D/r), the distance diffused between resets: a reflecting wall too far away to be felt, and the
# furthest target. The condition number of the equation is the exponential of the distance to the target.
_WALL, _FURTHEST = 30, 20
_BOUNDARY_BRACKET = -3, -2.9  # in log(threshold): the search starts low, as the payoff is flat far above


def _backward(
    source: Callable[[Array], Array],
    ends: tuple[float, float],
    size: int,
    *,
    drift: float = 0,
    decay: float = 0,
    restart: float = 0,
    renewal_cost: float | None = None,
) -> Chebyshev:
    """Solves y'' + drift y' - decay y + restart (y(0) - y) = -source(x), with reflection at the left end.

    At the right end y is 0 or, if the process renews there, y(0) - renewal_cost.
    """
    low, high = ends
    nodes = chebyshev.chebpts1(size - 2)

    def rows(at: Array | list[float], order: int) -> Array:
        derivative = chebyshev.chebder(np.eye(size), order, scl=2 / (high - low))
        return chebyshev.chebvander(at, size - 1 - order) @ derivative

    origin = rows([-(low + high) / (high - low)], 0)
    inside = rows(nodes, 2) + drift * rows(nodes, 1) - (decay + restart) * rows(nodes, 0) + restart * origin
    right = rows([1.0], 0) - (0 if renewal_cost is None else origin)
    known = [*-source(low + (high - low) * (nodes + 1) / 2), 0, -(renewal_cost or 0)]
    return Chebyshev(np.linalg.solve(np.vstack([inside, rows([-1.0], 1), right]), known), domain=ends)


def _converged(solve: Callable[[int], float]) -> Computed:
    return Computed.from_runs(*map(solve, _SIZES), rounding=_ROUNDING)


def _passage_time(rate: float, level: float, size: int) -> float:
    """The mean first-passage time to `level` with D = 1, solved in units of the length 1/√rate."""
    return _backward(np.ones_like, (-_WALL, level * rate**0.5), size, restart=1)(0) / rate


def first_passage_time(*, r: float, M: float, D: float) -> Computed:
    """The mean time from 0 to M under resetting to 0 at rate r. Raises Undecided if M is too far."""
    if M * (r / D) ** 0.5 > _FURTHEST:
        raise Undecided("the level is reached too rarely for this route, which works in doubles")
    return _converged(partial(_passage_time, r, M / D**0.5))


def best_rate(*, M: float, D: float) -> Computed:
    """The resetting rate that minimises the mean time to reach M."""
    guess = np.log(D / M**2)
    return exponential(best(lambda u: -_passage_time(np.exp(u), M / D**0.5, _SIZES[0]), (guess, guess + 0.5)))


def _policy(boundary: float, cost: float, size: int) -> Chebyshev:
    """The discounted payoff from x, for the reward -x² and a reset at |x| = `boundary`. D = discount = 1."""
    return _backward(lambda x: -(x**2), (0, boundary), size, decay=1, renewal_cost=cost)


@lru_cache(maxsize=64)
def best_boundary(*, v: float) -> Computed:
    """The threshold in |x| that maximises the discounted payoff, for the reward -x² and a reset cost v."""
    return exponential(best(lambda u: _policy(np.exp(u), v, _SIZES[0])(0), _BOUNDARY_BRACKET))


def best_payoff(*, x: float, v: float) -> Computed:
    """The payoff from x under the best threshold. Beyond it the reset is immediate, so the payoff is flat."""
    boundary = float(best_boundary(v=v).value)
    return _converged(lambda size: _policy(boundary, v, size)(min(abs(x), boundary)))


def edge_slope(*, v: float, slope: float) -> Computed:
    """The slope of the payoff at the best threshold, if a reset from x costs v + slope·|x|."""

    def policy(log_boundary: float) -> Chebyshev:
        return _policy(np.exp(log_boundary), v + slope * np.exp(log_boundary), _SIZES[0])

    place, error, _ = best(lambda u: policy(u)(0), _BOUNDARY_BRACKET)
    return Computed.from_runs(*(policy(u).deriv()(np.exp(u)) for u in (float(place), float(place) + error)))


def _cycle(peclet: float, size: int) -> tuple[float, float]:
    """The mean duration of a run from 0 to the breakdown at 1, and the mean area under it."""
    duration, area = (_backward(f, (0, 1), size, drift=2 * peclet)(0) for f in (np.ones_like, np.positive))
    return duration, area


def _breakdown_payoff(peclet: float, cost: float, size: int) -> float:
    """The long-run payoff per unit time, by the renewal-reward theorem."""
    duration, area = _cycle(peclet, size)
    return (area - cost) / duration


def breakdown_payoff(*, Pe: float, C: float) -> Computed:
    """The long-run mean position, minus C times the rate of breakdowns, at the Péclet number Pe."""
    return _converged(partial(_breakdown_payoff, Pe, C))


def breakdown_rate(*, Pe: float) -> Computed:
    """Breakdowns per unit time, which is 1 over the mean time from 0 to 1."""
    return _converged(lambda size: 1 / _cycle(Pe, size)[0])


def best_drift(*, C: float) -> Computed:
    """The Péclet number that maximises `breakdown_payoff` for the cost C."""
    return best(lambda peclet: _breakdown_payoff(peclet, C, _SIZES[0]), (0, 0.1))


_TARGET = {"M": POSITIVE, "D": ONE_BY_DEFAULT}
# Beyond these, runs are too long or the optimum too flat for doubles.
_PECLET, _COST = {"Pe": Parameter(-10, 100)}, {"v": Parameter(1e-6, 100)}

RESETTING.attach(
    first_passage_time=Route(
        "mean time to reach M under resetting at rate r", {"r": POSITIVE, **_TARGET}, first_passage_time
    ),
    best_rate=Route("the rate r that makes that time least", _TARGET, best_rate),
)
CONTROL.attach(
    payoff=Route("payoff from x under the best threshold", {"x": REAL, **_COST}, best_payoff),
    best_boundary=Route("the threshold with the highest payoff", _COST, best_boundary),
    edge_slope=Route(
        "slope of the payoff at the best threshold, if a reset from x costs v + slope·|x|",
        {**_COST, "slope": Parameter(0, 10)},
        edge_slope,
    ),
)
BREAKDOWN.attach(
    payoff=Route("mean position less C for each breakdown", {**_PECLET, "C": NONNEGATIVE}, breakdown_payoff),
    rate=Route("breakdowns per unit time", _PECLET, breakdown_rate),
    best_drift=Route("the Péclet number with the highest payoff", {"C": POSITIVE}, best_drift),
)
