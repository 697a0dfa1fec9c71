"""Puts a state exactly on a surface, by Newton's method along a chosen direction."""

from collections.abc import Callable

import sympy as sp

from derive.models.terms import TIME
from verify.lanes.values import Mask, Vec, total, vec, where
from verify.simulation.declared.expressions import Evaluator
from verify.simulation.declared.flows import ALONG, along
from verify.simulation.declared.forms import level_of
from verify.simulation.declared.lanes import Lanes, State

Direction = Callable[[Evaluator], State]  # the change of each variable, up to a factor, at a state
# A state is put this far beyond a surface, relative to the terms of its gap, so that the comparison comes out
# the same however it is rounded.
MARGIN = 1e-13
_MOST_ITERATIONS, _CLOSE_ENOUGH = 12, 1e-6


def project(
    lanes: Lanes,
    gap: sp.Expr,
    direction: Direction,
    mask: Mask,
    side: float,
    *,
    strict: bool,
    times: tuple[Vec, Vec] | None = None,
) -> None:
    """Moves the lanes of the mask to where the gap is 0, or just past it on the `side` of that sign, if any.

    A flat surface such as x = L is met exactly, unless the comparison is `strict`. A lane in which the
    iteration fails, or leaves the interval of these `times`, stays where it was.
    """
    now = lanes.now(mask)
    keys = direction(now)
    before = {key: now(key) for key in keys}
    size, flat = now.size(gap) + abs(now(gap)) + 1e-290, level_of(gap, keys)
    target = side * MARGIN * size if strict or not flat else vec(0.0)
    enough = 0.5 * abs(side) * MARGIN * size
    with lanes.kernel.count_to(1 if flat else _MOST_ITERATIONS) as _:
        now = lanes.now(mask)
        miss, way = target - now(gap), direction(now)
        factor = miss / now.slopes(gap, along(way)).get(ALONG, vec(0.0))
        moved = {key: now(key) + factor * change for key, change in way.items()}
        if flat:
            moved[flat[0]] = now(flat[1]) + target * float(gap.coeff(flat[0]))
        lanes.store(moved, mask if flat else mask & ~(abs(miss) <= enough))
    now = lanes.now(mask)
    met = (abs(now(gap)) <= _CLOSE_ENOUGH * size) & total(0 * now(key) for key in keys).equals(0.0)
    if times and TIME in keys:
        met &= (now(TIME) >= times[0]) & (now(TIME) <= times[1] + _CLOSE_ENOUGH * (times[1] - times[0]))
    lanes.store({key: where(met, now(key), value) for key, value in before.items()}, mask)
