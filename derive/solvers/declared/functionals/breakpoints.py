"""Guesses where the law of a maximum, a time or a total is not smooth, and the bounds of a quantity.

A quadrature is quick only between such points. One that is missed costs work and accuracy, and a wrong one
only work. The bounds, in contrast, are sure: they come from interval arithmetic.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import product

import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import TIME, Draw, Functional, Greatest, Indicator, JumpDraw, Least
from derive.solvers.declared.expressions import Delta, draws_in, number, substituted
from derive.solvers.declared.functionals.pieces import gaps_of, roots
from derive.solvers.declared.task import State, Task
from derive.solvers.declared.variates import listed_outcomes

Bounds = tuple[sp.Expr, sp.Expr]

_MOST_MODES = 16  # discrete states whose speeds are listed
_MOST_PERIODS = 64  # whose ends are listed
_DENSITIES = "normal", "uniform", "exponential", "gamma"
_ANY, _POSITIVE = (-sp.oo, sp.oo), (sp.S.Zero, sp.oo)


def is_continuous(task: Task, x: sp.Symbol) -> bool:
    """Whether the variable flows, or takes on the value of something that has a density."""
    pending, seen = [x], {TIME}
    while pending:
        if (y := pending.pop()) in seen:
            continue
        seen.add(y)
        sources = sp.Tuple(task.start[y], *(jump.targets.get(y, y) for jump in task.jumps))
        sources = sources.replace(_is_whole, lambda _: sp.S.Zero)
        if y in task.flowing or sources.has(Draw):
            return True
        pending += task.read([sources])
    return False


def _is_whole(node: sp.Basic) -> bool:
    if isinstance(node, JumpDraw):
        return listed_outcomes(node) is not None
    return isinstance(node, Indicator | sp.floor | sp.ceiling | sp.sign) or (
        isinstance(node, Draw) and node.family not in _DENSITIES
    )


def _outcomes(targets: State) -> list[State]:
    """The targets for each outcome of their draws. Raises NotApplicable unless these are few."""
    if not (draws := draws_in(*targets.values())):
        return [targets]
    if (listed := listed_outcomes(draws[0])) is None:
        raise NotApplicable
    each = ({x: substituted(new, {draws[0]: value}) for x, new in targets.items()} for value, _ in listed)
    return [outcome for fewer in each for outcome in _outcomes(fewer)]


def _signs(task: Task, sign: sp.Expr) -> tuple[int, ...]:
    """A diffusion with constant noise spends no time at a zero."""
    diffusing = any(task.covariance(x, x).is_positive for x in task.read([sign]))
    return (
        (-1, 1) if diffusing and sign.args[0].is_polynomial() and len(sign.free_symbols) == 1 else (-1, 0, 1)
    )


def few_values(task: Task, expr: sp.Expr) -> list[sp.Expr]:
    """A list that holds all values of an expression that is constant between jumps, or an empty one."""
    switches = dict.fromkeys(expr.atoms(Indicator, sp.sign))
    if switches and len(switches) <= 3:
        choices = product(
            *((0, 1) if isinstance(each, Indicator) else _signs(task, each) for each in switches)
        )
        cases = [
            few_values(task, substituted(expr, dict(zip(switches, map(sp.S, choice), strict=True))))
            for choice in choices
        ]
        return list(dict.fromkeys(value for case in cases for value in case)) if all(cases) else []
    if expr.is_number or not (variables := task.read([expr])) or not variables.isdisjoint(task.flowing):
        return [expr] if expr.is_number else []
    modes: list[State] = []
    with suppress(NotApplicable):
        pending = _outcomes({x: task.start[x] for x in variables})
        while pending and len(modes) <= _MOST_MODES and all(v.is_number for v in pending[-1].values()):
            if (mode := pending.pop()) not in modes:
                modes.append(mode)
                for jump in task.jumps:
                    pending += _outcomes({x: substituted(jump.targets.get(x, x), mode) for x in variables})
        if not pending:
            return list(dict.fromkeys(substituted(expr, mode) for mode in modes))
    return []


def thresholds(task: Task, x: sp.Symbol) -> set[sp.Expr]:
    """The values of x at which the motion, the stop or a value changes its form, or to which x jumps."""
    gaps = [*task.walls, *(x - jump.targets[x] for jump in task.jumps if x in jump.targets)]
    for expr in task.expressions():
        for node in sp.preorder_traversal(expr):
            gaps += [node.args[0]] if isinstance(node, Delta) else gaps_of(node)
    found: set[sp.Expr] = set()
    for gap in (
        gap for gap in dict.fromkeys(gaps) if gap.free_symbols == {x} and not gap.has(Draw, Functional)
    ):
        with suppress(NotApplicable):
            found.update(roots(gap, x))
    return found


def _fronts(task: Task, x: sp.Symbol) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each first place and speed with which x may move straight on, while no event happens."""
    if x != TIME and x in task.drift and x not in task.noise:
        places = [task.start[x], *(jump.targets.get(x, x) for jump in task.jumps)]
        speeds = [speed for speed in few_values(task, task.drift[x]) if speed != 0]
        yield from product((place for place in places if place.is_number), speeds)


