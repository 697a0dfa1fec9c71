"""Proves a claimed formula for all values of its symbols, by putting it into the model's equations.

A proof has two halves. The residuals must vanish by algebra, and a theorem must leave only one solution, with
its hypotheses proved over the whole of the domains. Numbers take no part in either. Most true formulas get no
proof here, and that says nothing against them.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.derivations.declared.candidate import Goal
from derive.derivations.declared.continuous.motion import continuous_variables
from derive.derivations.declared.equations import note_steps
from derive.derivations.declared.points import pool
from derive.derivations.declared.proof_horizon import horizon_proof
from derive.derivations.declared.proof_hypotheses import Proof, require
from derive.derivations.declared.proof_lattice import lattice_proof
from derive.derivations.declared.proof_line import line_proof
from derive.derivations.declared.proof_moments import moment_proof
from derive.derivations.steps import Steps
from derive.errors import NotApplicable, SparreError
from derive.language.domains import Bound, Domains
from derive.models.declared_question import DeclaredQuestion
from derive.models.terms import TIME, Draw, JumpDraw, symbol
from derive.numerics.symbolic_work import within_calls
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.expressions import indicator
from derive.solvers.declared.lifting import task_of
from derive.solvers.declared.solver import law_task, reduced
from derive.solvers.declared.task import Task

__all__ = ["Proof", "prove"]

_CALLS = 1_500_000  # two or three seconds; most attempts end, either way, within a fifth of that
_MOST_VARIABLES = 8  # a larger state is slow to write out, and its equations seldom close on a few


def prove(
    question: DeclaredQuestion,
    formula: sp.Expr,
    domains: Domains,
    arguments: Mapping[str, sp.Expr],
    form: str | None = None,
    variable: sp.Symbol | None = None,
) -> Proof | None:
    """A proof that the formula answers the question everywhere in the `domains`, or None.

    `arguments` has the model's parameters in terms of the symbols. With a `form`, which is "pmf", "pdf" or
    "cdf", the formula is that law in the `variable`.
    """
    try:
        attempt = partial(_proof, question, sp.S(formula), domains, arguments, form, variable)
        return within_calls(attempt, _CALLS, afresh=True)
    except SparreError:
        return None


def _proof(
    question: DeclaredQuestion,
    formula: sp.Expr,
    domains: Domains,
    arguments: Mapping[str, sp.Expr],
    form: str | None,
    variable: sp.Symbol | None,
) -> Proof:
    ends = [bound.value for domain in domains.values() for bound in (*domain.lower, *domain.upper)]
    given = sp.Tuple(formula, *ends, *(arguments.get(name, sp.nan) for name in question.parameters))
    require(not question.uses_law and not given.has(AppliedUndef, sp.Float, sp.nan, sp.Sum, sp.Limit))
    require(given.free_symbols <= domains.keys())
    names = {s: domains[s].symbol(f"{s.name}'") for s in domains if s.name in question.variables}
    values = {name: sp.S(arguments[name]).xreplace(names) for name in question.parameters}
    require(all(values[name].is_number for name, kind in question.parameters.items() if kind.integer))
    domains = _renamed(domains, names)
    sample = pool(domains)[0]
    problem = question.problem({name: value.xreplace(sample) for name, value in values.items()})
    require(len(problem.process.state) <= _MOST_VARIABLES and len(problem.values) == 1 and not problem.pins)
    task = task_of(problem, {symbol(name): value for name, value in values.items()})
    if form:
        task = law_task(task, form, [names.get(variable, variable)])  # type: ignore[arg-type]
    require(not _may_lack_exponential_moment(task))
    kept, whole = indicator(task.given), replace(task, given=sp.true)
    means = [task.values[0]] if kept == 1 else [kept * task.values[0], kept]
    goals = [Goal(reduced(replace(whole, values=(mean,))), domains, sample) for mean in means]
    require(all(goal.task.start.keys().isdisjoint(domains) for goal in goals))
    proof = _by_kind(goals, formula.xreplace(names))
    return replace(proof, steps=Steps((*note_steps(goals[0].task), *proof.steps)))


def _by_kind(goals: list[Goal], formula: sp.Expr) -> Proof:
    """The proof for a mean, or for a conditional one, which is the ratio of two goals."""
    systems = [backward_system(goal.task) for goal in goals]
    goal, system = goals[0], systems[0]
    if continuous_variables(system.task) - {TIME}:
        if goal.task.horizon != sp.oo:
            require(len(goals) == 1)
            return horizon_proof(goal, system, formula)
        require(goal.task.until != sp.false)
        return line_proof(goals, systems, formula)
    require(len(goals) == 1)
    if goal.task.until != sp.false and goal.task.horizon == sp.oo and len(system.base) == 1:
        with suppress(NotApplicable):
            return lattice_proof(goal, system, formula)
    return moment_proof(goal, system, formula)


def _renamed(domains: Domains, names: Mapping[sp.Symbol, sp.Symbol]) -> Domains:
    """The domains with other names for the symbols that share theirs with a variable of the model."""

    def bounds(old: tuple[Bound, ...]) -> tuple[Bound, ...]:
        return tuple(replace(bound, value=bound.value.xreplace(names)) for bound in old)

    return {
        names.get(s, s): replace(d, lower=bounds(d.lower), upper=bounds(d.upper)) for s, d in domains.items()
    }


def _may_lack_exponential_moment(task: Task) -> bool:
    """Whether a draw with an exponential or heavier tail may reach an exponent.

    Its mean is then a formula that holds only while it is finite, which the equations do not show.
    """
    whole = sp.Tuple(*task.expressions())
    exponents = [power.exp for power in whole.atoms(sp.exp, sp.Pow)]
    exponents += [call.args[0] for call in whole.atoms(sp.sinh, sp.cosh)]
    fed = task.upstream(task.read(exponents))
    reaching = sp.Tuple(*exponents, *(task.start[x] for x in fed), *(e for x in fed for e in task.motion(x)))
    return any(isinstance(d, JumpDraw) or d.family in ("exponential", "gamma") for d in reaching.atoms(Draw))
