"""The distribution function of a quantity, and the levels at which it is worth computing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Literal

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import States
from derive.solvers.declared.functionals.interpolation import Panel, Scale, arched, evened, widening
from derive.solvers.declared.functionals.pieces import LEVEL, at_level
from derive.solvers.declared.functionals.subtasks import ZERO, added
from derive.solvers.declared.functionals.tails import Function, cut_off
from derive.solvers.route import Computed

Weights = Sequence[sp.Expr]
Table = list[list[Computed]]  # a row for each level, with an entry for each weight

_MARGIN = 0.3  # in u, around the levels at which a slope is wanted; less amplifies the errors of F
_VANISHING = 1e-3  # a law with less mass in the first eighth of the way to its median has a tail at that end
_MEDIAN_STEPS = 6
_SAME = 4e-15  # two levels that differ by less, relatively, are one


@dataclass(frozen=True)
class Law:
    """What is known of a quantity Z between `low` and `high`, jointly with any weights.

    `below(weights, levels, strict)` is F, their means on the paths with Z ≤ level, or Z < level if
    `strict`, and `total(weights)` is F(∞). The
    `density` may be given in the same way, and so may the `ramps`, which are the n-th integrals of F.
    `fitted` gives the mean of one weight times a continuous function, if there is a better way than by F.

    F may have a jump or a kink at each of the `breaks`, and may go as
    a square root at the ends that are `rooted`. `centre` and `unit` say where to start looking for the mass.
    """

    below: Callable[[Weights, Sequence[sp.Expr], bool], Table]
    total: Callable[[Weights], list[Computed]]
    low: sp.Expr = -sp.oo
    high: sp.Expr = sp.oo
    density: Callable[[Weights, Sequence[sp.Expr]], Table] | None = None
    ramps: Callable[[Weights, Sequence[sp.Expr], int], Table] | None = None
    fitted: Callable[[sp.Expr, Function], Computed] | None = None
    breaks: tuple[float, ...] = ()
    rooted: Literal["neither", "low", "both"] = "neither"
    centre: float = 0.0
    unit: float = 1.0


class Distribution:
    """F for a fixed list of weights, the first of which is 1. No value is computed twice."""

    def __init__(self, law: Law, weights: Weights) -> None:
        self.law, self.weights = law, weights
        self.low, self.high = float(law.low), float(law.high)
        self.total = cache(lambda: law.total(weights))
        self._known: dict[tuple[sp.Expr, bool], list[Computed]] = {}
        self._levels: dict[float, sp.Expr] = {}

    def rows(self, levels: Sequence[sp.Expr], strict: bool) -> Table:
        """F at each level."""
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
        """The same as values and errors."""
        for level in levels:  # one that has been through a change of variable and back is the same
            same = (known for known in self._levels if abs(level - known) <= _SAME * abs(level))
            self._levels[level] = self._levels.get(next(same, level), sp.Rational(level))
        return _arrays(self.rows([self._levels[level] for level in levels], False))

    def below(self, level: float) -> tuple[Array, Array]:
        """F at one level, and its errors."""
        values, errors = self.curve([level])
        return values[0], errors[0]

    def above(self, level: float) -> tuple[Array, Array]:
        """F(∞) - F at one level, and its errors."""
        (values, errors), (whole, slack) = self.below(level), _arrays([self.total()])
        return whole[0] - values, errors + slack[0]

    def panels(self, scale: Scale, low: float, high: float) -> list[Panel]:
        """Panels from one level to another, which end at each of the law's breaks."""
        rough = {self.low, self.high, *self.law.breaks}
        edges = [low, *sorted(level for level in rough if low < level < high), high]
        ends = zip(pairwise(edges), pairwise(scale.inverse(np.array(edges)).tolist()), strict=True)
        return [Panel(scale, u, v, (a in rough, b in rough)) for (a, b), (u, v) in ends]


def _arrays(table: Table) -> tuple[Array, Array]:
    return np.array([[float(m.value) for m in row] for row in table]), np.array(
        [[m.error for m in row] for row in table]
    )


def as_function(expr: sp.Expr) -> Function:
    """The expression as a function of an array of levels."""
    return lambda levels: States({LEVEL: levels})(expr)


def is_finite(value: sp.Expr) -> bool:
    """Whether the number is neither infinite nor undefined."""
    return not value.has(sp.oo, -sp.oo, sp.zoo, sp.nan)


def panels_around(table: Distribution, levels: list[float]) -> list[Panel]:
    """Panels that hold these levels, with a margin."""
    law, low, high = table.law, table.low, table.high
    ends = {low} if law.rooted == "low" else {low, high} if law.rooted == "both" else set()
    if not (ends | set(law.breaks) - {low}).isdisjoint(levels):
        raise NotApplicable("the density is asked for at a point where it may jump")
    if law.rooted == "both":
        scale = arched(low, high)
    elif np.isfinite(low):
        scale = widening(
            low, (np.mean(levels) - low if law.rooted == "neither" else (min(levels) - low) / 2) or law.unit
        )
    else:
        scale = widening(law.centre, law.unit)
    first, last, bottom, top = scale.inverse(np.array([min(levels), max(levels), low, high]))
    # An end of the range is slow to solve near, and may be singular.
    first, last = max(first - _MARGIN, (first + bottom) / 2), min(last + _MARGIN, (last + top) / 2)
    a, b = scale.level(np.array([first, last]))
    return table.panels(scale, min(float(a), *levels), max(float(b), *levels))


def range_for(
    table: Distribution, parts: list[tuple[int, sp.Expr]], first: sp.Expr, last: sp.Expr
) -> tuple[float, float, Scale, list[Computed]]:
    """The levels between which to integrate, a scale for that, and what lies outside them."""
    law, low, high, lost = table.law, float(first), float(last), [ZERO] * len(parts)

    def tail(mass: Callable[[float], tuple[Array, Array]], level: sp.Expr, start: float) -> float:
        """Cuts off the tail in which the level is this function of the distance, for which LEVEL stands."""
        nonlocal lost
        place, functions = (
            as_function(level),
            [(column, as_function(at_level(h, level))) for column, h in parts],
        )
        distance, rests, errors = cut_off(lambda d: mass(float(place(d))), start, functions)
        lost = added(lost, list(map(Computed, rests.tolist(), errors.tolist())))
        return float(place(distance))

    bounded = np.isfinite(table.low)
    origin = law.low if bounded else sp.Rational(float(np.clip(law.centre, low, high)))
    if high == np.inf:
        high = tail(table.above, origin + LEVEL, law.unit)
    if not bounded:
        low = tail(table.below, origin - LEVEL, law.unit) if low == -np.inf else low
        scale = widening(float(origin), 2 * law.unit)
        return low, high, evened(scale, low, high) if (first, last) == (-sp.oo, sp.oo) else scale, lost
    singular = first == origin and not all(is_finite(at_level(h, origin)) for _, h in parts)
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


def _median(table: Distribution, width: float) -> tuple[float, float]:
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
