"""Proofs for the mean at a stop, where one variable is continuous.

If the formula shows the start, it is put into the boundary problem itself. Otherwise, or if several functions
are unknown, the problem is solved, that solution is put in, and the formula must equal its value at the
start. So nothing rests on the code that solves.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from derive.derivations.declared.candidate import Goal
from derive.derivations.declared.continuous.boundary import Function, Problem, boundary_problem
from derive.derivations.declared.continuous.equations import Equations, Regime
from derive.derivations.declared.continuous.limits import at_point
from derive.derivations.declared.continuous.matching import Solution
from derive.derivations.declared.continuous.motion import Motion, motion_from
from derive.derivations.declared.continuous.narration import problem_steps
from derive.derivations.declared.continuous.signs import Signs
from derive.derivations.declared.continuous.unknowns import RESTING, Unknown
from derive.derivations.declared.notation import equation
from derive.derivations.declared.proof_hypotheses import (
    Proof,
    Proved,
    only_accumulates,
    proved,
    require,
    start_symbol,
)
from derive.derivations.declared.proof_uniqueness import why_unique
from derive.derivations.steps import Step, step
from derive.errors import NotApplicable
from derive.language.domains import Domains
from derive.models.terms import Draw
from derive.solvers.declared.closure import BackwardSystem

Face = dict[sp.Symbol, sp.Expr]  # a symbol at a closed end of its domain, or nothing for the inside


def line_proof(goals: list[Goal], systems: list[BackwardSystem], formula: sp.Expr) -> Proof:
    """The proof that the formula is the one mean, or the ratio of the two. Raises NotApplicable."""
    require(all(only_accumulates(goal.task, system) for goal, system in zip(goals, systems, strict=True)))
    motions = [motion_from(system) for system in systems]
    domains, faces = open_start(motions, goals[0].domains)
    signs = Proved(goals[0].sample, domains)
    require(all(signs.peek(s - end) for face in faces for s, end in face.items()))
    problems = [_posed(motion, signs, faces) for motion in motions]
    if len(problems) == 1:
        with suppress(NotApplicable):
            return _direct(problems[0], formula, faces, signs)
    means, reasons = [], []
    steps: list[Step] = []
    for problem in problems:
        solution = Solution(_posed(problem.source.motion, Signs(signs.point, domains), faces))
        functions = {f: solution.signs.algebra.tidy(each) for f, each in solution.functions.items()}
        checked = _Checked(problem, functions, solution.resting, signs)
        means.append([checked.inserted(answer) for answer in problem.answer])
        steps += checked.steps("These functions")
        reasons.append(checked.unique)
    for face, top, *bottom in zip(faces, *means, strict=True):
        require(not any(signs.vanishes(chance.xreplace(face)) for chance in bottom))
        _require_equal(formula, top / sp.Mul(*bottom), face, signs)
    said = (
        "The formula equals its value at the start"
        if len(means) == 1
        else "The formula is the ratio of the two"
    )
    how = (
        "It follows from a solution of the backward equation and its boundary conditions, checked by algebra"
    )
    return proved(how, reasons[0], *steps, step(f"{said}, identically."))


def _require_equal(formula: sp.Expr, mean: sp.Expr, face: Face, signs: Proved) -> None:
    claimed = signs.settled(formula.xreplace(face))
    require(signs.vanishes(at_point(claimed - mean.xreplace(face), sp.Dummy(), sp.S.Zero)))


def all_but_start(motion: Motion) -> sp.Tuple:
    """All of the motion but its start."""
    return sp.Tuple(*(part for mode in motion.modes for part in (*mode.expressions(), *mode.walls)))


def open_start(motions: list[Motion], domains: Domains) -> tuple[Domains, list[Face]]:
    """The domains with the start's own symbol kept off its ends, and those ends, which are checked apart."""
    bounds = sp.Tuple(*(bound.value for d in domains.values() for bound in (*d.lower, *d.upper)))
    used = sp.Tuple(bounds, *map(all_but_start, motions)).free_symbols
    for s in sp.ordered(motions[0].start[0].target.free_symbols - used):
        ends = domains[s].lower, domains[s].upper
        lower, upper = (tuple(replace(bound, closed=False) for bound in side) for side in ends)
        faces = [{s: bound.value} for side in ends for bound in side if bound.closed]
        return domains | {s: replace(domains[s], lower=lower, upper=upper)}, [{}, *faces]
    return domains, [{}]


def _posed(motion: Motion, signs: Signs, faces: list[Face]) -> Problem:
    """The problem whose answer lists the means from the start on each face."""
    require(not any(move.target.has(Draw) for move in motion.start))
    source = Equations(motion, Regime("stop"), signs)
    starts = (
        tuple(replace(move, target=move.target.xreplace(face)) for move in motion.start) for face in faces
    )
    return boundary_problem(source, sp.Tuple(*(source.after(start, 0, source.place(0)) for start in starts)))


def _direct(problem: Problem, formula: sp.Expr, faces: list[Face], signs: Proved) -> Proof:
    motion, answer = problem.source.motion, problem.answer[0]
    require(len(problem.equations) == 1 and len(unknowns := answer.atoms(Unknown)) == 1)
    (unknown,), x = unknowns, motion.x
    require(inverse := start_symbol(unknown.point, x, all_but_start(motion), signs))
    slot = sp.Dummy()
    linear = answer.xreplace({unknown: slot})
    claim = ((signs.settled(formula) - linear.xreplace({slot: 0})) / linear.diff(slot)).xreplace(inverse)
    checked = _Checked(problem, {unknown.function: claim}, {}, signs)
    for face, value in zip(faces, problem.answer, strict=True):
        _require_equal(formula, checked.inserted(value), face, signs)
    how = "As a function of the start it solves the backward equation and its boundary conditions"
    return proved(how, checked.unique, *checked.steps("The formula gives this function. It"))


class _Checked:
    """Functions that are shown to be the problem's only solution. Raises NotApplicable if they are not."""

    def __init__(
        self,
        problem: Problem,
        functions: dict[Function, sp.Expr],
        resting: dict[sp.Expr, sp.Expr],
        signs: Proved,
    ) -> None:
        self.problem, self.functions, self.resting, self.x = problem, functions, resting, problem.source.x
        require(functions.keys() == problem.equations.keys())
        self.unique = why_unique(problem, functions, signs)
        for function, each in problem.equations.items():
            closed = signs.on(self.x, *each.span)
            require(
                closed.is_smooth(functions[function], self.x) and closed.vanishes(self.inserted(each.expr))
            )
        require(all(signs.vanishes(self.inserted(c.left - c.right)) for c in problem.conditions))

    def inserted(self, expr: sp.Expr) -> sp.Expr:
        """The expression with the functions in it."""
        return expr.xreplace({unknown: self._value(unknown) for unknown in expr.atoms(Unknown)})

    def _value(self, unknown: Unknown) -> sp.Expr:
        if unknown.function[1] == RESTING:
            return self.resting.get(unknown, unknown)
        return at_point(self.functions[unknown.function].diff(self.x, unknown.order), self.x, unknown.point)

    def steps(self, subject: str) -> Iterator[Step]:
        """The problem, and the functions that solve it."""
        yield from problem_steps(self.problem)
        lines = (equation(Unknown.of(*f, self.x), function) for f, function in self.functions.items())
        verb = "satisfy" if subject.endswith("s") else "satisfies"
        yield step(f"{subject} {verb} all of that identically, and {self.unique}.", *lines)
