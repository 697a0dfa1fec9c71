"""Where an integrand may have a kink, a singularity or a peak, read from its form.

Quadrature cannot feel a narrow peak that falls between its nodes, but the formula shows it: exp(-(x-1000)**2)
contains x - 1000. The integral is cut at every such place.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import sympy as sp

from derive.formulas.scope import Scope, bound_symbols, written_out


@dataclass(frozen=True)
class Landmarks:
    points: tuple[sp.Expr, ...]
    switches: tuple[sp.Expr, ...]  # the integrand has a kink wherever one of these changes sign


def _zeros(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr] | None:
    """The zeros, and the turning point, of a polynomial of degree one or two."""
    if not expr.is_polynomial(x) or any(p.exp.is_Integer and p.exp > 2 for p in expr.atoms(sp.Pow)):
        return None
    match sp.Poly(expr, x).all_coeffs():
        case [slope, offset]:
            return [-offset / slope]
        case [a, b, c]:
            return [(side * sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a) for side in (-1, 0, 1)]
    return None


@lru_cache(maxsize=256)
def landmarks(integrand: sp.Expr, x: sp.Symbol, scope: Scope) -> Landmarks:
    integrand = written_out(integrand, scope)
    switches = {node.args[0] for node in integrand.atoms(sp.Abs, sp.sign, sp.Heaviside)}
    switches |= {node.lhs - node.rhs for node in integrand.atoms(sp.core.relational.Relational)}
    switches |= {a - b for node in integrand.atoms(sp.Min, sp.Max) for a, b in combinations(node.args, 2)}
    inner = bound_symbols(integrand)
    points, unsolved = {sp.S.Zero}, []
    for expr in sorted(switches | integrand.atoms(sp.Add), key=sp.default_sort_key):
        if x in expr.free_symbols and expr.free_symbols.isdisjoint(inner - {x}):
            zeros = _zeros(expr, x)
            points.update(zero for zero in zeros or () if zero.is_real is not False)
            unsolved += [expr] * (zeros is None and expr in switches)
    return Landmarks(tuple(sorted(points, key=sp.default_sort_key)), tuple(unsolved))
