"""Cuts the integers into segments, on each of which every test of one variable has one outcome.

The cuts may be symbols. They are put in order at a sample point, and each use of that order is recorded as a
condition, so that a formula can say where it holds.
"""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import sympy as sp

from derive.derivations.declared.candidate import Goal
from derive.derivations.declared.points import pool
from derive.derivations.declared.signs import balanced
from derive.errors import NotApplicable
from derive.language.scope import substitute
from derive.models.terms import REMAINDERS, Greatest, Least, Term
from derive.solvers.declared.expressions import indicator, substituted

Point = Mapping[sp.Symbol, sp.Expr]
_ROOM = 2  # sites between two marks, beyond which more make no difference


def with_tests(expr: sp.Basic, x: sp.Symbol) -> Any:
    """The expression with comparisons in place of extremes, remainders and absolute values of x."""
    if not expr.has(x) or not expr.args:
        return expr
    if hasattr(expr, "gts") and any(isinstance(side, sp.Abs) and side.has(x) for side in expr.args):
        (size,) = expr.atoms(sp.Abs) & set(expr.args)
        both = (with_tests(expr.xreplace({size: side * size.args[0]}), x) for side in (1, -1))
        return (sp.Or if expr.gts == size else sp.And)(*both)
    parts = [with_tests(part, x) for part in expr.args]
    if isinstance(expr, Greatest | Least) and len(parts) == 2:
        first, second = sorted(parts, key=lambda part: not part.has(x))
        chosen = first >= second if isinstance(expr, Greatest) else first <= second
        return second + (first - second) * indicator(chosen)
    if isinstance(expr, sp.Abs):
        return parts[0] * (2 * indicator(parts[0] >= 0) - 1)
    if isinstance(expr, REMAINDERS):  # right within a period of the range, which is as far as a step goes
        return parts[0] + parts[1] * (indicator(parts[0] < 0) - indicator(parts[0] >= parts[1]))
    return expr.func(*parts)


def _level(test: sp.Rel, x: sp.Symbol) -> tuple[sp.Expr, bool]:
    """Where the sides of a comparison meet, and whether the left one rises with x."""
    gap = test.lhs - test.rhs
    if gap.has(Term) or (slope := gap.diff(x)).has(x) or not (slope.is_positive or slope.is_negative):
        raise NotApplicable(f"{test} is no bound on {x}")
    return sp.expand(x - gap / slope), bool(slope.is_positive)


def _sides(test: sp.Rel, x: sp.Symbol) -> list[tuple[sp.Expr, bool]]:
    """Cuts c, each with whether x < c, that together say that a comparison holds, or for != that it fails."""
    level, rises = _level(test, x)
    first, past = sp.ceiling(level), sp.floor(level) + 1
    if isinstance(test, sp.Eq | sp.Ne):
        return [(first, False), (past, True)]
    is_below, is_strict = test.rel_op.startswith("<") == rises, "=" not in test.rel_op
    return [(first if is_below == is_strict else past, is_below)]


def cuts_of(expressions: Iterable[sp.Basic], x: sp.Symbol) -> set[sp.Expr]:
    """Each c such that some test in the expressions differs between c - 1 and c."""
    tests = set().union(*(expr.atoms(sp.Rel) for expr in expressions))
    return {cut for test in tests if test.has(x) for cut, _ in _sides(test, x)}


def roomy_samples(goal: Goal, marks: Iterable[sp.Expr]) -> list[Point]:
    """A point at which the marks lie far apart; one such in the sample's order of them; and the sample."""
    gaps = [a - b for a, b in combinations(set(marks), 2) if not (a - b).is_number]
    points = [dict(goal.sample), *pool(goal.domains)] if gaps else [dict(goal.sample)]
    rows = [[substitute(gap, point) for gap in gaps] for point in points]
    order = sorted(range(len(rows)), key=lambda n: -sum(min(abs(gap), _ROOM) for gap in rows[n]))
    alike = next(n for n in order if all(a * b >= 0 for a, b in zip(rows[0], rows[n], strict=True)))
    return [points[n] for n in dict.fromkeys((order[0], alike, 0))]


class Segments:
    """The segments of x between the `cuts`, numbered from the lowest. Locating adds to `conditions`."""

    def __init__(self, x: sp.Symbol, cuts: Iterable[sp.Expr], sample: Point) -> None:
        self.x, self._sample, self.conditions = x, sample, set[sp.Basic]()
        self._cuts = sorted(cuts, key=lambda cut: (substitute(cut, sample), sp.default_sort_key(cut)))

    def ends(self, segment: int) -> tuple[sp.Expr, sp.Expr]:
        """The first and the last site, which may be infinite."""
        bounds = [-sp.oo, *self._cuts, sp.oo]
        return bounds[segment], bounds[segment + 1] - 1

    def locate(self, site: sp.Expr) -> int:
        """The segment that holds the site."""
        segment = sum(bool(substitute(site - cut, self._sample) >= 0) for cut in self._cuts)
        low, high = self.ends(segment)
        self.conditions |= {balanced(gap, sp.Le) for gap in (site - low, high - site) if not gap.has(sp.oo)}
        return segment

    def decided(self, expr: sp.Basic, segment: int) -> Any:
        """The expression on a segment."""

        def outcome(test: sp.Rel) -> sp.Basic:
            if any(cut not in self._cuts for cut, _ in _sides(test, self.x)):
                raise NotApplicable(f"{test} changes within a segment")
            sides = _sides(test, self.x)
            agrees = all((self._cuts.index(cut) >= segment) == is_below for cut, is_below in sides)
            return sp.S(agrees != isinstance(test, sp.Ne))

        return substituted(expr, {test: outcome(test) for test in expr.atoms(sp.Rel) if test.has(self.x)})
