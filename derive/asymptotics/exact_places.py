"""Turns the numerical place of a singularity into a formula in the parameters.

The candidates are the roots of an algebraic critical function, and the places at which the argument of a
hyperbolic or circular function is a simple multiple of π or iπ. A candidate is taken if it has the numerical
value, to sixty digits. Failing that, a place is a float if there are no parameters, or else an implicit root.

Whether a root is real, and which of two lies further right, may depend on the parameters. That is tested at
sample values over many decades, and so is evidence and no proof.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from random import Random

import sympy as sp
from mpmath import mp

from derive.asymptotics.singular_points import PLACE_BITS, SingularPoint, coincide, critical_functions
from derive.errors import Undecided
from derive.evaluation.evaluate import Point, evaluate, to_number
from derive.numerics import balls
from derive.numerics.balls import Real
from derive.numerics.symbolic_work import if_possible
from derive.special.implicit_root import implicit_root

_SOLVE_CALLS = 1_500_000  # for sympy to solve one equation
_DECADES, _DRAWS = (0.5, 2, 8), 16  # a sign is tested at so many points within each of these spreads about 1
_LARGEST_DENOMINATOR, _FINEST_ANGLE = (
    24,
    1000,
)  # of the fractions that are tried for a phase; and for an angle
_QUARTER_PERIODS = 8  # so many zeros of each sinh and cosh may bound the interval of an implicit root
_PERIODIC = sp.exp, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch, sp.sin, sp.cos, sp.tan, sp.cot


def number(expr: sp.Expr, point: Point) -> Real:
    """The value to the precision of a singularity's place."""
    exact = expr.xreplace({x: sp.Rational(x) for x in expr.atoms(sp.Float)})
    return to_number(evaluate(exact, point, bits=PLACE_BITS, recheck=False), PLACE_BITS)


def as_float(value: Real) -> sp.Expr:
    """A real or complex number of mpmath as sympy's floats, with no digit lost."""
    return sp.Float(value.real, precision=PLACE_BITS) + sp.I * sp.Float(value.imag, precision=PLACE_BITS)


def simple_angle(value: Real) -> sp.Expr | None:
    """The argument of a complex number, if it is a simple multiple of π."""
    with balls.workprec(PLACE_BITS):
        near = Fraction(float(turns := mp.arg(value) / mp.pi)).limit_denominator(_FINEST_ANGLE)
        return sp.pi * near if coincide(turns, mp.mpf(near.numerator) / near.denominator) else None


def simple_fraction(x: sp.Expr, size: sp.Expr) -> sp.Expr:
    """The fraction that a float equals to sixty digits of `size`, if one is simple. Else the float."""
    if not x.is_Float:
        return x
    near = sp.Rational(x).limit_denominator(_FINEST_ANGLE**2)
    return near if abs(x - near) <= size / 10**60 else x


def spread_values(symbols: set[sp.Symbol], decades: float, draw: int) -> Point:
    """Values that respect the symbols' assumptions, within so many `decades` of 1, and fixed by `draw`."""
    values = {}
    for symbol in symbols:
        random = Random(f"{symbol.name} {decades} {draw}")
        size = sp.Rational(f"{10 ** random.uniform(-decades, decades):.5e}")
        side = -1 if symbol.is_nonpositive else 1 if symbol.is_nonnegative else random.choice((-1, 1))
        values[symbol] = side * (sp.ceiling(size) if symbol.is_integer else size)
    return values


def settled_sign(expr: sp.Expr) -> int | None:
    """The sign of the real part, if it is the same for all values of the symbols that are tried."""
    if expr.is_positive or expr.is_negative:
        return 1 if expr.is_positive else -1
    signs = set()
    for decades in _DECADES:
        for draw in range(_DRAWS if expr.free_symbols else 1):
            with suppress(Undecided):
                value = evaluate(
                    expr, spread_values(expr.free_symbols, decades, draw), bits=16, recheck=False
                )
                signs.add(int(mp.sign(to_number(value, 53).real)))
    return signs.pop() if len(signs) == 1 else None


def _with_real_radicals(expr: sp.Expr) -> sp.Expr:
    """The expression with i taken out of each square root. Raises Undecided if a radicand changes sign."""

    def rewritten(root: sp.Expr) -> sp.Expr:
        if (side := settled_sign(root.base)) is None:
            raise Undecided(f"the singularities depend on the sign of {root.base}; give its symbols values")
        return root if side >= 0 else sp.I ** (2 * root.exp) * (-root.base) ** root.exp

    return expr.replace(
        lambda e: e.is_Pow and e.exp.is_Rational and e.exp.q == 2 and e.free_symbols and not e.has(sp.I),
        rewritten,
    )


