"""Runs true claims on many seeds, and tests that their p-values are uniform or larger."""

from dataclasses import dataclass, replace
from pathlib import Path

from scipy.stats import binom, ks_1samp, uniform

from derive.claims.checks import Check, ModelCheck
from derive.claims.reader import read_claims
from derive.claims.result import Result
from verify.checks.cases import needed_scope
from verify.checks.dispatch import run_check
from verify.checks.effort import EFFORTS
from verify.checks.executor import Executor
from verify.checks.findings import REFUTED, Finding
from verify.checks.outcomes import is_statistical
from verify.checks.run_context import RunContext
from verify.checks.universality import plan

LEVEL = 1e-4  # a claim fails if its `fit` is below this, which a sound test rarely does by chance
_TAILS = 0.001, 0.01, 0.05  # small p-values are counted too, as Kolmogorov-Smirnov is weak in the tail
# Small samples are the harder case for a normal approximation, and they keep many seeds affordable.
_SMALL = replace(EFFORTS["quick"], resolution=0.03, work=4e6, most_work=4e6, laws=3)


@dataclass(frozen=True)
class Calibration:
    """The results of one true check on many seeds.

    `p_values` are those of the first sample of each sequential test. A seed on which the check could test
    nothing gives none. `false_alarms` counts the refutations.
    """

    id: str
    statement: str
    seeds: int
    p_values: tuple[float, ...]
    false_alarms: int

    def below(self, level: float) -> int:
        """How many of the p-values are below the level."""
        return sum(p < level for p in self.p_values)

    @property
    def fit(self) -> float:
        """The p-value of the hypothesis that the `p_values` are uniform or larger.

        It combines a one-sided Kolmogorov-Smirnov test with binomial tests of the counts in the lower tail,
        by Bonferroni's correction.
        """
        if not self.p_values:
            return 1.0
        tails = (binom.sf(self.below(level) - 1, len(self.p_values), level) for level in _TAILS)
        whole = ks_1samp(self.p_values, uniform.cdf, alternative="greater").pvalue
        return float(min(1, (1 + len(_TAILS)) * min(whole, *tails)))

    @property
    def passed(self) -> bool:
        """Whether the p-values are not too small, and no seed refuted the claim."""
        return self.fit >= LEVEL and not self.false_alarms


def standard_claims() -> list[Result]:
    """A true claim for each kind of statistical test."""
    return list(read_claims(Path(__file__).with_name("calibration.yaml")).values())


def statistical_checks(result: Result) -> list[Check]:
    """The result's checks that draw random paths and run at quick effort. No solver answers for them."""
    checks = (check for check in result.checks if is_statistical(check) and _SMALL.covers(check))
    return [replace(c, every_route=False) if isinstance(c, ModelCheck) else c for c in checks]


def calibrate(pool: Executor, result: Result, check: Check, seeds: range) -> Calibration:
    """Runs the check once for each seed, on a small sample. The seeds take the check's points in turn."""
    scope, cases = needed_scope(check, result.scope), None
    findings: list[Finding] = []
    for seed in seeds:
        context = RunContext(pool, _SMALL, seed)
        if cases is None or check.law_class:
            cases = plan(context, check, scope)
        findings += run_check(context, [cases[seed % len(cases)]], until_refuted=True).findings
    p_values = tuple(f.first_p_value for f in findings if f.first_p_value is not None)
    alarms = sum(finding.verdict == REFUTED for finding in findings)
    return Calibration(result.id, check.statement, len(seeds), p_values, alarms)
