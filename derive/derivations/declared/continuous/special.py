"""The solutions of a·u″ + b·u′ + c·u = 0 in powers and in Bessel, Airy, Hermite and Kummer functions.

With the scale density S, the substitution u = √S·w leaves w″ = Q·w. The table is one of Q: a polynomial up to
the second degree, or γ/ξ² + β·ξ^(p-2) + α·ξ^(2p-2) in the distance ξ from a singular point. It covers linear
drifts and potentials, radial motion, and geometric and square-root noise.
"""

import sympy as sp

from derive.derivations.declared.continuous.boundary import Equation
from derive.derivations.declared.continuous.polynomials import coefficients, roots, shapes
from derive.derivations.declared.continuous.signs import Signs
from derive.errors import NotApplicable
from derive.language.table.entries import call

# Two solutions w₁ and w₂, of which the first is small at the lower end, and their Wronskian w₁w₂′ - w₁′w₂.
Pair = tuple[sp.Expr, sp.Expr, sp.Expr]
_UNKNOWN = "the equation is none of those with a known solution"


def fundamental_pair(
    equation: Equation,
    b: sp.Expr,
    c: sp.Expr,
    scale: sp.Expr,
    x: sp.Symbol,
    signs: Signs,
    *,
    reflecting: bool,
) -> Pair:
    """The solutions that the lower and the upper end admit, and their Wronskian.

    With `reflecting`, the solution at the finite singular end is the one with a finite value other than 0.
    """
    tidy, pull = signs.algebra.tidy, b / (2 * equation.diffusion)
    q = tidy(pull.diff(x) + pull**2 - c / equation.diffusion)
    poles = {root for part in (q, pull) for root, order in _roots_below(part, x, signs) if order < 0}
    poles |= {end.point for end in equation.ends if end.singular and end.point.is_finite}
    if not poles and (terms := coefficients(q, x, signs)) is not None:
        lower, upper, wronskian = _of_polynomial(terms, x, signs)
        root = sp.sqrt(scale).replace(lambda node: node.is_Pow, lambda node: sp.powdenest(node, force=True))
        return tidy(root * lower), tidy(root * upper), wronskian * scale
    if len(poles) > 1:
        raise NotApplicable(_UNKNOWN)
    centre, xi = poles.pop() if poles else sp.S.Zero, sp.Dummy(positive=True)
    way = signs.peek(equation.span.inside - centre)
    moved = {x: centre + way * xi}
    index = tidy(way * xi * pull.xreplace(moved)).xreplace({xi: 0}) - sp.S.Half if reflecting else None
    pair = _of_powers(tidy(q.xreplace(moved)), xi, index, signs)
    near, far = (
        tidy(sp.sqrt(tidy(scale.xreplace(moved))) * w).xreplace({xi: way * (x - centre)}) for w in pair[:2]
    )
    return (near, far, pair[2] * scale) if way > 0 else (far, near, pair[2] * scale)


def _roots_below(expr: sp.Expr, x: sp.Symbol, signs: Signs) -> list[tuple[sp.Expr, int]]:
    bottom = [f**k for f, k in signs.algebra.factors(expr)[1] if k < 0 and f.is_polynomial(x)]
    return roots(sp.Mul(*bottom), x, signs)


def _of_polynomial(terms: list[sp.Expr], x: sp.Symbol, signs: Signs) -> Pair:
    tidy = signs.algebra.tidy
    match terms:
        case [level] if signs(level) > 0:
            rate = sp.sqrt(level)
            return sp.exp(rate * x), sp.exp(-rate * x), -2 * rate
        case [level, slope]:
            way = signs(slope)
            rate = way * sp.cbrt(way * slope)
            z = tidy(rate * (x + level / slope))
            lower, upper = (sp.airybi(z), sp.airyai(z))[::way]
            return lower, upper, -way * rate / sp.pi
        case [level, slope, curvature] if signs(curvature) > 0:
            rate, centre = tidy(sp.root(curvature, 4)), -slope / (2 * curvature)
            nu, z = tidy(((curvature * centre**2 - level) / rate**2 - 1) / 2), tidy(rate * (x - centre))
            lower, upper = (sp.exp(-(z**2) / 2) * call.hermite(nu, side * z) for side in (-1, 1))
            return lower, upper, -rate * 2 ** (nu + 1) * sp.sqrt(sp.pi) / sp.gamma(-nu)
    raise NotApplicable(_UNKNOWN)


def _of_powers(q: sp.Expr, xi: sp.Symbol, index: sp.Expr | None, signs: Signs) -> Pair:
    """The pair on ξ > 0. The first is like ξ^(1/2 + index) at 0, where by default the index is positive."""
    tidy, terms = signs.algebra.tidy, {}
    for shape, coefficient in shapes(q * xi**2, xi, signs).items():
        unit, power = shape.as_coeff_exponent(xi)
        if unit != 1 or power.has(xi):
            raise NotApplicable(_UNKNOWN)
        terms[power] = coefficient
    square = terms.pop(sp.S.Zero, 0) + sp.Rational(1, 4)
    if index is None and signs(square) < 0:
        raise NotApplicable("the solutions oscillate")
    mu = tidy(sp.sqrt(tidy(square)) if index is None else index)
    if not terms:
        return xi ** (sp.S.Half + mu), xi ** (sp.S.Half - mu), -2 * mu
    top = max(terms, key=lambda power: abs(signs.value(power)))
    p, alpha, beta = top / 2, terms.pop(top), terms.pop(top / 2, 0)
    if terms or signs(alpha) < 0:
        raise NotApplicable(_UNKNOWN)
    way = signs(p)
    z, order = tidy(sp.sqrt(alpha) * xi**p / (way * p)), tidy(mu / (way * p))
    if beta == 0 and (order + sp.S.Half).is_Integer:  # the Bessel functions are elementary
        n = abs(order) - sp.S.Half
        falls, mirrored = (
            sp.exp(-y) * sum(sp.binomial(n, k) * sp.rf(n + 1, k) / (2 * y) ** k for k in range(n + 1))
            for y in (z, -z)
        )
        grows = mirrored - sp.sign(order) * (-1) ** n * falls
        small, large = grows * xi ** ((1 - p) / 2), falls * xi ** ((1 - p) / 2)
        wronskian = tidy(small * large.diff(xi) - small.diff(xi) * large)
    elif beta == 0:
        small, large, wronskian = sp.sqrt(xi) * sp.besseli(order, z), sp.sqrt(xi) * sp.besselk(order, z), -p
    else:
        first, second = tidy(order + sp.S.Half + beta / (2 * way * p * sp.sqrt(alpha))), 2 * order + 1
        factor = xi ** (sp.S.Half + way * mu) * sp.exp(-z)
        small, large = factor * call.hyp1f1(first, second, 2 * z), factor * call.hyperu(first, second, 2 * z)
        wronskian = -p * sp.gamma(second) / sp.gamma(first) * tidy(2 * z / xi**p) ** (-2 * order)
    return (small, large, wronskian) if way > 0 else (large, small, -wronskian)
