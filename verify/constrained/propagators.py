"""Tables of the density after m steps, for any jump law with a density.

A table is piecewise linear, and each piece has its mass right to one part in 10⁴, down to a floor that lies
far below the chance of any jump that a walk of that length makes. Stable laws have one table, rescaled. For
the others, tables are convolved exactly, and the result is tabulated again.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from derive.errors import InputError, Undecided
from derive.laws.families import Array
from derive.laws.law import JumpLaw
from derive.laws.tables import Table, scales, tabulate
from verify.simulation.compiler import inlined, kernel

TOLERANCE = 1e-4


def first_nodes(law: JumpLaw) -> Array:
    unit = (part.shape.table.nodes[::32] if part.shape else scales() for part in law.components)
    return np.concatenate([p.floats[2] + p.floats[1] * x for p, x in zip(law.components, unit, strict=True)])


def jump_table(law: JumpLaw, floor: float, weight: Callable[[Array], Array] = np.ones_like) -> Table:
    """The density of one jump, times a weight."""
    with np.errstate(over="ignore", invalid="ignore"):
        return tabulate(
            lambda x: np.nan_to_num(law.pdf(x) * weight(x), posinf=0.0), first_nodes(law), TOLERANCE, floor
        )


@lru_cache(maxsize=32)
def tilt(law: JumpLaw, mean: float) -> float:
    """The θ for which f(η) exp(θη) has this mean. A bridge cannot tell the two laws apart."""
    table = jump_table(law, 1e-100)
    x = (table.nodes[1:] + table.nodes[:-1]) / 2
    if not x[0] < mean < x[-1]:
        raise InputError(f"jumps from {law} cannot meet the constraint: they would have to average {mean:g}")
    logs = np.log(np.maximum(np.diff(table.nodes) * (table.density[1:] + table.density[:-1]), 1e-300))

    def excess(theta: float) -> float:
        weights = np.exp(logs + theta * x - (logs + theta * x).max())
        return float(weights @ x / weights.sum() - mean)

    reach = 1 / (x[-1] - x[0])
    while excess(-reach) * excess(reach) > 0:
        reach *= 2
    return float(brentq(excess, -reach, reach, xtol=1e-9 * reach))


@inlined
def _between(nodes: Array, values: Array, piece: int, x: float) -> float:
    share = (x - nodes[piece]) / (nodes[piece + 1] - nodes[piece])
    return values[piece] + share * (values[piece + 1] - values[piece])


@kernel
def _add_half(
    xs: Array, ps: Array, ys: Array, qs: Array, totals: Array, starts: np.ndarray, out: Array
) -> None:
    """Adds ∫ p(x) q(total - x) over x < total/2. Splitting there keeps p's detail beside a giant total."""
    for k in range(len(totals)):
        total, i, j = totals[k], 0, starts[k]
        left, end = max(xs[0], total - ys[-1]), min(xs[-1], total / 2, total - ys[0])
        while left < end and i < len(xs) - 1 and j >= 0:
            right = min(xs[i + 1], total - ys[j], end)
            if right > left:
                p0, p1 = _between(xs, ps, i, left), _between(xs, ps, i, right)
                q0, q1 = _between(ys, qs, j, total - left), _between(ys, qs, j, total - right)
                out[k] += (right - left) * (p0 * (2 * q0 + q1) + p1 * (q0 + 2 * q1)) / 6
                left = right
            if xs[i + 1] <= left:
                i += 1
            elif total - ys[j] <= left:
                j -= 1


def convolved(a: Table, b: Table, totals: Array) -> Array:
    out = np.zeros(len(totals))
    for p, q in ((a, b), (b, a))[: 1 + (a is not b)]:
        starts = np.minimum(np.searchsorted(q.nodes, totals - p.nodes[0]), len(q.nodes) - 2)
        _add_half(p.nodes, p.density, q.nodes, q.density, totals, starts, out)
    return np.maximum(out, 0) * (1 + (a is b))


@lru_cache(maxsize=128)
def propagator(law: JumpLaw, steps: int, theta: float, floor: float) -> Table:
    """The density after so many jumps from f(η) exp(θη)."""
    if steps == 1:
        middle = law.components[0].floats[2]
        return jump_table(law, floor, lambda x: np.exp(theta * (x - middle)))
    (part, *others) = law.components
    if not (others or part.shape or theta) and part.family.stable:
        one, (mu, _, shift, _) = propagator(law, 1, theta, floor), part.floats
        return Table(
            (one.nodes - shift) * steps ** (1 / mu) + shift * steps, one.density / steps ** (1 / mu), 1
        )
    a, b = (propagator(law, m, theta, floor) for m in (steps // 2, steps - steps // 2))
    shares = (np.arange(15) + 0.5) / 15
    ends = np.array([a.nodes[0] + b.nodes[0], a.nodes[-1] + b.nodes[-1]])
    pairs = np.add.outer(a.quantile(shares), b.quantile(shares)).ravel()
    nodes = np.concatenate([ends, pairs, a.nodes[::16] + b.quantile(shares[7:8])])
    table = tabulate(lambda totals: convolved(a, b, totals), nodes, TOLERANCE, floor)
    if abs(table.mass - 1) > 3 * TOLERANCE:
        raise Undecided(f"the density of {law} after {steps} steps could not be tabulated accurately")
    return table
