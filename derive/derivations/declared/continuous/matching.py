"""Solves a boundary problem: the general solution on each piece, and then its constants, by linear algebra.

The functions of the basis are taken in turn, each after those that feed it. So the chance of a stop is found
before its mean time, and that before its second moment.
"""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from derive.derivations.declared.continuous import exponentials, scalar
from derive.derivations.declared.continuous.boundary import Condition, Function, Problem
from derive.derivations.declared.continuous.integrals import Span, definite
from derive.derivations.declared.continuous.limits import at_end, at_point
from derive.derivations.declared.continuous.two_flows import two_flows
from derive.derivations.declared.continuous.unknowns import RESTING, Unknown
from derive.errors import NotApplicable
from derive.models.terms import Draw
from derive.solvers.declared.expressions import Delta


@dataclass
class Stage:
    """Functions that are solved together. `general` has their solutions while the `constants` are free."""

    general: dict[Function, sp.Expr] = field(default_factory=dict)
    constants: list[sp.Symbol] = field(default_factory=list)
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    numbers: dict[sp.Expr, sp.Symbol] = field(default_factory=dict)  # the constant for each value at a point
    scales: dict[Function, sp.Expr] = field(default_factory=dict)


def _components(needs: dict) -> list[list]:
    """The groups of nodes that need each other, each after those that it needs."""
    edges = [(node, other) for node, others in needs.items() for other in others if other in needs]
    return strongly_connected_components((list(needs), edges))


