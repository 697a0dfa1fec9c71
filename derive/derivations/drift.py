"""Survival from 0 with a drift, or with any asymmetric jumps. The notation is that of `solvers.drift`.

By the Sparre Andersen theorem, (2.36) of the thesis, the generating function is exp(Σ sᵐ Prob(xₘ ≥ 0)/m). The
large-m series of Tₘ comes from the characteristic function at small k. In Σ tᵐ Tₘ/m, with t = exp(-u), a term
m^p of that series gives the singular term Γ(p) u^-p. The regular terms depend on the whole sequence, and are
sums with zeta-function regularisation. Singularity analysis then gives the expansion in n.

The expansion needs either exponential moments, or symmetric jumps with a power-law tail plus a drift.
"""

from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import sympy as sp
from scipy.special import bernoulli, factorial, poch

from derive.asymptotics.mellin import EXPONENTIAL, residues
from derive.asymptotics.monomials import ONE, Monomial, power
from derive.asymptotics.output import ExpansionPoint
from derive.asymptotics.series import Series, variable
from derive.asymptotics.transfer import coefficient_series
from derive.claims.checks import Check
from derive.derivations.quantity import Quantity
from derive.derivations.steps import Step, line, step
from derive.derivations.transform import f, k, log_transform
from derive.errors import NotApplicable
from derive.laws.deficit import deficit
from derive.laws.law import JumpLaw
from derive.laws.powers import tilted_to_zero_mean, without_drift
from derive.models.builtin import WALK
from derive.numerics.recognition import recognised, rounded
from derive.parameters import Parameter, Parameters
from derive.solvers import drift
from derive.solvers.route import Computed

_DEPTH = 16  # terms in the series of log f̂; more are slower, and fewer end the expansion sooner
_ROUNDING = 1e-12  # the relative rounding error allowed for in a coefficient, a long sum or the tilt
_ACCURACY = 1e-10  # the relative error expected of an exact value, which guides the confirmation
_FIRST_OCTAVE = 5  # sums run to at least m = 2**5, below which the series of their tails are poor
_RAREST = 0.003  # a smaller survival probability would take too many paths to check


def real_part(number: sp.Expr) -> sp.Expr:
    """The real part as a Float, or exactly 0 if it is only rounding error."""
    value = complex(number)
    return sp.Float(value.real) if abs(value.real) > _ROUNDING * abs(value) else sp.S.Zero


def _singular(p: sp.Rational) -> list[tuple[Monomial, sp.Expr]]:
    """The terms of Σ m^(p-1) exp(-mu) that are singular at u = 0, in the variable 1/u."""
    if not p.is_Integer:
        return [(power(p), sp.gamma(p))]
    size = (-1) ** p / sp.factorial(-p)
    return [(power(p, 1), size), (power(p), size * sp.harmonic(-p))]


def _hurwitz(z: float, a: float) -> float:
    """The Hurwitz ζ(z, a), without its pole at z = 1, by the Euler-Maclaurin formula to the order B₁₂.

    That is accurate only at large a, where mpmath would take a time in proportion to a.
    """
    order = np.arange(2, 14, 2)
    rest = 0.5 + (bernoulli(12)[order] / factorial(order) * poch(z, order - 1)) @ a ** (1.0 - order)
    return rest * a**-z + (-np.log(a) - np.euler_gamma if z == 1 else a ** (1 - z) / (z - 1))


