"""Draws a chart as a small SVG image. Its legend is left to the page, where it can wrap."""

import io
import re
import warnings
from collections.abc import Callable

import numpy as np
from matplotlib import rc_context, style, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from verify.reports.escapes import visible
from verify.reports.html.charts import Chart, Line

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "sparre",
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans"],
    "text.parse_math": False,
    "axes.edgecolor": "#8c959f",
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_MARKS = {"solid": "-", "dashed": "--", "dots": "o", "joined": "o-", "ring": "D"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _tick_label(value: float, _: object = None) -> str:
    """A number in plain digits or, if very large or small, in a form such as 2·10⁻⁵."""
    if not value or 1e-3 <= abs(value) < 1e5:
        return f"{value:.7g}".replace("-", "−")
    digits, power = f"{value:.4e}".split("e")
    factor = f"{float(digits):g}·".replace("-", "−")
    return re.sub(r"^(−?)1·", r"\1", factor) + "10" + str(int(power)).translate(_SUPERSCRIPTS)


def set_ticks(axis: Axis, count: int, integer: bool = False) -> None:
    """Sets about `count` ticks. A logarithmic axis with a short range gets evenly spaced ones."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "linear" or 0 < high < 4 * low:
        axis.set_major_locator(ticker.MaxNLocator(count, steps=[1, 2, 5, 10], integer=integer))
    elif axis.get_scale() == "log":
        multiples = (1, 2, 5) if high < 100 * low else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=multiples, numticks=count + 1))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(_tick_label)


def _draw(axes: Axes, line: Line) -> None:
    curve = line.mark in ("solid", "dashed")
    axes.errorbar(
        line.x,
        line.y,
        None if line.error is None else np.abs(line.error),
        fmt=_MARKS[line.mark],
        color=line.colour,
        linewidth=1.4 if curve else 0.7,
        elinewidth=1,
        markersize=4.5 if line.mark == "ring" else 3.5,
        markerfacecolor="white" if line.mark == "ring" else line.colour,
        zorder=2 if curve else 3,
    )


def shorten(label: str, most: int) -> str:
    """The label in at most so many characters, none of them a control code."""
    label = visible(label)
    return label if len(label) <= most else label[: most - 1] + "…"


def _figure(chart: Chart) -> Figure:
    page = Figure(figsize=(4.5, 3.5))
    grid = {"left": 0.185, "right": 0.975, "top": 0.975, "bottom": 0.12, "hspace": 0.1}
    top, bottom = page.subplots(2, sharex=True, height_ratios=(2, 1), gridspec_kw=grid)
    top.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    bottom.set(yscale="log" if chart.log_residuals else "linear", xlabel=shorten(chart.x_label, 50))
    if chart.symlog_threshold:
        top.set_xscale("symlog", linthresh=chart.symlog_threshold)
    if not chart.log_residuals:
        bottom.axhline(0, color="#8c959f", linewidth=0.7)
    panels = (top, chart.lines, chart.y_label), (bottom, chart.residuals, chart.residual_label)
    for axes, lines, label in panels:
        for line in lines:
            _draw(axes, line)
        low, high = axes.get_ylim()
        if axes is top and high - low < 1e-4 * abs(high):  # the residuals show what is finer than this
            axes.set_ylim(low - 1e-3 * abs(high), high + 1e-3 * abs(high))
        axes.set_ylabel(shorten(label, 30))
        axes.yaxis.set_label_coords(-0.185, 0.5)
        axes.tick_params(length=0)
        axes.grid(color="#e6e9ed", linewidth=0.6)
        set_ticks(axes.yaxis, 5 if axes is top else 3)
    set_ticks(bottom.xaxis, 5, chart.integer_x)
    if chart.names:
        labels = [shorten(name, 46 // len(chart.names)) for name in chart.names]
        bottom.set_xticks(range(len(labels)), labels)
        bottom.set_xlim(-0.5, len(chart.names) - 0.5)
    elif chart.infinity:
        low, high = bottom.get_xlim()
        near = [x for x in bottom.get_xticks() if low < x < chart.infinity * (low / high) ** 0.1]
        bottom.set_xticks([*near, chart.infinity], [*map(_tick_label, near), "∞"])
    return page


def as_svg(chart: Chart) -> str:
    """The chart as SVG text."""
    return svg_of(lambda: _figure(chart))


def svg_of(draw: Callable[[], Figure]) -> str:
    """The figure that `draw` makes as minified SVG text, whatever matplotlib style the user has set."""
    out = io.StringIO()
    with style.context("default"), rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore")  # about gaps in a curve, and glyphs that the browser will supply
        draw().savefig(out, format="svg")
    svg = out.getvalue()
    svg = re.sub(r'<metadata>.*?</metadata>|(?<=<g) id="[^"]*"', "", svg[svg.index("<svg") :], flags=re.S)
    # Cut coordinates to two decimals, but only inside tags, so that the labels keep their digits.
    svg = re.sub(r"<[^>]*>", lambda tag: re.sub(r"(\.\d\d)\d+", r"\1", " ".join(tag[0].split())), svg)
    return re.sub(r">\s+<", "><", svg).replace("'DejaVu Sans'", "system-ui")
