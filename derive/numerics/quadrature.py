"""Integrals of a function over an interval, at any precision.

`double_exponential` does the work, and says where it fails. The caller cuts the interval at every kink,
singularity and narrow peak that it knows of, since nodes crowd towards the ends of a piece.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise

from flint import ctx

from derive.errors import Singular, Undecided
from derive.numerics import balls
from derive.numerics.balls import Lazy, Value
from derive.numerics.double_exponential import Rule, evaluate_all
from derive.numerics.interval_maps import Function, Interval

_EXTRA_BITS = 8  # beyond those that the caller needs, to pay for the errors of the many terms


def target_bits() -> int:
    """The accuracy at which quadrature aims, at the working precision."""
    return int(ctx.prec) - balls.GUARD + _EXTRA_BITS


def integrate(function: Function, interval: Interval, *, costly: bool = False) -> Value:
    """The integral over an interval with at least one finite end, to nearly the working precision.

    The function is `costly` if it is an integral or a sum itself. Raises Divergent, with the sign, or
    Undecided.
    """
    try:
        return Rule(function, interval.cached(), target_bits(), costly).total()
    except Singular as error:
        raise Undecided(f"the integrand is singular inside the interval: {error}") from None


def integrate_pieces(function: Function, interval: Interval, cuts: list[Lazy]) -> Value:
    """The integral over any interval, taken in pieces between `cuts`, which must ascend and lie inside it."""
    if not cuts and interval.low is None and interval.high is None:
        cuts = [lambda: Fraction(0)]
    pieces = [interval.between(low, high) for low, high in pairwise([interval.low, *cuts, interval.high])]
    return add_up([partial(integrate, function, piece) for piece in pieces])


def add_up(pieces: Sequence[Lazy]) -> Value:
    """The sum of the pieces of an integral. Raises Divergent if any diverges, with sign 0 for oo - oo."""
    return balls.add(*evaluate_all(pieces))
