"""The findings of one check together, and what kind of evidence they are."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from derive.claims.checks import Check, ExactCheck, ExpansionCheck, RouteCheck, SamplerCheck, SimulationCheck
from derive.solvers.route import Route
from verify.checks.cases import Case
from verify.checks.findings import CONFIRMED, Finding, Verdict, overall
from verify.checks.methods import method_of
from verify.simulation.observable import Observable

Kind = Literal["symbolic", "numeric", "simulation", "universality"]


@dataclass(frozen=True)
class CheckOutcome:
    """The findings of one check, one for each case that was run.

    `independent` means that the formula was compared with the model, and not only with other formulas.
    """

    kind: Kind
    statement: str
    place: str
    independent: bool
    findings: tuple[Finding, ...]
    cases: tuple[Case, ...] = field(default=(), repr=False, compare=False)  # one for each finding

    @property
    def verdict(self) -> Verdict:
        """The worst verdict among the findings."""
        return overall(finding.verdict for finding in self.findings)

    def __bool__(self) -> bool:
        return self.verdict == CONFIRMED

    @property
    def weakest(self) -> Finding:
        """The first finding with the worst verdict or, if all confirm, the least precise one."""
        deciding = [finding for finding in self.findings if finding.verdict == self.verdict]
        if self.verdict != CONFIRMED:
            return deciding[0]
        return max(deciding, key=lambda finding: (finding.resolution or 0, -(finding.digits or 0)))


def is_statistical(check: Check) -> bool:
    """Whether the check draws random paths, and so takes a share of the run's budget of false alarms."""
    return isinstance(check, SimulationCheck | RouteCheck | SamplerCheck)


def is_independent(check: Check) -> bool:
    """Whether the check sets a formula against a method that starts from the model alone."""
    if isinstance(check, ExactCheck | SimulationCheck):
        return method_of(check.question, Route if isinstance(check, ExactCheck) else Observable).independent
    return isinstance(check, ExpansionCheck)


def outcome_of(check: Check, findings: Iterable[Finding], cases: Iterable[Case] = ()) -> CheckOutcome:
    """Collects the findings, with the kind of evidence that the check's type implies."""
    kind: Kind = "simulation" if is_statistical(check) else "numeric"
    kind = "universality" if check.law_class else kind
    independent = is_independent(check)
    return CheckOutcome(kind, check.statement, check.place, independent, tuple(findings), tuple(cases))
