"""What a solver is asked: the means of some functions of a Markov process at its stop."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import sympy as sp

from derive.models.terms import TIME, Draw
from derive.solvers.declared.expressions import substituted
from derive.solvers.route import Computed

State = Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Jump:
    """A step or an event. All its `targets` are computed from the state before it, and from draws.

    The `trigger` is the rate, the period or the condition, and is 1 for a step. A period is a constant. A
    variable with no target stays put. Reflecting walls have been applied to the targets.
    """

    kind: Literal["step", "rate", "every", "when"]
    trigger: sp.Basic
    targets: State


class Note(NamedTuple):
    """What a reduction did: a `sentence`, and the `changes` of variables, each as (left side, right side)."""

    sentence: str
    changes: tuple[tuple[sp.Expr, sp.Expr], ...] = ()


@dataclass(frozen=True)
class Task:
    """A process, its stop, and the `values` whose means are wanted, over the paths that are `given`.

    The variables are the keys of `start`. The time, if anything reads it, is one of them: it has the drift 1,
    or the step adds 1 to it. `noise` has, for each variable, the coefficient of each dW by its name. Each of
    the `walls` keeps a gap at or above 0 during the flow. In discrete time the first of the `jumps` is the
    step, and the others are all `when` events.

    The `horizon` is oo if none was asked for. Then every path must stop, unless the task is `endless`: it was
    asked with `horizon: oo`. Functionals that cannot be made variables, such as the maximum of a diffusion,
    still stand in the expressions. Parameters are numbers for a solver, and symbols for a derivation.
    The `notes` say which reductions led to the task, in order.
    """

    start: State
    values: tuple[sp.Expr, ...]
    drift: State = field(default_factory=dict)
    noise: Mapping[sp.Symbol, Mapping[str, sp.Expr]] = field(default_factory=dict)
    jumps: tuple[Jump, ...] = ()
    walls: tuple[sp.Expr, ...] = ()
    until: sp.Basic = sp.false
    horizon: sp.Expr = sp.oo
    endless: bool = False
    given: sp.Basic = sp.true
    notes: tuple[Note, ...] = field(default=(), compare=False)

    @property
    def discrete(self) -> bool:
        """Whether time goes in steps."""
        return bool(self.jumps) and self.jumps[0].kind == "step"

    @property
    def flowing(self) -> set[sp.Symbol]:
        """The variables that move between jumps. In continuous time, the time is one."""
        return {*self.drift, *self.noise}

    def covariance(self, x: sp.Symbol, y: sp.Symbol) -> sp.Expr:
        """The mean of dx·dy/dt."""
        others = self.noise.get(y, {})
        return sp.Add(*(size * others.get(name, 0) for name, size in self.noise.get(x, {}).items()))

    def motion(self, variable: sp.Symbol) -> Iterator[sp.Basic]:
        """The expressions that say how this variable moves: its flow, and the jumps that change it."""
        yield self.drift.get(variable, sp.S.Zero)
        yield from self.noise.get(variable, {}).values()
        for jump in self.jumps:
            if variable in jump.targets:
                yield from (jump.trigger, jump.targets[variable])
        yield from (gap for gap in self.walls if gap.has(variable) and variable != TIME)

    def expressions(self) -> Iterator[sp.Basic]:
        """All that the task holds."""
        yield from (*self.values, self.until, self.given, self.horizon, *self.start.values())
        for variable in self.start:
            yield from self.motion(variable)

    def read(self, expressions: Iterable[sp.Basic]) -> set[sp.Symbol]:
        """The variables that stand in the expressions."""
        return set().union(*(expr.free_symbols for expr in expressions)) & self.start.keys()

    def upstream(self, variables: Iterable[sp.Symbol]) -> set[sp.Symbol]:
        """These variables, and all on which their motion depends, directly or not."""
        found, fresh = set(), set(variables)
        while fresh:
            found |= fresh
            fresh = self.read(expr for variable in fresh for expr in self.motion(variable)) - found
        return found

    def mapped(self, change: Callable[[Any], Any]) -> "Task":
        """The task with each of its expressions changed. Motion that then comes to nothing is left out."""

        def nonzero(entries: Mapping[Any, sp.Expr]) -> dict[Any, sp.Expr]:
            return {key: new for key, old in entries.items() if (new := change(old)) != 0}

        def changed(jump: Jump) -> Jump:
            targets = {x: new for x, old in jump.targets.items() if (new := change(old)) != x}
            return Jump(jump.kind, change(jump.trigger), targets)

        jumps = [changed(jump) for jump in self.jumps]
        return replace(
            self,
            start={x: change(value) for x, value in self.start.items()},
            values=tuple(map(change, self.values)),
            drift=nonzero(self.drift),
            noise={x: sizes for x, old in self.noise.items() if (sizes := nonzero(old))},
            jumps=tuple(
                j for j in jumps if j.kind == "step" or (j.targets and j.trigger not in (0, sp.false))
            ),
            walls=tuple(map(change, self.walls)),
            until=change(self.until),
            horizon=change(self.horizon),
            given=change(self.given),
        )

    def substituting(self, values: Mapping[sp.Basic, sp.Basic]) -> "Task":
        """The task with these replacements in each of its expressions."""
        return self.mapped(lambda expr: substituted(expr, values))

    def keeping(self, variables: set[sp.Symbol]) -> "Task":
        """The task without the other variables, which nothing may read."""
        jumps = (
            replace(j, targets={x: e for x, e in j.targets.items() if x in variables}) for j in self.jumps
        )
        return replace(
            self,
            start={x: value for x, value in self.start.items() if x in variables},
            drift={x: value for x, value in self.drift.items() if x in variables},
            noise={x: value for x, value in self.noise.items() if x in variables},
            jumps=tuple(jump for jump in jumps if jump.targets or jump.kind == "step"),
            walls=tuple(gap for gap in self.walls if not (self.read([gap]) - {TIME}).isdisjoint(variables)),
        )


def pruned(task: Task) -> Task:
    """The task without variables that stay at a known value, or on which the answer does not depend."""
    while True:
        moving = task.flowing.union(*(jump.targets for jump in task.jumps), task.read(task.walls))
        if not (fixed := {x: v for x, v in task.start.items() if x not in moving and not v.has(Draw)}):
            break
        task = task.substituting(fixed).keeping(task.start.keys() - fixed.keys())
    return task.keeping(task.upstream(task.read([*task.values, task.until, task.given])))


class Solved(NamedTuple):
    """The mean of each of a task's values, and a phrase for the `method`, as in "moment closure".

    Of a complex value, the mean is that of its real part.
    """

    means: tuple[Computed, ...]
    method: str


Solve = Callable[[Task], Solved]
