"""The choices that a simulation adds to its problem: the time step, and a horizon in place of oo."""

from dataclasses import dataclass, replace
from math import ceil, inf

import numpy as np

from derive.errors import OutOfWork
from derive.numerics.array_type import Array
from verify.simulation.declared.runner import Looks, Simulator, Steps
from verify.streams.stream import Stream

# An endless path's horizon is stretched by a normal factor with this standard deviation. A periodic model is
# then seen at all phases alike, with an error that falls as fast as a Gaussian once the horizon has a few
# periods.
JITTER = 0.15
_TALLY_WORK = 4  # of each look, in variates
_BATCH = 1 << 15  # paths that one run of the kernel makes, which bounds its output
_SPARE = 1.1  # so many times the paths are started that `given` is expected to need


@dataclass(frozen=True)
class Grid:
    """How paths are made: with these `steps`, and up to the time `horizon` if the question is endless.

    If they are `coupled`, each has a twin with twice its step. An endless path is looked at up to so many
    `horizons`, each shorter than the last by the factor `stride`, and gives so many `looks` before each. The
    `step_remainder` turns the twins' difference into a bias. The noise in the differences widens the error by
    the factor `widening`.
    """

    steps: Steps = Steps()  # noqa: RUF009 (it is frozen)
    horizon: float | None = None
    coupled: bool = False
    step_remainder: float = 0.0
    horizons: int = 0
    stride: float = 2.0
    widening: float = 1.0
    looks: int = 1

    @property
    def is_biased(self) -> bool:
        """Whether a sample has a bias to measure."""
        return self.coupled or self.horizon is not None

    def halved(self, times: int = 1) -> "Grid":
        """The grid with its steps halved so many times."""
        return replace(self, steps=replace(self.steps, fraction=self.steps.fraction / 2**times))

    def lengthened(self, times: int = 1) -> "Grid":
        """The grid with its horizon doubled so many times."""
        assert self.horizon
        return replace(self, horizon=self.horizon * 2**times)


def remainder(order: float) -> float:
    """The bias of a scheme of this order, in units of its difference from twice the step.

    It is never taken below 1, since a high order shows only at short steps.
    """
    return 0.0 if order == inf else max(1.0, 1 / (2**order - 1))


def _batch(simulator: Simulator, grid: Grid, stream: Stream, size: int) -> Array:
    factor, count = grid.stride ** (1 / grid.looks), grid.horizons * grid.looks
    if grid.horizon is None:
        looks = Looks(simulator.horizon)
    else:
        looks = Looks(grid.horizon / factor ** (count - 1), count, factor, jitter=JITTER)
    values = simulator.run(stream, size, grid.steps, looks, coupled=grid.coupled).values
    if grid.horizon is None:
        return values[:, :, 0]
    stream.charge_arithmetic(_TALLY_WORK * values.size)
    horizons = values.reshape(size, values.shape[1], grid.horizons, -1)
    return np.concatenate([horizons[:, :, -1], horizons[:, 0, -2::-1]], axis=1)


def sample(simulator: Simulator, grid: Grid, stream: Stream, size: int) -> Array:
    """Runs paths until `size` of them are `given`. The axes are the path, its variant, and the value or look.

    Variant 0 is the path itself. There follow its twin if it is coupled, and if it is endless the path at the
    shorter horizons. A variant that is not given has nan.
    """
    batches, kept, started = [], 0, 0
    while kept < size:
        count = size - kept if kept == started else ceil(_SPARE * (size - kept) * started / (kept + 1))
        try:
            values = _batch(simulator, grid, stream, min(count, _BATCH))
        except OutOfWork:
            if (given := simulator.problem.given) and 2 * kept < started:
                raise OutOfWork(
                    f"{given.place}: only {kept:,} of {started:,} paths meet '{given.text}'"
                ) from None
            raise
        started += len(values)
        if simulator.problem.given:
            values = values[~np.isnan(values[:, :, 0]).all(axis=1)]
            values = values[: np.searchsorted(np.cumsum(~np.isnan(values[:, 0, 0])), size - kept) + 1]
        batches.append(values)
        kept += int(np.count_nonzero(~np.isnan(values[:, 0, 0])))
    return np.concatenate(batches)
