"""Expands a check into cases, one for each jump law and point, and rejects a check that cannot be run."""

from dataclasses import dataclass, replace
from decimal import Context
from fractions import Fraction
from itertools import pairwise
from math import inf
from typing import Any, Generic, Self, TypeVar

import sympy as sp

from derive.claims.checks import (
    MODEL,
    Asymptotic,
    Check,
    ExactCheck,
    ModelCheck,
    RouteCheck,
    SamplerCheck,
    SimulationCheck,
    ValueCheck,
)
from derive.claims.result import Result
from derive.errors import Impossible, InputError, Undecided
from derive.evaluation.arrays import translate
from derive.evaluation.evaluate import Point, evaluate, to_number
from derive.evaluation.points import covering_points
from derive.language.places import located
from derive.language.scope import Scope, calls, inline_calls, is_costly, substitute
from derive.laws.law import JumpLaw
from derive.models.declared_question import DeclaredQuestion
from derive.models.model import Question
from derive.numerics.balls import Real, Value
from derive.parameters import Parameters, bind, check_names
from derive.solvers.route import Route
from derive.special.implicit_root import implicit_root
from verify.checks.bindings import Binding, check_declared_names, find_binding
from verify.checks.findings import INCONCLUSIVE, Finding, show
from verify.checks.methods import method_of
from verify.checks.parametric_laws import law_at
from verify.constrained.sampler import Sampler
from verify.simulation.observable import Observable

C = TypeVar("C", bound=Check, covariant=True)
# A fraction with a larger numerator or denominator is easier to read as a decimal, of up to so many digits.
_MAX_NUMERATOR, _MAX_DENOMINATOR, _SHOWN_DIGITS = 1000, 10**9, 12


@dataclass(frozen=True)
class Case(Generic[C]):
    """One check, under one jump law, at one point.

    `row` holds the values that the check pins with 'at', and `point` those of all its symbols. `where`
    describes the point and the law for messages. `settings` holds the model's arguments: one set, or one for
    each size of a finite-size scaling. `binding` says which pinned symbols took no part.
    """

    check: C
    scope: Scope
    law: JumpLaw | None
    row: Point
    point: Point
    where: str
    settings: tuple[dict[str, Any], ...] = ()
    binding: Binding = Binding()  # noqa: RUF009 (it is frozen)

    def label(self, finding: Finding) -> Finding:
        """A copy of the finding that records this case's point and law, and heeds its binding."""
        finding = self.binding.qualify(finding)
        stop = finding.stop or (Undecided.stop if finding.verdict == INCONCLUSIVE else None)
        return replace(finding, stop=stop, where=self.where, jumps=str(self.law) if self.law else None)

    def at(self, point: Point) -> Self:
        """The same case at another point. Its `settings` are not recomputed."""
        return replace(self, point=point, where=_where(point, self.law))

    def value(self, expr: sp.Expr, bits: int, more: Point | None = None, *, enough: float = -inf) -> Value:
        """Evaluates to `bits` of precision at this point, with `more` giving values to further symbols.

        An error below 2**`enough` will do too.
        """
        point = self.point | (more or {})
        return evaluate(expr, point, bits=bits, scope=self.scope, domains=self.check.domains, enough=enough)

    def number(self, expr: sp.Expr, bits: int = 64, more: Point | None = None) -> Real:
        """Like `value`, but as a plain real number. Raises `Undecided` if it is complex."""
        number = to_number(self.value(expr, bits, more), bits)
        if number.imag:
            raise Undecided(f"a real number is needed, but {expr} is {show(number)}")
        return number


def claimed_number(case: Case, expr: sp.Expr, bits: int, more: Point | None = None) -> Real:
    """The value that a formula claims for a model. Raises `Impossible`, which refutes, if it is complex."""
    if (number := to_number(case.value(expr, bits, more), bits)).imag:
        raise Impossible(f"the model gives a real number, but the formula is {show(number)}")
    return number


def size_points(case: Case[ModelCheck]) -> list[Point]:
    """{size variable: size} for each size of the finite-size scaling, or one empty point if there is none."""
    scaling = case.check.scaling
    return [{scaling.variable: substitute(size, case.point)} for size in scaling.sizes] if scaling else [{}]


