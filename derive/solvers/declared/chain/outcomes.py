"""The outcomes of the draws in some expressions, with their chances, for many states at once.

A draw with a density is discrete in effect if it is only compared or rounded, as in `draw(uniform(0, 1)) < p`
and in the geometric law. Its range then falls into cells, and the middle of a cell stands for all of it.

A law with no end is cut where the chance of its tail is below 1e-36. The tail is kept as one more outcome,
marked as `cut`, so that its weight can count in the error. Arguments that no law has give the chance nan.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from derive.errors import NotApplicable, OutOfReach
from derive.models.terms import Draw, JumpDraw
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.lattice import NOISE, LatticeStates
from derive.solvers.declared.expressions import draws_in
from derive.solvers.declared.rational_states import NotRational, RationalStates, fractions
from derive.solvers.declared.variates import cut_values, listed_outcomes

_TAIL = 1e-36
_DEVIATIONS, _MARGIN = 13, 40  # a Poisson or binomial law has less than _TAIL beyond 13σ + 40 from its mean
_MOST_OUTCOMES = 6_000_000  # at once; they take about half a gigabyte
_MOST_EXACT_OUTCOMES = 20_000
_COUNTED = "integer", "poisson", "binomial"
_ROUNDINGS = sp.floor, sp.ceiling


@dataclass(frozen=True)
class Outcomes:
    """One row for each state and outcome. `source` numbers the state, and `values` holds it and the draws."""

    source: Array
    values: Mapping[sp.Basic, Array]
    chance: Array
    cut: Array

    @property
    def exact(self) -> bool:
        """Whether the numbers are fractions."""
        return self.chance.dtype == object

    def evaluator(self) -> Any:
        """A function that gives the value of an expression in each row."""
        return (RationalStates if self.exact else LatticeStates)({**self.values, _ROW: self.source})

    def taken(self, rows: Array) -> "Outcomes":
        """These rows, which may repeat."""
        values = {name: column[rows] for name, column in self.values.items()}
        return Outcomes(self.source[rows], values, self.chance[rows], self.cut[rows])

    def drawn(self, draw: Draw, rows: Array, value: Array, chance: Array, cut: Any = False) -> "Outcomes":
        """These rows, each with a value of one more draw, if that has a chance."""
        new = self.taken(rows)
        new = Outcomes(new.source, {**new.values, draw: value}, new.chance * chance, new.cut | cut)
        return new if (possible := np.asarray(chance != 0, bool)).all() else new.taken(possible)


@dataclass(frozen=True)
class _Cut:
    """A comparison of slope·draw + offset with 0 or, if it `repeats`, with every integer."""

    slope: sp.Expr
    offset: sp.Expr
    repeats: bool


_ROW = sp.Dummy("row")  # gives the evaluator its shape, even if there is no variable


@lru_cache(maxsize=1024)
def draw_plan(expressions: tuple[sp.Basic, ...]) -> tuple[tuple[Draw, Any], ...]:
    """The draws in an order that suits, each with its list of outcomes or its cuts, or None if it is counted.

    Raises NotApplicable, with no reason, if one has a density that the expressions feel.
    """
    ways: dict[Draw, Any] = {}
    needs = {}
    for draw in draws_in(*expressions):
        parts = list(draw.args[2:])
        if (listed := listed_outcomes(draw)) is not None:
            ways[draw] = listed
        elif isinstance(draw, JumpDraw):
            raise NotApplicable("")
        elif draw.family in _COUNTED:
            ways[draw] = None
        else:
            ways[draw] = _cuts(draw, sp.Tuple(*expressions))
            parts += [part for cut in ways[draw] for part in (cut.slope, cut.offset)]
        needs[draw] = draws_in(*parts)
    try:
        return tuple((draw, ways[draw]) for draw in TopologicalSorter(needs).static_order())
    except CycleError:
        raise NotApplicable("") from None


def _cuts(draw: Draw, whole: sp.Basic) -> tuple[_Cut, ...]:
    nodes = [node for node in whole.atoms(sp.Rel, *_ROUNDINGS) if node.has(draw)]
    innermost = [node for node in nodes if not any(other != node and node.has(other) for other in nodes)]
    if _reads(whole, draw, innermost):
        raise NotApplicable("")
    cuts, xi = [], sp.Dummy(real=True)
    for node in sp.ordered(innermost):
        gap = (node.lhs - node.rhs if isinstance(node, sp.Rel) else node.args[0]).xreplace({draw: xi})
        offset, varying = sp.expand_mul(gap).as_independent(xi, as_Add=True)
        if (slope := sp.expand_mul(varying / xi)).has(xi):
            raise NotApplicable("")
        cuts.append(_Cut(slope, offset, not isinstance(node, sp.Rel)))
    return tuple(cuts)


def _reads(node: sp.Basic, draw: Draw, shields: list[sp.Basic]) -> bool:
    return node == draw or (node not in shields and any(_reads(part, draw, shields) for part in node.args))


def outcomes_of(
    expressions: tuple[sp.Basic, ...], values: Mapping[sp.Basic, Array], count: int, *, exact: bool = False
) -> Outcomes:
    """All outcomes of the draws, from each of `count` states."""
    ones = np.ones(count)
    found = Outcomes(np.arange(count), values, fractions(ones) if exact else ones, np.zeros(count, bool))
    with np.errstate(all="ignore"):
        for draw, way in draw_plan(expressions):
            if isinstance(way, list):
                found = _listed(found, draw, way)
            elif exact:
                found = _counted_exactly(found, draw)
            else:
                found = _counted(found, draw) if way is None else _in_cells(found, draw, way)
    return found


def _spread(counts: Array, *, exact: bool = False) -> tuple[Array, Array]:
    """Each row's number as often as its count says, and 0, 1, ... within each."""
    if not counts.sum() <= (_MOST_EXACT_OUTCOMES if exact else _MOST_OUTCOMES):
        raise NotRational if exact else OutOfReach("the draws have too many outcomes for the solver")
    counts = counts.astype(int)
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def _listed(found: Outcomes, draw: Draw, listed: list[tuple[sp.Expr, sp.Expr]]) -> Outcomes:
    at = found.evaluator()
    rows, _ = _spread(np.full(len(found.source), len(listed)), exact=found.exact)
    value, chance = (np.stack([at(pair[side]) for pair in listed], axis=1).ravel() for side in (0, 1))
    ends = cut_values(draw)
    if found.exact and (ends or (chance < 0).any()):
        raise NotRational
    cut = np.tile([pair[0] in ends for pair in listed], len(found.source))
    return found.drawn(
        draw, rows, value, chance if found.exact else np.where(chance < 0, np.nan, chance), cut
    )


