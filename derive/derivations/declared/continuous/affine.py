"""Feynman–Kac means exp(-A·x - C) at a horizon, where drift, variance and potential are all affine in x.

Then A obeys a Riccati equation with constant coefficients, and C is its integral. That gives the bond prices
of Vasicek and of Cox, Ingersoll and Ross. A motion that is even in x is affine in x², which gives the formula
of Cameron and Martin.
"""

import sympy as sp

from derive.derivations.declared.continuous.integrals import Span, definite
from derive.derivations.declared.continuous.motion import Motion
from derive.derivations.declared.continuous.polynomials import coefficients
from derive.derivations.declared.continuous.readable import readable
from derive.derivations.declared.continuous.signs import Signs
from derive.derivations.declared.notation import equation, rate_equation, text, unused
from derive.derivations.steps import Step, step
from derive.errors import NotApplicable
from derive.models.terms import Term


def _lines(parts: list[sp.Expr], x: sp.Symbol, power: int, signs: Signs) -> list[list[sp.Expr]] | None:
    """The value at 0 and the slope of each part, as a function of that power of x."""
    found = []
    for part in parts:
        terms = coefficients(part, x, signs)
        if terms is None or any(c != 0 for k, c in enumerate(terms) if k not in (0, power)):
            return None
        found.append([terms[0], terms[power] if len(terms) > power else sp.S.Zero])
    return found


def affine_mean(motion: Motion, signs: Signs) -> tuple[sp.Expr, list[Step]]:
    """The mean at the horizon, and its steps. Raises NotApplicable unless the model is affine."""
    x, mode, start, n = motion.x, motion.modes[0], motion.start[0], len(motion.basis) - 1
    only = mode.payoffs.keys() == {n} and mode.coupling.keys() <= {(n, n)} and not mode.cross_drift
    if (
        not only
        or mode.walls
        or len(motion.modes) > 1
        or sp.Tuple(*mode.expressions(), start.target).has(Term)
    ):
        raise NotApplicable("the value is no single exponential")
    payoff, a, b = mode.payoffs[n], mode.diffusion, mode.drift
    size = payoff.xreplace({x: 0})
    if (terms := coefficients(-payoff.diff(x) / payoff, x, signs)) is None:
        raise NotApplicable("the value is no single exponential")
    exponent = sp.Add(*(c * x ** (k + 1) / (k + 1) for k, c in enumerate(terms)))
    for power in (1, 2):
        xi = x**power
        motions = [a * xi.diff(x) ** 2, b * xi.diff(x) + a * xi.diff(x, 2)]
        if lines := _lines([*motions, -mode.coupling.get((n, n), 0), exponent], x, power, signs):
            break
    else:
        raise NotApplicable("the model is not affine")
    (a0, a1), (b0, b1), (c0, c1), (_, initial) = lines
    if a1 != 0 and (a0 != 0 or signs(a1) < 0 or signs(c1) < 0 or signs(initial) < 0):
        raise NotApplicable("the Riccati equation may blow up")
    t = sp.Dummy("t", positive=True)
    horizon = motion.task.horizon
    signs.point[t] = horizon.xreplace(signs.point)
    if a1 == 0:
        slope = (initial + c1 / b1) * sp.exp(b1 * t) - c1 / b1 if signs(b1) else initial + c1 * t
        level = definite(c0 + b0 * slope - a0 * slope**2, t, sp.S.Zero, t, Span(-sp.oo, sp.oo), signs)
        weight = sp.exp(-level)
    else:  # A = w′/(a₁w), where w″ = b₁w′ + a₁c₁w
        rate = signs.algebra.tidy(sp.sqrt(b1**2 + 4 * a1 * c1) / 2)
        odd = sp.sinh(rate * t) / rate if rate != 0 else t
        w = sp.cosh(rate * t) + signs.algebra.tidy(a1 * initial - b1 / 2) * odd
        slope = (w.diff(t) / w + b1 / 2) / a1
        weight = sp.exp(-(c0 + b0 * b1 / (2 * a1)) * t) * w ** signs.algebra.tidy(-b0 / a1)
    slope = min(slope, readable(slope, signs), key=sp.count_ops)
    mean = start.weights.get((0, n), 0) * size * weight * sp.exp(-slope * start.target**power)
    big_a, big_c, tau = (unused(name, [x, *signs.point]) for name in ("A B", "C G", "τ"))
    said = (
        f"The Feynman–Kac equation is affine in {text(xi)}. So its solution is "
        f"exp(-{big_a}·{text(xi)} - {big_c}), where {big_a} and {big_c} depend on the time {tau} that is "
        f"left, and start from {text(initial)} and 0."
    )
    rates = (big_a, c1 + b1 * big_a - a1 * big_a**2), (big_c, c0 + b0 * big_a - a0 * big_a**2)
    values = (big_a, slope), (sp.exp(-big_c), weight)
    return mean.xreplace({t: horizon}), [
        step(said, *(rate_equation(name, tau, value) for name, value in rates)),
        step("At the horizon,", *(equation(name, value.xreplace({t: horizon})) for name, value in values)),
    ]
