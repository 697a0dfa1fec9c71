"""The effective law of a walk's next jump, f(η) Q(X + η, m + 1)/Q(X, m), from a backward propagator Q."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy
import sympy as sp

from derive.asymptotics.coefficients import sample_values
from derive.claims.checks import MODEL, Check
from derive.derivations import hypotheses
from derive.derivations.conditioning import Conditioned, number
from derive.derivations.derivation import Number
from derive.derivations.steps import Step, line, step
from derive.errors import InputError, NotApplicable, Undecided
from derive.evaluation.arrays import apply, translate
from derive.evaluation.evaluate import Point
from derive.laws.law import JumpLaw
from derive.laws.law import X as JUMP
from derive.laws.powers import expectation, untilted_powers
from derive.models.builtin import BRIDGE, WALK
from derive.plots.curves import curve
from derive.solvers.route import Computed

X, eta = sp.symbols("X eta", real=True)
m, n = sp.Symbol("m", integer=True, nonnegative=True), sp.Symbol("n", integer=True, positive=True)
SYMBOLS = X, m, n
p, f = sp.Function("p"), sp.Function("f")  # a propagator and a density that have no closed form

_MAX_ERROR = 1e-4  # relative, of a numerical propagator; one that is less accurate is too small to divide by
MASS_TOLERANCE = 1e-8  # how far from 1 the mass of an effective law may lie, to allow for quadrature
_QUADRATURE_ERROR, _ERROR_MARGIN = 1e-6, 1e-5  # absolute: asked of a probability, and added to its estimate
_RAREST = 1e-3  # a bridge's jump that is less probable would take too many paths to check


def on_lattice(law: JumpLaw) -> bool:
    """True for a discrete law, and False for a continuous one. A mixture of the two raises NotApplicable.

    Of the discrete laws, this module serves only jumps of ±1, and `doob_lattice` the others.
    """
    if not law.discrete:
        hypotheses.continuous(law, "doob")
    return law.discrete


def bridge_propagator(law: JumpLaw) -> sp.Expr:
    """The free propagator from X to 0 in n - m steps: a closed form, or else p(n - m, -X)."""
    if on_lattice(law):
        return sp.binomial(n - m, (n - m + X) / 2) / 2 ** (n - m)
    part, *others = law.components
    if others or part.shape or not part.family.propagator:
        return p(n - m, -X)
    free = law.members["propagator"]
    assert not isinstance(free, str)
    return free.expr.subs(dict(zip(free.domains, (n - m, -X), strict=True)), simultaneous=True)


@dataclass(frozen=True, eq=False, repr=False)
class EffectiveJump(Conditioned):
    """A conditioned walk, described by the law of its next jump eta; see (3.15) of the thesis."""

    law: JumpLaw

    _plotted = (eta,)

    @property
    def _limit(self) -> str:  # type: ignore[override]
        if self._formula.has(p, f):
            raise NotApplicable(f"an expansion needs a propagator in closed form, which {self.law} lacks")
        return "n -> oo" if on_lattice(self.law) else "eta -> oo"

    def _positive_symbols(self) -> tuple[Point, Point]:
        left = sp.Symbol("left", positive=True)
        return {n: m + left + 1}, {left: n - m - 1}

    @cached_property
    def _ratio(self) -> sp.Expr:
        return self._propagator.subs({X: X + eta, m: m + 1}, simultaneous=True) / self._propagator

    @cached_property
    def _formula(self) -> sp.Expr:
        if on_lattice(self.law):
            up, down = (sp.gammasimp(self._ratio.subs(eta, side).rewrite(sp.gamma)) / 2 for side in (1, -1))
            return sp.simplify(up + down) / 2 + eta * sp.simplify(up - down) / 2
        try:
            density = self.law.density.subs(JUMP, eta)
        except NotApplicable:
            density = f(eta)
        return sp.powsimp((f(eta) if density.has(sp.Integral) else density) * self._ratio)

    @property
    def _symbols(self) -> dict[str, sp.Symbol]:
        used = self._propagator.free_symbols | {X, m, eta}
        return {symbol.name: symbol for symbol in sorted(used, key=str)}

    @property
    def _width(self) -> sp.Rational:
        """The size of a typical jump, to two digits."""
        return sp.Rational(f"{self.law.components[0].width:.2g}")

    def _example(self) -> Point:
        usual = {n: 7, m: 2, X: 1 if on_lattice(self.law) else self._width}
        values = sample_values([symbol for symbol in self._symbols.values() if symbol != eta])
        return {symbol: sp.S(usual.get(symbol, value)) for symbol, value in values.items()}

    def _free(self, steps: int, x: float) -> Computed:
        """The density at x of a free walk after so many `steps`, by Fourier inversion on two grids."""
        if steps == 1:
            return Computed(float(self.law.pdf(np.array([x]))[0]), 0.0)
        powers = (untilted_powers(self.law, run) for run in (0, 1))
        return Computed.from_runs(*(power.integrals(np.array([steps]), np.array([x]))[0] for power in powers))

    def _value(self, point: Point) -> float:
        lattice, left = on_lattice(self.law), (n - m).subs(point)
        if any(not (point[s].is_Integer and point[s] >= 0) for s in {m, n} & point.keys()):
            raise InputError("m and n must be whole numbers of steps")
        if self._kind and left < (least := 1 if lattice else 2):
            raise InputError(f"m must be at most n - {least}, for the bridge to have a free jump left")
        if lattice and self._kind and (abs(point[X]) > left or not (point[X] + left).is_even):
            raise InputError(f"a lattice walk cannot get from X = {point[X]} to 0 in {left} steps")
        if lattice and abs(point[eta]) != 1:
            return 0.0
        if not self._formula.has(p, f):
            return number(self._formula, point)
        density = float(self.law.pdf(np.array([float(point[eta])]))[0])
        if not self._formula.has(p):
            return density * number(self._ratio, point)
        after = self._free(int(left) - 1, -float(point[X] + point[eta]))
        before = self._free(int(left), -float(point[X]))
        if not before.error < _MAX_ERROR * before.value:
            raise Undecided(f"the walk is too unlikely to get from X = {point[X]} to 0, or cannot at all")
        value = Number(density * max(after.value, 0) / before.value)
        value.error = (density * after.error + value * before.error) / before.value
        return value

    def _weight_of(self, point: Point, length: float) -> float:
        """The effective density of a jump of this signed `length`; on the lattice, its probability."""
        return self._value(point | {eta: sp.Rational(length)})

    def _check_backward_equation(self) -> None:
        """Raises InputError unless the effective law has mass 1 at two values of X."""
        for move in (0, 2):
            point = self._example()
            ratio = self._ratio.subs(point | {X: point[X] + move})
            if on_lattice(self.law):
                mass = number(ratio.subs(eta, 1) + ratio.subs(eta, -1), {}) / 2
            else:
                program = translate(ratio, [eta])
                mass = expectation(self.law, lambda x, program=program: np.nan_to_num(apply(program, eta=x)))  # type: ignore[misc]
            if not abs(mass - 1) < MASS_TOLERANCE:
                raise self._no_propagator(mass)

    def _no_propagator(self, mass: float) -> InputError:
        return InputError(
            f"{self._propagator} does not solve the backward equation for jumps {self.law}: the effective "
            f"law would have the mass {mass:.6g}; a backward propagator takes the steps that are left, n - m"
        )

    @property
    def _title(self) -> str:
        constraint = "of a bridge" if self._kind else f"for Q = {self._propagator}"
        return f"Effective jumps {constraint}, from {self.law}"

    def _steps(self, terms: int) -> list[Step]:
        Q, lattice = sp.Function("Q"), on_lattice(self.law)
        origin = "is the free propagator, from X to 0 in the n - m steps that are left"
        if self._formula.has(p):
            what, how = ("chance to be", "by convolution") if lattice else ("density", "from the transform")
            origin += f". Here p(j, x) is the {what} at x after j steps, found {how}"
        if not self._kind:
            origin = "is given. Numbers at two points show that it solves the backward equation"
        cauchy = self.law.components[0].name == "cauchy"
        result = "lattice_bridge_step" if lattice else "bridge_jump_cauchy" * cauchy
        return [
            step(
                f"The backward propagator of a walk with jumps {self.law}, which is at X after m steps, "
                f"{origin}.",
                line("Q(X, m)", self._propagator),
            ),
            step(
                "By the Markov property and Bayes' rule, the free law f of the next jump η is weighted by "
                "what it does to Q. The backward equation makes the result add up to 1.",
                line("g(η)", f(eta) * Q(X + eta, m + 1) / Q(X, m)),
                cites="bridge_jump",
            ),
            step(
                f"So the {'chance of η = ±1' if lattice else 'density of η'} is as follows.",
                line("g(η)", self._formula),
                cites=result * bool(self._kind),
            ),
        ]

    def _draw(self, axes: Any, point: Point) -> None:
        lattice = on_lattice(self.law)
        reach = 4 * max(part.width + abs(part.floats[2]) for part in self.law.components)
        places = np.array([-1.0, 1.0]) if lattice else np.linspace(-reach, reach, 120)
        values = curve(partial(self._weight_of, point), places)
        if lattice:
            axes.bar(places - 0.15, values, 0.3, label="effective")
            axes.bar(places + 0.15, [0.5, 0.5], 0.3, label="free")
            axes.set_xticks(places)
        else:
            axes.plot(places, values, label="effective")
            axes.plot(places, self.law.pdf(places), "--", label="free")
        axes.set(xlabel=r"$\eta$", ylabel="chance" if lattice else "density")

    def _checks(self) -> list[Check]:
        point = self._example()
        x, left, width, checks = point[X], (n - m).subs(point), self._width, []
        for side in (1, -1):
            claimed = f"the chance of a jump {'up' if side > 0 else 'down'}"
            inside = sp.And(side * MODEL > 0, side * MODEL <= width)
            if on_lattice(self.law):
                chance = Number(self._weight_of(point, side))
            else:
                density, ends = partial(self._weight_of, point), sorted((0, side * float(width)))
                found = scipy.integrate.quad(density, *ends, epsabs=_QUADRATURE_ERROR, full_output=1)
                chance, claimed = Number(found[0]), f"{claimed} by at most {width}"
                chance.error = found[1] + _ERROR_MARGIN
            if not self._kind:  # one free jump, weighted by the ratio of Q after it to Q before it
                model, given, claimed = WALK, {"n": 1}, f"{claimed}, once weighted by Q"
                weight = self._ratio.subs(point).subs(eta, MODEL)
                more = {"mean_of": sp.Piecewise((weight, inside), (0, True))}
            elif on_lattice(self.law):  # the fraction of free walks that reach 0 after this jump
                model, given = WALK, {"n": left - 1}
                at_origin = sp.Heaviside(sp.S.Half - abs(MODEL + x + side))
                more = {"mean_of": at_origin, "rescaled": MODEL / (2 * self._propagator.subs(point))}
            elif chance > _RAREST:  # the first jump of a simulated bridge
                model, given = BRIDGE, {"n": left, "m": 1, "x0": x}
                more = {"mean_of": sp.Piecewise((1, inside.subs(MODEL, MODEL - x)), (0, True))}
            else:
                continue
            question = model.questions["position"]
            checks.append(self._simulated(question, self.law, given, chance, claimed=claimed, **more))
        return checks
