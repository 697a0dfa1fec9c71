"""Sets a claimed pmf, pdf or cdf against a table of the solved law, event by event.

As under simulation, the events are the cells between the points, and the cumulative chances. A density is
integrated over each cell, so that its jumps and singular ends do no harm, and nothing hides between points.
A table of densities is the fallback, and is compared point by point.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise
from math import inf, log2
from typing import Literal

import numpy as np
import sympy as sp

from derive.claims.checks import ExactCheck
from derive.errors import Divergent, Impossible, OutOfReach, Undecided
from derive.evaluation.evaluate import to_number
from derive.language.scope import inline_calls, substitute
from derive.solvers.route import Computed
from verify.checks.cases import Case
from verify.checks.distributions import event_name
from verify.checks.exact import COARSEST, SAFETY, graded
from verify.checks.findings import CONFIRMED, INCONCLUSIVE, Finding, Series, discrepancy, show
from verify.checks.law_tables import Law, Table, crowded, masses, median

_FEWEST_BITS, _MOST_BITS, _SPARE_BITS = 26, 48, 6  # for the formula, which gets more than the solver has
TAIL = 0.01  # the share of the mass on each side that counts as a tail; the bulk sets the resolution
_PLOTTED = 1e-3  # the share on each side that a plot leaves out
_PLOTS: dict[str, Literal["cuts", "values", "densities"]] = {
    "cdf": "cuts",
    "pmf": "values",
    "pdf": "densities",
}
_HUGE = 1e200  # stands for any larger claim, so that its ratio to an error cannot overflow
_MOST_TERMS = 500  # of a pmf that are added up on each side of the median; the rest is summed as a tail
_STEPS = sp.Piecewise, sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.KroneckerDelta


@dataclass(frozen=True)
class _Event:
    """What the solver `found`, and what is `claimed`. The `error` is that of both."""

    name: str
    found: float
    error: float
    claimed: float

    @property
    def excess(self) -> float:
        return abs(self.found - self.claimed) / self.error


class _Formula:
    """Evaluates the claim a little more precisely than the table has the law."""

    def __init__(self, case: Case[ExactCheck], table: Table) -> None:
        assert case.check.distribution
        self.case, self.form, self.x = case, case.check.distribution.form, case.check.distribution.variable
        self.on_support, rows = case.check.distribution.on_support, table.rows.values()
        scale = max(abs(float(row.value)) for row in rows) or 1.0
        precision = float(np.median([row.error for row in rows])) / scale or 2.0**-_MOST_BITS
        self.bits = min(max(_SPARE_BITS - int(log2(precision)), _FEWEST_BITS), _MOST_BITS)
        self.error = scale * 2.0 ** (2 - self.bits)

    def value(self, expr: sp.Expr, point: sp.Expr | None = None) -> float:
        """Raises `Impossible`, which refutes, if the value is complex or diverges."""
        at = {} if point is None else {self.x: point}
        try:
            number = to_number(self.case.value(expr, self.bits, at, enough=log2(self.error) - 4), self.bits)
        except Divergent as error:
            raise Impossible(f"a chance is at most 1, but {error}") from None
        if number.imag:
            where = "" if point is None else f" at {self.x} = {float(point):g}"
            raise Impossible(f"the model gives a real number, but the formula is {show(number)}{where}")
        return min(max(float(number), -_HUGE), _HUGE)

    def event(self, name: str, found: Computed, claimed: float, terms: int = 1) -> _Event:
        error = found.error + terms * self.error + abs(claimed) * 2.0 ** (2 - self.bits)
        return _Event(name, float(found.value), error, claimed)

    def name(self, start: sp.Expr, end: sp.Expr) -> str:
        return event_name(self.x.name, float(start), float(end), self.form == "pmf")


def in_tails(law: Law, table: Table, share: float) -> set[sp.Expr]:
    """The points that have less than this share of the mass on one side of them, with their own cell."""
    edges, held = masses(law, table)
    total, below = sum(held), dict(zip(edges, [0.0, *accumulate(held)], strict=True))
    above = {edge: total - below[before] for before, edge in pairwise([edges[0], *edges])}
    return {p for p in table.rows if min(below[float(p)], above[float(p)]) <= share * total}


def _between(lower: Computed, upper: Computed) -> Computed:
    return Computed(upper.value - lower.value, lower.error + upper.error)


def _edges(formula: _Formula, law: Law, table: Table) -> dict[sp.Expr, Computed]:
    """The rows of a cdf at which cells end. Beyond the first point with no mass, one cell is enough."""
    points, idle = (
        [None, *table.rows, None],
        in_tails(law, table, 2.0 ** (_SPARE_BITS + 2 - formula.bits)) | {None},
    )
    spare = {p for a, p, b in zip(points, points[1:], points[2:], strict=False) if {a, p, b} <= idle}
    if law.whole:
        middle, (edges, held) = median(law, table), masses(law, table)
        spare |= {point for point in table.rows if abs(point - middle) > _MOST_TERMS}
        reach = (max(middle - start, end - middle) for start, end in pairwise(edges))
        if sum(mass for mass, far in zip(held, reach, strict=True) if far <= _MOST_TERMS) < sum(held) / 2:
            raise OutOfReach("the law is spread over too many values to add them up")
    rows = {p: row for p, row in table.rows.items() if p not in spare or p in (law.low, law.high)}
    return rows or table.rows


def _cells(formula: _Formula, law: Law, table: Table) -> tuple[list[_Event], dict[sp.Expr, _Event]]:
    """A pdf or a pmf against a cdf: the events of the single cells, and the cumulative ones by their ends."""
    check, rows, finite = formula.case.check, _edges(formula, law, table), not law.may_escape
    first, last = rows[min(rows)], rows[max(rows)]
    lowest = Computed(0, 0) if finite and law.low.is_infinite else bounded(0, first.value, first.error)
    highest = Computed(1, 0) if finite and law.high.is_infinite else bounded(last.value, 1, last.error)
    rows = dict(sorted(({law.low: lowest, law.high: highest} | rows).items()))
    ends = check.domains[formula.x].ends()
    total, skip = (sp.Sum, 1) if formula.form == "pmf" else (sp.Integral, 0)
    limits = [ends[0] - skip, *list(rows)[1:-1], ends[1]]
    pieces = [formula.value(total(check.expected, (formula.x, a + skip, b))) for a, b in pairwise(limits)]
    cells = [
        formula.event(formula.name(a, b), _between(rows[a], rows[b]), piece)
        for (a, b), piece in zip(pairwise(rows), pieces, strict=True)
    ]
    skipped = int(law.low not in table.rows and lowest.error > 0 and len(rows) > 2)
    start, *others = list(rows)[skipped:]
    totals = enumerate(zip(others, accumulate(pieces[skipped:]), strict=True), 1)
    return cells, {
        end: formula.event(formula.name(start, end), _between(rows[start], rows[end]), claimed, count)
        for count, (end, claimed) in totals
    }


def bounded(least: float | Fraction, most: float | Fraction, error: float) -> Computed:
    """A chance of which only two bounds are known, to within this error."""
    return Computed(float(least + most) / 2, abs(float(most - least)) / 2 + error)


def _values(formula: _Formula, law: Law, table: Table) -> Iterator[tuple[sp.Expr, _Event]]:
    """The formula, or for a table of densities its density, at each point. A tail may be out of its reach."""
    expr, x, tails = formula.case.check.expected, formula.x, in_tails(law, table, TAIL)
    if table.form != formula.form:
        expr = inline_calls(expr, formula.case.scope)
        expr = expr - substitute(expr, {x: x - 1}) if law.whole else sp.Derivative(expr, x)
    for point, row in table.rows.items():
        if point == law.low or (point == law.high and not law.whole):
            continue
        least = min(row.value, 1 - row.value) if table.form == "cdf" else row.value
        if formula.on_support and least <= 2 * row.error:
            continue
        if table.form != formula.form and law.whole and point == law.low + 1:
            continue  # the formula need not hold below its domain
        sign = {"cdf": "<=", "pmf": "="}.get(table.form)
        name = f"P({x} {sign} {float(point):.9g})" if sign else f"the density at {x} = {float(point):.9g} is"
        try:
            yield point, formula.event(name, row, formula.value(expr, point))
        except Undecided as error:
            if isinstance(error, Impossible) or point not in tails:
                raise


def _unanchored(formula: _Formula, table: Table) -> tuple[list[_Event], float]:
    """Densities fix a cdf but for a constant. Its outer values must be chances, which bounds that."""
    check, points = formula.case.check, list(table.rows)
    if formula.x.is_integer is not True and inline_calls(check.expected, formula.case.scope).has(*_STEPS):
        return [], inf  # it may jump, where the densities cannot tell
    outer = {point: formula.value(check.expected, point) for point in (points[0], points[-1])}
    chance = bounded(0, 1, 0)
    events = [
        formula.event(formula.name(-sp.oo, p), Computed(min(max(claimed, 0), 1), 0), claimed)
        for p, claimed in outer.items()
        if abs(claimed - chance.value) > chance.error
    ]
    return events, 1 - (outer[points[-1]] - outer[points[0]])


def _series(law: Law, table: Table, events: dict[sp.Expr, _Event], cells: list[_Event]) -> Series | None:
    """Data for a plot of the bulk: the chance of each value if it has its own cell, or else the events."""
    over, tails = _PLOTS[table.form], in_tails(law, table, _PLOTTED)
    shown = [point for point in events if point.is_finite and point not in tails]
    if law.whole and table.form == "cdf" and cells and all(p - 1 in table.rows for p in shown):
        over, events = "values", dict(zip(reversed(events), reversed(cells), strict=False))
    rows = [(float(p), events[p].found, events[p].error, events[p].claimed) for p in shown]
    return Series(over, *zip(*rows, strict=True)) if rows else None


def _need_shape(law: Law, table: Table, error: float, variable: sp.Symbol) -> None:
    """Raises `Undecided` unless agreement at the table's points says something about the law."""
    if table.form == "cdf" and sum(masses(law, table)[1]) <= SAFETY * error:
        raise Undecided(f"too little of the law lies in the domain of {variable}")
    for start, end in crowded(law, table):
        raise Undecided(f"the solver does not resolve the law between {start:.6g} and {end:.6g}")


