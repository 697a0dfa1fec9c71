"""Finds the expressions that live on a lattice of fractions, where rounding must not decide a comparison.

Ten steps of 1/10 do not add up to 1 in doubles, yet a walk that makes them must stop at x >= 1. So such a
value is taken as whole, or as equal to another, if it is so to eleven digits. Whole numbers need no such
care. A continuous variable must not have it, since a small step after a huge one would then be lost.
"""

from enum import IntEnum

import sympy as sp

from derive.models.problem import Process
from derive.models.terms import (
    STOPPED,
    TIME,
    Draw,
    Functional,
    Greatest,
    Indicator,
    KthMaximum,
    Least,
    Maximum,
    Ranked,
    Total,
    Visited,
)

ROUNDING = 1e-11  # relative to the terms of a sum; the errors of a billion steps stay below it
_COUNTS = "bernoulli", "integer", "poisson", "binomial", "lattice"


class Kind(IntEnum):
    """What values an expression may take. A sum or a product has the last kind of any of its parts."""

    WHOLE, FRACTIONAL, CONTINUOUS = range(3)


class Kinds:
    """The kinds of a process's expressions. A variable has the last kind of anything that it is set to."""

    def __init__(self, process: Process) -> None:
        self._discrete = bool(process.step)
        assignments = [*process.start, *process.step, *(a for event in process.events for a in event.do)]
        flowing = [*(flow.variable for flow in process.flows), *(g.variable for g in process.gaussians)]
        self._variables = dict.fromkeys([STOPPED, TIME, *(a.target for a in assignments)], Kind.WHOLE)
        self._variables |= dict.fromkeys(flowing if self._discrete else [TIME, *flowing], Kind.CONTINUOUS)
        self._known: dict[sp.Basic, Kind] = {}
        while raised := {
            a.target: k for a in assignments if (k := self(a.line.expr)) > self._variables[a.target]
        }:
            self._variables |= raised
            self._known.clear()

    def __call__(self, expr: sp.Basic) -> Kind:
        if expr not in self._known:
            self._known[expr] = self._kind(expr)
        return self._known[expr]

    def _kind(self, expr: sp.Basic) -> Kind:
        if expr.is_Atom:
            return self._variables.get(
                expr, Kind.WHOLE if expr.is_Integer or expr.is_infinite else Kind.FRACTIONAL
            )
        if isinstance(expr, Indicator | Visited | sp.floor | sp.ceiling | sp.sign):
            return Kind.WHOLE
        if isinstance(expr, Draw):
            return Kind.WHOLE if expr.family in _COUNTS else Kind.CONTINUOUS
        if isinstance(expr, Functional) and not isinstance(expr, Maximum | KthMaximum):
            summed = self._discrete and isinstance(expr, Total)
            return (
                self(expr.args[0]) if summed else self._variables[TIME] if self._discrete else Kind.CONTINUOUS
            )
        parts = [case for case, _ in expr.args] if isinstance(expr, sp.Piecewise) else expr.args
        closed = sp.Add | sp.Mul | sp.Abs | sp.Mod | sp.Piecewise | Greatest | Least | Ranked | Functional
        keeps_whole = isinstance(expr, closed) or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0)
        return max(Kind.WHOLE if keeps_whole else Kind.FRACTIONAL, *map(self, parts))

    def is_fractional(self, *exprs: sp.Basic) -> bool:
        """Whether the expressions together live on a lattice that may not be that of whole numbers."""
        return max(map(self, exprs)) == Kind.FRACTIONAL
