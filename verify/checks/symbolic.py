"""Tries an identity in sympy. Success makes a check's kind `symbolic`, but never overrules the numbers."""

import sympy as sp

from derive.claims.checks import Identity
from derive.language.functions import COSTLY_FUNCTIONS
from derive.language.scope import inline_calls, substitute
from derive.numerics.symbolic_work import if_possible
from derive.special.coefficient import coefficient
from verify.checks.cases import Case
from verify.checks.findings import Finding

_UNEVALUATED = sp.Integral, sp.Sum, sp.Product, sp.Limit, coefficient
# A difference is quoted if it matches the numerical gap to this relative tolerance, in so few characters.
_TOLERANCE, _MAX_LENGTH = 1e-3, 80
_MAX_DEGREE = (
    10**4
)  # sympy writes out x**(p/q) as a polynomial, with a coefficient for each power up to p or q


def _difference(case: Case[Identity]) -> sp.Expr | None:
    """left - right in closed form, with the symbols that the check does not pin left as symbols."""
    pinned = {symbol: inline_calls(value, case.scope) for symbol, value in case.row.items()}
    difference = inline_calls(case.check.left - case.check.right, case.scope)
    for _ in pinned:  # a pinned value may mention another pinned symbol
        difference = substitute(difference, pinned)
    if any(part.has(*COSTLY_FUNCTIONS) for part in difference.atoms(*_UNEVALUATED)):
        return None
    if any(
        max(abs(r.p), r.q) > _MAX_DEGREE for p in difference.atoms(sp.Pow) for r in p.exp.atoms(sp.Rational)
    ):
        return None
    difference = sp.simplify(difference.doit())
    return None if difference.has(*_UNEVALUATED, sp.nan, sp.zoo) else difference


def proves(cases: list[Case], calls: int) -> bool:
    """Whether sympy reduces the difference of the sides to zero in all these cases, in so many `calls`."""
    return bool(if_possible(lambda: all(_difference(case) == 0 for case in cases), calls, afresh=True))


def explains(case: Case, finding: Finding, calls: int) -> str | None:
    """The difference of the two sides as a short formula, if it is the one that the numbers found."""
    if finding.estimate is None or finding.claimed is None:
        return None
    gap = finding.estimate - finding.claimed

    def short_difference() -> str | None:
        difference = _difference(case)
        agrees = difference is not None and abs(case.number(difference) - gap) < _TOLERANCE * abs(gap)
        return str(difference) if agrees and len(str(difference)) <= _MAX_LENGTH else None

    return if_possible(short_difference, calls, afresh=True)
