"""Plots a derived quantity with its expansion, and the residual with its stated order."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from derive.asymptotics.series import Series
from derive.derivations.agreement import magnitude, noise_at, terms_at
from derive.derivations.derivation import Number
from derive.plots.curves import curve, spans_decades
from derive.plots.figures import figure, keep_view

_SIGNIFICANCE = 3  # a residual is drawn as such only if it is this many times its numerical error
_MOST_CURVES = 3  # for the residues of the size; more could not be told apart


def plot_expansion(
    title: str,
    labels: tuple[str, str],
    sizes: list[int],
    exact: Callable[[int], Number],
    series: Series | None,
    period: int = 1,
) -> Figure:
    """Draws the exact values and the series, and beside them the residual if the series has an O() term.

    `labels` are the LaTeX of the size and of the quantity. With no `series`, only the exact values are drawn.
    If its coefficients have a `period`, a few residues of the size get a curve each.
    """
    name, heights = labels[0], curve(exact, sizes)
    page, (left, *others) = figure(title, 1 + bool(series and series.error))
    left.plot(sizes, heights, "o", label="exact", zorder=3)
    left.set(xscale="log", yscale="log" if spans_decades(heights) else "linear", xlabel=f"${name}$")
    left.set_ylabel(f"${labels[1]}$")
    keep_view(left)
    fine = np.geomspace(sizes[0], sizes[-1], 200)
    if series:
        residues = range(0, period, -(-period // _MOST_CURVES))
        terms = np.array([[terms_at(series, size, r) for r in residues] for size in fine], dtype=float)
        for colour, count in enumerate(sorted({1, len(series.terms)}), 1):
            curves = np.unique(terms[..., :count].sum(axis=2), axis=1)
            lines = left.plot(fine, curves, f"C{colour}{'--' if count == 1 else '-'}")
            lines[0].set_label(f"{count} term{'s' * (count > 1)}")
    left.legend()
    if series and series.error:
        right = others[0]
        known = [(n, exact(n)) for n, height in zip(sizes, heights, strict=True) if np.isfinite(height)]
        rows = [(n, abs(y - sum(terms_at(series, n))), y.error + noise_at(series, n)) for n, y in known]
        at, residual, noise = np.array(rows, dtype=float).T
        threshold = _SIGNIFICANCE * noise
        right.set(xscale="log", yscale="log", xlabel=f"${name}$", ylabel="|exact − expansion|")
        if (clear := residual > threshold).any():
            right.plot(at[clear], residual[clear], "o", label="residual", zorder=3)
            factor = residual[clear][-1] / magnitude(series.error, at[clear][-1])
            order = [float(factor * magnitude(series.error, size)) for size in fine]
            right.plot(fine, order, "C2", label="stated order, through the last point")
        if not clear.all():
            right.plot(at[~clear], threshold[~clear], "v", color="gray", label="below the numerical error")
        right.legend()
    return page
