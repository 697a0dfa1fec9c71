"""Reads the checks that run a model or a sampler."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, Literal

import sympy as sp

from derive.claims.checks import (
    MODEL,
    Distribution,
    ExactCheck,
    FiniteSizeScaling,
    ModelCheck,
    RouteCheck,
    SamplerCheck,
    SimulationCheck,
)
from derive.claims.context import Context, common_fields, only_one, read_approach, read_subject
from derive.claims.declarations import QUESTION_KEYS, read_question
from derive.claims.document import Node
from derive.errors import suggestion
from derive.language.parser import Names, parse
from derive.language.places import located
from derive.language.syntax import plain
from derive.models.builtin import QUESTIONS, question_named
from derive.models.declared_question import DeclaredQuestion
from derive.models.model import Question

COARSEST = 0.1  # no check may ask for a resolution worse than this
_MAX_SIZES = 64  # in a geometric sequence of sizes, so that a mistyped count cannot build huge numbers
_FEWEST_SIZES = {"model": 3, "simulate": 3, "exact": 5}  # to extrapolate a limit and also estimate its error
FORMS: tuple[Literal["pmf", "pdf", "cdf"], ...] = "pmf", "pdf", "cdf"


def _scaling(node: Node, fields: dict[str, Node], context: Context, least: int) -> FiniteSizeScaling:
    """The finite-size scaling under `as`, `sizes` and `corrections`. `least` is the fewest sizes allowed."""
    approach = read_approach(fields["as"], context)
    if approach.point != sp.oo:
        raise fields["as"].error("a model's limit is taken at infinity; for a time step, use 'steps -> oo'")
    if "sizes" not in fields or "corrections" not in fields:
        raise node.error("a check with 'as' needs 'sizes' and 'corrections'")
    others = {name: s for name, s in context.names.symbols.items() if s != approach.variable}
    constants = replace(context, names=Names(others))
    if fields["sizes"].is_mapping:
        keys = "from", "times", "count"
        rule = fields["sizes"].fields("'sizes'", keys, " ".join(keys))
        first, factor, count = (constants.formula(rule[key]) for key in keys)
        if not (count.is_Integer and count <= _MAX_SIZES):
            raise rule["count"].error(f"'count' must be a whole number, at most {_MAX_SIZES}")
        sizes = [first * factor**j for j in range(count)]
    else:
        sizes = [constants.formula(size) for size in fields["sizes"].items()]
    if len(sizes) < least or any((b - a).is_nonpositive for a, b in pairwise([sp.S.Zero, *sizes])):
        raise fields["sizes"].error(f"give at least {least} sizes, positive and ascending")
    corrections = tuple(context.formula(item) for item in fields["corrections"].items())
    if not corrections or not all(c.has(approach.variable) for c in corrections):
        raise fields["corrections"].error(f"list the corrections as functions of {approach.variable}")
    return FiniteSizeScaling(approach.variable, tuple(sizes), corrections)


def _resolution(node: Node) -> float:
    """A relative resolution, written as a fraction or as a percentage."""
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


def _question(node: Node, fields: dict[str, Node], method: str, context: Context) -> Question:
    """The question about the declared model that is named under `method`, or else a built-in one."""
    name, asked = plain(fields[method].text), [key for key in QUESTION_KEYS if key in fields]
    if name in context.models and (asked or name not in QUESTIONS):
        supplied = map(plain, fields["with"].fields("'with'")) if "with" in fields else ()
        return read_question(node, fields, context.models[name], {*supplied, *context.names.symbols})
    if name in QUESTIONS and asked:
        raise fields[asked[0]].error(f"'{asked[0]}' is for a declared model, and {name} is built in")
    if method == "exact" and name in QUESTIONS and (key := only_one(node, fields, ("mean_of", *FORMS))):
        raise fields[key].error(f"the exact route {name} gives one number, so '{key}' needs 'simulate'")
    if name not in QUESTIONS and (asked or method == "model"):
        near = suggestion(name, context.models if asked else [*context.models, *QUESTIONS])
        raise fields[method].error(f"no model is called '{name}'{near}")
    return question_named(fields[method].text)


def _settings(fields: dict[str, Node], question: Question, context: Context) -> dict[str, Any]:
    """The question, its arguments and the resolution, as fields of a ModelCheck."""
    arguments = fields["with"].fields("'with'") if "with" in fields else {}
    return {
        "question": question,
        "arguments": {plain(name): context.formula(value) for name, value in arguments.items()},
        "resolution": _resolution(fields["resolution"]) if "resolution" in fields else None,
    }


def read_sampler_check(node: Node, fields: dict[str, Node], context: Context) -> ModelCheck:
    """A check with `sample`: of a sampler's drift if one is given, or else of its law."""
    kind, drift = fields["sample"].text, fields.get("drift")
    claim = f"the drift {plain(drift.text)}" if drift else "the law of free paths that meet its constraint"
    common = common_fields(node, fields, context, f"the sampled {kind} has {claim}")
    common |= _settings(fields, question_named(kind), context)
    return SamplerCheck(**common, drift=drift and context.formula(drift))


