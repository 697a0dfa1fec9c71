"""What the rules of quadrature share: the value at one node, and the adding up of parts."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from flint import acb, arb

from derive.errors import Divergent, Unresolved
from derive.numerics import balls
from derive.numerics.balls import Ball, Exponent, Lazy
from derive.numerics.interval_maps import Function

T = TypeVar("T")

TERM_SLACK = 8  # a term may lack so many bits, as the value of an inner integral does


def weighted(function: Function, point: Lazy, weight: arb, bits: int, negligible: Exponent) -> Ball:
    """weight·f(point), to about `bits` bits or to an error of 2**`negligible`.

    The working precision is tried first, so that an inner integral is not asked for more than the outer one.
    """
    try:
        term = balls.ball(function(point)) * weight
        if term.rel_accuracy_bits() >= bits - TERM_SLACK or balls.error(term) <= negligible + TERM_SLACK:
            return term
    except Unresolved:
        pass
    return balls.refine(lambda: balls.ball(function(point)) * weight, bits, enough=negligible)


def widen(value: Ball, error: Exponent) -> Ball:
    """The ball with an estimated error of 2**`error` added, in each part if it is complex."""
    noise = balls.estimate(0, error - 1)
    return value + (acb(noise, noise) if type(value) is acb else noise)


def evaluate_all(pieces: Sequence[Callable[[], T]]) -> list[T]:
    """Calls every piece, even after one has diverged, since another may diverge with the opposite sign."""
    values, divergent = [], []
    for piece in pieces:
        try:
            values.append(piece())
        except Divergent as error:
            divergent.append(error.sign)
    if divergent:
        raise Divergent("the integral diverges", divergent[0] if len(set(divergent)) == 1 else 0)
    return values
