"""Mutation testing: runs a result's independent checks on each of its mutants, which they should refute.

This measures the power of the checks, though only against the kinds of slip in `verify.audit.mutants`.
Special cases and limits are left out, because an author's slip would carry into them.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Literal

import sympy as sp

from derive.claims.checks import Check, ModelCheck
from derive.claims.result import Result
from derive.errors import ModelError, SparreError, Undecided
from derive.evaluation.evaluate import evaluate, to_number
from derive.evaluation.points import covering_points
from derive.language.scope import Definition, Scope, is_costly
from derive.laws.law import JumpLaw
from derive.models.declared_question import DeclaredQuestion
from verify.audit.mutants import Mutant, mutants
from verify.checks.cases import needed_scope, tests_formula
from verify.checks.dispatch import run_check, verdict_under
from verify.checks.findings import REFUTED, Verdict, overall
from verify.checks.outcomes import is_independent, is_statistical
from verify.checks.parametric_laws import laws_of
from verify.checks.run_context import RunContext
from verify.checks.universality import plan
from verify.engine.verdicts import model_fault

Fate = Literal["killed", "survived", "equal", "undefined"]
# A mutant equals the original if they agree to this relative tolerance, well above the error of these bits.
_BITS, _TOLERANCE = 30, 1e-7


@dataclass(frozen=True)
class Trial:
    """What became of one mutant.

    `verdict` is that of the independent checks on it, and `by` is the place of the check that refuted it.
    """

    id: str
    operator: str
    formula: str
    fate: Fate
    verdict: Verdict
    by: str | None = None


def _cost(check: Check) -> tuple[bool, bool, bool]:
    """A sort key that puts the cheapest checks first."""
    return bool(check.law_class), is_statistical(check), isinstance(check, ModelCheck) and bool(check.scaling)


def _fate(original: Definition, mutant: sp.Expr, scope: Scope, laws: list[JumpLaw]) -> Fate:
    """Classifies a mutant that no check refuted.

    It has 'survived' only if its value differs from the original's somewhere. Otherwise it is 'equal', or
    'undefined' if it has no value to compare, and it does not count against the checks.
    """
    fate: Fate = "undefined"
    domains, exprs = original.domains, (original.expr, mutant)
    for under_law in [scope.under(law.members) for law in laws] or [scope]:
        few = is_costly(original.expr, under_law)
        for point in covering_points(domains, {}, set(domains), under_law, few=few):
            with suppress(SparreError):
                values = (evaluate(e, point, bits=_BITS, scope=under_law, domains=domains) for e in exprs)
                right, wrong = (to_number(value, 53) for value in values)
                if wrong.imag and not right.imag:
                    continue
                if abs(right - wrong) > _TOLERANCE * abs(right):
                    return "survived"
                fate = "equal"
    return fate


def _need_sound_model(context: RunContext, check: Check, scope: Scope) -> None:
    """Raises `InputError` for a fault in a declared model, under which every mutant would seem to survive."""
    if isinstance(check, ModelCheck) and isinstance(check.question, DeclaredQuestion):
        with suppress(Undecided):
            cases = plan(context, check, needed_scope(check, scope))
            if fault := model_fault(run_check(context, cases, until_refuted=True)):
                raise ModelError(fault)


def mutate(context: RunContext, result: Result) -> tuple[list[Trial], list[str]]:
    """A trial for each mutant, and the checks that refute the original too, whose kills do not count."""
    relevant = (c for c in result.checks if is_independent(c) and tests_formula(result, c))
    checks = sorted(filter(context.effort.covers, relevant), key=_cost)
    for check in checks:
        _need_sound_model(context, check, result.scope)
    original, alarms = result.scope.definitions[result.id], []
    with_laws = result.checks if result.scope.needs_law(original.expr) else ()
    laws = list({law: None for check in with_laws for law in laws_of(check, result.scope)})

    @cache
    def sound(index: int) -> bool:
        if refuted := verdict_under(context, checks[index], result.scope) == REFUTED:
            alarms.append(f"{checks[index].place}: {checks[index].statement}")
        return not refuted

    def trial(mutant: Mutant) -> Trial:
        scope, verdicts = result.scope.redefining(result.id, mutant.expr), []
        for index, check in enumerate(checks):
            if (verdict := verdict_under(context, check, scope)) != REFUTED:
                verdicts.append(verdict)
            elif sound(index):
                return Trial(result.id, mutant.operator, mutant.formula, "killed", REFUTED, check.place)
        fate: Fate = "survived"
        with suppress(SparreError):
            fate = context.call(_fate, original, mutant.expr, result.scope, laws)
        return Trial(result.id, mutant.operator, mutant.formula, fate, overall(verdicts))

    return [trial(mutant) for mutant in context.call(mutants, result, context.seed)], alarms