def _in_model(fields: dict[str, Node], key: str, context: Context) -> sp.Expr:
    """The formula under `key`, which must use the symbol `model`."""
    expr = replace(context, names=context.names.adding(MODEL)).formula(fields[key])
    if not expr.has(MODEL):
        raise fields[key].error(f"'{key}' must be an expression in 'model'")
    return expr


def read_model_check(node: Node, fields: dict[str, Node], context: Context, method: str) -> ModelCheck:
    """A check whose `method` is "model", "simulate" or "exact". `against: exact` compares the last two."""
    model, scaling = fields[method].text, None
    if "as" in fields:
        name = plain(fields["as"].text).partition("->")[0].strip()
        if name.isidentifier() and name not in context.names.symbols:
            context = context.declaring(name, "positive")
        scaling = _scaling(node, fields, context, _FEWEST_SIZES[method])
    elif fields.keys() & {"sizes", "corrections"}:
        raise node.error("'sizes' and 'corrections' need a limit, such as 'as: n -> oo'")
    only_one(node, fields, ("of", "equals", "against"))
    expected, claim = read_subject({"of": fields["equals"]} if "equals" in fields else fields, context)
    if "against" in fields:
        if fields["against"].text != "exact" or fields.keys() & {"rescaled", "mean_of", *FORMS}:
            raise fields["against"].error("write 'against: exact', with no rescaling or distribution")
        expected, claim = None, "the exact route"
    question = _question(node, fields, method, context)
    rescaled, what = MODEL, f"{'exact' if method == 'exact' else 'simulated'} {model}"
    verb = "gives"
    if isinstance(question, DeclaredQuestion):
        mean = "the mean of " * fields.keys().isdisjoint(("mean_of", *FORMS))
        what, verb = f"{question.name}: {mean}{question.phrase}", "is" if mean else verb
    mean_of = MODEL
    only_one(node, fields, ("mean_of", *FORMS))
    if "mean_of" in fields:
        mean_of = _in_model(fields, "mean_of", context)
        what += f", in the mean of {plain(fields['mean_of'].text)},"
    if "rescaled" in fields:
        rescaled = _in_model(fields, "rescaled", context)
        what = f"{what.removesuffix(',')}, as {plain(fields['rescaled'].text)},"
    distribution = None
    if form := only_one(node, fields, FORMS):
        distribution = Distribution(form, context.symbol(fields[form], fields[form].text))
        if form != "cdf" and context.domains[distribution.variable].integer != (form == "pmf"):
            raise fields[form].error(f"a {form} needs {'an integer' if form == 'pmf' else 'a real'} symbol")
    if scaling and expected is not None and scaling.variable in expected.free_symbols:
        if distribution:
            raise node.error(f"a limiting distribution cannot depend on {scaling.variable}; use 'rescaled'")
        rescaled, expected = rescaled / expected, sp.S.One  # a claim that depends on the size is a ratio
    verb = f"has the {form}" if form else verb
    limit = f" as {plain(fields['as'].text)}" if scaling else ""
    common = common_fields(node, fields, context, f"{what} {verb} {claim}{limit}")
    common |= {**_settings(fields, question, context), "rescaled": rescaled, "scaling": scaling}
    common["every_route"] = method == "model"
    if expected is None:
        return RouteCheck(**common)
    only_one(node, fields, ("last_place", *FORMS))
    last_place = _last_place(fields["last_place"], context) if "last_place" in fields else None
    common |= {
        "expected": expected,
        "mean_of": mean_of,
        "distribution": distribution,
        "last_place": last_place,
    }
    return (
        ExactCheck(**common) if method == "exact" else SimulationCheck(**common, uncertainty=last_place or 0)
    )
