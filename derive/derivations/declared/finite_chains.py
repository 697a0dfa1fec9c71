"""A chain with a few states: one backward equation for each, solved by exact linear algebra.

The states are listed from the start. Each has an unknown for every function of the closed basis, so that the
moments of a time or of a total come from the same equations. It needs every test of the state to be decided,
and so fails if a wall or a start is a symbol.
"""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.equations import outcomes
from derive.derivations.declared.evolution import Evolution, dot, evolved
from derive.derivations.declared.notation import equation, fresh, rate_equation, shown, text
from derive.derivations.declared.rational import eliminated
from derive.derivations.declared.signs import positive
from derive.derivations.steps import Line, Step, step
from derive.errors import NotApplicable
from derive.language.display import latex
from derive.models.terms import STOPPED, Draw, Term
from derive.solvers.declared.closure import BackwardSystem, Matrix, Transition, backward_system
from derive.solvers.declared.expressions import draws_in, substituted
from derive.solvers.declared.variates import averaged

State = tuple[sp.Expr, ...]
Unknown = tuple[State, int]  # with the number of a basis function
Rows = dict[Unknown, dict[Unknown, sp.Expr]]
_MOST_STATES = 300  # that are listed, before those that are alike are lumped
_MOST_LAYERS = 24  # jumps from the start to the farthest state; an endless line is given up there
_MOST_CASCADE = 8  # events at one instant
_MOST_SHOWN = 10  # equations


class Move(NamedTuple):
    """A jump to the `target` at a `rate`, or in a step with that chance, which carries these `weights`."""

    rate: sp.Expr
    target: State
    weights: Matrix


def moves(system: BackwardSystem, transition: Transition, state: State) -> list[Move]:
    """The outcomes of a transition from a state, which may be symbols."""
    jump, here, size = transition.jump, dict(zip(system.base, state, strict=True)), len(state)
    rate = substituted(jump.trigger, here) if jump.kind == "rate" else sp.S.One
    if rate == 0:
        return []
    parts = sp.Tuple(*(jump.targets.get(x, x) for x in system.base), *transition.weights.values())
    return [
        Move(
            rate * chance,
            tuple(map(sp.expand, found[:size])),
            dict(zip(transition.weights, found[size:], strict=True)),
        )
        for chance, found in outcomes(substituted(parts, here))
    ]


def starting_points(system: BackwardSystem) -> list[Move]:
    """The states in which paths start, with their chances. Row 0 of the weights has the basis there."""
    start, keys = list(system.task.start.values()), [(0, n) for n in system.first]
    parts = sp.Tuple(*start, *(averaged(value, draws_in(*start)) for value in system.first.values()))
    return [
        Move(chance, tuple(found[: len(start)]), dict(zip(keys, found[len(start) :], strict=True)))
        for chance, found in outcomes(parts)
    ]


def constant_parts(system: BackwardSystem) -> dict[int, sp.Expr]:
    """The uₙ that are plainly their value at the stop, as the factor of a time is if every path stops."""
    task, found = system.task, {}
    if task.until == sp.false or task.horizon != sp.oo or task.endless:
        return {}
    for n, payoff in system.payoffs[0].items():
        rows = [{j: w for (k, j), w in each.weights.items() if k == n} for each in system.transitions]
        is_kept = all(row == {n: 1} for row in rows) and all(k != n for k, _ in system.coupling)
        if n and is_kept and not task.read([payoff]) and not payoff.has(Draw):
            found[n] = payoff
    return found


