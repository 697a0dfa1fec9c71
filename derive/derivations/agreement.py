"""Confirms an asymptotic expansion against exact values, which are doubles and costly to compute.

At too small a size the truncation error is large, and at too large a size rounding hides the last term. The
series predicts where both errors are small, and two sizes are taken there. At each, the residual (the exact
value minus every computed term) must be a small fraction of the last term shown, and within the stated order.
If the error term decays too slowly for that, Richardson extrapolation removes it from the residuals. One more
value, at the largest size that rounding allows, tests the earlier terms to many more digits.

The procedure is our own. It is evidence and no proof, and it withholds a correct expansion whose asymptotic
regime begins beyond the sizes that have exact values.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from mpmath import mp

from derive.asymptotics.monomials import Monomial
from derive.asymptotics.series import Series, X
from derive.errors import Undecided
from derive.numerics.balls import Real
from derive.numerics.recognition import uncertainty
from derive.solvers.route import Computed

_TOLERANCE = 2e-3  # of a residual, relative to the last term shown; a smaller mistake in it goes unseen
_MAX_EXTRAPOLATED = 0.3  # a larger residual is too far from the asymptotic regime to be extrapolated
_EPSILON, _UNDERFLOW = 2e-16, 1e-280  # the rounding of a double, and a term too small to compare in doubles
_ORDER_SLACK = 1.5  # by this factor a residual may exceed what the stated order predicts from a smaller size
# The search starts at the first size whose predicted error is within this factor of the least one, or below
# this floor. At larger sizes the error term could no longer be seen.
_NEAR_BEST, _ERROR_FLOOR = 1.2, 1e-6
_STRIDES = 3, 6, 12, 24, 24, 24  # the longest move after each try, in quarter decades; far sizes are costly


def magnitude(monomial: Monomial, size: float) -> Real:
    """The value of a monomial at x = `size`, in mpmath so that it cannot overflow. Ignores log log x."""
    log = mp.log(size)
    inside = mp.fsum(float(c) * magnitude(m, size) for m, c in monomial.inside)
    return mp.exp(inside) * mp.mpf(size) ** float(monomial.power) * log ** int(monomial.log)


def terms_at(series: Series, size: float, whole: int | None = None) -> list[Real]:
    """Each term at x = `size`, leading term first. A periodic coefficient is taken at `whole`, if given."""
    return [_number(_at(c, size if whole is None else whole)) * magnitude(m, size) for m, c in series.terms]


def noise_at(series: Series, size: float) -> Real:
    """The absolute error of the series at `size`, from the rounding of its coefficients and exponents."""
    rounding = _EPSILON * (10 + mp.log(size))
    terms = ((m, _at(c, size)) for m, c in series.terms)
    return mp.fsum((uncertainty(c) + rounding * abs(_number(c))) * magnitude(m, size) for m, c in terms)


def _at(coefficient: sp.Expr, size: float) -> sp.Expr:
    return coefficient.subs(X, round(size)) if coefficient.has(X) else coefficient


@lru_cache(maxsize=256)
def _number(coefficient: sp.Expr) -> float:
    return float(coefficient)


@dataclass(frozen=True)
class Agreement:
    """The exact values at `sizes` confirm the last term shown to the relative error `share`."""

    share: float
    sizes: tuple[int, int]


class _Deviation(NamedTuple):
    """How an exact value differs from the series at one size, in units of the last term shown."""

    residual: Real
    noise: Real
    remainder: Real  # the series' O() term, taken with a coefficient of 1


@dataclass(frozen=True)
class _Comparison:
    """A series, and the function that gives its exact values to the relative error `accuracy`."""

    series: Series
    last: int  # the index of the last term shown
    exact: Callable[[int], Computed]
    accuracy: float

    def predicted_errors(self, size: int) -> tuple[Real, Real]:
        """The rounding and truncation errors relative to the last term shown, from the series alone."""
        terms, series = [abs(term) for term in terms_at(self.series, size)], self.series
        if min(terms) < _UNDERFLOW:
            return mp.inf, mp.inf
        truncation = terms[-1] * magnitude(series.error / series.terms[-1][0], size) if series.error else 0
        noise = noise_at(series, size) + self.accuracy * max(terms)
        return noise / terms[self.last], truncation / terms[self.last]

    def deviation(self, size: int) -> _Deviation:
        found, terms = self.exact(size), terms_at(self.series, size)
        remainder = magnitude(self.series.error, size) if self.series.error else 0
        residual = mp.fsum([found.value, *(-term for term in terms)])
        noise = found.error + noise_at(self.series, size)
        return _Deviation(*(part / abs(terms[self.last]) for part in (residual, noise, remainder)))

    def allowed(self, size: int, near: _Deviation, far: _Deviation) -> Real:
        """The largest residual at `size` that is consistent with the stated order."""
        if len(terms := terms_at(self.series, size)) > self.last + 1:
            return abs(terms[self.last + 1] / terms[self.last]) / 2
        return _ORDER_SLACK * (abs(near.residual) + near.noise) * far.remainder / (near.remainder or 1)


def _relative_error(points: list[_Deviation]) -> Real:
    """The largest residual or, if that is too large, its Richardson extrapolation to a zero error term."""
    share = max(abs(point.residual) + point.noise for point in points)
    distinct = len({point.remainder for point in points}) == len(points)
    if not (distinct and _TOLERANCE < share < _MAX_EXTRAPOLATED):
        return share
    weights = [
        mp.fprod(b.remainder / (b.remainder - a.remainder) for b in points if b is not a) for a in points
    ]
    residuals, noises, _ = zip(*points, strict=True)
    return abs(mp.fdot(weights, residuals)) + mp.fdot(map(abs, weights), noises)


def agreement(
    series: Series, shown: int, exact: Callable[[int], Computed], largest: float, accuracy: float
) -> Agreement:
    """Confirms the first `shown` terms by exact values at sizes up to `largest`, or raises Undecided.

    `accuracy` is the approximate relative error of `exact`.
    """
    last = min(shown, len(series.terms)) - 1
    comparison = _Comparison(series, last, exact, accuracy)
    sizes = [n for n in (round(10 ** (j / 4)) for j in range(3, 801)) if n <= largest]  # four to a decade
    noises, truncations = zip(*map(comparison.predicted_errors, sizes), strict=True)
    errors = [noise + truncation for noise, truncation in zip(noises, truncations, strict=True)]
    enough = max(_NEAR_BEST * min(errors[2:]), _ERROR_FLOOR)
    low, upper, high = 2, next(j for j in range(2, len(sizes)) if errors[j] <= enough), len(sizes) - 1
    furthest = max((n for n, noise in zip(sizes, noises, strict=True) if noise < _TOLERANCE / 10), default=0)
    doubted = False  # whether any residual has exceeded the stated order by more than the noise
    # The prediction misses terms that are exponentially small or have a large coefficient. So the size is
    # bisected: downwards if rounding hides the residual, and upwards otherwise.
    for stride in _STRIDES:
        step, noisy = max(1, upper // 8), False
        with suppress(Undecided):
            found = [comparison.deviation(sizes[upper - step]), far := comparison.deviation(sizes[upper])]
            if _relative_error(found) > _TOLERANCE and found[0].remainder < 2 * far.remainder:
                found.append(comparison.deviation(sizes[upper - 2 * step]))
            allowed = comparison.allowed(sizes[upper], *found[:2])
            hidden = doubted and far.noise > allowed
            doubted |= (above := abs(far.residual) > allowed + far.noise)
            if _relative_error(found) <= _TOLERANCE and not (above or hidden):
                end = comparison.deviation(max(furthest, sizes[upper]))
                if abs(end.residual) > max(abs(far.residual), _TOLERANCE) + end.noise:
                    break
                return Agreement(float(_relative_error(found)), (sizes[upper - step], sizes[upper]))
            noisy = hidden or far.noise > _TOLERANCE / 3
        low, high = (low, upper - 1) if noisy else (upper + 1, high)
        if low > high:
            break
        upper = int(np.clip((low + high) // 2, upper - stride, upper + stride))
    raise Undecided(f"no exact value within reach bears out term {last + 1}, so the expansion is withheld")
