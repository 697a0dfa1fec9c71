"""The backward equations on a space: M·du/dt = A·u + running, with M·u = final at the horizon."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy import sparse

from derive.errors import NotApplicable
from derive.models.terms import STOPPED, as_formula
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import BackwardSystem, Matrix, Transition
from derive.solvers.declared.expressions import Delta, States, draws_in, substituted
from derive.solvers.declared.plane.curves import at_points
from derive.solvers.declared.plane.elements import Space
from derive.solvers.declared.plane.forms import Forms, finite, products, split_deltas, vectors
from derive.solvers.declared.plane.outcomes import nodes_of, outcomes, reads_state
from derive.solvers.declared.plane.region import Kind
from derive.solvers.declared.plane.scales import weights_of
from derive.solvers.declared.task import State

NODES_PER_DEGREE = 6  # of Gauss's rule for a draw, which is refined along with the elements
_TANGENT = 1e-5  # the angle below which a curve touches a wall, so that a density is infinite there
_BEYOND = 1e-10  # how far beyond a wall a path stops if `until` is strict, relative to its coordinates


class Landing(NamedTuple):
    """A jump's part of the block (row, column) of A. It is leaving @ arriving, which may have a low rank."""

    row: int
    column: int
    leaving: sparse.csr_array
    arriving: sparse.csr_array


@dataclass(frozen=True)
class Equations:
    """A has a block for each pair of basis functions: the sum of one in `local` and of the `landings`.

    `blocks` has the local ones element by element. So do `running` and `final`, whose axes are the basis
    function, the element, its node and the value. A mean is first·u plus `at_once`, which is from the paths
    that stop at their start. `leak` times a density is the rate at which paths reach the rim.
    """

    space: Space
    blocks: dict[tuple[int, int], Array]
    local: dict[tuple[int, int], sparse.csr_array]
    landings: list[Landing]
    running: Array
    final: Array
    first: Array
    at_once: Array
    leak: Array

    @cached_property
    def mass(self) -> sparse.csr_array:
        """M, for one basis function."""
        rule = self.space.inside
        return self.space.matrix(products(rule.weights, rule.values, rule.values))

    def applied(self, u: Array) -> Array:
        """A·u."""
        image = np.zeros(u.shape, np.result_type(u, self.first))
        for (row, column), matrix in self.local.items():
            image[row] += matrix @ u[column]
        for row, column, leaving, arriving in self.landings:
            image[row] += leaving @ (arriving @ u[column])
        return image

    def summed(self, load: Array) -> Array:
        """`running` or `final`, by the unknowns."""
        return np.stack([self.space.summed(part) for part in load])


def assembled(system: BackwardSystem, space: Space) -> Equations:
    """The equations of the system on the space. Paths that leave the space count as never stopping."""
    return _Assembly(system, space).equations()


def pays_in_the_end(system: BackwardSystem) -> bool:
    """Whether paths may go on for ever, and their payoffs do not depend on where they are."""
    task, entries = system.task, (entry for _, _, entry in _payoffs(system, stopped=False))
    return task.endless and task.horizon == sp.oo and task.until != sp.false and not task.read(entries)


def _payoffs(system: BackwardSystem, *, stopped: bool) -> list[tuple[int, int, sp.Expr]]:
    """The basis function, the value and the payoff, for the paths that have stopped or for the others."""
    known = {STOPPED: sp.Integer(stopped)}
    return [
        (n, j, substituted(e, known)) for j, payoff in enumerate(system.payoffs) for n, e in payoff.items()
    ]


