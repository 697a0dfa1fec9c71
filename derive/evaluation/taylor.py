"""Taylor coefficients, and so derivatives of any order, by arithmetic on truncated power series.

The formula is walked with Arb's power series in the place of numbers, which takes time polynomial in the
order, whereas derivatives as formulas can grow exponentially. For a function f of which Arb has no series,
that of f(u) is f(u₀) + ∫ f'(u) u', with sympy's f' and one term fewer. The same rule differentiates under an
integral or a sum.

This fails at a branch point or a kink, and where sympy has no f'. Finite differences then take over.
"""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial, reduce
from operator import add, mul
from typing import Any

import sympy as sp
from flint import acb, acb_series, ctx
from mpmath import mp

from derive.errors import NotApplicable, OutOfReach, OutOfWork, Singular, Undecided, Unresolved
from derive.evaluation.frame import Frame, traits
from derive.evaluation.sums import index_of
from derive.language.functions import BY_CLASS
from derive.language.scope import inline_calls, is_costly, is_unfinished, substitute
from derive.numerics import balls, work
from derive.numerics.balls import Value
from derive.numerics.finite_differences import taylor_coefficient

_NATIVE: dict[Any, Callable[[acb_series], acb_series]] = {
    sp.exp: acb_series.exp,
    sp.log: acb_series.log,
    sp.sin: acb_series.sin,
    sp.cos: acb_series.cos,
    sp.tan: acb_series.tan,
    sp.atan: acb_series.atan,
    sp.gamma: acb_series.gamma,
    sp.loggamma: acb_series.lgamma,
    sp.erf: acb_series.erf,
    sp.erfc: acb_series.erfc,
    sp.airyai: acb_series.airy_ai,
    sp.airybi: acb_series.airy_bi,
    sp.sinh: lambda u: (u.exp() - (-u).exp()) / 2,
    sp.cosh: lambda u: (u.exp() + (-u).exp()) / 2,
    sp.zeta: acb_series.zeta,
}
# These have no Taylor series at some points, or at none if complex.
_STEPS = sp.sign, sp.Heaviside, sp.Piecewise, sp.floor, sp.ceiling, sp.Mod
_NOT_ANALYTIC = sp.Abs, sp.re, sp.im, sp.arg, sp.conjugate, sp.Min, sp.Max, *_STEPS
_MAX_ORDER = 400  # of a series; its products take the square of this
_MAX_RULES = 80  # uses of sympy's derivative, each of which is slow, before finite differences are quicker
_MAX_TERMS = 400  # of a finite sum or product that is taken term by term
_SPARE_TERMS = 4  # for those that a quotient such as t/(exp(t) - 1) cancels
_BITS_PER_ORDER = 32  # the precision may rise by so much for each order, to overcome cancellation
_PRODUCTS_PER_UNIT = 64  # of two coefficients, in one unit of work


class _NoSeries(Exception):
    """The formula has no Taylor series that this arithmetic can find."""


@lru_cache(maxsize=1024)
def _derivative(node: sp.Expr, t: sp.Symbol) -> sp.Expr:
    return node.diff(t)


