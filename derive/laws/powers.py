"""Fourier integrals of powers of any continuous law's transform: ∫ f̂(k)^m exp(-ikx) g(k) dk.

The transform is taken about the law's centre, so that its powers vary slowly. The oscillation that is left
has a known frequency, and Filon quadrature integrates it exactly. A law with exponential moments can also be
tilted: its density is multiplied by exp(θx), with θ chosen to make the mean 0. That keeps the relative
accuracy of an exponentially small probability, but is impossible for a power-law tail.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import scipy
import sympy as sp
from scipy.special import erfc

from derive.errors import NotApplicable
from derive.laws.densities import FURTHEST, Density
from derive.laws.law import JumpLaw
from derive.laws.spectrum import TAPER_END, TAPER_SHARPNESS, oscillation_edges, spectrum
from derive.laws.transforms import Transform
from derive.numerics.array_type import Array
from derive.numerics.filon_quadrature import Panels, filon_panel, fit, gauss_rule, octaves

RADIANS = 600, 400  # the phase at which an oscillating transform is tapered off, in each of the two runs
_ROUNDING, _NEGLIGIBLE = 1e-13, 1e-25  # relative sizes below which a moment is 0, and a panel is skipped
_MOST_TILT, _NEWTON_STEPS = 1e3, 6  # the bound on |θ|·width in the search, and the steps that polish its root
# A tilt is refused if more than this share of the tilted mass lies where the density is about to underflow.
_MOST_LOST, _UNDERFLOW = 1e-20, 1e-250


def without_drift(law: JumpLaw) -> tuple[JumpLaw, sp.Expr] | None:
    """The law as a symmetric law and a shift, or None if it has no centre of symmetry."""
    shift = sum(part.weight * part.shift for part in law.components)
    rest = JumpLaw(law.text, tuple(replace(part, shift=part.shift - shift) for part in law.components))
    return (rest, shift) if rest.symmetric else None


def _breakpoints(law: JumpLaw) -> Array:
    """The x at which the density may not be smooth. For a named family these are 0 and ±1, rescaled."""
    marks = ((p, p.shape.marks if isinstance(p.shape, Density) else [-1, 0, 1]) for p in law.components)
    return np.concatenate([p.floats[2] + p.floats[1] * np.array(x) for p, x in marks])


def extent(law: JumpLaw, centre: float = 0) -> float:
    """How far from `centre` a typical jump of the furthest component ends."""
    return max(part.width + abs(part.floats[2] - centre) for part in law.components)


def density_edges(law: JumpLaw, parts: int = 1, centre: float = 0) -> Array:
    """The |x - centre| from which adaptive quadrature of the density starts, with `parts` to an octave."""
    least = min(part.width for part in law.components)
    around = np.add.outer([part.floats[2] for part in law.components], least * np.linspace(-8, 8, 17))
    inner = octaves(least / 8, 1e3 * extent(law), parts)
    outer = octaves(inner[-1], FURTHEST * extent(law))
    return np.abs(np.concatenate([[0], _breakpoints(law) - centre, around.ravel() - centre, inner, outer]))


def expectation(law: JumpLaw, function: Callable[[Array], Array]) -> float:
    """The mean of function(jump), by adaptive quadrature over the density."""
    halves = (lambda x: law.pdf(x) * function(x)), (lambda x: law.pdf(-x) * function(-x))
    return sum(fit(half, density_edges(law), extent(law)).mass for half in halves)


@dataclass(frozen=True, eq=False)
class Tilted:
    """The exponentially tilted density f(x) exp(θx), not normalised."""

    law: JumpLaw
    theta: float

    @cached_property
    def sides(self) -> list[Panels]:
        """Polynomial panels in |x| for x > 0 and for x < 0. Raises NotApplicable if only f̂ is given."""

        def tilted(x: Array) -> Array:
            with np.errstate(divide="ignore", over="ignore"):
                return np.exp(np.log(self.law.pdf(x)) + self.theta * x)

        if any(isinstance(part.shape, Transform) for part in self.law.components):
            raise NotApplicable(f"this needs the density of {self.law}, and not only its transform")
        return [
            fit(half, density_edges(self.law), extent(self.law)) for half in (tilted, lambda x: tilted(-x))
        ]

    def integral(self, function: Callable[[Array], Array]) -> float:
        """∫ function(x) f(x) exp(θx) dx over the whole line."""
        halves = zip(self.sides, (1, -1), strict=True)
        return sum(half.times(function(sign * half.rule[0])).mass for half, sign in halves)

    @cached_property
    def mass(self) -> float:
        """The mean of exp(θx) under the original law."""
        return self.integral(np.ones_like)

    def moment(self, order: int) -> float:
        """A moment of the normalised tilted law. One that is zero but for rounding is returned as 0."""
        value, size = self.integral(lambda x: x**order), self.integral(lambda x: np.abs(x) ** order)
        return value / self.mass if abs(value) > _ROUNDING * size else 0.0

    def transform(self, k: Array) -> Array:
        """The complex characteristic function of the normalised tilted law."""
        return (self.sides[0].fourier_integrals(k)[0] + self.sides[1].fourier_integrals(-k)[0]) / self.mass


@lru_cache(maxsize=16)
def tilted_to_zero_mean(law: JumpLaw) -> Tilted | None:
    """The law tilted to mean 0, with θ from Brent's method on a fixed grid and then Newton's method.

    Returns None if the tail is too heavy, the law lies on one side of 0, or only its transform is given.
    """
    if law.tail_index < np.inf or any(isinstance(part.shape, Transform) for part in law.components):
        return None
    if not (mean := (found := Tilted(law, 0.0)).moment(1)):
        return found
    x, weights = (rows.ravel() for rows in gauss_rule(np.unique(density_edges(law, 4))))
    x, weights = np.concatenate([x, -x]), np.tile(weights, 2)
    x, weights, density = (rows[law.pdf(x) > 0] for rows in (x, weights, law.pdf(x)))

    def masses(theta: float) -> Array:
        logs = np.log(weights) + np.log(density) + theta * x
        return np.exp(logs - logs.max())

    far = -np.sign(mean) * _MOST_TILT / min(part.width for part in law.components)
    if (masses(far) @ x) * mean >= 0:
        return None
    theta = scipy.optimize.brentq(lambda theta: masses(theta) @ x, 0, far, xtol=1e-30)
    if masses(theta)[density < _UNDERFLOW].sum() > _MOST_LOST:
        return None
    for _ in range(_NEWTON_STEPS):
        if not (mean := (found := Tilted(law, theta)).moment(1)):
            return found
        theta -= mean / found.moment(2)
    return None


@dataclass(frozen=True, eq=False)
class Powers:
    """A transform ready to be raised to powers: `values` has f̂(k) exp(-ik·centre), a row for each panel."""

    edges: Array
    values: Array
    centre: float

    def integrals(self, m: Array, x: Array, kernel: Callable[[Array], Array] = np.ones_like) -> Array:
        """(1/π) Re ∫ f̂(k)^m exp(-ikx) kernel(k) dk over k > 0, for each pair of m and x."""
        total, nodes = np.zeros(len(m)), gauss_rule(self.edges)[0]
        for low, high, k, row in zip(self.edges, self.edges[1:], nodes, self.values, strict=False):
            bound = np.abs(row).max() ** m * np.abs(kernel(k)).max() * (high - low)
            if (needed := bound > _NEGLIGIBLE * abs(total)).any():
                with np.errstate(under="ignore"):
                    powers = row ** m[needed, None] * kernel(k) + 0j
                total[needed] += filon_panel(powers, low, high, (m * self.centre - x)[needed])[0].real
        return total / np.pi


def wave_edges(law: JumpLaw, frequencies: set[float], run: int) -> Array:
    """Panel edges in k: octaves, which are subdivided where f̂ falls and where it oscillates."""
    least = min(part.width for part in law.components)
    edges = [octaves(10 ** -min(20 / min(law.tail_index, 1), 44) / extent(law), 1e15 / least)]
    edges.append(octaves(1e-4 / extent(law), 30 / least, 3 - run))
    return np.unique(np.concatenate(edges + oscillation_edges(frequencies, RADIANS[run])))


@lru_cache(maxsize=16)
def tilted_powers(tilted: Tilted, run: int) -> Powers:
    """The transform of a tilted law, tapered at large k. `run` 0 is the finer grid, and 1 the coarser."""
    law = tilted.law
    centre = tilted.moment(1) if law.tail_index > 1 else 0.0
    cutoff = RADIANS[run] / (frequency := 2 * extent(law))
    edges = wave_edges(law, {frequency}, run)
    k = gauss_rule(edges := edges[edges < TAPER_END * cutoff])[0]
    values = tilted.transform(k.ravel()).reshape(k.shape) * np.exp(-1j * centre * k)
    return Powers(edges, values * erfc(TAPER_SHARPNESS * (k / cutoff - 1)) / 2, centre)


@lru_cache(maxsize=16)
def untilted_powers(law: JumpLaw, run: int) -> Powers:
    """The transform of a law without a tilt. `run` 0 is the finer grid, and 1 the coarser."""
    part, *others = law.components
    if found := without_drift(law):
        centred, drift = found
        edges = wave_edges(law, {component.frequency for component in centred.components}, run)
        f = spectrum(centred, gauss_rule(edges)[0], lambda frequency: RADIANS[run] / frequency)
        return Powers(edges, f.value, float(drift))
    if isinstance(part.shape, Transform) and not others:
        edges = wave_edges(law, {part.width / 8}, run)
        return Powers(edges, part.shape.values(part.floats[1] * gauss_rule(edges)[0]), part.floats[2])
    return tilted_powers(Tilted(law, 0.0), run)
