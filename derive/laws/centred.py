"""The transform of a continuous law about its mean, with its relative accuracy as k -> 0.

The mean positive part of a sum of jumps is an integral of (1 - f̂^m)/k², which needs 1 - f̂ where it is far
below rounding. For a shifted symmetric law `spectrum` has it. For any other it is the integral of
1 - exp(ikx) + ikx over the density, whose panels end at `FURTHEST`. That cuts a very heavy tail noticeably.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import factorial

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import erfc

from derive.errors import NotApplicable
from derive.laws.densities import FURTHEST
from derive.laws.law import JumpLaw
from derive.laws.powers import RADIANS, density_edges, expectation, extent, wave_edges, without_drift
from derive.laws.spectrum import TAPER_END, TAPER_SHARPNESS, spectrum
from derive.laws.transforms import Transform
from derive.numerics.array_type import Array
from derive.numerics.filon_quadrature import Panels, filon_panel, fit, gauss_rule, octaves
from derive.numerics.laplace_inversion import log1p

_LEAST_K = 1e-56, 1e-52  # times the law's extent, in the two runs: far below 1/m for every m up to 1e30
_ROUNDING = 1e-13  # a mean is 0 if it is so small beside the mean size of a jump
_SINE_REST = [(-1) ** j / factorial(2 * j + 3) for j in range(9)]  # (y - sin y)/y³ in y², for |y| < 1


@dataclass(frozen=True, eq=False)
class Centred:
    """log f̂(k) - ik·mean at the Gauss nodes between the `edges`, with a row for each panel."""

    edges: Array
    logs: Array


@lru_cache(maxsize=16)
def mean_jump(law: JumpLaw) -> tuple[float, float]:
    """The mean of a jump, and its absolute error. A mean that vanishes to rounding is exactly 0."""
    if all(part.shape.symmetric for part in law.components if part.shape):
        return float(sum(part.weight * part.shift for part in law.components)), 0.0
    if any(isinstance(part.shape, Transform) for part in law.components):
        raise NotApplicable(f"the mean of {law} needs its density, and not only its transform")
    mean, size = expectation(law, lambda x: x), expectation(law, np.abs)
    error = size * (_ROUNDING + law.accuracy + lost_tail(law))
    return mean if abs(mean) > error else 0.0, error


def lost_tail(law: JumpLaw) -> float:
    """The share of the mean size of a jump that lies beyond the panels of the density."""
    return 0.0 if without_drift(law) else FURTHEST ** (1 - law.tail_index) / min(law.tail_index - 1, 1)


@lru_cache(maxsize=16)
def _sides(law: JumpLaw) -> list[Panels]:
    """Polynomial panels in the distance from the mean, for the density above it and below it."""
    mean = mean_jump(law)[0]
    edges = density_edges(law, centre=mean)
    return [fit(lambda x, side=side: law.pdf(mean + side * x), edges, extent(law)) for side in (1, -1)]  # type: ignore[misc]


def _deficit(side: Panels, k: Array) -> Array:
    """∫ p (1 - exp(ikx) + ikx) dx over the panels."""
    total = np.zeros(len(k), complex)
    for low, high, values, x, weights in zip(
        side.edges, side.edges[1:], side.values, *side.rule, strict=False
    ):
        if values.any():
            fourier, even = filon_panel(values, low, high, k)
            odd, small = k * (weights * values @ x) - fourier.imag, k * high < 1
            moments = [c * (weights * values @ (x / high) ** (2 * j + 3)) for j, c in enumerate(_SINE_REST)]
            odd[small] = (k[small] * high) ** 3 * polyval((k[small] * high) ** 2, moments)
            total += even + 1j * odd
    return total


@lru_cache(maxsize=16)
def centred(law: JumpLaw, run: int) -> Centred:
    """The transform, tapered at large k if it oscillates. `run` 0 is the finer grid, and 1 the coarser."""
    if found := without_drift(law):
        frequencies = {part.frequency for part in found[0].components}
    else:
        frequencies = {2 * extent(law, mean_jump(law)[0])}
    edges = wave_edges(law, frequencies, run)
    edges = np.unique(np.concatenate([octaves(_LEAST_K[run] / extent(law), edges[0]), edges]))
    k = gauss_rule(edges)[0]
    with np.errstate(under="ignore"):
        if found:
            deficit = spectrum(found[0], k, lambda frequency: RADIANS[run] / frequency).deficit + 0j
        else:
            cutoff, (above, below) = RADIANS[run] / max(frequencies), _sides(law)
            deficit, kept = np.ones(k.shape, complex), k < TAPER_END * cutoff
            whole = (_deficit(above, k[kept]) + _deficit(below, k[kept]).conj()) / (above.mass + below.mass)
            deficit[kept] = whole + (1 - whole) * erfc(TAPER_SHARPNESS * (1 - k[kept] / cutoff)) / 2 * (
                k[kept] > cutoff / 4
            )
    with np.errstate(divide="ignore", under="ignore"):
        logs = log1p(-deficit)
    return Centred(edges, np.maximum(logs.real, -700) + 1j * logs.imag)


def unresolved(law: JumpLaw) -> float:
    """The share of the mass that the panels about the mean may miss, as at a pole of the density."""
    return 0.0 if without_drift(law) else sum(side.error for side in _sides(law))
