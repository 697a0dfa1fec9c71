"""The series of a sum whose limits or terms depend on x.

Terms that are free of x go to `partial_sums`. For the others, the method of regions is used: the term is
expanded in x at fixed k near each end, and at k = xᵞ·y for each scale on which it varies. The first kind of
region is summed over all k, and the second is integrated over all y, with finite parts where these
diverge. For a Riemann sum this is the Euler-Maclaurin formula, with Navot's terms at a singular end.

A region in which the term changes its order of growth from place to place is dropped. What it holds is a peak
at an end, which a smaller scale finds, or one inside, which Laplace's method finds. The method fails for
scales other than the few that are tried, and the numerical confirmation then withholds the result.
"""

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from derive.asymptotics.coefficients import sample_values
from derive.asymptotics.context import SeriesContext
from derive.asymptotics.laplace import moment
from derive.asymptotics.monomials import ONE, Monomial, power
from derive.asymptotics.partial_sums import Summand, fixed_terms, summation_constant
from derive.asymptotics.series import Series, TooFewTerms, X
from derive.asymptotics.sum_constants import closed_or_number, finite_part, growing
from derive.errors import Undecided
from derive.evaluation.evaluate import evaluate, to_number
from derive.numerics.symbolic_work import if_possible

_SCALES = tuple(map(sp.Rational, ("1/4", "1/3", "1/2", "2/3", "1", "3/2", "2", "3")))  # the exponents γ
_REMOTE = 60, 240  # log₂ x, between which a logarithm grows fourfold
_TRIAL_DEPTH = 3  # at which a scale is tried
_MOST_TERMS = 200  # so many are expanded one at a time
_CALLS = 2_000_000  # for sympy to find a peak
_Y, _LOG_SCALE = sp.Dummy("y", positive=True), sp.Dummy("log_scale", real=True)


def _varies(series: Series, symbol: sp.Symbol) -> bool:
    """Whether the order of growth depends on the symbol."""
    return any(m and m.expr(X).has(symbol) for m in (series.error, *dict(series.terms)))


