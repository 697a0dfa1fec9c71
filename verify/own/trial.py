"""Runs one check on the user's values."""

from collections.abc import Callable
from dataclasses import dataclass

from derive.claims.checks import Check, ModelCheck
from derive.errors import Impossible, InputError, SparreError, Undecided
from derive.formulas.scope import Scope
from derive.laws.families import Array
from derive.parameters import Parameters
from verify.checks.bench import Bench
from verify.checks.cases import Case, unfold
from verify.checks.dispatch import outcome_of
from verify.checks.findings import INCONCLUSIVE, REFUTED, CheckOutcome, Finding, Verdict
from verify.checks.simulation import against_experiments, against_values
from verify.own.sources import OwnExperiment, kind_of, need_independence, probe
from verify.simulation.observable import Observable
from verify.simulation.stream import Stream


@dataclass(frozen=True)
class Trial:
    """`values` is a whole sample, or draws one as an observable does."""

    bench: Bench
    parameters: Parameters
    uses_law: bool
    values: Array | Callable[..., Array]

    def _find(self, case: Case) -> Finding:
        check, (setting,) = case.check, case.settings
        assert isinstance(check, ModelCheck)
        sample = self.values if callable(self.values) else None
        seen = probe(self.values, case.law, setting) if callable(self.values) else self.values
        kind = kind_of(seen, complete=sample is None)
        if check.distribution and check.distribution.form == "pmf" and (seen != seen.round()).any():
            raise InputError(f"a pmf needs whole numbers, which {check.model} does not give; use pdf or cdf")
        own = Observable(check.model, self.parameters, sample, kind, self.uses_law)
        experiment = OwnExperiment(check.model, case.law, tuple(setting.items()), own)
        if sample:
            return against_experiments(self.bench, case, [experiment])
        need_independence(seen)
        shuffled = Stream(self.bench.seed).generator.permutation(seen)  # it may be sorted
        return against_values(case, experiment, shuffled, self.bench.effort)

    def run(self, check: Check, scope: Scope, *, until_refuted: bool = False) -> CheckOutcome:
        cases, findings = unfold(check, scope, (self.parameters, self.uses_law)), []
        if len(cases) > 1 and not callable(self.values):
            raise InputError(
                "samples belong to one point, so give one value for each symbol, and one law at most"
            )
        self.bench.statistical_tests = len(cases)
        for case in cases:
            try:
                finding = self._find(case)
            except Undecided as error:
                finding = Finding(REFUTED if isinstance(error, Impossible) else INCONCLUSIVE, str(error))
            findings.append(case.label(finding))
            if until_refuted and finding.verdict == REFUTED:
                break
        return outcome_of(check, findings, cases[: len(findings)])

    def verdict_under(self, check: Check, scope: Scope) -> Verdict:
        try:
            return self.run(check, scope, until_refuted=True).verdict
        except SparreError:
            return INCONCLUSIVE
