"""Reads a backward system as the motion of one continuous variable, in each of a few discrete modes."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import TIME, Draw, Indicator, JumpDraw
from derive.solvers.declared.closure import BackwardSystem, Matrix, Vector, backward_system
from derive.solvers.declared.expressions import draws_in, indicator, substituted
from derive.solvers.declared.task import State, Task
from derive.solvers.declared.variates import law_of, listed_outcomes

_MOST_MODES, _MOST_FUNCTIONS = 4, 6  # with more, the roots have no closed form or the formula fills pages
_COUNTING = "bernoulli", "integer", "poisson", "binomial"


@dataclass(frozen=True)
class Move:
    """One outcome of a jump. It has a rate or a `chance`, and leads to a `mode` and a `target` of x."""

    chance: sp.Expr
    mode: int
    target: sp.Expr
    weights: Matrix


@dataclass(frozen=True)
class Mode:
    """The motion while the discrete variables have these `values`. Its generator is diffusion·∂² + drift·∂.

    `moves` are the outcomes of the step, or of the events with a rate. `whens` has those of the other events,
    each after its condition. The rest is as in a BackwardSystem.
    """

    values: State
    drift: sp.Expr
    diffusion: sp.Expr
    moves: tuple[Move, ...]
    whens: tuple[tuple[sp.Basic, tuple[Move, ...]], ...]
    walls: tuple[sp.Expr, ...]
    until: sp.Basic
    coupling: Matrix
    cross_drift: Matrix
    payoffs: Vector

    @property
    def jumps(self) -> list[Move]:
        """The outcomes of all jumps."""
        return [*self.moves, *(move for _, moves in self.whens for move in moves)]

    def expressions(self) -> Iterator[sp.Basic]:
        """All that the mode holds, always in the same order."""
        yield from (self.drift, self.diffusion, self.until, *(condition for condition, _ in self.whens))
        yield from (*self.coupling.values(), *self.cross_drift.values(), *self.payoffs.values())
        for move in self.jumps:
            yield from (move.chance, move.target, *move.weights.values())


@dataclass(frozen=True)
class Motion:
    """The `modes` of the variable `x`. The `start` is a move whose weights stand in row 0."""

    x: sp.Symbol
    modes: tuple[Mode, ...]
    start: tuple[Move, ...]
    basis: tuple[sp.Expr, ...]
    task: Task


def has_density(draw: Draw) -> bool:
    """Whether the draw is continuous."""
    return law_of(draw).continuous if isinstance(draw, JumpDraw) else draw.family not in _COUNTING


def density(draw: Draw, z: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The density at z, and the ends of its support."""
    zero = sp.S.Zero
    match draw.family, draw.arguments:
        case "normal", (mean, sd):
            return sp.exp(-((z - mean) ** 2) / (2 * sd**2)) / (sd * sp.sqrt(2 * sp.pi)), -sp.oo, sp.oo
        case "uniform", (a, b):
            return 1 / (b - a), a, b
        case "exponential", (rate,):
            return rate * sp.exp(-rate * z), zero, sp.oo
        case "gamma", (shape,):
            return z ** (shape - 1) * sp.exp(-z) / sp.gamma(shape), zero, sp.oo
    parts = law_of(draw).components if isinstance(draw, JumpDraw) and law_of(draw).continuous else ()
    if parts and all(part.shape or part.family.density for part in parts):
        return sp.Add(*(part.weight * part.density(z) for part in parts)), -sp.oo, sp.oo
    raise NotApplicable(f"the {draw.family} law has no density in closed form")


def continuous_variables(task: Task) -> set[sp.Symbol]:
    """The variables that flow, or that get a continuous draw added to them."""
    found = set(task.flowing)
    for x, value in (pair for jump in task.jumps for pair in jump.targets.items()):
        bare = value.xreplace(dict.fromkeys(value.atoms(Indicator), sp.Dummy()))
        found |= {x} if any(map(has_density, bare.atoms(Draw))) else set()
    return found


def motion_of(task: Task) -> Motion | None:
    """The motion of the task's base, or None if that is not one continuous variable with a few modes."""
    with suppress(NotApplicable):
        return motion_from(backward_system(task)) if continuous_variables(task) - {TIME} else None
    return None


