"""A jump law given by its density, which need not be normalised: by values alone, or by a formula.

The characteristic function comes from Filon quadrature, whose cost does not grow with k. Its small-k series
comes from the moments and the tail, as `tails` explains. The density is only seen where it is sampled, so a
narrow peak away from every breakpoint can be missed.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, log
from typing import Any

import numpy as np
import sympy as sp

from derive.asymptotics.series import Series
from derive.asymptotics.series import X as FAR
from derive.errors import InputError, NotApplicable, Undecided
from derive.evaluation.arrays import Program, apply, translate
from derive.evaluation.breakpoints import breakpoints
from derive.evaluation.evaluate import evaluate, to_number
from derive.language.scope import Scope
from derive.laws.law import X
from derive.laws.shapes import NUMERIC, RECOGNISED, SYMBOLIC, Shape, TransformValues, least_exact
from derive.laws.tables import Table, scales, tabulate
from derive.laws.tails import deficit_series, formula_tail, measured_tail
from derive.numerics import work
from derive.numerics.array_type import Array
from derive.numerics.filon_quadrature import Panels, fit, octaves
from derive.numerics.finite_parts import finite_part
from derive.numerics.recognition import recognised
from derive.numerics.symbolic_work import if_possible

FURTHEST = 1e45  # in widths: where quadrature over x stops, and the power law of the tail takes over
_TINY_K = 1e-25  # in inverse widths: below it, the mass beyond FURTHEST matters to 1 - f̂ of a heavy tail
_TAIL_TERMS = 10  # the fewest terms of the tail's series, which has to complete the integrals of the moments
_LEAST_INDEX = 0.05  # a slower tail has mass beyond the range of doubles
_TABLE_TOLERANCE, _TABLE_FLOOR = 1e-6, 1e-10  # see `tabulate`; smaller values need more nodes
_SAME_VALUE, _SAME_MASS = 1e-10, 1e-4  # relative agreement of f(x) with f(-x), and of the two quadratures
_LAST_EXACT_MOMENT = 4  # closed forms are sought only for the moments that `scale` and `b` can need
_PRECISE_BITS = 128  # of a moment that has no closed form; enough to confirm a guessed one to 30 digits
# sympy's calls for proving symmetry and for a moment, and the work of a quadrature. Then doubles have to do.
_SYMMETRY_CALLS, _EXACT_CALLS, _PRECISE_WORK = 500_000, 800_000, 5e5


@dataclass(frozen=True)
class Density(Shape):
    """A density known by its values, `source.pdf(centre + x)`, where `source` is a scipy distribution."""

    source: Any = field(compare=False)
    centre: float = field(default=0.0, compare=False)
    given_as = "the values of a density"

    def _values(self, x: Array) -> Array:
        return self.source.pdf(self.centre + x)

    def _unnormalised(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self._values(x)
        # A nan from inf/inf far out, or a pole on a node, carries no mass and so counts as 0.
        return np.nan_to_num(np.broadcast_to(values, np.shape(x)), posinf=0.0, neginf=-1.0)

    @cached_property
    def marks(self) -> Array:
        """Breakpoints: the x at which the density may have an edge or a peak. Here, every 5% quantile."""
        quantile = getattr(self.source, "ppf", None) or self.source.icdf
        places = quantile(np.linspace(0, 1, 21)) - self.centre
        return places[np.isfinite(places)]

    @cached_property
    def table(self) -> Table:
        """The piecewise linear density. Raises InputError if the function is negative or not integrable."""
        nodes = np.concatenate([scales(1e-30), np.linspace(-100, 100, 4001), self.marks])
        if (negative := nodes[self._unnormalised(nodes) < 0]).size:
            raise InputError(f"the density {self.text} is negative at x = {min(negative, key=abs):g}")
        # A pole at 0 is integrable only if |x| f(x) falls as x -> 0.
        inner = np.array([-1e-200, 1e-200, -1e-100, 1e-100])
        near_pole = (self._unnormalised(inner) * np.abs(inner)).reshape(2, 2).max(axis=1)
        if self.tail_index < _LEAST_INDEX or near_pole[0] > near_pole[1] / 2 > 0:
            raise InputError(f"the density {self.text} has no finite integral, or too slow a tail")
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                return tabulate(self._unnormalised, nodes, _TABLE_TOLERANCE, _TABLE_FLOOR)
        except Undecided as error:
            raise InputError(f"{self.text}: {error}") from None

    @cached_property
    def symmetric(self) -> bool:
        """Whether f(x) = f(-x) to rounding, at 500 quantiles and far into the tail."""
        x = self.table.quantile(np.linspace(0, 1, 502)[1:-1])
        x = np.concatenate([x, self.width * np.geomspace(1, 1e12, 49) * 1.2345])  # avoids round numbers
        right, left = self._unnormalised(x), self._unnormalised(-x)
        # Far out, a formula such as the logistic density overflows on one side only.
        return bool(np.allclose(right, left, rtol=_SAME_VALUE, atol=1e-100 * np.median(right)))

    @cached_property
    def tail_index(self) -> float:
        """The tail exponent to four decimals, from a log-log slope that is steady over two octaves.

        It is infinite if there is no such slope, or if the density underflows.
        """
        for far in (1e40, 1e10, 1e4):
            near, middle, end = (self._unnormalised(np.array([-x, x])).max() for x in (far, 2 * far, 4 * far))
            if end > 1e-300 and abs(log(near / middle) - log(middle / end)) < 1e-2:
                return round(log(middle / end, 2) - 1, 4)
        return inf

    @cached_property
    def width(self) -> float:
        """The larger in size of the 20% and 80% quantiles."""
        return float(np.abs(self.table.quantile(np.array([0.2, 0.8]))).max())

    @cached_property
    def edges(self) -> Array:
        """The values of |x| from which the adaptive quadrature starts to split its panels."""
        spread = self.table.quantile(np.array([1e-6, 1e-3, 0.02, 0.1, 0.3, 0.45, 0.7, 0.9, 0.98]))
        places = np.abs(np.concatenate([[0], self.marks, spread]))
        return np.concatenate([places, octaves(self.width / 4, FURTHEST * self.width)])

    @cached_property
    def _sides(self) -> list[Panels]:
        """Polynomial panels for f(x) on x > 0 and, unless it is symmetric, for f(-x)."""
        halves = self._unnormalised, lambda x: self._unnormalised(-x)
        return [fit(half, self.edges, self.width) for half in halves[: 2 - self.symmetric]]

    @cached_property
    def _tail_mass(self) -> float:
        """The mass on one side beyond the last panel, from the power law of the tail."""
        end = self._sides[0].edges[-1:]
        return float((end * (self._unnormalised(end) + self._unnormalised(-end)))[0] / 2 / self.tail_index)

    @cached_property
    def _mass(self) -> float:
        """The integral from the panels, or the rougher one from the table if they fail or disagree."""
        with suppress(Undecided):
            mass = 2 * (np.mean([side.mass for side in self._sides]) + self._tail_mass)
            if abs(mass / self.table.mass - 1) < _SAME_MASS:
                return float(mass)
        return self.table.mass

    @cached_property
    def accuracy(self) -> float:
        """The share of the mass that the panels may miss. Raises Undecided if they contradict the table."""
        if self._mass == self.table.mass and abs(2 * self._sides[0].mass / self._mass - 1) > _SAME_MASS:
            raise Undecided(f"the density {self.text} could not be resolved well enough for its transform")
        return 2 * self._sides[0].error / self._mass

    def pdf(self, x: Array) -> Array:
        """The values as given, divided by their integral."""
        return self._unnormalised(x) / self._mass

    def transform_values(self, k: Array) -> TransformValues:
        """f̂, 1 - f̂ and k f̂' by Filon quadrature, corrected for the tail beyond the last panel."""
        half = self._sides[0].times(2 / self._mass)
        value, deficit = half.fourier_integrals(k)
        slope = -k * half.times(half.rule[0]).fourier_integrals(k)[0].imag
        # The mass beyond the panels adds fully to 1 - f̂ only if it lies further out than 1/k.
        rest = 2 * self._tail_mass / self._mass * np.minimum(k * half.edges[-1], 1) ** 2
        deficit += rest
        if self._tail_mass:  # what that mass adds to the slope, from an integration by parts
            slope -= self.tail_index * rest * np.cos(k * half.edges[-1])
        if self.tail_index <= 2 and (tiny := k * self.width < _TINY_K).any():
            # The panels end too soon for these k, but the small-k series is exact to rounding.
            series = self.deficit(6)
            deficit[tiny] = series.values(1 / k[tiny])
            slope[tiny] = series.scaling_derivative().values(1 / k[tiny])
        return value.real, deficit, slope

    def _tail(self, depth: int) -> tuple[Series, str]:
        """The large-x series of the unnormalised density, and how it was found."""
        return measured_tail(self._unnormalised, self.width, self.tail_index, depth), NUMERIC

    @cached_property
    def _cache(self) -> dict[Any, Any]:
        return {}

    def _cached_tail(self, depth: int = 0) -> tuple[Series, str]:
        if (key := ("tail", max(depth, _TAIL_TERMS))) not in self._cache:
            try:
                self._cache[key] = self._tail(key[1])
            except NotApplicable as error:
                raise NotApplicable(f"{self.text} has no Lévy index: {error}") from None
        return self._cache[key]

    def _closed_moment(self, order: int, value: float, error: float) -> tuple[sp.Expr, str]:
        """A moment in closed form if one matches `value` within `error`, and how it was found."""
        found = recognised(value, error) if order <= _LAST_EXACT_MOMENT else None
        return (sp.Float(value), NUMERIC) if found is None else (found, RECOGNISED)

    def _moment(self, order: int) -> tuple[sp.Expr, str]:
        """Hadamard's finite part of ∫ x^order f(x) dx before normalisation, and how it was found."""
        if order not in self._cache:
            value, error = self._mass, 1e-14 * self._mass
            if order:
                (x, weights), half = self._sides[0].rule, self._sides[0]
                terms = [(p + order, q, c.real) for p, q, c in self._cached_tail()[0].numbers()]
                with np.errstate(over="ignore", invalid="ignore"):
                    values = half.values * x**order
                one_side = finite_part(half.edges[1:], x, weights, values, 2e-15 * values, terms)
                value, error = 2 * np.array(one_side)
            self._cache[order] = self._closed_moment(order, value, error + self.accuracy * abs(value))
        return self._cache[order]

    @property
    def mass(self) -> sp.Expr:
        """The integral of the function as given, in closed form if one is found."""
        return self._moment(0)[0]

    @property
    def methods(self) -> dict[str, str]:
        """How the mass was found. Symmetry can only be tested numerically."""
        return {"normalisation": self._moment(0)[1], "symmetry": NUMERIC}

    def deficit(self, depth: int) -> Series:
        """1 - f̂ as a series in 1/k. Raises NotApplicable if a heavy tail is not a power law."""
        tail = self._cached_tail(depth)[0]
        truncated = Series.of(tail.terms, tail.error, depth)
        return deficit_series(truncated, lambda j: self._moment(j)[0]) / self.mass

    def term_method(self, exponent: sp.Expr | None) -> str:
        """How a coefficient was found: even powers of k come from moments, and others from the tail."""
        if exponent is None:
            return self._cached_tail()[1]
        method = self._moment(int(exponent))[1] if exponent.is_even else self._cached_tail()[1]
        return least_exact([method, self._moment(0)[1]])


