"""Carries the backward solution from a late time to time 0, and the law of the state the other way.

The flow is stepped by Radau IIA collocation of order 9. It is L-stable, so a payoff with a jump or a δ costs
it no accuracy once that has diffused. With constant coefficients the steps are equal, and their stages come
apart into three factorisations (Hairer and Wanner, Solving ODEs II, section IV.8). Otherwise the steps shrink
towards both ends, where the backward and the forward solution are rough.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy.sparse import csr_array

from derive.errors import OutOfWork
from derive.models.terms import TIME
from derive.numerics.array_type import Array
from derive.solvers.declared.line.algebra import Factors, Meter, Operator
from derive.solvers.declared.line.assembly import Assembly
from derive.solvers.declared.line.equations import Event, varies

_STAGES = 5
_GRADING = 3  # the power by which unequal steps shrink towards the ends
_INSIDE = (
    1e-10  # the first instant of a stretch of time is read this much later, since a condition may switch
)
_COLLAPSE = 30  # if u falls by this factor in a step, as a δ does, the step's rounding is refined away
_MOST_INSTANTS = 100_000
_MOST_SINGLY, _BLOCKS = 300, 24  # more equal steps than the first are taken in about so many blocks
_MOST_TERMS = 96  # of the moves, only so many are looked at to place the error
_SAME_INSTANT = 12  # digits of the horizon to which two events must agree to be at one instant


class Term(NamedTuple):
    """One equation that was solved, operator(state) = ..., and the `weight` of its rows in the mean."""

    operator: Operator
    state: Array
    weight: Array


class Move(Protocol):
    """A linear map from a later time to an earlier one."""

    def back(self, u: Array, forced: bool) -> tuple[Array, list[tuple[Operator, Array]]]:
        """The earlier solution, and the operators that were applied, each with its argument."""

    def forward(self, law: Array) -> tuple[Array, list[Array]]:
        """The later law, and the weight of each of those operators."""


class _Tableau(NamedTuple):
    times: Array
    inverse: Array  # of Butcher's matrix
    values: Array  # its eigenvalues
    vectors: Array
    inverse_vectors: Array


@cache
def _radau() -> _Tableau:
    times = (np.sort(legendre.legroots([0] * (_STAGES - 1) + [-1, 1]).real) + 1) / 2
    powers = polynomial.polyvander(times, _STAGES)
    inverse = powers[:, :-1] @ np.linalg.inv(powers[:, 1:] / np.arange(1, _STAGES + 1))
    values, vectors = np.linalg.eig(inverse)
    return _Tableau(times, inverse, values, vectors, np.linalg.inv(vectors))


def _all_stages(operators: list[Operator], mixing: Array) -> csr_array:
    """The matrix of the coupled equations of the stages."""
    size, rows, columns, values = operators[0].dynamic.size, [], [], []
    for i, operator in enumerate(operators):
        matrix, dynamic = operator.matrix, np.flatnonzero(operator.dynamic)
        rows += [i * size + np.repeat(np.arange(size), np.diff(matrix.indptr)), np.tile(i * size + dynamic, _STAGES)]
        columns += [i * size + matrix.indices, np.add.outer(size * np.arange(_STAGES), dynamic).ravel()]
        values += [-matrix.data, np.repeat(mixing[i], dynamic.size)]
    places = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.concatenate(values), places), (_STAGES * size,) * 2)


class _Step:
    """One step, with an operator for each stage. It solves for the changes of u, which keeps rounding small."""

    def __init__(self, operators: list[Operator], length: float, same_matrix: bool, meter: Meter) -> None:
        self.operators, self.length, self.meter = operators, length, meter
        tableau, first = _radau(), operators[0]
        self.real = first.matrix.dtype.kind != "c" and first.source.dtype.kind != "c"
        self.together: Factors | None = None
        self.apart: dict[int, Factors] = {}
        if not same_matrix:
            self.together = Factors(_all_stages(operators, tableau.inverse / length), meter)
            return
        for k, value in enumerate(tableau.values):
            if value.imag >= 0 or not self.real:  # else it is the conjugate of another
                shift = (value if value.imag else value.real) / length
                self.apart[k] = Factors(shift * first.mass - first.matrix, meter)

    def _combined(self, mixing: Array, parts: dict[int, Array]) -> Array:
        """Σₖ mixing[:, k]·parts[k], with the conjugates that were left out."""
        twice = [1 + (self.real and _radau().values[k].imag > 0) for k in parts]
        total = np.tensordot(mixing[:, list(parts)] * twice, np.array(list(parts.values())), 1)
        return total.real if self.real else total

    def back(self, u: Array, forced: bool) -> tuple[Array, list[tuple[Operator, Array]]]:
        """See `Move`."""
        distinct = dict.fromkeys(self.operators)
        self.meter.spend((len(distinct) + 2) * self.operators[0].work(u.shape[1]))
        images = {operator: operator(u, forced=forced) for operator in distinct}
        stages = u + self._changes(np.array([images[operator] for operator in self.operators]))
        if (np.abs(u).max(axis=0) > _COLLAPSE * np.abs(stages[-1]).max(axis=0)).any():
            rates = np.tensordot(_radau().inverse / self.length, stages - u, 1)
            triples = zip(self.operators, stages, rates, strict=True)
            stages += self._changes(np.array([o(y, forced=forced) - o.dynamic[:, None] * rate for o, y, rate in triples]))
        return stages[-1], [(self.operators[_STAGES // 2], stages[_STAGES // 2])]

    def _changes(self, residuals: Array) -> Array:
        """The changes of the stages that remove these residuals."""
        if self.together:
            return self.together.solve(np.concatenate(residuals)).reshape(residuals.shape)
        mixed = np.tensordot(_radau().inverse_vectors, residuals, 1)
        parts = {k: factors.solve(self._plain(k, mixed[k])) for k, factors in self.apart.items()}
        return self._combined(_radau().vectors, parts)

    def _plain(self, k: int, part: Array) -> Array:
        return part.real if self.real and not _radau().values[k].imag else part

    def forward(self, law: Array) -> tuple[Array, list[Array]]:
        """See `Move`."""
        tableau = _radau()
        if self.together:
            weights = self.together.adjoint(np.pad(law, ((_STAGES - 1) * law.size, 0))).reshape(_STAGES, -1)
        else:
            parts = {k: factors.adjoint(law) for k, factors in self.apart.items()}
            weights = self._combined(tableau.inverse_vectors.T * tableau.vectors[-1], parts)
        dynamic = np.array([operator.dynamic for operator in self.operators])
        return tableau.inverse.sum(axis=1) @ (dynamic * weights) / self.length, [weights.sum(axis=0)]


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
            block, length = _Block(move, power @ power, offset + power @ offset, visits + power @ visits), 2 * length
    return early + late


def moves_until(
    assembly: Assembly, end: float, switches: Array, steps: int, source: Array | None = None
) -> list[Move]:
    """The moves from time 0 to the `end`, with the events at the end. A `source` is added to the flow."""
    equations, meter = assembly.equations, assembly.meter
    instants: dict[tuple[Operator, Operator], Move] = {}

    def instant(event: Event, time: float) -> Move:
        if (key := (assembly.jump(event, time), assembly.constraints(time))) not in instants:
            instants[key] = Instant(*key, meter)
        return instants[key]

    periodic = equations.of_kind("step", "every")
    blocks = equations.task.discrete and TIME not in equations.task.start
    if not blocks and sum(end / float(event.trigger) for event in periodic) > _MOST_INSTANTS:
        raise OutOfWork(f"the horizon holds more than {_MOST_INSTANTS} steps or periods")
    if equations.task.discrete:
        if blocks and end > _MOST_SINGLY:
            return _in_blocks(instant(periodic[0], 0), int(end), assembly)
        return [instant(periodic[0], time) for time in range(int(end))]
    if not end:
        return []
    agenda: dict[float, list[Event]] = {round(time / end, _SAME_INSTANT): [] for time in (0, *switches, end)}
    for event in periodic:
        for count in range(1, int(round(end / float(event.trigger), _SAME_INSTANT - 3)) + 1):
            agenda.setdefault(round(count * float(event.trigger) / end, _SAME_INSTANT), []).append(event)
    stretch = _stretches(assembly, source)
    moves: list[Move] = []
    for early, late in pairwise(sorted(agenda)):
        moves += stretch(early * end, late * end, steps if len(agenda) < 8 else -(-steps // 3))
        moves += [instant(event, late * end) for event in agenda[late]]
    return moves


def _stretches(assembly: Assembly, source: Array | None) -> Callable[[float, float, int], list[Move]]:
    """A function that gives the steps from one time to a later one. It shares those that are the same."""
    equations, meter = assembly.equations, assembly.meter
    same_matrix = not varies(equations.motion)

    @cache
    def constant(operator: Operator, length: float) -> Move:
        forced = operator if source is None else replace(operator, source=source * operator.dynamic[:, None])
        return _Step([forced] * _STAGES, length, True, meter)

    def stretch(early: float, late: float, steps: int) -> list[Move]:
        if same_matrix and not varies(equations.measured):
            return [
                constant(assembly.generator((early + late) / 2), float(f"{(late - early) / steps:.11e}"))
            ] * steps
        share, first = np.linspace(0, 1, steps + 1), early + _INSIDE * late
        times = early + (late - early) * share**_GRADING / (share**_GRADING + (1 - share) ** _GRADING)
        stages = [(np.maximum(b - (b - a) * _radau().times, first), b - a) for a, b in pairwise(times)]
        return [_Step(list(map(assembly.generator, at)), length, same_matrix, meter) for at, length in stages]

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


def traced(moves: Sequence[Move], u: Array, law: Array) -> tuple[Array, Array, list[Term]]:
    """The solution before the moves, the law after them, and their terms.

    Of many moves, each that gives its terms stands for those up to the next, and has their weights.
    """
    spaced = (1 - np.cos(np.linspace(0, np.pi, _MOST_TERMS))) / 2 * (len(moves) - 1)
    kinds: dict[type, list[int]] = {}
    for index, move in enumerate(moves):
        kinds.setdefault(type(move), []).append(index)
    chosen = {
        indices[min(np.searchsorted(indices, i), len(indices) - 1)]
        for indices in kinds.values()
        for i in spaced
    }
    applied = {}
    for index in reversed(range(len(moves))):
        u, arguments = moves[index].back(u, True)
        if index in chosen or len(moves) <= _MOST_TERMS:
            applied[index] = arguments
    weights: dict[int, list[Array]] = {}
    latest: dict[type, int] = {}
    for index, move in enumerate(moves):
        law, more = move.forward(law)
        if index in applied:
            latest[type(move)], weights[index] = index, more
        else:
            known = weights[latest[type(move)]]
            known[:] = map(np.add, known, more)
    terms = [
        Term(*pair, weight) for i in weights for pair, weight in zip(applied[i], weights[i], strict=True)
    ]
    return u, law, terms
