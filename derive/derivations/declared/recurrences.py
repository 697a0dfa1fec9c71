"""Linear recurrences with constant coefficients, Σ c[d]·u(x + d) + source = 0, by their characteristic roots.

A function is kept as a polynomial in x for each ρ, and stands for the sum of those times ρˣ. The roots must
come from factors of degree 1 or 2.
"""

from collections.abc import Iterable, Mapping

import sympy as sp

from derive.derivations.declared.rational import factored, linear_solution, square_root
from derive.errors import NotApplicable

Modes = dict[sp.Expr, sp.Expr]
Coefficients = Mapping[int, sp.Expr]


def as_modes(expr: sp.Expr, x: sp.Symbol) -> Modes:
    """A sum of polynomials times exponentials of x. Raises NotApplicable for any other expression."""
    found: Modes = {}
    for term in sp.Add.make_args(sp.expand(expr, power_base=False) if expr.has(x) else expr):
        root, polynomial = sp.S.One, sp.S.One
        for factor in sp.Mul.make_args(term):
            base, power = factor.as_base_exp()
            if factor.is_polynomial(x):
                polynomial *= factor
            elif base.has(x) or (power / x).has(x):
                raise NotApplicable(f"{factor} is no polynomial or exponential")
            else:
                root *= base ** (power / x)
        found[root] = found.get(root, sp.S.Zero) + polynomial
    return found


def added(parts: Iterable[Modes]) -> Modes:
    """The sum."""
    total: Modes = {}
    for root, polynomial in (item for part in parts for item in part.items()):
        total[root] = total.get(root, sp.S.Zero) + polynomial
    return total


def shifted(modes: Modes, x: sp.Symbol, shift: int, factor: sp.Expr) -> Modes:
    """The function at x + shift, times a factor."""
    return {
        root: factor * root**shift * polynomial.xreplace({x: x + shift}) for root, polynomial in modes.items()
    }


def value_at(modes: Modes, x: sp.Symbol, site: sp.Expr) -> sp.Expr:
    """The function at a site."""
    return sp.Add(*(polynomial.xreplace({x: site}) * root**site for root, polynomial in modes.items()))


def _radicand_length(root: sp.Expr) -> int:
    return sum(int(sp.count_ops(power.base)) for power in root.atoms(sp.Pow) if power.exp == sp.S.Half)


def characteristic_roots(coefficients: Coefficients) -> list[sp.Expr]:
    """The roots of Σ c[d]·ρᵈ that are not 0, each as often as its order."""
    rho, roots = sp.Dummy("rho"), []
    for factor in sp.Mul.make_args(factored(sp.Add(*(c * rho**d for d, c in coefficients.items())))):
        base, order = factor.as_base_exp()
        match sp.Poly(base, rho).all_coeffs() if base.has(rho) and base != rho else []:
            case [a, b]:
                roots += [factored(-b / a)] * order
            case [a, b, c]:
                a, b, c = (-a, -b, -c) if a.could_extract_minus_sign() else (a, b, c)
                width = min(square_root(square := b**2 - 4 * a * c), sp.sqrt(square), key=_radicand_length)
                roots += [(-b + side * width) / (2 * a) for side in (-1, 1)] * order
            case [_, *_]:
                raise NotApplicable("the characteristic equation has a factor of degree 3 or more")
    return roots


def particular(coefficients: Coefficients, source: Modes, x: sp.Symbol, roots: list[sp.Expr]) -> Modes:
    """One solution, by undetermined coefficients. A source that is itself a mode raises the degree."""
    found: Modes = {}
    for root, polynomial in ((root, sp.Poly(polynomial, x)) for root, polynomial in source.items()):
        if polynomial.is_zero:
            continue
        sizes = [sp.Dummy() for _ in range(polynomial.degree() + 1)]
        trial = sp.Add(*(size * x ** (power + roots.count(root)) for power, size in enumerate(sizes)))
        image = sp.Add(*(c * root**d * trial.xreplace({x: x + d}) for d, c in coefficients.items()))
        rest = image + polynomial.as_expr()
        equations = [rest.diff(x, power).xreplace({x: sp.S.Zero}) for power in range(len(sizes))]
        found[root] = trial.xreplace(linear_solution(equations, sizes))
    return found


def with_roots(expr: sp.Expr, roots: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The expression with the roots in place of their names. A power such as ρᴺ stays whole."""
    expr = factored(expr)
    powers = {p: sp.Dummy() for p in expr.atoms(sp.Pow) if p.base in roots and not p.exp.is_Integer}
    hidden = expr.xreplace(powers).xreplace(roots)
    if all(power.exp.is_Integer for root in roots.values() for power in root.atoms(sp.Pow)):
        hidden = factored(hidden)
    return hidden.xreplace({dummy: power.xreplace(roots) for power, dummy in powers.items()})
