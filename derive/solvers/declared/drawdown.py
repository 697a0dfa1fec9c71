"""Replaces the running maximum of a flow by the distance to it, which is a reflected process.

By Skorokhod's lemma, Maximum(f) - f moves as -f does, with a reflecting wall at 0. That holds for any smooth
f which no wall pushes. It helps if the motion is invariant under translation, since f then leaves the base.
For motion that is invariant under scaling, the same holds of the distance between the logarithms.

The maximum of a walk is a variable already, and `lumping` finds Lindley's recursion for it.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from derive.models.terms import REMAINDERS, Greatest, Maximum, Term
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.lifting import fresh_variable, lifted
from derive.solvers.declared.reduction import functionals_in, ito, noted, size_of
from derive.solvers.declared.task import Task, pruned

_ROUGH = Term, sp.Abs, sp.sign, sp.floor, sp.ceiling, *REMAINDERS, sp.Max, sp.Min, sp.Heaviside


def below_maximum(task: Task) -> Task | None:
    """The task with one maximum fewer and a base that is no larger, or None."""
    for term in functionals_in(task):
        f = term.args[0]
        if not isinstance(term, Maximum) or f.has(*_ROUGH) or not f.is_polynomial(*task.start):
            continue
        if not task.read([f]).isdisjoint(task.read(task.walls)):
            continue
        for changed in _with_distance(task, term):
            new = pruned(lifted(changed))
            # In the long run f and its distance may both run off, while their sum has a limit.
            forever = task.horizon == sp.oo and (task.endless or task.until == sp.false)
            if forever and not task.read([f]).isdisjoint(new.read(new.values)):
                continue
            if size_of(new)[:2] <= size_of(task)[:2]:
                return new
    return None


def _with_distance(task: Task, term: Maximum) -> Iterator[Task]:
    """The task with the distance as a variable, on a linear scale and then on a logarithmic one."""
    f, y = term.args[0], fresh_variable(task, "y")
    gains = [substituted(f, jump.targets) - f for jump in task.jumps]
    linear = _reflected(task, y, f, gains).substituting({term: f + y})
    sentence = "The distance to the running maximum moves the opposite way, and is reflected at 0."
    yield noted(linear.mapped(lambda expr: _collected(expr, y)), sentence, (y, term - f))
    scale, x = f.as_independent(*task.start, as_Add=False)
    if (scale.is_positive or scale.is_negative) and x in task.start and _stays_positive(task, x):
        sign = sp.sign(scale)
        gains = [sign * sp.log(sp.cancel(jump.targets.get(x, x) / x)) for jump in task.jumps]
        scaled = _reflected(task, y, sign * sp.log(x), gains).substituting({term: f * sp.exp(sign * y)})
        sentence = "On a logarithmic scale, the distance to the running extreme is reflected at 0."
        yield noted(scaled.mapped(lambda expr: _unscaled(expr, x)), sentence, (y, sign * sp.log(term / f)))


def _reflected(task: Task, y: sp.Symbol, f: sp.Expr, gains: list[sp.Expr]) -> Task:
    """The task with y = Maximum(f) - f as one more variable. Each jump adds its gain to f."""
    drift, noise = ito(task, f)
    jumps = (
        replace(jump, targets={**jump.targets, y: Greatest(y - sp.expand(gain), 0)}) if gain != 0 else jump
        for jump, gain in zip(task.jumps, gains, strict=True)
    )
    return replace(
        task,
        start={**task.start, y: sp.S.Zero},
        drift={**task.drift, y: sp.expand(-drift)},
        noise={**task.noise, y: {name: sp.expand(-size) for name, size in noise.items()}},
        jumps=tuple(jumps),
        walls=(*task.walls, y),
    )


def _stays_positive(task: Task, x: sp.Symbol) -> bool:
    """Whether x starts above 0, and each of its changes is in proportion to it and keeps its sign."""
    flow = [task.drift.get(x, sp.S.Zero), *task.noise.get(x, {}).values()]
    factors = [sp.cancel(jump.targets[x] / x) for jump in task.jumps if x in jump.targets]
    return (
        bool(task.start[x].is_positive)
        and not any(sp.cancel(part / x).has(x) for part in flow)
        and all(not c.has(x) and (c.is_positive or isinstance(c, sp.exp)) for c in factors)
    )


def _collected(expr: sp.Basic, y: sp.Symbol) -> sp.Basic:
    """Cancels what stands on both sides of a comparison with y."""

    def shortened(relation: sp.Rel) -> sp.Basic:
        constant, varying = sp.expand_mul(relation.lhs - relation.rhs).as_independent(y, as_Add=True)
        if varying.could_extract_minus_sign():
            return relation.reversed.func(-varying, constant)
        return relation.func(varying, -constant)

    expr = expr.replace(
        lambda node: node.is_Add and node.has(y), lambda node: sp.expand_mul(node, deep=False)
    )
    return substituted(expr, {r: shortened(r) for r in expr.atoms(sp.Rel) if r.has(y)})


def _unscaled(expr: sp.Basic, x: sp.Symbol) -> sp.Basic:
    """Cancels the positive variable x from ratios, logarithms and comparisons."""
    if not expr.has(x):
        return expr
    positive = sp.Dummy(positive=True)
    expr = substituted(expr, {x: positive})
    expr = expr.replace(lambda node: isinstance(node, sp.log), sp.expand_log)
    expr = expr.replace(lambda node: node.is_Add and not node.has(Term), sp.factor_terms)
    gaps = {r: sp.expand((r.lhs - r.rhs) / positive) for r in expr.atoms(sp.Rel)}
    expr = substituted(expr, {r: r.func(gap, 0) for r, gap in gaps.items() if not gap.has(positive)})
    return substituted(expr, {positive: x})
