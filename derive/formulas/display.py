"""Formulas as mathematics: drawn in a terminal, or as LaTeX."""

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.pretty.pretty import PrettyPrinter
from sympy.printing.pretty.stringpict import prettyForm

WIDTH = 100
_SHORT = 40  # a formula of this length reads best on one line


class _Drawing(PrettyPrinter):
    def _print_Function(self, call: sp.Function, *more: Any, **options: Any) -> prettyForm:
        """The underscore in a function's name is no subscript."""
        if "_" not in (name := type(call).__name__):
            return super()._print_Function(call, *more, **options)
        return prettyForm(*prettyForm(*self._print_seq(call.args).parens()).left(name))

    def _print_Dummy(self, symbol: sp.Dummy) -> prettyForm:
        return self._print_Symbol(sp.Symbol(symbol.name))


class _Latex(LatexPrinter):
    def _hprint_Function(self, func: str) -> str:
        if len(func) == 1 or not ("_" in func or "." in func):
            return str(super()._hprint_Function(func))
        return "\\operatorname{" + func.replace("_", "\\_") + "}"


def drawn(name: str, value: sp.Expr, flat: str) -> str:
    """name = value in two dimensions; or `flat`, if that is short or the drawing too wide."""
    if len(flat) <= _SHORT:
        return flat
    picture = prettyForm(*_Drawing({"wrap_line": False})._print(value).left(f"{name} = "))
    lines = [line.rstrip() for line in picture.render(wrap_line=False, num_columns=None).splitlines()]
    return "\n".join(lines) if max(map(len, lines)) <= WIDTH else flat


def latex(expr: sp.Basic) -> str:
    return str(_Latex().doprint(expr))