def unknown_functions(goal: Goal, system: BackwardSystem) -> tuple[dict[int, sp.FunctionClass], str]:
    """A function for each uₙ that is not constant, and a sentence that says what they mean."""
    name, variables, constants = (
        fresh(goal, "u w v").name,
        ", ".join(map(str, system.base)),
        constant_parts(system),
    )
    if len(system.basis) == 1:
        return {0: sp.Function(name)}, f"Let {name}({variables}) be the mean of the value from each state."
    unknown = [n for n in range(len(system.basis)) if n not in constants]
    functions = {n: sp.Function(f"{name}{n}" if len(unknown) > 1 else name) for n in unknown}
    terms = [f"{u}({variables})" + f"·{text(system.basis[n])}" * bool(n) for n, u in functions.items()]
    terms += [text(size * system.basis[n]) for n, size in constants.items()]
    return functions, f"From each state, the mean of the value has the form {' + '.join(terms)}."


def _product(later: Matrix, earlier: Matrix) -> Matrix:
    """The weights of one jump that follows another."""
    found: Matrix = {}
    for (k, j), first in earlier.items():
        for (_, n), second in (entry for entry in later.items() if entry[0][0] == j):
            found[k, n] = found.get((k, n), sp.S.Zero) + first * second
    return found


class _Chain:
    """Lists the states of a system's base, as far as `depth` steps from the start."""

    def __init__(self, system: BackwardSystem, depth: sp.Expr) -> None:
        self.system, self.rows, self.payoffs = system, Rows(), dict[Unknown, sp.Expr]()
        self.first, self.stopped, self.links = (
            dict[Unknown, sp.Expr](),
            set[State](),
            dict[State, set[State]](),
        )
        for move in (move for first in starting_points(system) for move in self._settled(first)):
            for (_, n), weight in move.weights.items():
                self.first[move.target, n] = self.first.get((move.target, n), 0) + move.rate * weight
        layer, steps = list(dict.fromkeys(state for state, _ in self.first)), 0
        while layer:
            for state in layer:
                self._add(state, moving=bool(steps < depth))
            reached = (
                target for state in layer for target in sorted(self.links[state], key=sp.default_sort_key)
            )
            layer, steps = [state for state in dict.fromkeys(reached) if state not in self.links], steps + 1
            if len(self.links) + len(layer) > _MOST_STATES or (steps > _MOST_LAYERS and depth == sp.oo):
                raise NotApplicable("the states are too many for a formula")

    def _holds(self, condition: sp.Basic, state: State) -> bool:
        decided = substituted(condition, dict(zip(self.system.base, state, strict=True)))
        if decided not in (sp.true, sp.false) or sp.Tuple(*state).has(Term):
            raise NotApplicable("which states are reached depends on a symbol")
        return bool(decided)

    def _settled(self, move: Move, cascade: int = 0) -> Iterator[Move]:
        """The move, followed by the events that it sets off."""
        events = (t for t in self.system.transitions if t.jump.kind == "when")
        due = next((t for t in events if self._holds(t.jump.trigger, move.target)), None)
        if due is None or self._holds(self.system.task.until, move.target):
            yield move
            return
        if cascade == _MOST_CASCADE:
            raise NotApplicable("events set each other off without end")
        for after in moves(self.system, due, move.target):
            both = Move(move.rate * after.rate, after.target, _product(after.weights, move.weights))
            yield from self._settled(both, cascade + 1)

    def _add(self, state: State, moving: bool) -> None:
        system, here, discrete = (
            self.system,
            dict(zip(self.system.base, state, strict=True)),
            self.system.task.discrete,
        )
        stops, self.links[state] = self._holds(system.task.until, state), set()
        self.stopped |= {state} if stops else set()
        for n, payoff in system.payoffs[0].items():
            self.payoffs[state, n] = averaged(substituted(payoff, {**here, STOPPED: sp.Integer(stops)}))
        size = range(len(system.basis))
        self.rows |= {(state, k): {(state, k): sp.S.One} if discrete and stops else {} for k in size}
        if stops or not moving:
            return
        entries = [(k, state, n, substituted(entry, here)) for (k, n), entry in system.coupling.items()]
        for transition in (t for t in system.transitions if t.jump.kind != "when"):
            for move in (m for first in moves(system, transition, state) for m in self._settled(first)):
                if move.rate.has(Term):
                    raise NotApplicable("which states are reached depends on a symbol")
                self.links[state].add(move.target)
                entries += [(k, move.target, n, move.rate * w) for (k, n), w in move.weights.items()]
                entries += [] if discrete else [(k, state, k, -move.rate) for k in size]
        for k, target, n, entry in entries:
            self.rows[state, k][target, n] = self.rows[state, k].get((target, n), sp.S.Zero) + entry

    def always_stops(self) -> bool:
        """Whether a stop can be reached from every state."""
        good = set(self.stopped)
        while more := {state for state, targets in self.links.items() if targets & good} - good:
            good |= more
        return len(good) == len(self.links)


