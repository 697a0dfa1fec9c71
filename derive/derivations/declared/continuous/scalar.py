"""The general solution of a·u″ + b·u′ + c·u + f = 0 on one piece, where the coefficients vary.

With c = 0 it is two quadratures, by Feller's scale density S = exp(-∫b/a) and speed density m = 1/(aS). Those
also classify an end that is infinite, or where the noise vanishes. If ∫S diverges there, no path arrives, and
the flux u′/S vanishes. Otherwise u takes the value of the paths that arrive, or they are reflected.
With c ≠ 0 the equation has to be one of those in `special`.
"""

from typing import NamedTuple

import sympy as sp

from derive.derivations.declared.continuous.boundary import End, Equation
from derive.derivations.declared.continuous.integrals import antiderivative, definite
from derive.derivations.declared.continuous.limits import at_end, growth, integrable
from derive.derivations.declared.continuous.polynomials import coefficients
from derive.derivations.declared.continuous.signs import Signs
from derive.derivations.declared.continuous.special import fundamental_pair
from derive.errors import Divergent, NotApplicable


class General(NamedTuple):
    """The `solution`, with `constants` that have to make the `demands` 0. `scale` is S, if that was used."""

    solution: sp.Expr
    constants: list[sp.Symbol]
    demands: list[sp.Expr]
    scale: sp.Expr | None = None


def exponential_of_integral(rate: sp.Expr, x: sp.Symbol, equation: Equation, signs: Signs) -> sp.Expr:
    """exp(∫rate), up to a constant factor."""
    if (exponent := antiderivative(rate, x, equation.span, signs)) is None:
        exponent = definite(rate, x, _anchor(equation), x, equation.span, signs)
    return signs.algebra.tidy(sp.exp(exponent))


def _anchor(equation: Equation) -> sp.Expr:
    """A regular point from which to integrate."""
    regular = [end.point for end in equation.ends if not end.singular]
    low, high = equation.span
    inside = (low + high) / 2 if (high - low).is_finite else low + 1 if low.is_finite else high - 1
    return regular[0] if regular else inside if inside.is_finite else sp.S.Zero


def integral_from(
    expr: sp.Expr, x: sp.Symbol, start: sp.Expr | None, equation: Equation, signs: Signs
) -> sp.Expr:
    """The integral from the start to x or, with no start, any antiderivative."""
    if start is None and (found := antiderivative(expr, x, equation.span, signs)) is not None:
        return found
    return definite(expr, x, _anchor(equation) if start is None else start, x, equation.span, signs)


def general_solution(
    equation: Equation, b: sp.Expr, c: sp.Expr, f: sp.Expr, x: sp.Symbol, signs: Signs
) -> General:
    """The solutions that the singular ends admit."""
    if equation.diffusion == 0:
        return _first_order(equation, c, f, x, signs) if b != 0 else General(-f / c, [], [])
    return _quadrature(equation, b, f, x, signs) if c == 0 else _with_potential(equation, b, c, f, x, signs)


def _first_order(equation: Equation, c: sp.Expr, f: sp.Expr, x: sp.Symbol, signs: Signs) -> General:
    """Integrates along the flow. If that never leaves the piece, the integral runs to where it is heading."""
    b, constant = equation.drift, sp.Dummy()
    ahead = equation.ends[signs.peek(b.xreplace({x: equation.span.inside})) > 0]
    if ahead.singular and c == 0:
        raise NotApplicable("a flow never ends")
    free = exponential_of_integral(-c / b, x, equation, signs)
    particular = _polynomial_solution((sp.S.Zero, b, c), f, x, signs)
    if particular is None:
        particular = -free * integral_from(
            f / (b * free), x, ahead.point if ahead.singular else None, equation, signs
        )
    return (
        General(particular, [], [])
        if ahead.singular
        else General(particular + constant * free, [constant], [])
    )


def is_reached(equation: Equation, end: End, scale: sp.Expr, x: sp.Symbol, signs: Signs) -> bool:
    """Whether paths end at a singular end, or tend to it. If not, they never arrive or are reflected."""
    if (attracts := integrable(scale, x, end.point, end.way, signs)) is None:
        raise NotApplicable("the behaviour of the scale density is not known")
    if not attracts or end.value is not None:
        return attracts
    speed = signs.algebra.tidy(1 / (equation.diffusion * scale))
    if end.point.is_infinite or not integrable(speed, x, end.point, end.way, signs):
        raise Divergent("some paths never stop")
    return False


