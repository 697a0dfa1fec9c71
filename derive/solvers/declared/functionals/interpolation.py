"""Integrals and derivatives of a distribution function, each value of which costs a whole solution.

The function is interpolated at Chebyshev points, in a variable in which it is likely to be smooth. The points
are nested, so none is lost when the degree is raised; a panel whose coefficients do not decay is cut in two.
The error of the interpolant is read from its last coefficients, and the errors of the values are carried
through the weights. A jump or a kink that nobody announced costs many points, and leaves a large error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.polynomial import chebyshev

from derive.errors import NotApplicable, Undecided
from derive.numerics.array_type import Array
from derive.numerics.filon_quadrature import gauss_rule
from derive.solvers.route import Computed

Curve = Callable[[Sequence[float]], tuple[Array, Array]]  # values and errors, with a row for each point

_DEGREES = 8, 12, 16, 24, 32, 48, 64
_TRIED_DEGREE = 16  # below this, slow decay of the coefficients may only mean that it has not yet begun
_SLOWEST_DECAY = 0.78  # from one coefficient to the next; at a slower rate the top degree gains no 7 digits
_LAST = 3  # coefficients that measure the error; fewer could vanish by symmetry or by chance
_INSET = 2.0**-20  # of a panel: how far its outermost point keeps from an end at which the function may jump
_AIM = 7e-8  # relative, for the error that is stated, which is far above the true one
_USELESS = 1e-3  # an interpolant with this relative error says too little about its own error
_MOST_POINTS, _MOST_AT_FIRST = 160, 800  # after which no panel is refined, and in the first panels
_CUT = 0.47  # of a panel; a level at which a slope is wanted may lie in its very middle
_EVENNESS = 0.9  # 1 would space the points evenly
_GRADED, _GAUSS_NODES = 12, (40, 56)  # of the two rules that integrate a known function against the panel


class Scale(NamedTuple):
    """An increasing change of variable: the `level` at each u, its `slope`, and its `inverse`."""

    level: Callable[[Any], Any]
    slope: Callable[[Any], Any]
    inverse: Callable[[Any], Any]


def widening(origin: float, unit: float, power: int = 1) -> Scale:
    """level = origin + unit·sinh(u)^power. That is logarithmic far out, and takes a root near the origin."""
    return Scale(
        lambda u: origin + unit * np.sinh(u) ** power,
        lambda u: unit * power * np.sinh(u) ** (power - 1) * np.cosh(u),
        lambda level: np.arcsinh(((level - origin) / unit) ** (1 / power)),
    )


def arched(low: float, high: float) -> Scale:
    """level = low + (high - low)·sin²u, in which a square root at either end is smooth."""
    return Scale(
        lambda u: low + (high - low) * np.sin(u) ** 2,
        lambda u: (high - low) * np.sin(2 * u),
        lambda level: np.arctan2(np.sqrt(level - low), np.sqrt(high - level)),
    )


def evened(scale: Scale, low: float, high: float) -> Scale:
    """The scale under which Chebyshev's points crowd less at two levels near which the function is flat.

    This is the map of Kosloff and Tal-Ezer. Its own singularities lie just outside, where they do no harm.
    """
    first, last = scale.inverse(np.array([low, high]))
    middle, half = (first + last) / 2, (last - first) / 2 / np.arcsin(_EVENNESS)
    return Scale(
        lambda v: scale.level(middle + half * np.arcsin(v)),
        lambda v: scale.slope(middle + half * np.arcsin(v)) * half / np.sqrt(1 - v**2),
        lambda level: np.sin((scale.inverse(level) - middle) / half),
    )


@dataclass(frozen=True)
class Panel:
    """The range of u from `low` to `high`. At an `open` end the function may jump."""

    scale: Scale
    low: float
    high: float
    open: tuple[bool, bool]
    degree: int = _DEGREES[0]

    def levels(self, x: Array) -> Array:
        """The levels at these points of [-1, 1]."""
        return self.scale.level((self.low * (1 - x) + self.high * (1 + x)) / 2)

    def position(self, level: float) -> float:
        """The point of [-1, 1] that has this level, or a point outside."""
        return float(
            (2 * self.scale.inverse(np.float64(level)) - self.low - self.high) / (self.high - self.low)
        )

    def points(self) -> Array:
        """Chebyshev's extreme points. Between two powers of 2, half of the next ones are added."""
        full = 1 << (self.degree - 1).bit_length()
        index = np.arange(full + 1)
        x = -np.cos(np.pi * (index if full == self.degree else index[~np.isin(index % 8, (3, 5))]) / full)
        return np.clip(x, -1 + 2 * _INSET * self.open[0], 1 - 2 * _INSET * self.open[1])

    def halves(self) -> list["Panel"]:
        """The two halves, each at the lowest degree."""
        middle = self.low + _CUT * (self.high - self.low)
        return [
            Panel(self.scale, self.low, middle, (self.open[0], False)),
            Panel(self.scale, middle, self.high, (False, self.open[1])),
        ]


class Reading(Protocol):
    """A linear functional of one `column` of the curve."""

    @property
    def column(self) -> int:
        """The index of the column."""

    def on(self, panel: Panel) -> tuple[Array, float, float]:
        """Its values on the Chebyshev polynomials, their error, and a bound for the next polynomials."""


@dataclass(frozen=True)
class Slope:
    """The derivative at a `level`."""

    column: int
    level: float

    def on(self, panel: Panel) -> tuple[Array, float, float]:
        """See `Reading`."""
        x, count = panel.position(self.level), panel.degree + 1
        u = panel.scale.inverse(np.float64(self.level))
        if not (panel.low <= u < panel.high or (panel.open[1] and u == panel.high)):
            return np.zeros(count), 0.0, 0.0
        stretch = panel.scale.slope(u) * (panel.high - panel.low) / 2
        slopes = chebyshev.chebval(x, chebyshev.chebder(np.eye(count + _LAST))) / stretch
        return slopes[:count], 0.0, float(abs(slopes).max())


