"""A declared model and a question about it as the user wrote them: texts, each with its place."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Number
from typing import Any, Literal

import sympy as sp
from sympy.printing.str import StrPrinter

from derive.errors import InputError
from derive.language.places import Located


@dataclass(frozen=True)
class Text:
    """A name or an expression. Its `place` is a file and a line, or a key of a Python call."""

    text: str
    place: str

    def error(self, message: str) -> Located:
        """An error that points at this text, for the caller to raise."""
        return Located(f"{self.place}: {message}")


Entries = tuple[tuple[str, Text], ...]  # the keys and values of a mapping, in order


@dataclass(frozen=True)
class EventText:
    """An entry under `events`. With `each`, every copy has the event whatever its trigger mentions."""

    kind: Literal["rate", "every", "when"]
    trigger: Text
    do: Entries
    each: bool = False


@dataclass(frozen=True, repr=False)
class ModelText:
    """The keys of a model that say what it does."""

    place: str
    start: Entries = ()
    step: Entries = ()
    flow: Entries = ()
    events: tuple[EventText, ...] = ()
    reflect: tuple[Text, ...] = ()
    gaussian: Entries = ()
    copies: Text | None = None
    shared: tuple[Text, ...] = ()

    def yaml_lines(self) -> Iterator[str]:
        """These keys as YAML, without places."""
        if self.copies:
            yield f"copies: {quoted(self.copies.text)}"
        if self.shared:
            yield f"shared: {_listed(self.shared)}"
        for key in ("gaussian", "start", "step", "flow"):
            if entries := getattr(self, key):
                yield f"{key}: {_mapping(entries)}"
        if self.events:
            yield "events:"
        for event in self.events:
            trigger = f"{event.kind}: {quoted(event.trigger.text)}" + ", each: true" * event.each
            yield f"  - {{{trigger}, do: {_mapping(event.do)}}}"
        if self.reflect:
            yield f"reflect: {_listed(self.reflect)}"


@dataclass(frozen=True)
class QuestionText:
    """The keys of a question. With no `values`, it asks for every state variable."""

    place: str
    values: tuple[Text, ...] = ()
    until: Text | None = None
    horizon: Text | None = None
    given: Text | None = None
    pin: Entries = ()

    def yaml_lines(self) -> Iterator[str]:
        """These keys as YAML, without places."""
        for key in ("until", "horizon", "given"):
            if text := getattr(self, key):
                yield f"{key}: {quoted(text.text)}"
        if self.pin:
            yield f"pin: {_mapping(self.pin)}"
        if self.values:
            yield f"value: {_listed(self.values)}"


def quoted(text: str) -> str:
    """The text as a YAML scalar that may stand inside braces."""
    bare = text[:1] not in "*&!|>%@`~" and not text.startswith("- ") and set(text).isdisjoint(",:[]{}#?'\"")
    return text if bare else '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _listed(texts: tuple[Text, ...]) -> str:
    joined = ", ".join(quoted(text.text) for text in texts)
    return joined if len(texts) == 1 else f"[{joined}]"


def _mapping(entries: Entries) -> str:
    """A mapping or, if a key is repeated, a list of mappings."""
    pairs = [f"{quoted(key)}: {quoted(value.text)}" for key, value in entries]
    if len(dict(entries)) == len(entries):
        return "{" + ", ".join(pairs) + "}"
    return "[" + ", ".join("{" + pair + "}" for pair in pairs) + "]"


class _Printer(StrPrinter):
    """Avoids the names E and I, which a model may use for something else, and logic that the parser lacks."""

    def _print_Xor(self, expr: sp.Basic) -> str:
        return f"({self._print(expr.to_nnf(simplify=False))})"

    _print_Implies = _print_Equivalent = _print_ITE = _print_Xor

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "sqrt(-1)"


def as_text(given: Any) -> str:
    """Text, a number or a sympy expression, as text. A float means the decimal that it prints as."""
    if isinstance(given, sp.Basic):
        return str(_Printer().doprint(given))
    if not isinstance(given, str) and not (isinstance(given, Number) and given == given):
        raise InputError(f"expected text, a number or a sympy expression, not {given!r}")
    return str(given)
