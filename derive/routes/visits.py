"""The chance that n steps of a walk all miss an interval, by renewal.

Let G(x) = Σ sᵐ pₘ(x), over m >= 1, and h(x) the same sum for the first visit to the interval. Then
G(x) = h(x) + ∫ G(x - y) h(y) dy on the interval, which Gauss-Legendre nodes turn into a linear system, and
the chances of a miss have the generating function (1 - ∫h)/(1 - s). Its n-th coefficient is a contour
integral in λ = -log s, taken on a parabola around the negative axis. Nothing here needs n to be large.
"""

from math import log

import numpy as np

from derive.laws.law import JumpLaw
from derive.laws.spectrum import spectrum
from derive.parameters import POSITIVE, ZERO_BY_DEFAULT, Parameter
from derive.routes.route import Computed, Route

_STEP = 1 / 24


def _miss(law: JumpLaw, n: int, width: float, centre: float, shift: float, order: int, arms: int) -> float:
    stretches = [part.floats[1] for part in law.components]
    low, high = -log(n) / float(law.mu) - np.log(max(stretches)) - 36, 36 - np.log(min(stretches))
    k = np.exp((np.arange(np.floor(low / _STEP), np.ceil(high / _STEP)) + shift) * _STEP)
    f = spectrum(law, k)
    root = 1 + 1j * (np.arange(arms) + 0.5) * 3 / arms
    scale = np.pi * arms / 12
    rates = scale * root**2 / n
    resolvent = (_STEP / np.pi * k * f.value)[:, None] / (np.expm1(rates)[None, :] + f.deficit[:, None])
    nodes, weights = (array * width / 2 for array in np.polynomial.legendre.leggauss(order))
    between = np.cos(np.subtract.outer(nodes, nodes)[..., None] * k) @ resolvent
    from_origin = np.cos(np.outer(centre + nodes, k)) @ resolvent
    system = np.eye(order) + np.moveaxis(between, -1, 0) * weights
    visit = np.linalg.solve(system, from_origin.T[..., None])[..., 0] @ weights
    terms = np.exp(n * rates) * root * (1 - visit) / (-n * np.expm1(-rates))
    return float(np.sum(terms).real * 2 * scale * 3 / arms / np.pi)


def miss_probability(law: JumpLaw, *, n: int, width: float, centre: float) -> Computed:
    runs = (0, 10, 18), (0.5, 7, 16)
    return Computed.from_runs(*(_miss(law, n, width, centre, *run) for run in runs))


ROUTES = {
    "walk.misses": Route(
        "chance that no step lands in an interval, by renewal",
        miss_probability,
        # Below 30 steps the parabola would leave the strip on which λ is defined.
        {"n": Parameter(30, 1e200, integer=True), "width": POSITIVE, "centre": ZERO_BY_DEFAULT},
        uses_law=True,
    )
}
