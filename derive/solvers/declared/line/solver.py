"""Solves a backward system whose base has one continuous variable, and measures the error.

The answer comes from one run beyond those of the `refinement`, in which every element and every step is
halved and the range is wider. Its error comes from its distance from the runs before.

The method fails where it must follow a moving discontinuity, as with no noise and a horizon. It then
converges slowly, and the error that it states is large.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, Unresolved
from derive.solvers.declared.chain.time_dependence import per_time
from derive.solvers.declared.closure import BackwardSystem, backward_system
from derive.solvers.declared.line.algebra import Meter
from derive.solvers.declared.line.assembly import Far
from derive.solvers.declared.line.equations import equations_of
from derive.solvers.declared.line.long_times import NoLimit
from derive.solvers.declared.line.mesh import is_at_its_finest
from derive.solvers.declared.line.meshing import FURTHEST, halved, padded, widened
from derive.solvers.declared.line.refinement import HIGH, LOW, Round, best_round
from derive.solvers.declared.line.rings import on_ring
from derive.solvers.declared.line.run import Plan, run
from derive.solvers.declared.line.survey import survey
from derive.solvers.declared.line.wells import require_passable
from derive.solvers.declared.task import Solved
from derive.solvers.route import Computed

_MOST_WORK = 2e10  # see `algebra.CALL` for the unit
_COARSEST = 1e-2  # a larger relative error is no measurement
_NEAR_ZERO = 1e-12  # nor is a smaller absolute error a failure, since the mean may truly be 0
_SLOW, _FAST = 10, 30  # see `_with_error`
_UNSETTLED = {
    Far.DROP: "some paths never stop, or the mean is infinite",
    Far.END: "the mean is infinite, or converges too slowly",
    Far.REFLECT: "there is no stationary law, or its mean is infinite",
}


def solve_line(system: BackwardSystem) -> Solved:
    """The means of a system whose base has one continuous variable."""
    with np.errstate(all="ignore"):  # a mesh that is still too coarse may overflow; the result is checked
        *first, last = _plans(system)
        equations = last.survey.equations
        kind = "backward" if equations.x in equations.task.flowing else "integral"
        method = f"the {kind} equation, by spectral elements"
        for plan in first:
            with suppress(NoLimit):
                return Solved(_measured(plan, best_round(plan)), method)
        return Solved(_measured(last, best_round(last)), method)


def _plans(system: BackwardSystem) -> list[Plan]:
    """The ways to treat the far ends and the long run, in the order in which they are tried."""
    limit, rate = system.task.horizon == sp.oo and system.task.until == sp.false, False
    if limit and system.whole and (found := per_time(system.whole)) and set(found[1]) == {1}:
        system, rate = backward_system(found[0]), True
    surveyed = survey(equations_of(on_ring(system)))
    equations, task = surveyed.equations, surveyed.equations.task
    if task.horizon == sp.oo:
        require_passable(surveyed)
    if not limit:
        ends = [Far.DROP if task.horizon == sp.oo and not task.endless else Far.END]
    else:  # with no stationary law, what has accumulated along the path may still have a limit
        ends = [Far.REFLECT] + [Far.END] * (not rate and not task.read(equations.measured))
    plans = [Plan(surveyed, far, Meter(_MOST_WORK), rate) for far in ends]
    if plans[0].truncated and ends != [Far.DROP]:
        raise NotApplicable("the coefficients change with the time for ever, so a horizon is needed")
    if rate and equations.of_kind("every"):
        raise NotApplicable("the solver finds no rate of growth under periodic events")
    return plans


def _with_error(best: float, fine: float, *coarser: float) -> Computed:
    """The best value. The coarser runs guard against slow convergence, and against agreement by chance.

    They count in full if they are hardly further off than the fine run, and for less if it is far better.
    """
    near, far = Computed.from_runs(best, fine), Computed.from_runs(best, *coarser).error
    return near._replace(error=max(near.error, min(far, max(_SLOW * near.error, far / _FAST))))


def _measured(plan: Plan, last: Round) -> tuple[Computed, ...]:
    """The means of the finest run, with their errors."""
    resolution, forever = last.resolution, plan.survey.equations.task.horizon == sp.oo
    last.fine.doubt()
    conserved = not forever or plan.truncated or run(plan, resolution, LOW, checked=True).conserved
    # What converges as slowly as a logarithm shows only if the range is squared.
    left, right = (FURTHEST if leaking else 1.0 for leaking in last.leaking[:2] & last.exhausted)
    finest = padded(plan, halved(plan, widened(plan, resolution, (left, right))))
    later = 2 * resolution.end if plan.truncated else resolution.end
    best = run(plan, replace(finest, steps=2 * resolution.steps, end=later), HIGH)
    lost = last.leaking & ~np.append(last.escaped, False)
    extra = best.leaks[lost].sum(axis=0) + best.doubt() + best.rounding
    if is_at_its_finest(resolution.faces):  # then only the order shows the error, and it shows little of it
        extra += _FAST * np.abs(last.fine.values - last.coarse.values)
    runs = zip(best.values, last.fine.values, last.coarse.values, *last.neighbours, strict=True)
    means = tuple(_with_error(*values).widened(float(e)) for values, e in zip(runs, extra, strict=True))
    sizes = np.maximum(best.magnitudes, np.abs(best.values).max())
    if all(
        mean.error <= _COARSEST * size + _NEAR_ZERO < np.inf for mean, size in zip(means, sizes, strict=True)
    ):
        if conserved:
            return means
        raise Unresolved("some paths stay in one place too long for double precision, or for ever")
    if last.leaking.any():
        raise NoLimit(f"the mean does not settle as the range grows: {_UNSETTLED[plan.far]}")
    raise Unresolved("the mean does not settle as the mesh is refined; it may be infinite")
