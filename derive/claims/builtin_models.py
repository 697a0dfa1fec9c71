"""Reads derive/models/builtin.yaml: the built-in models, and the observables as questions about them.

Each is parsed on first use, so that a command pays only for those that it needs.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from derive.claims.declarations import QUESTION_KEYS, read_declaration, read_question
from derive.claims.document import Node, read_document
from derive.lazy_mapping import LazyMapping
from derive.models.declaration import Declaration
from derive.models.declared_question import DeclaredQuestion


@dataclass(frozen=True)
class Restatement:
    """The `question` that an observable asks, with an example of its `jumps`, if any, and `arguments`."""

    question: DeclaredQuestion
    jumps: str | None
    arguments: Mapping[str, str]


@cache
def _sections() -> dict[str, Node]:
    path = Path(__file__).parents[1] / "models" / "builtin.yaml"
    return read_document(path, path.name, trusted=True).fields("the built-in models")


@cache
def _model_nodes() -> dict[str, Node]:
    return {node.fields("a model")["id"].text: node for node in _sections()["models"].items()}


class _ModelIds(Collection[str]):
    """The ids of the models. It reads the file only when asked, so that opening the catalog does not."""

    def __contains__(self, id: object) -> bool:
        return id in _model_nodes()

    def __iter__(self) -> Iterator[str]:
        return iter(_model_nodes())

    def __len__(self) -> int:
        return len(_model_nodes())


@cache
def builtin_models() -> Mapping[str, Declaration]:
    """The models that any check may name, by id."""
    return LazyMapping(_ModelIds(), lambda id: read_declaration(_model_nodes()[id]))


def _restatement(node: Node) -> Restatement:
    fields = node.fields("an observable", ("model", *QUESTION_KEYS, "jumps", "with"), "model with")
    arguments = {name: value.text for name, value in fields["with"].fields("'with'").items()}
    question = read_question(node, fields, builtin_models()[fields["model"].text], arguments)
    return Restatement(question, fields["jumps"].text if "jumps" in fields else None, arguments)


@cache
def restatements() -> Mapping[str, Restatement]:
    """The built-in observables that the language can express, by name."""
    nodes = _sections()["observables"].fields("the observables")
    return LazyMapping(nodes, lambda name: _restatement(nodes[name]))
