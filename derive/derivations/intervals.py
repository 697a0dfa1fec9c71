"""Limits in which an interval shrinks as the walk grows: Spitzer's limit, and the scaling form of the gaps.

A narrow interval acts like a point, up to the square of its width. Both generating functions are then made of

    v = (1/π) ∫ log((1 - s f̂)/(1 - f̂)) dk.

With s = exp(-u/n), each becomes a Laplace transform in u, whose terms are inverted one by one at time 1.
The leading term is made of Mittag-Leffler functions, as in (2.47) and (1.13) of the thesis. The others are
inverted numerically on a parabolic contour. The walk must be recurrent, with a density that is bounded at 0.
"""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from derive.asymptotics.mellin import LOGARITHM, residues
from derive.asymptotics.monomials import ONE, power
from derive.asymptotics.output import ExpansionPoint, without_assumptions
from derive.asymptotics.series import Series, variable
from derive.claims.checks import MODEL, Check, FiniteSizeScaling
from derive.derivations import hypotheses
from derive.derivations.quantity import Quantity
from derive.derivations.steps import Step, line, step
from derive.derivations.transform import f, k
from derive.errors import NotApplicable
from derive.laws.notation import jump
from derive.models.builtin import WALK
from derive.numerics.filon_quadrature import gauss_rule
from derive.numerics.laplace_inversion import parabolic_contour
from derive.parameters import ONE_BY_DEFAULT, Parameter, Parameters
from derive.solvers import gaps, visits
from derive.solvers.route import Computed
from derive.special.mittag_leffler import mittag_leffler

u, s, w, n = sp.symbols("u s w n", positive=True)
_SIZES = Parameter(2, 1e60, integer=True)

_DENSITY_ACCURACY, _PROBABILITY_ACCURACY = 1e-7, 1e-9  # the relative errors expected of exact values
# Each is a distance from 0 and a change of the density from there to twice as far, in units of a. A larger
# change means that the density is unbounded at 0, or that it has a cusp, which costs an order of accuracy.
_AT_ZERO, _UNBOUNDED_CHANGE, _NEAR_ZERO, _CUSP_CHANGE = 1e-14, 1e-3, 1e-8, 1e-6
_CONTOUR_NODES, _ROUNDING = (18, 16), 1e-12  # two Laplace inversions give the error; more nodes add rounding
# A simulated gap is extrapolated to an endless walk from these lengths, to this relative resolution. The
# exact probability comes from a Gauss rule with this many nodes, and is allowed this error.
_WALK_LENGTHS, _RESOLUTION, _GAUSS_NODES, _GAUSS_ERROR = (30, 120, 480), 0.06, 6, 1e-3


def _inverse_power(alpha: sp.Expr, beta: sp.Expr, order: int, y: sp.Expr) -> sp.Expr:
    """The inverse Laplace transform, at time 1, of u^-β/(1 + y u^-α)^order."""
    if alpha == 0:
        return 1 / (sp.gamma(beta) * (1 + y) ** order)
    if order == 1:
        return mittag_leffler(alpha, beta, -y)
    lower, same = (_inverse_power(alpha, b, order - 1, y) for b in (beta - 1, beta))
    return (lower + (1 - beta + alpha * (order - 1)) * same) / (alpha * (order - 1))


