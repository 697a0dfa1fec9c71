"""Holds a formula or a transform to the solver's numbers, at points that are spread over the domains."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from math import inf, isfinite
from typing import NamedTuple

import sympy as sp

from derive.asymptotics.inversion import invert_laplace
from derive.derivations.declared.candidate import Transform
from derive.derivations.declared.points import across, holds, marks, pool, signs, within
from derive.derivations.declared.query import Query, described
from derive.derivations.declared.signs import balanced
from derive.errors import Divergent, InputError, NotApplicable, Pole, SparreError, Undecided
from derive.evaluation.evaluate import Point, evaluate, to_number
from derive.solvers.declared.task import Solved, Task
from derive.solvers.route import Computed
from derive.special.coefficient import coefficient

# Runs of the solver: the fewest and the most that test a formula, and the most that may fail.
_FEWEST, _MOST, _MOST_FAILED = 4, 8, 4
_PLACES = 5  # values of a law's variable in one run
_ELSEWHERE = 3  # runs that show a formula to hold outside the regime for which it was derived
# A formula agrees if it is within this many stated errors, which are estimates, or within rounding.
_ERRORS, _RELATIVE, _ABSOLUTE = 10, 1e-9, 1e-13
_TELLING, _ZERO = (
    1e-5,
    1e-8,
)  # the largest relative error of a number that counts as a test; or of a 0, absolute
_BITS = 40  # of a formula's value, which is well past _RELATIVE

Claim = Callable[[Point], Computed]
Failure = tuple[Point, SparreError]
Run = list[Point]  # points that differ only in the variable of a law, and that one run of the solver serves


class Contradicted(Undecided):
    """The solver's numbers speak against a formula."""


class Evidence(NamedTuple):
    """A formula agrees at so many `points`, to this `relative` error. `untested` tells of a gap."""

    points: int
    relative: float
    untested: str = ""
    reach: sp.Basic = sp.true  # the sides of its poles and cases on which it was tested


def value_of(formula: sp.Expr, query: Query) -> Claim:
    """The formula as a function of a point."""

    def claim(point: Point) -> Computed:
        try:
            value = to_number(evaluate(formula, point, bits=_BITS, domains=query.domains), 53)
        except (Pole, Divergent):
            return Computed(inf, 0.0)
        if value.imag:
            raise Contradicted(f"it is complex at {described(point)}")
        return Computed(float(value), 0.0)

    return claim


def inverse_of(transform: Transform, query: Query) -> Claim:
    """The function that has this transform."""
    expr, variable, over = transform.expr, transform.variable, transform.over
    if transform.discrete:
        return value_of(coefficient(expr, (variable, over)), query)

    def claim(point: Point) -> Computed:
        if not point[over] > 0:
            raise Undecided("a Laplace transform is inverted at positive times only")
        return Computed(*invert_laplace(expr, variable, point[over], point))

    return claim


def _at(point: Point) -> str:
    return f"at {described(point)} " if point else ""


def _reach(gaps: set[sp.Expr], tested: list[Point], points: list[Point]) -> sp.Basic:
    """The condition that keeps to the tested side of each gap that has points on the other side too.

    Past a pole a mean is often infinite, and the solver then fails while the formula has a value.
    """
    ordered = list(sp.ordered(gaps))
    had, wanted = (set().union(*(signs(ordered, point) for point in some)) for some in (tested, points))
    missed = ((ordered[n], side) for n, side in wanted - had if side and (n, -side) in had)
    return sp.And(*(balanced(-side * gap, sp.Le if gap.is_integer else sp.Lt) for gap, side in missed))


