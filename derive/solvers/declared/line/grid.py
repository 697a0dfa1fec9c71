"""The nodes of a mesh in each discrete state, what the process does at them, and the modes that it jumps to.

A *mode* is a stage together with a value of each discrete variable. The node j of the mode m has the number
m·(nodes of the mesh) + j, and its component k is the unknown of the number (that number)·components + k.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy.sparse import csr_array

from derive.errors import NotApplicable, Unresolved
from derive.models.terms import TIME
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import States
from derive.solvers.declared.line.branches import Branch
from derive.solvers.declared.line.equations import Equations
from derive.solvers.declared.line.mesh import Indices, Mask, Mesh
from derive.solvers.declared.line.outcomes import Outcomes, outcomes

Mode = tuple[float, ...]  # the stage, and then the discrete variables
Entries = tuple[Indices, Indices, Array]  # rows, columns and values of a sparse matrix
_MODE_DIGITS = 10  # decimals to which two values of a discrete variable must agree to be the same


class Status(NamedTuple):
    """Where the process has `stopped`, lies `behind` a wall, or jumps at once. Elsewhere it is `live`.

    Each of the `instant` jumps, of a `when` event or of a stage, comes with the nodes at which it happens.
    """

    stopped: Mask
    behind: Mask
    instant: list[tuple[tuple[Branch, ...], Mask]]
    live: Mask


@dataclass(frozen=True, eq=False)
class Grid:
    """The nodes of the `mesh` in each of the `modes`."""

    equations: Equations
    modes: tuple[Mode, ...]
    mesh: Mesh

    @cached_property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.modes) * self.mesh.points.size

    @cached_property
    def faces(self) -> Indices:
        """The nodes on faces, by mode and face."""
        return np.arange(len(self.modes))[:, None] * self.mesh.points.size + self.mesh.face_nodes

    @cached_property
    def inner(self) -> Indices:
        """The other nodes, by mode, element and point."""
        return self.faces[:, :-1, None] + 1 + np.arange(self.mesh.order)

    @cached_property
    def _table(self) -> Array:
        return np.repeat(np.array(self.modes), self.mesh.points.size, axis=0)

    def variables(self, time: float, nodes: Any = slice(None)) -> dict[sp.Basic, Array]:
        """The value of each variable at these nodes."""
        x = np.tile(self.mesh.points, len(self.modes))[nodes]
        discrete = {y: self._table[nodes, j] for j, y in enumerate(self.equations.discrete, 1)}
        return {self.equations.x: x, TIME: np.full(x.shape, time), **discrete}

    def place(self, node: int) -> str:
        """The state at a node, for messages."""
        return ", ".join(f"{y} = {value:.6g}" for y, value in self.variables(0, node).items() if y != TIME)

    def status(self, time: float, *, checked: bool = True) -> Status:
        """What the process does at each node. If it is `checked`, that must not change inside an element."""
        equations, states, stage = self.equations, States(self.variables(time)), self._table[:, 0]
        stopped, behind = (stage == 0) & states(equations.task.until), np.zeros(self.size, bool)
        for gap in equations.task.walls:
            behind |= (stage == 0) & ~stopped & states(sp.Lt(gap, 0, evaluate=False))
        live, instant = (stage == 0) & ~stopped & ~behind, []
        for event in equations.of_kind("when"):
            instant.append((event.branches, live & states(event.trigger)))
            live = live & ~instant[-1][1]
        instant += [((branch,), stage == s) for s, branch in enumerate(equations.stages, 1)]
        for mask in (stopped, behind, *(mask for _, mask in instant)) if checked else ():
            if (mixed := mask[self.inner] != mask[self.inner[..., :1]]).any():
                raise Unresolved(
                    f"the edge of a condition near {self.place(self.inner[mixed][0])} was not found"
                )
        return Status(stopped, behind, instant, live)

    def landings(self, branch: Branch, sources: Mapping[sp.Basic, Array]) -> tuple[Outcomes, Array, Array]:
        """The outcomes of a branch from these states, their chances, and the mode of each panel as a row."""
        found = outcomes(branch, sources, self.equations.x, self.mesh)
        middle = found.mass.shape[1] // 2
        columns = [found.states(branch.targets.get(y, y))[:, middle] for y in self.equations.discrete]
        modes = np.column_stack([np.full(found.source.size, float(branch.stage)), *columns])
        return found, found.mass * found.states(branch.chance), np.round(modes, _MODE_DIGITS) + 0.0

    def mode_numbers(self, modes: Array) -> Indices:
        """The number of each mode, or -1 if the grid lacks it."""
        numbers = np.full(len(modes), -1)
        for number, mode in enumerate(self.modes):
            numbers[(modes == mode).all(axis=1)] = number
        return numbers

    def sparse(self, entries: list[Entries], sources: int | None = None) -> csr_array:
        """The sum of these entries, as a matrix on the unknowns. Its rows may belong to other `sources`."""
        size = self.equations.components
        shape = (self.size if sources is None else sources) * size, self.size * size
        if not entries:
            return csr_array(shape)
        rows, columns, values = (
            np.concatenate([part.ravel() for part in parts]) for parts in zip(*entries, strict=True)
        )
        nonzero = values != 0
        return csr_array((values[nonzero], (rows[nonzero], columns[nonzero])), shape=shape)


def starting_grid(equations: Equations, mesh: Mesh) -> tuple[Grid, Indices]:
    """A grid with one node from which to take the start, which reads no variable."""
    return Grid(equations, ((0.0,) * (1 + len(equations.discrete)),), mesh), np.zeros(1, int)


def modes_reached(grid: Grid, jumps: Iterable[tuple[Iterable[Branch], Indices]], time: float) -> list[Mode]:
    """The modes in which these jumps may land, each from its nodes."""
    found: set[Mode] = set()
    for branches, nodes in jumps:
        for branch in branches if nodes.size else ():
            _, chance, landed = grid.landings(branch, grid.variables(time, nodes))
            landed = landed[chance.any(axis=1) & np.isfinite(landed).all(axis=1)]
            found.update(map(tuple, np.unique(landed, axis=0).tolist()))
    if len(found) > 10_000:
        raise NotApplicable("a second variable takes too many values")
    return sorted(found)
