"""The mean maximum and the mean gaps for continuous jumps with a drift, or with any asymmetry.

Both are made of the gains whose series `drift_gains` gives. With a negative drift, the maximum has a finite
limit if the upper tail has a finite variance, and else grows like n^(2-τ). A positive drift adds mean·n to
what the mirrored walk has.
"""

from functools import cached_property
from math import exp
from typing import Any

import sympy as sp

from derive.asymptotics.monomials import ONE, Monomial, power
from derive.asymptotics.output import ExpansionPoint, first_terms
from derive.asymptotics.series import Series, Term, variable
from derive.claims.checks import Check
from derive.derivations import drift_gains, kac
from derive.derivations.agreement import Agreement, agreement
from derive.derivations.drift import decay_rate
from derive.derivations.quantity import Quantity
from derive.derivations.steps import Step, line, step
from derive.derivations.transform import f, k
from derive.errors import Undecided
from derive.laws.centred import mean_jump
from derive.laws.powers import expectation, without_drift
from derive.models.builtin import WALK
from derive.numerics.recognition import rounded
from derive.solvers import drift_maximum
from derive.solvers.drift import tilt
from derive.solvers.route import Computed

_ROUNDING, _ACCURACY = 1e-12, 1e-11  # relative errors: of a coefficient, and expected of an exact value
_LARGEST, _LARGEST_TILTED = 10**30, 10**9  # sizes for a confirmation; a power of a tilted f̂ loses digits


class _FromGains(Quantity):
    """A quantity that is its `_front` plus exp(-αn) times its `_rest`.

    Only the rest is compared with exact values, so that the front does not hide it in rounding errors.
    """

    def _front(self) -> list[Term]:
        raise NotImplementedError

    def _rest(self) -> Series:
        raise NotImplementedError

    def _exact_rest(self, size: int) -> Computed:
        raise NotImplementedError

    @property
    def _rate(self) -> float:
        return tilt(self.law)[1]

    @property
    def _gains(self) -> Series:
        return drift_gains.gain_series(self.law)

    def _number(self, found: Computed) -> sp.Expr:
        """A closed form, or the reliable digits. Raises Undecided if there are none."""
        if not (number := self._constants.number(self._constants.symbol(found[:2], lambda: found))):
            raise Undecided(
                f"a term of the expansion is {found.value:.1g} ± {found.error:.1g}, and so is unknown"
            )
        return number

    def _numbers(self, series: Series) -> Series:
        """The series with each float coefficient as a closed form, or with its reliable digits."""
        mean, error = mean_jump(self.law)
        relative = _ROUNDING + 10 * (self.law.accuracy + (error / abs(mean) if mean else 0))
        relative += _ROUNDING / 100 / self._rate if self._rate else 0
        return series.mapped(lambda c: self._number(Computed(float(c), relative * abs(float(c)))))

    @cached_property
    def _mean(self) -> sp.Expr:
        if all(part.shape.symmetric for part in self.law.components if part.shape):
            return sp.Add(*(part.weight * part.shift for part in self.law.components))
        return self._number(Computed(*mean_jump(self.law))) if mean_jump(self.law)[0] else sp.S.Zero

    def _confirmed(self, terms: int) -> tuple[Series, Agreement]:
        if terms not in self._cache:
            front, rest = [term for term in self._front() if term[1] != 0], self._rest()
            if bare := not rest.terms:  # there is only an error term, so the term before it is confirmed
                monomial, coefficient = front.pop()
                rest += rest.like(coefficient, monomial)

            def exact(size: int) -> Computed:
                return self._computed({self._size: size}) if bare else self._exact_rest(size)

            largest = _LARGEST_TILTED if self._rate else _LARGEST
            evidence = agreement(
                rest, max(terms - len(front), 1), exact, largest, _ACCURACY + self.law.accuracy
            )
            if self._rate:
                rest *= rest.like(1, Monomial(inside=((power(1), -decay_rate(self.law)),)))
            whole = Series((*front, *rest.terms), rest.error, terms)
            self._cache[terms] = first_terms(whole, terms), evidence
        return self._cache[terms]

    def _plotted_sizes(self, first: int, last: int) -> list[int]:
        return super()._plotted_sizes(first, round(20 / self._rate) if self._rate else min(last, 10**6))

    def _gain_steps(self) -> list[Step]:
        (m, c, theta, alpha), gains = sp.symbols("m c theta alpha"), self._gains
        shown = ExpansionPoint(m).write(self._numbers(first_terms(gains, 2)) * variable(2))
        if self._rate:
            integral = sp.Integral(f(k) ** m / (theta + sp.I * k) ** 2, (k, 0, sp.oo))
            text = (
                "The walk is rarely on the side against its mean. Tilt the law by exp(θx) until its mean "
                "is 0, and let f be its transform then. Its cumulants give the series of T."
            )
            lines = [
                line("θ", rounded(tilt(self.law)[0], _ROUNDING * abs(tilt(self.law)[0]))),
                line("α", decay_rate(self.law)),
                line("L(m)", sp.exp(-alpha * m) * sp.Function("T")(m)),
                line("T(m)", sp.re(integral, evaluate=False) / sp.pi),
            ]
            return [step(text, *lines, line("T(m)", shown))]
        integral = sp.Integral(sp.re(1 - f(k) ** m, evaluate=False) / k**2, (k, 0, sp.oo)) / sp.pi
        text = "At large m only small k matter, and each power of k in log f gives a power of m."
        if self._mean:
            text = "At large m, the walk gets to the side against its mean c by one long jump."
            text += "" if gains.terms else " That tail falls faster than the power below."
        lines = [line("c", self._mean), line("L(m)", integral - m * abs(c) / 2), line("L(m)", shown)]
        return [step(f"Invert the characteristic function f. {text}", *lines)]


