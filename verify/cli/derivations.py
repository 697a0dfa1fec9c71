"""What `sparre derive` prints."""

import inspect
from contextlib import suppress
from pathlib import Path
from typing import Any

import derive
from derive.claims.model_reader import FORMS
from derive.claims.reader import read_claims
from derive.derivations.declared.solution import Solution
from derive.derivations.derivation import Derivation
from derive.derivations.quantity import Quantity
from derive.derivations.steps import Step, Steps, line, step
from derive.errors import InputError, Undecided, suggestion
from derive.language.coercion import read_formula
from derive.numerics.recognition import rounded
from verify.engine.targets import has_yaml_ending
from verify.engine.user_claims import find_model
from verify.reports.console import text

QUANTITIES = "free_maximum", "bridge_maximum", "mean_gap", "gap_scaling", "spitzer_limit", "survival", "doob"
_LONGEST_FRACTION = 200  # characters, of an exact value that is shown beside its decimals


def _build(name: str, jumps: str | None, values: dict[str, Any]) -> tuple[Derivation, dict[str, Any]]:
    """Calls the function `name` of `derive`. Returns its derivation, and the `values` that it does not take.

    Those are left for `Derivation.exact`. So is `k`, unless `n` is given too.
    """
    if name not in QUANTITIES:
        raise InputError(f"unknown quantity '{name}'{suggestion(name, QUANTITIES)}")
    if jumps is None and name != "doob":
        raise InputError(f"{name} needs a jump law, such as --jumps 'student(3)'")
    function = getattr(derive, name)
    withheld = {"jumps"} if "n" in values else {"jumps", "k"}
    accepted = inspect.signature(function).parameters.keys() - withheld
    rest = {key: value for key, value in values.items() if key not in accepted}
    return function(jumps=jumps, **{key: values[key] for key in accepted & values.keys()}), rest


def _exact_step(derivation: Derivation, values: dict[str, Any]) -> Step:
    value = derivation.exact(**values)
    where = ", ".join(f"{name} = {given}" for name, given in values.items())
    shown = rounded(value, getattr(value, "error", 0.0)) if value else 0
    forms = [shown]
    if isinstance(derivation, Quantity | Solution):
        with suppress(Undecided, ValueError):  # Python refuses to print an integer of thousands of digits
            fraction = derivation.fraction(**values)
            forms = [fraction, shown] if len(str(fraction)) <= _LONGEST_FRACTION else forms
    lines = (line("exact", form, r"\text{exact}") for form in forms)
    return step(f"The exact value at {where} is as follows.", *lines)


def _print_steps(derivation: Derivation, steps: list[Step], latex: bool) -> None:
    if shown := Steps(steps):
        print(text(shown.latex() if latex else f"{derivation._title}\n\n{shown}").plain)


def _save(figure: Any, path: Path) -> None:
    try:
        figure.savefig(path, dpi=150)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def print_derivation(
    name: str, jumps: str | None, values: dict[str, Any], terms: int, latex: bool, plot: Path | None
) -> None:
    """Prints the steps and any exact value, and saves the figure if `plot` names a file.

    If the steps cannot be derived, the exact value and the figure still come, and then `Undecided` is raised.
    """
    derivation, rest = _build(name, jumps, values)
    exact, failure, steps = [_exact_step(derivation, rest)] if rest else [], None, []
    try:
        steps = derivation._steps(terms)
    except Undecided as error:
        failure = error
    _print_steps(derivation, [*steps, *exact], latex)
    if plot:
        _save(
            derivation.plot(terms=terms) if isinstance(derivation, Quantity) else derivation.plot(**rest),
            plot,
        )
    if failure:
        raise failure


def _solution(
    names: list[str], question: dict[str, Any], values: dict[str, Any]
) -> tuple[Solution, dict[str, Any]]:
    """The solution for the model that is named, and the `values` that are left for `Solution.exact`."""
    files = [name for name in names[:1] if has_yaml_ending(name)]
    if len(names) != len(files) + 1:
        known = f"; {files[0]} has {', '.join(read_claims(files[0]).models) or 'none'}" if files else ""
        raise InputError(
            f"name one model, as in sparre derive FILE.yaml MODEL --until ... --value ...{known}"
        )
    if question["value"] is None:
        raise InputError(f"say what to measure on a path of {names[-1]}, as in --value time")
    model, question = find_model(names[-1], tuple(files)), question | {"at": question["at"] or {}}
    for name in (name for name in values if name in question["at"]):
        raise InputError(f"{name} is given twice")
    # A formula needs the number of copies, and a value that is itself a formula is no point.
    counts = {name for name, parameter in model.parameters.items() if parameter.integer}
    fixed = {name: v for name, v in values.items() if name in counts or read_formula(v).free_symbols}
    solution = derive.solve(model, **question | {"at": question["at"] | fixed})
    rest = {name: value for name, value in values.items() if name not in fixed}
    if {x.name for x in solution._query.domains} <= rest.keys():
        return solution, rest
    of_law = {name: rest[name] for form in FORMS if (name := question[form]) in rest}
    fixed |= {name: value for name, value in rest.items() if name not in of_law}
    return derive.solve(model, **question | {"at": question["at"] | fixed}), of_law


def print_solution(
    names: list[str], question: dict[str, Any], values: dict[str, Any], latex: bool, plot: Path | None
) -> None:
    """The same for a `question` about a declared model, which is given as the keywords of `derive.solve`.

    Raises `Undecided`, after the steps, if there is neither a formula nor a number, or none at the `values`.
    """
    solution, rest = _solution(names, question, values)
    exact, failure = [], None
    try:
        exact = [_exact_step(solution, rest)] if rest else []
    except Undecided as error:
        failure = error
    _print_steps(solution, [*solution.steps, *exact], latex)
    if failure:
        raise failure
    if not (exact or solution._outcome.regimes):
        solution._referee.first_number()
    if plot:
        axis = solution._query.axis(rest if len(rest) < len(solution._query.domains) else ())
        _save(solution.plot(at={name: value for name, value in rest.items() if name != axis.name}), plot)
