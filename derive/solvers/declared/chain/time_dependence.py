"""How a system depends on the time: only until some moment, periodically, or with jumps at which to pause."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, OutOfReach
from derive.models.terms import REMAINDERS, TIME, Greatest, Least, Term
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import BackwardSystem, Transition, backward_system
from derive.solvers.declared.expressions import States, substituted
from derive.solvers.declared.lifting import fresh_variable
from derive.solvers.declared.periods import common_period
from derive.solvers.declared.task import Task

_EXTREMES = Greatest, Least, sp.Max, sp.Min
_ROUGH: tuple[Any, ...] = sp.Rel, sp.floor, sp.ceiling, *REMAINDERS, sp.Abs, sp.sign, sp.Heaviside, *_EXTREMES
_GRID, _MOST_BREAKS, _BISECTIONS, _PASSES = 1 << 15, 4000, 100, 3
SAME_INSTANT = 1e-11  # relative; a little more than comparisons take for rounding


def dynamics_of(system: BackwardSystem) -> sp.Tuple:
    """All that decides where the weights go, but for the motion of the time itself."""
    parts = [system.task.until, *system.coupling.values()]
    for transition in system.transitions:
        parts += [transition.jump.trigger, *transition.weights.values()]
        parts += [target for x, target in transition.jump.targets.items() if x != TIME]
    return sp.Tuple(*parts)


def payoffs_of(system: BackwardSystem) -> sp.Tuple:
    """All the payoffs."""
    return sp.Tuple(*(entry for payoff in system.payoffs for entry in payoff.values()))


def with_elapsed_time(system: BackwardSystem) -> BackwardSystem:
    """The system with a second time in its fibre, for the values to read, if that helps."""
    if TIME not in system.base or (task := system.whole) is None:
        return system
    elapsed = fresh_variable(task, "elapsed")

    def renamed(expr: sp.Basic) -> sp.Basic:
        return expr.xreplace({node: node for node in expr.atoms(*_ROUGH)} | {TIME: elapsed})

    jumps = []
    for jump in task.jumps:
        # A time that is stored, as that of a maximum is, is only ever read by the values.
        targets = {x: value if x in system.base else renamed(value) for x, value in jump.targets.items()}
        jumps.append(replace(jump, targets=targets | ({elapsed: elapsed + 1} if jump.kind == "step" else {})))
    new = replace(task, values=tuple(map(renamed, task.values)), jumps=tuple(jumps))
    if not sp.Tuple(*new.values, *(e for j in jumps for x, e in j.targets.items() if x != elapsed)).has(
        elapsed
    ):
        return system
    drift = {**task.drift, **({} if task.discrete else {elapsed: sp.S.One})}
    split = backward_system(replace(new, start={**task.start, elapsed: sp.S.Zero}, drift=drift))
    return split if set(split.base) <= set(system.base) else system


def per_time(task: Task) -> tuple[Task, list[int]] | None:
    """For values that are divided by a polynomial in the time: their numerators, and the degrees."""
    values, degrees = [], []
    for value in task.values:
        above, below = value.as_numer_denom()
        rest, divisor = sp.factor_terms(below).as_independent(TIME, as_Add=False)
        if divisor.free_symbols - {TIME} or not divisor.is_polynomial(TIME) or divisor.has(Term):
            return None
        values.append(above / rest / sp.Poly(divisor, TIME).LC())
        degrees.append(int(sp.degree(divisor, TIME)))
    return (replace(task, values=tuple(values)), degrees) if any(degrees) else None


def changed(system: BackwardSystem, change: Callable[[Any], Any]) -> BackwardSystem:
    """The system with each of its expressions changed, but for its start and the motion of the time."""

    def entries(old: Any) -> Any:
        return {key: value if key == TIME else change(value) for key, value in old.items()}

    transitions = tuple(
        Transition(
            replace(t.jump, trigger=change(t.jump.trigger), targets=entries(t.jump.targets)),
            entries(t.weights),
        )
        for t in system.transitions
    )
    task = replace(system.task, until=change(system.task.until), jumps=tuple(t.jump for t in transitions))
    payoffs = tuple({n: g for n, g in entries(payoff).items() if g != 0} for payoff in system.payoffs)
    return replace(
        system,
        task=task,
        transitions=transitions,
        coupling=entries(system.coupling),
        payoffs=payoffs,
        whole=None,
    )


def eventually(system: BackwardSystem) -> tuple[sp.Expr, BackwardSystem]:
    """A moment that decides all comparisons of polynomials in the time, and the system from then on."""
    last = [0.0]

    def final_sign(gap: sp.Expr) -> sp.Expr | None:
        if gap.free_symbols != {TIME} or gap.has(Term) or not gap.is_polynomial(TIME):
            return None
        coefficients = [float(c) for c in sp.Poly(gap, TIME).all_coeffs()]
        last.extend(np.roots(coefficients).real)
        return sp.Integer(int(np.sign(coefficients[0])))

    def decided(node: sp.Basic) -> sp.Basic:
        if len(node.args) != 2 or (sign := final_sign(node.args[0] - node.args[1])) is None:
            return node
        if isinstance(node, sp.Rel):
            return node.func(sign, 0)
        return node.args[0 if (sign > 0) == isinstance(node, Greatest | sp.Max) else 1]

    def change(expr: sp.Basic) -> sp.Basic:
        if not expr.has(TIME):
            return expr
        return substituted(expr.replace(lambda node: isinstance(node, (sp.Rel, *_EXTREMES)), decided), {})

    later = changed(system, change)
    moment = max(last) * (1 + 1e-6)  # beyond the error of a double root
    return sp.Integer(int(moment) + 1) if system.task.discrete or not moment else sp.Rational(moment), later


def period_of(system: BackwardSystem) -> sp.Expr | None:
    """The period of a system that feels the time only through waves, remainders and periodic events."""
    whole = sp.Tuple(dynamics_of(system), payoffs_of(system))
    periods, hidden = [jump.trigger for jump in system.task.jumps if jump.kind == "every"], {}
    for node in sp.ordered(whole.atoms(sp.sin, sp.cos, sp.Pow, *REMAINDERS)):
        if node.is_Pow:
            phase, cycle = node.exp if node.base == -1 else sp.S.Zero, sp.Integer(2)
        else:
            phase, cycle = node.args[0], node.args[1] if isinstance(node, REMAINDERS) else 2 * sp.pi
        if isinstance(phase, sp.floor) and cycle.is_Integer:
            phase = phase.args[0]
        speed = sp.expand(phase).coeff(TIME)
        if speed != 0 and (cycle / speed).is_number and not sp.expand(phase - speed * TIME).has(TIME):
            periods.append(abs(cycle / speed))
            hidden[node] = sp.Dummy(real=True)
    if not periods or whole.xreplace(hidden).has(TIME):
        return None
    try:
        return common_period([*periods, *[sp.S.One] * system.task.discrete])
    except NotApplicable:
        return None


def varies(expr: sp.Basic) -> bool:
    """Whether the expression changes with the time between its jumps."""
    if isinstance(expr, sp.Rel | sp.floor | sp.ceiling | sp.sign) or not expr.has(TIME):
        return False
    return expr == TIME or any(map(varies, expr.args))


def _switches(whole: sp.Basic) -> Iterator[tuple[sp.Expr, Callable[[Array], Array]]]:
    """Functions of the time, each with the rounding whose changes are jumps or kinks of the whole."""
    for node in (node for node in whole.atoms(*_ROUGH) if node.has(TIME)):
        if node.free_symbols != {TIME}:
            raise NotApplicable(f"{node} switches at a time that depends on the state")
        if isinstance(node, (sp.Rel, *_EXTREMES)):
            yield from ((a - b, np.sign) for i, a in enumerate(node.args) for b in node.args[:i])
        elif isinstance(node, REMAINDERS):
            yield node.args[0] / node.args[1], np.floor
        else:
            yield node.args[0], np.floor if isinstance(node, sp.floor | sp.ceiling) else np.sign


def breakpoints(whole: sp.Basic, start: float, end: float) -> list[float]:
    """The times strictly inside the span at which the expressions jump or bend.

    They are bracketed on a grid, and found by bisection. So two of one function may hide between its points.
    """
    switches, found = list(_switches(whole)), np.zeros(0)
    grid = start + (end - start) * np.r_[0, np.geomspace(1e-12, 1, 200), np.linspace(0, 1, _GRID) ** 1.1]
    for _ in range(_PASSES if switches else 0):
        grid = np.unique(np.r_[grid, found * (1 - SAME_INSTANT), found * (1 + SAME_INSTANT)])
        for function, rounding in switches:
            pieces = np.nan_to_num(rounding(States({TIME: grid})(function)))
            if len(cells := np.flatnonzero(np.diff(pieces))) > _MOST_BREAKS:
                raise OutOfReach("the model switches too often for the solver")
            low, high = grid[cells], grid[cells + 1]
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                before = np.nan_to_num(rounding(States({TIME: middle})(function))) == pieces[cells]
                low, high = np.where(before, middle, low), np.where(before, high, middle)
            found = np.unique(np.r_[found, high])
    found = found[
        (found > start + 1e-15 * (end - start) + SAME_INSTANT * start) & (found < end * (1 - SAME_INSTANT))
    ]
    return found[np.diff(found, prepend=-np.inf) > SAME_INSTANT * found].tolist()


def sample_times(system: BackwardSystem, end: float) -> Array:
    """Times up to the end that show each set of jumps that can happen together."""
    tests = sp.Tuple(system.task.until, *(jump.trigger for jump in system.task.jumps))
    if system.task.discrete or not tests.has(TIME):
        return np.zeros(1)
    edges = np.array([0, *breakpoints(tests, 0, end), end])
    count = 24 if varies(tests) else 1
    parts = (np.arange(count) + np.sqrt(0.3)) / count
    times = np.r_[edges, (edges[:-1, None] + np.diff(edges)[:, None] * parts).ravel()]
    # Times at which each part that reads the time alone has the same value are alike.
    leaves = [node for node in tests.atoms(sp.Rel, sp.floor, sp.ceiling, sp.sign) if node.has(TIME)]
    columns = [States({TIME: times})(leaf) for leaf in leaves] + [np.zeros(len(times))]
    _, kinds = np.unique(np.array(columns, float), axis=1, return_inverse=True)
    chosen = [times[kinds.ravel() == kind] for kind in range(kinds.max() + 1)]
    return np.concatenate(
        [each[np.unique(np.linspace(0, len(each) - 1, count + 1, dtype=int))] for each in chosen]
    )
