"""Two first-order equations that only exchange paths, with coefficients that vary.

They describe run-and-tumble motion in a potential, and a flow with exponential jumps. In
bᵢ·uᵢ′ + gᵢ·(uⱼ - uᵢ) + fᵢ = 0 a constant drops out, so the difference u₁ - u₂ obeys one first-order equation,
and u₁ takes one more quadrature.
"""

from collections.abc import Sequence

import sympy as sp

from derive.derivations.declared.continuous.boundary import Equation
from derive.derivations.declared.continuous.limits import growth
from derive.derivations.declared.continuous.scalar import exponential_of_integral, integral_from
from derive.derivations.declared.continuous.signs import Signs
from derive.errors import NotApplicable


def two_flows(
    equations: Sequence[Equation],
    table: Sequence[Sequence[sp.Expr]],
    sources: Sequence[sp.Expr],
    x: sp.Symbol,
    signs: Signs,
) -> tuple[list[sp.Expr], list[sp.Symbol]]:
    """The general solution and its constants. A row of the `table` multiplies u₁, u₁′, u₁″, u₂, u₂′, u₂″."""
    match table:
        case [[loss, b1, 0, g1, 0, 0], [g2, 0, 0, other, b2, 0]] if b1 != 0 and b2 != 0:
            if not (signs.algebra.is_zero(loss + g1) and signs.algebra.is_zero(other + g2)):
                raise NotApplicable("coupled equations with a potential have coefficients that vary")
        case _:
            raise NotApplicable("coupled equations have coefficients that vary")
    ends = [a if a.singular else b for a, b in zip(*(equation.ends for equation in equations), strict=True)]
    joint = Equation(sp.S.Zero, equations[0].span, (ends[0], ends[1]), sp.S.Zero, sp.S.One)
    free = exponential_of_integral(g1 / b1 + g2 / b2, x, joint, signs)
    closed = []  # the ends at which the free solution would blow up
    for end in (end for end in ends if end.singular):
        if (power := growth(free, x, end.point, end.way, signs)) is None:
            raise NotApplicable("the behaviour at a singular end is not known")
        if signs(power) > 0:
            closed.append(end.point)
        elif end.point.is_infinite:
            raise NotApplicable("some paths may never stop")
    if len(closed) > 1:
        raise NotApplicable("no path leaves the piece")
    constants = [sp.Dummy() for _ in range(2 - len(closed))]
    pushed = integral_from(
        (sources[1] / b2 - sources[0] / b1) / free, x, closed[0] if closed else None, joint, signs
    )
    gap = free * (pushed + sp.Add(*constants[1:]))
    # The function whose flow stalls at an end is the rougher one, so the other is integrated.
    if any(end.singular and end.point.is_finite for end in equations[0].ends):
        second = constants[0] - integral_from((g2 * gap + sources[1]) / b2, x, None, joint, signs)
        return [second + gap, second], constants
    first = constants[0] + integral_from((g1 * gap - sources[0]) / b1, x, None, joint, signs)
    return [first, first - gap], constants
