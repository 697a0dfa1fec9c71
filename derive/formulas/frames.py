"""Walks an expression tree at the working precision, and takes a limit where the formula is 0/0."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import sympy as sp
from mpmath import mp
from sympy.core.function import AppliedUndef

from derive.errors import Divergent, NotApplicable, Singular, Undecided, Unresolved
from derive.formulas.approaches import agreed, beside
from derive.formulas.calculus import OPERATIONS
from derive.formulas.domains import Domain
from derive.formulas.functions import RULES
from derive.formulas.scope import Definition, Scope, written_out
from derive.numerics import balls
from derive.numerics.balls import Lazy, Value
from derive.numerics.limits import limit
from derive.numerics.spans import Function, Span

_CONSTANTS = {
    sp.pi: mp.pi,
    sp.E: mp.e,
    sp.EulerGamma: mp.euler,
    sp.Catalan: mp.catalan,
    sp.GoldenRatio: mp.phi,
}
SIGNS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}


@lru_cache(maxsize=1 << 14)
def _traits(expr: sp.Basic) -> tuple[Fraction | None, frozenset[sp.Symbol], object]:
    """The value if it is rational, the free symbols, and a key that hashes faster than the expression."""
    return (
        Fraction(int(expr.p), int(expr.q)) if expr.is_Rational else None,
        frozenset(expr.free_symbols),
        object(),
    )


def truth(condition: sp.Basic, side: Callable[[sp.Expr], int]) -> bool:
    if isinstance(condition, sp.And | sp.Or):
        return (all if isinstance(condition, sp.And) else any)(truth(c, side) for c in condition.args)
    if isinstance(condition, sp.core.relational.Relational):
        return side(sp.Add(condition.lhs, -condition.rhs, evaluate=False)) in SIGNS[condition.rel_op]
    return bool(condition)


class Frame:
    """Symbols and their values. A subexpression is remembered in the outermost frame that fixes it."""

    __slots__ = ("cells", "memo", "parent", "scope")

    def __init__(self, scope: Scope, cells: Mapping[sp.Symbol, Lazy], parent: "Frame | None" = None) -> None:
        self.scope, self.cells, self.parent = scope, cells, parent
        self.memo: dict[Any, Any] = {}

    def value(self, expr: sp.Expr) -> Value:
        fraction, free, serial = _traits(expr)
        if fraction is not None:
            return fraction
        frame = self
        while frame.parent is not None and free.isdisjoint(frame.cells):
            frame = frame.parent
        if (known := frame.memo.get(key := (serial, mp.prec))) is None:
            try:
                known = frame.memo[key] = frame.compute(expr)
            except Divergent as error:
                # What an infinite part does to the whole is not known.
                raise Undecided(str(error)) from None
        return known

    def compute(self, expr: sp.Expr) -> Value:
        if expr.is_Symbol:
            return self.cells[expr]()
        if expr.is_Add:
            return balls.add(*map(self.value, expr.args))
        if expr.is_Mul:
            return balls.multiply(*map(self.value, expr.args))
        if expr.is_Pow:
            if isinstance(expr.base, sp.gamma) and expr.exp.is_Integer and expr.exp < 0:
                return balls.power(
                    balls.apply(mp.rgamma, [self.value(expr.base.args[0])]), self.value(-expr.exp)
                )
            return balls.power(self.value(expr.base), self.value(expr.exp))
        if method := _METHODS.get(type(expr)):
            return method(self, expr)
        if rule := RULES.get(type(expr)):
            return rule(*map(self.value, expr.args))
        if isinstance(expr, AppliedUndef):
            return self.call(expr)
        if expr.is_Rational:
            return self.value(expr)
        if expr.is_Float:  # a measured constant of a jump law, whose last bits may be wrong
            return balls.Ball(value := mp.make_mpf(expr._mpf_), balls.magnitude(value) - expr._prec + 8)
        if expr in _CONSTANTS:
            return balls.rounded(+_CONSTANTS[expr])
        if expr is sp.I:
            return balls.rounded(mp.mpc(0, 1))
        if expr in (sp.oo, -sp.oo):
            raise Divergent("the value is infinite", int(sp.sign(expr)))
        if expr in (sp.nan, sp.zoo):
            raise Singular("the expression is undefined")
        raise Undecided(f"there is no rule to evaluate {type(expr).__name__}")

    def function(self, body: sp.Expr, variable: sp.Symbol) -> Function:
        return lambda x: Frame(self.scope, {variable: x}, self).value(body)

    def span(self, low: sp.Expr, high: sp.Expr) -> Span:
        first, last = (None if end.is_infinite else partial(self.value, end) for end in (low, high))
        return Span(first, last)

    def side(self, difference: sp.Expr) -> int:
        return balls.sign(self.value(difference))

    def contains(self, symbol: sp.Symbol, domain: Domain) -> bool:
        x = self.value(symbol)
        if domain.integer and balls.sign(balls.subtract(x, RULES[sp.floor](x))):
            return False
        for bounds, inside in ((domain.lower, 1), (domain.upper, -1)):
            for bound in bounds:
                side = balls.sign(balls.subtract(x, self.value(bound.value)))
                if side != inside and not (bound.closed and side == 0):
                    return False
        return True

    def call(self, expr: sp.Expr) -> Value:
        definition, home = self.scope.find(expr.name)
        pairs = list(zip(definition.domains, expr.args, strict=True))
        # Arguments that the innermost variable does not touch get a frame that outlives this call.
        outer = self.parent or self
        steady = {
            s: partial(outer.value, a)
            for s, a in pairs
            if outer is self or _traits(a)[1].isdisjoint(self.cells)
        }
        base = outer.memo.setdefault((expr, tuple(steady)), Frame(home, steady))
        frame = Frame(home, {s: partial(self.value, a) for s, a in pairs if s not in steady}, base)
        for symbol, domain in definition.domains.items():
            # Inexact arguments are the nodes of an integral or a sum, which may round onto an open end.
            if isinstance(x := frame.value(symbol), Fraction) and not frame.contains(symbol, domain):
                raise NotApplicable(f"{expr.name} is called with {symbol} = {x}, outside {domain.text}")
        return value_or_limit(definition, frame)

    def trigonometric(self, expr: sp.Expr) -> Value:
        turns = _in_turns(expr.args[0])
        x = self.value(expr.args[0] if turns is None else turns)
        top, bottom = _RATIOS[type(expr)]
        # An angle that is uncertain by a period could pass for exact, since its error may be whole periods.
        lost = isinstance(x, balls.Ball) and x.error > -4 and not x.mid.imag

        def part(name: str) -> Value:
            if lost:
                return balls.Ball(mp.zero, 0)
            return balls.apply(getattr(mp, name if turns is None else name + "pi"), [x])

        return balls.divide(*(part(name) if name else Fraction(1) for name in (top, bottom)))

    def piecewise(self, expr: sp.Expr) -> Value:
        for value, condition in expr.args:
            if truth(condition, self.side):
                return self.value(value)
        raise Undecided("no case of Piecewise applies")

    def derivative(self, expr: sp.Expr) -> Value:
        derivative = written_out(expr, self.scope)
        if derivative.has(sp.Derivative):
            raise Undecided(f"sympy cannot differentiate {expr.expr}")
        return self.value(derivative)

    def hypergeometric(self, expr: sp.Expr) -> Value:
        count = len(expr.ap)
        arguments = [self.value(argument) for argument in (*expr.ap, *expr.bq, expr.argument)]
        return balls.apply(lambda *a: mp.hyper(a[:count], a[count:-1], a[-1]), arguments)


_RATIOS = {
    sp.sin: ("sin", ""),
    sp.cos: ("cos", ""),
    sp.tan: ("sin", "cos"),
    sp.cot: ("cos", "sin"),
    sp.sec: ("", "cos"),
    sp.csc: ("", "sin"),
}
_METHODS: dict[Any, Callable[[Frame, sp.Expr], Value]] = {
    **dict.fromkeys(_RATIOS, Frame.trigonometric),
    sp.Piecewise: Frame.piecewise,
    sp.Derivative: Frame.derivative,
    sp.hyper: Frame.hypergeometric,
    **OPERATIONS,
}


@lru_cache(maxsize=1024)
def _in_turns(angle: sp.Expr) -> sp.Expr | None:
    """The angle over π if that is simpler, so that sin(π ν) vanishes exactly at an integer ν."""
    turns = sp.factor_terms(angle) / sp.pi
    return None if turns.has(sp.pi) else turns


def value_or_limit(definition: Definition, frame: Frame) -> Value:
    """The value in a frame, or else the limit there. If the whole diverges, the caller sees that."""
    try:
        return (frame.value if definition.expr.is_Symbol else frame.compute)(definition.expr)
    except Singular as error:
        return approach(definition, frame, error)


def approach(definition: Definition, frame: Frame, cause: Undecided) -> Value:
    """The common limit along every symbol, from every side, on which the formula has values."""
    limits = []
    for symbol, side in _directions(definition, frame):
        function = frame.function(definition.expr, symbol)
        probe = partial(beside, function, partial(frame.value, symbol), side)
        try:
            limits.append(limit(probe, mp.prec - balls.GUARD + 4, start=mp.prec // 2))
        except (Singular, Unresolved):
            continue
        except Divergent:
            raise Undecided(f"{definition.name} is infinite there") from None
    if not limits:
        raise cause
    return agreed(limits)


def _directions(definition: Definition, frame: Frame) -> Iterator[tuple[sp.Symbol, Fraction]]:
    for symbol, own in definition.domains.items():
        for side in (Fraction(1), Fraction(-1)) if not own.integer else ():
            moved = balls.add(frame.value(symbol), side / 2 ** (mp.prec // 2))
            nearby = Frame(frame.scope, {symbol: partial(balls.add, moved)}, frame)
            if all(nearby.contains(other, domain) for other, domain in definition.domains.items()):
                yield symbol, side
