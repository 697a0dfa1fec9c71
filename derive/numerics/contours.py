"""The n-th coefficient of a generating function that is singular only on s >= 1, at a cost free of n."""

import numpy as np
from numpy.typing import NDArray


def parabola(n: int, arms: int) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Nodes λ and weights w, such that the coefficient is the real part of Σ w G(exp(-λ)).

    The nodes lie on a parabola around the negative axis. It leaves the strip |Im λ| < π below n = 30.
    """
    root = 1 + 1j * (np.arange(arms) + 0.5) * 3 / arms
    scale = np.pi * arms / 12
    return scale * root**2 / n, np.exp(scale * root**2) * root / (2 * n)
