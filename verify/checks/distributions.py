"""Bins the range of a simulated quantity into cells, and finds the probability that a formula gives each.

The cells come from the pilot sample and the symbol's domain, never from the formula. Each cell is compared,
which detects local errors, and so is the cumulative probability up to each edge, which detects broad ones.
The test is our own construction. It cannot see an error that only moves probability within one cell.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import inf

import numpy as np
import sympy as sp

from derive.claims.checks import ValueCheck
from derive.errors import Divergent, Impossible, Undecided
from derive.evaluation.evaluate import Point
from derive.numerics.array_type import Array
from verify.checks.cases import Case, claimed_number
from verify.checks.findings import Series
from verify.checks.finite_size_scaling import rescaled, slope
from verify.checks.sampling import Cells
from verify.statistics.estimates import Estimate

# The quantiles of the pilot at which cells end. The outer cells are narrow, to test the tails.
_LEVELS = 0.02, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.98
_EACH_VALUE_UP_TO = 40  # an integer quantity with no more distinct values than this gets a cell for each
# The precision of each claimed probability, which is far finer than any sample resolves, and the error that
# it leaves in a sum over the cells.
_BITS, CLAIM_ERROR = 26, 1e-6
_CUT_DIGITS = 4  # to which an edge is rounded, unless that would merge two edges
_ROUNDING_SHARE = 1e-3  # of the nudge, within which values count as lying on an end
_NUDGE = 1e-9  # moves an edge off an integer, so that rounding cannot put that integer in the wrong cell


@dataclass(frozen=True)
class Partition:
    """The cells at each size, in the model's units, and the claimed probability and name of each event.

    The events are the cumulative ones, from the lowest up, followed by the single cells after the first.
    """

    cells: list[Cells]
    claims: list[float]
    names: list[str]
    cuts: list[float]  # the upper ends of the cells, in the formula's units
    single: bool  # whether each cell holds a single integer

    def series(self, estimates: list[Estimate]) -> Series:
        """Data for a plot: the probability of each value if it has its own cell, or else cumulative ones."""
        count = len(self.cuts)
        sets = [0, *range(count, 2 * count - 1)] if self.single else range(count)
        rows = [
            (cut, estimates[i].value, estimates[i].sigma + estimates[i].bias, self.claims[i])
            for cut, i in zip(self.cuts, sets, strict=True)
            if cut < inf
        ]
        return Series("values" if self.single else "cuts", *zip(*rows, strict=True))


def cell_edges(values: Array, whole: bool) -> list[float]:
    """Cell edges, chosen among the sampled values so that for an integer quantity they lie on its lattice."""
    if whole and len(seen := np.unique(values)) <= _EACH_VALUE_UP_TO:
        return seen.tolist()
    return np.unique(np.quantile(values, _LEVELS, method="lower")).tolist()


def probability(case: Case, expr: sp.Expr, more: Point | None = None) -> float:
    """The chance that `expr` claims. Raises `Impossible`, which refutes, if it diverges or is complex."""
    try:
        return float(claimed_number(case, expr, _BITS, more))
    except Divergent as error:
        raise Impossible(f"a chance is at most 1, but {error}") from None


def domain_ends(case: Case[ValueCheck]) -> tuple[float, float]:
    """The lower and upper end of the domain over which the distribution is compared."""
    assert case.check.distribution
    ends = case.check.domains[case.check.distribution.variable].ends()
    low, high = (float(end if end.is_infinite else case.number(end)) for end in ends)
    return low, high


def rescalings(case: Case[ValueCheck]) -> list[tuple[float, float]]:
    """The offset and the gain of `rescaled` at each size. Raises `Undecided` if it does not increase."""
    lines = [(float(rescaled(case, i, 0)), float(slope(case, i, 0))) for i in range(len(case.settings))]
    if not all(gain > 0 for _, gain in lines):
        raise Undecided("for a distribution, 'rescaled' must increase with 'model'")
    return lines


def _short_decimals(cuts: list[float]) -> list[sp.Rational]:
    """Decimals near the cuts, which are cheap to evaluate at, with digits enough to keep the cuts apart."""
    for digits in range(_CUT_DIGITS, 18):
        if len(set(texts := [f"{cut:.{digits}g}" for cut in cuts])) == len(cuts):
            break
    return [sp.Rational(text) for text in texts]


def event_spans(count: int) -> tuple[tuple[int, int], ...]:
    """The first and last cell of each event, among so many cells: the cumulative ones, then single cells."""
    return (*((1, last) for last in range(1, count + 1)), *((cell, cell) for cell in range(2, count + 1)))


def events(case: Case[ValueCheck], cells: list[Cells], edges: list[float], totals: list[float]) -> Partition:
    """The partition whose cells have these `edges` in the formula, and the cumulative chances `totals`."""
    assert case.check.distribution
    name, pmf = case.check.distribution.variable.name, case.check.distribution.form == "pmf"
    claims = [totals[last] - totals[first - 1] for first, last in cells[0].spans]
    names = [event_name(name, edges[first - 1], edges[last], pmf) for first, last in cells[0].spans]
    return Partition(cells, claims, names, edges[1:], pmf and all(b == a + 1 for a, b in pairwise(edges)))


def _clear_of_atom(end: float, values: Array, side: int) -> float:
    """The end of a density's domain, or a place just beside it if the values have an atom there."""
    margin = _NUDGE * float(np.quantile(np.abs(values - end), 0.9)) if abs(end) < inf else 0.0
    return (
        end + side * margin if np.count_nonzero(np.abs(values - end) < _ROUNDING_SHARE * margin) > 1 else end
    )


