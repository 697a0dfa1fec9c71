"""Many more points of a domain than `points.covering_points` gives, for a search for counterexamples.

The unit cube is mapped onto the domain, one coordinate for each free symbol, so that a search can move in it
without constraints. The map is finest at moderate sizes, and still comes close to the ends.

The cube is filled by Halton's low-discrepancy sequence, which needs no seed and covers it evenly wherever it
is stopped. It becomes uneven in many dimensions. See Halton, "On the efficiency of certain quasi-random
sequences of points in evaluating multi-dimensional integrals", Numerische Mathematik (1960).
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, islice, pairwise

import sympy as sp

from derive.errors import OutOfReach, Singular, Undecided
from derive.evaluation.breakpoints import breakpoints
from derive.evaluation.evaluate import Point, evaluate, to_number
from derive.evaluation.points import add_pinned, first_outside, integer_ends, tightest_ends
from derive.language.domains import Domain, Domains
from derive.language.scope import Scope, substitute

CubePoint = tuple[float, ...]  # a point of the open unit cube

_RESTING = 0.4  # where the other coordinates stay while one moves
_MEDIAN_OFFSET = 3  # the distance from the end of a half-line onto which the coordinate 1/2 is mapped
_BESIDE = sp.Rational(1, 1000)  # how far to either side of a breakpoint a formula is tried
_MOST_INTEGERS = 1 << 14  # ends a sweep even if the domains of the other symbols admit none of its points
_MERGE_DIGITS = 12  # breakpoints that agree to this many digits count as one
_REMOTE = 10**6 + 3, 10**18 + 9, 10**60 + 7  # far out on several scales, and not round
_ROUND = [sp.Integer(base**power) for base, last in ((2, 16), (10, 6)) for power in range(1, last + 1)]


def _rounded(number: float, digits: int) -> sp.Rational:
    return sp.Rational(f"{number:.{digits}g}")


def _offset(share: float, integer: bool, digits: int) -> sp.Rational:
    """Maps a coordinate in (0, 1) to a distance from the end of a half-line."""
    offset = _MEDIAN_OFFSET * (share / (1 - share)) ** 2
    return sp.Integer(int(offset)) if integer else _rounded(offset, digits)


def _radical_inverse(index: int, base: int) -> float:
    """The digits of `index` in `base`, mirrored about the point: a term of van der Corput's sequence."""
    return (index % base + _radical_inverse(index // base, base)) / base if index else 0.0


@dataclass(frozen=True)
class Sweep:
    """The points with the `pinned` values and the same symbols as `sample`, which is one of them."""

    domains: Domains
    pinned: Point
    sample: Point
    scope: Scope
    digits: int = 5  # to which a real value is rounded, so that it is easy to quote

    @property
    def free(self) -> list[sp.Symbol]:
        """The symbols that are not pinned, in the order of the cube's coordinates."""
        return [symbol for symbol in self.sample if symbol not in self.pinned]

    def _value(self, domain: Domain, share: float, point: Point) -> sp.Expr:
        low, high = tightest_ends(domain, point, self.scope)
        first: sp.Rational
        last: sp.Rational
        first, last = integer_ends(low, high) if domain.integer else (end and end.near for end in (low, high))
        if low and high and domain.integer:
            return first + int(share * (last - first + 1))
        if low and high:
            return first + (last - first) * _rounded(share**2 / (share**2 + (1 - share) ** 2), self.digits)
        if low or high:
            offset = _offset(share, domain.integer, self.digits)
            return first + offset if low else last - offset
        return (1 if share > 0.5 else -1) * _offset(abs(2 * share - 1), domain.integer, self.digits)

    def point(self, shares: Sequence[float], fixed: Point | None = None) -> Point | None:
        """The point at the cube coordinates `shares`; None if it lies outside the cube or the domains.

        Symbols in `fixed` take the values given there instead.
        """
        point: Point = {}
        add_pinned(point, self.pinned)
        for symbol, share in zip(self.free, shares, strict=True):
            if not 0 < share < 1:
                return None
            given = (fixed or {}).get(symbol)
            point[symbol] = self._value(self.domains[symbol], share, point) if given is None else given
            add_pinned(point, self.pinned)
        inside = first_outside(self.domains, point, self.scope) is None
        return {s: point[s] for s in self.sample} if inside else None

    def cube_points(self) -> Iterator[CubePoint]:
        """Endless, ever denser cube coordinates: along each axis in turn, and by Halton's sequence."""
        axes = range(len(self.free))
        bases = [int(sp.prime(axis + 1)) for axis in axes]
        for index in count(1):
            for axis in axes:
                yield tuple(_radical_inverse(index, 2) if other == axis else _RESTING for other in axes)
            if len(axes) > 1:
                yield tuple(_radical_inverse(index, base) for base in bases)

    def _along(self, symbol: sp.Symbol, values: list[sp.Expr]) -> list[Point]:
        """The valid points at which `symbol` takes these values, while the other coordinates rest."""
        points = []
        for value in values:
            with suppress(OutOfReach, Singular):  # the value, or the end of another domain, may not exist
                points.append(self.point([_RESTING] * len(self.free), {symbol: value}))
        return list(filter(None, points))

    def _integers(self, symbol: sp.Symbol, point: Point) -> Iterator[sp.Integer]:
        """The integers of the symbol's domain, from its lower end, its upper one, or else from 0."""
        first, last = integer_ends(*tightest_ends(self.domains[symbol], point, self.scope))
        if first is None and last is None:
            return (sp.Integer((j + 1) // 2 * (-1) ** (j + 1)) for j in count())
        if first is None:
            return (last - j for j in count())
        return (first + j for j in (count() if last is None else range(last - first + 1)))

    def first_integers(self, symbol: sp.Symbol) -> Iterator[Point]:
        """The points at which an integer symbol takes all of its values in turn, while the others rest."""
        resting = self.point(shares := [_RESTING] * len(self.free)) or self.sample
        earlier = {s: resting[s] for s in self.free[: self.free.index(symbol)]}
        add_pinned(earlier, self.pinned)
        values = islice(self._integers(symbol, earlier), _MOST_INTEGERS)
        return filter(None, (self.point(shares, {symbol: value}) for value in values))

    def integer_grid(self, side: int, chosen: Point | None = None) -> Iterator[Point]:
        """All points where each integer symbol has one of its first `side` values; the real ones rest."""
        point = dict(chosen or {})
        add_pinned(point, self.pinned)
        if (symbol := next((s for s in self.free if s not in point), None)) is None:
            yield from filter(None, [self.point([_RESTING] * len(self.free), point)])
            return
        domain = self.domains[symbol]
        for value in (
            islice(self._integers(symbol, point), side)
            if domain.integer
            else [self._value(domain, _RESTING, point)]
        ):
            yield from self.integer_grid(side, point | {symbol: value})

    def special(self) -> Iterator[Point]:
        """Points with each symbol in turn very far out, or at a power of 2 or 10, within its domain."""
        for symbol in self.free:
            shift = sp.S.Zero if self.domains[symbol].integer else sp.Rational(3, 7)
            yield from self._along(symbol, [side * (size + shift) for side in (1, -1) for size in _REMOTE])
            yield from self._along(symbol, _ROUND)

    def near_breakpoints(self, expr: sp.Basic) -> Iterator[Point]:
        """Points on, beside and between the breakpoints of `expr`: its possible kinks and peaks."""
        for symbol in self.free if (resting := self.point([_RESTING] * len(self.free))) else ():
            places = {}
            for where in breakpoints(expr, symbol, self.scope).points:
                with suppress(Undecided):
                    if not (place := to_number(evaluate(where, resting, scope=self.scope), 53)).imag:
                        places[_rounded(float(place), _MERGE_DIGITS)] = substitute(where, resting or {})
            values = [place + side * _BESIDE for place in places for side in (-1, 1)]
            values += [(a + b) / 2 for a, b in pairwise(sorted(places))]
            if self.domains[symbol].integer:
                values = [sp.floor(value) + step for value in values for step in (0, 1)]
            else:
                values += places.values()
            yield from self._along(symbol, values)
