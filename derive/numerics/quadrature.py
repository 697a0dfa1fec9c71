"""Integrals by the double-exponential rule.

The interval is spread over the real line (`spans`), u = sinh(t) makes the ends decay doubly fast, and the
trapezoid rule in t is halved until two rounds agree. mpmath's `quad` is not used because it stops where its
nodes round to the endpoint, and returns a number when it has not converged: 9.878 for x**-1.1 on [1, oo),
44.09 for 1/x. Here each node is evaluated at whatever precision it needs, agreement is relative, and a tail
that does not fall is an error.

It fails, by raising, on an integrand that oscillates out to infinity or has a kink inside the interval.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import inf

from mpmath import mp

from derive.errors import Divergent, Singular, Undecided
from derive.numerics import balls
from derive.numerics.balls import Ball, Exponent, Lazy, Real, Value
from derive.numerics.spans import Function, Span

_FIRST_STEP = 0.25
_FURTHEST = 96  # |t|; x is then exp(1e41) from the middle
_FAR = 3000  # |u| beyond which a tail that still does not fall is divergent
_STEADY = 24  # nodes over which it must keep its sign, as an oscillation would hardly do


class _Rule:
    """The nodes of one integral, and their running sum."""

    def __init__(self, function: Function, span: Span, bits: int, middle: Real = 0) -> None:
        self.function, self.span, self.bits, self.middle = function, span, bits, middle
        self.ends: tuple[float, float] = (0, 0)
        self.terms: dict[float, Ball] = {}
        self.largest: Exponent = -inf
        self.desert: Real | None = None  # a u between two parts of the mass

    @property
    def negligible(self) -> Exponent:
        return self.largest - self.bits

    def term(self, u: Real, stretch: Real) -> Ball:
        point, slope = self.span.place(u)
        weight = Ball(slope * stretch, -inf)
        return balls.ball(
            balls.refine(
                lambda: balls.multiply(self.function(point), weight), self.bits, enough=self.negligible
            )
        )

    def visit(self, t: float) -> Ball:
        self.terms[t] = term = self.term(self.middle + mp.sinh(t), mp.cosh(t))
        self.largest = max(self.largest, balls.magnitude(term.mid))
        return term

    def reach(self, direction: int) -> float:
        """Walk outward until the terms are negligible, and return how far that was."""
        quiet, heights = 0, []
        for index in range(1, int(_FURTHEST / _FIRST_STEP)):
            t = direction * index * _FIRST_STEP
            term = self.visit(t)
            small = max(balls.magnitude(term.mid), term.error) <= self.negligible or balls.is_zero(term)
            quiet = quiet + 1 if small else 0
            if quiet >= 2 and abs(t) >= 3:
                self.look_beyond(t, direction)
                return t
            heights.append(term.mid.real / mp.cosh(t))
            steady = mp.sinh(abs(t)) > _FAR and _never_falls(heights[-6:]) and _one_sign(heights[-_STEADY:])
            if steady and not self.falls_later(t, heights[-1]):
                raise Divergent("the integral diverges", int(mp.sign(heights[-1])))
        if _never_falls([self.terms[t - direction * j].mid.real for j in reversed(range(_STEADY))]):
            raise Divergent(
                "the integral diverges", int(mp.sign(heights[-1]))
            )  # as the logarithm of a logarithm
        raise Undecided("the integral diverges, or its tail falls too slowly to be summed")

    def falls_later(self, t: float, height: Real) -> bool:
        """log(x)**3/x**1.0001 rises in u for longer than any tail is followed node by node."""
        with suppress(Undecided):
            return any(abs(self.term(mp.sinh(t) * 10**j, 1).mid) < abs(height) / 2 for j in (3, 8, 20))
        return False

    def look_beyond(self, t: float, direction: int) -> None:
        """Where the integrand has died out short of a finite end, more of its mass may sit at that end."""
        if (self.span.high if direction > 0 else self.span.low) is None:
            return
        here, negligible, before = self.middle + mp.sinh(t), self.negligible, abs(self.terms[t].mid)
        u, rising = here, False
        with suppress(Undecided):
            while direction * u < (_FAR if rising else 0.7 * self.bits):
                u += direction * max(self.bits // 8, abs(u) / 8 * rising)
                term = self.term(u, 1)
                if balls.magnitude(term.mid) > negligible and not balls.is_zero(term):
                    self.desert = here
                    return
                rising, before = abs(term.mid) > before and not balls.is_zero(term), abs(term.mid)

    def centred(self, moves: int = 4) -> "_Rule":
        """Nodes thin out away from the middle, so the middle is moved to where the integrand is largest."""
        self.visit(0.0)
        self.ends = self.reach(1), self.reach(-1)
        heights = {t: abs(term.mid) / mp.cosh(t) for t, term in self.terms.items()}
        highest = max(heights, key=heights.__getitem__)
        broad = all(heights.get(highest + side * _FIRST_STEP, 0) > heights[highest] / 2 for side in (1, -1))
        central = abs(highest) <= 2.5 or heights[highest] <= 8 * heights[0.0]
        if self.desert is not None or broad or central or not moves:
            return self
        return _Rule(self.function, self.span, self.bits, self.middle + mp.sinh(highest)).centred(moves - 1)

    def rounds(self) -> Iterator[Ball]:
        right, left = self.ends
        step = _FIRST_STEP
        for _ in range(max(8, self.bits.bit_length() + 1)):
            yield balls.ball(balls.multiply(balls.add(*self.terms.values()), Fraction(step)))
            for index in range(int((right - left) / step)):
                self.visit(left + (index + 0.5) * step)
            step /= 2

    def peak(self) -> Lazy:
        """The point near which the terms are largest, by ternary search around the best node."""
        nodes = sorted(self.terms)
        best = max(range(1, len(nodes) - 1), key=lambda i: abs(self.terms[nodes[i]].mid))
        low, high = nodes[best - 1], nodes[best + 1]
        for _ in range(60):
            a, b = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = (a, high) if abs(self.visit(a).mid) < abs(self.visit(b).mid) else (low, b)
        return self.span.place(self.middle + mp.sinh(low))[0]


def _never_falls(heights: list[Real]) -> bool:
    return all(a and b / a > 1 - mp.ldexp(1, -mp.prec // 2) for a, b in pairwise(heights))


def _one_sign(heights: list[Real]) -> bool:
    return len({mp.sign(height) for height in heights}) == 1


def integrate(function: Function, span: Span, *, splits: int = 1, deserts: int = 4) -> Value:
    """The integral over a span with at least one finite end, to nearly the working precision."""
    bits = mp.prec - balls.GUARD + 8
    previous = None
    try:
        rule = _Rule(function, span, bits).centred()
        if rule.desert is not None:
            if not deserts:
                raise Undecided("the integrand has too many separate peaks")
            parts = _cut(span, span.place(rule.desert)[0])
            return add_up(
                [partial(integrate, function, p, splits=splits, deserts=deserts - 1) for p in parts]
            )
        for total in rule.rounds():
            if previous is not None:
                change = balls.magnitude(total.mid - previous.mid)
                if change <= max(rule.negligible + 2, total.error):
                    return Ball(total.mid, max(change, total.error, rule.negligible))
            previous = total
    except Singular as error:
        raise Undecided(f"the integrand is singular inside the interval: {error}") from None
    if not splits:
        raise Undecided("the integral did not converge; it may oscillate, or have a kink or a narrow peak")
    return balls.add(*(integrate(function, half, splits=splits - 1) for half in _cut(span, rule.peak())))


def _cut(span: Span, place: Lazy) -> tuple[Span, Span]:
    return Span(span.low, place), Span(place, span.high)


def integrate_pieces(function: Function, span: Span, cuts: list[Lazy]) -> Value:
    """The integral over a span, taken in pieces between `cuts`, which must ascend and lie inside it."""
    if not cuts and span.low is None and span.high is None:
        cuts = [lambda: Fraction(0)]
    pieces = [Span(low, high) for low, high in pairwise([span.low, *cuts, span.high])]
    return add_up([partial(integrate, function, piece) for piece in pieces])


def add_up(pieces: Sequence[Lazy]) -> Value:
    """The sum of some integrals. If they diverge to opposite sides, it diverges with no sign."""
    values, divergent = [], []
    for piece in pieces:
        try:
            values.append(piece())
        except Divergent as error:
            divergent.append(error.sign)
    if divergent:
        raise Divergent("the integral diverges", divergent[0] if len(set(divergent)) == 1 else 0)
    return balls.add(*values)
