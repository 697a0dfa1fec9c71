"""A verification run: plan every check, so that bad input shows at once; then run them all."""

import shlex
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial

from derive.claims.checks import Check, ModelCheck
from derive.claims.document import Located
from derive.claims.result import Erratum, Result
from derive.errors import InputError, SparreError
from derive.formulas.scope import Scope
from verify.checks.bench import Bench
from verify.checks.cases import Case, mentioned, needed_scope
from verify.checks.dispatch import is_statistical, outcome_of, run_check
from verify.checks.findings import INCONCLUSIVE, CheckOutcome, Finding
from verify.checks.universality import plan
from verify.targets import Chosen
from verify.verdicts import ErratumOutcome, Report, ResultOutcome

# Told after each job how many are done, how many there are, and what this one completes, if anything.
Progress = Callable[[int, int, str], None]


@dataclass(frozen=True, eq=False)
class _Task:
    """One check of a result's formula, or of an erratum's printed form."""

    check: Check
    erratum: Erratum | None
    cases: Future[list[Case]]


def _tests_formula(result: Result, check: Check) -> bool:
    return result.id in result.scope.reaches(*mentioned(check))


def _tasks(bench: Bench, chosen: Chosen) -> list[_Task]:
    result = chosen.result
    checks = [*result.asymptotics, *result.checks]
    direct = [check for check in checks if chosen.derived or _tests_formula(result, check)]
    for check in checks:
        # Holding an exact route to simulation supports the checks that rely on that route.
        supports = isinstance(check, ModelCheck) and check.expected is None and direct
        if check not in direct and not supports:
            raise Located(f"{check.place}: this check does not involve {result.id}, so it cannot test it")

    if not any(bench.effort.covers(check) for check in direct):
        return []

    formulas: list[tuple[Scope, Erratum | None, list[Check]]] = [(result.scope, None, checks)]
    formulas += [(result.scope.redefining(result.id, e.expr), e, direct) for e in result.errata]
    return [
        _Task(check, erratum, bench.submit(plan, check, needed_scope(check, scope), bench.effort, bench.seed))
        for scope, erratum, own in formulas
        for check in own
        if bench.effort.covers(check)
    ]


def _run(bench: Bench, task: _Task) -> CheckOutcome:
    try:
        cases = task.cases.result()
    except SparreError as error:
        return outcome_of(task.check, [Finding(INCONCLUSIVE, str(error))])
    return run_check(bench, cases, until_refuted=task.erratum is not None)


def _collect(bench: Bench, chosen: Chosen, runs: dict[Future[CheckOutcome], _Task]) -> ResultOutcome:
    def checks(erratum: Erratum | None) -> tuple[CheckOutcome, ...]:
        return tuple(future.result() for future, task in runs.items() if task.erratum is erratum)

    result, options = chosen.result, ["--effort", bench.effort.name, "--seed", str(bench.seed)]
    command = shlex.join(["sparre", "verify", *filter(None, [chosen.file]), result.id, *options])
    if chosen.derived:
        command = f"verify.run(derivation, effort={bench.effort.name!r}, seed={bench.seed})"
    return ResultOutcome(
        result.id,
        result.title,
        result.formula,
        result.equations,
        result.open,
        command,
        checks(None),
        tuple(ErratumOutcome(e.where, e.printed, e.reason, checks(e)) for e in result.errata),
        sum(not bench.effort.covers(check) for check in (*result.asymptotics, *result.checks)),
    )


def run_results(bench: Bench, results: list[Chosen], progress: Progress = lambda *_: None) -> Report:
    started = time.monotonic()
    plans = [_tasks(bench, chosen) for chosen in results]
    for task in (task for tasks in plans for task in tasks):
        error = task.cases.exception()
        if isinstance(error, InputError) and task.erratum is None:
            raise error
        if not error and is_statistical(task.check):
            bench.statistical_tests += len(task.cases.result())
    # These threads only wait for workers. A few more than there are workers keep them all busy.
    drivers = ThreadPoolExecutor(3 * bench.pool.size)
    try:
        runs = [{drivers.submit(partial(_run, bench, task)): task for task in tasks} for tasks in plans]
        owners = {future: index for index, futures in enumerate(runs) for future in futures}
        waiting = [len(futures) for futures in runs]
        for done, future in enumerate(as_completed(owners), 1):
            waiting[index := owners[future]] -= 1
            finished = None if waiting[index] else _collect(bench, results[index], runs[index])
            progress(done, len(owners), f"{finished.id}: {finished.verdict}" if finished else "")
    finally:
        drivers.shutdown(wait=False, cancel_futures=True)
    outcomes = tuple(_collect(bench, chosen, futures) for chosen, futures in zip(results, runs, strict=True))
    return Report(bench.seed, bench.effort.name, time.monotonic() - started, outcomes)
