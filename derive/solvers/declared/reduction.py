"""What the reductions share: Itô's formula, and the measure by which one task is smaller than another."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import sympy as sp

from derive.models.terms import TIME, Functional
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.expressions import indicator
from derive.solvers.declared.task import Note, Task


class Size(NamedTuple):
    """What makes a base hard to solve on, the worst first. The counts leave out the time."""

    flowing: int
    variables: int
    reads_time: bool
    moving_walls: bool


def size_of(task: Task) -> Size:
    """The size of the base that closure finds. What a functional reads is counted in it."""
    functionals = functionals_in(task)
    hidden = {term: sp.Dummy(real=True) for term in functionals}
    watched = [*functionals, task.until, *task.walls]
    # The dummies keep a factor or a condition from vanishing, and the last value keeps what they hide.
    plain = replace(task, values=(*task.values, indicator(task.given)), given=sp.true)
    plain = plain.mapped(lambda expr: expr.xreplace(hidden)) if hidden else plain
    plain = replace(plain, values=(*plain.values, *task.read(functionals)))
    base = set(backward_system(plain, task.read(functionals)).base)
    others = base - {TIME}
    return Size(len(others & task.flowing), len(others), TIME in base, TIME in task.read(watched))


def functionals_in(task: Task) -> list[Functional]:
    """The functionals that stand in the task, the innermost first."""
    found = set().union(*(expr.atoms(Functional) for expr in task.expressions()))
    return sorted(found, key=lambda term: (len(term.atoms(Functional)), sp.default_sort_key(term)))


def ito(task: Task, f: sp.Expr) -> tuple[sp.Expr, dict[str, sp.Expr]]:
    """The drift of a smooth function of the state, and its coefficient of each dW. Walls are left out."""
    slopes = {x: f.diff(x) for x in task.start if f.has(x)}
    noisy = [x for x in slopes if x in task.noise]
    terms = [task.drift.get(x, 0) * slope for x, slope in slopes.items()]
    terms += [task.covariance(x, y) * slopes[x].diff(y) / 2 for x, y in product(noisy, repeat=2)]
    noise: dict[str, sp.Expr] = {}
    for x in noisy:
        for name, size in task.noise[x].items():
            noise[name] = noise.get(name, sp.S.Zero) + slopes[x] * size
    return sp.Add(*terms), noise


def with_time(task: Task) -> Task:
    """The task with the time among its variables."""
    if TIME in task.start:
        return task
    task = replace(task, start={**task.start, TIME: sp.S.Zero})
    if not task.discrete:
        return replace(task, drift={**task.drift, TIME: sp.S.One})
    step, *events = task.jumps
    return replace(task, jumps=(replace(step, targets={**step.targets, TIME: TIME + 1}), *events))


def noted(task: Task, sentence: str, *changes: tuple[sp.Expr, sp.Expr]) -> Task:
    """The task with one more note."""
    return replace(task, notes=(*task.notes, Note(sentence, changes)))
