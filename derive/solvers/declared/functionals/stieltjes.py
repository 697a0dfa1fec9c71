"""The means of weight·h(Z) for any function h, from the means of the weights on the paths with Z ≤ z.

Call those F(z). The jumps of h are read from F at their very places, so atoms are counted rightly. A Dirac δ
in h is a derivative of F. What is left of h is continuous, and its mean is h(top)·F(∞) - ∫F dh, by parts.
"""

from collections.abc import Sequence
from itertools import pairwise

import sympy as sp

from derive.errors import NotApplicable
from derive.solvers.declared.expressions import indicator, number
from derive.solvers.declared.functionals.distribution import (
    Distribution,
    Law,
    as_function,
    is_finite,
    panels_around,
    range_for,
)
from derive.solvers.declared.functionals.interpolation import Integral, Slope, measured
from derive.solvers.declared.functionals.pieces import LEVEL, Pieces, at_level, pieces_of, separated
from derive.solvers.declared.functionals.subtasks import ZERO, added, combined, sweep
from derive.solvers.route import Computed


def means_under(law: Law, values: Sequence[sp.Expr]) -> list[Computed]:
    """The means of values in which `LEVEL` stands for Z."""
    terms, rests = [], []
    for index, value in enumerate(values):
        factors = separated(value)
        plain = {weight: h for weight, h in factors.items() if h.is_number}
        rests.append(sp.Add(*(weight * h for weight, h in plain.items())))
        terms += [(index, g, pieces_of(h, law.low, law.high)) for g, h in factors.items() if g not in plain]
    weights = list(dict.fromkeys([sp.S.One, *(weight for _, weight, _ in terms)]))
    table, functions = Distribution(law, weights), [(weights.index(g), h) for _, g, h in terms]
    parts = added(_spikes(table, functions), _jumps(table, functions), _continuous(table, functions))
    rest = law.total(rests) if any(rest != 0 for rest in rests) else [ZERO] * len(values)
    return [
        combined(
            [
                (1, rest[index]),
                *((1, part) for term, part in zip(terms, parts, strict=True) if term[0] == index),
            ]
        )
        for index in range(len(values))
    ]


def _steps(h: Pieces) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """Each edge, with the factors of 1(Z < edge) and 1(Z ≤ edge) whose removal makes h continuous there."""
    steps = []
    for edge, left, at, right in h.sides():
        before, after = at_level(left, edge), at_level(right, edge)
        if all(map(is_finite, (before, at, after))):
            steps.append((edge, before - at, at - after))
        elif edge != h.edges[0]:
            raise NotApplicable("the value is infinite at a level that the path may reach")
    return steps


def _jumps(table: Distribution, functions: list[tuple[int, Pieces]]) -> list[Computed]:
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


def _spikes(table: Distribution, functions: list[tuple[int, Pieces]]) -> list[Computed]:
    wanted = list(dict.fromkeys((column, level) for column, h in functions for level, _ in h.spikes))
    found: dict[tuple[int, sp.Expr], Computed] = {}
    if wanted and table.law.density:
        levels = list(dict.fromkeys(level for _, level in wanted))
        rows = table.law.density(table.weights, levels)
        found = {(column, level): rows[levels.index(level)][column] for column, level in wanted}
    elif wanted:
        slopes = [Slope(column, number(level)) for column, level in wanted]
        with sweep():
            panels = panels_around(table, [slope.level for slope in slopes])
            found = dict(
                zip(wanted, measured(table.curve, panels, slopes, [ZERO] * len(slopes)), strict=True)
            )
    return [combined((factor, found[column, level]) for level, factor in h.spikes) for column, h in functions]


def _smoothed(h: Pieces) -> sp.Expr:
    """The continuous part of h."""
    steps, terms = _steps(h), []
    for index, ((a, b), branch) in enumerate(zip(pairwise(h.edges), h.branches, strict=True)):
        inside = sp.And(index == 0 or a < LEVEL, b == h.edges[-1] or b >= LEVEL)
        shift = sp.Add(*(x + y for edge, x, y in steps if edge >= b))
        terms.append(indicator(inside) * (branch - shift))
    return sp.Add(*terms)


def _continuous(table: Distribution, functions: list[tuple[int, Pieces]]) -> list[Computed]:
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
    if table.law.fitted:
        return [table.law.fitted(table.weights[column], as_function(h)) for column, h in parts]
    with sweep():
        low, high, scale, lost = range_for(table, parts, min(a for a, _ in spans), max(b for _, b in spans))
        tops = [_times_total(table, column, sp.Rational(float(as_function(h)(high)))) for column, h in parts]
        readings = [
            Integral(column, as_function(-smooth), tuple(map(float, h.edges)))
            for (column, smooth), (_, h) in zip(parts, functions, strict=True)
        ]
        return measured(
            table.curve, table.panels(scale, low, high) if low < high else [], readings, added(tops, lost)
        )


def _by_ramps(table: Distribution, column: int, h: Pieces) -> Computed:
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


def _times_total(table: Distribution, column: int, factor: sp.Expr) -> Computed:
    return combined([(factor, table.total()[column])]) if factor != 0 else ZERO
