"""Charts of single values: the formula as a curve grid one symbol, and the evidence as points on it."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from math import isfinite

import numpy as np
import sympy as sp

from derive.claims.checks import ExactCheck, Identity, ModelCheck, ValueCheck
from derive.errors import Undecided
from derive.evaluation.evaluate import lies_in
from derive.language.scope import inline_calls
from derive.numerics.array_type import Array
from derive.plots.curves import curve_within_time, spans_decades
from verify.checks.cases import Case
from verify.checks.findings import Finding
from verify.reports.html.charts import FORMULA, PRINTED, Chart, Line, colour

Pair = tuple[Case, Finding]  # a point of a check, and what was found there

SECONDS = 0.4  # the time for one curve, after which it is left coarse
_ERRATUM_TIME = 5  # times as long for the curves of an erratum, which must show where two formulas differ
MOST_CURVES, _MOST_POINTS = 4, 12  # curves, or points side by side, in one chart; more are hard to tell apart
_GRID, _BITS = 33, 14  # a curve's number of points and its precision; more of either only costs time
_POLE_RATIO = 4  # a curve is cut where it is this many times the largest tested value, as near a pole


def _evidence_name(case: Case, finding: Finding) -> str:
    if finding.method:
        return "solver"
    if not isinstance(case.check, ModelCheck):
        return "other side"
    return "exact route" if isinstance(case.check, ExactCheck) else "simulation"


def point_label(case: Case, finding: Finding) -> str:
    """A legend entry for one point: what gave the evidence, and where."""
    return ", ".join(filter(None, [_evidence_name(case, finding), finding.where]))


def _formula_side(case: Case, name: str) -> sp.Expr:
    """The side of the check that holds the result `name`; 1 for a check that has no such side."""
    if isinstance(check := case.check, Identity):
        return check.left if name in case.scope.reaches(check.left) else check.right
    return check.expected if isinstance(check, ValueCheck) else sp.S.One


def _values(pairs: list[Pair], name: str) -> tuple[Array, Array, Array]:
    """The formula's values, the evidence, and its errors, which include the last place of a quoted number."""
    claimed, found, error = np.array([(f.claimed, f.estimate, f.error or 0) for _, f in pairs]).T
    case = pairs[0][0]
    error += float(getattr(case.check, "last_place", None) or 0)
    swapped = isinstance(case.check, Identity) and _formula_side(case, name) == case.check.left
    return (found, claimed, error) if swapped else (claimed, found, error)


def _grid(tested: Array, integer: bool, log: bool, reach: float) -> Array:
    """The x values of a curve, which reach a little beyond the `tested` ones.

    Around a single tested value x, they extend by `reach` times |x|.
    """
    low, high = tested.min(), tested.max()
    if log:
        places = np.geomspace(low / 1.5, 1.5 * high, _GRID)
    else:
        margin = (high - low) / 4 or max(reach * abs(low), 3 * integer) or reach
        places = np.linspace(low - margin, high + margin, _GRID)
    return np.unique(places.round()) if integer else places


def _curve(
    case: Case, expr: sp.Expr, axis: sp.Symbol, places: Array, known: tuple[Array, Array], seconds: float
) -> tuple[Array, Array]:
    """The x and y of `expr` along `axis`, through the `known` points.

    y is NaN outside the domain or near a pole.
    """

    def height(x: float) -> float:
        point = case.point | {axis: sp.Rational(f"{x:.12g}")}
        if not all(lies_in(symbol, case.check.domains[symbol], point, case.scope) for symbol in point):
            raise Undecided("outside the domain")
        return float(case.number(expr, _BITS, point))

    x, y = curve_through(height, places, known, seconds)
    return x, np.where(np.abs(y) > (_POLE_RATIO * np.abs(known[1]).max() or np.inf), np.nan, y)


def curve_through(
    function: Callable[[float], float], places: Array, known: tuple[Array, Array], seconds: float = SECONDS
) -> tuple[Array, Array]:
    """The `known` points (x, y), and the function at as many `places` as there is time for, sorted by x."""
    x, y = known
    with suppress(Undecided):
        more = curve_within_time(function, places, False, seconds)
        x, y = np.append(x, more[0]), np.append(y, more[1])
    return np.sort(x), y[np.argsort(x)]


def _residual(claimed: Array, found: Array, error: Array, relative: bool) -> tuple[Array, Array]:
    """Evidence minus formula, and its error; both divided by the formula's magnitude if `relative`."""
    unit = np.abs(claimed) if relative else 1
    return (found - claimed) / unit, error / unit


