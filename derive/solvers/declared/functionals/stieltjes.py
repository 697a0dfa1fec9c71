"""The means of weight·h(Z) for any function h, from the means of the weights on the paths with Z ≤ z.

Call those F(z). The jumps of h are read from F at their very places, so atoms are counted rightly. A Dirac δ
in h is a derivative of F. What is left of h is continuous, and its mean is h(top)·F(∞) - ∫F dh, by parts.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Literal

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import States, indicator, number
from derive.solvers.declared.functionals.interpolation import (
    Integral,
    Panel,
    Scale,
    Slope,
    arched,
    evened,
    measured,
    widening,
)
from derive.solvers.declared.functionals.pieces import LEVEL, Pieces, at_level, pieces_of, separated
from derive.solvers.declared.functionals.subtasks import ZERO, added, combined, sweep
from derive.solvers.declared.functionals.tails import Function, cut_off
from derive.solvers.route import Computed

Weights = Sequence[sp.Expr]
Table = list[list[Computed]]  # a row for each level, with an entry for each weight

_MARGIN = 0.3  # in u, around the levels at which a slope is wanted; less amplifies the errors of F
_VANISHING = 1e-3  # a law with less mass in the first eighth of the way to its median has a tail at that end
_MEDIAN_STEPS = 6
_SAME = 4e-15


@dataclass(frozen=True)
class Law:
    """What is known of a quantity Z between `low` and `high`, jointly with any weights.

    `below(weights, levels, strict)` is F, for Z < level if `strict`, and `total(weights)` is F(∞). The
    `density` may be given in the same way, and so may the `ramps`, which are the n-th integrals of F.

    F may have a jump or a kink at each of the `breaks`, and may go as
    a square root at the ends that are `rooted`. `centre` and `unit` say where to start looking for the mass.
    """

    below: Callable[[Weights, Sequence[sp.Expr], bool], Table]
    total: Callable[[Weights], list[Computed]]
    low: sp.Expr = -sp.oo
    high: sp.Expr = sp.oo
    density: Callable[[Weights, Sequence[sp.Expr]], Table] | None = None
    ramps: Callable[[Weights, Sequence[sp.Expr], int], Table] | None = None
    breaks: tuple[float, ...] = ()
    rooted: Literal["neither", "low", "both"] = "neither"
    centre: float = 0.0
    unit: float = 1.0


def means_under(
    law: Law, values: Sequence[sp.Expr], others: Callable[[Weights], list[Computed]] | None = None
) -> list[Computed]:
    """The means of values in which `LEVEL` stands for Z. Terms without it go to `others`, or to the law."""
    terms, rests = [], []
    for index, value in enumerate(values):
        factors = separated(value)
        plain = {weight: h for weight, h in factors.items() if h.is_number}
        rests.append(sp.Add(*(weight * h for weight, h in plain.items())))
        terms += [(index, g, pieces_of(h, law.low, law.high)) for g, h in factors.items() if g not in plain]
    weights = list(dict.fromkeys([sp.S.One, *(weight for _, weight, _ in terms)]))
    table, functions = _Distribution(law, weights), [(weights.index(g), h) for _, g, h in terms]
    parts = added(_spikes(table, functions), _jumps(table, functions), _continuous(table, functions))
    rest = (others or law.total)(rests) if any(rest != 0 for rest in rests) else [ZERO] * len(values)
    return [
        combined(
            [
                (1, rest[index]),
                *((1, part) for term, part in zip(terms, parts, strict=True) if term[0] == index),
            ]
        )
        for index in range(len(values))
    ]


class _Distribution:
    """F for a fixed list of weights, the first of which is 1. No value is computed twice."""

    def __init__(self, law: Law, weights: Weights) -> None:
        self.law, self.weights = law, weights
        self.low, self.high = float(law.low), float(law.high)
        self.total = cache(lambda: law.total(weights))
        self._known: dict[tuple[sp.Expr, bool], list[Computed]] = {}
        self._levels: dict[float, sp.Expr] = {}

    def rows(self, levels: Sequence[sp.Expr], strict: bool) -> Table:
        for level in levels:
            if level < self.law.low or (strict and level == self.law.low):
                self._known[level, strict] = [ZERO] * len(self.weights)
            elif level > self.law.high or (not strict and level == self.law.high):
                self._known[level, strict] = self.total()
        if fresh := [level for level in dict.fromkeys(levels) if (level, strict) not in self._known]:
            rows = self.law.below(self.weights, fresh, strict)
            self._known |= {(level, strict): row for level, row in zip(fresh, rows, strict=True)}
        return [self._known[level, strict] for level in levels]

    def curve(self, levels: Sequence[float]) -> tuple[Array, Array]:
        for level in levels:  # one that has been through a change of variable and back is the same
            same = (known for known in self._levels if abs(level - known) <= _SAME * abs(level))
            self._levels[level] = self._levels.get(next(same, level), sp.Rational(level))
        return _arrays(self.rows([self._levels[level] for level in levels], False))

    def below(self, level: float) -> tuple[Array, Array]:
        values, errors = self.curve([level])
        return values[0], errors[0]

    def above(self, level: float) -> tuple[Array, Array]:
        (values, errors), (whole, slack) = self.below(level), _arrays([self.total()])
        return whole[0] - values, errors + slack[0]

    def panels(self, scale: Scale, low: float, high: float) -> list[Panel]:
        """Panels from one level to another, which end at each of the law's breaks."""
        rough = {self.low, self.high, *self.law.breaks}
        edges = [low, *sorted(level for level in rough if low < level < high), high]
        return [
            Panel(scale, *map(float, scale.inverse(np.array([a, b]))), (a in rough, b in rough))
            for a, b in pairwise(edges)
        ]


