"""Numerical inversion of a Laplace transform, with a measured error.

The Bromwich integral is taken on a vertical line to the right of every singularity, by the trapezoid rule.
Contours that bend to the left, such as Talbot's, need fewer nodes, but cross the cuts of a formula like
1/sqrt((s + 1)² - 1), and fail where the transform grows to the left, as it does with a delay.

With a step of π/t, on the line Re s = c + A/2t, the rule gives f(t) + exp(-A - 2ct) f(3t) + ... as an
alternating series. That is summed with a window of the shape erfc, which smooths f over a short time only. So
a jump of f does no harm unless it is near t. The window begins above the highest singularity near the line:
a series that stops short of the poles of 1/(s² + 1) seems to converge, to 0. The number of terms doubles
until the sum settles. The error is the difference between two lines, with different A.

It fails at or very near a jump or a kink of f, and after some thousands of oscillations. It is wrong if
`singular_points` misses a singularity far to the right or high above the axis.
"""

from collections import defaultdict
from functools import lru_cache, partial
from math import ceil, pi, ulp
from typing import Any

import sympy as sp
from flint import acb, arb
from mpmath import mp

from derive.asymptotics.singular_points import (
    PLACE_BITS,
    Function,
    SingularPoint,
    complex_function,
    singular_points,
)
from derive.errors import InputError, OutOfReach, Undecided, Unresolved
from derive.evaluation.evaluate import Point, evaluate
from derive.language.coercion import read_number
from derive.numerics import balls, work
from derive.numerics.balls import Real

# The values of A on successive lines. The later ones serve a value far below the size of the transform.
_DAMPINGS = 36, 48, 90, 180, 360
_TOLERANCE = 1e-13  # the relative difference at which two sums agree
_MOST_TERMS = 20_000  # on one line, which takes a few seconds
_WORK = 3e7  # for one value
_LEFT_OF_ZERO = 12  # the line moves into Re s < 0 only if f has decayed by more than exp(-12)
_HARMONICS = 3  # of an endless row of poles, the window begins above so many; doubling then finds the others
_SPARE_BITS, _MOST_BITS = 64, 8192


@lru_cache(maxsize=64)
def window(count: int, damping: int) -> list[arb]:
    """Weights that fall from 1 to 0, to within exp(-3A/2): the terms are exp(A/2) times their sum."""
    with balls.workprec(3 * damping + _SPARE_BITS):
        steepness = arb(1.5 * damping).sqrt()
        return [(steepness * (2 * k + 1 - count) / count).erfc().mid() / 2 for k in range(count)]


def _height(points: tuple[SingularPoint, ...], s: sp.Symbol, lowest: Real) -> Real:
    """The largest imaginary part among the singularities to the right of `lowest`."""
    rows = defaultdict(list)
    for place, critical in points:
        if place.real > lowest and place.imag:
            rows[critical].append(place.imag)
    tops = (max(row if g.is_polynomial(s) else sorted(row)[:_HARMONICS]) for g, row in rows.items())
    return max(tops, default=mp.zero)


def _on_line(
    function: Function, t: arb, abscissa: arb, height: Real, damping: int, tolerance: float
) -> tuple[Real, Real]:
    """f(t) from one line, and the size of what rounding and the window may have added to it."""
    shift, step, terms = abscissa + damping / (2 * t), arb.pi() / t, list[arb]()
    factor, plain = (shift * t).exp() / t, int(height / balls.mid(step)) + 1
    # A Gaussian window of this length suppresses the jump at time 0 by exp(-3A/2).
    count, before = ceil(6 * damping / pi), None
    if not balls.is_zero(function(acb(shift)).imag):
        raise Undecided("the transform is not real on the real axis")
    while plain + count <= _MOST_TERMS:
        terms += [(-1) ** k * function(acb(shift, k * step)).real for k in range(len(terms), plain + count)]
        tail = sum(w * term for w, term in zip(window(count, damping), terms[plain:], strict=True))
        total = factor * (sum(terms[:plain]) - terms[0] / 2 + tail)
        value, size = balls.mid(total), balls.mid(factor * max(abs(term).mid() for term in terms))
        floor = size * mp.exp(-1.5 * damping) * count
        if balls.radius(total) > floor:
            raise Unresolved("the transform loses too many digits")
        if before is not None and abs(value - before) <= max(floor, tolerance * abs(value)):
            return value, floor + abs(value - before)
        plain, count, before = 2 * plain, 2 * count, value
    if before is None:
        raise OutOfReach("the function oscillates too often before this time")
    raise Undecided(
        "the inversion does not settle: the function may jump or have a kink at or near this time"
    )


