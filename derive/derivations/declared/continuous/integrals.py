"""Integrals of the functions that a line's equations are made of.

These are a short table and the usual rules. sympy's `integrate` does more, but may hang or return a
wrong finite value, and cannot use the signs that a case has settled. What the table lacks stays an Integral.
"""

from typing import NamedTuple

import sympy as sp

from derive.derivations.declared.continuous.limits import at_end, at_point, integrable
from derive.derivations.declared.continuous.polynomials import coefficients, partial_fractions, shapes
from derive.derivations.declared.continuous.signs import Signs
from derive.errors import Divergent, NotApplicable
from derive.language.table.entries import call

_ODD = sp.Rational(431, 1009)  # a fraction at which no model has anything special
_PRIMITIVES = {
    sp.sin: lambda z: -sp.cos(z),
    sp.cos: sp.sin,
    sp.tan: lambda z: -sp.log(sp.cos(z)),
    sp.erf: lambda z: z * sp.erf(z) + sp.exp(-(z**2)) / sp.sqrt(sp.pi),
    sp.erfc: lambda z: z * sp.erfc(z) - sp.exp(-(z**2)) / sp.sqrt(sp.pi),
}


class Span(NamedTuple):
    """The interval on which a variable ranges. An end may be infinite."""

    low: sp.Expr
    high: sp.Expr

    @property
    def inside(self) -> sp.Expr:
        """A point of the interval, which is unlikely to be special."""
        if self.low == -sp.oo:
            return _ODD if self.high == sp.oo else self.high - _ODD
        return self.low + _ODD * (1 if self.high == sp.oo else self.high - self.low)


def antiderivative(expr: sp.Expr, x: sp.Symbol, span: Span, signs: Signs) -> sp.Expr | None:
    """One that is real on the span, or None if the table has none."""
    parts = [(c, _primitive(shape, x, span, signs)) for shape, c in shapes(expr, x, signs).items()]
    if all(part is not None for _, part in parts):
        return sp.Add(*(c * part for c, part in parts))
    return _by_substitution(signs.algebra.tidy(expr), x, span, signs)


def _primitive(shape: sp.Expr, x: sp.Symbol, span: Span, signs: Signs) -> sp.Expr | None:
    if shape.has(sp.Integral):
        return None
    if shape.is_rational_function(x):
        return _of_fraction(shape, x, span, signs)
    factors = sp.Mul.make_args(shape)
    if special := [f for f in factors if isinstance(f.as_base_exp()[0], sp.log | sp.erf | sp.erfc)]:
        rest = shape / special[0]
        if len(special) == 1 and special[0].as_base_exp()[1].is_positive and rest.is_polynomial(x):
            outer = sp.Poly(rest, x).integrate().as_expr()  # by parts
            inner = antiderivative(outer * special[0].diff(x), x, span, signs)
            return None if inner is None else outer * special[0] - inner
    exponent = sp.Add(*(f.exp for f in factors if isinstance(f, sp.exp)))
    base, power = sp.Mul(*(f for f in factors if not isinstance(f, sp.exp))).as_base_exp()
    base, power = (x, sp.S.Zero) if base == 1 else (base, power)
    terms, slope = coefficients(exponent, x, signs), base.diff(x)
    if terms and x not in slope.free_symbols | power.free_symbols:
        if len(terms) == 1:
            return base ** (power + 1) / (slope * (power + 1))
        if base == x and power.is_Integer and power >= 0 and len(terms) <= 3:
            return _of_gaussian(int(power), exponent, terms, x, signs)
        if len(terms) == 2 and signs(rate := -terms[1] / slope) > 0:
            scale = sp.exp(sp.expand(exponent + rate * base)) / (slope * rate ** (power + 1))
            if signs(power + 1) > 0:
                return scale * call.lowergamma(power + 1, rate * base)
            return -scale * call.uppergamma(power + 1, rate * base)
    if shape.func in _PRIMITIVES and x not in (slope := shape.args[0].diff(x)).free_symbols:
        return _PRIMITIVES[shape.func](shape.args[0]) / slope
    return _by_substitution(shape, x, span, signs)


def _of_gaussian(power: int, exponent: sp.Expr, terms: list[sp.Expr], x: sp.Symbol, signs: Signs) -> sp.Expr:
    """The antiderivative of xᵏ·exp(bx + ax²), by parts."""
    b, a = [*terms, 0][1:3]

    def lower(by: int) -> sp.Expr:
        return _of_gaussian(power - by, exponent, terms, x, signs) if power >= by else sp.S.Zero

    if a == 0:
        return (x**power * sp.exp(exponent) - power * lower(1)) / b
    if power:
        return (x ** (power - 1) * sp.exp(exponent) - (power - 1) * lower(2) - b * lower(1)) / (2 * a)
    width, function = sp.sqrt(signs(a) * a), sp.erfi if signs(a) > 0 else sp.erf
    return sp.sqrt(sp.pi) / (2 * width) * sp.exp(-(b**2) / (4 * a)) * function(width * (x + b / (2 * a)))


def _logarithm(expr: sp.Expr, x: sp.Symbol, span: Span, signs: Signs) -> sp.Expr:
    return sp.log(signs.peek(expr.xreplace({x: span.inside})) * expr)


