"""Times declared models on one core, beside a plain numba loop, numpy and diffrax.

The peers are timed in turn with Sparre, and each counts with its best round, since a shared machine only ever
adds time. diffrax is timed if it is installed. The peers take Euler steps, and Sparre the costlier ones of
Heun.
"""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from math import exp, sqrt

if hasattr(os, "sched_setaffinity"):  # before jax counts the cores
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import numba
import numpy as np
from scipy.integrate import dblquad

import derive
import verify
from derive.models.declared_question import ask
from verify.checks.experiment import Experiment
from verify.checks.refinement import calibrated
from verify.checks.sampling import Mean, tally_variants

ROUNDS, DT, STEPS, WALL = 7, 1e-3, 1000, 1.0
BIRTH, HORIZON = 10.0, 50.0
AIM = 0.005  # the relative error in a mean passage time: one standard error plus the bias
WELL = derive.model(start={"x": -1}, flow={"dx": "(x - x**3)*dt + sqrt(2)*dW"})
QUEUE = derive.model(
    start={"n": 10}, events=[{"rate": "b", "do": {"n": "n + 1"}}, {"rate": "n", "do": {"n": "n - 1"}}]
)
RANDOM = np.random.default_rng(1)


@numba.njit
def numba_free(random, size):
    ends, noise = np.empty(size), sqrt(2 * DT)
    for path in range(size):
        x = -1.0
        for _ in range(STEPS):
            x += (x - x * x * x) * DT + noise * random.standard_normal()
        ends[path] = x
    return ends


@numba.njit
def numba_wall(random, size, dt, wall, steps, bridge):
    """The times of passage, or of the last step. With no `bridge`, the wall is tested on the grid."""
    times, noise = np.empty(size), sqrt(2 * dt)
    for path in range(size):
        x, made = -1.0, 0
        while made < steps:
            y = x + (x - x * x * x) * dt + noise * random.standard_normal()
            made += 1
            if y >= wall or (bridge and random.random() < exp(-(wall - x) * (wall - y) / dt)):
                break
            x = y
        times[path] = made * dt
    return times


@numba.njit
def numba_gillespie(random, size):
    ends = np.empty(size)
    for path in range(size):
        n, now = 10, 0.0
        while (now := now + random.standard_exponential() / (BIRTH + n)) < HORIZON:
            n += 1 if random.random() * (BIRTH + n) < BIRTH else -1
        ends[path] = n
    return ends


def numpy_free(size):
    x = np.full(size, -1.0)
    for _ in range(STEPS):
        x += (x - x * x * x) * DT + sqrt(2 * DT) * RANDOM.standard_normal(size)
    return x


def numpy_wall(size):
    x, times, alive = np.full(size, -1.0), np.full(size, STEPS * DT), np.arange(size)
    for made in range(1, STEPS + 1):
        y = x + (x - x * x * x) * DT + sqrt(2 * DT) * RANDOM.standard_normal(len(x))
        safe = (WALL - x) * (WALL - y) > DT * RANDOM.standard_exponential(len(x))
        times[alive[~safe]] = made * DT
        x, alive = y[safe], alive[safe]
    return times


def diffrax_peer(wall: bool) -> Callable[[int], object]:
    """Euler steps under vmap, with the quickest Brownian path. Its wall is tested on the grid."""
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    event = diffrax.Event(lambda t, y, args, **_: y >= WALL) if wall else None

    def one(key):
        path = diffrax.UnsafeBrownianPath((), key)
        drift = diffrax.ODETerm(lambda t, x, _: x - x**3)
        terms = diffrax.MultiTerm(drift, diffrax.ControlTerm(lambda t, x, _: sqrt(2), path))
        options = {"adjoint": diffrax.ForwardMode(), "max_steps": STEPS + 1, "event": event}
        solution = diffrax.diffeqsolve(terms, diffrax.Euler(), 0, STEPS * DT, DT, -1.0, **options)
        return (solution.ts if wall else solution.ys)[0]

    solve = jax.jit(jax.vmap(one))
    return lambda size: solve(jax.random.split(jax.random.key(1), size)).block_until_ready()


