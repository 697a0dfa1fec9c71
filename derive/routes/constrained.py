"""Small routes for constrained processes: lattice bridges, run-and-tumble bridges and interfaces."""

from fractions import Fraction
from math import sqrt

import numpy as np
from scipy.linalg import circulant, solve_continuous_lyapunov
from scipy.special import gammaln, logsumexp

from derive.errors import InputError
from derive.parameters import POSITIVE, REAL, Parameter
from derive.routes.route import Computed, Route


def _lattice_paths(steps: int) -> dict[int, int]:
    counts = {0: 1}
    for _ in range(steps):
        counts = {x: counts.get(x - 1, 0) + counts.get(x + 1, 0) for x in range(-steps, steps + 1)}
    return counts


def lattice_position(*, n: int, m: int, X: int, x0: int) -> Computed:
    if m > n or not (bridges := _lattice_paths(n).get(x0)):
        raise InputError(f"no walk of {n} steps ±1 goes from {x0} to 0 and has a step number {m}")
    return Computed(
        Fraction(_lattice_paths(m).get(X - x0, 0) * _lattice_paths(n - m).get(X, 0), bridges), 0.0
    )


def tumbling_rate(*, x: float, tau: float, gamma: float, v0: float) -> Computed:
    """The rate times the ratio of two densities of arrival, each a sum over the number of tumbles.

    With j runs to the right and k to the left, the times spent going each way are gamma variables.
    """
    right, left = gamma * (tau - x / v0) / 2, gamma * (tau + x / v0) / 2
    if min(right, left) <= 0:
        raise InputError("the origin is out of reach in that time")
    peak = sqrt(right * left)
    runs = np.arange(max(1, round(peak - 8 * sqrt(peak) - 30)), peak + 8 * sqrt(peak) + 30)
    from_right = (runs - 1) * np.log(right * left) - 2 * gammaln(runs)
    from_right -= logsumexp(from_right)
    # A path that sets off to the left has one more run that way.
    value = gamma * float(np.exp(from_right) @ (left / runs))
    return Computed(value, value * 1e-14 * (1 + sqrt(peak) * np.log(2 + peak)))


def slope_variance(*, n: int) -> Computed:
    """Heights on a ring of n sites relax by the discrete Laplacian.

    The mean height is damped, unseen by slopes.
    """
    laplacian = circulant([-2, 1, *[0] * (n - 3), 1])
    covariance = solve_continuous_lyapunov(laplacian - 1 / n, -np.eye(n))
    return Computed(float(2 * (covariance[0, 0] - covariance[0, 1])), 1e-13 * n)


_WHOLE = Parameter(-200, 200, integer=True)

ROUTES = {
    "bridge.lattice_position": Route(
        "chance that a lattice bridge from x0 is at X after m steps, by counting",
        lattice_position,
        {
            **dict.fromkeys("nm", Parameter(0, 200, integer=True)),
            "X": _WHOLE,
            "x0": Parameter(-200, 200, integer=True, default=0),
        },
    ),
    "tumbling.bridge_rate": Route(
        "tumbling rate at x, going right, of a particle that must reach 0 going left after the time tau",
        tumbling_rate,
        {"x": REAL, "tau": POSITIVE, "gamma": Parameter(0, 1e9, strict=True), "v0": POSITIVE},
    ),
    "interface.slope_variance": Route(
        "stationary variance of a slope of the Edwards-Wilkinson ring, under noise of unit strength",
        slope_variance,
        {"n": Parameter(3, 500, integer=True)},
    ),
}
