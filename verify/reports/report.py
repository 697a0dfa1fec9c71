"""The object that `verify.run` and `verify.check` return."""

from collections.abc import Sequence
from typing import Any, Self

from verify.checks.run_context import RunContext
from verify.engine.runner import Progress, run_targets
from verify.engine.settings import open_pool
from verify.engine.targets import Target
from verify.engine.verdicts import RunOutcome
from verify.reports import json_report
from verify.reports.terminal import as_text


class Report(RunOutcome):
    """The outcome of a run. It prints as the closing table; `report[id]` gives one result's outcome.

    It is true only if everything is confirmed, so `assert report` fails on a refutation and on a doubt.
    """

    @classmethod
    def of_run(
        cls, context: RunContext, targets: Sequence[Target], progress: Progress = lambda *_: None
    ) -> Self:
        """Verifies the targets, and reports on them."""
        run = run_targets(context, targets, progress)
        return cls(run.seed, run.effort, run.seconds, run.command, run.results)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` writes."""
        return json_report.as_dict(self)

    def to_html(self, *, workers: int | None = None) -> str:
        """What `--html` writes."""
        from verify.reports.html.page import as_html

        with open_pool(workers) as pool:
            return as_html(self, pool)

    def __repr__(self) -> str:
        return as_text(self)
