"""Questions about the form of an expression, which need no model."""

from collections.abc import Collection
from functools import lru_cache

import sympy as sp

from derive.models.terms import Functional, Greatest, Indicator, Least


@lru_cache(maxsize=1 << 16)
def leaves(expr: sp.Basic) -> frozenset[sp.Basic]:
    """The symbols and functionals that an expression reads, but not what those functionals read."""
    if isinstance(expr, Functional):
        return frozenset([expr])
    if isinstance(expr, sp.Symbol | sp.Integral | sp.Sum | sp.Product | sp.Limit):
        return frozenset(expr.free_symbols)
    return frozenset().union(*map(leaves, expr.args))


def nodes(expr: sp.Basic) -> list[sp.Basic]:
    """The distinct parts of an expression, each after its own. A sum over copies may stand many times."""
    found: dict[sp.Basic, None] = {}

    def visit(node: sp.Basic) -> None:
        if node not in found:
            for part in node.args:
                visit(part)
            found[node] = None

    visit(expr)
    return list(found)


def is_root(expr: sp.Basic) -> bool:
    """Whether this is a power that may have no real value, because its base may be negative."""
    return bool(expr.is_Pow and not expr.exp.is_Integer and not expr.base.is_nonnegative)


def has_kink(expr: sp.Basic) -> bool:
    """Whether the expression may have a corner or a jump."""
    return bool(expr.has(sp.Abs, Greatest, Least, Indicator, sp.Piecewise, sp.floor, sp.sign, sp.Heaviside))


def level_of(gap: sp.Expr, movable: Collection[sp.Basic]) -> tuple[sp.Basic, sp.Expr] | None:
    """If the gap is ±x plus terms that stay put, that x and its value on the surface."""
    moving = [term for term in sp.Add.make_args(gap) if not leaves(term).isdisjoint(movable)]
    sign, variable = moving[0].as_coeff_Mul() if len(moving) == 1 else (0, None)
    return (variable, sign * (moving[0] - gap)) if abs(sign) == 1 and variable in movable else None