def _side_by_side(chart: Chart, pairs: list[Pair], name: str, printed: Pair | None, relative: bool) -> Chart:
    """Fills the chart with the points side by side, for a formula that has no symbol for an x axis."""
    chart.names = [str(number + 1) for number in range(len(pairs))] if len(pairs) > 1 else [""]
    chart.x_label = "point" * (len(pairs) > 1)
    claimed, found, error = _values(pairs, name)
    if relative and (spans_decades(np.abs(claimed)) or pairs[0][0].check.law_class):
        chart.y_label = "value / formula"
        claimed, found, error = claimed / claimed, found / claimed, error / claimed
    residual, spread = _residual(claimed, found, error, relative)
    for x, (case, finding) in enumerate(pairs):
        label = f"{x + 1}: " * (len(pairs) > 1) + point_label(case, finding)
        chart.lines.append(Line("formula", "solid", FORMULA, [x - 0.4, x + 0.4], [claimed[x]] * 2))
        chart.lines.append(Line(label, "dots", colour(x), [x], [found[x]], [error[x]]))
        chart.residuals.append(Line("", "dots", colour(x), [x], [residual[x]], [spread[x]]))
        if printed and printed[1].where == finding.where:
            # A formula that enters through the rescaling changes the evidence and not the claim. So draw the
            # printed form at the level that has its own ratio of claim to evidence.
            (printed_claim,), (printed_found,), _ = _values([printed], name)
            level = printed_claim * found[x] / printed_found if printed_found else printed_claim + found[x]
            chart.lines.append(Line("as printed", "dashed", PRINTED, [x - 0.4, x + 0.4], [level] * 2))
    return chart


def point_chart(caption: str, pairs: list[Pair], name: str, printed: Pair | None = None) -> Chart | None:
    """The evidence on the curve of the result `name`, with residuals. None if no point is finite.

    `printed` is the point that decided a misprinted formula, whose curve is then drawn too.
    """
    pairs = [(c, f) for c, f in pairs if all(v is not None and isfinite(v) for v in (f.claimed, f.estimate))]
    if not pairs:
        return None
    first, relative = pairs[0][0], bool(_values(pairs, name)[0].all())
    chart = Chart(caption, "", "value", "rel. residual" if relative else "residual")
    expr = _formula_side(first, name)
    symbols = [symbol for symbol in first.point if symbol in inline_calls(expr, first.scope).free_symbols]
    by_law = first.scope.needs_law(expr)
    one_place = len({tuple(case.point.items()) for case, _ in pairs}) == 1
    elsewhere = printed and name not in first.scope.reaches(expr)
    if not symbols or elsewhere or (first.check.law_class and (by_law or one_place)):
        return _side_by_side(chart, pairs[:_MOST_POINTS], name, printed, relative)

    def places(group: list[Pair], symbol: sp.Symbol) -> Array:
        return np.array([float(case.number(symbol, 53)) for case, _ in group])

    # The x axis is the symbol with the most distinct values. Each setting of the others gets a curve.
    axis = max(reversed(symbols), key=lambda symbol: len(set(places(pairs, symbol))))

    def setting(case: Case) -> str:
        fixed = [f"{symbol} = {float(case.number(symbol)):.4g}" for symbol in symbols if symbol != axis]
        return ", ".join(fixed + [str(case.law)] * by_law)

    groups = defaultdict(list)
    for pair in pairs:
        if not printed or setting(pair[0]) == setting(printed[0]):
            groups[setting(pair[0])].append(pair)
    shown = list(groups.items())[:MOST_CURVES]
    tested = places([pair for _, group in shown for pair in group], axis)
    chart.x_label, chart.log_x = axis.name, spans_decades(tested)
    grid = _grid(tested, bool(axis.is_integer), chart.log_x, 0.25 if printed else 0.7)
    chart.integer_x, seconds = bool(axis.is_integer), SECONDS * (_ERRATUM_TIME if printed else 1)
    for index, (fixed, group) in enumerate(shown):
        alone = len(shown) == 1
        label = ", ".join(filter(None, ["formula", fixed]))
        curve = _curve(group[0][0], expr, axis, grid, (places(group, axis), _values(group, name)[0]), seconds)
        chart.lines.append(Line(label, "solid", FORMULA if alone else colour(index), *curve))
        laws = defaultdict(list)
        for pair in group:
            laws[pair[1].jumps if alone else None].append(pair)
        for shade, (law, same) in enumerate(laws.items(), index):
            x, values = places(same, axis), _values(same, name)
            label = ", ".join(filter(None, [_evidence_name(*same[0]), law if alone else fixed]))
            chart.lines.append(Line(label, "dots", colour(shade), x, *values[1:]))
            # Residuals at one place are set a little apart, so that each error bar shows.
            offset = 0.012 * (shade - (len(laws) + len(shown)) / 2 + 1)
            x = x * (grid[-1] / grid[0]) ** offset if chart.log_x else x + offset * np.ptp(grid)
            chart.residuals.append(Line("", "dots", colour(shade), x, *_residual(*values, relative)))
    if printed:
        x, values = places([printed], axis), _values([printed], name)
        curve = _curve(printed[0], expr, axis, grid, (x, values[0]), seconds)
        chart.lines.append(Line("as printed", "dashed", PRINTED, *curve))
        residual = _residual(*values, relative and bool(values[0].all()))
        chart.residuals.append(Line("", "dots", PRINTED, x, *residual))
    chart.log_y = chart.log_x and spans_decades(np.concatenate([np.ravel(line.y) for line in chart.lines]))
    return chart
