"""Solves the simpler tasks of a decomposition, and carries their errors through sums and products."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, Undecided
from derive.models.terms import STOPPED
from derive.numerics.symbolic_work import if_possible
from derive.solvers.declared.expressions import number
from derive.solvers.declared.task import Solve, Solved, Task
from derive.solvers.route import Computed

ZERO, ONE = Computed(Fraction(0), 0.0), Computed(Fraction(1), 0.0)
_ROUNDING = 4 * float(np.finfo(float).eps)  # of a product, and of its share in a sum
_CHECKING_CALLS = 600_000  # about three solutions on the line
_TOO_SLOW = "in two variables"  # in the name of a method that takes seconds for each task
_SWEEPING: ContextVar[bool] = ContextVar("sweeping", default=False)


@dataclass(frozen=True)
class _Frozen:
    """A task as a key."""

    task: Task

    def __hash__(self) -> int:
        return hash((self.task.values, self.task.until, self.task.horizon))


@lru_cache(maxsize=512)
def _remembered(solve: Solve, frozen: _Frozen) -> Solved:
    """A law is often asked for again at other points, and then needs the same transforms."""
    return solve(frozen.task)


@lru_cache(maxsize=64)
def _within_reason(solve: Solve, frozen: _Frozen) -> Solved | None:
    """The answer if it comes cheaply. A stop that is only just certain takes long to confirm."""
    return if_possible(lambda: solve(frozen.task), _CHECKING_CALLS)


class Subtasks:
    """Hands tasks to the solver, and remembers which methods it used."""

    def __init__(self, solve: Solve) -> None:
        self._solve = solve
        self._methods: Counter[str] = Counter()

    def means(self, task: Task, values: Sequence[sp.Expr]) -> list[Computed]:
        """The means of these values at the task's stop. A constant needs no solver."""
        found = {value: combined([(value, ONE)]) for value in values if value.is_number}
        if asked := tuple(value for value in dict.fromkeys(values) if value not in found):
            solved = _remembered(self._solve, _Frozen(replace(task, values=asked)))
            if _SWEEPING.get() and _TOO_SLOW in solved.method:
                raise NotApplicable("the value needs dozens of solutions in two continuous variables")
            self._methods[solved.method] += 1
            found |= zip(asked, solved.means, strict=True)
        return [found[value] for value in values]

    def shares(self, task: Task, kept: sp.Expr, weights: Sequence[sp.Expr]) -> list[Computed]:
        """The means of the weights times an indicator.

        Its complement is asked for too, which keeps the solver from seeking all digits of a tiny chance.
        """
        if all(weight == 0 for weight in weights):
            return [ZERO] * len(weights)
        return self.means(task, [*(kept * weight for weight in weights), 1 - kept])[:-1]

    def require_stop(self, task: Task) -> None:
        """Raises Undecided if all paths have to stop, and some are found not to."""
        if task.horizon != sp.oo or task.endless:
            return
        if solved := _within_reason(self._solve, _Frozen(replace(task, values=(STOPPED,), endless=True))):
            require_certain(solved.means[0])

    def solved(self, means: Iterable[Computed], phrase: str = "") -> Solved:
        """The answer. Its method is the one that solved most of the tasks, followed by the `phrase`."""
        usual = [method for method, _ in self._methods.most_common(1)] or ["algebra"]
        return Solved(tuple(means), ", ".join(dict.fromkeys(filter(None, [*usual[0].split(", "), phrase]))))


def require_certain(stopping: Computed) -> None:
    """Raises Undecided if the chance to stop is clearly below 1."""
    if (rest := 1 - stopping.value) > 10 * stopping.error + _ROUNDING:
        raise Undecided(f"a share {float(rest):.2g} of the paths never stops; ask with 'horizon: oo'")


def combined(terms: Iterable[tuple[sp.Expr | int, Computed]]) -> Computed:
    """The sum of the means, each times its number. It is an exact fraction if they all are."""
    value: float | Fraction = Fraction(0)
    error = size = 0.0
    for factor, mean in ((sp.sympify(factor), mean) for factor, mean in terms if factor != 0):
        weight = Fraction(factor.p, factor.q) if factor.is_Rational else number(factor)
        value += weight * mean.value
        error += abs(float(weight)) * mean.error
        size += abs(float(weight * mean.value))
    return Computed(value, error if isinstance(value, Fraction) else error + _ROUNDING * size)


def added(*columns: Sequence[Computed]) -> list[Computed]:
    """The sums of the first entries, of the second entries, and so on."""
    return [combined((1, mean) for mean in means) for means in zip(*columns, strict=True)]


def multiplied(a: Computed, b: Computed) -> Computed:
    """The product of two means."""
    value = a.value * b.value
    error = a.error * (abs(float(b.value)) + b.error) + b.error * abs(float(a.value))
    return Computed(
        value, float(error if isinstance(value, Fraction) else error + _ROUNDING * abs(float(value)))
    )


@contextmanager
def sweep() -> Iterator[None]:
    """Marks a loop over dozens of tasks. One inside another would take thousands, and is refused."""
    if _SWEEPING.get():
        raise NotApplicable("the value needs the joint law of two functionals of the path")
    token = _SWEEPING.set(True)
    try:
        yield
    finally:
        _SWEEPING.reset(token)