def _of_fraction(shape: sp.Expr, x: sp.Symbol, span: Span, signs: Signs) -> sp.Expr | None:
    try:
        polynomial, parts = partial_fractions(shape, x, signs)
    except NotApplicable:
        return _by_substitution(shape, x, span, signs)
    terms = [c * x ** (k + 1) / (k + 1) for k, c in enumerate(polynomial)]
    for (root, k), c in parts.items():
        if k > 1:
            terms.append(c / ((1 - k) * (x - root) ** (k - 1)))
        elif signs.value(root).is_real:
            terms.append(c * _logarithm(x - root, x, span, signs))
        else:  # the imaginary parts of a conjugate pair cancel
            (p, q), (a, b) = map(signs.algebra.parts, (c, root))
            if b == 0:
                return None
            terms.append(p * sp.log((x - a) ** 2 + b**2) / 2 - q * sp.atan((x - a) / b))
    return sp.Add(*terms)


def _by_substitution(expr: sp.Expr, x: sp.Symbol, span: Span, signs: Signs) -> sp.Expr | None:
    """The antiderivative of g′·exp(g) or of g′·gᵖ, or of a rational function of one exponential."""
    if expr.has(sp.Integral):
        return None
    for factor in sp.Mul.make_args(expr):
        base, power = factor.as_base_exp()
        inner = power if base == sp.E else base
        if x not in inner.free_symbols or (base != sp.E and x in power.free_symbols):
            continue
        if x not in (scale := signs.algebra.tidy(expr / (factor * inner.diff(x)))).free_symbols:
            if power == -1:
                return scale * _logarithm(base, x, span, signs)
            return scale * (factor if base == sp.E else base ** (power + 1) / (power + 1))
    waves = sorted((e for e in expr.atoms(sp.exp) if e.has(x)), key=sp.default_sort_key)
    if waves and not (rate := waves[0].exp.diff(x)).has(x):
        y = sp.Dummy(positive=True)
        ratios = {e: sp.cancel(e.exp.diff(x) / rate) for e in waves}
        changed = expr.xreplace({e: y**k * e.xreplace({x: sp.S.Zero}) for e, k in ratios.items()}) / (
            rate * y
        )
        if not changed.has(x) and changed.is_rational_function(y):
            at = sp.exp(rate * span.inside)
            found = _of_fraction(changed, y, Span(at, at), signs)
            return None if found is None else found.xreplace({y: sp.exp(rate * x)})
    return None


def definite(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, span: Span, signs: Signs) -> sp.Expr:
    """The integral between two points of the span, either of which may be one of its ends, or x itself."""

    def value(primitive: sp.Expr, point: sp.Expr) -> sp.Expr:
        if point in span:
            return at_end(primitive, x, point, 1 if point == span.high else -1, signs)
        return at_point(primitive, x, point)

    if (primitive := antiderivative(expr, x, span, signs)) is not None:
        return value(primitive, high) - value(primitive, low)
    # What is left to solve for has to stay outside the integral.
    unknown = {s for s in expr.free_symbols if s not in signs.point and s != x}
    total = sp.S.Zero
    for constant, integrand in signs.algebra.terms(expr, lambda generator: generator in unknown).items():
        outside, inside = integrand.as_independent(x, as_Add=False)
        for end in {low, high} & {*span}:
            if integrable(inside, x, end, 1 if end == span.high else -1, signs) is False:
                raise Divergent("the mean is infinite")
        if (low, high) == span and (whole := _beta_integral(inside, x, span, signs)) is not None:
            total += constant * outside * whole
            continue
        if not inside.has(sp.Integral) and signs.value(inside.xreplace({x: span.inside})).is_negative:
            outside, inside = -outside, signs.algebra.tidy(-inside)
        y = bound_variable(inside, signs)
        integral = sp.Integral(inside.xreplace({x: y}), (y, low, high))
        total += constant * outside * at_point(integral, y, y)
    return total


def _beta_integral(expr: sp.Expr, x: sp.Symbol, span: Span, signs: Signs) -> sp.Expr | None:
    """The integral over the span of (x - low)ᵖ·(high - x)^q, or over the line of (c + x²)ᵖ."""
    if expr.has(sp.Integral):
        return None
    rate, (low, high) = signs.algebra.tidy(expr.diff(x) / expr), span
    if (high - low).is_finite:
        terms = coefficients(rate * (x - low) * (high - x), x, signs)
        if terms is None or len(terms) > 2:
            return None
        p, q = (signs.algebra.tidy(sp.Poly(terms[::-1], x).eval(end) / (high - low)) for end in span)
        scale = expr.xreplace({x: (low + high) / 2}) * 2 ** (p - q) * (high - low)
        return scale * sp.gamma(p + 1) * sp.gamma(1 - q) / sp.gamma(p - q + 2)
    match coefficients(x / rate, x, signs) if span == (-sp.oo, sp.oo) else None:
        case [level, 0, curvature]:
            p, width = 1 / (2 * curvature), sp.sqrt(sp.pi * level / curvature)
            return expr.xreplace({x: 0}) * width * sp.gamma(-p - sp.S.Half) / sp.gamma(-p)
    return None


def bound_variable(expr: sp.Basic, signs: Signs) -> sp.Symbol:
    """A variable of integration whose name neither the expression nor a parameter has."""
    used = {s.name for s in (*expr.atoms(sp.Symbol), *signs.point)}
    names = ("z", "y", "w", "xi", "eta", *(f"z{i}" for i in range(1, len(used) + 2)))
    return sp.Symbol(next(name for name in names if name not in used), real=True)
