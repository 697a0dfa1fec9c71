"""Survival from x₀ in closed form, by Wiener-Hopf factorisation, when f̂ is a ratio of polynomials in k².

Let ±iλ be the poles of f̂, and ±ir the zeros of 1 - s f̂, where λ and r have positive real parts. Take a walk
that continues with probability s at each step. Splitting 1 - s f̂ between the two half-planes shows that its
maximum has the Laplace transform

    Π r/(r + p) · Π (λ + p)/λ,

which partial fractions invert as long as the r are distinct. This solves the integral equation (2.38) of the
thesis with no quadrature.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
import sympy as sp
from mpmath import mp

from derive.laws.densities import Formula
from derive.laws.law import Component, JumpLaw
from derive.laws.spectrum import spectrum
from derive.numerics.laplace_inversion import coefficient_rule
from derive.numerics.symbolic_work import if_possible
from derive.solvers.route import Computed

k, s, r, x0 = sp.symbols("k s r x0", positive=True)
_MAX_DEGREE = 8  # in k²; the roots of a higher degree are slow to find at every node of an inversion
_DIGITS = 60  # working precision, since the partial fractions cancel where roots lie close together
_ROOT_STEPS, _ROOT_BITS = 500, 200  # iterations and extra bits, for mpmath to converge on close roots
_TOLERANCE, _CALLS = 1e-10, 6_000_000  # how closely the rational form must match f̂, and sympy's work on it


def _transform(part: Component) -> sp.Expr:
    """The f̂ of one component. A density made of powers times exponentials is transformed term by term."""
    if not isinstance(part.shape, Formula):
        return part.characteristic(k)
    x, total = sp.Dummy("x", positive=True), sp.S.Zero
    for term in sp.Add.make_args(sp.expand(part.density(x))):
        p, rate = (sp.expand(x * term.diff(x) / term).coeff(x, j) for j in (0, 1))
        c = sp.simplify(term / (x**p * sp.exp(rate * x)))
        total += c * sp.factorial(p) * sum((side * sp.I * k - rate) ** (-p - 1) for side in (1, -1))
    return total


def _survival(roots: Sequence[Any], poles: Sequence[Any], height: Any, exp: Callable[[Any], Any]) -> Any:
    """The probability that the stopped walk's maximum is at most `height`, in sympy or in mpmath."""
    return 1 - sum(
        prod(other / (other - root) for other in (*roots[:j], *roots[j + 1 :]))
        * prod(1 - root / pole for pole in poles)
        * exp(-root * height)
        for j, root in enumerate(roots)
    )


@dataclass(frozen=True)
class Factorisation:
    """f̂ = above/below, as polynomials in y = r² = -k²."""

    above: sp.Poly
    below: sp.Poly
    poles: tuple[sp.Expr, ...]
    lowest: float  # the least value of f̂ on the real axis

    @property
    def transform(self) -> sp.Expr:
        """The characteristic function f̂(k), in factored form."""
        return sp.factor((self.above.as_expr() / self.below.as_expr()).subs(self.above.gen, -(k**2)))

    @property
    def equation(self) -> sp.Expr:
        """The polynomial in r whose roots give the zeros k = ±ir of 1 - s f̂."""
        return (self.below.as_expr() - s * self.above.as_expr()).subs(self.above.gen, r**2)

    @cached_property
    def radicals(self) -> list[sp.Expr]:
        """The roots r as functions of s, for a degree of at most 2 in k²; otherwise an empty list."""
        if len(self.poles) > 2:
            return []
        return [sp.sqrt(y) for y in sp.roots(self.below.as_expr() - s * self.above.as_expr(), self.above.gen)]

    def generating(self, roots: Sequence[sp.Expr] = ()) -> sp.Expr:
        """Σ sⁿ Sₙ(x₀), in symbols r1, r2, ... unless the `roots` are given."""
        return _survival(roots or sp.symbols(f"r1:{len(self.poles) + 1}"), self.poles, x0, sp.exp) / (1 - s)

    def survival(self, n: int, height: float) -> Computed:
        """Sₙ(height), as the n-th Taylor coefficient of the generating function, by contour integration."""
        with mp.workdps(_DIGITS):
            above = [mp.mpf(c.evalf(_DIGITS)) for c in self.above.all_coeffs()]
            below = [mp.mpf(c.evalf(_DIGITS)) for c in self.below.all_coeffs()]
            above = [0] * (len(below) - len(above)) + above
            poles = [mp.convert(pole.evalf(_DIGITS)) for pole in self.poles]

            def value(rate: complex) -> complex:
                z = mp.exp(-mp.mpc(rate))
                coefficients = [b - z * a for a, b in zip(above, below, strict=True)]
                squares = mp.polyroots(coefficients, _ROOT_STEPS, extraprec=_ROOT_BITS)
                return complex(_survival([mp.sqrt(y) for y in squares], poles, height, mp.exp) / (1 - z))

            rules = (coefficient_rule(n, run, self.lowest) for run in (0, 1))
            runs = (np.dot(weights, [*map(value, rates)]).real for rates, weights in rules)
            return Computed.from_runs(*runs)


def factorisation(law: JumpLaw) -> Factorisation | None:
    """The factorisation of a law with a rational f̂; None for any other, or if sympy runs out of time."""

    def factorised() -> Factorisation | None:
        if any(p.shift or not (p.shape or p.name in ("laplace", "erlang")) for p in law.components):
            return None
        y, ratio = sp.Dummy("y"), sp.together(sum(part.weight * _transform(part) for part in law.components))
        sides = sp.fraction(sp.cancel(sp.expand_complex(ratio)))
        above, below = (sp.Poly(sp.expand(side.subs(k, sp.sqrt(-y))), y) for side in sides)
        poles = [sp.sqrt(root) for root in sp.roots(below, multiple=True)]
        grid = np.geomspace(1e-2, 1e2, 200) / law.components[0].width
        found, values = sp.lambdify(k, ratio)(grid), spectrum(law, grid).value
        matches = np.allclose(found, values, rtol=0, atol=_TOLERANCE)
        solved = len(poles) == below.degree() <= _MAX_DEGREE
        return Factorisation(above, below, tuple(poles), values.min()) if matches and solved else None

    return if_possible(factorised, _CALLS)
