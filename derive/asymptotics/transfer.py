"""Singularity analysis: from a generating function near s = 1 to its coefficients at large n.

The coefficient of sⁿ in (1 - s)^-α is Γ(n + α)/(Γ(α) n!) = Σ hⱼ(α) n^(α-1-j). A factor log(1/(1 - s))^q acts
on it as q derivatives in α, which by Leibniz's rule makes sense for any real q:

    [sⁿ] (1 - s)^-α log(1/(1 - s))^q  ~  Σⱼ Σᵢ binomial(q, i) hⱼ⁽ⁱ⁾(α) n^(α-1-j) (log n)^(q-i).

See Flajolet and Sedgewick, Analytic Combinatorics, chapter VI. The leading term at q = 0 is equation (2.56)
of the thesis. This is what one singularity contributes; `darboux` adds up several.

The inverse Laplace transform of s^-α log(1/s)^q is the row j = 0 alone, with the time in place of n.
"""

from dataclasses import replace
from functools import lru_cache

import sympy as sp

from derive.asymptotics.expander import Expander
from derive.asymptotics.monomials import Monomial, power
from derive.asymptotics.series import Series, X
from derive.errors import Undecided

_ALPHA = sp.Dummy("alpha")


@lru_cache(maxsize=64)
def _ratio_polynomial(j: int) -> sp.Expr:
    """The coefficient of n^(α-1-j) in Γ(n + α)/n!, as the exponential of Stirling's series gives it."""
    if not j:
        return sp.S.One
    gaps = {i: sp.bernoulli(i + 1, _ALPHA) - sp.bernoulli(i + 1, 1) for i in range(1, j + 1)}
    logs = [(-1) ** (i + 1) * gap / (i + 1) for i, gap in gaps.items()]
    return sp.expand(sp.Add(*(c * _ratio_polynomial(j - i) for i, c in enumerate(logs, 1))) / j)


@lru_cache(maxsize=256)
def _reciprocal_gamma(alpha: sp.Expr, count: int) -> list[sp.Expr]:
    """The first `count` Taylor coefficients of 1/Γ at `alpha`. A series in α handles the zeros."""
    if count == 1:
        return [1 / sp.gamma(alpha)]
    if alpha.is_Integer and alpha <= 0:  # 1/Γ(α) = α/Γ(α + 1)
        above = _reciprocal_gamma(alpha + 1, count)
        return [sp.expand(alpha * c + lower) for c, lower in zip(above, [0, *above], strict=False)]
    taylor = dict(Expander(count + 1)(1 / sp.gamma(alpha + 1 / X)).terms)
    return [taylor.get(power(-i), sp.S.Zero) for i in range(count)]


@lru_cache(maxsize=1024)
def _derivatives(j: int, alpha: sp.Expr, count: int) -> list[sp.Expr]:
    """hⱼ and its derivatives at `alpha`, `count` values in all, by Leibniz's rule."""
    polynomial, gamma = sp.Poly(_ratio_polynomial(j), _ALPHA), _reciprocal_gamma(alpha, count)
    own = [polynomial.diff((_ALPHA, i)).as_expr(alpha) / sp.factorial(i) for i in range(count)]
    return [sp.factorial(i) * sp.Add(*(own[k] * gamma[i - k] for k in range(i + 1))) for i in range(count)]


def _transferred(monomial: Monomial, depth: int, *, discrete: bool) -> Series:
    """The series in n of the coefficient of sⁿ in one monomial of x = 1/(1 - s), or its row j = 0."""
    if monomial.inside or monomial.loglog:
        raise Undecided("singularity analysis covers powers and logarithms only")
    alpha, q = sp.S(monomial.power), sp.S(monomial.log)
    polynomial = q.is_Integer and q >= 0
    rows, count = (depth if discrete else 1, int(q) + 1) if polynomial else (1, depth + 1)
    terms = [
        (power(alpha - 1 - j, q - i), sp.binomial(q, i), derivative)
        for j in range(rows)
        for i, derivative in enumerate(_derivatives(j, alpha, count))
    ]
    exact = q == 0 and alpha.is_Integer and alpha <= depth if discrete else polynomial
    error = None if exact else power(alpha - 1 - rows, q) if polynomial else power(alpha - 1, q - count)
    return Series.of(terms, error, depth)


def coefficient_series(near_one: Series, *, discrete: bool = True) -> Series:
    """The coefficient of sⁿ as a series in x = n, given the function as a series in x = 1/(1 - s).

    If not `discrete`: the function of the time x, given its Laplace transform as a series in x = 1/s.
    """
    result = near_one.like(0).within(near_one.error and near_one.error / power(1))
    for monomial, coefficient in near_one.terms:
        result += _transferred(monomial, near_one.depth, discrete=discrete) * coefficient
    return result


def short_time_series(monomial: Monomial, depth: int) -> Series:
    """The inverse Laplace transform of xᵖ (log x)^q as a series in 1/t: the same formula, read at small t."""
    q = monomial.log
    long = _transferred(replace(monomial, power=-monomial.power), depth, discrete=False)
    terms = [(power(-m.power, m.log), (-1) ** sp.S(q - m.log), c) for m, c in long.terms]
    return Series.of(terms, long.error and power(-long.error.power, long.error.log), depth)