@dataclass(frozen=True)
class Integral:
    """∫ curve·d`function`, for a continuous function that is smooth but at its `kinks`."""

    column: int
    function: Callable[[Array], Array]
    kinks: tuple[float, ...]

    def on(self, panel: Panel) -> tuple[Array, float, float]:
        """See `Reading`. Integration by parts spares the derivative of the function."""
        ends = panel.levels(np.array([-1.0, 1.0]))
        cuts = [-1.0, *(panel.position(kink) for kink in self.kinks if ends[0] < kink < ends[1]), 1.0]
        first, last = self.function(ends)
        slopes, runs = chebyshev.chebder(np.eye(panel.degree + 1)), []
        for order in _GAUSS_NODES:
            nodes, weights = _graded_rule(order)
            x = np.concatenate([a + (b - a) * nodes for a, b in pairwise(cuts)])
            rise = self.function(panel.levels(x)) - first
            weighted = rise * np.concatenate([(b - a) * weights for a, b in pairwise(cuts)])
            runs.append(last - first - weighted @ chebyshev.chebvander(x, panel.degree - 1) @ slopes)
        if not np.isfinite(runs).all():
            raise Undecided("the value is not finite at every level that the path may reach")
        variation = abs(np.diff(rise, prepend=0, append=last - first)).sum()
        return runs[1], float(abs(runs[1] - runs[0]).max()), float(variation)


@cache
def _graded_rule(order: int) -> tuple[Array, Array]:
    """Gauss's rule on parts of [0, 1] that shrink towards both ends, where a root may be singular."""
    half = np.concatenate([[0.0], 8.0 ** -np.arange(_GRADED, 0, -1), [0.3]])
    edges = np.concatenate([half, [0.5], 1 - half[::-1]])
    nodes, weights = gauss_rule(edges, order)
    return nodes.ravel(), weights.ravel()


class _Share(NamedTuple):
    """What one panel adds to each reading: its `value`, two kinds of error, and the coefficients' `decay`."""

    value: Array
    noise: Array
    truncation: Array
    decay: Array


def _share(curve: Curve, panel: Panel, readings: Sequence[Reading]) -> _Share:
    parts, share = [reading.on(panel) for reading in readings], _Share(*np.zeros((4, len(readings))))
    if not any(bound for _, _, bound in parts):
        return share
    x = panel.points()
    values, errors = curve(panel.levels(x).tolist())
    errors = errors + np.finfo(float).eps * abs(values).max(axis=0)
    fit = np.linalg.inv(chebyshev.chebvander(x, panel.degree))
    coefficients = fit @ values
    last, middle = (
        abs(coefficients[-_LAST:]).max(axis=0),
        abs(coefficients[panel.degree // 2 - 1 :]).max(axis=0),
    )
    noise = (abs(fit[-_LAST:]) @ errors).max(axis=0)
    # The coefficients that are left out are summed as a geometric series, and each is aliased to another.
    decay = np.minimum((last / np.maximum(middle, 1e-300)) ** (2 / (panel.degree - 2)), 1 - 1 / panel.degree)
    missing = np.where(last > noise, 2 * last * decay / (1 - decay), 0.0)
    for i, ((weights, slack, bound), j) in enumerate(zip(parts, (r.column for r in readings), strict=True)):
        share.value[i] = weights @ coefficients[:, j]
        share.noise[i] = abs(weights @ fit) @ errors[:, j] + slack * abs(coefficients[:, j]).sum()
        share.noise[i] += bound * last[j] * (last[j] <= noise[j])
        share.truncation[i], share.decay[i] = bound * missing[j], decay[j]
    return share


def measured(
    curve: Curve, panels: Sequence[Panel], readings: Sequence[Reading], known: Sequence[Computed]
) -> list[Computed]:
    """The readings, each summed over the panels and added to what is `known` already.

    Raises Undecided if the curve is too rough.
    """
    offsets = np.array([[float(mean.value), mean.error, 0, 0] for mean in known]).T
    if (spent := sum(panel.degree for panel in panels)) > _MOST_AT_FIRST:
        raise NotApplicable(
            "the distribution function has too many jumps or kinks for the solver's quadrature"
        )
    shares = {panel: _share(curve, panel, readings) for panel in panels}
    while True:
        value, noise, truncation, _ = offsets + sum(map(np.array, shares.values()))
        size = abs(value)
        allowed = _AIM * size + noise + 1e-300
        if (truncation <= allowed).all() or spent >= _MOST_POINTS:
            break
        worst = int(np.argmax(truncation / allowed))
        panel = max(shares, key=lambda panel: shares[panel].truncation[worst])
        slow = shares.pop(panel).decay[worst] > _SLOWEST_DECAY and panel.degree >= _TRIED_DEGREE
        if slow or panel.degree == _DEGREES[-1]:
            fresh, spent = panel.halves(), spent + 2 * _DEGREES[0]
        else:
            fresh = [replace(panel, degree=_DEGREES[_DEGREES.index(panel.degree) + 1])]
            spent += fresh[0].degree - panel.degree
        shares |= {panel: _share(curve, panel, readings) for panel in fresh}
    if (truncation > _USELESS * size.max() + noise).any():
        raise Undecided("the distribution function is too rough for the solver's quadrature")
    return [Computed(float(v), float(e)) for v, e in zip(value, noise + truncation, strict=True)]
