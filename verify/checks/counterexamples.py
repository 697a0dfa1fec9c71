"""Searches the domain for a counterexample to an identity or inequality that has passed its regular points.

Many points are screened at low precision, and each suspect is then checked in full. For an inequality, the
smallest margins are refined by the Nelder-Mead simplex method, which needs no derivatives (Nelder and Mead,
"A Simplex Method for Function Minimization", The Computer Journal 7, 1965).

The points come in rounds, and a round is begun only if the work of the earlier ones shows that it fits. So
the search always runs to its end. A point that cannot be decided is counted by the name of its stop. It
leaves the check inconclusive, unless it is a pole, or is both extreme and out of reach.

The search proves nothing. It can miss a narrow region of failure that leaves no trace at the points around
it.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from math import inf
from statistics import median

import numpy as np
import sympy as sp
from mpmath import mp

from derive.claims.checks import Identity, Inequality
from derive.errors import Divergent, OutOfReach, OutOfWork, Pole, Undecided
from derive.evaluation.evaluate import Point, evaluate
from derive.evaluation.sweeps import CubePoint, Sweep
from derive.language.conditions import SIGNS, fold_condition
from derive.language.functions import COSTLY_FUNCTIONS
from derive.language.scope import is_costly
from derive.numerics import balls, work
from verify.checks.at_points import EXTREME_SHARE, decide, retreats
from verify.checks.cases import Case, mentioned
from verify.checks.effort import Effort
from verify.checks.findings import FLAT, INCONCLUSIVE, REFUTED, Finding, Search, show
from verify.checks.proofs import prove
from verify.checks.ties import hidden_slopes, order_of_terms, sign_at

# Screening takes few bits, since every suspect is checked again in full. It gives up at _MAX_BITS. A side
# that is claimed to be 0 needs no digits, only an error below 2**_ZERO_ORDER of its terms.
_BITS, _MAX_BITS, _ZERO_ORDER = 24, 2048, -56
_FIRST_POINTS = 7  # along each axis; they are screened whatever the formula costs
_EDGE = 1 / 20  # a node this near a face of the cube is remote: on a half-line, beyond 1,000 or within 0.008
_POINT_WORK = 40  # to build a point, and to test that it lies in the domain
# A later point may take _SPREAD times the work of a typical first one, or one part in _SHARE of the search's.
_SPREAD, _SHARE = 16, 50
# These stops cast doubt on the formula itself, so they count even at a remote or hand-picked point.
_FAULTS = "divergent", "not applicable", "complex"
# How many local minima of the margin are refined, and the evaluations allowed along each axis for each.
_MINIMA, _EVALUATIONS = 4, 60
# The simplex stops at this width in the unit cube, and its points keep enough digits to tell them apart.
_SIMPLEX_WIDTH, _REFINED_DIGITS = 1e-10, 11
# The sides count as touching if the log margin drops by the first number within one node spacing, at a point
# that lies within the second of the cube's centre along every axis.
_TOUCHING_DROP, _INTERIOR = 10, 0.499


class _Refuted(Exception):
    """Ends the search, and carries the case and the finding that refute the claim."""


def _value(case: Case, expr: sp.Expr, enough: float = -inf) -> balls.Value:
    at_point = partial(evaluate, expr, case.point, scope=case.scope, domains=case.check.domains)
    return at_point(bits=_BITS, recheck=False, enough=enough, max_bits=_MAX_BITS)


def _log_margin(case: Case, difference: sp.Expr, allowed: tuple[int, ...]) -> float:
    """The logarithm of the margin by which a comparison holds: -inf if it may fail, and inf for a tie."""
    if balls.is_zero(gap := _value(case, difference)):
        return -inf if balls.error(gap) == -inf and 0 not in allowed else inf
    return float(mp.log(abs(balls.mid(gap)))) if balls.sign(gap) in allowed else -inf


def _tightest(margins: Iterable[float]) -> float:
    """The margin of comparisons that must all hold: a failure comes first, then a tie, then the smallest."""
    return min(margins, key=lambda margin: (margin > -inf, margin < inf, margin))


def _screen(case: Case) -> float:
    """The log margin of the whole claim. An identity gives inf where it holds, and -inf where it may fail."""
    if isinstance(case.check, Inequality):
        return fold_condition(case.check.condition, partial(_log_margin, case), _tightest, max)
    sides = case.check.expressions
    try:
        order = order_of_terms(case, *sides)
        left, right = (_value(case, side, -inf if order is None else order + _ZERO_ORDER) for side in sides)
    except (Divergent, Pole):
        return -inf
    with balls.workprec(_BITS + balls.GUARD):
        return inf if balls.is_zero(balls.subtract(left, right)) else -inf


class _Search:
    """The search of one case, for about the `allowed` work. It keeps the margins, the stops and any doubt."""

    def __init__(self, case: Case, effort: Effort, allowed: float) -> None:
        self.case, self.effort, self.allowed = case, effort, allowed
        self.sweep = Sweep(case.check.domains, case.row, case.point, case.scope)
        self.point_work = effort.point_work / EXTREME_SHARE
        self.margins: dict[tuple[sp.Expr, ...], float] = {}
        self.decided, self.stops = 0, Counter[str]()
        self.swept: dict[str, int] = {}
        self.doubt: tuple[Case, Finding] | None = None

    def leave_open(self, there: Case, detail: str, stop: str) -> None:
        """Records the first reason why the check cannot be confirmed."""
        self.doubt = self.doubt or (there, there.label(Finding(INCONCLUSIVE, detail, stop=stop)))

    def margin(self, there: Case, ordinary: bool) -> float:
        """Screens a point. An `ordinary` one that is moderate gets as much work as a regular point."""
        try:
            with work.budget(self.point_work):
                return _screen(there)
        except OutOfReach as error:
            if self.doubt or not ordinary or retreats(there):
                raise
            if not isinstance(error, OutOfWork):
                return -inf  # the full check goes to a higher precision
        with work.budget(self.effort.point_work):
            return _screen(there)

    def visit(self, point: Point | None, *, ordinary: bool = False, ties: bool = False) -> float:
        """The log margin at a point, or inf if it has no finite one. Raises `_Refuted` to end the search.

        With `ties`, a point at which the sides cannot be told apart is also checked in full.
        """
        if point is None:
            return inf
        if (key := tuple(point.values())) not in self.margins:
            there, margin = self.case.at(point), inf
            work.spend(_POINT_WORK)
            try:
                margin = self.margin(there, ordinary)
                if margin == -inf or (ties and margin == inf):
                    finding = decide(
                        there, self.effort, self.point_work if self.doubt else self.effort.point_work
                    )
                    if finding.verdict == REFUTED:
                        raise _Refuted(there, finding)
                self.decided += 1
            except Undecided as error:
                self.stops[error.stop] += 1
                excused = isinstance(error, Pole) or (isinstance(error, OutOfReach) and retreats(there))
                if margin == -inf or error.stop in _FAULTS or (ordinary and not excused):
                    self.leave_open(there, f"the search for a counterexample stops: {error}", error.stop)
            self.margins[key] = inf if margin == -inf else margin
        return self.margins[key]

    def at(self, shares: CubePoint, *, ordinary: bool = False) -> float:
        """The log margin at the point with these coordinates in the unit cube."""
        return self.visit(self.sweep.point(shares), ordinary=ordinary)

    def screen_nodes(self, most: int) -> tuple[list[CubePoint], list[float]]:
        """Up to `most` evenly spread nodes, with their margins. Each round doubles them, if work allows."""
        source, count = self.sweep.cube_points(), _FIRST_POINTS * len(self.sweep.free)
        nodes, margins, costs = [], [], []
        while count > 0:
            for shares in islice(source, count):
                with work.budget() as ledger:
                    margins.append(self.at(shares, ordinary=all(_EDGE < s < 1 - _EDGE for s in shares)))
                nodes.append(shares)
                costs.append(ledger.spent)
            typical = median([cost for cost in costs if cost] or [0])
            self.point_work = min(self.point_work, max(_SPREAD * typical, self.allowed / _SHARE))
            count = min(len(nodes), most - len(nodes)) if 2 * sum(costs) <= self.allowed else 0
        return nodes, margins

    def run(self, most: int) -> None:
        """Screens up to `most` even nodes, the first integers and special points, and refines minima."""
        nodes, margins = self.screen_nodes(most)
        self.sweep_integers()
        self.compare_slopes()
        # Quadrature and summation are not to be trusted at 1e60, and are too slow for a descent.
        if any(is_costly(expr, self.case.scope, COSTLY_FUNCTIONS) for expr in mentioned(self.case.check)):
            return
        near_breakpoints = chain.from_iterable(map(self.sweep.near_breakpoints, _sides(self.case)))
        for points, ties in ((self.sweep.special(), False), (near_breakpoints, _is_strict(self.case))):
            for point in points:
                self.visit(point, ties=ties)
        self.sweep = replace(self.sweep, digits=_REFINED_DIGITS)
        for start, step in islice(_local_minima(np.array(nodes), np.array(margins)), _MINIMA):
            self.descend(start, step)

    def visit_in_turn(self, points: Iterable[Point], allowed: float) -> int:
        """Visits points until the `allowed` work is spent or one is out of reach, and counts them."""
        done, spent, stops = 0, 0, self.stops.total() - self.stops[Pole.stop]
        for point in islice(points, self.effort.dense_integers):
            with work.budget() as ledger:
                self.visit(point, ordinary=True)
            if self.stops.total() - self.stops[Pole.stop] > stops:
                break
            done += 1
            if (spent := spent + ledger.spent) > allowed:
                break
        return done

    def sweep_integers(self) -> None:
        """Tries all the first values of each integer symbol, and then the smallest of several at once."""
        whole = [symbol for symbol in self.sweep.free if self.case.check.domains[symbol].integer]
        for symbol in whole:
            self.swept[symbol.name] = self.visit_in_turn(
                self.sweep.first_integers(symbol), self.allowed / len(whole)
            )
        if len(whole) > 1:
            side = int((self.effort.dense_integers / 2) ** (1 / len(whole)))
            self.visit_in_turn(self.sweep.integer_grid(side), self.allowed / 2)

    def compare_slopes(self) -> None:
        """Looks for sides that agree only because they are flat, by a derivative that differs.

        That refutes an identity. Of an inequality it shows only that the tie hides a sign.
        """
        case, bits = self.case, balls.bits_for(self.effort.costly_digits) // 2
        try:
            with work.budget(self.point_work):
                for left, right in _tied_sides(case):
                    for symbol, slope in hidden_slopes(case, left, right, bits):
                        detail = "the sides agree only because they are flat: their derivatives"
                        detail += f" in {symbol} differ by {show(abs(balls.mid(slope)), 3)}"
                        if isinstance(case.check, Identity):
                            raise _Refuted(case, case.label(Finding(REFUTED, detail)))
                        self.leave_open(case, detail, FLAT)
        except Undecided:
            self.stops["derivative"] += 1  # that takes nothing from the values, which have been compared

    def descend(self, start: CubePoint, step: float) -> None:
        """Minimises the margin from a node, since an inequality may fail only between the nodes."""
        from scipy.optimize import minimize

        simplex = start + step * np.eye(len(start) + 1, len(start))
        options = {"initial_simplex": simplex, "maxfev": _EVALUATIONS * len(start), "xatol": _SIMPLEX_WIDTH}
        least = minimize(lambda s: min(self.at(s), 1e300), start, method="Nelder-Mead", options=options)
        # sin(x) < 1 fails only at isolated points that no search can hit, so a sharp dip in the margin leaves
        # a strict inequality undecided. At an open end of the domain, though, the sides are free to meet.
        inside = np.abs(least.x - 0.5).max() < _INTERIOR
        for move in step * np.eye(len(start)) if inside and _is_strict(self.case) and not self.doubt else ():
            if all(least.fun + _TOUCHING_DROP < self.at(least.x + side * move) < inf for side in (1, -1)):
                there = self.case.at(self.sweep.point(least.x) or self.case.point)
                self.leave_open(
                    there, "the two sides all but touch, so a strict inequality cannot be decided", "tie"
                )
                return


def _is_strict(case: Case) -> bool:
    return isinstance(case.check, Inequality) and all(
        0 not in SIGNS[relation.rel_op] for relation in case.check.condition.atoms(sp.Rel)
    )


def _tied_sides(case: Case) -> list[tuple[sp.Expr, ...]]:
    """The sides of an identity, or of each costly comparison that ties. Algebra has seen to the others."""
    if not isinstance(case.check, Inequality):
        return [tuple(case.check.expressions)]
    relations = sorted(case.check.condition.atoms(sp.Rel), key=str)
    costly = (r for r in relations if is_costly(r, case.scope, COSTLY_FUNCTIONS))
    return [r.args for r in costly if sign_at(case, sp.Add(r.lhs, -r.rhs, evaluate=False)) is None]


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


def search_domain(case: Case, effort: Effort, rows: int) -> tuple[Search, tuple[Case, Finding] | None]:
    """Proves or searches the domain of one of a check's `rows`, which share the points and the work.

    Returns the record of the search, and the case and finding that refute the claim or leave it in doubt.
    """
    attempt = prove(case, effort, effort.search_work / rows)
    if attempt.method or attempt.counterexample:
        return Search(attempt.method or "counterexample"), attempt.counterexample
    search = _Search(case, effort, effort.search_work / rows)
    try:
        search.run(effort.search_points // rows)
        stop, found = str(search.doubt[1].stop) if search.doubt else "complete", search.doubt
    except _Refuted as refutation:
        stop, found = "counterexample", (refutation.args[0], refutation.args[1])
    return Search(stop, search.decided, dict(search.stops), search.swept), found
