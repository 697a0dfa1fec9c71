"""One solution of the discretised equations, with what tells where its error lies."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, Undecided
from derive.models.terms import TIME
from derive.numerics.array_type import Array
from derive.solvers.declared.line.algebra import Meter
from derive.solvers.declared.line.assembly import Assembly, Far
from derive.solvers.declared.line.equations import varies
from derive.solvers.declared.line.evolution import Instant, Term, carried_forward, moves_until, traced
from derive.solvers.declared.line.grid import Grid
from derive.solvers.declared.line.long_times import periodic, require_decay, steady
from derive.solvers.declared.line.mesh import Mesh
from derive.solvers.declared.line.survey import MOST_MODES, Survey

_NEGLIGIBLE = 1e-8  # a smaller chance of what must not happen is taken for an error of discretisation
_BEYOND_MODES = 1e-5  # the chance of the modes that were left out may be this much, and joins the error
_ROUNDING = 1e-12  # the relative error that all runs may have in common
_ROW_ROUNDING = 4e-15  # by which the chances of a jump may fail to add up to 1
_FURTHER = 4.0  # a payoff beyond the mesh is judged by its value so many times as far out


@dataclass(frozen=True, eq=False)
class Resolution:
    """The `faces` of a mesh, the `steps` in each stretch of time, and the `end` at which time is cut off."""

    faces: Array
    steps: int
    end: float


@dataclass(frozen=True, eq=False)
class Plan:
    """What all the runs for one system share."""

    survey: Survey
    far: Far
    meter: Meter

    @cached_property
    def varies(self) -> bool:
        """Whether a coefficient or a payoff changes smoothly with the time."""
        equations = self.survey.equations
        return varies([*equations.motion, *equations.measured])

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


@dataclass(frozen=True, eq=False)
class Run:
    """The `values`, and the `terms` of all the equations that were solved for them.

    `kept` is the chance to stay in a closed class for ever, and `unfinished` the law at a truncated horizon.
    The coefficients are those of the time `last` from then on.
    """

    assembly: Assembly
    values: Array
    terms: list[Term]
    last: float
    kept: float = 0.0
    unfinished: Array | None = None

    @cached_property
    def magnitudes(self) -> Array:
        """What each value would be if nothing cancelled in it."""
        return np.maximum(
            np.abs(self.values), sum(np.abs(t.weight) @ np.abs(t.operator.source) for t in self.terms)
        )

    @cached_property
    def _weights(self) -> Array:
        return sum(np.abs(term.weight) for term in self.terms)

    def rounding(self) -> Array:
        """The error from the rounding of each jump's chances, which adds up over all the jumps of a path."""
        parts = (np.abs(t.weight) @ (abs(t.operator.rest) @ np.abs(t.state)) for t in self.terms)
        return _ROW_ROUNDING * sum(parts) + _ROUNDING * self.magnitudes

    @cached_property
    def leaks(self) -> Array:
        """What each value may owe to the paths that get to the left end, the right end and the last time."""
        assembly, grid = self.assembly, self.assembly.grid
        weights = sum(term.weight for term in self.terms).reshape(grid.size, -1)
        reach = weights[grid.faces[:, [0, -1]]]
        if assembly.far is Far.REFLECT:
            reach = reach + weights[grid.inner[:, [0, -1]]].sum(axis=2)
        reach = np.abs(reach)
        (here, stopped), (further, _) = (assembly.far_payoffs(self.last, s) for s in (1, _FURTHER))
        stake = np.abs(here)
        if assembly.far is Far.DROP:  # a path that is dropped would have earned about what those beside it do
            sizes = np.max([np.abs(term.state) for term in self.terms], axis=0).reshape(grid.size, *here.shape[2:])
            stake = sizes[grid.inner[:, [0, -1]]].max(axis=2)
        with np.errstate(all="ignore"):
            stake = np.where(
                stopped[..., None, None], np.abs(further - here), stake + np.abs(self.values)
            )
            sides = np.where(reach[..., None] == 0, 0, reach[..., None] * np.nan_to_num(stake, nan=np.inf))
        late = np.zeros(self.values.shape)
        if self.unfinished is not None:
            payoffs = assembly.payoffs(self.last, stopped=True).source
            stakes = np.abs(payoffs[self._weights > 0]).max(axis=0, initial=0) + np.abs(self.values)
            late = np.abs(self.unfinished.reshape(grid.size, -1).sum(axis=0)).sum() * stakes
        return np.vstack([sides.sum(axis=(0, 2)), late])

    def doubt(self) -> Array:
        """An error for the paths that come to where the model has no value. Raises if they are not rare."""
        assembly, grid = self.assembly, self.assembly.grid
        weights = sum(np.abs(term.weight) * term.operator.undefined for term in self.terms)
        cut_short = len(grid.modes) == MOST_MODES
        if weights.sum() > (_BEYOND_MODES if cut_short else _NEGLIGIBLE):
            if cut_short:
                raise NotApplicable(f"the discrete variables take more than {MOST_MODES} values")
            place = grid.place(int(np.argmax(weights)) // grid.equations.components)
            raise Undecided(f"the process comes to {place}, where the model or the value is not defined")
        task = grid.equations.task
        if task.horizon == sp.oo and (self._weights * assembly.unknowns(assembly.approached)).any():
            raise NotApplicable("the process may approach its stop for ever, and never reach it")
        if self.kept > _NEGLIGIBLE and assembly.far is Far.DROP:
            raise Undecided(
                f"some paths never stop (about {min(self.kept, 1):.2g} of them); add 'horizon: oo'"
            )
        visited = self._weights > _NEGLIGIBLE**2
        return weights.sum() * np.max(
            [np.abs(term.state[visited]).max(axis=0, initial=0) for term in self.terms], axis=0
        )

    def shares(self, coarse: "Run") -> Array:
        """The share of each element in the difference from a run of lower order, for each value.

        This is the dual-weighted residual (Becker and Rannacher 2001): what the coarse solution leaves over in
        the finer equations, weighted by the chance that the process is there.
        """
        grid, rough = self.assembly.grid, coarse.assembly.grid
        modes, columns = len(grid.modes), self.values.size

        def raised(u: Array) -> Array:
            return rough.mesh.raised(u.reshape(modes, rough.mesh.points.size, -1), grid.mesh.order).reshape(
                -1, columns
            )

        total = np.zeros((self._weights.size, columns), complex)
        for term, (operator, state, _) in zip(self.terms, coarse.terms, strict=True):
            if term.weight.any():
                self.assembly.meter.spend(3 * term.operator.work(columns))
                total += term.weight[:, None] * (term.operator(raised(state)) - raised(operator(state)))
        by_node = total.real.reshape(modes, grid.mesh.points.size, -1, columns).sum(axis=2)
        faces = by_node[:, grid.mesh.face_nodes] / 2
        return np.abs(by_node[:, grid.mesh.inner_nodes].sum(axis=2) + faces[:, :-1] + faces[:, 1:]).sum(
            axis=0
        )


def run(plan: Plan, resolution: Resolution, order: int, *, checked: bool = False) -> Run:
    """Solves on elements of this order. If it is `checked`, a mean with no horizon must be shown to be finite."""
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
        u, terms, kept = periodic(assembly, steps, checked=checked)
        return Run(assembly, (reading @ u).real, terms, last, kept)
    moves = moves_until(assembly, end, switches[switches < end], steps)
    if forever:
        if checked:
            require_decay(assembly, last)
        u, terms, kept = steady(assembly, last, carried_forward(moves, reading))
        u, _, earlier = traced(moves, u, reading)
        return Run(assembly, (reading @ u).real, terms + earlier, last, kept)
    payoffs = assembly.payoffs(end, stopped=False)
    if plan.truncated:
        payoffs = replace(payoffs, source=0 * payoffs.source, undefined=payoffs.undefined & False)
    final = Instant(payoffs, assembly.constraints(end), plan.meter)
    u, _, terms = traced([*moves, final], np.zeros(payoffs.source.shape), reading)
    unfinished = terms[-2].weight if plan.truncated else None
    return Run(assembly, (reading @ u).real, terms, last, unfinished=unfinished)
