"""The survival probability of a lattice walk, from any start and with any drift.

With ties, Sparre Andersen's value is no longer universal, and "at or above 0" differs from "above 0". Both
follow from the law of the minimum, which the small roots of the Wiener-Hopf factorisation give.
"""

from dataclasses import dataclass
from math import prod
from typing import Any, ClassVar

import sympy as sp

from derive.asymptotics.series import Series, variable
from derive.claims.builtin_models import builtin_models
from derive.claims.checks import Check
from derive.derivations.lattice_quantity import LatticeQuantity, s
from derive.derivations.steps import Step, line, step
from derive.errors import NotApplicable
from derive.laws.lattices import as_fraction
from derive.models.builtin import WALK
from derive.models.declared_question import ask
from derive.models.model import Question
from derive.parameters import Parameter, Parameters
from derive.solvers import lattice, lattice_paths, lattice_roots, lattice_sizes
from derive.solvers.route import Computed

_MOST_WRITTEN = 6  # small roots in a formula, whose length grows like their square
_RAREST = 0.003  # a smaller chance of either outcome would take too many paths to check
_TIE = sp.Rational(1, 10**9)  # in spans: how far a simulated walk may miss a tie, as doubles add up its jumps


@dataclass(frozen=True, eq=False, repr=False)
class LatticeSurvival(LatticeQuantity):
    """The chance to stay at or above 0 from x0 or, if `strict`, above it. `survival` builds it."""

    strict: bool = False

    _name = "survival"
    _symbol = "S(n)", "S_n"
    _parameters: ClassVar[Parameters] = {"n": Parameter(0, 1e30, integer=True), "x0": Parameter(0, default=0)}
    _is_length = False

    @property
    def _summary(self) -> str:  # type: ignore[override]
        return f"Chance to stay {'above' if self.strict else 'at or above'} 0"

    @property
    def _start(self) -> sp.Expr:
        return self._fixed.get("x0", sp.S.Zero)

    @property
    def _site(self) -> int:
        return lattice_sizes.start_site(
            self._lattice, as_fraction(self._start / self._lattice.span), self.strict
        )

    def _compute(self, **values: Any) -> Computed:
        start = as_fraction(values.get("x0", 0) / self._lattice.span)
        return lattice.survival(self._lattice, values["n"], start, self.strict)

    def _fraction(self, **values: Any) -> sp.Expr:
        start = as_fraction(values.get("x0", 0) / self._lattice.span)
        return sp.Rational(
            lattice_paths.passages(self._lattice, start, self.strict, values["n"], "fractions")[1][-1]
        )

    def _large(self) -> lattice_sizes.LargeSizes:
        return lattice_sizes.large_survival(self._lattice, self._site)

    def _one_sided(self) -> Series:
        if min(self._lattice.sites) < 0:
            raise NotApplicable("the walk never steps up, and the factorisation assumes jumps to both sides")
        stuck = self.law.atoms.get(sp.S.Zero, 0) if self.strict and not self._start else 0
        return variable(1, 0) * (1 - stuck)

    def _generating(self, site: sp.Expr, radicals: bool) -> sp.Expr:
        """Σ sⁿ Sₙ from this site, in symbols u1, u2, ... unless `radicals` can give the one small root."""
        lattice_roots.kernel(self._lattice)
        exact = self._lattice.rational
        chances = {j: sp.Rational(p) if exact else sp.Float(p) for j, p in self._lattice.sites.items()}
        if (count := -min(chances)) > _MOST_WRITTEN:
            raise NotApplicable(
                f"a closed form is written for up to {_MOST_WRITTEN} roots, but {self.law} has {count}"
            )
        small = sp.symbols(f"u1:{count + 1}")
        if radicals and (count, max(chances)) == (1, 1):
            rest = 1 - s * chances.get(0, 0)
            small = [
                (rest - sp.sqrt(sp.factor(rest**2 - 4 * chances[-1] * chances[1] * s**2)))
                / (2 * chances[1] * s)
            ]
        if site == -1:
            return -s * chances[-count] * prod(1 - 1 / u for u in small) / (1 - s)
        if site == 0:
            return prod(1 - u for u in small) / (1 - s)
        ruin = sum(u ** (site + count) * prod((1 - w) / (u - w) for w in small if w != u) for u in small)
        return (1 - ruin) / (1 - s)

    @property
    def formula(self) -> sp.Expr:
        """Σ sⁿ Sₙ(x0) in closed form; if `strict`, at the given x0. The steps define any u1, u2, ..."""
        site = sp.Integer(self._site) if self.strict else sp.floor(sp.Symbol("x0") / self._lattice.unit)
        return self._generating(site, radicals=True)

    def _method(self) -> list[Step]:
        m, P = sp.Symbol("m"), sp.Function("P")
        side = ">" if self.strict else "≥"
        identity = step(
            f"From 0, Sparre Andersen's identity holds with ties if P(m) is the chance that xₘ {side} 0. The "
            "chance that xₘ = 0 makes the result depend on the law, even for a symmetric one.",
            line("S(0, s)", sp.exp(sp.Sum(s**m * P(m) / m, (m, 1, sp.oo)))),
            cites="survival_series_asymmetric",
        )
        origin = (
            "Staying above 0 from 0 is a first jump up, and then staying at or above site 1."
            if self._site < 0
            else f"Here the walk survives if its minimum is at most {self._site} sites below its start."
        )
        written = -min(self._lattice.sites) <= _MOST_WRITTEN
        minimum = step(
            "A walk that goes on with chance s at each step has a minimum whose depth has the generating "
            f"function (1 - u)/(1 - uz), multiplied over the roots u. {origin}",
            *[line("S(x₀, s)", self._generating(sp.Integer(self._site), True), "S(x_0, s)")]
            if written
            else [],
        )
        return [
            self._law_step(),
            *[identity] * (not self._start),
            self._root_step(),
            minimum,
            self._singularity_step(),
        ]

    def _simulation_checks(self) -> list[Check]:
        span, checks = self._lattice.span, []
        question: Question
        # Sums of whole numbers are exact in doubles. Others may miss a tie, so the wall is moved a little.
        whole = all(value.is_Integer for value in (*self.law.atoms, self._start, span))
        for start in [self._start] if "x0" in self._fixed else [sp.S.Zero, span]:
            chances = {n: self.exact(n=n, x0=start) for n in (1, 2, 3, 8, 41, 200)}
            sizes = [n for n, chance in chances.items() if _RAREST < chance < 1 - _RAREST] or [1]
            for n in sorted({sizes[len(sizes) // 3], sizes[-1]}):
                where = f"simulated survival at n = {n}, x0 = {start} gives the exact value"
                if self.strict:
                    walk = builtin_models()["random_walk"]
                    question = ask(walk, until="time > 0 and x < wall", horizon="n", value="not stopped")
                    given = {"n": n, "wall": _TIE * span - start}
                else:
                    question, given = (
                        WALK.questions["survival"],
                        {"n": n, "x0": start + _TIE * span * int(not whole)},
                    )
                checks.append(self._simulated(question, self.law, given, chances[n], statement=where))
        return checks
