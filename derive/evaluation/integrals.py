"""The value of an integral in a frame."""

from dataclasses import replace
from fractions import Fraction

import sympy as sp

from derive.errors import Divergent
from derive.evaluation.breakpoints import breakpoints_in, constant_scales
from derive.evaluation.frame import Frame
from derive.evaluation.integrands import integrand
from derive.evaluation.oscillations import oscillating_integral
from derive.numerics import balls
from derive.numerics.balls import Value
from derive.numerics.quadrature import integrate_pieces


def integral(frame: Frame, expr: sp.Expr) -> Value:
    """The value of a definite integral. Raises Divergent or Undecided if it has none that can be trusted."""
    *inner, (x, low, high) = expr.limits
    body = sp.Integral(expr.function, *inner) if inner else expr.function
    # The sense is 1 if the limits ascend, -1 if they descend, and 0 if they are equal.
    if low.is_infinite or high.is_infinite:
        sense = 0 if low == high else 1 if low == -sp.oo or high == sp.oo else -1
    else:
        sense = frame.sign(sp.Add(high, -low, evaluate=False))
    if sense == 0:
        return Fraction(0)
    span = replace(frame.interval(*(low, high)[::sense]), scales=constant_scales(frame, body, x))
    try:
        if (total := oscillating_integral(frame, body, x, span)) is None:
            total = integrate_pieces(integrand(frame, body, x), span, breakpoints_in(frame, body, x, span))
    except Divergent as error:
        raise Divergent(str(error), sense * error.sign) from None
    return balls.multiply(total, Fraction(sense))
