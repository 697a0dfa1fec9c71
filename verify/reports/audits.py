"""What `sparre audit` prints and writes."""

from dataclasses import asdict
from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table

from verify.audit.run import Audit
from verify.reports.console import print_block, text
from verify.reports.json_report import versions

FORMAT = 1


def as_dict(audit: Audit) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "seed": audit.seed,
        "effort": audit.effort,
        "seconds": round(audit.seconds, 1),
        "versions": versions(),
        "passed": audit.passed,
        "mutants": len(audit.fated("killed", "survived")),
        "killed": len(audit.fated("killed")),
        "false_alarms": audit.false_alarms,
        "scores": [asdict(score) for score in audit.scores],
        "survivors": [asdict(trial) for trial in audit.fated("survived")],
        "skipped": [asdict(trial) for trial in audit.fated("equal", "undefined")],
        "refuted_originals": list(audit.refuted_originals),
        "calibration": [asdict(row) | {"fit": row.fit, "passed": row.passed} for row in audit.calibrations],
    }


def _table(screen: Console, heads: list[str], rows: list[tuple[bool, list[object]]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, head in enumerate(heads):
        table.add_column(head, justify="right" if index else "left", overflow="fold")
    for passed, cells in rows:
        table.add_row(*(text(str(cell), "" if passed else "bold red") for cell in cells))
    if rows:
        screen.print()
        print_block(screen, table)


def print_audit(screen: Console, audit: Audit) -> None:
    for trial in audit.fated("survived"):
        print_block(screen, text(f"{trial.id}: '{trial.operator}' survives, as {trial.verdict}", "yellow"))
        print_block(screen, Padding(text(trial.formula), (0, 0, 0, 4)))
    for check in audit.refuted_originals:
        print_block(
            screen, text(f"The original is refuted, so this check kills nothing: {check}", "bold red")
        )
    _table(
        screen,
        ["mutation", "mutants", "killed", "share", "target"],
        [
            (s.passed, [s.name, s.mutants, s.killed, f"{s.killed / s.mutants:.1%}", f"{s.target:.0%}"])
            for s in audit.scores
            if s.mutants
        ],
    )
    _table(
        screen,
        ["true claim", "p-values", "below 0.05", "below 0.01", "fit", "refuted"],
        [
            (
                c.passed,
                [
                    f"{c.id}: {c.statement}",
                    len(c.p_values),
                    c.below(0.05),
                    c.below(0.01),
                    f"{c.fit:.2g}",
                    c.false_alarms,
                ],
            )
            for c in audit.calibrations
        ],
    )
    killed, skipped = len(audit.fated("killed")), [len(audit.fated(fate)) for fate in ("equal", "undefined")]
    screen.print()
    screen.print(
        text("Skipped: {} mutants equal to the original, {} with no real value.".format(*skipped), "dim")
    )
    total = killed + len(audit.fated("survived"))
    said = f"{killed} of {total} mutants killed, {audit.false_alarms} false alarms"
    said += "; the targets are " + ("met" if audit.passed else "not met")
    settings = f" (effort {audit.effort}, seed {audit.seed}, {audit.seconds:.0f} s)"
    screen.print(text(said, "green" if audit.passed else "bold red") + text(settings, "dim"), soft_wrap=True)
