"""Laplace's method for ∫ f(y, x) dy as x -> oo, with a peak that may move.

The factors of f whose exponent holds x or y make up exp(φ). Near the highest point y₀ of φ, at an end or
inside, φ falls as -|(y - y₀)/σ|^m. With y = y₀ + σu the integrand is expanded at fixed u, and every term then
integrates to a gamma function. See the NIST Digital Library of Mathematical Functions, §2.3(iii).

It fails if sympy cannot solve φ' = 0, or if the peak does not become narrow. Complex saddle points are not
considered.
"""

from typing import NamedTuple

import sympy as sp

from derive.asymptotics.coefficients import sample_values
from derive.asymptotics.context import SeriesContext
from derive.asymptotics.series import Series, X, with_enough_terms
from derive.errors import Undecided
from derive.numerics.symbolic_work import if_possible

# Peaks are compared at x = _LARGE. Those whose exponent is within _TIE of the highest all contribute.
_LARGE, _TIE = 10**6, 30
_MAX_EXTRA_DEPTH = 8  # the most that the depth is raised to find the first term of φ that does not cancel
_SOLVE_CALLS = 10_000_000  # for sympy to find the stationary points of φ


class Peak(NamedTuple):
    """A highest point of the exponent φ. Its `place` may depend on x."""

    place: sp.Expr
    sides: tuple[int, ...]  # where the range of integration lies: 1 for above the peak, -1 for below


def _phase(integrand: sp.Expr, y: sp.Symbol) -> sp.Expr:
    """The exponent φ: the logarithm of the factors whose exponent holds x or y."""
    pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(integrand))
    phase = sp.Add(*(exponent * sp.log(base) for base, exponent in pairs if exponent.has(X, y)))
    if not (phase.has(X) and phase.has(y)):
        raise Undecided("Laplace's method needs the large parameter in an exponent of the integrand")
    return phase


def peaks(integral: sp.Integral) -> list[Peak]:
    """The highest points of the exponent φ, from left to right. Raises Undecided if none can be found."""
    if len(integral.limits) > 1 or len(integral.limits[0]) < 3:
        raise Undecided("Laplace's method takes a single, definite integral")
    (y, low, high), real = integral.limits[0], sp.Dummy("y", real=True)
    phase = _phase(integral.function, y).subs(y, real)
    point = sample_values(integral.free_symbols - {X}) | {X: sp.Integer(_LARGE)}

    def number(expr: sp.Expr) -> float:
        value = expr.subs(point).evalf(30)
        return float(value) if value.is_Number and value is not sp.nan else float("-inf")

    if (turns := if_possible(lambda: sp.solve(phase.diff(real), real), _SOLVE_CALLS)) is None:
        raise Undecided("the saddle point of the integrand could not be found")
    found = [Peak(place, (1, -1)) for place in turns if number(low) < number(place) < number(high)]
    found += [Peak(end, (side,)) for end, side in ((low, 1), (high, -1)) if end.is_finite]
    if not found:
        raise Undecided("the integrand has no peak")
    heights = [number(phase.subs(real, peak.place)) for peak in found]
    highest = (peak for peak, height in zip(found, heights, strict=True) if height >= max(heights) - _TIE)
    return sorted(highest, key=lambda peak: number(peak.place))


def _width(expand: SeriesContext, phase: sp.Expr, y: sp.Symbol, place: sp.Expr, side: int) -> sp.Expr:
    """The distance from the peak over which φ falls by about one, up to a constant factor."""
    large = sp.Dummy("x", positive=True)
    local = phase.subs(X, large).subs(y, place.subs(X, large) + side / X)
    fall = with_enough_terms(lambda depth: type(expand)(depth)(local).split()[2], 1, _MAX_EXTRA_DEPTH)
    rate, strength = fall.lead
    return expand(strength.subs(large, X)).lead[0].expr(X) ** (1 / sp.S(rate.power))


def moment(term: sp.Expr, u: sp.Symbol) -> sp.Expr:
    """∫ over u > 0 of c uᵃ exp(-b u^m)."""
    factors = sp.Mul.make_args(term)
    exponent = sp.expand(sp.Add(*(f.args[0] for f in factors if isinstance(f, sp.exp))))
    constant, fall = exponent.as_independent(u, as_Add=True)
    b, m = sp.factor(-fall).as_independent(u, as_Add=False)[0], sp.simplify(u * fall.diff(u) / fall)
    rest = sp.Mul(*(f for f in factors if not isinstance(f, sp.exp)))
    c, a = rest.as_independent(u, as_Add=False)[0], sp.simplify(u * rest.diff(u) / rest)
    if not m.is_positive or a.has(u) or m.has(u):
        raise Undecided("the integrand does not take the shape that Laplace's method needs near its peak")
    return c * sp.exp(constant) * sp.gamma((a + 1) / m) / (m * b ** ((a + 1) / m))


def integral_series(expand: SeriesContext, integral: sp.Integral) -> Series:
    """The series of a definite integral, as the sum of what each side of each highest peak contributes."""
    y, u = integral.limits[0][0], sp.Dummy("u", positive=True)
    result = expand.unit * 0
    for place, side in ((peak.place, side) for peak in peaks(integral) for side in peak.sides):
        width = _width(expand, _phase(integral.function, y), y, place, side)
        local = expand(width * integral.function.subs(y, place + side * width * u))
        if any(monomial.expr(X).has(u) for monomial, _ in local.terms):
            raise Undecided("the peak of the integrand is not narrow enough for Laplace's method")
        result += local.mapped(lambda c: sp.Add(*(moment(term, u) for term in sp.Add.make_args(c))))
    return result
