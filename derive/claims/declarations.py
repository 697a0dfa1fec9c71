"""Reads declared models, from the `models` of a claim file or from Python, and the questions about them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

from derive.claims.document import Node, from_python
from derive.language.places import located
from derive.language.syntax import plain
from derive.models.declaration import Declaration
from derive.models.declared_question import DeclaredQuestion, question_about
from derive.models.texts import Entries, EventText, QuestionText, Text, as_text

MODEL_KEYS = "id", "title", "copies", "shared", "gaussian", "start", "step", "flow", "events", "reflect"
QUESTION_KEYS = "until", "horizon", "value", "given", "pin"
_TRIGGERS: tuple[Literal["rate", "every", "when"], ...] = "rate", "every", "when"


def model(
    *,
    start: Mapping[Any, Any] | None = None,
    step: Mapping[Any, Any] | Sequence[Mapping[Any, Any]] | None = None,
    flow: Mapping[Any, Any] | None = None,
    events: Sequence[Mapping[str, Any]] | None = None,
    reflect: Any = None,
    copies: Any = None,
    shared: Any = None,
    gaussian: Mapping[Any, Any] | None = None,
    id: str | None = None,
    title: str | None = None,
    **unknown: Any,
) -> Declaration:
    """Declares a random process, with the keys of a model in a claim file.

    An expression is text, a number or a sympy expression. Every name that is no variable is a parameter.

    >>> searcher = model(start={"x": 0}, flow={"dx": "sqrt(2*D)*dW"}, events=[{"rate": "r", "do": {"x": 0}}])
    >>> list(searcher.parameters)
    ['D', 'r']
    >>> searcher
    - id: unnamed
      start: {x: 0}
      flow: {dx: sqrt(2*D)*dW}
      events:
        - {rate: r, do: {x: 0}}
    """
    keys = {"start": start, "step": step, "flow": flow, "events": events, "reflect": reflect}
    keys |= {"copies": copies, "shared": shared, "gaussian": gaussian, "id": id, "title": title}
    keys |= dict.fromkeys(unknown, "")  # the reader refuses them, and names the nearest key
    given = {key: _texts(value, f"derive.model: {key}") for key, value in keys.items() if value is not None}
    return read_declaration(from_python(given, "derive.model"))


def _texts(value: Any, place: str) -> Any:
    """The same mappings and lists, with every expression in them as text."""
    if isinstance(value, Mapping):
        return {str(key): _texts(member, f"{place} {key}") for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_texts(member, place) for member in value]
    with located(place):
        return as_text(value)


def _under(node: Node, key: str) -> Node:
    """The node, which stands under `key`. If it has no line, its place names the key instead."""
    if node.raw.start_mark:
        return node
    return Node(f"{node.file} {key}" if ": " in node.file else f"{node.file}: {key}", node.raw)


def _fields(
    node: Node, what: str, allowed: Collection[str] | None = None, required: str = ""
) -> dict[str, Node]:
    return {key: _under(value, key) for key, value in node.fields(what, allowed, required).items()}


def _text(node: Node) -> Text:
    return Text(plain(node.text), node.place)


def _entries(node: Node | None, what: str, *, in_order: bool = False) -> Entries:
    """A mapping. Assignments that are made `in_order` may be a list of mappings, to set a name twice."""
    if node is None:
        return ()
    mappings = node.items() if in_order and node.is_list else [node]
    entries = tuple((plain(k), _text(value)) for each in mappings for k, value in _fields(each, what).items())
    if not entries:
        raise node.error(f"{what} is empty")
    return entries


def _event(node: Node) -> EventText:
    fields = _fields(node, "an event", (*_TRIGGERS, "each", "do"), "do")
    if len(kinds := [kind for kind in _TRIGGERS if kind in fields]) != 1:
        raise node.error("an event needs exactly one of 'rate', 'every' and 'when'")
    if (each := fields["each"].text.lower() if "each" in fields else "false") not in ("true", "false"):
        raise fields["each"].error("'each' is true or false")
    do = _entries(fields["do"], "'do'", in_order=True)
    return EventText(kinds[0], _text(fields[kinds[0]]), do, each == "true")


def read_declaration(node: Node) -> Declaration:
    """One model. Any fault raises an InputError that names its place."""
    fields = _fields(node, "a model", MODEL_KEYS)
    if fields.keys().isdisjoint(("start", "gaussian")):
        raise node.error("a model needs the key 'start', with its variables and their first values")

    def items(key: str) -> list[Node]:
        return fields[key].items() if key in fields else []

    declaration = Declaration(
        place=node.place,
        start=_entries(fields.get("start"), "'start'"),
        step=_entries(fields.get("step"), "'step'", in_order=True),
        flow=_entries(fields.get("flow"), "'flow'"),
        events=tuple(_event(_under(event, str(number))) for number, event in enumerate(items("events"), 1)),
        reflect=tuple(map(_text, items("reflect"))),
        gaussian=_entries(fields.get("gaussian"), "'gaussian'"),
        copies=_text(fields["copies"]) if "copies" in fields else None,
        shared=tuple(map(_text, items("shared"))),
        id=plain(fields["id"].text) if "id" in fields else "",
        title=" ".join(fields["title"].text.split()) if "title" in fields else "",
    )
    declaration.validate()
    return declaration


def read_question(
    node: Node, fields: Mapping[str, Node], declaration: Declaration, supplied: Collection[str]
) -> DeclaredQuestion:
    """The question in the `fields` of a check, which has values for the `supplied` names."""
    if "value" not in fields:
        raise node.error(f"say what to measure on a path of {declaration.name}, with 'value'")
    texts = {key: _text(_under(fields[key], key)) for key in QUESTION_KEYS if key in fields and key != "pin"}
    pin = _entries(_under(fields["pin"], "pin") if "pin" in fields else None, "'pin'")
    asked = QuestionText(node.place, (texts.pop("value"),), pin=pin, **texts)
    return question_about(declaration, asked, supplied)