def _counted_exactly(found: Outcomes, draw: Draw) -> Outcomes:
    if draw.family not in ("integer", "binomial"):
        raise NotRational
    a, b = draw.arguments
    if draw.family == "integer":
        low, high, chance = a, b, 1 / (b - a + 1)
    else:
        low, high = sp.S.Zero, a
        chance = sp.binomial(a, _VALUE, evaluate=False) * b**_VALUE * (1 - b) ** (a - _VALUE)
    low, high = map(found.evaluator(), (low, high))
    if any(end.q != 1 for end in (*low, *high)) or (high < low).any():
        raise NotRational
    rows, rank = _spread(high - low + 1, exact=True)
    value, each = low[rows] + fractions(rank), found.taken(rows)
    return found.drawn(
        draw, rows, value, replace(each, values={**each.values, _VALUE: value}).evaluator()(chance)
    )


_VALUE = sp.Dummy("value")


def _is_whole(values: Array) -> Array:
    return abs(values - np.round(values)) <= NOISE * abs(values)


def _counted(found: Outcomes, draw: Draw) -> Outcomes:
    at = found.evaluator()
    a, b = at(draw.arguments[0]), at(draw.arguments[-1])
    if draw.family == "integer":
        valid = _is_whole(a) & _is_whole(b) & (np.round(a) <= np.round(b))
        counts = np.where(valid, np.round(b - a) + 1, 1)
        rows, rank = _spread(counts)
        return found.drawn(draw, rows, np.round(a)[rows] + rank, np.where(valid, 1 / counts, np.nan)[rows])
    if draw.family == "poisson":
        valid, mean, variance, top = (a >= 0) & (a < np.inf), a, a, np.where(a > 0, np.inf, 0)
    else:
        q = at(1 - draw.arguments[1])
        valid, a = _is_whole(a) & (a >= 0) & (b >= 0) & (q >= 0), np.round(a)
        mean, variance, top = a * b, a * b * q, a
    reach = _DEVIATIONS * np.sqrt(variance) + _MARGIN
    low = np.where(valid, np.maximum(np.floor(mean - reach), 0), 0)
    high = np.where(valid, np.minimum(np.ceil(mean + reach), top), 0)
    rows, rank = _spread(high - low + 1)
    k = low[rows] + rank
    if draw.family == "poisson":
        logs = special.xlogy(k, a[rows]) - a[rows]
    else:
        rest = a[rows] - k
        logs = special.xlogy(k, b[rows]) + special.xlogy(rest, q[rows])
        logs += special.gammaln(a + 1)[rows] - special.gammaln(rest + 1)
    chance = np.exp(logs - special.gammaln(k + 1))
    chance /= np.where(valid, np.bincount(rows, chance, len(a)), np.nan)[rows]
    # The last outcome on a side that was cut short outweighs all beyond it.
    cut = ((k == low[rows]) & (k > 0)) | ((k == high[rows]) & (k < top[rows]))
    return found.drawn(draw, rows, k, chance, cut & valid[rows])


