"""The integrals of Galerkin's method, element by element.

With a = covariance/2, the generator is ∇·(a∇u) + β·∇u, where β = drift - ∇·a. Values on an absorbing wall
are imposed weakly, by Nitsche's method with upwinding. So they may jump at a corner, and where no noise
crosses the wall they bind only the paths that the drift carries out. A reflecting wall pushes along its
normal, and not along a·normal, which leaves a derivative along the wall in the equations.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import as_formula
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import Delta, States, substituted
from derive.solvers.declared.plane.curves import at_points
from derive.solvers.declared.plane.elements import Rule, Space
from derive.solvers.declared.plane.region import Kind

_PENALTY = 3  # times p(p + 1)/height, by which the square of a polynomial on an edge exceeds its mean inside
_CONFINING = 8  # the Péclet number of a drift over the reach of the rim, from which on it outweighs the noise
_ON_CURVE = 1e-7  # a point is on a curve if it is nearer to it than this part of its triangle
# The edges that a δ may lie on, and the part of it that each holds. An inner edge is met from both sides.
_DELTA_SHARES = {Kind.INTERFACE: 0.5, Kind.SEAM: 0.5, Kind.REFLECTING: 1.0, Kind.NATURAL: np.nan}


def finite(states: States, expr: sp.Basic) -> Array:
    """The values of the expression. Raises NotApplicable unless all are finite."""
    values = states(expr)
    if not np.isfinite(values).all():
        raise NotApplicable(f"{as_formula(expr)} has no finite value at some states that the solver needs")
    return values


def vectors(states: States, entries: Sequence[sp.Expr]) -> Array:
    """The values of several expressions, along a new last axis."""
    return np.stack([finite(states, substituted(entry, {})) for entry in entries], axis=-1)


def products(weights: Array, tests: Array, trials: Array) -> Array:
    """For each element, the matrix of the integrals of a test function times a trial function."""
    return (weights[..., None] * tests).swapaxes(1, 2) @ trials


def _along(directions: Array, rule: Rule) -> Array:
    """The derivative of each basis function along a vector at each point."""
    return (directions[..., None, :] @ rule.slopes)[..., 0, :]


def split_deltas(expr: sp.Expr) -> tuple[sp.Expr, dict[Delta, sp.Expr]]:
    """The part of the expression that has no δ, and the factor of each δ."""
    dummies = {delta: sp.Dummy() for delta in sp.ordered(expr.atoms(Delta))}
    factors = {delta: expr.xreplace(dummies).diff(dummy) for delta, dummy in dummies.items()}
    if any(factor.has(*dummies.values()) for factor in factors.values()):
        raise NotApplicable("the solver for two variables finds the density of one quantity at a time")
    return substituted(expr, dict.fromkeys(dummies, sp.S.Zero)), factors


class Wall(NamedTuple):
    """Edges that take paths away. The weights of the `rule` times the `tests` weigh what these are paid.

    `returns` is the rate at which the drift brings paths back, where it is left to do that instead.
    """

    rule: Rule
    tests: Array
    flux: Array
    returns: Array


class Forms:
    """The integrals on one space."""

    def __init__(self, space: Space) -> None:
        task, self._variables = space.region.task, space.region.variables
        self._space, self.states = space, at_points(self._variables, space.inside.points)
        self._diffusion = [[task.covariance(x, y) / 2 for x in self._variables] for y in self._variables]
        self._transport = [
            task.drift.get(x, 0) - sum(map(sp.diff, map(as_formula, row), self._variables))
            for x, row in zip(self._variables, self._diffusion, strict=True)
        ]

    def _tensors(self, states: States) -> Array:
        tensors = np.stack([vectors(states, row) for row in self._diffusion], axis=-1)
        if (np.diagonal(tensors, axis1=-2, axis2=-1) < 0).any():
            raise NotApplicable("the noise is not real at some states that the solver needs")
        return tensors

    def advecting(self, velocities: Array) -> Array:
        """The blocks of the derivative along a vector field."""
        rule = self._space.inside
        return products(rule.weights, rule.values, _along(velocities, rule))

    def multiplying(self, coefficient: sp.Expr) -> Array:
        """The blocks of the product with a function."""
        count, nodes = self._space.numbers.shape
        block = np.zeros((count, nodes, nodes), complex if coefficient.has(sp.I) else float)
        for rule, weights in self.densities(coefficient):
            np.add.at(block, rule.elements, products(weights, rule.values, rule.values))
        return block

    def densities(self, expr: sp.Expr) -> Iterator[tuple[Rule, Array]]:
        """Rules, and their weights times the expression. A δ in it is integrated along the edges it is on."""
        (plain, deltas), inside = split_deltas(expr), self._space.inside
        if plain != 0:
            yield inside, inside.weights * finite(self.states, plain)
        for delta, factor in deltas.items():
            gap, met = delta.args[0], False
            for kind, share in _DELTA_SHARES.items():
                rule = self._space.on(kind)
                zeros, slopes = self.zeros_on(rule, gap)
                if (on := np.asarray(zeros.all(axis=1, keepdims=True))).any():
                    met, steepness = True, np.linalg.norm(slopes, axis=-1)
                    yield rule, self.concentrated(rule, on, share * rule.weights, steepness, factor)
            if not met:  # the gap may still touch 0 at a point, as x² + y² does
                reach = np.linalg.norm(self._slopes(self.states, gap), axis=-1) * inside.heights
                if (abs(self.states(gap)) < reach / 10).any():
                    raise NotApplicable("a density is asked for at the very end of its range")

    def _slopes(self, states: States, gap: sp.Expr) -> Array:
        slopes = [gap.diff(x) for x in self._variables]
        if sp.Tuple(*slopes).has(sp.Derivative) or not any(slopes):
            raise NotApplicable(f"the density of {as_formula(gap)} is no integral along a smooth curve")
        return np.stack([states(slope) for slope in slopes], axis=-1)

    def zeros_on(self, rule: Rule, gap: sp.Expr) -> tuple[Array, Array]:
        """Whether the gap is 0 at each point of some edges, and its gradient there."""
        states = at_points(self._variables, rule.points)
        slopes = self._slopes(states, gap)
        near = abs(states(gap)) <= _ON_CURVE * abs(slopes * rule.normals).sum(axis=-1) * rule.heights
        return near | states(sp.Eq(gap, 0, evaluate=False)), slopes

    def concentrated(self, rule: Rule, on: Array, weights: Array, steepness: Array, factor: sp.Expr) -> Array:
        """The weights of factor·δ(gap), at the points that are `on` a gap of this steepness."""
        factors = at_points(self._variables, rule.points)(factor)
        weights = np.where(on & (factors != 0), weights * factors / steepness, 0)
        if not np.isfinite(weights).all():
            raise NotApplicable("a density is asked for at a point where it may be infinite")
        return weights

    def flow(self) -> Array:
        """The blocks of the generator of the flow, with its walls."""
        rule = self._space.inside
        tensors, velocities = self._tensors(self.states), vectors(self.states, self._transport)
        fluxes = (rule.weights[..., None, None] * tensors) @ rule.slopes
        flat = len(rule.elements), -1, rule.values.shape[-1]
        block = self.advecting(velocities) - self._damping(tensors, velocities)
        block -= rule.slopes.reshape(flat).swapaxes(1, 2) @ fluxes.reshape(flat)
        # A constant must give 0 as nearly as possible, or rounding kills paths that take long to stop.
        np.einsum("enn->en", block)[:] -= block.sum(axis=2)
        for rule, tests, flux, _ in (self.wall(Kind.ABSORBING), self.wall(Kind.FAR)):
            parts = products(rule.weights, rule.values, flux) - products(rule.weights, tests, rule.values)
            np.add.at(block, rule.elements, parts)
        # A pole that repels acts as a wall. The noise along it may be infinite, as that of a polar angle is.
        kinds = (Kind.REFLECTING, Kind.NATURAL) if self._diffusion[0][1] != 0 else (Kind.REFLECTING,)
        for rule in map(self._space.on, kinds):
            conormals, across = self._conormals(rule)
            oblique = _along(conormals - across[..., None] * rule.normals, rule)
            np.add.at(block, rule.elements, products(rule.weights, rule.values, oblique))
        return block

    def _conormals(self, rule: Rule) -> tuple[Array, Array]:
        """a·normal, and normal·a·normal."""
        tensors = self._tensors(at_points(self._variables, rule.points))
        conormals = np.einsum("eqij,eqj->eqi", tensors, rule.normals)
        return conormals, (conormals * rule.normals).sum(axis=-1)

    def _crossing(self, rule: Rule) -> tuple[Array, Array, Array]:
        """The same, and β·normal."""
        velocities = vectors(at_points(self._variables, rule.points), self._transport)
        return *self._conormals(rule), (velocities * rule.normals).sum(axis=-1)

    def wall(self, kind: Kind, *, ends: bool = False) -> Wall:
        """The edges of a kind that takes paths away, at their Gauss points or at their `ends`."""
        rule, degree = self._space.on(kind, ends=ends), self._space.basis.degree
        conormals, across, outflow = self._crossing(rule)
        # Where a drift would bring the paths back the rim does so, which spares a boundary layer.
        confined = (-outflow * self._reach(rule) > _CONFINING * across).all(axis=1, keepdims=True)
        returned = confined & (across > 0) & (kind == Kind.FAR)
        penalty = _PENALTY * degree * (degree + 1) * across / rule.heights + np.maximum(outflow, 0)
        flux = _along(conormals * ~returned[..., None], rule)
        return Wall(rule, (penalty * ~returned)[..., None] * rule.values - flux, flux, -outflow * returned)

    def sweeps(self) -> bool:
        """Whether the drift outweighs the noise, outwards, at some part of the rim."""
        rule = self._space.on(Kind.FAR)
        _, across, outflow = self._crossing(rule)
        return bool((outflow * self._reach(rule) > _CONFINING * across).any())

    def _reach(self, rule: Rule) -> Array:
        return abs((rule.points - self._space.region.centre) * rule.normals).sum(axis=-1)

    def _damping(self, tensors: Array, velocities: Array) -> Array:
        """A diffusion along the drift that acts on the highest degree alone (local projection).

        Without it, wiggles run undamped through the elements in which the drift dominates. Its strength is
        speed·length/(2·degree), less the diffusion that is there: for degree 1, that is upwinding.
        """
        space, rule, tiny = self._space, self._space.inside, np.finfo(float).tiny
        gradients = space.gradients
        rates = abs(velocities @ gradients)
        crossing, mix = rates.sum(axis=-1).max(axis=1), rates.mean(axis=1)  # the first is 2·speed/length
        spreading = np.einsum("eik,eij,ejk->ek", gradients, tensors.mean(axis=1), gradients)
        spreading = (spreading * mix).sum(axis=1) / (mix.sum(axis=1) + tiny)
        times = np.maximum(crossing / space.basis.degree - 4 * spreading, 0) / (crossing**2 + tiny)
        highest = space.basis.highest @ _along(velocities, rule)
        return (2 * times * rule.weights.sum(axis=1))[:, None, None] * highest.swapaxes(1, 2) @ highest
