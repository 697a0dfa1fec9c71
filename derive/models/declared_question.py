"""A question about a declared model, and the flat `Problem` that it becomes at given parameters."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import sympy as sp

from derive.errors import InputError, suggestion
from derive.language.functions import CONSTANTS
from derive.language.places import Located, located
from derive.language.scope import calls
from derive.language.syntax import plain
from derive.laws.symbols import short_fraction
from derive.models.declaration import Declaration, counts, parameters_of
from derive.models.expressions import OverCopies, Slot, read_line
from derive.models.model import Question
from derive.models.problem import Assignment, Line, Problem
from derive.models.process import for_copies, write_process, writer_for
from derive.models.template import Template, read_template
from derive.models.terms import TIME, JumpDraw, symbol
from derive.models.texts import QuestionText, Text, as_text
from derive.models.validation import check_form, check_values
from derive.parameters import REAL, Parameters

_UNTIL = Slot("'until'", condition=True, functionals=True)
_HORIZON = Slot("the horizon", state=False)
_VALUE = Slot("'value'", draws=True, functionals=True, stopped=True)
_GIVEN = replace(_VALUE, name="'given'", condition=True)
_PIN = Slot("a pinned value", state=False)
_HINTS = {"t": "; the time is called 'time'", "e": "; Euler's number is E"}
Values = tuple[tuple[sp.Symbol, sp.Expr], ...]


@dataclass(frozen=True)
class _Parsed:
    """A model and a question with their texts parsed, before the copies are written out."""

    template: Template
    values: tuple[Line, ...]
    until: Line | None
    horizon: Line | None
    given: Line | None
    pins: tuple[Assignment, ...]

    @property
    def asked(self) -> list[Line]:
        lines = self.until, self.horizon, *self.values, self.given, *(pin.line for pin in self.pins)
        return [line for line in lines if line]

    @property
    def lines(self) -> list[Line]:
        return [*self.template.lines(), *self.asked]


@dataclass(frozen=True, kw_only=True)
class DeclaredQuestion(Question):
    """A `declaration` and what is `asked` of it. `key` is a text of both, without their places and the id.

    `supplied` has the names of the constants, such as E, that are parameters here.
    """

    key: str
    declaration: Declaration = field(compare=False, repr=False)
    asked: QuestionText = field(compare=False, repr=False)
    supplied: frozenset[str] = field(compare=False, repr=False, default=frozenset())
    parameters: Parameters = field(compare=False, repr=False)
    uses_law: bool = field(compare=False, repr=False)

    def problem(self, arguments: Mapping[str, float]) -> Problem:
        """The problem at these values, which fix its copies and ranks. The parameters stay symbols in it.

        Raises InputError for a missing value, and for one that makes a rate negative or the like.
        """
        self.require(arguments)
        values = tuple((symbol(n), short_fraction(REAL.read(n, arguments[n]))) for n in self.parameters)
        return _checked_problem(self.declaration, self.asked, self.supplied, values)

    @property
    def outline(self) -> Problem:
        """The problem before any parameter has a value. Numbers of copies and ranks have trial values."""
        return _problem(self.declaration, self.asked, self.supplied, None)

    @property
    def variables(self) -> frozenset[str]:
        """The names that mean something of the model's own in its expressions."""
        words = read_template(self.declaration, self.supplied).vocabulary
        return words.variables | {"time", "stopped", *["index"] * words.has_copies}

    @property
    def may_mean_time(self) -> bool:
        """Whether the model itself names a parameter t and never `time`, so that t may be meant as that."""
        template = read_template(self.declaration, self.supplied)
        named = {s for line in template.lines() for s in line.expr.free_symbols}
        return "t" in self.parameters and symbol("t") in named and TIME not in named

    def require(self, names: Collection[str], nearby: Collection[str] = ()) -> None:
        """Raises InputError, at the line where it first stands, if a parameter is not among the `names`.

        It may be a misspelling of one of those, of a variable, or of one of the `nearby` names.
        """
        if (name := next((name for name in self.parameters if name not in names), None)) is None:
            return
        lines = _parse(self.declaration, self.asked, self.supplied).lines
        line = next(line for line in lines if symbol(name) in line.expr.free_symbols)
        near = suggestion(name, sorted({*names, *nearby, *self.variables} - {name}))
        hint = _HINTS.get(name, near if near.endswith("?") else "")
        if name.startswith("d") and name[1:] in self.variables:
            hint = f"; in place of {name}, write out the flow of {name[1:]}"
        elsewhere = self.asked.place not in (line.place, self.name)
        asker = f" in the check at {self.asked.place}" * elsewhere
        raise Located(f"{line.place}: '{name}' is no variable of {self.name}, and has no value{asker}{hint}")

    @property
    def phrase(self) -> str:
        """What is measured, in words, as in "time until x >= L"."""
        asked = self.asked
        words = [", ".join(value.text for value in asked.values) or "the state"]
        words += [f"until {asked.until.text}"] if asked.until else []
        if asked.horizon and asked.horizon.text != "oo":
            words += [f"{'or' if asked.until else 'at'} time {asked.horizon.text}"]
        elif not asked.until:
            words += ["at long times"]
        if asked.pin:
            words += ["pinned at " + ", ".join(f"{name} = {end.text}" for name, end in asked.pin)]
        return " ".join(words + ([f"given {asked.given.text}"] if asked.given else []))


