"""Resolves the targets of `sparre show` and `sparre list --models`, which may name models too."""

from collections.abc import Sequence
from dataclasses import dataclass

from derive.claims.builtin_models import builtin_models, restatements
from derive.claims.checks import ModelCheck
from derive.claims.reader import builtin_catalog, read_claims
from derive.claims.result import Result
from derive.errors import InputError, UnknownName, suggestion
from derive.models.builtin import QUESTIONS
from derive.models.declaration import Declaration
from derive.models.declared_question import DeclaredQuestion
from verify.engine.targets import is_file, resolve_targets


@dataclass(frozen=True)
class Exhibits:
    """What to show: `results`, the names of built-in `observables`, and `models`, with all that those use."""

    results: list[Result]
    observables: list[str]
    models: list[Declaration]


def models_in(targets: Sequence[str]) -> list[Declaration]:
    """The models that the targets name or use. A file alone gives all its own, and no target the built-in."""
    if not targets:
        return list(builtin_models().values())
    if all(map(is_file, targets)):
        return list(dict.fromkeys(model for path in targets for model in read_claims(path).models.values()))
    return resolve_exhibits(targets).models


def _is_result(name: str, files: Sequence[str]) -> bool:
    """Whether the name is the id, a tag or an equation number of a result, in the files or in the catalog."""
    try:
        return bool(resolve_targets([*files, name]))
    except UnknownName:
        if name in builtin_models() or name in restatements():
            return False
        if name in QUESTIONS:
            raise InputError(
                f"{name} has no declaration to show; see `sparre list --observables --routes --paths`"
            ) from None
        catalogs = [*map(read_claims, files), builtin_catalog()]
        known = [id for catalog in catalogs for id in (*catalog, *catalog.models)]
        known += sorted({tag for catalog in catalogs for result in catalog.values() for tag in result.tags})
        near = suggestion(name, [*known, *restatements()])
        raise UnknownName(f"no result, tag, equation or model is called '{name}'{near}") from None


def resolve_exhibits(targets: Sequence[str]) -> Exhibits:
    """What the targets mean. The user's names go before the built-in ones, and results before models."""
    files = [target for target in targets if is_file(target)]
    names = [target for target in dict.fromkeys(targets) if target not in files]
    catalogs = [read_claims(path) for path in files]
    of_results, observables, models = [], [], []
    for name in names:
        own = [catalog.models[name] for catalog in catalogs if name in catalog.models]
        if any(name in catalog for catalog in catalogs) or (not own and _is_result(name, files)):
            of_results.append(name)
        elif own or name in builtin_models():
            models += own or [builtin_models()[name]]
        else:
            observables.append(name)
            models.append(restatements()[name].question.declaration)
    wanted = of_results or (not names and any(catalogs))
    results = [chosen.result for chosen in resolve_targets([*files, *of_results])] if wanted else []
    asked = (check.question for result in results for check in result.checks if isinstance(check, ModelCheck))
    models += [question.declaration for question in asked if isinstance(question, DeclaredQuestion)]
    models += [] if names else models_in(files)
    return Exhibits(results, observables, list({repr(model): model for model in models}.values()))
