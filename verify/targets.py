"""Which results a command means."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from derive.claims.reader import builtin_catalog, read_claims
from derive.claims.result import Result
from derive.derivations.derivation import Derivation
from derive.errors import InputError, UnknownName, suggestion
from derive.formulas.scope import Scope

Target = str | os.PathLike[str] | Result | Derivation


@dataclass(frozen=True)
class Chosen:
    result: Result
    file: str | None = None
    derived: bool = False  # whether its checks carry their claims as values, with no formula behind them


def _derived(derivation: Derivation) -> Chosen:
    name, title, checks = derivation._name, derivation._title, tuple(derivation._checks())
    result = Result(id=name, title=title, place=name, formula=title, domains={}, checks=checks, scope=Scope())
    return Chosen(result, derived=True)


def _is_file(target: Target) -> bool:
    if isinstance(target, str):
        named = target.lower().endswith((".yaml", ".yml")) or os.sep in target
        return named or (not target.isidentifier() and os.path.isfile(target))
    return isinstance(target, os.PathLike)


def _named(name: str, among: list[Chosen]) -> list[Chosen]:
    """An id, or else a tag or an equation number."""
    by_id = [chosen for chosen in among if chosen.result.id == name]
    return by_id or [c for c in among if name in c.result.tags or name.strip("()") in c.result.equations]


def choose(targets: Iterable[Target]) -> list[Chosen]:
    """No target means the catalog. A name is looked up in the given files first, and narrows its file."""
    targets = list(targets)
    catalog = [Chosen(result) for result in builtin_catalog().values()]
    paths = dict.fromkeys(str(Path(t)) for t in targets if isinstance(t, str | os.PathLike) and _is_file(t))
    own = [Chosen(result, path) for path in paths for result in read_claims(path).values()]
    picked: list[Chosen] = []
    for target in targets:
        if isinstance(target, Result):
            picked.append(Chosen(target))
        elif isinstance(target, Derivation):
            picked.append(_derived(target))
        elif isinstance(target, str) and not _is_file(target):
            if not (found := _named(target, own) or _named(target, catalog)):
                known = [name for c in own + catalog for name in (c.result.id, *c.result.tags)]
                raise UnknownName(
                    f"no result, tag or equation is called '{target}'{suggestion(target, known)}"
                )
            picked += found
        elif not _is_file(target):
            raise InputError(f"a target is an id, a tag, a claim file or a derivation, not {target!r}")
    narrowed = {chosen.file for chosen in picked}
    picked += [chosen for chosen in own if chosen.file not in narrowed]
    return list(dict.fromkeys(picked)) if targets else catalog
