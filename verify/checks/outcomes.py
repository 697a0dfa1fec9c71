"""The findings of one check together, and what kind of evidence they are."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from derive.claims.checks import (
    Check,
    ExactCheck,
    ExpansionCheck,
    ModelCheck,
    RouteCheck,
    SamplerCheck,
    SimulationCheck,
    ValueCheck,
)
from derive.models.declared_question import DeclaredQuestion
from derive.solvers.route import Route
from verify.checks.cases import Case
from verify.checks.findings import (
    COARSE,
    CONFIRMED,
    FLAT,
    REFUTED,
    VACUOUS,
    Finding,
    Search,
    Verdict,
    overall,
)
from verify.checks.methods import method_of
from verify.simulation.observable import Observable

Kind = Literal["symbolic", "numeric", "simulation", "universality"]


@dataclass(frozen=True)
class CheckOutcome:
    """The findings of one check, one for each case that was run.

    `independent` means that the formula was compared with the model, and not only with other formulas.
    `proof` names the method by which the verdict is proved, and is empty if it rests on evidence.
    `argument` says more of a proof from a model's equations.
    """

    kind: Kind
    statement: str
    place: str
    independent: bool
    findings: tuple[Finding, ...]
    cases: tuple[Case, ...] = field(default=(), repr=False, compare=False)  # one for each finding
    search: Search | None = None
    proof: str = ""
    argument: str = ""

    @property
    def verdict(self) -> Verdict:
        """The worst verdict among the findings."""
        return overall(finding.verdict for finding in self.findings)

    def __bool__(self) -> bool:
        return self.verdict == CONFIRMED

    @property
    def not_covered(self) -> dict[str, int]:
        """How many test points were passed over or replaced, by the name of what stopped them.

        It is empty if a proof covers them.
        """
        stops = Counter(
            f.stop
            for f in self.findings
            if f.verdict == CONFIRMED and f.stop and f.stop not in (FLAT, COARSE)
        )
        return {} if self.proof else dict(stops + Counter(self.search.skipped if self.search else {}))

    @property
    def weakest(self) -> Finding:
        """The first finding with the worst verdict, a proof first; or the least precise confirmation."""
        deciding = [finding for finding in self.findings if finding.verdict == self.verdict]
        if self.verdict != CONFIRMED:
            return max(deciding, key=lambda finding: finding.rigorous and self.verdict == REFUTED)
        return max(deciding, key=lambda f: (f.resolution or 0, f.stop not in VACUOUS, -(f.digits or 0)))


def is_statistical(check: Check) -> bool:
    """Whether the check draws random paths, and so takes a share of the run's budget of false alarms."""
    return isinstance(check, SimulationCheck | RouteCheck | SamplerCheck)


def is_solved(check: Check) -> bool:
    """Whether the check runs the solver of a declared model, alone or beside simulation."""
    if not (isinstance(check, ModelCheck) and isinstance(check.question, DeclaredQuestion)):
        return False
    return check.every_route or isinstance(check, ExactCheck | RouteCheck)


def is_independent(check: Check) -> bool:
    """Whether the check sets a formula against a method that starts from the model alone."""
    if isinstance(check, ValueCheck):
        return (
            is_solved(check)
            or method_of(check.question, Route if isinstance(check, ExactCheck) else Observable).independent
        )
    return isinstance(check, ExpansionCheck)


def outcome_of(check: Check, findings: Iterable[Finding], cases: Iterable[Case] = ()) -> CheckOutcome:
    """Collects the findings, with the kind of evidence that the check's type implies."""
    findings = tuple(findings)
    solved = isinstance(check, ValueCheck) and all(finding.method for finding in findings)
    kind: Kind = "simulation" if is_statistical(check) and not solved else "numeric"
    kind = "universality" if check.law_class else kind
    independent = is_independent(check)
    return CheckOutcome(kind, check.statement, check.place, independent, findings, tuple(cases))
