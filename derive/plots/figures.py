"""What all figures share."""

import textwrap
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from derive.errors import SparreError
from derive.numerics.panels import Array

_SECONDS, _FEWEST = 8, 5


def figure(title: str, panels: int = 1) -> tuple[Figure, list[Axes]]:
    page, axes = pyplot.subplots(
        1, panels, figsize=(2.2 + 4.2 * panels, 4.4), layout="constrained", squeeze=False
    )
    page.suptitle(textwrap.fill(title, 20 + 45 * panels), fontsize=11, parse_math=False)
    for own in axes[0]:
        own.grid(alpha=0.25)
    return page, list(axes[0])


def curve(function: Callable[[Any], Any], places: Iterable[Any]) -> Array:
    """With a gap wherever there is no value. If there is none at all, the reason is raised."""
    values, errors = [], []
    for place in places:
        try:
            values.append(complex(function(place)))
        except SparreError as error:
            values.append(np.nan)
            errors.append(error)
    if len(errors) == len(values):
        raise errors[0]
    return np.where(np.imag(values) == 0, np.real(values), np.nan)


def affordable_curve(function: Callable[[Any], Any], places: Array, in_order: bool) -> tuple[Array, Array]:
    """The places that there was time for, and the curve there. They come `in_order`, or coarse to fine."""
    order = sorted(range(len(places)), key=lambda j: j if in_order else f"{j:016b}"[::-1])
    deadline = time.monotonic() + _SECONDS
    done: list[float] = []

    def in_time() -> Iterator[float]:
        for j in order:
            if len(done) < _FEWEST or time.monotonic() < deadline:
                done.append(places[j])
                yield places[j]

    heights = curve(function, in_time())
    return np.sort(done), heights[np.argsort(done)]


def spans_decades(values: Array) -> bool:
    shown = values[np.isfinite(values)]
    return bool(shown.min() > 0 and shown.max() > 30 * shown.min())


def keep_view(axes: Axes) -> None:
    """So that an asymptote which runs away does not squash the curve."""
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
