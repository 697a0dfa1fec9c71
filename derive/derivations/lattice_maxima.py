"""The mean maximum of a lattice walk and of its bridge, and its mean gaps, with any drift.

All three rest on Kac's formula, that step m raises the mean maximum by <xₘ⁺>/m. It needs neither symmetry nor
continuity. A walk with a positive mean is mirrored, which takes just mean·n from its mean maximum.
"""

from fractions import Fraction
from typing import Any, ClassVar

import sympy as sp

from derive.claims.builtin_models import builtin_models
from derive.claims.checks import Check
from derive.derivations import kac
from derive.derivations.lattice_quantity import LatticeQuantity, over_roots, s
from derive.derivations.steps import Step, line, step
from derive.errors import NotApplicable, Undecided
from derive.laws.lattices import Lattice
from derive.models.builtin import WALK
from derive.models.declared_question import ask
from derive.numerics.recognition import rounded
from derive.parameters import Parameter, Parameters
from derive.solvers import lattice, lattice_paths, lattice_sizes
from derive.solvers.route import Computed

j = sp.Symbol("j")
_RAREST = 0.01  # a bridge that is less likely among free walks would take too many paths to check


class _FromGains(LatticeQuantity):
    """A quantity that is made of the gains <xₘ⁺>/m of the walk whose mean is not positive."""

    @property
    def _down(self) -> Lattice:
        return lattice.against_drift(self._lattice)

    def _exact_gains(self, count: int) -> list[sp.Expr]:
        """The gains in the law's own units, up to step `count`."""
        down, first = self._down, min(self.law.atoms) if self._lattice.mean <= 0 else -max(self.law.atoms)
        if not (first / down.span).is_Rational:
            raise NotApplicable(f"exact fractions need jumps that share a unit, which {self.law} lacks")
        return [sp.Rational(gain) * down.span for gain in lattice_paths.gains(down, count, "fractions")]

    def _gain_steps(self) -> list[Step]:
        """The steps from the factorisation to the generating function of the gains."""
        sites = self._lattice.sites
        if self._lattice.mean > 0:
            total = over_roots("u", -min(sites), lambda u: u / (1 - u), add=True)
        else:
            total = over_roots("v", max(sites), lambda v: 1 / (v - 1), add=True)
        text = "The logarithm of one factor, differentiated at z = 1, gives G, the sum of s^m L(m)/m."
        return [
            self._root_step(),
            step(text, line("G(s)", self._lattice.unit * total)),
            self._singularity_step(),
        ]


