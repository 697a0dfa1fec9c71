"""A declared model and a question about it as lines of mathematics, in the form in which they were typed."""

import ast
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from derive.language.syntax import Source
from derive.models.declaration import Declaration
from derive.models.terms import DISTRIBUTIONS
from derive.models.texts import Entries, QuestionText
from verify.reports.html.latex import ATOM, OPEN, Piece, Writer, bracketed, name_as_latex
from verify.reports.html.typesetting import Typeset, typeset_latex

_LONGEST = 400  # characters of a line that is typeset; a longer one would take seconds, and not fit the page
_APART, _NOT = r",\quad ", r"\text{not}\ "
_WORDS = {"rate": "at rate", "every": "every", "when": "when"}


class Equation(NamedTuple):
    """A line under a `label`, as `text`, and typeset unless that failed."""

    label: str
    text: str
    form: Typeset | None = None


@dataclass(frozen=True)
class _ModelWriter(Writer):
    """Adds differentials, conditions as numbers, and draws, in which `gamma` and `binomial` are laws."""

    differentials: frozenset[str] = frozenset()

    @cached_property
    def _operands(self) -> set[ast.AST]:
        """The nodes that arithmetic or a comparison acts on. A condition among them counts as 0 or 1."""
        acting = (node for node in ast.walk(self.source.tree) if isinstance(node, ast.BinOp | ast.Compare))
        return {child for node in acting for child in ast.iter_child_nodes(node)}

    def piece(self, node: ast.expr) -> Piece:
        latex, level = self._unbracketed(node)
        is_condition = isinstance(node, ast.Compare | ast.BoolOp) or latex.startswith(_NOT)
        return (bracketed(latex), ATOM) if is_condition and node in self._operands else (latex, level)

    def _unbracketed(self, node: ast.expr) -> Piece:
        match node:
            case ast.IfExp():
                cases = ast.Tuple([node.body, node.test]), ast.Tuple([node.orelse, ast.Constant(True)])
                return self.call("Piecewise", list(cases))
            case ast.Name(id=name) if name in self.differentials or re.fullmatch(r"dt|dW\w*", name):
                return rf"{{\mathrm{{d}}{name_as_latex(self.source.name(node)[1:])}}}", ATOM
            case ast.Constant(value=bool(truth)):
                return rf"\text{{{str(truth).lower()}}}", ATOM
            case ast.UnaryOp(op=ast.Not() | ast.Invert()):
                return _NOT + self.at_least(OPEN, node.operand), OPEN
            case ast.Call(func=ast.Name(id="draw"), args=[ast.Call(func=ast.Name(id=law), args=given)]) if (
                law in DISTRIBUTIONS
            ):
                arguments = bracketed(", ".join(map(self.latex, given)))
                return "{" + r"\text{draw}" + bracketed(rf"\text{{{law}}}{arguments}") + "}", ATOM
        return super().piece(node)


# A line is a sequence of parts: a formula's text, or else words or a sign as text and as LaTeX.
Part = str | tuple[str, str]
Lines = Iterable[tuple[str, list[Part]]]


def _assignments(entries: Entries, sign: tuple[str, str]) -> list[Part]:
    parts: list[Part] = [p for name, value in entries for p in ((", ", _APART), name, sign, value.text)]
    return parts[1:]


def _model_lines(model: Declaration) -> Iterator[tuple[str, list[Part]]]:
    equals, becomes = (" = ", " = "), (" ← ", r" \leftarrow ")
    if model.copies:
        yield "copies", [model.copies.text]
    if model.shared:
        yield "shared", [part for name in model.shared for part in ((", ", _APART), name.text)][1:]
    for name, covariance in model.gaussian:
        mean = rf"\langle {name_as_latex(name)}(s)\,{name_as_latex(name)}(t) \rangle = "
        yield "Gaussian", [(f"<{name}(s) {name}(t)> = ", mean), covariance.text]
    if model.start:
        yield "start", _assignments(model.start, equals)
    yield from (("step", _assignments((entry,), becomes)) for entry in model.step)
    yield from (("flow", _assignments((entry,), equals)) for entry in model.flow)
    for event in model.events:
        words = "for each copy, " * event.each + _WORDS[event.kind]
        opening = f"{words} ", r"\ ".join(rf"\text{{{word}}}" for word in words.split()) + r"\ "
        yield "events", [opening, event.trigger.text, (": ", r":\quad "), *_assignments(event.do, becomes)]
    for wall in model.reflect:
        yield "reflect", [wall.text]


def _question_lines(asked: QuestionText) -> Iterator[tuple[str, list[Part]]]:
    for value in asked.values:
        yield "value", [value.text]
    for key in ("until", "horizon", "given"):
        if text := getattr(asked, key):
            yield key, [text.text]
    if asked.pin:
        yield "pin", _assignments(asked.pin, (" = ", " = "))


def _text(parts: list[Part]) -> str:
    return "".join(part if isinstance(part, str) else part[0] for part in parts)


def _lines(model: Declaration, asked: QuestionText | None) -> Lines:
    return _model_lines(model) if asked is None else _question_lines(asked)


def plain_equations(model: Declaration, asked: QuestionText | None = None) -> list[Equation]:
    """The lines of the model, or of a question about it, as text alone."""
    return [Equation(label, _text(parts)) for label, parts in _lines(model, asked)]


def typeset_equations(
    model: Declaration, supplied: frozenset[str], asked: QuestionText | None = None
) -> list[Equation]:
    """The same lines, typeset. `supplied` has the names of constants, such as E, that are parameters."""
    names = supplied | {name for name, _ in (*model.start, *model.gaussian)}
    differentials = frozenset(name for name, _ in model.flow)

    def latex(part: Part) -> str:
        if not isinstance(part, str):
            return part[1]
        return _ModelWriter(source := Source(part), names, differentials).latex(source.tree)

    def equation(label: str, parts: list[Part]) -> Equation:
        plain = Equation(label, _text(parts))
        if len(plain.text) > _LONGEST:
            return plain
        return plain._replace(form=typeset_latex("".join(map(latex, parts)), small=True))

    return [equation(*line) for line in _lines(model, asked)]
