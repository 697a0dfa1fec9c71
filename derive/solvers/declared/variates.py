"""The laws of a model's draws, and means over them in closed form.

The mean of a polynomial times an exponential is a derivative of the moment generating function. That covers
what moment closure needs. Any other mean is left to quadrature.
"""

from collections.abc import Collection, Mapping
from functools import lru_cache

import sympy as sp
from sympy.core.symbol import Str

from derive.errors import NotApplicable
from derive.laws.law import Component, JumpLaw
from derive.laws.notation import jump_at
from derive.models.terms import Draw, JumpDraw
from derive.solvers.declared.expressions import draws_in, substituted

_THETA = sp.Dummy("theta")
_NEGLIGIBLE_TAIL = 1e-18  # the last term of a sum that was cut short, relative to its largest
_MOST_LISTED = 12  # values of an integer draw, over which any function of it is summed


class _LawName(Str):
    """The text of a jump law, which carries the law itself through sympy's expressions."""

    __slots__ = ("law",)


def with_laws(expr: sp.Basic, values: Mapping[sp.Symbol, sp.Expr], law: JumpLaw | None) -> sp.Basic:
    """Attaches its law to each draw from a jump law, unless that law's parameters are left as symbols."""
    bound = {}
    for draw in expr.atoms(JumpDraw):
        given = {str(name): values.get(name, name) for name in draw.arguments}
        if all(value.is_number for value in given.values()):
            if (its := law if draw.family == "law" else jump_at(draw.family, given)) is None:
                continue
            name = _LawName(its.text)
            name.law = its
            bound[draw] = JumpDraw(draw.args[0], name)
    return substituted(expr, bound) if bound else expr


def law_of(draw: JumpDraw) -> JumpLaw:
    """The jump law of the draw. Raises NotApplicable if it was left open."""
    if not isinstance(name := draw.args[1], _LawName):
        raise NotApplicable(f"the jump law '{draw.family}' has to be given in full")
    return name.law


def atoms_of(component: Component) -> list[tuple[sp.Expr, sp.Expr]]:
    """The values and weights of a component that has no density, or else an empty list."""
    signs = (-1, 1) if component.name == "lattice" and not component.shape else ()
    return [(component.shift + sign * component.stretch, component.weight / 2) for sign in signs]


def listed_outcomes(draw: Draw) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """The values and chances of a draw that has only a few, or None."""
    if isinstance(draw, JumpDraw):
        law = law_of(draw)
        return list(law.atoms.items()) if law.discrete else None
    match draw.family, draw.arguments:
        case "bernoulli", (p,):
            return [(sp.S.Zero, 1 - p), (sp.S.One, p)]
        case "integer", (a, b) if (b - a).is_Integer and b - a < _MOST_LISTED:
            return [(a + j, 1 / (b - a + 1)) for j in range(b - a + 1)]
        case "binomial", (n, p) if n.is_Integer and n < _MOST_LISTED:
            return [(sp.Integer(j), sp.binomial(n, j) * p**j * (1 - p) ** (n - j)) for j in range(n + 1)]
    return None


def cut_values(draw: Draw) -> set[sp.Expr]:
    """The last values of a listed law, on each side on which it goes on with negligible chances."""
    return (
        {part.shift for part in law_of(draw).components if part.cut} if isinstance(draw, JumpDraw) else set()
    )


def _generating_function(draw: Draw, theta: sp.Expr) -> sp.Expr:
    """The mean of exp(θ·draw) as a function of `_THETA`, which will be given the value `theta`."""
    s = _THETA
    match draw.family, draw.arguments:
        case "normal", (mean, sd):
            return sp.exp(mean * s + sd**2 * s**2 / 2)
        case "uniform", (a, b):
            return (sp.exp(b * s) - sp.exp(a * s)) / ((b - a) * s)
        case "integer", (a, b):
            return (sp.exp((b + 1) * s) - sp.exp(a * s)) / ((b - a + 1) * (sp.exp(s) - 1))
        case "poisson", (mean,):
            return sp.exp(mean * (sp.exp(s) - 1))
        case "binomial", (n, p):
            return (1 - p + p * sp.exp(s)) ** n
    rate, shape = (draw.arguments[0], 1) if draw.family == "exponential" else (1, draw.arguments[0])
    if (rate - sp.re(theta)).is_nonpositive:
        raise NotApplicable(f"an exponential of a draw from the {draw.family} law has no finite mean")
    return (rate / (rate - s)) ** shape


@lru_cache(maxsize=256)
def _law_moment(law: JumpLaw, order: int, theta: sp.Expr) -> sp.Expr:
    """The mean of X^order·exp(θX) for a jump law, from its characteristic function."""
    if order and order >= law.tail_index:
        raise NotApplicable(f"the jump law {law} has no moment of order {order}")
    if law.discrete:
        return _table_moment(law, order, theta)
    k, total = sp.Dummy("k", positive=True), sp.S.Zero
    for part in law.components:
        if part.shape or (theta != 0 and (order or not (theta / sp.I).is_real) and part.name != "gaussian"):
            raise NotApplicable(f"the jump law {law} has no such mean in closed form")
        if part.name == "gaussian":
            generating = sp.exp(part.shift * _THETA + (part.stretch * _THETA) ** 2)
            total += part.weight * generating.diff(_THETA, order).subs(_THETA, theta)
        elif theta != 0:
            total += part.weight * sp.exp(theta * part.shift) * part.characteristic(theta / sp.I)
        else:
            series = part.terms() if order <= 4 else _even_terms(part, k, order)
            moments = {j: sp.I**j * sp.factorial(j) * series.get(j, 0) for j in range(2, order + 1, 2)}
            for j, moment in (moments | {0: sp.S.One}).items():
                size = sp.binomial(order, j) * part.shift ** (order - j) * part.stretch**j
                total += part.weight * size * moment
    return total


