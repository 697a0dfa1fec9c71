"""Draws the solver's numbers for a declared model, and the formula through them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.figure import Figure

from derive.derivations.declared.confirmation import Referee, value_of
from derive.derivations.declared.points import pool
from derive.derivations.declared.query import Query, described
from derive.errors import InputError, SparreError
from derive.evaluation.evaluate import Point
from derive.language.scope import substitute
from derive.laws.symbols import short_fraction
from derive.plots.curves import curve, curve_within_time, spans_decades
from derive.plots.figures import figure

_DOTS, _CURVE_POINTS = 12, 120  # each dot is a run of the solver, unless the axis is the variable of a law
_SPAN, _WHOLE_SPAN = 4, 12  # of an axis whose domain has no end


def _axis(query: Query, values: Mapping[str, Any]) -> sp.Symbol:
    """The symbol with an array or else one of those that are left out."""
    if len(arrays := [name for name, value in values.items() if np.ndim(value)]) > 1:
        raise InputError("only one symbol can be given an array to plot against")
    if arrays:
        return next(iter(query.partial_point({arrays[0]: np.ravel(values[arrays[0]])[0]})))
    return query.axis(values)


def _range(query: Query, axis: sp.Symbol, point: Point) -> tuple[float, float]:
    """The part of its domain that is drawn."""
    domain = query.domains[axis]
    low, high = (float(substitute(end, point)) for end in domain.ends())
    span = _WHOLE_SPAN if domain.integer else _SPAN
    low = low if low > -np.inf else high - span if high < np.inf else -span * 3 // 4
    return low, high if high < np.inf else max(low + span, -low)


def plot_solution(title: str, referee: Referee, formula: sp.Expr | None, values: Mapping[str, Any]) -> Figure:
    """The figure of `Solution.plot`."""
    query, axis = referee.query, _axis(referee.query, values)
    given = query.partial_point({name: value for name, value in values.items() if name != axis.name})
    point, whole = pool(query.domains, given)[0], query.domains[axis].integer
    of_law = bool(query.distribution and query.distribution.variable == axis)
    if axis.name in values:
        dots = np.asarray(values[axis.name], float).ravel()
        low, high = dots.min(), dots.max()
    else:
        low, high = _range(query, axis, point)
        count = _DOTS * (1 + of_law)
        dots = (
            np.linspace(low, high, count + 1)
            if whole
            else low + (high - low) * (np.arange(count) + 0.5) / count
        )
        dots = np.unique(dots.round()) if whole else dots

    def moved(place: float) -> Point:
        return point | {axis: short_fraction(place)}

    def solved(places: Iterable[float]) -> list[float]:
        return [float(mean.value) for mean in referee.solved(list(map(moved, places))).means]

    if of_law:
        heights = np.array(solved(dots))
    elif axis.name in values:
        heights = curve(lambda place: solved([place])[0], dots)
    else:
        dots, heights = curve_within_time(lambda place: solved([place])[0], dots, in_order=False)
    fixed = {x: value for x, value in point.items() if x != axis}
    page, (axes,) = figure(title)
    axes.set_title(described(fixed), fontsize=10, parse_math=False)
    if formula is not None:
        between = dots if whole else np.linspace(low, high, _CURVE_POINTS + 2)[1:-1]
        places, claim = np.union1d(dots, between), value_of(formula, query)
        with suppress(SparreError):  # it may have no value anywhere on this axis
            axes.plot(
                *curve_within_time(lambda place: claim(moved(place)).value, places, whole), label="formula"
            )
    axes.plot(dots, heights, "o", color="black", markersize=4, label="solver", zorder=3)
    axes.set(xlabel=f"${sp.latex(axis)}$", ylabel=query.distribution.form if query.distribution else "mean")
    if not of_law and spans_decades(heights):
        axes.set_yscale("log")
    if np.ptp(shown := heights[np.isfinite(heights)]) > 0 and axes.get_yscale() == "linear":
        bottom, top = axes.get_ylim()  # a pole at an end of the domain would squash the rest
        axes.set_ylim(max(bottom, shown.min() - np.ptp(shown) / 2), min(top, shown.max() + np.ptp(shown) / 2))
    axes.legend()
    return page
