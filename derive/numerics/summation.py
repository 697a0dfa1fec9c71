"""Finite sums and products, term by term. For more terms, see `long_sums` and `infinite_series`."""

from fractions import Fraction

from flint import acb

from derive.errors import OutOfReach
from derive.numerics import balls
from derive.numerics.balls import Lazy, Value
from derive.numerics.interval_maps import Function

# More than MAX_TERMS terms take too long. Fractions with unlike denominators grow without bound as they are
# added, so a run of more than _MAX_EXACT_TERMS is rounded.
MAX_TERMS, _MAX_EXACT_TERMS = 200_000, 500
_MAX_EXACT_BITS = 1 << 15  # of a product of fractions


def term_at(function: Function, index: int | Value) -> Value:
    """The function at an index."""
    return function(lambda: Fraction(index) if isinstance(index, int) else index)


def terms(function: Function, first: int, last: int) -> list[Value]:
    """The terms from `first` to `last` inclusive. Raises OutOfReach if there are more than MAX_TERMS."""
    if last - first >= MAX_TERMS:
        raise OutOfReach(f"more than {MAX_TERMS} terms are too many to go through")
    values = (term_at(function, index) for index in range(first, last + 1))
    return list(values if last - first < _MAX_EXACT_TERMS else map(balls.ball, values))


def finite_sum(function: Function, first: int, last: int) -> Value:
    """The sum from `first` to `last` inclusive: 0 if that is empty, and exact for a few exact terms."""
    return balls.add(*terms(function, first, last))


def finite_product(function: Function, first: int, last: int) -> Value:
    """The product from `first` to `last` inclusive: 1 if that is empty, and exact if it is short to write."""
    factors = terms(function, first, last)
    short = sum(balls.length(f) for f in factors if type(f) is Fraction) <= _MAX_EXACT_BITS
    return balls.multiply(*(factors if short else map(balls.ball, factors)))


def erfc_windowed(function: Function, centre: Fraction, rate: Fraction) -> Function:
    """The function times erfc(rate·(x - centre))/2, a smooth step down if `rate` is positive."""

    def windowed(x: Lazy) -> Value:
        window = balls.apply(acb.erfc, [balls.multiply(balls.subtract(x(), centre), rate)])
        return balls.multiply(function(x), balls.multiply(window, Fraction(1, 2)))

    return windowed