@dataclass(frozen=True)
class Referee:
    """The solver's numbers for a `query`. Each run is made once, whichever formula asks for it."""

    query: Query
    _known: dict[tuple[tuple[sp.Expr, ...], ...], Solved | SparreError] = field(default_factory=dict)

    @cached_property
    def points(self) -> list[Point]:
        """The points of the pool at which the model is valid. Raises InputError if there is none."""
        valid, faults = [], []
        for point in pool(self.query.domains):
            try:
                self.query.question.problem(self.query.setting(point))
                valid.append(point)
            except InputError as fault:
                faults.append(fault)
        if not valid:
            raise faults[0]
        return valid

    def spread(self, gaps: Iterable[sp.Expr]) -> list[Point]:
        """The points, with more where it takes large values to change the sign of one of the gaps."""
        return across(gaps, self.points, self.query.domains)

    @cached_property
    def task(self) -> Task:
        """The task in symbols, as it was declared."""
        return self.query.task(self.points[0])

    @cached_property
    def simplest(self) -> Task:
        """The same after the reductions, and with any law as a mean."""
        return self.query.simplest(self.task)

    def solved(self, run: Run) -> Solved:
        """The solver's value at each point of the run."""
        law, key = self.query.distribution, tuple(tuple(p[x] for x in self.query.domains) for p in run)
        if key not in self._known:
            try:
                self._known[key] = self.query.solved(run[0], [p[law.variable] for p in run] if law else ())
            except SparreError as error:
                self._known[key] = error
        if isinstance(found := self._known[key], SparreError):
            raise found
        return found

    def first_number(self) -> tuple[Point, Solved]:
        """The first of a few points at which the solver has a number, and that; or its first error."""
        errors = []
        for point in self.points[:_ELSEWHERE]:
            try:
                return point, self.solved([point])
            except SparreError as error:
                errors.append(error)
        raise errors[0]

    def _varied(self, points: list[Point], gaps: Iterable[sp.Expr], seen: set[object]) -> Iterator[Point]:
        """The points, each time one with the most marks not yet `seen`; a mild one if that has any."""
        left = {n: marks(self.query.domains, gaps, point) for n, point in enumerate(points)}
        while left:
            ranks = {
                n: (n < len(points) // 3 and not its <= seen, len(its - seen)) for n, its in left.items()
            }
            del left[best := max(ranks, key=ranks.__getitem__)]
            yield points[best]

    def run_through(self, point: Point, gaps: set[sp.Expr], provided: sp.Basic) -> Run:
        """The point and, for a law, others that differ from it in the law's variable."""
        if not (law := self.query.distribution):
            return [point]
        domains, run = self.query.domains, [point]
        others = pool(domains, {x: value for x, value in point.items() if x != law.variable}, inside=True)
        seen = marks(domains, gaps, point)
        for other in self._varied([p for p in others if p != point and holds(provided, p)], gaps, seen):
            if len(run) < _PLACES:
                run.append(other)
                seen |= marks(domains, gaps, other)
        return run

    def _distances(self, claim: Claim, run: Run) -> list[float]:
        """The relative distance of the claim from each number that is sharp enough to test it."""
        distances = []
        for point, number in zip(run, self.solved(run).means, strict=True):
            claimed, value = claim(point), float(number.value)
            off, error = abs(claimed.value - value), number.error + claimed.error
            if not off <= _ERRORS * error + _RELATIVE * abs(value) + _ABSOLUTE:
                raise Contradicted(f"{_at(point)}it gives {claimed.value:.8g}, and the solver {value:.8g}")
            if value and max(off, error) <= _TELLING * abs(value):
                distances.append(max(off, error) / abs(value))
            elif claimed.value == 0 and error <= _ZERO:
                distances.append(max(off, error))
        if not distances:
            raise Undecided("the solver's number is too coarse")
        return distances

    def evidence(self, claim: Claim, gaps: set[sp.Expr], provided: sp.Basic) -> Evidence:
        """How well the numbers bear the claim out where it is `provided`, on both sides of the `gaps`.

        Raises Contradicted if they speak against it, and Undecided if too few of them can be had.
        """
        domains, points = self.query.domains, within(provided, self.spread(gaps), self.query.domains)
        seen, runs, distances, failures = set[object](), list[Run](), list[float](), list[Failure]()
        for point in self._varied(points, gaps, seen):
            if len(runs) >= (_MOST if marks(domains, gaps, point) - seen else _FEWEST):
                break
            try:
                distances += self._distances(claim, run := self.run_through(point, gaps, provided))
                runs.append(run)
                seen.update(*(marks(domains, gaps, each) for each in run))
            except Contradicted:
                raise
            except SparreError as error:
                failures.append((point, error))
                if len(failures) > 1:  # a regime gets two tries, and then yields to the others
                    seen |= marks(domains, gaps, point)
                if len(failures) >= (_MOST_FAILED if runs or not isinstance(error, NotApplicable) else 2):
                    break
        untested = f"{_at(failures[0][0])}{failures[0][1]}" if failures else ""
        reach = _reach(gaps, [point for run in runs for point in run], points) if runs else sp.true
        for point, fault in failures:
            if isinstance(fault, Divergent) and holds(reach, point) and isfinite(value := claim(point).value):
                raise Contradicted(f"{_at(point)}it gives {value:.6g}, but {fault}")
        if not runs or (failures and len(runs) < min(_FEWEST - 1, len(points))):
            raise Undecided(untested or "no point was found at which it applies")
        return Evidence(len(distances), max(distances), untested, reach)

    def extends(self, claim: Claim, gaps: set[sp.Expr], region: sp.Basic) -> bool:
        """Whether the solver has numbers in a region for which the claim was not made, and they all agree."""
        points = within(region, self.spread(gaps), self.query.domains)
        try:
            for point in islice(self._varied(points, gaps, seen := set[object]()), _ELSEWHERE):
                self._distances(claim, self.run_through(point, gaps, region))
                seen |= marks(self.query.domains, gaps, point)
        except SparreError:
            return False
        return bool(points)
