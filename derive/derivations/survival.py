"""The survival probability: that a walk with symmetric jumps from x₀ stays at or above 0 for n steps.

It follows from the Pollaczek-Spitzer formula, (2.39) of the thesis. A rational characteristic function gives
a closed form, in `wiener_hopf`. Any other is expanded near s = 1 by the Mellin transform, and each
coefficient is found by a numerical Laplace inversion in x₀, which limits it to about eight digits. The
expansion is at fixed x₀, and fails once x₀ is of the order of n^(1/μ).
"""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import sympy as sp
from mpmath import mp

from derive.asymptotics.expander import Expander
from derive.asymptotics.mellin import logarithm_integral
from derive.asymptotics.output import without_assumptions
from derive.asymptotics.series import Series, X, variable
from derive.asymptotics.transfer import coefficient_series
from derive.claims.checks import Check
from derive.derivations import hypotheses, wiener_hopf
from derive.derivations.constants import nonintegrable_part
from derive.derivations.drift import DriftingSurvival
from derive.derivations.lattice_survival import LatticeSurvival
from derive.derivations.quantity import Quantity
from derive.derivations.steps import Step, line, step
from derive.derivations.transform import f, k
from derive.derivations.wiener_hopf import Factorisation, s, x0
from derive.errors import InputError, NotApplicable
from derive.laws.notation import with_drift
from derive.models.builtin import WALK
from derive.numerics.array_type import Array
from derive.numerics.finite_parts import finite_part
from derive.parameters import Parameter, Parameters
from derive.solvers import fluctuation
from derive.solvers.route import Computed

p = sp.Symbol("p", positive=True)
_moment = sp.Function("moment")  # of j: the finite part of ∫ p dk/((p² + k²) D^j)

_ACCURACY, _INVERSION_ACCURACY = 1e-12, 3e-9  # expected relative errors: of closed forms, and of inversion
_NOISE, _ROUNDING = 4e-15, 1e-9  # relative rounding: of an integrand, and after the inversion
_LOG_SMALL_K = -20  # the grid in k reaches well below exp(-20), where series describe the integrands
_CONTOUR_STEPS = 30  # from this n on, the closed form is inverted with few nodes, and is cheap at any degree


def _lorentzian(depth: int) -> Series:
    """The kernel p/(p² + k²) of the Pollaczek-Spitzer formula, as a series in 1/k."""
    return Expander(depth)(p / (p**2 + X**-2))