def _periods(task: Task) -> list[sp.Expr]:
    return [jump.trigger for jump in task.jumps if jump.kind == "every"]


def _floats(numbers: Iterable[sp.Expr]) -> tuple[float, ...]:
    return tuple(sorted({number(each) for each in numbers if each.is_comparable and each.is_finite}))


def rough_levels(task: Task, f: sp.Expr) -> tuple[float, ...]:
    """The levels at which the law of the maximum of f may be rough."""
    if len(variables := task.read([f])) != 1:
        return ()
    (x,) = variables
    places = thresholds(task, x)
    places |= {x0 + v * t for x0, v in _fronts(task, x) for t in (task.horizon, *_periods(task))}
    return _floats(substituted(f, {x: place}) for place in places if place.is_finite)


def rough_times(task: Task) -> tuple[float, ...]:
    """The times at which the law of the stop may be rough."""
    times = {k * period for period in _periods(task) for k in range(1, _MOST_PERIODS)}
    times |= thresholds(replace(task, values=()), TIME)
    for x in task.read([task.until]):
        times |= {(place - x0) / v for x0, v in _fronts(task, x) for place in thresholds(task, x)}
    return tuple(time for time in _floats(times) if time > 0)


def bounds(task: Task, expr: sp.Expr) -> Bounds:
    """Bounds that the expression keeps until the stop."""
    if listed := few_values(task, expr):
        return min(listed), max(listed)
    return _interval(expr, {x: _confines(task, x) for x in task.read([expr])})


def _confines(task: Task, x: sp.Symbol) -> Bounds:
    if listed := few_values(task, x):
        return min(listed), max(listed)
    low, high = (sp.S.Zero, task.horizon) if x == TIME else _ANY
    for gap in (gap for gap in task.walls if gap.free_symbols == {x} and gap.diff(x).is_number):
        (wall,) = roots(gap, x)
        low, high = (max(low, wall), high) if gap.diff(x) > 0 else (low, min(high, wall))
    if not task.discrete:  # a step is counted even if it ends outside
        for stop in (stop for stop in sp.Or.make_args(task.until) if stop.free_symbols == {x}):
            if (
                isinstance(stop, sp.Lt | sp.Le | sp.Gt | sp.Ge)
                and (slope := (stop.gts - stop.lts).diff(x)).is_number
            ):
                (wall,) = roots(stop.gts - stop.lts, x)
                low, high = (max(low, wall), high) if slope < 0 else (low, min(high, wall))
    return (max(low, sp.S.Zero) if _stays_positive(task, x) else low), high


def _stays_positive(task: Task, x: sp.Symbol) -> bool:
    """Whether the noise vanishes at 0 and the drift is not negative there, and no jump ends below."""
    flow = [substituted(part, {x: sp.S.Zero}) for part in (task.drift.get(x, 0), task.covariance(x, x))]
    ends = [task.start[x], *(jump.targets.get(x, x) for jump in task.jumps)]
    positive = all(_interval(end, {x: _POSITIVE})[0] >= 0 for end in ends)
    return bool(positive and flow[0].is_nonnegative and flow[1] == 0)


def _interval(expr: sp.Expr, known: Mapping[sp.Symbol, Bounds]) -> Bounds:
    if expr.is_number:
        return (expr, expr) if expr.is_comparable else _ANY
    if isinstance(expr, Indicator | sp.sign | sp.sin | sp.cos | sp.tanh):
        return sp.Integer(0 if isinstance(expr, Indicator) else -1), sp.S.One
    if isinstance(expr, Delta) or (
        isinstance(expr, Draw) and expr.family not in ("normal", "uniform", "integer")
    ):
        return _ANY if isinstance(expr, JumpDraw) else _POSITIVE
    if isinstance(expr, Draw) and expr.family != "normal":
        return _interval(expr.arguments[0], known)[0], _interval(expr.arguments[1], known)[1]
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.Abs | Greatest | Least):
        return known.get(expr, _ANY)
    parts = [_interval(part, known) for part in expr.args]
    lows, highs = zip(*parts, strict=True)
    if expr.is_Mul:
        return reduce(_product, parts)
    if isinstance(expr, sp.Add | sp.exp | Greatest | Least):
        join = {Greatest: sp.Max, Least: sp.Min}.get(type(expr), expr.func)
        return join(*lows), join(*highs)
    power = expr.exp if expr.is_Pow else sp.S.One
    if expr.is_Pow and not power.is_positive:
        return _POSITIVE if lows[0] >= 0 or power.is_even else _ANY
    if expr.is_Pow and power.is_odd:
        return lows[0] ** power, highs[0] ** power
    return max(lows[0], -highs[0], sp.S.Zero) ** power, max(-lows[0], highs[0]) ** power


def _product(a: Bounds, b: Bounds) -> Bounds:
    corners = [sp.S.Zero if 0 in (x, y) else x * y for x, y in product(a, b)]
    return min(corners), max(corners)
