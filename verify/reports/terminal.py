"""The closing table, and under it whatever needs the reader's attention."""

import io
from collections import Counter
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from verify.checks.findings import CONFIRMED, INCONCLUSIVE, REFUTED, CheckOutcome, Verdict, overall, share
from verify.reports.console import PIPE_WIDTH, print_block, text
from verify.verdicts import Report, ResultOutcome

_STYLES = {CONFIRMED: "green", INCONCLUSIVE: "yellow", REFUTED: "bold red"}
_LEGEND = (
    "symbolic, numeric: the formula against other formulas (identities proved; digits that agree). "
    "exact, simulated: against the model itself (the least relative error that the sharpest check would "
    "catch). universal: how many generated jump laws it held for."
)


def _state(result: ResultOutcome) -> str:
    return "open" if result.open and result.verdict != REFUTED else result.verdict


def _cell(checks: list[CheckOutcome], confirmed: str) -> Text:
    if not checks:
        return text("-", "dim")
    verdict = overall(check.verdict for check in checks)
    return text(
        {CONFIRMED: confirmed, INCONCLUSIVE: "undecided", REFUTED: "refuted"}[verdict], _STYLES[verdict]
    )


def _evidence(result: ResultOutcome) -> list[Text]:
    proved = [check for check in result.checks if check.kind == "symbolic"]
    numeric = [check for check in result.checks if check.kind == "numeric" and not check.independent]
    digits = [check.weakest.digits for check in numeric if check.weakest.digits is not None]
    cells = [
        _cell(proved, f"{len(proved)} proved"),
        _cell(numeric, f"{min(digits)} digits" if digits else "holds"),
    ]
    exact = [check for check in result.checks if check.kind == "numeric" and check.independent]
    for checks in (exact, [check for check in result.checks if check.kind == "simulation"]):
        sharpest = [check.weakest.resolution or 0.0 for check in checks if check.independent]
        cells.append(_cell(checks, share(min(sharpest)) if sharpest else "via route"))
    general = [check for check in result.checks if check.kind == "universality"]
    laws = {finding.jumps for check in general for finding in check.findings}
    return [*cells, _cell(general, f"{len(laws)} laws")]


def _table(report: Report, narrow: bool) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=narrow)
    table.add_column("result", overflow="fold")
    equations = not narrow and any(result.equations for result in report.results)
    for name in ["equation"] * equations + [
        "verdict",
        "symbolic",
        "numeric",
        "exact",
        "simulated",
        "universal",
    ]:
        table.add_column(name, no_wrap=True)
    for result in report.results:
        verdict = text(_state(result), _STYLES[result.verdict])
        first = [text(result.equations[0] if result.equations else "")] * equations
        table.add_row(text(result.id + "*" * bool(result.errata)), *first, verdict, *_evidence(result))
    return table


def _explain(screen: Console, checks: Iterable[CheckOutcome]) -> None:
    for check in checks:
        finding = check.weakest
        count = sum(other.verdict == finding.verdict for other in check.findings)
        points = f" ({count} of {len(check.findings)} points)" if len(check.findings) > 1 else ""
        verdict = text(f"{check.verdict} ", _STYLES[check.verdict])
        print_block(
            screen, Padding(verdict + text(f"{check.place}: {check.statement}{points}"), (0, 0, 0, 2))
        )
        where = f"at {finding.where}: " if finding.where else ""
        print_block(screen, Padding(text(where + finding.detail), (0, 0, 0, 4)))


def _heading(screen: Console, words: str, verdict: Verdict) -> None:
    screen.print()
    print_block(screen, text(words, _STYLES[verdict]))


def _details(screen: Console, result: ResultOutcome, everything: bool) -> None:
    if result.verdict != CONFIRMED or everything:
        reason = result.open or (
            "" if result.checks else "it has no check" + " at this effort" * bool(result.skipped)
        )
        _heading(screen, f"{result.id} is {_state(result)}{': ' if reason else ''}{reason}", result.verdict)
        shown = everything or result.open
        _explain(screen, (check for check in result.checks if shown or check.verdict == result.verdict))
    for erratum in result.errata:
        against = [check for check in erratum.checks if check.verdict == erratum.verdict]
        against.sort(key=lambda check: not check.independent)
        if erratum.verdict == REFUTED:
            words = f"* {result.id}: the form printed in {place_name(erratum.where)} is refuted."
            _heading(screen, f"{words} {erratum.reason}", INCONCLUSIVE)
        else:
            words = f"* {result.id}: the erratum for {place_name(erratum.where)} is not borne out"
            _heading(screen, f"{words}; the printed form is {erratum.verdict}", REFUTED)
        _explain(screen, against if everything else against[:1])
    if result.exit_code or result.errata:
        screen.print(text(f"  repeat with: {result.command}"), soft_wrap=True)


def place_name(where: str) -> str:
    return f"the {where}" if " " in where else f"({where})"


def _summary(report: Report) -> Text:
    states = Counter(map(_state, report.results))
    parts = [f"{states[state]} {state}" for state in (*Verdict, "open") if states[state]]
    if errata := [erratum for result in report.results for erratum in result.errata]:
        shown = sum(erratum.verdict == REFUTED for erratum in errata)
        parts.append(f"{shown} of {len(errata)} printed forms with errata refuted")
    settings = f"effort {report.effort}, seed {report.seed}, {report.seconds:.0f} s"
    style = {0: CONFIRMED, 1: REFUTED, 3: INCONCLUSIVE}[report.exit_code]
    return text(", ".join(parts), _STYLES[style]) + text(f" ({settings})", "dim")


def print_report(screen: Console, report: Report, *, everything: bool = False) -> None:
    for result in sorted(report.results, key=lambda result: bool(result.exit_code)):
        _details(screen, result, everything)
    screen.print()
    print_block(screen, _table(report, narrow=screen.width < 100))
    screen.print()
    print_block(screen, text(_LEGEND, "dim"))
    untested = [
        r.id for r in report.results if r.verdict == CONFIRMED and not any(c.independent for c in r.checks)
    ]
    if untested:
        screen.print(text(f"Consistent, but not set against a model: {', '.join(untested)}.", "yellow"))
    if skipped := sum(result.skipped for result in report.results):
        screen.print(text(f"Checks left for a higher effort: {skipped}.", "dim"))
    screen.print(_summary(report), soft_wrap=True)


def as_text(report: Report) -> str:
    page = io.StringIO()
    print_report(Console(file=page, width=PIPE_WIDTH, color_system=None, force_jupyter=False), report)
    return page.getvalue().strip()
