"""Chooses how a task is broken into simpler ones, before any equation is built."""

from collections.abc import Callable

from derive.errors import NotApplicable
from derive.numerics.symbolic_work import if_possible
from derive.solvers.declared.functionals.accumulators import with_capped_count
from derive.solvers.declared.functionals.bridges import without_pin
from derive.solvers.declared.functionals.extremes import by_walls, with_joined_extremes, with_passage
from derive.solvers.declared.functionals.horizons import with_horizon
from derive.solvers.declared.functionals.independent_parts import by_first_stop, by_ranks, by_terms
from derive.solvers.declared.functionals.last_times import by_last_time, with_last_time, with_occupation
from derive.solvers.declared.functionals.moving_walls import with_still_walls
from derive.solvers.declared.functionals.stopping_time import by_horizons
from derive.solvers.declared.functionals.subtasks import Subtasks
from derive.solvers.declared.functionals.totals import by_transform
from derive.solvers.declared.reduction import functionals_in
from derive.solvers.declared.task import Solve, Solved, Task

Decomposition = Callable[[Task, Subtasks], Solved | None]
_RESTATING_CALLS = 3_000_000


def _once(restate: Callable[[Task], Task | None]) -> Decomposition:
    """The decomposition into one task with the same means."""

    def decomposition(task: Task, subtasks: Subtasks) -> Solved | None:
        new = if_possible(lambda: restate(task), _RESTATING_CALLS)
        return None if new is None else subtasks.solved(subtasks.means(new, new.values))

    return decomposition


_STILL_WALLS = _once(with_still_walls)
# Each removes the very thing that it looks for, so the recursion ends. Those that cost one task come first.
_DECOMPOSITIONS: tuple[Decomposition, ...] = (
    *map(
        _once,
        (
            with_horizon,
            with_passage,
            with_joined_extremes,
            with_last_time,
            with_occupation,
            with_capped_count,
        ),
    ),
    by_terms,
    by_ranks,
    by_first_stop,
    by_walls,
    by_last_time,
    _STILL_WALLS,
    by_horizons,
    by_transform,
    _once(without_pin),
)


def decomposed(task: Task, solve: Solve, reasons: list[str]) -> Solved | None:
    """The task's means from those of simpler tasks, or None if it is best left to a plain method.

    Raises NotApplicable if no plain method could take it either, and Undecided if a simpler task fails.
    Why a decomposition gave up is added to the `reasons`.
    """
    for decomposition in _DECOMPOSITIONS:
        try:
            if solved := decomposition(task, Subtasks(solve)):
                return solved
        except NotApplicable as reason:
            if functionals_in(task) or decomposition is _STILL_WALLS:
                raise
            reasons.append(str(reason))
            return None
    return None
