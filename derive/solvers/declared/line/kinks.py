"""Finds where an expression is not smooth, since polynomials and Gauss's rule converge fast only between.

Each such place is a zero of a *gap*, such as the difference of the two sides of a comparison. The zeros of a
polynomial are all found. Those of any other gap are found where it changes sign on a grid, so two zeros
that lie close together can be missed.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations

import numpy as np
import sympy as sp
from scipy.optimize.elementwise import find_root

from derive.models.terms import REMAINDERS, Greatest, Least
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import Delta
from derive.solvers.declared.line.mesh import Indices

_BISECTIONS = 100  # a jump at 0 would otherwise be chased down to the least double
_LINEAR = 1e-14  # a secant step that comes this near, relative to the values, has found the root


def sharp_gaps(expressions: Iterable[sp.Basic]) -> set[sp.Expr]:
    """The gaps at whose zeros an expression switches from one formula to another."""
    return {part for node in _nodes(expressions) for gap in _switches(node) for part in factors(gap)}


def singular_gaps(expressions: Iterable[sp.Basic]) -> set[sp.Expr]:
    """The gaps at whose zeros an expression has a pole or a branch point."""
    gaps = set()
    for node in _nodes(expressions):
        if isinstance(node, sp.log) or (node.is_Pow and not (node.exp.is_Integer and node.exp > 0)):
            gaps |= factors(node.args[0])
        elif isinstance(node, sp.tan | sp.cot):
            gaps.add((sp.cos if isinstance(node, sp.tan) else sp.sin)(node.args[0]))
    return gaps


def factors(gap: sp.Expr) -> set[sp.Expr]:
    """Expressions that vanish where this one does, without the powers that would hide a change of sign."""
    if gap.is_Mul:
        return set().union(*map(factors, gap.args))
    if isinstance(gap, sp.Abs | sp.Pow):
        return factors(gap.args[0])
    return set() if isinstance(gap, sp.exp) or not gap.free_symbols else {gap}


def _nodes(expressions: Iterable[sp.Basic]) -> set[sp.Basic]:
    return {node for expr in expressions for node in sp.preorder_traversal(expr) if node.args}


def _switches(node: sp.Basic) -> Iterator[sp.Expr]:
    if isinstance(node, sp.Rel | sp.KroneckerDelta | Greatest | Least | sp.Max | sp.Min):
        yield from (a - b for a, b in combinations(node.args, 2))
    elif isinstance(node, sp.Abs | sp.sign | sp.Heaviside | Delta):
        yield node.args[0]
    elif isinstance(node, sp.floor | sp.ceiling):
        yield sp.sin(sp.pi * node.args[0])
    elif isinstance(node, REMAINDERS):
        yield sp.sin(sp.pi * node.args[0] / node.args[1])


def crossings(
    function: Callable[[Indices, Array], Array], lows: Array, highs: Array, levels: Array
) -> tuple[Indices, Array]:
    """The intervals and the places at which a function, monotonic on each, meets the rising `levels`.

    `function` takes the numbers of some intervals, and a place in each.
    """
    every = np.arange(lows.size)
    left, right = function(every, lows), function(every, highs)
    first = np.searchsorted(levels, np.minimum(left, right), "left")
    counts = np.searchsorted(levels, np.maximum(left, right), "right") - first
    counts[np.isnan(left) | np.isnan(right) | (left == right)] = 0
    interval = np.repeat(every, counts)
    level = levels[np.arange(interval.size) + np.repeat(first - np.cumsum(counts) + counts, counts)]
    low, high, left, right = lows[interval], highs[interval], left[interval], right[interval]
    with np.errstate(all="ignore"):
        place = low + (high - low) * ((level - left) / (right - left))
        size = np.abs(level) + np.minimum(np.abs(left), np.abs(right))
        if (curved := ~(np.abs(function(interval, place) - level) <= _LINEAR * size)).any():

            def gap(at: Array, which: Indices, wanted: Array) -> Array:
                return np.clip(function(which, at) - wanted, -1e300, 1e300)

            low, high = low[curved], high[curved]
            found = find_root(gap, (low, high), args=(interval[curved], level[curved]), maxiter=_BISECTIONS).x
            place[curved] = np.where(np.abs(found) < _LINEAR * (high - low), 0, found)
    return interval[np.isfinite(place)], place[np.isfinite(place)]
