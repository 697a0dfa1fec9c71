"""Finds where an expression in two variables jumps or has a kink.

A comparison changes its value where its *gap*, the difference of its sides, is 0. Absolute values and
extremes in a gap are split into cases, a square root is squared away, and a polynomial is factored. That
gives some curves too many, which does no harm.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations

import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import REMAINDERS, Greatest, Indicator, Least
from derive.solvers.declared.expressions import Delta, substituted
from derive.solvers.declared.plane.curves import Variables

_EXTREMES = Greatest, Least, sp.Max, sp.Min
_STAIRS = sp.floor, sp.ceiling, *REMAINDERS


def gaps_in(expressions: Iterable[sp.Basic], variables: Variables) -> list[sp.Expr]:
    """Smooth functions whose zeros hold all points at which the expressions jump or have a kink."""
    gaps: list[sp.Expr] = []
    for node in (n for expr in expressions for n in sp.preorder_traversal(expr) if n.has(*variables)):
        if isinstance(node, _STAIRS):
            raise NotApplicable(f"the steps of {node} cannot be meshed")
        if isinstance(node, sp.Rel):
            gaps.append(node.lhs - node.rhs)
        elif isinstance(node, (sp.Abs, sp.sign, sp.Heaviside, Delta, sp.atan2)):
            gaps.append(node.args[0])
        elif isinstance(node, _EXTREMES):
            gaps += [a - b for a, b in combinations(node.args, 2)]
    return list(dict.fromkeys(f for gap in dict.fromkeys(gaps) for f in factors(gap, variables)))


def factors(gap: sp.Expr, variables: Variables) -> Iterator[sp.Expr]:
    """The smooth factors of the gap, in each of its cases."""
    if not gap.has(*variables):
        return
    for node in (node for node in sp.preorder_traversal(gap) if node.has(*variables)):
        if cases := _cases(node):
            for case in cases:
                yield from factors(substituted(gap, {node: case}), variables)
            return
    roots = {p.base for p in gap.atoms(sp.Pow) if p.exp.is_Rational and p.exp.q == 2 and p.has(*variables)}
    for call in (*map(sp.sqrt, sp.ordered(roots)), *sp.ordered(gap.atoms(sp.atan2, sp.log, sp.exp))):
        slope = (plain := gap.xreplace({call: (u := sp.Dummy())})).diff(u)
        if slope == 0 or slope.has(u) or not call.has(*variables):
            continue
        level = -plain.subs(u, 0) / slope
        if call.is_Pow:
            yield from factors(sp.expand(call.base - level**2), variables)
            return
        if level.is_number:
            if isinstance(call, sp.atan2):
                yield from factors(call.args[0] * sp.cos(level) - call.args[1] * sp.sin(level), variables)
            elif isinstance(call, sp.log) or level > 0:
                inverse = sp.exp(level) if isinstance(call, sp.log) else sp.log(level)
                yield from factors(call.args[0] - inverse, variables)
            return
    for part in sp.fraction(sp.together(gap)):
        for factor in sp.Mul.make_args(sp.factor(part) if part.is_polynomial(*variables) else part):
            if (base := factor.base if factor.is_Pow else factor).has(*variables):
                yield base


def _cases(node: sp.Basic) -> tuple[sp.Basic, ...]:
    if isinstance(node, sp.Abs):
        return node.args[0], -node.args[0]
    if isinstance(node, Indicator | sp.Heaviside | sp.sign):
        return sp.Integer(-1 if isinstance(node, sp.sign) else 0), sp.S.One
    return node.args if isinstance(node, _EXTREMES) else ()
