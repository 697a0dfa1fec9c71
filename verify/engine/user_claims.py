"""Turns the arguments of `verify.check` into a result with one check, as a claim file would state it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import sympy as sp

from derive.claims.check_reader import read_check
from derive.claims.checks import ValueCheck
from derive.claims.context import Context
from derive.claims.document import from_python
from derive.claims.reader import builtin_catalog, claims_in, read_claims
from derive.claims.result import Result
from derive.errors import InputError, UnknownName, suggestion
from derive.language.functions import CONSTANTS
from derive.language.parser import Names
from derive.language.syntax import plain
from derive.laws.notation import jump_among
from derive.models.declaration import Declaration
from verify.engine.targets import has_yaml_ending, resolve_targets

PLACE = "verify.check"  # stands in messages where a claim file would give its name and line


def _guess_domain(columns: list[Any]) -> str:
    values = (value for column in columns for value in np.ravel(np.asarray(column, object)))
    return "integer" if all(isinstance(value, Integral) for value in values) else "real"


def find_model(model: Any, claim: tuple[Any, ...] = ()) -> Declaration:
    """The model itself, or the one with this id in the claim's file or in the catalog."""
    if isinstance(model, Declaration):
        return model
    if not isinstance(model, str):
        raise InputError(f"a model comes from derive.model, or is the id of one, not {type(model).__name__}")
    files = [read_claims(part) for part in claim if has_yaml_ending(str(part))]
    for catalog in (catalogs := [*files, builtin_catalog()]):
        if model in catalog.models:
            return catalog.models[model]
    known = [id for catalog in catalogs for id in catalog.models]
    raise UnknownName(f"no model is called '{model}'{suggestion(model, known)}")


def _is_formula(claim: tuple[Any, ...], symbols: Mapping[str, str]) -> bool:
    """Whether the claim is a formula, rather than the id of a result or the name of a claim file."""
    if len(claim) != 1 or not isinstance(only := claim[0], str | Real | sp.Expr):
        return False
    if not isinstance(only, str):
        return True
    is_name = only.isidentifier() and plain(only) not in {*symbols, *CONSTANTS}
    return not (is_name or has_yaml_ending(only))


def _from_formula(formula: Any, symbols: Mapping[str, str], options: Mapping[str, Any]) -> Result:
    for form, example in (("pdf", "(0, oo)"), ("pmf", "integer [0, n]")):
        if form in options and options[form] not in symbols:
            raise InputError(f"a {form} needs its support, as in symbols={ {options[form]: example} }")
    entry = {"id": "claim", "formula": str(formula), "symbols": symbols}
    return claims_in(from_python({"results": [entry]}, PLACE))["claim"]


def _look_up(claim: tuple[Any, ...]) -> Result:
    try:
        chosen = resolve_targets(claim) if claim else []
    except UnknownName as error:
        if len(claim) > 1:
            raise
        advice = f"If it is a symbol, give it a value, as in at={{'{claim[0]}': 1}}"
        raise UnknownName(f"{error}\n{advice}") from None
    if len(chosen) != 1 or chosen[0].derived:
        raise InputError("name one claim: a formula, an id of the catalog, or a claim file and an id in it")
    return chosen[0].result


def limit_options(limit: Any, sizes: Any, corrections: Any) -> dict[str, Any]:
    """A limit under the keys that a claim file gives it. Raises `InputError` if it is not stated in full."""
    options = {"as": limit, "sizes": sizes, "corrections": corrections}
    given = [value is not None for value in options.values()]
    if any(given) and not (all(given) and isinstance(limit, str)):
        example = 'limit="steps -> oo", sizes=[8, 32, 128], corrections=["1/sqrt(steps)"]'
        raise InputError(f"give limit, sizes and corrections together, as in {example}")
    return options


def read_claim(
    claim: tuple[Any, ...],
    model: str | Declaration,
    at: Mapping[str, Any] | Sequence[Mapping[str, Any]],
    symbols: Mapping[str, str],
    jumps: Any,
    options: Mapping[str, Any],
    route: str = "model",
) -> tuple[Result, ValueCheck]:
    """The claimed result, and a check of it against a `model` by this `route`, or the user's code so named.

    `options` are further keys of the check, as in a claim file; those that are None are left out. A symbol
    with no declared domain is taken as an integer if all its values in `at` are, and otherwise as real.
    """
    groups: list[Any] = list(at) if isinstance(at, list | tuple) else [at]
    if not all(isinstance(mapping, Mapping) for mapping in (*groups, symbols)):
        raise InputError("at and symbols map names to values and domains, as in at={'n': 10}")
    options = {key: value for key, value in options.items() if value is not None}
    rows = [{str(name): values for name, values in group.items()} for group in groups]
    symbols = {str(name): domain for name, domain in symbols.items()}
    guessed = {name: _guess_domain([r[name] for r in rows if name in r]) for row in rows for name in row}
    guessed |= {options["cdf"]: "real"} if "cdf" in options else {}
    declared = {name: guessed[name] for name in guessed if name not in symbols} | dict(symbols)
    if (steps := plain(options.get("as", "")).partition("->")[0].strip()).isidentifier():
        declared.setdefault(steps, "positive")
    if _is_formula(claim, declared):
        # A claim with the size among its symbols is compared as a ratio, which a plain limit is not.
        mentioned = re.findall(r"\w+", plain(str(claim[0])))
        own = {name: domain for name, domain in declared.items() if name != steps or name in mentioned}
        result, stated = _from_formula(claim[0], own, options), set(map(plain, symbols))
    else:
        result = _look_up(claim)
        stated = {*map(plain, symbols), *(symbol.name for symbol in result.symbols)}
    in_formula = {symbol.name for symbol in result.symbols}
    extra = {name: domain for name, domain in declared.items() if plain(name) not in in_formula}
    entry: dict[str, Any] = {"at": rows, "symbols": extra}
    names = Names(results=result.scope.arities()).adding(*result.symbols)
    context = Context(names, result.domains, sp.Function(result.id)(*result.symbols))
    if isinstance(model, str):
        entry["simulate"] = model
    else:
        entry[route], laws_meant = model.name, result.universal or context.law_class
        context = replace(context, models={model.name: model}, law_class=laws_meant)
        if isinstance(jumps, Mapping) or (isinstance(jumps, str) and jumps.lower() == "any"):
            entry["jumps"], jumps = jumps, None
    check = read_check(from_python(entry | options, PLACE), context)
    assert isinstance(check, ValueCheck)
    if check.distribution and check.distribution.variable.name not in stated:
        check = replace(check, distribution=replace(check.distribution, on_support=True))
    listed = [] if jumps is None else jumps if isinstance(jumps, list) else [jumps]
    laws = tuple(jump_among(law, {symbol.name: symbol for symbol in check.domains}) for law in listed)
    check = replace(check, laws=laws, statement=check.statement.removeprefix("simulated "))
    return replace(result, errata=(), open=""), check
