"""A verification run: plan every check, so that bad input shows at once; then run them all."""

import shlex
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from functools import partial

from derive.claims.checks import Check
from derive.claims.result import Erratum, Result
from derive.errors import InputError, SparreError
from derive.language.places import Located
from derive.language.scope import Scope
from verify.checks.cases import Case, needed_scope, tests_formula
from verify.checks.dispatch import run_check, verdict_under
from verify.checks.findings import INCONCLUSIVE, stopped
from verify.checks.hints import find_hints
from verify.checks.outcomes import CheckOutcome, is_statistical, outcome_of
from verify.checks.run_context import RunContext
from verify.checks.universality import plan
from verify.engine.blame import blame_methods
from verify.engine.targets import Selection, Target, resolve_targets
from verify.engine.verdicts import ErratumOutcome, ResultOutcome, RunOutcome

# Called after each job with the number of jobs done, their total, and a line about the result that this job
# completes (empty if it completes none).
Progress = Callable[[int, int, str], None]

# The threads that drive the checks mostly wait for workers, so it takes several to keep each worker busy.
_THREADS_PER_WORKER = 3


@dataclass(frozen=True, eq=False)
class _Task:
    """One check of a result's formula, or of an erratum's printed form."""

    check: Check
    erratum: Erratum | None
    cases: Future[list[Case]]


def _plan_tasks(context: RunContext, drivers: ThreadPoolExecutor, chosen: Selection) -> list[_Task]:
    """Starts to plan the checks that the effort covers, for the formula and for each printed form.

    Raises an input error for a check that neither involves the formula nor supports one that does.
    """
    result = chosen.result
    checks = [*result.asymptotics, *result.checks]
    direct = [check for check in checks if chosen.derived or tests_formula(result, check)]
    for check in checks:
        # A check of an exact route, or of a sampler with no claimed drift, need not involve the formula: it
        # validates a method on which the direct checks rely.
        if check not in direct and not (direct and check.tests_method):
            raise Located(f"{check.place}: this check does not involve {result.id}, so it cannot test it")

    if not any(context.effort.covers(check) for check in direct):
        return []

    formulas: list[tuple[Scope, Erratum | None, list[Check]]] = [(result.scope, None, checks)]
    formulas += [(result.scope.redefining(result.id, e.expr), e, direct) for e in result.errata]
    return [
        _Task(check, erratum, drivers.submit(plan, context, check, needed_scope(check, scope)))
        for scope, erratum, its_checks in formulas
        for check in its_checks
        if context.effort.covers(check)
    ]


def _run_task(context: RunContext, task: _Task) -> CheckOutcome:
    """Runs a planned check. On a printed form, it may stop at the first point that refutes it."""
    try:
        cases = task.cases.result()
    except SparreError as error:
        return outcome_of(task.check, [replace(stopped(error), verdict=INCONCLUSIVE)])
    return run_check(context, cases, until_refuted=task.erratum is not None)


def _command(context: RunContext, chosen: list[Selection], words: Iterable[str]) -> str:
    """The shell command, or for a derivation the Python call, that repeats the run."""
    if any(selection.derived for selection in chosen):
        return f"verify.run(derivation, effort={context.effort.name!r}, seed={context.seed})"
    options = "--effort", context.effort.name, "--seed", str(context.seed)
    return shlex.join(["sparre", "verify", *words, *options])


def _collect(
    context: RunContext, chosen: Selection, runs: dict[Future[CheckOutcome], _Task]
) -> ResultOutcome:
    """Gathers one result's finished checks into its outcome, with hints at the cause of a refutation."""

    def found(erratum: Erratum | None) -> list[CheckOutcome]:
        return [future.result() for future, task in runs.items() if task.erratum is erratum]

    def checks(erratum: Erratum | None) -> tuple[CheckOutcome, ...]:
        return tuple(blame_methods(found(erratum), found(None)))

    result = chosen.result
    return ResultOutcome(
        result,
        _command(context, [chosen], filter(None, [chosen.file, result.id])),
        checks(None),
        tuple(ErratumOutcome(e.where, e.printed, e.reason, checks(e)) for e in result.errata),
        sum(not context.effort.covers(check) for check in (*result.asymptotics, *result.checks)),
        find_hints(result, checks(None), partial(verdict_under, context)),
    )


def run_targets(
    context: RunContext, targets: Sequence[Target], progress: Progress = lambda *_: None
) -> RunOutcome:
    """Verifies the targets, and returns their outcomes in the order of `resolve_targets`.

    All checks are planned first, so that bad input raises `InputError` before any of them runs.
    """
    started, results = time.monotonic(), resolve_targets(targets)
    workers = max(context.pool.size, (context.simulators or context.pool).size)
    drivers = ThreadPoolExecutor(_THREADS_PER_WORKER * workers)
    try:
        plans = [_plan_tasks(context, drivers, chosen) for chosen in results]
        # Count the statistical tests before any of them starts, since they share one budget of false alarms.
        for task in (task for tasks in plans for task in tasks):
            error = task.cases.exception()
            if isinstance(error, InputError) and task.erratum is None:
                raise error
            if not error and is_statistical(task.check):
                context.statistical_tests += len(task.cases.result())
        runs = [{drivers.submit(_run_task, context, task): task for task in tasks} for tasks in plans]
        owners = {future: index for index, futures in enumerate(runs) for future in futures}
        waiting = [len(futures) for futures in runs]
        outcomes = {i: _collect(context, results[i], {}) for i, futures in enumerate(runs) if not futures}
        for done, future in enumerate(as_completed(owners), 1):
            waiting[index := owners[future]] -= 1
            if not waiting[index]:
                outcomes[index] = _collect(context, results[index], runs[index])
            finished = outcomes.get(index)
            progress(done, len(owners), "" if finished is None else f"{finished.id}: {finished.verdict}")
    finally:
        drivers.shutdown(wait=False, cancel_futures=True)
    in_order = tuple(outcomes[index] for index in range(len(results)))
    command = _command(context, results, (t.id if isinstance(t, Result) else str(t) for t in targets))
    return RunOutcome(context.seed, context.effort.name, time.monotonic() - started, command, in_order)
