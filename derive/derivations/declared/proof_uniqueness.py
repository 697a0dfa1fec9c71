"""Shows that a line's boundary problem has only one solution of moderate growth, and that this is the mean.

Each equation must be that of a process which is only ever killed, never multiplied, with smooth coefficients.
The pieces then form a graph: noise leads to both ends of a piece, a drift to the end ahead, and a jump to its
target. If a stop or a killing can be reached from every piece, and paths come back from afar at a steady
rate, the lifetime has an exponential tail, and Dynkin's formula makes any solution equal to the mean.

On an unbounded piece the coefficients must be constant, and a solution may grow like a power. Paths come
back from it by a reset or by their drift. If paths may run off for ever, a bounded solution serves that
tends to their value, since a path which does not stop has to leave every bounded set.
"""

from dataclasses import dataclass, field

import sympy as sp

from derive.derivations.declared.continuous.boundary import Condition, Equation, Function, Problem
from derive.derivations.declared.continuous.exponentials import waves
from derive.derivations.declared.continuous.unknowns import RESTING, Unknown
from derive.derivations.declared.proof_hypotheses import Proved, require

Node = Function | Unknown | None  # a piece, a point of rest, or the end of a path


@dataclass
class _Graph:
    """`local` says where each node leads from any bounded part of it. `sure` says where it leads from all
    of it, with a chance that is bounded below; there None also stands for the bounded part of the line.
    """

    sure: dict[Node, set[Node]] = field(default_factory=dict)
    local: dict[Node, set[Node]] = field(default_factory=dict)


def _all_end(edges: dict[Node, set[Node]]) -> bool:
    ending: set[Node] = {None}
    while more := {node for node, targets in edges.items() if targets & ending} - ending:
        ending |= more
    return edges.keys() <= ending


def _nodes(targets: set[Unknown | None]) -> set[Node]:
    return {u if u is None or u.function[1] == RESTING else u.function for u in targets}


def _coefficients(expr: sp.Expr) -> dict[Unknown, sp.Expr]:
    require(not any(integral.has(Unknown) for integral in expr.atoms(sp.Integral)))
    slots = {unknown: sp.Dummy() for unknown in expr.atoms(Unknown)}
    return {unknown: expr.xreplace(slots).diff(slot) for unknown, slot in slots.items()}


def why_unique(problem: Problem, functions: dict[Function, sp.Expr], signs: Proved) -> str:
    """The reason why these functions, if they solve the problem, are the means. Raises NotApplicable."""
    source, graph = problem.source, _Graph()
    require(
        problem.is_local and problem.equations and not any(mode.cross_drift for mode in source.motion.modes)
    )
    for function, equation in problem.equations.items():
        _add_piece(graph, problem, function, equation, signs)
    for condition in (c for c in problem.conditions if c.reason == "rest"):
        node = Unknown.of(condition.owner, RESTING, condition.point)
        graph.local[node] = _nodes(_jumps(problem, node, condition.right, signs))
    unbounded = {f: e for f, e in problem.equations.items() if not (e.span.high - e.span.low).is_finite}
    require(_all_end(graph.local))
    if _all_end(graph.sure):
        for function, equation in unbounded.items():
            _limits(functions[function], equation, source.x, signs)
        if not unbounded:
            return (
                "the range is bounded and a path can end from each point of it, so there is only one solution"
            )
        return "paths end within an exponential time, so only one solution grows no faster than a power"
    require(source.motion.task.endless and len(source.motion.basis) == 1)
    for function, equation in unbounded.items():
        for end, limit in _limits(functions[function], equation, source.x, signs).items():
            require(source.keys[function[0]].spread or end.value is not None)
            require(limit is not None and (end.value is None or signs.vanishes(limit - end.value)))
    return (
        "a path that never stops runs off to infinity, so only one bounded solution has the right limit there"
    )


def _limits(function: sp.Expr, equation: Equation, x: sp.Symbol, signs: Proved) -> dict:
    """The limit at each infinite end, or None if it may grow like a power. Anything faster ends the proof."""
    terms = waves(function, x, signs)
    require(terms is not None)
    limits = {}
    for end in (end for end in equation.ends if end.point.is_infinite):
        require(all(signs.prover.at_least_zero(-end.way * rate) for rate, _ in terms or {}))
        lasting = {key: size for key, size in (terms or {}).items() if signs.prover.sign(key[0]) != -end.way}
        limits[end] = lasting.get((0, 0), sp.S.Zero) if lasting.keys() <= {(0, 0)} else None
    return limits


