"""Resolves a command's targets (ids, tags, equation numbers, files and derivations) to results."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from derive.claims.reader import builtin_catalog, read_claims
from derive.claims.result import Catalog, Result
from derive.derivations.derivation import Derivation
from derive.errors import InputError, UnknownName, suggestion
from derive.language.scope import Scope

Target = str | os.PathLike[str] | Result | Derivation


@dataclass(frozen=True)
class Selection:
    """A result to verify, and the claim file that the user named for it, if any."""

    result: Result
    file: str | None = None
    derived: bool = False  # from a derivation, whose checks hold the claimed values and name no formula


def _from_derivation(derivation: Derivation) -> Selection:
    """Wraps a derivation's checks in a result, so that the runner can treat it like any other."""
    name, title, checks = derivation._name, derivation._title, tuple(derivation._checks())
    result = Result(id=name, title=title, place=name, formula=title, domains={}, checks=checks, scope=Scope())
    return Selection(result, derived=True)


def has_yaml_ending(name: str) -> bool:
    """Whether the name ends as that of a claim file does, in small letters or in capitals."""
    return name.lower().endswith((".yaml", ".yml"))


def is_file(target: Target) -> bool:
    """Whether the target is a path, and no name."""
    if isinstance(target, str):
        named = has_yaml_ending(target) or os.sep in target
        return named or (not target.isidentifier() and os.path.isfile(target))
    return isinstance(target, os.PathLike)


Files = Mapping[str | None, Catalog]  # by path; None stands for the built-in catalog


def _named(name: str, files: Files) -> list[Selection]:
    """The results with this id or, if there are none, those with this tag or equation number."""
    return [Selection(claims[name], file) for file, claims in files.items() if name in claims] or [
        Selection(claims[id], file)
        for file, claims in files.items()
        for id, labels in claims._labels.items()
        if not labels.isdisjoint((name, name.strip("()")))
    ]


def _everything(files: Files) -> list[Selection]:
    return [Selection(result, file) for file, claims in files.items() for result in claims.values()]


def resolve_targets(targets: Iterable[Target]) -> list[Selection]:
    """The results that the targets mean, without repeats. With no target, the whole catalog.

    A name is looked up in the given claim files first, and then in the catalog. A file contributes all its
    results unless a name picks some of them. Raises `UnknownName` for a name that matches nothing.
    """
    targets = list(targets)
    catalog: Files = {None: builtin_catalog()}
    paths = dict.fromkeys(str(Path(t)) for t in targets if isinstance(t, str | os.PathLike) and is_file(t))
    user_files: Files = {path: read_claims(path) for path in paths}
    picked: list[Selection] = []
    for target in targets:
        if isinstance(target, Result):
            picked.append(Selection(target))
        elif isinstance(target, Derivation):
            picked.append(_from_derivation(target))
        elif isinstance(target, str) and not is_file(target):
            if not (found := _named(target, user_files) or _named(target, catalog)):
                results = [chosen.result for chosen in _everything({**user_files, **catalog})]
                hint = suggestion(target, [name for result in results for name in (result.id, *result.tags)])
                raise UnknownName(f"no result, tag or equation is called '{target}'{hint}")
            picked += found
        elif not is_file(target):
            raise InputError(f"a target is an id, a tag, a claim file or a derivation, not {target!r}")
    narrowed = {chosen.file for chosen in picked}
    picked += [chosen for chosen in _everything(user_files) if chosen.file not in narrowed]
    if user_files and not picked:
        raise InputError(f"{', '.join(paths)}: there are models but no 'results'; name a file that has some")
    return list(dict.fromkeys(picked)) if targets else _everything(catalog)
