"""Finds the singularities of a formula in the complex plane.

A formula can be singular only where a denominator, a radicand or the like vanishes. These critical functions
are read off the expression tree. The zeros of a polynomial one are all found, by Arb. Those of any other are
sought by the secant method, from starting points on rays through the upper half-plane. A zero is then kept
only if Cauchy's integrals on a small circle around it show that the formula is not analytic there.

The search can miss a zero of a transcendental function, and does not see where an integral or a sum begins to
diverge. So what is built on it must be tested against numbers. The formula must be real on part of the real
axis, since only the upper half-plane is searched.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import acb, fmpq, fmpq_poly
from mpmath import mp

from derive.errors import Undecided
from derive.evaluation.evaluate import Point, evaluate, frame_at
from derive.language.scope import Scope, is_costly
from derive.numerics import balls, work
from derive.numerics.balls import Ball, Real

PLACE_BITS = 400  # of a singularity's place; the test for analyticity needs nearly so many
_SEARCH_BITS, _SEARCH_STEPS, _POLISH_STEPS = 64, 30, 20
_SETTLED = 2.0**-36  # the relative step at which the secant method has found a zero
_SAME = 2.0**-24  # zeros within this relative distance are one
# The starting points have moduli 3^k·_OFFSET and these arguments, in units of π. The offset avoids round
# numbers. The last ray lies just above the negative axis, where there is often a cut.
_POWERS, _OFFSET, _RAYS = range(-7, 12), 1.07, (0, 0.25, 0.5, 0.75, 0.99)
_ALONG_AXIS = 6  # so many more starts for each factor of 3 on the negative axis, near the zero nearest to 0
_ROW = 12  # gaps are filled, and the row is continued, among so many zeros nearest to 0
_STRAY = 30  # an iteration is dropped once its modulus is this many times that of its start
_STEP_WORK = 2e5  # for one run of the secant method
# On a circle of relative radius 2^-_RADIUS_BITS with _NODES nodes, an analytic function's coefficient of
# the power -1 is aliased by 2^-300 or so. That of a singular function exceeds 2^-_ANALYTIC_BITS of its size.
_NODES, _RADIUS_BITS, _ANALYTIC_BITS = 16, 20, 200
_HIGHEST_POLE = 9  # beyond this order, the residue would be lost beside the leading term on that circle
_GAMMA_POLES = 8  # how many of the poles 0, -1, -2, ... are listed

_ENTIRE = {"exp", "sin", "cos", "sinh", "cosh", "erf", "erfc", "erfcx", "erfi", "airyai", "airybi", "pcfd"}
_DENOMINATORS = {"tan": sp.cos, "sec": sp.cos, "cot": sp.sin, "csc": sp.sin}
_DENOMINATORS |= {"tanh": sp.cosh, "sech": sp.cosh, "coth": sp.sinh, "csch": sp.sinh}
# The values of a function's last argument at which it may be singular. For any other function that is 0.
_SINGULAR_AT = {
    **dict.fromkeys(("atan", "acot", "asinh", "acsch"), (sp.I, -sp.I, 0)),
    **dict.fromkeys(("asin", "acos", "acosh", "atanh", "acoth", "asech"), (1, -1, 0)),
    **dict.fromkeys(("elliptic_k", "elliptic_e", "polylog", "hyper", "hyp2f1", "zeta"), (1,)),
    **dict.fromkeys(("gamma", "loggamma", "polygamma", "beta"), range(0, -_GAMMA_POLES, -1)),
    **dict.fromkeys(("factorial", "harmonic"), range(-1, -_GAMMA_POLES, -1)),
    "LambertW": (-1 / sp.E,),
    "log1p": (-1,),
}

Function = Callable[[Ball], Ball]


class SingularPoint(NamedTuple):
    """A singularity with Im ≥ 0, and the critical function that vanishes there."""

    place: Real
    critical: sp.Expr


def complex_function(expr: sp.Expr, s: sp.Symbol, point: Point) -> Function:
    """The formula as a function of `s` on balls, at the working precision."""
    function = frame_at(point, Scope()).function(expr, s)
    return lambda z: acb(balls.ball(function(lambda: z)))


def _factors(expr: sp.Expr, s: sp.Symbol) -> Iterator[sp.Expr]:
    """Functions whose zeros include those of `expr`."""
    for factor in sp.Mul.make_args(expr.as_numer_denom()[0]):
        if not factor.has(s) or isinstance(factor, sp.exp | sp.gamma):
            continue
        yield from _factors(factor.base, s) if factor.is_Pow else [factor]


def critical_functions(expr: sp.Expr, s: sp.Symbol) -> list[sp.Expr]:
    """Functions of `s`, one of which vanishes at each singularity of `expr`."""
    found = []
    for node in sp.preorder_traversal(expr):
        name = type(node).__name__
        if not isinstance(node, sp.Pow | sp.Function) or not node.has(s) or name in _ENTIRE:
            continue
        if node.is_Pow:
            found += [] if node.exp.is_Integer and node.exp > 0 else [node.base]
        elif name in _DENOMINATORS:
            found.append(_DENOMINATORS[name](node.args[0]))
        elif arguments := [a for a in node.args if isinstance(a, sp.Expr)]:
            found += [arguments[-1] - value for value in _SINGULAR_AT.get(name, (0,))]
            found += [arguments[0] + k for k in range(_GAMMA_POLES) if name == "beta"]
    factors = (f for g in found if g.free_symbols <= expr.free_symbols for f in _factors(g, s))
    return list(dict.fromkeys(factors))


def _polynomial_zeros(polynomial: sp.Expr, s: sp.Symbol, point: Point) -> list[Real]:
    """All zeros. Irrational coefficients are rounded, which may split a multiple zero into near ones."""
    if polynomial.has(sp.I):
        polynomial = sp.expand(polynomial * polynomial.xreplace({sp.I: -sp.I}))
    coefficients = []
    for c in reversed(sp.Poly(polynomial, s).all_coeffs()):
        if not (c := c.xreplace(point)).is_Rational:
            value = balls.mid(evaluate(c, bits=4 * PLACE_BITS)).real
            c = sp.Rational(sp.Float(value, precision=4 * PLACE_BITS))
        coefficients.append(fmpq(int(c.p), int(c.q)))
    return [mp.mpc(balls.mid(root)) for root, _ in fmpq_poly(coefficients).complex_roots()]


def _secant(function: Function, a: Ball, b: Ball, steps: int, tolerance: Real) -> Ball | None:
    """The zero that the secant method reaches from a and b, or None."""
    reach = _STRAY * abs(a)
    with suppress(Undecided), work.budget(_STEP_WORK * (mp.prec // _SEARCH_BITS)):
        at_a = function(a).mid()
        for _ in range(steps):
            if (at_b := function(b)).contains(0):
                return b
            step = (at_b * (b - a) / (at_b - at_a)).mid()
            a, at_a, b = b, at_b.mid(), (b - step).mid()
            if not (abs(b) < reach and abs(b) * _STRAY**3 > reach / _STRAY):
                return None
            if abs(step) < abs(b) * tolerance:
                return b
    return None


def _searched_zeros(critical: sp.Expr, s: sp.Symbol, point: Point) -> list[Real]:
    """The zeros that the secant method finds, and 0, where it would converge too slowly."""
    function, rough = complex_function(critical, s, point), list[complex]()

    def search(start: complex) -> None:
        with balls.workprec(_SEARCH_BITS):
            zero = _secant(function, acb(start), acb(start * 1.01), _SEARCH_STEPS, _SETTLED)
        if zero is not None:
            z = complex(zero)
            z = complex(z.real, abs(z.imag) * (abs(z.imag) > _SAME * abs(z)))
            rough.extend([z] * all(abs(z - other) > _SAME * abs(z) for other in rough))

    for k in _POWERS:
        for ray in _RAYS:
            search(complex(_OFFSET * 3.0**k * mp.expjpi(ray)))
    if negative := [z.real for z in rough if z.real < 0 and not z.imag]:
        for k in range(-2 * _ALONG_AXIS, 4 * _ALONG_AXIS):
            search(max(negative) * _OFFSET * 3 ** (k / _ALONG_AXIS))
    # Zeros come in rows, as those of cosh do. Each pair of neighbours shows where to look for more.
    tried: set[tuple[complex, complex]] = set()
    while pairs := [pair for pair in pairwise(sorted(rough, key=abs)[:_ROW]) if pair not in tried]:
        tried.add(pairs[0])
        a, b = pairs[0]
        for share in (0.3, 0.7, 2, 2.5):
            search(a + share * (b - a))
    zeros, tolerance = [mp.mpc(0)], balls.exact(mp.ldexp(1, 64 - PLACE_BITS))
    for z in rough:
        if (zero := _secant(function, acb(z * (1 + _SETTLED)), acb(z), _POLISH_STEPS, tolerance)) is not None:
            zeros.append(mp.mpc(balls.mid(zero)))
    return zeros


@lru_cache(maxsize=256)
def _zeros(critical: sp.Expr, s: sp.Symbol, values: frozenset[tuple[sp.Symbol, sp.Expr]]) -> list[Real]:
    with balls.workprec(PLACE_BITS):
        found = (_polynomial_zeros if critical.is_polynomial(s) else _searched_zeros)(
            critical, s, dict(values)
        )
        noise = mp.ldexp(1, -_ANALYTIC_BITS)
        return [mp.mpc(*(x if abs(x) > noise * abs(z) else 0 for x in (z.real, abs(z.imag)))) for z in found]


def coincide(a: Real, b: Real) -> bool:
    """Whether two places, each known to nearly `PLACE_BITS`, are the same."""
    with balls.workprec(PLACE_BITS):
        return bool(abs(a - b) <= mp.ldexp(abs(a), -_ANALYTIC_BITS))


def critical_points(expr: sp.Expr, s: sp.Symbol, point: Point) -> list[SingularPoint]:
    """The places with Im ≥ 0 at which a critical function vanishes, be the formula singular there or not."""
    found: list[SingularPoint] = []
    # Polynomials come first, so that a place which is found twice keeps its simpler equation.
    for critical in sorted(critical_functions(expr, s), key=lambda g: not g.is_polynomial(s)):
        if not is_costly(critical, Scope()):
            for z in _zeros(critical, s, frozenset((x, point[x]) for x in critical.free_symbols - {s})):
                found += [SingularPoint(z, critical)] * (not any(coincide(z, other) for other, _ in found))
    return found


def _negative_powers(function: Function, place: Real, scale: Real, nodes: int, count: int) -> list[Real]:
    """The coefficients of (s - place)^-k for k = 1 to `count`, by Cauchy's integrals on a small circle."""
    turns = [(acb(2 * j + 1) / nodes).exp_pi_i() for j in range(nodes)]
    centre, radius = balls.exact(place), balls.exact(mp.ldexp(scale, -_RADIUS_BITS))
    values = [function(centre + radius * turn) for turn in turns]
    floor = abs(values[0]) * balls.exact(mp.ldexp(1, -_ANALYTIC_BITS))
    moments = (sum(v * turn**k for v, turn in zip(values, turns, strict=True)) for k in range(1, count + 1))
    return [balls.mid(m * radius**k / nodes) if abs(m) > floor else mp.zero for k, m in enumerate(moments, 1)]


