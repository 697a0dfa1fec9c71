"""Changes a variable so that its walls stand still, and then the clock, if that makes the motion steady.

Between walls at a(t) and b(t), u = (x - a)/(b - a) stays in [0, 1]. Beside one wall, u is x - a or x/a.
Itô's formula gives its motion. If every rate of that motion is one function of the time times a function of
the state, the integral of the former is a clock by which the motion is steady. So Brownian motion between
walls at ±c·√(t + 1) becomes the Ornstein–Uhlenbeck process, and needs no horizon.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import REMAINDERS, TIME, Term
from derive.numerics.symbolic_work import if_possible
from derive.solvers.declared.expressions import States, substituted
from derive.solvers.declared.functionals.pieces import roots
from derive.solvers.declared.reduction import functionals_in, ito
from derive.solvers.declared.task import Jump, Task

_NOW = sp.Dummy("now", positive=True)
_CLOCK_CALLS = 500_000
_ROUGH = Term, sp.sign, sp.floor, sp.ceiling, *REMAINDERS, sp.Heaviside, sp.Max, sp.Min, sp.Abs


def with_still_walls(task: Task) -> Task | None:
    """The task in which the one variable that meets moving walls has been changed, or None."""
    tests = sp.Tuple(task.until, *(jump.trigger for jump in task.jumps if jump.kind == "when"))
    gaps = [*(r.lhs - r.rhs for r in sp.ordered(tests.atoms(sp.Rel))), *task.walls]
    moving = [gap for gap in gaps if gap.has(TIME) and len(task.read([gap])) > 1]
    if task.discrete or not moving or functionals_in(task) or len(names := task.read(moving) - {TIME}) != 1:
        return None
    (x,) = names
    if x not in task.flowing:
        return None
    try:
        walls = list(dict.fromkeys(wall for gap in gaps if gap.has(x) for wall in _places(gap, x)))
    except NotApplicable:
        return None
    if not any(wall.has(TIME) for wall in walls):
        return None
    options = [_changed(task, x, origin, width) for origin, width in _frames(task, walls)]
    steady = (if_possible(lambda t=option: _with_steady_clock(t), _CLOCK_CALLS) for option in options)  # type: ignore[misc]
    return next(filter(None, steady), None) or next(iter(options), None)


def _places(gap: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Where the gap is 0, as functions of the time."""
    if sizes := [size for size in gap.atoms(sp.Abs) if size.has(x)]:
        return [p for side in (1, -1) for p in _places(gap.xreplace({sizes[0]: side * sizes[0].args[0]}), x)]
    if gap.free_symbols <= {x, TIME} and gap.is_polynomial(x) and sp.degree(gap, x) <= 2:
        places = [place.xreplace({_NOW: TIME}) for place in sp.roots(gap.xreplace({TIME: _NOW}), x)]
        if not sp.Tuple(*places).has(*_ROUGH):
            return places
    raise NotApplicable("a wall moves in a way that no change of variable undoes")


def _stays_positive(task: Task, expr: sp.Expr) -> bool:
    """Whether a function of the time is positive at 0, and has no zero up to the horizon."""
    if not (expr.subs(TIME, 0).is_positive and expr.subs(TIME, 0).is_finite):
        return False
    if expr.xreplace({TIME: _NOW}).is_positive:
        return True
    try:
        return not any(0 <= root <= task.horizon for root in roots(expr, TIME))
    except NotApplicable:
        return bool(
            task.horizon != sp.oo
            and (States({TIME: np.linspace(0, float(task.horizon), 4097)})(expr) > 0).all()
        )


