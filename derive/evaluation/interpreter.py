"""Walks an expression tree at the working precision, and takes a limit where the formula is 0/0."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import sympy as sp
from flint import acb, arb
from mpmath import mp
from sympy.core.function import AppliedUndef

from derive.errors import Divergent, NotApplicable, Pole, Singular, Undecided, Unresolved
from derive.evaluation.calculus import OPERATIONS
from derive.evaluation.frame import Frame, traits
from derive.evaluation.function_calls import function_value, hypergeometric_value, power_value
from derive.evaluation.limits import UNTRUSTED_BITS, agreed, beside
from derive.language.conditions import selected_case
from derive.language.functions import BY_CLASS
from derive.language.scope import Definition, inline_calls
from derive.numerics import balls
from derive.numerics.balls import Value
from derive.numerics.limits import limit
from derive.special.hyper_call import hyper

_NUMBERS = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sp.I: partial(acb, 0, 1),
}
_DOUBTFUL_BITS = 8  # a float is a computed constant of a jump law, whose last bits may be wrong


class Interpreter(Frame):
    """A frame with the rule for each kind of node."""

    __slots__ = ()

    def compute(self, expr: sp.Expr) -> Value:
        """The value of one node. Raises Divergent if it is infinite, and Singular if it is undefined."""
        if expr.is_Symbol:
            return self.bindings[expr]()
        if expr.is_Add:
            return balls.add(*map(self.value, expr.args))
        if expr.is_Mul:
            return balls.multiply(*map(self.value, expr.args))
        if expr.is_Pow:
            return power_value(self, expr)
        if method := _METHODS.get(type(expr)):
            return method(self, expr)
        if known := BY_CLASS.get(type(expr)):
            return function_value(self, known, expr)
        if isinstance(expr, AppliedUndef):
            return self.call(expr)
        if expr.is_Rational:
            return self.value(expr)
        if expr.is_Float:
            value = mp.make_mpf(expr._mpf_)
            return balls.estimate(value, balls.magnitude(value) - expr._prec + _DOUBTFUL_BITS)
        if expr in _NUMBERS:
            return _NUMBERS[expr]()
        if expr in (sp.oo, -sp.oo):
            raise Divergent("the value is infinite", int(sp.sign(expr)))
        if expr in (sp.nan, sp.zoo):
            raise Singular("the expression is undefined")
        raise Undecided(f"there is no rule to evaluate {type(expr).__name__}")

    def call(self, expr: sp.Expr) -> Value:
        """The value of a call of a named formula. Raises NotApplicable outside that formula's domain."""
        definition, home = self.scope.find(expr.name)
        pairs = list(zip(definition.domains, expr.args, strict=True))
        # Arguments that do not depend on the innermost variable are bound in a frame that outlives this call,
        # so that what depends on them alone is computed once for a whole integral or sum.
        outer = self.parent or self
        invariant = [(s, a) for s, a in pairs if outer is self or traits(a)[1].isdisjoint(self.bindings)]
        fixed = {s: partial(outer.value, a) for s, a in invariant}
        base = outer.memo.setdefault((expr, tuple(fixed)), Interpreter(home, fixed))
        frame = Interpreter(home, {s: partial(self.value, a) for s, a in pairs if s not in fixed}, base)
        for symbol, domain in definition.domains.items():
            # Only exact arguments are checked. The others are nodes of an integral or a sum, which may round
            # onto an open end of the domain.
            if isinstance(x := frame.value(symbol), Fraction) and not frame.contains(symbol, domain):
                raise NotApplicable(f"{expr.name} is called with {symbol} = {x}, outside {domain.text}")
        return value_or_limit(definition, frame)

    def derivative(self, expr: sp.Expr) -> Value:
        """The value of a derivative, which `inline_calls` writes as a formula or as a Taylor coefficient."""
        return self.value(inline_calls(expr, self.scope))


_METHODS: dict[Any, Callable[[Interpreter, sp.Expr], Value]] = {
    sp.Piecewise: lambda frame, expr: frame.value(selected_case(expr, frame.sign)),
    sp.Derivative: Interpreter.derivative,
    sp.hyper: hypergeometric_value,
    hyper: hypergeometric_value,
    **OPERATIONS,
}


def value_or_limit(definition: Definition, frame: Interpreter) -> Value:
    """The value of a definition in a frame, or its limit if it is singular there.

    This bypasses `Frame.value`, so that Divergent reaches the caller if the formula as a whole diverges.
    """
    try:
        return (frame.value if definition.expr.is_Symbol else frame.compute)(definition.expr)
    except Singular as error:
        return approach(definition, frame, error)


def approach(definition: Definition, frame: Interpreter, cause: Undecided) -> Value:
    """The limit at the frame's point, taken along each real symbol from each side within the domain.

    Raises `cause` if no direction gives a limit, Pole if one is infinite, and Undecided if they differ. Only
    the axes are tried, so a limit that differs along a diagonal goes unnoticed.
    """
    limits = []
    for symbol, side in _directions(definition, frame):
        function = frame.function(definition.expr, symbol)
        probe = partial(beside, function, partial(frame.value, symbol), side)
        try:
            limits.append(limit(probe, mp.prec - UNTRUSTED_BITS, start=mp.prec // 2))
        except (Singular, Unresolved):
            continue
        except Divergent:
            raise Pole(f"{definition.name} is infinite there") from None
    if not limits:
        raise cause
    return agreed(limits)


def _directions(definition: Definition, frame: Interpreter) -> Iterator[tuple[sp.Symbol, Fraction]]:
    """Each real symbol and side (±1) for which a tiny step stays inside all the domains."""
    for symbol, its_domain in definition.domains.items():
        for side in (Fraction(1), Fraction(-1)) if not its_domain.integer else ():
            moved = balls.add(frame.value(symbol), side / 2 ** (mp.prec // 2))
            nearby = Interpreter(frame.scope, {symbol: partial(balls.add, moved)}, frame)
            if all(nearby.contains(other, domain) for other, domain in definition.domains.items()):
                yield symbol, side
