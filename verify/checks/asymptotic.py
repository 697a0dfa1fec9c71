"""Asymptotic claims, as limits. No finite size is ever set against a limit with a tolerance.

"f behaves like T₁ + T₂ + ..." claims each term: (f - the other terms)/T tends to 1. With a stated error R,
the residual divided by R must level off as well.
"""

from dataclasses import replace

import sympy as sp

from derive.asymptotics.tools import confirmed_series
from derive.asymptotics.written import Place
from derive.claims.checks import Asymptotic
from derive.errors import Divergent, Undecided
from derive.formulas.attempts import attempt
from derive.formulas.scope import substitute, written_out
from derive.numerics import balls
from verify.checks.cases import Case
from verify.checks.effort import Effort
from verify.checks.findings import CONFIRMED, REFUTED, Finding, show
from verify.checks.numeric import compare

_LONGEST = 160


def check_asymptotic(case: Case, effort: Effort) -> Finding:
    check = case.check
    assert isinstance(check, Asymptotic)
    terms = _terms(check.behaves, check.approach.variable)
    finding = _term_by_term(case, check, terms, effort.costly_digits)
    if finding.verdict != CONFIRMED:
        return finding
    spread = sp.expand(
        check.behaves, deep=False, multinomial=False, power_exp=False, power_base=False, log=False
    )
    if len(finer := _terms(spread, check.approach.variable)) > len(terms):
        # (1 + a/n)/√n is true to leading order whatever a is, but whoever writes it means a as well.
        inner = _term_by_term(case, check, finer, effort.costly_digits)
        if inner.verdict != CONFIRMED:
            raise Undecided(
                f"the leading order is right, but once the product is multiplied out {inner.detail}"
            )
    return _remainder(case, check, finding) if check.error is not None else finding


def true_expansion(case: Case, seconds: float) -> str | None:
    """What a refuted claim should have said, to as many terms, if that is short."""
    check = case.check
    assert isinstance(check, Asymptotic)
    approach = check.approach

    def expanded() -> str | None:
        subject, point = (
            written_out(substitute(written_out(expr, case.scope), case.point), case.scope)
            for expr in (check.subject, approach.point)
        )
        place = Place(approach.variable, point, -1 if approach.side == "-" else 1)
        series = confirmed_series(subject, place, len(_terms(check.behaves, approach.variable)))
        return text if len(text := str(place.write(series))) <= _LONGEST else None

    return attempt(expanded, seconds)


def _terms(expr: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """The terms of a sum, with those of the same dependence on the variable taken together."""
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for term in sp.Add.make_args(expr):
        groups.setdefault(term.as_independent(variable, as_Add=False)[1], []).append(term)
    return [sp.Add(*group) for group in groups.values()]


def _term_by_term(case: Case, check: Asymptotic, terms: list[sp.Expr], digits: int) -> Finding:
    findings = []
    for term in terms:
        coefficient = term.as_independent(check.approach.variable, as_Add=False)[0]
        if balls.is_zero(case.value(coefficient, 24)):
            continue
        rest = sp.Add(*(other for other in terms if other is not term))
        finding = compare(case, check.approach.limit((check.subject - rest) / term), sp.S.One, digits)
        name = "the ratio to the claimed form" if len(terms) == 1 else f"the ratio for the term {term}"
        if finding.verdict == REFUTED:
            ends = (
                "diverges" if finding.estimate is None else f"tends to {show(finding.estimate, 12)}, not to 1"
            )
            findings.append(replace(finding, detail=f"{name} {ends}"))
        else:
            findings.append(replace(finding, detail="the ratio tends to 1"))
    if not findings:
        raise Undecided(
            "the claimed form is zero here; state a limit, or the first term that does not vanish"
        )
    # A wrong term makes the ratios of all later ones diverge, so a finite ratio points at the culprit.
    return min(findings, key=lambda f: (f.verdict != REFUTED, f.estimate is None, f.digits or 0))


def _remainder(case: Case, check: Asymptotic, finding: Finding) -> Finding:
    try:
        level = case.number(check.approach.limit((check.subject - check.behaves) / check.error), 24)
    except Divergent:
        return Finding(REFUTED, f"the residual divided by {check.error} grows without bound")
    return replace(finding, detail=f"the residual divided by {check.error} levels off at {show(level, 6)}")
