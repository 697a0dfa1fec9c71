"""Caps a maximum or a counter that is only compared with numbers, since its values beyond them are all alike.

The law of a walk's maximum at a few points then needs a strip of states, and not a half plane.
"""

from dataclasses import replace

import sympy as sp

from derive.models.terms import TIME, Draw, Greatest, Indicator, Least
from derive.solvers.declared.chain.time_dependence import payoffs_of
from derive.solvers.declared.closure import BackwardSystem, Transition
from derive.solvers.declared.expressions import substituted

_NEVER_NEGATIVE = "bernoulli", "poisson", "binomial"


def saturated(system: BackwardSystem) -> BackwardSystem:
    """The system in which each such variable stays at the first integer past all its thresholds."""
    for x in system.base:
        if x == TIME or (cap := _cap(system, x)) is None:
            continue
        transitions = []
        for transition in system.transitions:
            targets = {
                y: substituted(Least(target, cap), {}) if y == x else target
                for y, target in transition.jump.targets.items()
            }
            transitions.append(Transition(replace(transition.jump, targets=targets), transition.weights))
        task = replace(system.task, jumps=tuple(transition.jump for transition in transitions))
        system = replace(system, task=task, transitions=tuple(transitions))
    return system


def _cap(system: BackwardSystem, x: sp.Symbol) -> sp.Expr | None:
    readers = [system.task.until, *system.coupling.values(), *payoffs_of(system)]
    for transition in system.transitions:
        targets = transition.jump.targets
        if (gains := _gains(x, targets.get(x, x))) is None:
            return None
        readers += [transition.jump.trigger, *transition.weights.values(), *gains]
        readers += [target for y, target in targets.items() if y != x]
    whole, thresholds = sp.Tuple(*readers), {}
    for relation in whole.atoms(sp.Rel):
        constant, varying = (relation.lhs - relation.rhs).as_independent(x, as_Add=True)
        if varying != 0 and constant.is_number and (slope := sp.expand(varying / x)).is_number:
            thresholds[relation] = -constant / slope
    if not thresholds or whole.xreplace({relation: sp.Dummy() for relation in thresholds}).has(x):
        return None
    return sp.floor(max(thresholds.values())) + 1


def _gains(x: sp.Symbol, target: sp.Expr) -> list[sp.Expr] | None:
    """What else the target is made of, if it is plainly never below x."""
    if isinstance(target, Greatest) and x in target.args:
        return [part for part in target.args if part != x]
    return [target - x] if _is_nonnegative(target - x) else None


def _is_nonnegative(expr: sp.Expr) -> bool:
    if isinstance(expr, Draw):
        return expr.family in _NEVER_NEGATIVE
    if expr.is_Add or expr.is_Mul:
        return all(map(_is_nonnegative, expr.args))
    return isinstance(expr, Indicator) or bool(expr.is_nonnegative)
