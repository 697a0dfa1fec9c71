"""Integrals, zeros, partial fractions and limits of the functions that a line's equations are made of.

These are short tables and the usual rules. sympy's `integrate` and `limit` do more, but may hang or return a
wrong finite value, and cannot use the signs that a case has settled. What the tables lack stays an Integral.
"""

from typing import NamedTuple

import sympy as sp

from derive.derivations.declared.continuous.signs import Signs
from derive.errors import Divergent, NotApplicable

_PROBES = sp.Rational(1, 10**3), sp.Rational(1, 10**6)  # distances from an end, where a power is measured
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
            return -scale * sp.uppergamma(power + 1, rate * base)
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
        if x in inner.free_symbols and (base == sp.E or x not in power.free_symbols):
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


def _approach(end: sp.Expr, way: int, h: sp.Expr) -> sp.Expr:
    """A point that moves to the end, in the direction `way`, as h falls to 0."""
    return way / h if end.is_infinite else end - way * h


def growth(shape: sp.Expr, x: sp.Symbol, end: sp.Expr, way: int, signs: Signs) -> sp.Expr | None:
    """The p with which a product grows towards an end: like |x|ᵖ, or like 1/|x - end|ᵖ at a finite one.

    It is ±oo for an exponential. Logarithms do not count. None if the function is not elementary.
    """
    if shape.has(sp.Integral, sp.erf, sp.erfc, sp.erfi, sp.uppergamma):
        return None
    h = sp.Dummy(positive=True)
    factors = [f for f in sp.Mul.make_args(shape) if not isinstance(f.as_base_exp()[0], sp.log)]
    rate = sp.Add(*(signs.algebra.tidy(f.diff(x) / f) for f in factors))
    moved = _approach(end, way, h)
    rate = -h * moved.diff(h) * rate.xreplace({x: moved})
    number, parts = signs.algebra.factors(rate)
    order = sp.S.Zero
    for part, power in parts if number != 0 else ():
        terms = {(s.as_coeff_exponent(h)): c for s, c in shapes(part, h, signs).items()}
        if not all(unit == 1 and k.is_Rational for unit, k in terms):
            near, nearer = (signs.value(sp.Mul(*factors).xreplace({x: moved.subs(h, p)})) for p in _PROBES)
            measured = sp.log(abs(nearer / near)) / sp.log(_PROBES[0] / _PROBES[1])
            return sp.Rational(round(10 * measured), 10) if measured.is_finite else None
        number, order = (
            number * terms[least := min(terms, key=lambda t: t[1])] ** power,
            order + least[1] * power,
        )
    return signs(number) * sp.oo if order < 0 else number if order == 0 else sp.S.Zero


def integrable(shape: sp.Expr, x: sp.Symbol, end: sp.Expr, way: int, signs: Signs) -> bool | None:
    """Whether the integral of a product converges at the end, or None if that is not known."""
    power = growth(shape, x, end, way, signs)
    return None if power is None else signs(power + (1 if end.is_infinite else -1)) < 0


def at_end(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, way: int, signs: Signs) -> sp.Expr:
    """The limit as x moves to the end in the direction `way`. Raises Divergent if a term has none."""
    if end.is_finite and not (plain := at_point(expr, x, end)).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        if not any(power.base == 0 for power in plain.atoms(sp.Pow)):
            return plain
    calls = (call for call in expr.atoms(sp.Function, sp.Integral) if x in call.free_symbols)
    expr = expr.xreplace({call: _near_end(call, x, end, way, signs) for call in calls})
    total = sp.S.Zero
    for part, fraction in signs.algebra.terms(expr, lambda g: g != x and x in g.free_symbols).items():
        coefficient, shape = (part * fraction).as_independent(x, as_Add=False)
        if (power := growth(shape, x, end, way, signs)) is None or signs(power) > 0:
            raise Divergent("the mean is infinite")
        if signs(power) == 0:
            limit = at_point(shape, x, end) if end.is_finite else sp.nan
            limit = sp.limit(shape, x, end, "+" if way < 0 else "-") if limit.has(sp.nan) else limit
            if limit.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Limit, sp.AccumBounds):
                raise Divergent("the mean is infinite")
            total += coefficient * limit
    return total


def _near_end(call: sp.Expr, x: sp.Symbol, end: sp.Expr, way: int, signs: Signs) -> sp.Expr:
    """The leading term of a special function whose argument goes to 0 or to infinity."""
    if isinstance(call, sp.Integral):
        return at_point(call, x, end)
    name, z = type(call).__name__, call.args[-1]
    if name in ("exp", "log") or (power := growth(signs.algebra.tidy(z), x, end, way, signs)) is None:
        return call
    if signs(power) > 0 and name in ("erf", "erfc", "atan", "uppergamma"):
        far = signs.peek(z.xreplace({x: _approach(end, way, _PROBES[1] ** 2)})) * sp.oo
        return call.func(*call.args[:-1], far)
    match (name if signs(power) < 0 else ""), call.args[:-1]:
        case "besseli", (nu,):
            return (z / 2) ** nu / sp.gamma(nu + 1)
        case "besselk", (nu,) if signs(nu):
            return sp.gamma(signs(nu) * nu) * (z / 2) ** (-signs(nu) * nu) / 2
        case "hyperu", (a, b) if signs(b - 1):
            if signs(b - 1) > 0:
                return sp.gamma(b - 1) / sp.gamma(a) * z ** (1 - b)
            return sp.gamma(1 - b) / sp.gamma(a - b + 1)
        case "uppergamma", (a,):
            if signs(a) <= 0:
                raise Divergent("the mean is infinite")
            return sp.gamma(a)
        case "hyper", _:
            return sp.S.One
    return call


def at_point(expr: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr:
    """The value at a point. An integral over no range is 0, and the others run upwards if that is plain."""

    def settled(integral: sp.Integral) -> sp.Expr:
        *inner, (y, low, high) = integral.limits
        if low == high:
            return sp.S.Zero
        if low == sp.oo or high == -sp.oo or (low - high).is_positive:
            return -sp.Integral(integral.function, *inner, (y, high, low))
        return integral

    return expr.xreplace({x: point}).replace(lambda node: isinstance(node, sp.Integral), settled)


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
        y = bound_variable(inside, signs)
        integral = sp.Integral(inside.xreplace({x: y}), (y, low, high))
        total += constant * outside * at_point(integral, y, y)
    return total


def bound_variable(expr: sp.Basic, signs: Signs) -> sp.Symbol:
    """A variable of integration whose name neither the expression nor a parameter has."""
    used = {s.name for s in (*expr.atoms(sp.Symbol), *signs.point)}
    names = ("z", "y", "w", "xi", "eta", *(f"z{i}" for i in range(1, len(used) + 2)))
    return sp.Symbol(next(name for name in names if name not in used), real=True)
