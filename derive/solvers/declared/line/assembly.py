"""Assembles the discretised backward equations on a grid.

Every node has a row. Where the process has stopped, it sets u to the payoff, and where it jumps at once, to
the mean after that jump. So a jump may land anywhere, and needs only to interpolate.
"""

from collections.abc import Iterable
from dataclasses import replace
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import breadth_first_order

from derive.errors import NotApplicable
from derive.models.terms import STOPPED, TIME
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import States
from derive.solvers.declared.line.algebra import CALL, Meter, Operator
from derive.solvers.declared.line.branches import Branch
from derive.solvers.declared.line.equations import Event
from derive.solvers.declared.line.flow import flow
from derive.solvers.declared.line.grid import Grid, Status
from derive.solvers.declared.line.kernel import Kernel, kernel
from derive.solvers.declared.line.mesh import Mask
from derive.solvers.declared.line.payoffs import delta_on_faces, payoffs_on, plain_payoffs, without_deltas
from derive.solvers.declared.line.seams import seams


class Far(Enum):
    """What happens at the two ends of the mesh, which stand in for infinity."""

    DROP = "the path is dropped"
    END = "the path ends, and counts as not stopped"
    REFLECT = "the path is reflected"


class Assembly:
    """The operators on a grid. Unknowns that the process cannot reach at any of the `times` are held at 0.

    With no `times`, all count as reached.
    """

    def __init__(self, grid: Grid, far: Far, times: Iterable[float], meter: Meter) -> None:
        self.grid, self.equations, self.far, self.meter = grid, grid.equations, far, meter
        self.approached = np.zeros(grid.size, bool)  # see `Flow`; it gathers over the times
        self.rates = np.zeros(grid.size)  # the largest total rate of jumps that each node has had
        self._always_stopped = np.ones(grid.size, bool)
        self._times = tuple(times)
        self._kernels: dict[Any, Kernel] = {}
        self._whole: dict[Any, Operator] = {}
        self._restricted: dict[Any, Operator] = {}

    def generator(self, time: float) -> Operator:
        """The flow and the jumps at a rate. A step counts as a jump at the rate 1."""
        return self._on_reached("generator", time)

    def constraints(self, time: float) -> Operator:
        """The rows that hold at a single instant: those of the stop, and of jumps that happen at once."""
        return self._on_reached("constraints", time)

    def jump(self, event: Event, time: float) -> Operator:
        """The mean after a step or a periodic event, on the live nodes."""
        return self._on_reached(event, time)

    def payoffs(self, time: float, *, stopped: bool) -> Operator:
        """The payoffs as a source, on the nodes at which the process has stopped, or on the live ones."""
        status = self._status(time)
        source, undefined = payoffs_on(self.grid, status.stopped if stopped else status.live, time, stopped)
        nothing = self.grid.sparse([])
        return Operator(nothing, nothing, source, self.unknowns(status.live), self.unknowns(undefined))

    @cached_property
    def reading(self) -> Array:
        """The weights that give a mean from the unknowns at time 0."""
        first = np.arange(self.grid.size) == 0
        start = kernel(self.grid, self.equations.start, first, 0.0)
        if start.undefined.any():
            raise NotApplicable("the start has no value, or too many discrete ones")
        return start.matrix[[0]].toarray()[0]

    def unknowns(self, values: Array) -> Array:
        """A value for each node, repeated for each of its unknowns."""
        return np.repeat(values, self.equations.components, axis=0)

    def far_payoffs(self, time: float, stretch: float) -> tuple[Array, Mask]:
        """The payoffs by mode, end, component and value, with the ends so many times as far from the middle.

        The second result says where the process has stopped at all times.
        """
        grid, x = self.grid, self.equations.x
        variables = grid.variables(time, grid.faces[:, [0, -1]])
        stopped, middle = self._always_stopped[grid.faces[:, [0, -1]]], np.median(grid.mesh.faces)
        moved = variables | {x: middle + stretch * (variables[x] - middle), STOPPED: stopped.astype(float)}
        return plain_payoffs(grid, moved), stopped

    @cached_property
    def reached(self) -> Mask:
        """The unknowns on which the mean depends."""
        if not self._times:
            return np.ones(self.reading.size, bool)
        kinds = ["generator", *self.equations.of_kind("every")]
        links: Any = sum(abs(self._operator(kind, time).matrix) for time in self._times for kind in kinds)
        start = np.flatnonzero(self.reading)
        # One more node leads to all from which the process may start.
        indices, size = np.append(links.indices, start), self.reading.size
        graph = csr_array(
            (np.ones(indices.size), indices, np.append(links.indptr, indices.size)), (size + 1,) * 2
        )
        return np.isin(np.arange(size), breadth_first_order(graph, size, return_predecessors=False))

    def _key(self, kind: Any, time: float) -> Any:
        return kind, time if TIME in self.equations.task.start else None

    def _on_reached(self, kind: Any, time: float) -> Operator:
        if (key := self._key(kind, time)) not in self._restricted:
            whole = self._operator(kind, time)
            self._restricted[key] = _held_at_zero(whole, ~self.reached, isinstance(kind, Event))
        return self._restricted[key]

    def _operator(self, kind: Any, time: float) -> Operator:
        if (key := self._key(kind, time)) not in self._whole:
            self.meter.spend(150 * CALL + 2000 * self.grid.size)
            status = self._status(time)
            if isinstance(kind, Event):
                jump, nothing = self._kernel(kind.branches, status.live, time), self.grid.sparse([])
                source = np.zeros((self.reading.size, len(self.equations.payoffs)))
                live, undefined = self.unknowns(status.live), self.unknowns(jump.undefined)
                made = Operator(nothing, jump.matrix, source, live, undefined)
            else:
                made = self._shared_constraints(status, time)
                made = self._with_motion(made, status, time) if kind == "generator" else made
            self._whole[key] = _held_at_zero(made, made.undefined, isinstance(kind, Event))
        return self._whole[key]

    def _status(self, time: float) -> Status:
        status = self.grid.status(time)
        self._always_stopped &= status.stopped
        if self.far is Far.REFLECT:
            return status
        near = np.ones(self.grid.size, bool)
        near[self.grid.faces[:, [0, -1]]] = False
        instant = [(branches, mask & near) for branches, mask in status.instant]
        return status._replace(instant=instant, live=status.live & near)

    def _kernel(self, branches: tuple[Branch, ...], where: Mask, time: float) -> Kernel:
        timed = any(expr.has(TIME) for branch in branches for expr in branch.expressions)
        if (key := (branches, where.tobytes(), time * timed)) not in self._kernels:
            self._kernels[key] = kernel(self.grid, branches, where, time)
            self.meter.spend(40 * CALL * len(branches) + 300 * self._kernels[key].points)
        return self._kernels[key]

    def _shared_constraints(self, status: Status, time: float) -> Operator:
        """The constraints, which are made only once while the time does not change them."""
        equations = self.equations
        instant = [
            expr for branches, _ in status.instant for branch in branches for expr in branch.expressions
        ]
        timed = any(expr.has(TIME) for expr in (*equations.measured, *instant))
        masks = status.stopped, status.live, *(where for _, where in status.instant)
        if (key := (np.array(masks).tobytes(), time * timed)) not in self._whole:
            self._whole[key] = self._constraints(status, time)
        return self._whole[key]

    def _constraints(self, status: Status, time: float) -> Operator:
        """The rows of all nodes but the live ones."""
        fixed, undefined = ~status.live, status.behind.copy()
        rest = -diags_array(self.unknowns(fixed).astype(float), format="csr")
        ended = fixed & ~status.stopped & ~status.behind
        for branches, where in status.instant:
            jump = self._kernel(branches, where, time)
            rest, undefined, ended = rest + jump.matrix, undefined | jump.undefined, ended & ~where
        source, missing = payoffs_on(self.grid, status.stopped, time, stopped=True)
        if self.far is Far.END:
            source = source + payoffs_on(self.grid, ended, time, stopped=False)[0]
        dynamic = self.unknowns(status.live)
        return Operator(self.grid.sparse([]), rest, source, dynamic, self.unknowns(undefined | missing))

    def _with_motion(self, constraints: Operator, status: Status, time: float) -> Operator:
        """The operator with the rows of the live nodes."""
        grid, equations, size = self.grid, self.equations, self.equations.components
        states, moving = States(grid.variables(time)), flow(grid, status, time)
        dynamic, undefined, rest = moving.dynamic, moving.undefined.copy(), constraints.rest
        joined, entries = seams(grid, status, moving, time)
        kept = [(r, c, np.where(np.isin(r, joined), 0, v) if joined else v) for r, c, v in moving.entries]
        motion = [(r * size + k, c * size + k, v) for r, c, v in kept for k in range(size)]

        def defined(expr: sp.Expr) -> Array:
            values = states(expr)
            undefined[dynamic & ~np.isfinite(values)] = True
            return np.where(dynamic & np.isfinite(values), values, 0)

        nodes, total = np.arange(grid.size), np.zeros(grid.size)
        for event in equations.of_kind("rate", "step"):
            rate = defined(event.trigger)
            jump = self._kernel(event.branches, rate != 0, time)
            undefined |= jump.undefined | (rate < 0)
            rest, total = rest + diags_array(self.unknowns(rate)) @ jump.matrix, total + rate
        entries += [(nodes * size + k, nodes * size + k, -total) for k in range(size)]
        for (k, n), expr in equations.coupling.items():
            plain, deltas = without_deltas(expr)
            values = defined(plain)
            for factor, gap in deltas:
                faces, strengths = delta_on_faces(grid, factor, gap, grid.variables(time), status.live)
                live = status.live[faces]
                faces, strengths = faces[live], strengths[live].sum(axis=1)
                undefined[faces[np.isnan(moving.delta[faces])]] = True  # a local time needs noise
                entries.append(
                    (faces * size + k, faces * size + n, np.nan_to_num(moving.delta[faces]) * strengths)
                )
            entries.append((nodes * size + k, nodes * size + n, values))
        rows, columns, slopes = moving.gradient
        for (k, n), expr in equations.cross_drift.items():
            entries.append((rows * size + k, columns * size + n, defined(expr)[rows] * slopes))
        self.rates = np.maximum(self.rates, total)
        self.approached |= moving.approached & (total == 0)
        undefined = constraints.undefined | self.unknowns(undefined)
        rest = rest + grid.sparse(entries)
        return Operator(grid.sparse(motion), rest, constraints.source, self.unknowns(dynamic), undefined)


def _held_at_zero(operator: Operator, held: Mask, is_jump: bool) -> Operator:
    """The operator with other rows for these unknowns, which make them 0."""
    if not held.any():
        return operator

    def without(matrix: csr_array) -> csr_array:
        matrix = matrix.copy()
        matrix.data[np.repeat(held, np.diff(matrix.indptr))] = 0
        matrix.eliminate_zeros()
        return matrix

    rest = without(operator.rest)
    return replace(
        operator,
        motion=without(operator.motion),
        rest=rest if is_jump else rest - diags_array(held.astype(float), format="csr"),
        source=np.where(held[:, None], 0, operator.source),
        dynamic=operator.dynamic & ~held,
    )
