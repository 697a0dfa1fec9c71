"""Moments that close, with one event after each period.

Between events the means obey linear equations with constant coefficients, and the event is a linear map. One
period is then a step of a recurrence, whose fixed point is the state at long times.
"""

from collections.abc import Iterator

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.evolution import Evolution, dot, final_value, inverse
from derive.derivations.declared.moments import forward_rows, moment_steps
from derive.derivations.declared.notation import Mean, equation, fresh
from derive.derivations.declared.rational import factored
from derive.derivations.declared.signs import positive
from derive.derivations.steps import step
from derive.errors import NotApplicable
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.variates import averaged

_MOST_MEANS = 12  # each pair of them needs an inversion


def by_periods(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """The mean at a horizon, or at long times averaged over the phase."""
    if goal.task.until != sp.false or [jump.kind for jump in goal.task.jumps].count("every") != 1:
        return
    system, s, horizon = backward_system(goal.task), fresh(goal, "s q"), goal.task.horizon
    if system.base or len(system.transitions) != 1 or len(system.basis) > _MOST_MEANS:
        return
    (event,), flow = system.transitions, forward_rows(system, system.coupling)
    period, jump = event.jump.trigger, forward_rows(system, event.weights)

    def flowed(weights: dict[int, sp.Expr], time: sp.Expr, over: sp.Expr = sp.S.One) -> dict[int, sp.Expr]:
        """The weights that give the weighted sum a `time` later; `over` s, they give its integral."""
        transforms = {
            k: factored(Evolution(flow, {k: sp.S.One}, weights, False).resolvent(s) / over) for k in flow
        }
        found = {k: inverse(transform, s, time, False, goal.domains) for k, transform in transforms.items()}
        if None in found.values():
            raise NotApplicable("the flow over a period has no closed form")
        return {k: weight for k, weight in found.items() if weight != 0}

    rows = {n: flowed(dict(row), period) for n, row in jump.items()}
    means = {n: Mean(m) if n else sp.S.One for n, m in enumerate(system.basis)}
    lines = (equation(sp.Function("next")(means[n]), dot(row, means)) for n, row in rows.items() if n)
    said = f"These hold between events. From just after one event to just after the next, {period} later:"
    steps, start = (
        [*moment_steps(system, flow), step(said, *lines)],
        {n: averaged(v) for n, v in system.first.items()},
    )
    if horizon == sp.oo:
        resolvent = Evolution(rows, start, flowed(system.payoffs[0], period, s), True).resolvent(s)
        total, gaps = final_value(resolvent, s, True)
        last = step(
            "The fixed point of this map starts a period at long times, over which the answer is averaged."
        )
        yield Candidate((*steps, last), total / period, provided=positive(gaps, goal.domains))
        return
    count, phase = sp.Dummy(integer=True, nonnegative=True), sp.Dummy(real=True)
    resolvent = Evolution(rows, start, flowed(system.payoffs[0], phase), True).resolvent(s)
    if (formula := inverse(resolvent, s, count, True, goal.domains)) is not None:
        last = step(f"The map is applied floor({horizon / period}) times, and the flow runs for the rest.")
        whole = sp.floor(horizon / period)
        yield Candidate((*steps, last), formula.xreplace({count: whole, phase: sp.Mod(horizon, period)}))
