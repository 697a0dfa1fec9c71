"""An integrand as a tree of closures, which is several times as quick as the interpreter.

Quadrature calls one formula at thousands of points, all of them balls. So the parts that do not hold the
variable are computed once for each precision, and arithmetic and the commonest functions call Arb directly
while their arguments are real and well inside their domains. Everything else goes to the rule that the
interpreter uses, or to the interpreter itself, so values and errors are the same.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, ctx

from derive.evaluation.frame import Frame, traits
from derive.language.functions import BY_CLASS
from derive.numerics import balls, work
from derive.numerics.balls import Ball, Lazy, Value
from derive.numerics.interval_maps import Function

_Step = Callable[[Ball, Frame], Ball]  # the value of a node, given the variable and a frame that binds it

# Functions whose method in Arb is not finite outside its real domain.
_DIRECT: dict[Any, Callable[[arb], arb]] = {
    sp.Abs: abs,
    **{kind: getattr(arb, kind.__name__) for kind in (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan)},
    **{kind: getattr(arb, kind.__name__) for kind in (sp.sinh, sp.cosh, sp.tanh)},
}
_NODES_PER_UNIT = 4  # so many nodes take as long as one step of the interpreter, at a low precision
_BITS_PER_UNIT = 256  # and each so many bits cost as much again
_MAX_POWER = 1 << 32  # a larger whole exponent needs the care of `balls.power`


def integrand(frame: Frame, body: sp.Expr, x: sp.Symbol) -> Function:
    """`body` as a function of x, as from `Frame.function`, but with no exact arithmetic."""
    programs: dict[int, tuple[_Step, int]] = {}
    kind = type(frame)

    def function(point: Lazy) -> Value:
        if (known := programs.get(bits := ctx.prec)) is None:
            units = (1 + _size(body, x) // _NODES_PER_UNIT) * (1 + bits // _BITS_PER_UNIT)
            known = programs[bits] = _compile(frame, body, x), units
        work.spend(known[1])
        value = known[0](balls.ball(point()), kind(frame.scope, {x: point}, frame))
        return balls.finite(value, "the integrand is too uncertain")

    return function


@lru_cache(maxsize=1024)
def _size(expr: sp.Basic, x: sp.Symbol) -> int:
    """The number of operations that depend on x."""
    return 1 + sum(_size(part, x) for part in expr.args) if expr.args and expr.has(x) else 0


def _compile(frame: Frame, expr: sp.Expr, x: sp.Symbol) -> _Step:
    if x not in traits(expr)[1]:
        constant = balls.ball(frame.value(expr))
        return lambda _value, _child: constant
    if expr.is_Symbol:
        return lambda value, _child: value
    if expr.is_Add or expr.is_Mul:
        first, *others = (_compile(frame, part, x) for part in expr.args)
        for other in others:
            first = _combine(first, other, add=expr.is_Add)
        return first
    if expr.is_Pow and not isinstance(expr.base, sp.gamma):  # the interpreter computes 1/Γ as a whole
        return _power(frame, expr, x)
    if type(expr) in _DIRECT and len(expr.args) == 1:
        return _call(type(expr), _compile(frame, expr.args[0], x))
    return lambda _value, child: balls.ball(child.value(expr))


def _combine(a: _Step, b: _Step, *, add: bool) -> _Step:
    if add:
        return lambda value, child: a(value, child) + b(value, child)
    return lambda value, child: a(value, child) * b(value, child)


def _power(frame: Frame, expr: sp.Expr, x: sp.Symbol) -> _Step:
    base, exponent = (_compile(frame, part, x) for part in expr.args)
    fixed = None if x in traits(expr.exp)[1] else frame.value(expr.exp)
    whole = type(fixed) is Fraction and fixed.denominator == 1 and abs(fixed) < _MAX_POWER

    def power(value: Ball, child: Frame) -> Ball:
        b, e = base(value, child), exponent(value, child)
        if type(b) is arb and (b > 0 or (whole and b < 0)) and (result := b**e).is_finite():
            return result
        b, e = (balls.finite(part, "a power is too uncertain") for part in (b, e))
        return balls.ball(balls.power(b, e if fixed is None else fixed))

    return power


def _call(kind: Any, argument: _Step) -> _Step:
    direct, rule = _DIRECT[kind], BY_CLASS[kind].rule
    assert rule is not None

    def call(value: Ball, child: Frame) -> Ball:
        if type(inner := argument(value, child)) is arb and (result := direct(inner)).is_finite():
            return result
        return balls.ball(rule(balls.finite(inner, "the argument of a function is too uncertain")))

    return call
