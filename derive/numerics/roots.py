"""Roots of a function on an open interval, with a sign change to vouch for every digit.

All work is done in the coordinate u of `Interval.place`, so a root may lie at any scale. A scan brackets the
root, bisection narrows the bracket, and mpmath's Anderson-Björck method, a fast variant of false position
that keeps the bracket, finishes. Roots of even order, and pairs of roots between two nodes, are not seen.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from math import log

from mpmath import mp

from derive.errors import Undecided, Unresolved
from derive.numerics import balls
from derive.numerics.balls import Lazy, Real, Value
from derive.numerics.interval_maps import Function, Interval, once

_OFFSET = 0.0371  # keeps the nodes off round numbers, where removable singularities tend to lie
# Nodes in u: a coarse scan where one root is expected, and a finer, wider one to find every sign change.
_SCAN = [index / 2 + _OFFSET for index in range(-12, 13)]
_FINE_SCAN = [index / 8 + _OFFSET for index in range(-160, 161)]
# Beyond the fine scan, |u| grows by _FAR_RATIO up to _FAR_REACH, or to where the constants suggest.
_FAR_RATIO, _FAR_REACH = 1.25, 100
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
    point = interval.place(u)[0]
    try:
        value = function(point) if bits == _SIGN_BITS else None
    except Unresolved:
        value = None
    if value is None or balls.good_bits(value) < bits:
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


def _solve(value: Callable[..., Real], low: Real, high: Real, bits: int) -> Real:
    """A guess at the root in a narrow bracket, to `bits` bits. Raises Undecided if the solver breaks down."""
    solve = partial(mp.findroot, solver="anderson", maxsteps=_MAX_STEPS, verify=False)
    scale = abs(value(low)) + abs(value(high))
    try:
        return solve(lambda u: value(u, bits) / scale, (low, high), tol=mp.ldexp(1, -bits - _MARGIN))
    except (ZeroDivisionError, ValueError):
        raise Undecided("the root search broke down; narrow the interval") from None


def _between(interval: Interval, below: Real, above: Real) -> Value:
    """A ball that holds the points at both values of u."""
    a, b = (balls.ball(interval.place(u)[0]()) for u in (below, above))
    return balls.estimate(balls.mid(a), max(balls.magnitude(balls.mid(b) - balls.mid(a)), balls.error(a)) + 1)


def _crossing(function: Function, interval: Interval, bracket: tuple[float, float]) -> Value:
    """The place of the sign change in the bracket, at the working precision."""
    value, bits = partial(_value, function, interval), mp.prec
    with balls.workprec(bits + balls.GUARD):
        step = mp.ldexp(1, -bits)
        low, high = _bisect(value, bracket, _BRACKET)
        with suppress(Undecided):
            u = _solve(value, low, high, bits)
            if low <= u <= high and value(u - step) * value(u + step) < 0:
                return _between(interval, u - step, u + step)
        return _between(interval, *_bisect(value, (low, high), step))


def sign_changes(
    function: Function, interval: Interval, *, evenly: int = 0, coarse: bool = False
) -> list[Lazy]:
    """The points, ascending, at which a scan sees the function change sign. Poles and jumps count too.

    The points gain digits with the precision. On a finite interval, `evenly` more nodes are spread evenly in
    x. A `coarse` scan looks at few nodes, and none of them near an end.
    """
    value = partial(_value, function, interval.cached())
    nodes = [log((j + 0.5 + _OFFSET) / (evenly - j - 0.5 - _OFFSET)) for j in range(evenly)]
    values = {u: value(u) for u in (*(_SCAN if coarse else _FINE_SCAN), *nodes)}
    reach = 0 if coarse else max(_FAR_REACH, log(2) * max(interval.probe_orders, default=0))
    for side in (1, -1):
        u = _FINE_SCAN[-1]
        with suppress(Undecided):  # what cannot be computed so far out is no sign change
            while u < reach:
                u *= _FAR_RATIO
                values[side * u] = value(side * u)
    return [once(partial(_crossing, function, interval, bracket)) for bracket in _brackets(values)]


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
    with balls.workprec(bits + balls.GUARD):
        scale = abs(value(low)) + abs(value(high))
        u = _solve(value, low, high, bits)
        below, above = u - mp.ldexp(1, -bits), u + mp.ldexp(1, -bits)
        left, right = value(below), value(above)
        if abs(left) + abs(right) > mp.ldexp(scale, -_ROOT_DROP):
            raise Undecided("the sign change is a pole or a jump, not a root; narrow the interval")
        if left * right > 0:
            raise Unresolved(f"the root search stopped at a residual of {mp.nstr(left, 3)}")
        return _between(interval, below, above)
