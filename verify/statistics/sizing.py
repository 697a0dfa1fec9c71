"""How many paths to simulate at each size. The answer depends on counted work, never on a clock."""

from collections.abc import Sequence
from math import ceil, inf, sqrt

FEWEST_PATHS = 400


def sample_sizes(
    spreads: Sequence[float],
    costs: Sequence[float],
    *,
    wanted: float,
    needed: float,
    budget: float,
    most: float,
) -> list[int]:
    """Sizes that reach the standard error `wanted` at least cost, or as near as the budget allows.

    `spreads` has what one path adds to the standard error at each size, and `costs` its work. `needed` is the
    largest standard error that still decides the check, and up to `most` work is spent on reaching it.
    """
    total = sum(spread * sqrt(cost) for spread, cost in zip(spreads, costs, strict=True))
    if not 0 < total < inf:
        return [max(FEWEST_PATHS, ceil(budget / 100 / len(costs) / cost)) for cost in costs]
    ideal, least = ((total / sigma) ** 2 if sigma else inf for sigma in (wanted, needed))
    work = max(min(ideal, budget), least if least <= most else 0)
    shares = (spread / sqrt(cost) / total for spread, cost in zip(spreads, costs, strict=True))
    return [max(FEWEST_PATHS, ceil(work * share)) for share in shares]
