"""Times the maxima of walks of 1,000 steps on one core, beside other ways to get them; then on two workers.

The peers are timed in turn with Sparre, and each counts with its best round, since a shared machine
only ever adds time. diffusionx is timed if it is installed.
"""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numba
import numpy as np
from scipy import stats

import verify

STEPS, ROUNDS, MU = 1000, 15, 1.5
# Of the kind that jump_laws() generates: a stable part, a shifted pair and a singular part.
MIXTURE = "mix((1, 2*stable(5/3)), (4, 2*student(3) + 6), (4, 2*student(3) - 6), (2, 3*spike(1/2)))"
EDGES = np.cumsum([1, 4, 4]) / 11


def stable(angle, wait, mu):
    return np.sin(mu * angle) / np.cos(angle) ** (1 / mu) * (np.cos((1 - mu) * angle) / wait) ** (1 / mu - 1)


def numpy_stable(random, shape, mu=MU):
    return stable(random.uniform(-np.pi / 2, np.pi / 2, shape), random.standard_exponential(shape), mu)


def numpy_mixture(random, shape):
    """With the stretches of the textbook laws left out, which costs the peer nothing."""
    part, jumps = np.searchsorted(EDGES, random.random(shape)), np.empty(shape)
    draws = (
        lambda count: 2 * numpy_stable(random, count, 5 / 3),
        lambda count: 2 * random.standard_t(3, count) + 6,
        lambda count: 2 * random.standard_t(3, count) - 6,
        lambda count: 3 * np.copysign(random.standard_gamma(0.5, count), random.random(count) - 0.5),
    )
    for index, draw in enumerate(draws):
        chosen = part == index
        jumps[chosen] = draw(np.count_nonzero(chosen))
    return jumps


one_stable = numba.njit(stable)


@numba.njit
def numba_mixture(random):
    choice = random.random()
    if choice < EDGES[0]:
        return 2 * one_stable(np.pi * (random.random() - 0.5), random.standard_exponential(), 5 / 3)
    if choice < EDGES[2]:
        return 2 * random.standard_t(3) + (6 if choice < EDGES[1] else -6)
    return 3 * np.copysign(random.standard_gamma(0.5), random.random() - 0.5)


def blocked(draw) -> Callable[[int], object]:
    def maxima(size):
        random, rows = np.random.default_rng(1), 100
        return [
            np.maximum(draw(random, (rows, STEPS)).cumsum(axis=1).max(axis=1), 0) for _ in range(size // rows)
        ]

    return maxima


def looped(draw) -> Callable[[int], object]:
    @numba.njit
    def maxima(random, size):
        tops = np.zeros(size)
        for walk in range(size):
            x = top = 0.0
            for _ in range(STEPS):
                x += draw(random)
                top = max(top, x)
            tops[walk] = top
        return tops

    return partial(maxima, np.random.default_rng(1))


def peers() -> dict[str, dict[str, Callable[[int], object]]]:
    jit = numba.njit
    found = {
        "gaussian": {
            "numpy": blocked(lambda random, shape: random.normal(0, 2**0.5, shape)),
            "numba": looped(jit(lambda random: random.normal(0, 2**0.5))),
        },
        "stable(1.5)": {
            "numpy": blocked(numpy_stable),
            "numba": looped(
                jit(lambda r: one_stable(np.pi * (r.random() - 0.5), r.standard_exponential(), MU))
            ),
            "scipy": blocked(
                lambda random, shape: stats.levy_stable.rvs(MU, 0, size=shape, random_state=random)
            ),
        },
        "student(3)": {
            "numpy": blocked(lambda random, shape: random.standard_t(3, shape)),
            "numba": looped(jit(lambda random: random.standard_t(3))),
        },
        MIXTURE: {"numpy": blocked(numpy_mixture), "numba": looped(numba_mixture)},
    }
    os.environ["RAYON_NUM_THREADS"] = "1"
    with suppress(ImportError):
        from diffusionx import random as other

        found["gaussian"]["diffusionx"] = blocked(lambda _, shape: other.randn(shape, 0, 2**0.5))
        found["stable(1.5)"]["diffusionx"] = blocked(lambda _, shape: other.stable_rand(MU, 0, 1, 0, shape))
    return found


def best_times(jobs: dict[str, tuple[Callable[[int], object], int]]) -> dict[str, float]:
    """Nanoseconds for a step, for each job and its number of walks."""
    times = dict.fromkeys(jobs, np.inf)
    for job, _ in jobs.values():
        job(100)
    for _ in range(ROUNDS):
        for name, (job, size) in jobs.items():
            start = time.perf_counter()
            job(size)
            times[name] = min(times[name], 1e9 * (time.perf_counter() - start) / size / STEPS)
    return times


def sparre(law: str, size: int, workers: int = 1) -> object:
    return verify.observe("walk.maximum", jumps=law, n=STEPS, size=size, workers=workers)


def main() -> None:
    for law, others in peers().items():
        times = best_times(
            {"sparre": (partial(sparre, law), 20_000)} | {n: (job, 3000) for n, job in others.items()}
        )
        ratios = ", ".join(
            f"{times[name] / times['sparre']:.1f}x {name} ({times[name]:.1f} ns)" for name in others
        )
        print(f"{law.partition('((')[0]:12} {times['sparre']:.2f} ns a step: {ratios}")
    for law, size in (
        (("gaussian", 500_000), ("stable(1.5)", 100_000)) if "--one-core" not in sys.argv else ()
    ):
        times = best_times({str(w): (partial(sparre, law, workers=w), size) for w in (1, 2)})
        print(f"{law:12} two workers are {times['1'] / times['2']:.2f}x as fast as one")


if __name__ == "__main__":
    main()
