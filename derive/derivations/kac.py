"""What the mean maximum and the mean gaps have in common, for every kind of jump law.

By Kac's formula, step m raises the mean maximum by <xₘ⁺>/m. With a mean jump c, that is c⁺ + L(m)/m, where
L(m) is the mean size of the part of xₘ that lies against the drift. By Wendel's identity, (2.44) of the
thesis, a mean gap is one such gain of the maximum plus one of the minimum.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import sympy as sp

from derive.derivations.quantity import Quantity
from derive.derivations.steps import Step, line, step
from derive.errors import InputError
from derive.parameters import Parameter, Parameters

k, m, n = sp.symbols("k m n")
L = sp.Function("L")
_SMALL_DRIFT = 0.25  # in standard deviations; a larger drift takes over before the walk looks Brownian


class Maximum(Quantity):
    """The mean of the highest of x₀ ... xₙ."""

    _name = "free_maximum"
    _summary = "Mean maximum of a free walk"
    _symbol = "<M(n)>", r"\langle M_n \rangle"
    _parameters: ClassVar[Parameters] = {"n": Parameter(0, 1e30, integer=True)}


class Gap(Quantity):
    """The mean distance from the k-th highest of x₁ ... xₙ to the next."""

    _name = "mean_gap"
    _summary = "Mean gap below the k-th highest position"
    _symbol = "<Δ(k)>", r"\langle \Delta_k \rangle"
    _parameters: ClassVar[Parameters] = {
        "k": Parameter(1, 1e30, integer=True),
        "n": Parameter(2, 1e30, integer=True, default=float("inf")),
    }

    @property
    def _size(self) -> str:
        return "n" if "k" in self._fixed else "k"

    @staticmethod
    def _gain_numbers(values: Mapping[str, Any]) -> list[int]:
        """The steps whose gains make up the gap: k, and n - k for a finite walk."""
        rank, steps = values["k"], values.get("n")
        if steps is not None and steps <= rank:
            raise InputError(f"a walk of {steps} steps has no gap number {rank}")
        return [rank, steps - rank] if steps else [rank]


def _meaning(mean: sp.Expr) -> str:
    return f"L(m) is the mean of the {'negative' if mean > 0 else 'positive'} part of xₘ, taken as a length"


def maximum_step(mean: sp.Expr) -> Step:
    """Kac's formula, for jumps with this mean."""
    return step(
        "By Kac's formula, which needs neither symmetry nor continuity, step m raises the mean maximum by "
        f"the mean positive part of xₘ, over m. Below, {_meaning(mean)}.",
        line("<M(n)>", sp.Max(mean, 0) * n + sp.Sum(L(m) / m, (m, 1, n)), r"\langle M_n \rangle"),
        cites="free_mean_maximum",
    )


def gap_step(mean: sp.Expr) -> Step:
    """Wendel's identity with Kac's formula, for jumps with this mean."""
    return step(
        "The k-th highest of x₁ ... xₙ is distributed as x₁ plus the maximum of one walk plus the minimum of "
        f"another. Kac's formula gives what a step adds to either. Below, {_meaning(mean)}. The term in "
        "n - k vanishes for an endless walk.",
        line("<Δ(k, n)>", abs(mean) + L(k) / k + L(n - k) / (n - k), r"\langle \Delta_{k,n} \rangle"),
        cites="wendel free_mean_maximum",
    )


def brownian_maximum(y: sp.Expr) -> sp.Expr:
    """The mean maximum over unit time of Brownian motion with variance 1 and drift y."""
    return y / 2 + (y + 1 / y) * sp.erf(y / sp.sqrt(2)) / 2 + sp.exp(-(y**2) / 2) / sp.sqrt(2 * sp.pi)


def crossover(mean: sp.Expr, deviation: sp.Expr) -> list[Step]:
    """A step on the passage from √n to the drift's regime, if the drift is small enough to have one."""
    if not 0 < abs(mean) < _SMALL_DRIFT * deviation:
        return []
    y = sp.Symbol("y")
    return [
        step(
            f"The drift is small, and takes over only after about {float(deviation / mean) ** 2:.3g} steps. "
            "With a Gaussian for xₘ the sum becomes an integral, which gives the crossover up to a length "
            "of the order of one jump.",
            line(
                "crossover",
                deviation * sp.sqrt(n) * sp.Function("F")(mean / deviation * sp.sqrt(n)),
                r"\text{crossover}",
            ),
            line("F(y)", brownian_maximum(y)),
        )
    ]