@lru_cache(maxsize=16)
def exponent_series(law: JumpLaw, depth: int = _DEPTH) -> Series:
    """-log f̂ as a series in 1/k, for the law tilted to zero mean if it has exponential moments."""
    if tilted := tilted_to_zero_mean(law):
        orders = range(2, depth + 2)
        moments = ((power(-j), -(sp.I**j) * tilted.moment(j) / sp.factorial(j)) for j in orders)
        return log_transform(Series.of(moments, power(-depth - 2), depth))
    if law.tail_index == np.inf or not (found := without_drift(law)):
        raise NotApplicable(
            "the expansion assumes symmetric jumps with a power-law tail plus a drift, or else a "
            f"density with exponential moments on both sides of 0, but {law} is neither; exact "
            "values do not"
        )
    return log_transform(deficit(found[0], depth // 2)) - variable(depth, -1) * (sp.I * found[1])


def decay_rate(law: JumpLaw) -> sp.Expr:
    """The exponential decay rate α: a closed form if one fits to double precision, or else a float."""
    alpha = drift.tilt(law)[1]
    return recognised(alpha, 2e-15) or rounded(alpha, 1e-15)


class DriftingSurvival(Quantity):
    """The survival probability from 0, for continuous asymmetric jumps. `survival` builds it."""

    _name = "survival"
    _summary = "Chance to stay at or above 0"
    _symbol = "S(n)", "S_n"
    _parameters: ClassVar[Parameters] = {
        "n": Parameter(0, drift.LONGEST, integer=True),
        "x0": Parameter(0, default=0),
    }
    _reach = drift.LONGEST, _ACCURACY

    def _given(self, values: Any) -> dict[str, sp.Expr]:
        if (given := super()._given(values)).get("x0"):
            raise NotApplicable(f"survival from x0 > 0 assumes symmetric jumps, but {self.law} is asymmetric")
        return given

    def _compute(self, **values: Any) -> Computed:
        return drift.survival(self.law, n=values["n"])

    @cached_property
    def _excess(self) -> tuple[sp.Expr, Series]:
        """The limit of H + Tₘ (0 if the law is tilted), and the series of the part that decays with m.

        The series is cut at its first logarithm.
        """
        (leading, size), theta = exponent_series(self.law).lead, drift.tilt(self.law)[0]
        base = exponent_series(self.law).mapped(lambda c: c.evalf(17))
        weight = (variable(base.depth, -1) * sp.I + (theta or 0)) ** -1
        series = residues(EXPONENTIAL, weight, base).mapped(lambda c: real_part(c / np.pi))
        series = series.within(next((m for m, _ in series.terms if m.log), None))
        limit = sp.S.Zero if theta else sp.S.Half + sp.arg(size) / (sp.pi * sp.S(leading.power))
        decaying = tuple(term for term in series.terms if term[0] != ONE)
        return limit, Series(decaying, series.error, series.depth)

    def _regular(self, j: int) -> Computed:
        """The regularised sum of m^(j-1) times the decaying part of Tₘ.

        It is summed directly up to a cutoff, and by Hurwitz zeta functions beyond. Of the cutoffs that are
        powers of 2, the one with the least estimated error is used.
        """
        (limit, series), found = self._excess, []
        offset, m = float(limit) - 0.5 * (not drift.tilt(self.law)[0]), np.arange(1.0, drift.LONGEST + 1)
        sums = [np.cumsum(m ** (j - 1) * (drift.excesses(self.law, run) - offset)) for run in (0, 1)]
        for last in 2 ** np.arange(_FIRST_OCTAVE, drift.LONGEST.bit_length()):
            powers = [(1 - j - p, c.real) for p, _, c in series.numbers()]
            tail = sum(c * _hurwitz(z, last + 1.0) for z, c in powers)
            found.append([partial[last - 1] + tail for partial in sums])
        options = [Computed.from_runs(*far, near[0], rounding=_ROUNDING) for near, far in pairwise(found)]
        return min(options, key=lambda option: option.error)

    def _forever(self) -> Computed:
        """The probability of surviving for ever, for a law with exponential moments and a positive mean."""
        alpha, m = drift.tilt(self.law)[1], np.arange(1, drift.LONGEST + 1)
        runs = [np.exp(drift.excesses(self.law, run) @ (np.exp(-alpha * m) / m)) for run in (0, 1)]
        return Computed.from_runs(*runs, rounding=1e-13 + np.exp(-alpha * m[-1]))

    def _series(self, depth: int) -> Series:
        (limit, excess), theta = self._excess, drift.tilt(self.law)[0]
        assert excess.error
        error = max(power(excess.error.power, excess.error.log + 1), power(-depth))
        terms = [(size, c * factor) for m, c in excess.terms for size, factor in _singular(sp.S(m.power))]
        for j in range(depth):
            regular = self._constants.symbol(j, lambda j=j: self._regular(j))  # type: ignore[misc]
            terms.append((power(-j), regular * (-1) ** j / sp.factorial(j)))
        rate = log_transform(variable(depth, -1))  # u = -log t, as a series in 1/(1 - t)
        generating = Series.of(terms, error, depth).exp().at(rate**-1) * variable(depth, limit)
        if not theta:
            return coefficient_series(generating)
        decay = generating.like(1, Monomial(inside=((power(1), -decay_rate(self.law)),)))
        if theta > 0:
            return coefficient_series(generating) * decay
        approach = coefficient_series(
            generating / ((variable(depth, -1) - 1) * sp.exp(decay_rate(self.law)) + 1)
        )
        return approach * decay + self._constants.symbol("forever", self._forever)

    def _method(self) -> list[Step]:
        (m, s, theta, alpha), P, T = sp.symbols("m s theta alpha"), sp.Function("P"), sp.Function("T")
        (limit, excess), tilt = self._excess, drift.tilt(self.law)[0]
        rest = ExpansionPoint(m).write(self._constants.evaluated(excess + limit, 2))
        if tilt:
            integral = sp.Integral(f(k) ** m / (theta + sp.I * k), (k, 0, sp.oo))
            chances = step(
                "The walk is rarely on the side against its mean. Tilt the law by exp(θx) until its mean "
                "is 0, and let f be its transform then. Its cumulants give the series of T.",
                line("θ", rounded(tilt, _ROUNDING * abs(tilt))),
                line("α", decay_rate(self.law)),
                line("P(m)", int(tilt < 0) + sp.exp(-alpha * m) * T(m)),
                line("T(m)", sp.re(integral, evaluate=False) / sp.pi),
                line("T(m)", rest),
            )
        else:
            integral = sp.Integral(sp.im(f(k) ** m, evaluate=False) / k, (k, 0, sp.oo)) / sp.pi
            chances = step(
                "Invert the characteristic function f. At large m only small k matter, where the largest "
                "term of log f decides the regime, and each further term gives a power of m.",
                line("P(m)", sp.S.Half + integral),
                line("P(m)", rest),
            )
        return [
            step(
                f"The law {self.law} is continuous, but not symmetric. The generating function of survival "
                "from 0 then follows from the chances P(m) that xₘ ≥ 0.",
                line("S(s)", sp.exp(sp.Sum(s**m * P(m) / m, (m, 1, sp.oo)))),
                cites="survival_series_asymmetric",
            ),
            chances,
            step(
                "Each power of m gives the sum a singular term, and the whole sequence gives its regular "
                "terms, which are summed by numbers. Singularity analysis, as in (2.56), does the rest."
            ),
        ]

    def _simulation_checks(self) -> list[Check]:
        sizes = [n for n in (1, 3, 8, 40) if n == 1 or self.exact(n=n) > _RAREST]
        return self._against_exact(WALK.questions["survival"], [{"n": n} for n in sizes[-2:]])
