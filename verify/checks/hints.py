"""Suggests a fix for a refuted formula: a missing factor, a wrong sign, or an index that is off by one.

The refuting numbers suggest a few candidates. One is reported only if the checks, run again, confirm it.
Among some fifty candidates one often fits a single number by chance, so it must mend at least two points.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.claims.checks import Check
from derive.claims.result import Result
from derive.language.scope import Scope, substitute
from verify.checks.cases import Case, mentioned, tests_formula
from verify.checks.findings import CONFIRMED, REFUTED, Finding, Verdict
from verify.checks.outcomes import CheckOutcome

# A factor is tried if it explains the gap within so many errors, or within rounding if there is no error.
_NEAR, _ROUNDING = 6, 1e-9
_MOST_TRIED = 6  # factors; each one costs a rerun of the checks


@cache
def _factors() -> dict[sp.Expr, float]:
    """The factors that are commonly lost, with their values, simplest first."""
    two, three, pi = sp.Integer(2), sp.Integer(3), sp.pi
    bases = two, pi, 2 * pi, pi / 2, three, 4 * pi, 2**three, two**2, pi**2, two**4, pi / 4
    factors = [base**power for base in bases for power in (1, -1, sp.S.Half, -sp.S.Half)]
    return {factor: float(factor) for factor in (sp.S.NegativeOne, *factors)}


def _likely_factors(finding: Finding) -> list[sp.Expr]:
    """The factors that would close the gap. Both ratios are tried: the formula may be on either side."""
    found, claimed = finding.estimate, finding.claimed
    if not (found and claimed):
        return []
    tolerance = _NEAR * (finding.error or 0) / min(abs(found), abs(claimed)) + _ROUNDING
    if tolerance > _NEAR:  # the numbers do not even fix the factor's size
        return []
    ratios = claimed / found, found / claimed
    return [f for f, size in _factors().items() if any(abs(size * ratio - 1) < tolerance for ratio in ratios)]


def _candidates(result: Result, finding: Finding) -> Iterator[tuple[str, sp.Expr]]:
    """Yields corrected formulas, each after the words that describe it."""
    formula = result.scope.definitions[result.id].expr
    for factor in _likely_factors(finding)[:_MOST_TRIED]:
        if factor == -1:
            words = "with the opposite sign"
        else:
            words = f"times {factor}" if factor > 1 else f"divided by {1 / factor}"
        yield words, factor * formula
    for symbol in result.symbols:
        for step, sign in ((1, "+"), (-1, "-")) if symbol.is_integer and formula.has(symbol) else ():
            yield f"with {symbol} {sign} 1 in place of {symbol}", substitute(formula, {symbol: symbol + step})


def _point(case: Case) -> Hashable:
    """Where a case evaluates the formulas that it calls. Cases that agree in this test the same number."""

    def value(argument: sp.Expr) -> Hashable:
        known = frozenset(item for item in case.point.items() if item[0] in argument.free_symbols)
        return case.point.get(argument, (argument, known) if known else argument)

    called = set().union(*(expr.atoms(AppliedUndef) for expr in mentioned(case.check)))
    law = str(case.law) if case.scope.needs_law(*called) else None
    return law, frozenset((call.name, *map(value, call.args)) for call in called)


def _refuted_at_several_points(refuted: list[CheckOutcome]) -> bool:
    """Whether the formula failed at more than one point. A distribution has a point for each cell."""
    failures = [
        (c, f) for o in refuted for c, f in zip(o.cases, o.findings, strict=True) if f.verdict == REFUTED
    ]
    if any(f.series and f.series.over != "sizes" and len(f.series.at) > 1 for _, f in failures):
        return True
    points = {_point(case) for case, _ in failures}
    # A check over a class of laws stops at its first failure, but a hint must pass all of its rows.
    for case in (case for case, _ in failures if case.check.law_class):
        rows = (row for row in case.check.rows if all(value.is_number for value in row.values()))
        points |= {_point(case.at(case.point | row)) for row in rows}
    return len(points) > 1


def find_hints(
    result: Result, outcomes: Sequence[CheckOutcome], verdict_under: Callable[[Check, Scope], Verdict]
) -> tuple[str, ...]:
    """A sentence for each correction that the refuting and confirming checks all confirm.

    A special case may share the formula's mistake. So if a check against the model has refuted the formula,
    only the checks against the model have a say. There is no hint if a symbol did not reach the model, since
    a factor would then only make up for its value.
    """
    relevant = [o for o in outcomes if o.cases and tests_formula(result, o.cases[0].check)]
    refuted = [o for o in relevant if o.verdict == REFUTED]
    if not refuted:
        return ()
    if against_model := [o for o in refuted if o.independent]:
        refuted, relevant = against_model, [o for o in relevant if o.independent]
    if any(case.binding.stray for o in refuted for case in o.cases) or not _refuted_at_several_points(
        refuted
    ):
        return ()
    judges = refuted + [o for o in relevant if o.verdict == CONFIRMED]
    findings = [f for o in refuted for f in o.findings if f.verdict == REFUTED and f.estimate and f.claimed]
    sharpest = min(findings, key=lambda f: (f.error or 0) / abs(f.estimate or 1), default=refuted[0].weakest)

    def fits(expr: sp.Expr) -> bool:
        scope = result.scope.redefining(result.id, expr)
        return all(verdict_under(o.cases[0].check, scope) == CONFIRMED for o in judges)

    fitting = (words for words, expr in _candidates(result, sharpest) if fits(expr))
    return tuple(f"The evidence fits the formula {words}." for words in fitting)
