"""The law of a running maximum, as a chance to survive.

The maximum of f is at most m if the path never has f > m. That is a question with one more stop, and
`stieltjes` gives the rest. A chain holds its own maximum as a variable, and is left alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from derive.models.terms import (
    STOPPED,
    TIME,
    Functional,
    Greatest,
    LastTime,
    Least,
    Maximum,
)
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.expressions import Delta, indicator, substituted
from derive.solvers.declared.functionals.breakpoints import is_continuous, rough_levels
from derive.solvers.declared.functionals.distribution import Law, Table, Weights
from derive.solvers.declared.functionals.pieces import LEVEL
from derive.solvers.declared.functionals.stieltjes import means_under
from derive.solvers.declared.functionals.subtasks import Subtasks
from derive.solvers.declared.reduction import functionals_in, with_time
from derive.solvers.declared.task import Solved, Task
from derive.solvers.route import Computed


def _closed(condition: sp.Basic) -> sp.Basic:
    """The condition with its boundary, on which a flow stops."""
    return sp.to_nnf(condition, simplify=False).replace(sp.Lt, sp.Le).replace(sp.Gt, sp.Ge)


def surviving(task: Task, subtasks: Subtasks, fatal: sp.Basic, weights: Weights) -> list[Computed]:
    """The means of the weights where the condition never holds on the path, and of 0 elsewhere."""
    if task.until == sp.false:
        kept = 1 - STOPPED
        weights = [substituted(weight, {STOPPED: sp.S.Zero}) for weight in weights]
    elif task.read([fatal]).isdisjoint(task.flowing):
        kept = 1 - STOPPED * indicator(fatal)
    else:
        kept = 1 - STOPPED * indicator(fatal | (_closed(fatal) & ~_closed(task.until)))
    return subtasks.shares(replace(task, until=task.until | fatal), kept, weights)


def at_the_stop(task: Task, kind: type[Functional]) -> Functional | None:
    """A functional of this kind that only the values read, and not through another functional."""
    terms = functionals_in(task)
    elsewhere = sp.Tuple(*replace(task, values=()).expressions(), *(part for t in terms for part in t.args))
    return next((term for term in terms if isinstance(term, kind) and not elsewhere.has(term)), None)


def by_walls(task: Task, subtasks: Subtasks) -> Solved | None:
    """The means, if the values read a maximum that is no variable of a chain."""
    if term := at_the_stop(task, Maximum):
        f, first, meaning = term.args[0], at_start(task, term), {term: LEVEL}
    elif held := next(_held_maxima(task), None):
        f, x, sign = held
        first, meaning = sign * task.start[x], {x: sign * LEVEL}
    else:
        return None

    def below(weights: Weights, levels: Sequence[sp.Expr], strict: bool) -> Table:
        return [surviving(task, subtasks, f >= level if strict else f > level, weights) for level in levels]

    total, low = partial(subtasks.means, task), first if first.is_number else -sp.oo
    law = Law(below, total, low, breaks=rough_levels(task, f))
    subtasks.require_stop(task)
    means = means_under(law, [substituted(value, meaning) for value in task.values])
    return subtasks.solved(means, "with a wall at each level of the maximum")


def at_start(task: Task, expr: sp.Expr) -> sp.Expr:
    """The expression at time 0, where a maximum is its argument."""
    return substituted(expr.replace(Maximum, lambda f: f), task.start)


def _held_maxima(task: Task) -> Iterator[tuple[sp.Expr, sp.Symbol, int]]:
    """Each f, x and sign such that sign·x is the maximum of a continuous f, and is one variable too many."""
    if len(task.start.keys() - {TIME}) < 2 or functionals_in(task):
        return
    for x in sp.ordered(task.read(task.values) - task.flowing):
        targets = [jump.targets[x] for jump in task.jumps if x in jump.targets]
        if not targets or not isinstance(targets[0], Greatest | Least):
            continue
        if x in task.upstream(task.start.keys() - {x}) or task.until.has(x):
            continue
        kind, sign = (Greatest, 1) if isinstance(targets[0], Greatest) else (Least, -1)
        others = [y for y in task.start if y != x and y not in task.flowing]
        moved = next(jump.targets for jump in task.jumps if x in jump.targets)
        guess = kind(*(part for part in targets[0].args if part != x)).subs(
            [(moved.get(y, y), y) for y in others]
        )
        for g in (substituted(guess, {}), *(form for y in others for form in (y, -y, abs(y)))):
            follows = task.read([g]).isdisjoint(task.flowing - ({TIME} if task.discrete else set())) and all(
                jump.targets.get(x) == substituted(kind(x, substituted(g, jump.targets)), {})
                or (x not in jump.targets and g.free_symbols.isdisjoint(jump.targets))
                for jump in task.jumps
            )
            begins = (sign * (task.start[x] - substituted(g, task.start))).is_nonnegative
            if follows and begins and any(is_continuous(task, y) for y in task.read([g])):
                if x in backward_system(task).base:
                    yield sign * g, x, sign
                break


def with_joined_extremes(task: Task) -> Task | None:
    """The task with one functional in place of the greater of two maxima, or of two last times, or None.

    Any function of the lesser of a and b is its value at a, plus that at b, less that at the greater.
    """
    for node in sp.ordered(sp.Tuple(*task.values).atoms(Greatest, Least)):
        if any(term.has(node) for term in functionals_in(task)):
            continue
        # The minima of f and g stand as -Maximum(-f) and -Maximum(-g).
        sign = -1 if node.args[0].could_extract_minus_sign() else 1
        terms = [sign * part for part in node.args]
        if len({type(term) for term in terms}) != 1 or not isinstance(terms[0], Maximum | LastTime):
            continue
        parts = [term.args[0] for term in terms]
        if isinstance(terms[0], Maximum):
            joined = Maximum(abs(parts[0]) if len(parts) == 2 and parts[0] == -parts[1] else Greatest(*parts))
        else:
            end = task.horizon if task.until == sp.false else TIME
            joined = end if (either := sp.simplify(sp.Or(*parts))) == sp.true else LastTime(either)
        if isinstance(node, Greatest) == (sign == 1):
            shares = [(1, sign * joined)]
        elif len(parts) == 2:
            shares = [(1, node.args[0]), (1, node.args[1]), (-1, sign * joined)]
        else:
            continue
        values = sp.Tuple(
            *(sp.Add(*(n * substituted(value, {node: part}) for n, part in shares)) for value in task.values)
        )
        idle = (delta for delta in values.atoms(Delta) if delta.args[0].is_number and delta.args[0] != 0)
        return replace(with_time(task), values=tuple(substituted(values, dict.fromkeys(idle, sp.S.Zero))))
    return None


def with_passage(task: Task) -> Task | None:
    """The task that stops when f reaches a level, in place of when its maximum does, or None."""
    stops = []
    for stop in sp.Or.make_args(task.until):
        terms = stop.atoms(Maximum) if isinstance(stop, sp.Lt | sp.Le | sp.Gt | sp.Ge) else set()
        for term in terms:
            gap = substituted(stop.gts - stop.lts, {term: LEVEL})
            if gap.free_symbols == {LEVEL} and not gap.has(Functional) and gap.diff(LEVEL).is_positive:
                stop = substituted(stop, {term: term.args[0]})
                break
        stops.append(stop)
    return replace(task, until=sp.Or(*stops)) if sp.Or(*stops) != task.until else None