def _scale(place: Real, points: list[SingularPoint]) -> Real:
    """The length beside which a circle around the place must be small."""
    return abs(place) or min((abs(z) for z, _ in points if z), default=1)


def principal_part(expr: sp.Expr, s: sp.Symbol, point: Point, place: Real) -> list[Real] | None:
    """At a pole, the coefficients of 1/(s - place), 1/(s - place)², ... None at any other singularity."""
    with suppress(Undecided), balls.workprec(PLACE_BITS):
        function, scale = complex_function(expr, s, point), _scale(place, critical_points(expr, s, point))
        found = _negative_powers(function, place, scale, 4 * _NODES, _NODES)
        if not any(found[_HIGHEST_POLE:]):
            return found[: max((k for k, c in enumerate(found, 1) if c), default=0)]
    return None


def singular_points(expr: sp.Expr, s: sp.Symbol, point: Point) -> tuple[SingularPoint, ...]:
    """The singularities found in the closed upper half-plane, with the other symbols at `point`."""
    return _singular_points(expr, s, frozenset(point.items()))


@lru_cache(maxsize=64)
def _singular_points(
    expr: sp.Expr, s: sp.Symbol, values: frozenset[tuple[sp.Symbol, sp.Expr]]
) -> tuple[SingularPoint, ...]:
    found = critical_points(expr, s, dict(values))
    if is_costly(expr, Scope()):
        return tuple(found)

    function = complex_function(expr, s, dict(values))

    def is_singular(place: Real) -> bool:
        try:
            # A function that varies fast is aliased by few nodes, so more of them have the last word.
            powers = partial(_negative_powers, function, place, _scale(place, found), count=_NODES // 4)
            return any(powers(_NODES)) and any(powers(3 * _NODES))
        except Undecided:
            return True

    with balls.workprec(PLACE_BITS):
        return tuple(p for p in found if is_singular(p.place))
