"""The coefficients of a lattice walk's generating function at large n: their series, and their values.

A function of the roots in `lattice_roots` has square-root singularities at s = exp(α) times each root of
unity whose order is the period. So exp(αn) times its n-th coefficient has a series in powers of n, with
coefficients that depend on n modulo the period. A term λ^p of the function gives n^(-p-1)/Γ(-p).

The series in √λ comes from Cauchy's integral on a tiny circle, at a precision that makes up for its size.
The values come from the trapezoid rule on a parabola around each singularity. Both miss any singularity that
lies only a little further out, as for a law that is almost periodic, which `lattice_sizes` allows for.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import log2, sqrt
from typing import Protocol

from flint import acb, arb, ctx, fmpq
from mpmath import mp

from derive.laws.lattices import Lattice
from derive.numerics.balls import exact, workprec
from derive.numerics.laplace_inversion import parabolic_contour
from derive.solvers.lattice_roots import Roots, kernel

Terms = dict[Fraction, list[arb]]  # for each power of n, from the largest down: its coefficient in each class

SERIES_BITS = 320  # that are right in the coefficients of a series
_ZERO_BITS = 240  # a coefficient vanishes if it is so far below the others; the rest is a margin
_CIRCLE_BITS = 32  # the circle is so much smaller than the disc of convergence; each order costs these bits
_LOWEST_ORDER = -3  # in √λ: that of the mean maximum, which is the most singular


class Sequence(Protocol):
    """A sequence that is known at large n by its series and, separately, by its values."""

    def series(self, depth: int) -> Terms:
        """The terms that do not vanish among the first `depth` half-integer steps in the power of n."""

    def values(self, n: int, nodes: int) -> list[arb]:
        """The value in each class, from a multiple n of the period on. A node gives almost a digit."""


def _precision(lattice: Lattice, bits: float) -> workprec:
    """So many bits and some for each root, rounded up so that roots can be shared between calls."""
    return workprec(int(bits + 3 * (max(lattice.sites) - min(lattice.sites))) // 128 * 128 + 256)


@lru_cache(maxsize=8)
def _contour(lattice: Lattice, n: int, nodes: int, bits: int) -> list[tuple[acb, acb, Roots]]:
    """Each node λ of the parabola, with its weight and the roots there. `bits` is the working precision."""
    rates, weights = ([acb(exact(z)).mid() for z in row] for row in parabolic_contour(n, mp.mpf(nodes)))
    return [(z, w, kernel(lattice).roots(z.sqrt())) for z, w in zip(rates, weights, strict=True)]


@dataclass(frozen=True)
class Coefficients:
    """exp(αn) times the coefficient of sⁿ in `function`.

    The function varies with √λ on a scale no shorter than 1/`steepness`. If it is `periodic`, it is one of
    s^period, and only the class of n = 0 is given.
    """

    lattice: Lattice
    function: Callable[[Roots], acb]
    steepness: float = 1
    periodic: bool = False

    def _by_class(self, roots: Roots) -> list[acb]:
        """The sum of the function over the singularities, with the phases that each class of n gives them."""
        period, jump = self.lattice.period, self.lattice.offset.numerator
        if self.periodic:
            return [period * self.function(roots)]
        sums = acb.dft([self.function(roots.turned(turn, period)).mid() for turn in range(period)])
        return [sums[-jump * r % period] for r in range(period)]

    @property
    def _scale(self) -> float:
        """The inverse of the radius of convergence in √λ, roughly. A drift puts the point s = 1 at √α."""
        return max(self.steepness, 1 / (self.lattice.drift or 1), sqrt(self.lattice.period))

    def series(self, depth: int) -> Terms:
        """The terms that do not vanish among the first `depth` half-integer steps in the power of n."""
        count = max(depth + depth % 2, SERIES_BITS // _CIRCLE_BITS + 2)
        count += count % 4  # a multiple of 4, so that no point of the circle has Re t = 0
        with _precision(self.lattice, SERIES_BITS + count * (_CIRCLE_BITS + log2(self._scale))):
            unit, equation = arb(1 / self._scale), kernel(self.lattice)
            points = [acb(fmpq(2 * j + 1, count)).exp_pi_i() / 2**_CIRCLE_BITS for j in range(count // 2)]
            rows = [self._by_class(equation.roots((unit * t).mid())) for t in points]
            # The lower half of the circle gives the complex conjugates.
            scaled = {}
            for order in range(_LOWEST_ORDER, _LOWEST_ORDER + depth):
                factors = [2 * t**-order / count for t in points]
                columns = zip(*rows, strict=True)
                scaled[order] = [
                    sum(map(acb.__mul__, column, factors), acb(0)).real.mid() for column in columns
                ]
            noise, terms = max(abs(c) for row in scaled.values() for c in row) / 2**_ZERO_BITS, {}
            for order, row in scaled.items():
                factor = arb(fmpq(-order, 2)).rgamma() / unit**order
                if factor != 0 and any(abs(c) > noise for c in row):
                    terms[Fraction(-order - 2, 2)] = [(c * factor * (abs(c) > noise)).mid() for c in row]
            return terms

    def values(self, n: int, nodes: int) -> list[arb]:
        """The value in each class, from a multiple n of the period on. A node gives almost a digit."""
        with _precision(self.lattice, 4 * nodes + 4 * log2(n * self._scale)):
            rows = [
                [weight * (rate * r).exp() * value for r, value in enumerate(self._by_class(roots))]
                for rate, weight, roots in _contour(self.lattice, n, nodes, ctx.prec)
            ]
            return [sum(column, acb(0)).real.mid() for column in zip(*rows, strict=True)]


@dataclass(frozen=True)
class Ratio:
    """The ratio of two sequences that have one class each."""

    above: Coefficients
    below: Coefficients

    def series(self, depth: int) -> Terms:
        """The terms of the ratio that do not vanish, by long division."""
        above, below = self.above.series(depth + 1), self.below.series(depth + 2)
        rest, terms = defaultdict(list, {power: list(row) for power, row in above.items()}), {}
        (lead, (divisor,)), *others = below.items()
        with workprec(2 * SERIES_BITS):
            for power in (Fraction(-j, 2) for j in range(depth - 1)):
                if abs(c := sum(rest[power], arb(0))) * 2**_ZERO_BITS > sum(map(abs, rest[power])):
                    terms[power - lead] = [quotient := (c / divisor).mid()]
                    for other, (factor,) in others:
                        rest[power - lead + other].append(-quotient * factor)
        return terms

    def values(self, n: int, nodes: int) -> list[arb]:
        """The ratio at a multiple n of the period."""
        (above,), (below,) = self.above.values(n, nodes), self.below.values(n, nodes)
        with workprec(4 * nodes + 64):
            return [(above / below).mid()]
