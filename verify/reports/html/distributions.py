"""Charts of a distribution: the probabilities found for each jump law, on the formula's curve."""

from collections import defaultdict

import numpy as np
import sympy as sp

from derive.claims.checks import ValueCheck
from derive.numerics.array_type import Array
from derive.plots.curves import spans_decades
from verify.checks.cases import Case
from verify.checks.findings import Series
from verify.reports.html.charts import COLOURS, FORMULA, PRINTED, Chart, Line, colour
from verify.reports.html.points import MOST_CURVES, Pair, curve_through, point_label

_BITS = 12  # precision of the curve between tested values: finer than a pixel, and cheap to integrate to
_BETWEEN = 3  # points added between two tested values, so that the curve looks smooth
# How many times the median the largest |x| must exceed for a logarithmic axis, and for a symmetric
# logarithmic one. On a linear axis, such a heavy tail would squeeze most points together.
_LOG_RATIO, _SYMLOG_RATIO = 8, 12


def _curve(case: Case[ValueCheck], series: Series) -> tuple[Array, Array]:
    """The formula's probabilities at the tested values and, for a continuous variable, between them.

    A density is drawn as its cumulative distribution, by integrating from the nearest tested value below.
    """
    check = case.check
    assert check.distribution
    at, claimed = np.array(series.at), np.array(series.claimed)
    form, x = check.distribution.form, check.distribution.variable
    if form == "pmf" or x.is_integer or len(at) < 2 or series.over == "densities":
        return at, claimed

    def cumulative(place: float) -> float:
        end, before = sp.Rational(f"{place:.6g}"), max(0, int(np.searchsorted(at, place)) - 1)
        if form == "cdf":
            return float(case.number(check.expected, _BITS, {x: end}))
        piece = sp.Integral(check.expected, (x, sp.Rational(f"{at[before]:.6g}"), end))
        return float(claimed[before] + case.number(piece, _BITS))

    between = np.linspace(at[:-1], at[1:], _BETWEEN + 2)[1:-1].T.ravel()
    return curve_through(cumulative, between, (at, claimed))


def distribution_chart(caption: str, pairs: list[Pair], printed: Pair | None = None) -> Chart:
    """Found against claimed probabilities, which are cumulative unless each value was counted apart.

    `printed` is the point that decided a misprinted formula. If it is given, only that point is drawn, with
    the curves of both formulas.
    """
    check = pairs[0][0].check
    assert check.distribution
    x, by_law = check.distribution.variable, pairs[0][0].scope.needs_law(check.expected)
    groups = defaultdict(list)  # the points that share one curve of the formula
    for case, finding in pairs:
        assert finding.series
        fixed = [f"{s} = {float(case.number(s)):.4g}" for s in case.point if s in check.expected.free_symbols]
        if not printed or finding.where == printed[1].where:
            groups[finding.series.over, ", ".join(fixed + [str(case.law)] * by_law)].append((case, finding))
    over = next(iter(groups))[0]
    shown = [(fixed, group) for (kind, fixed), group in groups.items() if kind == over][:MOST_CURVES]
    tested = np.concatenate([f.series.at for _, group in shown for _, f in group if f.series])
    chart = Chart(
        caption,
        x.name,
        {"values": "chance", "densities": "density"}.get(over, "cumulative chance"),
        "residual",
    )
    chart.log_x = over == "cuts" and spans_decades(tested) and np.median(tested) < tested.max() / _LOG_RATIO
    if not chart.log_x and np.abs(tested).max() > _SYMLOG_RATIO * (typical := np.median(np.abs(tested))) > 0:
        chart.symlog_threshold = 10.0 ** np.round(np.log10(typical))
    chart.integer_x, count = over == "values", 0
    for setting, group in shown:
        label, shade = f"formula, {setting}".removesuffix(", "), FORMULA if len(shown) == 1 else colour(count)
        for index, (case, finding) in enumerate(group[: 2 * len(COLOURS) // len(shown)]):
            series = finding.series
            assert series
            if not index:
                chart.lines.append(Line(label, "solid", shade, *_curve(case, series)))
            residuals = np.subtract(series.found, series.claimed)
            legend = point_label(case, finding)
            chart.lines.append(Line(legend, "dots", colour(count), series.at, series.found, series.error))
            chart.residuals.append(Line("", "dots", colour(count), series.at, residuals, series.error))
            count += 1
    if printed and printed[1].series:
        chart.lines.append(Line("as printed", "dashed", PRINTED, *_curve(printed[0], printed[1].series)))
    return chart
