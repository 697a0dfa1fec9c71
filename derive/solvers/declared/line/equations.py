"""A backward system, sorted into its one continuous variable and its discrete ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import TIME, Indicator
from derive.solvers.declared.closure import BackwardSystem, Matrix, Vector
from derive.solvers.declared.line.branches import Branch, branches_of, staged
from derive.solvers.declared.line.kinks import sharp_gaps
from derive.solvers.declared.task import Task

_DISCRETE = Indicator, sp.floor, sp.ceiling, sp.sign  # their values are discrete, whatever they read


@dataclass(frozen=True, eq=False)
class Event:
    """A jump of the `Jump`'s kind and trigger, as branches."""

    kind: str
    trigger: sp.Basic
    branches: tuple[Branch, ...]


@dataclass(frozen=True, eq=False)
class Equations:
    """The equations of a `BackwardSystem`, for those of its `components` that do not vanish.

    `constant` says whether the first of these belongs to the function 1. The `start` is a jump from nowhere,
    whose weights have one row.
    """

    task: Task
    x: sp.Symbol
    discrete: tuple[sp.Symbol, ...]
    components: int
    constant: bool
    coupling: Matrix
    cross_drift: Matrix
    payoffs: tuple[Vector, ...]
    events: tuple[Event, ...]
    stages: tuple[Branch, ...]
    start: tuple[Branch, ...]

    @cached_property
    def drift(self) -> sp.Expr:
        """The coefficient of ∂u/∂x."""
        return self.task.drift.get(self.x, sp.S.Zero)

    @cached_property
    def diffusivity(self) -> sp.Expr:
        """The coefficient of ∂²u/∂x²."""
        return self.task.covariance(self.x, self.x) / 2

    def of_kind(self, *kinds: str) -> list[Event]:
        """The events of these kinds, in the model's order."""
        return [event for event in self.events if event.kind in kinds]

    @cached_property
    def branches(self) -> list[Branch]:
        """The branches of all events and stages."""
        return [*(branch for event in self.events for branch in event.branches), *self.stages]

    @cached_property
    def hops(self) -> bool:
        """Whether some jump moves x to one place that depends on x, and so carries a discontinuity along."""
        moves = (branch for event in self.of_kind("step", "rate", "every") for branch in event.branches)
        return any(
            (target := b.targets.get(self.x, self.x)) != self.x
            and _reads(target, {self.x})
            and not target.has(*dict(b.variates))
            for b in moves
        )

    @cached_property
    def motion(self) -> list[sp.Basic]:
        """The expressions that make up the operator."""
        task, matrices = self.task, (*self.coupling.values(), *self.cross_drift.values())
        flow = [self.drift, *task.noise.get(self.x, {}).values(), *task.walls, task.until, *matrices]
        return [*flow, *(e.trigger for e in self.events), *(e for b in self.branches for e in b.expressions)]

    @cached_property
    def measured(self) -> list[sp.Expr]:
        """The expressions that make up the payoffs."""
        return [entry for payoff in self.payoffs for entry in payoff.values()]


def _reads(expr: sp.Basic, symbols: set[sp.Symbol]) -> bool:
    """Whether one of the symbols stands in the expression, outside all functions with discrete values."""
    if isinstance(expr, _DISCRETE):
        return False
    return expr in symbols or any(_reads(part, symbols) for part in expr.args)


def equations_of(system: BackwardSystem) -> Equations:
    """Raises NotApplicable unless the base has just one continuous variable, whose walls stand still."""
    task, place = system.task, {n: index for index, n in enumerate(_needed(system))}

    def kept(matrix: Matrix) -> Matrix:
        return {(place[k], place[n]): e for (k, n), e in matrix.items() if k in place and n in place}

    def timeless(targets: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        return {x: target for x, target in targets.items() if x != TIME}

    if len(task.flowing - {TIME}) > 1:
        raise NotApplicable("")
    first = {(0, place[n]): entry for n, entry in system.first.items() if n in place}
    start = branches_of(timeless(dict(task.start)), first)
    jumps = [branches_of(timeless(dict(t.jump.targets)), kept(t.weights)) for t in system.transitions]
    x = _continuous(task, [*start, *(branch for branches in jumps for branch in branches)])
    stages: list[Branch] = []

    def in_stages(branches: list[Branch]) -> tuple[Branch, ...]:
        return tuple(staged(branch, x, len(place), stages) for branch in branches)

    pairs = zip(system.transitions, jumps, strict=True)
    events = tuple(Event(t.jump.kind, t.jump.trigger, in_stages(branches)) for t, branches in pairs)
    starts = in_stages(start)
    equations = Equations(
        task,
        x,
        tuple(y for y in task.start if y not in (x, TIME)),
        len(place),
        0 in place,
        kept(system.coupling),
        kept(system.cross_drift.get(x, {})),
        tuple({place[n]: entry for n, entry in payoff.items()} for payoff in system.payoffs),
        events,
        tuple(stages),
        starts,
    )
    for gap in sharp_gaps([*equations.motion, *equations.measured]) | set(task.walls):
        if gap.has(TIME) and gap.free_symbols <= task.start.keys() and gap.has(x):
            raise NotApplicable(f"the place at which {gap} = 0 moves with the time")
    if _is_atomic(equations):
        raise NotApplicable(f"{x} takes only separate values, between which polynomials cannot interpolate")
    return equations


def _is_atomic(equations: Equations) -> bool:
    """Whether nothing spreads the law of x, while something that is asked or done jumps with x.

    The solution is then a staircase. Elements that are longer than its steps would agree on a smooth and
    wrong answer, whatever their order.
    """
    x, task = equations.x, equations.task
    targets = ((b.targets.get(x, x), dict(b.variates)) for b in (*equations.start, *equations.branches))
    if equations.diffusivity != 0 or any(_reads(target, set(variates)) for target, variates in targets):
        return False
    if x not in task.flowing:
        return any(gap.has(x) for gap in sharp_gaps([*equations.motion, *equations.measured]))
    if task.horizon == sp.oo and not equations.of_kind("every"):
        return False
    if not equations.of_kind("rate"):
        return bool(equations.events)
    steady = not equations.drift.has(x, *equations.discrete)  # then the times of the jumps leave no trace
    return steady and equations.hops and any(gap.has(x) for gap in sharp_gaps(equations.measured))


def _needed(system: BackwardSystem) -> list[int]:
    """The components that have a payoff, or whose equations read one that is needed."""
    matrices = [system.coupling, *system.cross_drift.values(), *(t.weights for t in system.transitions)]
    needed = {n for payoff in system.payoffs for n in payoff} or {0}
    while more := {k for matrix in matrices for k, n in matrix if n in needed} - needed:
        needed |= more
    return sorted(needed)


def _continuous(task: Task, branches: list[Branch]) -> sp.Symbol:
    """The variable that flows, or that takes its values from a density. Failing that, the only one."""
    found = task.flowing - {TIME}

    def spread() -> Iterator[sp.Symbol]:
        for branch in branches:
            sources = found | {z for z, _ in branch.variates} | (set() if task.discrete else {TIME})
            yield from (y for y, target in branch.targets.items() if _reads(target, sources))

    while more := set(spread()) - found:
        found |= more
    if len(found := found or task.start.keys() - {TIME}) != 1:
        raise NotApplicable("")
    return next(iter(found))
