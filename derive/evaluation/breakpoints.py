"""Breakpoints for quadrature: where an integrand may have a kink, a singularity or a peak.

Quadrature misses a narrow peak that falls between its nodes, but the formula shows it: exp(-(x-1000)**2)
contains x - 1000. The integral is cut at every such place. Quadrature can find a lone peak from its flanks,
however small they are; but in a sum other terms hide the flanks, so each term's maximum is a breakpoint too.

The rules are heuristics of our own. They miss a feature that does not show in the formula's form, such as a
peak inside an inner integral.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cmp_to_key, lru_cache
from itertools import combinations

import sympy as sp
from mpmath import mp
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive.errors import Undecided, Unresolved
from derive.evaluation.frame import Frame
from derive.language.functions import COSTLY_FUNCTIONS
from derive.language.scope import Scope, bound_symbols, inline_calls, is_costly
from derive.numerics import balls
from derive.numerics.balls import Lazy, Value
from derive.numerics.interval_maps import Interval
from derive.numerics.roots import sign_changes

# An expression with one of these is not scanned for sign changes: it is slow, complex, or has too many.
_NO_SCAN = sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.I, TrigonometricFunction, *COSTLY_FUNCTIONS
_TIE_BITS = 256  # two places are the same if they agree to so many bits, and to twice the working precision
_MAX_NEAR_INTEGER = 1000  # below this size, a constant's distance from the nearest integer is a scale too


@dataclass(frozen=True)
class Breakpoints:
    """The breakpoints of an integrand, as formulas that may still depend on its parameters."""

    points: tuple[sp.Expr, ...]  # known in closed form
    switches: tuple[sp.Expr, ...]  # the integrand has a kink wherever one of these changes sign
    slopes: tuple[sp.Expr, ...]  # and perhaps a peak wherever one of these does


@dataclass(frozen=True)
class Place:
    """A lazy value that keeps its formula, so that a change of variable about it can cancel exactly."""

    frame: Frame
    expr: sp.Expr

    def __call__(self) -> Value:
        """The value at the working precision."""
        return self.frame.value(self.expr)


def _zeros(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr] | None:
    """The zeros and the turning point of a polynomial of degree one or two; None for anything else."""
    if not expr.is_polynomial(x) or any(p.exp.is_Integer and p.exp > 2 for p in expr.atoms(sp.Pow)):
        return None
    match sp.Poly(expr, x).all_coeffs():
        case [slope, offset]:
            return [-offset / slope]
        case [a, b, c]:
            return [(side * sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a) for side in (-1, 0, 1)]
    return None


def _root_of_power(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Where a + b·yᵖ vanishes, if y is linear in x."""
    offset, term = expr.as_independent(x, as_Add=True)
    factor, power = term.as_independent(x, as_Add=False)
    if not power.is_Pow or power.exp.has(x) or offset == 0:
        return []
    slope, level = power.base.diff(x), -offset / factor
    if slope.has(x) or slope == 0 or not (power.exp.is_odd or level.is_positive):
        return []
    return [(sp.sign(level) * abs(level) ** (1 / power.exp) - power.base.subs(x, 0)) / slope]


def _terms(expr: sp.Expr, within_sum: bool) -> Iterator[sp.Expr]:
    """The terms of the sums that the expression is a product of."""
    if expr.is_Add or expr.is_Mul:
        for part in expr.args:
            yield from _terms(part, bool(expr.is_Add))
    if within_sum:
        yield expr