def _arrays(table: Table) -> tuple[Array, Array]:
    return np.array([[float(m.value) for m in row] for row in table]), np.array(
        [[m.error for m in row] for row in table]
    )


def _finite(value: sp.Expr) -> bool:
    return not value.has(sp.oo, -sp.oo, sp.zoo, sp.nan)


def _steps(h: Pieces) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """Each edge, with the factors of 1(Z < edge) and 1(Z ≤ edge) whose removal makes h continuous there."""
    steps = []
    for edge, left, at, right in h.sides():
        before, after = at_level(left, edge), at_level(right, edge)
        if all(map(_finite, (before, at, after))):
            steps.append((edge, before - at, at - after))
        elif edge != h.edges[0]:
            raise NotApplicable("the value is infinite at a level that the path may reach")
    return steps


def _jumps(table: _Distribution, functions: list[tuple[int, Pieces]]) -> list[Computed]:
    steps, found = [_steps(h) for _, h in functions], []
    for side, strict in ((1, True), (2, False)):
        levels = [step[0] for each in steps for step in each if step[side] != 0]
        rows = dict(zip(levels, table.rows(levels, strict), strict=True))
        found.append(
            [
                combined((step[side], rows[step[0]][column]) for step in each if step[side] != 0)
                for (column, _), each in zip(functions, steps, strict=True)
            ]
        )
    return added(*found)


def _spikes(table: _Distribution, functions: list[tuple[int, Pieces]]) -> list[Computed]:
    wanted = list(dict.fromkeys((column, level) for column, h in functions for level, _ in h.spikes))
    found: dict[tuple[int, sp.Expr], Computed] = {}
    if wanted and table.law.density:
        levels = list(dict.fromkeys(level for _, level in wanted))
        rows = table.law.density(table.weights, levels)
        found = {(column, level): rows[levels.index(level)][column] for column, level in wanted}
    elif wanted:
        slopes = [Slope(column, number(level)) for column, level in wanted]
        with sweep():
            panels = _around(table, [slope.level for slope in slopes])
            found = dict(zip(wanted, measured(table.curve, panels, slopes), strict=True))
    return [combined((factor, found[column, level]) for level, factor in h.spikes) for column, h in functions]


def _around(table: _Distribution, levels: list[float]) -> list[Panel]:
    """Panels that hold these levels, with a margin."""
    law, low, high = table.law, table.low, table.high
    ends = {low} if law.rooted == "low" else {low, high} if law.rooted == "both" else set()
    if not (ends | set(law.breaks) - {low}).isdisjoint(levels):
        raise NotApplicable("the density is asked for at a point where it may jump")
    if law.rooted == "both":
        scale = arched(low, high)
    elif np.isfinite(low):
        scale = widening(low, min((level - low for level in levels if level > low), default=law.unit) / 2)
    else:
        scale = widening(law.centre, law.unit)
    first, last, bottom, top = scale.inverse(np.array([min(levels), max(levels), low, high]))
    # An end of the range is slow to solve near, and may be singular.
    first, last = max(first - _MARGIN, (first + bottom) / 2), min(last + _MARGIN, (last + top) / 2)
    a, b = scale.level(np.array([first, last]))
    return table.panels(scale, min(float(a), *levels), max(float(b), *levels))


def _smoothed(h: Pieces) -> sp.Expr:
    """The continuous part of h."""
    steps, terms = _steps(h), []
    for index, ((a, b), branch) in enumerate(zip(pairwise(h.edges), h.branches, strict=True)):
        inside = sp.And(index == 0 or a < LEVEL, b == h.edges[-1] or b >= LEVEL)
        shift = sp.Add(*(x + y for edge, x, y in steps if edge >= b))
        terms.append(indicator(inside) * (branch - shift))
    return sp.Add(*terms)


def _function(expr: sp.Expr) -> Function:
    return lambda levels: States({LEVEL: levels})(expr)


