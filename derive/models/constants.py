"""The values of a model's expressions that depend on parameters alone, for validation."""

from collections.abc import Mapping
from math import inf

import sympy as sp

from derive.errors import InputError, Undecided
from derive.evaluation.evaluate import evaluate, to_number
from derive.language.scope import Scope, calls, substitute
from derive.laws.symbols import short_fraction
from derive.models.terms import Greatest, Least, Term, as_formula

_BITS = 64
_MOST_COMPARED = 8  # sympy's Max compares all pairs, and takes seconds over hundreds of copies


def constant(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """The value as a fraction or an infinity, or nan if it is undefined or complex.

    It is None if it depends on a draw, on the jump law or on a symbol with no value, or cannot be computed.
    """
    if expr.is_Rational or expr in (sp.oo, -sp.oo):
        return expr
    if not expr.free_symbols <= values.keys():
        return None
    if any(len(term.args) > _MOST_COMPARED for term in expr.atoms(Greatest, Least)):
        return None
    if (formula := as_formula(expr)).has(Term) or calls(formula):
        return None
    point = {symbol: values[symbol] for symbol in formula.free_symbols}
    try:
        number = to_number(evaluate(formula, point, bits=_BITS, scope=Scope(), domains={}), _BITS)
    except Undecided:
        try:
            return sp.nan if substitute(formula, point).has(sp.zoo, sp.nan) else None
        except (TypeError, ValueError):  # a comparison with an undefined side
            return None
    if number.imag:
        return sp.nan
    return short_fraction(float(number)) if abs(float(number)) < inf else sp.oo * (1 if number > 0 else -1)


def whole_number(
    expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], what: str, low: float = -inf, high: float = inf
) -> int:
    """The value as an integer from `low` to `high`. Any other value is an InputError about `what`."""
    value = constant(expr, values)
    if value is None or not value.is_Integer or not low <= value <= high:
        limits = f" from {low} to {high}" * (high < inf)
        raise InputError(f"{what} must be a whole number{limits}, not {expr if value is None else value}")
    return int(value)