def _same_level(problem: Problem, name: str, expr: sp.Expr) -> dict[Unknown, sp.Expr]:
    """The coefficients of the unknowns that belong to the same function of the basis as the named one."""
    keys = problem.source.keys
    return {u: c for u, c in _coefficients(expr).items() if keys[u.function[0]].n == keys[name].n}


def _jumps(problem: Problem, own: Unknown, expr: sp.Expr, signs: Proved) -> set[Unknown | None]:
    """Where the jumps of an equation surely lead. The rates must not be negative, nor exceed the loss."""
    rates = {u: c for u, c in _same_level(problem, own.function[0], expr).items() if u.order == 0}
    killing = -sp.Add(*rates.values())
    leads = {None: killing} | {u: rate for u, rate in rates.items() if u != own}
    require(all(map(signs.prover.at_least_zero, leads.values())))
    return {u for u, rate in leads.items() if signs.prover.sign(rate) == 1}


def _add_piece(
    graph: _Graph, problem: Problem, function: Function, equation: Equation, signs: Proved
) -> None:
    x, span = problem.source.x, equation.span
    closed, bounded = signs.on(x, *span), (span.high - span.low).is_finite
    sizes = _coefficients(equation.expr)
    source = equation.expr.xreplace(dict.fromkeys(sizes, 0))
    require(all(closed.is_smooth(part, x) for part in (source, *sizes.values())))
    require(bounded or not any(size.has(x) for size in sizes.values()))
    singular = tuple(end for end in equation.ends if end.singular and end.point.is_finite)
    for end in singular:  # where the noise vanishes, the drift must lead back in
        require(equation.diffusion != 0 and end.value is None)
        require(signs(equation.drift.xreplace({x: end.point})) == -end.way)
    if equation.diffusion != 0:
        require(signs.on(x, *span, without=tuple(end.point for end in singular))(equation.diffusion) == 1)
    elif equation.drift != 0:
        require(closed(equation.drift))
    own = Unknown.of(*function, x)
    jumps, exits = _jumps(problem, own, equation.expr, closed), set[Node]()
    for end in (end for end in equation.ends if not end.singular):
        if equation.diffusion != 0 or (equation.drift != 0 and closed(equation.drift) == end.way):
            there = [c for c in problem.conditions if c.owner == function[0] and c.point == end.point]
            exits.update(*(_exits(problem, c, end.way, signs) for c in there if _is_about(c, function)))
    far = [end.way for end in equation.ends if end.point.is_infinite]
    alone = all(
        u.function == function and u.point == x for u in _same_level(problem, function[0], equation.expr)
    )
    returns = bounded or (alone and signs.prover.sign(equation.drift) == -far[0])
    graph.local[function] = _nodes(jumps) | exits
    graph.sure[function] = (
        {None} if returns else _nodes({u if u is not None and u.point == x else None for u in jumps})
    )


def _is_about(condition: Condition, function: Function) -> bool:
    """Whether the condition is one for an end of this piece, and not for the piece across the cut."""
    joins = condition.reason in ("match", "kink") and condition.left.args[4] == 1
    return condition.reason != "rest" and (condition.left.function == function or joins)


def _exits(problem: Problem, condition: Condition, way: int, signs: Proved) -> set[Node]:
    """Where a path goes on from an end."""
    left, sizes = condition.left, _same_level(problem, condition.owner, condition.right)
    if left.order == 1:  # a wall or a kink, at which a local time may kill
        killing = sp.Add(*(c for u, c in sizes.items() if u.order == 0)) * (
            -way if condition.reason == "wall" else 1
        )
        require(signs.prover.at_least_zero(killing))
        return {None} if signs.prover.sign(killing) == 1 else set()
    # An event must not lead to a point at which another fires.
    events = {(c.owner, c.point) for c in problem.conditions if c.reason == "event"}
    if condition.reason == "event":
        targets = [(u.function[0], u.point) for u in sizes]
        require(all(name != owner or signs(point - at) for name, point in targets for owner, at in events))
    return _nodes({left, *_jumps(problem, left, condition.right - left, signs)})
