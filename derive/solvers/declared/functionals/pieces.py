"""How a value depends on one random quantity: its smooth pieces, and its factors."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import REMAINDERS, Draw, Functional, Greatest, Indicator, Least, Ranked
from derive.numerics.symbolic_work import if_possible
from derive.solvers.declared.expressions import Delta, indicator, number, substituted

LEVEL = sp.Dummy("level", real=True)  # stands for the quantity
_ROOT_CALLS = 300_000  # for solving one equation that is no polynomial
_EXTREMES = Greatest, Least, sp.Max, sp.Min
_SIGNED = sp.Abs, sp.sign, sp.Heaviside
_STAIRS = sp.floor, sp.ceiling, *REMAINDERS, sp.frac, Ranked
_WAVES = sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh


class Pieces(NamedTuple):
    """A function of `LEVEL`, which may read the state too.

    It is `branches[i]` between `edges[i]` and `edges[i + 1]`, and `at[i]` on `edges[i]`. Each of the `spikes`
    is the place and the factor of a Dirac δ that is added.
    """

    edges: tuple[sp.Expr, ...]
    branches: tuple[sp.Expr, ...]
    at: tuple[sp.Expr, ...]
    spikes: tuple[tuple[sp.Expr, sp.Expr], ...]

    def sides(self) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]]:
        """Each finite edge, the branch to its left, the value on it, and the branch to its right."""
        padded = (self.branches[0], *self.branches, self.branches[-1])
        for edge, at, (left, right) in zip(self.edges, self.at, pairwise(padded), strict=True):
            if edge.is_finite:
                yield edge, left, at, right


def at_level(expr: sp.Basic, level: sp.Expr) -> sp.Expr:
    """The expression where the quantity has this value."""
    return substituted(expr, {LEVEL: level})


def roots(gap: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The real zeros of a smooth function of x alone. Raises NotApplicable unless they can be listed."""
    if not gap.has(x):
        return []
    if not (slope := gap.diff(x)).has(x):
        return [sp.expand(x - gap / slope)] if slope != 0 else []
    found = if_possible(lambda: sp.solveset(gap, x, sp.S.Reals), _ROOT_CALLS)
    if found is None or not (found is sp.S.EmptySet or isinstance(found, sp.FiniteSet)):
        raise NotApplicable("the solver cannot list the points at which the value changes its form")
    return sorted((root for root in found if root.is_comparable), key=number)


def gaps_of(node: sp.Basic) -> list[sp.Expr]:
    """The functions at whose zeros this node changes its form."""
    if isinstance(node, sp.Rel):
        return [node.lhs - node.rhs]
    if isinstance(node, _EXTREMES):
        return [a - b for a, b in combinations(node.args, 2)]
    return [node.args[0]] if isinstance(node, _SIGNED) else []


def _decided(node: sp.Basic, level: sp.Expr) -> sp.Basic:
    """The form that the node has around this level."""
    if isinstance(node, _EXTREMES):
        choose = max if isinstance(node, Greatest | sp.Max) else min
        return choose(node.args, key=lambda part: number(at_level(part, level)))
    if isinstance(node, sp.Abs):
        return node.args[0] * sp.sign(at_level(node.args[0], level))
    return at_level(node, level)


def _inside(low: sp.Expr, high: sp.Expr) -> sp.Expr:
    if low.is_finite:
        return (low + high) / 2 if high.is_finite else low + 1
    return high - 1 if high.is_finite else sp.S.Zero


