"""A YAML file as a tree of strings that carry their line numbers, for error messages.

Scalars stay text, since a YAML loader would round long decimals and turn `no` into False.
"""

import codecs
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import MappingNode, ScalarNode, SequenceNode

from derive.errors import suggestion
from derive.language.places import Located

MAX_BYTES = 1 << 20  # of one file, to bound the time that parsing takes
_MAX_NODES = 200_000  # with aliases expanded, since nested aliases can grow exponentially
_QUOTE_IT = "a value with a comma needs quotes inside { } or [ ]"


def _unclosed(text: str) -> bool:
    return text.count("(") + text.count("[") > text.count(")") + text.count("]")


@dataclass(frozen=True)
class Node:
    """A scalar, list or mapping in the `file`. `raw` is the node as ruamel.yaml composed it."""

    file: str
    raw: Any

    @property
    def place(self) -> str:
        """The text "file:line", or the name alone for a node that was built from Python."""
        return f"{self.file}:{self.raw.start_mark.line + 1}" if self.raw.start_mark else self.file

    def error(self, message: str) -> Located:
        """An error that points at this node, for the caller to raise."""
        return Located(f"{self.place}: {message}")

    @property
    def is_mapping(self) -> bool:
        """Whether the node has keys, so that `fields` can read it."""
        return isinstance(self.raw, MappingNode)

    @property
    def is_list(self) -> bool:
        """Whether the node is a YAML sequence, in block or in flow style."""
        return isinstance(self.raw, SequenceNode)

    @property
    def text(self) -> str:
        """The scalar without surrounding whitespace. A list or a mapping is an error."""
        if not isinstance(self.raw, ScalarNode):
            raise self.error(f"expected a single value here, not a {'list' if self.is_list else 'mapping'}")
        return str(self.raw.value).strip()

    def items(self) -> list["Node"]:
        """The members of a list. An empty scalar has none, and anything else counts as a list of one."""
        if not self.is_list:
            return [self] if self.is_mapping or self.text else []
        members: list[Any] = []
        for raw in self.raw.value:
            last: Any = members[-1] if members else None
            # YAML splits [mix(a, b)] at the comma, so the pieces are joined until their brackets close.
            scalars = isinstance(last, ScalarNode) and isinstance(raw, ScalarNode)
            if self.raw.flow_style and scalars and _unclosed(last.value):
                joined = f"{last.value}, {raw.value}"
                members[-1] = ScalarNode(last.tag, joined, last.start_mark, raw.end_mark)
            else:
                members.append(raw)
        return [replace(self, raw=raw) for raw in members]

    def fields(
        self, what: str, allowed: Collection[str] | None = None, required: str = ""
    ) -> dict[str, "Node"]:
        """The values of a mapping by key. Error messages call the mapping `what`.

        A key must not be repeated, and must be among the `allowed` ones if those are given. `required` has
        the keys that must be present, separated by spaces.
        """
        if not self.is_mapping:
            raise self.error(f"{what} should be a mapping of keys to values")
        fields: dict[str, Node] = {}
        for raw_key, raw_value in self.raw.value:
            key = replace(self, raw=raw_key)
            if self.raw.flow_style and raw_value.value == "":
                hint = "decimals take a point" if key.text.isdigit() else _QUOTE_IT
                hint = "put a space after the colon" if ":" in key.text else hint
                raise key.error(f"'{key.text}' has no value; {hint}")
            if key.text in fields:
                raise key.error(f"the key '{key.text}' is repeated")
            if allowed is not None and key.text not in allowed:
                raise key.error(f"unknown key '{key.text}' in {what}{suggestion(key.text, allowed)}")
            if raw_value.value == "":
                raw_value.start_mark = raw_key.start_mark  # an empty value is marked at the next line
            fields[key.text] = replace(self, raw=raw_value)
        for name in required.split():
            if name not in fields:
                raise self.error(f"{what} needs the key '{name}'")
        return fields


def from_python(value: Any, name: str) -> Node:
    """The tree that a file with these mappings, sequences and values would give, without line numbers."""

    def raw(item: Any) -> Any:
        if isinstance(item, Mapping):
            return MappingNode("", [(raw(key), raw(member)) for key, member in item.items()])
        if isinstance(item, Iterable) and not isinstance(item, str):
            return SequenceNode("", [raw(member) for member in item])
        return ScalarNode("", str(item))

    return Node(name, raw(value))


def _decode(data: bytes) -> str:
    """Decodes UTF-16, known by its byte order mark or a zero byte; else UTF-8; else Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if 0 in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")


def _too_large(root: Any) -> bool:
    pending, count = [root], 0
    while pending and count <= _MAX_NODES:
        node = pending.pop()
        if not isinstance(node, ScalarNode):
            is_mapping = isinstance(node, MappingNode)
            children = [part for pair in node.value for part in pair] if is_mapping else node.value
            pending += children
            count += len(children)
    return count > _MAX_NODES


def read_document(path: Path, name: str, *, trusted: bool = False) -> Node:
    """The root of a file, which messages call `name`.

    A `trusted` file is read by libyaml, which is far faster. A user's file is not: libyaml explains errors
    less well, and crashes on deep nesting.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise Located(f"{name}: a claim file may have at most {MAX_BYTES >> 20} MiB")
        text = _decode(data).replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
        root = YAML(typ="safe", pure=not trusted).compose(text)
    except OSError as error:
        raise Located(f"{name}: cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise Located(f"{name}: is not text in UTF-8, UTF-16 or Windows-1252") from None
    except RecursionError:
        raise Located(f"{name}: is nested too deeply") from None
    except YAMLError as error:
        mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        if "'\\t'" in cause:
            cause = "a tab indents this line; use spaces"
        elif opened and "flow" in str(getattr(error, "context", "")):
            mark, cause = opened, f"a bracket opened here is not closed; {_QUOTE_IT}"
        raise Located(f"{name}:{mark.line + 1 if mark else 1}: not valid YAML: {cause}") from None
    if root is None:
        raise Located(f"{name}:1: the file is empty; it needs a list of 'results'")
    if _too_large(root):
        raise Located(f"{name}: has more than {_MAX_NODES} values once its aliases are expanded")
    return Node(name, root)
