"""`derive.solve`: the numbers, the formula and the steps for a question about a declared model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from derive.asymptotics.output import without_assumptions
from derive.asymptotics.tools import expand
from derive.claims.checks import Check
from derive.derivations.declared.confirmation import Referee
from derive.derivations.declared.narrative import heading, narrative
from derive.derivations.declared.notation import text
from derive.derivations.declared.query import Query, named_values, read_query
from derive.derivations.declared.search import Outcome, outcome_of
from derive.derivations.declared.tidying import for_users
from derive.derivations.derivation import Derivation, Number
from derive.derivations.steps import Step
from derive.errors import NotApplicable, SparreError, Undecided
from derive.evaluation.arrays import on_arrays
from derive.evaluation.evaluate import Point
from derive.models.declaration import Declaration
from derive.models.declared_question import question_about
from derive.models.texts import Text
from derive.solvers.route import Computed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A number is refused if its error exceeds this relative part plus this absolute one, which a true 0 needs.
_MAX_ERROR, _NEAR_ZERO = 1e-3, 1e-8
_SIMULATED, _MOST_TRIED = 2, 6  # points that `verify.run` simulates at, and that are tried for a number


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Derivation):
    """The answer to a question about a declared model. `solve` builds it, and it computes on demand."""

    _query: Query
    _name = "solve"

    @cached_property
    def _referee(self) -> Referee:
        return Referee(self._query)

    @cached_property
    def _outcome(self) -> Outcome:
        return outcome_of(self._referee)

    @property
    def formula(self) -> sp.Expr | None:
        """The answer, in symbols that carry no assumptions, or None unless the numbers bear one out."""
        formula = self._outcome.formula
        return None if formula is None else for_users(formula)

    @cached_property
    def transform(self) -> sp.Expr | None:
        """The answer's Laplace transform in s, or its generating function in z, if that was found; else None.

        It is taken over the horizon, or over the variable of a law. The steps name its variable.
        """
        transform = self._outcome.transform(self._referee)
        return None if transform is None else for_users(transform.expr)

    def exact(self, *, at: Mapping[Any, Any] | None = None, **values: Any) -> Any:
        """The solver's number, as a float with an `error`. Arrays give an array. No formula is used.

        Raises NotApplicable if no method applies, and Undecided if one cannot reach a relative error of
        0.001.
        """
        values, law = named_values(at, values), self._query.distribution
        runs: dict[tuple[sp.Expr, ...], list[Point]] = {}

        def run_of(point: Point) -> list[Point]:
            return runs.setdefault(tuple(v for x, v in point.items() if not (law and x == law.variable)), [])

        def listed(given: dict[str, Any]) -> float:
            run = run_of(point := self._query.point(given))
            run += [point] * (point not in run)
            return 0.0

        def one(given: dict[str, Any]) -> Number:
            run = run_of(point := self._query.point(given))
            return _number(self._referee.solved(run).means[run.index(point)])

        on_arrays(listed, values)  # one run of the solver gives a law at all its points
        return on_arrays(one, values)

    def fraction(self, /, *, at: Mapping[Any, Any] | None = None, **values: Any) -> sp.Rational:
        """The solver's number as a fraction. Raises Undecided unless it was found without rounding."""
        (found,) = self._referee.solved([self._query.point(named_values(at, values))]).means
        if found.error or not isinstance(found.value, Fraction):
            raise Undecided("the solver has no exact fraction here")
        return sp.Rational(found.value)

    def expansion(self, terms: int = 2, **values: Any) -> sp.Expr:
        """The first `terms` terms of the formula at a long horizon, with other symbols fixed at `values`."""
        horizon = self._query.horizon
        if horizon is None or horizon.name in values:
            raise NotApplicable(
                "this expands in a horizon that is a symbol; for another limit, use derive.expand"
            )
        if (formula := self._outcome.formula) is None:
            raise NotApplicable("there is no formula to expand")
        formula = formula.subs(self._query.partial_point(values))
        return without_assumptions(expand(formula, horizon, sp.oo, terms=terms))

    def plot(self, *, at: Mapping[Any, Any] | None = None, **values: Any) -> "Figure":
        """Draws the solver's numbers and the formula, against a symbol that is given an array or is left out.

        Other symbols that are left out get a generic value, which the title shows.
        """
        from derive.derivations.declared.plot import plot_solution

        if (formula := self._outcome.formula) is not None:
            formula = sp.Piecewise((formula, self._outcome.assuming))
        return plot_solution(self._title, self._referee, formula, named_values(at, values))

    def _steps(self, terms: int) -> list[Step]:
        return narrative(self._referee, self._outcome)

    @property
    def _title(self) -> str:
        return heading(self._query)

    def __repr__(self) -> str:
        known = ""
        if (outcome := self.__dict__.get("_outcome")) and outcome.formula is not None:
            known = f": {self.formula}" + f" if {text(outcome.assuming)}" * (outcome.assuming != sp.true)
        assumed = ", ".join(f"{x} in {self._query.domains[x].text}" for x in self._query.assumed)
        known += f"; assuming {assumed}" * bool(assumed)
        return f"<{self._title}{known}: see .formula, .steps, .exact() and .plot()>"

    def _checks(self) -> list[Check]:
        query, checks, failure = self._query, list[Check](), None
        if query.distribution and query.distribution.form == "pdf":  # paths show a density by its integral
            query = replace(query, distribution=replace(query.distribution, form="cdf"))
        referee = self._referee if query == self._query else Referee(query)
        for point in referee.points[:_MOST_TRIED]:
            try:
                run = referee.run_through(point, set(), sp.true)
                numbers = list(map(_number, referee.solved(run).means))
                # Of a law, paths resolve a middling chance best.
                best = min(range(len(run)), key=[abs(number - 0.5) for number in numbers].__getitem__)
                checks.append(self._against_simulation(query, run[best], numbers[best]))
            except SparreError as error:
                failure = failure or error
            if len(checks) == _SIMULATED:
                break
        if failure and not checks:
            raise failure
        return checks

    def _against_simulation(self, query: Query, point: Point, number: Number) -> Check:
        question, setting = query.question, query.setting(point)
        if law := query.distribution:
            (value,) = question.asked.values
            test = f"({value.text}) {'==' if law.form == 'pmf' else '<='} {point[law.variable]}"
            asked = replace(question.asked, values=(Text(test, value.place),))
            question = question_about(question.declaration, asked, question.supplied)
        given = {name: setting[name] for name in question.parameters}
        claimed = f"the solver's mean of {question.phrase}"
        return self._simulated(question, query.law_at(point), given, number, claimed=claimed)