def _log_derivative(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """d log(f)/dx, where f collects the factors of `term` that can make a narrow peak.

    Those are exponentials, gamma functions and powers of x. None if f is a mere power, or is monotone.
    """
    slope, steep = sp.S.Zero, False
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        is_gamma = isinstance(base, sp.gamma | sp.factorial | sp.binomial) and base.has(x)
        if (is_gamma or exponent.has(x) or base == x) and not (base.is_negative or factor.has(*_NO_SCAN)):
            slope += exponent.diff(x) * sp.log(base) + exponent * base.diff(x) / base
            steep |= is_gamma or exponent.has(x)
    far = sp.Dummy(positive=True)
    sides = [slope.xreplace({x: side * far}) for side in ((1,) if x.is_nonnegative else (1, -1))]
    monotone = all(side.is_nonnegative or side.is_nonpositive or not side.has(far) for side in sides)
    return slope if steep and not monotone else None


def _at_inner_limits(integrand: sp.Expr, switches: set[sp.Expr]) -> set[sp.Expr]:
    """What changes sign where a kink of an inner integrand crosses a limit, turns back, or meets another."""
    found: set[sp.Expr] = set()
    for node in integrand.atoms(sp.Integral):
        for t, *ends in node.limits:
            moving = [switch for switch in switches | found if t in switch.free_symbols]
            places = {end for end in ends if not end.is_infinite}
            places |= {
                zero
                for s in moving
                for part in (s, s.diff(t))
                if _is_linear(part, t)
                for zero in _zeros(part, t) or ()
            }
            found |= {switch.subs(t, place) for switch in moving for place in places}
    return found


def _is_linear(expr: sp.Expr, x: sp.Symbol) -> bool:
    return bool(expr.has(x) and not expr.diff(x).has(x))


@lru_cache(maxsize=256)
def breakpoints(integrand: sp.Expr, x: sp.Symbol, scope: Scope, *, alone: bool = True) -> Breakpoints:
    """Reads the breakpoints in x off the formula. Pass `alone=False` if it is itself a term of a sum."""
    integrand = inline_calls(integrand, scope)
    switches = {node.args[0] for node in integrand.atoms(sp.Abs, sp.sign, sp.Heaviside)}
    switches |= {node.lhs - node.rhs for node in integrand.atoms(sp.core.relational.Relational)}
    switches |= {a - b for node in integrand.atoms(sp.Min, sp.Max) for a, b in combinations(node.args, 2)}
    switches |= {node.args[0] - node.args[1] for node in integrand.atoms(sp.KroneckerDelta)}
    inner = bound_symbols(integrand)
    switches |= _at_inner_limits(integrand, switches) - {sp.S.NaN}
    points, unsolved = {sp.S.Zero}, []
    for expr in sorted(switches | integrand.atoms(sp.Add), key=sp.default_sort_key):
        if x in expr.free_symbols and expr.free_symbols.isdisjoint(inner - {x}):
            zeros = _zeros(expr, x)
            points.update(zero for zero in zeros or _root_of_power(expr, x) if zero.is_real is not False)
            unsolved += [expr] * (zeros is None and expr in switches)
    squared = {p.base for p in integrand.atoms(sp.Pow) if p.exp.is_even and p.base.is_Add}
    slopes = []
    derivatives = {s for term in _terms(integrand, not alone) if (s := _log_derivative(term, x)) is not None}
    for expr in sorted(derivatives | squared, key=sp.default_sort_key):
        if x in expr.free_symbols and expr.free_symbols.isdisjoint(inner - {x}) and not expr.has(*_NO_SCAN):
            zeros = _zeros(expr, x)
            points.update(zero for zero in zeros or () if zero.is_real is not False)
            slopes += [expr] * (zeros is None and not (expr.is_nonnegative or expr.is_nonpositive))
    return Breakpoints(tuple(sorted(points, key=sp.default_sort_key)), tuple(unsolved), tuple(slopes))


def breakpoints_in(
    frame: Frame, body: sp.Expr, x: sp.Symbol, span: Interval, *, alone: bool = True
) -> list[Lazy]:
    """The distinct breakpoints strictly inside the interval, ascending, at the frame's parameter values."""
    found = breakpoints(body, x, frame.scope, alone=alone)
    places = known_places(frame, found)
    for switch in found.switches:
        places += sign_changes(frame.function(switch, x), span)
    for slope in found.slopes:
        with suppress(Undecided):
            places += sign_changes(frame.function(slope, x), span)
    return ordered(places, span)


def _resolved(lazy: Lazy) -> Value:
    """The value, at twice the precision if it cannot be told from zero, or computed, at this one."""
    with suppress(Unresolved):
        if balls.good_bits(value := lazy()) > 0:
            return value
    with balls.workprec(max(2 * mp.prec, _TIE_BITS)):
        return lazy()


def known_places(frame: Frame, found: Breakpoints) -> list[Lazy]:
    """The breakpoints that are known in closed form, and are real at the frame's parameter values."""
    places: list[Lazy] = []
    for point in found.points:
        with suppress(Undecided):  # a complex or infinite zero is no breakpoint
            balls.real(_resolved(Place(frame, point)))
            places.append(Place(frame, point))
    return places


def ordered(places: list[Lazy], span: Interval) -> list[Lazy]:
    """The distinct places strictly inside the interval, ascending."""

    def order(a: Lazy, b: Lazy) -> int:
        difference = _resolved(lambda: balls.subtract(a(), b()))
        return 0 if balls.is_zero(difference) else balls.sign(difference)

    cuts: list[Lazy] = []
    for place in sorted(places, key=cmp_to_key(order)):
        before = cuts[-1] if cuts else span.low
        if (not before or order(before, place) < 0) and (not span.high or order(place, span.high) < 0):
            cuts.append(place)
    return cuts


@lru_cache(maxsize=256)
def _constants(body: sp.Expr, x: sp.Symbol, scope: Scope) -> list[sp.Expr]:
    """The parts that do not hold x, if they are cheap to evaluate."""
    found = set(body.free_symbols - {x})
    for node in sp.preorder_traversal(inline_calls(body, scope)):
        if node.has(x):
            found.update(part for part in node.args if isinstance(part, sp.Expr) and not part.has(x))
            found.update([sp.Mul(*(part for part in node.args if not part.has(x)))] if node.is_Mul else [])
    known = (constant for constant in found if constant.free_symbols <= body.free_symbols)
    return [constant for constant in known if not is_costly(constant, scope, COSTLY_FUNCTIONS)]


def constant_scales(frame: Frame, body: sp.Expr, x: sp.Symbol) -> tuple[int, ...]:
    """The distinct values of |log₂ c|, as ascending integers, for the constants c in the body.

    They show at what scales of x the body may change. A constant such as 1 - 1e-60 also counts as 1e-60.
    """
    orders: set[int] = set()
    for constant in _constants(body, x, frame.scope):
        with suppress(Undecided):
            value = frame.value(constant)
            mid = balls.mid(value).real
            nearest = Fraction(int(mp.nint(mid)) if abs(mid) < _MAX_NEAR_INTEGER else 0)
            sizes = (size for size in (value, balls.subtract(value, nearest)) if not balls.is_zero(size))
            orders.update(abs(int(balls.magnitude(balls.mid(size)))) for size in sizes)
    return tuple(sorted(orders))
