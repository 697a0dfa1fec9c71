"""The report for a terminal: whatever needs attention, and then the table of all results."""

import io
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from verify.checks.findings import CONFIRMED, INCONCLUSIVE, REFUTED, Verdict
from verify.checks.outcomes import CheckOutcome
from verify.engine.verdicts import ResultOutcome, RunOutcome
from verify.reports import summaries
from verify.reports.console import PIPE_WIDTH, print_block, text

_STYLES = {CONFIRMED: "green", INCONCLUSIVE: "yellow", REFUTED: "bold red"}
_FULL_WIDTH = 100  # columns; on a narrower screen the table drops its equation numbers and some padding


def _table(report: RunOutcome, narrow: bool) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=narrow)
    table.add_column("result", overflow="fold")
    equations = not narrow and any(result.claim.equations for result in report.results)
    for name in ["equation"] * equations + ["verdict", *summaries.COLUMNS]:
        table.add_column(name, no_wrap=True)
    for result in report.results:
        verdict = text(summaries.state(result), _STYLES[result.verdict])
        first = [text("".join(result.claim.equations[:1]))] * equations
        row = (text(c.words, _STYLES[c.verdict] if c.verdict else "dim") for c in summaries.evidence(result))
        table.add_row(text(result.id + "*" * bool(result.errata)), *first, verdict, *row)
    return table


def _explain(screen: Console, checks: Iterable[CheckOutcome]) -> None:
    """Prints each check's verdict and statement, and under it its weakest point."""
    for check in checks:
        finding = check.weakest
        count = sum(other.verdict == finding.verdict for other in check.findings)
        points = f" ({count} of {len(check.findings)} points)" if len(check.findings) > 1 else ""
        verdict = text(f"{check.verdict} ", _STYLES[check.verdict])
        print_block(screen, verdict + text(f"{check.place}: {check.statement}{points}"), indent=2)
        print_block(screen, text(summaries.weakest_point(check)), indent=4)
        if basis := summaries.basis(check):
            print_block(screen, text(basis, "dim"), indent=4)


def _heading(screen: Console, words: str, verdict: Verdict) -> None:
    screen.print()
    print_block(screen, text(words, _STYLES[verdict]))


def _details(screen: Console, result: ResultOutcome, everything: bool) -> None:
    """Prints why a result is not confirmed, and how its errata fared."""
    if result.verdict != CONFIRMED or everything:
        reason = summaries.why_undecided(result)
        heading = f"{result.id} is {summaries.state(result)}{': ' if reason else ''}{reason}"
        _heading(screen, heading, result.verdict)
        shown = everything or result.open
        _explain(screen, (check for check in result.checks if shown or check.verdict == result.verdict))
        for hint in result.hints:
            print_block(screen, text(hint, "bold"), indent=2)
    for erratum in result.errata:
        words = f"* {result.id}: {summaries.erratum_heading(erratum)}"
        if erratum.verdict == REFUTED:
            _heading(screen, f"{words}. {erratum.reason}", INCONCLUSIVE)
        else:
            _heading(screen, words, REFUTED)
        _explain(screen, summaries.deciding(erratum)[: None if everything else 1])
    if result.exit_code or result.errata:
        screen.print(text(f"  repeat with: {result.command}"), soft_wrap=True)


def _summary(report: RunOutcome) -> Text:
    style = _STYLES[summaries.BY_EXIT_CODE[report.exit_code]]
    settings = f"effort {report.effort}, seed {report.seed}, {report.seconds:.0f} s"
    return text(summaries.counts(report), style) + text(f" ({settings})", "dim")


def print_report(screen: Console, report: RunOutcome, *, everything: bool = False) -> None:
    """Prints the details, failures last, then the table and a summary. `everything` shows every check."""
    for result in sorted(report.results, key=lambda result: bool(result.exit_code)):
        _details(screen, result, everything)
    screen.print()
    print_block(screen, _table(report, narrow=screen.width < _FULL_WIDTH))
    screen.print()
    print_block(screen, text(summaries.LEGEND, "dim"))
    if untested := [result.id for result in report.results if summaries.untested(result)]:
        screen.print(text(f"Consistent, but not set against a model: {', '.join(untested)}.", "yellow"))
    if partly := summaries.partly_covered(report):
        print_block(screen, text(f"{partly} --verbose counts them.", "dim"))
    if skipped := sum(result.skipped for result in report.results):
        screen.print(text(f"Checks left for a higher effort: {skipped}.", "dim"))
    for fault in dict.fromkeys(fault for result in report.results for fault in result.faults):
        screen.print(text(f"A model is at fault: {fault}", _STYLES[REFUTED]), soft_wrap=True)
    screen.print(_summary(report), soft_wrap=True)


def as_text(report: RunOutcome) -> str:
    """What `print_report` prints, as a string without colours."""
    page = io.StringIO()
    print_report(Console(file=page, width=PIPE_WIDTH, color_system=None, force_jupyter=False), report)
    return page.getvalue().strip()
