"""Solves the discretised equations once, at a given resolution."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import sympy as sp

from derive.models.terms import TIME
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.time_dependence import varies
from derive.solvers.declared.line.algebra import Meter
from derive.solvers.declared.line.assembly import Assembly, Far
from derive.solvers.declared.line.evolution import Instant, carried_forward, moves_until, traced
from derive.solvers.declared.line.grid import Grid
from derive.solvers.declared.line.long_times import periodic, require_decay, steady
from derive.solvers.declared.line.mesh import Mesh
from derive.solvers.declared.line.solution import Solution
from derive.solvers.declared.line.survey import Survey


@dataclass(frozen=True, eq=False)
class Resolution:
    """The `faces` of a mesh, the `steps` in each stretch of time, and the `end` at which time is cut off."""

    faces: Array
    steps: int
    end: float

    def __hash__(self) -> int:
        return hash((self.faces.tobytes(), self.steps, self.end))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Resolution):
            return NotImplemented
        return (self.steps, self.end) == (other.steps, other.end) and np.array_equal(self.faces, other.faces)


@dataclass(frozen=True, eq=False)
class Plan:
    """What all the runs for one system share. If the `rate` is wanted, the means are divided by the time."""

    survey: Survey
    far: Far
    meter: Meter
    rate: bool = False

    @cached_property
    def varies(self) -> bool:
        """Whether a coefficient or a payoff changes smoothly with the time."""
        equations = self.survey.equations
        return any(map(varies, (*equations.motion, *equations.measured)))

    @cached_property
    def truncated(self) -> bool:
        """Whether there is no horizon, and one has to stand in for it."""
        equations = self.survey.equations
        timed = TIME in equations.task.start and bool(equations.of_kind("every"))
        return equations.task.horizon == sp.oo and (self.varies or timed)

    @cached_property
    def switches(self) -> Array:
        """See `Survey.switching_times`."""
        return self.survey.switching_times(float(self.survey.equations.task.horizon))

    @cached_property
    def stepped(self) -> bool:
        """Whether the flow is taken in steps, which have an error."""
        equations = self.survey.equations
        timed = TIME in equations.task.start or equations.task.horizon != sp.oo or equations.of_kind("every")
        return bool(timed) and not equations.task.discrete


def run(plan: Plan, resolution: Resolution, order: int, *, checked: bool = False) -> Solution:
    """Solves on elements of this order. If it is `checked`, a limit must be shown to be finite."""
    equations, end, steps = plan.survey.equations, resolution.end, resolution.steps
    task, switches = equations.task, plan.switches
    forever = task.horizon == sp.oo and not plan.truncated
    if forever:
        end = switches.max(initial=0.0)
        end = np.floor(end) + 1 if task.discrete and TIME in task.start else end
    last = 2 * end + 1 if forever else end
    edges = [0.0, *switches[switches < end], end]
    times = [*edges, *((a + b) / 2 for a, b in pairwise(edges)), last] if TIME in task.start else [0.0]
    grid = Grid(equations, plan.survey.modes, Mesh(resolution.faces, order))
    assembly = Assembly(grid, plan.far, () if plan.varies else times, plan.meter)
    reading = assembly.reading
    if forever and equations.of_kind("every"):
        u, terms, kept, _ = periodic(assembly, steps, checked=checked)
        return Solution(assembly, (reading @ u).real, terms, last, kept)
    moves = moves_until(assembly, end, switches[switches < end], steps)
    if forever:
        if checked:
            require_decay(assembly, last)
        u, terms, kept, conserved = steady(
            assembly, last, carried_forward(moves, reading), rate=plan.rate, checked=checked
        )
        u, earlier = traced(moves, u, reading)
        return Solution(assembly, (reading @ u).real, terms + earlier, last, kept, conserved)
    payoffs = assembly.payoffs(end, stopped=False)
    if plan.truncated:
        payoffs = replace(payoffs, source=0 * payoffs.source, undefined=payoffs.undefined & False)
    final = Instant(payoffs, assembly.constraints(end), plan.meter)
    u, terms = traced([*moves, final], np.zeros(payoffs.source.shape), reading)
    unfinished = next(t.weights for t in terms if t.operator is payoffs) if plan.truncated else None
    return Solution(assembly, (reading @ u).real, terms, last, unfinished=unfinished)
