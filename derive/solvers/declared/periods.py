"""The instants of a task's periodic events, and the period that they have in common."""

from collections.abc import Iterable, Mapping

import sympy as sp

from derive.errors import NotApplicable, OutOfReach

_MOST_INSTANTS = 20_000  # each costs a product of matrices, and a little algebra


def common_period(periods: Iterable[sp.Expr]) -> sp.Expr:
    """The least multiple of them all. Raises NotApplicable if there is none."""
    first, *others = periods
    ratios = [sp.simplify(period / first) for period in others]
    if not all(ratio.is_Rational for ratio in ratios):
        raise NotApplicable("the periods of the model have no common multiple")
    return first * sp.ilcm(1, 1, *(ratio.p for ratio in ratios))


def instants(periods: Mapping[int, sp.Expr], start: sp.Expr, end: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """The time and the key of each event after the start, up to and with the end, in the order of firing."""
    counts = {key: (int(sp.floor(start / p)), int(sp.floor(end / p))) for key, p in periods.items()}
    if sum(last - first for first, last in counts.values()) > _MOST_INSTANTS:
        raise OutOfReach("the periodic events are too many for the solver")
    found = [(n * periods[key], key) for key, (a, b) in counts.items() for n in range(a + 1, b + 1)]
    return sorted(found, key=lambda instant: (float(instant[0]), instant[1]))