def _branches(expr: sp.Expr, low: sp.Expr, high: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """Each interval and the expression on it. The innermost node that changes its form is decided first."""
    nodes = (node for node in sp.postorder_traversal(expr) if gaps_of(node) and node.has(LEVEL))
    if (node := next(filter(is_plain, nodes), None)) is None:
        yield low, high, expr
        return
    cuts = {root for gap in gaps_of(node) for root in roots(gap, LEVEL) if low < root < high}
    for a, b in pairwise([low, *sorted(cuts, key=number), high]):
        yield from _branches(substituted(expr, {node: _decided(node, _inside(a, b))}), a, b)


def is_plain(expr: sp.Basic) -> bool:
    """Whether the expression is a function of `LEVEL` alone, with no draw and no functional."""
    return expr.free_symbols <= {LEVEL} and not expr.has(Draw, Functional)


def pieces_of(expr: sp.Expr, low: sp.Expr, high: sp.Expr) -> Pieces:
    """The pieces between two ends, which may be infinite. What reads the state too is left undecided."""
    if any(node.has(LEVEL) for node in expr.atoms(*_STAIRS)):
        raise NotApplicable("the value changes its form at more points than the solver can list")
    edges, branches = [low], []
    spikes: dict[sp.Expr, sp.Expr] = {}
    for a, b, branch in _branches(expr, low, high):
        for delta in _deltas(branch):
            (gap,) = delta.args
            factor = substituted(branch, {delta: sp.S.One}) - substituted(branch, {delta: sp.S.Zero})
            for root in (root for root in roots(gap, LEVEL) if a <= root <= b):
                if (slope := at_level(gap.diff(LEVEL), root)) == 0 or root in {a, b} - {low, high}:
                    raise NotApplicable("the density is asked for at a point where it may jump")
                spikes[root] = spikes.get(root, 0) + at_level(factor, root) / abs(slope)
        edges.append(b)
        branches.append(_without_deltas(branch))
    regular = _without_deltas(expr)
    at = (at_level(regular, edge) if edge.is_finite else sp.nan for edge in edges)
    return Pieces(tuple(edges), tuple(branches), tuple(at), tuple(spikes.items()))


def _deltas(expr: sp.Expr) -> list[Delta]:
    return [delta for delta in expr.atoms(Delta) if is_plain(delta)]


def _without_deltas(expr: sp.Expr) -> sp.Expr:
    if any(delta.args[0] == 0 for delta in _deltas(expr)):
        raise NotApplicable("the density is asked for at an atom of the law")
    return substituted(expr, dict.fromkeys(_deltas(expr), sp.S.Zero))


def closes(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether this is a sum of powers of x times exponentials of x, which `closure` takes as it is."""
    if not expr.has(x) or expr == x:
        return True
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0):
        return all(closes(part, x) for part in expr.args)
    if isinstance(expr, _WAVES) or (expr.is_Pow and expr.base.is_number):
        return bool(expr.args[-1].diff(x).is_number)
    return False


def separated(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The expression as Σ weight·function, by weight. A function reads `LEVEL` alone, and no weight reads it.

    Raises NotApplicable if there is no such sum.
    """
    if is_plain(expr):
        return {sp.S.One: expr}
    if not expr.has(LEVEL):
        factor, weight = expr.as_coeff_Mul()
        return {weight: factor}
    if expr.is_Add:
        return _gathered(pair for term in expr.args for pair in separated(term).items())
    if isinstance(expr, Indicator) and isinstance(expr.args[0], sp.Not):
        return separated(1 - indicator(expr.args[0].args[0]))
    if isinstance(expr, Indicator) and isinstance(expr.args[0], sp.Or):
        return separated(1 - sp.Mul(*(1 - indicator(part) for part in expr.args[0].args)))
    found = {sp.S.One: sp.S.One}
    for terms in map(separated, _factors(expr)):
        found = _gathered(
            (g * other, h * factor) for g, h in found.items() for other, factor in terms.items()
        )
    return found


def _factors(expr: sp.Expr) -> list[sp.Expr]:
    if expr.is_Mul:
        return list(expr.args)
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return [expr.base] * int(expr.exp)
    if isinstance(expr, Indicator) and isinstance(expr.args[0], sp.And):
        return [indicator(part) for part in expr.args[0].args]
    if isinstance(expr, sp.exp) and (exponent := sp.expand_mul(expr.args[0])).is_Add:
        return [sp.exp(term) for term in exponent.args]
    raise NotApplicable("the value ties a functional of the path to the state in a way that does not factor")


def _gathered(pairs: Iterator[tuple[sp.Expr, sp.Expr]]) -> dict[sp.Expr, sp.Expr]:
    found: dict[sp.Expr, sp.Expr] = {}
    for weight, function in pairs:
        found[weight] = found.get(weight, sp.S.Zero) + function
    return found
