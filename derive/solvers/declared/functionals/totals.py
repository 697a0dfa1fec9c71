"""The law of an additive functional, from its transform.

Such a variable A only accumulates, so the mean of exp(-sA) closes: that is the Feynman–Kac formula. Each
complex s is one task, and `fourier_series` inverts the transform. This module chooses the circle for that.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from math import ceil, exp, factorial, inf, log2

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import number, substituted
from derive.solvers.declared.functionals.accumulators import accumulator, gains_of, off_extreme_rate, range_of
from derive.solvers.declared.functionals.breakpoints import few_values, is_continuous
from derive.solvers.declared.functionals.distribution import Law, Table, Weights
from derive.solvers.declared.functionals.exponential_sums import fitted_mean
from derive.solvers.declared.functionals.extremes import surviving
from derive.solvers.declared.functionals.fourier_series import DAMPING, Circle, series
from derive.solvers.declared.functionals.pieces import LEVEL
from derive.solvers.declared.functionals.stieltjes import means_under
from derive.solvers.declared.functionals.subtasks import Subtasks, combined
from derive.solvers.declared.functionals.tails import Function
from derive.solvers.declared.reduction import functionals_in
from derive.solvers.declared.task import Solved, Task
from derive.solvers.route import Computed

_MOST_TERMS = {
    True: 28,
    False: 128,
}  # beside a continuous variable, where each takes half a second, or a chain
_MOST_CIRCLES = 3  # times that, in all
_WITHOUT_STEPS = 3  # and so many times more with no horizon, where a transform needs no steps in time
_NEAR_END = 1 / 14  # of a bounded range: if all levels are this near one end, they get a damped circle
_PERIODS = 4  # a damped circle is so many times its top level; errors grow by exp(DAMPING/_PERIODS)
_SPAN = 4  # the ratio of the levels that one damped circle serves well
_REACH, _DEVIATIONS = 7, 10  # standard deviations that hold the mass, and that go round a circle at first
_WRAPPED = 3e-8  # its width is doubled until that changes the means by less than this
_SMALL = 1e-3  # 1 is added to a transform that has fallen below this, so that the solver seeks fewer digits
_ANY_CHANCE = Computed(0.5, 0.5)


def by_transform(task: Task, subtasks: Subtasks) -> Solved | None:
    """The means, if the values read a continuous total that would be one variable too many."""
    if functionals_in(task) or (task.horizon == sp.oo and task.until == sp.false):
        return None
    if not (found := accumulator(task)):
        return None
    x, costly = found
    if not is_continuous(task, x) or not (costly or (x in task.drift and x not in task.noise)):
        return None
    values = [substituted(value, {x: task.start[x] + LEVEL}) for value in task.values]
    try:
        means = means_under(_Total(task, x, subtasks, _MOST_TERMS[costly]).law(), values)
    except Undecided:
        if x in task.noise:  # a grid for two variables may do
            return None
        raise
    useless = all(mean.error >= 0.99 * max(abs(float(mean.value)), _ANY_CHANCE.error) for mean in means)
    if useless or not np.isfinite([mean.error for mean in means]).all():
        raise NotApplicable("the law of the total is too rough there for its transform to be inverted")
    return subtasks.solved(means, "and inversion of the Feynman–Kac transform")


class _Total:
    """The law of what x has gained, for which `LEVEL` stands. Each series has at most so many `terms`."""

    def __init__(self, task: Task, x: sp.Symbol, subtasks: Subtasks, terms: int) -> None:
        self.task, self.x, self.subtasks, self.terms = task, x, subtasks, terms
        self.low, self.high = range_of(task, x)
        # Paths that keep one rate throughout, or nearly so, make the law singular.
        rates = [] if gains_of(task, x) else few_values(task, task.drift.get(x, sp.S.Zero))
        places = [rate * task.horizon if rate else sp.S.Zero for rate in rates]
        places += [sp.S.Zero] * (not rates or task.until != sp.false)
        self.rough = tuple(sorted({float(p) for p in (*places, self.low, self.high) if p.is_finite}))
        self._known: dict[tuple[object, ...], tuple[Array, Array]] = {}

    def law(self) -> Law:
        """The law, with the means of all powers of y - gain on the paths where that is positive."""
        centre, unit = (0.0, 1.0) if self.low.is_finite or self.high.is_finite else self._spread
        return Law(
            self._below,
            self._means,
            self.low,
            self.high,
            density=lambda weights, levels: self._ramps(weights, levels, -1),
            ramps=self._ramps,
            fitted=self._fitted if (self.high - self.low).is_finite and not self._is_narrow else None,
            breaks=self.rough,
            centre=centre,
            unit=unit,
        )

    def _means(self, values: Weights, pace: sp.Expr = sp.S.Zero) -> list[Computed]:
        """The means, with x losing this `pace` all the time."""
        task, x = self.task, self.x
        task = replace(task, drift={**task.drift, x: task.drift[x] - pace}) if pace else task
        return self.subtasks.means(task, [substituted(v, {LEVEL: x - task.start[x]}) for v in values])

    @cached_property
    def _spread(self) -> tuple[float, float]:
        first, second = (float(mean.value) for mean in self._means([LEVEL, LEVEL**2]))
        if not second - first**2 > 1e-8 * second:
            raise NotApplicable("the total hardly varies, and has no density")
        return first, (second - first**2) ** 0.5

    @cached_property
    def _is_narrow(self) -> bool:
        """Whether the mass keeps so far from the ends that they do not matter, as after a long time."""
        if self.task.horizon == sp.oo:
            return False
        try:
            centre, deviation = self._spread
        except Undecided:
            return False
        return min(centre - float(self.low), float(self.high) - centre) > _REACH * deviation

    def _transform(
        self, weights: Weights, end: sp.Expr, side: int, rates: Sequence[complex]
    ) -> tuple[Array, Array]:
        """The means of weight·exp(-s·side·(gain - end)) for each s."""
        rows: list[tuple[Array, Array]] = []
        for s in rates:
            if (key := (s, end, side, *weights)) not in self._known:
                cheap = _WITHOUT_STEPS if self.task.horizon == sp.oo else 1
                if len(self._known) > cheap * _MOST_CIRCLES * self.terms:
                    raise NotApplicable("the value needs the law of the total on too many scales")
                small = bool(rows) and abs(rows[-1][0]).max() < _SMALL
                self._known[key] = self._at(weights, end, side * s, int(small))
            rows.append(self._known[key])
        return np.array([row[0] for row in rows]), np.array([row[1] for row in rows])

    def _at(self, weights: Weights, end: sp.Expr, s: complex, offset: int) -> tuple[Array, Array]:
        """A solver gives the real part of a mean, so the imaginary part is that of another value."""
        # The gain is counted from a place that moves steadily: the end, so that nothing overflows, or the
        # middle, so that the coupling turns more slowly.
        origin = sp.S.Zero
        if self.task.until == sp.false and self.x in self.task.drift:
            origin = sp.Rational(self._spread[0]) if self._is_narrow else (self.low + self.high) / 2
            origin = end if s.real or not origin.is_finite else origin
        pace, shift = origin / self.task.horizon, origin - end
        rate = sp.Rational(s.real) + sp.I * sp.Rational(s.imag)
        wave = sp.exp(-rate * LEVEL) * sp.exp(-sp.Rational(s.real) * shift)
        parts = [offset + part * wave * weight for part in (1, -sp.I) for weight in weights]
        if not s.imag:
            parts[len(weights) :] = [sp.Integer(offset)] * len(weights)
        found = np.array([(float(m.value) - offset, m.error) for m in self._means(parts, pace)])
        real, imaginary = found.reshape(2, -1, 2)
        turn = np.exp(-1j * s.imag * float(shift))
        return (real[:, 0] + 1j * imaginary[:, 0]) * turn, np.hypot(real[:, 1], imaginary[:, 1])

    def _below(self, weights: Weights, levels: Sequence[sp.Expr], _: bool) -> Table:
        """Of the low end, the paths at it are asked for, and of the high end, those below it."""
        rows = {}
        for end in {self.low, self.high}.intersection(levels):
            if (leaving := off_extreme_rate(self.task, self.x, end)) is not None:
                kept = surviving(self.task, self.subtasks, leaving, weights)
                rest = zip(self._means(weights), kept, strict=True)
                rows[end] = kept if end == self.low else [combined([(1, a), (-1, b)]) for a, b in rest]
        others = [level for level in levels if level not in rows]
        rows |= zip(others, self._ramps(weights, others, 0), strict=True)
        return [rows[level] for level in levels]

    def _fitted(self, weight: sp.Expr, function: Function) -> Computed:
        width, (mass,) = float(self.high - self.low), self._means([abs(weight)])

        def transform(end: int, s: complex) -> tuple[complex, float]:
            values, errors = self._at([weight], (self.low, self.high)[end], (1 - 2 * end) * s / width, 0)
            return values[0], errors[0]

        return fitted_mean(lambda u: function(float(self.low) + width * u), transform, float(mass.value))

    def _ramps(self, weights: Weights, levels: Sequence[sp.Expr], order: int) -> Table:
        """The means of weight·(level - gain)₊ⁿ/n! for n = `order`, where n = -1 gives the density."""
        # At a rough place the law may have an atom, which no series tells apart from what is near it.
        rows = {level: [Computed(0.0, inf)] * len(weights) for level in levels}
        left = [level for level in levels if number(level) not in self.rough or order > 0]
        width = float(self.high - self.low)
        for side, end in () if self._is_narrow else ((1, self.low), (-1, self.high)):
            while (
                left
                and end.is_finite
                and (top := max(abs(number(y - end)) for y in left)) < _NEAR_END * width
            ):
                # A second circle is worth its cost only if the first would serve few of the levels, or
                # if it needs no steps in time.
                group = [y for y in left if abs(number(y - end)) * _SPAN >= top]
                if self.task.horizon != sp.oo and 2 * len(group) > len(left) > 3:
                    group = left
                rows |= zip(
                    group,
                    self._damped(weights, group, order, side, 2 ** (ceil(2 * log2(top)) / 2)),
                    strict=True,
                )
                left = [y for y in left if y not in group]
        if left:
            rows |= zip(left, self._undamped(weights, left, order), strict=True)
        if order == 0 and list(weights) == [1]:  # one hopeless level need not spoil the others
            return [
                rows[level] if rows[level][0].error < _ANY_CHANCE.error else [_ANY_CHANCE] for level in levels
            ]
        return [rows[level] for level in levels]

    def _damped(self, weights: Weights, levels: list[sp.Expr], order: int, side: int, top: float) -> Table:
        """By the series for the distance from one end. From the high end, the ramps point the other way."""
        end, period = self.low if side == 1 else self.high, _PERIODS * top
        places = (side * (place - float(end)) for place in self.rough)
        circle = Circle(period, DAMPING / period, tuple(place for place in places if place < period * 0.9))
        transform = partial(self._transform, weights, end, side)
        distances = [number(side * (level - end)) for level in levels]
        table = series(transform, circle, distances, order, np.zeros(1), self.terms)
        sizes = abs(np.array([float(mean.value) for mean in self._means(weights)]))
        sizes = np.maximum(sizes, abs(transform(circle.rates(1).tolist())[0]).max(axis=0))
        wrapped = 4 * exp(-DAMPING) * sizes * (2 * period) ** max(order, 0) / top ** (order < 0)
        table = _widened(table, np.tile(wrapped, (len(levels), 1)))
        if side == 1 or order < 0:
            return table
        whole = (self._means([g * (y - LEVEL) ** order / factorial(order) for g in weights]) for y in levels)
        return [
            [combined([(1, a), (-((-1) ** order), b)]) for a, b in zip(*rows, strict=True)]
            for rows in zip(whole, table, strict=True)
        ]

    def _undamped(self, weights: Weights, levels: list[sp.Expr], order: int) -> Table:
        """By a circle that holds the whole law. If that has no ends, half of the circle gives the error."""
        if (self.high - self.low).is_finite and not self._is_narrow:
            return self._wrapped(weights, levels, order, float(self.high - self.low), self.terms)
        centre, deviation = self._spread
        reach = max(abs(number(level) - centre) for level in levels) / deviation + _REACH
        period = _DEVIATIONS * deviation * 2 ** max(ceil(2 * log2(reach / _DEVIATIONS)) / 2, 0)
        narrow = self._wrapped(weights, levels, order, period, self.terms)
        for terms in (2 * self.terms, _MOST_CIRCLES * self.terms - self.terms // 2):
            period *= 2
            wide = self._wrapped(weights, levels, order, period, terms)
            values, slack = np.moveaxis(np.array([[(m.value, m.error) for m in row] for row in narrow]), 2, 0)
            gaps = abs(values - [[mean.value for mean in row] for row in wide])
            if (gaps <= _WRAPPED * abs(values).max() + 2 * slack).all():
                break
            narrow = wide
        return _widened(wide, gaps)

    def _wrapped(
        self, weights: Weights, levels: list[sp.Expr], order: int, period: float, terms: int
    ) -> Table:
        """The series is a periodic Bernoulli polynomial, which differs from the ramp by a polynomial."""
        width, n = sp.Rational(period), order + 1
        polynomial = width**order * sp.bernoulli(n, LEVEL / width) / factorial(n)
        polynomial += LEVEL**order / factorial(order) if order >= 0 else 0
        found = self._means(
            [g * sp.expand(polynomial.subs(LEVEL, y - LEVEL)) for y in levels for g in weights]
        )
        offsets, errors = np.array([(float(m.value), m.error) for m in found]).T.reshape(2, len(levels), -1)
        rough = [p for p in self.rough if not self._is_narrow or abs(p - self._spread[0]) < period]
        transform, circle = partial(self._transform, weights, sp.S.Zero, 1), Circle(period, 0.0, tuple(rough))
        return _widened(series(transform, circle, list(map(number, levels)), order, offsets, terms), errors)


def _widened(table: Table, extra: Array) -> Table:
    return [list(map(Computed.widened, row, more)) for row, more in zip(table, extra.tolist(), strict=True)]
