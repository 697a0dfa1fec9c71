"""Adaptive Gauss quadrature on a finite range, for integrands with many oscillations or narrow features.

Each panel is integrated by the Gauss-Legendre rule and by a shorter Gauss-Lobatto rule, and the panel on
which they differ most is cut in two. Lobatto's nodes include the ends, so a kink or a jump cannot hide
between the outermost node and the end of a panel. A panel is never cut in its middle, where a pole would
cancel by symmetry.

The method needs a finite integrand at the edges, and fails at a singularity or a jump, where the panels
shrink without end. A long rule needs little more than one node for each radian of an oscillation.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from heapq import heappop, heappush
from itertools import count, pairwise
from math import ceil, inf, pi

from flint import arb, ctx

from derive.errors import Undecided
from derive.numerics import balls, work
from derive.numerics.balls import Ball, Exponent
from derive.numerics.interval_maps import Function, Interval
from derive.numerics.node_values import weighted, widen

Term = Callable[[arb, Exponent], Ball]  # the integrand at a point, given the order of a negligible error

# With so many nodes for each bit, a panel holds about one radian for each bit. Fewer nodes need more of them
# for each radian, and more are wasted on a smooth integrand.
_NODES_PER_BIT, _MIN_NODES = 0.6, 24
_EXTRA_NODES = 2  # that Gauss's rule has beyond Lobatto's
# A single panel starts with _TRIAL_NODES, and is given up unless each node gains _MIN_GAIN bits. The next of
# its _TRIALS aims _TRIAL_MARGIN bits too high.
_TRIAL_NODES, _MIN_GAIN, _TRIALS, _TRIAL_MARGIN = 8, 2, 3, 4
_INSET_BITS = 8  # beyond those sought, in the distance of the outermost nodes from an open end
_SPLIT = 0.4871  # where a panel is cut: near its middle, but at no simple fraction
_MAX_DEPTH = 40  # a feature that is narrower than 2**-_MAX_DEPTH of its first panel counts as a singularity
MAX_NODES = 120_000  # enough for some 30,000 radians


def radians_per_panel(bits: int) -> float:
    """How far the phase of an oscillation may advance in one panel, for an accuracy of `bits`."""
    order = _order(bits)
    return 2.6 * order * 2 ** (-bits / (2 * order))  # n nodes err by (e·radians/8n)**2n; 8/e is 2.9


def _order(bits: int) -> int:
    return max(_MIN_NODES, 8 * round(bits * _NODES_PER_BIT / 8))


@lru_cache(maxsize=32)
def _legendre(order: int, precision: int) -> list[tuple[arb, arb]]:
    """The nodes and weights of the Gauss-Legendre rule on [-1, 1], for an even `order`."""
    with balls.workprec(precision):
        half = [arb.legendre_p_root(order, k, weight=True) for k in range(order // 2)]
        return [(side * node, weight) for node, weight in half for side in (1, -1)]


@lru_cache(maxsize=32)
def _lobatto(order: int, precision: int) -> list[tuple[arb, arb]]:
    """The same for the Gauss-Lobatto rule. Its nodes are the zeros of x·Pₙ - Pₙ₋₁, with n = `order` - 1."""
    n = order - 1
    with balls.workprec(precision + balls.GUARD):
        half = [(arb(1), arb(2) / (n * order))]
        for k in range(1, order // 2):
            x = arb(pi * (k + 1 / 4) / (n + 1 / 2)).cos().mid()  # good to a few bits
            for _ in range(precision.bit_length()):  # Newton's method
                top = x.legendre_p(n)
                x = (x - (x * top - x.legendre_p(n - 1)) / (order * top)).mid()
            half.append((x, 2 / (n * order * x.legendre_p(n) ** 2)))
        return [(side * node, weight) for node, weight in half for side in (1, -1)]


def _compare(term: Term, order: int, bits: int, largest: Exponent) -> tuple[Ball, Ball, Exponent]:
    """Gauss's integral over [-1, 1], its gap from Lobatto's, and `largest` raised to the integral of |f|."""
    work.spend(order)
    sums = []
    for rule in (_lobatto(order, ctx.prec), _legendre(order + _EXTRA_NODES, ctx.prec)):
        terms = [term(node, largest - bits) * weight for node, weight in rule]
        sums.append(sum(terms))
        largest = max(largest, balls.size(sum(map(abs, terms), arb(0)).mid()))
    return sums[1], sums[1] - sums[0], largest


def single_panel(
    function: Function, interval: Interval, bits: int, largest: Exponent, *, closed: bool, long: bool = False
) -> Ball | None:
    """The integral over a finite interval by the shortest rule that will do; None if there is no short one.

    The correct bits grow in proportion to the nodes, so a short rule tells how many are needed. That fails on
    a `long` interval, over which the function dies out. Unless the interval is `closed`, the nodes keep just
    off its ends, where the function may jump.
    """
    low, high = interval.low, interval.high
    assert low is not None
    assert high is not None
    inset = arb(1) if closed else 1 - arb((1, -bits - _INSET_BITS))

    def term(node: arb, negligible: Exponent) -> Ball:
        share = ((1 + node * inset) / 2).mid()
        return weighted(function, lambda: (1 - share) * low() + share * high(), half, bits, negligible)

    order, most = (_order(bits), 2 * _order(bits)) if long else (_TRIAL_NODES, bits // _MIN_GAIN)
    with suppress(Undecided):
        half = balls.ball(balls.refine(lambda: (high() - low()) / 2, bits)).real
        for _ in range(_TRIALS):
            value, gap, scale = _compare(term, order, bits, largest)
            if balls.is_zero(gap) or (gained := scale - balls.size(gap)) >= bits:
                return widen(value, max(balls.size(gap), scale - bits))
            if (order := 4 * ceil(order * (bits + _TRIAL_MARGIN) / max(gained, 1) / 4)) > most:
                break
    return None


def adaptive_gauss(
    term: Term, edges: Sequence[arb], bits: int, largest: Exponent = -inf, max_nodes: int = MAX_NODES
) -> Ball:
    """The integral from the first of the `edges` to the last. Raises Undecided if the panels do not agree.

    The error is `bits` binary orders below the largest panel's integral of |f|, or below 2**`largest`.
    """
    order = _order(bits)
    queue: list[tuple[Exponent, int, int, arb, arb, Ball]] = []  # the panel with the largest gap comes first
    serial = count()

    def add_panel(low: arb, high: arb, depth: int) -> None:
        nonlocal largest
        middle, half = (low + high) / 2, (high - low) / 2

        def scaled(node: arb, negligible: Exponent) -> Ball:
            return term((middle + half * node).mid(), negligible - balls.size(half)) * half

        value, gap, largest = _compare(scaled, order, bits, largest)
        unexplained = -inf if balls.is_zero(gap) else balls.size(gap)
        heappush(queue, (-unexplained, next(serial), depth, low, high, widen(value, balls.size(gap))))

    for low, high in pairwise(edges):
        add_panel(low, high, 0)
    while -queue[0][0] > largest - bits:
        _, _, depth, low, high, _ = heappop(queue)
        if depth >= _MAX_DEPTH or 4 * order * len(queue) > max_nodes:
            raise Undecided("the integral did not converge; it may oscillate, or have a jump or a pole")
        cut = (low + (high - low) * _SPLIT).mid()
        add_panel(low, cut, depth + 1)
        add_panel(cut, high, depth + 1)
    return widen(sum(panel[-1] for panel in queue), largest - bits)
