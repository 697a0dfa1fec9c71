"""The Euler-Maclaurin expansion of a partial sum of terms f(k) that do not depend on the limit.

The series S with S(x) - S(x - 1) = f(x) is built one term at a time: the largest term of what is left of f is
matched, and the difference of the match is subtracted. For powers this gives the formula with the Bernoulli
numbers, but it also covers logarithms, exponentials and factorials. A factor (-1)ᵏ turns the difference into
a sum, which is Boole's formula. Terms that oscillate in any other way are not covered.
"""

from dataclasses import dataclass, replace

import sympy as sp

from derive.asymptotics.context import SeriesContext
from derive.asymptotics.monomials import LOG, LOGLOG, ONE, Monomial, power
from derive.asymptotics.series import Series, X, with_enough_terms
from derive.asymptotics.sum_constants import convergent_sum, growing, hurwitz_constant
from derive.errors import Undecided
from derive.numerics.symbolic_work import if_possible

_APART_CALLS = 500_000  # for partial fractions


@dataclass(frozen=True)
class Summand:
    """signᵏ f(k), where `sign` is 1 or -1."""

    f: sp.Expr
    k: sp.Symbol
    sign: int = 1

    @classmethod
    def of(cls, term: sp.Expr, k: sp.Symbol) -> "Summand":
        """The term, with the factors that alternate taken out."""
        sign, factors = 1, []
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if base.is_negative and not base.has(k) and (slope := exponent.diff(k)).is_Integer:
                sign, factor = sign * int((-1) ** slope), (-1) ** exponent.subs(k, 0) * (-base) ** exponent
            factors.append(factor)
        return cls(sp.Mul(*factors), k, sign)

    def at(self, place: sp.Expr) -> sp.Expr:
        """The whole term at k = `place`."""
        return sp.S(self.sign) ** place * self.f.subs(self.k, place)


def _step(expand: SeriesContext, monomial: Monomial, sign: int) -> Series:
    """m(x) - sign·m(x - 1). The quotient is expanded, so that an exponential of x cancels exactly."""
    own = monomial.expr(X)
    exponent = sp.Add(*(c * (m.expr(X - 1) - m.expr(X)) for m, c in monomial.inside))
    plain = replace(monomial, inside=())
    quotient = sp.exp(exponent) * plain.expr(X - 1) / plain.expr(X)
    return (
        expand(1 - sign * quotient) * expand.unit.like(1, monomial) if own != 1 else expand.unit * (1 - sign)
    )


def _match(expand: SeriesContext, monomial: Monomial, sign: int) -> tuple[Monomial, Series]:
    """The monomial whose step begins with this one, and that step."""
    wider = monomial * power(1)
    candidates = [wider, wider * LOG, wider * LOG * LOGLOG]
    if monomial.inside or sign < 0:
        step = _step(expand, monomial, sign).lead[0]
        candidates = [monomial * monomial / step]
    for candidate in candidates:
        if (found := _step(expand, candidate, sign)).terms and found.size == monomial:
            return candidate, found
    raise Undecided("the terms of the sum are of an order whose sum is not known")


def antidifference(expand: SeriesContext, summand: Summand) -> Series:
    """The series T for which signˣ T(x) is the partial sum up to x, but for a constant."""
    if summand.sign > 0 and summand.f.is_polynomial(summand.k):
        whole = sp.expand(sp.summation(summand.f, (summand.k, 1, X)))
        return expand(whole)
    left, found = expand(summand.f.subs(summand.k, X)), expand.unit * 0
    if any(c.has(X) for _, c in left.terms):
        raise Undecided("the terms of the sum oscillate, and otherwise than by a factor (-1)**k")
    deeper = type(expand)(expand.depth + 1)  # a difference loses its first term
    while left.terms and len(found.terms) < expand.depth:
        monomial, step = _match(deeper, left.terms[0][0], summand.sign)
        coefficient = left.terms[0][1] / step.lead[1]
        found += found.like(coefficient, monomial)
        left -= step * coefficient
    return found.within(left.size and _match(deeper, left.size, summand.sign)[0])


