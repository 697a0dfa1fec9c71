"""Tabulates the law of a declared model at points that cover its bulk and both its tails.

The solver itself finds where the law lies. It starts from a ladder of points across the domain. Then each gap
that holds too much of the mass is split, or extended if it is unbounded, with all new points in one task. So
the points depend on the model and the domain, never on the formula, and one table serves every formula.

The points are decimals with a few irregular digits, which keeps them off atoms, jumps and singularities. With
the density alone the masses are guessed by the trapezoidal rule, which can miss a narrow peak far out.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from math import ceil, floor, inf, isfinite, log10

import numpy as np
import sympy as sp

from derive.errors import Undecided
from derive.solvers.route import Computed
from verify.checks.solver_calls import Form, Request, solve

# A gap is split if it holds two of these quantiles of the mass in the domain.
_LEVELS = np.array([1e-7, 1e-5, 1e-3, 0.03, 0.15, 0.3, 0.5, 0.7, 0.85, 0.97, 1 - 1e-3, 1 - 1e-5, 1 - 1e-7])
# While one gap holds the first share of the mass, the law has not been found. With the second it hides the
# law's shape, unless it is as narrow as the third, relatively, and so is taken for an atom.
_LOST, _CROWDED, _ATOM = 0.9, 0.4, 1e-5
_MOST_ROUNDS, _REFINEMENTS = 14, 2  # tasks in all, and of those that refine the whole law once it is found
_SPLIT = 4  # new points in a gap
_RATIO, _RUNGS = 3.0, 3  # of the first ladder, which has so many rungs above and below the distance 1
_FIRST_SHARES = 0.011, 0.07, 0.2, 0.37, 0.55, 0.73, 0.9, 0.985  # of a bounded domain, for the first points
_IRREGULAR = 1.0137  # a factor that takes a point off the round numbers
_FARTHEST = 1e18  # no ladder goes beyond this distance, or nearer than its reciprocal
# A heavy tail is followed for so many widths of the bulk, which lies between these quantiles. On the integers
# it is fewer, since a solver's work there grows with the distance.
_REACH, _BULK = {False: 1000, True: 30}, (0.15, 0.85)
_EACH_VALUE_UP_TO = 64  # a law on no more integers than this is solved at each
_ON_LATTICE = 1e-9  # a value of the model that is this near to an integer, relatively, is that integer
BEFORE_NEXT = sp.Rational(9871, 10000)  # a law on the integers has no mass this far above one


@dataclass(frozen=True)
class Law:
    """The law of offset + gain·value, on the range from `low` to `high`.

    The range leaves out `low`, and `high` too if it is `open`. If it is `whole`, it has only integers.
    """

    request: Request
    low: sp.Expr
    high: sp.Expr
    open: bool = False
    whole: bool = False
    offset: sp.Expr = sp.S.Zero
    gain: sp.Expr = sp.S.One

    @property
    def may_escape(self) -> bool:
        """Whether some paths may never stop, and so have an infinite value, which lies in no range."""
        asked = self.request.question.asked
        return bool(asked.until and asked.horizon and asked.horizon.text == "oo")

    def in_model(self, point: sp.Expr) -> sp.Expr:
        """The model's value at this point of the formula."""
        value = (point - self.offset) / self.gain
        rescaled = (self.offset, self.gain) != (0, 1)
        return round(value) if rescaled and abs(value - round(value)) <= _ON_LATTICE * abs(value) else value


@dataclass(frozen=True)
class Table:
    """The values of a law in one `form`, by ascending point, and the solver's `method`."""

    form: Form
    rows: dict[sp.Expr, Computed]
    method: str

    def joined(self, other: "Table") -> "Table":
        """The rows of both."""
        return replace(self, rows=dict(sorted((self.rows | other.rows).items())))


def tabulate(law: Law, form: Form, points: Iterable[sp.Expr]) -> Table:
    """The law at these points, from one task."""
    ordered = sorted(set(points))
    below = law.in_model(law.high) if law.open and law.high in ordered else None
    solved = solve(law.request, form, tuple(map(law.in_model, ordered)), below)
    gain = float(law.gain)
    values = [Computed(m.value / gain, m.error / gain) if form == "pdf" else m for m in solved.means]
    return Table(form, dict(zip(ordered, values, strict=True)), solved.method)


