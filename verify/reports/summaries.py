"""The short phrases about a run that the terminal, HTML and JUnit reports share."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from derive.claims.result import Result
from verify.checks.findings import (
    CONFIRMED,
    INCONCLUSIVE,
    REFUTED,
    Finding,
    Verdict,
    format_relative,
    overall,
)
from verify.checks.outcomes import CheckOutcome
from verify.engine.verdicts import ErratumOutcome, ResultOutcome, RunOutcome

COLUMNS = "symbolic", "numeric", "exact", "simulated", "universal"
LEGEND = (
    "symbolic: checks proved by algebra. numeric: the formula against other formulas (digits that agree). "
    "exact, simulated: against the model itself (the least relative error that the sharpest check would "
    "catch). universal: how many generated jump laws it held for."
)
BY_EXIT_CODE = {0: CONFIRMED, 1: REFUTED, 2: REFUTED, 3: INCONCLUSIVE}  # the verdict whose colour it has
_MOST_NAMED = 5  # results that a sentence names; it counts the rest, to stay short


class Cell(NamedTuple):
    """An entry in the table of evidence. Its verdict is None if the result has no check of that kind."""

    words: str
    verdict: Verdict | None


def place_name(where: str) -> str:
    """Where an erratum is, as in a sentence: "(2.14)" for an equation, or "the ..." for a phrase."""
    return f"the {where}" if " " in where else f"({where})"


def source_order(erratum: ErratumOutcome) -> tuple[str, int]:
    """A key that sorts errata by chapter and equation number."""
    number = re.search(r"(\w)\.(\d{1,9})", erratum.where)
    return (number[1], int(number[2])) if number else (erratum.where, 0)


def state(result: ResultOutcome) -> str:
    """The verdict as a word, or "open" for a result that is declared open and is not refuted."""
    return "open" if result.open and result.verdict != REFUTED else result.verdict.value


def why_undecided(result: ResultOutcome) -> str:
    """The reason that no check can give: the result is declared open, or has no check. Otherwise empty."""
    no_check = "it has no check" + " at this effort" * bool(result.skipped)
    return result.open or ("" if result.checks else no_check)


def untested(result: ResultOutcome) -> bool:
    """Whether the result is confirmed only against other formulas, and never against the model itself."""
    return result.verdict == CONFIRMED and not any(check.independent for check in result.checks)


def erratum_heading(erratum: ErratumOutcome) -> str:
    """A clause that says whether the run refuted the printed form, as the erratum says it should."""
    place = place_name(erratum.where)
    if erratum.verdict == REFUTED:
        return f"the form printed in {place} is refuted"
    return f"the erratum for {place} is not borne out; the printed form is {erratum.verdict}"


def deciding(erratum: ErratumOutcome) -> list[CheckOutcome]:
    """The checks that gave the printed form its verdict; those from the model come first."""
    checks = [check for check in erratum.checks if check.verdict == erratum.verdict]
    return sorted(checks, key=lambda check: not check.independent)


def weakest_point(check: CheckOutcome) -> str:
    """Where the check's least favourable finding was made, and what it says."""
    finding = check.weakest
    return f"at {finding.where}: {finding.detail}" if finding.where else finding.detail


def _tally(stops: Mapping[str, int]) -> str:
    return ", ".join(f"{name}: {count}" for name, count in sorted(stops.items()))


def basis(check: CheckOutcome) -> str:
    """Whether the check's verdict is a proof or evidence, and how far its search for a counterexample got."""
    if check.verdict == INCONCLUSIVE:
        return f"Stopped: {check.weakest.stop}." if check.weakest.stop else ""
    said = f"Proof, by {check.proof}." if check.proof else "Evidence, not a proof."
    if check.argument:
        said = f"Proof for all values of its symbols, by {check.proof}. {check.argument.rstrip('.')}."
    elif check.verdict == CONFIRMED and (
        digits := [f.digits for f in check.findings if f.method and f.digits]
    ):
        said += f" The solver agrees to {min(digits)} digits."
    search = check.search
    if check.verdict == CONFIRMED and search and search.points:
        swept = ", ".join(f"the first {count:,} values of {name}" for name, count in search.swept.items())
        said += f" No counterexample at {search.points:,} further points{f', with {swept}' * bool(swept)}."
    if check.verdict == CONFIRMED and (missed := check.not_covered):
        said += f" Not covered ({_tally(missed)})."
    return said


