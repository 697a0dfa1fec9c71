"""A formula with a wave inside another function, such as log(1 - sin(y)/y), |sin y|/y² or floor(y)/y³.

If all its waves have one phase φ(y), up to rational factors, the formula is F(y, φ(y)), where F(y, θ) is
periodic in θ and does not oscillate in y. That is the method of two scales. F has infinitely many harmonics,
but only its mean over θ is needed, and the trapezoid rule finds that very fast if F is smooth.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from math import lcm

import sympy as sp
from flint import arb, ctx

from derive.evaluation.far_field import FarField
from derive.evaluation.frame import Frame
from derive.evaluation.harmonics import is_steady, phases
from derive.evaluation.integrands import integrand
from derive.numerics import balls
from derive.numerics.balls import Ball, Lazy, Value
from derive.numerics.node_values import widen

_MAX_DENOMINATOR = 24  # of the ratio of two frequencies; a longer common period takes too many nodes
_SHIFTS = 0.1379, 0.4142  # of two grids, in periods; unrelated, so that no harmonic has one alias in both
_MIN_NODES, _MAX_NODES = 4, 256  # of one grid; if more are needed, F has a narrow peak
_LOST_BITS = 8  # to rounding, in the sum over a grid
_PERIODIC = sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.frac, sp.Mod, sp.exp
_STAIRS = sp.floor, sp.ceiling  # each is its argument plus a periodic function


@dataclass(frozen=True)
class TwoScales:
    """`body` is F(y, θ), with the period 2π in θ. At θ = `phase` it is the formula."""

    body: sp.Expr
    y: sp.Symbol
    theta: sp.Symbol
    phase: sp.Expr

    def at_angle(self, frame: Frame, angle: Fraction) -> Frame:
        """A frame in which θ has this value."""
        return type(frame)(frame.scope, {self.theta: lambda: angle}, frame)

    def partial_integral(self, share: sp.Expr) -> sp.Expr:
        """The integral of F over this share of a period, divided by 2π."""
        start = sp.Rational(_SHIFTS[0])
        factor, wave = self.body.as_independent(self.theta, as_Add=False)
        return factor * sp.Integral(wave, (self.theta, start, start + 2 * sp.pi * share)) / (2 * sp.pi)

    @property
    def separable(self) -> bool:
        """Whether F is a function of y times one of θ, so that one integral gives the mean at every y."""
        return not self.body.as_independent(self.theta, as_Add=False)[1].has(self.y)

    def smooth_mean(self, frame: Frame, y: Lazy) -> Value:
        """The mean over θ, by the trapezoid rule if that converges, and else as any integral."""
        child = type(frame)(frame.scope, {self.y: y}, frame)
        function, count = integrand(child, self.body, self.theta), _MIN_NODES

        def values(shift: float, indices: range) -> list[Ball]:
            turns = (arb(shift) + arb(index) / count for index in indices)
            return [balls.ball(function(partial(_angle, turn))) for turn in turns]

        grids = [values(shift, range(count)) for shift in _SHIFTS]
        while count <= _MAX_NODES:
            one, other = (sum(grid) / count for grid in grids)
            if balls.is_zero(gap := one - other) or balls.size(gap) < balls.size(one) - ctx.prec + _LOST_BITS:
                return widen(one, balls.size(gap))
            count *= 2
            grids = [grid + values(s, range(1, count, 2)) for grid, s in zip(grids, _SHIFTS, strict=True)]
        return child.value(self.partial_integral(sp.S.One))


def _angle(turns: arb) -> arb:
    return 2 * arb.pi() * turns


def two_scales(far: FarField, expr: sp.Expr, theta: sp.Symbol) -> TwoScales | None:
    """The expression as F(y, θ). None unless it oscillates, and all its waves have a common period."""
    base, denominators = None, [1]
    generic = type(far.frame)(far.frame.scope, {theta: lambda: Fraction(_SHIFTS[1])}, far.frame)
    far = FarField(generic, far.y, far.scales)

    def replaced(node: sp.Expr) -> sp.Expr:
        nonlocal base
        if not far.grows(phase := phases(node, far.y).get(node, sp.S.Zero)):
            return node
        argument, *others = node.args
        base = phase if base is None and not phase.has(theta) else base
        if base is None:
            return node
        ratio = Fraction(float(far.sample(phase / base).real)).limit_denominator(_MAX_DENOMINATOR)
        denominators.append(ratio.denominator)
        unit = sp.I if isinstance(node, sp.exp) else argument / phase.args[0]  # of the argument, per radian
        shift = unit * sp.Rational(ratio.numerator, ratio.denominator) * (theta - _plain(base))
        inner = node.func(sp.expand_mul(argument + shift), *others)
        return inner - sp.expand_mul(shift) if isinstance(node, _STAIRS) else inner

    expr = expr.replace(sp.sinc, lambda z: sp.sin(z) / z)
    body = expr.replace(lambda node: isinstance(node, _PERIODIC + _STAIRS), replaced)
    if base is None or not is_steady(far, body):
        return None
    periods = lcm(*denominators)
    return TwoScales(body.xreplace({theta: periods * theta}), far.y, theta, _plain(base) / periods)


def _plain(phase: sp.Expr) -> sp.Expr:
    """A phase from `phases` with its real or imaginary part worked out, so that it can cancel."""
    return phase.func(phase.args[0]) if phase.has(sp.I) else phase.args[0] if phase.func is sp.re else phase
