"""The piece of a path between two points of the grid, and what a quantity does along it."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from derive.models.terms import TIME
from verify.lanes.values import Mask, Real, Vec, larger, smaller, sqrt, total, vec, where
from verify.simulation.declared import brownian_bridge
from verify.simulation.declared.brownian_bridge import TINY
from verify.simulation.declared.expressions import Evaluator, Slopes, Tangents
from verify.simulation.declared.flows import ALONG, along, drifts, variance_of
from verify.simulation.declared.forms import leaves, level_of
from verify.simulation.declared.lanes import Lanes

_NEGLIGIBLE = 20.0  # a bridge with a·b above so many variances touches 0 with a chance below exp(-40)


@dataclass(frozen=True)
class Visit:
    """Whether a quantity was at 0 within a step, and the `first` and `last` fractions at which it was.

    `below` is the share of the step that it spent under 0.
    """

    touched: Mask
    first: Vec
    last: Vec
    below: Vec


@dataclass(frozen=True)
class Bridge:
    """The Brownian bridge from `a` to `b` that stands for a quantity within a step, and is 0 where that is.

    It is the quantity itself, unless that is a squared radius less a constant. Then it is the radius less the
    root of the constant, whose noise does not vary across the step. `restored` maps such a value back, and
    `gain` is the quantity's slope in it at the end of the step.
    """

    a: Vec
    b: Vec
    variance: Vec
    restored: Callable[[Vec], Vec] = lambda value: value
    gain: Real = 1.0


class Segment:
    """A step of this `duration`, between the states of two evaluators, for the lanes of the first one's mask.

    `noises` has the coefficients of the Wiener increments. Without them the path between the ends is taken as
    smooth. `pushes` says how far each reflecting wall has pushed back, by the core of its gap.
    """

    def __init__(
        self, lanes: Lanes, start: Evaluator, end: Evaluator, duration: Vec, noises: Tangents
    ) -> None:
        self.lanes, self.start, self.end, self.duration, self.noises = lanes, start, end, duration, noises
        self.mask, self.structure = start.mask, lanes.structure
        self.pushes: dict[tuple[sp.Expr, bool], tuple[sp.Expr, Vec]] = {}
        self._slopes: dict[sp.Basic, Slopes] = {}
        self._visits: dict[sp.Expr, Visit] = {}

    def slopes(self, gap: sp.Expr) -> Slopes:
        """The coefficients of the Wiener increments in the change of a quantity."""
        return self.start.slopes(gap, self.noises, self._slopes)

    def variance(self, gap: sp.Expr) -> Vec:
        """The variance of the quantity's free step."""
        return variance_of(self.slopes(gap)) * self.duration

    def bridge(self, gap: sp.Expr, end: Evaluator | None = None) -> Bridge:
        """The bridge of a noisy quantity, up to the segment's own end or to another."""
        ends = self.start, end or self.end
        if not (found := self.structure.squares(gap)):
            return Bridge(ends[0](gap), ends[1](gap), self.variance(gap))
        squares, sign = found
        radii, levels = [sqrt(at(squares)) for at in ends], [at(squares - sign * gap) for at in ends]
        roots = [sqrt(larger(level, 0.0)) for level in levels]

        def restored(value: Vec) -> Vec:
            radius = larger(roots[1] + sign * value, 0.0)
            return sign * (radius * radius - levels[1])

        a, b = (sign * (radius - root) for radius, root in zip(radii, roots, strict=True))
        variance = 0.25 * self.variance(gap) / (self.start(squares) + TINY)
        return Bridge(a, b, variance, restored, 2 * radii[1])

    def distances(self, gap: sp.Expr, end: Evaluator | None = None) -> Bridge:
        """Like `bridge`, for a test of crossing alone, and corrected for a noise that varies on the way.

        For a level of one variable, each distance is divided by the mean of the noise at its two ends. That
        is the trapezoidal rule for Lamperti's transform, and is exact for the noise √x at the level 0.
        """
        bridge, noisy = self.bridge(gap, end), leaves(gap) & self.structure.noisy
        if not (solved := level_of(gap, noisy)):
            return bridge
        coefficients = [coefficient for _, coefficient in self.structure.flows[solved[0]].noises]
        if not any(solved[0] in leaves(coefficient) for coefficient in coefficients):
            return bridge
        places = self.start, end or self.end, self.start.changed({solved[0]: self.start(solved[1])})
        first, last, there = (sqrt(total(at(c) * at(c) for c in coefficients)) for at in places)
        gains = [2 * first / (noise + there + TINY) for noise in (first, where(bridge.b > 0, last, first))]
        a, b = (
            where(gain > 0, value * gain, value)
            for value, gain in zip((bridge.a, bridge.b), gains, strict=True)
        )
        return Bridge(a, b, bridge.variance)

    def wait(self, gap: sp.Expr, near: Mask | None = None) -> Vec:
        """The variate that fixes the lowest point of the quantity."""
        return self.lanes.chance.wait(self.structure.core(gap), self.slopes(gap), near)

    def wait_towards_zero(self, gap: sp.Expr) -> Vec:
        """That of the lowest point if the quantity starts above 0, and else that of the highest."""
        return where(self.start(gap) > 0, self.wait(gap), self.wait(-gap))

    def is_near(self, bridge: Bridge) -> Mask:
        """The lanes in which a bridge has a chance to reach 0."""
        return self.mask & (bridge.a * bridge.b < _NEGLIGIBLE * bridge.variance)

    def parabola(self, gap: sp.Expr) -> tuple[Vec, Vec]:
        """For a smooth quantity, the p and q with which it is about start + p·θ + q·θ² at the fraction θ."""
        rise, structure = self.end(gap) - self.start(gap), self.structure
        if structure.noises or structure.process.gaussians or not leaves(gap).isdisjoint(structure.switched):
            return rise, vec(0.0)
        linear = self.duration * self.start.slopes(gap, along(drifts(self.lanes, self.start))).get(
            ALONG, vec(0.0)
        )
        return linear, rise - linear

    def lowest(self, gap: sp.Expr) -> tuple[Vec, Vec | None]:
        """The quantity's least value in the step and, unless it is noisy, the fraction at which it is."""
        a, b = self.start(gap), self.end(gap)
        if self.slopes(gap):
            bridge = self.bridge(gap)
            bottom = bridge.restored(
                brownian_bridge.lowest(bridge.a, bridge.b, bridge.variance, self.wait(gap))
            )
            if (key := self.structure.core(gap)) in self.pushes:  # it cannot have gone beyond the wall
                wall, push = self.pushes[key]
                ratio = sqrt(self.variance(gap) / (self.variance(wall) + TINY))
                at_wall = a - ratio * self.start(wall)
                bottom = where(push > 0, at_wall, larger(bottom, at_wall))
            return smaller(bottom, smaller(a, b)), None
        p, q = self.parabola(gap)
        inside = (p < 0) & (p + 2 * q > 0)
        turn = where(inside, -0.5 * p / q, where(b < a, 1.0, 0.0))
        return where(inside, a + 0.5 * p * turn, smaller(a, b)), turn

    def time_at(self, fraction: Vec) -> Vec:
        """The time at a fraction of the step."""
        return where(fraction < 1, self.start(TIME) + fraction * self.duration, self.end(TIME))

    def visit(self, gap: sp.Expr) -> Visit:
        """The quantity's stay at 0. Between its first and last time there, the share below is uniform."""
        if gap.could_extract_minus_sign():
            mirrored = self.visit(-gap)
            return Visit(mirrored.touched, mirrored.first, mirrored.last, 1 - mirrored.below)
        if gap not in self._visits:
            self._visits[gap] = self._visit(gap)
        return self._visits[gap]

    def _visit(self, gap: sp.Expr) -> Visit:
        a, b, kernel = self.start(gap), self.end(gap), self.lanes.kernel
        if not self.slopes(gap):
            fraction = abs(a) / (abs(a - b) + TINY)
            touched = self.mask & (a * b <= 0) & ~a.equals(b)
            return Visit(touched, fraction, fraction, where(a > b, 1 - fraction, fraction))
        a, b, variance = (bridge := self.bridge(gap)).a, bridge.b, bridge.variance
        touched = self.mask & brownian_bridge.touches(a, b, variance, self.wait_towards_zero(gap))
        first, last, below = (kernel.variable(0.0) for _ in range(3))
        with kernel.if_any(touched):
            variates = self.lanes.chance.of(touched)
            first.set(arrival := brownian_bridge.first_passage(abs(a), abs(b), variance, variates))
            after = (1 - arrival) * brownian_bridge.first_passage(
                abs(b), 0.0, variance * (1 - arrival), variates
            )
            last.set(1 - after)
            between = variates.uniform() * (1 - after - arrival)
            below.set(where(a < 0, arrival, 0.0) + between + where(b < 0, after, 0.0))
        return Visit(touched, first.get(), last.get(), below.get())