def partly_covered(report: RunOutcome) -> str:
    """A sentence that names the confirmed results with test points that could not be decided, if any."""
    confirmed = (result for result in report.results if result.verdict == CONFIRMED)
    ids = [
        result.id for result in confirmed if any(c.not_covered.keys() - {"derivative"} for c in result.checks)
    ]
    return f"Some extreme or singular test points are not covered: {_named(ids)}." if ids else ""


def _named(ids: list[str]) -> str:
    more = len(ids) - _MOST_NAMED
    return ", ".join(ids[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _cell(checks: list[CheckOutcome], confirmed: str) -> Cell:
    """The cell for checks of one kind. `confirmed` is its text if they all pass."""
    if not checks:
        return Cell("-", None)
    verdict = overall(check.verdict for check in checks)
    return Cell({CONFIRMED: confirmed, INCONCLUSIVE: "undecided", REFUTED: "refuted"}[verdict], verdict)


def _by_route(check: CheckOutcome) -> list[CheckOutcome]:
    """A check that took both routes of a declared model, as one check for each. Any other stays as it is."""
    if check.kind == "universality" or not all(f.solver and f.simulation for f in check.findings):
        return [check]

    def own(part: Finding | None, whole: Finding) -> Finding:
        assert part
        return replace(part, verdict=INCONCLUSIVE) if whole.verdict == INCONCLUSIVE else part

    solved = tuple(own(f.solver, f) for f in check.findings if f.solver and f.solver.method)
    routes = {"numeric": solved, "simulation": tuple(own(f.simulation, f) for f in check.findings)}
    return [replace(check, kind=kind, findings=found) for kind, found in routes.items() if found]  # type: ignore[arg-type]


def evidence(result: ResultOutcome) -> list[Cell]:
    """One cell for each of the `COLUMNS`."""

    def of_kind(kind: str) -> list[CheckOutcome]:
        return [check for whole in result.checks for check in _by_route(whole) if check.kind == kind]

    proved, universal = of_kind("symbolic"), of_kind("universality")
    proved += [check for check in result.checks if check.argument]
    numeric = [check for check in of_kind("numeric") if not check.independent]
    digits = [check.weakest.digits for check in numeric if check.weakest.digits is not None]
    cells = [
        _cell(proved, f"{len(proved)} proved"),
        _cell(
            numeric,
            f"{min(digits)} digits" if digits else "proved" if all(c.proof for c in numeric) else "holds",
        ),
    ]
    for checks in ([check for check in of_kind("numeric") if check.independent], of_kind("simulation")):
        sharpest = [check.weakest.resolution or 0.0 for check in checks if check.independent]
        cells.append(_cell(checks, format_relative(min(sharpest)) if sharpest else "indirect"))
    laws = {finding.jumps for check in universal for finding in check.findings}
    return [*cells, _cell(universal, f"{len(laws)} laws")]


def facts(claim: Result) -> dict[str, list[str]]:
    """What the claim file says about a result, besides its formula and its checks."""
    sections = {
        "symbols": [f"{symbol} in {domain.text}" for symbol, domain in claim.domains.items()],
        "equations": [", ".join(f"({number})" for number in claim.equations)],
        "source": [claim.source],
        "tags": [", ".join(claim.tags)],
        "hypotheses": list(claim.hypotheses),
        "universal": [f"for {claim.universal}" * bool(claim.universal)],
        "notes": list(claim.notes),
    }
    return {name: list(filter(None, lines)) for name, lines in sections.items()}


def headline(report: RunOutcome) -> str:
    """One line that states the run's outcome, and names the first few refuted results."""
    refuted = _named([result.id for result in report.results if result.verdict == REFUTED])
    if faulty := _named([result.id for result in report.results if result.faults]):
        return f"A model is at fault in: {faulty}" + f". Refuted: {refuted}" * bool(refuted)
    if refuted:
        return f"Refuted: {refuted}"
    if report.exit_code == 1:
        return "An erratum is not borne out"
    if report.exit_code:
        return "Inconclusive: the evidence falls short"
    if report.verdict == INCONCLUSIVE:
        return "Nothing is refuted, and what is undecided is declared open"
    return "Confirmed" + ", once the errata are corrected" * any(result.errata for result in report.results)


def counts(report: RunOutcome) -> str:
    """How many results ended in each state, and how many misprinted formulas were refuted."""
    states = Counter(map(state, report.results))
    parts = [f"{states[name]} {name}" for name in (*Verdict, "open") if states[name]]
    if errata := [erratum for result in report.results for erratum in result.errata]:
        shown = sum(erratum.verdict == REFUTED for erratum in errata)
        parts.append(f"{shown} of {len(errata)} printed forms with errata refuted")
    return ", ".join(parts)