def _steps(goal: Goal, chain: _Chain, steady: bool) -> list[Step]:
    system = chain.system
    functions, introduction = unknown_functions(goal, system)
    u = {i: functions[i[1]](*i[0]) for i in chain.rows if i[1] in functions and i[0] not in chain.stopped}
    known = {i: chain.payoffs.get(i, sp.S.Zero) for i in chain.rows} | u
    running, lines = [i for i in u if chain.rows[i]], []
    for i in running[:_MOST_SHOWN]:
        right = dot({j: sp.factor_terms(entry) for j, entry in chain.rows[i].items()}, known)
        constant, varying = right.as_independent(*functions.values(), as_Add=True)
        right = sp.expand(constant) + varying
        if steady:
            lines.append(equation(u[i] if system.task.discrete else sp.S.Zero, right))
        elif system.task.discrete:
            lines.append(Line(f"{u[i]}'", f"{latex(u[i])}'", shown(right)))
        else:
            lines.append(rate_equation(u[i], sp.Symbol("t"), right))
    said = f"The chain reaches {len(chain.links)} states. {introduction} "
    said += "With its values at the stop put in, the" if chain.stopped else "The"
    said += " backward equations are as follows" + "; a prime marks one more step" * (
        system.task.discrete and not steady
    )
    return [
        step(said + f". These are the first of {len(running)}" * (len(running) > _MOST_SHOWN) + ".", *lines)
    ]


def by_listing_states(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """The mean for a base with finitely many states, or with few steps to make."""
    system = backward_system(goal.task)
    task = system.task
    if not system.base or task.flowing or any(jump.kind == "every" for jump in task.jumps):
        return
    if any(not start.is_number and start.is_integer for start in task.start.values()):
        return  # a site that is a symbol leads to ever new ones
    chain = _Chain(system, task.horizon if task.discrete and task.horizon.is_Integer else sp.oo)
    if sp.Tuple(*chain.payoffs.values(), *chain.first.values()).has(Draw):
        return
    if task.horizon == sp.oo and task.until != sp.false and chain.always_stops():
        ends = {i: value for i, value in chain.payoffs.items() if i[0] in chain.stopped}
        rows = {i: {} if i[0] in chain.stopped else row for i, row in chain.rows.items()}
        small = Evolution(rows, ends, chain.first, task.discrete).lumped()
        negated = {
            i: {j: -b for j, b in row.items()} | {i: int(task.discrete or not row) - row.get(i, sp.S.Zero)}
            for i, row in small.rows.items()
        }
        formula, pivots = eliminated(negated, small.start, small.weights)
        # The mean of an exponential is finite while the matrix is an M-matrix, whose pivots are positive.
        grows = any(m.has(sp.exp) for m in system.basis) and not sp.Tuple(*pivots).has(sp.I)
        steps = *_steps(goal, chain, True), step("Gaussian elimination solves them.")
        yield Candidate(steps, formula, provided=positive(pivots if grows else [], goal.domains))
    elif task.horizon != sp.oo or task.endless:
        evolution = Evolution(chain.rows, chain.payoffs, chain.first, task.discrete)
        yield from evolved(goal, evolution, _steps(goal, chain, False), bounded=len(system.basis) == 1)