def real_and_imaginary(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The two parts of an expression in which every square root of a formula in the symbols is real."""
    roots = {e: sp.Dummy(positive=True) for e in expr.atoms(sp.Pow) if _is_real_radical(e)}
    parts = sp.expand_complex(expr.xreplace(roots)).as_real_imag()
    real, imaginary = (part.xreplace({dummy: e for e, dummy in roots.items()}) for part in parts)
    return real, imaginary


def _is_real_radical(e: sp.Expr) -> bool:
    return bool(not e.exp.is_Integer and e.base.is_Add and e.base.is_real and settled_sign(e.base) == 1)


@lru_cache(maxsize=256)
def _solutions(equation: sp.Expr, s: sp.Symbol) -> list[sp.Expr]:
    """Candidates for the roots of an algebraic equation, short of Cardano's unreadable formulas."""
    if equation.is_polynomial(s):
        return list(
            if_possible(lambda: sp.roots(equation, s, cubics=False, quartics=False), _SOLVE_CALLS) or ()
        )
    if any(f.has(s) for f in equation.atoms(sp.Function)) or any(
        p.exp.has(s) for p in equation.atoms(sp.Pow)
    ):
        return []
    options = {"check": False, "simplify": False, "cubics": False, "quartics": False}
    found = if_possible(lambda: sp.solve(equation, s, **options), _SOLVE_CALLS) or []
    return [root for root in found if not root.has(sp.CRootOf)]


def _phases(critical: sp.Expr, s: sp.Symbol) -> list[sp.Expr]:
    """The arguments of the periodic functions, turned so that the period is imaginary."""
    calls = sorted((f for f in critical.atoms(*_PERIODIC) if f.has(s)), key=sp.default_sort_key)
    return [f.args[0] * (sp.I if isinstance(f, sp.sin | sp.cos | sp.tan | sp.cot) else 1) for f in calls]


def _at_phase(phase: sp.Expr, turns: sp.Expr, s: sp.Symbol) -> list[sp.Expr]:
    """Candidates for the places at which the phase is ±iπ·`turns`. Squaring removes the usual root of s."""
    return _solutions(sp.expand(phase**2 + (sp.pi * turns) ** 2), s)


def _candidates(singular: SingularPoint, s: sp.Symbol, point: Point) -> Iterator[sp.Expr]:
    yield sp.S.Zero
    if singular.place.imag and (angle := simple_angle(singular.place)) is not None:
        yield sp.cos(angle) + sp.I * sp.sin(angle)
    yield from _solutions(singular.critical, s)
    place = as_float(singular.place)
    for phase in _phases(singular.critical, s):
        turns = number(phase.xreplace({s: place}) / (sp.I * sp.pi), point)
        near = sp.Rational(Fraction(float(turns.real)).limit_denominator(_LARGEST_DENOMINATOR))
        if coincide(turns, number(near, {})):
            yield from _at_phase(phase, near, s)
    if len(calls := {f for f in singular.critical.atoms(sp.exp) if f.has(s)}) == 1:  # as in 2 - exp(s)
        call, value = calls.pop(), sp.Dummy()
        if not (equation := singular.critical.xreplace({call: value})).has(s):
            for root in _solutions(equation, value):
                winding = number((call.args[0].xreplace({s: place}) - sp.log(root)) / (2 * sp.pi), point)
                yield from _solutions(
                    call.args[0] - sp.log(root) - 2 * sp.pi * sp.I * round(float(winding.imag)), s
                )
    if not point:
        yield sp.Rational(Fraction(float(singular.place.real)).limit_denominator(_LARGEST_DENOMINATOR))


def closed_place(
    singular: SingularPoint, s: sp.Symbol, point: Point, hints: tuple[sp.Expr, ...] = ()
) -> sp.Expr | None:
    """The place in closed form, or None. `hints` are further candidates."""
    for source in (hints, _candidates(singular, s, point)):
        for candidate in source:
            for mirrored in dict.fromkeys((candidate, candidate.xreplace({sp.I: -sp.I}))):
                try:
                    matches = coincide(singular.place, number(mirrored, point))
                except Undecided:
                    continue
                if matches:
                    return _with_real_radicals(mirrored)
    return None


def implicit_place(singular: SingularPoint, expr: sp.Expr, s: sp.Symbol, point: Point) -> sp.Expr | None:
    """A real place as an `implicit_root`, between the nearest places that have closed forms. Or None."""
    if singular.place.imag:
        return None
    marks = [sp.S.Zero, *(root for g in critical_functions(expr, s) for root in _solutions(g, s))]
    for phase in _phases(singular.critical, s):
        marks += [root for k in range(1, _QUARTER_PERIODS + 1) for root in _at_phase(phase, sp.S(k) / 2, s)]
    ends = {-mp.inf: -sp.oo, mp.inf: sp.oo}
    for mark in marks:
        with suppress(Undecided):
            ends |= {} if (value := number(mark, point)).imag else {value: mark}
    low, high = (
        max(x for x in ends if x < singular.place.real),
        min(x for x in ends if x > singular.place.real),
    )
    unknown = sp.Symbol(s.name, real=True)
    for unit in (1, sp.I):  # sinh(√s) is imaginary at negative s
        root = implicit_root(
            unit * singular.critical.xreplace({s: unknown}), (unknown, ends[low], ends[high])
        )
        with suppress(Undecided), balls.workprec(PLACE_BITS):
            if mp.almosteq(to_number(evaluate(root, point), 64), singular.place.real, 1e-15, 0):
                return root
    return None