def ask(
    declaration: Declaration,
    *,
    until: Any = None,
    horizon: Any = None,
    value: Any,
    given: Any = None,
    pin: Mapping[Any, Any] | None = None,
    supplied: Collection[str] = (),
) -> DeclaredQuestion:
    """A question from texts, numbers or sympy expressions. `value` may be a list, or None for the state.

    `supplied` has the names that the caller has values for. If E is among them, it is a parameter.
    """

    def text(key: str, written: Any) -> Text:
        with located(key):
            return Text(plain(as_text(written)), key)

    if pin is not None and not isinstance(pin, Mapping):
        raise InputError("pin: write a mapping from variables to their last values, such as {'x': 0}")
    values = [] if value is None else value if isinstance(value, list | tuple) else [value]
    if value is not None and not values:
        raise InputError("value: the list is empty")
    asked = QuestionText(
        declaration.name,
        tuple(text("value", each) for each in values),
        None if until is None else text("until", until),
        None if horizon is None else text("horizon", horizon),
        None if given is None else text("given", given),
        tuple((plain(str(name)), text(f"pin {name}", end)) for name, end in (pin or {}).items()),
    )
    return question_about(declaration, asked, supplied)


def question_about(
    declaration: Declaration, asked: QuestionText, supplied: Collection[str]
) -> DeclaredQuestion:
    """The question with these texts. Raises InputError for any fault that does not depend on parameters."""
    constants = frozenset(name for name in supplied if name in CONSTANTS and name not in ("I", "oo"))
    parsed = _parse(declaration, asked, constants)
    _problem(declaration, asked, constants, None)
    lines, template = parsed.lines, parsed.template
    parameters = parameters_of(lines, template.copies, template.vocabulary)
    draws = (draw for line in lines for draw in line.expr.atoms(JumpDraw))
    named = [f"parameter: {name}" for name in sorted(constants) if name in parameters]
    return DeclaredQuestion(
        declaration.name,
        key="\n".join([*declaration.yaml_lines(), *asked.yaml_lines(), *named]),
        declaration=declaration,
        asked=asked,
        supplied=constants,
        parameters=parameters,
        uses_law=any(draw.family == "law" for draw in draws) or any(calls(line.expr) for line in lines),
    )


@lru_cache(maxsize=256)
def _parse(declaration: Declaration, asked: QuestionText, supplied: frozenset[str]) -> _Parsed:
    template = read_template(declaration, supplied)
    words = template.vocabulary
    if not (asked.until or asked.horizon):
        raise Located(f"{asked.place}: say when a path stops, with 'until' or 'horizon'")
    state = sorted(words.variables - words.unset.keys())
    for name, end in asked.pin:
        if name not in state:
            raise end.error(f"cannot pin '{name}', which is no state variable{suggestion(name, state)}")
    return _Parsed(
        template,
        tuple(read_line(value, _VALUE, words) for value in asked.values),
        read_line(asked.until, _UNTIL, words) if asked.until else None,
        read_line(asked.horizon, _HORIZON, words) if asked.horizon else None,
        read_line(asked.given, _GIVEN, words) if asked.given else None,
        tuple(Assignment(symbol(name), read_line(end, _PIN, words)) for name, end in asked.pin),
    )


@lru_cache(maxsize=64)
def _problem(
    declaration: Declaration, asked: QuestionText, supplied: frozenset[str], values: Values | None
) -> Problem:
    """The problem for these `values` of the parameters that shape it, or with None a trial."""
    parsed = _parse(declaration, asked, supplied)
    writer = writer_for(parsed.template, None if values is None else dict(values))
    for line in parsed.asked:
        writer.charge(line, 1)
    process = write_process(parsed.template, writer)
    state = tuple(Line(variable, asked.place, variable.name) for variable in process.state)
    problem = Problem(
        process,
        tuple(writer.line(value, None) for value in parsed.values) or state,
        until=writer.line(parsed.until, None) if parsed.until else None,
        horizon=writer.line(parsed.horizon, None) if parsed.horizon else None,
        given=writer.line(parsed.given, None) if parsed.given else None,
        pins=tuple(each for pin in parsed.pins for each in for_copies(pin, writer)),
    )
    check_form(problem, asked.place)
    return problem


@lru_cache(maxsize=256)
def _checked_problem(
    declaration: Declaration, asked: QuestionText, supplied: frozenset[str], values: Values
) -> Problem:
    parsed = _parse(declaration, asked, supplied)
    template, lines = parsed.template, parsed.lines
    blocks = template.step, *(event.do for event in template.events)
    shaping = counts(lines, template.copies)
    shaping += [c.args[2] for line in lines for c in line.expr.atoms(OverCopies) if c.call == "copy"]
    shaping += [update.copy.expr for block in blocks for update in block.updates if update.copy]
    symbols = set().union(*(expr.free_symbols for expr in shaping))
    problem = _problem(declaration, asked, supplied, tuple(pair for pair in values if pair[0] in symbols))
    check_values(problem, dict(values))
    return problem
