"""The densities of draws, cut into panels on each of which Gauss's rule integrates them.

A draw is written as shift + stretch·z, where the standard variate z does not depend on the state. A panel
that spans many octaves, in a heavy tail or near a pole at 0, is integrated over log|z|.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
import sympy as sp
from scipy.special import gammaln, xlogy

from derive.errors import NotApplicable
from derive.laws.law import Component
from derive.numerics.array_type import Array
from derive.solvers.declared.line.mesh import element

_LINEAR_RATIO = 4.5  # a panel whose ends differ by more than this factor is integrated over log|z|
_ORDERS = 10, 20  # a panel is cut until Gauss's rules of these orders agree
_ABSOLUTE, _RELATIVE = 1e-13, 1e-4  # they must agree in both senses: a rare jump may decide a rare event
_NEGLIGIBLE = 1e-80  # the mass of a panel that is left out
_MOST_CUTS, _MOST_PANELS = 100, 400
_LEAST_MASS = 1e-9  # the panels may miss this much of the whole, which is then spread over them
# The first edges, in widths. They double through the bulk, and then their logarithms grow geometrically.
_EDGES = np.concatenate([[0], 2.0 ** np.arange(9), np.exp(np.log(256) * 1.5 ** np.arange(1, 11))])


@dataclass(frozen=True, eq=False)
class Density:
    """A `pdf` with its panels, which run from `lows` to `highs`. At its `corners` it is not smooth."""

    pdf: Callable[[Array], Array]
    lows: Array
    highs: Array
    corners: tuple[float, ...]


def is_long(lows: Array, highs: Array) -> Array:
    """Whether each panel spans many octaves. No panel has 0 inside it."""
    near, far = np.minimum(abs(lows), abs(highs)), np.maximum(abs(lows), abs(highs))
    return (near > 0) & (far > _LINEAR_RATIO * near)


def gauss_rule(lows: Array, highs: Array, order: int, long: Array) -> tuple[Array, Array]:
    """The points and weights of each panel, as rows. Those of the `long` ones are spaced in log|z|."""
    rule, low, high = element(order), lows[:, None], highs[:, None]
    points, weights = low + (high - low) * (1 + rule.points) / 2, (high - low) * rule.weights / 2
    span = np.log(high[long] / low[long])
    points[long] = low[long] * np.exp(span * (1 + rule.points) / 2)
    weights[long] = points[long] * span * rule.weights / 2
    return points, weights


def _panelled(pdf: Callable[[Array], Array], edges: Array, corners: Iterable[float]) -> Density:
    """Cuts the panels between these edges until the pdf is resolved, and drops those with no mass."""

    def quiet(z: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(pdf(z), posinf=0.0)

    def masses(edges: Array, order: int) -> Array:
        points, weights = gauss_rule(edges[:-1], edges[1:], order, is_long(edges[:-1], edges[1:]))
        return (quiet(points) * weights).sum(axis=1)

    edges = np.unique(edges)
    for _ in range(_MOST_CUTS):
        rough, mass = (masses(edges, order) for order in _ORDERS)
        low, high = edges[:-1], edges[1:]
        # Beside a pole at 0 the relative error never falls, and the absolute one has to do.
        allowed = np.where((low == 0) | (high == 0), _ABSOLUTE, np.minimum(_ABSOLUTE, _RELATIVE * mass))
        bad = (np.abs(rough - mass) > allowed) & (mass > _NEGLIGIBLE) & (high - low > 1e-13 * np.abs(high))
        if not bad.any() or edges.size > _MOST_PANELS:
            break
        low, high = low[bad], high[bad]
        cuts = np.where(
            low * high == 0, (low + high) / 256, np.sign(low) * np.sqrt(abs(low)) * np.sqrt(abs(high))
        )
        edges = np.unique(np.concatenate([edges, cuts]))
    mass = masses(edges, _ORDERS[1])
    if abs(mass.sum() - 1) > _LEAST_MASS:
        raise NotApplicable("the density of a draw is too rough or too wide for quadrature")
    # Far out in a heavy tail, a panel matters only while the mass beyond it does.
    kept = (mass > _NEGLIGIBLE) & ((np.abs(edges[1:]) < 1e45) | (mass > _ABSOLUTE**1.5))
    return Density(quiet, edges[:-1][kept], edges[1:][kept], tuple(corners))


@cache
def normal() -> Density:
    """The standard normal density."""
    return _panelled(
        lambda z: np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi), np.append(-2 * _EDGES, 2 * _EDGES), ()
    )


@cache
def uniform() -> Density:
    """The flat density on (0, 1)."""
    return Density(np.ones_like, np.zeros(1), np.ones(1), (0.0, 1.0))


@lru_cache(maxsize=64)
def gamma(shape: float) -> Density:
    """The gamma density, which is the exponential one for the shape 1."""
    bulk = shape + np.sqrt(shape) * np.array([-8, -4, -2, 0, 2, 4, 8]) if shape > _LINEAR_RATIO else []
    edges = np.append(2 * _EDGES, np.maximum(bulk, 0))
    return _panelled(lambda z: np.exp(xlogy(shape - 1, z) - z - gammaln(shape)), edges, [0.0])


@lru_cache(maxsize=64)
def of_component(component: Component) -> Density:
    """The density of one component of a jump law, before its stretch and shift."""
    standard = replace(component, stretch=sp.S.One, shift=sp.S.Zero, weight=sp.S.One)
    edges = standard.width * np.append(-_EDGES, _EDGES)
    if standard.shape:
        marks = np.asarray(getattr(standard.shape, "marks", ()), float)
        return _panelled(standard.pdf, np.append(edges, marks), marks if marks.size < _ORDERS[0] else [])
    return _panelled(standard.pdf, edges, [-1.0, 1.0] if standard.family.has_edge else [0.0])
