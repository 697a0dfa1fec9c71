"""The value of an integral, a sum, a product, a root or a Taylor coefficient in a frame."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy as sp

from derive.errors import Divergent, Undecided
from derive.evaluation.breakpoints import breakpoints_in, constant_scales
from derive.evaluation.frame import Frame
from derive.evaluation.integrals import integral
from derive.evaluation.limits import TypicalLimit, limit_of
from derive.evaluation.oscillations import oscillating_sum
from derive.language.scope import inline_calls, is_costly
from derive.numerics import balls, summation
from derive.numerics.balls import Value
from derive.numerics.finite_differences import taylor_coefficient
from derive.numerics.interval_maps import Interval
from derive.numerics.limits import vanishes
from derive.numerics.roots import find_root
from derive.special.coefficient import coefficient
from derive.special.implicit_root import implicit_root


def _root(frame: Frame, expr: sp.Expr) -> Value:
    equation, (unknown, low, high) = expr.args
    return find_root(frame.function(equation, unknown), frame.interval(low, high))


def _taylor(frame: Frame, expr: sp.Expr) -> Value:
    body, (variable, order) = expr.args
    return taylor_coefficient(frame.function(body, variable), _index(frame, order))


def _index(frame: Frame, end: sp.Expr) -> int:
    """The value of `end` as an int. Raises Undecided unless it is exactly an integer."""
    index = frame.value(end)
    if not (isinstance(index, Fraction) and index.denominator == 1):
        raise Undecided(f"{end} is used as an index, but is not an integer")
    return int(index)


def _sum(frame: Frame, expr: sp.Expr) -> Value:
    body, (n, low, high) = _outermost(expr)
    if low == -sp.oo:
        mirrored = sp.Sum(body.subs(n, -n), (n, 1 if high == sp.oo else -high, sp.oo))
        return frame.compute(mirrored + (sp.Sum(body, (n, 0, high)) if high == sp.oo else 0))
    if high != sp.oo:
        return summation.finite_sum(frame.function(body, n), _index(frame, low), _index(frame, high))
    first = _index(frame, low)
    if any(_is_negative_power(p) and p.exp.has(n) for p in inline_calls(body, frame.scope).atoms(sp.Pow)):
        body = inline_calls(body, frame.scope)
        # Adding alternating terms in pairs gives a smooth summand. It would also give 1 - 1 + 1 - ... a
        # value, so the terms must first be seen to tend to zero.
        if not vanishes(frame.function(abs(body), n), whole=True):
            raise Divergent("the sum diverges")
        pair = sp.Dummy(integer=True, nonnegative=True)
        paired = sp.Add(*(body.subs(n, 2 * pair + first + shift) for shift in (0, 1)))
        body, n, first = paired.replace(_is_negative_power, _split_sign), pair, 0
    try:
        if (total := oscillating_sum(frame, body, n, first)) is not None:
            return total
        peaks = breakpoints_in(frame, body, n, Interval(lambda: Fraction(first), None))
        scales, costly = constant_scales(frame, body, n), is_costly(body, frame.scope)
        return summation.infinite_sum(frame.function(body, n), first, peaks, scales=scales, costly=costly)
    except Divergent as error:
        raise Divergent("the sum diverges", error.sign) from None


def _product(frame: Frame, expr: sp.Expr) -> Value:
    body, (n, low, high) = _outermost(expr)
    if high == sp.oo:
        return balls.exp(frame.value(sp.Sum(sp.log(body), (n, low, high))))
    return balls.multiply(*summation.terms(frame.function(body, n), _index(frame, low), _index(frame, high)))


def _outermost(expr: sp.Expr) -> tuple[sp.Expr, sp.Tuple]:
    """The body and the limits of the outermost of several nested integrals, sums or products."""
    *inner, outer = expr.limits
    return (expr.func(expr.function, *inner) if inner else expr.function), outer


def _is_negative_power(node: sp.Basic) -> bool:
    """Whether it is a power of a negative base, such as (-1)**n."""
    return bool(node.is_Pow and node.base.is_negative)


def _split_sign(power: sp.Expr) -> sp.Expr:
    """Writes (-a)**p as (-1)**p * a**p, so that sympy can resolve the sign if p is even or odd."""
    return (-1) ** sp.expand(power.exp) * (-power.base) ** power.exp


OPERATIONS: dict[Any, Callable[[Frame, sp.Expr], Value]] = {
    implicit_root: _root,
    coefficient: _taylor,
    sp.Integral: integral,
    sp.Sum: _sum,
    sp.Product: _product,
    sp.Limit: limit_of,
    TypicalLimit: limit_of,
}
