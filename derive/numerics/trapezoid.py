"""The terms of the double-exponential rule, each computed to the precision that it needs."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from math import inf, log, sinh

from flint import arb, ctx

from derive.errors import Unresolved
from derive.numerics import balls
from derive.numerics.balls import Ball, Exponent
from derive.numerics.gauss_panels import MAX_NODES
from derive.numerics.interval_maps import Function, Interval
from derive.numerics.node_values import TERM_SLACK, weighted
from derive.numerics.power_tails import EXTRA_BITS, PowerTail

# The first centre is off the middle, or else two opposite poles would cancel exactly in every level.
_FIRST_CENTRE = 0.0371
_ZERO_TEST_SHIFTS = (-0.7, 0.9)  # in u; unequal, so that both are unlikely to be zeros of an oscillation
# Where the terms of a costly integrand are small, they are computed with fewer bits, in steps of
# _PRECISION_STEP and down to _MIN_PRECISION.
_PRECISION_STEP, _MIN_PRECISION = 16, 48


@dataclass
class Trapezoid:
    """The trapezoid rule in t, with u = `centre` + sinh(t), for the integral between the `bounds` in u.

    `largest` is the binary order of the largest term so far, and `bits` the accuracy relative to it. `terms`
    maps each node t to its term. The `tails` are subtracted from the integrand. `quadrature.integrate`
    explains `costly`, `repeated` and `max_nodes`.
    """

    function: Function
    interval: Interval
    bits: int
    costly: bool = False
    repeated: bool = False
    centre: float = _FIRST_CENTRE
    bounds: tuple[float, float] = (-inf, inf)
    largest: Exponent = -inf
    tails: tuple[PowerTail, ...] = ()
    max_nodes: int = MAX_NODES

    def __post_init__(self) -> None:
        # This is no field, so that a copy made by `replace` starts without nodes.
        self.terms: dict[float, Ball] = {}

    @property
    def negligible(self) -> Exponent:
        """The binary order at or below which a term cannot affect the result."""
        return self.largest - self.bits

    @property
    def fit_from(self) -> float:
        """The |u| beyond all scales of the integrand, at which corrections to a power are negligible."""
        return log(2) * (self.bits + EXTRA_BITS + max(self.interval.probe_orders, default=0))

    def sample(self, u: float) -> Ball:
        """The integrand in u at the working precision, whatever that is."""
        point, slope = self.interval.place(u)
        return balls.ball(self.function(point)) * slope

    def term(self, u: float | arb, jacobian: arb | int = 1) -> Ball:
        """The integrand in u, f(x)·dx/du less the tails, times `jacobian`. It is zero outside the bounds."""
        if self.bounds != (-inf, inf) and not self.bounds[0] < u < self.bounds[1]:
            return arb(0)
        if any((u - tail.reach) * tail.direction > 0 for tail in self.tails):
            return arb(0)
        point, slope = self.interval.place(u)
        term = weighted(self.function, point, slope * jacobian, self.bits, self.negligible)
        for tail in self.tails:
            term -= tail.at(arb(u)) * jacobian
        return term

    def rough_term(self, u: arb, jacobian: arb, expected: Exponent) -> Ball | None:
        """The term at the least precision that its `expected` size allows; None if that is not enough."""
        spare = int(min(self.largest - expected, ctx.prec - _MIN_PRECISION)) if expected < self.largest else 0
        if spare >= _PRECISION_STEP and not self.tails and self.bounds[0] < u < self.bounds[1]:
            point, slope = self.interval.place(u)
            with suppress(Unresolved), balls.workprec(ctx.prec - spare // _PRECISION_STEP * _PRECISION_STEP):
                term = balls.ball(self.function(point)) * slope * jacobian
                if balls.error(term) <= self.negligible + TERM_SLACK:
                    return term
        return None

    def add_node(self, t: float, neighbours: tuple[float, ...] = ()) -> Ball:
        """Computes, stores and returns the term at t. The terms at the `neighbours` suggest its size."""
        u, jacobian = _node(self.centre, t, ctx.prec)
        term = None
        if self.costly and neighbours:
            term = self.rough_term(u, jacobian, max(balls.size(self.terms[s]) for s in neighbours))
        self.terms[t] = term = self.term(u, jacobian) if term is None else term
        self.largest = max(self.largest, balls.size(term.mid()))
        return term

    def is_small(self, term: Ball) -> bool:
        """Whether a term is negligible, or cannot be told from zero."""
        return balls.size(term) <= self.negligible or balls.is_zero(term)

    def is_small_around(self, t: float) -> bool:
        """Whether the integrand is small on both sides of t too, and does not just cross zero there."""
        return all(self.is_small(self.term(self.centre + sinh(t) + shift)) for shift in _ZERO_TEST_SHIFTS)


@lru_cache(maxsize=1 << 13)
def _node(centre: float, t: float, _precision: int) -> tuple[arb, arb]:
    """u and du/dt at the working precision."""
    shift, jacobian = arb(t).sinh_cosh()
    return (shift + centre).mid(), jacobian
