"""Turns an expression in x into a series as x -> oo, from the leaves of its tree up.

sympy's `series` is not used: it drops terms of polylogarithms and gamma ratios without a word, refuses
fractional powers and implicit roots, and can run for minutes.
"""

from collections.abc import Callable
from functools import reduce
from operator import add, mul
from typing import Any

import sympy as sp

from derive.asymptotics import special_rules, summation
from derive.asymptotics.context import SeriesContext
from derive.asymptotics.implicit import root_series
from derive.asymptotics.laplace import integral_series
from derive.asymptotics.series import Series, X
from derive.errors import Undecided
from derive.language.conditions import selected_case
from derive.language.functions import BY_CLASS, FUNCTIONS
from derive.special.hyper_call import hyper
from derive.special.implicit_root import implicit_root


class Expander(SeriesContext):
    """A context with the rule for each kind of node."""

    def _expand(self, expr: sp.Expr) -> Series:
        if expr.is_Add or expr.is_Mul:
            return reduce(add if expr.is_Add else mul, map(self, expr.args))
        if (rule := _RULES.get(type(expr))) and (series := rule(self, expr)):
            return series
        if (known := BY_CLASS.get(type(expr))) and known.rewrite:
            return self(known.rewrite(*expr.args))
        if not isinstance(expr, sp.Function) or any(map(self.moves, expr.args[:-1])):
            raise Undecided(f"there is no rule to expand {type(expr).__name__} in that argument")
        return self._function(expr)

    def _power(self, expr: sp.Expr) -> Series:
        base, exponent = expr.args
        if self.moves(exponent):
            return (self(exponent) * self(base).log()).exp()
        # 1/Γ(z) as z -> -oo, by the reflection formula.
        if isinstance(base, sp.gamma) and exponent.is_negative and self.limit(z := base.args[0]) == -sp.oo:
            return self((sp.sin(sp.pi * z) * sp.gamma(1 - z) / sp.pi) ** -exponent)
        return self(base) ** exponent

    def _function(self, expr: sp.Expr) -> Series:
        """A function of one varying argument, its last: by the table's expansion, or else Taylor's."""
        *fixed, argument = expr.args
        point, z = self.limit(argument), self.symbol(self(argument))
        incomplete = (
            isinstance(expr, sp.elliptic_e) and fixed and point != 0
        )  # its forms are the complete one's
        if (known := BY_CLASS.get(type(expr))) and (form := known.near.get(point)) and not incomplete:
            return self.truncated(form(self.depth + 1, *fixed, z))
        # At a pole of Γ or of a polygamma function, the recurrence moves the argument up by one.
        if point.is_Integer and point <= 0 and isinstance(expr, sp.gamma | sp.polygamma):
            pole = (-1) ** fixed[0] * sp.factorial(fixed[0]) / z ** (fixed[0] + 1) if fixed else None
            return self(sp.gamma(z + 1) / z if pole is None else expr.func(*fixed, z + 1) - pole)
        if point.is_infinite or point.has(X):
            raise Undecided(f"there is no rule to expand {type(expr).__name__} at {point}")
        derivatives = [expr.func(*fixed, z)]

        def coefficient(j: int) -> sp.Expr:
            derivatives.append(derivatives[j].diff(z))
            if (value := derivatives[j].subs(z, point)).has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Derivative):
                raise Undecided(f"there is no rule to expand {type(expr).__name__} at {point}")
            return value / sp.factorial(j)

        return self(argument).split()[2].composed(coefficient)

    def _sine_or_cosine(self, expr: sp.Expr) -> Series:
        """Taylor's series about the part of the phase that does not vanish, kept in the coefficients."""
        large, constant, small = self(expr.args[0]).split()
        phase = sp.Add(constant, *(c * m.expr(X) for m, c in large))
        return small.composed(lambda j: expr.func(phase + j * sp.pi / 2) / sp.factorial(j))

    def _extreme(self, expr: sp.Expr) -> Series:
        side = 1 if isinstance(expr, sp.Max) else -1
        return self(reduce(lambda a, b: a if self.side(a - b) == side else b, expr.args))

    def _lambert(self, expr: sp.Expr) -> Series:
        """Lambert's W(z), which at large z is expanded as the root of w + log w = log z."""
        if len(expr.args) == 1 and self.limit(expr.args[0]) == -1 / sp.E:
            w = sp.Dummy("w", positive=True)  # W + 1, which vanishes like a square root at the branch point
            return self(implicit_root((w - 1) * sp.exp(w) - sp.E * expr.args[0], (w, 0, sp.oo)) - 1)
        if len(expr.args) > 1 or self.limit(expr.args[0]) != sp.oo:
            return self._function(expr)
        w = sp.Dummy("w", positive=True)
        return self(implicit_root(w + sp.log(w) - sp.log(expr.args[0]), (w, 0, sp.oo)))


# A rule that returns None leaves the node to the table of functions, or to Taylor's series.
_RULES: dict[Any, Callable[[Expander, sp.Expr], Series | None]] = {
    sp.Pow: Expander._power,
    sp.exp: lambda expand, expr: expand(expr.args[0]).exp(),
    sp.log: lambda expand, expr: expand(expr.args[0]).log(),
    sp.sin: Expander._sine_or_cosine,
    sp.cos: Expander._sine_or_cosine,
    sp.Abs: lambda expand, expr: expand(expr.args[0]) * expand.side(expr.args[0]),
    sp.sign: lambda expand, expr: expand.unit * expand.side(expr.args[0]),
    sp.Heaviside: lambda expand, expr: expand(expr.func(expand.side(expr.args[0]), *expr.args[1:])),
    sp.Max: Expander._extreme,
    sp.Min: Expander._extreme,
    sp.Piecewise: lambda expand, expr: expand(selected_case(expr, expand.side)),
    sp.LambertW: Expander._lambert,
    sp.Integral: integral_series,
    sp.Sum: summation.sum_series,
    sp.Product: summation.product_series,
    implicit_root: root_series,
    FUNCTIONS["agm"].build: special_rules.agm_series,
    **dict.fromkeys((sp.dirichlet_eta, FUNCTIONS["dirichlet_eta"].build), special_rules.eta_series),
    sp.erfcinv: special_rules.erfcinv_series,
    **dict.fromkeys((sp.hyper, hyper), special_rules.hyper_series),
    **dict.fromkeys((sp.zeta, FUNCTIONS["zeta"].build), special_rules.zeta_series),
}
