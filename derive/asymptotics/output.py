"""A series as the user gets it: a sympy sum that ends in its error term."""

from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derive.asymptotics.coefficients import tidy
from derive.asymptotics.monomials import Monomial
from derive.asymptotics.series import Series, X
from derive.evaluation.evaluate import Point

_FLOAT_DIGITS, _FLOAT_BITS = 15, 53  # a longer float is shown with these


class Expansion(sp.Add):
    """Prints its terms from the largest down. In every other way it is an ordinary sum."""

    is_commutative = True

    @property
    def func(self) -> Any:
        """`Add`, so that sympy rebuilds a changed expansion as an ordinary sum."""
        return sp.Add

    def as_ordered_terms(self, order: Any = None, data: bool = False) -> Any:
        """The terms in their stored order, which sympy's printers then follow."""
        return super().as_ordered_terms(order, data) if data else list(self.args)

    def removeO(self) -> sp.Expr:
        """The ordinary sum of the terms, without the error term."""
        return sp.Add(*(term for term in self.args if not term.is_Order))

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return in_order([term if term.is_Order else term._evalf(prec) for term in self.args])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sp.Add) and set(self.args) == set(other.args)

    def __hash__(self) -> int:
        return hash(frozenset(self.args))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return in_order, (list(self.args),)


def in_order(terms: list[sp.Expr]) -> sp.Expr:
    """A sum that prints its terms in the order given. Nothing is combined or absorbed in an error term."""
    return sp.Expr.__new__(Expansion, *terms) if len(terms) > 1 else sp.Add(*terms)


@dataclass(frozen=True)
class ExpansionPoint:
    """variable -> point, from above if `side` is 1 and from below if it is -1."""

    variable: sp.Symbol
    point: sp.Expr = sp.oo
    side: int = 1

    @property
    def moving(self) -> sp.Expr:
        """The variable, in terms of the x that tends to infinity."""
        return sp.sign(self.point) * X if self.point.is_infinite else self.point + self.side / X

    @property
    def large(self) -> sp.Expr:
        """The x that tends to infinity, in terms of the variable."""
        if self.point.is_infinite:
            return sp.sign(self.point) * self.variable
        return sp.Pow(self.side * (self.variable - self.point), -1, evaluate=False)

    def monomial(self, monomial: Monomial) -> sp.Expr:
        """A monomial in x, written in terms of the variable."""
        return monomial.expr(self.large, None if self.point.is_infinite else -sp.log(self.large.base))

    def write(self, series: Series, *, bare: bool = True, meaning: Point | None = None) -> sp.Expr:
        """The series in terms of the variable, with simplified coefficients and an O(...) term if inexact.

        `meaning` replaces symbols by expressions. With `bare`, the symbols of the result carry no
        assumptions, so that `.subs("n", 10)` finds them.
        """

        def named(expr: sp.Expr) -> sp.Expr:
            expr = expr.xreplace(meaning or {})
            return without_assumptions(expr) if bare else expr

        if (
            self.point.is_negative and self.variable.is_positive
        ):  # text made it so, and sympy would believe it
            return replace(self, variable=sp.Symbol(self.variable.name)).write(
                series, bare=bare, meaning=meaning
            )
        series = series.with_floats(lambda x: sp.Float(x, _FLOAT_DIGITS) if x._prec > _FLOAT_BITS else x)
        pairs = ((named(tidy(c).xreplace({X: self.large.doit()})), self.monomial(m)) for m, c in series.terms)
        # sympy would multiply 0.5*(1 - x) out.
        terms = [sp.Mul(c, named(m), evaluate=not (c.is_Float and m.is_Add)) for c, m in pairs]
        if series.error is None:
            return in_order(terms)
        # Order's constructor is bypassed, because it takes limits, which sympy can get wrong.
        size, place = self.monomial(series.error).as_coeff_Mul()[1], sp.Tuple(self.variable, self.point)
        return in_order([*terms, sp.Expr.__new__(sp.Order, named(size), named(place))])


def without_assumptions(expr: sp.Expr) -> sp.Expr:
    """The expression with each free symbol replaced by a plain `Symbol` of the same name."""
    return expr.xreplace({symbol: sp.Symbol(symbol.name) for symbol in expr.free_symbols})


def first_terms(series: Series, count: int) -> Series:
    """The `count` largest terms. The first term that is dropped becomes the error."""
    error = series.terms[count][0] if len(series.terms) > count else series.error
    return Series(series.terms[:count], error, count)
