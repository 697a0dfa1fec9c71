"""Infinite sums of a function that is a black box.

A series is first put to the root test, and is then added term by term if its terms soon become
negligible and stay so. Otherwise its tail goes to one of the methods in `series_tails`, each after the test
of convergence that it needs. For smooth terms that test is the quadrature's own, which also finds slow tails
and distant peaks.

mpmath's `nsum` is not used: it gives 2.5845 for ζ(3/2) = 2.6124, and -1 for Σ 2**n.

The methods fail on slowly falling terms that oscillate about a mean, or with a changing frequency. They can
miss a narrow peak that lies far out and that the caller does not name.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import accumulate
from math import ceil, inf

from mpmath import mp

from derive.errors import Divergent, OutOfReach, Undecided, Unresolved
from derive.numerics import balls, convergence, series_tails
from derive.numerics.balls import Ball, Exponent, Lazy, Value
from derive.numerics.interval_maps import Function, Interval
from derive.numerics.quadrature import integrate_pieces
from derive.numerics.summation import term_at

NEAR_PEAK = 5000  # up to so many terms are added one by one to get past a peak
# After _FIRST_TERMS, direct summation goes on only if it promises to end within _DIRECT_TERMS, since the
# other methods are cheaper beyond that. As a last resort, cheap terms are followed to _LAST_TERMS, or to
# _SLOW_TERMS if their cost grows.
_FIRST_TERMS, _DIRECT_TERMS, _SLOW_TERMS, _LAST_TERMS = 64, 600, 2000, 12_000
# It ends after _SMALL_RUN negligible terms in a row, as a few may vanish by accident. Exact zeros may be the
# gaps of a lacunary series, so _ZERO_RUN cheap ones count as one.
_SMALL_RUN, _ZERO_RUN = 8, 32
# A second peak is then sought at distances _PROBE_RATIO**j: out to 7 million terms, or 200 if far ones are
# slow.
_PROBE_RATIO, _PROBES, _COSTLY_PROBES = 1.5, 40, 14
# A distant peak is wide enough to be integrated if its second difference over ±_SMOOTH_STEP terms is at most
# _MAX_CURVATURE of its height. For a Gaussian, that is a standard deviation of 16 terms or more.
_SMOOTH_STEP, _MAX_CURVATURE = 4, 1 / 16
# A tail may lose _TAIL_BITS of the guard bits. Terms that cancel are computed again with up to _MAX_BITS,
# if they are above 2**_TAIL_BITS or lose half their bits.
_TAIL_BITS, _MAX_BITS = 16, 1 << 12
_ATTEMPTS = 4  # the start of a tail is moved out, to twice the distance, so many times
_WINDOW_GROWTH = 1.5  # from one window to the next; the error falls like exp(-length²)
# The partial sums of a convergent oscillation stay within a fixed multiple of a term, up to this factor.
_STEADY_SWING = 1.02
NEAR_ORDERS = 12  # a constant beyond 2**±this may change the terms too late for Levin's method to see it


def infinite_sum(function: Function, first: int, peaks: list[Lazy]) -> Value:
    """The sum of a smooth function from `first` on. Raises Divergent or Undecided."""
    series = Series(function, first, peaks)
    return total if (total := series.if_quick()) is not None else series.slowly(function, None)


@dataclass
class Series:
    """The sum of `function` from `first` to infinity, at the precision at which it is made.

    `peaks` are the places, ascending, where the terms may have a narrow peak. `Interval` explains `scales`.
    If a term is `costly`, only hundreds of them are looked at. If it `slows` as the index grows, as a
    polynomial of that degree does, none is looked at far out. A `damped` one has a factor z**k, |z| < 1.
    """

    function: Function
    first: int
    peaks: list[Lazy]
    scales: tuple[int, ...] = ()
    costly: bool = False
    slows: bool = False
    damped: bool = False

    def __post_init__(self) -> None:
        self.slows |= self.costly
        self.most = _DIRECT_TERMS if self.costly else _SLOW_TERMS if self.slows else _LAST_TERMS
        self.seen: list[Ball] = []
        self.largest: Exponent = -inf
        self.comeback = self.first  # an index at which terms that had died out were seen again
        self.start, self.far = self.first, []  # `start` is the last peak that the first terms get past
        for index in (int(balls.mid(peak()).real) for peak in self.peaks):
            if index > self.start + NEAR_PEAK:
                self.far.append(index)
            else:
                self.start = max(index, self.start)

    def term(self, index: int | Value, enough: Exponent | None = None) -> Ball:
        """One term. If it is cheap, digits that it loses above 2**`enough` are made up for."""
        compute = partial(term_at, self.function, index)
        enough = max(self.largest, -mp.prec) - mp.prec if enough is None else enough
        try:
            value = compute()
            if self.costly or balls.good_bits(value) >= mp.prec - _TAIL_BITS or balls.error(value) <= enough:
                return balls.ball(value)
        except Unresolved:
            if self.costly:
                raise
        return balls.ball(balls.refine(compute, mp.prec, enough=enough))

    def up_to(self, end: int) -> list[Ball]:
        """The terms before the index `end`, each of which is computed once."""
        for index in range(self.first + len(self.seen), end):
            self.seen.append(term := self.term(index))
            self.largest = self.largest if balls.is_zero(term) else max(self.largest, balls.size(term))
        return self.seen[: end - self.first]

    def if_quick(self) -> Value | None:
        """The sum if the terms soon die out, and else None. Raises Divergent if they end up growing fast."""
        if not self.slows and convergence.root_test(partial(term_at, self.function), self.scales):
            raise OutOfReach("the terms of the sum grow for too long")
        return self._direct(_DIRECT_TERMS, patient=False)

    def require_vanishing(self) -> None:
        """Raises Divergent if the terms do not tend to zero, and Undecided if that stays unknown."""
        term = partial(term_at, self.function)
        convergence.require_vanishing(term, self.seen, self.scales, slow=self.slows, damped=self.damped)

    def slowly(self, smooth: Function | None, settled: int | None, *, convergent: bool = False) -> Value:
        """The sum of terms that do not soon die out. Raises Divergent or Undecided.

        `smooth` continues the terms between the integers, if they do not oscillate. If they may, `settled` is
        an index beyond which their frequencies are constant. `convergent` says that there is no need to test.
        """
        latest = self.up_to(self.start + _FIRST_TERMS)[-_FIRST_TERMS // 2 :]
        near = not self.far and max(self.scales, default=0) <= NEAR_ORDERS
        levin = [self.by_levin] if near and convergence.common_sign(latest) else []
        integral = [partial(self._by_integral, smooth)] if smooth else []
        window = [partial(self._by_window, settled, convergent)] if settled is not None else []
        direct = [self._at_length]
        # A window stops at the foot of a high hump, and leaves no digits if it gets to the top.
        waves = direct + window if self.has_hump() else window + direct
        smooth_first = levin + integral if self.costly else integral + levin
        for method in levin + waves + integral if self.slows and not self.costly else smooth_first + waves:
            if (total := method()) is not None:
                return total
        if self.far or settled is not None:
            raise OutOfReach("the sum takes too many terms")
        raise Undecided("the sum converges slowly, if at all, and its terms are not smooth")

    def _is_small(self, term: Ball, slack: int = 0) -> bool:
        return balls.is_zero(term) or balls.size(term) < self.largest - mp.prec - slack

    def _direct(self, count: int, *, patient: bool) -> Value | None:
        """The sum term by term, or None if they do not die out within `count` terms, or come back later."""
        self.up_to(self.start)
        run, checkpoint = 0.0, _FIRST_TERMS
        for done in range(max(1, self.first + len(self.seen) - self.start - _SMALL_RUN), count):
            term = self.up_to(self.start + done)[-1]
            gap = balls.error(term) == -inf and balls.is_zero(term) and not self.costly
            run = run + (1 / _ZERO_RUN if gap else 1) if self._is_small(term) else 0
            if run >= _SMALL_RUN:
                return self._total(self.start + done) if self._stays_small(self.start + done) else None
            if done == checkpoint and not patient and not run:
                if not self._will_end(done, count):
                    return None
                checkpoint *= 2
        return None

    def _will_end(self, done: int, count: int) -> bool:
        """Whether it seems, after `done` terms, that they will have died out after `count`."""
        # Over the last half of the terms, a geometric series must have made its share of the fall.
        before, now = (
            max(map(balls.size, self.up_to(self.start + n)[-_SMALL_RUN:])) for n in (done // 2, done)
        )
        if abs(before - now) >= mp.prec * done / 2 / count:
            return True
        with suppress(OutOfReach):
            return not self.costly and all(
                self._is_small(self.term(self.start + count + j)) for j in (0, 1, 3)
            )
        return False

    def _stays_small(self, end: int) -> bool:
        """Whether the terms are negligible at the far peaks, and at geometrically spaced indices."""
        distances = (ceil(_PROBE_RATIO**j) for j in range(_COSTLY_PROBES if self.slows else _PROBES))
        indices = [*self.far, *(end + distance for distance in distances)]
        suspects = (
            [] if self.slows else [end + (1 << j) for j in Interval(None, None, self.scales).probe_orders]
        )
        for index in indices + suspects:
            slack = (index - end).bit_length()  # each probe stands for as many terms as its distance
            try:
                term = self.term(index, max(self.largest, -mp.prec) - mp.prec - slack)
            except OutOfReach:
                if index in self.far or index < end + _FIRST_TERMS // 2:
                    raise
                return not self._turns_up(max(i for i in (*indices, end) if i < index))
            if not self._is_small(term, slack):
                self.comeback = index
                return False
        return not (self.slows and self._turns_up(indices[-1]))

    def _turns_up(self, last: int) -> bool:
        distances = (max((last - self.first) >> j, 1) for j in (2, 1, 0))
        return convergence.turns_up([(n, balls.size(self.term(self.first + n))) for n in distances])

    def _total(self, end: int) -> Value:
        """The sum of terms that have died out by `end`, with more bits if large ones cancel."""
        seen = self.up_to(end)
        rest = max(self.largest - mp.prec, *map(balls.size, seen[-_SMALL_RUN:])) + len(seen).bit_length()
        total = balls.add(*seen, balls.estimate(mp.zero, rest))
        lost = self.largest - balls.size(total) if self.largest > -inf else 0
        if self.costly or lost < (_TAIL_BITS if self.largest > _TAIL_BITS else mp.prec // 2):
            return total
        # If nothing is left, the sum may be as far below 1 as its terms are above it, like that of exp(-x).
        lost = max(2 * self.largest, mp.prec) if balls.is_zero(total) else lost
        if mp.prec + lost > _MAX_BITS:
            raise OutOfReach("the terms of the sum cancel in too many digits")
        with balls.workprec(mp.prec + int(lost) + _TAIL_BITS):
            again = replace(self)
            while not all(map(again._is_small, again.up_to(end)[-_SMALL_RUN:])):
                if (end := end + _FIRST_TERMS) > self.start + self.most:
                    return total
            return balls.add(*again.seen, balls.estimate(mp.zero, again.largest - mp.prec + _TAIL_BITS))

    def has_hump(self) -> bool:
        """Whether later terms were seen to be vastly larger than the first ones."""
        return self.largest > max(map(balls.size, self.seen[:_SMALL_RUN])) + balls.GUARD

    def _at_length(self) -> Value | None:
        """Direct summation of many terms, if a look ahead shows that they die out in time."""
        if self.costly:
            return self._direct(_DIRECT_TERMS, patient=True)
        ahead = [balls.size(self.term(self.start + (self.most >> j))) for j in range(_SMALL_RUN)]
        if ahead[0] > max(self.largest, *ahead) - mp.prec:
            return None
        if max(ahead) > _MAX_BITS and not convergence.common_sign(self.seen[-_SMALL_RUN:]):
            raise OutOfReach("the terms of the sum cancel in too many digits")
        return self._direct(self.most, patient=True)

    def _negligible(self) -> Exponent:
        return self.largest - mp.prec + _TAIL_BITS

    def _by_integral(self, smooth: Function) -> Value | None:
        for attempt in range(_ATTEMPTS):
            head = self.up_to(end := self.start + (series_tails.gregory_distance(mp.prec) << attempt))
            correction = series_tails.gregory_correction(self.term, smooth, end, self._negligible())
            if correction is not None:
                break
        else:
            return None
        if not all(map(self._is_smooth_at, self.far)):
            raise OutOfReach("the terms have a narrow peak too far out to be summed")
        cuts: list[Lazy] = [partial(Fraction, index) for index in dict.fromkeys(self.far)]
        try:
            tail = integrate_pieces(smooth, Interval(partial(Fraction, end), None, self.scales), cuts)
        except Divergent as error:
            raise Divergent(convergence.DIVERGES, error.sign) from None
        except Undecided as error:
            raise type(error)(f"the tail of the sum was taken as an integral, and {error}") from None
        return balls.add(*head, correction, tail)

    def _is_smooth_at(self, index: int) -> bool:
        """Whether the terms vary so slowly around `index` that an integral can replace their sum."""
        before, here, after = (balls.mid(self.term(index + j * _SMOOTH_STEP)) for j in (-1, 0, 1))
        return bool(abs(before + after - 2 * here) <= abs(here) * _MAX_CURVATURE)

    def by_levin(self, *, convergent: bool = False) -> Value | None:
        """The sum of terms that go like a power of the index, or None if they do not."""
        for attempt in range(1 if self.costly else _ATTEMPTS):
            head = self.up_to(end := self.start + (mp.prec // 3 << attempt))
            with suppress(OutOfReach):
                tail = series_tails.levin_tail(self.term, end, self.first - 1, convergent=convergent)
                if tail is not None:
                    return balls.add(*head, tail)
        return None

    def _by_window(self, settled: int, convergent: bool) -> Value | None:
        # Under a huge constant, a mean that diverges may hide below the precision.
        if self.far or (not convergent and max(self.scales, default=0) > mp.prec // 2):
            return None
        length, before = max(_FIRST_TERMS, settled - self.start, 2 * (self.comeback - self.start)), None
        while length <= self.most:
            seen, skipped = self.up_to(self.start + length), self.start - self.first
            total = balls.add(*seen[:skipped], series_tails.under_window(seen[skipped:]))
            gap = inf if before is None else balls.subtract(total, before)
            agreed = before is not None and (balls.is_zero(gap) or balls.size(gap) <= self._negligible())
            if agreed and not convergent:
                self.require_vanishing()
            if agreed and (convergent or not _swings_wider(seen, total)):
                return balls.add(total, balls.estimate(mp.zero, max(balls.size(gap), self._negligible())))
            length, before = ceil(length * _WINDOW_GROWTH), total
        return None


def _swings_wider(seen: list[Ball], total: Ball) -> bool:
    """Whether the partial sums swing ever wider, as they do if a frequency falls to zero."""
    swings, count = [abs(balls.mid(s - total)) for s in accumulate(seen)], len(seen)
    octaves = [slice(count >> j + 1, count >> j) for j in (1, 0)]
    early, late = (max(swings[octave]) for octave in octaves)
    early_term, late_term = (max(abs(balls.mid(t)) for t in seen[octave]) for octave in octaves)
    return bool(late > early and late * early_term > _STEADY_SWING * early * late_term)