def _decimals(law: Law, places: Iterable[float], start: float, end: float) -> list[sp.Expr]:
    """Short numbers near the places, strictly between `start` and `end`."""
    inside = sorted(place for place in places if start < place < end)
    if law.whole:
        return [sp.Integer(k) for k in sorted({round(place) for place in inside}) if start < k < end]
    points = []
    for before, place, after in zip([start, *inside], inside, [*inside[1:], end], strict=False):
        room = min(place - before, after - place, abs(place) or inf)
        if room > _ON_LATTICE * abs(place):
            unit = sp.Rational(10) ** (floor(log10(room)) - 2)
            count = round(place / unit) | 1
            points.append((count + 2 * (count % 5 == 0)) * unit)
    return points


def _ladder(origin: float, distance: float, ratio: float, count: int = _SPLIT) -> list[float]:
    distances = (distance * ratio**rung for rung in range(1, count + 1))
    return [origin + d for d in distances if 1 / _FARTHEST < abs(d) < _FARTHEST]


def _origins(law: Law) -> list[float]:
    """The places from which distances are measured: the finite ends of the range, and 0 if it lies inside."""
    return [float(end) for end in (law.low, law.high) if end.is_finite] + [0.0] * bool(law.low < 0 < law.high)


def _first_points(law: Law) -> list[sp.Expr]:
    low, high = float(law.low), float(law.high)
    if law.whole and high - low <= _EACH_VALUE_UP_TO:
        places = list(np.arange(low, high))
    elif isfinite(high - low):
        places = [low + (high - low) * share for share in _FIRST_SHARES]
    else:
        rungs = _RUNGS - (low == -inf and high == inf)
        nearest = _IRREGULAR / _RATIO ** (rungs + 1)
        places = [*range(-2, 3)] * law.whole
        for side in (-1, 1):
            places += _ladder(_origins(law)[0], side * nearest, _RATIO, 2 * rungs + 1)
    return _decimals(law, places, low, high)


def _split(law: Law, start: float, end: float, ratio: float) -> list[sp.Expr]:
    """New points in a gap: a ladder of this `ratio` towards infinity or an origin, or else evenly spread."""
    origin = min(_origins(law), key=lambda o: min(abs(o - start), abs(o - end)) * (not start <= o <= end))
    near, far = sorted((start - origin, end - origin), key=abs)
    if not isfinite(far):
        places = _ladder(origin, near if near * far > 0 else float(np.sign(far)), ratio, _SPLIT - 1)
    elif near * far <= 0:
        count = _SPLIT // (2 if near else 1)
        places = [*_ladder(origin, near, 1 / ratio, count), *_ladder(origin, far, 1 / ratio, count)]
        places += [(start + end) / 2]
    else:
        places = list(origin + np.geomspace(near, far, _SPLIT + 2)[1:-1])
    return _decimals(law, places, start, end)


def masses(law: Law, table: Table) -> tuple[list[float], list[float]]:
    """The edges of the gaps across the range, and the mass in each, or a guess of it."""
    known = {float(point): float(row.value) for point, row in table.rows.items()}
    low, high = float(law.low), float(law.high)
    if table.form == "cdf":
        edges, totals = zip(*sorted(({low: 0.0, high: 1.0} | known).items()), strict=True)
        found = [max(b - a, 0.0) for a, b in pairwise(totals)]
        if law.may_escape and sum(found[1:-1]) > 2 * sum(row.error for row in table.rows.values()):
            # What has escaped is no part of a tail, which is taken to hold no more than the gap before it.
            found[0] = min(found[:2]) if low == -inf else found[0]
            found[-1] = min(found[-2:]) if high == inf else found[-1]
        return list(edges), found
    edges = tuple(sorted({low, high, *known}))
    found = []
    for start, end in pairwise(edges):
        heights = [abs(known[edge]) for edge in (start, end) if edge in known]
        width = end - start if isfinite(end - start) else min(abs(start), abs(end)) + 1
        found.append(width * sum(heights) / len(heights))
    return list(edges), found


def crowded(law: Law, table: Table) -> list[tuple[float, float]]:
    """The gaps that hold so much of the mass that the table does not show the shape of the law."""
    edges, held = masses(law, table)
    gaps, total = list(zip(pairwise(edges), held, strict=True)), sum(held)
    occupied = [edge for gap, mass in gaps if mass > _LEVELS[2] * total for edge in gap if isfinite(edge)]
    extent = max(occupied, default=0) - min(occupied, default=0)

    def is_atom(start: float, end: float) -> bool:
        size = max(min(abs(start), abs(end)), extent, 1 / (_FARTHEST * _ATOM**2))
        return end - start <= max(_ATOM * size, law.whole)

    return [gap for gap, mass in gaps if mass > _CROWDED * total and not is_atom(*gap)]


