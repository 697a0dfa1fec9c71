"""The backward equations in Galerkin's form: M·du/dt = A·u + running, with M·u = final at the horizon.

With a = covariance/2, the generator is ∇·(a∇u) + β·∇u, where β = drift - ∇·a. Values on an absorbing wall
are imposed weakly, by Nitsche's method with upwinding. So they may jump at a corner, and where no noise
crosses the wall they bind only the paths that the drift carries out. A reflecting wall pushes along its
normal, and not along a·normal, which leaves a derivative along the wall in the equations.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy import sparse

from derive.errors import NotApplicable
from derive.models.terms import STOPPED, as_formula
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import BackwardSystem, Transition
from derive.solvers.declared.expressions import Delta, States, draws_in, substituted
from derive.solvers.declared.plane.curves import at_points
from derive.solvers.declared.plane.elements import Rule, Space
from derive.solvers.declared.plane.outcomes import nodes_of, outcomes, reads_state
from derive.solvers.declared.plane.region import Kind

_CONFINING = 8  # the Péclet number of an inward drift at the rim, beyond which the rim reflects
_PENALTY = 3  # times p(p + 1)/height, by which the square of a polynomial on an edge exceeds its mean inside
_NODES_PER_DEGREE = 6  # of Gauss's rule for a draw, which is refined along with the elements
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
    that stop at their start. `leak` is what `running` would be if the paths that leave the space paid 1.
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
        return self.space.matrix(_products(rule.weights, rule.values, rule.values))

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


def _finite(states: States, expr: sp.Basic) -> Array:
    values = states(expr)
    if not np.isfinite(values).all():
        raise NotApplicable(f"{as_formula(expr)} has no finite value at some states that the solver needs")
    return values


def _products(weights: Array, tests: Array, trials: Array) -> Array:
    """For each element, the matrix of the integrals of a test function times a trial function."""
    return (weights[..., None] * tests).swapaxes(1, 2) @ trials


def _along(vectors: Array, rule: Rule) -> Array:
    """The derivative of each basis function along a vector at each point."""
    return (vectors[..., None, :] @ rule.slopes)[..., 0, :]


class _Assembly:
    def __init__(self, system: BackwardSystem, space: Space) -> None:
        self.system, self.space, self.task, self.variables = system, space, system.task, system.base
        self.states = at_points(self.variables, space.inside.points)
        matrices = system.coupling, *system.cross_drift.values(), *(t.weights for t in system.transitions)
        entries = (e for part in (*matrices, *system.payoffs, system.first) for e in part.values())
        self.dtype = complex if any(entry.has(sp.I) for entry in entries) else float
        shape = len(system.basis), *space.numbers.shape, len(system.payoffs)
        self.running, self.final = np.zeros(shape, self.dtype), np.zeros(shape, self.dtype)
        self.leak = np.zeros(space.size)
        self.diffusion = [[self.task.covariance(x, y) / 2 for x in self.variables] for y in self.variables]
        self.transport = [
            self.task.drift.get(x, 0)
            - sum(as_formula(a).diff(y) for a, y in zip(row, self.variables, strict=True))
            for x, row in zip(self.variables, self.diffusion, strict=True)
        ]

    def equations(self) -> Equations:
        system, space, task = self.system, self.space, self.task
        flow, loss = self._flow(), sp.Add(*(jump.trigger for jump in task.jumps))
        diagonal = ((k, k) for k in range(len(system.basis)))
        blocks, local, made = {}, {}, {}
        for place in sorted(set(diagonal).union(system.coupling, *system.cross_drift.values())):
            own = place[0] == place[1]
            drifts = tuple(system.cross_drift.get(x, {}).get(place, sp.S.Zero) for x in self.variables)
            # Equal blocks are one object, so that they are factorised once.
            key = own, system.coupling.get(place, sp.S.Zero) - (loss if own else 0), drifts
            if key not in made:
                block = self._multiplying(key[1]) + (flow if own else 0)
                if any(drifts):
                    block = block + self._advecting(self._vectors(self.states, drifts))
                made[key] = block, space.matrix(block)
            blocks[place], local[place] = made[key]
        landings = [landing for transition in system.transitions for landing in self._landings(transition)]
        if task.horizon != sp.oo or task.until == sp.false:
            for value, payoff in enumerate(system.payoffs):
                for n, entry in payoff.items():
                    for rule, weights in self._densities(substituted(entry, {STOPPED: sp.S.Zero})):
                        np.add.at(
                            self.final[n, ..., value],
                            rule.elements,
                            np.einsum("eq,eqn->en", weights, rule.values),
                        )
        first, at_once = self._averaging(task.start, {(0, n): entry for n, entry in system.first.items()})
        rows = np.zeros((len(system.basis), space.size), self.dtype)
        for (_, n), row in first.items():
            rows[n] = row
        return Equations(
            space, blocks, local, landings, self.running, self.final, rows, at_once[0], self.leak
        )

    def _vectors(self, states: States, entries: tuple[sp.Expr, ...] | list[sp.Expr]) -> Array:
        return np.stack([_finite(states, substituted(entry, {})) for entry in entries], axis=-1)

    def _tensors(self, states: States) -> Array:
        tensors = np.stack([self._vectors(states, row) for row in self.diffusion], axis=-1)
        if (np.diagonal(tensors, axis1=-2, axis2=-1) < 0).any():
            raise NotApplicable("the noise is not real at some states that the solver needs")
        return tensors

    def _advecting(self, velocities: Array) -> Array:
        rule = self.space.inside
        return _products(rule.weights, rule.values, _along(velocities, rule))

    def _multiplying(self, coefficient: sp.Expr) -> Array:
        count, nodes = self.space.numbers.shape
        block = np.zeros((count, nodes, nodes), complex if coefficient.has(sp.I) else float)
        for rule, weights in self._densities(coefficient):
            if rule is self.space.inside:
                block += _products(weights, rule.values, rule.values)
            else:
                np.add.at(block, rule.elements, _products(weights, rule.values, rule.values))
        return block

    def _densities(self, expr: sp.Expr) -> list[tuple[Rule, Array]]:
        """Rules, and their weights times the expression. A δ in it is integrated along the edges it is on."""
        inside, deltas = self.space.inside, {delta: sp.Dummy() for delta in sp.ordered(expr.atoms(Delta))}
        plain = substituted(expr, dict.fromkeys(deltas, sp.S.Zero))
        found = [(inside, inside.weights * _finite(self.states, plain))] if plain != 0 else []
        for delta, dummy in deltas.items():
            gap, factor = delta.args[0], expr.xreplace(deltas).diff(dummy)
            slopes = [gap.diff(x) for x in self.variables]
            if factor.has(*deltas.values()) or sp.Tuple(*slopes).has(sp.Derivative) or not any(slopes):
                raise NotApplicable(f"the density of {as_formula(gap)} is no integral along a smooth curve")
            # An inner edge is met from both its sides.
            for kind, share in (
                (Kind.INTERFACE, 0.5),
                (Kind.SEAM, 0.5),
                (Kind.REFLECTING, 1),
                (Kind.NATURAL, 1),
            ):
                states = at_points(self.variables, (rule := self.space.on(kind)).points)
                on = states(sp.Eq(gap, 0, evaluate=False)).all(axis=1)[:, None]
                steepness = np.linalg.norm(self._vectors(states, slopes), axis=-1)
                if (on & (steepness == 0)).any() or (on.any() and kind == Kind.NATURAL):
                    raise NotApplicable(f"the density of {as_formula(gap)} may be infinite at 0")
                weights = share * rule.weights * states(factor) / np.where(on, steepness, 1)
                found.append((rule, np.where(on, weights, 0)))
        return found

    def _damping(self, tensors: Array, velocities: Array) -> Array:
        """A diffusion along the drift that acts on the highest degree alone (local projection).

        Without it, wiggles run undamped through the elements in which the drift dominates. In one dimension
        its strength makes the scheme an upwind one.
        """
        space, rule = self.space, self.space.inside
        rates = velocities @ space.gradients
        crossing = abs(rates).sum(axis=-1).max(axis=1)  # twice the inverse of the time to cross the element
        spreading = np.einsum("eik,eij,ejk->ek", space.gradients, tensors.mean(axis=1), space.gradients)
        spreading = (spreading * abs(rates).mean(axis=1)).sum(axis=1) / (
            abs(rates).mean(axis=1).sum(axis=1) + 1e-300
        )
        times = np.maximum(crossing / space.basis.degree - 4 * spreading, 0) / (crossing**2 + 1e-300)
        highest = space.basis.highest @ _along(velocities, rule)
        return (2 * times * rule.weights.sum(axis=1))[:, None, None] * highest.swapaxes(1, 2) @ highest

    def _flow(self) -> Array:
        """The generator of the flow with its walls. Adds what the walls pay to `running`."""
        rule, degree = self.space.inside, self.space.basis.degree
        tensors, velocities = self._tensors(self.states), self._vectors(self.states, self.transport)
        fluxes = (rule.weights[..., None, None] * tensors) @ rule.slopes
        flat = len(rule.elements), -1, rule.values.shape[-1]
        block = self._advecting(velocities) - self._damping(tensors, velocities)
        block -= rule.slopes.reshape(flat).swapaxes(1, 2) @ fluxes.reshape(flat)
        # A constant must give 0 as nearly as possible, or rounding kills paths that take long to stop.
        np.einsum("enn->en", block)[:] -= block.sum(axis=2)
        for kind in (Kind.ABSORBING, Kind.FAR, Kind.REFLECTING):
            if not self.space.edges[kind]:
                continue
            rule = self.space.on(kind)
            states = at_points(self.variables, rule.points)
            conormals = np.einsum("eqij,eqj->eqi", self._tensors(states), rule.normals)
            across = (conormals * rule.normals).sum(axis=-1)
            outflow = (self._vectors(states, self.transport) * rule.normals).sum(axis=-1)
            if kind == Kind.REFLECTING:
                oblique = _along(conormals - across[..., None] * rule.normals, rule)
                np.add.at(block, rule.elements, _products(rule.weights, rule.values, oblique))
                continue
            flux = _along(conormals, rule)
            penalty = _PENALTY * degree * (degree + 1) * across / rule.heights + np.maximum(outflow, 0)
            if kind == Kind.FAR:
                # A drift that would bring the paths back does so here, which spares a boundary layer.
                reach = abs((rule.points - self.space.region.centre) * rule.normals).sum(axis=-1)
                returned = (-outflow * reach > _CONFINING * across).all(axis=1, keepdims=True) & (across > 0)
                penalty, flux = penalty * ~returned, flux * ~returned[..., None]
            tests = penalty[..., None] * rule.values - flux
            parts = _products(rule.weights, rule.values, flux) - _products(rule.weights, tests, rule.values)
            np.add.at(block, rule.elements, parts)
            if kind == Kind.FAR:
                np.add.at(
                    self.leak,
                    self.space.numbers[rule.elements],
                    np.einsum(
                        "eq,eqn->en", rule.weights, tests - (returned * outflow)[..., None] * rule.values
                    ),
                )
            paid = self._paid(self._stops(rule)) if kind == Kind.ABSORBING else self._paid_in_the_end(rule)
            for n, values in enumerate(paid):
                np.add.at(self.running[n], rule.elements, _products(rule.weights, tests, values))
        return block

    def _stops(self, rule: Rule) -> Array:
        """Where the paths stop that reach the points of a wall."""
        region = self.space.region
        size = (abs(rule.points * rule.normals) + region.units * abs(rule.normals)).sum(axis=-1)
        return rule.points + (_BEYOND * size * ~region.stopped(rule.points))[..., None] * rule.normals

    def _paid(self, points: Array) -> Array:
        """The payoffs of paths that stop at the points. The axes are the basis, the points and the value."""
        states = at_points(self.variables, points)
        paid = np.zeros((len(self.system.basis), *points.shape[:-1], len(self.system.payoffs)), self.dtype)
        for value, payoff in enumerate(self.system.payoffs):
            for n, entry in payoff.items():
                if (entry := substituted(entry, {STOPPED: sp.S.One})).has(Delta) and points.size:
                    raise NotApplicable(
                        "with two variables, the density of the place of the stop is not found"
                    )
                paid[n, ..., value] = _finite(states, entry) if points.size else 0
        return paid

    def _paid_in_the_end(self, rule: Rule) -> Array:
        """The same for paths that never stop. They are paid only if that is allowed, and known beforehand."""
        paid = np.zeros((len(self.system.basis), *rule.weights.shape, len(self.system.payoffs)), self.dtype)
        for value, payoff in enumerate(self.system.payoffs if pays_in_the_end(self.system) else ()):
            for n, entry in payoff.items():
                paid[n, ..., value] = States({})(substituted(entry, {STOPPED: sp.S.Zero}))
        return paid

    def _averaging(self, targets: dict, weights: dict) -> tuple[dict[tuple[int, int], Array], Array]:
        """For a drawn position: the row that averages each weight times u, and the mean payoff by row."""
        region = self.space.region
        draws = draws_in(*targets.values(), *weights.values())
        values, chances = nodes_of(draws, _NODES_PER_DEGREE * self.space.basis.degree)
        states = States({**values, sp.Dummy(): chances})
        points = self._vectors(states, [targets[x] for x in self.variables])
        stopped = region.stopped(points)
        sampling, paid = self.space.sampling(points[~stopped]), self._paid(points[stopped])
        rows, means = {}, np.zeros((len(self.system.basis), len(self.system.payoffs)), self.dtype)
        for (k, n), entry in weights.items():
            weighted = chances * _finite(states, entry)
            rows[k, n] = sampling.T @ weighted[~stopped]
            means[k] += weighted[stopped] @ paid[n]
        return rows, means

    def _landings(self, transition: Transition) -> list[Landing]:
        """What a jump adds to A. Adds the payoffs of the paths that it stops to `running`."""
        space, rule, jump = self.space, self.space.inside, transition.jump
        rates = _finite(self.states, jump.trigger)
        if (rates < 0).any():
            raise NotApplicable(f"the rate {as_formula(jump.trigger)} is negative at some states")
        tests = (rule.weights * rates)[..., None] * rule.values
        if not reads_state(self.task, transition):
            rows, means = self._averaging(dict(jump.targets), transition.weights)
            self.running += tests.sum(axis=1)[..., None] * means[:, None, None]
            leaving = sparse.csr_array(space.summed(tests.sum(axis=1)))
            return [Landing(*place, leaving, sparse.csr_array(row[None])) for place, row in rows.items()]
        found, columns = [], np.broadcast_to(space.numbers[:, None], tests.shape).ravel()
        for values, chance in outcomes(draws_in(*jump.targets.values(), *transition.weights.values())):
            points = self._vectors(
                self.states, [substituted(jump.targets.get(x, x), values) for x in self.variables]
            )
            stopped = space.region.stopped(points)
            paid = np.zeros((len(self.system.basis), *stopped.shape, len(self.system.payoffs)), self.dtype)
            paid[:, stopped] = self._paid(points[stopped])
            # A position that many points jump to is sampled once.
            distinct, which = np.unique(points[~stopped], axis=0, return_inverse=True)
            arriving, places = space.sampling(distinct), np.zeros(stopped.shape, int)
            places[~stopped] = which.ravel()
            for (k, n), entry in transition.weights.items():
                weighted = tests * _finite(self.states, substituted(chance * entry, values))[..., None]
                self.running[k] += weighted.swapaxes(1, 2) @ paid[n]
                entries = (weighted * ~stopped[..., None]).ravel(), (columns, places.repeat(tests.shape[2]))
                if len(distinct):
                    found.append(
                        Landing(k, n, sparse.csr_array(entries, (space.size, len(distinct))), arriving)
                    )
        return found


def pays_in_the_end(system: BackwardSystem) -> bool:
    """Whether paths may go on for ever, and their payoffs do not depend on where they are."""
    task, unstopped = system.task, {STOPPED: sp.S.Zero}
    entries = (substituted(entry, unstopped) for payoff in system.payoffs for entry in payoff.values())
    return task.endless and task.horizon == sp.oo and task.until != sp.false and not task.read(entries)
