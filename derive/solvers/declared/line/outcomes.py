"""Gauss's rule for the mean over a branch's draw, from many states at once.

For each state, the panels of the density are cut wherever the branch switches formula, and wherever its
target crosses a face of the mesh. The integrand is then smooth on every panel.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import OutOfWork
from derive.models.terms import Term
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import States
from derive.solvers.declared.line.branches import Branch
from derive.solvers.declared.line.densities import gauss_rule, is_long
from derive.solvers.declared.line.kinks import crossings, sharp_gaps
from derive.solvers.declared.line.mesh import Indices, Mesh

_INSET = 1e-9  # a panel's ends are read this far inside it, since the branch may jump at the ends themselves
_MOST_POINTS = 8_000_000  # about a gigabyte while the kernel is built
_LEAST_ORDER = 10  # that for which the panels of a density were cut


@dataclass(frozen=True)
class Outcomes:
    """Panels, as rows of points. Each belongs to one `source` state, and `states` evaluates at its points."""

    source: Indices
    mass: Array
    states: States


def outcomes(branch: Branch, sources: Mapping[sp.Basic, Array], x: sp.Symbol, mesh: Mesh) -> Outcomes:
    """The outcomes from each state, of which `sources` holds the variables. Their masses add up to 1."""
    source = np.arange(len(sources[x]))
    if not branch.variates:
        columns = {name: values[:, None] for name, values in sources.items()}
        return Outcomes(source, np.ones((source.size, 1)), States(columns))
    ((z, density),) = branch.variates
    lows, highs = np.tile(density.lows, source.size), np.tile(density.highs, source.size)
    source = np.repeat(source, density.lows.size)
    cutters = [(gap, np.zeros(1)) for gap in _gaps(branch, x, z)] + [(branch.targets.get(x, x), mesh.faces)]
    for expr, levels in (cutter for cutter in cutters if cutter[0].has(z)):

        def value(panel: Indices, at: Array, expr: sp.Expr = expr, source: Indices = source) -> Any:
            read = {name: values[source[panel]] for name, values in sources.items() if expr.has(name)}
            return States({**read, z: at})(expr)

        inset = _INSET * np.minimum(highs - lows, np.maximum(np.minimum(abs(lows), abs(highs)), 1))
        panel, cuts = crossings(value, lows + inset, highs - inset, levels)
        source, lows, highs = _cut(source, lows, highs, panel, cuts)
    order = max(mesh.order + 2, _LEAST_ORDER)
    if source.size * order > _MOST_POINTS:
        raise OutOfWork("the integral over a jump needs too many points")
    whole = np.searchsorted(density.lows, lows, "right") - 1  # the density's panel that each was cut from
    long = is_long(density.lows, density.highs)[whole] & is_long(lows, highs)
    points, weights = gauss_rule(lows, highs, order, long)
    mass = weights * density.pdf(points)
    mass /= np.bincount(source, mass.sum(axis=1))[source, None]
    columns = {name: values[source, None] for name, values in sources.items()}
    return Outcomes(source, mass, States({**columns, z: points}))


@lru_cache(maxsize=256)
def _gaps(branch: Branch, x: sp.Symbol, z: sp.Symbol) -> list[sp.Expr]:
    """The gaps of the branch, the innermost first, and the target's slope, which is 0 where it turns."""
    gaps = sorted(sharp_gaps(branch.expressions), key=sp.default_sort_key)
    target = branch.targets.get(x, x)
    if not target.has(Term) and not sharp_gaps([target]):
        gaps.append(target.diff(z))
    return sorted(gaps, key=lambda gap: len(sharp_gaps([gap])))


def _cut(
    source: Indices, lows: Array, highs: Array, panel: Indices, cuts: Array
) -> tuple[Indices, Array, Array]:
    """The panels after each of the `cuts` has been made in its `panel`."""
    parents, starts = np.append(np.arange(lows.size), panel), np.append(lows, cuts)
    order = np.lexsort((starts, parents))
    parents, starts = parents[order], starts[order]
    ends = np.where(np.diff(parents, append=-1) == 0, np.roll(starts, -1), highs[parents])
    return source[parents], starts, ends
