"""A declared model with its texts parsed and its names checked, before its copies are written out."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from keyword import iskeyword
from typing import Literal

import sympy as sp

from derive.errors import suggestion
from derive.language.places import located
from derive.language.syntax import Source
from derive.models.expressions import INDEX, OverCopies, Slot, Vocabulary, is_differential, read_line
from derive.models.problem import Assignment, Gaussian, Line
from derive.models.terms import STOPPED, TIME, Draw, symbol
from derive.models.texts import Entries, EventText, ModelText, Text

_TRIGGERS = {
    "rate": Slot("a rate"),
    "every": Slot("a period", draws=True),
    "when": Slot("'when'", condition=True),
}
_COPIES = Slot("the number of copies", state=False)
_TIMES = {"s": symbol("s'"), "t": symbol("t'")}  # of a covariance, named so that no parameter can be either


@dataclass(frozen=True)
class Update:
    """An assignment. If it has a `copy`, it is to the variable of the copy with that number."""

    target: sp.Symbol
    line: Line
    copy: Line | None = None


@dataclass(frozen=True)
class Block:
    """The assignments of a step or an event. `copied` has its temporaries that exist once for each copy."""

    updates: tuple[Update, ...]
    copied: frozenset[sp.Symbol]

    def lines(self) -> list[Line]:
        """Every expression of the block."""
        return [line for update in self.updates for line in (update.copy, update.line) if line]


@dataclass(frozen=True)
class EventTemplate:
    """An event. With `each` it exists once for each copy, and acts on that copy."""

    kind: Literal["rate", "every", "when"]
    trigger: Line
    do: Block
    each: bool


@dataclass(frozen=True)
class Template:
    """A model whose `copied` symbols (variables, Wiener increments and `index`) stand for those of any copy.

    Each of the `flows` assigns to a variable its differential.
    """

    place: str
    vocabulary: Vocabulary
    copies: Line | None
    copied: frozenset[sp.Symbol]
    gaussians: tuple[Gaussian, ...]
    start: tuple[Assignment, ...]
    step: Block
    flows: tuple[Assignment, ...]
    events: tuple[EventTemplate, ...]
    walls: tuple[Line, ...]

    def lines(self) -> Iterator[Line]:
        """Every expression of the model."""
        yield from [self.copies] if self.copies else []
        yield from (gaussian.covariance for gaussian in self.gaussians)
        yield from (assignment.line for assignment in (*self.start, *self.flows))
        yield from self.step.lines()
        yield from (line for event in self.events for line in (event.trigger, *event.do.lines()))
        yield from self.walls


def own_symbols(expr: sp.Basic) -> set[sp.Symbol]:
    """The symbols that are read in the present copy, which are those outside sum(...) and its like."""
    if not expr.has(OverCopies):
        return set(expr.free_symbols)
    if not isinstance(expr, OverCopies):
        return set().union(*map(own_symbols, expr.args))
    if expr.call == "others":
        return {INDEX}
    return set().union(*map(own_symbols, expr.args[2:]))


@lru_cache(maxsize=256)
def read_template(model: ModelText, supplied: frozenset[str] = frozenset()) -> Template:
    """Parses a model. The constants that are `supplied` with a value, such as E, are parameters."""
    _check_kind(model)
    state = _state(model)
    blocks = [model.step, *(event.do for event in model.events)]
    temporaries = {
        key: text for block in blocks for key, text in block if "(" not in key and key not in state
    }
    for name, text in temporaries.items():
        _check_name(name, text, model)
    unset = {
        name: f"{name} is not in 'start', so it has a value only after it is set, and within that step or "
        f"event ({text.place})"
        for name, text in temporaries.items()
    }
    words = Vocabulary(frozenset({*state, *temporaries}), supplied, bool(model.copies), unset)
    flows = tuple(_flow(key, text, model, words) for key, text in model.flow)
    _check_noises(state, flows)
    shared = _shared(model, words, flows)
    increments = {s for flow in flows for s in flow.line.expr.free_symbols if s.name.startswith("dW")}
    copied = frozenset({INDEX, *map(symbol, state), *increments} - shared if model.copies else ())
    covariance = Slot("a covariance", state=False), replace(words, bound=_TIMES)
    times = _TIMES["s"], _TIMES["t"]
    return Template(
        place=model.place,
        vocabulary=words,
        copies=read_line(model.copies, _COPIES, words) if model.copies else None,
        copied=copied,
        gaussians=tuple(
            Gaussian(symbol(n), times, read_line(text, *covariance)) for n, text in model.gaussian
        ),
        start=tuple(_start(model, words)),
        step=_block(model.step, "a step", words, copied, shared),
        flows=flows,
        events=tuple(_event(event, words, copied, shared) for event in model.events),
        walls=tuple(read_line(text, Slot("a wall", condition=True), words) for text in model.reflect),
    )


def _check_kind(model: ModelText) -> None:
    """Raises if the model has keys that do not go together."""
    if model.step:
        continuous = [("a flow", text) for _, text in model.flow]
        continuous += [("a Gaussian process", text) for _, text in model.gaussian]
        continuous += [("a rate", event.trigger) for event in model.events if event.kind == "rate"]
        for what, text in continuous:
            raise text.error(f"{what} needs continuous time, and a model with 'step' has discrete time")
    if model.gaussian:
        for text in (*(event.trigger for event in model.events), *model.reflect):
            raise text.error("a model with 'gaussian' can have no events and no walls")
    if model.shared and not model.copies:
        raise model.shared[0].error("'shared' needs a model with 'copies'")


def _check_name(name: str, text: Text, model: ModelText) -> None:
    if not name.isidentifier() or (iskeyword(name) and name != "lambda"):
        raise text.error(f"'{name}' cannot be the name of a variable")
    if (
        name in (TIME.name, STOPPED.name, "law")
        or is_differential(name)
        or (model.copies and name == "index")
    ):
        raise text.error(f"'{name}' is reserved, and cannot be the name of a variable")


def _state(model: ModelText) -> list[str]:
    """The names of the state variables."""
    names: list[str] = []
    for name, text in (*model.gaussian, *model.start):
        _check_name(name, text, model)
        if name in names:
            raise text.error(f"the variable {name} is declared twice")
        names.append(name)
    return names


def _start(model: ModelText, words: Vocabulary) -> Iterator[Assignment]:
    later = {name: f"{name} has no value yet: 'start' sets its variables in order" for name, _ in model.start}
    for name, text in model.start:
        later[name] += "; give the parameter another name" * (text.text == name)
        line = read_line(text, Slot("'start'", draws=True), replace(words, unset={**words.unset, **later}))
        del later[name]
        yield Assignment(symbol(name), replace(line, expr=line.expr.xreplace({TIME: sp.S.Zero})))


def _flow(key: str, text: Text, model: ModelText, words: Vocabulary) -> Assignment:
    names = dict(model.start)
    if key in names and key[1:] not in names:
        raise text.error(f"write the flow of {key} as d{key}")
    if key[:1] != "d" or key[1:] not in names:
        near = suggestion(key, [f"d{name}" for name in names])
        raise text.error(f"'{key}' is the flow of no variable in 'start'{near}")
    return Assignment(symbol(key[1:]), read_line(text, Slot("a flow", differentials=True), words))


def _check_noises(state: list[str], flows: tuple[Assignment, ...]) -> None:
    """Raises if a name such as dW could be both a noise and the differential of a variable."""
    for name in (name for name in state if name.startswith("W")):
        for flow in flows:
            if flow.target.name == name or flow.line.expr.has(symbol(f"d{name}")):
                raise Text(name, flow.line.place).error(
                    f"d{name} is a noise, like every name that starts with dW, and cannot also be the "
                    f"differential of {name}; rename the variable, say to {name.lower()}"
                )


def _shared(model: ModelText, words: Vocabulary, flows: tuple[Assignment, ...]) -> set[sp.Symbol]:
    """What all copies have in common: what is listed, and the noises that drive the variables among that."""
    noises = {s.name for flow in flows for s in flow.line.expr.free_symbols if s.name.startswith("dW")}
    for text in model.shared:
        if text.text not in (known := sorted(words.variables | noises)):
            raise text.error(
                f"'{text.text}' is no variable or noise of the model{suggestion(text.text, known)}"
            )
    listed = {symbol(text.text) for text in model.shared}
    driving = (own_symbols(flow.line.expr) for flow in flows if flow.target in listed)
    return listed | {s for symbols in driving for s in symbols if s.name in noises}


def _event(
    event: EventText, words: Vocabulary, copied: frozenset[sp.Symbol], shared: set[sp.Symbol]
) -> EventTemplate:
    if event.each and not words.has_copies:
        raise event.trigger.error("'each' needs a model with 'copies'")
    trigger = read_line(event.trigger, _TRIGGERS[event.kind], words)
    each = event.each or not copied.isdisjoint(own_symbols(trigger.expr))
    block = _block(event.do, "'do'", words, copied, shared)
    return EventTemplate(event.kind, trigger, replace(block, copied=frozenset()) if each else block, each)


def _block(
    entries: Entries, name: str, words: Vocabulary, copied: frozenset[sp.Symbol], shared: set[sp.Symbol]
) -> Block:
    """Assignments in order. A temporary exists for each copy if it draws, or reads what is copied."""
    slot, unset = Slot(name, draws=True), dict(words.unset)
    updates = []
    for key, text in entries:
        known = replace(words, unset=dict(unset))
        line = read_line(text, slot, known)
        if "(" in key:
            target, number = _copy_target(Text(key, text.place), copied)
            updates.append(Update(target, line, read_line(number, slot, known)))
            continue
        updates.append(Update(symbol(key), line))
        unset.pop(key, None)
    _check_read(updates, words)
    private = [
        u for u in updates if words.has_copies and u.target.name in words.unset and u.target not in shared
    ]
    own = {update.target for update in private if update.line.expr.has(Draw)}
    while more := {u.target for u in private if own_symbols(u.line.expr) & (copied | own)} - own:
        own |= more
    return Block(tuple(updates), frozenset(own))


def _check_read(updates: list[Update], words: Vocabulary) -> None:
    """Raises if a temporary is set and never read, as it is when the name of a variable is misspelt."""
    for number, update in enumerate(updates):
        later = (line for u in updates[number + 1 :] for line in (u.line, u.copy) if line)
        if (name := update.target.name) in words.unset and not any(x.expr.has(update.target) for x in later):
            near = suggestion(name, sorted(words.variables - words.unset.keys()))
            raise Text(name, update.line.place).error(f"{name} is not in 'start', and nothing reads it{near}")


def _copy_target(key: Text, copied: frozenset[sp.Symbol]) -> tuple[sp.Symbol, Text]:
    """The variable and the number in a key such as "copy(x, index + 1)"."""
    with located(key.place):
        source = Source(key.text)
    match source.tree:
        case ast.Call(func=ast.Name(id="copy"), args=[ast.Name() as variable, number], keywords=[]):
            if (target := symbol(source.name(variable))) in copied - {INDEX}:
                return target, Text(source.segment(number), key.place)
    raise key.error(f"cannot assign to '{key.text}'; write a name, or copy(x, i) for a variable with copies")
