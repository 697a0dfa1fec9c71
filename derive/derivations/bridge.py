"""The mean maximum of a bridge: a walk that is conditioned to return to its start after n steps.

Equation (2.75) of the thesis is rewritten as a ratio of two integrals over k in which n appears only as
f̂(k)ⁿ. Laplace's method, carried to any order by the Mellin transform, expands both at large n. The weight
R(k) in the numerator is expanded in `bridge_kernel`.
"""

from typing import Any, ClassVar

import sympy as sp

from derive.asymptotics.mellin import EXPONENTIAL, residues
from derive.asymptotics.output import ExpansionPoint
from derive.asymptotics.series import Series
from derive.claims.checks import Check
from derive.derivations import hypotheses
from derive.derivations.bridge_kernel import kernel
from derive.derivations.lattice_maxima import LatticeBridge
from derive.derivations.quantity import Quantity
from derive.derivations.steps import Step, line, step
from derive.derivations.transform import f, k, log_transform
from derive.laws.notation import with_drift
from derive.models.builtin import BRIDGE
from derive.parameters import Parameter, Parameters
from derive.solvers import bridge
from derive.solvers.route import Computed

# For each phase: its condition, its explanation, and the end of the id of its result in the catalog.
_PHASES = {
    "I": (
        "ν > μ + 1",
        "q of order 1 dominates R, and the second term is the constant of a free walk",
        "constant",
    ),
    "II": ("ν < μ + 1", "small q dominate R, and the second term is a power of n", "power_term"),
    "III": ("ν = μ + 1", "every scale of q adds alike to R, and the second term is a logarithm", "log_term"),
}


class BridgeMaximum(Quantity):
    """The mean maximum of a bridge of n steps, for symmetric jumps. `bridge_maximum` builds it."""

    _name = "bridge_maximum"
    _summary = "Mean maximum of a bridge"
    _symbol = "<M(n)>", r"\langle M_n \rangle"
    _parameters: ClassVar[Parameters] = {"n": Parameter(1, 1e30, integer=True)}

    @property
    def phase(self) -> str:
        """'I', 'II' or 'III', as the second term is a constant, a power of n or a logarithm."""
        hypotheses.scale(self.law)
        excess = self.law.nu - self.law.mu - 1
        return "I" if excess > 0 else "II" if excess < 0 else "III"

    def _compute(self, **values: Any) -> Computed:
        return bridge.bridge_maximum(self.law, **values)

    def _series(self, depth: int) -> Series:
        base = log_transform(self._scaled.deficit(depth))
        numerator = residues(EXPONENTIAL, kernel(self._scaled, depth), base) + sp.pi * self.law.mu / 8
        return numerator / residues(EXPONENTIAL, base.like(1), base) * self._scaled.a

    def _method(self) -> list[Step]:
        (q, n), R, mu = sp.symbols("q n", positive=True), sp.Function("R"), sp.Symbol("mu")
        numerator, denominator = (sp.Integral(weight * f(k) ** n, (k, 0, sp.oo)) for weight in (R(k), 1))
        ratio = (k * f(k).diff(k) - q * f(q).diff(q)) / (f(k) - f(q))
        condition, reason, result = _PHASES[self.phase]
        small = self._constants.evaluated(kernel(self._scaled, 4), 1)
        return [
            self._scaled.first_step(),
            step(
                "Write each propagator in the sum for the mean maximum as a Fourier integral, and sum over "
                "the steps. What is left has n in one power only. The integral in R is a principal value.",
                line(self._symbol[0], (sp.pi * mu / 8 + numerator) / denominator, self._symbol[1]),
                line("R(k)", sp.Integral((ratio - mu) / (q**2 - k**2), (q, 0, sp.oo)) / sp.pi),
                cites="bridge_mean_maximum",
            ),
            step(
                f"At large n only small k matter. Since {condition}, this is phase {self.phase}: {reason}.",
                line("R(k)", ExpansionPoint(k, sp.S.Zero).write(small)),
                cites=f"bridge_{result}",
            ),
            step(
                "Each power of k in R and in log f gives a power of n, with a gamma function for its "
                "coefficient.",
                cites="bridge_h1" + " bridge_h2" * (self.phase == "II"),
            ),
        ]

    def _simulation_checks(self) -> list[Check]:
        return self._against_exact(BRIDGE.questions["maximum"], [{"n": 4}, {"n": 30}])


def bridge_maximum(jumps: Any, *, drift: Any = 0) -> BridgeMaximum | LatticeBridge:
    """The mean maximum of a walk of n steps that returns to its start, for symmetric or lattice jumps.

    `drift` is added to each jump.

    >>> top = bridge_maximum("cauchy")
    >>> top.phase, top.expansion(terms=2)
    ('III', pi*n/8 - log(n)/(2*pi) + O(1, (n, oo)))
    """
    if (law := with_drift(jumps, drift)).discrete:
        return LatticeBridge(law)
    hypotheses.symmetric(law, "bridge_maximum")
    return BridgeMaximum(law)
