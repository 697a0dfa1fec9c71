"""Runs a check of formulas against formulas: its regular points, the search of its domain, and sympy."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from derive.claims.checks import Asymptotic, Identity, Inequality
from derive.errors import OutOfWork, SparreError, Undecided, Unresolved
from verify.checks import symbolic
from verify.checks.asymptotic import true_expansion
from verify.checks.at_points import EXTREME_SHARE, decide_nearby
from verify.checks.cases import Case
from verify.checks.counterexamples import search_domain
from verify.checks.findings import CONFIRMED, FLAT, INCONCLUSIVE, REFUTED, VACUOUS, Finding, Search, stopped
from verify.checks.outcomes import CheckOutcome, outcome_of
from verify.checks.run_context import RunContext

T = TypeVar("T")

_GUARD_SECONDS, _CALLS_PER_SECOND = (
    20,
    50_000,
)  # twenty times slower than sympy is, to allow for a busy machine
_RESCUE_CALLS = 3_000_000  # the least that sympy gets for a proof on which the verdict hangs
_EXPANSION_CALLS = 5_000_000  # the correct expansion is only a remark on a refutation, so it gets little work


def _rows(cases: Iterable[Case]) -> list[list[int]]:
    """The indices of the cases, grouped by their law and their pinned values."""
    groups: dict[object, list[int]] = {}
    for index, case in enumerate(cases):
        groups.setdefault((case.law, *case.row.items()), []).append(index)
    return list(groups.values())


def _first_of_rows(cases: list[Case]) -> list[Case]:
    return [cases[row[0]] for row in _rows(cases)]


def at_point(context: RunContext, case: Case, allowed: float | None = None) -> tuple[Case, Finding]:
    """Decides one case on a worker. The case that is returned may have been moved to a nearer point."""
    try:
        there, finding = context.call(
            decide_nearby, case, context.effort, allowed or context.effort.point_work
        )
    except SparreError as error:
        return case, case.label(stopped(error))
    return case.at(there.point), finding


def _regular_points(
    context: RunContext, cases: list[Case], until_refuted: bool
) -> list[tuple[Case, Finding]]:
    """The finding at each case. Once one has run out of work, the others can only refute, and get less."""
    found, allowed = [], context.effort.point_work
    for case in cases:
        found.append(at_point(context, case, allowed))
        if found[-1][1].verdict == REFUTED and until_refuted:
            break
        if found[-1][1].verdict == INCONCLUSIVE and found[-1][1].stop in (OutOfWork.stop, "clock"):
            allowed = context.effort.point_work / EXTREME_SHARE
    for row in _rows(case for case, _ in found):
        if all(found[i][1].stop in VACUOUS for i in row):
            for i in row:
                found[i] = found[i][0], replace(found[i][1], verdict=INCONCLUSIVE, digits=None)
    return found


def _searched(context: RunContext, rows: list[Case]) -> tuple[Search, list[tuple[Case, Finding]]]:
    """Searches each row until one is refuted. A search that fails or is cut short is inconclusive."""
    records, found = [], []
    for case in rows:
        try:
            record, point = context.call(search_domain, case, context.effort, len(rows))
        except SparreError as error:
            finding = stopped(error, "the search for a counterexample stops: ")
            record, point = Search(finding.stop or ""), (case, replace(case.label(finding), where=""))
        records.append(record)
        found += [point] if point else []
        if point and point[1].verdict == REFUTED:
            break
    return Search.joined(records), found


def check_formulas(context: RunContext, cases: list[Case], *, until_refuted: bool) -> CheckOutcome:
    """Decides the cases, and proves or searches the domain if some symbols are not pinned.

    With `until_refuted` only the verdict is wanted: it stops at the first refutation, and explains nothing.
    """
    check, found, search = cases[0].check, _regular_points(context, cases, until_refuted), None
    unpinned = [case for case in _first_of_rows(cases) if case.point.keys() - case.row.keys()]
    if isinstance(check, Identity | Inequality) and unpinned and all(f.verdict != REFUTED for _, f in found):
        search, more = _searched(context, unpinned)
        found += more
    outcome = outcome_of(check, (finding for _, finding in found), (case for case, _ in found))
    outcome = replace(outcome, search=search)
    outcome = replace(outcome, proof=_proof(outcome, unpinned))
    # sympy's part is a label, a remark or a rescue. If it stops, the verdict of the numbers stands.
    with suppress(Undecided):
        if isinstance(check, Identity) and check.last_place is None:
            return _with_sympy(context, outcome, until_refuted)
        if isinstance(check, Asymptotic) and outcome.verdict == REFUTED and not until_refuted:
            expansion = ask_sympy(context, true_expansion, _weakest_case(outcome), _EXPANSION_CALLS)
            return _with_remark(outcome, f"it expands as {expansion}") if expansion else outcome
    return outcome


def _proof(outcome: CheckOutcome, unpinned: list[Case]) -> str:
    """How the verdict is proved, or "" if it rests on evidence."""
    if outcome.verdict == REFUTED:
        return "ball arithmetic" * outcome.weakest.rigorous
    if outcome.verdict != CONFIRMED or outcome.cases[0].check.law_class:
        return ""
    pairs = zip(outcome.findings, outcome.cases, strict=True)
    if not all(finding.rigorous for finding, case in pairs if case.point.keys() <= case.row.keys()):
        return ""
    if not unpinned:
        return "ball arithmetic"
    return outcome.search.stop if outcome.search and outcome.search.stop in Search.PROOFS else ""


def _weakest_case(outcome: CheckOutcome) -> Case:
    return outcome.cases[outcome.findings.index(outcome.weakest)]


def _with_remark(outcome: CheckOutcome, remark: str) -> CheckOutcome:
    """Appends the remark to the detail of the weakest finding."""
    first = outcome.weakest
    noted = (replace(f, detail=f"{f.detail}; {remark}") if f is first else f for f in outcome.findings)
    return replace(outcome, findings=tuple(noted))


def ask_sympy(context: RunContext, function: Callable[..., T], *arguments: Any) -> T:
    """A call whose last argument limits sympy's calls. A long loop makes none, so the clock guards it."""
    seconds = _GUARD_SECONDS + arguments[-1] / _CALLS_PER_SECOND
    return context.pool.submit(function, *arguments, seconds=seconds).result()


