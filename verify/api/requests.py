"""Reads the keywords that `verify.observe` and `verify.paths` share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from derive.errors import InputError
from derive.language.syntax import plain
from derive.laws.notation import jump, jump_at
from derive.laws.symbols import symbols_in
from derive.models.builtin import QUESTIONS
from derive.models.declaration import Declaration
from derive.models.declared_question import ask
from verify.engine.user_claims import find_model

if TYPE_CHECKING:
    from verify.checks.experiment import Experiment

# Names that these functions take for themselves, and Python's own that a model is likely to use.
_KEYWORDS = frozenset(
    (
        "size",
        "seed",
        "dt",
        "points",
        "workers",
        "jumps",
        "until",
        "horizon",
        "value",
        "given",
        "pin",
        "at",
        "kind",
        "lambda",
    )
)


def is_declared(subject: Any, question: Mapping[str, Any]) -> bool:
    """Whether the subject is a declared model, or else an id that comes with a question about one."""
    asked = any(part is not None for part in question.values())
    return isinstance(subject, Declaration) or (asked and str(subject) not in QUESTIONS)


def named_parameters(
    at: Mapping[Any, Any] | None, parameters: Mapping[str, Any], keywords: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The values under `at` and the other `parameters`, with those `keywords` that are not None."""
    if not isinstance(at, Mapping | None):
        raise InputError("at maps the names of parameters to their values, as in at={'lambda': 2}")
    named = {name: value for name, value in (keywords or {}).items() if value is not None}
    for written, value in (*parameters.items(), *(at or {}).items()):
        if (name := plain(str(written))) in named:
            raise InputError(f"{name} is given twice")
        named[name] = value
    return named


def declared_experiment(
    model: Any, question: Mapping[str, Any], jumps: Any, parameters: Mapping[str, Any]
) -> "Experiment":
    """The experiment that puts this question to the model. The text of `jumps` may name parameters."""
    from verify.checks.experiment import Experiment

    asked = ask(find_model(model), **question, supplied=parameters)
    for name in sorted(_KEYWORDS.intersection(asked.parameters).difference(parameters)):
        raise InputError(f"{asked.name} needs a value for {name}; give it as at={{'{name}': ...}}")
    for name in sorted(asked.variables.intersection(parameters)):
        raise InputError(
            f"{name} is a variable of {asked.name}; to set its start, use a parameter such as x0"
        )
    asked.require(parameters)
    of_law = set(symbols_in(jumps)).intersection(parameters) if isinstance(jumps, str) else set()
    law = jump_at(jumps, parameters) if of_law else None if jumps is None else jump(jumps)
    own = {
        name: value for name, value in parameters.items() if name in asked.parameters or name not in of_law
    }
    return Experiment.of(asked, law, own)
