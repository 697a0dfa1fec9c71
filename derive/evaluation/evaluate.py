"""Evaluates a formula to a stated number of digits, or says why it cannot.

The expression tree is walked with numbers that carry their error (`numerics.balls`), at a precision that
rises until the digits asked for are safe. Rational input stays exact as long as it can, so that 0/0 is seen
to be 0/0; the formula is then approached from inside its domain, and the limit is its value.

Neither `evalf` nor `lambdify` is used: they return wrong numbers for some sums, integrals and special
functions, with no sign of it.
"""

from fractions import Fraction
from functools import lru_cache, partial
from math import inf

import sympy as sp
from mpmath import mp

from derive.errors import Undecided, Unresolved
from derive.evaluation.interpreter import Interpreter, approach, value_or_limit
from derive.language.domains import REAL_LINE, Domain, Domains
from derive.language.scope import Definition, Scope, is_costly
from derive.numerics import balls, work
from derive.numerics.balls import Exponent, Real, Value
from derive.special.implicit_root import implicit_root

Point = dict[sp.Symbol, sp.Expr]  # the value of each symbol, as a constant expression

_NO_SCOPE = Scope()
_COSTLY_SPARE_BITS = 128  # a costly formula gets twice the bits asked for plus these; more would be too slow
_RECHECK_BITS = 64  # extra precision of the second evaluation, so that mpmath's errors differ from the first
_DOMAIN_BITS = 32  # where a test against a bound starts; the precision rises if the test is too close to call


def frame_at(point: Point, scope: Scope) -> Interpreter:
    """An interpreter whose symbols have their values at the point."""
    outside = Interpreter(scope, {})
    return Interpreter(scope, {symbol: partial(outside.value, value) for symbol, value in point.items()})


def enclose(expr: sp.Expr, point: Point, scope: Scope, precision: int) -> Value:
    """The ball that one evaluation at this `precision` gives, however few good bits it has."""
    with balls.workprec(precision):
        return frame_at(point, scope).value(expr)


def evaluate(
    expr: sp.Expr,
    point: Point | None = None,
    *,
    bits: int = 64,
    scope: Scope = _NO_SCOPE,
    domains: Domains | None = None,
    recheck: bool = True,
    enough: Exponent = -inf,
    max_bits: int | None = None,
) -> Value:
    """The value at `point`, correct to `bits` bits, or else a zero within a tiny error.

    At a point where the formula is 0/0, the value is its limit from inside `domains`. With `recheck`, a cheap
    formula whose error is only estimated is evaluated again at a higher precision. Raises Undecided if no
    value can be trusted.

    For a quick look, an error below 2**`enough` will do, and it gives up at the precision `max_bits`.
    """
    bindings = frame_at(point or {}, scope).bindings
    definition = Definition("the formula", {s: (domains or {}).get(s, REAL_LINE) for s in bindings}, expr)
    costly = is_costly(expr, scope)
    limit = 2 * bits + _COSTLY_SPARE_BITS if costly else max_bits or balls.MAX_BITS
    direct = partial(value_or_limit, definition, Interpreter(scope, bindings))
    with work.budget() as ledger:
        try:
            value = balls.refine(direct, bits, enough=enough, limit=limit)
        except Unresolved as error:
            if max_bits or isinstance(error, balls.Cancellation):
                raise
            as_limit = partial(approach, definition, Interpreter(scope, bindings), error)
            return balls.refine(as_limit, bits, limit=limit)
    # Where mpmath stands in for Arb, the error assumes that it is accurate. A second precision tests that.
    if recheck and ledger.estimates and not costly and not balls.is_zero(value):
        again = balls.refine(direct, bits + _RECHECK_BITS)
        with balls.workprec(bits + _RECHECK_BITS):
            if not balls.is_zero(balls.subtract(value, again)):
                raise Undecided("mpmath gives different values at two precisions")
    return value


def lies_in(symbol: sp.Symbol, domain: Domain, point: Point, scope: Scope) -> bool:
    """Whether the value of `symbol` at `point` is in `domain`, whose bounds are evaluated there too."""
    frame = frame_at(point, scope)
    return bool(balls.refine(lambda: Fraction(frame.contains(symbol, domain)), _DOMAIN_BITS))


def to_number(value: Value, bits: int) -> Real:
    """The value rounded to `bits` bits: an mpf, or an mpc if the imaginary part exceeds the error."""
    with balls.workprec(bits):
        if balls.is_zero(value):
            return mp.zero
        number = +balls.mid(value)
        return number.real if balls.is_zero(balls.ball(value).imag) else number


# `implicit_root` lies in a lower layer and cannot import this module, so it is handed its evaluator here.
implicit_root.evaluator = lru_cache(256)(lambda root, bits: to_number(evaluate(root, bits=bits), bits))
