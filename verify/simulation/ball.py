"""The maximum of free Brownian motion, and the point where it leaves a ball. Neither needs a time step.

The maximum between two points of a path is that of a Brownian bridge, and the exit point is isotropic.
"""

from math import sqrt

import numpy as np

from derive.models.builtin import BALL, BROWNIAN
from derive.numerics.array_type import Array
from derive.parameters import ONE_BY_DEFAULT, POSITIVE, Parameter
from verify.simulation.hulls import directions
from verify.simulation.observable import Observable
from verify.streams.stream import Stream

_FREE_STEPS = 4  # the free maximum is exact with any number of steps


def bridge_top(stream: Stream, start: Array, end: Array, variance: Array | float) -> Array:
    """Draws the maximum of Brownian bridges from `start` to `end`, by inverse transform sampling.

    `variance` is that of a free step of the same duration, 2D·dt.
    """
    return (start + end + np.sqrt((end - start) ** 2 + 2 * variance * stream.exponential(len(end)))) / 2


def free_maximum(stream: Stream, size: int, *, t: float, D: float) -> Array:
    """The maximum up to time t of Brownian motion from 0, with no time-step bias."""
    variance, (x, top) = 2 * D * t / _FREE_STEPS, np.zeros((2, size))
    for _ in range(_FREE_STEPS):
        y = x + sqrt(variance) * stream.normal(size)
        x, top = y, np.maximum(top, bridge_top(stream, x, y, variance))
    return top


SPACE = {"d": Parameter(2, 20, integer=True)}

BROWNIAN.attach(
    maximum=Observable(
        "the highest point of free diffusion up to time t", {"t": POSITIVE, "D": ONE_BY_DEFAULT}, free_maximum
    )
)
BALL.attach(
    exit_point=Observable(
        "the first coordinate where a path from the centre first meets the sphere",
        SPACE,
        lambda stream, size, d: directions(stream, size, d)[:, 0],
    ),
)
