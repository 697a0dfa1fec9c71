"""Finite and infinite sums.

An infinite sum is added term by term if its terms soon become negligible. Otherwise a smooth window w(n),
which falls from 1 to 0 over a few dozen terms, splits it into a finite sum and an integral:

    Σ f(n) = Σ f(n) w(n) + ∫ f(x) (1 - w(x)) dx.

By Poisson's summation formula the error is exp(-π²σ²) for an erfc window of width σ, if f is smooth there.
Unlike the Euler-Maclaurin formula, this needs no derivatives of f. Slow tails, distant peaks and divergence
are then left to the quadrature. mpmath's `nsum` is not used: it gives 2.5845 for ζ(3/2) = 2.6124, and -1 for
Σ 2**n.

The method fails if f is not smooth between the integers. To expose that, two windows at different places must
agree. That check and the search for distant peaks are our own.
"""

from contextlib import suppress
from fractions import Fraction
from functools import partial
from math import ceil, inf, pi, sqrt

from flint import acb
from mpmath import mp

from derive.errors import OutOfReach, Undecided
from derive.numerics import balls
from derive.numerics.balls import Exponent, Lazy, Value
from derive.numerics.interval_maps import Function, Interval
from derive.numerics.quadrature import integrate, integrate_pieces

# More than MAX_TERMS terms take too long. Fractions with unlike denominators grow without bound as they are
# added, so a run of more than _MAX_EXACT_TERMS is rounded.
MAX_TERMS, _MAX_EXACT_TERMS = 200_000, 500
# Up to _NEAR_PEAK terms are added one by one to get past a peak. One within _LEAD_IN terms of the start needs
# no such care, since the window leaves that many terms untouched.
_NEAR_PEAK, _LEAD_IN = 5000, 8
# Direct summation gives up after _DIRECT_TERMS, where the window is cheaper. It ends after _SMALL_RUN
# negligible terms in a row, as a few may vanish by accident, and allows 2**_TAIL_BITS such terms for the
# rest.
_DIRECT_TERMS, _SMALL_RUN, _TAIL_BITS = 600, 8, 8
# A second peak is then sought at distances _PROBE_RATIO**j: out to 7 million terms, or 200 if they are
# costly.
_PROBE_RATIO, _PROBES, _COSTLY_PROBES = 1.5, 40, 14
# A distant peak is wide enough to be integrated if its second difference over ±_SMOOTH_STEP terms is at most
# _MAX_CURVATURE of its height. For a Gaussian, that is a standard deviation of 16 terms or more.
_SMOOTH_STEP, _MAX_CURVATURE = 4, 1 / 16
# The window is _WIDTH_MARGIN times as wide as the error estimate asks. The second one lies _SHIFT terms
# further on: a prime, so that terms with a short period do not give both windows the same error.
_WIDTH_MARGIN, _SHIFT = 1.2, 37


def _term(function: Function, index: int) -> Value:
    return function(lambda: Fraction(index))


def terms(function: Function, first: int, last: int) -> list[Value]:
    """The terms from `first` to `last` inclusive. Raises Undecided if there are more than MAX_TERMS."""
    if last - first >= MAX_TERMS:
        raise OutOfReach(f"more than {MAX_TERMS} terms are too many to go through")
    values = (_term(function, index) for index in range(first, last + 1))
    # Fractions with unlike denominators grow without bound, so only short runs stay exact.
    return list(values if last - first < _MAX_EXACT_TERMS else map(balls.ball, values))


def finite_sum(function: Function, first: int, last: int) -> Value:
    """The sum from `first` to `last` inclusive: 0 if that is empty, and exact for a few exact terms."""
    return balls.add(*terms(function, first, last))


