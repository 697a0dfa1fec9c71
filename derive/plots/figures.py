"""What all figures share."""

import textwrap

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def figure(title: str, panels: int = 1) -> tuple[Figure, list[Axes]]:
    page, axes = pyplot.subplots(
        1, panels, figsize=(2.2 + 4.2 * panels, 4.4), layout="constrained", squeeze=False
    )
    page.suptitle(textwrap.fill(title, 20 + 45 * panels), fontsize=11, parse_math=False)
    for own in axes[0]:
        own.grid(alpha=0.25)
    return page, list(axes[0])


def keep_view(axes: Axes) -> None:
    """So that an asymptote which runs away does not squash the curve."""
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
