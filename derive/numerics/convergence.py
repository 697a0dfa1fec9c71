"""Tests of the convergence of a series, on terms that lie very far out.

The root test is made at indices such as 2**32, 2**64 and 2**96, past every constant of the terms. It looks
at the trend of log|t(k)|/k and not at its sign alone. So x**k/Γ(k/1000) is not taken to diverge, though it
still grows there, and Γ(k/1000)/x**k is, though it still falls.

These are heuristics of our own, since no finite set of terms proves anything of the rest.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import inf

from mpmath import mp

from derive.errors import Divergent, OutOfReach, Undecided
from derive.numerics import balls, work
from derive.numerics.balls import Ball, Value
from derive.numerics.limits import vanishes

Term = Callable[[int | Value], Value]  # the term with this index, which is a ball if it is vast

DIVERGES = "the sum diverges"
# The root test starts at 2**_ROOT_ORDER, and the test for vanishing terms at 2**_POWER_ORDER. Both start at
# least at a constant to the power _PAST_CONSTANTS.
_ROOT_ORDER, _POWER_ORDER, _PAST_CONSTANTS = 32, 256, 4
_OFFSETS = 0, 1, 3, 10  # neighbours, so that a sign pattern shows, and a zero does not hide the others
# A far term needs few bits. It is given up beyond so many times the bits of its index, or so much work.
_ROUGH_BITS, _INDEX_FACTOR, _PROBE_WORK = 8, 4, 40_000
_CLEAR_FALL = 16  # binary orders, which is more than an oscillating factor accounts for
_MODEST_ORDERS = 20  # beside a constant beyond 2**±this, a power of k may be too slow to be seen
# Among the first terms, a power k**-p with p above _MIN_POWER is taken to go on if p keeps _STEADY of itself.
_MIN_POWER, _STEADY = 0.2, 0.85


def _far_terms(term: Term, order: int) -> list[Ball]:
    """Rough terms near the index 2**`order`. Raises Undecided if one cannot be computed."""
    limit = _INDEX_FACTOR * (order + _ROOT_ORDER)
    with work.budget(_PROBE_WORK):
        terms = (partial(term, (1 << order) + offset) for offset in _OFFSETS)
        return [balls.ball(balls.refine(t, _ROUGH_BITS, limit=limit)) for t in terms]


def _height(terms: Sequence[Ball]) -> float:
    """The binary order of the largest term that can be told from zero."""
    return max((balls.size(t) for t in terms if not balls.is_zero(t)), default=-inf)


def common_sign(terms: Sequence[Ball]) -> int:
    """±1 if the terms are all real and have that sign, and otherwise 0."""
    if not all(balls.is_zero(t.imag) for t in terms):
        return 0
    return 1 if all(t.real > 0 for t in terms) else -1 if all(t.real < 0 for t in terms) else 0


def root_test(term: Term, scales: Sequence[int]) -> bool:
    """Whether the terms are still large far out. Raises Divergent if they grow geometrically, or faster.

    `Interval` explains `scales`.
    """
    first = max(_ROOT_ORDER, _PAST_CONSTANTS * max(scales, default=0))
    rates = []
    for order in (first, first + _ROOT_ORDER, first + 2 * _ROOT_ORDER):
        try:
            terms = _far_terms(term, order)
        except Undecided:
            return False
        if (height := _height(terms)) == -inf:
            return False
        rates.append(Fraction(int(height), 1 << order))
    early, late = (b - a for a, b in pairwise(rates))
    noise = Fraction(1, 1 << first // 2)  # more than any likely power of k adds to a rate
    geometric = rates[0] > noise and min(early, late) >= -noise
    factorial = early > noise and late >= early * (1 - noise)
    if geometric or factorial:
        raise Divergent(DIVERGES, common_sign(terms))
    return rates[-1] > noise


def turns_up(heights: Sequence[tuple[int, float]]) -> bool:
    """Whether the fall of the terms slows as that of k!/x**k does, which rises in the end.

    `heights` holds the binary orders of three terms, after their indices, which are in geometric progression.
    """
    if any(height == -inf for _, height in heights):
        return False
    early, late = (b - a for a, b in pairwise(mp.mpf(height) / index for index, height in heights))
    return bool(early > _CLEAR_FALL / heights[0][0] and late > _STEADY * early)


def require_vanishing(
    term: Term, first_terms: Sequence[Ball], scales: Sequence[int], *, slow: bool, damped: bool
) -> None:
    """Raises Divergent if the terms do not tend to zero, and Undecided if that stays unknown.

    If far terms are `slow` or cannot be computed, the `first_terms` must fall like a steady power. If they
    do not, but grow no faster than one and are `damped` by a falling geometric factor, that is OutOfReach.
    """
    largest = max(scales, default=0)
    first = max(_POWER_ORDER, _PAST_CONSTANTS * largest)
    try:
        far = [] if slow else [_far_terms(term, first << j) for j in range(2)]
    except Undecided:
        far = []
    if far:
        if _height(far[1]) <= _height(far[0]) - _CLEAR_FALL:
            return
        if vanishes(lambda x: abs(term(x())), whole=True):
            return
        if largest > _MODEST_ORDERS:
            raise OutOfReach("the terms of the sum fall too slowly, if they fall at all")
        raise Divergent(DIVERGES, common_sign(far[1]))
    count = len(first_terms)
    octaves = (first_terms[count >> j + 1 : count >> j] for j in (2, 1, 0))
    levels = [mp.log(max(abs(balls.mid(t)) for t in octave), 2) for octave in octaves]
    early, late = (a - b for a, b in pairwise(levels))
    if not (early > _MIN_POWER and late > _STEADY * early):
        kind = OutOfReach if damped and late > early - 1 else Undecided
        raise kind("the terms of the sum are not seen to tend to zero")
