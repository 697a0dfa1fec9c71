"""Decides a claim about formulas at one test point, within a budget of work.

The test points reach to the extremes of a domain, where a true formula may need more precision or work than
there is. Such a point is moved towards the middle, and the finding says so. A point that the user pinned, or
that is moderate already, is never moved: if it is out of reach, the check is inconclusive.
"""

from collections.abc import Callable
from dataclasses import replace

from derive.claims.checks import Asymptotic, Identity, Inequality
from derive.errors import OutOfReach
from derive.evaluation.points import less_extreme
from derive.numerics import work
from verify.checks.asymptotic import check_asymptotic
from verify.checks.cases import Case
from verify.checks.effort import Effort
from verify.checks.findings import CONFIRMED, REFUTED, Finding
from verify.checks.inequalities import check_inequality
from verify.checks.numeric import check_identity

_METHODS: dict[type, Callable[[Case, Effort], Finding]] = {
    Identity: check_identity,
    Inequality: check_inequality,
    Asymptotic: check_asymptotic,
}
# An extreme point gets one part in so many of the work, so that it cannot use up the check.
EXTREME_SHARE = 16


def decide(case: Case, effort: Effort, allowed: float) -> Finding:
    """The finding at the case's own point, within the `allowed` work. Raises Undecided if it stops."""
    with work.budget(allowed) as ledger:
        finding = _METHODS[type(case.check)](case, effort)
    decisive = finding.rigorous or finding.verdict == REFUTED or isinstance(case.check, Inequality)
    rigorous = decisive and not (ledger.estimates or isinstance(case.check, Asymptotic))
    return case.label(replace(finding, rigorous=rigorous))


def retreats(case: Case) -> list[Case]:
    """The case at ever less extreme points, of which the last is moderate. Empty if its own point is."""
    return [case.at(point) for point in less_extreme(case.check.domains, case.row, case.point, case.scope)]


def decide_nearby(case: Case, effort: Effort, allowed: float) -> tuple[Case, Finding]:
    """The finding at the case's point or, if that is extreme and out of reach, at a nearer one."""
    *extreme, moderate = case, *retreats(case)
    failure = None
    for there in extreme:
        try:
            finding = decide(there, effort, min(allowed, effort.point_work / EXTREME_SHARE))
            break
        except OutOfReach as error:
            failure = failure or error
    else:
        there, finding = moderate, decide(moderate, effort, allowed)
    if failure and finding.verdict == CONFIRMED:
        detail = f"{finding.detail}; this stands in for {case.where}, where {failure}"
        finding = replace(finding, detail=detail, stop=finding.stop or failure.stop)
    return there, finding
