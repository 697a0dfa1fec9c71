"""A chart as data: values in an upper panel, and their residuals in a lower one."""

from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

COLOURS = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31"  # tell laws or points apart
FORMULA, PRINTED = "#1b1f24", "#d1242f"

Mark = Literal["solid", "dashed", "dots", "joined", "ring"]


@dataclass(frozen=True)
class Line:
    label: str
    mark: Mark
    colour: str
    x: ArrayLike
    y: ArrayLike
    error: ArrayLike | None = None


@dataclass
class Chart:
    """With `names`, x counts those. `infinity` is the x at which extrapolated values stand."""

    caption: str
    x_label: str
    y_label: str
    residual_label: str
    log_x: bool = False
    log_y: bool = False
    log_residuals: bool = False
    names: list[str] = field(default_factory=list)
    whole_x: bool = False
    linear_within: float | None = None  # of 0, beyond which x is logarithmic on both sides
    infinity: float | None = None
    lines: list[Line] = field(default_factory=list)
    residuals: list[Line] = field(default_factory=list)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
