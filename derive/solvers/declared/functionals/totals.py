"""The law of an additive functional, such as an occupation time, a local time, an area or a count.

Such a variable A only accumulates, so the mean of exp(-sA) closes: that is the Feynman–Kac formula. It is
inverted by `fourier_series`. A count that only rises needs no transform, if the values do not tell apart its
large values: it is held at the largest that matters, and so becomes one of a few discrete states.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from math import ceil, exp, factorial, log

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import TIME, Least
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import number, substituted
from derive.solvers.declared.functionals.breakpoints import bounds, few_values, is_continuous
from derive.solvers.declared.functionals.fourier_series import DAMPING, Circle, series
from derive.solvers.declared.functionals.pieces import LEVEL, closes, pieces_of
from derive.solvers.declared.functionals.stieltjes import Law, Table, Weights, means_under
from derive.solvers.declared.functionals.subtasks import Subtasks, combined
from derive.solvers.declared.reduction import functionals_in
from derive.solvers.declared.task import Jump, Solved, Task
from derive.solvers.route import Computed

_BATCH = 8  # values of s in one task; each adds two functions to the basis
_MOST_TRANSFORMS = 260
_NEAR_END = 1 / 14  # of a bounded range: a level this near an end gets a damped circle of its own
_PERIODS, _SPAN = 4, 4  # a damped circle is so many times its top level, and serves down to top/_SPAN
_DEVIATIONS = 7  # standard deviations from the mean, beyond which a law is first taken to have no mass
_WIDENINGS, _WRAPPED = 3, 3e-8  # doublings of the circle, until its width changes the means by less than this


def _accumulating(task: Task) -> list[sp.Symbol]:
    """The variables that only add up what the others give, and in which the values do not close."""
    found = []
    for x in task.start.keys() - {TIME} - task.read([task.until, *task.walls]):
        if all(closes(value, x) for value in task.values) or not task.start[x].is_number:
            continue
        gains = replace(task, values=(), jumps=tuple(_without(jump, x) for jump in task.jumps))
        if not any(expr.has(x) for expr in map(sp.sympify, gains.expressions())):
            found.append(x)
    return sorted(found, key=str)


def _without(jump: Jump, x: sp.Symbol) -> Jump:
    """The jump with the gain of x in place of its target."""
    return replace(
        jump, targets={y: sp.expand(new - x) if y == x else new for y, new in jump.targets.items()}
    )


def _gains(task: Task, x: sp.Symbol) -> list[sp.Expr]:
    return [_without(jump, x).targets[x] for jump in task.jumps if x in jump.targets]


def _drivers(task: Task, x: sp.Symbol) -> set[sp.Symbol]:
    return task.start.keys() - {x, TIME}


def with_capped_count(task: Task) -> Task | None:
    """The task in which a count beside a continuous variable stops rising once that no longer matters."""
    for x in _accumulating(task):
        if is_continuous(task, x) or not any(is_continuous(task, y) for y in _drivers(task, x)):
            continue
        if any(bounds(task, gain)[0] < 0 for gain in _gains(task, x)):
            continue
        pieces = [pieces_of(substituted(value, {x: LEVEL}), task.start[x], sp.oo) for value in task.values]
        if not any(each.branches[-1].has(LEVEL) or each.spikes for each in pieces):
            top = sp.floor(max(each.edges[-2] for each in pieces)) + 1
            jumps = (
                replace(j, targets={**j.targets, x: Least(j.targets[x], top)}) if x in j.targets else j
                for j in task.jumps
            )
            return replace(task, jumps=tuple(jumps))
    return None


def by_transform(task: Task, subtasks: Subtasks) -> Solved | None:
    """The means, if the values read a continuous total that would be one variable too many."""
    if functionals_in(task) or (task.horizon == sp.oo and task.until == sp.false):
        return None
    for x in _accumulating(task):
        drivers = _drivers(task, x)
        beside_chain = x not in task.noise and x in task.drift
        if (
            is_continuous(task, x)
            and drivers
            and (beside_chain or any(is_continuous(task, y) for y in drivers))
        ):
            values = [substituted(value, {x: task.start[x] + LEVEL}) for value in task.values]
            means = means_under(_Total(task, x, subtasks).law(), values)
            return subtasks.solved(means, "and inversion of the Feynman–Kac transform")
    return None


class _Total:
    """The law of what x has gained."""

    def __init__(self, task: Task, x: sp.Symbol, subtasks: Subtasks) -> None:
        self.task, self.subtasks, self.gain = task, subtasks, x - task.start[x]
        rate, gains = task.drift.get(x, sp.S.Zero), _gains(task, x)
        self.low, self.high = _range(task, x)
        # Paths that keep one rate throughout, or nearly so, make the law singular.
        kept = [] if gains else few_values(task, rate)
        places = [sp.S.Zero] * (not kept or task.until != sp.false) + [
            r * task.horizon for r in kept if r != 0
        ]
        places += [sp.S.Zero] * (0 in kept)
        self.rough = tuple({float(p) for p in (*places, self.low, self.high) if p.is_finite})
        self._known: dict[tuple[tuple[sp.Expr, ...], complex], tuple[Array, Array]] = {}
        self.spread = cache(self._spread)

    def law(self) -> Law:
        """The law, with the means of all powers of y - gain on the paths where that is positive."""
        two_sided = not (self.low.is_finite or self.high.is_finite)
        centre, unit = self.spread() if two_sided else (0.0, 1.0)
        return Law(
            lambda weights, levels, _: self.ramps(weights, levels, 0),
            self.means,
            self.low,
            self.high,
            density=lambda weights, levels: self.ramps(weights, levels, -1),
            ramps=self.ramps,
            breaks=self.rough,
            centre=centre,
            unit=unit,
        )

    def means(self, values: Weights) -> list[Computed]:
        """The means of values in which LEVEL is the gain."""
        return self.subtasks.means(self.task, [substituted(value, {LEVEL: self.gain}) for value in values])

    def _spread(self) -> tuple[float, float]:
        first, second = (float(mean.value) for mean in self.means([LEVEL, LEVEL**2]))
        if not second - first**2 > 1e-8 * second:
            raise NotApplicable("the total hardly varies, and has no density")
        return first, (second - first**2) ** 0.5

    def _transform(self, weights: Weights, a: sp.Expr, rates: Sequence[complex]) -> tuple[Array, Array]:
        """The means of weight·exp(-s·a) for each s, where a is a function of the gain."""
        key = (a, *weights)
        fresh = [s for s in rates if (key, s) not in self._known]
        if len(self._known) + len(fresh) > _MOST_TRANSFORMS:
            raise NotApplicable("the value needs the law of the total on too many scales")
        for batch in (fresh[i : i + _BATCH] for i in range(0, len(fresh), _BATCH)):
            waves = [
                weight * sp.exp(-sp.Rational(s.real) * a) * wave(sp.Rational(s.imag) * a)
                for s in batch
                for wave in (sp.cos, sp.sin)
                for weight in weights
            ]
            found = np.array([(float(m.value), m.error) for m in self.means(waves)]).reshape(
                len(batch), 2, -1, 2
            )
            for s, (cos, sin) in zip(batch, found, strict=True):
                self._known[key, s] = cos[:, 0] - 1j * sin[:, 0], np.hypot(cos[:, 1], sin[:, 1])
        values, errors = zip(*(self._known[key, s] for s in rates), strict=True)
        return np.array(values), np.array(errors)

    def ramps(self, weights: Weights, levels: Sequence[sp.Expr], order: int) -> Table:
        """The means of weight·(level - gain)₊ⁿ/n! for n = `order`, where n = -1 gives the density."""
        if order < 1 and not set(self.rough).isdisjoint(map(number, levels)):
            raise NotApplicable("the law of the total is asked for at a point where it may have an atom")
        groups: dict[tuple[int, float], list[sp.Expr]] = defaultdict(list)
        for level in levels:
            groups[self._nearest_end(level, levels)].append(level)
        rows: dict[sp.Expr, list[Computed]] = {}
        for (side, top), group in groups.items():
            table = (
                self._damped(weights, group, order, side, top) if side else self._whole(weights, group, order)
            )
            rows |= zip(group, table, strict=True)
        return [rows[level] for level in levels]

    def _nearest_end(self, level: sp.Expr, levels: Sequence[sp.Expr]) -> tuple[int, float]:
        """1 for the low end, -1 for the high one or 0 for neither, and the top of the circle that serves."""
        side = 1 if float(level - self.low) <= float(self.high - level) else -1
        end, width = self.low if side == 1 else self.high, float(self.high - self.low)
        if not end.is_finite or (distance := abs(float(level - end))) > _NEAR_END * width:
            return 0, 0.0
        return side, float(_SPAN ** ceil(log(distance, _SPAN) - 1e-9))

    def _damped(self, weights: Weights, levels: list[sp.Expr], order: int, side: int, top: float) -> Table:
        """By the series for the distance from one end. From the high end, the ramps point the other way."""
        end, period = self.low if side == 1 else self.high, _PERIODS * top
        places = (side * (place - float(end)) for place in self.rough)
        circle = Circle(period, DAMPING / period, tuple(place for place in places if place < period / 2))
        transform = partial(self._transform, weights, side * (LEVEL - end))
        distances = [number(side * (level - end)) for level in levels]
        table = series(transform, circle, distances, order, np.zeros(1))
        sizes = abs(np.array([float(mean.value) for mean in self.means(weights)]))
        sizes = np.maximum(sizes, abs(transform(circle.rates(1).tolist())[0]).max(axis=0))
        wrapped = 4 * exp(-DAMPING) * sizes * (2 * period) ** max(order, 0) / top ** (order < 0)
        table = [
            [mean.widened(float(extra)) for mean, extra in zip(row, wrapped, strict=True)] for row in table
        ]
        if side == 1 or order < 0:
            return table
        whole = [
            self.means([g * (level - LEVEL) ** order / factorial(order) for g in weights]) for level in levels
        ]
        return [
            [combined([(1, a), (-((-1) ** order), b)]) for a, b in zip(row, other, strict=True)]
            for row, other in zip(whole, table, strict=True)
        ]

    def _whole(self, weights: Weights, levels: list[sp.Expr], order: int) -> Table:
        """By the series with no damping."""
        if (self.high - self.low).is_finite:
            return self._wrapped(weights, levels, order, float(self.high - self.low))
        centre, deviation = self.spread()
        reach = max(abs(number(level) - centre) for level in levels) / deviation + _DEVIATIONS
        period = _DEVIATIONS * 1.5 * deviation * 2 ** ceil(log(reach / _DEVIATIONS / 1.5, 2))
        for _ in range(_WIDENINGS):
            wide, narrow = (self._wrapped(weights, levels, order, p) for p in (2 * period, period))
            gaps = [
                [abs(a.value - b.value) for a, b in zip(*rows, strict=True)]
                for rows in zip(wide, narrow, strict=True)
            ]
            slack = np.array([[mean.error for mean in row] for row in narrow])
            if (np.array(gaps) <= _WRAPPED * max(abs(row[0].value) for row in wide) + 2 * slack).all():
                break
            period *= 2
        return [
            [mean.widened(float(gap)) for mean, gap in zip(*rows, strict=True)]
            for rows in zip(wide, gaps, strict=True)
        ]

    def _wrapped(self, weights: Weights, levels: list[sp.Expr], order: int, period: float) -> Table:
        """The series is a periodic Bernoulli polynomial, which differs from the ramp by a polynomial."""
        width, n = sp.Rational(period), order + 1
        polynomial = width**order * sp.bernoulli(n, LEVEL / width) / factorial(n)
        polynomial += LEVEL**order / factorial(order) if order >= 0 else 0
        found = self.means(
            [g * sp.expand(polynomial.subs(LEVEL, y - LEVEL)) for y in levels for g in weights]
        )
        rest = [found[i : i + len(weights)] for i in range(0, len(found), len(weights))]
        offsets = np.array([[float(mean.value) for mean in row] for row in rest])
        circle = Circle(period, 0.0, self.rough)
        table = series(
            partial(self._transform, weights, LEVEL), circle, list(map(number, levels)), order, offsets
        )
        return [
            [a.widened(b.error) for a, b in zip(*rows, strict=True)] for rows in zip(table, rest, strict=True)
        ]


def _range(task: Task, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """Bounds on what x gains."""
    if x in task.noise:
        return -sp.oo, sp.oo
    rates = bounds(task, task.drift.get(x, sp.S.Zero))
    low, high = (rate * task.horizon if rate != 0 else sp.S.Zero for rate in rates)
    if task.until != sp.false:
        low, high = min(low, sp.S.Zero), max(high, sp.S.Zero)
    for least, most in (bounds(task, gain) for gain in _gains(task, x)):
        low, high = -sp.oo if least < 0 else low, sp.oo if most > 0 else high
    return low, high
