"""A task's expressions as the steps show them, and names for what a derivation brings in."""

from collections.abc import Iterable
from typing import Any

import sympy as sp
from sympy.printing.pretty.stringpict import prettyForm

from derive.derivations.declared.candidate import Goal
from derive.derivations.steps import Line
from derive.language.display import latex
from derive.models.terms import Draw, Functional, Greatest, Indicator, JumpDraw, Least, Ranked
from derive.solvers.declared.expressions import Delta


class _Enclosed(sp.Expr):
    """One argument between the `signs`, which are given for a terminal and then for LaTeX."""

    is_commutative = True
    signs: tuple[str, str, str, str]

    def _sympystr(self, printer: Any) -> str:
        return f"{self.signs[0]}{printer._print(self.args[0])}{self.signs[1]}"

    def _pretty(self, printer: Any) -> prettyForm:
        return prettyForm(*prettyForm(*printer._print(self.args[0]).left(self.signs[0])).right(self.signs[1]))

    def _latex(self, printer: Any) -> str:
        return f"{self.signs[2]} {printer._print(self.args[0])} {self.signs[3]}"


class Bracket(_Enclosed):
    """Iverson's bracket: 1 where its condition holds, and 0 elsewhere."""

    signs = "[", "]", r"\left[", r"\right]"


class Mean(_Enclosed):
    """The mean over paths, or over draws, in angle brackets."""

    signs = "⟨", "⟩", r"\left\langle", r"\right\rangle"


def _draw(draw: Draw) -> sp.Expr:
    law = sp.Symbol(draw.family) if isinstance(draw, JumpDraw) else sp.Function(draw.family)(*draw.arguments)
    return sp.Function("draw")(law)


def shown(expr: sp.Basic) -> Any:
    """The expression for printing alone, with the solvers' own terms in the words of a model."""
    expr = sp.sympify(expr)
    if not expr.args or isinstance(expr, sp.Derivative):
        return expr
    if isinstance(expr, Draw):
        return _draw(expr.func(*expr.args[:2], *map(shown, expr.arguments)))
    parts = [shown(part) for part in expr.args]
    if isinstance(expr, Functional):
        name = "".join(f"_{c.lower()}" if c.isupper() else c for c in type(expr).__name__)
        return sp.Function(name[1:])(*parts)
    names = {Greatest: "max", Least: "min", Ranked: "ranked", Delta: "delta"}
    if type(expr) in names:
        return sp.Function(names[type(expr)])(*parts)
    if isinstance(expr, Indicator):
        return Bracket(*parts)
    return expr if parts == list(expr.args) else expr.func(*parts)


def text(expr: sp.Basic) -> str:
    """An expression or a condition for a sentence, as a model would spell it."""
    if isinstance(expr, sp.And | sp.Or):
        parts = (f"({text(part)})" if isinstance(part, sp.And | sp.Or) else text(part) for part in expr.args)
        return (" and " if isinstance(expr, sp.And) else " or ").join(parts)
    if isinstance(expr, sp.Rel):
        sign = {"==": "=", ">=": "≥", "<=": "≤"}.get(expr.rel_op, expr.rel_op)
        return f"{text(expr.lhs)} {sign} {text(expr.rhs)}"
    if isinstance(expr, Indicator):
        return f"[{text(expr.args[0])}]"
    return str(shown(expr))


def equation(left: sp.Basic, right: sp.Basic) -> Line:
    """The line left = right."""
    return Line(str(shown(left)), latex(shown(left)), shown(right))


def rate_equation(left: sp.Basic, variable: sp.Symbol, right: sp.Basic) -> Line:
    """The line d(left)/d(variable) = right."""
    tex = rf"\frac{{d {latex(shown(left))}}}{{d {latex(variable)}}}"
    return Line(f"d{shown(left)}/d{variable}", tex, shown(right))


def unused(name: str, used: Iterable[sp.Symbol], **assumptions: bool) -> sp.Symbol:
    """A symbol with the first of the names, which spaces separate, that is not `used`; or numbered."""
    taken, names = {x.name for x in used}, name.split()
    names += [f"{names[0]}{number}" for number in range(1, len(taken) + 2)]
    return sp.Symbol(next(name for name in names if name not in taken), **assumptions)


def fresh(goal: Goal, name: str, **assumptions: bool) -> sp.Symbol:
    """A symbol that the goal does not use. `name` may list several, in order of preference."""
    held = set().union(*(expr.free_symbols for expr in goal.task.expressions()))
    return unused(name, [*goal.domains, *goal.task.start, *held], **assumptions)
