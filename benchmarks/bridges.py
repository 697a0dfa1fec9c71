"""Times 10⁴ bridges of 1,000 steps on one core, tables included, beside as many free walks from numpy."""

import time

import numpy as np
from scipy import stats

import verify

SIZE, STEPS = 10**4, 1000
PEERS = {
    "student(3)": lambda random: random.standard_t(3, (SIZE, STEPS)),
    "stable(1.5)": lambda random: stats.levy_stable.rvs(1.5, 0, size=(SIZE, STEPS), random_state=random),
}


def main() -> None:
    verify.paths(
        "bridge", jumps="laplace", n=4, size=1
    )  # compiles the kernels, and makes no table that is timed
    for law, free in PEERS.items():
        start = time.perf_counter()
        verify.paths("bridge", jumps=law, n=STEPS, size=SIZE)
        middle = time.perf_counter()
        free(np.random.default_rng(1)).cumsum(axis=1)
        ours, theirs = middle - start, time.perf_counter() - middle
        print(f"{law:12} bridges {ours:.1f} s, free walks {theirs:.2f} s, ratio {ours / theirs:.1f}")


if __name__ == "__main__":
    main()
