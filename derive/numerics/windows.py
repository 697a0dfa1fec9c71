"""Smooth cut-offs that give an oscillating tail a finite range.

Let a function be g·exp(iφ), with an amplitude g that is smooth in the phase φ. A window erfc((φ - φ₀)/σ)/2
changes its integral out to infinity by only about exp(-σ²/4), and ends it after some 50 periods. The window
is a function of the phase, so it serves a chirp as well as a constant frequency. Two windows of different
lengths must agree, which exposes an amplitude that is not smooth within them. Nothing beyond them is seen:
the caller must start past every kink and stationary point, and must know that the integral converges.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, sqrt

from flint import arb, ctx

from derive.errors import OutOfReach, Undecided
from derive.numerics import balls
from derive.numerics.balls import Ball, Exponent, Lazy, Value
from derive.numerics.gauss_panels import adaptive_gauss, radians_per_panel
from derive.numerics.interval_maps import Function
from derive.numerics.node_values import weighted, widen
from derive.numerics.quadrature import target_bits

_NATS_PER_BIT = 0.7  # log 2, rounded up
_WIDTH_FACTOR = 2.1  # a little above the 2 at which exp(-σ²/4) just meets the accuracy sought
STRETCHES = 1, 1.13  # relative lengths of the two windows, whose results must agree
_SPARE_BITS, _AGREEMENT_BITS = 4, 14  # beyond those of quadrature: in a window's accuracy; short of them
_PANEL_SHARE = 0.7  # of the radians that a panel can hold; the window itself takes up the rest
_MAX_GROWTH = 3  # a panel is at most so many times as long as its distance from 0, where powers are singular
_SHRINK, _MAX_STEPS = 0.8, 3000  # of the search for the length of a panel
_LEAD_RADIANS = 4  # between the last breakpoint and the start of a window


def window_size() -> tuple[float, float]:
    """σ, and the distance from a window's centre at which it is 0 or 1, in radians of the phase."""
    nats = _NATS_PER_BIT * (target_bits() + _SPARE_BITS)
    return _WIDTH_FACTOR * sqrt(nats), _WIDTH_FACTOR * nats


def _phase_at(phase: Function, x: arb) -> arb:
    return balls.ball(balls.refine(lambda: phase(lambda: x), ctx.prec, enough=-ctx.prec // 2)).real


def _advances(phases: Sequence[Function], low: arb, high: arb) -> list[float]:
    return [float(abs(_phase_at(phase, high) - _phase_at(phase, low))) for phase in phases]


def lead_in(phases: Sequence[Function], last: arb) -> arb:
    """A point a few radians of the fastest phase beyond `last`, at which the phases may be singular."""

    def radians(step: arb) -> float:
        return max(_advances(phases, (last + step).mid(), (last + 2 * step).mid()))

    step = arb(1)
    for _ in range(_MAX_STEPS):
        if (here := radians(step)) < _LEAD_RADIANS / 4 and radians(2 * step) <= _LEAD_RADIANS:
            step *= 2
        elif here > _LEAD_RADIANS and radians(step / 2) < here:
            step /= 2
        else:
            return (last + step).mid()
    raise OutOfReach("the integrand oscillates too slowly or too fast")


@dataclass(frozen=True)
class Window:
    """Two windows in a `phase`, and the `edges` of panels that reach to the end of both."""

    phase: Function
    edges: list[arb]

    def faded(self, function: Function, stretch: float) -> Function:
        """The function times the window of this relative length."""
        origin, (width, half) = _phase_at(self.phase, self.edges[0]).mid(), window_size()

        def product(x: Lazy) -> Value:
            advance = abs(balls.ball(self.phase(x)).real - origin)
            return balls.ball(function(x)) * ((advance - stretch * half) / width).erfc() / 2

        return product

    def integrals(self, function: Function, *, smooth: bool = False, largest: Exponent = -inf) -> list[Ball]:
        """The integral under each window. A `smooth` function does not oscillate, and gets fewer panels.

        The error need not be small beside anything less than 2**`largest`.
        """
        bits, known = target_bits(), {}
        edges = [self.edges[0], self.edges[len(self.edges) // 2], self.edges[-1]] if smooth else self.edges

        def remembered(x: Lazy) -> Value:  # the second window meets the same nodes
            if (key := (ctx.prec, balls.ball(x()).mid().man_exp())) not in known:
                known[key] = function(x)
            return known[key]

        def integral(faded: Function) -> Ball:
            def term(x: arb, negligible: Exponent) -> Ball:
                return weighted(faded, lambda: x, arb(1), bits, negligible)

            return adaptive_gauss(term, edges, bits, largest)

        faded = [self.faded(remembered, stretch) for stretch in STRETCHES]
        whole_bits = max(0, balls.size(_phase_at(self.phase, edges[0])))  # are lost from every node's phase
        with balls.workprec(ctx.prec + int(whole_bits) // balls.GUARD * balls.GUARD):
            return list(map(integral, faded))


def shared_window(phases: Sequence[Function], start: arb, max_panels: int) -> Window | None:
    """The window from `start` on in the slowest of the phases, with panels that resolve the fastest.

    None if that takes more than `max_panels`, or if no one phase is the slowest throughout.
    """
    capacity, length = _PANEL_SHARE * radians_per_panel(target_bits()), 2 * max(STRETCHES) * window_size()[1]
    edges, step = [start], start
    rows: list[list[float]] = []  # the advance of each phase over each panel
    while not rows or min(map(sum, zip(*rows, strict=True))) < length:
        step = min((2 * step).mid(), (_MAX_GROWTH * edges[-1]).mid())
        for _ in range(_MAX_STEPS):
            if (most := max(row := _advances(phases, edges[-1], (edges[-1] + step).mid()))) <= capacity:
                break
            step = (step * max(_SHRINK * capacity / most, 1 / 4)).mid()
        edges.append((edges[-1] + step).mid())
        rows.append(row)
        if len(rows) > max_panels:
            return None
    slowest = min(range(len(phases)), key=lambda j: sum(row[j] for row in rows))
    steady = all(_SHRINK * row[slowest] <= min(row) for row in rows[len(rows) // 8 :])
    return Window(phases[slowest], edges) if steady else None


def agreed(results: Sequence[Value], scale: Exponent) -> Value:
    """The result under one window, with its distance from the other in the error.

    Raises Undecided if that is not small beside the result, or beside 2**`scale`, the area of one wave.
    """
    one, other = results
    gap = balls.ball(balls.subtract(one, other))
    allowed = max(scale, balls.size(one)) - target_bits() + _AGREEMENT_BITS
    if not balls.is_zero(gap) and balls.size(gap.mid()) > allowed:
        raise Undecided("it oscillates, with an amplitude that is not smooth")
    return widen(balls.ball(one), balls.size(gap.mid()) + 1)
