"""Intervals, and the changes of variable that map the whole real line of u onto one.

The map is x = a + e^u on a half-line, the logistic function on a finite interval, and x = sinh u on the whole
line. A power law at either end becomes an exponential in u, so that moderate u reach every scale of x.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, ctx

from derive.numerics import balls
from derive.numerics.balls import Lazy, Real, Value

Function = Callable[[Lazy], Value]  # the argument is lazy, so that it gains digits when the precision rises

# A constant c may put a peak at c**p, as in exp(-x**2/c). These are the usual p, in sixths, from 1/3 to 3.
# Up to the binary order _MIN_PROBE_ORDER, the ordinary nodes of a sum or an integral find the peak unaided.
_SIXTHS, _MIN_PROBE_ORDER = (2, 3, 6, 12, 18), 16
_LOST_BITS = 4  # that rounding may take from one function of Arb


@dataclass(frozen=True)
class Interval:
    """An open interval, whose ends are computed at the precision of each use. `None` is an infinite end.

    `scales` holds |log₂ c| for the constants c in the function that is to be integrated or summed over it.
    They tell the numerical methods at what distances to look for features.
    """

    low: Lazy | None
    high: Lazy | None
    scales: tuple[int, ...] = ()

    def between(self, low: Lazy | None, high: Lazy | None) -> "Interval":
        """The interval with these ends and the same `scales`."""
        return Interval(low, high, self.scales)

    def cached(self) -> "Interval":
        """The same interval, whose ends are balls that are computed only once at each precision."""
        return self.between(self.low and once(self.low), self.high and once(self.high))

    @property
    def probe_orders(self) -> list[int]:
        """The values of log₂(distance), ascending, at which the function's constants may put a peak."""
        orders = {scale * sixths // 6 for scale in self.scales for sixths in _SIXTHS}
        return sorted(order for order in orders if _MIN_PROBE_ORDER < order <= balls.MAX_BITS)

    def place(self, u: Real) -> tuple[Lazy, arb]:
        """The point x(u), and dx/du. x is its nearer end plus an offset, which no rounding can lose.

        u is a float, a number of mpmath, or a ball of radius zero.
        """
        low, high, u = self.low, self.high, u if type(u) is arb else arb(u)
        if low is None and high is None:
            point = u.sinh().mid()
            return (lambda: point), u.cosh()
        if low is None or high is None:
            end = low or high
            assert end is not None
            distance = _exp(u if low else u.neg(exact=True))
            offset = distance if low else -distance
            if balls.size(distance) <= ctx.prec:
                return (lambda: balls.ball(end()) + offset), distance
            # Beyond 2**precision every float is an even integer, at which cos(πx) would never be seen to
            # oscillate. So a pseudo-random fraction is added there; the primes 97 and 101 are arbitrary.
            nudge = Fraction(int(distance.man_exp()[0]) % 97 + 1, 101)
            return (lambda: balls.add(end(), offset, nudge)), distance
        near, far = (low, high) if u < 0 else (high, low)
        share = (1 / (1 + _exp(abs(u).mid()))).mid()

        def inside() -> Value:
            start = balls.ball(near())
            return start + share * (balls.ball(far()) - start)

        width = balls.ball(high()) - balls.ball(low())
        if width.rel_accuracy_bits() < ctx.prec - _LOST_BITS:
            width = balls.ball(balls.refine(lambda: balls.subtract(high(), low()), ctx.prec))
        return inside, width.real * share * (1 - share)


def once(lazy: Lazy) -> Lazy:
    """The same value as a ball, remembered for each precision."""
    known: dict[int, Value] = {}

    def value() -> Value:
        if (found := known.get(ctx.prec)) is None:
            found = known[ctx.prec] = balls.ball(lazy())
        return found

    return value


def _exp(u: arb) -> arb:
    """The number nearest to exp(u). For a huge u, Arb needs as many bits as the whole part of u has."""
    if (result := u.exp()).rel_accuracy_bits() < ctx.prec - _LOST_BITS:
        with balls.workprec(ctx.prec + max(0, int(balls.size(u)))):
            result = u.exp()
    return (+result.mid()).mid()
