"""Test points that cover a domain: its inside, its edges, and the round numbers where formulas go 0/0."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from derive.errors import InputError
from derive.evaluation.evaluate import Point, evaluate, lies_in, to_number
from derive.language.domains import Bound, Domain, Domains
from derive.language.scope import Scope, substitute

R = sp.Rational
# Candidate values in order of use, since a costly formula gets only the first few: fractions of a finite
# interval, distances from the end of a half-line, and the same distances for integers.
_FRACTIONS = R(3, 7), R(999, 1000), R(1, 1000), R(1, 2), R(10, 13), R(2, 11), R(1, 10**6), 1 - R(1, 10**6)
_OFFSETS = R(3, 7), R(1, 1000), R(23, 3), R(1), R(19, 11), R(2), R(428, 7), R(1, 10**6), R(70001, 7)
_STEPS = 2, 0, 1, 5, 12, 3, 4, 7, 33, 100, 1001
_FEW = 4  # points for a costly formula; with several symbols, each further stride adds some
_STRIDES = 0, 1, 3  # each pairs the candidates of one symbol with those of the next in another way
_POINTS_PER_STRIDE = 20  # enough to run through the longest list of real candidates
# A value is moderate if its distance from the end of a half-line, or from 0 on the whole line, lies between
# these two. In a finite interval, it must be the first of them times half the width from both ends.
_NEAR, _FAR = R(1, 11), R(10)
_INSIDE = R(
    6, 7
)  # an extreme value is moved to within this factor of the moderate ones, so as not to be round


class _End(NamedTuple):
    exact: sp.Expr
    near: sp.Rational  # the exact value if that is rational, else its nearest double
    closed: bool


def _known(bounds: Iterable[Bound], point: Point) -> tuple[Bound, ...]:
    """The bounds whose symbols all have values at the point."""
    return tuple(bound for bound in bounds if bound.value.free_symbols <= point.keys())


def _tightest(bounds: Iterable[Bound], side: int, point: Point, scope: Scope) -> _End | None:
    """The greatest known lower bound if `side` is 1, or the least known upper bound if it is -1."""
    ends = []
    for bound in _known(bounds, point):
        exact = substitute(bound.value, point)
        near = exact if exact.is_Rational else R(float(to_number(evaluate(exact, scope=scope), 53)))
        ends.append(_End(exact, near, bound.closed))
    return max(ends, key=lambda end: (side * end.near, not end.closed), default=None)


def tightest_ends(domain: Domain, point: Point, scope: Scope) -> tuple[_End | None, _End | None]:
    """The lower and upper end of the domain, as far as the point fixes them; None where there is none."""
    return _tightest(domain.lower, 1, point, scope), _tightest(domain.upper, -1, point, scope)


def integer_ends(low: _End | None, high: _End | None) -> tuple[sp.Integer, sp.Integer]:
    """The first and the last integer, or None for a side that has no end."""
    first = low and (sp.ceiling(low.near) if low.closed else sp.floor(low.near) + 1)
    last = high and (sp.floor(high.near) if high.closed else sp.ceiling(high.near) - 1)
    return first, last


def _integers(low: _End | None, high: _End | None) -> list[sp.Expr]:
    first, last = integer_ends(low, high)
    if low and high:
        return [first + (last - first) * 3 // 7, last, first, (first + last) // 2, first + 1, last - 1]
    if low or high:
        return [first + step if low else last - step for step in _STEPS]
    return [sp.Integer(side * step) for step in _STEPS for side in (1, -1)]


def _candidates(domain: Domain, point: Point, scope: Scope) -> list[sp.Expr]:
    """Test values for one symbol, the most telling first. A few may lie outside the domain."""
    low, high = tightest_ends(domain, point, scope)
    if domain.integer:
        return _integers(low, high)
    if low and high:
        values = [low.near + fraction * (high.near - low.near) for fraction in _FRACTIONS]
    elif end := low or high:
        values = [end.near + (offset if low else -offset) for offset in _OFFSETS]
    else:
        values = [side * offset for offset in _OFFSETS for side in (1, -1)]
    edges = [end.exact for end in (low, high) if end and end.closed]
    round_numbers = [R(x) for x in (0, 1) if (not low or low.near < x) and (not high or x < high.near)]
    return [values[0], *edges, *values[1:3], *round_numbers, *values[3:]]


def add_pinned(point: Point, pinned: Point) -> None:
    """Adds to `point`, in place, each symbol of `pinned` whose formula has only symbols with values."""
    while ready := [s for s in pinned if s not in point and pinned[s].free_symbols <= point.keys()]:
        point.update({symbol: substitute(pinned[symbol], point) for symbol in ready})


def first_outside(domains: Domains, point: Point, scope: Scope) -> sp.Symbol | None:
    """The first symbol whose value is not in its domain, or None if all are."""
    for symbol in point:
        domain = domains[symbol]
        known = replace(domain, lower=_known(domain.lower, point), upper=_known(domain.upper, point))
        if not lies_in(symbol, known, point, scope):
            return symbol
    return None


def covering_points(
    domains: Domains, pinned: Point, wanted: set[sp.Symbol], scope: Scope, *, few: bool
) -> list[Point]:
    """Points with the `pinned` values, over which the other `wanted` symbols range through their domains.

    `few` asks for a short list, for a costly formula. Raises InputError if no point lies in the domains, or
    if the pinned values depend on each other in a cycle.
    """
    wanted = wanted.union(*(value.free_symbols for value in pinned.values()))
    free = [symbol for symbol in domains if symbol in wanted and symbol not in pinned]
    points: list[Point] = []
    culprit = None
    for stride in (0,) if len(free) < 2 else _STRIDES:
        for index in range(_POINTS_PER_STRIDE if free else 1):
            point: Point = {}
            add_pinned(point, pinned)
            for position, symbol in enumerate(free):
                values = list(dict.fromkeys(_candidates(domains[symbol], point, scope)))
                point[symbol] = values[(index + position * stride) % len(values)]
                add_pinned(point, pinned)
            if cycle := pinned.keys() - point.keys():
                raise InputError(f"the values of {', '.join(sorted(map(str, cycle)))} depend on each other")
            if point not in points:
                if (symbol := first_outside(domains, point, scope)) is None:
                    points.append({symbol: point[symbol] for symbol in domains if symbol in point})
                culprit = culprit if symbol is None else (symbol, point[symbol])
            if few and len(points) >= _FEW + 2 * stride:
                break
    if not points:
        assert culprit
        symbol, value = culprit
        if symbol in pinned:
            raise InputError(f"{symbol} = {value} lies outside its domain, {domains[symbol].text}")
        raise InputError(f"the domain of {symbol}, {domains[symbol].text}, is empty")
    return points


def _tamed(distance: sp.Expr, fully: bool, integer: bool) -> sp.Expr:
    """A distance that is moderate, or geometrically halfway there. 0 is a closed end, which must stay."""
    if not (distance > _FAR or (0 < distance < _NEAR and not integer)):
        return distance
    goal = _FAR * _INSIDE if distance > _FAR else _NEAR / _INSIDE
    goal = goal if fully else R(str(sp.sqrt(goal * distance).evalf(3)))
    return sp.floor(goal) if integer else goal


def _moved(domain: Domain, value: sp.Expr, ends: tuple[_End | None, ...], fully: bool) -> sp.Expr:
    """The value at a tamer distance from the ends, which are the old two and then the new two."""
    low, high, new_low, new_high = ends
    for old, new in ((low, new_low), (high, new_high)):
        if old and new and value == old.exact:
            return new.exact
    if not value.is_Rational:
        return value
    if low and high and new_low and new_high:
        share = 2 * (value - low.near) / (high.near - low.near)
        if not domain.integer:
            share = _tamed(share, fully, False) if share < 1 else 2 - _tamed(2 - share, fully, False)
        value = new_low.near + share * (new_high.near - new_low.near) / 2
        return sp.floor(value) if domain.integer else value
    start, new_start = (end.near if end else 0 for end in (low or high, new_low or new_high))
    value = new_start + sp.sign(value - start) * _tamed(abs(value - start), fully, domain.integer)
    return sp.floor(value) if domain.integer else value


def less_extreme(domains: Domains, pinned: Point, point: Point, scope: Scope) -> list[Point]:
    """Points that stand in for an extreme one: halfway, and then all the way, to moderate values.

    The list is empty if the point is moderate already. Pinned values and closed ends do not move.
    """
    points = [point]
    for fully in (False, True):
        old: Point = {}
        new: Point = {}
        for symbol in (symbol for symbol in point if symbol not in pinned):
            for known in (old, new):
                add_pinned(known, pinned)
            ends = *tightest_ends(domains[symbol], old, scope), *tightest_ends(domains[symbol], new, scope)
            old[symbol], new[symbol] = point[symbol], _moved(domains[symbol], point[symbol], ends, fully)
        add_pinned(new, pinned)
        if new not in points and first_outside(domains, new, scope) is None:
            points.append({symbol: new[symbol] for symbol in point})
    return points[1:]
