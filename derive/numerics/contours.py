"""Rules that invert a generating function or a Laplace transform."""

from math import comb

import numpy as np
from numpy.typing import NDArray


def parabola(n: int, arms: int) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Nodes λ and weights w, such that the n-th coefficient of G is the real part of Σ w G(exp(-λ)).

    G may be singular only on s >= 1. The nodes lie on a parabola around the negative axis.
    It leaves the strip |Im λ| < π below n = 30.
    """
    root = 1 + 1j * (np.arange(arms) + 0.5) * 3 / arms
    scale = np.pi * arms / 12
    return scale * root**2 / n, np.exp(scale * root**2) * root / (2 * n)


def euler(damping: float) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """Nodes λ and weights w, such that f(x) is Σ w Re F(λ/x) / x, give or take exp(-damping).

    F is the Laplace transform of f, and is needed only for Re λ > 0. The weights average the last partial
    sums of an alternating series binomially.
    """
    plain, averaged = 14, 12
    order = np.arange(plain + averaged + 1)
    shares = np.array([0] * plain + [comb(averaged, j) / 2**averaged for j in range(averaged + 1)])
    weights = (-1.0) ** order * shares[::-1].cumsum()[::-1] * np.exp(damping / 2)
    weights[0] /= 2
    return (damping + 2j * np.pi * order.astype(np.complex128)) / 2, weights