class _Assembly:
    def __init__(self, system: BackwardSystem, space: Space) -> None:
        self.system, self.space, self.forms = system, space, Forms(space)
        entries = *weights_of(system), *system.first.values()
        self.dtype = complex if any(entry.has(sp.I) for entry in entries) else float
        self.running = self._unpaid(space.numbers.shape)

    def _unpaid(self, shape: tuple[int, ...]) -> Array:
        return np.zeros((len(self.system.basis), *shape, len(self.system.payoffs)), self.dtype)

    def equations(self) -> Equations:
        system, space, task = self.system, self.space, self.system.task
        blocks, local = self._local()
        landings = [landing for transition in system.transitions for landing in self._landings(transition)]
        self._pay_at_walls()
        leak, final = self._pay_at_rim(), self._unpaid(space.numbers.shape)
        if task.horizon != sp.oo or task.until == sp.false:
            for n, value, entry in _payoffs(system, stopped=False):
                for rule, weights in self.forms.densities(entry):
                    np.add.at(final[n, ..., value], rule.elements, (weights[:, None] @ rule.values)[:, 0])
        rows, at_once = self._averaging(task.start, {(0, n): entry for n, entry in system.first.items()})
        first = np.zeros((len(system.basis), space.size), self.dtype)
        for (_, n), row in rows.items():
            first[n] = row
        return Equations(space, blocks, local, landings, self.running, final, first, at_once[0], leak)

    def _local(self) -> tuple[dict[tuple[int, int], Array], dict[tuple[int, int], sparse.csr_array]]:
        system, forms = self.system, self.forms
        flow, loss = forms.flow(), sp.Add(*(jump.trigger for jump in system.task.jumps))
        diagonal = {(k, k) for k in range(len(system.basis))}
        blocks, local, made = {}, {}, {}
        for place in sorted(diagonal.union(system.coupling, *system.cross_drift.values())):
            own = place in diagonal
            drifts = tuple(system.cross_drift.get(x, {}).get(place, sp.S.Zero) for x in system.base)
            # Equal blocks are one object, so that they are factorised once.
            key = own, system.coupling.get(place, sp.S.Zero) - (loss if own else 0), drifts
            if key not in made:
                block = forms.multiplying(key[1]) + (flow if own else 0)
                if any(drifts):
                    block = block + forms.advecting(vectors(forms.states, drifts))
                made[key] = block, self.space.matrix(block)
            blocks[place], local[place] = made[key]
        return blocks, local

    def _pay_at_walls(self) -> None:
        region, (rule, tests, *_) = self.space.region, self.forms.wall(Kind.ABSORBING)
        size = ((abs(rule.points) + region.units) * abs(rule.normals)).sum(axis=-1)
        beyond = (_BEYOND * size * ~region.stopped(rule.points))[..., None] * rule.normals
        states = at_points(region.variables, rule.points + beyond)
        for n, value, entry in _payoffs(self.system, stopped=True) if len(rule.elements) else ():
            plain, deltas = split_deltas(entry)
            parts = [(rule, tests, rule.weights * finite(states, plain))]
            for delta, factor in deltas.items():  # it lies at a vertex, and has a half in each edge there
                ends = self.forms.wall(Kind.ABSORBING, ends=True)
                on, slopes = self.forms.zeros_on(ends.rule, delta.args[0])
                steepness = abs((slopes * ends.rule.normals[..., ::-1] * (1, -1)).sum(axis=-1))
                steepness *= steepness > _TANGENT * np.linalg.norm(slopes, axis=-1)
                weights = self.forms.concentrated(ends.rule, on, np.array(0.5), steepness, factor)
                parts.append((ends.rule, ends.tests, weights))
            for where, weighing, weights in parts:
                np.add.at(self.running[n, ..., value], where.elements, (weights[:, None] @ weighing)[:, 0])

    def _pay_at_rim(self) -> Array:
        """Pays the paths that never stop, if that is allowed and their payoff is known. Returns the leak."""
        rule, tests, _, returns = self.forms.wall(Kind.FAR)
        taken, leak = (rule.weights[:, None] @ tests)[:, 0], np.zeros(self.space.size)
        for n, value, entry in _payoffs(self.system, stopped=False) if pays_in_the_end(self.system) else ():
            np.add.at(self.running[n, ..., value], rule.elements, States({})(entry) * taken)
        returned = ((rule.weights * returns)[:, None] @ rule.values)[:, 0]
        np.add.at(leak, self.space.numbers[rule.elements], taken + returned)
        return leak

    def _paid(self, points: Array) -> Array:
        """The payoffs of paths that start or land at points where they stop."""
        states, paid = at_points(self.system.base, points), self._unpaid(points.shape[:-1])
        for n, value, entry in _payoffs(self.system, stopped=True) if points.size else ():
            if entry.has(Delta):
                raise NotApplicable("with two variables, the density of a stop by a jump is not found")
            paid[n, ..., value] = finite(states, entry)
        return paid

    def _averaging(self, targets: State, weights: Matrix) -> tuple[dict[tuple[int, int], Array], Array]:
        """For a drawn position: the row that averages each weight times u, and the mean payoff by row."""
        draws = draws_in(*targets.values(), *weights.values())
        states, chances = nodes_of(draws, NODES_PER_DEGREE * self.space.basis.degree)
        points = vectors(states, [targets[x] for x in self.system.base])
        stopped = self.space.region.stopped(points)
        sampling, paid = self.space.sampling(points[~stopped]), self._paid(points[stopped])
        rows, means = {}, self._unpaid(())
        for (k, n), entry in weights.items():
            weighted = chances * finite(states, entry)
            rows[k, n] = sampling.T @ weighted[~stopped]
            means[k] += weighted[stopped] @ paid[n]
        return rows, means

    def _landings(self, transition: Transition) -> list[Landing]:
        """What a jump adds to A. Adds the payoffs of the paths that it stops to `running`."""
        space, states, jump = self.space, self.forms.states, transition.jump
        if ((rates := finite(states, jump.trigger)) < 0).any():
            raise NotApplicable(f"the rate {as_formula(jump.trigger)} is negative at some states")
        tests = (space.inside.weights * rates)[..., None] * space.inside.values
        if not reads_state(self.system.task, transition):
            rows, means = self._averaging(jump.targets, transition.weights)
            self.running += tests.sum(axis=1)[..., None] * means[:, None, None]
            leaving = sparse.csr_array(space.summed(tests.sum(axis=1)))
            return [Landing(*place, leaving, sparse.csr_array(row[None])) for place, row in rows.items()]
        found, unknowns = [], np.broadcast_to(space.numbers[:, None], tests.shape).ravel()
        for values, chance in outcomes(draws_in(*jump.targets.values(), *transition.weights.values())):
            points = vectors(states, [substituted(jump.targets.get(x, x), values) for x in self.system.base])
            stopped = space.region.stopped(points)
            if not (stopped | space.region.alive(points)).all():
                raise NotApplicable("a jump crosses a line that the flow does not")
            paid, places = self._unpaid(stopped.shape), np.zeros(stopped.shape, int)
            paid[:, stopped] = self._paid(points[stopped])
            # A position that many points jump to is sampled once.
            distinct, which = np.unique(points[~stopped] @ (1, 1j), return_inverse=True)
            arriving, places[~stopped] = (
                space.sampling(np.column_stack([distinct.real, distinct.imag])),
                which,
            )
            for (k, n), entry in transition.weights.items():
                weighted = tests * finite(states, substituted(chance * entry, values))[..., None]
                self.running[k] += weighted.swapaxes(1, 2) @ paid[n]
                if len(distinct):
                    entries = (
                        (weighted * ~stopped[..., None]).ravel(),
                        (unknowns, places.repeat(tests.shape[2])),
                    )
                    found.append(
                        Landing(k, n, sparse.csr_array(entries, (space.size, len(distinct))), arriving)
                    )
        return found