def judge_law(case: Case[ExactCheck], law: Law, table: Table) -> Finding:
    """Reports the event that fits worst. The resolution is that of the least precise point of the bulk."""
    formula, others, slack = _Formula(case, table), list[_Event](), 0.0
    if table.form == "cdf" != formula.form:
        others, events = _cells(formula, law, table)
    else:
        events = dict(_values(formula, law, table))
    if formula.form == "cdf" != table.form:
        others, slack = _unanchored(formula, table)
    if not events:
        raise Undecided(f"no point of the solver's lies in the domain of {formula.x}")
    inside = table.rows.keys() - in_tails(law, table, TAIL)
    bulk = [event for point, event in events.items() if point in inside] or list(events.values())
    size = max(abs(number) for event in events.values() for number in (event.found, event.claimed))
    size = 1.0 if formula.form == table.form == "cdf" else size or formula.error
    error, worst = max(e.error for e in bulk), max((*events.values(), *others), key=lambda e: e.excess)
    if worst.excess <= 1:  # all agree, and a typical event says more than one far out in a tail
        worst = min(bulk, key=lambda event: abs(event.found - size / 2))
    gap, span = abs(worst.found - worst.claimed), [float(point) for point in table.rows]
    digits = int(-np.log10(min(max(error, gap) / size, 1)))
    shown = min(16, max(6, digits + 2))
    said = (
        f"at {len(span)} points from {span[0]:.3g} to {span[-1]:.3g}, the solver ({table.method}) finds "
        f"{worst.name}{' =' * worst.name.endswith(')')} {show(worst.found, shown)} ± {show(worst.error, 1)}, "
        f"the formula {show(worst.claimed, shown)}"
    )
    resolution, coarsest = max(SAFETY * error / size, slack), case.check.resolution or COARSEST
    finding = Finding(INCONCLUSIVE, said, "", worst.claimed, worst.found, worst.error, None, resolution)
    finding = replace(finding, series=_series(law, table, events, others), method=table.method)
    finding = graded(finding, gap, worst.error, digits, coarsest, discrepancy(worst.claimed, worst.found))
    if finding.verdict == CONFIRMED:
        _need_shape(law, table, error, formula.x)
    return finding