def partition(case: Case[ValueCheck], pilot: Array, whole: bool, *, true_atoms: bool = False) -> Partition:
    """Chooses the cells from `pilot`, the values at the smallest size, which are integers if `whole`.

    With `true_atoms`, which no user's time step has made, one on an open end lies outside a density's domain.
    Raises `Undecided` if the rescaling does not increase, or if too few values lie in the domain.
    """
    check = case.check
    assert check.distribution
    form, x = check.distribution.form, check.distribution.variable
    lines = rescalings(case)
    ends, (low, high) = check.domains[x].ends(), domain_ends(case)
    low -= form == "pmf"  # a cell leaves out its lower edge
    offset, gain = lines[0]
    if form == "pdf" and true_atoms and not whole and len(lines) == 1:
        if (inner := _clear_of_atom(low, offset + gain * pilot, 1)) != low:
            low, ends = inner, (sp.Rational(inner), ends[1])
        closed = all(bound.closed for bound in check.domains[x].upper)
        if not closed and (inner := _clear_of_atom(high, offset + gain * pilot, -1)) != high:
            high, ends = inner, (ends[0], sp.Rational(inner))
    inside = pilot[(low < offset + gain * pilot) & (offset + gain * pilot <= high)]
    values = cell_edges(inside, whole) if inside.size else []
    cuts = [cut for value in values if (cut := offset + gain * value) < high]
    if len(cuts) < 2 and not (form == "pmf" and inside.size):
        raise Undecided(f"too few simulated values lie in the domain of {x}")
    exact = [sp.nsimplify(c, rational=True) for c in cuts] if whole else _short_decimals(cuts)
    exact = sorted({c for c in exact if low < c < high})
    if form == "cdf":
        edges = [-inf, *map(float, exact)]
        cumulative = [probability(case, check.expected, {x: c}) for c in exact]
    else:
        edges = [low, *map(float, exact), high]
        total, skip = (sp.Sum, 1) if form == "pmf" else (sp.Integral, 0)
        bounds = pairwise([ends[0] - skip, *exact, ends[1]])
        pieces = (total(check.expected, (x, a + skip, b)) for a, b in bounds)
        cumulative = list(accumulate(probability(case, piece) for piece in pieces))
    count = len(cumulative)
    # An atom on the lower end of a density's domain belongs to the domain.
    nudges = [-_NUDGE if form == "pdf" else _NUDGE, *[_NUDGE] * count] if whole else [0.0] * (count + 1)
    cells = [
        Cells(tuple((e - offset) / gain + n for e, n in zip(edges, nudges, strict=True)), event_spans(count))
        for offset, gain in lines
    ]
    return events(case, cells, edges, [0.0, *cumulative])


def event_name(variable: str, low: float, high: float, integer: bool) -> str:
    """The chance that the variable lies above `low` and up to `high`, as in "P(0 < x <= 1)"."""
    if integer and high == low + 1:
        return f"P({variable} = {high:g})"
    lower = "" if low == -inf else f"{low + 1:g} <= " if integer else f"{low:g} < "
    return f"P({lower}{variable}{' < oo' if high == inf else f' <= {high:g}'})"
