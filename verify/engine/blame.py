"""Keeps a fault in one of Sparre's own methods from being laid to a formula.

Some checks involve no claim: they hold a sampler to free paths, or an exact route to simulation. If one of
them fails, the method is at fault. That check is then inconclusive, and so is each refutation that rests on
the same method. Only a result's own checks are consulted, so that its verdict does not depend on what else is
run. The audit does not pass through here, and counts such a failure as a false alarm.
"""

from collections.abc import Sequence
from dataclasses import replace

from derive.claims.checks import Check, ExactCheck, ModelCheck, RouteCheck, SamplerCheck, SimulationCheck
from verify.checks.findings import FAULTY_METHOD, INCONCLUSIVE, REFUTED, Finding
from verify.checks.outcomes import CheckOutcome, is_independent


def _failed(outcomes: Sequence[CheckOutcome]) -> list[ModelCheck]:
    checks = (outcome.cases[0].check for outcome in outcomes if outcome.verdict == REFUTED)
    return [check for check in checks if isinstance(check, ModelCheck)]


def _accusation(check: ModelCheck) -> str:
    name = check.question.name
    if isinstance(check, RouteCheck):
        return f"Sparre's exact route {name} disagrees with Sparre's simulation of it"
    return f"Sparre's sampler {name} disagrees with free paths"


def _rests_on(check: Check, fault: ModelCheck, failed: list[ModelCheck]) -> bool:
    """Whether the refutation by `check` may be the work of the method that failed the check `fault`."""
    if isinstance(fault, SamplerCheck):
        if isinstance(check, SamplerCheck):
            return check.question == fault.question
        return isinstance(check, SimulationCheck) and not is_independent(check)  # it looks at a sampler
    # Either the route or the simulation is wrong. A formula that both refute is refuted by the sound one.
    sides = {type(other) for other in failed if other.question == fault.question}
    same = isinstance(check, ExactCheck | SimulationCheck) and check.question == fault.question
    return same and not sides >= {ExactCheck, SimulationCheck}


def _excused(outcome: CheckOutcome, reason: str) -> CheckOutcome:
    def excuse(finding: Finding) -> Finding:
        return replace(
            finding, verdict=INCONCLUSIVE, detail=f"{reason}: {finding.detail}", stop=FAULTY_METHOD
        )

    findings = (excuse(finding) if finding.verdict == REFUTED else finding for finding in outcome.findings)
    return replace(outcome, findings=tuple(findings))


def blame_methods(outcomes: Sequence[CheckOutcome], all_checks: Sequence[CheckOutcome]) -> list[CheckOutcome]:
    """The `outcomes` of one formula, less the refutations that a faulty method may have caused.

    `all_checks` are the outcomes of the result's own formula, among which are the checks of the methods.
    """
    faults, failed = [check for check in _failed(all_checks) if check.tests_method], _failed(outcomes)

    def judged(outcome: CheckOutcome) -> CheckOutcome:
        if outcome.verdict != REFUTED or not isinstance(check := outcome.cases[0].check, ModelCheck):
            return outcome
        if check.tests_method:
            return _excused(outcome, f"{_accusation(check)}, which is no fault of the formula")
        if fault := next((fault for fault in faults if _rests_on(check, fault, failed)), None):
            return _excused(outcome, f"{_accusation(fault)}, so this cannot refute the formula")
        return outcome

    return [judged(outcome) for outcome in outcomes]