def mentioned(check: Check) -> list[sp.Basic]:
    """Every expression in the check, including the values that it pins."""
    return [*check.expressions, *(value for row in check.rows for value in row.values())]


def tests_formula(result: Result, check: Check) -> bool:
    """Whether the check calls the result's formula, directly or through other results."""
    return result.id in result.scope.reaches(*mentioned(check))


def needed_scope(check: Check, scope: Scope) -> Scope:
    """The scope reduced to the definitions that the check and the bounds of its domains call."""
    bounds = (bound.value for domain in check.domains.values() for bound in (*domain.lower, *domain.upper))
    return scope.narrowed(set().union(*map(calls, (*mentioned(check), *bounds))))


def expand_cases(check: Check, scope: Scope) -> list[Case]:
    """One case for each law and point. Raises `InputError`, with its place, if the check cannot be run."""
    with located(check.place):
        uses_law = isinstance(check, ModelCheck) and _model(check)[1]
        if (uses_law or scope.needs_law(*mentioned(check))) != bool(check.laws):
            raise InputError(
                "nothing in this check depends on 'jumps'"
                if check.laws
                else "this check needs a jump law, such as 'jumps: [gaussian, cauchy]'"
            )
        laws = check.laws or [None]
        pairs = [(law_at(law, row, check, scope) if law else None, row) for law in laws for row in check.rows]
        return [
            case
            for law, row in pairs
            for case in _cases(check, scope.under(law.members) if law else scope, law, row)
        ]


def _model(check: ModelCheck) -> tuple[Parameters, bool]:
    """The parameters of the method that the check runs, and whether the check needs a jump law."""
    if isinstance(check.question, DeclaredQuestion):
        if isinstance(check, ValueCheck):
            _require_path_values(check, has_values=True, whole=True)  # whole or not shows only in a run
        return check.question.parameters, check.question.uses_law
    if isinstance(check, ExactCheck):
        route = method_of(check.question, Route)
        return route.parameters, route.uses_law or bool(route.counts and check.laws)
    if isinstance(check, SamplerCheck):
        sampler = method_of(check.question, Sampler)
        if check.drift is not None and "D" not in sampler.parameters:
            raise InputError(f"only a diffusion has a drift, and {check.question.name} is none")
        return sampler.parameters, sampler.uses_law
    if isinstance(check, RouteCheck):
        method_of(check.question, Route)
    observable = method_of(check.question, Observable)
    if isinstance(check, SimulationCheck):
        _require_path_values(check, has_values=observable.has_values, whole=observable.values != "real")
    return observable.parameters, observable.uses_law


def _require_path_values(check: ValueCheck, *, has_values: bool, whole: bool) -> None:
    """Raises unless the observable gives the kind of value for each path that the check compares."""
    translate(check.mean_of, [MODEL], lambda _: 0.0)
    if not has_values and (check.distribution or check.mean_of != MODEL):
        raise InputError(f"{check.question.name} is a weighted mean, and has no value for a single path")
    if check.distribution and check.rescaled.diff(MODEL).has(MODEL):
        raise InputError("for a distribution, 'rescaled' must be linear in 'model'")
    if check.distribution and check.distribution.form == "pmf" and not (whole and check.rescaled == MODEL):
        raise InputError(
            f"a pmf needs whole numbers, so use 'pdf' or 'cdf' for this use of {check.question.name}"
        )


def _compared(check: Check) -> sp.Symbol | None:
    """The variable of the distribution that the check claims, if it claims one."""
    return check.distribution.variable if isinstance(check, ValueCheck) and check.distribution else None


def model_arguments(check: Check) -> tuple[Parameters, dict[str, sp.Expr]]:
    """The parameters of the check's model, if any, and what they get from 'with' or from their namesakes."""
    if not isinstance(check, ModelCheck):
        return {}, {}
    parameters = _model(check)[0]
    namesakes = {s.name: s for s in check.domains if s.name in parameters and s != _compared(check)}
    return parameters, namesakes | check.arguments


