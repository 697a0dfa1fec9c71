"""The mean of any continuous function of a bounded quantity, from a few values of its transform.

The function is fitted on the whole range by a sum of exponentials, whose means are values of the transform.
Waves of twice the range's period fit an analytic function with a geometric rate; that is a Fourier extension.
Decays at rates in geometric progression take up a root at an end. The largest residual bounds the error, so
nothing is assumed of the law. A kink inside the range is fitted badly.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from derive.numerics.array_type import Array
from derive.solvers.route import Computed

_WAVES = 4, 8, 12, 16
_DECAYS = 2.0 ** np.arange(2, 27)  # over the range; the steepest resolves a root to about 1e-5
_RIDGE = 1e-10  # keeps the weights from amplifying the errors of the transform
_AIM, _WORTH = 3e-8, 30  # for the residual; more terms are taken only if they cut it by the second factor
_NEAR_ENDS = np.geomspace(1e-12, 1e-2, 300)
_POINTS = np.unique(np.concatenate([np.linspace(0, 1, 1001), _NEAR_ENDS, 1 - _NEAR_ENDS]))


def _fit(function: Callable[[Array], Array], terms: list[tuple[int, complex]]) -> tuple[Array, float]:
    """Complex weights w such that the function is Re Σ w·exp(-s·|u - end|), and the largest residual."""

    def basis(u: Array) -> Array:
        columns = np.array([np.exp(-s * abs(u - end)) for end, s in terms]).T
        return np.hstack([columns.real, -columns.imag])

    ridge = _RIDGE * np.eye(2 * len(terms))
    rows, right = np.vstack([basis(_POINTS), ridge]), np.append(function(_POINTS), np.zeros(len(ridge)))
    weights = np.linalg.lstsq(rows, right, rcond=1e-15)[0]
    between = np.concatenate([_POINTS, (_POINTS[1:] + _POINTS[:-1]) / 2])
    residual = abs(basis(between) @ weights - function(between)).max()
    return weights[: len(terms)] + 1j * weights[len(terms) :], 2 * float(residual)


def fitted_mean(
    function: Callable[[Array], Array],
    transform: Callable[[int, complex], tuple[complex, float]],
    mass: float,
) -> Computed:
    """The mean of weight·function(U), for 0 ≤ U ≤ 1.

    `transform(end, s)` is the mean of weight·exp(-s·|U - end|) and its error, and `mass` that of |weight|.
    """
    heights = function(_POINTS)
    if not np.isfinite(heights).all():
        return Computed(0.0, np.inf)
    best: tuple[list[tuple[int, complex]], Array, float] = [], np.zeros(0), np.inf
    for ends, count in product(((), (0,), (1,), (0, 1)), _WAVES):
        terms = [(0, 1j * np.pi * k) for k in range(count + 1)] + list(product(ends, map(complex, _DECAYS)))
        weights, residual = _fit(function, terms)
        if residual * (_WORTH if ends else 1) < best[2]:
            best = terms, weights, residual
        if best[2] <= _AIM * abs(heights).max():
            break
    terms, weights, residual = best
    values, errors = zip(*(transform(*term) for term in terms), strict=True)
    return Computed(
        float((weights @ values).real), float(residual * mass + abs(weights) @ (np.array(errors) + 1e-15))
    )
