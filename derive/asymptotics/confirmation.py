"""Tests an expansion numerically before it is returned.

The function, less every term that was computed, must become small beside the first term that is not shown. A
wrong coefficient among those shown would make that ratio grow without bound instead. If only the order of the
next term is known, the ratio need only stay bounded.

The test is our own construction, and is evidence, not proof. It refuses a correct expansion if the function
cannot be evaluated far enough out.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress

import sympy as sp
from mpmath import mp

from derive.asymptotics.coefficients import sample_values
from derive.asymptotics.series import Series, X
from derive.errors import Undecided
from derive.evaluation.evaluate import Point, evaluate, to_number
from derive.numerics import balls, work
from derive.numerics.balls import Real

# The values of log₂ x that are tried: close together at first, and far enough out for logarithms to grow.
OCTAVES = 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 64, 128, 256, 1024, 4096
# The trials stop when two ratios in a row are below _CONCLUSIVE, or one is _HOPELESS times the first.
_CONCLUSIVE, _HOPELESS = 1e-6, 1e15
# To pass, the last ratio must be below _ACCEPTABLE. So that it is not small by chance, the one before must be
# below _NEGLIGIBLE, or lie between the last one and _NEARLY_ACCEPTABLE.
_ACCEPTABLE, _NEARLY_ACCEPTABLE, _NEGLIGIBLE = 0.05, 0.5, 1e-3
_BOUNDED_GROWTH = 2  # how far a ratio that need only stay bounded may exceed its early values
_NOISE = 1e-12  # a ratio below this is the error of a contour integral, and may grow
_EXACT_DIGITS = 20  # a series with no error term is tested in units of this decimal place of its value
_RATIO_BITS = 8  # only a ratio's rough size matters, and every further bit costs time
_WORK, _EXTRA_WORK = 4e6, 2e5  # for one evaluation; and for one more, once the evidence would do

Function = Callable[[Point], sp.Expr]  # takes the point, and gives an expression to evaluate there


def log_size(expr: sp.Expr, point: Point) -> Real:
    """log |expr| at the point, roughly."""
    return mp.log(abs(to_number(evaluate(expr, point, bits=24, recheck=False), 53)))


def as_exact(value: Real) -> sp.Expr:
    """A real number of mpmath as an exact expression. Its power of 2 may be too large to be written out."""
    mantissa, exponent = value.man_exp
    return sp.Mul(int(mp.sign(value)) * int(mantissa), sp.Pow(2, exponent, evaluate=False), evaluate=False)


def _residual_ratio(function: Function, series: Series, unit: sp.Expr, point: Point) -> float | None:
    """|function - series| / |unit| at the point; None if it is lost in the numerical error."""
    residual = sp.Add(function(point), -series.expr(), evaluate=False)
    value = evaluate(sp.Mul(residual, 1 / unit, evaluate=False), point, bits=_RATIO_BITS, recheck=False)
    unresolved = balls.is_zero(value) and balls.radius(value) > _CONCLUSIVE
    return None if unresolved else float(abs(to_number(value, 53)))


def _ratios(
    function: Function, series: Series, unit: sp.Expr, points: Iterable[Point], run: int
) -> list[float]:
    """The residual ratios at successive points, until the outcome is clear or evaluation stops working."""
    ratios: list[float] = []
    for point in points:
        ratio, allowed = None, _EXTRA_WORK if len(ratios) > 1 and ratios[-1] < _ACCEPTABLE else _WORK
        with suppress(Undecided), work.budget(allowed):  # with too few ratios, the expansion is withheld
            found = [_residual_ratio(function, series, unit, point | {X: point[X] + j}) for j in range(run)]
            ratio = None if None in found else max(each or 0.0 for each in found)
        if ratio is not None:
            ratios.append(ratio)
        if len(ratios) < 2:
            continue
        if ratio is None or max(ratios[-2:]) < _CONCLUSIVE or ratio > _HOPELESS * ratios[0] > 0:
            break
    return ratios


def trial_places(octaves: Iterable[int], *, whole: bool) -> list[sp.Expr]:
    """Values of x just above 2**octave, which are integers if `whole`.

    Odd and even integers alternate, and reals avoid integers, so that an oscillation shows.
    """
    return [2**k + (sp.Integer(j % 2) if whole else sp.Rational(j % 5 + 1, 7)) for j, k in enumerate(octaves)]


def unit_of(series: Series, shown: int) -> sp.Expr:
    """What the residual is compared with: the first term that is not shown, without its oscillation."""
    if len(series.terms) > shown:
        monomial, coefficient = series.terms[shown]
        return monomial.expr(X) * (1 if coefficient.has(X) else coefficient)
    if series.error:
        return series.error.expr(X)
    if any(coefficient.has(X) for _, coefficient in series.terms):
        return series.terms[-1][0].expr(X) / 10**_EXACT_DIGITS
    return series.expr() / 10**_EXACT_DIGITS or sp.S.One


def confirm_at(function: Function, series: Series, shown: int, points: Iterable[Point], run: int = 1) -> None:
    """Raises Undecided unless the first `shown` terms hold along the `points`.

    Each point stands for the worst of `run` values x, x + 1, ..., so that no periodic term can hide.
    """
    ratios = _ratios(function, series, unit_of(series, shown), points, run)
    if len(ratios) < 2:
        raise Undecided("the expansion cannot be confirmed, since the function cannot be evaluated there")
    if len(series.terms) <= shown and series.error is not None:
        holds = ratios[-1] <= _BOUNDED_GROWTH * max(ratios[:-1][: max(2, len(ratios) // 2)])
        holds |= max(ratios[-2:]) < _NOISE
    else:
        before, last = ratios[-2:]
        holds = last < _ACCEPTABLE and (last <= before < _NEARLY_ACCEPTABLE or before < _NEGLIGIBLE)
    if not holds:
        raise Undecided("the numbers do not bear out the expansion that was found, so it is withheld")


def samples(parameters: set[sp.Symbol]) -> list[Point]:
    """The generic values of the parameters at which an expansion is tested: two sets, if there are any."""
    return [sample_values(parameters, which) for which in range(1 + bool(parameters))]


def confirm(
    function: Function, series: Series, shown: int, parameters: set[sp.Symbol], places: list[sp.Expr]
) -> None:
    """Raises Undecided unless the first `shown` terms hold as x runs through `places`, at all `samples`."""
    for fixed in samples(parameters):
        confirm_at(function, series, shown, (fixed | {X: x} for x in places))
