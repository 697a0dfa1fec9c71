"""A check over a class of jump laws: which laws it tries, and the simplest at which it fails."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from derive.claims.checks import Check, ModelCheck
from derive.errors import SparreError
from derive.language.places import located
from derive.language.scope import Scope
from derive.laws.classes import LawClass
from derive.laws.notation import jump
from verify.checks.cases import Case, expand_cases
from verify.checks.effort import Effort
from verify.checks.findings import REFUTED, Finding
from verify.checks.run_context import RunContext

_TRIALS = 25  # laws that may be tried while shrinking; each one costs a run of the check
_SCALING_COST = 3  # finite-size scaling runs several sizes, so it gets this many times fewer laws


def _count(check: Check, effort: Effort) -> int:
    return effort.laws // _SCALING_COST if isinstance(check, ModelCheck) and check.scaling else effort.laws


def expand_over_laws(check: Check, scope: Scope, texts: tuple[str, ...]) -> list[Case]:
    """The check's cases under the jump laws with these texts, such as 'stable(3/2)'."""
    return expand_cases(replace(check, laws=tuple(map(jump, texts))), scope)


def _varied(laws: LawClass, seed: int, count: int) -> tuple[str, ...]:
    from verify.universality.search import varied_laws  # hypothesis takes a while to load

    return varied_laws(laws, seed, count)


def plan(context: RunContext, check: Check, scope: Scope) -> list[Case]:
    """The cases of a check. For a class of laws, they use laws that are generated from the run's seed."""
    if not check.law_class:
        return context.call(expand_cases, check, scope)
    with located(check.place):
        texts = context.shared(_varied, check.law_class, context.seed, _count(check, context.effort)).result()
        return context.call(expand_over_laws, check, scope, texts)


def further_cases(context: RunContext, cases: list[Case]) -> Iterator[list[Case]]:
    """The cases of one new law after another, for as many laws as the check has already, at most."""
    check, known = cases[0].check, {str(case.law) for case in cases}
    assert check.law_class
    texts = context.shared(_varied, check.law_class, context.seed, 2 * _count(check, context.effort)).result()
    for text in texts:
        more = context.call(expand_over_laws, check, cases[0].scope, (text,))
        if str(more[0].law) not in known:
            yield more


def simplest_failure(
    context: RunContext, case: Case, finding: Finding, find: Callable[[Case], Finding]
) -> tuple[Case, Finding]:
    """Shrinks the law of a refuted case, and returns the case and finding for the simplest law that fails.

    The verdict cannot change: a simpler law replaces this one only if the full check, `find`, refutes it too.
    """
    from verify.universality.search import shrink_law

    assert case.check.law_class
    failures = {str(case.law): (case, finding)}

    def fails(text: str) -> bool:
        try:
            cases = context.call(expand_over_laws, case.check, case.scope, (text,))
        except SparreError:
            return False
        for other in [c for c in cases if c.point == case.point] or cases:
            if (found := find(other)).verdict == REFUTED:
                failures[text] = other, found
                return True
        return False

    count = _count(case.check, context.effort)
    text = shrink_law(case.check.law_class, context.seed, count, str(case.law), fails, _TRIALS)
    origin = f"; the law was shrunk from {case.law}" * (text != str(case.law))
    case, finding = failures[text]
    return case, replace(finding, detail=finding.detail + origin)
