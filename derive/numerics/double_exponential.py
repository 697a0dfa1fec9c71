"""Integrals by double-exponential quadrature, at any precision.

`Interval.place` maps the interval onto the whole line of u, which turns a power law at either end into an
exponential. The substitution u = sinh(t) makes that decay doubly exponential, and the trapezoid rule in t
then converges very fast, even if the integrand is singular at an end. The step is halved, one level at a
time, until two levels agree. See H. Takahasi and M. Mori, "Double exponential formulas for numerical
integration", Publications of the Research Institute for Mathematical Sciences 9 (1974), 721-741.

mpmath's `quad` is not used because it stops where its nodes round to the endpoint, and returns a number when
it has not converged: 9.878 for x**-1.1 on [1, oo), 44.09 for 1/x. Here each node is evaluated at whatever
precision it needs, agreement is relative, and a tail that does not fall is an error.

The tests for divergence and the search for distant peaks are our own. Where the terms have died out, more of
the integral may lie further on: n·xⁿ has all of it within 1/n of x = 1. Such a peak is searched for, and gets
a trapezoid rule of its own.

A tail that falls very slowly is subtracted (`power_tails`). If the levels do not agree, as with many
oscillations, adaptive Gauss quadrature takes over, in t and between the same ends.

The method fails, by raising Undecided, on an integrand that oscillates out to an end or has a jump or a
singularity inside the interval. It can miss a narrow peak that lies between all the points that it samples.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import asinh, ceil, cosh, floor, inf, log, sinh

from flint import arb, ctx

from derive.errors import Divergent, OutOfReach, Undecided, Unresolved
from derive.numerics import balls
from derive.numerics.balls import Ball, Exponent, Value
from derive.numerics.gauss_panels import adaptive_gauss, single_panel
from derive.numerics.interval_maps import once
from derive.numerics.node_values import evaluate_all, widen
from derive.numerics.power_tails import MAX_RATE, fit_power_tail
from derive.numerics.trapezoid import Trapezoid

# The first level walks outward in steps of _FIRST_STEP. It goes at least to |t| = _MIN_T, where |u| is 10, so
# that a dip near the centre does not stop it. It gives up at _MAX_T, where x is exp(1e41) from the centre.
_FIRST_STEP, _MIN_T, _MAX_T = 0.25, 3, 96
# Beyond |u| = _FAR_U a tail is taken to diverge if it has not fallen over _RISING_NODES nodes, and has kept
# its sign over _ONE_SIGN_NODES nodes, as an oscillation would hardly do.
_FAR_U, _RISING_NODES, _ONE_SIGN_NODES = 3000, 6, 24
# Before that verdict, u is multiplied by 2 to these powers (about 1e3, 1e8 and 1e20) to look for a late fall.
# The powers do not depend on the integrand, so a constant of a binary order above _LARGE_ORDER adds its own
# order, with _ORDER_MARGIN more to get well past the turning point.
_LATE_ORDERS, _LARGE_ORDER, _ORDER_MARGIN = (10, 27, 66), 32, 8
# The scan for a distant peak steps by the bits, or by |u|, over _SCAN_DIVISOR: finer steps cost more, and
# coarser ones skip peaks. At most _MAX_PEAKS peaks in a row are split off, or an oscillation would never end.
_SCAN_DIVISOR, _MAX_PEAKS = 8, 4
_FLAT_RATIO = 0.999  # of two terms one apart in u, above which they may belong to a pole
# A peak within |t| = _CENTRAL_T, or at most _PEAK_RATIO times as high as the centre, is resolved well enough
# where it is. Otherwise the centre moves to it, at most _MAX_MOVES times, since each move repeats a level.
_CENTRAL_T, _PEAK_RATIO, _MAX_MOVES = 2.5, 8, 4
# Each level about doubles the correct bits. After _MIN_LEVELS, more follow, up to _MAX_LEVELS, only while
# each gains _FAST_GAIN bits. A smooth feature is resolved that fast, whereas a kink gains two bits in each
# level.
_MIN_LEVELS, _MAX_LEVELS, _FAST_GAIN = 5, 8, 12
_AGREEMENT_SLACK = 2  # two levels agree if they differ by 2**_AGREEMENT_SLACK times a negligible term
_PEAK_BITS = 40  # the narrowest peak that panels resolve holds 2**-_PEAK_BITS of its height
_COSTLY_BITS = 5  # a costly integrand gets 2**-_COSTLY_BITS of the nodes of the adaptive panels
_MAX_SHORT_U = 8  # an integrand that has died out by this u may be taken over a finite range
_MAX_FIT_U = 1500  # a power tail that sets in later than this needs too many bits to be measured


class _SlowTail(Exception):
    """Carries a PowerTail, which is to be subtracted before the rule starts again."""


class Rule(Trapezoid):
    """The search for the ends of the trapezoid rule, and its sum.

    `ends` holds the last t on the right and on the left, and `distant` the rules for the peaks beyond them.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self.ends: list[float] = []
        self.distant: list[Rule] = []

    def split_off(self, t: float, u: float) -> None:
        """Hands all that lies beyond the node t to a new rule, centred on u."""
        edge = self.centre + sinh(t)
        bounds = (edge, self.bounds[1]) if t > 0 else (self.bounds[0], edge)
        self.distant.append(replace(self, centre=u, bounds=bounds))

    def find_end(self, direction: int) -> float:
        """Adds nodes outward until two terms in a row are negligible, and returns the last t.

        A peak beyond that point is split off. Raises Divergent or Undecided if the terms do not die out.
        """
        small_run, heights = 0, []  # a height is the integrand in u, without the factor cosh(t)
        fit_from = self.fit_from
        for index in range(1, int(_MAX_T / _FIRST_STEP)):
            t = direction * index * _FIRST_STEP
            back = t - direction * _FIRST_STEP
            term = self.add_node(t, (back,))
            if small_run and abs(t) > _MIN_T and not self.is_small(term) and self.is_small_around(back):
                # The integrand had died out, so this node belongs to another peak.
                del self.terms[t]
                self.split_off(back, self.centre + sinh(t))
                return back
            small_run = small_run + 1 if self.is_small(term) else 0
            if small_run >= 2 and abs(t) >= _MIN_T:
                self.look_beyond(t, direction)
                return t
            heights.append((term.real.mid() / arb(t).cosh()).mid())
            if not small_run and fit_from < direction * (self.centre + sinh(t)) < _MAX_FIT_U:
                self.remove_slow_tail(t, back)
                fit_from *= 2
            rising = sinh(abs(t)) > _FAR_U and _never_falls(heights[-_RISING_NODES:])
            if rising and _one_sign(heights[-_ONE_SIGN_NODES:]) and not self.falls_later(t, heights[-1]):
                raise Divergent("the integral diverges", _sign(heights[-1]))
        # The integrand in u may fall while the terms in t do not. That is a divergence like log log x.
        last = [self.terms[t - direction * j].real.mid() for j in reversed(range(_ONE_SIGN_NODES))]
        if _never_falls(last) and not self.falls_later(t, heights[-1], ()):
            raise Divergent("the integral diverges", _sign(heights[-1]))
        raise Undecided("the integral diverges, or its tail falls too slowly to be summed")

    def remove_slow_tail(self, t: float, back: float) -> None:
        """Raises _SlowTail if the integrand is a slowly falling power beyond t, or Divergent at a pole."""
        heights = {s: (_height(term) / cosh(s)).mid() for s, term in self.terms.items() if s * t >= 0}
        fall = balls.size(heights[back]) - balls.size(heights[t])
        if self.bounds != (-inf, inf) or fall >= MAX_RATE * abs(sinh(t) - sinh(back)) / log(2):
            return
        # An end other than 0 cannot be approached far enough for `falls_later`, so there a pure power that
        # does not fall decides, unless a constant could be an ε too small to be measured.
        end = self.interval.high if t > 0 else self.interval.low
        poles = (
            bool(end and not balls.is_zero(end())) and max(self.interval.scales, default=0) <= _LARGE_ORDER
        )
        if fall < 0 and not poles:
            return
        onset = self.centre + sinh(max(heights, key=heights.__getitem__))
        if tail := fit_power_tail(self.sample, onset, round(self.centre + sinh(t)), self.bits, poles=poles):
            if tail.diverges:
                raise Divergent("the integral diverges", _sign(tail.height) if type(tail.rate) is arb else 0)
            raise _SlowTail(tail)

    def falls_later(self, t: float, height: arb, orders: tuple[int, ...] = _LATE_ORDERS) -> bool:
        """Whether the integrand in u drops below half of `height` somewhere far beyond the node t.

        log(x)**3/x**1.0001 converges, yet rises in u for longer than any tail is followed node by node, since
        x**(-1 - ε) falls only from u = 1/ε on. So u is multiplied by 2**order, for the given `orders` and for
        those of the integrand's constants, which may be such an ε.
        """
        u, scales = sinh(t), self.interval.scales
        extra = (order + _ORDER_MARGIN for s in scales for order in (s, 2 * s) if order > _LARGE_ORDER)
        end = self.interval.high if t > 0 else self.interval.low
        for index, order in enumerate(sorted({*orders, *extra})):
            try:
                if _height(self.term(arb(u) * 2**order)) < abs(height) / 2:
                    return True
            except Undecided as error:
                if end and not index and isinstance(error, Unresolved):  # x rounds to the end
                    raise
                break
        return False

    def look_beyond(self, t: float, direction: int) -> None:
        """Splits off the first peak that is found beyond t, where the integrand has died out.

        The search is a scan, and then a look at the distances that the integrand's constants suggest.
        """
        edge = self.centre + sinh(t)
        suggested = (direction * log(2) * order for order in self.interval.probe_orders)
        probes = ((u, self.term(u)) for u in suggested if direction * (u - edge) > 0)
        for search in (self.scan(t, direction), probes):
            with suppress(Undecided):
                for u, term in search:
                    if balls.size(term.mid()) > self.negligible and not balls.is_zero(term):
                        self.split_off(t, u)
                        return
        if direction * edge < self.fit_from:
            self.check_negligible_pole(direction)

    def check_negligible_pole(self, direction: int) -> None:
        """Raises Divergent if the end is a pole whose residue is too small for the terms to show it.

        At infinity, that takes a tiny constant.
        """
        end = self.interval.high if direction > 0 else self.interval.low
        if (
            self.repeated
            or self.tails
            or self.bounds != (-inf, inf)
            or not (end or self.interval.probe_orders)
        ):
            return
        u, tail = direction * round(self.fit_from), None
        with suppress(Undecided), balls.workprec(ctx.prec + 2 * abs(u) * bool(end)):
            if abs(u) < _MAX_FIT_U and abs(self.sample(u + direction)) > _FLAT_RATIO * abs(self.sample(u)):
                tail = fit_power_tail(self.sample, 0, u, self.bits, poles=True)
        if tail and tail.diverges:
            if max(self.interval.scales, default=0) > _LARGE_ORDER and self.falls_later(
                asinh(u), tail.height
            ):
                raise Undecided("the tail of the integrand falls too slowly to be summed")
            raise Divergent("the integral diverges", _sign(tail.height) if type(tail.rate) is arb else 0)

    def scan(self, t: float, direction: int) -> Iterator[tuple[float, Ball]]:
        """Points u beyond the node t, each with its term, for as long as the terms rise.

        Towards a finite end the scan goes on in any case, until x is within 2**-bits of it (0.7 is log 2).
        """
        finite = (self.interval.high if direction > 0 else self.interval.low) is not None
        u, before, term = self.centre + sinh(t), self.terms[t - direction * _FIRST_STEP], self.terms[t]
        while True:
            rising = _height(term) > _height(before) and not balls.is_zero(term)
            if not (direction * u < _FAR_U if rising else finite and direction * u < 0.7 * self.bits):
                return
            u += direction * max(self.bits // _SCAN_DIVISOR, abs(u) / _SCAN_DIVISOR * rising)
            before, term = term, self.term(u)
            yield u, term

    def centred(self, moves: int = _MAX_MOVES) -> "Rule":
        """This rule with its first level computed, or a copy centred on the peak of the integrand.

        Nodes thin out away from the centre, so a narrow peak far from it would take many levels.
        """
        self.add_node(0.0)
        self.ends = evaluate_all([partial(self.find_end, 1), partial(self.find_end, -1)])
        if not self.distant and all(map(balls.is_zero, self.terms.values())):
            # If every term underflows, but to vastly different bounds, a peak may lie between the nodes.
            errors = [balls.error(term) for term in self.terms.values() if balls.error(term) > -inf]
            if errors and min(errors) + balls.MAX_BITS < max(errors) < -balls.MAX_BITS:
                raise OutOfReach("the integrand is too steep for its peak to be found")
        heights = {t: (_height(term) / cosh(t)).mid() for t, term in self.terms.items()}
        highest = max(heights, key=heights.__getitem__)
        broad = all(heights.get(highest + side * _FIRST_STEP, 0) > heights[highest] / 2 for side in (1, -1))
        central = abs(highest) <= _CENTRAL_T or heights[highest] <= _PEAK_RATIO * heights[0.0]
        if self.distant or broad or central or not moves:
            return self
        return replace(self, centre=self.centre + sinh(highest)).centred(moves - 1)

    def total(self, peaks_left: int = _MAX_PEAKS) -> Value:
        """The integral within the bounds, with the distant peaks and the subtracted tails."""
        try:
            rule = self.centred()
        except _SlowTail as found:
            (tail,) = found.args
            whole = tail.total()
            rest = replace(self, tails=(*self.tails, tail), largest=max(self.largest, balls.size(whole)))
            return balls.add(whole, rest.total(peaks_left))
        if rule.distant and not peaks_left:
            raise Undecided("the integrand has too many separate peaks")
        beyond = evaluate_all([partial(other.total, peaks_left - 1) for other in rule.distant])
        rule.largest = max([rule.largest, *(balls.size(part.mid()) for part in map(balls.ball, beyond))])
        if self.repeated and (total := rule.by_one_panel()) is not None:
            return total
        before: Exponent = inf
        for level, (previous, total) in enumerate(pairwise(rule.levels()), start=1):
            change = balls.size(total.mid() - previous.mid())
            if change <= max(rule.negligible + _AGREEMENT_SLACK, balls.error(total)):
                return balls.add(widen(total, max(change, rule.negligible) + 1), *beyond)
            if level >= _MAX_LEVELS or (level >= _MIN_LEVELS and before - change < _FAST_GAIN):
                break
            before = change
        return balls.add(rule.by_panels(), *beyond)

    def levels(self) -> Iterator[Ball]:
        """The trapezoid sums as the step is halved again and again. Each level adds only the midpoints."""
        right, left = self.ends
        step = _FIRST_STEP
        while True:
            yield sum(self.terms.values()) * step
            for index in range(int((right - left) / step)):
                t = left + (index + 0.5) * step
                self.add_node(t, (t - step / 2, t + step / 2))
            step /= 2

    def by_one_panel(self) -> Ball | None:
        """The integral over a half-line by one Gauss rule, if the integrand is smooth and soon dies out.

        A tail like exp(-x²) is too steep in t, and would take five times the nodes.
        """
        low, high = self.interval.low, self.interval.high
        if (low and high) or self.distant or self.tails or self.bounds != (-inf, inf):
            return None
        side = 1 if low else -1
        last = max((side * t for t, term in self.terms.items() if not self.is_small(term)), default=inf)
        if side * self.centre + sinh(last) > _MAX_SHORT_U:
            return None
        end = once(self.interval.place(self.centre + side * sinh(last + _FIRST_STEP))[0])
        span = self.interval.between(low or end, high or end)
        return single_panel(self.function, span, self.bits, self.largest, closed=self.costly, long=True)

    def by_panels(self) -> Ball:
        """The integral between the ends by adaptive Gauss quadrature."""

        def term(t: arb, _: Exponent) -> Ball:
            shift, jacobian = t.sinh_cosh()
            found = self.term((shift + self.centre).mid(), jacobian)
            self.largest = max(self.largest, balls.size(found.mid()) - _PEAK_BITS)
            return found

        right, left = self.ends
        edges = [arb(t) for t in (left, *range(floor(left) + 1, ceil(right)), right)]
        with balls.workprec(ctx.prec + balls.GUARD * (not self.costly)):  # for the nodes of narrow panels
            return adaptive_gauss(
                term, edges, self.bits, self.largest, self.max_nodes >> _COSTLY_BITS * self.costly
            )


def _height(term: Ball) -> arb:
    return abs(term.mid()).mid()


def _sign(height: arb) -> int:
    return (height > 0) - (height < 0)


def _never_falls(heights: list[arb]) -> bool:
    """Whether the values keep their sign and never shrink by more than rounding could explain."""
    return all(a != 0 and b / a > 1 - arb((1, -ctx.prec // 2)) for a, b in pairwise(heights))


def _one_sign(heights: list[arb]) -> bool:
    return len({_sign(height) for height in heights}) == 1
