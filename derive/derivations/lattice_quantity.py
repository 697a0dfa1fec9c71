"""What the derivations for a lattice walk share: exact fractions, and expansions with periodic coefficients.

Each quantity is slope·n + constant + exp(-αn)·(a series in powers of n), whose coefficients may depend on n
modulo the period. The coefficients are computed to about a hundred digits, and closed forms are recognised
from those. The series is confirmed in every residue class, by values of its decaying part alone, which are
accurate however small that part is. `lattice_sizes` ties those values to a direct sum over the steps.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import ceil, log10
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from derive.asymptotics.monomials import ONE, Monomial, power
from derive.asymptotics.output import in_order
from derive.asymptotics.series import Series, X
from derive.claims.checks import Check
from derive.derivations.agreement import Agreement
from derive.derivations.quantity import Quantity
from derive.derivations.steps import Step, line, step
from derive.errors import InputError, NotApplicable, OutOfReach, Undecided
from derive.laws.lattices import Lattice, lattice_of
from derive.laws.notation import exact_number
from derive.numerics.balls import workprec
from derive.numerics.quadratic_surds import closed_form
from derive.solvers import lattice_paths
from derive.solvers.lattice_coefficients import SERIES_BITS, Terms
from derive.solvers.lattice_roots import as_ball
from derive.solvers.lattice_sizes import LargeSizes
from derive.solvers.route import Computed

s, z = sp.symbols("s z")

_MOST_TERMS = 10  # that decay; the precision and the number of nodes grow with them
_SEPARATION = 1e-4  # each term is so much smaller than the one before, at the size of the confirmation
_SPARE_NODES, _DIGITS_A_NODE = (
    14,
    0.9,
)  # of the contour: beyond those that resolve the last term, and the gain
_MOST_MISMATCH = 1e-6  # between the generating function and the direct sum
_MOST_SHOWN = 12  # values of a law that a step writes out, and classes for which closed forms are sought
_NEAR_ONE = 1e-15  # a chance of survival that is nearer to 1 could be mistaken for it
_MOST_ROOTS = 3  # that a step writes out one by one
_PLOTTED_DECAY, _PLOTTED_SIZE = 25, 10**4  # a plot ends after so many e-folds, or at this size


def over_roots(name: str, count: int, term: Callable[[sp.Expr], sp.Expr], add: bool = False) -> sp.Expr:
    """The product, or else the sum, of a term for each root. It is written out for a few roots."""
    if count <= _MOST_ROOTS:
        return (sp.Add if add else sp.Mul)(*map(term, sp.symbols(f"{name}1:{count + 1}")))
    return (sp.Sum if add else sp.Product)(term(sp.Symbol(f"{name}_j")), (sp.Symbol("j"), 1, count))


def _confirmation(large: LargeSizes, terms: Terms, shown: int, step: int) -> Agreement:
    """Confirms `shown` terms and the order of the next, at two multiples of `step`, or raises Undecided."""
    if (mismatch := large.mismatch[0]) > _MOST_MISMATCH:
        raise Undecided(
            f"the direct sum over {large.mismatch[1]} steps differs from the generating function by a "
            f"relative {mismatch:.1g}, so the expansion is withheld"
        )
    with workprec(2 * SERIES_BITS):
        rows = list(terms.items())[: shown + 1]
        peaks = [(p, max(abs(c) for c in row)) for p, row in rows]
        least = max(
            float((b / a / _SEPARATION) ** as_ball(1 / (p - q))) for (p, a), (q, b) in pairwise(peaks)
        )
        first = step * 10 ** ceil(log10(max(least, large.settled) / step))
        share = mismatch
        for n in (first, 4 * first):
            sizes = [peak * arb(n) ** as_ball(p) for p, peak in peaks]
            digits = float((sizes[0] / sizes[-1]).log()) / np.log(10)
            for r, value in enumerate(large.sequence.values(n, _SPARE_NODES + ceil(digits / _DIGITS_A_NODE))):
                residual = abs(value - sum(row[r] * arb(n + r) ** as_ball(p) for p, row in rows[:shown]))
                if not residual < 2 * sizes[-1]:
                    raise Undecided("no exact value bears out the expansion, so it is withheld")
                share = max(share, float(residual / sizes[-2]))
    return Agreement(share, (first, 4 * first))


@dataclass(frozen=True, eq=False, repr=False)
class LatticeQuantity(Quantity):
    """A quantity for discrete jumps. A subclass supplies `_large` and `_fraction` in place of `_series`."""

    _is_length = True  # or else a chance
    _stores_steps = False  # whether the direct sum keeps the chances of every step

    def __post_init__(self) -> None:
        lattice_of(self.law)  # so that a law on no lattice fails at once

    @property
    def _lattice(self) -> Lattice:
        return lattice_of(self.law)

    @property
    def _period(self) -> int:
        return self._lattice.period

    @property
    def _mean(self) -> sp.Expr:
        """The mean jump, in the law's own units."""
        mean = sp.Add(*(value * chance for value, chance in self.law.atoms.items()))
        return sp.S.Zero if not self._lattice.mean else mean if self._lattice.rational else mean.evalf(13)

    def _large(self) -> LargeSizes:
        """The quantity at large sizes, without its `_polynomial`."""
        raise NotImplementedError

    def _polynomial(self) -> tuple[sp.Expr, sp.Expr]:
        """What the drift alone adds: a slope and a constant, in the law's own units."""
        return sp.S.Zero, sp.S.Zero

    def _fraction(self, **values: Any) -> sp.Expr:
        """The exact value in the law's own units, for parameters that have been checked."""
        raise NotImplementedError

    def _given(self, values: Mapping[str, Any]) -> dict[str, sp.Expr]:
        exact = {
            name: value if value is None else exact_number(name, value) for name, value in values.items()
        }
        return super()._given(exact)

    def _checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters, which stay exact: a double would lose a tie, or the parity of a large n."""
        super()._checked(values)
        given = self._given(values)
        for name, value in given.items():
            if self._parameters[name].integer and not value.is_Integer:
                raise InputError(f"{name} must be {self._parameters[name]}, not {value}")
        return {name: int(v) if self._parameters[name].integer else v for name, v in given.items()}

    def _in_units(self, spans: Computed) -> Computed:
        span = float(self._lattice.span)
        return Computed(spans.value * span, spans.error * span)

    def fraction(self, **values: Any) -> sp.Expr:
        """The value at finite size as an exact number. Raises Undecided if it would take too many digits."""
        if any(np.ndim(value) for value in values.values()):
            raise InputError("fraction takes one value for each parameter; exact takes arrays too")
        given, lattice = self._checked(values), self._lattice
        if not lattice.rational:
            raise NotApplicable(
                f"exact fractions need finitely many chances that are fractions, which {self.law} lacks"
            )
        longest = lattice_paths.reach(lattice, "fractions", self._stores_steps)
        if max(given.get("n", 0), given.get("k", 0)) > longest:
            raise OutOfReach(f"exact fractions for {self.law} end at {longest} steps; exact() goes further")
        return self._fraction(**given)

    def _number(self, value: arb, guess: bool = True, degrees: tuple[int, ...] = (1, 2)) -> sp.Expr:
        """A closed form if the chances are exact and one is recognised, or else the reliable digits."""
        if value == 0:
            return sp.S.Zero
        if guess and self._lattice.rational and (form := closed_form(value, degrees)) is not None:
            self._constants.guessed = True
            return form
        # A coefficient goes like a power of the drift.
        error = 100 * self._lattice.accuracy * max(1, 1 / (self._lattice.drift or 1))
        return sp.Float(value.mid().str(20, radius=False), max(1, int(-log10(max(error, 1e-15)))))

    def _coefficient(self, row: list[arb]) -> sp.Expr:
        """One coefficient, from its value in each class of the size X modulo the period."""
        with workprec(2 * SERIES_BITS):
            noise = max(map(abs, row)) / 2 ** (SERIES_BITS // 2)
            if all(abs(c - row[0]) < noise for c in row):
                return self._number(row[0])
            if len(row) == 2:
                even, odd = ((row[0] + sign * row[1]) / 2 for sign in (1, -1))
                parts = even if abs(even) > noise else arb(0), odd
                both = [self._number(part) for part in parts]
                if any(number.is_Float for number in both):
                    both = [self._number(part, guess=False) for part in parts]
                    return both[0] + both[1] * (-1) ** X
                return sp.factor_terms(both[0] + both[1] * (-1) ** X)
        numbers = [self._number(c, len(row) <= _MOST_SHOWN, (1, 2, len(row), 2 * len(row))) for c in row]
        cases = [(number, sp.Eq(sp.Mod(X, len(row)), r, evaluate=False)) for r, number in enumerate(numbers)]
        return sp.Piecewise(*cases[:-1], (numbers[-1], True), evaluate=False)

    @cached_property
    def _rate(self) -> sp.Expr:
        """α: minus the logarithm of a closed form, or a float, which keeps its digits at a small drift."""
        with workprec(2 * SERIES_BITS):
            rate, period = self._large().rate, min(self._period, _MOST_SHOWN)
            decay = self._number((-rate).exp(), degrees=(1, 2, period, 2 * period))
        return self._number(rate, guess=False) if decay.is_Float else -sp.log(decay, evaluate=False)

    def _decay(self, size: sp.Expr) -> sp.Expr:
        """exp(-α·size)."""
        return sp.exp(-self._rate * size) if self._rate.is_Float else (-self._rate).args[0] ** size

    def _limit(self, value: arb) -> sp.Expr:
        """The constant term. A chance that is all but 1 stays a float."""
        return self._number(value, guess=self._is_length or value < 1 - _NEAR_ONE)

    def _one_sided(self) -> Series:
        """The quantity for jumps to one side only, where it is a polynomial."""
        slope, constant = self._polynomial()
        return Series.of([(power(1), slope), (ONE, constant)], None, 2)

    def _confirmed(self, terms: int) -> tuple[Series, Agreement]:
        if terms not in self._cache:
            try:
                self._cache[terms] = self._derived(terms)
            except NotApplicable as error:
                raise NotApplicable(f"there is no expansion for {self.law}, since {error}") from None
        return self._cache[terms]

    def _derived(self, terms: int) -> tuple[Series, Agreement]:
        if self._lattice.whole and not self._lattice.two_sided:
            return self._one_sided(), Agreement(0.0, (1, 2))
        large, (slope, offset) = self._large(), self._polynomial()
        unit = self._lattice.unit if self._is_length else sp.S.One
        front = [(power(1), slope), (ONE, offset + self._limit(large.constant) * unit)]
        front = [term for term in front if term[1] != 0]
        count = min(max(terms - len(front), 1), _MOST_TERMS)
        found = large.sequence.series(2 * count + 6)
        if (count := min(count, len(found) - 1)) < 1:
            raise Undecided("not even the first term of the expansion could be computed")
        evidence = _confirmation(large, found, count, self._period)
        inside = ((power(1), -self._rate),) if large.rate != 0 else ()
        orders = [*(m for m, _ in front), *(Monomial(Fraction(p), inside=inside) for p in found)]
        shown = min(terms, len(front) + count)
        rows = list(found.values())[: max(shown - len(front), 0)]
        coefficients = [*(c for _, c in front), *(self._coefficient(row) * unit for row in rows)]
        return Series(tuple(zip(orders[:shown], coefficients, strict=False)), orders[shown], shown), evidence

    def _written(self, series: Series) -> sp.Expr:
        size = sp.Symbol(self._size)

        def order(monomial: Monomial) -> sp.Expr:
            return size ** sp.S(monomial.power) * (self._decay(size) if monomial.inside else 1)

        terms = [c.xreplace({X: size}) * order(monomial) for monomial, c in series.terms]
        if series.error:  # Order's constructor is bypassed, as in ExpansionPoint.write
            terms.append(sp.Expr.__new__(sp.Order, order(series.error), sp.Tuple(size, sp.oo)))
        return in_order(terms)

    def _plotted_sizes(self, first: int, last: int) -> list[int]:
        """Sizes at which the decaying part still shows, each with its neighbour if parity matters."""
        rate = 0 if self._stores_steps else self._lattice.tilted[1]
        last = min(
            _PLOTTED_SIZE, lattice_paths.reach(self._lattice), round(_PLOTTED_DECAY / rate) if rate else last
        )
        return sorted(
            {n + r for n in super()._plotted_sizes(first, last - 1) for r in range(min(self._period, 2))}
        )

    def _law_step(self) -> Step:
        """The opening step: the lattice, and the generating function of a jump."""
        lattice, lines = self._lattice, [line("mean", self._mean, r"\text{mean}")]
        if lattice.period > 10**6:
            return step(f"The law {self.law} has values {lattice.span} apart, which share no unit.", *lines)
        if len(lattice.sites) <= _MOST_SHOWN:
            chances = {
                j: sp.Rational(p) if lattice.rational else sp.Float(p) for j, p in lattice.sites.items()
            }
            lines.append(line("g(z)", sp.Add(*(p * z**j for j, p in chances.items()))))
        returns = f" It can be back at its start only after a multiple of {lattice.period} steps."
        tail = " A tail whose chances are below 1e-30 was dropped." * bool(lattice.cut)
        return step(
            f"A walk with jumps {self.law} lives on the multiples of {lattice.unit}, called sites, so it "
            f"can tie with a level.{returns * (lattice.period > 1)}{tail} Let g(z) be the mean of z^j, for a "
            "jump of j sites.",
            *lines,
        )

    def _root_step(self) -> Step:
        """The Wiener-Hopf factorisation."""
        down, up = -min(self._lattice.sites), max(self._lattice.sites)
        factors = over_roots("u", down, lambda u: 1 - u / z) * over_roots("v", up, lambda v: 1 - z / v)
        return step(
            f"For |s| < 1, the equation s g(z) = 1 has {down} root{'s' * (down > 1)} u inside the unit "
            f"circle and {up} root{'s' * (up > 1)} v outside. They give the Wiener–Hopf factors, which carry "
            "out the sum over the steps.",
            line("1 - s g(z)", sp.Function("C")(s) * factors),
        )

    def _singularity_step(self) -> Step:
        """How the expansion follows from the generating function."""
        large, period = self._large(), self._period
        place = "at s = 1" if not self._lattice.mean else "at s = 1/(the least g on the positive axis)"
        copies = (
            f" The period repeats it at {period} places on a circle, so a coefficient may depend on "
            f"{self._size} modulo {period}."
        )
        pole = " Any pole at s = 1 gives the terms that do not decay." * bool(large.rate != 0)
        return step(
            f"One u meets one v {place}, in a square-root singularity.{copies * (period > 1)}{pole} "
            f"Singularity analysis, as in (2.56), does the rest. At {large.mismatch[1]} steps, a direct sum "
            f"agrees with the generating function to a relative {max(large.mismatch[0], 1e-15):.0e}.",
            *[line("least g", self._decay(sp.S.One), r"\min g")] if large.rate != 0 else [],
        )

    def _steps(self, terms: int) -> list[Step]:
        if self._lattice.two_sided:
            return super()._steps(terms)
        answer = line(self._symbol[0], self._written(self._confirmed(terms)[0]), self._symbol[1])
        return [self._law_step(), step("The walk never turns back, so the result is exact.", answer)]

    def _checks(self) -> list[Check]:
        return super()._checks() if self._lattice.two_sided else self._simulation_checks()
