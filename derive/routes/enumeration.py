"""Exact laws of short walks, by counting.

Given the sizes of its n jumps, a walk with a symmetric, continuous law takes each order and each choice of
signs with the same chance. So a count over all 2ⁿ n! of them that comes out the same for different sizes is a
probability for every such law. The sizes are integers with distinct subset sums, so that no tie can occur.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derive.errors import Undecided
from derive.parameters import Parameter
from derive.routes.route import Computed, Route

Statistic = Callable[[NDArray[np.int64]], NDArray[np.int64]]  # from positions x₀ ... xₙ, one walk a row

# Nearly equal, moderately spread, and far apart. The low bits keep all subset sums distinct.
_SIZES = [
    [(coarse(j) << 10) + (1 << j) for j in range(7)]
    for coarse in (lambda j: 1, lambda j: j * j + j + 3, lambda j: 5**j)
]


@lru_cache(maxsize=64)
def _counts(statistic: Statistic, n: int) -> list[int]:
    signs = np.array(list(product((-1, 1), repeat=n)), dtype=np.int64)
    tallies = []
    for sizes in _SIZES:
        orders = np.array(list(permutations(sizes[:n])), dtype=np.int64)
        jumps = (orders[:, None, :] * signs[None, :, :]).reshape(len(orders) * len(signs), n)
        positions = np.pad(jumps, ((0, 0), (1, 0))).cumsum(axis=1)
        tallies.append(np.bincount(statistic(positions), minlength=n + 2).tolist())
    if any(tally != tallies[0] for tally in tallies):
        raise Undecided("the count depends on the sizes of the jumps")
    return tallies[0]


def _chance(statistic: Statistic, n: int, m: int) -> Computed:
    counts = _counts(statistic, n)
    return Computed(Fraction(counts[m] if m <= n else 0, sum(counts)), 0.0)


def _goes_negative(positions: NDArray[np.int64]) -> NDArray[np.int64]:
    return (positions.min(axis=1) < 0).astype(np.int64)


def _time_above(positions: NDArray[np.int64]) -> NDArray[np.int64]:
    return (positions > 0).sum(axis=1)


def _time_of_maximum(positions: NDArray[np.int64]) -> NDArray[np.int64]:
    return positions.argmax(axis=1)


def _signed_orders(steps: NDArray[Any]) -> NDArray[Any]:
    """x₁ ... xₙ for every order and every choice of signs of the rows of `steps`."""
    n = len(steps)
    signs = np.array(list(product((-1, 1), repeat=n)))[None, :, :, None]
    return (steps[list(permutations(range(n)))][:, None] * signs).reshape(-1, *steps.shape).cumsum(axis=1)


def half_space(*, n: int, d: int) -> Computed:
    """The origin is in the hull if it is in a simplex of d + 1 points, whose cofactors then agree in sign."""
    counts = set()
    for seed in range(3):
        walks = _signed_orders(np.random.default_rng(seed).standard_cauchy((n, d)))
        signs = {face: np.sign(np.linalg.det(walks[:, face])) for face in combinations(range(n), d)}
        inside = np.zeros(len(walks), dtype=bool)
        for simplex in combinations(range(n), d + 1):
            total = sum((-1) ** j * signs[simplex[:j] + simplex[j + 1 :]] for j in range(d + 1))
            inside |= np.abs(total) == d + 1
        counts.add(int(np.count_nonzero(~inside)))
    if len(counts) > 1:
        raise Undecided("the count depends on the jumps")
    return Computed(Fraction(counts.pop(), len(walks)), 0.0)


_STEPS = {"n": Parameter(0, 7, integer=True)}
_LAW = {**_STEPS, "m": Parameter(0, integer=True)}

ROUTES = {
    "walk.half_space": Route(
        "chance to stay in some half-space in d dimensions, by counting",
        half_space,
        {"n": Parameter(1, 6, integer=True), "d": Parameter(1, 6, integer=True)},
    ),
    "walk.survival": Route(
        "chance to stay at or above 0, by counting", lambda n: _chance(_goes_negative, n, 0), _STEPS
    ),
    "walk.occupation_time": Route(
        "chance of m steps above 0, by counting", lambda n, m: _chance(_time_above, n, m), _LAW
    ),
    "walk.time_of_maximum": Route(
        "chance that the maximum falls on step m, by counting",
        lambda n, m: _chance(_time_of_maximum, n, m),
        _LAW,
    ),
}
