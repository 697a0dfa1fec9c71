"""The series of special functions that one `near` entry of the table cannot describe.

They have lists of parameters, or vary in their first argument, or need an iteration. The formulas are in
`derive.special.expansions`. Each rule returns None where Taylor's series will do.
"""

import sympy as sp

from derive.asymptotics.coefficients import sign
from derive.asymptotics.context import SeriesContext
from derive.asymptotics.series import Series, X
from derive.asymptotics.sum_constants import zeta_derivative
from derive.asymptotics.summation import sum_series
from derive.errors import Undecided
from derive.language.table.entries import call
from derive.special import expansions
from derive.special.hyper_call import hyper_call


class NotReal(Undecided):
    """The function has no real values on this side of the point, though it has on the other."""


def erfcinv_series(expand: SeriesContext, expr: sp.Expr) -> Series:
    """The root y of erfc(y) = z. As z -> 0, by iterating y² = -log z + log(exp(y²) erfc y)."""
    z = expr.args[0]
    if (point := expand.limit(z)) == 2:
        return -expand(sp.erfcinv(2 - z, evaluate=False))
    if point != 0:
        return expand(sp.erfinv(expand.symbol(expand(1 - z))))
    if expand.side(z) < 0:
        raise NotReal("the inverse error function has no value there; approach from the other side")
    level = -expand(z).log()
    assert level.size
    # Each step gains the factor 1/level. The first square is right but for a term of the size of log(level).
    square = level.within(level.log().size)
    for _ in range(expand.depth):
        y = expand.symbol(square**sp.S.Half)
        value, error = expansions.power_sum(expand.depth, sp.S.One, lambda j: sp.rf(sp.S.Half, j), -(y**-2))
        better = level - (square * sp.pi).log() / 2 + expand.truncated((value, error)).log()
        if better.error == square.error:
            break
        square = better
    return square**sp.S.Half


def defining_sum(expr: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """The power series of this pFq, at the argument exp(-`rate`)."""
    k = sp.Dummy("k", integer=True, nonnegative=True)
    term = sp.Mul(*(sp.gamma(a + k) / sp.gamma(a) for a in expr.ap)) / sp.gamma(k + 1)
    term *= sp.Mul(*(sp.gamma(b) / sp.gamma(b + k) for b in expr.bq))
    return sp.Sum(term * sp.exp(-k * rate), (k, 0, sp.oo))


def hyper_series(expand: SeriesContext, expr: sp.Expr) -> Series | None:
    """pFq at 0, and at 1 if p = q + 1; and ₂F₁, ₁F₁ and ₀F₁ at infinity."""
    upper, lower, argument = tuple(expr.ap), tuple(expr.bq), expr.argument
    if any(map(expand.moves, upper + lower)):
        raise Undecided("there is no rule to expand hyper in its parameters")
    point, z, count = expand.limit(argument), expand.symbol(expand(argument)), expand.depth + 1
    if degrees := [-a for a in upper if a.is_Integer and a <= 0]:
        return expand(expansions.hyper_small(int(min(degrees)) + 1, upper, lower, z)[0])
    if point == 0:
        return expand.truncated(expansions.hyper_small(count, upper, lower, z))
    if point == 1 and len(upper) == len(lower) + 1 and expand.side(argument - 1) > 0:
        raise NotReal("the function is not real where its argument exceeds 1; approach from the other side")
    match upper, lower, point:
        case (a,), (), _:
            return expand((1 - z) ** -a)
        case (), (), _:
            return expand(sp.exp(z))
        case (a, b), (c,), sp.S.One:
            sign(c - a - b)  # which part dominates; if that is not known, it is best found out at once
            return expand.truncated(expansions.gauss_at_one(count, a, b, c, z))
        case (a, b), (c,), sp.S.NegativeInfinity:  # Pfaff's transformation
            return expand((1 - z) ** -a * hyper_call((a, c - b), (c,), z / (z - 1)))
        case (a,), (b,), sp.S.Infinity:
            return expand.truncated(expansions.kummer_large(count, a, b, z))
        case (a,), (b,), sp.S.NegativeInfinity:  # Kummer's transformation
            return expand(sp.exp(z) * hyper_call((b - a,), (b,), -z))
        case (), (b,), sp.S.Infinity | sp.S.NegativeInfinity:
            bessel, size = (sp.besseli, z) if point > 0 else (sp.besselj, -z)
            return expand(sp.gamma(b) * size ** ((1 - b) / 2) * bessel(b - 1, 2 * sp.sqrt(size)))
    if point == 1 and len(upper) == len(lower) + 1:  # the defining series, as a sum in x = -1/log z
        return sum_series(expand, defining_sum(expr, 1 / X)).at(expand(-1 / sp.log(z)))
    return None


def zeta_series(expand: SeriesContext, expr: sp.Expr) -> Series | None:
    """ζ(s, a) in s: at its pole, at oo, or by Taylor's series. And in a, at 0 and at oo."""
    s, a, order = expr.args[0], (*expr.args, sp.S.One)[1], (*expr.args, sp.S.Zero, sp.S.Zero)[2]
    if not expand.moves(s):
        if order == 0 and (point := expand.limit(a)) == sp.oo:
            return expand.truncated(expansions.hurwitz_large(expand.depth, s, expand.symbol(expand(a))))
        return expand(a**-s + call.zeta(s, a + 1)) if order == 0 and point == 0 else None
    if expand.moves(a) or not order.is_Integer:
        raise Undecided("there is no rule to expand zeta in both of its arguments")
    if (point := expand.limit(s)) == sp.oo:
        terms = [(-sp.log(a + j)) ** order * (a + j) ** -s for j in range(expand.depth + 2)]
        return expand.truncated((sp.Add(*terms[:-1]), terms[-1]))
    if point.is_infinite or point.has(X):
        raise Undecided(f"there is no rule to expand zeta at {point}")
    small = expand(s).split()[2]
    regular = small.composed(lambda j: zeta_derivative(point, a, order + j) / sp.factorial(j))
    return regular + small ** (-1 - order) * ((-1) ** order * sp.factorial(order)) if point == 1 else regular


def eta_series(expand: SeriesContext, expr: sp.Expr) -> Series:
    """Dirichlet's alternating series, by way of ζ."""
    s = expr.args[0]
    return expand((1 - 2 ** (1 - s)) * call.zeta(s))


def agm_series(expand: SeriesContext, expr: sp.Expr) -> Series:
    """The arithmetic-geometric mean, by Gauss's formula in the complete elliptic integral."""
    a, b = (*expr.args, sp.S.One)[:2]
    return expand(sp.pi * (a + b) / (4 * sp.elliptic_k(((a - b) / (a + b)) ** 2)))
