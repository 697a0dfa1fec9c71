"""Reads the entries under `checks` and `asymptotics`."""

import re

import sympy as sp

from derive.claims.checks import Asymptotic, Check, Identity, Inequality
from derive.claims.context import Context, common_fields, local_context, only_one, read_approach, read_subject
from derive.claims.declarations import QUESTION_KEYS
from derive.claims.document import Node
from derive.claims.model_reader import FORMS, read_model_check, read_sampler_check
from derive.language.parser import parse_condition
from derive.language.places import located
from derive.language.syntax import plain

_COMMON = "at", "within", "jumps", "symbols", "of", "effort", "note"
_OPERATIONS = "integral", "sum", "limit"
_MODEL_KEYS = "with", "rescaled", "equals", "as", "sizes", "corrections", "resolution"
# The key that decides the kind of a check, in order of precedence, and the further keys that it allows.
_KEYS = {
    "model": (*_MODEL_KEYS, *QUESTION_KEYS, *FORMS, "mean_of", "last_place"),
    "simulate": (*_MODEL_KEYS, *QUESTION_KEYS, *FORMS, "against", "mean_of"),
    "exact": (*_MODEL_KEYS, *QUESTION_KEYS, *FORMS, "mean_of", "last_place"),
    "sample": ("with", "drift", "resolution"),
    "holds": (),
    "about": _OPERATIONS,
    "equals": _OPERATIONS,
}


def read_asymptotic(node: Node, context: Context) -> Asymptotic:
    """One entry under `asymptotics`. A fault raises an InputError that names its file and line."""
    fields = node.fields("an asymptotic claim", (*_COMMON, "as", "behaves", "error"), "as behaves")
    context = local_context(fields, context)
    subject, name = read_subject(fields, context)
    remainder = f" + O({plain(fields['error'].text)})" if "error" in fields else ""
    statement = f"{name} ~ {plain(fields['behaves'].text)}{remainder} as {plain(fields['as'].text)}"
    return Asymptotic(
        **common_fields(node, fields, context, statement),
        subject=subject,
        approach=read_approach(fields["as"], context),
        behaves=context.formula(fields["behaves"]),
        error=context.formula(fields["error"]) if "error" in fields else None,
    )


def read_check(node: Node, context: Context) -> Check:
    """One entry under `checks`, as the subclass of Check that its keys call for."""
    given = node.fields("a check", {*_COMMON, *_KEYS}.union(*_KEYS.values()))
    kind = next((key for key in _KEYS if key in given), None)
    if kind is None:
        raise node.error(f"a check needs one of the keys {', '.join(_KEYS)}")
    fields = node.fields(f"a check with '{kind}'", (kind, *_COMMON, *_KEYS[kind]))
    context = local_context(fields, context)
    if kind in ("model", "simulate", "exact"):
        return read_model_check(node, fields, context, kind)
    if kind == "sample":
        return read_sampler_check(node, fields, context)
    if kind == "holds":
        with located(fields[kind].place):
            condition = parse_condition(fields[kind].text, context.names)
        common = common_fields(node, fields, context, plain(fields[kind].text))
        return Inequality(**common, condition=condition)
    return _identity(node, fields, context, kind)


def _identity(node: Node, fields: dict[str, Node], context: Context, kind: str) -> Identity:
    """A check with `equals` or `about`, of the subject or of its integral, sum or limit."""
    left, name = read_subject(fields, context)
    variable = None
    if (operation := only_one(node, fields, _OPERATIONS)) == "limit":
        approach = read_approach(fields["limit"], context)
        left, variable = approach.limit(left), approach.variable
        name = f"limit of {name} as {plain(fields['limit'].text)}"
    elif operation:
        variable = context.symbol(fields[operation], fields[operation].text)
        domain = context.domains[variable]
        if domain.integer != (operation == "sum"):
            wanted = "sum" if operation == "integral" else "integral"
            raise fields[operation].error(f"{variable} has the domain {domain.text}; use '{wanted}'")
        left = (sp.Sum if operation == "sum" else sp.Integral)(left, (variable, *domain.ends()))
        name = f"{operation} of {name} over {variable}"
    right, text = context.formula(fields[kind]), plain(fields[kind].text)
    common = common_fields(node, fields, context, f"{name} {'=' if kind == 'equals' else '≈'} {text}")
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
