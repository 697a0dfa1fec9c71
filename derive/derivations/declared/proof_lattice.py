"""Proofs for a chain on the integers that moves by one site at a time, and whose start is a symbol.

The sites run from a stop to another stop, or to a site from which the chain cannot go further. If it can
always step towards one of the stops, it is a finite absorbing chain, and its backward equation has one
solution. A chain that only steps towards its one stop needs no second end.
"""

from collections.abc import Iterator

import sympy as sp

from derive.derivations.declared.candidate import Goal
from derive.derivations.declared.continuous.jumps import constants
from derive.derivations.declared.continuous.motion import Mode, motion_from
from derive.derivations.declared.continuous.pieces import zeros
from derive.derivations.declared.notation import equation, text
from derive.derivations.declared.proof_hypotheses import (
    Proof,
    Proved,
    only_accumulates,
    proved,
    require,
    start_symbol,
)
from derive.derivations.steps import step
from derive.errors import NotApplicable
from derive.models.terms import STOPPED, Draw
from derive.solvers.declared.closure import BackwardSystem
from derive.solvers.declared.expressions import substituted


def lattice_proof(goal: Goal, system: BackwardSystem, formula: sp.Expr) -> Proof:
    """The proof that the formula is the mean at the stop. Raises NotApplicable if there is none."""
    require(not system.task.flowing and only_accumulates(goal.task, system))
    motion, signs = motion_from(system, *system.base), Proved(goal.sample, goal.domains)
    (mode, *others), x, known = motion.modes, motion.x, constants(motion)
    unknown = [n for n in range(len(motion.basis)) if n not in known]
    whole, start = sp.Tuple(*mode.expressions()), motion.start[0]
    require(not others and not mode.whens and len(unknown) == len(motion.start) == 1 and not whole.has(Draw))
    require(start.target.is_integer)
    site = sp.Dummy(x.name, integer=True)
    require(inverse := start_symbol(start.target, site, sp.Tuple(whole, *known.values()), signs))
    first = {n: weight for (_, n), weight in start.weights.items()}
    require(first.get(unknown[0]) == 1)
    u = (formula - sp.Add(*(first.get(n, 0) * value for n, value in known.items()))).xreplace(inverse)
    chain = _Chain(mode, x, site, unknown[0], known, u, signs)
    ends = [chain.end(start.target, way) for way in (-1, 1)]
    require(signs.prover.sign(ends[1] - ends[0]) == 1 and signs.on(site, *ends).is_smooth(u, site))
    stops = [way for way, end in zip((-1, 1), ends, strict=True) if end.is_finite and chain.stops(end)]
    inside = signs.on(site, ends[0] + 1, ends[1] - 1)
    require(inside.settled(substituted(mode.until, {x: site})) == sp.false)
    recurrence, chances = chain.balance(site, inside)
    lines, reached = (
        [equation(0, recurrence)],
        {way for way in stops if inside.prover.sign(chances[way]) == 1},
    )
    for way, end in zip((-1, 1), ends, strict=True):
        if way in stops:
            payoff = signs.settled(substituted(mode.payoffs.get(unknown[0], 0), {x: end, STOPPED: sp.S.One}))
            require(signs.vanishes(u.xreplace({site: end}) - payoff))
            lines.append(equation(_U(end), payoff))
        elif end.is_finite:
            at_wall, there = chain.balance(end, signs)
            require(signs.vanishes(there[way]) and signs.prover.sign(there[-way]) == 1)
            lines.append(equation(0, at_wall))
        else:
            require(inside.vanishes(chances[way]))
    require(reached)
    unique = (
        "the chain has finitely many states and can reach a stop from each, so there is only one solution"
    )
    return proved(
        "As a function of the start it solves the backward equation, with the conditions at the ends",
        unique,
        step(f"From a start {x} between {text(ends[0])} and {text(ends[1])}, the mean u obeys", *lines),
        step(f"The formula satisfies these identically, and {unique}."),
    )


