"""An audit: mutation, then calibration, and whether both meet their targets."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial
from typing import Any

from derive.claims.result import Result
from verify.audit.calibration import Calibration, calibrate, standard_claims, statistical_checks
from verify.audit.mutants import FACTORS
from verify.audit.mutation import Trial, mutate
from verify.checks.run_context import RunContext
from verify.engine.runner import Progress

OTHERS = "other slips"
# The fraction of each group that must be killed. An error of 1% is hard to see in a simulation.
TARGETS = dict(zip([*FACTORS, OTHERS], (0.9, 1.0, 1.0, 0.98), strict=True))


@dataclass(frozen=True)
class Score:
    """How many mutants of one group were killed, and the fraction that should be."""

    name: str
    mutants: int
    killed: int
    target: float

    @property
    def passed(self) -> bool:
        """Whether the target is met. A group with no mutants passes."""
        return self.killed >= self.target * self.mutants


@dataclass(frozen=True)
class Audit:
    """The results of an audit. `refuted_originals` names the checks that refuted an unmutated formula."""

    seed: int
    effort: str
    seconds: float
    trials: tuple[Trial, ...]
    refuted_originals: tuple[str, ...]
    calibrations: tuple[Calibration, ...]

    def with_fate(self, *fates: str) -> list[Trial]:
        """The trials that ended in one of these fates."""
        return [trial for trial in self.trials if trial.fate in fates]

    @property
    def scores(self) -> list[Score]:
        """A score for each group in `TARGETS`. Equal and undefined mutants are not counted."""

        def count(name: str, *fates: str) -> int:
            return sum(
                name == (t.operator if t.operator in FACTORS else OTHERS) for t in self.with_fate(*fates)
            )

        return [Score(n, count(n, "killed", "survived"), count(n, "killed"), t) for n, t in TARGETS.items()]

    @property
    def false_alarms(self) -> int:
        """How often a true claim was refuted, in mutation and calibration together."""
        return len(self.refuted_originals) + sum(row.false_alarms for row in self.calibrations)

    @property
    def passed(self) -> bool:
        """Whether every score and every calibration passes, with no false alarm."""
        scored = all(score.passed for score in self.scores)
        return scored and not self.false_alarms and all(row.passed for row in self.calibrations)

    def __bool__(self) -> bool:
        return self.passed


def _mutate_afresh(context: RunContext, result: Result) -> tuple[list[Trial], list[str]]:
    """Mutates in a new run context, whose cached samples serve all the mutants and are then freed."""
    return mutate(RunContext(context.pool, context.effort, context.seed), result)


def run_audit(
    context: RunContext, results: list[Result], progress: Progress, *, whole: bool, seeds: int
) -> Audit:
    """Mutates each result that is not open, and calibrates on so many `seeds`, if any.

    For the `whole` catalog, the standard claims are calibrated; otherwise, the results' own checks.
    """
    pool, effort, seed = context.pool, context.effort, context.seed
    started, decidable = time.monotonic(), [result for result in results if not result.open]
    mutations = [(result.id, partial(_mutate_afresh, context, result)) for result in decidable]
    calibrations = [
        (f"calibration of {result.id}", partial(calibrate, pool, result, check, range(seed, seed + seeds)))
        for result in (standard_claims() if whole else decidable)
        for check in statistical_checks(result)
        if seeds
    ]
    jobs: list[tuple[str, Callable[[], Any]]] = [*mutations, *calibrations]
    drivers = ThreadPoolExecutor(2 * pool.size)
    try:
        names = {drivers.submit(job): name for name, job in jobs}
        for done, future in enumerate(as_completed(names), 1):
            future.result()
            progress(done, len(names), names[future])
    finally:
        drivers.shutdown(wait=False, cancel_futures=True)
    found = [future.result() for future in names]
    mutated, calibrated = found[: len(mutations)], found[len(mutations) :]
    trials, alarms = (tuple(item for pair in mutated for item in pair[side]) for side in (0, 1))
    return Audit(seed, effort.name, time.monotonic() - started, trials, alarms, tuple(calibrated))
