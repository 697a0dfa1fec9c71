"""The Wiener-Hopf factorisation of a lattice walk, and the generating functions that it gives.

Let the jumps run from -c to d sites, and φ(z) = <z^jump>. For small s, the equation s φ(z) = 1 has c small
roots u and d large roots v. A walk that goes on with chance s at each step has a maximum M and a minimum m
with

    <z^M> = Π (v - 1)/(v - z),    <z^-m> = Π (1 - u)/(1 - uz).

That is Spitzer's identity with the sum over the steps carried out, and it counts ties as they fall. The
factorisation holds up to s = exp(α), where one u meets one v at the minimum τ of φ on the positive axis. In
λ = α - log s, those two roots have series in √λ, and the others in λ.

All roots are found at once by the Durand-Kerner iteration, in Arb at a high precision. Only symmetric
functions of the u and of the v are used, so roots that lie close together cost iterations and no accuracy.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from math import prod

import numpy as np
from flint import acb, acb_poly, arb, ctx, fmpq

from derive.errors import NotApplicable, Undecided
from derive.laws.lattices import Lattice
from derive.numerics.balls import workprec

# The work grows like the square of the number of roots, and like the period times that number.
_MOST_ROOTS, _LONGEST_PERIOD = 300, 200
_ITERATIONS = 400  # roots that nearly coincide gain one bit in each, until they are told apart
_GUESS_BITS, _GUESS_ACCURACY = 256, 48  # of the roots at λ = 0, from which all others start
_NUDGE = 1e-12  # separates equal guesses, and moves real ones off the axis, which they could never leave


def as_ball(number: Fraction) -> arb:
    """The fraction at the working precision."""
    return arb(fmpq(number.numerator, number.denominator))


@dataclass(frozen=True)
class Roots:
    """The `small` and the `large` roots of s φ(z) = 1. `chances` maps each jump, in sites, to its chance."""

    s: acb
    small: list[acb]
    large: list[acb]
    chances: dict[int, arb]
    unturned: "Roots | None" = None

    @cached_property
    def shares(self) -> list[acb]:
        """The numerators in the partial fractions of 1/Π (1 - uz). Turning the roots does not change them."""
        if self.unturned:
            return self.unturned.shares
        slopes = acb_poly.from_roots(self.small).derivative().evaluate(self.small, algorithm="iter")
        return [u ** (len(slopes) - 1) / slope.mid() for u, slope in zip(self.small, slopes, strict=True)]

    def turned(self, turn: int, period: int) -> "Roots":
        """The roots times ζ = exp(2πi·turn/period). They belong to s/ζ^j, the same for every jump j."""
        if not turn:
            return self
        zeta = acb(fmpq(2 * turn, period)).exp_pi_i()
        small, large = ([zeta * z for z in side] for side in (self.small, self.large))
        return Roots(self.s / zeta ** min(self.chances), small, large, self.chances, self)


def gains(roots: Roots) -> acb:
    """Σ sᵐ <xₘ⁺>/m, in sites: the mean of M."""
    return sum(1 / (v - 1) for v in roots.large)


def passage(roots: Roots, site: int) -> acb:
    """<s^T>, for the first step T at which a walk from `site` is below 0: the chance that m < -site.

    The site -1 stands for a walk from 0 that must stay strictly above it.
    """
    if site < 0:
        return 1 + roots.s * roots.chances[min(roots.chances)] * prod(1 - 1 / u for u in roots.small)
    stays = prod(1 - u for u in roots.small)
    if not site:
        return 1 - stays
    pairs = zip(roots.small, roots.shares, strict=True)
    return stays * sum(share * u ** (site + 1) / (1 - u) for u, share in pairs)


def _residues(roots: Roots) -> list[acb]:
    """The a for which Σ sᵐ Prob(xₘ = -x) is Σ a u^x, for x ≥ 0: the residues of 1/(z (1 - s φ))."""
    c, sites = len(roots.small), range(-len(roots.small), len(roots.large) + 1)
    slope = acb_poly([j * roots.chances.get(j, 0) for j in sites])
    return [-(u**c) / (roots.s * slope(u).mid()) for u in roots.small]


def returns(roots: Roots) -> acb:
    """Σ sⁿ Prob(xₙ = 0)."""
    return sum(_residues(roots))


def bridge_maxima(roots: Roots) -> acb:
    """Σ sⁿ <Mₙ; xₙ = 0>, in sites. Kac's formula makes it a convolution of the way up with the way back."""
    large = acb_poly.from_roots(roots.large)
    slope, pairs = large.derivative(), zip(roots.small, _residues(roots), strict=True)
    return sum(-a * u * slope(u) / large(u).mid() for u, a in pairs)  # Σ a u/(v - u) over both kinds of root


