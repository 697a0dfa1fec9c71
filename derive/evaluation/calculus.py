"""The rule for each kind of node that binds a variable: integrals, sums, products, limits and the like."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from derive.evaluation.frame import Frame
from derive.evaluation.integrals import integral
from derive.evaluation.limits import TypicalLimit, limit_of
from derive.evaluation.sums import product_of, sum_of
from derive.evaluation.taylor import coefficient_of
from derive.numerics.balls import Value
from derive.numerics.roots import find_root
from derive.special.coefficient import coefficient
from derive.special.implicit_root import implicit_root


def _root(frame: Frame, expr: sp.Expr) -> Value:
    equation, (unknown, low, high) = expr.args
    return find_root(frame.function(equation, unknown), frame.interval(low, high))


OPERATIONS: dict[Any, Callable[[Frame, sp.Expr], Value]] = {
    implicit_root: _root,
    coefficient: coefficient_of,
    sp.Integral: integral,
    sp.Sum: sum_of,
    sp.Product: product_of,
    sp.Limit: limit_of,
    TypicalLimit: limit_of,
}
