"""Times one passage problem beside PyDDM, on one core and at equal accuracy. It needs `pip install pyddm`.

The problem is PyDDM's own kind: the chance that a leaky accumulator, dx = (v - k x) dt + dW from 0, reaches 1
before -1 and before the time T. The true value comes from its Laplace transform, in Kummer's functions.

PyDDM states no error, so it is given hindsight: both its schemes run on many grids, with its run-time checks
off, and the fastest run that is accurate enough counts. A grid counts only if halving both its steps is as
accurate, since errors of opposite signs may cancel by luck. Sparre has no settings. Its time runs from the
model's text to a value with its error, and starts from an empty sympy cache.
"""

import logging
import os
import time
from itertools import product

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before numpy loads

import paranoid
from mpmath import mp
from sympy.core.cache import clear_cache

paranoid.settings.Settings.set(enabled=False)  # before PyDDM's functions are wrapped

import pyddm  # noqa: E402

import derive  # noqa: E402
from derive.models.declared_question import ask  # noqa: E402
from derive.solvers.declared.solver import solve_task, task_at  # noqa: E402

V, K, T = 1, 2, 1
ACCURACIES = 1e-3, 1e-4, 1e-5
ROUNDS, MOST_SECONDS = 3, 0.6  # a grid is refined until a run takes about this long
LONGEST_SECONDS = 15  # and the best of them until it takes this long
SCHEMES = {"implicit": "solve_numerical_implicit", "Crank-Nicolson": "solve_numerical_cn"}


def true_value():
    def transform(s):
        def solutions(x):
            z = mp.sqrt(K) * (x - mp.mpf(V) / K)
            return mp.hyp1f1(s / (2 * K), 0.5, z**2), z * mp.hyp1f1(s / (2 * K) + 0.5, 1.5, z**2)

        (a, b), (c, d), (even, odd) = map(solutions, (-1, 1, 0))
        return (b * even - a * odd) / (b * c - a * d) / s

    with mp.workdps(30):
        return float(mp.invertlaplace(transform, T, method="talbot"))


def with_sparre():
    clear_cache()
    model = derive.model(start={"x": 0}, flow={"dx": "(v - k*x)*dt + dW"})
    question = ask(model, until="x <= -1 or x >= 1", horizon=T, value="x >= 1")
    return solve_task(task_at(question, {"v": V, "k": K})).means[0]


def with_pyddm(scheme, cells, steps):
    drift = pyddm.DriftLinear(drift=V, x=-K, t=0)
    model = pyddm.Model(drift=drift, dx=1 / cells, dt=T / steps, T_dur=T)
    return getattr(model, SCHEMES[scheme])().prob("correct")


def timed(function, *arguments):
    """The value, and the least processor time of a few rounds."""
    times = []
    while len(times) < ROUNDS and sum(times) < MOST_SECONDS / ROUNDS:
        started = time.process_time()
        value = function(*arguments)
        times.append(time.process_time() - started)
    return value, min(times)


def pyddm_runs(truth):
    """The relative error and the time, by scheme and grid."""
    runs = {}
    for scheme, cells in product(SCHEMES, (16 * 2**n for n in range(8))):
        for steps in (32 * 2**n for n in range(12)):
            if not cells / 2 <= steps <= 128 * cells:
                continue
            value, seconds = timed(with_pyddm, scheme, cells, steps)
            runs[scheme, cells, steps] = abs(value / truth - 1), seconds
            if seconds > MOST_SECONDS / 2:
                break
    # Beyond those, it follows the best grid of the implicit scheme, whose error is O(dx²) + O(dt).
    scheme, cells, steps = min((grid for grid in runs if grid[0] == "implicit"), key=runs.get)
    while runs[scheme, cells, steps][0] > ACCURACIES[-1]:
        cells, steps = (2 * cells, 2 * steps) if steps >= cells**2 / 64 else (cells, 2 * steps)
        value, seconds = timed(with_pyddm, scheme, cells, steps)
        runs[scheme, cells, steps] = abs(value / truth - 1), seconds
        if seconds > LONGEST_SECONDS:
            break
    return runs


if __name__ == "__main__":
    pyddm.set_log_level(logging.ERROR)
    truth = true_value()
    with_sparre()  # loads what it imports on first use
    found, seconds = timed(with_sparre)
    print(
        f"Sparre: {1e3 * seconds:.0f} ms, off by {abs(found.value / truth - 1):.0e}, "
        f"with a stated error of {found.error / truth:.0e}"
    )
    runs = pyddm_runs(truth)
    for accuracy in ACCURACIES:
        good = [
            (spent, scheme, cells, steps)
            for (scheme, cells, steps), (error, spent) in runs.items()
            if max(error, runs.get((scheme, 2 * cells, 2 * steps), (0,))[0]) <= accuracy
        ]
        if not good:
            print(f"PyDDM {pyddm.__version__} to {accuracy:.0e}: not reached")
            continue
        spent, scheme, cells, steps = min(good)
        print(
            f"PyDDM {pyddm.__version__} to {accuracy:.0e}: {1e3 * spent:.0f} ms ({scheme}, dx = 1/{cells}, "
            f"dt = 1/{steps}), {spent / seconds:.2g} times Sparre's time"
        )