class Solution:
    """The `functions` that solve a problem, and their values at the points where paths are `resting`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.x, self.signs = problem, problem.source.x, problem.source.signs
        self.functions: dict[Function, sp.Expr] = {}
        self.stages: list[Stage] = []
        self.resting: dict[sp.Expr, sp.Expr] = {}
        self.average = sp.S.Zero
        if not problem.is_local:
            raise NotApplicable("a jump makes the equation nonlocal")
        self._require_finite()
        for group in _components(self._needs()):
            self._solve(group)

    @property
    def answer(self) -> sp.Expr:
        """The mean that the problem asks for."""
        return self.signs.algebra.tidy(self.inserted(self.problem.answer))

    def _require_finite(self) -> None:
        """A weight that grows, as exp(time) does, has a finite mean only below a threshold.

        The equations have solutions beyond it too. It is known for one piece between stops, where
        `exponentials` asks that the solutions do not change their sign.
        """
        problem, source = self.problem, self.problem.source
        is_plain = len(problem.equations) == 1 and all(c.reason == "stop" for c in problem.conditions)
        for (name, piece), equation in problem.equations.items() if source.regime.kind == "stop" else ():
            mode, n = source.motion.modes[source.keys[name].mode], self._index(name)
            gains = [move.weights.get((n, n), 0) - 1 for move in mode.jumps] + [mode.coupling.get((n, n), 0)]
            for gain in (source.read(gain, source.place(piece)) for gain in gains):
                spikes = dict.fromkeys(gain.atoms(Delta, Draw), 1)
                size = gain.xreplace(spikes).xreplace({self.x: equation.span.inside})
                if self.signs(size) > 0 and (mode.jumps or gain.has(self.x) or not is_plain):
                    raise NotApplicable("the mean of a growing weight may be infinite")

    def _index(self, name: str) -> int:
        return self.problem.source.keys[name].n

    def _needs(self) -> dict[int, set[int]]:
        parts = [(name, equation.expr) for (name, _), equation in self.problem.equations.items()]
        parts += [(c.owner, c.left - c.right) for c in self.problem.conditions]
        needs: dict[int, set[int]] = {}
        for name, expr in parts:
            needs.setdefault(self._index(name), set()).update(
                self._index(u.function[0]) for u in expr.atoms(Unknown)
            )
        return needs

    def inserted(self, expr: sp.Expr) -> sp.Expr:
        """The expression with the functions that are known so far."""
        if isinstance(expr, Unknown):
            return self._value(expr)
        if isinstance(expr, sp.Integral) and expr.has(Unknown):
            z, low, high = expr.limits[0]
            integrand = self.inserted(expr.function.xreplace({z: self.x}))
            return definite(integrand, self.x, low, high, Span(low, high), self.signs)
        return expr.func(*map(self.inserted, expr.args)) if expr.has(Unknown) else expr

    def _value(self, unknown: Unknown) -> sp.Expr:
        if unknown.function[1] == RESTING:
            return self.resting[unknown]
        function = self.functions[unknown.function].diff(self.x, unknown.order)
        for end in self.problem.equations[unknown.function].ends:
            if end.singular and end.point == unknown.point:
                return at_end(function, self.x, end.point, end.way, self.signs)
        return at_point(function, self.x, unknown.point)

    def _solve(self, group: list[int]) -> None:
        problem, stage = self.problem, Stage()
        mine = {f: e for f, e in problem.equations.items() if self._index(f[0]) in group}
        conditions: list[Condition] = [c for c in problem.conditions if self._index(c.owner) in group]
        everything = sp.Tuple(*(e.expr for e in mine.values()), *(c.left - c.right for c in conditions))
        resting = {u for u in everything.atoms(Unknown) if u.function[1] == RESTING} - self.resting.keys()
        self.resting |= {u: stage.numbers.setdefault(u, sp.Dummy()) for u in sp.ordered(resting)}
        exprs = {f: self._with_numbers(e.expr, set(mine), stage) for f, e in mine.items()}
        demands = []
        for block in _components(
            {f: [u.function for u in sp.ordered(e.atoms(Unknown))] for f, e in exprs.items()}
        ):
            demands += self._block(block, exprs, stage)
        demands += [c.left - c.right for c in conditions]
        demands += [term - constant for term, constant in stage.numbers.items() if term not in resting]
        averaging = problem.source.regime.kind == "average"
        unknowns = [*stage.constants, *stage.numbers.values(), *[problem.source.regime.variable] * averaging]
        demands = [self.inserted(demand) for demand in demands]
        stage.values = self.signs.algebra.solve(demands, unknowns)
        # Poisson's equation leaves a constant free. With more, the average would depend on the start.
        if len(stage.values) != len(unknowns) - averaging:
            raise NotApplicable("the conditions do not determine the solution")
        stage.values = dict.fromkeys(unknowns, sp.S.Zero) | stage.values
        self.average = stage.values.get(problem.source.regime.variable, sp.S.Zero)
        self.functions |= {f: stage.general[f].xreplace(stage.values) for f in mine}
        self.resting |= {u: stage.values[stage.numbers[u]] for u in resting}
        self.stages.append(stage)

    def _with_numbers(self, expr: sp.Expr, open_: set[Function], stage: Stage) -> sp.Expr:
        """The expression with a constant for each value at a point, or mean, that is not known yet."""
        if isinstance(expr, sp.Integral) or (isinstance(expr, Unknown) and expr.point != self.x):
            if any(u.function in open_ for u in expr.atoms(Unknown)):
                return stage.numbers.setdefault(expr, sp.Dummy())
            return self.inserted(expr)
        if isinstance(expr, Unknown) or not expr.has(Unknown):
            return expr
        return expr.func(*(self._with_numbers(part, open_, stage) for part in expr.args))

    def _block(self, block: list[Function], exprs: dict[Function, sp.Expr], stage: Stage) -> list[sp.Expr]:
        """Finds the general solution of coupled equations on one piece. Returns what singular ends demand."""
        x, signs, tidy = self.x, self.signs, self.signs.algebra.tidy
        equations = [self.problem.equations[function] for function in block]
        slots = {Unknown.of(*f, x, order): sp.Dummy() for f, order in product(block, range(3))}
        rows = [exprs[function].xreplace(slots) for function in block]
        table = [[tidy(row.diff(slot)) for slot in slots.values()] for row in rows]
        sources = [self.inserted(row.xreplace(dict.fromkeys(slots.values(), 0))) for row in rows]
        is_constant = not sp.Matrix(table).has(x)
        waves: list[Any] = [exponentials.waves(each, x, signs) for each in sources] if is_constant else [None]
        demands: list[sp.Expr] = []
        if None not in waves:
            powers = [exponentials.EXPONENT**order for order in range(3)]
            entries = [
                [sp.Matrix(row[j : j + 3]).dot(powers) for j in range(0, len(row), 3)] for row in table
            ]
            solution, free = exponentials.general_solution(sp.Matrix(entries), waves, equations, x, signs)
            constants = [sp.Dummy() for _ in free]
            solution = sum((c * vector for c, vector in zip(constants, free, strict=True)), solution)
        elif len(block) == 1:
            c, b, _ = table[0]
            found, constants, demands, scale = scalar.general_solution(
                equations[0], b, c, sources[0], x, signs
            )
            solution = [found]
            stage.scales |= {} if scale is None else {block[0]: scale}
        else:
            solution, constants = two_flows(equations, table, sources, x, signs)
            demands = []
        stage.constants += constants
        stage.general |= dict(zip(block, solution, strict=True))
        self.functions |= stage.general
        return demands
