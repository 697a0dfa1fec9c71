"""Functions of mpmath on balls, for what Arb lacks. Their errors are estimates, and no bounds.

A function is trusted to be right at the working precision. Its sensitivity to an inexact argument is measured
by moving that argument by its radius, which holds only to first order.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

from mpmath import mp

from derive.errors import OutOfReach, Singular, Undecided, Unresolved
from derive.numerics import balls, work
from derive.numerics.balls import Real, Value

_MIN_BITS = 8  # of an argument, relative or absolute, for first order to hold
# The work of one call: a fixed part, and one unit for each so many in the square of the precision.
_CALL_WORK, _SQUARED_BITS_PER_UNIT = 100, 1 << 7


def apply_mpmath(
    function: Callable[..., Real], arguments: Sequence[Value], *, rational: bool = False
) -> Value:
    """The function of these values. With `rational`, fractions are passed on as they are."""
    inexact = [a for a in arguments if not isinstance(a, Fraction)]
    if any(balls.error(a) > -_MIN_BITS and balls.good_bits(a) < _MIN_BITS for a in inexact):
        raise Unresolved("the argument of a function is too uncertain")
    if any(balls.size(a) > balls.MAX_BITS for a in inexact):
        raise OutOfReach("the argument of a function is beyond every scale")
    with balls.workprec(mp.prec + _MIN_BITS + (0 if rational else balls.bits_to_hold(arguments))):
        whole = [
            rational and isinstance(a, Fraction) and balls.length(a) <= balls.MAX_BITS for a in arguments
        ]
        mids = [a if keep else balls.mid(a) for a, keep in zip(arguments, whole, strict=True)]
        result, change = _finite(function, mids), mp.zero
        for index, argument in enumerate(arguments):
            if step := balls.radius(argument):
                moved = [*mids[:index], mp.fadd(mids[index], step, prec=2 * mp.prec), *mids[index + 1 :]]
                change += abs(_finite(function, moved) - result)
    if not result and not inexact:
        work.note_estimate()
        return Fraction(0)
    return balls.estimate(result, balls.magnitude(change + mp.ldexp(abs(result), -mp.prec)))


def _finite(function: Callable[..., Real], arguments: list[Real]) -> Real:
    work.spend(_CALL_WORK + mp.prec**2 // _SQUARED_BITS_PER_UNIT)
    try:
        result = mp.convert(function(*arguments))
    except (ZeroDivisionError, ValueError) as error:
        raise Singular(f"a function is undefined there ({str(error).strip() or 'a pole'})") from None
    except (mp.NoConvergence, OverflowError, NotImplementedError, TypeError) as error:
        raise Undecided(f"mpmath cannot evaluate a function there ({type(error).__name__})") from None
    if not mp.isfinite(result):
        raise Singular("a function is infinite there")
    return result
