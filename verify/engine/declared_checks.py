"""What reports say of a check against a declared model: its question, and how it was simulated and solved."""

from typing import TYPE_CHECKING

from derive.claims.checks import ModelCheck
from derive.errors import SparreError
from derive.models.declared_question import DeclaredQuestion
from verify.checks.cases import Case
from verify.checks.outcomes import CheckOutcome, is_statistical

if TYPE_CHECKING:
    from verify.checks.experiment import Experiment


def declared_question(outcome: CheckOutcome) -> DeclaredQuestion | None:
    """The question of the check, if it is about a declared model and was run at some point."""
    check = outcome.cases[0].check if outcome.cases else None
    question = check.question if isinstance(check, ModelCheck) else None
    return question if isinstance(question, DeclaredQuestion) else None


def solver_of(outcome: CheckOutcome) -> str | None:
    """The methods that solved such a check at its points. None if none did."""
    methods = ((finding.solver or finding).method for finding in outcome.findings)
    return "; ".join(dict.fromkeys(filter(None, methods))) or None


def experiment_at(case: Case) -> "Experiment":
    """What is simulated for a case of such a check; for a limit, at its largest size."""
    from verify.checks.experiment import Experiment  # numba takes a second to load

    question = case.check.question
    return Experiment.of(question, case.law if question.uses_law else None, case.settings[-1])


def scheme_of(case: Case) -> str | None:
    """How the paths of such a case are moved, with the weak order. None if there are no paths."""
    try:
        return str(experiment_at(case).simulator.scheme) if is_statistical(case.check) else None
    except SparreError:
        return None