class _ShrinkingInterval(Quantity):
    """A quantity whose Laplace transform is 1/(u (1 + width·`_visits`)^`_order`)."""

    _width: ClassVar[sp.Symbol]  # of the interval, in a unit that shrinks as the size grows
    _order: ClassVar[int]
    _density: ClassVar[bool]  # whether the quantity is a density: minus the derivative of that in the width

    @property
    def _reach(self) -> tuple[float, float]:
        return _SIZES.high, _DENSITY_ACCURACY if self._density else _PROBABILITY_ACCURACY

    def _change_near_zero(self, distance: float) -> float:
        """How much the density changes from `distance` to twice that, with lengths in units of a."""
        a = float(self._scaled.a)
        return float(a * np.ptp(self.law.pdf(a * distance * np.array([1, 2]))))

    @cached_property
    def _smooth(self) -> bool:
        """Whether the density has no sharp cusp at 0. Raises NotApplicable if it is unbounded there."""
        if self._change_near_zero(_AT_ZERO) > _UNBOUNDED_CHANGE:
            raise NotApplicable(
                f"{self._name} assumes a density that is bounded at 0, which {self.law} lacks"
            )
        return self._change_near_zero(_NEAR_ZERO) < _CUSP_CHANGE

    def _v(self, depth: int) -> Series:
        """The integral v of the module's docstring, as a series in 1/w, where w = (1 - s)/s."""

        def moment() -> Computed:
            """The finite part of ∫ f̂ dk/D. Here f̂/D = f̂ + f̂²/D, and ∫ f̂ dk gives the density at 0."""
            rest = self._scaled.finite_part(lambda _, f: f.value**2 / f.deficit, lambda D: (D - 1) ** 2 / D)
            a = float(self._scaled.a)
            first = np.pi * a * self.law.pdf(np.array([_AT_ZERO * a]))[0]
            return Computed(rest.value + first, rest.error + _ROUNDING)

        poles = residues(LOGARITHM, variable(depth, 0), self._scaled.deficit(depth)).within(power(-2, 2))
        return (poles + variable(depth, -1) * self._constants.symbol("visits", moment)) / sp.pi

    def _visits(self, depth: int) -> Series:
        """What multiplies the width in the generating function, as a series in 1/w."""
        raise NotImplementedError

    @cached_property
    def _unit(self) -> Series:
        """The unit of width divided by a, as a series of one term in the size."""
        monomial, coefficient = self._visits(3).lead
        return variable(3).like(1 if self._density else 1 / coefficient, monomial**-1)

    def _length(self, size: int) -> float:
        """The unit of width at this size, in the units of the jumps."""
        return float(self._scaled.a * self._unit.expr(sp.Integer(size)))

    @cached_property
    def _limit(self) -> sp.Expr:
        alpha, y = 1 - 1 / self.law.mu, self._width * self._visits(3).lead[1] * self._unit.lead[1]
        if not self._density:
            return _inverse_power(alpha, sp.S.One, self._order, y)
        return sp.factor(self._order * y / self._width * _inverse_power(alpha, 1 + alpha, self._order + 1, y))

    @property
    def formula(self) -> sp.Expr:
        """The limit at infinite size, in closed form, as a function of the scaled width."""
        return without_assumptions(self._limit)

    def _inverted(self, transform: sp.Expr) -> sp.Expr:
        """A symbol for the inverse Laplace transform at time 1 of this function of u."""

        def compute() -> Computed:
            function = sp.lambdify(u, transform, "numpy")
            rules = (parabolic_contour(1, count) for count in _CONTOUR_NODES)
            runs = ((weights @ function(nodes)).real for nodes, weights in rules)
            return Computed.from_runs(*runs, rounding=_ROUNDING)

        return self._constants.symbol(transform, compute)

    def _series(self, depth: int) -> Series:
        ((size, factor),), given = self._unit.terms, self._fixed.get(self._width.name, sp.S.One)
        scaled = self._visits(depth).at(variable(depth) / u) * variable(depth).like(factor, size)
        scaled = scaled.within(size ** (1 + self._smooth))
        leading, rest = scaled.lead[1], Series(scaled.terms[1:], scaled.error, depth)
        share = sp.Dummy("share")
        # 1/(1 + width·scaled) is share/(1 + width·share·rest), where share is its limit.
        expanded = (rest * (self._width * share)).composed(lambda j: sp.binomial(-self._order, j))
        terms = [(ONE, self._limit.subs(self._width, given))]
        for monomial, coefficient in expanded.terms[1:]:
            for term in sp.Add.make_args(coefficient):
                constant, transform = term.as_independent(u, share, self._width, as_Add=False)
                transform = (transform * share**self._order / u).subs(share, 1 / (1 + self._width * leading))
                transform = -transform.diff(self._width) if self._density else transform
                terms.append((monomial, constant * self._inverted(transform.subs(self._width, given))))
        return Series.of(terms, expanded.error, depth)

    def _narrow_steps(self, text: str, generating: sp.Expr, cites: str) -> list[Step]:
        """The steps of both derivations. `text` introduces their `generating` function."""
        monomial, coefficient = self._unit.lead
        unit = self._constants.number(self._scaled.a * coefficient) * monomial.expr(sp.Symbol(self._size))
        return [
            self._scaled.first_step(),
            step(
                f"{text}, up to the square of the width d. Here w = (1 - s)/s.",
                line("G(s)", generating),
                line("v(w)", sp.Integral(sp.log((1 - s * f(k)) / (1 - f(k))), (k, 0, sp.oo)) / sp.pi),
            ),
            step(
                "By the Mellin transform in w, each power of k in f gives a power of w.",
                line("v(w)", ExpansionPoint(w, sp.S.Zero).write(self._constants.evaluated(self._v(4), 2))),
            ),
            step(
                f"Let s = exp(-u/{self._size}), and let the width shrink so that G has a limit. It is a "
                "Laplace transform in u, which is inverted term by term.",
                line("d", self._width * unit),
                line("limit", self._limit, r"\text{limit}"),
                cites=cites,
            ),
        ]


