"""The state of one expansion: its depth, the symbols that stand for series, and what is already expanded."""

import sympy as sp

from derive.asymptotics.coefficients import sign
from derive.asymptotics.monomials import ONE
from derive.asymptotics.series import Series, X, variable
from derive.special.expansions import Truncated


class SeriesContext:
    """Call it on an expression to get its series. Roots and integrals see `Expander` only as this class."""

    def __init__(self, depth: int) -> None:
        self.depth, self.unit = depth, variable(depth, 0)
        self._varying: set[sp.Symbol] = {X}
        self._known: dict[sp.Expr, Series] = {X: variable(depth)}

    def __call__(self, expr: sp.Expr) -> Series:
        if expr not in self._known:
            self._known[expr] = self._expand(expr) if self.moves(expr) else self.unit.like(expr)
        return self._known[expr]

    def moves(self, expr: sp.Expr) -> bool:
        """Whether the expression depends on x, directly or through a symbol that stands for a series."""
        return not self._varying.isdisjoint(expr.free_symbols)

    def symbol(self, series: Series) -> sp.Dummy:
        """A symbol that stands for a series."""
        self._varying.add(symbol := sp.Dummy())
        self._known[symbol] = series
        return symbol

    def side(self, expr: sp.Expr) -> int:
        """The sign that the expression has at all large enough x: -1, 0 or 1."""
        return 0 if (series := self(expr)).size is None else sign(series.lead[1])

    def limit(self, expr: sp.Expr) -> sp.Expr:
        """What the expression tends to, which may be ±oo."""
        series = self(expr)
        return sign(series.lead[1]) * sp.oo if series.size and series.size > ONE else series.split()[1]

    def truncated(self, form: Truncated) -> Series:
        """The series of some terms, within the order of the rest."""
        return self(form[0]).within(self(form[1]).size)

    def _expand(self, expr: sp.Expr) -> Series:
        raise NotImplementedError