def _exponential_form(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The logarithm of the factors that hold x in an exponent or a gamma function, and the other factors."""
    exponent, rest = sp.S.Zero, sp.S.One
    for factor in sp.Mul.make_args(term.rewrite((sp.binomial, sp.factorial), sp.gamma)):
        base, times = factor.as_base_exp()
        if isinstance(base, sp.gamma) and base.has(X):
            exponent += times * sp.loggamma(base.args[0])
        elif times.has(X) and not base.is_negative:
            exponent += times * sp.log(base)
        else:
            rest *= factor
    return exponent, rest


def _grows(expr: sp.Expr) -> bool:
    """Whether the expression grows with x, at least like log x, to judge by two remote values."""
    point = sample_values(expr.free_symbols - {X})
    values = (evaluate(expr, point | {X: sp.S(2) ** octave}, bits=16, recheck=False) for octave in _REMOTE)
    near, far = (abs(to_number(value, 53)) for value in values)
    return bool(far > 2 * near)


def _region(expand: SeriesContext, expr: sp.Expr, symbol: sp.Symbol) -> Series | None:
    """The series at a fixed place in a region. None if its order varies there, or if it has no series."""
    exponent, rest = _exponential_form(expr)  # one exponential is far quicker to expand than a product
    try:
        if _grows(exponent.diff(symbol)):
            return None
        series = expand(rest) * expand(exponent).exp()
    except TooFewTerms:
        raise
    except Undecided:
        return None
    return None if _varies(series, symbol) or any(c.has(X) for _, c in series.terms) else series


def _regularised(expand: SeriesContext, summand: Summand, first: sp.Expr) -> sp.Expr:
    """The sum to oo, less the integral's growth and the Bernoulli terms, which the next region holds."""
    constant, k = summation_constant(expand, summand, first), summand.k
    if summand.sign < 0:
        return constant
    for m, c in growing(expand, summand.f.subs(k, X)).terms:
        if (p := sp.S(m.power)).is_Integer:
            derivative = sp.expand(m.expr(X).diff(X, p)).as_independent(X, as_Add=True)[0]
            constant -= c * sp.bernoulli(p + 1, 1) / sp.factorial(p + 1) * derivative
    return constant


def _one_by_one(expand: SeriesContext, summand: Summand, first: sp.Expr) -> Series | None:
    """The first terms, if each is of a smaller order than the one before. Otherwise None."""
    parts = [expand(sp.gammasimp(sp.expand_func(summand.at(first + j)))) for j in range(expand.depth + 2)]
    sizes = [part.size for part in parts if part.size]
    if len(sizes) < 3 or not sizes[-1] < sizes[-2] < sizes[-3]:
        return None
    return sum(parts[1:-1], parts[0]).within(sizes[-1])


def _near_end(expand: SeriesContext, summand: Summand, first: sp.Expr) -> Series | None:
    """What the terms at fixed k add, from `first` on. None if they grow faster than any power of k."""
    if (series := _region(expand, summand.f.subs(summand.k, _Y), _Y)) is None:
        return _one_by_one(expand, summand, first)
    for _, c in series.terms[:1]:
        if (size := type(expand)(_TRIAL_DEPTH)(c.subs(_Y, X)).size) and size.inside and size > ONE:
            return None

    def summed(c: sp.Expr) -> sp.Expr:
        factor, rest = sp.factor_terms(c).as_independent(_Y, as_Add=False)
        return factor * _regularised(expand, replace(summand, f=rest.subs(_Y, summand.k)), first)

    return series.mapped(summed)


def _integrated(expand: SeriesContext, series: Series, scale: sp.Expr, end: sp.Expr) -> Series:
    """The integral over k = `scale`·y of a series whose coefficients depend on y."""
    total = series.like(0).within(series.error)
    for monomial, c in series.terms:
        value = finite_part(expand, c, _Y, end, _LOG_SCALE).subs(_LOG_SCALE, sp.log(scale))
        total += expand(value) * series.like(1, monomial)
    return total * expand(scale)


def _has_scale(series: Series) -> bool:
    """Whether a coefficient is more than powers and logarithms of y, whose finite part vanishes."""
    plain = (term.xreplace({sp.log(_Y): 1}) for _, c in series.terms for term in sp.Add.make_args(c))
    return any(term.as_coeff_exponent(_Y)[0].has(_Y) for term in plain)


def _on_scales(expand: SeriesContext, summand: Summand, length: Monomial | None) -> list[Series]:
    """What the scales add that lie between an end, at k = 0, and the `length` of the range."""
    found = []
    for scale in (X**exponent for exponent in _SCALES if length is None or power(exponent) < length):
        scaled = summand.f.subs(summand.k, scale * _Y)
        with suppress(TooFewTerms):
            if not (trial := _region(type(expand)(_TRIAL_DEPTH), scaled, _Y)) or not _has_scale(trial):
                continue
        if (series := _region(expand, scaled, _Y)) and _has_scale(series):
            found.append(_integrated(expand, series, scale, sp.oo))
    return found


def _peak(expand: SeriesContext, summand: Summand, scale: sp.Expr, end: sp.Expr) -> Series | None:
    """What a Gaussian peak at k = `scale`·y adds, for 0 < y < `end`. There, neighbouring terms are equal."""
    f, k, u = summand.f, summand.k, sp.Dummy("u", positive=True)

    def places() -> list[sp.Expr]:
        ratio = sp.gammasimp(sp.powsimp((f.subs(k, k + 1) / f).rewrite(sp.gamma)))
        order, level = type(expand)(_TRIAL_DEPTH)(ratio.subs(k, scale * _Y)).lead
        point = sample_values(level.free_symbols - {_Y})
        roots = sp.solve(level - 1, _Y) if order == ONE else []
        falling = (y for y in roots if (level.diff(_Y).subs(_Y, y).subs(point)).is_negative)
        return [y for y in falling if y.subs(point) < end]

    def gaussian(c: sp.Expr) -> sp.Expr:
        even = sp.expand((c + c.xreplace({u: -u})) / 2, power_exp=False)
        return 2 * sp.Add(*(moment(term, u) for term in sp.Add.make_args(even) if term))

    parts = []
    for place in if_possible(places, _CALLS) or ():
        width = sp.sqrt(X ** sp.S(expand(scale).lead[0].power))
        local = _region(expand, width * f.subs(k, place * scale + width * u), u)
        if local is None:
            raise Undecided("the peak of the terms is not of the shape that Laplace's method needs")
        parts.append(local.mapped(gaussian))
    return sum(parts[1:], parts[0]) if parts else None


def _bulk(expand: SeriesContext, summand: Summand, length: sp.Expr) -> Series | None:
    """What the whole range adds, at k = `length`·y for 0 < y < 1."""
    if not (series := _region(expand, summand.f.subs(summand.k, length * _Y), _Y)):
        # With y = w/(1 + w), the expansion knows that 1 - y is positive.
        if not (series := _region(expand, summand.f.subs(summand.k, length * _Y / (1 + _Y)), _Y)):
            return None
        back = (c.xreplace({_Y: _Y / (1 - _Y)}) for _, c in series.terms)
        tidied = (c.replace(lambda e: e.is_Add and e.is_rational_function(_Y), sp.factor) for c in back)
        series = replace(series, terms=tuple(zip(dict(series.terms), tidied, strict=True)))
    return _integrated(expand, series, length, sp.S.One)


def _by_regions(expand: SeriesContext, term: sp.Expr, k: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Series:
    """The sum of what all regions add. Each end is measured from the part of it that moves."""
    (first, start), (last, stop) = (end.as_independent(X, as_Add=True) for end in (low, high))
    length, ends = None, [(term.subs(k, start + k), first)]
    if high != sp.oo:
        if expand.limit(stop - start) != sp.oo:
            raise Undecided("the number of terms of a sum must be fixed, or tend to oo")
        length = expand(stop - start).size
        ends.append((term.subs(k, stop - k), -last))
    parts: list[Series | None] = []
    for shifted, index in ends:
        summand = Summand.of(shifted, k)
        parity = sp.Mul(*(f for f in sp.Mul.make_args(summand.f) if f.as_base_exp()[0] == -1 and f.has(X)))
        near = _near_end(expand, replace(summand, f=summand.f / parity), index)
        parts.append(near and near * parity)
        parts += _on_scales(expand, summand, length) if summand.sign > 0 else ()
    if (summand := Summand.of(ends[0][0], k)).sign > 0:  # terms that alternate cancel, except near the ends
        whole = _bulk(expand, summand, stop - start) if length else None
        parts.append(whole or _peak(expand, summand, *((stop - start, sp.S.One) if length else (X, sp.oo))))
    if not (found := [part for part in parts if part]) or not (total := sum(found[1:], found[0])).size:
        raise Undecided("no range of the index was found in which the terms of the sum can be expanded")
    # The regions miss what is exponentially small, so their sum is never known to be exact.
    return total if total.error else total.within(total.terms[-1][0] * power(-expand.depth))


def _separated(expand: SeriesContext, term: sp.Expr, k: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """The term as a sum of products g(x)·f(k), keyed by g. None if it is not one."""
    if not expand.moves(term):
        return {sp.S.One: term}
    products: dict[sp.Expr, sp.Expr] = {}
    for part in sp.Add.make_args(sp.expand(term)):
        outer, inner = sp.factor_terms(part).as_independent(k, as_Add=False)
        if expand.moves(inner):
            return None
        number, outer = outer.as_independent(X, as_Add=False)
        products[outer] = products.get(outer, sp.S.Zero) + number * inner
    return products


def sum_series(expand: SeriesContext, expr: sp.Expr) -> Series:
    """The series of a `Sum`."""
    *inner, (index, low, high) = expr.limits
    k = sp.Dummy("k", integer=True)
    term = (sp.Sum(expr.function, *inner) if inner else expr.function).subs(index, k)
    if any(
        end.has(sp.floor, sp.ceiling) or not end.as_coeff_Add()[0].is_integer
        for end in (low, high)
        if end.is_finite
    ):
        raise Undecided("the limits of a sum must be integers, and have no floor or ceiling")
    if (count := sp.expand(high - low + 1)).is_Integer and count <= _MOST_TERMS:
        return expand(sp.Add(*(term.subs(k, low + j) for j in range(count))))
    if low == -sp.oo or (expand.moves(low) and expand.limit(low) == -sp.oo):
        halves = sp.Sum(term, (k, 0, high)), sp.Sum(term.subs(k, -k), (k, 1, -low))
        if high.is_finite and not expand.moves(high):
            return sum_series(expand, sp.Sum(term.subs(k, -k), (k, -high, -low)))
        return expand(halves[0]) + expand(halves[1])
    if not (expand.moves(low) or expand.moves(high)) and high != sp.oo:  # term by term, over a fixed range
        if not (series := _region(expand, term.subs(k, _Y), _Y)):
            raise Undecided("the order of the terms of the sum depends on its index")
        return series.mapped(
            lambda c: closed_or_number(total := sp.Sum(c.subs(_Y, k), (k, low, high)), total.doit)
        )
    if (expand.moves(low) or expand.moves(high)) and (products := _separated(expand, term, k)):
        parts = [expand(g) * fixed_terms(expand, Summand.of(f, k), low, high) for g, f in products.items()]
        return sum(parts[1:], parts[0])
    return _by_regions(expand, term, k, low, high)


def product_series(expand: SeriesContext, expr: sp.Expr) -> Series:
    """The series of a `Product` of positive factors, from the sum of their logarithms."""
    return expand(sp.Sum(sp.log(expr.function), *expr.limits)).exp()
