"""The unknown functions of a line's equations, as terms that sympy carries along and prints."""

from typing import Any, NamedTuple

import sympy as sp
from sympy.core.symbol import Str
from sympy.printing.pretty.stringpict import prettyForm

from derive.models.terms import Term

RESTING, ELSEWHERE = (
    -1,
    -2,
)  # in place of a piece: a point where the path stays, and a target that moves with x
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def printed(name: str) -> str:
    """A function's name with its number as a subscript."""
    return name.translate(_SUBSCRIPTS)


class Key(NamedTuple):
    """Which function is meant: the coefficient of the n-th function of the basis, in a mode.

    With a `spread` it is that function's mean after a random shift, which is a sum of exponential or Laplace
    variates. The last of them is (scale, two-sided). `factor` and `outer` say what is averaged: factor(y)
    times the function at outer(y).
    """

    n: int
    mode: int
    spread: tuple[tuple[sp.Expr, bool], ...] = ()
    factor: sp.Expr = sp.S.One
    outer: sp.Expr | None = None


class Unknown(Term):
    """Unknown(name, piece, order, point, side) is a derivative, at a point, of a function on one piece.

    The side is -1, 0 or 1, and serves only to print a one-sided limit.
    """

    @classmethod
    def of(cls, name: str, piece: int, point: sp.Expr, order: int = 0, side: int = 0) -> "Unknown":
        """The term, from plain values."""
        return cls(Str(name), piece, order, point, side)

    @property
    def function(self) -> tuple[str, int]:
        """The name and the piece."""
        return str(self.args[0].name), int(self.args[1])

    @property
    def order(self) -> int:
        """That of the derivative."""
        return int(self.args[2])

    @property
    def point(self) -> sp.Expr:
        """Where it is taken."""
        return self.args[3]

    @property
    def _head(self) -> str:
        return printed(self.function[0]) + ("", "′", "″")[self.order]

    @property
    def _side(self) -> str:
        return ("", "⁺", "⁻")[int(self.args[4])]

    def _sympystr(self, printer: Any) -> str:
        return f"{self._head}({printer._print(self.point)}{self._side})"

    def _pretty(self, printer: Any) -> prettyForm:
        inside = prettyForm(*printer._print(self.point).right(self._side))
        return prettyForm(*prettyForm(*inside.parens()).left(self._head))

    def _latex(self, printer: Any) -> str:
        head = printer._print(sp.Symbol(self.function[0])) + "'" * self.order
        side = ("", "{}^{+}", "{}^{-}")[int(self.args[4])]
        return rf"{head}\!\left({printer._print(self.point)}{side}\right)"
