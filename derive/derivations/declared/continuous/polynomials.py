"""Coefficients, roots and partial fractions in one variable, where the parameters are symbols.

Roots are found for factors up to the second degree, and for biquadratic ones. Others would be unreadable.
"""

import sympy as sp

from derive.derivations.declared.continuous.signs import Signs
from derive.errors import NotApplicable


def coefficients(expr: sp.Expr, x: sp.Symbol, signs: Signs) -> list[sp.Expr] | None:
    """Those of 1, x, x², ..., or None if the expression is no polynomial in x."""
    found = {}
    for shape, coefficient in shapes(expr, x, signs).items():
        base, power = (x, sp.S.Zero) if shape == 1 else shape.as_base_exp()
        if base != x or not power.is_Integer or power < 0:
            return None
        found[int(power)] = coefficient
    return [found.get(power, sp.S.Zero) for power in range(max(found, default=0) + 1)]


def shapes(expr: sp.Expr, x: sp.Symbol, signs: Signs) -> dict[sp.Expr, sp.Expr]:
    """The expression as a sum of functions of x, each with its coefficient."""
    return signs.algebra.terms(expr, lambda generator: x in generator.free_symbols)


def roots(expr: sp.Expr, x: sp.Symbol, signs: Signs) -> list[tuple[sp.Expr, int]]:
    """The zeros of a rational function, complex ones too, with their orders. A pole's order is negative."""
    found = []
    for factor, power in signs.algebra.factors(expr)[1]:
        if x in factor.free_symbols:
            found += [(root, power) for root in _roots_of(coefficients(factor, x, signs) or [], signs)]
    return found


def _roots_of(terms: list[sp.Expr], signs: Signs) -> list[sp.Expr]:
    tidy = signs.algebra.rationalized
    match terms:
        case [c, b]:
            return [tidy(-c / b)]
        case [c, b, a]:
            # Both signs of the root are taken, so a square comes out of it whatever its own sign.
            number, factors = signs.algebra.factors(b**2 - 4 * a * c)
            root = sp.sqrt(sp.Mul(number, *(f for f, k in factors if k % 2)))
            root *= sp.Mul(*(f ** (k // 2) for f, k in factors))
            return [tidy((side * root - b) / (2 * a)) for side in (-1, 1)]
        case [c, 0, b, 0, a]:
            return [
                side * tidy(sp.sqrt(square)) for square in _roots_of([c, b, a], signs) for side in (-1, 1)
            ]
    raise NotApplicable("the roots of an equation have no simple form")


def partial_fractions(
    expr: sp.Expr, x: sp.Symbol, signs: Signs
) -> tuple[list[sp.Expr], dict[tuple[sp.Expr, int], sp.Expr]]:
    """The coefficients of the polynomial part, and that of 1/(x - root)ᵏ for each (root, k)."""
    number, factors = signs.algebra.factors(expr)
    top = sp.Mul(number, *(f**k for f, k in factors if k > 0 or x not in f.free_symbols))
    poles: dict[sp.Expr, int] = {}
    for factor, power in ((f, k) for f, k in factors if k < 0 and x in f.free_symbols):
        terms = coefficients(factor, x, signs) or []
        poles |= {root: poles.get(root, 0) - power for root in _roots_of(terms, signs)}
        top *= terms[-1] ** power
    parts = {}
    for root, order in poles.items():
        rest = top / sp.Mul(*((x - other) ** k for other, k in poles.items() if other != root))
        for j in range(order):
            parts[root, order - j] = signs.algebra.tidy(rest.diff(x, j).xreplace({x: root}) / sp.factorial(j))
    if (terms_above := coefficients(top, x, signs)) is None:
        raise NotApplicable("the function is not rational")
    if len(terms_above) <= sum(poles.values()):
        return [], parts
    whole = expr - sp.Add(*(c / (x - root) ** k for (root, k), c in parts.items()))
    if (polynomial := coefficients(whole, x, signs)) is None:
        raise NotApplicable("the partial fractions do not add up")
    return polynomial, parts
