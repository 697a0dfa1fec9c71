"""The curves on which a smooth function of two variables is 0, and where such curves cross.

A curve must be a line, an ellipse, the graph of a function over an axis, or a loop that each ray from some
centre meets once. Any other shape is declined.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.optimize import brentq, minimize_scalar

from derive.errors import NotApplicable
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import States, number

Variables = tuple[sp.Symbol, ...]
_SAMPLES = 4001  # along a curve, in the search for crossings
_RAYS, _RADII = 1024, np.r_[0, 2.0 ** np.arange(-8, 30, 0.125)]  # in the search for a loop, in units
_MOST_ROOTS = 40  # of a function of one variable; more means that they go on for ever
_TOUCHING = 1e-11  # a gap that dips below 0 by less than this part of its neighbours' only touches 0


def at_points(variables: Variables, points: Array) -> States:
    """Evaluates expressions at points, whose coordinates are along the last axis."""
    return States({x: points[..., axis] for axis, x in enumerate(variables)})


@dataclass(frozen=True, eq=False)
class Curve:
    """The points `at(t)`, on which `gap(points)` is 0. The parameter t is the coordinate along the `axis`.

    A loop has no axis, and t is an angle.
    """

    at: Callable[[Array], Array]
    gap: Callable[[Array], Array]
    axis: int | None
    line: tuple[float, float] | None = None  # the slope and the intercept, if it is straight
    polar: Callable[[Array], Array] | None = None  # for a loop, a point as the complex number r·exp(it)

    def parameter(self, point: Array) -> float:
        """The t of a point on the curve."""
        return float(np.angle(self.polar(point)) % (2 * np.pi) if self.polar else point[self.axis])


def _graph(axis: int, height: Callable[[Array], Array], line: tuple[float, float] | None = None) -> Curve:
    def at(t: Array) -> Array:
        return np.stack([t, height(t)][:: -1 if axis else 1], axis=-1)

    return Curve(at, lambda points: points[..., 1 - axis] - height(points[..., axis]), axis, line)


def straight(axis: int, intercept: float, slope: float = 0.0) -> Curve:
    """The line along this axis on which the other coordinate is intercept + slope·t."""
    return _graph(axis, lambda t: intercept + slope * t, (slope, intercept))


def spaced(low: float, high: float, centre: float, unit: float) -> Array:
    """Points from low to high, whose spacing grows in proportion to the distance from the centre."""
    first, last = np.arcsinh((np.array([low, high]) - centre) / unit)
    return np.concatenate([[low], centre + unit * np.sinh(np.linspace(first, last, _SAMPLES)[1:-1]), [high]])


def zeros(function: Callable[[Array], Array], grid: Array) -> list[float]:
    """Where the function changes its sign, including pairs of such places between two points of the grid."""

    def scalar(t: float, sign: float = 1.0) -> float:
        return float(sign * function(np.array(t)))

    with np.errstate(all="ignore"):
        values = function(grid)
        kept = np.isfinite(values) & (values != 0)
        grid, values = grid[kept], values[kept]
        signs, sizes = np.sign(values), abs(values)
        brackets = [(grid[i], grid[i + 1]) for i in np.flatnonzero(signs[:-1] != signs[1:])]
        # A parabola that dips below 0 between two samples is far lower at one of them than at the next.
        dips = (sizes[1:-1] <= np.minimum(sizes[:-2], sizes[2:])) & (4 * sizes[1:-1] < sizes[:-2] + sizes[2:])
        dips &= (signs[:-2] == signs[1:-1]) & (signs[1:-1] == signs[2:])
        for i in np.flatnonzero(dips)[:_MOST_ROOTS]:
            low, high = grid[i], grid[i + 2]
            options = {"xatol": 1e-9 * (high - low)}
            least = minimize_scalar(scalar, bounds=(low, high), args=(signs[i],), options=options)
            if least.fun < -_TOUCHING - _TOUCHING * sizes[i]:
                brackets += [(low, least.x), (least.x, high)]
        if len(brackets) > _MOST_ROOTS:
            raise NotApplicable("a wall or a jump of a coefficient repeats itself too often to be meshed")
        return [brentq(scalar, a, b, xtol=1e-17 * (b - a), rtol=1e-15, disp=False) for a, b in brackets]


def curves_of(gap: sp.Expr, variables: Variables, grids: list[Array], units: Array) -> list[Curve]:
    """The curves on which a smooth gap is 0. Each axis has a grid over its range, and a unit of length."""
    poly = gap.as_poly(*variables)
    if poly is not None and poly.total_degree() == 1:
        *slopes, constant = (poly.coeff_monomial(m) for m in (*variables, 1))
        axis = int(abs(number(slopes[0])) * units[0] > abs(number(slopes[1])) * units[1])
        across = slopes[1 - axis]
        return [straight(axis, number(-constant / across), number(-slopes[axis] / across))]
    for axis, x in enumerate(variables):
        if gap.free_symbols == {x}:
            return [straight(1 - axis, root) for root in zeros(_function(gap, x), grids[axis])]
    if poly is not None and poly.total_degree() == 2 and (found := _ellipses(poly)) is not None:
        return found
    for axis, x in enumerate(variables):
        y = variables[1 - axis]
        if not (slope := gap.diff(y)).has(y):
            height = _function(-gap.subs(y, 0) / slope, x)
            if np.isfinite(height(grids[axis])).all() and not zeros(_function(slope, x), grids[axis]):
                return [_graph(axis, height)]
    points = np.stack(np.meshgrid(*(grid[::16] for grid in grids)), axis=-1).reshape(-1, 2)
    values = at_points(variables, points)(gap)
    if (values > 0).all() or (values < 0).all():
        return []
    # A loop holds the sign that the farthest point has not.
    inner = points[np.sign(values) == -np.sign(values[0])]
    for centre in (np.zeros(2), (inner.min(axis=0) + inner.max(axis=0)) / 2) if len(inner) else ():
        if loop := _star(lambda points: at_points(variables, points)(gap), centre, units):
            on_loop = np.sign(loop.gap(points)) == np.sign(values * values[0])
            if (on_loop | (abs(loop.gap(points)) < _TOUCHING)).all():
                return [loop]
    raise NotApplicable(f"the curve {gap} = 0 is no line, graph or star-shaped loop, and cannot be meshed")


def _function(expr: sp.Expr, x: sp.Symbol) -> Callable[[Array], Array]:
    return lambda t: States({x: t})(expr)


def _ellipses(poly: sp.Poly) -> list[Curve] | None:
    """The ellipse of a quadratic, or no curve if it has at most one point, or None for another conic."""
    hessian = sp.hessian(poly.as_expr(), poly.gens)
    if number(hessian.det()) <= 0:
        return None
    exact = -hessian.inv() * sp.Matrix([poly.coeff_monomial(x) for x in poly.gens])
    if (depth := -number(sp.expand(poly.as_expr().xreplace(dict(zip(poly.gens, exact, strict=True)))))) == 0:
        return []
    form, centre = np.array(hessian.tolist(), float) / (2 * depth), np.array([number(c) for c in exact])
    if form[0, 0] < 0:
        return []
    return [_loop(centre, np.linalg.inv(np.linalg.cholesky(form)), np.ones(1))]


def _loop(centre: Array, axes: Array, harmonics: Array) -> Curve:
    """The points centre + r·(cos t, sin t) @ axes, where r is the real part of Σₖ harmonics[k]·exp(ikt)."""
    inverse = np.linalg.inv(axes) @ (1, 1j)

    def radius(t: Array) -> Array:
        return (np.exp(1j * np.multiply.outer(t, np.arange(len(harmonics)))) @ harmonics).real

    def at(t: Array) -> Array:
        return centre + radius(t)[..., None] * np.stack([np.cos(t), np.sin(t)], axis=-1) @ axes

    def polar(points: Array) -> Array:
        return (points - centre) @ inverse

    return Curve(
        at, lambda points: abs(polar(points)) / radius(np.angle(polar(points))) - 1, None, None, polar
    )


def _star(gap: Callable[[Array], Array], centre: Array, units: Array) -> Curve | None:
    """The loop that each ray from the centre meets once, if there is one and it is smooth."""
    angles = np.arange(_RAYS) * 2 * np.pi / _RAYS
    rays = np.column_stack([np.cos(angles), np.sin(angles)]) * units
    values = gap(centre + _RADII[:, None, None] * rays)
    inside = np.sign(values) == np.sign(values[0, 0])
    if np.isnan(values).any() or not inside[0].all() or (np.diff(inside, axis=0).sum(axis=0) != 1).any():
        return None
    low, high = _RADII[inside.sum(axis=0) - 1], _RADII[inside.sum(axis=0)]
    for _ in range(52):  # bisections, one for each bit of a double
        middle = (low + high) / 2
        within = np.sign(gap(centre + middle[:, None] * rays)) == np.sign(values[0, 0])
        low, high = np.where(within, middle, low), np.where(within, high, middle)
    harmonics = np.fft.rfft(low) / _RAYS * np.r_[1, np.full(_RAYS // 2, 2)]
    count = np.flatnonzero(abs(harmonics) > 1e-15 * abs(harmonics[0]))[-1] + 1
    return _loop(centre, np.diag(units), harmonics[:count]) if count < _RAYS // 3 else None


def crossings(first: Curve, second: Curve, grids: list[Array]) -> list[Array]:
    """The points at which two curves cross. A coordinate that is constant on one of them is exact."""
    first, second = sorted((first, second), key=lambda curve: (bool(curve.line), curve.axis is not None))
    if first.line and second.line:
        (slope, intercept), (other_slope, other_intercept) = first.line, second.line
        if first.axis == second.axis:
            rise, run = other_intercept - intercept, slope - other_slope
        else:
            rise, run = other_intercept + other_slope * intercept, 1 - slope * other_slope
        found = [rise / run] if abs(run) > 1e-14 * abs(slope) else []
    elif first.axis is None:
        # The grid starts at an angle of no significance, since a zero at its end would be missed.
        found = zeros(lambda t: second.gap(first.at(t)), 0.1234 + np.linspace(0, 2 * np.pi, _SAMPLES))
    elif second.line and second.line[0] == 0 and second.axis != first.axis:
        found = [second.line[1]]
    else:
        found = zeros(lambda t: second.gap(first.at(t)), grids[first.axis])
    points = [first.at(np.array(t)) for t in found]
    if second.line and second.line[0] == 0 and second.axis is not None:
        for point in points:
            point[1 - second.axis] = second.line[1]
    return points