class SpitzerLimit(_ShrinkingInterval):
    """The probability that n steps all miss a shrinking interval around 0. `spitzer_limit` builds it."""

    _name = "spitzer_limit"
    _summary = "Chance to miss a shrinking interval"
    _symbol = "P(n)", "P_n"
    _parameters: ClassVar[Parameters] = {"n": _SIZES, "Delta": ONE_BY_DEFAULT}
    _width, _order, _density = sp.Symbol("Delta", positive=True), 1, False

    def _visits(self, depth: int) -> Series:
        return -self._v(depth).scaling_derivative() * variable(depth)

    def _interval(self, n: int, Delta: float = 1) -> dict[str, Any]:
        return {"n": n, "width": Delta * self._length(n)}

    def _compute(self, **values: Any) -> Computed:
        return visits.miss_probability(self.law, **self._interval(**values), centre=0, z=0)

    def _method(self) -> list[Step]:
        return self._narrow_steps(
            "By renewal at the first visit, the chances that x₁ ... xₙ all miss an interval around 0 have "
            "this generating function",
            1 / ((1 - s) * (1 + sp.Symbol("d") * sp.Function("v")(w).diff(w) / s)),
            "spitzer_width spitzer_limit",
        )

    def _simulation_checks(self) -> list[Check]:
        Delta = float(self._fixed.get("Delta", 1))
        cases = ((self._interval(n, Delta), self.exact(n=n)) for n in (30, 200))
        return [self._simulated(WALK.questions["misses"], self.law, given, exact) for given, exact in cases]


class GapScaling(_ShrinkingInterval):
    """The scaled density of the k-th gap of an endless walk, at large k. `gap_scaling` builds it."""

    _name = "gap_scaling"
    _summary = "Scaled density of the k-th gap of an endless walk"
    _symbol = "P(x)", "P_k(x)"
    _parameters: ClassVar[Parameters] = {"k": _SIZES, "x": ONE_BY_DEFAULT}
    _width, _order, _density = sp.Symbol("x", positive=True), 2, True
    _size = "k"

    def _visits(self, depth: int) -> Series:
        return self._v(depth) * variable(depth)

    def _compute(self, **values: Any) -> Computed:
        unit = self._length(values["k"])
        found = gaps.gap_density(self.law, k=values["k"], Delta=values.get("x", 1) * unit)
        return Computed(unit * found.value, unit * found.error)

    def _method(self) -> list[Step]:
        return self._narrow_steps(
            "Seen from its k-th highest point, an endless walk is two independent ones, and neither may "
            "land within d below that point. The chances that gaps number 1, 2, ... exceed d have this "
            "generating function",
            1 / ((1 - s) * (1 + sp.Symbol("d") * sp.Function("v")(w) / (1 - s)) ** 2),
            "gap_scaling" if self.law.mu > 1 else "gap_scaling_cauchy",
        )

    def _simulation_checks(self) -> list[Check]:
        rank, unit = 3, self._length(3)
        ends = float(self._fixed.get("x", 1)) * np.array([0.25, 1.5])
        (nodes,), (weights,) = gauss_rule(ends, _GAUSS_NODES)
        low, high = (sp.Rational(end * unit) for end in ends)
        corrections = 1 / sp.sqrt(n), n ** (-1 / self.law.mu)
        more = {
            "mean_of": sp.Heaviside(MODEL - low) - sp.Heaviside(MODEL - high),
            "scaling": FiniteSizeScaling(n, tuple(map(sp.Integer, _WALK_LENGTHS)), corrections),
            "resolution": _RESOLUTION,
            "uncertainty": _GAUSS_ERROR,
            "claimed": f"the exact chance of x between {ends[0]:g} and {ends[1]:g}, as n -> oo",
        }
        chance = float(weights @ self.exact(k=rank, x=nodes))
        return [self._simulated(WALK.questions["gap"], self.law, {"n": n, "k": rank}, chance, **more)]


def spitzer_limit(jumps: Any, *, Delta: Any = None) -> SpitzerLimit:
    """The chance that n steps all miss an interval around 0, of width `Delta` (by default 1) times a·(2.48).

    >>> spitzer_limit("student(1.5)").formula
    mittag_leffler(1/3, 1, -Delta)
    """
    reason = (
        "an interval that shrinks around 0 still holds that site, so the chance to miss it has no such limit"
    )
    hypotheses.no_lattice(law := jump(jumps), "spitzer_limit", reason)
    hypotheses.recurrent(law, "spitzer_limit")
    hypotheses.scale(law)
    return SpitzerLimit(law)._with(Delta=Delta)


def gap_scaling(jumps: Any, *, x: Any = None) -> GapScaling:
    """The density at `x` (by default 1) of the k-th gap, in units of a·k^(1/μ - 1), or of a/log k at μ = 1.

    >>> gap_scaling("cauchy").formula
    2*pi**2/(x + pi)**3
    """
    reason = "its gaps have no density, and most of them are 0. mean_gap gives their mean"
    hypotheses.no_lattice(law := jump(jumps), "gap_scaling", reason)
    hypotheses.recurrent(law, "gap_scaling")
    hypotheses.scale(law)
    return GapScaling(law)._with(x=x)
