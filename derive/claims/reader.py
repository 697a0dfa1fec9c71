"""Reads the catalog, or a user's claim file."""

from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from graphlib import CycleError, TopologicalSorter
from keyword import iskeyword
from pathlib import Path

import sympy as sp

from derive.claims.builtin_models import builtin_models
from derive.claims.check_reader import read_asymptotic, read_check
from derive.claims.checks import Check, ExactCheck, ModelCheck, SimulationCheck
from derive.claims.context import Context, declare_symbols, read_class
from derive.claims.declarations import MODEL_KEYS, read_declaration
from derive.claims.document import Node
from derive.claims.includes import read_with_includes, top_fields
from derive.claims.result import Catalog, Erratum, Result
from derive.claims.shipped import shipped
from derive.language.parser import RESERVED, Names
from derive.language.scope import Definition, Scope, calls
from derive.language.syntax import plain
from derive.lazy_mapping import LazyMapping
from derive.models.declaration import Declaration

_RESULT_KEYS = (
    *("id", "title", "equations", "source", "tags", "hypotheses", "universal", "symbols"),
    *("formula", "notes", "open", "errata", "asymptotics", "checks"),
)


@cache
def builtin_catalog() -> Catalog:
    """The catalog. An entry's formulas are parsed when it is needed, since all of them would take seconds."""
    documents = read_with_includes(shipped("catalog.yaml"), "catalog.yaml", trusted=True)
    return _read(_entries(*documents.values()), builtin_models(), None, {})


def read_claims(path: str | Path) -> Catalog:
    """Reads a user's file. Its formulas may call the catalog's results, unless it redefines the name."""
    return claims_in(*read_with_includes(Path(path), str(path)).values())


def claims_in(*roots: Node, models: Mapping[str, Declaration] | None = None) -> Catalog:
    """The results of these documents. All are parsed at once, so that any fault raises an InputError here.

    Their checks may name the documents' own models, these further `models`, and those of the catalog.
    """
    entries, own, catalog = _entries(*roots), dict(_models(*roots)), builtin_catalog()
    claims = _read(entries, own | dict(models or {}), catalog.scope, catalog.models)
    try:
        TopologicalSorter({id: entry.calls() for id, entry in claims.scope.definitions.items()}).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        formula = entries[circle[0]]["formula"]
        raise formula.error(f"results call each other in a circle: {' -> '.join(circle)}") from None
    list(claims.values())  # forces the lazy parsing
    return claims


def _entries(*roots: Node) -> dict[str, dict[str, Node]]:
    """The keys of each result of these files, by its id."""
    lists = [fields["results"] for fields in map(top_fields, roots) if "results" in fields]
    entries: dict[str, dict[str, Node]] = {}
    for node in (node for results in lists for node in results.items()):
        fields = node.fields("a result", _RESULT_KEYS, "id formula")
        name = plain(fields["id"].text)
        if not name.isidentifier() or iskeyword(name):
            raise fields["id"].error(f"the id '{name}' should be made of letters, digits and underscores")
        if name in entries:
            first = entries[name]["id"].place
            raise fields["id"].error(f"the id '{name}' is repeated; it is first at {first}")
        if name in RESERVED:
            raise fields["id"].error(f"the id '{name}' names a function")
        entries[name] = fields
    if not entries and (lists or not _models(*roots)):
        raise (*lists, *roots)[0].error("'results' is empty")
    return entries


def _models(*roots: Node) -> Mapping[str, Declaration]:
    """The models of these files by id. Each is parsed on first use."""
    lists = [fields["models"] for fields in map(top_fields, roots) if "models" in fields]
    nodes: dict[str, Node] = {}
    for node in (node for models in lists for node in models.items()):
        id = node.fields("a model", MODEL_KEYS, "id")["id"]
        if not all(map(str.isidentifier, (name := plain(id.text)).split("."))):
            raise id.error(f"the id '{name}' should be made of letters, digits and underscores")
        if name in nodes:
            raise id.error(f"the id '{name}' is repeated; it is first at {nodes[name].place}")
        nodes[name] = node
    return LazyMapping(nodes, lambda name: read_declaration(nodes[name]))


