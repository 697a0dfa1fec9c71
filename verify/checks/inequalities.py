"""Decides a condition at one point. Sides that agree to all computed digits may differ: erf(61) < 1 holds."""

from collections.abc import Iterable
from functools import partial
from math import inf

import sympy as sp
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.claims.checks import Inequality
from derive.errors import Undecided
from derive.language.conditions import SIGNS, fold_condition
from derive.language.functions import COSTLY_FUNCTIONS
from derive.language.scope import inline_calls, is_costly, substitute
from derive.numerics import balls
from derive.numerics.time_limit import within_time_limit
from verify.checks.cases import Case
from verify.checks.effort import Effort
from verify.checks.findings import CONFIRMED, REFUTED, Finding, show

_SECONDS = 5  # for the algebra that breaks a tie; after that the comparison stays a tie
_BITS = 10  # only a sign is wanted
_SMALL = 10**4  # larger values stay symbols, since sympy multiplies out a power or factorial of any size


def check_inequality(case: Case[Inequality], effort: Effort) -> Finding:
    """Confirms or refutes the condition. Raises `Undecided` if a strict comparison stays a tie."""
    if (verdict := _holds(case, case.check.condition)) is None:
        raise Undecided("the two sides cannot be told apart, so a strict inequality cannot be decided")
    if verdict:
        return Finding(CONFIRMED, "it holds")
    relations = sorted(case.check.condition.atoms(sp.Rel), key=str)
    return Finding(REFUTED, f"it would need {', '.join(_describe(case, relation) for relation in relations)}")


def _describe(case: Case, relation: sp.Rel) -> str:
    left, right = (show(case.number(side)) for side in relation.args)
    hidden = left == right and 0 in SIGNS[relation.rel_op] and not _holds(case, relation)
    return f"{left} {relation.rel_op} {right}{' to more digits than these' * hidden}"


def _holds(case: Case, condition: sp.Basic) -> bool | None:
    """The condition's truth value in Kleene's three-valued logic, where None means undecided."""
    return fold_condition(condition, partial(_compares, case), partial(_join, False), partial(_join, True))


def _join(decisive: bool, parts: Iterable[bool | None]) -> bool | None:
    """Three-valued `or` if `decisive` is True, and `and` if it is False."""
    doubt = False
    for verdict in parts:
        if verdict is decisive:
            return decisive
        doubt |= verdict is None
    return None if doubt else not decisive


def _compares(case: Case, difference: sp.Expr, allowed: tuple[int, ...]) -> bool | None:
    """Whether the difference has an `allowed` sign. A tie is None, unless equality is allowed."""
    side = _sign(case, difference)
    if side is None and not is_costly(difference, case.scope, COSTLY_FUNCTIONS):
        inlined = inline_calls(sp.Add(*sp.Add.make_args(difference)), case.scope)
        side = within_time_limit(partial(_break_tie, case, inlined), _SECONDS)
    if side is None:
        return True if 0 in allowed else None
    return side in allowed


def _sign(case: Case, expr: sp.Expr) -> int | None:
    """The sign as -1, 0 or 1, or None if the value is too near zero for its error to tell."""
    if not balls.is_zero(value := case.value(expr, _BITS)):
        return balls.sign(value)
    return None if balls.error(value) > -inf else 0


def _break_tie(case: Case, difference: sp.Expr) -> int | None:
    """The sign of a tiny difference, after its large parts are cancelled by algebra.

    erf and erfc are written by their small tails, and hyperbolic functions as exponentials.
    """

    def by_tail(node: sp.Expr) -> sp.Expr:
        side = _sign(case, node.args[0]) or 1
        error_function = side * (1 - sp.erfc(side * node.args[0], evaluate=False))
        return error_function if isinstance(node, sp.erf) else 1 - error_function

    tails = difference.xreplace({node: by_tail(node) for node in difference.atoms(sp.erf, sp.erfc)})
    top, bottom = sp.together(tails.rewrite(HyperbolicFunction, sp.exp)).as_numer_denom()
    if (side := _sign(case, sp.expand_mul(top) / bottom)) is not None:
        return side
    small = {symbol: value for symbol, value in case.point.items() if abs(value) <= _SMALL}
    return 0 if sp.simplify(substitute(difference, small)) == 0 else None
