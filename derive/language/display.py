"""Formulas as mathematics: drawn in a terminal, or as LaTeX."""

from typing import Any

import sympy as sp
from mpmath import mp
from sympy.printing.latex import LatexPrinter
from sympy.printing.pretty.pretty import PrettyPrinter
from sympy.printing.pretty.stringpict import prettyForm

WIDTH = 100  # columns; a wider drawing would wrap in a terminal
_MAX_FLAT_LENGTH = 40  # a formula up to this length reads best on one line


class _TerminalPrinter(PrettyPrinter):
    def _print_Function(self, call: sp.Function, *more: Any, **options: Any) -> prettyForm:
        """Prints an underscore in a function's name as it is, where sympy would make a subscript."""
        if "_" not in (name := type(call).__name__):
            return super()._print_Function(call, *more, **options)
        return prettyForm(*prettyForm(*self._print_seq(call.args).parens()).left(name))

    def _print_Dummy(self, symbol: sp.Dummy) -> prettyForm:
        return self._print_Symbol(sp.Symbol(symbol.name))


class _LatexPrinter(LatexPrinter):
    def _hprint_Function(self, func: str) -> str:
        if len(func) == 1 or not ("_" in func or "." in func):
            return str(super()._hprint_Function(func))
        return "\\operatorname{" + func.replace("_", "\\_") + "}"


def drawn(name: str, value: sp.Expr, flat: str) -> str:
    """`name = value` drawn on several lines of a terminal.

    Returns the one-line text `flat` instead if that is short and has no derivative, or if the drawing is
    wider than `WIDTH`.
    """
    if len(flat) <= _MAX_FLAT_LENGTH and not value.has(sp.Derivative):
        return flat
    picture = prettyForm(*_TerminalPrinter({"wrap_line": False})._print(value).left(f"{name} = "))
    lines = [line.rstrip() for line in picture.render(wrap_line=False, num_columns=None).splitlines()]
    return "\n".join(lines) if max(map(len, lines)) <= WIDTH else flat


def latex(expr: sp.Basic) -> str:
    """LaTeX source, without math delimiters. An underscore in a function's name makes no subscript."""
    return str(_LatexPrinter().doprint(expr))


class Digits(mp.mpf):
    """An mpmath number that prints the digits that were asked for, whatever the global precision."""

    def __new__(cls, value: Any, digits: int = 15) -> "Digits":
        number = object.__new__(cls)
        number._mpf_, number.digits = mp.convert(value)._mpf_, digits
        return number

    def __reduce__(self) -> Any:
        return Digits, (mp.make_mpf(self._mpf_), self.digits)

    def __repr__(self) -> str:
        return str(mp.nstr(self, self.digits))

    __str__ = __repr__
