"""Intervals, and the changes of variable that map the whole real line of u onto one.

The map is x = a + e^u on a half-line, the logistic function on a finite interval, and x = sinh u on the whole
line. A power law at either end becomes an exponential in u, so that moderate u reach every scale of x.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from mpmath import mp

from derive.numerics import balls
from derive.numerics.balls import Lazy, Real, Value

Function = Callable[[Lazy], Value]  # the argument is lazy, so that it gains digits when the precision rises

# A constant c may put a peak at c**p, as in exp(-x**2/c). These are the usual p, in sixths, from 1/3 to 3.
# Up to the binary order _MIN_PROBE_ORDER, the ordinary nodes of a sum or an integral find the peak unaided.
_SIXTHS, _MIN_PROBE_ORDER = (2, 3, 6, 12, 18), 16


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

    @property
    def probe_orders(self) -> list[int]:
        """The values of log₂(distance), ascending, at which the function's constants may put a peak."""
        orders = {scale * sixths // 6 for scale in self.scales for sixths in _SIXTHS}
        return sorted(order for order in orders if _MIN_PROBE_ORDER < order <= balls.MAX_BITS)

    def place(self, u: Real) -> tuple[Lazy, Real]:
        """The point x(u), and dx/du. x is its nearer end plus an offset, which no rounding can lose."""
        low, high = self.low, self.high
        if low is None and high is None:
            point = balls.exact(mp.sinh(u))
            return (lambda: point), mp.cosh(u)
        if low is None or high is None:
            end = low or high
            assert end is not None
            distance = mp.exp(u if low else -u)
            offset = balls.exact(distance if low else -distance)
            # Beyond 2**precision every float is an even integer, at which cos(πx) would never be seen to
            # oscillate. So a pseudo-random fraction is added there; the primes 97 and 101 are arbitrary.
            nudge = [Fraction(int(distance.man) % 97 + 1, 101)] * (balls.magnitude(distance) > mp.prec)
            return (lambda: balls.add(end(), offset, *nudge)), distance
        near, far = (low, high) if u < 0 else (high, low)
        share = balls.exact(1 / (1 + mp.exp(abs(u))))
        width = balls.mid(balls.subtract(high(), low()))

        def inside() -> Value:
            return balls.add(near(), balls.multiply(share, balls.subtract(far(), near())))

        return inside, width * balls.mid(share) * (1 - balls.mid(share))
