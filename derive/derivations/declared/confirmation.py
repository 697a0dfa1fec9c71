"""Holds a formula or a transform to the solver's numbers, at points that are spread over the domains."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import sympy as sp

from derive.asymptotics.inversion import invert_laplace
from derive.derivations.declared.candidate import Transform
from derive.derivations.declared.points import holds, marks, pool, within
from derive.derivations.declared.query import Query, described
from derive.errors import Divergent, InputError, NotApplicable, Pole, SparreError, Undecided
from derive.evaluation.evaluate import Point, evaluate, to_number
from derive.solvers.declared.task import Solved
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
Run = list[Point]  # points that differ only in the variable of a law, and that one run of the solver serves


class Contradicted(Undecided):
    """The solver's numbers speak against a formula."""


class Evidence(NamedTuple):
    """A formula agrees at so many `points`, to this `relative` error. `untested` says where no test was had."""

    points: int
    relative: float
    untested: str = ""


def value_of(formula: sp.Expr, query: Query) -> Claim:
    """The formula as a function of a point."""

    def claim(point: Point) -> Computed:
        try:
            value = to_number(evaluate(formula, point, bits=_BITS, domains=query.domains), 53)
        except (Pole, Divergent):
            return Computed(float("inf"), 0.0)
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


@dataclass(frozen=True)
class Referee:
    """The solver's numbers for a `query`. Each run is made once, whichever formula asks for it."""

    query: Query
    _known: dict[tuple[tuple[sp.Expr, ...], ...], Solved | SparreError] = field(default_factory=dict)

    @cached_property
    def points(self) -> list[Point]:
        """The pool of points at which the model's parameters are valid. Raises InputError if there is none."""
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
        """The first of a few points at which the solver has a number, and that. Else it raises its first error."""
        errors = []
        for point in self.points[:_ELSEWHERE]:
            try:
                return point, self.solved([point])
            except SparreError as error:
                errors.append(error)
        raise errors[0]

    def _varied(self, points: list[Point], gaps: Iterable[sp.Expr], seen: set[object]) -> Iterator[Point]:
        """The points, each time the first of those that have the most marks not yet `seen`."""
        left = [(point, marks(self.query.domains, gaps, point)) for point in points]
        while left:
            yield left.pop(max(range(len(left)), key=lambda index: len(left[index][1] - seen)))[0]

    def _run_through(self, point: Point, gaps: set[sp.Expr], provided: sp.Basic) -> Run:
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
        try:
            numbers = self.solved(run).means
        except Divergent as error:
            if abs((claimed := claim(run[0])).value) < float("inf"):
                raise Contradicted(f"{_at(run[0])}it gives {claimed.value:.6g}, but {error}") from None
            raise
        distances = []
        for point, number in zip(run, numbers, strict=True):
            claimed, value = claim(point), float(number.value)
            off, error = abs(claimed.value - value), number.error + claimed.error
            if not off <= _ERRORS * error + _RELATIVE * abs(value) + _ABSOLUTE:
                raise Contradicted(f"{_at(point)}it gives {claimed.value:.8g}, and the solver {value:.8g}")
            if error <= _TELLING * abs(value) and value:
                distances.append(max(off, error) / abs(value))
            elif claimed.value == 0 and error <= _ZERO:
                distances.append(max(off, error))
        if not distances:
            raise Undecided("the solver's number is too coarse")
        return distances

    def evidence(self, claim: Claim, gaps: set[sp.Expr], provided: sp.Basic) -> Evidence:
        """How well the numbers bear the claim out where it is `provided`, on both sides of each of the `gaps`.

        Raises Contradicted if they speak against it, and Undecided if too few of them can be had.
        """
        points = within(provided, self.points, self.query.domains)
        seen, passed, failures = set[object](), list[list[float]](), list[str]()
        for point in self._varied(points, gaps, seen):
            if len(passed) >= (_MOST if marks(self.query.domains, gaps, point) - seen else _FEWEST):
                break
            run = self._run_through(point, gaps, provided)
            try:
                passed.append(self._distances(claim, run))
                seen.update(*(marks(self.query.domains, gaps, each) for each in run))
            except Contradicted:
                raise
            except SparreError as error:
                hopeless = isinstance(error, NotApplicable) and len(failures) == 1 and not passed
                failures.append(f"{_at(point)}{error}")
                if hopeless or len(failures) == _MOST_FAILED:
                    break
                if len(failures) > 1:  # a regime gets two tries, and then yields to the others
                    seen |= marks(self.query.domains, gaps, point)
        if not passed or (failures and len(passed) < min(_FEWEST - 1, len(points))):
            raise Undecided(failures[0] if failures else "no point was found at which it applies")
        distances = [distance for run in passed for distance in run]
        return Evidence(len(distances), max(distances), failures[0] if failures else "")

    def extends(self, claim: Claim, gaps: set[sp.Expr], region: sp.Basic) -> bool:
        """Whether the solver has numbers in a region for which the claim was not made, and they all agree."""
        points = within(region, self.points, self.query.domains)
        try:
            for point in islice(self._varied(points, gaps, seen := set[object]()), _ELSEWHERE):
                self._distances(claim, self._run_through(point, gaps, region))
                seen |= marks(self.query.domains, gaps, point)
        except SparreError:
            return False
        return bool(points)