class _Expansion:
    """The series in t, about 0, of the parts of a formula in a frame."""

    def __init__(self, frame: Frame, t: sp.Symbol) -> None:
        self.frame, self.t = frame, t
        self.known: dict[sp.Expr, acb_series] = {}
        self.rules_used = 0

    def constant(self, value: Value, length: int) -> acb_series:
        """A number as a series."""
        return acb_series([acb(balls.ball(value))], prec=length)

    def series(self, node: sp.Expr, length: int) -> acb_series:
        """The series of a node, to `length` terms unless a quotient cancels some."""
        if self.t not in traits(node)[1]:
            return self.constant(self.frame.value(node), length)
        if (known := self.known.get(node)) is None or known.prec < length:
            work.spend(1 + length**2 * (1 + mp.prec // 1024) // _PRODUCTS_PER_UNIT)
            known = self.known[node] = self._compute(node, length)
            if not all(c.is_finite() for c in known.coeffs()):
                raise _NoSeries
        return acb_series(known.coeffs()[:length], prec=min(length, known.prec))

    def _compute(self, node: sp.Expr, length: int) -> acb_series:
        series = partial(self.series, length=length)
        if node == self.t:
            return acb_series([0, 1], prec=length)
        if node.is_Add:
            return reduce(add, map(series, node.args))
        if node.is_Mul:
            below = [f for f in node.args if f.is_Pow and f.exp.is_Integer and f.exp < 0 and f.has(self.t)]
            below = [f for f in below if not isinstance(f.base, sp.gamma)]
            top = reduce(mul, (series(f) for f in node.args if f not in below), acb_series([1], prec=length))
            return reduce(_quotient, (series(1 / f) for f in below), top)
        if node.is_Pow:
            return self._power(node, length)
        if type(node) in _NATIVE and not any(other.has(self.t) for other in node.args[1:]):
            others = (acb(balls.ball(self.frame.value(other))) for other in node.args[1:])
            return _NATIVE[type(node)](series(node.args[0]), *others)
        if isinstance(node, sp.Sum | sp.Product) and (terms := self._terms(node)) is not None:
            return reduce(add if isinstance(node, sp.Sum) else mul, map(series, terms))
        if isinstance(node, _NOT_ANALYTIC):
            raise _NoSeries
        rewritten = (
            known.rewrite(*node.args) if (known := BY_CLASS.get(type(node))) and known.rewrite else node
        )
        if rewritten.has(sp.gamma) and not rewritten.has(type(node)):
            return series(rewritten)
        return self._by_rule(node, length)

    def _power(self, node: sp.Expr, length: int) -> acb_series:
        base, exponent = node.args
        count = None if exponent.has(self.t) else self.frame.value(exponent)
        if type(count) is not Fraction or count.denominator > 1:
            return (self.series(base, length).log() * self.series(exponent, length)).exp()
        one = acb_series([1], prec=length)
        if count >= 0:
            factor = self.series(base, length)
        elif isinstance(base, sp.gamma):  # 1/Γ is finite at the poles of Γ
            factor = self.series(base.args[0], length).rgamma()
        else:
            factor = _quotient(one, self.series(base, length))
        # Repeated squaring needs no logarithm, so the base may vanish at t = 0.
        return reduce(lambda p, bit: p * p * factor if bit == "1" else p * p, f"{abs(int(count)):b}", one)

    def _terms(self, node: sp.Expr) -> list[sp.Expr] | None:
        """The terms of a short sum or product; None if it is long or empty."""
        *inner, (k, low, high) = node.limits
        if low.is_infinite or high.is_infinite or (high - low).has(self.t):
            return None
        indices = range(index_of(self.frame, low), index_of(self.frame, high) + 1)
        body = node.func(node.function, *inner) if inner else node.function
        return [_at_index(body, k, index) for index in indices] if 0 < len(indices) <= _MAX_TERMS else None

    def _by_rule(self, node: sp.Expr, length: int) -> acb_series:
        first = self.constant(self.frame.function(node, self.t)(Fraction), length)
        if length == 1:
            return first
        self.rules_used += 1
        if self.rules_used > _MAX_RULES or is_unfinished(derivative := _derivative(node, self.t)):
            raise _NoSeries
        return first + self.series(derivative, length - 1).integral()


@lru_cache(maxsize=4096)
def _at_index(body: sp.Expr, k: sp.Symbol, index: int) -> sp.Expr:
    return substitute(body, {k: sp.Integer(index)})


def _quotient(top: acb_series, bottom: acb_series) -> acb_series:
    """top/bottom, after a common power of t is cancelled."""
    above, below = top.coeffs(), bottom.coeffs()
    shift = next((j for j, c in enumerate(below) if not c.is_zero()), None)
    if shift is None or below[shift].contains(0) or not all(c.is_zero() for c in above[:shift]):
        raise _NoSeries
    if (length := min(top.prec, bottom.prec) - shift) < 1:
        raise _NoSeries
    return acb_series(above[shift:], prec=length) * acb_series(below[shift:], prec=length).inv()


def _by_series(frame: Frame, body: sp.Expr, t: sp.Symbol, order: int) -> Value:
    """The coefficient of t**order. Raises _NoSeries."""
    cap = ctx.cap
    try:
        for length in (order + 1, order + 1 + _SPARE_TERMS):
            ctx.cap = length + 1
            with suppress(_NoSeries):
                if (series := _Expansion(frame, t).series(body, length)).prec > order:
                    found = series.coeffs()[order:]
                    return balls.finite(found[0], "") if found and not found[0].is_zero() else Fraction(0)
    except (OutOfWork, Unresolved):
        raise
    except Undecided:  # a part has no value at t = 0, though the whole may have a limit there
        pass
    finally:
        ctx.cap = cap
    raise _NoSeries


def coefficient_of(frame: Frame, expr: sp.Expr) -> Value:
    """The value of a `coefficient` node. Raises OutOfReach if its order is too high."""
    body, (t, power) = expr.args
    if (order := index_of(frame, power)) < 0:
        return Fraction(0)
    if order > _MAX_ORDER:
        raise OutOfReach(f"a derivative or a coefficient of order above {_MAX_ORDER} is out of reach")
    compute = partial(_by_series, frame, inline_calls(body, frame.scope), t, order)
    try:
        if is_costly(body, frame.scope):
            return compute()
        limit = min(2 * mp.prec + _BITS_PER_ORDER * order, balls.MAX_BITS)
        return balls.refine(compute, mp.prec - balls.GUARD, limit=limit)
    except (_NoSeries, Unresolved):
        return _by_differences(frame, body, t, order)


def _by_differences(frame: Frame, body: sp.Expr, t: sp.Symbol, order: int) -> Value:
    """The coefficient from the right. Raises Undecided at a kink, where that from the left differs."""
    function = frame.function(body, t)
    right = taylor_coefficient(function, order)
    if any(node.has(t) for node in inline_calls(body, frame.scope).atoms(*_NOT_ANALYTIC)):
        try:
            left = taylor_coefficient(lambda x: function(lambda: balls.negate(x())), order)
        except (NotApplicable, Singular):  # the formula ends here
            return right
        if not balls.is_zero(balls.subtract(right, balls.multiply(left, Fraction((-1) ** order)))):
            raise Undecided("the formula has a kink there, and so no derivative")
    return right
