"""Jump laws that name symbols, such as "cauchy + c", at the points that a check pins."""

from derive.claims.checks import Check
from derive.errors import InputError
from derive.evaluation.evaluate import Point
from derive.language.scope import Scope, inline_calls, substitute
from derive.laws.law import JumpLaw
from derive.laws.notation import ParametricLaw, jump_at


def law_at(law: JumpLaw | ParametricLaw, row: Point, check: Check, scope: Scope) -> JumpLaw:
    """The law with the values that the row pins for its symbols."""
    if not isinstance(law, ParametricLaw):
        return law
    values = {}
    for symbol in law.symbols:
        value = symbol
        for _ in row:  # a pinned value may name other pinned symbols
            value = substitute(value, row)
        if running := value.free_symbols & check.running:
            name = min(map(str, running))
            raise InputError(f"the check runs over {name}, so the jump law {law} cannot depend on it")
        if value.free_symbols:
            name = min(map(str, value.free_symbols))
            raise InputError(f"the jump law {law} needs a value for {name}; give 'at: {{{name}: [...]}}'")
        if scope.needs_law(value):
            raise InputError(f"the jump law {law} depends on {symbol}, so {symbol} cannot depend on the law")
        values[symbol.name] = inline_calls(value, scope)
    return jump_at(law.text, values)


def laws_of(check: Check, scope: Scope) -> list[JumpLaw]:
    """The named laws under which the check runs, each once."""
    return list(dict.fromkeys(law_at(law, row, check, scope) for law in check.laws for row in check.rows))