def _line(
    transform: sp.Expr, s: sp.Symbol, time: sp.Expr, point: Point, damping: int, tolerance: float
) -> tuple[Real, Real]:
    """`_on_line`, to the right of the singularities, and at a precision that rises as far as it must."""
    points, function = singular_points(transform, s, point), complex_function(transform, s, point)
    rough = balls.mid(evaluate(time))
    abscissa = max((p.place.real for p in points), default=mp.zero)
    if -_LEFT_OF_ZERO < abscissa * rough < 0:
        abscissa = mp.zero
    with balls.workprec(PLACE_BITS):
        height, bits = _height(points, s, abscissa - damping / rough), 3 * damping + _SPARE_BITS
    while True:
        try:
            with balls.workprec(bits):
                t = balls.ball(evaluate(time, bits=bits))
                return _on_line(function, t, balls.exact(abscissa), height, damping, tolerance)
        except Unresolved:
            if (bits := 2 * bits) > _MOST_BITS:
                raise


def inverse_on_one_line(transform: sp.Expr, s: sp.Symbol, time: sp.Expr, point: Point, damping: int) -> Real:
    """f(t), to about exp(-`damping`) of f(3t) exp(-2ct). It is for tests that an error can only make fail."""
    return _line(transform, s, time, point, damping, 0)[0]


def _inverse(transform: sp.Expr, s: sp.Symbol, time: sp.Expr, point: Point) -> tuple[Real, Real]:
    on_line = partial(_line, transform, s, time, point, tolerance=_TOLERANCE / 4)
    before, error = on_line(_DAMPINGS[0])
    for damping in _DAMPINGS[1:]:
        value, floor = on_line(damping)
        earlier, error, before = error, abs(value - before) + floor, value
        if error <= _TOLERANCE * abs(value):
            return value, error
    if error > _TOLERANCE * earlier:  # if it still falls so fast, the value is zero, or nearly
        raise Undecided("two contours give different values: a cut of the transform may cross them")
    return (value if abs(value) > error else mp.zero), error


def precise_inverse(transform: sp.Expr, s: sp.Symbol, time: Any, point: Point) -> tuple[Real, Real]:
    """Like `invert_laplace`, in numbers of mpmath, which neither overflow nor underflow."""
    if not (t := read_number("the time", time)).is_positive:
        raise InputError(f"the time must be positive, not {time}")
    if missing := sorted(symbol.name for symbol in transform.free_symbols - {s} - set(point)):
        raise InputError(f"the transform needs a value for {', '.join(missing)}")
    values = {x: read_number(x.name, point[x]) for x in transform.free_symbols - {s}}
    with work.budget(_WORK), balls.workprec(2 * _SPARE_BITS):
        return _inverse(transform, s, t, values)


def invert_laplace(
    transform: sp.Expr, s: sp.Symbol, t_value: Any, point: Point | None = None
) -> tuple[float, float]:
    """The function with this Laplace transform at the time `t_value`, and its absolute error.

    `point` has the values of the other symbols. Raises Undecided if no value can be trusted.
    """
    value, error = precise_inverse(transform, s, t_value, point or {})
    if mp.isinf(float(value)):
        raise OutOfReach(f"the value, {mp.nstr(value, 8)}, is too large for a float")
    return float(value), float(error) + ulp(float(value))