def motion_from(system: BackwardSystem, x: sp.Symbol | None = None, most: int = _MOST_MODES) -> Motion:
    """The motion of the system's base, along its one continuous variable or else along `x`."""
    task, continuous = system.task, continuous_variables(system.task) if x is None else {x}
    if len(continuous) != 1 or TIME in task.start or any(jump.kind == "every" for jump in task.jumps):
        raise NotApplicable("the base is not one continuous variable whose motion never changes")
    if x is None and len(system.basis) > _MOST_FUNCTIONS:
        raise NotApplicable("the equations are too many")
    reader = _Reader(system, continuous.pop(), most)
    start = reader.moves(sp.S.One, task.start, {(0, n): value for n, value in system.first.items()}, {})
    modes: list[Mode] = []
    while len(modes) < len(reader.states):
        modes.append(reader.mode(reader.states[len(modes)]))
    return Motion(reader.x, tuple(modes), start, system.basis, task)


class _Reader:
    """Finds the modes, as the jumps lead to them."""

    def __init__(self, system: BackwardSystem, x: sp.Symbol, most: int) -> None:
        self.system, self.x, self.most = system, x, most
        self.discrete = [y for y in system.base if y != x]
        self.states: list[State] = []

    def mode(self, state: State) -> Mode:
        """The motion at these values of the discrete variables."""
        system, task, x = self.system, self.system.task, self.x
        until, moves, whens = substituted(task.until, state), list[Move](), []
        for transition in system.transitions if until != sp.true else ():
            jump = transition.jump
            if (trigger := substituted(jump.trigger, state)) in (0, sp.false):
                continue
            if jump.kind == "when":
                whens.append((trigger, self.moves(sp.S.One, jump.targets, transition.weights, state)))
            else:
                moves += self.moves(trigger, jump.targets, transition.weights, state)

        def at(entries: Mapping) -> dict:
            return {key: value for key, entry in entries.items() if (value := substituted(entry, state)) != 0}

        return Mode(
            state,
            substituted(task.drift.get(x, sp.S.Zero), state),
            substituted(task.covariance(x, x) / 2, state),
            tuple(moves),
            tuple(whens),
            tuple(substituted(gap, state) for gap in task.walls),
            until,
            at(system.coupling),
            at(system.cross_drift.get(x, {})),
            at(system.payoffs[0]),
        )

    def moves(self, chance: sp.Expr, targets: State, weights: Matrix, state: State) -> tuple[Move, ...]:
        """The outcomes of a jump from this state."""
        parts = sp.Tuple(*(targets.get(y, y) for y in (self.x, *self.discrete)), *weights.values())
        moves = []
        for share, (target, *rest) in self._outcomes(substituted(parts, state)):
            values, entries = rest[: len(self.discrete)], rest[len(self.discrete) :]
            if any(value.has(self.x, Draw) for value in values):
                raise NotApplicable("a discrete variable takes too many values")
            if (after := dict(zip(self.discrete, values, strict=True))) not in self.states:
                self.states.append(after)
            if len(self.states) > self.most:
                raise NotApplicable("the discrete variables take too many values")
            kept = {key: entry for key, entry in zip(weights, entries, strict=True) if entry != 0}
            moves.append(Move(chance * share, self.states.index(after), target, kept))
        return tuple(moves)

    def _outcomes(self, parts: sp.Tuple) -> list[tuple[sp.Expr, sp.Tuple]]:
        """Lists the draws that have few values, and the conditions on x that decide the next mode."""
        tests = sp.Tuple(*parts[1 : 1 + len(self.discrete)]).atoms(Indicator)
        listed = [(draw, listed_outcomes(draw)) for draw in draws_in(*parts)]
        listed += [
            (test, [(sp.S.One, test), (sp.S.Zero, indicator(sp.Not(test.args[0])))])
            for test in sp.ordered(tests)
            if not test.has(Draw)
        ]
        for term, outcomes in (pair for pair in listed if pair[1] is not None):
            return [
                (chance * further, rest)
                for value, chance in outcomes or ()
                if chance != 0
                for further, rest in self._outcomes(substituted(parts, {term: value}))
            ]
        return [(sp.S.One, parts)]
