"""Joins two ends that `when` events carry the process between, as on a ring.

Each end has the value of the other, which is one condition stated twice. The process crosses such a seam
infinitely often in no time, so the second condition is that the slopes at its two ends balance. An end that
leads back to itself is a reflecting wall.
"""

from typing import NamedTuple

import numpy as np

from derive.errors import Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import States
from derive.solvers.declared.line.flow import Flow
from derive.solvers.declared.line.grid import Entries, Grid, Status

_OVERSHOOT = 1e-9  # how far past a face its event is followed, relative to the positions
_SAME = 1e-4  # relative agreement, to which the weights of a way there and back must cancel


class _Exit(NamedTuple):
    """Where an event takes the process that diffuses past a face: the `face`'s node, and the `weights`."""

    face: int
    weights: Array


def _exit(grid: Grid, status: Status, node: int, side: int, time: float) -> _Exit | None:
    """Where the process goes from just past a face on this side (-1 or 1), if that is just inside another."""
    x, mesh, size = grid.equations.x, grid.mesh, grid.equations.components
    branches = next((branches for branches, where in status.instant if where[node + side]), ())
    if len(branches) != 1 or (branch := branches[0]).variates:
        return None
    sources, target = grid.variables(time, [node]), branch.targets.get(x, x)
    here, beside = sources[x][0], mesh.points[node % mesh.points.size + side]
    farthest = max(abs(here), abs(States(sources)(target)[0]), abs(beside - here))
    overshoot = side * _OVERSHOOT * farthest
    found, _, landed = grid.landings(branch, sources | {x: sources[x] + overshoot})
    place, mode = found.states(target)[0, 0], grid.mode_numbers(landed)[0]
    face = int(np.argmin(np.abs(mesh.faces - place)))
    # A map that stretches the overshoot would give the seam a bias, which the slopes do not show.
    if mode < 0 or not any(
        abs(abs((place - mesh.faces[face]) / overshoot) - slope) < _SAME for slope in (0, 1)
    ):
        return None
    weights = np.zeros((size, size), complex)
    for (k, n), weight in branch.weights.items():
        weights[k, n] = found.states(weight)[0, 0]
    return _Exit(int(grid.faces[mode, face]), np.real_if_close(weights))


def seams(grid: Grid, status: Status, moving: Flow, time: float) -> tuple[list[int], list[Entries]]:
    """The face nodes whose rows are to be replaced, and the new rows, on the unknowns."""
    if not grid.equations.of_kind("when"):
        return [], []
    size, (faces, columns, slopes) = grid.equations.components, moving.slopes
    exits, rows = {}, {}
    for node, beside, row in zip(faces[:, 0].tolist(), columns, slopes, strict=True):
        side = 1 if beside[-1] == node else -1  # away from the element in which the process diffuses
        if 0 <= node % grid.mesh.points.size + side < grid.mesh.points.size and not status.live[node + side]:
            exits[node], rows[node] = _exit(grid, status, node, side, time), (beside, row)
    replaced: list[int] = []
    entries: list[Entries] = []
    for node, out in exits.items():
        back = exits.get(out.face) if out else None
        if not (out and back and back.face == node and status.live[node]) or out.face in replaced:
            continue
        if not np.allclose(out.weights @ back.weights, np.eye(size), atol=_SAME):
            raise Undecided(f"at {grid.place(node)} an event that is counted fires without end")
        replaced.append(node)
        for (beside, row), weights in ((rows[node], np.eye(size)), (rows[out.face], out.weights)):
            for k, n in zip(*np.nonzero(weights), strict=True):
                entries.append(
                    (np.full(beside.size, node * size + k), beside * size + n, weights[k, n] * row)
                )
    return replaced, entries
