"""Draws the sample of `verify.observe` in blocks, on threads, on processes or on a cluster.

A block's random stream is keyed by the index of its first path, so the values do not depend on who draws it.
"""

import time
from collections.abc import Iterator
from contextlib import nullcontext
from math import inf

import numpy as np

from derive.numerics.array_type import Array
from verify.checks.executor import Executor, Inline, in_order
from verify.checks.experiment import Experiment
from verify.engine.grid_choice import work_limit
from verify.engine.settings import Folder, allocate, open_simulators
from verify.execution.pool import Pool
from verify.execution.threads import Threads

_PILOT = 8  # paths drawn first, to measure the work of one path
# The work that a block aims at, and the limits on its number of paths. Smaller blocks lose time to
# scheduling, and larger ones balance the load badly. These and `_PILOT` fix the values that a seed gives.
_BLOCK_WORK, _FEWEST, _MOST = 1 << 24, 64, 1 << 16
# The same for a declared model. Lanes idle while the last paths of a block end, so a block has thousands of
# paths, unless that would take seconds, or hold too many numbers.
_LANE_WORK, _LANE_PATHS, _SLOW_WORK, _MOST_NUMBERS = 1 << 25, 1 << 11, 1 << 31, 1 << 21
_OVERRUN = 30  # a block may take so many times the work that the pilot predicts, since few paths predict it
_TIMED_BLOCKS = 4  # for each worker; they run on threads, and their time predicts that of the rest
# Seconds of remaining work from which processes repay their start. Threads start at once, but wait for
# Python's global interpreter lock between kernels.
_PROCESS_THRESHOLD = 30
_A_WEEK = 7 * 24 * 3600.0  # a block's time limit in seconds, which in effect is none


def _block(experiment: Experiment, seed: int, first: int, size: int, limit: float) -> Array:
    stream = experiment.stream(seed, "plain", first, limit=limit)
    Threads.on_leaving(stream.abandon)
    return experiment.draw(stream, size)[0]


def _block_size(experiment: Experiment, work: int, columns: int) -> int:
    """The paths in a block, from the `work` of the pilot."""

    def paths(aim: int) -> int:
        return int(np.clip(2 ** int(np.log2(aim * _PILOT / (work + 1) + 1)), _FEWEST, _MOST))

    if not experiment.grid:
        return paths(_BLOCK_WORK)
    return min(max(paths(_LANE_WORK), _LANE_PATHS), paths(_SLOW_WORK), max(_FEWEST, _MOST_NUMBERS // columns))


def _block_ranges(first: int, last: int, step: int) -> Iterator[tuple[int, int]]:
    """Each block's first index and number of paths, from path `first` up to but not including `last`."""
    return ((start, min(step, last - start)) for start in range(first, last, step))


def plain_sample(
    experiment: Experiment, size: int, seed: int, workers: int, scheduler: str | None, resume: Folder | None
) -> Array:
    """The observable's value for each of `size` paths, along the first axis of the array.

    A declared model must have its grid. Raises `Undecided` if one of its paths does not stop.
    """
    # The pilot also compiles the kernels and fills the law's caches, which threads could not do safely.
    limit = work_limit(experiment, _PILOT) if experiment.grid else inf
    stream = experiment.stream(seed, "plain", 0, limit=limit)
    pilot = experiment.draw(stream, min(size, _PILOT))[0]
    out = allocate(f"the values of {size:,} paths", size, *pilot.shape[1:])
    out[:_PILOT] = pilot
    step = _block_size(experiment, stream.work, pilot[0].size)
    limit += _OVERRUN * stream.work * step / _PILOT

    def fill(executor: Executor, first: int, last: int) -> None:
        with open_simulators(executor, scheduler, resume) as simulators:
            calls = ((experiment, seed, *block, limit) for block in _block_ranges(first, last, step))
            blocks = in_order(simulators, _block, calls, _A_WEEK)
            for (start, count), values in zip(_block_ranges(first, last, step), blocks, strict=True):
                out[start : start + count] = values

    if workers == 1 or scheduler:
        fill(Inline(), _PILOT, size)
        return out
    started, timed = time.monotonic(), min(size, _PILOT + _TIMED_BLOCKS * workers * step)
    with Threads(workers) as threads:
        fill(threads, _PILOT, timed)
        brief = (time.monotonic() - started) * (size - timed) < _PROCESS_THRESHOLD * timed
        with nullcontext(threads) if brief else Pool(workers) as executor:
            fill(executor, timed, size)
    return out