def _table_moment(law: JumpLaw, order: int, theta: sp.Expr) -> sp.Expr:
    if not order and theta == 0:  # chances that are floats do not add up to exactly 1
        return sp.S.One
    terms = {value: chance * value**order * sp.exp(theta * value) for value, chance in law.atoms.items()}
    ends = [abs(terms[part.shift]) for part in law.components if part.cut]
    if ends and not (theta.is_number and max(ends) <= _NEGLIGIBLE_TAIL * max(map(abs, terms.values()))):
        raise NotApplicable(f"the mean over the jump law {law} depends on its far tail")
    return sp.Add(*terms.values())


def _even_terms(part: Component, k: sp.Symbol, order: int) -> dict[int, sp.Expr]:
    if part.tail_index < sp.oo:
        raise NotApplicable("moments above the fourth are not known for a law with a heavy tail")
    series = sp.series(part.family.characteristic(part.parameter, k), k, 0, order + 1).removeO()
    return {j: sp.expand(series).coeff(k, j) for j in range(2, order + 1, 2)}


def moment(draw: Draw, order: int, theta: sp.Expr = sp.S.Zero) -> sp.Expr:
    """The mean of draw^order·exp(θ·draw). Raises NotApplicable if it is infinite or not known."""
    if isinstance(draw, JumpDraw):
        return _law_moment(law_of(draw), order, theta)
    if theta == 0 and draw.family in ("uniform", "integer"):
        a, b = sp.Dummy("a"), sp.Dummy("b")
        if draw.family == "uniform":
            mean = (b ** (order + 1) - a ** (order + 1)) / ((order + 1) * (b - a))
        else:  # Faulhaber's formula
            mean = (sp.bernoulli(order + 1, b + 1) - sp.bernoulli(order + 1, a)) / ((order + 1) * (b - a + 1))
        return sp.cancel(mean).xreplace(dict(zip((a, b), draw.arguments, strict=True)))
    return _generating_function(draw, theta).diff(_THETA, order).subs(_THETA, theta)


def _mean_over(expr: sp.Expr, draw: Draw) -> sp.Expr:
    outcomes = listed_outcomes(draw)
    if (
        outcomes
        and not cut_values(draw)
        and not (isinstance(draw, JumpDraw) and sp.Tuple(*outcomes).has(sp.Float))
    ):
        return sp.Add(*(chance * substituted(expr, {draw: value}) for value, chance in outcomes))
    xi, terms = sp.Dummy("xi", real=True), []
    for term in sp.Add.make_args(expanded(substituted(expr, {draw: xi}))):
        constant, varying = term.as_independent(xi, as_Add=False)
        order, theta = 0, sp.S.Zero
        for factor in sp.Mul.make_args(varying):
            base, power = factor.as_base_exp()
            if base == xi and power.is_Integer and power > 0:
                order += int(power)
            elif not base.has(xi) and not (slope := sp.expand(power / xi)).has(xi):
                theta += slope * sp.log(base)
            elif factor != 1:
                raise NotApplicable(f"the mean of {factor.xreplace({xi: sp.Symbol('draw')})} is not known")
        terms.append(constant * moment(draw, order, theta))
    return sp.Add(*terms)


def expanded(expr: sp.Expr) -> sp.Expr:
    """The expression as a sum of products, with sines and cosines left alone and exponentials split."""
    return sp.expand(expr, log=False, power_base=False)


def _with_beta_moments(expr: sp.Expr, kept: Collection[Draw]) -> sp.Expr:
    """The mean over each beta draw, 1/(1 + gamma/gamma), in which the expression is a polynomial."""
    for total in sp.ordered({power.base for power in expr.atoms(sp.Pow) if power.base.is_Add}):
        second, first = (total - 1).as_numer_denom()
        if not all(isinstance(part, Draw) and part.family == "gamma" for part in (first, second)):
            continue
        xi = sp.Dummy("xi", positive=True)
        new, (a,), (b,) = expr.xreplace({total: 1 / xi}), first.arguments, second.arguments
        if not sp.Tuple(new, *kept).has(first, second) and new.is_polynomial(xi):
            terms = sp.Poly(new, xi).terms()
            expr = sp.Add(*(c * sp.prod((a + j) / (a + b + j) for j in range(k)) for (k,), c in terms))
    return expr


def obstacle(expr: sp.Expr) -> str:
    """Why the mean of an expression that has been averaged is not known."""
    try:
        _mean_over(expr, draws_in(expr)[-1])
    except NotApplicable as reason:
        return str(reason)
    return "a mean over a draw is not known"


def averaged(expr: sp.Expr, kept: Collection[Draw] = ()) -> sp.Expr:
    """The mean over each draw for which it is known in closed form, except for those that are `kept`."""
    expr, stuck = _with_beta_moments(expr, kept), set(kept)
    while left := [draw for draw in draws_in(expr) if not any(other.has(draw) for other in stuck)]:
        try:
            expr = _mean_over(expr, left[-1])
        except NotApplicable:
            stuck.add(left[-1])
    return expr
