"""The long run of a small chain with rational coefficients, in fractions.

The limit of exp(At)·g is the part of g in the kernel of A. If no power of the time appears, that is g - A·x
for any solution of A²·x = A·g. The algebra gives an answer whether or not the mean converges, so it only
sharpens one that was found in floating point.
"""

from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from derive.numerics.array_type import Array
from derive.solvers.declared.chain.moves import Moves, Rules
from derive.solvers.declared.rational_states import NotRational

MOST_UNKNOWNS = 160  # the fractions grow so long that more would take seconds


def rational_limits(rules: Rules, approximate: Array) -> list[fmpq]:
    """The means, given all the states in floating point. Raises NotRational if they cannot be found."""
    count = len(approximate)
    size, points = count * rules.size, rules.points
    if size > MOST_UNKNOWNS:
        raise NotRational
    states = np.empty(approximate.shape, object)
    states.ravel()[:] = [fmpq(round(x * points), points) for x in approximate.ravel().tolist()]
    nodes = {tuple(state): node for node, state in enumerate(states)}

    def add(matrix: Any, moves: Moves, sources: Array, rates: Array) -> None:
        targets = [nodes.get(tuple(target), -1) for target in moves.targets]
        if -1 in targets:
            raise NotRational
        for (k, n), weights in moves.weights.items():
            entries = rates[moves.source] * moves.chance * weights
            for source, target, entry in zip(sources[moves.source].tolist(), targets, entries, strict=True):
                matrix[k * count + source, n * count + target] += entry

    stopped, waiting, rates = rules.activity(states)
    first, gains, events = fmpq_mat(1, size), fmpq_mat(size, size), fmpq_mat(size, size)
    add(first, rules.start(), np.zeros(1, int), np.ones(1, object))
    leaving = np.zeros(count, object)
    for index, jump in enumerate(rules.task.jumps):
        rate = rates[index] if jump.kind == "rate" else rates[index].astype(int).astype(object)
        active = np.flatnonzero(rate != 0)
        add(events if jump.kind == "when" else gains, rules.jump(index, states[active]), active, rate[active])
        leaving += rate * (jump.kind != "when")
    at, live = rules.evaluator(states[waiting]), np.flatnonzero(waiting).tolist()
    for (k, n), entry in rules.system.coupling.items():
        for node, value in zip(live, at(entry), strict=True):
            gains[k * count + node, n * count + node] += value
    resting = fmpq_mat(size, size)
    for index in range(size):
        gains[index, index] -= leaving[index % count]
        resting[index, index] = int(stopped[index % count] or waiting[index % count])
    paying = stopped | (waiting & (rules.task.endless or not stopped.any()))
    table = np.zeros((rules.size, count, len(rules.system.payoffs)), object)
    table[:, paying] = rules.payoffs(states[paying], stopped[paying])
    payoffs = fmpq_mat(table.reshape(size, -1).tolist())
    try:
        settle = (events**0 - events).solve(resting)
    except ZeroDivisionError:
        raise NotRational from None
    generator = gains * settle
    return list(
        (first * settle * (payoffs - generator * _any_solution(generator**2, generator * payoffs))).entries()
    )


def _any_solution(matrix: Any, sides: Any) -> Any:
    size = matrix.ncols()
    reduced, rank = fmpq_mat([a + b for a, b in zip(matrix.tolist(), sides.tolist(), strict=True)]).rref()
    solution = fmpq_mat(size, sides.ncols())
    for row in reduced.tolist()[:rank]:
        if (pivot := next(column for column, entry in enumerate(row) if entry)) >= size:
            raise NotRational
        for column, entry in enumerate(row[size:]):
            solution[pivot, column] = entry
    return solution