@dataclass(frozen=True)
class Formula(Density):
    """A density whose `source` is an expression in x, so that its tail and moments may be found exactly."""

    given_as = "a density"

    @cached_property
    def _program(self) -> Program:
        return translate(self.source, [X])

    def _values(self, x: Array) -> Array:
        return apply(self._program, x=x)

    @cached_property
    def marks(self) -> Array:
        """The breakpoints of the formula, such as its kinks and jumps, with their mirror images."""
        places = {p for side in (1, -1) for p in breakpoints(self._half(side), FAR, Scope()).points}
        return np.array([side * float(p) for p in places if p.is_real and p.is_finite for side in (1, -1)])

    def _half(self, side: int = 1) -> sp.Expr:
        """The formula on one side of 0, in terms of the positive variable of asymptotic series."""
        return self.source.subs(X, side * FAR)

    @property
    def methods(self) -> dict[str, str]:
        """How the mass was found, and whether sympy could prove the symmetry."""
        odd_part = self._half() - self._half(-1)
        even = self.symmetric and if_possible(lambda: sp.simplify(odd_part), _SYMMETRY_CALLS) == 0
        return super().methods | {"symmetry": SYMBOLIC if even else NUMERIC}

    def _tail(self, depth: int) -> tuple[Series, str]:
        try:
            return formula_tail(self._half(), depth), SYMBOLIC
        except NotApplicable:
            raise
        except Undecided:
            return super()._tail(depth)

    def _closed_moment(self, order: int, value: float, error: float) -> tuple[sp.Expr, str]:
        """Tries sympy's integration, then mpmath's quadrature. Either must agree with the double `value`."""
        if order > _LAST_EXACT_MOMENT or order >= self.tail_index:
            return super()._closed_moment(order, value, error)
        body = FAR**order * (2 * self._half() if self.symmetric else self._half() + self._half(-1))
        cuts = [0, *sorted(p for p in breakpoints(body, FAR, Scope()).points if p.is_positive), sp.oo]

        def exactly() -> sp.Expr:
            pieces = sp.piecewise_fold(body.rewrite(sp.Piecewise)) if len(cuts) > 2 else body
            return sp.simplify(sp.integrate(pieces, (FAR, 0, sp.oo)))

        def precisely() -> sp.Expr:
            found = evaluate(sp.Integral(body, (FAR, 0, sp.oo)), bits=_PRECISE_BITS)
            return sp.Float(to_number(found, _PRECISE_BITS), precision=_PRECISE_BITS)

        def checked(compute: Callable[[], sp.Expr]) -> sp.Expr | None:
            usable = (found := compute()).is_number and not found.has(sp.Integral, sp.meijerg, sp.I)
            return found if usable and abs(float(found) - value) <= 10 * error + 1e-11 * value else None

        if (found := if_possible(lambda: checked(exactly), _EXACT_CALLS)) is not None:
            return found, SYMBOLIC
        with suppress(Undecided), work.budget(_PRECISE_WORK):
            found = checked(precisely)
        if found is None:
            return super()._closed_moment(order, value, error)
        closed = recognised(float(found), 0)
        return (closed, RECOGNISED) if closed and abs(closed / found - 1) < 1e-30 else (found, NUMERIC)

    def density(self, x: sp.Expr) -> sp.Expr:
        """The formula at x, divided by its integral."""
        return self.source.subs(X, x) / self.mass

    def characteristic(self, k: sp.Expr) -> sp.Expr:
        """The Fourier integral of the density, left unevaluated."""
        y = sp.Dummy("x", real=True)
        if self.symmetric:
            return 2 * sp.Integral(sp.cos(k * y) * self.density(y), (y, 0, sp.oo))
        return sp.Integral(sp.exp(sp.I * k * y) * self.density(y), (y, -sp.oo, sp.oo))
