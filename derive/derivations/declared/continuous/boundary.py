"""Gathers the equations that the answer depends on, with the conditions at the ends of their pieces.

A second-order equation has a condition at each end, a first-order one only where the flow leaves the piece. A
δ in an equation, from a local time or a density, becomes a kink or a step there. An end that is infinite, or
at which the noise vanishes, gets no condition here: which solutions it admits depends on the equation.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import sympy as sp

from derive.derivations.declared.continuous.equations import Equations, Place
from derive.derivations.declared.continuous.integrals import Span
from derive.derivations.declared.continuous.unknowns import ELSEWHERE, RESTING, Key, Unknown
from derive.errors import NotApplicable
from derive.solvers.declared.expressions import Delta

Function = tuple[str, int]  # a name and a piece
Reason = Literal["stop", "event", "wall", "match", "kink", "rest"]


class Condition(NamedTuple):
    """`left` equals `right` at the `point`, for a `reason`. `owner` names the function that it is about."""

    owner: str
    reason: Reason
    point: sp.Expr
    left: sp.Expr
    right: sp.Expr


class End(NamedTuple):
    """An end of a piece, which lies in the direction `way`.

    A `singular` one may have a `value`: what a path gets that reaches it, or that runs off to it for ever.
    """

    point: sp.Expr
    way: int
    singular: bool
    value: sp.Expr | None = None
    wall: bool = False


@dataclass(frozen=True)
class Equation:
    """`expr` vanishes on the `span`. `diffusion` and `drift` multiply its function's two derivatives."""

    expr: sp.Expr
    span: Span
    ends: tuple[End, End]
    diffusion: sp.Expr
    drift: sp.Expr


@dataclass
class Problem:
    """The `answer` in terms of the functions, and all that determines them."""

    source: Equations
    answer: sp.Expr
    equations: dict[Function, Equation] = field(default_factory=dict)
    conditions: list[Condition] = field(default_factory=list)

    @property
    def is_local(self) -> bool:
        """Whether the equations are ODEs. They are not if a jump leads from x to x + 1, or to x/2."""
        parts = [self.answer, *(e.expr for e in self.equations.values()), *(c.right for c in self.conditions)]
        return all(u.function[1] != ELSEWHERE for u in sp.Tuple(*parts).atoms(Unknown))


def _smooth(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace(dict.fromkeys(expr.atoms(Delta), sp.S.Zero))


def boundary_problem(source: Equations, answer: sp.Expr | None = None) -> Problem:
    """The problem for this answer, which by default is the mean from the model's start."""
    problem = Problem(source, source.answer() if answer is None else answer)
    waiting, rested = [problem.answer], set()
    while waiting:
        for unknown in sp.ordered(waiting.pop(0).atoms(Unknown)):
            name, piece = unknown.function
            key, conditions = source.keys[name], []
            if piece == RESTING and unknown not in rested:
                rested.add(unknown)
                balance = source.equation(key, Place(unknown.point, RESTING, unknown.point))
                conditions = [Condition(name, "rest", unknown.point, sp.S.Zero, balance)]
            elif piece >= 0 and unknown.function not in problem.equations:
                equation = problem.equations[name, piece] = _equation(source, key, piece)
                regular = (end for end in equation.ends if not end.singular)
                conditions = [c for end in regular for c in _conditions(source, key, piece, end)]
                waiting += [equation.expr, *(end.value for end in equation.ends if end.value is not None)]
            for condition in (c for c in conditions if c not in problem.conditions):
                problem.conditions.append(condition)
                waiting += [condition.left, condition.right]
    return problem


def _equation(source: Equations, key: Key, piece: int) -> Equation:
    place, span, ends = source.place(piece), source.pieces.spans[piece], []
    walls = () if key.spread else source.motion.modes[key.mode].walls
    if any(source.signs.peek(gap.xreplace({source.x: place.probe})) < 0 for gap in walls):
        raise NotApplicable("a path lies behind a wall")
    for point, way in zip(span, (-1, 1), strict=True):
        singular, value = source.is_singular(key, piece, point), None
        if (
            point.is_infinite
            and source.motion.task.endless
            and source.regime.kind == "stop"
            and not key.spread
        ):
            value = source.payoff(key.n, source.motion.modes[key.mode], place, stopped=False)
        elif point.is_finite and singular and not source.is_free(key, point):
            value = source.value(key, point)
        ends.append(End(point, way, singular, value, point.is_finite and source.blocked(key, point, way)))
    return Equation(_smooth(source.equation(key, place)), span, (ends[0], ends[1]), *source.flow(key, place))


def _impulse(source: Equations, key: Key, piece: int, cut: sp.Expr) -> sp.Expr:
    """The coefficient of δ(x - cut) in the equation on a piece that ends at the cut."""
    x, expr, total = source.x, source.equation(key, source.place(piece)), sp.S.Zero
    for delta in expr.atoms(Delta):
        if not source.signs.peek(delta.args[0].xreplace({x: cut})):
            size, slope = sp.Dummy(), delta.args[0].diff(x).xreplace({x: cut})
            total += _smooth(expr.xreplace({delta: size}).diff(size)) / (source.signs(slope) * slope)
    return total.xreplace({x: cut})


def _conditions(source: Equations, key: Key, piece: int, end: End) -> Iterator[Condition]:
    name, cut, way, order = source.name(key), end.point, end.way, source.order(key, piece)
    diffusion, drift = source.flow(key, source.place(piece, cut))
    if order == 0 or (order == 1 and source.signs(drift) != way):
        return
    here, beyond = Unknown.of(name, piece, cut), source.place(piece + way, cut)
    impulse = _impulse(source, key, piece, cut)
    if not source.is_free(key, cut) or not (end.wall or source.is_free(key, beyond.probe)):
        at_once = not source.is_free(key, cut)
        stops = source.pieces.at(source.motion.modes[key.mode].until, cut if at_once else beyond.probe)
        if impulse != 0 and order == 1:
            raise NotApplicable("a δ lies where a flow stops")
        value = source.value(key, cut) if at_once else source.function(key, beyond)
        yield Condition(name, "stop" if stops else "event", cut, here, value)
    elif end.wall and order == 2:
        yield Condition(name, "wall", cut, Unknown.of(name, piece, cut, 1), way * impulse / diffusion)
    elif order == 1 and (end.wall or not source.order(key, piece + way)):
        yield Condition(name, "wall", cut, here, Unknown.of(name, RESTING, cut))
    elif source.order(key, piece + way) != order or source.is_singular(key, piece + way, cut):
        raise NotApplicable("the kind of motion changes at a cut")
    elif order == 1:
        if source.signs(source.flow(key, beyond)[1]) != way or impulse.has(here):
            raise NotApplicable("a flow is trapped at a cut")
        ahead = Unknown.of(name, piece + way, cut, side=way) + way * impulse / drift
        yield Condition(
            name, "kink" if impulse != 0 else "match", cut, Unknown.of(name, piece, cut, 0, -way), ahead
        )
    else:
        left = min(piece, piece + way)
        sizes = (
            _impulse(source, key, p, cut) / source.flow(key, source.place(p, cut))[0]
            for p in (left, left + 1)
        )
        for k, kink in enumerate((sp.S.Zero, sp.Add(*sizes) / 2)):
            before, after = Unknown.of(name, left, cut, k, -1), Unknown.of(name, left + 1, cut, k, 1)
            yield Condition(name, "kink" if kink != 0 else "match", cut, after, before - kink)
