"""Reads what all checks share: their symbols, points, laws and subject."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from typing import Any

import sympy as sp

from derive.claims.checks import EFFORTS, MODEL, Approach
from derive.claims.document import Node
from derive.errors import suggestion
from derive.evaluation.evaluate import Point
from derive.language.domains import Domain, Domains, parse_domain
from derive.language.parser import Names, parse
from derive.language.places import located
from derive.language.syntax import plain
from derive.laws.classes import KEYS, LawClass
from derive.laws.law import JumpLaw
from derive.laws.notation import ParametricLaw, jump_among
from derive.models.declaration import Declaration

MAX_ROWS = 200  # points in one check; the lists under 'at' multiply, and each point takes time
_MODEL_KEYS = "model", "simulate", "exact", "sample"
_FORMULA_KEYS = "of", "equals", "holds", "behaves", "error", "limit", "as"


@dataclass(frozen=True)
class Context:
    """The names and domains that a check may use, from the result that it belongs to.

    `subject` is a call of that result rather than its formula, so that another formula can be swapped in.
    `written` is the text of that formula, and `printed` that of its errata. `models` are those in sight.
    """

    names: Names
    domains: Domains
    subject: sp.Expr
    law_class: LawClass = LawClass()  # noqa: RUF009 (it is frozen)
    written: str = ""
    printed: str = ""
    models: Mapping[str, Declaration] = field(default_factory=dict)

    def formula(self, node: Node) -> sp.Expr:
        """Parses the node's text with these names. An error names the node's file and line."""
        with located(node.place):
            return parse(node.text, self.names)

    def symbol(self, node: Node, name: str) -> sp.Symbol:
        """The declared symbol of this name. If there is none, the error points at `node`."""
        if (name := plain(name)) not in self.names.symbols:
            raise node.error(f"the symbol '{name}' is not declared{suggestion(name, self.names.symbols)}")
        return self.names.symbols[name]

    def declaring(self, name: str, text: str) -> "Context":
        """A copy with one more symbol, whose domain is parsed from `text`."""
        domain = parse_domain(text, self.names)
        symbol = domain.symbol(name)
        return replace(self, names=self.names.adding(symbol), domains={**self.domains, symbol: domain})


def _domain_text(node: Node) -> str:
    # YAML reads a closed interval without quotes as a list.
    return f"[{', '.join(end.text for end in node.items())}]" if node.is_list else node.text


def declare_symbols(node: Node, context: Context) -> Context:
    """The context with the entries of a `symbols` mapping added, in order. No name may be reused."""
    for key, value in node.fields("symbols").items():
        name = plain(key)
        if not name.isidentifier() or name in ("law", MODEL.name) or name in context.names.symbols:
            cause = "is taken" if name.isidentifier() else "is not a name"
            raise value.error(f"'{name}' {cause}, and cannot be declared as a symbol")
        with located(value.place):
            context = context.declaring(name, _domain_text(value))
    return context


def local_context(fields: dict[str, Node], context: Context) -> Context:
    """The context of one check, with the `symbols` that it adds and the domains that `within` narrows."""
    context = declare_symbols(fields["symbols"], context) if "symbols" in fields else context
    for name, value in (fields["within"].fields("'within'") if "within" in fields else {}).items():
        symbol = context.symbol(value, name)
        with located(value.place):
            whole, part = context.domains[symbol], parse_domain(_domain_text(value), context.names)
        bounds = whole.lower + part.lower, whole.upper + part.upper
        narrowed = Domain(f"{whole.text} and {part.text}", whole.integer or part.integer, *bounds)
        context = replace(context, domains={**context.domains, symbol: narrowed})
    return context


def _rows(node: Node | None, context: Context) -> tuple[Point, ...]:
    """The points under `at`: every combination of the values in each group, or else one empty point."""
    rows: list[Point] = []
    for group in node.items() if node else ():
        columns = {}
        for name, values in group.fields("'at'").items():
            if not values.items():
                raise values.error(f"no value is given for {name}")
            columns[context.symbol(values, name)] = [context.formula(value) for value in values.items()]
        if len(rows) + prod(map(len, columns.values())) > MAX_ROWS:
            raise group.error(f"a check may have at most {MAX_ROWS} points")
        rows += [dict(zip(columns, values, strict=True)) for values in product(*columns.values())]
    return tuple(rows or [{}])


def read_approach(node: Node, context: Context) -> Approach:
    """Reads a limit such as "x -> 0+". With no side stated, it is taken from within the domain."""
    name, arrow, target = plain(node.text).partition("->")
    if not arrow:
        raise node.error(f"write a limit as 'n -> oo' or 'x -> 0', not '{node.text}'")
    variable, target = context.symbol(node, name), target.strip()
    stated = target[-1] if target.endswith(("+", "-")) else ""
    with located(node.place):
        point = parse(target.removesuffix(stated), context.names)
    domain = context.domains[variable]
    if point.is_infinite and (domain.upper if point == sp.oo else domain.lower):
        raise node.error(f"{variable} cannot tend to {point} within its domain, {domain.text}")
    if domain.integer and not point.is_infinite:
        raise node.error(f"{variable} is an integer, and cannot approach {point}")
    ends = ("+", domain.lower), ("-", domain.upper)
    inward = [side for side, bounds in ends if any(bound.value == point for bound in bounds)]
    return Approach(variable, point, stated or (inward[0] if inward else "+" if point.is_infinite else "+-"))


def read_class(node: Node, laws: LawClass) -> LawClass:
    """Reads a class of jump laws: `any` gives `laws` as it is, and a mapping changes some of its keys."""
    if not node.is_mapping and (node.is_list or node.text.lower() != "any"):
        raise node.error("a class of jump laws is 'any', or a mapping such as {mu: \"(1, 2]\"}")
    for key, value in (node.fields("a class of jump laws", KEYS) if node.is_mapping else {}).items():
        with located(value.place):
            laws = laws.setting(key, _domain_text(value))
    return laws


def _jumps(node: Node | None, context: Context) -> tuple[list[JumpLaw | ParametricLaw], LawClass | None]:
    """What stands under `jumps`: either named laws, or one class of laws."""
    laws: list[JumpLaw | ParametricLaw] = []
    for item in (items := node.items() if node else []):
        if item.is_mapping or item.text.lower() == "any":
            if len(items) > 1:
                raise item.error("a class of jump laws needs a check of its own, apart from other laws")
            return [], read_class(item, context.law_class)
        with located(item.place):
            laws.append(jump_among(item.text, context.names.symbols))
    return laws, None


def _also_used(fields: dict[str, Node], context: Context) -> frozenset[str]:
    """The names in the printed forms of errata and, for a check with no model, in its formulas as written.

    sympy reads binomial(n, 0) as 1, but an identity that says so is still a statement about n.
    """
    texts = [context.printed]
    if fields.keys().isdisjoint(_MODEL_KEYS):
        texts += [context.written, *(fields[key].text for key in _FORMULA_KEYS if key in fields)]
    return frozenset(re.findall(r"\w+", plain(" ".join(texts))))


def common_fields(node: Node, fields: dict[str, Node], context: Context, statement: str) -> dict[str, Any]:
    """The keyword arguments that every Check takes. A single point or a class joins the `statement`."""
    laws, law_class = _jumps(fields.get("jumps"), context)
    rows = _rows(fields.get("at"), context)
    if len(rows) == 1 and rows[0] and fields.keys().isdisjoint(("jumps", *_MODEL_KEYS)):
        values = (f"{symbol} = {value}".replace("()", "") for symbol, value in rows[0].items())
        statement += " at " + ", ".join(values)
    if (effort := fields["effort"].text if "effort" in fields else EFFORTS[0]) not in EFFORTS:
        raise fields["effort"].error(f"unknown effort '{effort}'{suggestion(effort, EFFORTS)}")
    return {
        "also_used": _also_used(fields, context),
        "effort": effort,
        "place": node.place,
        "statement": f"{statement}, for {law_class}" if law_class else statement,
        "law_class": law_class,
        "domains": context.domains,
        "rows": rows,
        "laws": tuple(laws),
    }


def read_subject(fields: dict[str, Node], context: Context) -> tuple[sp.Expr, str]:
    """What a check is about, and its text: the formula under `of`, or else the result itself."""
    if "of" in fields:
        return context.formula(fields["of"]), plain(fields["of"].text)
    return context.subject, str(context.subject).removesuffix("()")


def only_one(node: Node, fields: dict[str, Node], keys: tuple[Any, ...]) -> Any:
    """Which of these mutually exclusive `keys` is given, or None. Two of them are an error."""
    given = [key for key in keys if key in fields]
    if len(given) > 1:
        raise node.error(f"a check cannot have both '{given[0]}' and '{given[1]}'")
    return given[0] if given else None
