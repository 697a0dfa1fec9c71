"""Taylor coefficients by forward differences, with a tiny step.

With e more nodes than the order needs, the error of the interpolating polynomial's coefficient is of the
order of step**e. So a step of 2**(-bits/e) gives every bit, and the cancellation is paid for with a higher
precision. Unlike a contour integral, this needs the function only at real points just right of 0. It is too
costly at high orders.
"""

from fractions import Fraction
from functools import lru_cache, partial
from math import prod

from flint import fmpz_poly
from mpmath import mp

from derive.errors import OutOfReach
from derive.numerics import balls
from derive.numerics.balls import Value
from derive.numerics.interval_maps import Function

MAX_ORDER = 64  # both the precision and the number of nodes grow with the order
# The step is 2**_MARGIN_BITS times smaller than a function of unit scale would need. If the error shows that
# the scale is smaller still, the bits of the step are doubled, up to _ATTEMPTS - 1 times.
_MARGIN_BITS, _ATTEMPTS = 8, 3
_SPARE_NODES = 6  # beyond the order; more allow a larger step, and so a lower precision
_SPARE_ORDERS = 3  # the function itself may cancel in so many times the bits of the step


@lru_cache(maxsize=256)
def _weights(order: int, count: int) -> list[Fraction]:
    """The weights that give the coefficient of x**`order` in the polynomial through x = 1, ..., `count`."""
    nodes = range(1, count + 1)
    whole = prod((fmpz_poly([-node, 1]) for node in nodes), start=fmpz_poly([1]))
    others = (whole // fmpz_poly([-node, 1]) for node in nodes)
    return [Fraction(int(other[order]), int(other(node))) for node, other in zip(nodes, others, strict=True)]


def _coefficient(values: list[Value], order: int, step: Fraction) -> Value:
    total = balls.add(*map(balls.multiply, _weights(order, len(values)), values))
    return balls.multiply(total, step**-order)


def taylor_coefficient(function: Function, order: int) -> Value:
    """The coefficient of x**`order` about 0, at the working precision. Raises OutOfReach above MAX_ORDER.

    The error is the change between two step sizes, which stays large if the function is not smooth at 0.
    """
    if order > MAX_ORDER:
        raise OutOfReach(f"this derivative or coefficient is out of reach above the order {MAX_ORDER}")
    bits, count = mp.prec, order + _SPARE_NODES
    for attempt in range(_ATTEMPTS):
        step_bits = (bits // _SPARE_NODES + _MARGIN_BITS) << attempt
        step = Fraction(1, 2**step_bits)
        with balls.workprec(bits + (order + _SPARE_ORDERS) * step_bits + 2 * count):
            # The nodes start one step from 0, where a generating function is often 0/0.
            nodes = sorted({*range(1, count + 1), *range(2, 2 * count + 1, 2)})
            values = {j: function(partial(Fraction, j * step)) for j in nodes}
            fine, coarse = (
                _coefficient([values[j * stride] for j in range(1, count + 1)], order, stride * step)
                for stride in (1, 2)
            )
            change = balls.ball(balls.subtract(coarse, fine))
            # A slow power such as x**(order + 1/100) has an error of many times the change.
            error = max(balls.size(change) + _MARGIN_BITS, balls.error(fine))
            found = balls.estimate(balls.mid(fine), error)
        if balls.good_bits(found) >= bits - balls.GUARD or (error < -bits and balls.is_zero(found)):
            break
    return found