def _read(
    entries: Mapping[str, dict[str, Node]],
    models: Mapping[str, Declaration],
    parent: Scope | None,
    parent_models: Mapping[str, Declaration],
) -> Catalog:
    """A catalog that parses each entry on first use. Its formulas may also call the results of `parent`."""
    inherited = parent.arities() if parent else {}
    visible: Mapping[str, Declaration] = ChainMap(models, parent_models)  # type: ignore[arg-type]

    def arity(id: str) -> int:
        if id not in entries:
            return inherited[id]
        return len(entries[id]["symbols"].fields("symbols")) if "symbols" in entries[id] else 0

    arities = LazyMapping(dict.fromkeys([*inherited, *entries]), arity)

    @cache
    def context(id: str) -> Context:
        bare, fields = Context(Names(results=arities), {}, sp.S.Zero, models=visible), entries[id]
        declared = declare_symbols(fields["symbols"], bare) if "symbols" in fields else bare
        return replace(declared, subject=sp.Function(id)(*declared.domains))

    def definition(id: str) -> Definition:
        return Definition(id, context(id).domains, context(id).formula(entries[id]["formula"]))

    def labels(id: str) -> set[str]:
        nodes = (entries[id][key] for key in ("tags", "equations") if key in entries[id])
        return {label.text for node in nodes for label in node.items()}

    scope = Scope(LazyMapping(entries, definition), parent)
    results = LazyMapping(entries, lambda id: _result(id, entries[id], context(id), scope))
    return Catalog(results, scope, LazyMapping(entries, labels), models)


def _erratum(node: Node, context: Context, scope: Scope) -> Erratum:
    fields = node.fields("an erratum", ("where", "printed", "reason"), "where printed reason")
    printed = context.formula(fields["printed"])
    if calls(context.subject) & scope.reaches(printed):
        raise fields["printed"].error("a printed form cannot call the result that it stands in for")
    return Erratum(fields["where"].text, plain(fields["printed"].text), fields["reason"].text, printed)


def _over_class(node: Node, checks: tuple[Check, ...], context: Context) -> Check:
    """A copy of the first check that runs a model on named laws, for the result's whole class of laws."""
    for check in checks:
        if isinstance(check, ExactCheck | SimulationCheck) and check.laws and not check.law_symbols:
            statement = f"{check.statement}, for {context.law_class}"
            return replace(check, place=node.place, statement=statement, laws=(), law_class=context.law_class)
    raise node.error("'universal' needs a check with 'simulate' or 'exact', and with 'jumps' free of symbols")


def _result(id: str, fields: dict[str, Node], context: Context, scope: Scope) -> Result:
    def text(key: str) -> str:
        return fields[key].text if key in fields else ""

    def each(key: str, read: Callable = lambda node: node.text) -> tuple:
        return tuple(map(read, fields[key].items())) if key in fields else ()

    if "open" in fields and len(text("open").split()) < 2:
        raise fields["open"].error("'open' must say why the result cannot be decided")
    errata = each("errata", lambda node: _erratum(node, context, scope))
    context = replace(context, written=text("formula"), printed=" ".join(e.printed for e in errata))
    if "universal" in fields:
        context = replace(context, law_class=read_class(fields["universal"], context.law_class))
    checks = each("checks", lambda node: read_check(node, context))
    covers_class = any(check.law_class and isinstance(check, ModelCheck) for check in checks)
    if "universal" in fields and not covers_class:
        checks += (_over_class(fields["universal"], checks, context),)
    return Result(
        id=id,
        title=text("title"),
        place=fields["id"].place,
        equations=each("equations"),
        source=text("source"),
        tags=each("tags"),
        hypotheses=each("hypotheses"),
        notes=each("notes"),
        open=text("open"),
        formula=plain(text("formula")),
        domains=context.domains,
        asymptotics=each("asymptotics", lambda node: read_asymptotic(node, context)),
        checks=checks,
        universal=context.law_class if "universal" in fields else None,
        errata=errata,
        scope=scope,
    )