def _continuous(table: _Distribution, functions: list[tuple[int, Pieces]]) -> list[Computed]:
    spans = [
        span
        for _, h in functions
        for span, b in zip(pairwise(h.edges), h.branches, strict=True)
        if b.has(LEVEL)
    ]
    if not spans:
        return [_times_total(table, column, h.branches[-1]) for column, h in functions]
    if table.law.ramps and all(b.is_polynomial(LEVEL) for _, h in functions for b in h.branches):
        return [_by_ramps(table, column, h) for column, h in functions]
    parts = [(column, _smoothed(h)) for column, h in functions]
    with sweep():
        low, high, scale, lost = _range(table, parts, min(a for a, _ in spans), max(b for _, b in spans))
        tops = [_times_total(table, column, sp.Rational(float(_function(h)(high)))) for column, h in parts]
        readings = [
            Integral(column, _function(-smooth), tuple(map(float, h.edges)))
            for (column, smooth), (_, h) in zip(parts, functions, strict=True)
        ]
        panels = table.panels(scale, low, high) if low < high else []
        found = (
            measured(table.curve, panels, readings, [float(top.value) for top in tops]) if panels else None
        )
    means = added(tops, found) if found else tops
    return [mean.widened(float(extra)) for mean, extra in zip(means, lost, strict=True)]


def _by_ramps(table: _Distribution, column: int, h: Pieces) -> Computed:
    """A continuous piecewise polynomial is its last branch, plus powers of (edge - Z)₊."""
    assert table.law.ramps
    terms = [(sp.S.One, table.law.total([table.weights[column] * h.branches[-1]])[0])]
    for edge, left, _, right in h.sides():
        for (order,), factor in sp.Poly(at_level(left - right, edge - LEVEL), LEVEL).terms():
            if order:
                terms.append(
                    (factor * sp.factorial(order), table.law.ramps(table.weights, [edge], order)[0][column])
                )
    return combined(terms)


def _times_total(table: _Distribution, column: int, factor: sp.Expr) -> Computed:
    return combined([(factor, table.total()[column])]) if factor != 0 else ZERO


def _range(
    table: _Distribution, parts: list[tuple[int, sp.Expr]], first: sp.Expr, last: sp.Expr
) -> tuple[float, float, Scale, Array]:
    """The levels between which to integrate, a scale for that, and bounds on what is lost outside them."""
    law, low, high, lost = table.law, float(first), float(last), np.zeros(len(parts))

    def tail(mass: Callable[[float], tuple[Array, Array]], level: sp.Expr, start: float) -> float:
        """Cuts off the tail in which the level is this function of the distance, for which LEVEL stands."""
        nonlocal lost
        place, functions = _function(level), [(column, _function(at_level(h, level))) for column, h in parts]
        distance, more = cut_off(lambda d: mass(float(place(d))), start, functions)
        lost = lost + more
        return float(place(distance))

    bounded = np.isfinite(table.low)
    origin = law.low if bounded else sp.Rational(float(np.clip(law.centre, low, high)))
    if high == np.inf:
        high = tail(table.above, origin + LEVEL, law.unit)
    if not bounded:
        low = tail(table.below, origin - LEVEL, law.unit) if low == -np.inf else low
        scale = widening(float(origin), 2 * law.unit)
        return low, high, evened(scale, low, high) if (first, last) == (-sp.oo, sp.oo) else scale, lost
    singular = first == origin and not all(_finite(at_level(h, origin)) for _, h in parts)
    if law.rooted == "both" and not singular:
        return low, high, arched(table.low, table.high), lost
    unit, power = high - table.low, 1 if law.rooted == "neither" else 2
    if first == origin and unit > 0:
        unit, mass = _median(table, unit)
        if singular or table.below(table.low + unit / 8**power)[0][0] < _VANISHING * mass:
            low = tail(table.below, origin + 1 / LEVEL, 8**power / unit)
            scale = widening(table.low, low - table.low)
            return low, high, evened(scale, low, high) if last == sp.oo and low < high else scale, lost
    return low, high, widening(table.low, unit, power), lost


def _median(table: _Distribution, width: float) -> tuple[float, float]:
    """A distance from the low end that is somewhat above the median's, and the mass within the width."""
    mass = float(table.below(table.low + width * (1 - 2.0**-20 * (table.low + width == table.high)))[0][0])
    distance = table.law.unit * 2.0 ** np.floor(np.log2(min(width / 2, table.law.unit) / table.law.unit))
    for _ in range(_MEDIAN_STEPS):
        if table.below(table.low + distance)[0][0] < mass / 2:
            break
        distance /= 4
    while 2 * distance < width and table.below(table.low + distance)[0][0] < mass / 2:
        distance *= 2
    return float(distance), mass
