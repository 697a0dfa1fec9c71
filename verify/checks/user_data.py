"""Runs one check on the user's values."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from derive.claims.checks import Check, SimulationCheck
from derive.errors import InputError, SparreError, Undecided
from derive.language.scope import Scope
from derive.models.model import Question
from verify.checks.cases import Case, expand_cases
from verify.checks.experiment import Experiment
from verify.checks.findings import INCONCLUSIVE, REFUTED, Finding, Verdict, stopped
from verify.checks.outcomes import CheckOutcome, outcome_of
from verify.checks.run_context import RunContext
from verify.checks.simulation import against_experiments, against_values
from verify.data.sources import Source, ValueKind, kind_of, need_independence, probe
from verify.simulation.observable import Observable
from verify.streams.stream import Stream

_TIME_STEP = (
    "If the simulator takes time steps, the bias of its time step may be the cause, and not the formula. To "
    'remove it, give the simulator an argument steps, and pass limit="steps -> oo" with, for example, '
    'sizes=[8, 32, 128] and corrections=["1/sqrt(steps)"]'
)
_SLOW_LIMIT = (
    "A bias of the time step may be left if the corrections are not those listed, or the sizes small"
)


def _settings(case: Case[SimulationCheck]) -> list[dict[str, Any]]:
    """The arguments at each size. Whole sizes are ints, so that the user's code can count with them."""
    name = case.check.scaling.variable.name if case.check.scaling else None
    if name and all(float(setting[name]).is_integer() for setting in case.settings):
        return [setting | {name: int(setting[name])} for setting in case.settings]
    return list(case.settings)


@dataclass(frozen=True)
class UserCheck:
    """Checks claims against the values of the user's `source`."""

    context: RunContext
    source: Source

    def _find(self, case: Case[SimulationCheck]) -> Finding:
        check, source, settings = case.check, self.source, _settings(case)
        name, seen = check.question.name, source.values
        if seen is None:
            seen = np.concatenate([probe(source.sample, case.law, setting) for setting in settings])
        if _claims_pmf(check) and (seen != seen.round()).any():
            raise InputError(f"a pmf needs whole numbers, which {name} does not give; use pdf or cdf")
        question = self._question(name, kind_of(seen, complete=source.values is not None))
        experiments = [Experiment(question, case.law, tuple(setting.items())) for setting in settings]
        if source.values is not None:
            need_independence(seen)
            shuffled = source.sample(Stream(self.context.seed), len(seen))  # the sample may be sorted
            return against_values(case, experiments[0], shuffled, self.context.effort)
        finding = against_experiments(self.context, case, experiments)
        if finding.verdict == REFUTED and source.kind == "simulator":
            return replace(
                finding, detail=f"{finding.detail}. {_SLOW_LIMIT if check.scaling else _TIME_STEP}"
            )
        return finding

    def _question(self, name: str, values: ValueKind) -> Question:
        """The question that the source answers, with values of this kind."""
        source = self.source
        observable = Observable(name, source.parameters, source.sample, values, uses_law=source.uses_law)
        return Question(name, {Observable: observable})

    def _cases(self, check: SimulationCheck, scope: Scope) -> list[Case]:
        cases = expand_cases(check, scope)
        if self.source.values is None:
            return [replace(c, binding=replace(c.binding, defaults=self.source.defaults)) for c in cases]
        if len(cases) > 1:
            raise InputError(
                "samples belong to one point, so give one value for each symbol, and one law at most"
            )
        # The symbols say where the sample was taken. There is no model for them to reach.
        return [replace(case, binding=replace(case.binding, stray=())) for case in cases]

    def run(self, check: Check, scope: Scope, *, until_refuted: bool = False) -> CheckOutcome:
        """Decides each case. Raises `InputError` if a fixed sample is given several points or laws."""
        assert isinstance(check, SimulationCheck)
        claimed: ValueKind = "integer" if _claims_pmf(check) else "real"  # `_find` holds the values to this
        check = replace(check, question=self._question(check.question.name, claimed))
        cases, findings = self._cases(check, scope), []
        self.context.statistical_tests = len(cases)
        for case in cases:
            try:
                finding = self._find(case)
            except Undecided as error:
                finding = stopped(error)
            findings.append(case.label(finding))
            if until_refuted and finding.verdict == REFUTED:
                break
        return outcome_of(check, findings, cases[: len(findings)])

    def verdict_under(self, check: Check, scope: Scope) -> Verdict:
        """The check's verdict in a scope with an altered formula; inconclusive if it cannot be run."""
        try:
            return self.run(check, scope, until_refuted=True).verdict
        except SparreError:
            return INCONCLUSIVE


def _claims_pmf(check: SimulationCheck) -> bool:
    return check.distribution is not None and check.distribution.form == "pmf"
