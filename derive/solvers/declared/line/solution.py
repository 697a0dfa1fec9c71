"""One solution of the discretised equations, with what tells where its error lies.

The weights of its terms solve the adjoint equations. They are the law of the process, summed over time, and
say how much an error in each row would change the mean.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.line.assembly import Assembly, Far
from derive.solvers.declared.line.evolution import Term
from derive.solvers.declared.line.mesh import element
from derive.solvers.declared.line.survey import MOST_MODES

_NEGLIGIBLE = 1e-8  # a smaller chance of what must not happen is taken for an error of discretisation
_BEYOND_MODES = 1e-5  # the chance of the modes that were left out may be this much, and joins the error
_ROUNDING = 1e-12  # the relative error that all runs may have in common
_ROW_ROUNDING = 4e-15  # by which the chances of a jump may fail to add up to 1
_LEAST = 1e-280  # is always at stake, so that the range grows even if the payoff has underflowed all over it
_FURTHER = 4.0  # a payoff beyond the mesh is judged by its value so many times as far out


@dataclass(frozen=True, eq=False)
class Solution:
    """The `values`, and the `terms` of all the equations that were solved for them.

    `last` is the last time that counts, or one from which on nothing changes. `kept` is the chance to stay in
    a closed class for ever, and `unfinished` the law at a horizon that stands in for infinity. The total
    chance is `conserved` unless rounding has taken a part of it.
    """

    assembly: Assembly
    values: Array
    terms: list[Term]
    last: float
    kept: float = 0.0
    conserved: bool = True
    unfinished: Array | None = None

    @cached_property
    def _weights(self) -> list[Array]:
        return [np.abs(term.weights.sum(axis=1)) for term in self.terms]

    @cached_property
    def _sizes(self) -> Array:
        """The largest size that each unknown has had, for each value."""
        return np.max([np.abs(term.states).max(axis=1) for term in self.terms], axis=0)

    @cached_property
    def magnitudes(self) -> Array:
        """What each value would be if nothing cancelled in it."""
        parts = (
            weight @ np.abs(t.operator.source) for weight, t in zip(self._weights, self.terms, strict=True)
        )
        return np.maximum(np.abs(self.values), sum(parts))

    @cached_property
    def rounding(self) -> Array:
        """The error from rounding. That of each jump's chances adds up over all the jumps of a path."""
        rates, total = self.assembly.unknowns(self.assembly.rates), _ROUNDING * self.magnitudes
        for term in self.terms if self.assembly.equations.events else ():
            jumps = np.abs(term.weights) * (rates + np.abs(term.operator.rest.diagonal()))[:, None]
            total = total + _ROW_ROUNDING * np.einsum("ns,nsv->v", jumps, np.abs(term.states))
        return total

    @cached_property
    def leaks(self) -> Array:
        """What each value may owe to the paths that get to the left end, the right end and the last time."""
        assembly, grid = self.assembly, self.assembly.grid
        weights = np.sum([term.weights.sum(axis=1) for term in self.terms], axis=0).reshape(grid.size, -1)
        reach = weights[grid.faces[:, [0, -1]]]
        if assembly.far is Far.REFLECT:
            reach = reach + weights[grid.inner[:, [0, -1]]].sum(axis=2)
        (here, stopped), (further, _) = (assembly.far_payoffs(self.last, s) for s in (1, _FURTHER))
        stake = np.abs(here)
        if assembly.far is Far.DROP:  # a path that is dropped would have earned about what those beside it do
            stake = self._sizes.reshape(grid.size, *here.shape[2:])[grid.inner[:, [0, -1]]].max(axis=2)
        stake = np.where(
            stopped[..., None, None], np.abs(further - here), stake + np.abs(self.values) + _LEAST
        )
        sides = np.where(
            reach[..., None] == 0, 0, np.abs(reach[..., None]) * np.nan_to_num(stake, nan=np.inf)
        )
        late = np.zeros(self.values.shape)
        if self.unfinished is not None:
            payoffs = np.abs(assembly.payoffs(self.last, stopped=True).source[sum(self._weights) > 0])
            left = np.abs(self.unfinished.reshape(grid.size, -1).sum(axis=0)).sum()
            late = left * (payoffs.max(axis=0, initial=0) + np.abs(self.values))
        return np.vstack([sides.sum(axis=(0, 2)), late])

    def doubt(self) -> Array:
        """An error for the paths that come to where the model has no value. Raises if they are not rare."""
        assembly, grid, visits = self.assembly, self.assembly.grid, np.sum(self._weights, axis=0)
        lost = (np.array(self._weights) * [term.operator.undefined for term in self.terms]).sum(axis=0)
        if len(grid.modes) == MOST_MODES:
            if lost.sum() > _BEYOND_MODES:
                raise NotApplicable(f"the discrete variables take more than {MOST_MODES} values")
        elif lost.sum() > _NEGLIGIBLE:
            place = grid.place(int(np.argmax(lost)) // grid.equations.components)
            raise Undecided(f"the process comes to {place}, where the model or the value is not defined")
        if grid.equations.task.horizon == sp.oo and visits[assembly.unknowns(assembly.approached)].any():
            raise NotApplicable("the process may approach its stop for ever, and never reach it")
        if self.kept > _NEGLIGIBLE and assembly.far is Far.DROP:
            raise Undecided(
                f"some paths never stop (about {min(self.kept, 1):.2g} of them); add 'horizon: oo'"
            )
        return lost.sum() * self._sizes[visits > _NEGLIGIBLE**2].max(axis=0, initial=0)

    def shares(self, coarse: "Solution") -> Array:
        """The share of each element in the difference from a solution of lower order, for each value.

        This is the dual-weighted residual (Becker and Rannacher 2001): what the coarse solution leaves over
        in the finer equations, weighted by the chance that the process is there. It is shared out by hat
        functions (Richter and Wick 2015), since large terms cancel between an element and its faces.
        """
        grid, rough = self.assembly.grid, coarse.assembly.grid.mesh
        modes, columns = len(grid.modes), self.values.size

        def raised(u: Array) -> Array:
            return rough.raised(u.reshape(modes, rough.points.size, -1), grid.mesh.order).reshape(
                -1, *u.shape[1:]
            )

        total = np.zeros((self.assembly.reading.size, columns))
        for term, (operator, states, _) in zip(self.terms, coarse.terms, strict=True):
            self.assembly.meter.spend(term.operator.work(states[0].size))
            residuals = term.operator.of_many(raised(states)) - raised(operator.of_many(states))
            total += np.einsum("ns,nsv->nv", term.weights, residuals).real
        by_node = total.reshape(modes, grid.mesh.points.size, -1, columns).sum(axis=2)
        by_face, rising = by_node[:, grid.mesh.face_nodes], (1 + element(grid.mesh.order).points) / 2
        by_face[:, 1:] += rising @ by_node[:, grid.mesh.inner_nodes]
        by_face[:, :-1] += (1 - rising) @ by_node[:, grid.mesh.inner_nodes]
        sizes = np.abs(by_face).sum(axis=0)
        return (sizes[:-1] + sizes[1:]) / 2
