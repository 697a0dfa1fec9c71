"""The points at which a formula is held to the solver, which is too slow for more than a few.

A formula that was derived at one sample is most likely to be wrong in another regime: at the other sign of a
symbol, with two of them in the other order, at an end of a domain, or with the start already past the stop.
So a pool of points is spread over the domains, and a few are picked that show each such sign both ways. A
regime that none of these signs marks, or that needs extreme values, may be missed.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from random import Random

import numpy as np
import sympy as sp

from derive.errors import InputError, SparreError
from derive.evaluation.evaluate import Point
from derive.evaluation.points import first_outside, integer_ends, tightest_ends
from derive.language.domains import Domain, Domains
from derive.language.scope import Scope, substitute
from derive.models.terms import Greatest, Least, Term

R = sp.Rational
# Distances from the end of a half-line, fractions of an interval, and the distances for integers. None is
# round, since formulas go 0/0 there and slips hide. The solvers are quickest on the first _MILD of each.
_OFFSETS = R(5, 7), R(14, 11), R(3, 7), R(19, 11), R(11, 13), R(8, 7), R(17, 7), R(2, 11), R(41, 11), R(79, 7)
_FRACTIONS = (
    R(3, 7),
    R(8, 13),
    R(3, 11),
    R(10, 13),
    R(5, 11),
    R(4, 7),
    R(2, 13),
    R(11, 13),
    R(1, 13),
    R(12, 13),
)
_STEPS = 4, 2, 5, 3, 6, 7, 1, 0, 9, 13
_MILD = 6
_BESIDE = 0.13  # the relative distance from a far level at which a point is added
_POOL = 60  # points, a third of them mild
_TRIES, _TRIES_FOR_ONE = 300, 80  # in all and for each symbol, since a point may repeat or fall outside
_SCOPE = Scope()


def _value(domain: Domain, point: Point, index: int, side: int) -> sp.Expr:
    low, high = tightest_ends(domain, point, _SCOPE)
    if domain.integer:
        first, last = integer_ends(low, high)
        if low and high:
            return first + _STEPS[index] % max(last - first + 1, 1)
        return first + _STEPS[index] if low else last - _STEPS[index] if high else R(side * _STEPS[index])
    if index == len(_OFFSETS) - 2 and (ends := [end for end in (low, high)[::side] if end and end.closed]):
        return ends[0].exact
    if low and high:
        return low.near + _FRACTIONS[index] * (high.near - low.near)
    return (
        low.near + _OFFSETS[index] if low else high.near - _OFFSETS[index] if high else side * _OFFSETS[index]
    )


def pool(domains: Domains, pinned: Point | None = None, *, inside: bool = False) -> list[Point]:
    """Distinct points of the domains, the mildest first. They are always the same.

    They have the `pinned` values, which may lie outside the domains unless the points must be `inside`.
    """
    return _pool(tuple(domains.items()), tuple((pinned or {}).items()), inside or not pinned)


@lru_cache(maxsize=64)
def _pool(
    ranges: tuple[tuple[sp.Symbol, Domain], ...], fixed: tuple[tuple[sp.Symbol, sp.Expr], ...], inside: bool
) -> list[Point]:
    domains, pinned = dict(ranges), dict(fixed)
    random, found = Random(0), list[Point]()
    for attempt in range(min(_TRIES, _TRIES_FOR_ONE * (len(domains) - len(pinned))) or 1):
        choices = _MILD if attempt < _POOL // 3 else len(_OFFSETS)
        point = dict(pinned)
        indices = random.sample(range(choices), choices) if attempt else list(range(choices))
        for position, x in enumerate(x for x in domains if x not in pinned):
            side = random.choice((1, -1)) if attempt else 1
            point[x] = _value(domains[x], point, indices[position % choices], side)
        point = {x: point[x] for x in domains}
        if point not in found and (not inside or first_outside(domains, point, _SCOPE) is None):
            found.append(point)
        if len(found) == _POOL:
            break
    if not found:
        raise InputError("no point lies in the domains of all the symbols")
    return found


def _at(expr: sp.Basic, point: Point) -> sp.Basic:
    try:
        return substitute(sp.S(expr), point)
    except (TypeError, ValueError, ZeroDivisionError, SparreError):  # as in a comparison with nan
        return sp.nan


def holds(condition: sp.Basic, point: Point) -> bool:
    """Whether the condition can be seen to hold at the point."""
    return bool(_at(condition, point) == sp.true)


def within(region: sp.Basic, points: list[Point], domains: Domains) -> list[Point]:
    """The points that lie in the region, and others on its borders where those are whole numbers."""
    moved = []
    for test in (part for part in sp.And.make_args(region) if isinstance(part, sp.Le | sp.Ge | sp.Eq)):
        gap = test.lhs - test.rhs
        for x in (x for x in domains if x.is_integer and gap.is_integer and abs(gap.diff(x)) == 1):
            moved += [p | {x: substitute(x - gap / gap.diff(x), p)} for p in points[: _POOL // 3]]
    moved = [p for p in moved if holds(region, p) and first_outside(domains, p, _SCOPE) is None]
    return list({tuple(p.values()): p for p in [*(p for p in points if holds(region, p)), *moved]}.values())


def gaps_in(expressions: Iterable[sp.Basic], symbols: Iterable[sp.Symbol]) -> set[sp.Expr]:
    """The functions of the symbols at whose zeros the expressions change their form, or have a pole."""
    gaps = set()
    for node in (node for expr in expressions for node in sp.preorder_traversal(expr)):
        if isinstance(node, sp.Rel | sp.Max | sp.Min | sp.KroneckerDelta | Greatest | Least):
            gaps |= {a - b for a, b in combinations(node.args, 2)}
        elif isinstance(node, sp.Abs | sp.sign | sp.Heaviside):
            gaps.add(node.args[0])
        elif node.is_Pow and node.base.is_Add and not (node.exp.is_Integer and node.exp > 0):
            gaps |= {node.base} if node.base.is_rational_function() else set()
    return {
        gap for gap in gaps if gap.free_symbols and gap.free_symbols <= set(symbols) and not gap.has(Term)
    }


def signs(gaps: Sequence[sp.Expr], point: Point) -> set[tuple[int, int]]:
    """The number of each gap with its sign at the point. A 0 counts for whole numbers only."""
    values = (_at(gap, point) for gap in gaps)
    return {
        (n, int(sp.sign(v)))
        for n, v in enumerate(values)
        if v.is_comparable and (v != 0 or gaps[n].is_integer)
    }


def _beside_zeros(gap: sp.Expr, x: sp.Symbol, point: Point) -> Iterator[Point]:
    """The point with x moved a little to each side of the gap's zeros, if the gap is a polynomial in x."""
    along = _at(gap, {y: value for y, value in point.items() if y != x})
    if along.has(x) and along.is_polynomial(x) and all(c.is_comparable for c in sp.Poly(along, x).coeffs()):
        for zero in np.roots([float(c) for c in sp.Poly(along, x).all_coeffs()]).real:
            for side in (1, -1):
                place = zero + side * max(abs(zero) * _BESIDE, 2 * bool(x.is_integer))
                yield point | {x: R(round(place)) if x.is_integer else R(f"{float(place):.3g}")}


