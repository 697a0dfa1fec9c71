"""Makes the flat `Process` of a template: every copy has its own variables, flows, events and walls."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import sympy as sp

from derive.errors import InputError
from derive.language.places import located
from derive.models.constants import whole_number
from derive.models.copies import Writer, copy_of, holds_sum_over_copies
from derive.models.expressions import OverCopies, is_differential
from derive.models.problem import Assignment, Event, Flow, Gaussian, Line, Process
from derive.models.template import Block, Template, Update, own_symbols
from derive.models.terms import symbol

# A kernel keeps the state of eight paths in registers and on the stack, and tests every event at each one.
MAX_VARIABLES, MAX_EVENTS = 256, 512
_TRIAL_COPIES = 2  # the fewest that have a pair, and so show every fault of a model's form
Linear = dict[str, sp.Expr]  # the coefficients of dt and the dW's, and under "" what multiplies none


def writer_for(template: Template, values: Mapping[sp.Symbol, sp.Expr] | None) -> Writer:
    """The writer for these values of the parameters, or with None for a trial. Raises past the limits."""
    size, copies = 1, template.copies
    with located(copies.place if copies else template.place):
        if copies and (values is not None or not copies.expr.free_symbols):
            size = whole_number(copies.expr, values or {}, "the number of copies", 1, MAX_VARIABLES)
        state = [*(g.variable for g in template.gaussians), *(first.target for first in template.start)]
        variables = sum(size if variable in template.copied else 1 for variable in state)
        events = sum(size if event.each else 1 for event in template.events)
        for number, most, what in (
            (variables, MAX_VARIABLES, "state variables"),
            (events, MAX_EVENTS, "events"),
        ):
            if number > most:
                raise InputError(f"a model may have at most {most} {what}, and this one has {number}")
    size = _TRIAL_COPIES if copies and values is None else size
    return Writer(size, template.copied, template.vocabulary, values)


def write_process(template: Template, writer: Writer) -> Process:
    """The process with its copies written out. Raises InputError for a fault in a flow or a wall."""
    _charge(template, writer)
    events = [
        Event(event.kind, writer.line(event.trigger, copy), _assignments(event.do, writer, copy))
        for event in template.events
        for copy in (writer.numbers if event.each else [None])
    ]
    gaussians = [
        Gaussian(each.target, gaussian.times, each.line)
        for gaussian in template.gaussians
        for each in for_copies(Assignment(gaussian.variable, gaussian.covariance), writer)
    ]
    known: dict[sp.Basic, Linear] = {}
    return Process(
        start=tuple(each for first in template.start for each in for_copies(first, writer)),
        step=_assignments(template.step, writer, None),
        flows=tuple(
            _flow(each, holds_sum_over_copies(flow.line.expr), known, template.vocabulary.variables)
            for flow in template.flows
            for each in for_copies(flow, writer)
        ),
        events=tuple(events),
        walls=tuple(dict.fromkeys(wall for line in template.walls for wall in _walls(line, writer))),
        gaussians=tuple(gaussians),
    )


def _charge(template: Template, writer: Writer) -> None:
    """Counts all nodes before any is written, so that a model that is too large is refused at once."""
    size, copied = len(writer.numbers), template.copied
    for assignment in (*template.start, *template.flows):
        writer.charge(assignment.line, size if assignment.target in copied else 1)
    for line in (*template.walls, *(event.trigger for event in template.events)):
        writer.charge(line, 1 if copied.isdisjoint(own_symbols(line.expr)) else size)
    for block, each in ((template.step, False), *((event.do, event.each) for event in template.events)):
        for update in block.updates:
            if update.copy:  # it costs what reading that copy does
                chosen = OverCopies(sp.core.symbol.Str("copy"), update.target, update.copy.expr)
                writer.charge(replace(update.copy, expr=chosen), size if each else 1)
            many = each or (update.target in copied | block.copied and not update.copy)
            writer.charge(update.line, size if many else 1)


def for_copies(assignment: Assignment | Update, writer: Writer) -> list[Assignment]:
    """The assignment once for each copy of its target, or once if that has no copies."""
    target, line = assignment.target, assignment.line
    if target not in writer.copied:
        return [Assignment(target, writer.line(line, None))]
    return [Assignment(copy_of(target, number), writer.line(line, number)) for number in writer.numbers]


def _assignments(block: Block, writer: Writer, copy: int | None) -> tuple[Assignment, ...]:
    """The assignments of a block that acts on the copy with this number, or with None on all copies."""
    writer.copied = writer.always_copied | block.copied
    made: list[Assignment] = []
    for update in block.updates:
        target, line = update.target, update.line
        if update.copy:
            made += _to_chosen_copy(update, update.copy, writer, copy)
        elif copy is not None:
            made += [
                Assignment(
                    copy_of(target, copy) if target in writer.copied else target, writer.line(line, copy)
                )
            ]
        elif target in writer.copied and any(call.has(target) for call in line.expr.atoms(OverCopies)):
            made += _at_once(for_copies(update, writer))
        else:
            made += for_copies(update, writer)
    writer.copied = writer.always_copied
    return tuple(made)


def _at_once(assignments: Sequence[Assignment]) -> list[Assignment]:
    """The same assignments through temporaries, so that each reads the values from before all of them."""
    held = [Assignment(symbol(f"next {each.target}"), each.line) for each in assignments]
    pairs = zip(assignments, held, strict=True)
    return held + [Assignment(each.target, replace(each.line, expr=kept.target)) for each, kept in pairs]


def _to_chosen_copy(update: Update, number: Line, writer: Writer, copy: int | None) -> list[Assignment]:
    """An assignment to copy(x, number). If the number can change, every copy tests whether it is meant."""
    line, written = writer.line(update.line, copy), writer.line(number, copy)
    with located(number.place):
        chosen = writer.chosen(number.expr, written.expr)
    if isinstance(chosen, int):
        return [Assignment(copy_of(update.target, chosen), line)]
    value, place = symbol("next value"), symbol("chosen copy")
    made = [Assignment(place, replace(written, expr=chosen)), Assignment(value, line)]
    for each in writer.numbers:
        target = copy_of(update.target, each)
        choice = sp.Piecewise((value, sp.Eq(place, each, evaluate=False)), (target, True), evaluate=False)
        made.append(Assignment(target, replace(line, expr=choice)))
    return made


def _flow(
    differential: Assignment, holds_sum: bool, known: dict[sp.Basic, Linear], variables: frozenset[str]
) -> Flow:
    """Splits a differential into its drift and its noises."""
    line = differential.line
    with located(line.place):
        try:
            parts = dict(_linear(line.expr, not holds_sum, known))
            if (rest := parts.pop("", 0)) != 0:
                raise InputError(f"{rest} multiplies neither")
        except InputError as error:
            # Its flow is not put in for dS: that would silently leave out what events and walls do to S.
            named = {s.name for s in line.expr.free_symbols if not is_differential(s.name)} - variables
            other = min((name for name in variables if f"d{name}" in named), default="")
            advice = f"; in place of d{other}, write out the flow of {other}" * bool(other)
            raise InputError(f"the flow '{line.text}' is not linear in dt and dW: {error}{advice}") from None
    drift = parts.pop("dt", sp.S.Zero)
    return Flow(differential.target, drift, tuple(sorted(parts.items())), line.place, line.text)


def _linear(expr: sp.Basic, evaluate: bool, known: dict[sp.Basic, Linear]) -> Linear:
    """The coefficients of the differentials. Nothing is expanded, so they keep their form."""
    if expr in known:
        return known[expr]
    if isinstance(expr, sp.Piecewise) and any(is_differential(s.name) for s in expr.free_symbols):
        for _, test in expr.args:
            _linear(test, evaluate, known)  # which raises if the condition holds a differential
        cases = [(_linear(value, evaluate, known), test) for value, test in expr.args]
        names = dict.fromkeys(name for case, _ in cases for name in case)
        return {name: sp.Piecewise(*((case.get(name, 0), test) for case, test in cases)) for name in names}
    parts = [_linear(part, evaluate, known) for part in expr.args]
    moving = [part for part in parts if part.keys() != {""}]
    if isinstance(expr, sp.Symbol) and is_differential(expr.name):
        found = {expr.name: sp.S.One}
    elif not moving:
        found = {"": expr}
    elif isinstance(expr, sp.Add):
        names = dict.fromkeys(name for part in parts for name in part)
        found = {name: sp.Add(*(p[name] for p in parts if name in p), evaluate=evaluate) for name in names}
    elif isinstance(expr, sp.Mul) and len(moving) == 1:
        factors = [part[""] for part in parts if part is not moving[0]]
        found = {n: sp.Mul(*factors, *[c] * (c != 1), evaluate=evaluate) for n, c in moving[0].items()}
    else:
        raise InputError(f"it holds {expr}")
    known[expr] = found
    return found


def _walls(line: Line, writer: Writer) -> Iterator[Line]:
    """The inequalities of one entry under `reflect`."""
    for copy in [None] if writer.copied.isdisjoint(own_symbols(line.expr)) else writer.numbers:
        condition = writer.line(line, copy).expr
        for part in sp.ordered(sp.And.make_args(condition)):
            with located(line.place):
                if not isinstance(part, sp.Lt | sp.Le | sp.Gt | sp.Ge):
                    raise InputError(
                        f"a wall is an inequality, or several joined by 'and', and '{line.text}' is not"
                    )
                if writer.vocabulary.variables.isdisjoint(
                    s.name.partition("[")[0] for s in part.free_symbols
                ):
                    raise InputError(f"the wall '{line.text}' names no state variable to push back")
            yield replace(line, expr=part)
