"""Which of the symbols that a check pins with 'at' take part in it, and which defaults the model runs with.

A model takes a symbol by its name, so a symbol with another name passes it by without an error. A match then
says nothing about that symbol, and a mismatch may be due to the default that ran in its place. The analysis
follows symbols through calls, but does no algebra: sin(d)² + cos(d)² counts as depending on d.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.claims.checks import Check, ModelCheck, ValueCheck
from derive.errors import InputError, Unresolved
from derive.evaluation.evaluate import Point
from derive.language.scope import Scope, calls
from derive.models.declared_question import DeclaredQuestion
from derive.parameters import Parameters
from verify.checks.findings import COARSE, CONFIRMED, FLAT, INCONCLUSIVE, REFUTED, Finding

_MAY_YET_CONFIRM = FLAT, COARSE, Unresolved.stop  # stops that a proof, or a further law, can make up for


@dataclass(frozen=True)
class Binding:
    """What became of the pinned symbols of one case.

    The `stray` ones did not reach the model, and the `idle` ones reached neither it nor the formula.
    `defaults` has a text such as "D = 1" for each parameter of the model that was given no value.
    With `fixed_t`, the model names a parameter t that may have been meant as the time.
    """

    idle: tuple[str, ...] = ()
    stray: tuple[str, ...] = ()
    defaults: tuple[str, ...] = ()
    has_model: bool = False
    fixed_t: bool = False

    def qualify(self, finding: Finding) -> Finding:
        """Withholds a confirmation if a symbol is idle, and opens a refutation with what may explain it."""
        if self.idle and (finding.verdict == CONFIRMED or finding.stop in _MAY_YET_CONFIRM):
            reach = "neither the formula nor the model" if self.has_model else "no formula of this check"
            names = _listed(self.idle)
            reason = f"{names} reached {reach}, so nothing was tested about {names}"
            return replace(
                finding, verdict=INCONCLUSIVE, detail=f"{reason}; {finding.detail}", stop="idle symbol"
            )
        if finding.verdict == REFUTED and self.fixed_t:
            remark = "t is a fixed parameter in the model, and the running time is 'time'"
            finding = replace(finding, detail=f"{remark}; {finding.detail}")
        if finding.verdict != REFUTED or not (self.stray or self.defaults):
            return finding
        ran = f"ran with its default{'s' * (len(self.defaults) > 1)} {_listed(self.defaults)}"
        missed = f"{_listed(self.stray)} did not reach the model" + f", which {ran}" * bool(self.defaults)
        return replace(finding, detail=f"{missed if self.stray else f'the model {ran}'}; {finding.detail}")


def _listed(words: tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _used(expr: sp.Basic, scope: Scope) -> set[sp.Symbol]:
    """The free symbols, less those that only stand in arguments which the called formula ignores."""
    if not expr.has(AppliedUndef):
        return set(expr.free_symbols)
    arguments = expr.args
    if isinstance(expr, AppliedUndef) and not expr.name.startswith("law."):
        arguments = [a for a, used in zip(arguments, _uses(expr.name, scope), strict=True) if used]
    return set().union(*(_used(argument, scope) for argument in arguments)) & expr.free_symbols


@lru_cache(maxsize=1024)
def _uses(name: str, scope: Scope) -> tuple[bool, ...]:
    """For each parameter of a definition, whether its formula depends on it."""
    definition, home = scope.find(name)
    used = _used(definition.expr, home)
    return tuple(symbol in used for symbol in definition.domains)


def _reached(exprs: Iterable[sp.Basic], check: Check, row: Point, scope: Scope) -> set[sp.Symbol]:
    """The symbols on which the expressions depend, also through a pinned value or the ends of a range."""
    reached: set[sp.Symbol] = set()
    pending = list(exprs)
    while pending:
        for symbol in _used(pending.pop(), scope) - reached:
            reached.add(symbol)
            if symbol in row:
                pending.append(row[symbol])
            elif domain := check.domains.get(symbol):
                pending += [bound.value for bound in (*domain.lower, *domain.upper)]
    return reached


def find_binding(
    check: Check, row: Point, scope: Scope, arguments: Mapping[str, sp.Expr], parameters: Parameters
) -> Binding:
    """The binding of a row, for a model that has these `parameters` and is given these `arguments`."""

    def left_out(*exprs: sp.Basic) -> tuple[str, ...]:
        reached = _reached(exprs, check, row, scope)
        return tuple(symbol.name for symbol in row if symbol not in reached)

    def unused(*exprs: sp.Basic) -> tuple[str, ...]:
        return tuple(name for name in left_out(*exprs) if name not in check.also_used)

    if not isinstance(check, ModelCheck):
        return Binding(unused(*check.expressions, *check.law_symbols))
    # A symbol that is pinned to a member of the jump law has its value from the model.
    of_law = [s for s, value in row.items() if any(name.startswith("law.") for name in calls(value))]
    model = [
        *arguments.values(),
        *of_law,
        *check.law_symbols,
        *(check.scaling.sizes if check.scaling else ()),
    ]
    idle = unused(*model, *check.expressions, *check.running)  # the last, for the ends of a distribution
    if check.tests_method:
        return Binding(idle, has_model=True)
    # The function that is averaged is part of the question, as the s of exp(-s*model) is.
    stray = left_out(*model, *([check.mean_of] if isinstance(check, ValueCheck) else []))
    defaults = tuple(f"{name} = {p.default:g}" for name, p in parameters.items() if name not in arguments)
    fixed_t = isinstance(check.question, DeclaredQuestion) and check.question.may_mean_time
    return Binding(idle, stray, defaults, has_model=True, fixed_t=fixed_t)


def check_declared_names(
    check: ModelCheck, question: DeclaredQuestion, arguments: Mapping[str, sp.Expr], row: Point, scope: Scope
) -> None:
    """Raises if a parameter has no value, or if a value was meant for a name that the model has taken."""
    model, advice = question.name, "use a parameter with another name, such as x0 for the start of x"
    for name in sorted(arguments.keys() & question.variables):
        raise InputError(f"{name} is a variable of {model}, so 'with' cannot set it; {advice}")
    if isinstance(check, ValueCheck) and check.distribution:
        name = check.distribution.variable.name
        if name in question.parameters and name not in arguments:
            raise InputError(f"the check runs over {name}, so it cannot be a parameter of {model}")
    question.require(arguments, [symbol.name for symbol in check.domains])
    for name in find_binding(check, row, scope, arguments, {}).stray:
        if name in question.variables:
            raise InputError(f"{name} under 'at' is hidden by the variable {name} of {model}; {advice}")
