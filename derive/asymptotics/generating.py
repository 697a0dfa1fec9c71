"""Taylor coefficients of a generating function by contour integrals, to confirm a singularity analysis.

The trapezoid rule on a parabola around the cut s >= 1 reaches any n, but assumes that there is no other
singularity. Cauchy's integral on a circle assumes nothing, but costs in proportion to n. So the two are
compared at a moderate n. Their gap must be small, and must fall exponentially with n: a gap that fell like a
power would at some n outweigh a term of the expansion.

With several singularities on the circle, or at poles, `confirm_on_circle` uses the circle alone. Its sum
alternates in sign and varies slowly between the singularities, so at large n smooth windows around those
suffice. It never leaves the disc, and so cannot cross a cut, as the parabola would that of sqrt(1 + s + s²).

For the parabola, see Weideman and Trefethen, "Parabolic and hyperbolic contours for computing the Bromwich
integral", Math. Comp. 76 (2007) 1341. The comparison is our own construction.
"""

from functools import cache
from itertools import pairwise
from math import ceil, pi

import sympy as sp
from flint import acb, arb
from mpmath import mp

from derive.asymptotics.coefficients import sample_values
from derive.asymptotics.confirmation import (
    as_exact,
    confirm,
    confirm_at,
    log_size,
    samples,
    trial_places,
    unit_of,
)
from derive.asymptotics.darboux import Transform
from derive.asymptotics.inversion import window
from derive.asymptotics.series import Series, X
from derive.asymptotics.singular_points import Function, complex_function
from derive.errors import OutOfReach, Undecided
from derive.evaluation.evaluate import Point, evaluate, to_number
from derive.numerics import balls
from derive.numerics.balls import GUARD, Ball, Real
from derive.numerics.laplace_inversion import parabolic_contour

_MODERATE, _SMALL = (48, 49), (24, 25)  # the n at which the contours are compared, of both parities
# A gap between the contours is harmless if it is below _ROUNDING of the coefficient. Otherwise it must be
# below _GAP_SHARE of the first omitted term, and must fall by _GAP_DECAY from the small n to the moderate n.
_ROUNDING, _GAP_SHARE, _GAP_DECAY = 1e-12, 1e-3, 128
_CIRCLE, _ALIASING = 128, 40  # nodes on the circle; its radius damps aliased coefficients by exp(-_ALIASING)
_NEGATIVE_POWERS, _NEGATIVE_NOISE = 8, 1e-13  # how many must vanish, and to what fraction of the function
_BITS, _CIRCLE_BITS = 60, 80  # of a coefficient; and on the circle, where dividing by rⁿ loses some
_SPARE_NODES = 8  # on the parabola, beyond one for every 3 bits, which is its rate of convergence
_OCTAVES = 7, 10, 14, 20, 40, 160  # the values of log₂ n at which the expansion is tested
_WHOLE_OCTAVES = 3, 4, 5, 6, 7, 8, 9, 12, 16, 24, 40, 160  # the same, for `confirm_on_circle`
_MARGIN, _MOST_DAMPING = (
    36,
    220,
)  # aliasing is exp(-_MARGIN) of the first omitted term, as far as floats allow
_LARGEST_WHOLE = 512  # the n up to which the whole circle is used; it takes n values
_COMPARED = 512, 1024, 2048, 4096  # the n at which windows may be compared with it
_LONGEST_RUN = 24  # of consecutive n that are tested; one for each singularity, up to so many


def _value(function: sp.Expr, s: sp.Symbol, rate: Real, fixed: Point) -> Real:
    """The function's value at s = exp(-rate), with its parameters at `fixed`."""
    real, imag = (sp.Rational(sp.Float(part, precision=mp.prec)) for part in (rate.real, rate.imag))
    point = fixed | {s: sp.exp(-real - sp.I * imag, evaluate=False)}
    return to_number(evaluate(function, point, bits=mp.prec, recheck=False), mp.prec)


def _by_parabola(function: sp.Expr, s: sp.Symbol, n: int, fixed: Point, bits: int) -> Real:
    """The coefficient of sⁿ, to about `bits` bits if the only singularities lie on s >= 1."""
    nodes = bits // 3 + _SPARE_NODES
    with mp.workprec(bits + nodes + GUARD):
        rates, weights = parabolic_contour(n, mp.mpf(nodes))
        return mp.fdot(weights, [_value(function, s, rate, fixed) for rate in rates]).real