def _law(family: str, a: Array, b: Array) -> tuple[Array, Array, Array, Any]:
    """Where the arguments are valid, the range less its tails, and the chances below and above a point."""
    if family == "uniform":
        return a < b, a, b, lambda x, i: ((x - a[i]) / (b - a)[i], (b[i] - x) / (b - a)[i])
    if family == "normal":
        reach = -special.ndtri(_TAIL) * b
        return b > 0, a - reach, a + reach, lambda x, i: special.ndtr([x - a[i], a[i] - x] / b[i])
    shape, rate = (np.ones_like(a), a) if family == "exponential" else (a, np.ones_like(a))

    def sides(x: Array, i: Array) -> tuple[Array, Array]:
        return special.gammainc(shape[i], rate[i] * x), special.gammaincc(shape[i], rate[i] * x)

    return a > 0, np.zeros_like(a), special.gammainccinv(shape, _TAIL) / rate, sides


def _in_cells(found: Outcomes, draw: Draw, cuts: tuple[_Cut, ...]) -> Outcomes:
    at = found.evaluator()
    valid, first, last, sides = _law(draw.family, at(draw.arguments[0]), at(draw.arguments[-1]))
    rows, low, high = np.arange(len(valid)), np.where(valid, first, 0.0), np.where(valid, last, 1.0)
    for cut in cuts:
        slope, offset = at(cut.slope)[rows], at(cut.offset)[rows]
        ends = np.sort([slope * low + offset, slope * high + offset], axis=0)
        if not cut.repeats:
            ends = np.where(ends > 0, 0.5, -0.5)
        least, most = np.floor(np.nan_to_num(ends))
        cells, rank = _spread(most - least + 1)
        level = least[cells] + rank
        below = np.where(rank == 0, -np.inf, level)
        above = np.where(level == most[cells], np.inf, level + 1)
        edges = np.sort((np.array([below, above]) - offset[cells]) / np.where(slope == 0, 1, slope)[cells], 0)
        rows, low, high = rows[cells], np.maximum(low[cells], edges[0]), np.minimum(high[cells], edges[1])
        wide = high - low > NOISE * np.maximum(abs(low), abs(high))
        rows, low, high = rows[wide], low[wide], high[wide]
    (under_low, over_low), (under_high, over_high) = sides(low, rows), sides(high, rows)
    chance = np.where(under_high < 0.5, under_high - under_low, over_low - over_high)
    chance = np.where(valid[rows], chance, np.nan)
    # A tail that was left out borders on a cell, whose middle stands for it.
    tails = np.flatnonzero(valid[rows] & (high == last[rows]) & (draw.family != "uniform"))
    order = np.r_[np.arange(len(rows)), tails]
    chance, is_tail = np.r_[chance, np.full(len(tails), 2 * _TAIL)], np.arange(len(order)) >= len(rows)
    return found.drawn(draw, rows[order], ((low + high) / 2)[order], chance, is_tail)
