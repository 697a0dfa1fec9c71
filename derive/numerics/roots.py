"""Roots of a function on an open interval, with a sign change to vouch for every digit.

All work is done in the coordinate u of `Interval.place`, so a root may lie at any scale. A scan brackets the
root, bisection narrows the bracket, and mpmath's Anderson-Björck method, a fast variant of false position
that keeps the bracket, finishes. Roots of even order, and pairs of roots between two nodes, are not seen.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

from mpmath import mp

from derive.errors import Undecided, Unresolved
from derive.numerics import balls
from derive.numerics.balls import Lazy, Real, Value
from derive.numerics.interval_maps import Function, Interval

_OFFSET = 0.0371  # keeps the nodes off round numbers, where removable singularities tend to lie
# Nodes in u: a coarse scan where one root is expected, and a finer, wider one to find every sign change.
_SCAN = [index / 2 + _OFFSET for index in range(-12, 13)]
_FINE_SCAN = [index / 8 + _OFFSET for index in range(-160, 161)]
# If the coarse scan finds nothing, |u| doubles from just outside it, until x is exp(16384) from the middle.
_FIRST_REACH, _MAX_REACH = 8, 1 << 14
# A sign needs few bits. Bisection to _BRACKET in u leaves the function nearly linear for the fast solver,
# which then needs far fewer than _MAX_STEPS steps unless the root is a multiple one.
_SIGN_BITS, _BRACKET, _MAX_STEPS = 8, 2.0**-6, 100
# Bisection stops _MARGIN bits short of the precision, so that it cannot stall, and the fast solver aims that
# far beyond the answer's. At a true root the function falls by _ROOT_DROP bits or more; at a jump it does
# not.
_MARGIN, _ROOT_DROP = 8, 16


def _value(function: Function, interval: Interval, u: Real, bits: int = _SIGN_BITS) -> Real:
    """The function at x(u), or exactly 0 if it cannot be told from zero."""
    point = interval.place(mp.mpf(u))[0]
    value = balls.refine(lambda: function(point), bits)
    return mp.zero if balls.is_zero(value) else balls.mid(balls.real(value))


def _brackets(values: dict[float, Real]) -> list[tuple[float, float]]:
    """The pairs of neighbouring nodes with opposite signs. Nodes where the value is zero are skipped."""
    signed = sorted(u for u in values if values[u])
    return [(a, b) for a, b in pairwise(signed) if values[a] * values[b] < 0]


def _bisect(value: Callable[[Real], Real], bracket: tuple[float, float], width: Real) -> tuple[Real, Real]:
    low, high = map(mp.mpf, bracket)
    rising = value(low) < 0
    while high - low > width:
        middle = (low + high) / 2
        low, high = (middle, high) if (value(middle) < 0) == rising else (low, middle)
    return low, high


def sign_changes(function: Function, interval: Interval) -> list[Lazy]:
    """The points, ascending, at which a scan sees the function change sign. Poles and jumps count too."""
    value, width = partial(_value, function, interval), mp.ldexp(1, _MARGIN - mp.prec)
    brackets = _brackets({u: value(u) for u in _FINE_SCAN})
    return [interval.place(_bisect(value, bracket, width)[0])[0] for bracket in brackets]


def find_root(function: Function, interval: Interval) -> Value:
    """The only root on the interval, at the working precision.

    Raises Undecided if the scan finds no sign change or several, or if the one it finds is a pole or a jump.
    """
    value = partial(_value, function, interval)
    scanned, reach = {u: value(u) for u in _SCAN}, _FIRST_REACH
    while not (found := _brackets(scanned)):
        if reach > _MAX_REACH:
            raise Undecided("the equation has no sign change on its interval; check the interval")
        scanned |= {u: value(u) for u in (-reach, reach)}
        reach *= 2
    if len(found) > 1:
        raise Undecided(f"the equation changes sign {len(found)} times on its interval; narrow the interval")
    low, high = _bisect(value, found[0], _BRACKET)
    bits = mp.prec
    solve = partial(mp.findroot, solver="anderson", maxsteps=_MAX_STEPS, verify=False)
    with balls.workprec(bits + balls.GUARD):
        scale = abs(value(low)) + abs(value(high))
        try:
            u = solve(lambda u: value(u, bits) / scale, (low, high), tol=mp.ldexp(1, -bits - _MARGIN))
        except (ZeroDivisionError, ValueError):
            raise Undecided("the root search broke down; narrow the interval") from None
        below, above = u - mp.ldexp(1, -bits), u + mp.ldexp(1, -bits)
        left, right = value(below), value(above)
        if abs(left) + abs(right) > mp.ldexp(scale, -_ROOT_DROP):
            raise Undecided("the sign change is a pole or a jump, not a root; narrow the interval")
        if left * right > 0:
            raise Unresolved(f"the root search stopped at a residual of {mp.nstr(left, 3)}")
        a, b = (balls.ball(interval.place(v)[0]()) for v in (below, above))
        return balls.estimate(
            balls.mid(a), max(balls.magnitude(balls.mid(b) - balls.mid(a)), balls.error(a)) + 1
        )