def infinite_sum(
    function: Function, first: int, peaks: list[Lazy], *, scales: tuple[int, ...] = (), costly: bool = False
) -> Value:
    """The sum from `first` to infinity, to nearly the working precision. Raises Divergent or Undecided.

    `peaks` are the places, ascending, where the terms may have a narrow peak. `Interval` explains `scales`.
    If a term is `costly`, a second peak is sought among hundreds of further terms, not millions.
    """
    start, far = first, []
    for peak in peaks:
        if (index := int(balls.mid(peak()).real)) > start + _NEAR_PEAK:
            far.append(index)
        elif index > first + _LEAD_IN:
            start = index
    head = finite_sum(function, first, start - 1)
    tail = Interval(partial(Fraction, start), None, scales)
    suspects = [] if costly else _computable(function, [start + (1 << order) for order in tail.probe_orders])
    direct = _direct(function, start, far + suspects, _COSTLY_PROBES if costly else _PROBES)
    if direct is not None:
        return balls.add(head, direct)
    if not all(_smooth_at(function, index) for index in far):
        raise OutOfReach("the terms have a narrow peak too far out to be summed")
    one, other = (_windowed(function, tail, start, far, delay) for delay in (0, _SHIFT))
    if not balls.is_zero(balls.subtract(one, other)):
        raise Undecided("the sum converges slowly and its terms are not smooth")
    return balls.add(head, one)


def _computable(function: Function, indices: list[int]) -> list[int]:
    """The indices at which the term can be computed, which leaves out those where it overflows."""
    known = []
    for index in indices:
        with suppress(Undecided):
            _term(function, index)
            known.append(index)
    return known


def _smooth_at(function: Function, index: int) -> bool:
    """Whether the terms vary so slowly around `index` that an integral can replace their sum."""
    before, here, after = (balls.mid(_term(function, index + j * _SMOOTH_STEP)) for j in (-1, 0, 1))
    return bool(abs(before + after - 2 * here) <= abs(here) * _MAX_CURVATURE)


def _direct(function: Function, first: int, far: list[int], probe_count: int) -> Value | None:
    """The sum term by term, or None if the terms do not die out soon, or come back later.

    They must be negligible at the indices `far`, and at `probe_count` geometrically spaced ones.
    """
    seen: list[Value] = []
    largest: Exponent = -inf
    small_run = 0
    for index in range(first, first + _DIRECT_TERMS):
        seen.append(balls.ball(_term(function, index)))
        largest = max(largest, balls.size(seen[-1]))
        small_run = small_run + 1 if balls.size(seen[-1]) < largest - mp.prec else 0
        if small_run == _SMALL_RUN:
            # A second peak may lie further out. Each probe stands for as many terms as its distance.
            probes = (*far, *(index + ceil(_PROBE_RATIO**j) for j in range(probe_count)))
            if all(
                balls.size(_term(function, n)) < largest - mp.prec - (n - index).bit_length() for n in probes
            ):
                return balls.add(*seen, balls.estimate(mp.zero, largest - mp.prec + _TAIL_BITS))
            return None
    return None


def erfc_windowed(function: Function, centre: Fraction, rate: Fraction) -> Function:
    """The function times erfc(rate·(x - centre))/2, a smooth step down if `rate` is positive."""

    def windowed(x: Lazy) -> Value:
        window = balls.apply(acb.erfc, [balls.multiply(balls.subtract(x(), centre), rate)])
        return balls.multiply(function(x), balls.multiply(window, Fraction(1, 2)))

    return windowed


def _windowed(function: Function, tail: Interval, first: int, far: list[int], delay: int) -> Value:
    """The sum from `first` on, by a window moved out by `delay` terms. The integral is cut at `far`."""
    nats = 0.7 * mp.prec  # the target error is exp(-nats); 0.7 is log 2, rounded up
    width = _WIDTH_MARGIN * sqrt(nats) / pi
    half = ceil(width * sqrt(nats))  # this far from its centre, the window is 0 or 1 to that error
    centre = first + delay + _LEAD_IN + half
    falling, rising = (erfc_windowed(function, Fraction(centre), Fraction(side / width)) for side in (1, -1))
    head = finite_sum(falling, first, centre + half)
    end = partial(Fraction, centre + half)
    ramp = integrate(rising, Interval(partial(Fraction, centre - half), end))
    cuts: list[Lazy] = [partial(Fraction, index) for index in dict.fromkeys(far)]
    return balls.add(head, ramp, integrate_pieces(function, tail.between(end, None), cuts))
