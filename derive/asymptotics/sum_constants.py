"""The constants of the Euler-Maclaurin formula: regularised sums, and finite parts of integrals.

Each is what remains of a partial sum or integral once the terms that grow with the cutoff are taken away. A
power or logarithm of k + b has the Hurwitz function for its constant. Any other constant is computed
numerically; sympy's closed form replaces the number only if it agrees, since sympy's sums and integrals err.
A constant with neither a closed form nor a number, because it holds a symbol, is an error.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import sympy as sp
from mpmath import mp

from derive.asymptotics.coefficients import sample_values
from derive.asymptotics.context import SeriesContext
from derive.asymptotics.monomials import ONE, power
from derive.asymptotics.series import Series, X, with_enough_terms
from derive.errors import Undecided
from derive.evaluation.evaluate import evaluate, to_number
from derive.language.table.entries import call
from derive.numerics import work
from derive.numerics.symbolic_work import if_possible

_BITS, _CHECK_BITS = 130, 50  # of a constant that stays a number; and of one that tests a closed form
_WORK, _CALLS = 1e7, 1_500_000  # for its numerical value; and for sympy's attempt at a closed form
_K = sp.Dummy("k", integer=True)
_UNUSABLE = (
    sp.Sum,
    sp.Integral,
    sp.Piecewise,
    sp.hyper,
    sp.meijerg,
    sp.exp_polar,
    sp.nan,
    sp.zoo,
    sp.oo,
    -sp.oo,
)


def zeta_derivative(s: sp.Expr, a: sp.Expr, order: sp.Expr) -> sp.Expr:
    """A derivative of ζ(s, a) in s, less the pole if s = 1. Known values are written out."""
    if a.is_Integer and a > 1:
        return zeta_derivative(s, sp.S.One, order) - sp.Add(
            *((-sp.log(k)) ** order / k**s for k in map(sp.S, range(1, a)))
        )
    if s == 1:
        return -sp.digamma(a) if order == 0 else (-1) ** order * call.stieltjes(order, *[a] * (a != 1))
    if order == 0:
        return call.zeta(s) * (1 if a == 1 else 2**s - 1) if a in (1, sp.S.Half) else call.zeta(s, a)
    if s == 0 and order == 1:
        return sp.loggamma(a) - sp.log(2 * sp.pi) / 2
    return call.zeta(s, a, order)


def growing(expand: SeriesContext, expr: sp.Expr, above: int = 0) -> Series:
    """The terms of the expression that are at least as large as x**`above`, exactly."""

    def at_depth(depth: int) -> Series:
        large, constant, _ = (series := type(expand)(depth)(expr * X**-above)).split()
        return Series.of([*large, (ONE, constant)], None, series.depth) * series.like(1, power(above))

    return with_enough_terms(at_depth, 2)


def constant_term(expand: SeriesContext, expr: sp.Expr) -> sp.Expr:
    """The term of the expansion that neither grows nor vanishes."""
    return dict(growing(expand, expr).terms).get(ONE, sp.S.Zero)


def hurwitz_constant(expand: SeriesContext, term: sp.Expr, k: sp.Symbol, first: sp.Expr) -> sp.Expr | None:
    """For a term c (k + b)ᵖ log(k + b)^q, the constant in the expansion of its partial sums. Else None."""
    factor, rest = term.as_independent(k, as_Add=False)
    p, q, shifts = sp.S.Zero, sp.S.Zero, set()
    for base, exponent in (part.as_base_exp() for part in sp.Mul.make_args(rest) if part != 1):
        linear = base.args[0] if (logarithm := isinstance(base, sp.log)) else base
        if exponent.has(k) or (slope := linear.diff(k)).has(k) or not slope.is_positive:
            return None
        if logarithm and not (slope == 1 and exponent.is_Integer and exponent > 0):
            return None
        shifts.add(sp.expand(linear / slope - k))
        p, q, factor = (p, q + exponent, factor) if logarithm else (p + exponent, q, factor * slope**exponent)
    shift = shifts.pop() if shifts else 1 - first
    if shifts:
        return None
    y, head = sp.Dummy("y", positive=True), sp.S.Zero
    while (first + shift).is_nonpositive:
        head, first = head + term.subs(k, first), first + 1
    constant = (-1) ** q * zeta_derivative(-p, first + shift, q)
    if p.is_Integer and p >= 0:  # only then has the rest of the formula a constant term too
        own = y**p * sp.log(y) ** q
        rest = sp.Add(*(sp.bernoulli(j + 1, 1) / sp.factorial(j + 1) * own.diff(y, j) for j in range(p + 1)))
        constant += constant_term(expand, (sp.integrate(own, y) + rest).subs(y, X + shift))
    return head + factor * constant


def closed_or_number(exact: sp.Expr, *attempts: Callable[[], sp.Expr]) -> sp.Expr:
    """The first closed form among the `attempts` that has the value of `exact`, or else that value."""
    point = sample_values(exact.free_symbols)
    with work.budget(_WORK):
        rough = to_number(evaluate(exact, point, bits=_CHECK_BITS), _CHECK_BITS)
    for attempt in attempts:
        if (closed := if_possible(attempt, _CALLS)) is not None and not closed.has(*_UNUSABLE):
            with suppress(Undecided):
                value = to_number(evaluate(closed, point, bits=_CHECK_BITS), _CHECK_BITS)
                if mp.almosteq(value, rough, 2.0 ** (8 - _CHECK_BITS), 0) and not closed.has(sp.I):
                    return closed
    if not rough:
        return sp.S.Zero
    if point:
        raise Undecided("a constant of the sum has no closed form; give the other symbols values")
    with work.budget(_WORK):
        return sp.Float(to_number(evaluate(exact, bits=_BITS), _BITS), precision=_BITS)


def _without_factor(compute: Callable[[sp.Expr], sp.Expr], expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """A linear function of the expression, with the factor that is free of `symbol` taken out first."""
    factor, rest = sp.factor_terms(expr).as_independent(symbol, as_Add=False)
    return factor * compute(rest) if factor else factor


def convergent_sum(term: sp.Expr, k: sp.Symbol, first: sp.Expr) -> sp.Expr:
    """The sum from `first` to infinity."""

    return _without_factor(
        lambda rest: _convergent_sum(sp.Sum(rest.subs(k, _K), (_K, first, sp.oo))), term, k
    )


@lru_cache(maxsize=256)  # each greater depth asks for the same sums again
def _convergent_sum(total: sp.Sum) -> sp.Expr:
    if total.has(sp.gamma, sp.binomial) and total.function.is_Add:  # sympy would try long, and in vain
        return closed_or_number(total)
    return closed_or_number(total, lambda: sp.expand_func(total.doit()))


def _gamma_integral(term: sp.Expr, y: sp.Symbol, cutoff: sp.Expr) -> sp.Expr | None:
    """The finite part of the integral of c yᵃ exp(-b y^m) over y > 0, or None for any other term."""
    exponent = sp.Add(*(f.args[0] for f in sp.Mul.make_args(term) if isinstance(f, sp.exp)))
    constant, fall = sp.expand(exponent).as_independent(y, as_Add=True)
    rest = sp.Mul(*(f for f in sp.Mul.make_args(term) if not isinstance(f, sp.exp)))
    (c, a), (b, m) = rest.as_coeff_exponent(y), (-fall).as_coeff_exponent(y)
    if c.has(y) or b.has(y) or not (m.is_positive and b.is_positive):
        return None
    if (z := (a + 1) / m).is_Integer and z <= 0:
        return (
            c
            * sp.exp(constant)
            * (-b) ** -z
            / sp.factorial(-z)
            * ((sp.digamma(1 - z) - sp.log(b)) / m + cutoff)
        )
    return c * sp.exp(constant) * sp.gamma(z) / (m * b**z)


def finite_part(expand: SeriesContext, g: sp.Expr, y: sp.Symbol, end: sp.Expr, cutoff: sp.Expr) -> sp.Expr:
    """The integral of g from 0 to `end`, which is 1 or oo, without what diverges as a power of the cutoffs.

    Those lie exp(-`cutoff`) from a finite end, and at exp(-`cutoff`) too in place of oo, since the regions on
    both sides of a cutoff must measure it in the same unit.
    """
    terms = sp.Add.make_args(sp.expand(g, power_exp=False, log=False, multinomial=False))
    if end == sp.oo and None not in (parts := [_gamma_integral(term, y, cutoff) for term in terms]):
        return sp.Add(*parts)
    return _without_factor(lambda rest: _finite_part(expand, rest, y, end, cutoff), g, y)


def _finite_part(expand: SeriesContext, g: sp.Expr, y: sp.Symbol, end: sp.Expr, cutoff: sp.Expr) -> sp.Expr:
    """Subtracts the terms that diverge, integrates the rest, and adds the finite parts of those terms."""
    # Each end, as the x that grows towards it: y in terms of x, and x in terms of y.
    ends = [(1 / X, 1 / y), (1 - 1 / X, 1 / (1 - y)) if end == 1 else (X, y)]
    singular, total = [], sp.S.Zero
    for place, large in ends:
        slope = abs(place.diff(X))
        # In x, every end is at infinity, and a term diverges if it is at least 1/x.
        terms = growing(expand, g.subs(y, place) * slope, -1).terms
        if any(m.inside or m.loglog or not (sp.S(m.log).is_Integer and m.log >= 0) for m, _ in terms):
            raise Undecided("the terms of the sum are too singular at an end of its range")
        singular.append(sp.Add(*(c * m.expr(X) / slope for m, c in terms)).subs(X, large))
        for m, c in terms:
            q, level = int(m.log), -cutoff if place == X else cutoff
            edge = level ** (q + 1) if m.power == -1 else (-1) ** (q + 1) * sp.factorial(q)
            total += c * edge / (q + 1 if m.power == -1 else (sp.S(m.power) + 1) ** (q + 1))
    if end == 1:
        exact = sp.Integral(g - singular[0] - singular[1], (y, 0, 1))
    else:
        exact = sp.Integral(g - singular[0], (y, 0, 1)) + sp.Integral(g - singular[1], (y, 1, sp.oo))
    if all(sp.expand(integral.function) == 0 for integral in exact.atoms(sp.Integral)):
        return total

    def by_antiderivative() -> sp.Expr:
        if (whole := sp.integrate(g, y)).has(*_UNUSABLE):
            return whole
        low, high = (constant_term(expand, whole.subs(y, place)) for place, _ in ends)
        return sp.expand(high - low - total.subs(cutoff, 0))

    return total + closed_or_number(exact, by_antiderivative, lambda: sp.integrate(g, (y, 0, end)))
