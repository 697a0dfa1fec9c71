"""Traces a model's expressions at one state, and their derivatives by forward automatic differentiation."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import reduce
from operator import and_, or_

import sympy as sp

from derive.models.terms import Draw, Functional, Greatest, Indicator, Least, Ranked
from verify.lanes.elementary import log, power
from verify.lanes.functions import apply_function, operands
from verify.lanes.values import Mask, Real, Vec, floor, larger, smaller, sqrt, total, vec, where
from verify.simulation.declared.boundaries import Boundary, Condition
from verify.simulation.declared.forms import is_root, leaves
from verify.simulation.declared.lattices import ROUNDING
from verify.simulation.declared.workspace import Workspace

Slopes = dict[Hashable, Vec]  # derivatives by their direction; those that are left out are 0
Tangents = Mapping[sp.Basic, Slopes]  # those of the variables
_MOST_MULTIPLIED = 64  # a whole power up to this one is made of products
EQUAL_WITHIN = 1e-9  # the relative difference at which a quantity that flows counts as equal to another
_DIFFERENCE = 1e-6  # the relative step of a finite difference, for a function with no formula for its slope


def _whole_power(base: Vec, exponent: int) -> Vec:
    if exponent == 1:
        return base
    half = _whole_power(base * base, exponent // 2)
    return half * base if exponent % 2 else half


def _extreme(values: list[Vec], pick: Callable[[Real, Real], Vec]) -> Vec:
    """The greatest or least value, which is nan if any is, so that a lost number cannot hide."""
    return reduce(lambda a, b: where(a.is_nan(), a, pick(a, b)), values)


def _ranked(values: list[Vec], rank: int) -> Vec:
    """The value of this rank from the top, by an insertion network that works from the nearer end."""
    first, second = (larger, smaller) if 2 * rank <= len(values) else (smaller, larger)
    kept: list[Vec] = []
    count = min(rank, len(values) + 1 - rank)
    for value in values:
        for place, held in enumerate(kept):
            kept[place], value = first(held, value), second(held, value)
        kept += [value] * (len(kept) < count)
    return kept[-1]


def _parts(expr: sp.Basic) -> Sequence[sp.Basic]:
    return operands(expr) if isinstance(expr, sp.hyper) else expr.args


class Evaluator:
    """The values of expressions at a state, for the lanes of `mask`. Each is computed once.

    `read` gives a variable or a functional, and `draw` a variate. If it is `truncating`, the root of a
    negative number is 0, as for a trial step that may overshoot the edge of the domain.
    """

    def __init__(
        self,
        space: Workspace,
        read: Callable[[sp.Basic], Vec],
        mask: Mask,
        draw: Callable[[Draw, list[Vec], Mask], Vec] | None = None,
        *,
        truncating: bool = False,
    ) -> None:
        self.space, self.read, self.mask, self._draw, self._truncating = space, read, mask, draw, truncating
        self._known: dict[sp.Basic, Vec] = {}

    def changed(self, values: Mapping[sp.Basic, Vec], *, truncating: bool | None = None) -> "Evaluator":
        """An evaluator at the same state but for these values. Later entries of the mapping count too."""
        truncating = self._truncating if truncating is None else truncating
        read = lambda key: values[key] if key in values else self(key)  # noqa: E731
        return Evaluator(self.space, read, self.mask, self._draw, truncating=truncating)

    def forget(self, variable: sp.Basic) -> None:
        """Drops what was computed from a variable whose value has changed."""
        self._known = {expr: value for expr, value in self._known.items() if variable not in leaves(expr)}

    def __call__(self, expr: sp.Basic) -> Vec:
        if (known := self._known.get(expr)) is None or not known.region.open:
            known = self._known[expr] = self._value(expr)
        return known

    def _value(self, expr: sp.Basic) -> Vec:
        if expr.is_Number:
            return vec(float(expr))
        if self.space.structure.is_constant(expr):
            return self.space.constant(expr)
        if isinstance(expr, sp.Symbol | Functional):
            return self.read(expr)
        if expr.is_Add:
            return self._mended(expr, total(map(self, self._operands(expr))))
        if expr.is_Mul:
            # A quotient stays one, since red/(red + blue) must not round to more than 1.
            factors = self._operands(expr)
            below = [
                1 / f for f in factors if f.is_Pow and f.exp == -1 and not self.space.structure.is_constant(f)
            ]
            above = [self(f) for f in factors if not (f.is_Pow and 1 / f in below)]
            product = reduce(Vec.__mul__, above) if above else vec(1.0)
            return product / reduce(Vec.__mul__, map(self, below)) if below else product
        if expr.is_Pow:
            return self._power(expr)
        if isinstance(expr, Indicator):
            return where(self.holds(expr.args[0]), 1.0, 0.0)
        if isinstance(expr, sp.Piecewise):
            return self._cases(expr, self, vec(float("nan")))
        if isinstance(expr, Draw):
            assert self._draw
            return self._draw(expr, [*map(self.rounded, expr.arguments)], self.mask)
        if isinstance(expr, Greatest | Least | sp.Max | sp.Min):
            return _extreme(
                [*map(self, expr.args)], larger if isinstance(expr, Greatest | sp.Max) else smaller
            )
        if isinstance(expr, Ranked):
            return _ranked([*map(self, expr.args[1:])], int(expr.args[0]))
        return apply_function(self.space.kernel, expr, [*map(self.rounded, operands(expr))], self.mask)

    def _mended(self, expr: sp.Expr, value: Vec) -> Vec:
        """An expression's value, made whole if it is on a lattice and only rounding keeps it from that."""
        if not self.space.structure.kinds.is_fractional(expr) or self.space.structure.is_constant(expr):
            return value
        nearest = floor(value + 0.5)
        return where(abs(value - nearest) < ROUNDING * self.size(expr), nearest, value)

    def rounded(self, expr: sp.Expr) -> Vec:
        """The value of an expression that may have to be a whole number, such as N·x for a frequency x."""
        return self(expr) if expr.is_Add else self._mended(expr, self(expr))

    def _operands(self, expr: sp.Expr) -> list[sp.Expr]:
        """The terms or factors, with all the constant ones joined into one."""
        constant, varying = sp.sift(expr.args, self.space.structure.is_constant, binary=True)
        return [expr.func(*constant), *varying] if constant else varying

    def _cases(self, expr: sp.Piecewise, value: Callable[[sp.Expr], Vec], otherwise: Vec) -> Vec:
        for case, condition in reversed(expr.args):
            otherwise = where(self.holds(condition), value(case), otherwise)
        return otherwise

    def _power(self, expr: sp.Pow) -> Vec:
        base, exponent = self(expr.base), expr.exp
        if self._truncating and is_root(expr) and self.space.structure.is_constant(exponent):
            base = where((base < 0) & ~floor(self(exponent)).equals(self(exponent)), 0.0, base)
        if not (exponent.is_Rational and exponent.q <= 2 and abs(exponent) <= _MOST_MULTIPLIED):
            return power(base, self(exponent))
        raised = _whole_power(base if exponent.q == 1 else sqrt(base), abs(exponent.p))
        return raised if exponent > 0 else 1 / raised

    def size(self, gap: sp.Expr) -> Vec:
        """The sum of the sizes of an expression's terms, which sets the scale of its rounding errors."""
        is_sum = gap.is_Add and not self.space.structure.is_constant(gap)
        return total(abs(self(term)) for term in (self._operands(gap) if is_sum else [gap]))

    def holds(self, condition: sp.Basic) -> Mask:
        """The lanes in which a condition holds."""
        if isinstance(condition, sp.And | sp.Or):
            return reduce(and_ if isinstance(condition, sp.And) else or_, map(self.holds, condition.args))
        if isinstance(condition, sp.Not):
            return ~self.holds(condition.args[0])
        if not isinstance(condition, sp.Rel):
            return Mask.of(bool(condition))
        left, right, sign = self(condition.lhs), self(condition.rhs), condition.rel_op
        if self.space.structure.kinds.is_fractional(condition.lhs, condition.rhs):
            left = where(abs(left - right) < ROUNDING * abs(right), right, left)
        if sign in ("==", "!="):
            equal = left.equals(right)
            if self.space.structure.moves(condition):
                equal |= abs(left - right) < EQUAL_WITHIN * self.size(condition.lhs - condition.rhs)
            return equal if sign == "==" else ~equal
        left, right = (left, right) if "<" in sign else (right, left)
        return left <= right if "=" in sign else left < right

    def slopes(
        self, expr: sp.Basic, tangents: Tangents, known: dict[sp.Basic, Slopes] | None = None
    ) -> Slopes:
        """The derivatives of an expression, given those of some variables. The others are held fixed."""
        known = {} if known is None else known
        if expr in tangents:
            return tangents[expr]
        if isinstance(expr, Indicator | Draw) or not any(leaf in tangents for leaf in leaves(expr)):
            return {}
        if expr not in known:
            parts = [case for case, _ in expr.args] if isinstance(expr, sp.Piecewise) else _parts(expr)
            slopes: Slopes = {}
            for index, part in enumerate(parts):
                if inner := self.slopes(part, tangents, known):
                    factor = self._partial(expr, index)
                    for key, slope in inner.items():
                        term = slope if factor is None else where(factor.equals(0.0), 0.0, factor * slope)
                        slopes[key] = slopes[key] + term if key in slopes else term
            known[expr] = slopes
        return known[expr]

    def _partial(self, expr: sp.Basic, index: int) -> Vec | None:
        """The derivative with respect to one argument, or None if it is 1."""
        argument = _parts(expr)[index]
        if expr.is_Add:
            return None
        if expr.is_Mul:
            return self(sp.Mul(*expr.args[:index], *expr.args[index + 1 :]))
        if expr.is_Pow:
            return (
                self(expr) * log(self(expr.base))
                if index
                else self(expr.exp) * self(argument ** (expr.exp - 1))
            )
        if isinstance(expr, sp.Piecewise):
            return self._cases(expr, lambda case: vec(float(case is argument[0])), vec(0.0))
        if isinstance(expr, Greatest | Least | Ranked | sp.Max | sp.Min):
            return where(self(argument).equals(self(expr)), 1.0, 0.0)
        if isinstance(expr, sp.Abs):
            return where(self(argument) < 0, -1.0, 1.0)
        if isinstance(expr, sp.floor | sp.ceiling | sp.sign | sp.Heaviside | sp.KroneckerDelta):
            return vec(0.0)
        if isinstance(expr, sp.Mod | sp.frac):
            return vec(float(index == 0))
        if isinstance(expr, sp.exp | sp.log | sp.sin | sp.cos | sp.tanh):
            return self(expr.fdiff())
        arguments = [*map(self, operands(expr))]
        step = _DIFFERENCE * (abs(arguments[index]) + _DIFFERENCE)
        arguments[index] += step
        return (apply_function(self.space.kernel, expr, arguments, self.mask) - self(expr)) / step


def compares(boundary: Boundary, gap: Vec) -> Mask:
    """Whether a boundary's comparison holds, if its gap has this value."""
    if boundary.sign in ("==", "!="):
        return gap.equals(0.0) ^ (boundary.sign == "!=")
    return gap < 0 if boundary.sign == "<" else gap <= 0


def truth(condition: Condition, holds: Callable[[Boundary], Mask]) -> Mask:
    """Whether a condition holds, given which of its boundaries do."""
    if isinstance(condition, Boundary):
        return holds(condition)
    masks = (truth(part, holds) for part in condition.parts)
    return reduce(and_ if condition.every else or_, masks, Mask.of(condition.every))
