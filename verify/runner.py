"""A verification run: plan every check, so that bad input shows at once; then run them all."""

import shlex
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial

from derive.claims.checks import Check, ModelCheck
from derive.claims.document import Located
from derive.claims.result import Erratum, Result
from derive.errors import InputError, SparreError
from derive.formulas.scope import Scope
from verify.checks.bench import Bench
from verify.checks.cases import Case, needed_scope, tests_formula
from verify.checks.dispatch import is_statistical, outcome_of, run_check, verdict_under
from verify.checks.findings import INCONCLUSIVE, CheckOutcome, Finding
from verify.checks.hints import find_hints
from verify.checks.universality import plan
from verify.targets import Chosen, Target, choose
from verify.verdicts import ErratumOutcome, Report, ResultOutcome

# Told after each job how many are done, how many there are, and what this one completes, if anything.
Progress = Callable[[int, int, str], None]


@dataclass(frozen=True, eq=False)
class _Task:
    """One check of a result's formula, or of an erratum's printed form."""

    check: Check
    erratum: Erratum | None
    cases: Future[list[Case]]


def _tasks(bench: Bench, drivers: ThreadPoolExecutor, chosen: Chosen) -> list[_Task]:
    result = chosen.result
    checks = [*result.asymptotics, *result.checks]
    direct = [check for check in checks if chosen.derived or tests_formula(result, check)]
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
        _Task(check, erratum, drivers.submit(plan, bench, check, needed_scope(check, scope)))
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


def _command(bench: Bench, chosen: list[Chosen], words: Iterable[str]) -> str:
    if any(own.derived for own in chosen):
        return f"verify.run(derivation, effort={bench.effort.name!r}, seed={bench.seed})"
    return shlex.join(["sparre", "verify", *words, "--effort", bench.effort.name, "--seed", str(bench.seed)])


def _collect(bench: Bench, chosen: Chosen, runs: dict[Future[CheckOutcome], _Task]) -> ResultOutcome:
    def checks(erratum: Erratum | None) -> tuple[CheckOutcome, ...]:
        return tuple(future.result() for future, task in runs.items() if task.erratum is erratum)

    result = chosen.result
    return ResultOutcome(
        result,
        _command(bench, [chosen], filter(None, [chosen.file, result.id])),
        checks(None),
        tuple(ErratumOutcome(e.where, e.printed, e.reason, checks(e)) for e in result.errata),
        sum(not bench.effort.covers(check) for check in (*result.asymptotics, *result.checks)),
        find_hints(result, checks(None), partial(verdict_under, bench)),
    )


def run_targets(bench: Bench, targets: Sequence[Target], progress: Progress = lambda *_: None) -> Report:
    started, results = time.monotonic(), choose(targets)
    # These threads only wait for workers. A few more than there are workers keep them all busy.
    drivers = ThreadPoolExecutor(3 * max(bench.pool.size, (bench.simulators or bench.pool).size))
    try:
        plans = [_tasks(bench, drivers, chosen) for chosen in results]
        for task in (task for tasks in plans for task in tasks):
            error = task.cases.exception()
            if isinstance(error, InputError) and task.erratum is None:
                raise error
            if not error and is_statistical(task.check):
                bench.statistical_tests += len(task.cases.result())
        runs = [{drivers.submit(partial(_run, bench, task)): task for task in tasks} for tasks in plans]
        owners = {future: index for index, futures in enumerate(runs) for future in futures}
        waiting = [len(futures) for futures in runs]
        outcomes = {i: _collect(bench, results[i], {}) for i, own in enumerate(runs) if not own}
        for done, future in enumerate(as_completed(owners), 1):
            waiting[index := owners[future]] -= 1
            if not waiting[index]:
                outcomes[index] = _collect(bench, results[index], runs[index])
            finished = outcomes.get(index)
            progress(done, len(owners), f"{finished.id}: {finished.verdict}" if finished else "")
    finally:
        drivers.shutdown(wait=False, cancel_futures=True)
    in_order = tuple(outcomes[index] for index in range(len(results)))
    command = _command(bench, results, (t.id if isinstance(t, Result) else str(t) for t in targets))
    return Report(bench.seed, bench.effort.name, time.monotonic() - started, command, in_order)
