"""Finds the time scale of a problem from a few paths, before anything is measured.

Nothing is known of its units, so the scale is found by iteration. It is the typical time at which paths stop,
but so short that few steps meet any one wall. With longer steps a path would cross two walls at once, and it
would do so at both lengths of step that are compared, so that the bias would not show.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from derive.errors import OutOfWork, Undecided
from verify.simulation.declared.grid import Grid, remainder
from verify.simulation.declared.runner import Looks, LostNumber, Run, Simulator, Steps
from verify.streams.stream import Stream

Streams = Callable[..., Stream]  # gives the stream with these further keys, and a `limit` on its work
FIRST_FRACTION = 1 / 4  # of the time scale: the longest step that is tried
_GAUSSIAN_FRACTION = 1 / 16
_SCOUTS, _SCOUT_WORK = 64, 1e8
_SCOUT_FRACTION = 1 / 8
_MOST_CONTACTS, _FEW_CONTACTS = 0.25, 0.125  # shares of steps that meet a wall: too many, and the aim
_TRIMMED = 0.05  # the share of the longest times that is left out of their mean, which may be infinite
_MOST_ROUNDS, _MOST_FAILURES = 24, 4
_LONGER, _SHORTER = 1e3, 8.0  # the factors on the scale after too much work, and after a lost number


def contact_ceiling(run: Run, scale: float) -> float:
    """The longest scale at which few steps would meet a wall. That share grows as the root of the step."""
    return scale * (_FEW_CONTACTS / run.contacts) ** 2 if run.contacts > _MOST_CONTACTS else inf


def _typical(times: np.ndarray) -> float:
    ordered = np.sort(times[times > 0])
    return float(ordered[: len(ordered) - int(_TRIMMED * len(ordered))].mean()) if len(ordered) else 0.0


def time_scale(simulator: Simulator, streams: Streams) -> float:
    """The scale of a problem whose paths stop by themselves or at a finite horizon."""
    ceiling = simulator.horizon
    scale, failures, measured = 1.0 if ceiling == inf else ceiling, [], False
    for attempt in range(_MOST_ROUNDS):
        stream, steps = streams("scout", attempt, limit=_SCOUT_WORK), Steps(scale, _SCOUT_FRACTION)
        try:
            run = simulator.run(stream, _SCOUTS, steps, Looks(simulator.horizon), coupled=True)
        except (OutOfWork, LostNumber) as error:
            failures.append(error)
            lost = isinstance(error, LostNumber)
            if len(failures) == _MOST_FAILURES or (not lost and (measured or ceiling < inf)):
                raise failures[0] from None
            scale *= 1 / _SHORTER if lost else _LONGER
            ceiling = min(ceiling, scale) if lost else ceiling
            continue
        ceiling, measured = min(ceiling, contact_ceiling(run, scale)), True
        found = min(ceiling, _typical(run.times[:, 0, 0]) or scale)
        if found >= scale / 2 and (found <= 2 * scale or attempt > _MOST_ROUNDS // 2):
            return found or 1.0  # with a horizon of 0, no step is made
        scale = found
    raise Undecided(
        "no step is short enough for this model: paths keep meeting a boundary, or stop ever sooner"
    )


def first_grid(simulator: Simulator, streams: Streams) -> Grid:
    """The coarsest grid that is worth trying, for a problem that is not endless."""
    if simulator.scheme.exact:
        return Grid()
    if simulator.problem.process.gaussians:
        steps = Steps(simulator.horizon or 1.0, _GAUSSIAN_FRACTION)
    else:
        steps = Steps(time_scale(simulator, streams), FIRST_FRACTION)
    return Grid(steps, coupled=True, step_remainder=remainder(simulator.scheme.order))
