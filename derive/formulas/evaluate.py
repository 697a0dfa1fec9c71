"""Evaluates a formula to a stated number of digits, or says why it cannot.

The expression tree is walked with numbers that carry their error (`numerics.balls`), at a precision that
rises until the digits asked for are safe. Rational input stays exact as long as it can, so that 0/0 is seen
to be 0/0; the formula is then approached from inside its domain, and the limit is its value.

Neither `evalf` nor `lambdify` is used: they return wrong numbers for some sums, integrals and special
functions, with no sign of it.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cmp_to_key, lru_cache, partial
from typing import Any

import sympy as sp
from mpmath import mp
from sympy.core.function import AppliedUndef

from derive.errors import Divergent, NotApplicable, Singular, Undecided, Unresolved
from derive.formulas.domains import REAL_LINE, Domain, Domains
from derive.formulas.functions import RULES
from derive.formulas.landmarks import landmarks
from derive.formulas.scope import Definition, Scope, written_out
from derive.numerics import balls, summation
from derive.numerics.balls import Lazy, Real, Value
from derive.numerics.differences import taylor_coefficient
from derive.numerics.limits import limit
from derive.numerics.quadrature import integrate_pieces
from derive.numerics.roots import find_root, sign_changes
from derive.numerics.spans import Function, Span
from derive.special.coefficient import coefficient
from derive.special.implicit_root import implicit_root

Point = dict[sp.Symbol, sp.Expr]  # constant expressions

_NO_SCOPE = Scope()
_CONSTANTS = {
    sp.pi: mp.pi,
    sp.E: mp.e,
    sp.EulerGamma: mp.euler,
    sp.Catalan: mp.catalan,
    sp.GoldenRatio: mp.phi,
}
_SIGNS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}


def evaluate(
    expr: sp.Expr,
    point: Point | None = None,
    *,
    bits: int = 64,
    scope: Scope = _NO_SCOPE,
    domains: Domains | None = None,
    recheck: bool = True,
) -> Value:
    """The value at `point`, with `bits` safe bits, or else a zero within a tiny error."""
    outside = _Frame(scope, {})
    cells = {symbol: partial(outside.value, value) for symbol, value in (point or {}).items()}
    definition = Definition("the formula", {s: (domains or {}).get(s, REAL_LINE) for s in cells}, expr)
    costly = is_costly(expr, scope)
    most = 2 * bits + 128 if costly else balls.MAX_BITS
    direct = partial(_at, definition, _Frame(scope, cells), bare=True)
    try:
        value = balls.refine(direct, bits, limit=most)
    except Unresolved as error:
        return balls.refine(partial(_approach, definition, _Frame(scope, cells), error), bits, limit=most)
    # The error bounds take mpmath's functions on trust; a second precision does not.
    if recheck and not costly and not balls.is_zero(value):
        again = balls.refine(direct, bits + 64)
        with mp.workprec(bits + 64):
            if not balls.is_zero(balls.subtract(value, again)):
                raise Undecided("mpmath gives different values at two precisions")
    return value


def holds(condition: sp.Basic, point: Point, scope: Scope, domains: Domains | None = None) -> bool:
    """Whether a condition is true at a point."""

    def side(difference: sp.Expr) -> int:
        value = evaluate(difference, point, bits=10, scope=scope, domains=domains)
        return 0 if balls.is_zero(value) else balls.sign(value)

    return _truth(condition, side)


def lies_in(symbol: sp.Symbol, domain: Domain, point: Point, scope: Scope) -> bool:
    outside = _Frame(scope, {})
    frame = _Frame(scope, {s: partial(outside.value, value) for s, value in point.items()})
    return bool(balls.refine(lambda: Fraction(frame.contains(symbol, domain)), 32))


def to_number(value: Value, bits: int) -> Real:
    """An mpf, or an mpc if the imaginary part is more than rounding."""
    with mp.workprec(bits):
        if balls.is_zero(value):
            return mp.zero
        try:
            return +balls.real(value).mid
        except Undecided:
            return +balls.ball(value).mid


def is_costly(expr: sp.Basic, scope: Scope, also: tuple[type, ...] = ()) -> bool:
    """Whether evaluation takes an integral, a sum, a limit, or one of the operations `also`."""
    if expr.has(sp.Integral, sp.Sum, sp.Product, sp.Limit, coefficient, *also):
        return True
    found = (scope.find(call.name) for call in expr.atoms(AppliedUndef))
    return any(is_costly(definition.expr, home, also) for definition, home in found)


@lru_cache(maxsize=1 << 14)
def _traits(expr: sp.Basic) -> tuple[Fraction | None, frozenset[sp.Symbol], object]:
    """The value if it is rational, the free symbols, and a key that hashes faster than the expression."""
    return (
        Fraction(int(expr.p), int(expr.q)) if expr.is_Rational else None,
        frozenset(expr.free_symbols),
        object(),
    )


def _truth(condition: sp.Basic, side: Callable[[sp.Expr], int]) -> bool:
    if isinstance(condition, sp.And | sp.Or):
        return (all if isinstance(condition, sp.And) else any)(_truth(c, side) for c in condition.args)
    if isinstance(condition, sp.core.relational.Relational):
        return side(sp.Add(condition.lhs, -condition.rhs, evaluate=False)) in _SIGNS[condition.rel_op]
    return bool(condition)


class _Frame:
    """Symbols and their values. A subexpression is remembered in the outermost frame that fixes it."""

    __slots__ = ("cells", "memo", "parent", "scope")

    def __init__(self, scope: Scope, cells: Mapping[sp.Symbol, Lazy], parent: "_Frame | None" = None) -> None:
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
        return lambda x: _Frame(self.scope, {variable: x}, self).value(body)

    def span(self, low: sp.Expr, high: sp.Expr) -> Span:
        return Span(*(None if end.is_infinite else partial(self.value, end) for end in (low, high)))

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
        base = outer.memo.setdefault((expr, tuple(steady)), _Frame(home, steady))
        frame = _Frame(home, {s: partial(self.value, a) for s, a in pairs if s not in steady}, base)
        for symbol, domain in definition.domains.items():
            # Inexact arguments are the nodes of an integral or a sum, which may round onto an open end.
            if isinstance(x := frame.value(symbol), Fraction) and not frame.contains(symbol, domain):
                raise NotApplicable(f"{expr.name} is called with {symbol} = {x}, outside {domain.text}")
        return _at(definition, frame)

    def trigonometric(self, expr: sp.Expr) -> Value:
        turns = _in_turns(expr.args[0])
        x = self.value(expr.args[0] if turns is None else turns)
        top, bottom = _RATIOS[type(expr)]
        parts = [
            balls.apply(getattr(mp, name if turns is None else name + "pi"), [x]) if name else Fraction(1)
            for name in (top, bottom)
        ]
        return balls.divide(*parts)

    def piecewise(self, expr: sp.Expr) -> Value:
        for value, condition in expr.args:
            if _truth(condition, self.side):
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

    def root(self, expr: sp.Expr) -> Value:
        equation, (unknown, low, high) = expr.args
        return find_root(self.function(equation, unknown), self.span(low, high))

    def taylor(self, expr: sp.Expr) -> Value:
        body, (variable, order) = expr.args
        return taylor_coefficient(self.function(body, variable), self._index(order))

    def integral(self, expr: sp.Expr) -> Value:
        body, (x, low, high) = _outermost(expr)
        if low.is_infinite or high.is_infinite:
            order = 0 if low == high else 1 if low == -sp.oo or high == sp.oo else -1
        else:
            order = self.side(sp.Add(high, -low, evaluate=False))
        if order == 0:
            return Fraction(0)
        span = self.span(*(low, high)[::order])
        try:
            total = integrate_pieces(self.function(body, x), span, self._cuts(body, x, span))
        except Divergent as error:
            raise Divergent(str(error), order * error.sign) from None
        return balls.multiply(total, Fraction(order))

    def _cuts(self, body: sp.Expr, x: sp.Symbol, span: Span) -> list[Lazy]:
        marks = landmarks(body, x, self.scope)
        places: list[Lazy] = []
        for point in marks.points:
            with suppress(Undecided):  # a complex or infinite zero is no landmark
                balls.real(self.value(point))
                places.append(partial(self.value, point))
        for switch in marks.switches:
            places += sign_changes(self.function(switch, x), span)

        def order(a: Lazy, b: Lazy) -> int:
            difference = balls.subtract(a(), b())
            return 0 if balls.is_zero(difference) else balls.sign(difference)

        cuts: list[Lazy] = []
        for place in sorted(places, key=cmp_to_key(order)):
            before = cuts[-1] if cuts else span.low
            if (not before or order(before, place) < 0) and (not span.high or order(place, span.high) < 0):
                cuts.append(place)
        return cuts

    def _index(self, end: sp.Expr) -> int:
        index = self.value(end)
        if not (isinstance(index, Fraction) and index.denominator == 1):
            raise Undecided(f"{end} is used as an index, but is not an integer")
        return int(index)

    def series(self, expr: sp.Expr) -> Value:
        body, (n, low, high) = _outermost(expr)
        if low == -sp.oo:
            mirrored = sp.Sum(body.subs(n, -n), (n, 1 if high == sp.oo else -high, sp.oo))
            return self.compute(mirrored + (sp.Sum(body, (n, 0, high)) if high == sp.oo else 0))
        if high != sp.oo:
            return summation.finite_sum(self.function(body, n), self._index(low), self._index(high))
        first = self._index(low)
        if any(p.base.is_negative and p.exp.has(n) for p in body.atoms(sp.Pow)):
            # Alternating terms are smooth in pairs; but pairing must not hide terms that stay large.
            last = limit(lambda far: self.function(abs(body), n)(lambda: far), 24, whole=True)
            if not balls.is_zero(last):
                raise Divergent("the sum diverges")
            pair = sp.Dummy(integer=True, nonnegative=True)
            paired = sp.Add(*(body.subs(n, 2 * pair + first + shift) for shift in (0, 1)))
            body, n, first = paired.replace(_is_negative_power, _split_sign), pair, 0
        try:
            return summation.infinite_sum(self.function(body, n), first, costly=is_costly(body, self.scope))
        except Divergent as error:
            raise Divergent("the sum diverges", error.sign) from None

    def product(self, expr: sp.Expr) -> Value:
        body, (n, low, high) = _outermost(expr)
        if high == sp.oo:
            return balls.exp(self.value(sp.Sum(sp.log(body), (n, low, high))))
        return balls.multiply(*summation.terms(self.function(body, n), self._index(low), self._index(high)))

    def limit(self, expr: sp.Expr) -> Value:
        body, x, point, direction = expr.args
        function, bits = self.function(body, x), mp.prec - balls.GUARD + 4
        if point.is_infinite:
            turn = Fraction(int(sp.sign(point)))
            return limit(
                lambda far: function(lambda: balls.multiply(turn, far)), bits, whole=bool(x.is_integer)
            )
        sides = [Fraction(1 if side == "+" else -1) for side in str(direction)]
        centre = partial(self.value, point)
        return _agreed([limit(partial(_beside, function, centre, side), bits) for side in sides])


_RATIOS = {
    sp.sin: ("sin", ""),
    sp.cos: ("cos", ""),
    sp.tan: ("sin", "cos"),
    sp.cot: ("cos", "sin"),
    sp.sec: ("", "cos"),
    sp.csc: ("", "sin"),
}
_METHODS: dict[Any, Callable[[_Frame, sp.Expr], Value]] = {
    **dict.fromkeys(_RATIOS, _Frame.trigonometric),
    sp.Piecewise: _Frame.piecewise,
    sp.Derivative: _Frame.derivative,
    sp.hyper: _Frame.hypergeometric,
    implicit_root: _Frame.root,
    coefficient: _Frame.taylor,
    sp.Integral: _Frame.integral,
    sp.Sum: _Frame.series,
    sp.Product: _Frame.product,
    sp.Limit: _Frame.limit,
}


@lru_cache(maxsize=1024)
def _in_turns(angle: sp.Expr) -> sp.Expr | None:
    """The angle over π if that is simpler, so that sin(π ν) vanishes exactly at an integer ν."""
    turns = sp.factor_terms(angle) / sp.pi
    return None if turns.has(sp.pi) else turns


def _outermost(expr: sp.Expr) -> tuple[sp.Expr, sp.Tuple]:
    *inner, outer = expr.limits
    return (expr.func(expr.function, *inner) if inner else expr.function), outer


def _is_negative_power(node: sp.Basic) -> bool:
    return bool(node.is_Pow and node.base.is_negative)


def _split_sign(power: sp.Expr) -> sp.Expr:
    return (-1) ** sp.expand(power.exp) * (-power.base) ** power.exp


def _beside(function: Function, centre: Lazy, side: Fraction, far: Value) -> Value:
    return function(lambda: balls.add(centre(), balls.divide(side, far)))


def _agreed(limits: list[Value]) -> Value:
    if not all(balls.is_zero(balls.subtract(limits[0], other)) for other in limits[1:]):
        raise Undecided("the limit depends on the direction of approach")
    return limits[0]


def _at(definition: Definition, frame: _Frame, bare: bool = False) -> Value:
    """The value in a frame, or else the limit there. `bare` lets the divergence of the whole be seen."""
    try:
        return (frame.compute if bare and not definition.expr.is_Symbol else frame.value)(definition.expr)
    except Singular as error:
        return _approach(definition, frame, error)


def _approach(definition: Definition, frame: _Frame, cause: Undecided) -> Value:
    """The common limit along every symbol, from every side, on which the formula has values."""
    limits = []
    for symbol, side in _directions(definition, frame):
        function = frame.function(definition.expr, symbol)
        probe = partial(_beside, function, partial(frame.value, symbol), side)
        try:
            limits.append(limit(probe, mp.prec - balls.GUARD + 4, start=mp.prec // 2))
        except (Singular, Unresolved):
            continue
        except Divergent:
            raise Undecided(f"{definition.name} is infinite there") from None
    if not limits:
        raise cause
    return _agreed(limits)


def _directions(definition: Definition, frame: _Frame) -> Iterator[tuple[sp.Symbol, Fraction]]:
    for symbol, own in definition.domains.items():
        for side in (Fraction(1), Fraction(-1)) if not own.integer else ():
            moved = balls.add(frame.value(symbol), side / 2 ** (mp.prec // 2))
            nearby = _Frame(frame.scope, {symbol: partial(balls.add, moved)}, frame)
            if all(nearby.contains(other, domain) for other, domain in definition.domains.items()):
                yield symbol, side
