"""The curves along which an expression in two variables jumps or has a kink, and where such curves cross.

A comparison changes its value where its *gap*, the difference of its sides, is 0. Absolute values and
extremes in a gap are split into cases, a square root is squared away, and a polynomial is factored. That
gives some curves too many, which does no harm. Each factor must then be a line, an ellipse, or the graph of
a smooth function over an axis. Any other shape is declined.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import sympy as sp
from scipy.optimize import brentq, minimize_scalar

from derive.errors import NotApplicable
from derive.models.terms import Greatest, Indicator, Least
from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import Delta, States, number, substituted

Variables = tuple[sp.Symbol, ...]
_EXTREMES = Greatest, Least, sp.Max, sp.Min
_STAIRS = sp.floor, sp.ceiling, sp.Mod, sp.frac
_SAMPLES = 4001  # along a curve, in the search for crossings
_MOST_ROOTS = 40  # of a function of one variable; more means that they go on for ever
_TOUCHING = 1e-11  # a gap that dips below 0 by less than this part of its neighbours' only touches 0


def at_points(variables: Variables, points: Array) -> States:
    """Evaluates expressions at points, whose coordinates are along the last axis."""
    return States({x: points[..., axis] for axis, x in enumerate(variables)})


@dataclass(frozen=True, eq=False)
class Curve:
    """The points `at(t)`, on which `gap(points)` is 0. The parameter t is the coordinate along the `axis`.

    An ellipse has no axis, and t is an angle.
    """

    at: Callable[[Array], Array]
    gap: Callable[[Array], Array]
    axis: int | None
    line: tuple[float, float] | None = None  # the slope and the intercept, if it is straight

    def parameter(self, point: Array) -> float:
        """The t of a point on the curve."""
        if self.axis is not None:
            return float(point[self.axis])
        east, north, west = self.at(np.array([0, np.pi / 2, np.pi]))
        centre = (east + west) / 2
        cosine, sine = np.linalg.solve(np.column_stack([east - centre, north - centre]), point - centre)
        return float(np.arctan2(sine, cosine) % (2 * np.pi))


def _graph(axis: int, height: Callable[[Array], Array], line: tuple[float, float] | None = None) -> Curve:
    def at(t: Array) -> Array:
        return np.stack([t, height(t)][:: -1 if axis else 1], axis=-1)

    return Curve(at, lambda points: points[..., 1 - axis] - height(points[..., axis]), axis, line)


def straight(axis: int, intercept: float, slope: float = 0.0) -> Curve:
    """The line along this axis on which the other coordinate is intercept + slope·t."""
    return _graph(axis, lambda t: intercept + slope * t, (slope, intercept))


def gaps_in(expressions: Iterable[sp.Basic], variables: Variables) -> list[sp.Expr]:
    """Smooth functions whose zeros hold all points at which the expressions jump or have a kink."""
    gaps: list[sp.Expr] = []
    for node in (n for expr in expressions for n in sp.preorder_traversal(expr) if n.has(*variables)):
        if isinstance(node, _STAIRS):
            raise NotApplicable(f"the steps of {node} cannot be meshed")
        if isinstance(node, sp.Rel):
            gaps.append(node.lhs - node.rhs)
        elif isinstance(node, (sp.Abs, sp.sign, sp.Heaviside, Delta, sp.atan2)):
            gaps.append(node.args[0])
        elif isinstance(node, _EXTREMES):
            gaps += [a - b for a, b in combinations(node.args, 2)]
    return list(dict.fromkeys(f for gap in dict.fromkeys(gaps) for f in factors(gap, variables)))


def factors(gap: sp.Expr, variables: Variables) -> Iterator[sp.Expr]:
    """The smooth factors of the gap, in each of its cases."""
    if not gap.has(*variables):
        return
    for node in (node for node in sp.preorder_traversal(gap) if node.has(*variables)):
        if cases := _cases(node):
            for case in cases:
                yield from factors(substituted(gap, {node: case}), variables)
            return
    roots = {p.base for p in gap.atoms(sp.Pow) if p.exp.is_Rational and p.exp.q == 2 and p.has(*variables)}
    for call in (*map(sp.sqrt, sp.ordered(roots)), *sp.ordered(gap.atoms(sp.atan2, sp.log, sp.exp))):
        slope = (plain := gap.xreplace({call: (u := sp.Dummy())})).diff(u)
        if slope == 0 or slope.has(u) or not call.has(*variables):
            continue
        level = -plain.subs(u, 0) / slope
        if call.is_Pow:
            yield from factors(sp.expand(call.base - level**2), variables)
            return
        if level.is_number:
            if isinstance(call, sp.atan2):
                yield from factors(call.args[0] * sp.cos(level) - call.args[1] * sp.sin(level), variables)
            elif isinstance(call, sp.log) or level > 0:
                inverse = sp.exp(level) if isinstance(call, sp.log) else sp.log(level)
                yield from factors(call.args[0] - inverse, variables)
            return
    for part in sp.fraction(sp.together(gap)):
        for factor in sp.Mul.make_args(sp.factor(part) if part.is_polynomial(*variables) else part):
            if (base := factor.base if factor.is_Pow else factor).has(*variables):
                yield base


def _cases(node: sp.Basic) -> tuple[sp.Basic, ...]:
    if isinstance(node, sp.Abs):
        return node.args[0], -node.args[0]
    if isinstance(node, Indicator | sp.Heaviside | sp.sign):
        return sp.Integer(-1 if isinstance(node, sp.sign) else 0), sp.S.One
    return node.args if isinstance(node, _EXTREMES) else ()


def spaced(low: float, high: float, centre: float, unit: float) -> Array:
    """Points from low to high, whose spacing grows in proportion to the distance from the centre."""
    ends = np.arcsinh((np.array([low, high]) - centre) / unit)
    return np.concatenate([[low], centre + unit * np.sinh(np.linspace(*ends, _SAMPLES)[1:-1]), [high]])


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
    values = at_points(variables, np.stack(np.meshgrid(*(grid[::16] for grid in grids)), axis=-1))(gap)
    if (values > 0).all() or (values < 0).all():
        return []
    raise NotApplicable(f"the curve {gap} = 0 is no line, ellipse or graph of a function, and is not meshed")


def _function(expr: sp.Expr, x: sp.Symbol) -> Callable[[Array], Array]:
    return lambda t: States({x: t})(expr)


def _ellipses(poly: sp.Poly) -> list[Curve] | None:
    """The ellipse of a quadratic form, or none if it has at most one point, or None if it is another conic."""
    hessian = sp.hessian(poly.as_expr(), poly.gens)
    if number(hessian.det()) <= 0:
        return None
    exact = -hessian.inv() * sp.Matrix([poly.coeff_monomial(x) for x in poly.gens])
    if (depth := -number(sp.expand(poly.as_expr().xreplace(dict(zip(poly.gens, exact, strict=True)))))) == 0:
        return []
    form, centre = np.array(hessian.tolist(), float) / (2 * depth), np.array([number(c) for c in exact])
    if form[0, 0] < 0:
        return []
    whitening = np.linalg.cholesky(form)
    axes = np.linalg.inv(whitening)

    def at(t: Array) -> Array:
        return centre + np.stack([np.cos(t), np.sin(t)], axis=-1) @ axes

    return [Curve(at, lambda points: (((points - centre) @ whitening) ** 2).sum(axis=-1) - 1, None)]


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
