"""The techniques for one continuous variable, in the order of how plain their steps are."""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal, Technique, Transform
from derive.derivations.declared.continuous.affine import affine_mean
from derive.derivations.declared.continuous.boundary import boundary_problem
from derive.derivations.declared.continuous.equations import Equations, Regime
from derive.derivations.declared.continuous.gaussian import gaussian_mean
from derive.derivations.declared.continuous.inversion import coefficient, inverse
from derive.derivations.declared.continuous.matching import Solution
from derive.derivations.declared.continuous.maxima import running_maximum
from derive.derivations.declared.continuous.motion import Motion, motion_of
from derive.derivations.declared.continuous.narration import problem_steps, solution_steps
from derive.derivations.declared.continuous.normal_laws import by_two_moments
from derive.derivations.declared.continuous.readable import readable
from derive.derivations.declared.continuous.renewal import by_renewal
from derive.derivations.declared.continuous.signs import Signs
from derive.derivations.declared.continuous.stationary import stationary_mean
from derive.derivations.declared.notation import equation, fresh
from derive.derivations.steps import Step, step
from derive.errors import Undecided

# The value of a Laplace variable, or the inverse of that of a generating function, at which signs are taken.
# It is beyond every rate of a sample, so that the transform exists there.
_FAST = sp.Integer(10**9 + 7)
_DEEPEST = 2  # integrals within each other; one more takes minutes to evaluate, and so cannot be tested


def _nesting(expr: sp.Basic) -> int:
    return max(map(_nesting, expr.args), default=0) + (
        len(expr.limits) if isinstance(expr, sp.Integral) else 0
    )


def _is_average(motion: Motion) -> bool:
    return motion.task.until == sp.false and motion.task.horizon == sp.oo and len(motion.basis) == 1


def flux_balance(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """A stationary mean, from the law that makes the flux vanish."""
    if goal.task.until == sp.false and goal.task.horizon == sp.oo and not goal.task.discrete:
        if not (motion := motion_of(goal.task)) or not _is_average(motion):
            return
        signs = Signs(goal.sample, goal.domains)
        mean, steps = stationary_mean(Equations(motion, Regime("average"), signs))
        yield Candidate(tuple(steps), readable(mean, signs), provided=signs.provided())


def propagator(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """A mean at a horizon, from the Gaussian propagator."""
    if goal.task.horizon != sp.oo and not goal.task.jumps and (motion := motion_of(goal.task)):
        signs = Signs(goal.sample, goal.domains)
        mean, steps = gaussian_mean(Equations(motion, Regime("stop"), signs))
        yield Candidate(tuple(steps), mean, provided=signs.provided())


def riccati(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """An exponential mean at a horizon, where drift, variance and potential are affine."""
    task = goal.task
    if task.horizon != sp.oo and task.until == sp.false and not task.jumps and (motion := motion_of(task)):
        signs = Signs(goal.sample, goal.domains)
        mean, steps = affine_mean(motion, signs)
        yield Candidate(tuple(steps), mean, provided=signs.provided())


def backward_equation(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """Solves the backward equation, after a transform if there is a horizon. It may end in the equation."""
    if not (motion := motion_of(goal.task)):
        return
    point, regime = dict(goal.sample), Regime("stop")
    if motion.task.horizon != sp.oo:
        regime = Regime("transform", fresh(goal, "z w" if motion.task.discrete else "s p q", positive=True))
        point[regime.variable] = 1 / _FAST if motion.task.discrete else _FAST
    elif _is_average(motion):
        regime = Regime("average", fresh(goal, "c m", real=True))
    signs = Signs(point, goal.domains)
    problem = boundary_problem(Equations(motion, regime, signs))
    steps = problem_steps(problem)
    posed = Candidate(tuple(steps))
    with suppress(Undecided):
        solution = Solution(problem)
        answer = solution.average if regime.kind == "average" else solution.answer
        steps += solution_steps(solution)
        if regime.kind == "transform":
            yield from _from_transform(goal, answer, regime.variable, steps, signs)
        elif _nesting(answer) <= _DEEPEST:
            yield Candidate(tuple(steps), readable(answer, signs), provided=signs.provided())
    if problem.is_local:
        yield posed


def _from_transform(
    goal: Goal, expr: sp.Expr, s: sp.Symbol, steps: list[Step], signs: Signs
) -> Iterator[Candidate]:
    """The inverse, if the table has it, and then the transform alone."""
    horizon, discrete, shown = goal.task.horizon, goal.task.discrete, readable(expr, signs)
    steps = [*steps, step("So the transform of the answer is", equation(sp.Function("F")(s), shown))]
    # A transform that holds an integral is too slow to invert numerically, and so could not be tested.
    plain = horizon.is_Symbol and not expr.has(horizon, sp.Integral)
    transform, provided = Transform(shown, s, horizon, discrete) if plain else None, signs.provided()
    with suppress(Undecided):
        t = horizon if horizon.is_Symbol else sp.Dummy("t", positive=True, integer=discrete or None)
        signs.point[t] = horizon.xreplace(signs.point)
        function, said = (coefficient if discrete else inverse)(expr, s, t, signs)
        formula, condition = (
            part.xreplace({t: horizon}) for part in (readable(function, signs), signs.provided())
        )
        yield Candidate((*steps, step(f"Invert it. {said}")), formula, transform, condition)
    if transform:
        yield Candidate(tuple(steps), transform=transform, provided=provided)


TECHNIQUES: tuple[Technique, ...] = (
    running_maximum,
    flux_balance,
    propagator,
    riccati,
    by_two_moments,
    backward_equation,
    by_renewal,
)
