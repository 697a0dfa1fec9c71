"""Puts a case's question to the solvers of declared models. A call holds no claim, so checks share it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import sympy as sp
from mpmath import mp

from derive.claims.checks import MODEL, ModelCheck, ValueCheck
from derive.errors import LibraryFailed, SparreError, Undecided
from derive.language.scope import inline_calls, substitute
from derive.laws.law import JumpLaw
from derive.laws.symbols import short_fraction
from derive.models.declared_question import DeclaredQuestion
from derive.models.terms import Greatest, Least
from derive.solvers.declared.task import Solved
from derive.solvers.route import Computed
from verify.checks.cases import Case, model_arguments, size_points

Form = Literal["pmf", "pdf", "cdf"]
_EXACT_BITS = 120  # a parameter is a short fraction if it agrees with one this far
_ROUNDING = 2.0**-50  # the least relative error of a value in double precision
# A parameter such as π reaches the solver rounded. Moving it by some thirty times that rounding shows what
# this costs, which matters only beside a relative error below the second number.
_NUDGE, _FINE = 1e-14, 1e-11


@dataclass(frozen=True)
class Request:
    """A question at given parameters. `rounded` names those that are only near their true values.

    The solver is asked about `mean_of`, a function of the model's value.
    """

    question: DeclaredQuestion
    law: JumpLaw | None
    arguments: tuple[tuple[str, float], ...]
    rounded: tuple[str, ...] = ()
    mean_of: sp.Expr = MODEL


def requests(case: Case[ModelCheck]) -> list[Request]:
    """What the case asks of the solver, at each of its sizes."""
    check, found = case.check, []
    assert isinstance(check.question, DeclaredQuestion)
    law, formulas = case.law if check.question.uses_law else None, model_arguments(check)[1]
    function = inline_calls(check.mean_of, case.scope) if isinstance(check, ValueCheck) else MODEL
    for setting, size in zip(case.settings, size_points(case), strict=True):
        with mp.workprec(2 * _EXACT_BITS):
            exact = {name: case.number(formulas[name], 2 * _EXACT_BITS, size) for name in setting}
            gaps = {name: exact[name] - mp.mpf(f.p) / f.q for name, f in _fractions(setting).items()}
            rounded = tuple(name for name in setting if abs(gaps[name]) > abs(exact[name]) / 2**_EXACT_BITS)
        mean_of = inline_calls(substitute(function, case.point | size), case.scope)
        found.append(Request(check.question, law, tuple(setting.items()), rounded, mean_of))
    return found


def _fractions(setting: dict[str, float]) -> dict[str, sp.Rational]:
    return {name: short_fraction(value) for name, value in setting.items()}


def _solved(request: Request, form: Form | None, points: Sequence[sp.Expr], below: sp.Expr | None) -> Solved:
    # The solvers load much of scipy, which a run without declared models does not need.
    from derive.solvers.declared.expressions import indicator, substituted
    from derive.solvers.declared.solver import law_task, solve_task, task_at

    task = task_at(request.question, dict(request.arguments), request.law)
    (value,) = task.values
    if form is None:
        function = request.mean_of.replace(sp.Max, Greatest).replace(sp.Min, Least)
        return solve_task(replace(task, values=(substituted(function, {MODEL: value}),)))
    pairs = zip(points, law_task(task, form, points).values, strict=True)
    return solve_task(
        replace(task, values=tuple(indicator(value < p) if p == below else v for p, v in pairs))
    )


def _with_rounding(mean: Computed) -> Computed:
    if isinstance(mean.value, Fraction | int):
        return mean
    if not (mp.isfinite(mean.value) and mp.isfinite(mean.error)):
        raise Undecided("the solver's value or its error is not finite")
    return mean._replace(value=float(mean.value), error=float(mean.error + _ROUNDING * abs(mean.value)))


def solve(
    request: Request, form: Form | None = None, points: tuple[sp.Expr, ...] = (), below: sp.Expr | None = None
) -> Solved:
    """The mean or, with a `form`, the law at the points. A cdf leaves out an atom at the point `below`.

    Any failure of a solver is raised as one of Sparre's errors, so that the simulation's verdict survives.
    """
    try:
        solved = _solved(request, form, points, below)
        means = [_with_rounding(mean) for mean in solved.means]
        if request.rounded and max(m.error for m in means) <= _FINE * max(abs(float(m.value)) for m in means):
            # Each parameter moves by another factor, so that the changes do not cancel in a ratio.
            factors = {name: 1 + _NUDGE * 2**index for index, name in enumerate(request.rounded)}
            moved = tuple((name, value * factors.get(name, 1)) for name, value in request.arguments)
            others = _solved(replace(request, arguments=moved), form, points, below).means
            gaps = (
                abs(float(m.value - o.value)) + _NUDGE * abs(float(m.value))
                for m, o in zip(means, others, strict=True)
            )
            means = [mean.widened(float(gap)) for mean, gap in zip(means, gaps, strict=True)]
    except SparreError:
        raise
    except Exception as error:
        raise LibraryFailed(f"Sparre's solver failed with {type(error).__name__}: {error}") from None
    return solved._replace(means=tuple(means))