def _frames(task: Task, walls: list[sp.Expr]) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each origin and width for which every wall stands still in (x - origin)/width."""
    first = next(wall for wall in walls if wall.has(TIME))
    fixed, swing = first.as_independent(TIME, as_Add=True)
    frames = [
        (first, sp.S.One),
        (fixed, swing),
        *((first, other - first) for other in walls if other != first),
    ]
    for origin, signed in frames:
        width = signed if signed.subs(TIME, 0).is_positive else -signed
        smooth = all(part.diff(TIME).subs(TIME, 0).is_finite for part in (origin, width))
        if (
            smooth
            and _stays_positive(task, width)
            and not any(_tidy((w - origin) / width).has(TIME) for w in walls)
        ):
            yield origin, width


def _tidy(expr: sp.Expr) -> sp.Expr:
    if not expr.has(TIME):
        return expr
    return (
        sp.factor_terms(sp.simplify(expr.xreplace({TIME: _NOW}))).xreplace({_NOW: TIME})
        if not expr.has(Term)
        else sp.expand(expr)
    )


def _changed(task: Task, x: sp.Symbol, origin: sp.Expr, width: sp.Expr) -> Task:
    """The task in which x stands for (x - origin)/width."""
    u, old = (x - origin) / width, origin + width * x
    drift, noise = ito(task, u)
    jumps = (
        replace(j, targets={**j.targets, x: substituted(u, {x: j.targets[x]})}) if x in j.targets else j
        for j in task.jumps
    )
    moved = replace(task, drift={**task.drift, x: drift}, noise={**task.noise, x: noise}, jumps=tuple(jumps))

    def still(gap: sp.Expr) -> sp.Expr:
        """The gap divided by the power of the width that leaves it free of the time, if there is one."""
        unsigned = gap.replace(sp.Abs, lambda size: width * abs(_tidy(size / width)))
        return next((g for k in (1, 2) if not (g := _tidy(unsigned / width**k)).has(TIME)), gap)

    def changed(expr: sp.Basic) -> sp.Basic:
        expr = substituted(expr, {x: old})
        relations = (r for r in expr.atoms(sp.Rel) if r.has(x))
        return substituted(expr, {r: r.func(still(r.lhs - r.rhs), 0) for r in relations})

    new = moved.mapped(changed)
    return replace(
        new,
        start={**task.start, x: substituted(u, task.start)},
        drift={y: _tidy(rate) for y, rate in new.drift.items()},
        jumps=tuple(replace(j, targets={y: _tidy(e) for y, e in j.targets.items()}) for j in new.jumps),
        walls=tuple(still(gap) if gap.has(x) else gap for gap in new.walls),
    )


def _with_steady_clock(task: Task) -> Task | None:
    """The task by a clock under which its motion does not read the time, or None."""
    base = task.upstream(task.read([task.until, *task.walls])) - {TIME}
    if not (noisy := [x for x in task.noise if x in base]) or any(
        jump.kind == "every" for jump in task.jumps
    ):
        return None
    pace = _tidy(task.covariance(noisy[0], noisy[0])).as_independent(TIME, as_Add=False)[1]
    if pace.free_symbols != {TIME} or not pace.xreplace({TIME: _NOW}).is_positive:
        return None

    def slowed(jump: Jump) -> Jump:
        return replace(jump, trigger=_tidy(jump.trigger / pace)) if jump.kind == "rate" else jump

    new = replace(
        task,
        drift={x: sp.S.One if x == TIME else _tidy(rate / pace) for x, rate in task.drift.items()},
        noise={
            x: {name: _tidy(size / sp.sqrt(pace)) for name, size in sizes.items()}
            for x, sizes in task.noise.items()
        },
        jumps=tuple(map(slowed, task.jumps)),
    )
    if TIME in new.upstream(base):
        return None
    later, reading = sp.Dummy(positive=True), sp.Dummy(positive=True)
    clock = sp.integrate(pace.xreplace({TIME: later}), (later, 0, _NOW))
    horizon, inverses = sp.limit(clock, _NOW, task.horizon), sp.solve(clock - reading, _NOW)
    if len(inverses) != 1 or (task.horizon == sp.oo and horizon != sp.oo):
        return None
    # sympy's integrals and solutions may be wrong.
    if (
        sp.simplify((inverses[0].diff(reading) * pace.subs(TIME, inverses[0])) - 1) != 0
        or inverses[0].subs(reading, 0) != 0
    ):
        return None
    timed = new.mapped(lambda expr: substituted(substituted(expr, {TIME: inverses[0]}), {reading: TIME}))
    return replace(timed, horizon=horizon)
