"""Refines the mesh, the range and the steps until the means no longer change, and measures their error.

Each round solves with elements of two orders, and cuts those that account for the difference. An end of the
mesh moves out while the paths that get there matter. The answer comes from one more run, in which every element
and every step is halved and the range is wider. Its error is four times its distance from the last two.

The method fails where it must follow a moving discontinuity, as with no noise and a horizon. It then
converges slowly, and the error that it states is large.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, Unresolved
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import BackwardSystem
from derive.solvers.declared.line.algebra import Meter
from derive.solvers.declared.line.assembly import Far
from derive.solvers.declared.line.equations import equations_of
from derive.solvers.declared.line.long_times import NoLimit
from derive.solvers.declared.line.meshing import FURTHEST, first_resolution, next_widening, refined, widened
from derive.solvers.declared.line.run import Plan, Resolution, Run, run
from derive.solvers.declared.line.survey import survey
from derive.solvers.declared.task import Solved
from derive.solvers.route import Computed

_LOW, _HIGH = 8, 11  # points in an element
_TOLERANCE = 4e-9  # between the two orders, relative to the value
_LEAK = 1e-10  # what the paths beyond the range may add, relative to the value
_CANCELLED, _DWARFED = 1e-3, 1e-5  # a value counts as at least these shares of its parts, and of the largest
_MARKED = 1e-3  # an element is cut only if its share of the error is this much of the largest one
_ROUNDS = 30
_ENOUGH_WORK, _MOST_WORK = 2.5e9, 4e10  # no round starts after the first; see `algebra.CALL` for the unit
_COARSEST = 1e-2  # a larger relative error is no measurement
_ROUNDING = 1e-12


def solve_line(system: BackwardSystem) -> Solved:
    """The means of a system whose base has one continuous variable."""
    found, task = survey(equations_of(system)), system.task
    equations, meter = found.equations, Meter(_MOST_WORK)
    if task.horizon != sp.oo or task.until != sp.false:
        plans = [Plan(found, Far.DROP if task.horizon == sp.oo and not task.endless else Far.END, meter)]
    else:
        plans = [Plan(found, Far.REFLECT, meter)]
        # With no stationary law, what has accumulated along the path may still have a limit.
        if not task.read(equations.measured):
            plans.append(Plan(found, Far.END, Meter(_MOST_WORK)))
    if plans[0].truncated and plans[0].far is not Far.DROP:
        raise NotApplicable("the coefficients change with the time for ever, so a horizon is needed")
    kind = "backward equation" if equations.x in task.flowing else "integral equation"
    for plan in plans[:-1]:
        with suppress(NoLimit):
            return Solved(_means(plan), f"the {kind}, by spectral elements")
    return Solved(_means(plans[-1]), f"the {kind}, by spectral elements")


def _scales(solved: Run) -> Array:
    """The size against which the error of each value is judged."""
    floor = max(_DWARFED * np.abs(solved.values).max(), np.finfo(float).tiny)
    return np.maximum(np.maximum(np.abs(solved.values), _CANCELLED * solved.magnitudes), floor)


def _apart(solved: Run, other: Run) -> float:
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.abs(solved.values - other.values) / _scales(solved), nan=np.inf).max())


def _means(plan: Plan) -> tuple[Computed, ...]:
    first = resolution = first_resolution(plan)
    marks = plan.survey.breakpoints[[0, -1]]
    moved, steps_suffice, history = np.zeros(3, int), not plan.stepped, []
    for count in range(_ROUNDS):
        used = resolution
        with np.errstate(all="ignore"):  # a mesh that is still too coarse may overflow
            coarse, fine = run(plan, used, _LOW), run(plan, used, _HIGH)
            scales, gap = _scales(fine), _apart(fine, coarse)
            leaking = ~(fine.leaks() <= _LEAK * scales).all(axis=1)
            shares = (
                np.nan_to_num(fine.shares(coarse) / scales, nan=np.inf).max(axis=1)
                if gap > _TOLERANCE
                else None
            )
        history.append(fine.values)
        reach = (used.faces[[0, -1]] - marks) / (first.faces[[0, -1]] - marks)
        if shares is not None:
            marked = shares >= min(max(_TOLERANCE / shares.size, _MARKED * shares.max()), shares.max())
            resolution = refined(plan, resolution, marked, min(count // 2, 4))
        factors = [next_widening(moved[end], reach[end]) if leaking[end] else 1.0 for end in (0, 1)]
        if max(factors) > 1 + 1e-6:
            resolution = widened(plan, resolution, (factors[0], factors[1]))
        if leaking[2]:
            resolution, steps_suffice = replace(resolution, end=3 * resolution.end), not plan.stepped
        moved += leaking
        if not steps_suffice and (gap < np.sqrt(_TOLERANCE) or count > 1):
            change = _apart(run(plan, replace(used, steps=2 * used.steps), _LOW), coarse)
            steps_suffice = change <= _TOLERANCE and gap <= _TOLERANCE
            if change > max(_TOLERANCE, gap / 4):
                resolution = replace(resolution, steps=2 * used.steps)
        settled = _same(resolution, used)
        if settled or plan.meter.spent > _ENOUGH_WORK:
            break
    unsettled = history[-3:-1] if not settled else []
    return _measured(plan, used, (coarse, fine), leaking, reach, unsettled)


def _same(a: Resolution, b: Resolution) -> bool:
    return (a.faces.size, a.steps, a.end) == (b.faces.size, b.steps, b.end)


def _measured(
    plan: Plan,
    resolution: Resolution,
    runs: tuple[Run, Run],
    leaking: Array,
    reach: Array,
    earlier: list[Array],
) -> tuple[Computed, ...]:
    """The means of a last and finest run, with their errors."""
    coarse, fine = runs
    task = plan.survey.equations.task
    fine.doubt()
    if task.horizon == sp.oo and not plan.truncated:
        run(plan, resolution, _LOW, checked=True)
    # What converges as slowly as a logarithm shows only if the range is squared.
    left, right = (FURTHEST if leaking[end] and reach[end] > FURTHEST / 2 else 2.0 for end in (0, 1))
    finest = refined(plan, widened(plan, resolution, (left, right)), slice(None), 0)
    later = 2 * resolution.end if plan.truncated else resolution.end
    with np.errstate(all="ignore"):
        best = run(plan, replace(finest, steps=2 * resolution.steps, end=later), _HIGH)
        escapes = plan.far is Far.END and task.horizon == sp.oo  # to infinity, as some paths rightly do
        leaks = (
            best.leaks()[2 * escapes :].sum(axis=0)
            if not escapes or max(reach[leaking[:2]], default=FURTHEST) > FURTHEST / 2
            else best.leaks().sum(axis=0)
        )
    sizes = np.maximum(best.magnitudes, np.abs(best.values).max())
    if not (leaks <= _COARSEST * sizes).all():
        raise NoLimit(_far_matters(plan))
    extra = leaks + best.doubt() + _ROUNDING * best.magnitudes
    columns = zip(best.values, fine.values, coarse.values, *earlier, strict=True)
    means = tuple(
        Computed.from_runs(*values).widened(float(e)) for values, e in zip(columns, extra, strict=True)
    )
    if not all(mean.error <= _COARSEST * size + _ROUNDING for mean, size in zip(means, sizes, strict=True)):
        if leaking.any():
            raise NoLimit(_far_matters(plan))
        raise Unresolved("the mean does not settle as the mesh is refined; it may be infinite")
    return means


def _far_matters(plan: Plan) -> str:
    """What it may mean that the paths which go furthest, or last longest, never cease to matter."""
    reason = {
        Far.DROP: "some paths never stop, or the mean is infinite",
        Far.END: "the mean is infinite, or converges too slowly",
        Far.REFLECT: "there is no stationary law, or its mean is infinite",
    }[plan.far]
    return f"the mean does not settle as the range grows: {reason}"
