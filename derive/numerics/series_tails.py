"""Three ways to sum the tail of a series whose terms fall too slowly to be added one by one.

- Gregory's formula turns smooth terms into an integral. It is the Euler-Maclaurin formula with forward
  differences in the place of derivatives, and needs the terms between the integers.
- A smooth cut-off sums terms that oscillate about zero. By Poisson's summation formula, an erfc window of
  width σ leaves an error of about exp(-ω²σ²/4) at the frequency ω, which need not be known.
- Levin's u-transform sums terms of the form k**-s·(a + b/k + ...) for an unknown s, from integers alone. It
  does not converge if the terms hold logarithms.

The cut-off gives a value to many a divergent series, so its caller must establish convergence. The other two
measure their own error, and return None if it is too large.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise
from math import ceil, comb, e, log, log2, sqrt

from flint import arb, fmpq_poly
from mpmath import mp

from derive.errors import Divergent, Undecided
from derive.numerics import balls, work
from derive.numerics.balls import Ball, Exponent, Value
from derive.numerics.interval_maps import Function

Term = Callable[[int], Value]  # the term with this index, at the working precision

# The differences of 1/k at K are about 1/binomial(K + m, m). So an order m of half the bits is enough for a
# K of two thirds of the bits. Each order costs one bit of precision.
_SPARE_ORDERS, _SPARE_BITS = 8, 16
# The interpolation of the terms is tested at this offset, which is far from every simple fraction.
_OFFSET, _OFFSET_SLACK = Fraction(34, 89), 8
_LEVIN_STEP = 6  # between the two orders that must agree; each gains some four bits
_MAX_DIVERGENT_POWER = 4  # terms that rise faster than this power of k may be on their way to a peak
_OPERATIONS_PER_UNIT = 8  # of Arb, on two balls, in one unit of work


def gregory_distance(bits: int) -> int:
    """How far from a singularity of the terms Gregory's formula usually reaches so many bits."""
    return 2 * bits // 3


@lru_cache(maxsize=16)
def _gregory_coefficients(count: int) -> list[Fraction]:
    """The coefficients 1/2, -1/12, 1/24, ... of 1/log(1 + x) - 1/x, as integrals of binomial(s, m)."""
    binomial, found = fmpq_poly([1]), []
    for m in range(count):
        binomial *= fmpq_poly([-m, 1]) / (m + 1)
        area = binomial.integral()(1)
        found.append(Fraction(int(area.p), int(area.q)))
    return found


def gregory_correction(term: Term, smooth: Function, start: int, negligible: Exponent) -> Ball | None:
    """The sum of the terms from `start` on, less the integral of `smooth` from there.

    None also if `smooth` is not the function that interpolates the terms, as (-1)**(2x)/x² is not.
    """
    count = mp.prec // 2 + _SPARE_ORDERS
    with balls.workprec(mp.prec + count + _SPARE_BITS):
        diagonal: list[Ball] = []  # the latest difference of each order
        correction, between, weight, small = arb(0), arb(0), arb(1), 0
        for m, coefficient in enumerate(_gregory_coefficients(count)):
            work.spend(m // _OPERATIONS_PER_UNIT)
            diagonal = list(accumulate(diagonal, lambda a, b: a - b, initial=balls.ball(term(start + m))))
            correction += diagonal[-1] * balls.ball(coefficient)
            between += diagonal[-1] * weight
            weight *= balls.ball((_OFFSET - m) / (m + 1))
            # One difference may vanish by accident, but hardly three in a row.
            small = small + 1 if balls.size(diagonal[-1]) <= negligible or balls.is_zero(diagonal[-1]) else 0
            if small == 3:
                break
        else:
            return None
        error = max(negligible, balls.size(diagonal[-1]))
        try:
            miss = balls.subtract(smooth(lambda: start + _OFFSET), between)
        except Undecided:
            return None
        if not balls.is_zero(miss) and balls.size(miss) > error + _OFFSET_SLACK:
            return None
        return correction + balls.estimate(mp.zero, error)


@lru_cache(maxsize=32)
def _window(length: int, precision: int) -> list[arb]:
    """Weights that fall smoothly from 1 to 0, both to within the precision."""
    reach = arb(sqrt(precision * log(2)))
    return [(reach * (2 * j - length) / length).erfc() / 2 for j in range(length)]


def under_window(terms: Sequence[Ball]) -> Ball:
    """The sum of the terms under an erfc window that spans them all."""
    work.spend(len(terms))
    return sum((t * w for t, w in zip(terms, _window(len(terms), mp.prec), strict=True)), arb(0))


def levin_tail(term: Term, start: int, origin: int, *, convergent: bool) -> Ball | None:
    """The sum of the terms from `start` on, if they are a power series in 1/(k - `origin`) times a power.

    Unless they are known to be `convergent`, they must have one sign. It raises Divergent if they are not.
    """
    bits, distance, order = mp.prec, start - origin, mp.prec // 4 + _LEVIN_STEP
    lost = ceil(order * log2(2 * e * (distance + order) / order))  # to cancellation in the differences
    with balls.workprec(-(-(mp.prec + lost + _SPARE_BITS) // 32) * 32):
        terms = [balls.ball(term(start + j)) for j in range(order + 1)]
        if any(map(balls.is_zero, terms)):
            return None
        sums = list(accumulate(terms, initial=arb(0)))

        def transform(m: int) -> Ball:
            weights = [(-1) ** j * comb(m, j) * (distance + j) ** (m - 2) / terms[j] for j in range(m + 1)]
            return sum(w * s for w, s in zip(weights, sums, strict=False)) / sum(weights)

        work.spend(order)
        values = [transform(order - back) for back in (_LEVIN_STEP, _LEVIN_STEP // 2, 0)]
        if not all(value.is_finite() for value in values):
            return None
        tail, gaps = values[-1], [b - a for a, b in pairwise(values)]
        error = max(map(balls.size, gaps))
        # A power just beyond 1/k loses digits to rounding, which a higher precision can restore.
        if error > balls.size(tail) - bits + _SPARE_BITS and not (
            convergent and all(map(balls.is_zero, gaps))
        ):
            return None
        # The tail of k**-s is about k/(s - 1) terms, so its sign tells on which side of 1 s lies.
        if abs(terms[-1]) < abs(terms[0]) and (convergent or (tail / terms[0]).real > 0):
            return tail + balls.estimate(mp.zero, error + _LEVIN_STEP)
        if not convergent and abs(terms[1] / terms[0] - 1) * distance < _MAX_DIVERGENT_POWER:
            raise Divergent("the sum diverges", 1 if terms[0].real > 0 else -1)
        return None
