"""A function at long and at short times, from its Laplace transform, confirmed by numerical inversion.

Long times come from the singularities; see `darboux`. Short times come from the expansion at large s, one
term at a time. A term with exp(-a sᵝ), for β < 1, is inverted by steepest descent, and one with exp(-as)
is a delay, which adds nothing at first. Whole powers of s are impulses at time 0, and are left out.

The theorems behind this need conditions that are not checked, and the numbers take their place.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import sympy as sp
from mpmath import mp

from derive.asymptotics.coefficients import sign
from derive.asymptotics.confirmation import as_exact, confirm_at, log_size, samples, unit_of
from derive.asymptotics.darboux import EXTRA_DEPTH, Transform
from derive.asymptotics.expander import Expander
from derive.asymptotics.inversion import inverse_on_one_line
from derive.asymptotics.monomials import Monomial, power
from derive.asymptotics.series import Series, X, with_enough_terms
from derive.asymptotics.singular_points import singular_points
from derive.asymptotics.transfer import short_time_series
from derive.errors import OutOfReach, Undecided
from derive.evaluation.evaluate import Point
from derive.numerics.balls import Real

_OCTAVES = 0, 1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 64, 128, 256, 1024  # of x, past the onset of the expansion
_MARGIN = 36  # the inversion is more accurate than the first omitted term by the factor exp(-_MARGIN)
_MOST_DAMPING = 220  # beyond it, a float's 400 bits no longer suffice, and a value takes seconds


def _series_power(coefficients: list[sp.Expr], exponent: sp.Expr) -> list[sp.Expr]:
    """The coefficients of a power of a power series that starts with 1, by J. C. P. Miller's recurrence."""
    raised = [sp.S.One]
    for n in range(1, len(coefficients)):
        parts = (((exponent + 1) * k - n) * coefficients[k] * raised[n - k] for k in range(1, n + 1))
        raised.append(sp.Add(*parts) / n)
    return raised


def _steepest_descent(p: sp.Expr, a: sp.Expr, beta: sp.Expr, depth: int) -> Series:
    """The inverse transform of sᵖ exp(-a sᵝ) as a series in x = 1/t.

    With s = σ(1 + v) at the saddle σ = (aβx)^(1/(1-β)), the exponent is Λ(1 - 1/β + (1 - β) v² ψ(v)/2), where
    Λ = σt. Lagrange's inversion gives the term in Λ^-j from the coefficient of v^2j in (1 + v)ᵖ ψ^(-j-1/2).
    """
    order, size = 1 / (1 - beta), (a * beta) ** (1 / (1 - beta))
    psi = [-2 * order * sp.binomial(beta, k + 2) / beta for k in range(2 * depth)]
    growth = Monomial(inside=((power(order - 1), sp.expand((1 - 1 / beta) * size)),))

    def monomial(j: int) -> Monomial:
        return growth * power(order * (p + 1) - (order - 1) * (j + sp.S.Half))

    terms = []
    for j in range(depth):
        raised = _series_power(psi[: 2 * j + 1], -j - sp.S.Half)
        taylor = sp.Add(*(sp.ff(p, k) / sp.factorial(k) * raised[2 * j - k] for k in range(2 * j + 1)))
        gaussian = (-order) ** j * sp.factorial2(2 * j - 1) * sp.sqrt(order / (2 * sp.pi))
        terms.append((monomial(j), taylor, gaussian, size ** (p + sp.S.Half - j)))
    # For β = 1/2 the series is that of the Hermite function of degree 2p + 1, which may be a polynomial.
    ends = beta == sp.S.Half and (2 * p).is_Integer and 0 <= 2 * p + 1 < 2 * depth
    return Series.of(terms, None if ends else monomial(depth), depth)


def _inverted(monomial: Monomial, depth: int) -> Series:
    """The inverse transform of one monomial in s, as a series in 1/t."""
    if not monomial.inside:
        return short_time_series(monomial, depth)
    (inner, factor), *others = monomial.inside
    if sign(factor) > 0 or inner > power(1):
        raise Undecided("this is no Laplace transform: it grows exponentially in the right half-plane")
    if inner == power(1):
        return Series((), None, depth)
    if others or monomial.log or monomial.loglog or inner != power(inner.power):
        raise Undecided("at short times, an exponential in the transform must be like exp(-a*s**b)")
    return _steepest_descent(sp.S(monomial.power), -factor, sp.S(inner.power), depth)


def short_times(transform: Transform, count: int) -> Series:
    """The function as a series in x = 1/t, with `count` terms if there are so many."""

    def compute(depth: int) -> Series:
        far = Expander(depth)(transform.expr.xreplace({transform.s: X}))
        result = far.like(0)
        if far.error and not far.error.inside:
            result = result.within(far.error * power(1))
        elif far.error:
            result = result.within(_inverted(far.error, 1).size)
        for monomial, coefficient in far.terms:
            result += _inverted(monomial, depth) * coefficient
        return result

    return with_enough_terms(compute, count, EXTRA_DEPTH)


def _onset(series: Series, shown: int, fixed: Point) -> Real:
    """log x at about which the last term falls below the first omitted one, so that a test can begin."""
    if len(series.terms) < 2:
        growth = series.terms[0][0].inside[:1] if series.terms else ()
        return next((-log_size(c, fixed) / float(m.power) for m, c in growth), mp.zero)
    index = 0 if series.error is None else min(shown, len(series.terms) - 2)
    (larger, a), (smaller, b) = series.terms[index], series.terms[-1]
    ratio = smaller / larger
    if ratio.inside:
        inner, factor = ratio.inside[0]
        return -log_size(factor, fixed) / float(sp.S(inner.power).xreplace(fixed))
    if not ratio.power or a.has(X) or b.has(X):
        return mp.zero
    return -log_size(b / a, fixed) / float(sp.S(ratio.power).xreplace(fixed))


def confirm_inverse(transform: Transform, series: Series, shown: int, *, long: bool) -> None:
    """Raises Undecided unless numerical inversion bears out the first `shown` terms."""
    series = series.with_floats(sp.Rational)
    unit = unit_of(series, shown)
    # Aliasing adds the function at three times the time, less the growth that the contour's place removes.
    lead = series.size or power(0)
    aliased = lead.expr(X) if long else replace(lead, inside=()).expr(X)
    if series.terms and not series.terms[0][1].has(X):
        aliased *= series.terms[0][1]

    def value(fixed: Point, point: Point) -> sp.Expr:
        damping = _MARGIN + max(int(log_size(aliased / unit, point)), 0)
        if damping > _MOST_DAMPING:
            raise OutOfReach("the omitted terms are too small to be measured")
        time = point[X] if long else 1 / point[X]
        return as_exact(inverse_on_one_line(transform.expr, transform.s, time, fixed, damping))

    def points(values: Point) -> Iterator[Point]:
        first = int(mp.floor(_onset(series, shown, values) / mp.ln2))
        for j, octave in enumerate(_OCTAVES):
            yield values | {X: sp.S(2) ** (first + octave) * (1 + sp.Rational(j % 5 + 1, 17))}

    for fixed in samples(transform.parameters):
        singular_points(transform.expr, transform.s, fixed)  # now, so that no single value is charged for it
        confirm_at(partial(value, fixed), series, shown, points(transform.values(fixed)))