def _cases(check: Check, scope: Scope, law: JumpLaw | None, row: Point) -> list[Case]:
    """The cases of one row under one law. A model runs only at pinned values, never over a whole domain."""
    if clash := check.running & row.keys():
        raise InputError(f"the check runs over {min(map(str, clash))}, so 'at' cannot fix it")
    wanted = check.law_symbols.union(*(expr.free_symbols for expr in check.expressions))
    parameters, arguments = model_arguments(check)
    if isinstance(check, ModelCheck):
        if isinstance(check.question, DeclaredQuestion):
            check_declared_names(check, check.question, arguments, row, scope)
        check_names(check.question.name, parameters, arguments)
        if isinstance(check, RouteCheck) and not isinstance(check.question, DeclaredQuestion):
            fixed = {name: expr for name, expr in arguments.items() if not expr.free_symbols & check.running}
            route = method_of(check.question, Route)
            check_names(f"the exact route {check.question.name}", route.parameters, fixed)
        wanted = wanted.union(*(value.free_symbols for value in arguments.values()))
        if (compared := _compared(check)) is not None:
            wanted = wanted.union(*(end.free_symbols for end in check.domains[compared].ends()))
        wanted = wanted.union(*(value.free_symbols for value in row.values()))
        if unpinned := sorted(map(str, wanted - check.running - row.keys())):
            raise InputError(f"say where to run the model, with 'at: {{{unpinned[0]}: [...]}}'")
    pinned = {s: inline_calls(value, scope) if _calls_only_law(value) else value for s, value in row.items()}
    costly = (is_costly(expr, scope, (implicit_root,)) for expr in mentioned(check))
    few = isinstance(check, Asymptotic) or any(costly)
    points = covering_points(check.domains, pinned, wanted - check.running, scope, few=few)
    binding = find_binding(check, row, scope, arguments, parameters)
    cases = [Case(check, scope, law, pinned, point, _where(point, law), binding=binding) for point in points]
    if isinstance(check, ModelCheck):
        return [replace(case, settings=_settings(case, check, arguments, parameters)) for case in cases]
    return cases


def _calls_only_law(value: sp.Expr) -> bool:
    return all(name.startswith("law.") for name in calls(value))


def _settings(
    case: Case, check: ModelCheck, arguments: dict[str, sp.Expr], parameters: Parameters
) -> tuple[dict[str, Any], ...]:
    """The model's validated arguments at each size. Raises `InputError` if the sizes cannot give a limit."""
    if check.scaling:
        sizes = [case.number(size) for size in check.scaling.sizes]
        if any(a >= b for a, b in pairwise([0, *sizes])):
            raise InputError(f"the sizes are not positive and ascending at {case.where}")
    settings = []
    for size_point in size_points(case):
        given = {name: case.number(value, 64, size_point) for name, value in arguments.items()}
        settings.append(bind(check.question.name, parameters, given))
    if len(settings) > 1 and settings[0] == settings[-1]:
        raise InputError(f"no argument of {check.question.name} changes with the size; set one under 'with'")
    if isinstance(check.question, DeclaredQuestion):
        for setting in settings:
            check.question.problem(setting)  # so that a value out of range shows before anything runs
    elif isinstance(check, RouteCheck):
        route_arguments(check.question, settings[0])
    return tuple(settings)


def route_arguments(question: Question, setting: dict[str, Any]) -> tuple[tuple[str, Any], ...]:
    """The arguments in `setting` that the exact route takes, validated and hashable.

    An observable may have parameters that its exact route lacks, such as the number of time steps.
    """
    declared = method_of(question, Route).parameters
    accepted = {key: value for key, value in setting.items() if key in declared}
    return tuple(bind(f"the exact route {question.name}", declared, accepted).items())


def _format_value(value: sp.Expr) -> str:
    """Writes a long fraction as a decimal, with '...' if it only approximates a number such as π/2."""
    if not value.is_Rational or (abs(value.p) <= _MAX_NUMERATOR and value.q <= _MAX_DENOMINATOR):
        return str(value)
    rounded = Context(prec=_SHOWN_DIGITS).divide(value.p, value.q).normalize()
    if Fraction(rounded) == Fraction(value.p, value.q):
        return f"{rounded:f}" if abs(rounded.adjusted()) < 9 else f"{rounded:e}"
    return f"{rounded:g}..." if value.q % 2**30 == 0 and value.q % 5**15 else str(value)


def _where(point: Point, law: JumpLaw | None) -> str:
    values = [f"{symbol} = {_format_value(value)}".replace("()", "") for symbol, value in point.items()]
    return ", ".join(values + [f"jumps = {law}"] * (law is not None))