def _polished(polynomial: acb_poly, roots: list[acb], bits: float) -> list[acb]:
    """All roots, by the Durand-Kerner iteration from these guesses, until none moves in its first `bits`."""
    lead, tolerance = polynomial[polynomial.degree()], arb(2) ** -int(bits)
    for _ in range(_ITERATIONS):
        values = polynomial.evaluate(roots, algorithm="iter")
        slopes = acb_poly.from_roots(roots).derivative().evaluate(roots, algorithm="iter")
        moves = [
            (value.mid() / (lead * slope).mid()).mid() for value, slope in zip(values, slopes, strict=True)
        ]
        roots = [(z - move).mid() for z, move in zip(roots, moves, strict=True)]
        if all(abs(move) < tolerance * abs(z) for z, move in zip(roots, moves, strict=True)):
            return roots
    raise Undecided("the roots of the Wiener-Hopf factorisation could not be found")


def _nudged(roots: Iterable[acb]) -> list[acb]:
    return [(z * (1 + acb(0, j).exp() * _NUDGE)).mid() for j, z in enumerate(roots, 1)]


@dataclass(frozen=True)
class Kernel:
    """The equation s φ(z) = 1 at a precision of so many `bits`, which must be the working precision."""

    lattice: Lattice
    bits: int

    @cached_property
    def chances(self) -> dict[int, arb]:
        """The chance of each jump, by its length in sites."""
        return {site: as_ball(chance) for site, chance in self.lattice.sites.items()}

    def _moment(self, order: int, z: arb) -> arb:
        return sum(chance * site**order * z**site for site, chance in self.chances.items())

    @cached_property
    def tau(self) -> arb:
        """Where φ is least on the positive axis, by Newton's method in log z."""
        z = arb(self.lattice.tilt / self.lattice.period).exp()
        for _ in range(self.bits.bit_length() if self.lattice.mean else 0):
            z = (z * (-self._moment(1, z) / self._moment(2, z)).exp()).mid()
        return z

    @cached_property
    def rate(self) -> arb:
        """α = -log φ(τ), at which the chance to be on the side against the drift decays."""
        return -self._moment(0, self.tau).log().mid() if self.lattice.mean else arb(0)

    @cached_property
    def deviation(self) -> arb:
        """The standard deviation of a tilted jump, in sites."""
        return (self._moment(2, self.tau) / self._moment(0, self.tau)).sqrt().mid()

    def polynomial(self, s: acb) -> acb_poly:
        """z^c (s φ(z) - 1)."""
        sites = range(min(self.chances), max(self.chances) + 1)
        return acb_poly([(s * self.chances.get(j, 0) - (j == 0)).mid() for j in sites])

    def roots(self, t: acb) -> Roots:
        """The roots at λ = t², continued analytically in t from Re t > 0. There they are sorted by size."""
        if t.real < 0:
            other = self.roots(-t)
            (*small, u), (v, *large) = other.small, other.large
            return Roots(other.s, [*small, v], [u, *large], self.chances)
        s, shift = (self.rate - t * t).exp().mid(), t * arb(2).sqrt() / self.deviation
        pair = [self.tau * (side * shift * acb(1, _NUDGE)).exp() for side in (-1, 1)]
        guesses = [*(z.mid() for z in pair), *_other_roots(self.lattice)]
        # Convergence is quadratic, so the last move leaves an error far below its own size.
        found = _polished(self.polynomial(s), guesses, 0.6 * self.bits)
        found.sort(key=lambda z: abs(z).mid())
        count = -min(self.chances)
        return Roots(s, found[:count], found[count:], self.chances)


@lru_cache(maxsize=16)
def _other_roots(lattice: Lattice) -> list[acb]:
    """Rough values of the roots at λ = 0, without the double root τ."""
    with workprec(_GUESS_BITS + 4 * (max(lattice.sites) - min(lattice.sites))):
        equation = kernel(lattice)
        whole = equation.polynomial(acb(equation.rate.exp()))
        scaled = acb_poly([(c * equation.tau**j).mid() for j, c in enumerate(whole.coeffs())])
        rest = acb_poly([c.mid() for c in (scaled // acb_poly([1, -2, 1])).coeffs()])
        if rest.degree() < 1:
            return []
        guesses = _nudged(map(acb, np.roots([complex(c).real for c in reversed(rest.coeffs())])))
        return _nudged(z * equation.tau for z in _polished(rest, guesses, _GUESS_ACCURACY))


def kernel(lattice: Lattice) -> Kernel:
    """The equation at the working precision. Raises NotApplicable unless its roots are within reach."""
    if not lattice.whole:
        raise NotApplicable("a walk against so strong a drift needs the far tail of the law, which was cut")
    if not lattice.two_sided:
        raise NotApplicable("the Wiener-Hopf factorisation assumes jumps to both sides")
    if lattice.period > _LONGEST_PERIOD or max(lattice.sites) - min(lattice.sites) > _MOST_ROOTS:
        raise NotApplicable(
            f"the Wiener-Hopf factorisation needs jumps that are whole multiples of one unit, over at most "
            f"{_MOST_ROOTS} such units, with a period of at most {_LONGEST_PERIOD}"
        )
    return _kernel(lattice, ctx.prec)


_kernel = lru_cache(maxsize=32)(Kernel)
