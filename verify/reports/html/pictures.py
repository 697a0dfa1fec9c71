"""Which checks of a result are drawn, and as which kind of chart."""

from dataclasses import dataclass

from derive.claims.checks import Asymptotic, ExactCheck, Identity, ModelCheck, ValueCheck
from verify.checks.findings import CONFIRMED, REFUTED
from verify.checks.outcomes import CheckOutcome
from verify.engine.verdicts import ErratumOutcome, ResultOutcome
from verify.reports.html.charts import Chart
from verify.reports.html.distributions import distribution_chart
from verify.reports.html.limits import asymptote_chart, scaling_chart
from verify.reports.html.points import Pair, point_chart
from verify.reports.summaries import deciding


@dataclass(frozen=True)
class Picture:
    """A drawn chart. `legend` has the label, the mark and the colour of each line."""

    caption: str
    svg: str
    legend: tuple[tuple[str, str, str], ...]


def _pairs(outcome: CheckOutcome) -> list[Pair]:
    """The points that can be drawn; the one that decided comes first if it failed."""
    pairs = [
        (case, finding)
        for case, finding in zip(outcome.cases, outcome.findings, strict=False)
        if isinstance(case.check, Asymptotic)
        or (isinstance(case.check, ModelCheck | Identity) and None not in (finding.estimate, finding.claimed))
    ]
    pairs = [
        (c, f) for c, f in pairs if f.series or not (isinstance(c.check, ValueCheck) and c.check.distribution)
    ]
    return sorted(pairs, key=lambda pair: outcome.verdict != CONFIRMED and pair[1] is not outcome.weakest)


def _is_limit(outcome: CheckOutcome) -> bool:
    """Whether the check extrapolates an exact route to infinite size."""
    check = outcome.cases[0].check
    return isinstance(check, ExactCheck) and bool(check.scaling)


def _universality_rank(outcome: CheckOutcome) -> tuple[bool, int]:
    """A sort key that puts first the checks in which each law gives a curve, then those with most points."""
    return not outcome.weakest.series, -len(outcome.findings)


def worth_drawing(result: ResultOutcome) -> list[CheckOutcome]:
    """The checks to plot: at most one each of four kinds or, failing those, any one that can be drawn.

    The kinds are a refuted check, a simulation (or else an exact route), a convergence to an asymptote or a
    limit, and a universality check. Checks against the model are preferred, and then the sharpest.
    """
    drawable = filter(_pairs, result.checks)
    checks = sorted(drawable, key=lambda c: (not c.independent, c.weakest.resolution or 0))
    simulated = [c for c in checks if c.kind == "simulation" and c.independent]
    exact = [c for c in checks if c.kind == "numeric" and c.independent]
    kinds = (
        [c for c in checks if c.verdict == REFUTED],
        simulated or exact,
        [c for c in checks if isinstance(c.cases[0].check, Asymptotic)] or list(filter(_is_limit, exact)),
        sorted((c for c in checks if c.kind == "universality"), key=_universality_rank),
    )
    return list(dict.fromkeys(kind[0] for kind in kinds if kind)) or checks[:1]


def erratum_outcomes(
    result: ResultOutcome, erratum: ErratumOutcome
) -> tuple[CheckOutcome, CheckOutcome] | None:
    """The outcomes of one check with the right formula and with the printed one, to be drawn together.

    The check is one that decided the printed form. None if no such check can be drawn.
    """
    rights = {(check.place, check.statement): check for check in result.checks}
    both = [(rights[wrong.place, wrong.statement], wrong) for wrong in deciding(erratum)]
    drawable = [
        (right, wrong)
        for right, wrong in both
        if _pairs(wrong) and _pairs(wrong)[0][1].where in {finding.where for _, finding in _pairs(right)}
    ]
    drawable.sort(key=lambda pair: (not pair[1].independent, pair[1].kind == "universality"))
    return drawable[0] if drawable else None


def _chart(name: str, outcome: CheckOutcome, wrong: CheckOutcome | None) -> Chart | None:
    pairs, printed = _pairs(outcome), None if wrong is None else _pairs(wrong)[0]
    check, caption = pairs[0][0].check, outcome.statement
    if isinstance(check, Asymptotic):
        return asymptote_chart(caption, pairs, printed)
    if isinstance(check, ValueCheck) and check.distribution:
        return distribution_chart(caption, pairs, printed)
    if isinstance(check, ModelCheck) and check.scaling:
        # An erratum is clearest as two curves of the formula, which `point_chart` draws. That needs a symbol
        # to vary, and a formula that is not hidden in the rescaling or in the model's arguments.
        hidden = name in pairs[0][0].scope.reaches(check.rescaled, *check.arguments.values())
        varies = isinstance(check, ValueCheck) and check.expected.free_symbols
        if not printed or hidden or not varies:
            return scaling_chart(caption, pairs, printed)
    return point_chart(caption, pairs, name, printed)


def picture(name: str, outcome: CheckOutcome, wrong: CheckOutcome | None = None) -> Picture | None:
    """Draws a check of the result `name`, or returns None if it has no finite point.

    `wrong` is the same check's outcome on a misprinted formula. This runs in a worker, since a curve
    evaluates the formula at many more points than the check did.
    """
    from verify.reports.html.drawing import as_svg

    if (chart := _chart(name, outcome, wrong)) is None:
        return None
    legend = dict.fromkeys((line.label, line.mark, line.colour) for line in chart.lines if line.label)
    return Picture(chart.caption, as_svg(chart), tuple(legend))
