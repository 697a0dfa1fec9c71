"""How a function behaves at the end of an interval: its power of growth, and its limit.

The power is the leading term of the logarithmic derivative, which is rational for most functions here. So it
is a formula in the parameters, whose sign becomes a condition. sympy's `limit` cannot use such signs.
"""

import sympy as sp

from derive.derivations.declared.continuous.polynomials import shapes
from derive.derivations.declared.continuous.signs import Signs
from derive.errors import Divergent

_PROBES = sp.Rational(1, 10**3), sp.Rational(1, 10**6)  # distances from an end, where a power is measured
_INTEGRALS = "erf", "erfc", "erfi", "lowergamma", "uppergamma"


def _names(expr: sp.Expr) -> set[str]:
    return {type(call).__name__ for call in expr.atoms(sp.Function)}


def _approach(end: sp.Expr, way: int, h: sp.Expr) -> sp.Expr:
    """A point that moves to the end, in the direction `way`, as h falls to 0."""
    return way / h if end.is_infinite else end - way * h


def growth(shape: sp.Expr, x: sp.Symbol, end: sp.Expr, way: int, signs: Signs) -> sp.Expr | None:
    """The p with which a product grows towards an end: like |x|ᵖ, or like 1/|x - end|ᵖ at a finite one.

    It is ±oo for an exponential. Logarithms do not count. None if the function is not elementary.
    """
    if shape.has(sp.Integral) or not _names(shape).isdisjoint(_INTEGRALS):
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
    plain = (
        at_point(expr, x, end)
        if end.is_finite and _names(expr).isdisjoint(("lowergamma", "uppergamma"))
        else sp.nan
    )
    if not plain.has(sp.nan, sp.zoo, sp.oo, -sp.oo) and all(power.base != 0 for power in plain.atoms(sp.Pow)):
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
    if signs(power) > 0 and name == "lowergamma":
        return sp.gamma(call.args[0])
    if signs(power) > 0 and name == "uppergamma":
        return z ** (call.args[0] - 1) * sp.exp(-z)
    if signs(power) > 0 and name in ("erf", "erfc", "atan"):
        far = signs.peek(z.xreplace({x: _approach(end, way, _PROBES[1] ** 2)})) * sp.oo
        return call.func(far)
    match (name if signs(power) < 0 else ""), call.args[:-1]:
        case "besseli", (nu,):
            return (z / 2) ** nu / sp.gamma(nu + 1)
        case "besselk", (nu,) if signs(nu):
            return sp.gamma(signs(nu) * nu) * (z / 2) ** (-signs(nu) * nu) / 2
        case "hyperu", (a, b) if signs(b - 1):
            if signs(b - 1) > 0:
                return sp.gamma(b - 1) / sp.gamma(a) * z ** (1 - b)
            return sp.gamma(1 - b) / sp.gamma(a - b + 1)
        case "lowergamma", (a,):
            return z**a / a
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
