"""Searches the domain for a counterexample to an identity or inequality that has passed its regular points.

Many points are screened at low precision, and each suspect is then checked in full. For an inequality, the
smallest margins are refined by the Nelder-Mead simplex method, which needs no derivatives (Nelder and Mead,
"A Simplex Method for Function Minimization", The Computer Journal 7, 1965).

The search proves nothing. It skips points that are slow or undecided, and can miss a narrow region of failure
that leaves no trace at the points around it.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from math import inf
from time import process_time

import numpy as np
import sympy as sp
from mpmath import mp

from derive.claims.checks import Identity, Inequality
from derive.errors import Divergent
from derive.evaluation.evaluate import Point, evaluate
from derive.evaluation.sweeps import CubePoint, Sweep
from derive.language.conditions import SIGNS, fold_condition
from derive.language.functions import COSTLY_FUNCTIONS
from derive.language.scope import is_costly
from derive.numerics import balls
from derive.numerics.time_limit import within_time_limit
from verify.checks.cases import Case, mentioned
from verify.checks.effort import Effort
from verify.checks.findings import INCONCLUSIVE, REFUTED, Finding
from verify.checks.inequalities import check_inequality
from verify.checks.numeric import check_identity

_BITS = 24  # screening precision; low, since every suspect is checked again in full
# Points along each axis for a formula that is slow to evaluate, and the fewest for any one case otherwise.
_COSTLY_POINTS, _MIN_POINTS = 7, 16
# Time limits, so that one slow point cannot use up the search: to screen a point, to produce the next special
# point, and to check a suspect in full.
_POINT_SECONDS, _SPECIAL_SECONDS, _CONFIRM_SECONDS = 0.5, 2.0, 5.0
# How many local minima of the margin are refined, and the evaluations allowed along each axis for each.
_MINIMA, _EVALUATIONS = 4, 60
# The simplex stops at this width in the unit cube, and its points keep enough digits to tell them apart.
_SIMPLEX_WIDTH, _REFINED_DIGITS = 1e-10, 11
# The sides count as touching if the log margin drops by the first number within one node spacing, at a point
# that lies within the second of the cube's centre along every axis.
_TOUCHING_DROP, _INTERIOR = 10, 0.499


class _SearchOver(Exception):
    """The search has found a refutation, or is out of time."""


def _value(case: Case, expr: sp.Expr) -> balls.Value:
    return evaluate(expr, case.point, bits=_BITS, scope=case.scope, domains=case.check.domains, recheck=False)


def _log_margin(case: Case, difference: sp.Expr, allowed: tuple[int, ...]) -> float:
    """The logarithm of the margin by which a comparison holds: -inf if it may fail, and inf for a tie."""
    if balls.is_zero(gap := _value(case, difference)):
        return -inf if gap == 0 and 0 not in allowed else inf
    return float(mp.log(abs(balls.mid(gap)))) if balls.sign(gap) in allowed else -inf


def _tightest(margins: Iterable[float]) -> float:
    """The margin of comparisons that must all hold: a failure comes first, then a tie, then the smallest."""
    return min(margins, key=lambda margin: (margin > -inf, margin < inf, margin))


def _screen(case: Case) -> float:
    """The log margin of the whole claim. An identity gives inf where it holds, and -inf where it may fail."""
    if isinstance(case.check, Inequality):
        return fold_condition(case.check.condition, partial(_log_margin, case), _tightest, max)
    assert isinstance(case.check, Identity)
    try:
        left, right = _value(case, case.check.left), _value(case, case.check.right)
    except Divergent:
        return -inf
    with balls.workprec(_BITS + balls.GUARD):
        return inf if balls.is_zero(balls.subtract(left, right)) else -inf


class _Search:
    """The search of one case. It caches the margins, and leaves its result in `found`."""

    def __init__(self, case: Case, effort: Effort, seconds: float) -> None:
        self.case, self.effort, self.seconds_left = case, effort, seconds
        self.sweep = Sweep(case.check.domains, case.row, case.point, case.scope)
        self.margins: dict[tuple[sp.Expr, ...], float] = {}
        self.found: tuple[Case, Finding] | None = None

    def visit(self, point: Point | None, *, ties: bool = False) -> float:
        """The log margin at a point, or inf if it has no finite one. Raises `_SearchOver` to end the search.

        With `ties`, a point at which the sides cannot be told apart is also checked in full.
        """
        if point is None:
            return inf
        if (key := tuple(point.values())) not in self.margins:
            start, there = process_time(), self.case.at(point)
            margin = within_time_limit(partial(_screen, there), _POINT_SECONDS)
            if margin == -inf or (ties and margin == inf):
                method = check_inequality if isinstance(there.check, Inequality) else check_identity
                finding = within_time_limit(partial(method, there, self.effort), _CONFIRM_SECONDS)
                if finding and finding.verdict == REFUTED:
                    self.found = there, there.label(finding)
                    raise _SearchOver
            self.margins[key] = inf if margin is None or margin == -inf else margin
            self.seconds_left -= process_time() - start
            if self.seconds_left < 0:
                raise _SearchOver
        return self.margins[key]

    def at(self, shares: CubePoint) -> float:
        """The log margin at the point with these coordinates in the unit cube."""
        return self.visit(within_time_limit(partial(self.sweep.point, shares), _POINT_SECONDS))

    def run(self, count: int) -> None:
        """Screens `count` evenly spread nodes, then extreme values and breakpoints, and refines minima."""
        exprs, axes = mentioned(self.case.check), len(self.sweep.free)
        if any(is_costly(expr, self.case.scope, COSTLY_FUNCTIONS) for expr in exprs):
            for shares in islice(self.sweep.cube_points(), min(count, _COSTLY_POINTS * axes)):
                self.at(shares)
            return
        nodes = list(islice(self.sweep.cube_points(), count))
        margins = [self.at(shares) for shares in nodes]
        near_breakpoints = chain.from_iterable(map(self.sweep.near_breakpoints, _sides(self.case)))
        for points, ties in ((self.sweep.special(), False), (near_breakpoints, _is_strict(self.case))):
            while point := within_time_limit(partial(next, points), _SPECIAL_SECONDS):
                self.visit(point, ties=ties)
        self.sweep = replace(self.sweep, digits=_REFINED_DIGITS)
        for start, step in islice(_local_minima(np.array(nodes), np.array(margins)), _MINIMA):
            self.descend(start, step)

    def descend(self, start: CubePoint, step: float) -> None:
        """Minimises the margin from a node, since an inequality may fail only between the nodes."""
        from scipy.optimize import minimize

        simplex = start + step * np.eye(len(start) + 1, len(start))
        options = {"initial_simplex": simplex, "maxfev": _EVALUATIONS * len(start), "xatol": _SIMPLEX_WIDTH}
        least = minimize(lambda s: min(self.at(s), 1e300), start, method="Nelder-Mead", options=options)
        # sin(x) < 1 fails only at isolated points that no search can hit, so a sharp dip in the margin leaves
        # a strict inequality undecided. At an open end of the domain, though, the sides are free to meet.
        inside = np.abs(least.x - 0.5).max() < _INTERIOR
        for move in step * np.eye(len(start)) if inside and _is_strict(self.case) and not self.found else ():
            if all(least.fun + _TOUCHING_DROP < self.at(least.x + side * move) < inf for side in (1, -1)):
                there = self.case.at(self.sweep.point(least.x) or self.case.point)
                detail = "the two sides all but touch, so a strict inequality cannot be decided"
                self.found = there, there.label(Finding(INCONCLUSIVE, detail))
                return


def _is_strict(case: Case) -> bool:
    return isinstance(case.check, Inequality) and all(
        0 not in SIGNS[relation.rel_op] for relation in case.check.condition.atoms(sp.Rel)
    )


def _sides(case: Case) -> list[sp.Expr]:
    if isinstance(case.check, Inequality):
        relations = sorted(case.check.condition.atoms(sp.Rel), key=str)
        return [side for relation in relations for side in relation.args]
    return case.check.expressions


def _local_minima(nodes: np.ndarray, margins: np.ndarray) -> Iterator[tuple[CubePoint, float]]:
    """The nodes whose margin is below their neighbours', lowest first, each with its neighbours' distance."""
    for index in np.argsort(margins, kind="stable")[: np.isfinite(margins).sum()]:
        distances = np.linalg.norm(nodes - nodes[index], axis=1)
        around = np.argsort(distances, kind="stable")[1 : 2 * nodes.shape[1] + 1]
        if (margins[around] > margins[index]).all():
            yield tuple(nodes[index]), float(distances[around].max())


def counterexample(cases: list[Case], effort: Effort) -> tuple[Case, Finding] | None:
    """A case that is refuted, or else one that is left in doubt, with its finding. None if there is neither.

    `cases` has one case for each law and row. They share the time and the points that the effort allows.
    """
    doubt = None
    for case in cases:
        search = _Search(case, effort, effort.search_seconds / len(cases))
        with suppress(_SearchOver):
            search.run(max(effort.search_points // len(cases), _MIN_POINTS))
        if search.found and search.found[1].verdict == REFUTED:
            return search.found
        doubt = doubt or search.found
    return doubt