def _hurwitz(expand: SeriesContext, summand: Summand, first: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The constant of the part of the term that has a Hurwitz function for it, and the rest of the term."""
    k, f = summand.k, sp.expand_log(summand.f)
    if f.is_rational_function(k):
        f = if_possible(lambda: sp.apart(f, k), _APART_CALLS) or f
    known, rest = sp.S.Zero, sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(f, deep=False)):
        if summand.sign > 0:
            constant = hurwitz_constant(expand, term, k, first)
        else:
            constant = _alternating(expand, Summand(term, k, -1), first)
        known, rest = (known, rest + term) if constant is None else (known + constant, rest)
    return known, rest if known or rest == 0 else summand.f


def _alternating(expand: SeriesContext, summand: Summand, first: sp.Expr) -> sp.Expr | None:
    """Abel's sum of an alternating term, if its even and its odd part each have a Hurwitz function."""
    k, total = summand.k, sp.S.Zero
    if summand.f.is_polynomial(k):
        return None
    for j in range(2):  # the halves are summed over k + j/2, so that their growing parts are the same
        half = summand.f.subs(k, first + j + 2 * k)
        half = half.replace(sp.log, lambda z: sp.log(2) + sp.log(sp.expand(z / 2)) if z.has(k) else sp.log(z))
        for term in sp.Add.make_args(sp.expand_mul(half, deep=False)):
            if (constant := hurwitz_constant(expand, term, k, sp.S.Zero)) is None:
                return None
            total += (-1) ** (first + j) * constant
    # The pairs end on an odd step, where the alternating part of the partial sum may have a constant term.
    return total - _constant_of_last(expand, summand, first)


def _constant_of_last(expand: SeriesContext, summand: Summand, first: sp.Expr) -> sp.Expr:
    last = _growing_part(expand, summand).subs(X, first + 1 + 2 * X)
    return (-1) ** (first + 1) * dict(growing(expand, last).terms).get(ONE, sp.S.Zero) if last else last


def _growing_part(expand: SeriesContext, summand: Summand) -> sp.Expr:
    """The terms of the antidifference that do not vanish."""

    def at_depth(depth: int) -> Series:
        large, constant, _ = antidifference(type(expand)(depth), summand).split()
        return Series.of([*large, (ONE, constant)], None, depth)

    return with_enough_terms(at_depth, 2).expr()


def summation_constant(expand: SeriesContext, summand: Summand, first: sp.Expr) -> sp.Expr:
    """The partial sum from `first`, less its `antidifference`, in the limit."""
    k = summand.k
    if (whole := antidifference(expand, summand)).error is None and whole.expr().is_finite is not False:
        closed = sp.S(summand.sign) ** X * whole.expr()
        if not (constant := summand.at(first) - closed.subs(X, first)).has(sp.nan, sp.zoo):
            return constant
    known, rest = _hurwitz(expand, summand, first)
    if rest == 0:
        return known
    summand = replace(summand, f=rest)
    if (grown := _growing_part(expand, summand)) == 0:
        return known + convergent_sum(summand.at(k), k, first)
    # What grows is summed exactly, as a telescoping series, from where its logarithms have values.
    start = sp.Max(first, 3) if first.is_Integer else first
    head = sp.Add(*(summand.at(first + j) for j in range(start - first + 1)))
    remainder = sp.S(summand.sign) ** k * (rest - grown.subs(X, k) + summand.sign * grown.subs(X, k - 1))
    return known + head - summand.sign**start * grown.subs(X, start) + convergent_sum(remainder, k, start + 1)


def _partial_sum(expand: SeriesContext, summand: Summand, series: Series, end: sp.Expr) -> Series:
    """The antidifference at an end that tends to infinity."""
    if expand.limit(end) != sp.oo:
        raise Undecided("a limit of a sum must be fixed, or tend to oo")
    if end != X:
        error = series.error.expr(end) if series.error else sp.S.Zero
        series = expand.truncated((series.expr(end), error))
    return series * sp.S(summand.sign) ** end


def fixed_terms(expand: SeriesContext, summand: Summand, low: sp.Expr, high: sp.Expr) -> Series:
    """The series of a sum whose terms are free of x. One or both of its limits move."""
    series = antidifference(expand, summand)
    if high == sp.oo:
        if series.size and not series.size < ONE:
            raise Undecided("the sum diverges")
        # The first term is added by itself, since x - 1 in a factorial would cost terms.
        return expand(summand.f.subs(summand.k, low)) * sp.S(summand.sign) ** low - _partial_sum(
            expand, summand, series, low
        )
    upper = _partial_sum(expand, summand, series, high)
    if expand.moves(low):
        return upper - _partial_sum(expand, summand, series, low - 1)
    if upper.error and not upper.error < ONE:
        return upper
    return upper + summation_constant(expand, summand, low)
