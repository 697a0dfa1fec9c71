"""The effective law of the next jump for any discrete law: f(η) Q(X + η, m + 1)/Q(X, m), with chances f.

A bridge whose jumps have two values is an urn: it draws the jumps that are left without replacement, whatever
their free chances. For more values the propagator is a convolution, which is summed after a tilt to zero
mean. The tilt cancels in the ratio, and keeps the propagator of a biased walk from underflowing.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from derive.claims.checks import MODEL, Check
from derive.derivations.conditioning import number
from derive.derivations.derivation import Number
from derive.derivations.doob_jumps import MASS_TOLERANCE, EffectiveJump, X, eta, f, m, n, p
from derive.derivations.steps import Step, line, step
from derive.errors import InputError, NotApplicable, OutOfReach
from derive.evaluation.evaluate import Point
from derive.laws.lattices import as_fraction, lattice_of
from derive.laws.law import JumpLaw
from derive.laws.notation import exact_number
from derive.models.builtin import WALK
from derive.solvers import lattice_paths

_MOST_WRITTEN = 8  # values of a law that a formula lists; for more, their chances stay f(η)
_STEP_ROUNDING = 1e-15  # the relative error that each step of a convolution may add to the ratio
_LEAST_CHANCE = 1e-250  # a smaller propagator has lost paths to underflow
_VISIBLE = 1e-3  # a jump that is less likely, both free and conditioned, is neither drawn nor checked
_EXAMPLE_STEPS = 5  # that are left, at the point of the checks and plots


def is_plain(law: JumpLaw) -> bool:
    """Whether the law is `lattice` itself, for which `doob_jumps` has a formula of its own."""
    part, *others = law.components
    return law.discrete and not others and (part.stretch, part.shift) == (1, 0)


def bridge_propagator(law: JumpLaw) -> sp.Expr:
    """The chance to go from X to 0 in n - m steps: a binomial one for two values, and else p(n - m, -X)."""
    lattice_of(law)  # refuses values that lie on no lattice
    if len(law.atoms) > 2:
        return p(n - m, -X)
    (low, down), (high, up) = law.atoms.items()
    ups = sp.together(-(X + low * (n - m)) / (high - low))
    return sp.binomial(n - m, ups) * up**ups * down ** sp.together(n - m - ups)


@dataclass(frozen=True, eq=False, repr=False)
class LatticeJump(EffectiveJump):
    """A conditioned walk with discrete jumps, described by the chance of each value eta of its next jump."""

    @property
    def _limit(self) -> str:  # type: ignore[override]
        if self._formula.has(p):
            raise NotApplicable(f"an expansion needs a propagator in closed form, which {self.law} lacks")
        return "n -> oo"

    @cached_property
    def _formula(self) -> sp.Expr:
        atoms = self.law.atoms
        if self._kind and len(atoms) == 2:
            low, high = atoms
            up = sp.factor(-(X + low * (n - m)) / ((high - low) * (n - m)))
            return sp.factor((up * (eta - low) + (1 - up) * (high - eta)) / (high - low))
        if len(atoms) > _MOST_WRITTEN:
            return f(eta) * self._ratio
        chance = sp.Add(*(chance * sp.KroneckerDelta(eta, value) for value, chance in atoms.items()))
        return chance * (self._ratio if self._kind else sp.powsimp(self._ratio))

    def _point(self, values: Any) -> Point:
        return super()._point({name: exact_number(name, value) for name, value in values.items()})

    def _example(self) -> Point:
        point = super()._example() | {m: sp.Integer(2), n: sp.Integer(2 + _EXAMPLE_STEPS)}
        point = {symbol: value for symbol, value in point.items() if symbol.name in self._symbols}
        if not self._kind:
            return point | {X: max(map(abs, self.law.atoms))}
        # A start from which a mix of the two likeliest jumps reaches 0, so that the next jump is not forced.
        first, second = sorted(self.law.atoms, key=lambda value: -self.law.atoms[value])[:2]
        return point | {X: -(_EXAMPLE_STEPS - 2) * first - 2 * second}

    def _bridge_chance(self, left: int, x: sp.Expr, jump: sp.Expr) -> float:
        lattice = lattice_of(self.law)
        index = (jump - min(self.law.atoms)) / lattice.span
        if len(self.law.atoms) == 2:
            ups = sp.cancel(-(x + left * min(self.law.atoms)) / lattice.span)
            if ups.is_Integer and 0 <= ups <= left:
                return float({0: left - ups, 1: ups}.get(index, 0) / sp.S(left))
        elif left > (longest := lattice_paths.reach(lattice)):
            raise OutOfReach(f"the propagator for {self.law} is within reach for up to {longest} steps")
        elif (before := self._tilted(left, -x)) > _LEAST_CHANCE:
            free = lattice.tilted[0][int(index)] if jump in self.law.atoms else 0.0
            value = Number(free * self._tilted(left - 1, -x - jump) / before)
            value.error = value * (_STEP_ROUNDING + lattice.accuracy) * (left + len(lattice.chances))
            return value
        raise InputError(
            f"a walk with jumps {self.law} cannot get from X = {x} to 0 in {left} steps, or hardly ever"
        )

    def _tilted(self, steps: int, x: sp.Expr) -> float:
        lattice = lattice_of(self.law)
        return lattice_paths.chance_at(lattice, steps, as_fraction(x / lattice.span), "tilted")

    def _value(self, point: Point) -> float:
        if any(not (point[s].is_Integer and point[s] >= 0) for s in {m, n} & point.keys()):
            raise InputError("m and n must be whole numbers of steps")
        if not self._kind:
            chance = self.law.atoms.get(point[eta], 0)
            return number(chance * self._ratio, point) if chance else 0.0
        if (left := int((n - m).subs(point))) < 1:
            raise InputError("m must be at most n - 1, for the bridge to have a free jump left")
        return self._bridge_chance(left, point[X], point[eta])

    def _effective(self, point: Point) -> dict[sp.Expr, float]:
        """The chance of each jump at this point."""
        return {value: self._value(point | {eta: value}) for value in self.law.atoms}

    def _check_backward_equation(self) -> None:
        """Raises InputError unless the effective law has mass 1 at two values of X."""
        for move in (0, 2 * (max(self.law.atoms) - min(self.law.atoms))):
            point = self._example()
            ratio = self._ratio.subs(point | {X: point[X] + move})
            mass = sum(number(chance * ratio.subs(eta, x), {}) for x, chance in self.law.atoms.items())
            if not abs(mass - 1) < MASS_TOLERANCE:
                raise self._no_propagator(mass)

    def _steps(self, terms: int) -> list[Step]:
        first, second, _ = super()._steps(terms)
        values = ", ".join(map(str, self.law.atoms)) if len(self.law.atoms) <= _MOST_WRITTEN else "each jump"
        urn = " The free chances cancel: the jumps that are left are drawn as from an urn."
        urn *= bool(self._kind and len(self.law.atoms) == 2)
        last = f"So the chance of η = {values} is as follows.{urn}"
        return [first, second, step(last, line("g(η)", self._formula))]

    def _draw(self, axes: Any, point: Point) -> None:
        rows = np.array([(x, g, self.law.atoms[x]) for x, g in self._effective(point).items()], float)
        places, effective, free = rows[rows[:, 1:].max(axis=1) > _VISIBLE].T
        width = 0.3 * np.diff(rows[:, 0]).min(initial=np.ptp(rows[:, 0]) or 1)
        axes.bar(places - width / 2, effective, width, label="effective")
        axes.bar(places + width / 2, free, width, label="free")
        if len(places) <= _MOST_WRITTEN:
            axes.set_xticks(places)
        axes.set(xlabel=r"$\eta$", ylabel="chance")

    def _checks(self) -> list[Check]:
        point, checks = self._example(), []
        chances, near = self._effective(point), lattice_of(self.law).span / 4
        for jump in sorted(chances, key=lambda value: -chances[value])[:2]:
            claimed, free = f"the chance of the jump {jump}", self.law.atoms[jump]
            if self._kind:  # the fraction of free walks that reach 0 after this jump
                lattice, steps = lattice_of(self.law), _EXAMPLE_STEPS - 1
                total = lattice_paths.chance_at(lattice, steps + 1, as_fraction(-point[X] / lattice.span))
                target, weight = -point[X] - jump, sp.Rational(float(free) / total)
            else:  # one free jump, weighted by the ratio of Q after it to Q before it
                steps, target, claimed = 1, jump, f"{claimed}, once weighted by Q"
                weight = self._ratio.subs(point | {eta: jump})
            more = {"mean_of": sp.Heaviside(near - abs(MODEL - target)), "rescaled": MODEL * weight}
            question = WALK.questions["position"]
            checks.append(
                self._simulated(question, self.law, {"n": steps}, chances[jump], claimed=claimed, **more)
            )
        return checks