_U = sp.Function("u")


class _Chain:
    """One mode's moves, and the claim `u` for the n-th function as an expression in the `site`."""

    def __init__(
        self,
        mode: Mode,
        x: sp.Symbol,
        site: sp.Symbol,
        n: int,
        known: dict[int, sp.Expr],
        u: sp.Expr,
        signs: Proved,
    ) -> None:
        self.mode, self.x, self.site, self.n, self.known, self.u, self.signs = (
            mode,
            x,
            site,
            n,
            known,
            u,
            signs,
        )

    def stops(self, point: sp.Expr) -> bool:
        """Whether a path stops at this site. Raises NotApplicable if that depends on the parameters."""
        return bool(self.signs.settled(substituted(self.mode.until, {self.x: point})))

    def end(self, start: sp.Expr, way: int) -> sp.Expr:
        """A site on this side of the start that may be the last one, or infinity."""
        for point, is_stop in self._landmarks(way):
            if point.is_integer and self.signs.prover.at_least_zero(way * (point - start)):
                try:
                    if (
                        (self.stops(point) and not self.stops(point - way))
                        if is_stop
                        else self._turns(point, way)
                    ):
                        return point
                except NotApplicable:
                    continue
        return way * sp.oo

    def _turns(self, point: sp.Expr, way: int) -> bool:
        return not self.stops(point) and self.signs.vanishes(
            self._chances(self._steps(point, self.signs))[way]
        )

    def _landmarks(self, way: int) -> Iterator[tuple[sp.Expr, bool]]:
        for relation in sp.ordered(self.mode.until.atoms(sp.Rel)):
            for point in zeros(relation.lhs - relation.rhs, self.x, self.signs):
                yield from ((point, True), (point + way, True))
        for move in self.mode.moves:
            for point in (*zeros(move.chance, self.x, self.signs), *zeros(move.target, self.x, self.signs)):
                yield from ((point, False), (point + way, False))

    def _steps(self, point: sp.Expr, signs: Proved) -> list[tuple[sp.Expr, int, dict[int, sp.Expr]]]:
        """The chance, the length and the weights of each move from the point."""

        def read(expr: sp.Expr) -> sp.Expr:
            require(signs.is_smooth(value := signs.settled(substituted(expr, {self.x: point})), self.site))
            return value

        steps = []
        for move in (move for move in self.mode.moves if read(move.chance) != 0):
            require((length := sp.expand(read(move.target) - point)) in (-1, 0, 1))
            weights = {n: read(weight) for (row, n), weight in move.weights.items() if row == self.n}
            steps.append((read(move.chance), int(length), weights))
        return steps

    def _chances(self, steps: list[tuple[sp.Expr, int, dict[int, sp.Expr]]]) -> dict[int, sp.Expr]:
        return {way: sp.Add(*(chance for chance, length, _ in steps if length == way)) for way in (-1, 1)}

    def balance(self, point: sp.Expr, signs: Proved) -> tuple[sp.Expr, dict[int, sp.Expr]]:
        """Checks the equation at the point. Returns it, with the chances of a step down and of a step up."""
        steps, terms, positive = self._steps(point, signs), [], signs.prover.at_least_zero
        for chance, length, weights in steps:
            own = weights.get(self.n, sp.S.Zero)
            require(positive(chance) and positive(own) and positive(1 - own))
            after = (weight * self.known.get(n, _U(point + length)) for n, weight in weights.items())
            terms.append(chance * (sp.Add(*after) - _U(point)))
        for (_, n), entry in (item for item in self.mode.coupling.items() if item[0][0] == self.n):
            rate = signs.settled(substituted(entry, {self.x: point}))
            require(signs.is_smooth(rate, self.site) and (n != self.n or positive(-rate)))
            terms.append(rate * self.known.get(n, _U(point)))
        total = sp.Add(*terms)
        require(signs.vanishes(total.replace(_U, lambda at: self.u.xreplace({self.site: at}))))
        return total, self._chances(steps)
