"""Solves the backward equations of a diffusion in two variables, by adaptive finite elements of high degree.

Triangles fit any region that lines and ellipses bound, and bisection finds its singular corners and boundary
layers. The method fails where the drift dominates the noise over most of the region, and is slow to converge
at a wall that absorbs a variable without noise. It then states a larger error, or gives up.
"""

from dataclasses import replace

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, Undecided
from derive.models.terms import STOPPED, TIME, Indicator
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import BackwardSystem
from derive.solvers.declared.expressions import States, draws_in, substituted
from derive.solvers.declared.plane.boundaries import region_of, require_regular
from derive.solvers.declared.plane.curves import at_points
from derive.solvers.declared.plane.equations import NODES_PER_DEGREE
from derive.solvers.declared.plane.far_field import far_field_of
from derive.solvers.declared.plane.finiteness import require_finite, require_forgetful, require_tame_growth
from derive.solvers.declared.plane.gaps import gaps_in
from derive.solvers.declared.plane.outcomes import nodes_of, reads_state
from derive.solvers.declared.plane.refinement import HIGH, Refinement
from derive.solvers.declared.plane.region import FARTHEST, Region
from derive.solvers.declared.task import Solved, State, Task
from derive.solvers.declared.variates import listed_outcomes
from derive.solvers.route import Computed

_METHOD = "finite elements in two variables"
_MOST_FUNCTIONS = 16  # in the basis, each of which is a field on the mesh


def solve_plane(system: BackwardSystem) -> Solved:
    """The means of a system whose base is two variables with a flow.

    Raises NotApplicable if it is not one, with a reason unless it has fewer, and Undecided if a mean is
    infinite or does not settle.
    """
    _require_planar(system)
    task = system.task
    starts = _positions(task, task.start)
    moving = starts[~at_points(system.base, starts)(task.until)]
    if task.horizon == 0 or not len(moving):
        return Solved(_at_start(system), "the value at the start")
    start = moving[np.argmin(abs(moving - np.median(moving, axis=0)).sum(axis=1))]
    region = region_of(system, start)
    arcs = region.arcs(FARTHEST)
    for arc in arcs:
        require_regular(region, arc)
    fixed = [t.jump.targets for t in system.transitions if not reads_state(task, t)]
    seeds = np.concatenate([_seeds(region, positions) for positions in (task.start, *fixed)])
    far = far_field_of(region, arcs, seeds)
    require_tame_growth(system, far)
    # The mean of 1 tells how many paths a truncation loses.
    counted = replace(system, payoffs=(*system.payoffs, {0: sp.S.One}))
    refinement = Refinement(counted, far, start, seeds if len(fixed) == len(task.jumps) else None)
    if task.horizon == sp.oo and task.until == sp.false:
        require_forgetful(system, refinement.space())
    means = refinement.means()
    if task.horizon == sp.oo:
        require_finite(system, refinement.space())
    return Solved(means, _METHOD)


def _require_planar(system: BackwardSystem) -> None:
    task = system.task
    flowing = [x for x in system.base if x in task.flowing and x != TIME]
    if task.discrete or len(flowing) < 2:
        raise NotApplicable("")
    if len(system.base) > 2:
        names = ", ".join(map(str, system.base))
        raise NotApplicable(f"the equations need the variables {names}, and a grid is affordable for two")
    if not task.noise:
        raise NotApplicable("the solver for two variables needs noise in the flow of at least one")
    if others := {jump.kind for jump in task.jumps} - {"rate"}:
        raise NotApplicable(
            f"the solver for two variables takes events with a rate, and not with '{min(others)}'"
        )
    if len(system.basis) > _MOST_FUNCTIONS:
        raise NotApplicable(f"the value needs {len(system.basis)} coupled equations in two variables")
    steps = Indicator, sp.sign, sp.Heaviside
    if any(task.covariance(x, y).has(*steps) for x in flowing for y in flowing):
        raise NotApplicable("the solver for two variables needs a noise whose strength does not jump")


def _positions(task: Task, positions: State) -> Array:
    """The points that a start or a reset may lead to."""
    states, _ = nodes_of(draws_in(*positions.values()), NODES_PER_DEGREE * HIGH)
    return np.stack([states(positions[x]) for x in task.start], axis=-1)


def _seeds(region: Region, positions: State) -> Array:
    """Those of these points from which a path moves on. Declines a law that Gauss's rule does not suit."""
    points = _positions(region.task, positions)
    stopped, draws = region.stopped(points), draws_in(*positions.values())
    dense = {draw: sp.Dummy(real=True) for draw in draws if listed_outcomes(draw) is None}
    kinks = gaps_in((position.xreplace(dense) for position in positions.values()), tuple(dense.values()))
    if dense and (stopped.any() or kinks):
        raise NotApplicable("with two variables, the density of a drawn position must not reach a wall")
    if not region.alive(points[~stopped]).all():
        raise NotApplicable("a path starts, or is reset, beyond a wall that it cannot cross")
    return points[~stopped]


def _at_start(system: BackwardSystem) -> tuple[Computed, ...]:
    """The means if no path moves."""
    task, means = system.task, []
    for payoff in system.payoffs:
        value = sp.Add(*(system.first.get(n, 0) * entry for n, entry in payoff.items()))
        value = substituted(substituted(value, {STOPPED: Indicator(task.until)}), task.start)
        if draws_in(value):
            raise NotApplicable("no path moves, and the mean over the start is not known")
        if not np.isfinite(mean := float(np.real(States({})(value)))):
            raise Undecided("the value is not finite at the start")
        means.append(Computed.from_runs(mean, mean))
    return tuple(means)
