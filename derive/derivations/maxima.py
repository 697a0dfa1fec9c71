"""The mean maximum of a free walk, and the mean gaps between its ordered positions.

The maximum starts from (1.22) of the thesis, and the gaps from Wendel's identity, (2.44). The Mellin
transform expands both, since it handles any powers of k in the characteristic function. Both need μ > 1.
"""

from typing import Any

import sympy as sp

from derive.asymptotics.mellin import EXPONENTIAL, LOGARITHM, residues
from derive.asymptotics.output import ExpansionPoint
from derive.asymptotics.series import Series, variable
from derive.asymptotics.transfer import coefficient_series
from derive.claims.checks import MODEL, Check
from derive.derivations import hypotheses, kac
from derive.derivations.drift_maxima import DriftingGap, DriftingMaximum
from derive.derivations.lattice_maxima import LatticeGap, LatticeMaximum
from derive.derivations.steps import Step, line, step
from derive.derivations.transform import f, k, log_transform
from derive.laws.notation import with_drift
from derive.models.builtin import WALK
from derive.solvers import fluctuation
from derive.solvers.route import Computed

s = sp.Symbol("s", positive=True)


class FreeMaximum(kac.Maximum):
    """The mean of the highest of x₀ ... xₙ, for symmetric jumps. `free_maximum` builds it."""

    def _compute(self, **values: Any) -> Computed:
        return fluctuation.free_maximum(self.law, **values)

    def _near_one(self, depth: int) -> Series:
        """The generating function as a series in 1/(1 - s).

        It omits the terms that are regular at s = 1, from the Mellin kernel's poles at positive integers.
        """
        poles = residues(LOGARITHM, variable(depth, 2), self._scaled.deficit(depth)) / sp.pi
        return (poles + self._scaled.gamma).at(variable(depth) - 1) * variable(depth)

    def _series(self, depth: int) -> Series:
        return coefficient_series(self._near_one(depth)) * self._scaled.a

    def _method(self) -> list[Step]:
        integral = sp.Integral(sp.log((1 - s * f(k)) / (1 - s)) / k**2, (k, 0, sp.oo))
        near = ExpansionPoint(s, sp.S.One, -1).write(self._constants.evaluated(self._near_one(4), 2))
        return [
            self._scaled.first_step(),
            step(
                "Step m raises the mean maximum by the mean positive part of xₘ, over m. In Fourier space, "
                "and summed with the weights s^n, that gives the generating function of the mean maxima.",
                line("G(s)", integral / (sp.pi * (1 - s))),
                cites="free_mean_maximum",
            ),
            step(
                "By the Mellin transform in (1 - s)/s, each power of k in f gives a power of 1 - s. The "
                "whole of f enters once, through the finite part γ of the integral of log(1 - f)/(πk²), "
                "which multiplies 1/(1 - s). Terms that are regular at s = 1 are left out.",
                line("γ", self._constants.number(self._scaled.gamma)),
                line("G(s)", near),
                cites="free_constant",
            ),
            step(
                "Singularity analysis, as in (2.56), turns each power of 1 - s into powers of n.",
                cites="free_h1",
            ),
        ]

    def _simulation_checks(self) -> list[Check]:
        return self._against_exact(WALK.questions["maximum"], [{"n": 3}, {"n": 40}])


class MeanGap(kac.Gap):
    """The mean distance from the k-th highest of x₁ ... xₙ to the next. `mean_gap` builds it."""

    def _compute(self, **values: Any) -> Computed:
        gains = [fluctuation.maximum_gain(self.law, n=m) for m in self._gain_numbers(values)]
        return Computed(sum(gain.value for gain in gains), sum(gain.error for gain in gains))

    def _series(self, depth: int) -> Series:
        base = log_transform(self._scaled.deficit(depth))
        integral = -residues(EXPONENTIAL, variable(depth, 2), base)  # ∫ (1 - f̂^m) dq/q²
        gain = integral * variable(depth, -1) * (self._scaled.a / sp.pi)
        if "k" not in self._fixed:
            return gain
        stationary = self._constants.symbol("stationary", lambda: self._computed({}))
        return gain.at(variable(depth) - self._fixed["k"]) + stationary

    def _method(self) -> list[Step]:
        (q, n, m), g = sp.symbols("q n m", positive=True), sp.Function("g")
        return [
            self._scaled.first_step(),
            step(
                "The k-th highest of x₁ ... xₙ is distributed as the maximum of one walk plus the minimum of "
                "another. So its mean gap to the next is the sum of two gains g of a mean maximum.",
                line("<Δ(k, n)>", g(k) + g(n - k), r"\langle \Delta_{k,n} \rangle"),
                line("g(m)", sp.Integral((1 - f(q) ** m) / q**2, (q, 0, sp.oo)) / (sp.pi * m)),
                cites="wendel free_mean_maximum",
            ),
            step(
                "As n → ∞ only g(k) is left, which is the stationary mean gap. At large m only small q "
                "matter, and each power of q in log f gives a power of m, with a gamma function for its "
                "coefficient.",
                cites="mean_gap mean_gap_stable",
            ),
        ]

    def _simulation_checks(self) -> list[Check]:
        rank = int(self._fixed.get("k", 2))
        if self.law.tail_index > 2:
            sizes = rank + 1, 4 * rank + 12
            return self._against_exact(WALK.questions["gap"], [{"n": n, "k": rank} for n in sizes])
        # With such heavy tails a gap has infinite variance, so its mean is not simulated. But the gaps add up
        # to the range, whose mean is twice the mean maximum.
        total = self.exact(k=range(1, rank + 2), n=rank + 2).sum()
        more = {"rescaled": 2 * MODEL, "claimed": "half the sum of the exact mean gaps"}
        return [self._simulated(WALK.questions["maximum"], self.law, {"n": rank + 1}, float(total), **more)]


def free_maximum(jumps: Any, *, drift: Any = 0) -> FreeMaximum | DriftingMaximum | LatticeMaximum:
    """The mean of the highest of x₀ ... xₙ, for jumps with a finite mean. `drift` is added to each.

    >>> top = free_maximum("laplace")
    >>> top.expansion(terms=2)
    2*sqrt(n)/sqrt(pi) - 1 + O(1/sqrt(n), (n, oo))
    >>> round(top.exact(n=2), 10)
    0.875
    >>> free_maximum({-1: 0.7, 1: 0.3}).expansion(terms=1)
    3/4 + O((sqrt(21)/5)**n/n**(3/2), (n, oo))
    """
    if (law := with_drift(jumps, drift)).discrete:
        return LatticeMaximum(law)
    hypotheses.finite_mean(law, "free_maximum")
    return (FreeMaximum if law.symmetric else DriftingMaximum)(law)


def mean_gap(jumps: Any, *, k: int | None = None, drift: Any = 0) -> MeanGap | DriftingGap | LatticeGap:
    """The mean distance from the k-th highest of x₁ ... xₙ to the next. `drift` is added to each jump.

    `exact(k=3)` is for an endless walk, and `exact(k=3, n=100)` for a finite one. The expansion is that of
    the endless walk at large k or, if k is given, that of the finite one at large n.

    >>> mean_gap("laplace").expansion(terms=1)
    1/(sqrt(pi)*sqrt(k)) + O(k**(-3/2), (k, oo))
    """
    if (law := with_drift(jumps, drift)).discrete:
        return LatticeGap(law)._with(k=k)
    hypotheses.finite_mean(law, "mean_gap")
    return (MeanGap if law.symmetric else DriftingGap)(law)._with(k=k)
