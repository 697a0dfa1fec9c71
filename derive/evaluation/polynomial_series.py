"""The root test for a series of classical orthogonal polynomials, whose far terms are too slow to compute.

As the degree k grows, the k-th root of a Jacobi polynomial at x, or of one of its special cases, has the
upper limit max|x ± √(x² - 1)|, which is 1 on [-1, 1]. That of a Laguerre polynomial is 1 everywhere.
"""

from fractions import Fraction

import sympy as sp
from flint import acb, arb

from derive.evaluation.frame import Frame
from derive.numerics import balls

_JACOBI = {"legendre", "chebyshevt", "chebyshevu", "gegenbauer", "jacobi"}
_LAGUERRE = {"laguerre", "assoc_laguerre"}


def root_limit(frame: Frame, product: sp.Expr, k: sp.Symbol) -> arb | None:
    """The upper limit of |product|**(1/k), if it is a product of such polynomials of degree k; else None."""
    limit = arb(1)
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        name = type(base).__name__
        if name not in _JACOBI | _LAGUERRE or not (power.is_Integer and power > 0):
            return None
        degree, *others = base.args
        if not (degree - k).is_Integer or any(other.has(k) for other in others):
            return None
        if name in _JACOBI:
            x = frame.value(others[-1])
            root = acb(balls.ball(balls.subtract(balls.multiply(x, x), Fraction(1)))).sqrt()
            limit *= abs(balls.ball(x) + root).max(abs(balls.ball(x) - root)) ** int(power)
    return limit
