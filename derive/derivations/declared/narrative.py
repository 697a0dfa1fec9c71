"""The steps of a solution from first to last: the question, the generator, a technique, and the answer."""

from contextlib import suppress

import sympy as sp

from derive.derivations.declared.confirmation import Evidence, Referee
from derive.derivations.declared.equations import backward_steps, generator_steps, note_steps
from derive.derivations.declared.notation import text
from derive.derivations.declared.query import Query, described
from derive.derivations.declared.search import Outcome
from derive.derivations.declared.tidying import for_users
from derive.derivations.steps import Line, Step, line, step
from derive.errors import NotApplicable, SparreError, Undecided
from derive.numerics.recognition import rounded
from derive.numerics.symbolic_work import if_possible
from derive.solvers.declared.solver import SYMBOLIC_CALLS

_FORMS = {"pmf": "probabilities", "pdf": "density", "cdf": "distribution function"}
_LEAST_ERROR = 1e-12  # that is claimed for an agreement, since formulas are evaluated to no more


def _subject(query: Query) -> str:
    return f"{_FORMS[query.distribution.form] if query.distribution else 'mean'} of {query.question.phrase}"


def heading(query: Query) -> str:
    """What is asked, in one line."""
    settings = query.fixed | ({"jumps": query.jumps} if query.jumps else {})
    subject, fixed = _subject(query), f" with {described(settings)}" * bool(settings)
    return f"{subject[0].upper()}{subject[1:]}, for {query.question.name}{fixed}"


def _opening(query: Query) -> Step:
    def listed(symbols: list[sp.Symbol]) -> str:
        return ", ".join(f"{x} in {query.domains[x].text}" for x in symbols)

    said = f"We want the {_subject(query)}" + f", with {described(query.fixed)}" * bool(query.fixed)
    if declared := [x for x in query.domains if x not in query.assumed]:
        said += f", for {listed(declared)}"
    if query.assumed:
        said += f". With no domain declared, we assume {listed(list(query.assumed))}"
    return step(f"{said}.")


def _answer(query: Query, formula: sp.Expr) -> Line:
    if law := query.distribution:
        name = {"pmf": "P", "pdf": "p", "cdf": "F"}[law.form]
        return line(f"{name}({law.variable})", formula, f"{name}({sp.latex(law.variable)})")
    return line("mean", formula, r"\text{mean}")


def _borne_out(evidence: list[Evidence]) -> str:
    count, relative = sum(each.points for each in evidence), max(each.relative for each in evidence)
    where = f"At {count} points the" if count > 1 else "The"
    said = f"{where} solver's numbers bear it out, to a relative {max(relative, _LEAST_ERROR):.0e}."
    untested = next((each.untested for each in evidence if each.untested), "")
    return said + f" It could not be tested everywhere: {untested}." * bool(untested)


def _without_formula(referee: Referee, outcome: Outcome) -> Step:
    said = outcome.withheld[0] if outcome.withheld else "No closed form was found."
    try:
        point, ((found,), method) = referee.first_number()
    except NotApplicable as reason:
        said = "No formula was sought." if said.endswith(f"because {reason}.") and "sought" in said else said
        return step(f"{said} No solver applies, because {reason}. The model can still be simulated.")
    except SparreError as error:
        where = f" at {described(referee.points[0])}" * bool(referee.points[0])
        return step(f"{said} The solver has no number{where}: {error}.")
    said += f" The solver gives numbers, by {method}." + f" This is the one at {described(point)}." * bool(
        point
    )
    return step(
        said, _answer(referee.query, rounded(float(found.value), found.error) if found.value else sp.S.Zero)
    )


def narrative(referee: Referee, outcome: Outcome) -> list[Step]:
    """All the steps. Without a formula they end in the equation, and say whether there are numbers."""
    query = referee.query
    steps, general = [_opening(query)], None
    with suppress(Undecided):
        task = referee.simplest
        steps += if_possible(lambda: generator_steps(referee.task), SYMBOLIC_CALLS) or []
        steps += note_steps(task)
        if not outcome.regimes:
            general = if_possible(lambda: backward_steps(task), SYMBOLIC_CALLS)
    if not outcome.regimes:
        return [*steps, *(outcome.equation or general or ()), _without_formula(referee, outcome)]
    for index, regime in enumerate(outcome.regimes):
        if len(outcome.regimes) > 1:
            steps.append(step(f"{'Next' if index else 'First'}, let {text(regime.candidate.provided)}."))
        steps += [each for each in regime.candidate.steps if each not in steps]
    condition = outcome.regimes[0].candidate.provided if outcome.formula is None else outcome.assuming
    so = "So" if condition == sp.true else f"So, provided that {text(condition)},"
    borne_out = _borne_out([regime.evidence for regime in outcome.regimes])
    if outcome.formula is not None:
        return [
            *steps,
            step(f"{so} the answer is as follows. {borne_out}", _answer(query, for_users(outcome.formula))),
        ]
    transform = outcome.regimes[0].candidate.transform
    assert transform
    kind = "generating function" if transform.discrete else "Laplace transform"
    said = f"{so} the answer has this {kind} over {transform.over}, which was inverted by numbers only."
    name = f"F({transform.variable})", f"F({sp.latex(transform.variable)})"
    return [*steps, step(f"{said} {borne_out}", line(name[0], for_users(transform.expr), name[1]))]