def across(gaps: Iterable[sp.Expr], points: list[Point], domains: Domains) -> list[Point]:
    """The points and, for each gap that has one sign at them all, a point of the other if one is found."""
    found = list(points)
    for gap in sp.ordered(gaps):
        if len(had := {side for point in found for _, side in signs([gap], point)} - {0}) == 1:
            moved = (p for x in domains for p in _beside_zeros(gap, x, points[0]))
            other = [p for p in moved if signs([gap], p) == {(0, -min(had))}]
            found += [p for p in other if first_outside(domains, p, _SCOPE) is None][:1]
    return found


def _touched(domains: Domains, point: Point) -> set[tuple[sp.Symbol, sp.Expr]]:
    ends = ((x, end) for x, domain in domains.items() for end in domain.ends() if not end.is_infinite)
    return {(x, end) for x, end in ends if substitute(end, point) == point[x]}


def on_edges(domains: Domains) -> list[Point]:
    """A point on each end that belongs to its domain."""
    return list(
        {end: point for point in reversed(pool(domains)) for end in _touched(domains, point)}.values()
    )


def marks(domains: Domains, gaps: Iterable[sp.Expr], point: Point) -> set[object]:
    """The regimes that the point lies in, and the ends of domains that it lies on."""
    plain = [*domains, *(a - b for a, b in combinations([*domains, 1], 2))]
    return {*signs([*plain, *sp.ordered(gaps)], point), *_touched(domains, point)}
