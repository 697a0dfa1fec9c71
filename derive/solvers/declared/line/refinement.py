"""Refines the mesh, the range and the steps until the means no longer change.

Each round solves with elements of two orders, and cuts those that account for the difference. An end of the
mesh moves out while the paths that get there matter. The steps are halved while that changes a mean.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
import sympy as sp

from derive.numerics.array_type import Array
from derive.solvers.declared.line.assembly import Far
from derive.solvers.declared.line.mesh import Mask
from derive.solvers.declared.line.meshing import FURTHEST, first_resolution, next_widening, refined, widened
from derive.solvers.declared.line.run import Plan, Resolution, run
from derive.solvers.declared.line.solution import Solution

LOW, HIGH = 8, 11  # points in an element
_TOLERANCE = 1e-8  # between the two orders, relative to the value
_HEAD_START = 20  # the least factor by which the higher order, or half the step, is taken to be better
_LEAK = 1e-10  # what the paths beyond the range may add, relative to the value
_CANCELLED, _DWARFED = 1e-3, 1e-4  # a value counts as at least these shares of its parts, and of the largest
_MARKED = 1e-3  # an element is cut only if its share of the error is this much of the largest one
_GONE = 1e3  # an end this many times as far out as at first has settled, if its last move changed nothing
_LEAST_WORTH = 4.0  # a smaller gain is not worth a round
_DEEPEST = 4  # cuts towards a breakpoint in one round
_FAR_OFF = 1e-3  # at order 9, one halving of the steps would not bring this error down to the tolerance
_KEPT_RUNS = 4  # the runs that test the steps are those of the next round, if the mesh stays
_ROUNDS = 30
_PROGRESS = 0.8  # a round makes progress if it leaves at most this share of the gap
_PATIENCE = 4  # rounds without progress, after which rounding or a divergence has taken over
_ENOUGH_WORK = 2e9  # no round starts after this; the last run takes several times the last round


@dataclass(frozen=True, eq=False)
class Round:
    """Two runs at one `resolution`, whose ends lie `reach` times as far out as the first ones.

    `escapes` says that paths may rightly go to infinity. If the refinement has
    not converged, the `neighbours` are the values of the round after, or else of the one before.
    """

    resolution: Resolution
    coarse: Solution
    fine: Solution
    reach: Array
    escapes: bool
    neighbours: tuple[Array, ...] = ()

    @cached_property
    def scales(self) -> Array:
        """The size against which the error of each value is judged."""
        values = np.abs(self.fine.values)
        floor = max(_DWARFED * values.max(), np.finfo(float).tiny)
        return np.maximum(np.maximum(values, _CANCELLED * self.fine.magnitudes), floor)

    def apart(self, one: Solution, other: Solution) -> float:
        """The largest relative difference between two runs."""
        return float(np.nan_to_num(np.abs(one.values - other.values) / self.scales, nan=np.inf).max())

    @cached_property
    def gap(self) -> float:
        """The largest relative difference between the two orders."""
        return self.apart(self.fine, self.coarse)

    def unchanged(self, tolerance: float) -> bool:
        """Whether the fine run agrees with that of the round before."""
        gaps = [np.abs(values - self.fine.values) / self.scales for values in self.neighbours]
        return bool(gaps) and bool(np.max(gaps) <= tolerance)

    @property
    def resolved(self) -> bool:
        """Whether the two orders agree, or nearly do while the higher one has ceased to change."""
        return self.gap <= _TOLERANCE or (self.gap <= _HEAD_START * _TOLERANCE and self.unchanged(_TOLERANCE))

    @cached_property
    def leaking(self) -> Mask:
        """Whether the paths beyond the left end, the right end and the last time matter.

        A leak on which the two orders disagree is an error of the mesh, which a wider range makes worse.
        """
        coarse, fine = self.coarse.leaks, self.fine.leaks
        return np.asarray(
            ((fine > _LEAK * self.scales) & (coarse <= 2 * fine) & (fine <= 2 * coarse)).any(axis=1)
        )

    @property
    def exhausted(self) -> Mask:
        """Whether each end is as far out as it may go."""
        return self.reach > FURTHEST / 2

    @property
    def escaped(self) -> Mask:
        """Whether each end is so far out that the paths which get there count as gone for good."""
        return self.escapes & (self.exhausted | ((self.reach > _GONE) & self.unchanged(_LEAK)))

    @cached_property
    def room(self) -> Array:
        """The factor by which each end may gain from moving out, before rounding costs more than the leak."""
        worth = np.sqrt(np.nan_to_num(self.fine.leaks[:2] / self.fine.rounding, nan=0).max(axis=1))
        room = np.minimum(FURTHEST / self.reach, np.where(worth > _LEAST_WORTH, worth, 1))
        return np.where(self.leaking[:2] & ~self.exhausted & ~self.escaped, room, 1)

    @property
    def widens(self) -> bool:
        """Whether the range or the time has to grow."""
        return bool((self.room > 1).any() or self.leaking[2])

    def marked(self) -> Mask:
        """The elements that account for the gap."""
        shares = np.nan_to_num(self.fine.shares(self.coarse) / self.scales, nan=np.inf).max(axis=1)
        return shares >= min(max(_TOLERANCE / shares.size, _MARKED * shares.max()), shares.max())


def _step_error(solve: Callable[[Resolution, int], Solution], now: Round) -> float:
    """The relative error of the steps, from a run with half as many or, if that is far off, twice as many."""

    def change(steps: int) -> float:
        return now.apart(solve(replace(now.resolution, steps=steps), HIGH), now.fine)

    if (error := change(now.resolution.steps // 2) / _HEAD_START) <= _TOLERANCE:
        return error
    return min(error, change(2 * now.resolution.steps))


def best_round(plan: Plan) -> Round:
    """The round in which all has converged or, failing that, the best one in the widest range."""
    first = resolution = first_resolution(plan)
    marks, moved = plan.survey.breakpoints[[0, -1]], np.zeros(3, int)
    steps_suffice, stale, latest = not plan.stepped, 0, 0
    escapes = plan.far is Far.END and plan.survey.equations.task.horizon == sp.oo
    solve = lru_cache(_KEPT_RUNS)(partial(run, plan))
    best: Round | None = None
    before: tuple[Array, ...] = ()
    for count in range(_ROUNDS):
        reach = (resolution.faces[[0, -1]] - marks) / (first.faces[[0, -1]] - marks)
        now = Round(resolution, solve(resolution, LOW), solve(resolution, HIGH), reach, escapes, before)
        changed = best is None or best.widens or best.resolution.steps < resolution.steps
        former = np.inf if best is None or changed else now.apart(best.fine, best.coarse)
        stale = 0 if now.gap < _PROGRESS * former else stale + 1
        if best is None or changed or now.gap < former:
            best, latest = now, count
        elif latest == count - 1:
            best = replace(best, neighbours=(now.fine.values,))
        before = (now.fine.values,)
        if not now.resolved:
            resolution = refined(plan, resolution, now.marked(), min(count // 2, _DEEPEST))
        if now.widens:
            left, right = np.minimum(now.room, next_widening(moved[:2]))
            resolution = widened(plan, resolution, (left, right))
            moved += now.leaking
        if now.leaking[2]:
            resolution, steps_suffice = replace(resolution, end=3 * resolution.end), not plan.stepped
        if not steps_suffice and not now.widens and (now.gap < np.sqrt(_TOLERANCE) or count > 1):
            change = _step_error(solve, now)
            steps_suffice = change <= _TOLERANCE and now.gap < np.sqrt(_TOLERANCE)
            if change > max(_TOLERANCE, now.gap / _HEAD_START):
                resolution = replace(resolution, steps=(4 if change > _FAR_OFF else 2) * resolution.steps)
        if resolution == now.resolution:
            return replace(now, neighbours=before * bool(now.escaped.any()))
        if stale >= _PATIENCE or plan.meter.spent > _ENOUGH_WORK * (1 + 2 * now.widens):
            break
    assert best
    return best
