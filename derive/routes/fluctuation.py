"""Routes through the Wiener-Hopf factors of 1 - s f̂(k), for a symmetric, continuous jump law."""

from math import log

import numpy as np

from derive.errors import NotApplicable
from derive.laws.law import JumpLaw
from derive.laws.spectrum import log_grid, spectrum
from derive.numerics.contours import euler, parabola
from derive.parameters import POSITIVE, Parameter
from derive.routes.route import Computed, Route

_DIRECT_STEPS = 30


def _free_maximum(law: JumpLaw, n: int, shift: float, arms: int) -> float:
    """The mean maxima have the generating function ∫ log((1 - s f̂)/(1 - s)) dk/(π k² (1 - s))."""
    step, mu = 1 / 24, float(law.mu)
    k = log_grid(law, -log(n) / mu - min(36 / (mu - 1), 300 / mu), 36, step, shift)
    f = spectrum(law, k)
    weights = step / (np.pi * k)
    weights[0] /= -np.expm1(-step * (mu - 1))  # below the grid the terms are a geometric series
    if n < _DIRECT_STEPS:
        powers = np.cumsum(f.value[:, None] ** np.arange(n), axis=1)
        return float(weights * f.deficit @ powers @ (1 / np.arange(1, n + 1)))
    rates, contour = parabola(n, arms)
    ratio = f.deficit[:, None] / np.expm1(rates)
    # numpy's complex log1p is not accurate near 0.
    logarithm = np.where(np.abs(ratio) < 1e-4, ratio * (1 - ratio / 2 + ratio**2 / 3), np.log(1 + ratio))
    return float((weights @ logarithm / -np.expm1(-rates) @ contour).real)


def free_maximum(law: JumpLaw, *, n: int) -> Computed:
    if law.mu <= 1:
        raise NotApplicable(f"the mean maximum is infinite for {law}")
    return Computed.from_runs(_free_maximum(law, n, 0, 18), _free_maximum(law, n, 0.5, 16), rounding=1e-12)


def _ladder_tail(law: JumpLaw, height: float, shift: float, damping: float) -> float:
    """The chance that the first positive position exceeds `height`, by Euler's inversion of its transform."""
    step, (nodes, weights) = 1 / 160, euler(damping)
    k = log_grid(law, min(0, -log(height)) - 36, max(0, -log(height)) + 30, step, shift)
    rate = nodes / height
    exponent = (
        rate / np.pi * ((step * k * np.log(spectrum(law, k).deficit)) @ (1 / np.add.outer(k**2, rate**2)))
    )
    return float((np.exp(exponent) / rate).real @ weights / height)


def gap_exceeds(law: JumpLaw, *, Delta: float) -> Computed:
    """Seen from its maximum, a long walk is two independent ones.

    Each stays `Delta` below it with that chance.
    """
    runs = (_ladder_tail(law, Delta, *run) ** 2 for run in ((0, 20), (0.5, 17)))
    return Computed.from_runs(*runs, rounding=1e-7)


ROUTES = {
    "walk.maximum": Route(
        "mean maximum of a free walk, from the characteristic function",
        free_maximum,
        {"n": Parameter(1, 1e30, integer=True)},
        uses_law=True,
    ),
    "walk.first_gap_exceeds": Route(
        "chance that the two highest points of an endless walk are more than Delta apart",
        gap_exceeds,
        {"Delta": POSITIVE},
        uses_law=True,
    ),
}