class LatticeMaximum(_FromGains, kac.Maximum):
    """The mean of the highest of x₀ ... xₙ, for discrete jumps. `free_maximum` builds it."""

    def _compute(self, **values: Any) -> Computed:
        return self._in_units(lattice.maximum(self._lattice, values["n"]))

    def _fraction(self, **values: Any) -> sp.Expr:
        return sp.Add(*self._exact_gains(values["n"])) + values["n"] * self._polynomial()[0]

    def _large(self) -> lattice_sizes.LargeSizes:
        return lattice_sizes.large_maximum(self._down)

    def _polynomial(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.Max(self._mean, 0), sp.S.Zero

    def _method(self) -> list[Step]:
        variance = self._lattice.variance
        deviation = sp.sqrt(sp.Rational(variance) if self._lattice.rational else float(variance))
        crossover = kac.crossover(self._mean, deviation * self._lattice.span)
        return [self._law_step(), kac.maximum_step(self._mean), *crossover, *self._gain_steps()]

    def _simulation_checks(self) -> list[Check]:
        return self._against_exact(WALK.questions["maximum"], [{"n": 3}, {"n": 40}])


class LatticeGap(_FromGains, kac.Gap):
    """The mean distance from the k-th highest of x₁ ... xₙ to the next, which is 0 at a tie."""

    def _compute(self, **values: Any) -> Computed:
        gains = [lattice.excess_gain(self._lattice, m) for m in self._gain_numbers(values)]
        drift = float(abs(self._lattice.mean))
        error = sum(gain.error for gain in gains) + (self._lattice.accuracy + 1e-15) * drift
        return self._in_units(Computed(drift + sum(gain.value for gain in gains), error))

    def _fraction(self, **values: Any) -> sp.Expr:
        gains = self._exact_gains(max(numbers := self._gain_numbers(values)))
        return abs(self._mean) + sp.Add(*(gains[m] for m in numbers))

    def _large(self) -> lattice_sizes.LargeSizes:
        return lattice_sizes.large_gain(self._down, int(self._fixed.get("k", 0)))

    def _polynomial(self) -> tuple[sp.Expr, sp.Expr]:
        if "k" not in self._fixed:
            return sp.S.Zero, abs(self._mean)
        try:
            return sp.S.Zero, self.fraction()
        except Undecided:
            return sp.S.Zero, rounded(stationary := self.exact(), stationary.error)

    def _method(self) -> list[Step]:
        return [self._law_step(), kac.gap_step(self._mean), *self._gain_steps()]

    def _simulation_checks(self) -> list[Check]:
        rank = int(self._fixed.get("k", 2))
        return self._against_exact(
            WALK.questions["gap"], [{"n": n, "k": rank} for n in (rank + 1, 4 * rank + 12)]
        )


class LatticeBridge(LatticeQuantity):
    """The mean maximum of a bridge of n steps, for discrete jumps. `bridge_maximum` builds it."""

    _name = "bridge_maximum"
    _summary = "Mean maximum of a bridge"
    _symbol = "<M(n)>", r"\langle M_n \rangle"
    _parameters: ClassVar[Parameters] = {"n": Parameter(1, 1e30, integer=True)}
    _stores_steps = True

    phase = "I"  # the second term is a constant, as for every law with light tails

    def __post_init__(self) -> None:
        if not self._lattice.two_sided:
            raise NotApplicable(f"a bridge needs jumps to both sides, which {self.law} lacks")
        if self._period > lattice_paths.reach(self._lattice, stored=True):
            raise NotApplicable(
                f"a walk with jumps {self.law} is never back at 0, or only after too many steps"
            )

    def _compute(self, **values: Any) -> Computed:
        return self._in_units(lattice.bridge_maximum(self._lattice, values["n"]))

    def _fraction(self, **values: Any) -> sp.Expr:
        self._computed(values)  # refuses a size that has no bridge
        return (
            sp.Rational(lattice_paths.bridge_maximum(self._lattice, values["n"], "fractions"))
            * self._lattice.span
        )

    def _large(self) -> lattice_sizes.LargeSizes:
        return lattice_sizes.large_bridge(self._lattice)

    def _possible(self, sizes: list[int]) -> list[int]:
        """The sizes, each rounded up to a multiple of the period, at which there is a bridge."""
        multiples = sorted({-(-n // self._period) * self._period for n in sizes})
        return [n for n in multiples if lattice_paths.chance_at(self._lattice, n, Fraction(), "tilted")]

    def _plotted_sizes(self, first: int, last: int) -> list[int]:
        return self._possible(super()._plotted_sizes(first, min(last, 1000)))

    def _method(self) -> list[Step]:
        (m, n, x), p = sp.symbols("m n x"), sp.Function("p")
        total = sp.Sum(x * p(m, x) * p(n - m, -x) / m, (x, 1, sp.oo), (m, 1, n)) / p(n, 0)
        (u, v), i, sites = sp.symbols("u v", cls=sp.Function), sp.Symbol("i"), self._lattice.sites
        ranges = (i, 1, -min(sites)), (j, 1, max(sites))
        residue = s * u(i, s).diff(s) / u(i, s)
        multiples = f" The result holds for n that are multiples of {self._period}." * (self._period > 1)
        return [
            self._law_step(),
            step(
                "The jumps of a bridge are exchangeable, so Kac's formula holds for it. Here p(m, x) is the "
                f"chance to be at site x after m steps. Weighting each jump j by z^j changes nothing."
                f"{multiples}",
                line(self._symbol[0], self._lattice.unit * total, self._symbol[1]),
                cites="bridge_mean_maximum",
            ),
            self._root_step(),
            step(
                "Residues at the roots give the generating functions W of the denominator and N of the sum.",
                line("W(s)", sp.Sum(residue, ranges[0])),
                line("N(s)", sp.Sum(residue * u(i, s) / (v(j, s) - u(i, s)), *ranges)),
            ),
            self._singularity_step(),
        ]

    def _simulation_checks(self) -> list[Check]:
        walk = builtin_models()["random_walk"]
        question = ask(walk, horizon="n", value="maximum(x)", given="Abs(x) < near")
        sizes = [n for n in self._possible(list(range(2, 31))) if self.exact(n=n)] or self._possible([200])
        likely = [
            n for n in sizes if lattice_paths.chance_at(self._lattice, n, Fraction()) > _RAREST
        ] or sizes[:1]
        return [
            self._simulated(
                question,
                self.law,
                {"n": n, "near": self._lattice.unit / 2},
                self.exact(n=n),
                statement=f"the simulated walks that are at 0 after {n} steps have the exact mean maximum",
            )
            for n in sorted({likely[len(likely) // 4], likely[-1]})
        ]
