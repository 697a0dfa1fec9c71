"""Runs the cases of one check by the method that its type calls for."""

from dataclasses import replace
from functools import partial
from itertools import chain

from derive.claims.checks import (
    Asymptotic,
    Check,
    ExactCheck,
    ExpansionCheck,
    Identity,
    Inequality,
    SamplerCheck,
)
from derive.errors import SparreError
from derive.language.scope import Scope
from verify.checks.cases import Case, needed_scope
from verify.checks.exact import check_exact
from verify.checks.findings import (
    COARSE,
    CONFIRMED,
    INCONCLUSIVE,
    REFUTED,
    Finding,
    Verdict,
    format_relative,
    stopped,
)
from verify.checks.formulas import at_point, check_formulas
from verify.checks.model_proofs import with_proof
from verify.checks.outcomes import CheckOutcome, is_solved, is_statistical, outcome_of
from verify.checks.run_context import RunContext
from verify.checks.solved import check_solved
from verify.checks.universality import further_cases, plan, simplest_failure


def _from_expansion(check: ExpansionCheck) -> Finding:
    """A derivation makes this comparison before it shows an expansion, so here it is only reported."""
    sizes = " and ".join(f"{size:.3g}" for size in check.sizes)
    detail = f"at sizes {sizes} the last term is right within {format_relative(check.share)}"
    return Finding(CONFIRMED, detail, resolution=check.share)


def _find(context: RunContext, case: Case) -> Finding:
    """Decides one case. An impossible value refutes it, and any other Sparre error leaves it inconclusive."""
    try:
        if isinstance(case.check, ExpansionCheck):
            finding = _from_expansion(case.check)
        elif isinstance(case.check, SamplerCheck):
            from verify.checks.samplers import check_sampler

            finding = check_sampler(context, case)
        elif is_solved(case.check) and isinstance(case.check, ExactCheck):
            finding = check_solved(context, case)
        elif is_solved(case.check):
            from verify.checks.both_routes import check_both

            finding = check_both(context, case)
        elif is_statistical(case.check):
            from verify.checks.simulation import check_simulation  # numba takes a second to load

            finding = check_simulation(context, case)
        elif isinstance(case.check, ExactCheck):
            finding = check_exact(context, case)
        else:
            return at_point(context, case)[1]
    except SparreError as error:
        finding = stopped(error)
    return case.label(finding)


def _over_class(context: RunContext, cases: list[Case], until_refuted: bool) -> CheckOutcome:
    """Decides a check over a class of laws. It stops at the first refutation, and shrinks that law.

    In some laws the term under test is so small that a route agrees with it only coarsely. Such a law stays,
    and could refute, but does not count: one more is drawn, so that as many as planned resolve it in full.
    """
    found: list[tuple[Case, Finding]] = []
    planned, batches = len({case.law for case in cases}), chain([cases], further_cases(context, cases))
    for batch in batches:
        for case in batch:
            found.append((case, finding := _find(context, case)))
            if finding.verdict == REFUTED:
                if not until_refuted:
                    found[-1] = simplest_failure(context, case, finding, partial(_find, context))
                break
        if any(f.verdict != CONFIRMED and f.stop != COARSE for _, f in found):
            break
        if len({c.law for c, _ in found} - {c.law for c, f in found if f.stop == COARSE}) >= planned:
            found = [(c, _made_up_for(f) if f.stop == COARSE else f) for c, f in found]
            break
    return outcome_of(cases[0].check, (finding for _, finding in found), (case for case, _ in found))


def _made_up_for(finding: Finding) -> Finding:
    return replace(finding, verdict=CONFIRMED, detail=f"{finding.detail}, so a further law was tried")


def run_check(context: RunContext, cases: list[Case], *, until_refuted: bool = False) -> CheckOutcome:
    """Decides the cases of one check.

    With `until_refuted` only the verdict is wanted: the check stops at its first refutation, and nothing is
    shrunk or explained.
    """
    check, findings = cases[0].check, []
    of_formulas = isinstance(check, Identity | Inequality | Asymptotic)
    if check.law_class:
        outcome = _over_class(context, cases, until_refuted)
        if of_formulas and outcome.verdict != REFUTED:  # the domain is still to be searched, under each law
            return replace(check_formulas(context, cases, until_refuted=True), kind=outcome.kind)
        return outcome
    if of_formulas:
        return check_formulas(context, cases, until_refuted=until_refuted)
    for case in cases:
        findings.append(_find(context, case))
        if until_refuted and findings[-1].verdict == REFUTED:
            break
    outcome = outcome_of(check, findings, cases[: len(findings)])
    return outcome if until_refuted else with_proof(context, outcome)


def verdict_under(context: RunContext, check: Check, scope: Scope) -> Verdict:
    """The check's verdict in a scope with an altered formula. Samples drawn for the original are reused."""
    try:
        cases = plan(context, check, needed_scope(check, scope))
    except SparreError:
        return INCONCLUSIVE
    return run_check(context, cases, until_refuted=True).verdict
