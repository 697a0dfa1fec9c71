"""Reads the catalog, or a user's claim file."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from graphlib import CycleError, TopologicalSorter
from keyword import iskeyword
from pathlib import Path

import sympy as sp

from derive.claims.check_reader import read_asymptotic, read_check
from derive.claims.checks import Check, ModelCheck
from derive.claims.context import Context, declare_symbols, read_class
from derive.claims.document import Node, compose, read_document
from derive.claims.result import Catalog, Erratum, Result
from derive.claims.shipped import shipped
from derive.formulas.parser import RESERVED, Names
from derive.formulas.scope import Definition, Scope, calls
from derive.formulas.syntax import plain
from derive.on_demand import OnDemand

FORMAT = 1

_RESULT_KEYS = (
    *("id", "title", "equations", "source", "tags", "hypotheses", "universal", "symbols"),
    *("formula", "notes", "open", "errata", "asymptotics", "checks"),
)


@cache
def builtin_catalog() -> Catalog:
    """Each entry is read when it is needed, since all of them would take seconds."""
    text = shipped("catalog.yaml").read_text(encoding="utf-8")
    found = {
        entry[1]: entry for entry in re.finditer(r"^  - id: (\w+)\n(?:(?!  - ).*\n)*", text, re.MULTILINE)
    }
    owners = {anchor: id for id in found for anchor in re.findall(r": &(\w+)", found[id][0])}

    def needed(id: str) -> set[str]:
        """The entry, and those that hold the anchors of its aliases."""
        others = {owners[alias] for alias in re.findall(r": \*(\w+)", found[id][0])} - {id}
        return {id}.union(*map(needed, others))

    def fields(id: str) -> dict[str, Node]:
        part = ""
        for entry in sorted((found[own] for own in needed(id)), key=re.Match.start):
            part += (
                "\n" * (text.count("\n", 0, entry.start()) - part.count("\n")) + entry[0]
            )  # at its own line
        return _fields(Node("catalog.yaml", compose(part)).items()[-1])

    return _read(OnDemand(found, fields), None)


def read_claims(path: str | Path) -> Catalog:
    """A user's file. Its formulas may call the catalog's results, unless it has its own of that name."""
    return claims_in(read_document(Path(path), str(path)))


def claims_in(root: Node) -> Catalog:
    """Reads every entry now, so that any fault shows."""
    claims = _read(entries := _entries(root), builtin_catalog().scope)
    try:
        TopologicalSorter({id: own.calls() for id, own in claims.scope.definitions.items()}).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        raise entries[circle[0]]["formula"].error(
            f"results call each other in a circle: {' -> '.join(circle)}"
        ) from None
    list(claims.values())
    return claims


def _fields(entry: Node) -> dict[str, Node]:
    return entry.fields("a result", _RESULT_KEYS, "id formula")


def _entries(root: Node) -> dict[str, dict[str, Node]]:
    # A later format may have other keys, so the number is looked at first.
    version = root.fields("a claim file").get("format")
    if version and version.text != str(FORMAT):
        raise version.error(f"this Sparre reads format {FORMAT}, not '{version.text}'; a newer one may")
    results = root.fields("a claim file", ("format", "results"), "results")["results"]
    entries: dict[str, dict[str, Node]] = {}
    for node in results.items():
        fields = _fields(node)
        name = plain(fields["id"].text)
        if not name.isidentifier() or iskeyword(name):
            raise fields["id"].error(f"the id '{name}' should be made of letters, digits and underscores")
        if name in entries or name in RESERVED:
            raise fields["id"].error(
                f"the id '{name}' {'is repeated' if name in entries else 'names a function'}"
            )
        entries[name] = fields
    if not entries:
        raise results.error("'results' is empty")
    return entries


def _read(entries: Mapping[str, dict[str, Node]], parent: Scope | None) -> Catalog:
    behind = parent.arities() if parent else {}

    def arity(id: str) -> int:
        if id not in entries:
            return behind[id]
        return len(entries[id]["symbols"].fields("symbols")) if "symbols" in entries[id] else 0

    arities = OnDemand(dict.fromkeys([*behind, *entries]), arity)

    @cache
    def context(id: str) -> Context:
        bare, fields = Context(Names(results=arities), {}, sp.S.Zero), entries[id]
        declared = declare_symbols(fields["symbols"], bare) if "symbols" in fields else bare
        return replace(declared, subject=sp.Function(id)(*declared.domains))

    def definition(id: str) -> Definition:
        return Definition(id, context(id).domains, context(id).formula(entries[id]["formula"]))

    def labels(id: str) -> set[str]:
        nodes = (entries[id][key] for key in ("tags", "equations") if key in entries[id])
        return {label.text for node in nodes for label in node.items()}

    scope = Scope(OnDemand(entries, definition), parent)
    results = OnDemand(entries, lambda id: _result(id, entries[id], context(id), scope))
    return Catalog(results, scope, OnDemand(entries, labels))


def _erratum(node: Node, context: Context, scope: Scope) -> Erratum:
    fields = node.fields("an erratum", ("where", "printed", "reason"), "where printed reason")
    printed = context.formula(fields["printed"])
    if calls(context.subject) & scope.reaches(printed):
        raise fields["printed"].error("a printed form cannot call the result that it stands in for")
    return Erratum(fields["where"].text, plain(fields["printed"].text), fields["reason"].text, printed)


def _over_class(node: Node, checks: tuple[Check, ...], context: Context) -> Check:
    """The first check that runs a model on named laws, run on the result's whole class."""
    for check in checks:
        if (
            isinstance(check, ModelCheck)
            and check.laws
            and check.method != "sample"
            and not check.against_route
        ):
            statement = f"{check.statement}, for {context.law_class}"
            return replace(check, place=node.place, statement=statement, laws=(), law_class=context.law_class)
    raise node.error("'universal' needs a check with 'simulate' or 'exact', and with 'jumps'")


def _result(id: str, fields: dict[str, Node], context: Context, scope: Scope) -> Result:
    def text(key: str) -> str:
        return fields[key].text if key in fields else ""

    def each(key: str, read: Callable = lambda node: node.text) -> tuple:
        return tuple(map(read, fields[key].items())) if key in fields else ()

    if "open" in fields and len(text("open").split()) < 2:
        raise fields["open"].error("'open' must say why the result cannot be decided")
    if "universal" in fields:
        context = replace(context, law_class=read_class(fields["universal"], context.law_class))
    checks = each("checks", lambda node: read_check(node, context))
    if "universal" in fields and not any(
        check.law_class and isinstance(check, ModelCheck) for check in checks
    ):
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
        errata=each("errata", lambda node: _erratum(node, context, scope)),
        scope=scope,
    )
