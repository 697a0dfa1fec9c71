"""`verify.run` and `verify.observe`."""

from numbers import Integral
from typing import Any

import numpy as np

from derive.errors import InputError
from derive.laws.families import Array
from derive.laws.law import JumpLaw
from derive.laws.notation import jump
from verify.checks.bench import Bench
from verify.checks.effort import find_effort
from verify.runner import Progress, run_results
from verify.targets import Target, choose
from verify.verdicts import Report
from verify.workers.pool import Pool, usable_cores

MOST_WORKERS = 1024
MOST_PATHS = 10**9
_BLOCK_PATHS = 1 << 12
_A_WEEK = 7 * 24 * 3600.0


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def _seed(seed: int) -> int:
    return _whole("seed", seed, 0, 2**64 - 1)


def run_watched(
    targets: list[Target], effort: str, seed: int, workers: int | None, progress: Progress
) -> Report:
    level, seed = find_effort(effort), _seed(seed)
    size = usable_cores() if workers is None else _whole("workers", workers, 1, MOST_WORKERS)
    with Pool(size) as pool:
        return run_results(Bench(pool, level, seed), choose(targets), progress)


def run(*targets: Target, effort: str = "standard", seed: int = 1, workers: int | None = None) -> Report:
    """Verifies results, given by id, tag, equation number or claim file; with no target, the whole catalog.

    >>> run("trap_decay_rate", effort="quick", workers=1).verdict
    'confirmed'
    """
    return run_watched(list(targets), effort, seed, workers, lambda *_: None)


def observe(
    observable: str,
    *,
    size: int,
    jumps: str | JumpLaw | None = None,
    seed: int = 1,
    workers: int = 1,
    **parameters: float,
) -> Array:
    """Simulates `size` paths, and returns the observable's value for each. `workers` does not change them.

    >>> survived = observe("walk.survival", jumps="cauchy", n=2, size=10**6)
    >>> print(f"{survived.mean():.1f}")
    0.4
    """
    from verify.simulation.experiment import Experiment  # numba takes a second to load

    experiment = Experiment.of(observable, None if jumps is None else jump(jumps), parameters)
    size, seed = _whole("size", size, 1, MOST_PATHS), _seed(seed)
    blocks = [(seed, first, min(_BLOCK_PATHS, size - first)) for first in range(0, size, _BLOCK_PATHS)]
    if _whole("workers", workers, 1, MOST_WORKERS) == 1:
        return np.concatenate([experiment.values(*block) for block in blocks])
    with Pool(int(workers)) as pool:
        futures = [pool.submit(experiment.values, *block, seconds=_A_WEEK) for block in blocks]
        return np.concatenate([future.result() for future in futures])