def _with_sympy(context: RunContext, outcome: CheckOutcome, until_refuted: bool) -> CheckOutcome:
    """Marks an identity `symbolic` if sympy proves it or finds the difference that refutes it.

    A proof also settles points at which the sides agree within their errors, but too coarsely to confirm.
    """
    calls, undecided = context.effort.symbolic_calls, [f for f in outcome.findings if f.verdict != CONFIRMED]
    if outcome.verdict == REFUTED:
        difference = not until_refuted and ask_sympy(
            context, symbolic.explains, _weakest_case(outcome), outcome.weakest, calls
        )
        return (
            replace(_with_remark(outcome, f"the difference is {difference}"), kind="symbolic")
            if difference
            else outcome
        )
    if any(f.stop not in (FLAT, Unresolved.stop) for f in undecided) or (until_refuted and not undecided):
        return outcome
    agreed = any(f.verdict == CONFIRMED or f.stop == FLAT for f in outcome.findings)
    calls = max(calls, _RESCUE_CALLS) if undecided else calls
    if not (agreed and ask_sympy(context, symbolic.proves, _first_of_rows(list(outcome.cases)), calls)):
        return outcome
    settled = (
        replace(f, verdict=CONFIRMED, detail=f"{f.detail}; sympy proves it") if f in undecided else f
        for f in outcome.findings
    )
    return replace(outcome, kind="symbolic", findings=tuple(settled), proof=outcome.proof or "sympy")
