"""Finds a method for a task, and runs it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal

import sympy as sp

from derive.errors import NotApplicable, Undecided
from derive.laws.law import JumpLaw
from derive.laws.symbols import short_fraction
from derive.models.declared_question import DeclaredQuestion
from derive.models.terms import symbol
from derive.numerics.symbolic_work import within_calls
from derive.solvers.declared.chain import solve_chain
from derive.solvers.declared.chain.path_functionals import with_finite_memory
from derive.solvers.declared.closure import BackwardSystem, backward_system
from derive.solvers.declared.dependent import without_dependent
from derive.solvers.declared.drawdown import below_maximum
from derive.solvers.declared.expressions import Delta, indicator
from derive.solvers.declared.functionals.decompose import decomposed
from derive.solvers.declared.lifting import task_of
from derive.solvers.declared.line.solver import solve_line
from derive.solvers.declared.lumping import lumped
from derive.solvers.declared.moments import solve_moments
from derive.solvers.declared.phases import in_phases
from derive.solvers.declared.plane.solver import solve_plane
from derive.solvers.declared.task import Solved, Task, pruned
from derive.solvers.route import Computed

SYMBOLIC_CALLS = 4_000_000  # for setting up the equations: a few seconds
_LEAST_CERTAINTY = 100  # the chance of what is given must be this many times its error

# Each returns a task with the same means and fewer variables or functionals, or None.
REDUCTIONS: tuple[Callable[[Task], Task | None], ...] = (
    with_finite_memory,
    in_phases,
    lumped,
    below_maximum,
    without_dependent,
)
# Each solves the equations or raises NotApplicable, with no reason if they are of another method's kind.
METHODS = solve_moments, solve_chain, solve_line, solve_plane


def task_at(question: DeclaredQuestion, arguments: Mapping[str, Any], law: JumpLaw | None = None) -> Task:
    """The task for these numbers. A float stands for the short fraction that it is nearest to."""
    problem = question.problem(arguments)
    values = {symbol(name): short_fraction(arguments[name]) for name in question.parameters}
    return within_calls(lambda: task_of(problem, values, law), SYMBOLIC_CALLS)


def law_task(task: Task, form: Literal["pmf", "pdf", "cdf"], points: Iterable[sp.Expr]) -> Task:
    """The task whose means are the law of this task's one value, at each of the points."""
    (value,) = task.values
    if form == "pdf":
        return replace(task, values=tuple(Delta(value - point) for point in points))
    relation = sp.Eq if form == "pmf" else sp.Le
    return replace(task, values=tuple(indicator(relation(value, point)) for point in points))


def reduced(task: Task) -> Task:
    """The task after every reduction that applies."""
    task = pruned(task)
    while smaller := next(filter(None, (reduction(task) for reduction in REDUCTIONS)), None):
        task = pruned(smaller)
    return task


def solve_task(task: Task) -> Solved:
    """The means of the task's values, with their errors.

    Raises NotApplicable, with the reasons, if no method applies, and Undecided if one does and fails.
    """
    if task.given != sp.true:
        return _conditional(task)
    task = within_calls(lambda: reduced(task), SYMBOLIC_CALLS)
    reasons: list[str] = []
    if solved := decomposed(task, solve_task, reasons):
        return solved
    system = within_calls(lambda: backward_system(task), SYMBOLIC_CALLS)
    _require_integrable(system)
    for method in METHODS:
        try:
            return method(system)
        except NotApplicable as reason:
            reasons.append(str(reason))
    names = ", ".join(map(str, system.base))
    default = f"the equations do not reduce to fewer variables than {names}" if names else "no method applies"
    raise NotApplicable("; ".join(dict.fromkeys(filter(None, reasons))) or default)


def _require_integrable(system: BackwardSystem) -> None:
    """Raises Undecided unless an odd power of a free noise at the stop is shown to have a mean.

    The equations average such a noise to 0, even if the stop comes so late that its law has Cauchy's tails.
    The next power has no such cancellation. If that has a mean, so has this one.
    """
    if (task := system.whole) is None or task.horizon != sp.oo or task.until == sp.false:
        return
    for y in sorted(task.noise.keys() - set(system.base), key=str):
        degree = max(m.as_powers_dict().get(y, 0) for m in system.basis)
        if degree % 2 and not task.covariance(y, y).has(y):
            try:
                solve_task(replace(task, values=tuple(value * y for value in task.values)))
            except Undecided as error:
                raise Undecided(f"the mean may not exist, since with one more factor {y}, {error}") from None


def _conditional(task: Task) -> Solved:
    """A mean over the paths that are given is a ratio of two means over all paths."""
    kept = indicator(task.given)
    solved = solve_task(replace(task, given=sp.true, values=(*(kept * v for v in task.values), kept)))
    *means, chance = solved.means
    if not chance.value > _LEAST_CERTAINTY * chance.error:
        raise Undecided("the chance of what is given is 0, or too small for the solver")

    def ratio(mean: Computed) -> Computed:
        value: float | Fraction = mean.value / chance.value
        return Computed(
            value, float((mean.error + abs(float(value)) * chance.error) / (chance.value - chance.error))
        )

    return solved._replace(means=tuple(map(ratio, means)))
