"""Power singularities that are barely integrable, removed by subtraction.

Half of the integral of (1 - x)**-0.999 lies within 1e-300 of x = 1, and the last of its digits within
1e-30000. No precision can follow x so far. But there the integrand is a pure power, which in the coordinate u
of `Interval.place` is C·exp(-λ|u|). So C and λ are measured, and a function with the same tail and a known
integral is subtracted. What remains dies out quickly. λ may be complex.

The power must hold, to all the bits sought, at points that reach as far as a bounded precision allows. A
logarithm beside it, or a second power close to it, fails that test, and the tail is then left as it is.
"""

from collections.abc import Callable
from dataclasses import dataclass

from flint import arb

from derive.errors import Undecided, Unresolved
from derive.numerics import balls
from derive.numerics.balls import Ball

MAX_RATE = 0.3  # a tail with a larger real part of λ is short enough to be summed
# λ is measured over a step of _STEP in u, which keeps the phase of a complex power from wrapping round. The
# samples need EXTRA_BITS more bits to pay for that, and for a real part of λ as small as _MIN_RATE.
_STEP, _MIN_RATE, EXTRA_BITS = 2.0**-12, 2.0**-26, 56
_POLE_BITS = 24  # a λ that is zero to so many bits beyond those sought is taken to be zero
# The power is tested at distances that grow by _TEST_RATIO, until it is negligible, or, after _MIN_TESTS of
# them, until a sample needs more than _MAX_TEST_BITS.
_TEST_RATIO, _MIN_TESTS, _MAX_TEST_BITS = 1.7, 2, 2048


@dataclass(frozen=True)
class PowerTail:
    """The function `height`·exp(-`rate`·v)/(1 + exp(-v))², with v = `direction`·(u - `onset`).

    Beyond u = `reach`, the integrand equals it.
    """

    height: Ball
    rate: Ball
    direction: int
    onset: float
    reach: float

    def at(self, u: arb) -> Ball:
        """The value at u."""
        v = (u - self.onset) * self.direction
        return self.height * (-self.rate * v).exp() / (1 + (-v).exp()) ** 2

    @property
    def diverges(self) -> bool:
        """Whether the power does not fall."""
        return bool(self.rate.real < _MIN_RATE)

    def total(self) -> Ball:
        """The integral over all u, which is a beta function."""
        return self.height * (1 - self.rate) * arb.pi() / self.rate.sin_pi()


def fit_power_tail(
    sample: Callable[[float], Ball], onset: float, reach: float, bits: int, *, poles: bool
) -> PowerTail | None:
    """The tail of the integrand `sample` beyond u = `reach`, or None unless it is a slowly falling power.

    With `poles`, a power that does not fall is returned too.
    """
    direction, precise = 1 if reach > 0 else -1, bits + EXTRA_BITS

    def value(u: float, limit: int = balls.MAX_BITS) -> Ball:
        return balls.refine(lambda: sample(u), precise, limit=max(limit, 2 * precise))

    try:
        with balls.workprec(precise + balls.GUARD):
            first = value(reach)
            ratio = balls.divide(first, value(reach + direction * _STEP))
            rate = (balls.ball(balls.log(ratio)) / _STEP).mid()
            if not (_MIN_RATE < rate.real < MAX_RATE or (poles and rate.real < arb((1, -bits - _POLE_BITS)))):
                return None
            height = (first * (rate * abs(arb(reach) - onset)).exp()).mid()
            tail, u, tests = PowerTail(height, rate, direction, onset, reach), reach, 0
            while tests < _MIN_TESTS or (
                not tail.diverges and balls.size(tail.at(arb(u))) > balls.size(height) - bits
            ):
                u, tests = u * _TEST_RATIO, tests + 1
                try:
                    found = value(u) if tests <= _MIN_TESTS else value(u, _MAX_TEST_BITS)
                except Unresolved:
                    return tail if tests > _MIN_TESTS else None
                if balls.size(found - tail.at(arb(u))) > balls.size(found) - bits:
                    return None
            return tail
    except Undecided:
        return None