class Survival(Quantity):
    """The survival probability from x0, for continuous symmetric jumps. `survival` builds it."""

    _name = "survival"
    _summary = "Chance to stay at or above 0"
    _symbol = "S(n)", "S_n"
    _parameters: ClassVar[Parameters] = {"n": Parameter(0, 1e30, integer=True), "x0": Parameter(0, default=0)}

    @cached_property
    def _factors(self) -> Factorisation | None:
        return wiener_hopf.factorisation(self.law)

    @property
    def _start(self) -> sp.Expr:
        return self._fixed.get("x0", sp.S.Zero)

    @property
    def _reach(self) -> tuple[float, float]:
        return 1e30, _INVERSION_ACCURACY if self._start and not self._factors else _ACCURACY

    @property
    def formula(self) -> sp.Expr:
        """Σ sⁿ Sₙ(x0) in closed form. Any r1, r2, ... in it are the roots that the steps define."""
        if not self._factors:
            raise NotApplicable(
                f"a closed form assumes a rational characteristic function, which {self.law} lacks"
            )
        return without_assumptions(self._factors.generating(self._factors.radicals))

    def _compute(self, **values: Any) -> Computed:
        n, start = values["n"], values.get("x0", 0)
        if not (start and n):  # the Sparre Andersen theorem, (2.15) of the thesis
            with mp.workdps(60):
                return Computed(float(mp.binomial(2 * n, n) / mp.mpf(4) ** n), 0.0)
        if self._factors and (n >= _CONTOUR_STEPS or len(self._factors.poles) <= 2):
            return self._factors.survival(n, start)
        return fluctuation.survival(self.law, n=n, x0=start)

    def _moments(self, j: int, run: int) -> Array:
        """The finite part of ∫ p dk/((p² + k²) D^j) at each node p of the Laplace inversion. D is 1 - f̂."""
        rule, rates, _ = fluctuation.inversion(self.law, float(self._start), _LOG_SMALL_K, run)
        a, deficit = float(self._scaled.a), self._scaled.float_deficit
        series = nonintegrable_part(lambda d: deficit(d) ** -j * _lorentzian(d) * variable(d, -2))
        coefficients = sp.lambdify(p, [c for _, c in series.terms])
        x, found = 1 / (a * rule.k[::-1]), []
        for rate in a * rates:
            pairs = zip(series.terms, coefficients(rate), strict=True)
            terms = [(float(m.power), int(m.log), c) for (m, _), c in pairs]
            with np.errstate(all="ignore"):
                values = rate / (1 + (rate * x) ** 2) / rule.f.deficit[::-1] ** j
            weights, noise = a * rule.weights[::-1] * x**2, _NOISE * np.abs(values)
            found.append(finite_part(1 / (a * rule.edges[-2::-1]), x, weights, values, noise, terms)[0])
        return np.array(found)

    def _inverted(self, factor: sp.Expr) -> sp.Expr:
        """A symbol for the function of x₀ whose Laplace transform is `factor` times that of √π U(x₀).

        U is the amplitude of the leading term, in (2.41) of the thesis.
        """

        def one(run: int) -> float:
            rule, rates, weights = fluctuation.inversion(self.law, float(self._start), _LOG_SMALL_K, run)
            calls = list(factor.atoms(_moment))
            moments = [self._moments(int(call.args[0]), run) for call in calls]
            values = sp.lambdify([p, *calls], factor)(float(self._scaled.a) * rates, *moments)
            transform = (
                np.exp(-fluctuation.poisson_integral(rule, np.log(rule.f.deficit.ravel()), rates)) / rates
            )
            return float((transform * values @ weights).real)

        return self._constants.symbol(factor, lambda: Computed.from_runs(one(0), one(1), rounding=_ROUNDING))

    def _series(self, depth: int) -> Series:
        if not self._start:
            return coefficient_series(variable(depth, sp.S.Half))
        if self._factors and (roots := self._factors.radicals):
            closed = self._factors.generating(roots).subs({x0: self._start, s: 1 - 1 / X})
            return coefficient_series(Expander(depth + 2)(closed).mapped(sp.re))
        ratio = variable(depth) - 1
        exponent = logarithm_integral(_lorentzian(depth), self._scaled.deficit(depth), _moment) / -sp.pi
        series = coefficient_series(exponent.exp().at(ratio) * variable(depth) * ratio**-sp.S.Half)

        def inverted(coefficient: sp.Expr) -> sp.Expr:
            terms = (term.as_independent(p, _moment, as_Add=False) for term in sp.Add.make_args(coefficient))
            return sp.Add(*(constant * self._inverted(factor) for constant, factor in terms))

        return series.mapped(inverted)

    def _method(self) -> list[Step]:
        exponent = -p / sp.pi * sp.Integral(sp.log(1 - s * f(k)) / (p**2 + k**2), (k, 0, sp.oo))
        steps = [self._scaled.first_step()] if self._start and not self._factors else []
        steps.append(
            step(
                f"The law {self.law} is symmetric and continuous, with the characteristic function f. So "
                "the chances of survival have this generating function in s, and Laplace transform in x₀.",
                line("S(p, s)", sp.exp(exponent) / (p * sp.sqrt(1 - s))),
                cites="pollaczek_spitzer",
            )
        )
        if factors := self._factors:
            roots = [line(f"r{j}", root, f"r_{j}") for j, root in enumerate(factors.radicals, 1)]
            steps.append(
                step(
                    "Here f is rational, so 1 - s f(k) splits into Wiener–Hopf factors by its zeros k = "
                    "±ir. With r1, r2, ... the roots of P that have a positive real part, partial "
                    "fractions invert the transform.",
                    line("f(k)", factors.transform),
                    line("P(r)", sp.collect(sp.expand(factors.equation), wiener_hopf.r)),
                    *roots,
                    line("S(x₀, s)", factors.generating(), "S(x_0, s)"),
                )
            )
        if not self._start:
            text = "At x₀ = 0 every law gives the same, and singularity analysis gives its coefficients."
            return [*steps, step(text, line("S(0, s)", 1 / sp.sqrt(1 - s)), cites="sparre_andersen")]
        text = (
            "Singularity analysis at s = 1, as in (2.56), gives the powers of n."
            if factors and factors.radicals
            else "By the Mellin transform, each power of k in f gives a power of 1 - s, and so of n. "
            "Each coefficient is a Laplace transform in x₀, which is inverted by numbers."
        )
        return [*steps, step(f"{text} The first coefficient is U(x₀).", cites="survival_amplitude_transform")]

    def _simulation_checks(self) -> list[Check]:
        starts = [self._start] if "x0" in self._fixed else [sp.S.Zero, self.law.components[0].width]
        points = [{"n": n, "x0": start} for start in starts for n in (3, 40)]
        return self._against_exact(WALK.questions["survival"], points)


def survival(
    jumps: Any, *, x0: Any = None, drift: Any = 0, strict: Any = False
) -> Survival | DriftingSurvival | LatticeSurvival:
    """The chance that n steps from `x0` (by default 0) all end at or above 0; if `strict`, above 0.

    `drift` is added to each jump. The jumps may lie on a lattice, where ties make `strict` matter. Continuous
    ones must be symmetric, unless the walk starts at 0.

    >>> survival("laplace", x0=2).expansion(terms=1)
    3/(sqrt(pi)*sqrt(n)) + O(n**(-3/2), (n, oo))
    >>> print(f"{survival('cauchy', drift=1).exact(n=1):.9f}")
    0.750000000
    >>> survival("lattice").fraction(n=10), survival("lattice", strict=True).fraction(n=10)
    (63/256, 63/512)
    """
    if (flag := str(strict).lower()) not in ("true", "false", "1", "0"):
        raise InputError(f"strict is true or false, not {strict!r}")
    if (law := with_drift(jumps, drift)).discrete:
        return LatticeSurvival(law, strict=flag in ("true", "1"))._with(x0=x0)
    hypotheses.continuous(law, "survival")
    return (Survival if law.symmetric else DriftingSurvival)(law)._with(x0=x0)