def by_circle(function: sp.Expr, s: sp.Symbol, fixed: Point) -> dict[int, Real]:
    """The coefficients at the small and the moderate n, by the trapezoid rule on a circle inside |s| = 1."""
    with mp.workprec(_CIRCLE_BITS):
        rates = [mp.mpc(_ALIASING, mp.pi * (2 * j + 1)) / _CIRCLE for j in range(_CIRCLE // 2)]
        values = [_value(function, s, rate, fixed) for rate in rates]

        def coefficient(n: int) -> Real:
            return 2 * mp.fdot(values, [mp.exp(n * rate) for rate in rates]).real / _CIRCLE

        # A singularity inside the circle shows as negative powers.
        negative = max(abs(coefficient(n)) for n in range(-_NEGATIVE_POWERS, 0))
        if negative > _NEGATIVE_NOISE * max(map(abs, values)):
            raise Undecided("the function has another singularity that is nearer; give that one as 'at'")
        return {n: coefficient(n) for n in _SMALL + _MODERATE}


def confirm_coefficients(function: sp.Expr, s: sp.Symbol, series: Series, shown: int) -> None:
    """Raises Undecided unless the first `shown` terms of `series` describe the coefficients of sⁿ.

    The function must have been scaled so that its dominant singularity is at s = 1.
    """
    free = sp.Dummy("s")
    function, parameters = function.subs(s, free), function.free_symbols - {s}
    last = series.terms[min(shown, len(series.terms) - 1)][0]

    def share(point: Point) -> float:
        """How small the first term left out is, beside the leading one."""
        return float(to_number(evaluate((last / series.terms[0][0]).expr(X), point, bits=20), 53))

    def coefficient(point: Point) -> sp.Expr:
        bits = _BITS - int(mp.log(share(point) or 1e-300, 2))
        fixed = {symbol: value for symbol, value in point.items() if symbol != X}
        return sp.Rational(sp.Float(_by_parabola(function, free, int(point[X]), fixed, bits), precision=bits))

    fixed = sample_values(parameters)
    exact = by_circle(function, free, fixed)

    def largest_gap(sizes: tuple[int, ...]) -> Real:
        return max(abs(_by_parabola(function, free, n, fixed, _BITS) - exact[n]) for n in sizes)

    size, gap = min(abs(exact[n]) for n in _MODERATE), largest_gap(_MODERATE)
    if gap > _ROUNDING * size:
        allowed = _GAP_SHARE * share(fixed | {X: sp.Integer(_MODERATE[1])}) * size
        if not (gap <= allowed and gap <= largest_gap(_SMALL) / _GAP_DECAY):
            raise Undecided("the function has another singularity that is as near, or nearly so")
    confirm(coefficient, series, shown, parameters, trial_places(_OCTAVES, whole=True))


def _node_weights(size: int, angles: list[Real], damping: int) -> dict[int, arb]:
    """The weights of the nodes at the angles πk/`size`: windows around the `angles`, or else 1 throughout."""
    fall = window(ceil(8 * damping / pi), damping)
    centres = sorted({int(mp.nint(side * a * size / mp.pi)) % (2 * size) for a in angles for side in (1, -1)})
    gaps = [b - a for a, b in pairwise([*centres, *(k + 2 * size for k in centres[:1])])]
    if min(gaps, default=0) <= 2 * len(fall) + 1:
        return dict.fromkeys(range(2 * size), arb(1))
    return {k + side * j: w for k in centres for side in (1, -1) for j, w in enumerate([arb(1), *fall])}


def _on_circle(function: Function, radius: Ball, size: int, weights: dict[int, arb]) -> dict[int, Ball]:
    """The weighted values at the nodes of the upper half circle, which stand for their mirror images too."""
    upper = {k: w * (1 if k in (0, size) else 2) for k, w in weights.items() if 0 <= k <= size}
    return {k: w * function(radius * (acb(k) / size).exp_pi_i()) for k, w in upper.items()}


def confirm_on_circle(transform: Transform, series: Series, shown: int) -> None:
    """Raises Undecided unless the first `shown` terms describe the generating function's coefficients."""
    for fixed in samples(transform.parameters):
        groups, s = transform.groups(fixed), transform.s
        radius = sp.Rational(sp.Float(abs(groups[0][0].place), 30))
        by_circle(
            transform.expr.xreplace({s: radius * s}), s, fixed
        )  # for a nearer one that the search missed
        count = sum(2 if p.place.imag else 1 for group in groups[: shown + 1] for p in group)
        _confirm_sample(transform, series.with_floats(sp.Rational), shown, fixed, min(count, _LONGEST_RUN))


def _confirm_sample(transform: Transform, series: Series, shown: int, fixed: Point, run: int) -> None:
    groups, values, unit = transform.groups(fixed), transform.values(fixed), unit_of(series, shown)

    @cache
    def nodes(size: int, windowed: bool) -> tuple[int, Ball, dict[int, Ball]]:
        excess = log_size(series.terms[0][0].expr(X) / unit, values | {X: sp.Integer(size + run)})
        if (damping := _MARGIN + max(int(excess), 0)) > _MOST_DAMPING:
            raise OutOfReach("the omitted terms are too small to be measured")
        with balls.workprec(bits := 3 * damping + 2 * size.bit_length() + 2 * GUARD):
            top, reach = transform.rate(groups[0][0].place), 2 * mp.mpf(damping) / size
            near = [p.place for group in groups for p in group if transform.rate(p.place) > top - reach]
            weights = _node_weights(size, [*map(mp.arg, near)] if windowed else [], damping)
            radius = balls.exact(mp.exp(-top - reach / 4))
            function = complex_function(transform.expr, transform.s, fixed)
            return bits, radius, _on_circle(function, radius, size, weights)

    def coefficient(n: int, windowed: bool) -> Ball:
        bits, radius, weighted = nodes(size := 1 << (n.bit_length() - 1), windowed)
        with balls.workprec(bits):
            turned = (value * (acb(-k * n % (2 * size)) / size).exp_pi_i() for k, value in weighted.items())
            return sum(turned).real / (2 * size) * (-n * radius.log()).exp()

    @cache
    def windows_suffice() -> bool:
        """Whether they agree with the whole circle, as they do not if a singularity on it was missed."""
        for size in _COMPARED:
            if len(nodes(size, True)[2]) <= size:  # or else the windows still overlap
                gap = max(
                    abs(balls.mid(coefficient(n, True) - coefficient(n, False))) for n in (size, size + 1)
                )
                return bool(gap <= _GAP_SHARE * mp.exp(log_size(unit, values | {X: sp.Integer(size)})))
        return False

    def function(point: Point) -> sp.Expr:
        if (windowed := (n := int(point[X])) >= 2 * _LARGEST_WHOLE) and not windows_suffice():
            raise OutOfReach("the whole circle has too many nodes")
        return as_exact(balls.mid(coefficient(n, windowed)))

    points = (values | {X: sp.Integer(2**k)} for k in _WHOLE_OCTAVES if 2**k > 2 * run)
    confirm_at(function, series, shown, points, run)
