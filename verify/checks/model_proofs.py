"""Proves a formula that the numbers have confirmed, by putting it into the equations of its declared model.

A proof covers all values of the symbols, where the numbers cover only those under `at`. It never changes a
verdict: if none is found within the budget, the evidence stands as it is.
"""

from contextlib import suppress
from dataclasses import replace

from derive.claims.checks import MODEL, ValueCheck
from derive.errors import SparreError
from derive.language.scope import inline_calls
from derive.models.declared_question import DeclaredQuestion
from derive.numerics.symbolic_work import if_possible
from verify.checks.cases import Case, model_arguments
from verify.checks.findings import CONFIRMED
from verify.checks.formulas import ask_sympy
from verify.checks.outcomes import CheckOutcome, is_solved
from verify.checks.run_context import RunContext

METHOD = "the model's equations"
_CALLS = 2_000_000  # a second or two, at any effort; the proofs that succeed take a quarter of that


def _sentence(case: Case[ValueCheck], calls: int) -> str:
    """What the proof says, or "" if none is found."""
    from derive.derivations.declared.proof import prove  # loads the solvers

    check, law = case.check, case.check.distribution

    def attempt() -> str:
        assert isinstance(check.question, DeclaredQuestion)
        arguments = {name: inline_calls(e, case.scope) for name, e in model_arguments(check)[1].items()}
        form, variable = (law.form, law.variable) if law else (None, None)
        formula = inline_calls(check.expected, case.scope)
        proof = prove(check.question, formula, check.domains, arguments, form, variable)
        return proof.sentence if proof else ""

    return if_possible(attempt, calls, afresh=True) or ""


def with_proof(context: RunContext, outcome: CheckOutcome) -> CheckOutcome:
    """The outcome with a proof, if it is confirmed against a declared model and one is found."""
    check = outcome.cases[0].check
    if not (outcome.verdict == CONFIRMED and isinstance(check, ValueCheck) and is_solved(check)):
        return outcome
    # The equations are those of the model's own value, at one size and with no law left open.
    if check.laws or check.scaling or check.last_place or {check.rescaled, check.mean_of} != {MODEL}:
        return outcome
    with suppress(SparreError):
        if sentence := ask_sympy(context, _sentence, outcome.cases[0], _CALLS):
            return replace(outcome, proof=METHOD, argument=sentence)
    return outcome
