"""Decides a condition at one point. Sides that agree to all computed digits may differ: erf(61) < 1 holds."""

from collections.abc import Iterable
from functools import partial

import sympy as sp

from derive.claims.checks import Inequality
from derive.errors import Undecided
from derive.evaluation.evaluate import frame_at
from derive.language.conditions import SIGNS, fold_condition
from derive.language.functions import COSTLY_FUNCTIONS
from derive.language.scope import is_costly
from derive.numerics import balls, work
from verify.checks.cases import Case
from verify.checks.effort import Effort
from verify.checks.findings import CONFIRMED, FLAT, REFUTED, Finding, show
from verify.checks.ties import CLOSE_BITS, is_flat, sign_at, sign_by_algebra


def check_inequality(case: Case[Inequality], effort: Effort) -> Finding:
    """Confirms or refutes the condition. Raises `Undecided` if a strict comparison stays a tie."""
    flat: list[sp.Expr] = []
    if (verdict := _holds(case, case.check.condition, flat)) is None:
        raise Undecided(
            "the two sides cannot be told apart, so a strict inequality cannot be decided", stop="tie"
        )
    if verdict and flat:
        return Finding(CONFIRMED, "the sides agree, but a part of them is too small to show", stop=FLAT)
    if verdict:
        return Finding(CONFIRMED, "it holds")
    relations = sorted(case.check.condition.atoms(sp.Rel), key=str)
    return Finding(REFUTED, f"it would need {', '.join(_describe(case, relation) for relation in relations)}")


def _describe(case: Case, relation: sp.Rel) -> str:
    left, right = (show(case.number(side)) for side in relation.args)
    hidden = left == right and 0 in SIGNS[relation.rel_op] and not _holds(case, relation, [])
    return f"{left} {relation.rel_op} {right}{' to more digits than these' * hidden}"


def _holds(case: Case, condition: sp.Basic, flat: list[sp.Expr]) -> bool | None:
    """The condition's truth value in Kleene's three-valued logic, where None means undecided.

    A comparison that passes only by a tie of flat sides is added to `flat`.
    """
    return fold_condition(
        condition, partial(_compares, case, flat), partial(_join, False), partial(_join, True)
    )


def _join(decisive: bool, parts: Iterable[bool | None]) -> bool | None:
    """Three-valued `or` if `decisive` is True, and `and` if it is False."""
    doubt = False
    for verdict in parts:
        if verdict is decisive:
            return decisive
        doubt |= verdict is None
    return None if doubt else not decisive


def _compares(case: Case, flat: list[sp.Expr], difference: sp.Expr, allowed: tuple[int, ...]) -> bool | None:
    """Whether the difference has an `allowed` sign. A tie is None, unless equality is allowed."""
    side = sign_at(case, difference)
    if side is None and not is_costly(difference, case.scope, COSTLY_FUNCTIONS):
        side = sign_by_algebra(case, difference)
        with balls.workprec(CLOSE_BITS):
            if side is None and is_flat(frame_at(case.point, case.scope), difference):
                flat.append(difference)
    if side is None:
        work.note_estimate()
        return True if 0 in allowed else None
    return side in allowed
