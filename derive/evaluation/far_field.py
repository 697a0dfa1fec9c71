"""How the parts of a formula behave as a variable tends to +oo, read from samples beyond all its scales.

The parameters have their values here, so a frequency a - b is seen to vanish, and an argument to be complex,
where symbolic rules could not tell. Three samples prove nothing, so what is not plain is left to `limit`.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import sympy as sp

from derive.errors import Divergent
from derive.evaluation.frame import Frame
from derive.numerics import balls
from derive.numerics.balls import Ball, Exponent
from derive.numerics.limits import limit

# The samples lie near X, X² and X⁴. X is 2**_ORDER times the square of the largest constant, and is moved off
# the integers by _OFFSET.
_ORDER, _OFFSET = 48, Fraction(2, 7)
_BITS = 24  # are enough to compare sizes
_GROWTH_BITS = 2  # from X² to X⁴, log x gains one bit, and all but the feeblest powers gain more than these
# A function plainly tends to 0 if it falls by _STEEP_BITS from X to X², and by _STEADY_RATIO times as many
# from there to X⁴; a power doubles its fall. A feebler power must hold to _POWER_BITS.
_STEEP_BITS, _STEADY_RATIO, _POWER_BITS = 12, 1.8, 40


@dataclass(frozen=True)
class FarField:
    """The variable `y` far out in a frame. `scales` are those of the formula's constants."""

    frame: Frame
    y: sp.Symbol
    scales: tuple[int, ...]

    @property
    def order(self) -> int:
        """The binary order of the first sample."""
        return _ORDER + 2 * max(self.scales, default=0)

    def sample(self, expr: sp.Expr, index: int = 2, bits: int = _BITS) -> Ball:
        """The value at the sample number 0, 1 or 2."""
        point, function = 2 ** (self.order << index) + _OFFSET, self.frame.function(expr, self.y)
        return balls.ball(balls.refine(lambda: function(lambda: point), bits))

    def size(self, expr: sp.Expr, index: int = 2) -> Exponent:
        """The binary order of that value."""
        return balls.size(self.sample(expr, index))

    def grows(self, expr: sp.Expr) -> bool:
        """Whether it tends to infinity faster than a logarithm."""
        if not expr.has(self.y) or balls.is_zero(last := self.sample(expr)):
            return False
        return balls.size(last) > max(0, self.size(expr, 1)) + _GROWTH_BITS

    def is_real(self, expr: sp.Expr) -> bool:
        """Whether it is real far out."""
        return balls.is_zero(self.sample(expr, 1).imag)

    def vanishes(self, modulus: sp.Expr) -> bool:
        """Whether a function that is never negative tends to 0. Raises Undecided if that stays unknown."""
        values = [self.sample(modulus, index, _POWER_BITS + _BITS).real for index in range(3)]
        if balls.is_zero(values[-1]) and balls.size(values[-1]) < -self.order:
            return True
        if not any(map(balls.is_zero, values)):
            with balls.workprec(_POWER_BITS + _BITS):
                first, second = ((a / b).log_base(2) for a, b in pairwise(values))
                steep = first > _STEEP_BITS and second > _STEADY_RATIO * first
                if steep or abs(second - 2 * first) * 2**_POWER_BITS < first:
                    return True
        function = self.frame.function(modulus, self.y)
        try:
            return balls.is_zero(limit(lambda y: function(lambda: y), _BITS, start=self.order))
        except Divergent:
            return False
