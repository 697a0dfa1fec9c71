"""The chance that n steps of a walk all miss an interval, by renewal.

Let G(x) = Σ sᵐ pₘ(x), over m >= 1, and h(x) the same sum for the first visit to the interval. Then G(x) =
h(x) + ∫ G(x - y) h(y) dy on the interval, which Gauss-Legendre nodes turn into a linear system, and the
chances of a miss have the generating function (1 - ∫h)/(1 - s). If each visit is overlooked with chance z,
every integral gets the factor 1 - z.
"""

from math import log

import numpy as np

from derive.laws.law import JumpLaw
from derive.laws.spectrum import log_grid, spectrum
from derive.numerics.contours import parabola
from derive.parameters import POSITIVE, ZERO_BY_DEFAULT, Parameter
from derive.routes.route import Computed, Route

_STEP = 1 / 24


def _miss(law: JumpLaw, n: int, width: float, centre: float, z: float, run: tuple[float, int, int]) -> float:
    shift, order, arms = run
    k = log_grid(law, -log(n) / float(law.mu) - 36, 36, _STEP, shift)
    f = spectrum(law, k)
    rates, contour = parabola(n, arms)
    resolvent = (_STEP / np.pi * k * f.value)[:, None] / (np.expm1(rates)[None, :] + f.deficit[:, None])
    nodes, weights = (array * width / 2 for array in np.polynomial.legendre.leggauss(order))
    weights *= 1 - z
    between = np.cos(np.subtract.outer(nodes, nodes)[..., None] * k) @ resolvent
    from_origin = np.cos(np.outer(centre + nodes, k)) @ resolvent
    system = np.eye(order) + np.moveaxis(between, -1, 0) * weights
    visit = np.linalg.solve(system, from_origin.T[..., None])[..., 0] @ weights
    return float(((1 - visit) / -np.expm1(-rates) @ contour).real)


def miss_probability(law: JumpLaw, *, n: int, width: float, centre: float, z: float) -> Computed:
    return Computed.from_runs(*(_miss(law, n, width, centre, z, run) for run in ((0, 10, 18), (0.5, 7, 16))))


ROUTES = {
    "walk.misses": Route(
        "chance that no step lands in an interval, by renewal; in general the mean of z**visits",
        miss_probability,
        {
            "n": Parameter(30, 1e200, integer=True),
            "width": POSITIVE,
            "centre": ZERO_BY_DEFAULT,
            "z": Parameter(0, 1, default=0),
        },
        uses_law=True,
    )
}