def _number(found: Computed) -> Number:
    number = Number(found.value)
    if not found.error <= _MAX_ERROR * abs(number) + _NEAR_ZERO:
        raise Undecided(f"the solver gives {number:.3g} ± {found.error:.1g}, which is too coarse")
    number.error = found.error
    return number


def solve(
    model: Declaration | str,
    /,
    *,
    value: Any = None,
    until: Any = None,
    horizon: Any = None,
    given: Any = None,
    pin: Mapping[Any, Any] | None = None,
    pmf: Any = None,
    pdf: Any = None,
    cdf: Any = None,
    jumps: Any = None,
    symbols: Mapping[Any, str] | None = None,
    at: Mapping[Any, Any] | None = None,
    **parameters: Any,
) -> Solution:
    """The mean of a `value` at the stop of a declared model, or its `pmf`, `pdf` or `cdf` in a symbol.

    `until`, `horizon`, `given`, `pin` and `jumps` are as in a claim file. `symbols` has the domains of the
    parameters; one that is left out is taken as positive, and the steps say so. Any other keyword, or an
    entry of `at`, fixes a parameter at a number or a formula.

    >>> from derive import model
    >>> gambler = model(start={"x": "k"}, step={"x": "x + 2*draw(bernoulli(p)) - 1"})
    >>> game = solve(gambler, until="x <= 0 or x >= N", value="time", p="1/2")
    >>> game.formula
    k*(N - k)
    >>> round(game.exact(N=10, k=3), 9)
    21.0
    """
    asked = {"until": until, "horizon": horizon, "value": value, "given": given, "pin": pin}
    forms = {"pmf": pmf, "pdf": pdf, "cdf": cdf}
    return Solution(read_query(model, asked, symbols, jumps, forms, named_values(at, parameters)))
