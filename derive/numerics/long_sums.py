"""Finite sums of far too many terms to add, such as the 2**256 that a limit of partial sums asks for.

The terms near both ends are added, and Gregory's formula turns the rest into an integral. That is taken by
Gauss-Legendre panels in the logarithm of the distance from the nearer end, so that a few panels cover every
scale. The method fails, and says so, unless the terms are smooth on a scale of many terms. It can miss a
narrow peak far from both ends that stands beside broader terms.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
from itertools import pairwise
from math import inf
from typing import NamedTuple

from flint import arb
from mpmath import mp

from derive.errors import OutOfReach
from derive.numerics import balls, series_tails, work
from derive.numerics.balls import Ball, Exponent, Value
from derive.numerics.interval_maps import Function
from derive.numerics.summation import finite_sum, term_at, terms

_MAX_BITS = 1600  # the work grows with the third power of the precision
_SPARE_BITS = 16  # of the guard bits, which the result may lose
_ATTEMPTS = 3  # the ends are moved in, to twice the distance, so many times
# In the logarithm, the panels at both ends have this width, and each is _GRADING times as wide as the one
# before. A singularity at an end then leaves a gain of about _BITS_PER_NODE. The check has 1/8 fewer nodes.
_FIRST_WIDTH, _GRADING, _BITS_PER_NODE, _SPARE_NODES = 2.0, 3, 3, 8
_NODE_BITS = 6  # the precision of the nodes and weights, for each node; more than a panel can use
_MAX_PANELS = 60  # an oscillation or a jump would have panels halved without end


class _Panel(NamedTuple):
    low: arb
    high: arb
    degree: int
    value: Ball
    error: Exponent


@lru_cache(maxsize=256)
def _gauss_legendre(degree: int, precision: int) -> list[tuple[arb, arb]]:
    """The nodes in (-1, 1) and their weights, for an even degree."""
    with balls.workprec(precision):
        half = [arb.legendre_p_root(degree, j, weight=True) for j in range(degree // 2)]
        return half + [(-node, weight) for node, weight in half]


def _panel(integrand: Callable[[arb], Ball], low: arb, high: arb, degree: int) -> _Panel:
    """The integral over one panel, with the difference from a rule of lower degree as its error.

    The degree 0 asks only for a rough bound, from a few points that include the ends.
    """
    centre, half = (low + high) / 2, (high - low) / 2
    if not degree:
        height = max(balls.size(integrand(centre + half * j / 2)) for j in range(-2, 3))
        return _Panel(low, high, 0, arb(0), height + balls.size(half) + 1)
    precision = min(mp.prec, _NODE_BITS * degree)
    rules = (_gauss_legendre(n + n % 2, -(-precision // 64) * 64) for n in (degree, degree + degree // 8))
    work.spend(2 * degree)
    coarse, fine = (half * sum(w * integrand(centre + half * x) for x, w in rule) for rule in rules)
    return _Panel(
        low, high, degree, fine, -inf if balls.is_zero(fine - coarse) else balls.size(fine - coarse)
    )


def _graded(low: arb, high: arb) -> list[arb]:
    """Cuts of the interval, which are closest together at its ends."""
    steps, width = [0.0], _FIRST_WIDTH
    while 2 * (steps[-1] + width) + width < high - low:
        steps.append(steps[-1] + width)
        width *= _GRADING
    return [low + step for step in steps] + [high - step for step in reversed(steps)]


def _integral(function: Function, near: int, far: Fraction, bits: int, largest: Exponent) -> Ball:
    """The integral from `near` to `far`, to `bits` bits of itself or of 2**`largest`."""

    def at(x: arb) -> Ball:
        point, enough = x.mid(), largest - bits - int(balls.size(x))
        value = function(lambda: point)
        if balls.good_bits(value) < bits and balls.error(value) > enough:
            value = balls.refine(partial(function, lambda: point), bits, enough=enough)
        return balls.ball(value)

    def in_logarithm(u: arb) -> Ball:
        return (x := u.exp()) * at(x)

    make = partial(_panel, in_logarithm)
    panels = [make(*ends, 0) for ends in pairwise(_graded(arb(near).log(), balls.ball(far).log()))]
    while True:
        negligible = max(largest, *(balls.size(panel.value) for panel in panels)) - bits
        panels.sort(key=lambda panel: panel.error)
        if panels[-1].error <= negligible:
            error = negligible + len(panels).bit_length()
            return sum(panel.value for panel in panels) + balls.estimate(mp.zero, error)
        if len(panels) > _MAX_PANELS:
            raise OutOfReach("the sum has too many terms, and they vary too much to be integrated")
        low, high, degree, value, error = panels.pop()
        # A small panel needs few bits of its own. Degrees are rounded up, so that their nodes are reused.
        needed = int(min(max(balls.size(value), error) - negligible, bits))
        wanted = (needed // _BITS_PER_NODE // _SPARE_NODES + 2) * _SPARE_NODES
        cuts = (low, high) if degree < wanted else (low, (low + high) / 2, high)
        panels += [make(*ends, wanted) for ends in pairwise(cuts)]


def long_sum(function: Function, first: int, last: int) -> Value:
    """The sum from `first` to `last` inclusive, to nearly the working precision. Raises Undecided."""
    distance, bits = series_tails.gregory_distance(mp.prec), mp.prec - _SPARE_BITS
    if last - first <= 4 * distance << _ATTEMPTS:
        return finite_sum(function, first, last)
    if mp.prec > _MAX_BITS:
        raise OutOfReach("a sum of so many terms cannot be had to so many digits")

    def inward(end: int, side: int) -> Function:
        return lambda x: function(lambda: balls.add(Fraction(end), balls.multiply(Fraction(side), x())))

    halves = inward(first, 1), inward(last, -1)
    extra = max(abs(first), abs(last)).bit_length()  # the bits that it takes to tell neighbours apart
    with balls.workprec(mp.prec + extra):
        largest = max(balls.size(t) for half in halves for t in terms(half, 0, distance))
    return balls.add(*(_half(half, Fraction(last - first, 2), bits, extra, largest) for half in halves))


def _half(function: Function, middle: Fraction, bits: int, extra: int, largest: Exponent) -> Value:
    """The terms from 0 on, which pass over into an integral that ends at `middle`."""

    def precise(x: balls.Lazy) -> Value:
        with balls.workprec(mp.prec + extra):
            return function(x)

    for attempt in range(_ATTEMPTS):
        near = series_tails.gregory_distance(mp.prec) << attempt
        correction = series_tails.gregory_correction(partial(term_at, precise), precise, near, largest - bits)
        if correction is not None:
            with balls.workprec(mp.prec + extra):
                head = balls.add(*map(balls.ball, terms(function, 0, near - 1)))
                return balls.add(head, correction, _integral(function, near, middle, bits, largest))
    raise OutOfReach("the sum has too many terms, and they are not smooth")
