"""Carries the backward solution from a late time to time 0, and the law of the state the other way.

Time is cut at each periodic event, and wherever a condition on it switches. With constant coefficients, the
steps between are equal. Otherwise they shrink towards both ends, where the two solutions are rough.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from derive.errors import OutOfWork
from derive.models.terms import TIME
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.time_dependence import varies
from derive.solvers.declared.line.algebra import Factors, Meter, Operator
from derive.solvers.declared.line.assembly import Assembly
from derive.solvers.declared.line.equations import Event
from derive.solvers.declared.line.radau import STAGES, Step, tableau

_GRADING = 3  # the power by which unequal steps shrink towards the ends
_INSIDE = (
    1e-10  # the first instant of a stretch of time is read this much later, since a condition may switch
)
_MOST_INSTANTS, _MOST_STEPS = 100_000, 10_000
_MANY_STRETCHES = 8  # from this number on, each starts with a third of the steps
_MOST_SINGLY, _BLOCKS = 300, 24  # more equal steps than the first are taken in about so many blocks
_MOST_TRACED = 48  # of the moves, only so many are looked at to place the error
_DIGITS = 12  # of the horizon, to which two events must agree to be at one instant


class Term(NamedTuple):
    """The `states` to which an operator was applied, and the `weights` of the rows of each image in the mean.

    The axes of both are the unknown and the application. The states have a third, for the value.
    """

    operator: Operator
    states: Array
    weights: Array

    @classmethod
    def once(cls, operator: Operator, state: Array, weight: Array) -> "Term":
        """The term of a single application."""
        return cls(operator, state[:, None], weight[:, None])


class Move(Protocol):
    """A linear map from a later time to an earlier one."""

    def back(self, u: Array, forced: bool) -> tuple[Array, list[tuple[Operator, Array]]]:
        """The earlier solution, and the operators that were applied, each with its argument."""

    def forward(self, law: Array) -> tuple[Array, list[Array]]:
        """The later law, and the weight of each of those operators."""


class Instant:
    """Sets the live unknowns by a `jump`, and then the others by the `constraints`."""

    def __init__(self, jump: Operator, constraints: Operator, meter: Meter) -> None:
        self.jump, self.constraints, self.meter = jump, constraints, meter
        plain = constraints.rest.nnz == np.count_nonzero(~constraints.dynamic)  # nothing jumps at once
        self.factors = None if plain else Factors(constraints.mass - constraints.matrix, meter)

    def back(self, u: Array, forced: bool) -> tuple[Array, list[tuple[Operator, Array]]]:
        """See `Move`."""
        self.meter.spend(2 * self.jump.work(u.shape[1]))
        right = self.jump(u, forced=forced) * self.constraints.dynamic[:, None]
        right = right + self.constraints.source if forced else right
        settled = self.factors.solve(right) if self.factors else right
        return settled, [(self.jump, u), (self.constraints, settled)]

    def forward(self, law: Array) -> tuple[Array, list[Array]]:
        """See `Move`."""
        weight, live = self.factors.adjoint(law) if self.factors else law, self.constraints.dynamic
        return (weight * live) @ self.jump.rest, [weight * live, weight * ~live]


class _Block(NamedTuple):
    """A `move` that is made many times: u → power·u + offset. `visits` is the sum of the lower powers."""

    move: Move
    power: Array
    offset: Array
    visits: Array

    def back(self, u: Array, forced: bool) -> tuple[Array, list[tuple[Operator, Array]]]:
        """See `Move`."""
        return self.power @ u + forced * self.offset, self.move.back(u, forced)[1]

    def forward(self, law: Array) -> tuple[Array, list[Array]]:
        """See `Move`."""
        return law @ self.power, self.move.forward(law @ self.visits)[1]


def _in_blocks(move: Move, count: int, assembly: Assembly) -> list[Move]:
    """The move so many times, in blocks that are made by squaring and that shrink towards both ends."""
    size, columns = assembly.reading.size, len(assembly.equations.payoffs)
    power, offset = move.back(np.eye(size), False)[0], move.back(np.zeros((size, columns)), True)[0]
    block, length = _Block(move, power, offset, np.eye(size)), 1
    early: list[Move] = []
    late: list[Move] = []
    while count:
        # Take so many blocks of this length that the rest is a whole number of the next.
        taken = count // length if count <= _BLOCKS * length else 2 + count // length % 2
        early, late = early + [block] * (taken // 2), [block] * (taken - taken // 2) + late
        if count := count - taken * length:
            assembly.meter.spend(size**3 / 5)
            _, power, offset, visits = block
            block, length = (
                _Block(move, power @ power, offset + power @ offset, visits + power @ visits),
                2 * length,
            )
    return early + late


def moves_until(
    assembly: Assembly, end: float, switches: Array, steps: int, source: Array | None = None
) -> list[Move]:
    """The moves from time 0 to the `end`, with the events at the end. A `source` drives the flow."""
    equations, periodic = assembly.equations, assembly.equations.of_kind("step", "every")
    instants = cache(lambda jump, constraints: Instant(jump, constraints, assembly.meter))

    def instant(event: Event, time: float) -> Move:
        return instants(assembly.jump(event, time), assembly.constraints(time))

    if equations.task.discrete and TIME not in equations.task.start and end > _MOST_SINGLY:
        return _in_blocks(instant(periodic[0], 0), int(end), assembly)
    if sum(end / float(event.trigger) for event in periodic) > _MOST_INSTANTS:
        raise OutOfWork(f"the horizon holds more than {_MOST_INSTANTS} steps or periods")
    if equations.task.discrete or not end:
        return [instant(periodic[0], time) for time in range(int(end))]
    if steps > _MOST_STEPS:
        raise OutOfWork(f"the solution oscillates or grows too fast for {_MOST_STEPS} steps in time")
    agenda: dict[float, list[Event]] = {round(time / end, _DIGITS): [] for time in (0, *switches, end)}
    for event in periodic:
        for count in range(1, int(round(end / float(event.trigger), _DIGITS - 3)) + 1):
            agenda.setdefault(round(count * float(event.trigger) / end, _DIGITS), []).append(event)
    stretch = _stretches(assembly, source)
    moves: list[Move] = []
    for early, late in pairwise(sorted(agenda)):
        moves += stretch(early * end, late * end, steps if len(agenda) < _MANY_STRETCHES else -(-steps // 3))
        moves += [instant(event, late * end) for event in agenda[late]]
    return moves


def _stretches(assembly: Assembly, source: Array | None) -> Callable[[float, float, int], list[Move]]:
    """A function that gives the steps from one time to a later one. It shares those that are the same."""
    equations, meter = assembly.equations, assembly.meter
    same_matrix = not any(map(varies, equations.motion))
    constant = same_matrix and not any(map(varies, equations.measured))

    @cache
    def shared(operator: Operator, length: float) -> Move:
        forced = operator if source is None else replace(operator, source=source * operator.dynamic[:, None])
        return Step([forced] * STAGES, length, True, meter)

    def stretch(early: float, late: float, steps: int) -> list[Move]:
        if constant:  # lengths that differ by rounding alone share their factors
            length = float(f"{(late - early) / steps:.{_DIGITS - 1}e}")
            return [shared(assembly.generator((early + late) / 2), length)] * steps
        share, first = np.linspace(0, 1, steps + 1), early + _INSIDE * late
        times = early + (late - early) * share**_GRADING / (share**_GRADING + (1 - share) ** _GRADING)
        stages = [(np.maximum(b - (b - a) * tableau().times, first), b - a) for a, b in pairwise(times)]
        return [Step(list(map(assembly.generator, at)), length, same_matrix, meter) for at, length in stages]

    return stretch


def carried_back(moves: Sequence[Move], u: Array, *, forced: bool = True) -> Array:
    """The solution before the first move, from that after the last."""
    for move in reversed(moves):
        u = move.back(u, forced)[0]
    return u


def carried_forward(moves: Sequence[Move], law: Array) -> Array:
    """The law after the last move."""
    for move in moves:
        law = move.forward(law)[0]
    return law


def _traced_moves(moves: Sequence[Move]) -> set[int]:
    """All the moves if they are few. Else some of each kind, crowded towards the first and the last."""
    if len(moves) <= _MOST_TRACED:
        return set(range(len(moves)))
    shares, kinds = (1 - np.cos(np.linspace(0, np.pi, _MOST_TRACED))) / 2, np.array(list(map(type, moves)))
    places = (np.flatnonzero(kinds == kind) for kind in set(kinds))
    return {int(i) for each in places for i in each[np.rint(shares * (each.size - 1)).astype(int)]}


def traced(moves: Sequence[Move], u: Array, law: Array) -> tuple[Array, list[Term]]:
    """The solution before the moves, and their terms in the order of time, one for each operator.

    Of many moves, each that is traced stands for those of its kind up to the next, and has their weights.
    """
    chosen, applied = _traced_moves(moves), {}
    for index in reversed(range(len(moves))):
        u, arguments = moves[index].back(u, True)
        if index in chosen:
            applied[index] = arguments
    weights: dict[int, list[Array]] = {}
    latest: dict[type, int] = {}
    for index, move in enumerate(moves):
        law, more = move.forward(law)
        if index in chosen:
            latest[type(move)], weights[index] = index, more
        else:
            known = weights[latest[type(move)]]
            known[:] = map(np.add, known, more)
    uses: dict[Operator, list[tuple[Array, Array]]] = {}
    for index, each in weights.items():
        for (operator, state), weight in zip(applied[index], each, strict=True):
            uses.setdefault(operator, []).append((state, weight))
    stacked = ([np.stack(part, axis=1) for part in zip(*pairs, strict=True)] for pairs in uses.values())
    return u, [Term(operator, *arrays) for operator, arrays in zip(uses, stacked, strict=True)]
