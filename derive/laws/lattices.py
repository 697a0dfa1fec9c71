"""A discrete jump law as a walk on a lattice: its span, its period, and its tilt to zero mean.

A jump is span·(offset + j), for j = 0, 1, ..., with the largest span for which that holds. After m steps
the walk is on span·(m·offset + Z). If the offset is a fraction, its denominator is the period: the walk can
be back at its start only after a multiple of so many steps. Every position is then a multiple of the unit,
span/period, and these multiples are called sites. For ±1 the span is 2, the period 2 and the unit 1.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from math import floor, gcd, lcm, sqrt

import numpy as np
import scipy
import sympy as sp

from derive.errors import NotApplicable
from derive.laws.law import JumpLaw
from derive.numerics.array_type import Array

_MOST_SPANS = 4000  # between the least and the greatest jump; each step of a solver costs their square
# An irrational number stands as a decimal of so many digits, and positions closer than TIE are then equal.
_DIGITS, TIE = 60, Fraction(1, 10**40)
_CHANCE_ROUNDING = 1e-14  # the relative error of a chance that came as a float
_MOST_LOST = 1e-9  # of the tilted mass, in a tail that was cut; with more, the tail decides the asymptotics
_OVERSAMPLING = 32  # points of the transform for each span, enough to show each of its peaks
_MOST_TILT = 700  # of θ·span, beyond which its exponential overflows


def as_fraction(number: sp.Expr) -> Fraction:
    """The number itself if it is rational or a float, and else a long decimal."""
    rational = sp.Rational(number if number.is_Rational or number.is_Float else number.evalf(_DIGITS))
    return Fraction(int(rational.p), int(rational.q))


@dataclass(frozen=True)
class Lattice:
    """Jumps span·(offset + j) with the chance `chances`[j].

    `rational` says that the chances are exact, and `cut` has each j beyond which a tail was dropped.
    """

    span: sp.Expr
    offset: Fraction
    chances: tuple[Fraction, ...]
    rational: bool = True
    cut: tuple[int, ...] = ()

    @property
    def period(self) -> int:
        """The walk can be back at its start only after a multiple of so many steps."""
        return self.offset.denominator

    @property
    def unit(self) -> sp.Expr:
        """The distance between neighbouring sites."""
        return self.span / self.period

    @cached_property
    def sites(self) -> dict[int, Fraction]:
        """The chance of each jump, by its length in units."""
        return {self.offset.numerator + j * self.period: p for j, p in enumerate(self.chances) if p}

    @property
    def two_sided(self) -> bool:
        """Whether jumps go both up and down."""
        return min(self.sites) < 0 < max(self.sites)

    @cached_property
    def mean(self) -> Fraction:
        """The mean jump, in spans."""
        return self.offset + sum(j * p for j, p in enumerate(self.chances))

    @cached_property
    def variance(self) -> Fraction:
        """The variance of a jump, in spans squared."""
        return sum(((self.offset + j - self.mean) ** 2 * p for j, p in enumerate(self.chances)), Fraction())

    @property
    def drift(self) -> float:
        """The size of the mean, in standard deviations."""
        return float(abs(self.mean) / sqrt(self.variance))

    @cached_property
    def mirrored(self) -> "Lattice":
        """The law of minus a jump."""
        last = len(self.chances) - 1
        cut = tuple(last - j for j in self.cut)
        return Lattice(self.span, -self.offset - last, self.chances[::-1], self.rational, cut)

    def lowest_index(self, steps: int, level: Fraction, strict: bool = False) -> int:
        """The least J for which steps·offset + J is at or above `level`; if `strict`, above it."""
        gap = level - steps * self.offset
        return floor(gap + TIE) + 1 if strict else -floor(TIE - gap)

    def _tilted(self, theta: float) -> tuple[Array, float]:
        """The chances times exp(θ·jump/span) and normalised, and the logarithm of their former sum."""
        with np.errstate(divide="ignore", under="ignore"):
            logs = np.log(np.array(self.chances, float)) + theta * self._lengths
            total = scipy.special.logsumexp(logs)
            return np.exp(logs - total), float(total)

    @cached_property
    def _lengths(self) -> Array:
        return np.array([self.offset + j for j in range(len(self.chances))], float)

    @cached_property
    def tilt(self) -> float:
        """The θ for which the weight exp(θ·jump/span) makes the mean 0. It is 0 for jumps to one side."""
        if not (self.mean and self.two_sided):
            return 0.0

        def mean(theta: float) -> float:
            return float(self._tilted(theta)[0] @ self._lengths)

        if mean(-_MOST_TILT) * mean(_MOST_TILT) > 0:
            raise NotApplicable("the jumps to one side are too rare for double precision")
        return scipy.optimize.brentq(mean, -_MOST_TILT, _MOST_TILT, xtol=1e-17, maxiter=500)

    @cached_property
    def tilted(self) -> tuple[Array, float]:
        """The tilted chances, and the rate α at which the tilt loses mass: exp(-α) = <exp(θ·jump/span)>."""
        chances, total = self._tilted(self.tilt)
        return chances, -total if self.tilt else 0.0

    @cached_property
    def mixing_rate(self) -> float:
        """-log of the second highest peak of the tilted |f̂|, up to log 2. It is small if almost periodic."""
        chances, count = self.tilted[0], _OVERSAMPLING * len(self.chances)
        sizes, j = np.abs(np.fft.fft(chances, count)), np.arange(len(chances))
        peaks = np.flatnonzero((sizes >= np.roll(sizes, 1)) & (sizes > np.roll(sizes, -1)))

        def depth(k: float) -> float:
            return -float(abs(chances @ np.exp(2j * np.pi * k * j / count)))

        found = (
            scipy.optimize.minimize_scalar(
                depth, bounds=(k - 1, k + 1), method="bounded", options={"xatol": 1e-9}
            )
            for k in peaks[(peaks > 0) & (2 * peaks <= count) & (sizes[peaks] > 0.5)]
        )
        return min((max(-np.log(-peak.fun), 1e-17) for peak in found), default=np.log(2))

    @cached_property
    def _lost(self) -> float:
        """The share of the tilted mass in the tails that were cut. It is 1 if they have the only way back."""
        if self.two_sided:
            return float(sum(self.tilted[0][j] for j in self.cut) * len(self.chances))
        return float((0 if min(self.sites) >= 0 else len(self.chances) - 1) in self.cut)

    @property
    def whole(self) -> bool:
        """Whether any tail that was cut is negligible even for the rare walks that go against the drift."""
        return self._lost <= _MOST_LOST

    @cached_property
    def accuracy(self) -> float:
        """The relative error that each step may add: from rounded chances, and from a tail that was cut."""
        return self._lost * self.whole + _CHANCE_ROUNDING * (not self.rational)


def _centred(lattice: Lattice) -> Lattice:
    """Removes a mean that is only the rounding of the chances, since any drift changes the asymptotics."""
    mean, variance = lattice.mean, lattice.variance
    if lattice.rational or not 0 < mean**2 < _CHANCE_ROUNDING**2 * variance:
        return lattice
    pairs = enumerate(lattice.chances)
    chances = tuple(p * (1 - mean * (lattice.offset + j - mean) / variance) for j, p in pairs)
    return Lattice(lattice.span, lattice.offset, chances, False, lattice.cut)


@lru_cache(maxsize=64)
def lattice_of(law: JumpLaw) -> Lattice:
    """The lattice of a discrete law. Raises NotApplicable if its values lie on none, or on a huge one."""
    values, chances = zip(*law.atoms.items(), strict=True)
    if len(values) == 1:
        raise NotApplicable(f"every jump of {law} is {values[0]}, so the walk is not random")
    first = values[1] - values[0]
    ratios = [sp.cancel((value - values[0]) / first) for value in values]
    if not all(ratio.is_Rational for ratio in ratios):
        raise NotApplicable(
            f"the values of {law} lie on no lattice, since their distances are incommensurate"
        )
    denominator = lcm(*(ratio.q for ratio in ratios))
    divisor = gcd(*(int(ratio * denominator) for ratio in ratios))
    indices, span = [int(ratio * denominator) // divisor for ratio in ratios], first * divisor / denominator
    if indices[-1] > _MOST_SPANS:
        raise NotApplicable(
            f"the values of {law} spread over {indices[-1]} spans of {span}, and at most {_MOST_SPANS} are "
            "within reach"
        )
    table = dict(zip(indices, map(as_fraction, chances), strict=True))
    total, ends = sum(table.values()), {part.shift for part in law.components if part.cut}
    lattice = Lattice(
        span,
        as_fraction(sp.cancel(values[0] / span)),
        tuple(table.get(j, Fraction()) / total for j in range(indices[-1] + 1)),
        all(chance.is_Rational for chance in chances) and not ends,
        tuple(j for j, value in zip(indices, values, strict=True) if value in ends),
    )
    return _centred(lattice)
