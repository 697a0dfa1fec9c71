"""Products and sums in closed form, or else left standing.

A product of a rational function is a quotient of gamma functions. A sum of such terms is tried by Gosper's
algorithm, as a harmonic or geometric sum, and, if it runs to where its terms end, as a hypergeometric series.
sympy's `summation` is kept to the easy cases: elsewhere it is slow, and returns cases for every symbol.
"""

from collections.abc import Callable, Iterator, Mapping

import sympy as sp
from sympy.concrete.gosper import gosper_term

from derive.derivations.declared.rational import factored
from derive.language.scope import substitute
from derive.numerics.symbolic_work import if_possible

_CALLS = 500_000  # for one attempt
_MOST_TERMS = 12  # that are written out
_UNFINISHED = sp.Sum, sp.hyper, sp.meijerg, sp.Piecewise, sp.nan, sp.zoo, sp.exp_polar, sp.I, sp.oo


def closed_product(
    factor: sp.Expr, j: sp.Symbol, first: sp.Expr, last: sp.Expr, sample: Mapping[sp.Symbol, sp.Expr]
) -> sp.Expr:
    """The product of the factor over j = first ... last, where last may be first - 1.

    A whole factor is written with the sign that makes it positive at the `sample`, to keep off the poles.
    """
    count, total = sp.S(last - first + 1), sp.S.One
    constant, varying = factored(factor).as_independent(j, as_Add=False)
    for part in sp.Mul.make_args(varying) if varying != 1 else ():
        base, power = part.as_base_exp()
        if not base.has(j):
            total *= base ** closed_sum(power, j, first, last)
        elif (slope := base.diff(j)).has(j) or power.has(j) or not base.is_polynomial(j):
            total *= sp.Product(part, (j, first, last))
        else:
            if (leading := substitute(base.subs(j, first), sample)).is_Integer and leading < 0:
                base, slope, constant = -base, -slope, constant * (-1) ** power
            falls = slope.could_extract_minus_sign()
            slope = -slope if falls else slope
            low, high = (
                sp.expand(base.subs(j, end) / slope) for end in ((last, first) if falls else (first, last))
            )
            constant, total = constant * slope**power, total * (sp.gamma(high + 1) / sp.gamma(low)) ** power
    return factored(constant) ** count * total


def term_ratio(term: sp.Expr, j: sp.Symbol) -> sp.Expr | None:
    """term(j + 1)/term(j), if that is a rational function of j."""
    ratio = sp.S.One
    for part in sp.Mul.make_args(term.rewrite(sp.gamma)):
        base, power = part.as_base_exp()
        if isinstance(base, sp.gamma) and (slope := base.args[0].diff(j)).is_Integer and not power.has(j):
            ratio *= sp.expand_func(sp.rf(base.args[0], slope)) ** power
        elif not base.has(j):
            ratio *= base ** sp.expand(power.subs(j, j + 1) - power)
        else:
            ratio *= part.subs(j, j + 1) / part
    return ratio if (ratio := factored(ratio)).is_rational_function(j) else None


def _hypergeometric(term: sp.Expr, j: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr | None:
    if (ratio := term_ratio(term, j)) is None or (
        last != sp.oo and sp.expand(sp.numer(ratio).subs(j, last)) != 0
    ):
        return None
    if (leading := term.subs(j, first)) == 0:
        return _hypergeometric(term, j, first + 1, last)
    top, bottom = (sp.Poly(part, j) for part in sp.fraction(factored(ratio.subs(j, j + first) * (j + 1))))
    upper, lower = ([-root for root in sp.roots(part, multiple=True)] for part in (top, bottom))
    if (len(upper), len(lower)) != (top.degree(), bottom.degree()):
        return None
    series = sp.hyper(upper, lower, (z := sp.Dummy("z")))
    return leading * factored(sp.hyperexpand(series).subs(z, top.LC() / bottom.LC()))


def _telescoped(term: sp.Expr, j: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr | None:
    if (multiplier := gosper_term(term, j)) is None:
        return None
    upto, before = factored(multiplier + 1) * term, factored(multiplier) * term
    return (0 if last == sp.oo else upto.subs(j, last)) - before.subs(j, first)


def _harmonic(term: sp.Expr, j: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr | None:
    if not term.is_rational_function(j) or last == sp.oo:
        return None
    total = sp.S.Zero
    for part in sp.Add.make_args(sp.apart(term, j)):
        constant, varying = sp.factor(part).as_independent(j, as_Add=False)
        base, power = varying.as_base_exp()
        if part.is_polynomial(j):
            total += sp.summation(part, (j, first, last))
        elif (slope := base.diff(j)).has(j) or not power.is_negative:
            return None
        else:
            low, high = (sp.expand(base.subs(j, end) / slope) for end in (first, last))
            if low.could_extract_minus_sign() or high.is_negative:
                low, high, slope = -high, -low, -slope
            total += constant * slope**power * (sp.harmonic(high, -power) - sp.harmonic(low - 1, -power))
    return total


def _attempts(term: sp.Expr, j: sp.Symbol, first: sp.Expr, last: sp.Expr) -> Iterator[sp.Expr]:
    methods: list[Callable[..., sp.Expr | None]] = [_telescoped, _harmonic, _hypergeometric]
    for method in methods if not term.has(sp.Sum, sp.Product) else ():
        found = if_possible(lambda method=method: method(term, j, first, last), _CALLS)  # type: ignore[misc]
        if found is not None and not found.has(*_UNFINISHED):
            yield found


def closed_sum(term: sp.Expr, j: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """The sum of the term over j = first ... last. An infinite sum is taken to converge."""
    term, first, last = map(sp.S, (term, first, last))
    if term == 0 or ((last - first).is_Integer and last - first < _MOST_TERMS):
        return sp.Add(
            *(substitute(term, {j: first + i}) for i in range(last - first + 1 if term != 0 else 0))
        )
    constant, term = sp.powsimp(factored(term), combine="exp").as_independent(j, as_Add=False)
    if (found := next(_attempts(term, j, first, last), None)) is not None:
        return constant * found
    if len(parts := sp.Add.make_args(sp.expand_mul(term, deep=False))) > 1:
        sums = [closed_sum(part, j, first, last) for part in parts]
        if not any(part.has(sp.Sum) for part in sums):
            return constant * sp.Add(*sums)
    if last.is_nonpositive:  # it reads better with a positive index
        term, first, last = substitute(term, {j: -j}), -last, -first
    return constant * sp.Sum(term, (j, first, last))
