"""Splits a condition into its boundaries: single comparisons, each a smooth surface that a path can cross.

|x| >= L has the two boundaries x >= L and -x >= L, and "the highest of N" has N. Each is then tested with a
Brownian bridge of its own, which is exact where the kink of the whole expression would not be.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from derive.models.terms import Greatest, Least

_MOST_SPLITS = 3  # kinks of one comparison that are resolved; each multiplies its boundaries


@dataclass(frozen=True)
class Boundary:
    """The comparison of `gap` with 0. A path for which it is false has a positive gap, or a nonzero one."""

    gap: sp.Expr
    sign: Literal["<", "<=", "==", "!="]


@dataclass(frozen=True)
class Junction:
    """Conditions of which `every` one must hold, or else at least one. True and False have no parts."""

    every: bool
    parts: tuple["Junction | Boundary", ...]


Condition = Junction | Boundary
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def branches(expr: sp.Expr, moves: Callable[[sp.Basic], bool]) -> tuple[bool, list[sp.Expr]] | None:
    """Writes a sum with a moving kink as the greatest (True) or the least (False) of sums without it."""
    for term in sp.Add.make_args(expr):
        factor, kink = term.as_coeff_Mul()
        if isinstance(kink, sp.Abs | Greatest | Least) and moves(kink):
            choices = (kink.args[0], -kink.args[0]) if isinstance(kink, sp.Abs) else kink.args
            rest = expr - term
            return (not isinstance(kink, Least)) == bool(factor > 0), [rest + factor * c for c in choices]
    return None


def _below(
    gap: sp.Expr, sign: Literal["<", "<="], moves: Callable[[sp.Basic], bool], splits: int
) -> Condition:
    if splits and (found := branches(gap, moves)):
        greatest, choices = found
        return Junction(greatest, tuple(_below(choice, sign, moves, splits - 1) for choice in choices))
    return Boundary(gap, sign)


def split(condition: sp.Basic, moves: Callable[[sp.Basic], bool], *, negated: bool = False) -> Condition:
    """The condition in terms of boundaries. `moves` says whether an expression changes between events."""
    if isinstance(condition, sp.Not):
        return split(condition.args[0], moves, negated=not negated)
    if isinstance(condition, sp.And | sp.Or):
        parts = tuple(split(part, moves, negated=negated) for part in condition.args)
        return Junction(isinstance(condition, sp.And) != negated, parts)
    if not isinstance(condition, sp.Rel):
        return Junction(bool(condition) != negated, ())
    sign, gap = _OPPOSITE[condition.rel_op] if negated else condition.rel_op, condition.lhs - condition.rhs
    if sign in ("==", "!="):
        return Boundary(gap, "==" if sign == "==" else "!=")
    return _below(gap if "<" in sign else -gap, "<=" if "=" in sign else "<", moves, _MOST_SPLITS)


def boundaries(condition: Condition) -> Iterator[Boundary]:
    """All the boundaries of a condition, in order."""
    if isinstance(condition, Boundary):
        yield condition
    else:
        for part in condition.parts:
            yield from boundaries(part)