def _quadrature(equation: Equation, b: sp.Expr, f: sp.Expr, x: sp.Symbol, signs: Signs) -> General:
    span, a, level, flux = equation.span, equation.diffusion, sp.Dummy(), sp.Dummy()
    scale = exponential_of_integral(-b / a, x, equation, signs)
    singular = [end for end in equation.ends if end.singular]
    reached = [end for end in singular if is_reached(equation, end, scale, x, signs)]
    closed = [end for end in singular if end not in reached]
    if any(end.point.is_infinite and (end.value is None or end.value.has(x)) for end in reached):
        raise NotApplicable("the value of a path that never stops has no limit")
    weighted = f / (a * scale)
    start = next((end.point for end in (*closed, *(end for end in equation.ends if end.wall))), None)
    slope = scale * ((0 if closed else flux) - integral_from(weighted, x, start, equation, signs))
    anchors = [end for end in equation.ends if not end.singular and not end.wall] + reached
    solution = level + integral_from(slope, x, anchors[0].point if anchors else None, equation, signs)
    demands = [at_end(solution, x, end.point, end.way, signs) - end.value for end in reached]
    demands += [definite(weighted, x, *span, span, signs)] if len(closed) == 2 else []
    return General(solution, [level] if closed else [level, flux], demands, scale)


def _polynomial_solution(
    operator: tuple[sp.Expr, ...], f: sp.Expr, x: sp.Symbol, signs: Signs
) -> sp.Expr | None:
    """A solution by undetermined coefficients, of the degree that f has over c."""
    a, b, c = operator
    if f == 0:
        return f
    if c == 0 or (terms := coefficients(f / c, x, signs)) is None:
        return None
    unknowns = [sp.Dummy() for _ in terms]
    u = sp.Add(*(unknown * x**k for k, unknown in enumerate(unknowns)))
    residual = signs.algebra.terms(a * u.diff(x, 2) + b * u.diff(x) + c * u + f, lambda part: part.has(x))
    try:
        return u.xreplace(dict.fromkeys(unknowns, 0) | signs.algebra.solve([*residual.values()], unknowns))
    except NotApplicable:
        return None


def _with_potential(
    equation: Equation, b: sp.Expr, c: sp.Expr, f: sp.Expr, x: sp.Symbol, signs: Signs
) -> General:
    """Each of the pair is the solution that its end admits. A source needs variation of the constants."""
    a, ends = equation.diffusion, equation.ends
    scale = exponential_of_integral(-b / a, x, equation, signs)
    finite = [end for end in ends if end.singular and end.point.is_finite]
    absorbing = [
        end for end in finite if end.value is not None and is_reached(equation, end, scale, x, signs)
    ]
    # Where paths are reflected, the solution is the one that stays level. Elsewhere it is the smaller one.
    reflecting = [
        end
        for end in finite
        if end not in absorbing
        and (power := growth(signs.algebra.tidy(c / a), x, end.point, end.way, signs)) is not None
        and signs(power - 2) < 0
    ]
    *pair, wronskian = fundamental_pair(equation, b, c, scale, x, signs, reflecting=bool(reflecting))
    particular = _polynomial_solution((a, b, c), f, x, signs)
    if particular is None:
        starts = [end.point if end.singular else None for end in ends]
        below, above = (
            integral_from(part * f / (a * wronskian), x, start, equation, signs)
            for part, start in zip(pair, starts, strict=True)
        )
        particular = pair[0] * above - pair[1] * below
    kept = [pair[i] for i in (0, 1) if not ends[1 - i].singular or ends[1 - i] in absorbing]
    constants = [sp.Dummy() for _ in kept]
    solution = particular + sp.Add(*(constant * part for constant, part in zip(constants, kept, strict=True)))
    return General(
        solution, constants, [at_end(solution, x, e.point, e.way, signs) - e.value for e in absorbing]
    )
