"""The cells of a claimed pdf or cdf, for values that lie on a grid.

Each cell ends between two points of the grid. The event that a rounded value is at most the point c is the
event that the true one is below c + h/2, for a step h, so the test stays exact however wide the step is. A
value may be rounded onto an end of the domain, or past it. If the density has all its mass in the domain, the
outer cells take those points in. If not, the points also hold values from outside, and are left out.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from math import inf, isinf

import numpy as np
import sympy as sp

from derive.claims.checks import SimulationCheck
from derive.errors import Undecided
from derive.numerics.array_type import Array
from verify.checks import distributions
from verify.checks.cases import Case
from verify.checks.readings import Reading
from verify.checks.sampling import Cells
from verify.data.rounding import Grid, Rounding

_ALMOST = 1 - sp.Rational(1, 10**9)  # of a step: a value that is rounded down lies below the next point
# For each way to round: how many steps above c the true values end that are rounded to c or less.
_WAYS: dict[str, Callable[[float], sp.Expr]] = {
    "": lambda c: sp.S.Half,
    " upwards": lambda c: sp.S.Zero,
    " downwards": lambda c: _ALMOST,
    " towards zero": lambda c: _ALMOST if c >= 0 else sp.S.Zero,
}
_NEGLIGIBLE = 1e-6  # a step that is this small, relative to the nearest cut or end, is the same in every way
_NEAR_AN_END = 1e-11  # a cut this near an end, relative to its size, would test the noise of arithmetic
_SHORT = 10**6  # the largest denominator that is recognised in a grid point, such as the 10 of 0.3
_HALF = 0.49  # of a step, to get between two points; a full half could round to the next double


def _exact(number: float, step: float) -> sp.Rational:
    """The short fraction that a grid point or a step stands for, or else the double itself."""
    short = Fraction(number).limit_denominator(_SHORT)
    return sp.Rational(short if abs(short - Fraction(number)) <= step / _SHORT**1.5 else Fraction(number))


def _true_edge(grid: Grid, point: float, way: str) -> sp.Rational:
    step = float(grid.step(point))
    return _exact(point, step) + _WAYS[way](point) * _exact(step, step)


class _Cumulative:
    """The claimed chance of a value up to t. A density is integrated on from the nearest known point."""

    def __init__(self, case: Case[SimulationCheck]) -> None:
        assert case.check.distribution
        self.case, self.form, self.x = case, case.check.distribution.form, case.check.distribution.variable
        self.ends = case.check.domains[self.x].ends()
        self.low, self.high = distributions.domain_ends(case)
        self.known: dict[sp.Expr, float] = {}

    def __call__(self, t: sp.Expr) -> float:
        if self.form == "pdf" and float(t) <= self.low + _NEAR_AN_END * abs(self.low):
            return 0.0
        if t not in self.known:
            formula = self.case.check.expected
            if self.form == "cdf":
                self.known[t] = distributions.probability(self.case, formula, {self.x: t})
            else:
                below = [s for s in self.known if s.is_Rational and (not t.is_Rational or s < t)]
                start = max(below, default=self.ends[0])
                piece = distributions.probability(self.case, sp.Integral(formula, (self.x, start, t)))
                self.known[t] = self.known.get(start, 0.0) + piece
        return self.known[t]


def _cuts(pilot: Array, rounding: Rounding, low: float, high: float) -> list[float]:
    """The grid points after which cells end. Each way of rounding puts their true edges inside the domain."""
    grid, inside = rounding.grid, pilot[(low < pilot) & (pilot <= high)]
    chosen = distributions.cell_edges(inside, rounding.whole or rounding.coarse) if inside.size else []
    points = np.unique(grid.nearest(np.array(chosen)))
    margins = _NEAR_AN_END * np.abs(points)
    if not grid.name:  # an atom that arithmetic has left a little short must not fall on the wrong side
        points = points + margins
    tops = points + np.maximum(grid.step(points) * (1 - _NEGLIGIBLE), margins)
    return [float(point) for point in points[(low < points - 2 * margins) & (tops <= high)]]


def _just_outside(grid: Grid, end: float, side: int) -> float:
    """An edge beyond every value that may come from inside this end. `side` is -1 for the lower end."""
    if isinf(end):
        return end
    point = grid.around(end)[side > 0]
    return point + side * max(_HALF * float(grid.step(side * point)), _NEAR_AN_END * abs(point), 5e-324)


def rounded_readings(case: Case[SimulationCheck], pilot: Array, rounding: Rounding) -> list[Reading]:
    """The claimed distribution under each way of rounding, on the same cells, which come from the `pilot`.

    Raises `Undecided` if too few values lie in the domain.
    """
    grid, chance = rounding.grid, _Cumulative(case)
    low, high, density = chance.low, chance.high, chance.form == "pdf"
    # Integers, or a few values, may be exact. Their cdf is then meant at those very points, and perhaps there
    # alone. It reads like that of values rounded upwards.
    discrete = not density and bool(grid.name) and (rounding.whole or rounding.coarse)
    if len(cuts := _cuts(pilot, rounding, low, high)) < 2 - (density and rounding.coarse):
        raise Undecided(f"too few simulated values lie in the domain of {chance.x}")
    gaps = np.diff([low, *cuts, high])
    fine = (grid.step(np.array(cuts)) < _NEGLIGIBLE * np.minimum(gaps[:-1], gaps[1:])).all()
    ways = [""] if fine and not discrete else sorted(_WAYS, key=lambda way: discrete and way != " upwards")

    # The outer edges among the rounded values, which count as ends of the domain. None if a cut serves.
    bottom: float | None = -inf
    top: float | None = None
    if density:
        for cut in cuts:  # in order, so that the integral is split where the mass is
            chance(_true_edge(grid, cut, ""))
        bottom, top = _just_outside(grid, low, -1), _just_outside(grid, high, 1)
        if chance(chance.ends[1]) < 1 - distributions.CLAIM_ERROR:
            if not isinf(low):
                bottom, cuts = None, sorted({grid.around(low)[1], *cuts})
            if not isinf(high):
                last = grid.around(high - _NEAR_AN_END * abs(high) * (not grid.name))[0]
                top, cuts = None, sorted({*cuts, last - float(grid.step(-last))})
    before, after = [] if bottom is None else [bottom], [] if top is None else [top]
    edges = (*before, *(cut + _HALF * float(grid.step(cut)) for cut in cuts), *after)
    if len(edges) < 2:
        raise Undecided(f"too few simulated values lie in the domain of {chance.x}")
    cells = [Cells(edges, distributions.event_spans(len(edges) - 1))] * len(case.settings)

    def reading(way: str) -> Reading:
        inner = [_true_edge(grid, cut, way) for cut in cuts]
        totals = [0.0] * len(before) + [chance(t) for t in (*inner, *chance.ends[1:] * len(after))]
        shown = [low if density else -inf] * len(before) + [*map(float, inner)] + [high] * len(after)
        parts = distributions.events(case, cells, shown, totals)
        if discrete and way == " upwards":
            return Reading(parts.claims, parts)
        words = f"rounded{way} to {grid.name}" * bool(grid.name)
        return Reading(parts.claims, parts, words, not way and not (rounding.coarse and grid.name))

    readings = [reading(ways[0])]
    for way in ways[1:]:
        try:
            readings.append(reading(way))
        except Undecided:
            if not discrete:  # the cdf of a discrete law need have no value between its points
                raise
    if rounding.heap:  # on a grid that is not known, a cell may gain or lose about one heap
        readings.append(replace(readings[0], words="rounded unevenly", confirms=False, slack=rounding.heap))
    return readings
