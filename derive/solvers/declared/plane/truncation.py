"""The error of cutting an unbounded region off, from the changes that two enlargements make.

The changes are taken to go on as a geometric series. That holds for tails that fall as a power or faster,
since each enlargement multiplies the reach. An infinite mean has changes that do not fall.
"""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from derive.errors import Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import BackwardSystem
from derive.solvers.declared.plane.equations import pays_in_the_end
from derive.solvers.declared.plane.runs import Run

_SAFETY = 4
_NONE_LOST = 1e-7  # share of the paths
_NOISE = 1e-3  # of the error that is aimed at; a smaller change says nothing of the decay
_NOISY_RATIO = 0.75  # the slowest decay that is read into changes below the elements' own errors
_WIGGLES = 1e-4  # the weight that is then left to them: they must still settle to three digits
_STEADY = 5e-3  # relative change of the share that is lost, below which it has a limit above 0
_RECURRENT = 0.9  # the least ratio of two rises of 1/(the share that is lost), which is 1 for Brownian motion


@dataclass(frozen=True)
class Truncation:
    """The `errors` that it leaves, which fall by the `ratio` with each enlargement.

    It is `accounted` for if the paths that are lost are few, or will stop later, or need not stop.
    """

    errors: Array
    accounted: bool = True
    ratio: float = 0.0


def uncut(system: BackwardSystem, run: Run, noise: Array) -> Truncation:
    """The truncation of a bounded region, out of which a jump may still lead."""
    return Truncation(0 * noise, _stationary(system) or abs(run.lost) <= _NONE_LOST + _SAFETY * noise[-1])


def _stationary(system: BackwardSystem) -> bool:
    return system.task.horizon == sp.oo and system.task.until == sp.false


def truncation(
    system: BackwardSystem, runs: list[Run], sizes: Array, aims: Array, noise: Array, *, resolved: bool
) -> Truncation:
    """The truncation of the first of three runs on growing regions.

    The means have these `sizes`, and should have errors below the `aims`. The elements leave the errors
    `noise`. Unless the flux through the rim is `resolved`, the changes are mostly such errors too, and have
    no regular decay.
    """
    task, lost = system.task, np.array([run.lost for run in runs])
    # The absolute sizes must settle too. They add up the elements' wiggles, if the rim is not resolved.
    changes = abs(np.diff([run.absolute for run in runs], axis=0)) * (1 if resolved else _WIGGLES)
    changes = np.maximum(changes, abs(np.diff([run.means for run in runs], axis=0)))
    ratios = np.where(resolved & (changes[1] > _NOISE * aims + runs[2].errors), changes[1] / changes[0], 0)
    ratios = np.where(changes[1] < noise, np.minimum(ratios, _NOISY_RATIO), ratios)
    errors = np.where(ratios < 1, 2 * changes[0] + _SAFETY * changes[1] / (1 - ratios), np.inf)
    errors, accounted = np.nan_to_num(errors, nan=np.inf, posinf=np.inf), True
    if _stationary(system) or task.horizon != sp.oo:
        errors += abs(lost[2]) * sizes
    errors[-1] = 0
    if task.horizon == sp.oo and not (_stationary(system) or pays_in_the_end(system)):
        accounted = abs(lost[2]) <= _NONE_LOST + (0 if resolved else noise[-1])
        if not accounted and not task.endless:
            # If the paths are sure to stop, their chance of getting out to R falls as 1/log R, or faster.
            rises = np.diff(1 / lost)
            accounted = rises[1] > _RECURRENT * rises[0] > 1e-3 / lost[0]
            if resolved and np.ptp(lost) < _STEADY * min(lost[0], 1 - lost[0]):
                raise Undecided(
                    f"a share of {lost[2]:.2g} of the paths never stop. Add 'horizon: oo' to allow that"
                )
    return Truncation(errors, bool(accounted), float(np.nan_to_num(ratios[:-1].max(), nan=1)))
