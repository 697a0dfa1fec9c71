"""Integrals of a function over an interval, at any precision.

`double_exponential` does the work, and says where it fails. The caller cuts the interval at every kink,
singularity and narrow peak that it knows of, since nodes crowd towards the ends of a piece.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import inf

from flint import ctx

from derive.errors import Singular, Undecided
from derive.numerics import balls
from derive.numerics.balls import Ball, Exponent, Lazy, Value
from derive.numerics.double_exponential import Rule
from derive.numerics.gauss_panels import MAX_NODES, single_panel
from derive.numerics.interval_maps import Function, Interval
from derive.numerics.node_values import evaluate_all

_EXTRA_BITS = 8  # beyond those that the caller needs, to pay for the errors of the many terms


def target_bits() -> int:
    """The accuracy at which quadrature aims, at the working precision."""
    return int(ctx.prec) - balls.GUARD + _EXTRA_BITS


def integrate(
    function: Function,
    interval: Interval,
    *,
    costly: bool = False,
    repeated: bool = False,
    largest: Exponent = -inf,
    max_nodes: int = MAX_NODES,
) -> Value:
    """The integral over an interval with at least one finite end, to nearly the working precision.

    The function is `costly` if it is an integral or a sum itself. The integral is `repeated` if it is part of
    a multiple one. Its error need not be small beside anything less than 2**`largest`. Adaptive
    panels get `max_nodes`. Raises Divergent, with the sign, or Undecided.
    """
    try:
        return Rule(
            function, interval.cached(), target_bits(), costly, repeated, largest=largest, max_nodes=max_nodes
        ).total()
    except Singular as error:
        raise Undecided(f"the integrand is singular inside the interval: {error}") from None


def integrate_smooth(
    function: Function, interval: Interval, largest: Exponent = -inf, *, closed: bool = False
) -> Ball | None:
    """The integral over a finite interval by one Gauss rule, or None if the function is not smooth enough.

    That takes a fifth of the nodes of `integrate`, but has none of its searches for hidden peaks.
    """
    return single_panel(function, interval.cached(), target_bits(), largest, closed=closed)


def integrate_short(function: Function, pieces: Sequence[Interval]) -> Ball:
    """The sum of the integrals over many short pieces, with an error that is small beside the largest."""
    largest: Exponent = -inf

    def one(piece: Interval) -> Value:
        nonlocal largest
        total = integrate_smooth(function, piece, largest)
        total = integrate(function, piece, largest=largest) if total is None else total
        largest = max(largest, balls.size(total))
        return total

    return balls.ball(add_up([partial(one, piece) for piece in pieces]))


def integrate_pieces(function: Function, interval: Interval, cuts: list[Lazy]) -> Value:
    """The integral over any interval, taken in pieces between `cuts`, which must ascend and lie inside it."""
    if not cuts and interval.low is None and interval.high is None:
        cuts = [lambda: Fraction(0)]
    pieces = [interval.between(low, high) for low, high in pairwise([interval.low, *cuts, interval.high])]
    return add_up([partial(integrate, function, piece) for piece in pieces])


def add_up(pieces: Sequence[Lazy]) -> Value:
    """The sum of the pieces of an integral. Raises Divergent if any diverges, with sign 0 for oo - oo."""
    return balls.add(*evaluate_all(pieces))