def race(title: str, runners: dict[str, tuple[Callable[[int], object], int]]) -> None:
    """Each runner comes with its number of paths. The first is Sparre."""
    best = dict.fromkeys(runners, np.inf)
    for _ in range(ROUNDS + 1):
        for name, (run, size) in runners.items():
            started = time.perf_counter()
            run(size)
            best[name] = min(best[name], (time.perf_counter() - started) / size)
    ours = best.pop("Sparre")
    print(
        f"{title}: {ours * 1e6:.2f} µs a path;", ", ".join(f"{t / ours:.1f} × {n}" for n, t in best.items())
    )


def with_diffrax(wall: bool) -> dict[str, tuple[Callable[[int], object], int]]:
    with suppress(ImportError):
        return {"diffrax": (diffrax_peer(wall), 1024)}
    return {}


def sparre_to_aim(seed: int) -> tuple[float, float]:
    """The mean time from -1 to 0 and its error, with all the work of choosing the step."""
    question = ask(WELL, until="x >= 0", value="time")
    experiment = calibrated(Experiment.of(question, None, {}), seed, True, 3e7, (AIM, 2 * AIM))
    stream, counted = experiment.stream(seed, "benchmark"), None
    while not counted or (mean := counted.estimates()[0]).sigma + mean.bias > AIM * mean.value:
        block = tally_variants(experiment, Mean(1.0), experiment.variants(stream, 8192), True)
        counted = counted + block if counted else block
    return mean.value, mean.sigma + mean.bias


def euler_to_aim(truth: float) -> float:
    """The seconds that plain Euler steps need, given their bias for free, and the best split of the error.

    The bias is c·√dt and the cost paths/dt, so half the error goes to each.
    """
    coarse, size = 4e-3, 10**5
    started, times = time.perf_counter(), numba_wall(RANDOM, size, coarse, 0.0, 10**9, False)
    per_path, bias = (time.perf_counter() - started) / size, times.mean() / truth - 1
    paths = (times.std() / times.mean() / (AIM / 2)) ** 2
    return paths * per_path * truth / times.mean() * (bias / (AIM / 2)) ** 2


def passage() -> None:
    def boltzmann(z, y):
        return exp(y**4 / 4 - y**2 / 2 - z**4 / 4 + z**2 / 2)

    truth, seconds = dblquad(boltzmann, -1, 0, -8, lambda y: y)[0], []
    for seed in range(ROUNDS + 1):
        started, (value, error) = time.perf_counter(), sparre_to_aim(seed)
        seconds.append(time.perf_counter() - started)
    ours = float(np.median(seconds[1:]))
    print(f"passage time to {AIM:.1%}: {ours:.2f} s; {euler_to_aim(truth) / ours:.0f} × Euler steps in numba")
    print(f"  the last run gave {value:.4f} ± {error:.4f}, and quadrature gives {truth:.4f}")


def compiling() -> None:
    """A model that no cache can hold, since a random number is written into it."""
    fresh = derive.model(start={"x": 0}, flow={"dx": f"(x - x**3)*dt + {1 + time.time() % 1:.9f}*dW"})
    started = time.perf_counter()
    verify.observe(fresh, until="x >= 1", value="maximum(-x)", size=100)
    print(f"a new model, with its calibration: {time.perf_counter() - started:.1f} s")


if __name__ == "__main__":
    fixed = {"horizon": STEPS * DT, "dt": DT}
    race(
        "free",
        {
            "Sparre": (lambda size: verify.observe(WELL, value="x", size=size, **fixed), 40_000),
            "plain numba": (lambda size: numba_free(RANDOM, size), 10_000),
            "numpy": (numpy_free, 8192),
            **with_diffrax(wall=False),
        },
    )
    stopped = {"until": f"x >= {WALL}", "value": "time", **fixed}
    race(
        "with a wall",
        {
            "Sparre": (lambda size: verify.observe(WELL, size=size, **stopped), 30_000),
            "plain numba": (lambda size: numba_wall(RANDOM, size, DT, WALL, STEPS, True), 5000),
            "plain numba with no bridge test": (
                lambda n: numba_wall(RANDOM, n, DT, WALL, STEPS, False),
                10_000,
            ),
            "numpy": (numpy_wall, 8192),
            **with_diffrax(wall=True),
        },
    )
    race(
        "birth and death",
        {
            "Sparre": (lambda n: verify.observe(QUEUE, horizon=HORIZON, value="n", b=BIRTH, size=n), 15_000),
            "plain numba": (lambda size: numba_gillespie(RANDOM, size), 8000),
        },
    )
    passage()
    compiling()
