"""What can be said of a line's jumps and payoffs before any equation is written."""

import sympy as sp

from derive.derivations.declared.continuous.motion import Motion
from derive.errors import NotApplicable
from derive.models.terms import STOPPED, Draw, JumpDraw
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.variates import law_of

_MOST_STAGES = 4  # exponential variates in one shift; each raises the order of the equation


def spread_of(shift: sp.Expr) -> tuple[tuple[sp.Expr, bool], ...] | None:
    """The shift as a sum of variates, each as (scale, whether it is a Laplace one), or None if it is not."""
    stages: list[tuple[sp.Expr, bool]] = []
    for term in sp.Add.make_args(sp.expand_mul(shift)):
        scale, draw = term.as_independent(Draw, as_Add=False)
        if isinstance(draw, JumpDraw):
            part, *others = law_of(draw).components
            if others or part.name != "laplace" or part.shift != 0:
                return None
            stages.append((scale * part.stretch, True))
        elif isinstance(draw, Draw) and draw.family == "exponential":
            stages.append((scale / draw.arguments[0], False))
        elif isinstance(draw, Draw) and draw.family == "gamma" and draw.arguments[0].is_Integer:
            stages += [(scale, False)] * min(draw.arguments[0], _MOST_STAGES + 1)
        else:
            return None
    return tuple(stages) if len(stages) <= _MOST_STAGES else None


def factored(weight: sp.Expr, target: sp.Expr, x: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
    """The weight of a jump as a sum of products f(x before)·g(x after), with x as the variable of both."""
    if not weight.has(Draw):
        return [(weight, sp.S.One)]
    draw, y = min(target.atoms(Draw), key=sp.default_sort_key, default=sp.Dummy()), sp.Dummy(real=True)
    if (slope := sp.expand_mul(target).coeff(draw)) != 0:
        weight = substituted(weight, {draw: sp.expand_mul(draw + (y - target) / slope)})
    terms = sp.expand(weight.replace(lambda node: node.is_Add, sp.expand_mul))
    pairs = [term.as_independent(y, as_Add=False) for term in sp.Add.make_args(terms)]
    if any(before.has(Draw) or after.has(Draw, x) for before, after in pairs):
        raise NotApplicable("what a jump adds is no simple function of its two ends")
    return [(before, after.xreplace({y: x})) for before, after in pairs]


def constants(motion: Motion) -> dict[int, sp.Expr]:
    """The coefficients that are known at once: payoffs that are the same everywhere, and never fed."""
    known = {}
    for n in range(len(motion.basis)):
        payoff, *others = {mode.payoffs.get(n, sp.S.Zero) for mode in motion.modes}
        if not others and not payoff.has(motion.x, STOPPED, Draw):
            known[n] = payoff
    while changing := [n for n in known if not _is_kept(motion, n, known)]:
        del known[changing[0]]
    return known


def _is_kept(motion: Motion, k: int, known: dict[int, sp.Expr]) -> bool:
    def fed(matrix: dict[tuple[int, int], sp.Expr]) -> sp.Expr:
        return sp.Add(*(entry * known.get(n, sp.Dummy()) for (row, n), entry in matrix.items() if row == k))

    return all(
        fed(mode.coupling) == 0
        and all(n in known for row, n in mode.cross_drift if row == k)
        and all(fed(move.weights) == known[k] for move in mode.jumps)
        for mode in motion.modes
    )
