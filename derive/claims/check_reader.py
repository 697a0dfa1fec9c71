"""Reads the entries under `checks` and `asymptotics`."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import prod
from typing import Any, Literal

import sympy as sp

from derive.claims.checks import (
    EFFORTS,
    MODEL,
    Approach,
    Asymptotic,
    Check,
    Distribution,
    Identity,
    Inequality,
    Ladder,
    ModelCheck,
)
from derive.claims.document import Node, located
from derive.errors import suggestion
from derive.formulas.domains import Domain, Domains, parse_domain
from derive.formulas.evaluate import Point
from derive.formulas.parser import Names, parse, parse_condition
from derive.formulas.syntax import plain
from derive.laws.notation import jump

MAX_ROWS = 200
COARSEST = 0.1  # no check may ask for a resolution worse than this

_COMMON = "at", "within", "jumps", "symbols", "of", "effort", "note"
_OPERATIONS = "integral", "sum", "limit"
_FORMS: tuple[Literal["pmf", "pdf", "cdf"], ...] = "pmf", "pdf", "cdf"
_MODEL_KEYS = "with", "rescaled", "equals", "as", "sizes", "corrections", "resolution"
_KEYS = {
    "simulate": (*_MODEL_KEYS, *_FORMS, "against", "mean_of"),
    "exact": (*_MODEL_KEYS, "last_place"),
    "sample": ("with", "drift", "resolution"),
    "holds": (),
    "about": _OPERATIONS,
    "equals": _OPERATIONS,
}


@dataclass(frozen=True)
class Context:
    """The result that a check belongs to. `subject` is a call of it, so that its formula can be swapped."""

    names: Names
    domains: Domains
    subject: sp.Expr

    def formula(self, node: Node) -> sp.Expr:
        with located(node.place):
            return parse(node.text, self.names)

    def symbol(self, node: Node, name: str) -> sp.Symbol:
        if (name := plain(name)) not in self.names.symbols:
            raise node.error(f"the symbol '{name}' is not declared{suggestion(name, self.names.symbols)}")
        return self.names.symbols[name]

    def declaring(self, name: str, text: str) -> "Context":
        domain = parse_domain(text, self.names)
        symbol = domain.symbol(name)
        return replace(self, names=self.names.adding(symbol), domains={**self.domains, symbol: domain})


def _domain_text(node: Node) -> str:
    # Unquoted, a closed interval reads as a list.
    return f"[{', '.join(end.text for end in node.items())}]" if node.is_list else node.text


def declare_symbols(node: Node, context: Context) -> Context:
    for key, value in node.fields("symbols").items():
        name = plain(key)
        if not name.isidentifier() or name in ("law", MODEL.name) or name in context.names.symbols:
            cause = "is taken" if name.isidentifier() else "is not a name"
            raise value.error(f"'{name}' {cause}, and cannot be declared as a symbol")
        with located(value.place):
            context = context.declaring(name, _domain_text(value))
    return context


def _own_context(fields: dict[str, Node], context: Context) -> Context:
    """With the symbols that a check adds, and the domains that it narrows."""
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


def _approach(node: Node, context: Context) -> Approach:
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


def _common(node: Node, fields: dict[str, Node], context: Context, statement: str) -> dict[str, Any]:
    laws = []
    for law in fields["jumps"].items() if "jumps" in fields else ():
        with located(law.place):
            laws.append(jump(law.text))
    rows = _rows(fields.get("at"), context)
    if len(rows) == 1 and rows[0] and not laws and fields.keys().isdisjoint(("simulate", "exact", "sample")):
        statement += " at " + ", ".join(
            f"{symbol} = {value}".replace("()", "") for symbol, value in rows[0].items()
        )
    if (effort := fields["effort"].text if "effort" in fields else EFFORTS[0]) not in EFFORTS:
        raise fields["effort"].error(f"unknown effort '{effort}'{suggestion(effort, EFFORTS)}")
    return {
        "effort": effort,
        "place": node.place,
        "statement": statement,
        "domains": context.domains,
        "rows": rows,
        "laws": tuple(laws),
    }


def _subject(fields: dict[str, Node], context: Context) -> tuple[sp.Expr, str]:
    if "of" in fields:
        return context.formula(fields["of"]), plain(fields["of"].text)
    return context.subject, str(context.subject).removesuffix("()")


def _only(node: Node, fields: dict[str, Node], keys: tuple[Any, ...]) -> Any:
    given = [key for key in keys if key in fields]
    if len(given) > 1:
        raise node.error(f"a check cannot have both '{given[0]}' and '{given[1]}'")
    return given[0] if given else None


def read_asymptotic(node: Node, context: Context) -> Asymptotic:
    fields = node.fields("an asymptotic claim", (*_COMMON, "as", "behaves", "error"), "as behaves")
    context = _own_context(fields, context)
    subject, name = _subject(fields, context)
    remainder = f" + O({plain(fields['error'].text)})" if "error" in fields else ""
    statement = f"{name} ~ {plain(fields['behaves'].text)}{remainder} as {plain(fields['as'].text)}"
    return Asymptotic(
        **_common(node, fields, context, statement),
        subject=subject,
        approach=_approach(fields["as"], context),
        behaves=context.formula(fields["behaves"]),
        error=context.formula(fields["error"]) if "error" in fields else None,
    )


def read_check(node: Node, context: Context) -> Check:
    given = node.fields("a check", {*_COMMON, *_KEYS}.union(*_KEYS.values()))
    kind = next((key for key in _KEYS if key in given), None)
    if kind is None:
        raise node.error(f"a check needs one of the keys {', '.join(_KEYS)}")
    fields = node.fields(f"a check with '{kind}'", (kind, *_COMMON, *_KEYS[kind]))
    context = _own_context(fields, context)
    if kind in ("simulate", "exact"):
        return _model_check(node, fields, context, "simulate" if kind == "simulate" else "exact")
    if kind == "sample":
        return _sampler_check(node, fields, context)
    if kind == "holds":
        with located(fields[kind].place):
            condition = parse_condition(fields[kind].text, context.names)
        return Inequality(**_common(node, fields, context, plain(fields[kind].text)), condition=condition)
    return _identity(node, fields, context, kind)


def _identity(node: Node, fields: dict[str, Node], context: Context, kind: str) -> Identity:
    left, name = _subject(fields, context)
    variable = None
    if (operation := _only(node, fields, _OPERATIONS)) == "limit":
        approach = _approach(fields["limit"], context)
        left, variable, name = (
            approach.limit(left),
            approach.variable,
            f"limit of {name} as {plain(fields['limit'].text)}",
        )
    elif operation:
        variable = context.symbol(fields[operation], fields[operation].text)
        if context.domains[variable].integer != (operation == "sum"):
            wanted = "sum" if operation == "integral" else "integral"
            raise fields[operation].error(
                f"{variable} has the domain {context.domains[variable].text}; use '{wanted}'"
            )
        left = (sp.Sum if operation == "sum" else sp.Integral)(
            left, (variable, *context.domains[variable].ends())
        )
        name = f"{operation} of {name} over {variable}"
    right, text = context.formula(fields[kind]), plain(fields[kind].text)
    common = _common(node, fields, context, f"{name} {'=' if kind == 'equals' else '≈'} {text}")
    if variable in right.free_symbols or any(variable in row for row in common["rows"]):
        raise node.error(f"the {operation} runs over {variable}, so the check cannot use it elsewhere")
    if left == right:
        raise node.error("both sides of the check are the same, so it cannot fail")
    if kind == "equals":
        return Identity(**common, left=left, right=right)
    if not (quoted := re.fullmatch(r"-?\d+(?:\.(\d*))?(?:[eE]([-+]?\d+))?", text)):
        raise fields[kind].error(f"'about' takes a decimal number, not '{text}'")
    place = int(quoted[2] or 0) - len(quoted[1] or "")
    return Identity(**common, left=left, right=right, last_place=sp.Integer(10) ** place)


def _ladder(node: Node, fields: dict[str, Node], context: Context, least: int) -> Ladder:
    approach = _approach(fields["as"], context)
    if approach.point != sp.oo:
        raise fields["as"].error("a model's limit is taken at infinity")
    if "sizes" not in fields or "corrections" not in fields:
        raise node.error("a check with 'as' needs 'sizes' and 'corrections'")
    constants = replace(context, names=Names())
    if fields["sizes"].is_mapping:
        keys = "from", "times", "count"
        rule = fields["sizes"].fields("'sizes'", keys, " ".join(keys))
        first, factor, count = (constants.formula(rule[key]) for key in keys)
        if not (count.is_Integer and count <= 64):
            raise rule["count"].error("'count' must be a whole number, at most 64")
        sizes = [first * factor**rung for rung in range(count)]
    else:
        sizes = [constants.formula(size) for size in fields["sizes"].items()]
    if len(sizes) < least or not all((b - a).is_positive for a, b in pairwise([sp.S.Zero, *sizes])):
        raise fields["sizes"].error(f"give at least {least} sizes, positive and ascending")
    corrections = tuple(context.formula(item) for item in fields["corrections"].items())
    if not corrections or not all(c.has(approach.variable) for c in corrections):
        raise fields["corrections"].error(f"list the corrections as functions of {approach.variable}")
    return Ladder(approach.variable, tuple(sizes), corrections)


def _resolution(node: Node) -> float:
    text = node.text
    with located(node.place):
        value = parse(text.removesuffix("%"), Names()) / (100 if text.endswith("%") else 1)
    if not (value.is_Rational and 0 < value <= COARSEST):
        raise node.error(f"a resolution must lie between 0 and {COARSEST}")
    return float(value)


def _last_place(node: Node, context: Context) -> float:
    if not ((unit := context.formula(node)).is_Rational and unit > 0):
        raise node.error("'last_place' is the unit of a quoted number's last digit, such as 0.001")
    return float(unit)


def _settings(fields: dict[str, Node], context: Context) -> dict[str, Any]:
    arguments = fields["with"].fields("'with'") if "with" in fields else {}
    return {
        "arguments": {name: context.formula(value) for name, value in arguments.items()},
        "resolution": _resolution(fields["resolution"]) if "resolution" in fields else None,
    }


def _sampler_check(node: Node, fields: dict[str, Node], context: Context) -> ModelCheck:
    kind, drift = fields["sample"].text, fields.get("drift")
    claim = (
        f"has the drift {plain(drift.text)}"
        if drift
        else "has the law of free paths that meet its constraint"
    )
    return ModelCheck(
        **_common(node, fields, context, f"the sampled {kind} {claim}"),
        **_settings(fields, context),
        method="sample",
        model=kind,
        rescaled=MODEL,
        expected=context.formula(drift) if drift else None,
    )


def _in_model(fields: dict[str, Node], key: str, context: Context) -> sp.Expr:
    expr = replace(context, names=context.names.adding(MODEL)).formula(fields[key])
    if not expr.has(MODEL):
        raise fields[key].error(f"'{key}' must be an expression in 'model'")
    return expr


def _model_check(
    node: Node, fields: dict[str, Node], context: Context, method: Literal["simulate", "exact"]
) -> ModelCheck:
    model, ladder = fields[method].text, None
    if "as" in fields:
        name = plain(fields["as"].text).partition("->")[0].strip()
        if name.isidentifier() and name not in context.names.symbols:
            context = context.declaring(name, "positive")
        ladder = _ladder(node, fields, context, 3 if method == "simulate" else 5)
    elif fields.keys() & {"sizes", "corrections"}:
        raise node.error("'sizes' and 'corrections' need a limit, such as 'as: n -> oo'")
    _only(node, fields, ("of", "equals", "against"))
    expected, claim = _subject({"of": fields["equals"]} if "equals" in fields else fields, context)
    if "against" in fields:
        if fields["against"].text != "exact" or fields.keys() & {"rescaled", "mean_of", *_FORMS}:
            raise fields["against"].error("write 'against: exact', with no rescaling or distribution")
        expected, claim = None, "the exact route"
    rescaled, what = MODEL, f"{'simulated' if method == 'simulate' else 'exact'} {model}"
    mean_of = MODEL
    _only(node, fields, ("mean_of", *_FORMS))
    if "mean_of" in fields:
        mean_of = _in_model(fields, "mean_of", context)
        what += f", in the mean of {plain(fields['mean_of'].text)},"
    if "rescaled" in fields:
        rescaled = _in_model(fields, "rescaled", context)
        what = f"{what.removesuffix(',')}, as {plain(fields['rescaled'].text)},"
    distribution = None
    if form := _only(node, fields, _FORMS):
        distribution = Distribution(form, context.symbol(fields[form], fields[form].text))
        if form != "cdf" and context.domains[distribution.variable].integer != (form == "pmf"):
            raise fields[form].error(f"a {form} needs {'an integer' if form == 'pmf' else 'a real'} symbol")
    if ladder and expected is not None and ladder.variable in expected.free_symbols:
        if distribution:
            raise node.error(f"a limiting distribution cannot depend on {ladder.variable}; use 'rescaled'")
        rescaled, expected = rescaled / expected, sp.S.One
    verb = f"has the {form}" if form else "gives"
    limit = f" as {plain(fields['as'].text)}" if ladder else ""
    return ModelCheck(
        **_common(
            node,
            fields,
            context,
            f"{what} {verb} {claim}{limit}",
        ),
        method=method,
        model=model,
        **_settings(fields, context),
        rescaled=rescaled,
        mean_of=mean_of,
        expected=expected,
        ladder=ladder,
        distribution=distribution,
        last_place=_last_place(fields["last_place"], context) if "last_place" in fields else None,
    )