class DriftingMaximum(_FromGains, kac.Maximum):
    """The mean of the highest of x₀ ... xₙ, for continuous asymmetric jumps. `free_maximum` builds it."""

    def _compute(self, **values: Any) -> Computed:
        return drift_maximum.maximum(self.law, **values)

    def _front(self) -> list[Term]:
        slope = [(power(1), sp.Max(self._mean, 0))]
        if not (self._gains.terms and self._rate):
            return slope
        limit, tilted = drift_maximum.gains(self.law, 0, _LARGEST), drift_maximum.scaled_gains(self.law, 0)
        if abs(float(limit.value - tilted.value)) > limit.error + tilted.error:
            raise Undecided("the sums with and without the tilt differ, so the expansion is withheld")
        return [*slope, (ONE, self._number(limit))]

    def _exact_rest(self, size: int) -> Computed:
        if not self._rate:
            return drift_maximum.gains(self.law, 0, size)
        tail = drift_maximum.scaled_gains(self.law, size)
        return Computed(-tail.value, tail.error)

    def _rest(self) -> Series:
        if self._rate:
            return -self._numbers(drift_gains.damped_tail(self._gains, self._rate))
        series = drift_gains.summed(self._gains)
        if not (series.error and series.error < ONE):
            return self._numbers(series)
        constant = drift_gains.matched_constant(self.law, series)
        if not abs(float(constant.value)) > 10 * constant.error:
            return self._numbers(series).within(ONE)
        return self._numbers(series) + self._number(constant)

    def _method(self) -> list[Step]:
        crossover = []
        if self.law.tail_index > 2:
            if (found := without_drift(self.law)) and not found[0].has_logarithm:
                deviation = sp.sqrt(2) * found[0].scale
            else:
                deviation = sp.Float(
                    expectation(self.law, lambda x: (x - mean_jump(self.law)[0]) ** 2) ** 0.5, 6
                )
            crossover = kac.crossover(self._mean, deviation)
        finite = self._rate or (self._gains.size and self._gains.size < power(-1))
        total = step(
            "The sum of L(m)/m converges, and its tail gives the terms that decay."
            if finite
            else "The sum of L(m)/m diverges. The Euler–Maclaurin formula gives its growth, and exact values "
            "give any constant."
        )
        return [kac.maximum_step(self._mean), *crossover, *self._gain_steps(), total]

    def _simulation_checks(self) -> list[Check]:
        return self._against_exact(WALK.questions["maximum"], [{"n": 3}, {"n": 40}])


class DriftingGap(_FromGains, kac.Gap):
    """The mean gap below the k-th highest point, for continuous asymmetric jumps. `mean_gap` builds it."""

    def _compute(self, **values: Any) -> Computed:
        mean, error = mean_jump(self.law)
        gains = [drift_maximum.gains(self.law, m - 1, m) for m in self._gain_numbers(values)]
        error += _ROUNDING / 100 * abs(mean) + sum(gain.error for gain in gains)
        return Computed(abs(mean) + sum(gain.value for gain in gains), error)

    def _front(self) -> list[Term]:
        return [(ONE, self._number(self._computed({})) if "k" in self._fixed else abs(self._mean))]

    def _exact_rest(self, size: int) -> Computed:
        if (m := size - (rank := int(self._fixed.get("k", 0)))) < 1:
            raise Undecided("the walk is too short for this gap")
        if not self._rate:
            return drift_maximum.gains(self.law, m - 1, m)
        gain, factor = drift_maximum.scaled_gains(self.law, m - 1, m), self._delay(rank + 1)
        return Computed(gain.value * factor, gain.error * factor)

    def _delay(self, steps: int) -> float:
        if self._rate * steps > 500:
            raise Undecided("the coefficients of the expansion overflow at so large a k")
        return exp(self._rate * steps)

    def _rest(self) -> Series:
        rank, gains = self._fixed.get("k", 0), self._gains
        return self._numbers(
            gains.at(variable(gains.depth) - rank) * self._delay(int(rank)) if rank else gains
        )

    def _method(self) -> list[Step]:
        return [kac.gap_step(self._mean), *self._gain_steps()]

    def _simulation_checks(self) -> list[Check]:
        rank = int(self._fixed.get("k", 2))
        if self.law.tail_index > 2:
            sizes = rank + 1, 4 * rank + 12
            return self._against_exact(WALK.questions["gap"], [{"n": n, "k": rank} for n in sizes])
        # Such a gap has infinite variance. But the gaps add up to the range, whose mean is twice the mean
        # maximum less the mean of the last position.
        total = self.exact(k=range(1, rank + 2), n=rank + 2).sum() + (rank + 1) * mean_jump(self.law)[0]
        more = {"claimed": "what the sum of the exact mean gaps implies"}
        return [
            self._simulated(WALK.questions["maximum"], self.law, {"n": rank + 1}, float(total / 2), **more)
        ]