def _further_points(law: Law, table: Table, ratio: float) -> tuple[list[sp.Expr], bool]:
    """The points of the next task, and whether the law has been found."""
    edges, held = masses(law, table)
    noise = max(row.error for row in table.rows.values()) * (table.form == "cdf")
    if not (total := sum(held)) > noise:
        outer = {(edges[0], edges[1]), (edges[-2], edges[-1])} if table.form != "cdf" else set()
        return [point for gap in outer for point in _split(law, *gap, ratio)], False
    levels = np.searchsorted(_LEVELS, np.array([0, *accumulate(held)]) / total)
    gaps = [(gap, mass) for gap, mass in zip(pairwise(edges), held, strict=True)]
    wide = (gap for (gap, mass), n in zip(gaps, np.diff(levels), strict=True) if n > 1 and mass > noise)
    points = [point for gap in wide for point in _split(law, *gap, ratio)]
    occupied = [edge for gap, mass in gaps if mass > _LEVELS[0] * total for edge in gap]
    if law.whole and occupied[-1] - occupied[0] <= 2 * _EACH_VALUE_UP_TO:
        points += map(sp.Integer, range(ceil(occupied[0]) + 1, floor(occupied[-1])))
    if found := max(held) < _LOST * total:
        first, last = np.searchsorted(np.cumsum(held), np.array(_BULK) * total)
        reach = _REACH[law.whole] * (edges[last + 1] - edges[first])
        points = [point for point in points if edges[first] - reach <= point <= edges[last + 1] + reach]
    return [point for point in points if point not in table.rows], found


def locate(law: Law, form: Form) -> Table:
    """The law at points that cover it. A cdf is also solved at the finite ends, if the solver can do that."""
    inner = _first_points(law)
    ends = [end for end in (law.low, law.high) if end.is_finite and (form == "cdf" or law.whole)]
    try:
        table = tabulate(law, form, inner + [end for end in ends if form == "cdf" or end != law.low])
    except Undecided:
        if not inner:
            raise
        # The ends and the far points are the hardest for a solver, and the rest may do without them.
        table = tabulate(law, form, inner[len(inner) // 4 : len(inner) - len(inner) // 4])
    refinements, ratio = 0, _RATIO
    for _ in range(_MOST_ROUNDS):
        points, found = _further_points(law, table, ratio)
        if (refinements := refinements + found) > _REFINEMENTS or not found:
            gaps = crowded(law, table)
            points = [p for p in points if any(a < p < b for a, b in gaps) or table.form != "cdf"]
        if not points or (refinements > _REFINEMENTS and not crowded(law, table)):
            break
        try:
            table = table.joined(tabulate(law, form, points))
        except Undecided:
            within = [point for point in points if min(table.rows) < point < max(table.rows)]
            with suppress(Undecided):  # a far tail may have been out of the solver's reach
                return table.joined(tabulate(law, form, within)) if 0 < len(within) < len(points) else table
            break
        ratio *= _RATIO
    return table


def median(law: Law, table: Table) -> sp.Expr:
    """The first point of the table up to which it has half its mass."""
    edges, held = masses(law, table)
    half = edges[1 + int(np.searchsorted(np.cumsum(held), sum(held) / 2))]
    return next((point for point in table.rows if float(point) == half), max(table.rows))


def on_lattice(law: Law, points: tuple[sp.Expr, ...], typical: sp.Expr) -> Table | None:
    """The cdf at values of the model near the points, if all its mass there is on integers; else None.

    A look at one `typical` point dismisses most continuous laws. Of two neighbours it takes one that has
    mass, since a walk may keep to the even sites.
    """
    model, middle = Law(law.request, -sp.oo, sp.oo), sp.floor(law.in_model(typical))
    table = tabulate(model, "cdf", (middle, middle + BEFORE_NEXT))

    def rises(start: sp.Expr, end: sp.Expr) -> bool:
        before, after = table.rows[start], table.rows[end]
        return bool(after.value - before.value > 2 * (before.error + after.error))

    if rises(middle, middle + BEFORE_NEXT):
        return None
    sites = {sp.floor(law.in_model(point)) for point in points}
    table = tabulate(model, "cdf", (k + step for k in sites for step in (-2, -1, 0, BEFORE_NEXT)))
    if any(rises(k, k + BEFORE_NEXT) for k in sites) or not any(rises(k - 2, k) for k in sites):
        return None
    chosen = sorted({k - 1 if rises(k - 2, k - 1) and not rises(k - 1, k) else k for k in sites})
    rows = {law.offset + law.gain * k: table.rows[k] for k in chosen}
    return replace(table, rows={point: row for point, row in rows.items() if law.low < point < law.high})
