"""From checks to the verdict on a result, and on a run.

An outcome is true only if it is confirmed, so that `assert outcome` can fail. To see whether there is one at
all, compare with None.
"""

from dataclasses import dataclass

from derive.claims.result import Result
from derive.errors import InputError, ModelError, UnknownName, suggestion
from verify.checks.findings import CONFIRMED, INCONCLUSIVE, REFUTED, Verdict, overall
from verify.checks.outcomes import CheckOutcome


def model_fault(check: CheckOutcome) -> str:
    """The message of the first fault that the check's model showed as it ran. Empty if it showed none."""
    faulty = (finding for finding in check.findings if finding.stop == ModelError.stop)
    return next((f.detail + f" (at {f.where})" * bool(f.where) for f in faulty), "")


@dataclass(frozen=True)
class ErratumOutcome:
    """The outcome of a result's checks, run on the misprinted formula in place of the right one."""

    where: str
    printed: str
    reason: str
    checks: tuple[CheckOutcome, ...]

    @property
    def verdict(self) -> Verdict:
        """The verdict on the printed formula. "refuted" means that the erratum is right."""
        return overall(check.verdict for check in self.checks)

    def __bool__(self) -> bool:
        return self.verdict == CONFIRMED


@dataclass(frozen=True, repr=False)
class ResultOutcome:
    """What a run found about one result and its errata. `command` repeats the run for it alone."""

    claim: Result
    command: str
    checks: tuple[CheckOutcome, ...]
    errata: tuple[ErratumOutcome, ...] = ()
    skipped: int = 0  # checks that ask for a higher effort
    hints: tuple[str, ...] = ()  # guesses at what is wrong with a refuted formula

    @property
    def id(self) -> str:
        """The name of the result in its claim file, by which a report is indexed."""
        return self.claim.id

    @property
    def open(self) -> str:
        """Why the claim file declares the result an open question; empty if it does not."""
        return self.claim.open

    @property
    def verdict(self) -> Verdict:
        """The worst of the checks' verdicts. An open result is at best inconclusive."""
        found = overall(check.verdict for check in self.checks)
        return INCONCLUSIVE if self.open and found == CONFIRMED else found

    @property
    def faults(self) -> list[str]:
        """The faults that its models showed as they ran, each with its line and cause."""
        return [fault for check in self.checks if (fault := model_fault(check))]

    @property
    def exit_code(self) -> int:
        """0 if all is as stated, 1 if the evidence is against it, 2 for a faulty model, 3 for a doubt."""
        if self.faults:
            return 2
        printed = {erratum.verdict for erratum in self.errata}
        if self.verdict == REFUTED or CONFIRMED in printed:
            return 1
        return 3 if INCONCLUSIVE in printed or (self.verdict == INCONCLUSIVE and not self.open) else 0

    def __bool__(self) -> bool:
        return self.verdict == CONFIRMED and not self.exit_code

    def __repr__(self) -> str:
        return f"<{self.id}: {self.verdict}>"


@dataclass(frozen=True, repr=False)
class RunOutcome:
    """The outcomes of all results of a run. Index it by an id to get one of them."""

    seed: int
    effort: str
    seconds: float
    command: str
    results: tuple[ResultOutcome, ...]

    @property
    def verdict(self) -> Verdict:
        """The worst of the results' verdicts. Those on misprinted formulas do not count."""
        return overall(result.verdict for result in self.results)

    @property
    def exit_code(self) -> int:
        """The first of 2, 1 and 3 that any result has as its exit code, or else 0."""
        codes = {result.exit_code for result in self.results}
        return next((code for code in (2, 1, 3) if code in codes), 0)

    def __bool__(self) -> bool:
        return self.verdict == CONFIRMED and not self.exit_code

    def __getitem__(self, id: str) -> ResultOutcome:
        found = [result for result in self.results if result.id == id]
        if not found:
            known = [result.id for result in self.results]
            raise UnknownName(f"this report has no result called '{id}'{suggestion(str(id), known)}")
        if len(found) > 1:
            raise InputError(f"{len(found)} results are called '{id}'; take one from `.results`")
        return found[0]
