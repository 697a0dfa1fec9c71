"""Taylor coefficients by forward differences, with a step as small as the working precision.

The error of a forward difference is of the order of its step, so a step of 2**-bits gives every bit, and the
cancellation is paid for with a higher precision. Unlike a contour integral, this needs the function only at
real points just right of 0. It is too costly at high orders.
"""

from fractions import Fraction
from functools import partial
from math import comb, factorial

from mpmath import mp

from derive.errors import OutOfReach
from derive.numerics import balls
from derive.numerics.balls import Value
from derive.numerics.interval_maps import Function

MAX_ORDER = 60  # both the precision and the number of nodes grow with the order
# The coarse step is 2**_STEP_BITS times the fine one, so that their difference is the coarse one's error. The
# difference cancels `order` times the bits of the step; _SPARE_ORDERS more leave bits for the answer, and for
# cancellation inside the function.
_STEP_BITS, _SPARE_ORDERS = 8, 3


def _difference(function: Function, order: int, step: Fraction) -> Value:
    """The forward difference of this order, divided by step**order and by order!."""
    # The nodes start one step from 0, where a generating function is often 0/0.
    weights = (Fraction((-1) ** (order - j) * comb(order, j)) for j in range(order + 1))
    values = (function(partial(Fraction, (j + 1) * step)) for j in range(order + 1))
    total = balls.add(*map(balls.multiply, weights, values))
    return balls.multiply(total, 1 / (step**order * factorial(order)))


def taylor_coefficient(function: Function, order: int) -> Value:
    """The coefficient of x**`order` about 0, at the working precision. Raises Undecided above MAX_ORDER.

    The error is the change between two step sizes, which stays large if the function is not smooth at 0.
    """
    if order < 0:
        return Fraction(0)
    if order > MAX_ORDER:
        raise OutOfReach(f"a coefficient of order above {MAX_ORDER} is out of reach")
    bits = mp.prec
    with balls.workprec((order + _SPARE_ORDERS) * (bits + _STEP_BITS)):
        coarse, fine = (_difference(function, order, Fraction(1, 2**k)) for k in (bits - _STEP_BITS, bits))
        change = balls.ball(balls.subtract(coarse, fine))
        middle = balls.mid(fine)
    return balls.estimate(middle, max(balls.size(change), balls.error(fine)))
