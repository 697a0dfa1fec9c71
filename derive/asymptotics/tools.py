"""The public tools that expand a formula or extrapolate values. Those for transforms are in `transforms`."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp
from mpmath import mp

from derive.asymptotics import laplace
from derive.asymptotics.confirmation import OCTAVES, confirm, trial_places
from derive.asymptotics.expander import Expander
from derive.asymptotics.output import ExpansionPoint, first_terms
from derive.asymptotics.series import MAX_EXTRA_DEPTH, Series, X, with_enough_terms
from derive.asymptotics.special_rules import NotReal, defining_sum
from derive.errors import InputError, Undecided
from derive.evaluation.evaluate import evaluate, to_number
from derive.language.coercion import read_formula, read_number, symbol_in
from derive.language.syntax import plain
from derive.numerics import extrapolation
from derive.parameters import Parameter

TERMS = Parameter(1, 100, integer=True)
SPARE = 2  # terms beyond those asked for: one gives the error, and both sharpen the confirmation
_SPARE_FOR_LOGARITHMS = 6  # if those fail: log log x grows too slowly to set terms apart
_SUM_EXTRA_DEPTH = 5  # many sums have no more terms in powers, and each depth costs a sum or an integral
_SUM_OCTAVES = 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32, 64, 128, 256  # a peaked sum is reached only at first
_INTEGRAL_OCTAVES = 4, 8, 12, 16  # log₂ x at which an integral is tested; further out, quadrature is too slow
_MIN_SIZES = 5  # with fewer, an extrapolation cannot both remove corrections and estimate its error
# Extrapolation amplifies rounding, so it works at _BITS; but takes each value to be as noisy as a double.
_BITS, _RELATIVE_NOISE = 200, 2**-51
_REMOTE = sp.S(2) ** 2000  # a size at which the corrections have their asymptotic order


def read_expansion_point(expr: sp.Expr, variable: str | sp.Symbol, point: Any) -> ExpansionPoint:
    """Reads "x -> 1-", or a variable and a point given apart. A finite point's side defaults to above."""
    if isinstance(variable, str) and "->" in (text := plain(variable)):
        variable, point = text.split("->", 1)
    if point is None:
        raise InputError(f"say where to expand, as in '{variable} -> oo' or '{variable} -> 0'")
    side = 1
    if isinstance(point, str) and (point := plain(point)).endswith(("+", "-")):
        point, side = point[:-1], int(point[-1] + "1")
    place = ExpansionPoint(symbol_in(expr, variable), read_formula(point, like=expr), side)
    if place.point.has(place.variable, sp.I, sp.nan, sp.zoo):
        raise InputError(f"{place.variable} cannot tend to {place.point}")
    return place


def with_positive_symbols(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """The formula with each symbol that assumes nothing made positive, as in text; and the way back."""
    positive = {x: sp.Symbol(x.name, positive=True) for x in expr.free_symbols if x == sp.Symbol(x.name)}
    return expr.xreplace(positive), {new: old for old, new in positive.items()}


def _split_at_peak(integral: sp.Integral) -> sp.Expr:
    """The integral as a sum of integrals that end at its peaks, so that quadrature cannot miss them."""
    y, low, high = integral.limits[0]
    cuts = dict.fromkeys([low, *(peak.place for peak in laplace.peaks(integral)), high])
    return sum(sp.Integral(integral.function, (y, *ends)) for ends in pairwise(cuts))


def confirmed_series(expr: sp.Expr, place: ExpansionPoint, terms: int) -> Series:
    """The first `terms` terms at `place`, as a series in X. Raises Undecided unless numbers confirm them."""
    moved = expr.subs(place.variable, place.moving)
    integrals = {node: _split_at_peak(node) for node in moved.atoms(sp.Integral) if node.has(X)}
    # Near 1, mpmath takes minutes for ₃F₂ and its like, and their sums are quicker.
    slow = (h for h in moved.atoms(sp.hyper) if len(h.ap) > max(len(h.bq), 2) and h.argument.has(X))
    near_one = [
        h for h in slow if Expander(SPARE).limit(h.argument) == 1 and all(a.is_positive for a in h.ap)
    ]
    function = moved.xreplace(integrals | {h: defining_sum(h, -sp.log(h.argument)) for h in near_one})
    sums = [node for node in function.atoms(sp.Sum, sp.Product) if node.has(X)]
    whole = bool(place.variable.is_integer) or any(sp.Tuple(*node.limits).has(X) for node in sums)
    places = trial_places(_INTEGRAL_OCTAVES if integrals else _SUM_OCTAVES if sums else OCTAVES, whole=whole)
    for spare in (SPARE, _SPARE_FOR_LOGARITHMS):
        most = _SUM_EXTRA_DEPTH if sums else MAX_EXTRA_DEPTH
        series = with_enough_terms(lambda depth: Expander(depth)(moved), terms + spare, most)
        try:
            confirm(lambda _: function, series, terms, moved.free_symbols - {X}, places)
            break
        except Undecided:
            if spare > SPARE or not any(monomial.loglog for monomial, _ in series.terms):
                raise
    return first_terms(series, terms)


def expand(expr: Any, variable: str | sp.Symbol, point: Any = None, *, terms: int = 3) -> sp.Expr:
    """The first `terms` terms of a formula near a point, and the order of the rest.

    The formula is text, a sympy expression or a result. A finite point is approached from above; write "1-"
    to come from below. An expansion that the numbers do not confirm is an error.

    >>> expand("binomial(2*n, n)/4**n", "n -> oo", terms=2)
    1/(sqrt(pi)*sqrt(n)) - 1/(8*sqrt(pi)*n**(3/2)) + O(n**(-5/2), (n, oo))
    >>> expand("implicit_root(u - tanh(u) - v, (u, 0, oo))", "v", 0, terms=2)
    3**(1/3)*v**(1/3) + 2*v/5 + O(v**(5/3))
    """
    formula = read_formula(expr)
    place = read_expansion_point(formula, variable, point)
    terms = int(TERMS.read("terms", terms))
    try:
        series = confirmed_series(formula, place, terms)
    except NotReal:
        if place.point.is_infinite or str(variable if point is None else point).strip().endswith(("+", "-")):
            raise
        series = confirmed_series(formula, place := replace(place, side=-1), terms)
    return place.write(series, bare=not isinstance(expr, sp.Expr))


def laplace_method(integral: Any, parameter: str | sp.Symbol, *, terms: int = 1) -> sp.Expr:
    """An integral as `parameter` tends to infinity, from the peak of its integrand, which may move.

    >>> laplace_method("Integral(exp(n*log(y) - y), (y, 0, oo)) * exp(n)/n**n", "n", terms=2)
    sqrt(2)*sqrt(pi)*sqrt(n) + sqrt(2)*sqrt(pi)/(12*sqrt(n)) + O(n**(-3/2), (n, oo))
    """
    if not read_formula(integral).has(sp.Integral):
        raise InputError("Laplace's method takes an integral, such as Integral(exp(-t*y**2), (y, 0, 1))")
    return expand(integral, parameter, sp.oo, terms=terms)


class Limit(NamedTuple):
    """An extrapolated value, with an estimate of its absolute error."""

    value: float
    error: float


def extrapolate(
    sizes: Sequence[Any], values: Sequence[Any], exponents: Sequence[Any], *, errors: Any = 0
) -> Limit:
    """The limit of `values`, whose corrections are products of the powers size**-exponent.

    An exponent may also be a small quantity, as a formula in n: "1/log(n)". `errors` are those of the values.
    The error of the limit shows how it moves with the sizes, so that a correction left out makes it large.

    >>> sizes = [10 * 2**j for j in range(8)]
    >>> limit = extrapolate(sizes, [(1 + 1 / n) ** n for n in sizes], [1])
    >>> print(f"{limit.value:.8f}", limit.error < 1e-6)
    2.71828183 True
    """
    ns = [read_number("a size", size) for size in sizes]
    numbers = [mp.convert(to_number(evaluate(read_number("a value", v), bits=_BITS), _BITS)) for v in values]
    bars = [errors] * len(numbers) if isinstance(errors, int | float) else list(errors)
    if not len(ns) == len(numbers) == len(bars) >= _MIN_SIZES or ns != sorted(set(ns)) or ns[0] <= 0:
        raise InputError("give at least five positive sizes, ascending, and as many values and errors")
    listed = [exponents] if isinstance(exponents, str | int | float) else exponents
    given = [read_formula(e) for e in listed]
    small = [e.subs(symbol_in(e, "n"), X) if e.free_symbols else X**-e for e in given]
    if not small or any(e.free_symbols != {X} for e in small):
        raise InputError("give the exponents of the corrections, or the corrections as formulas in n")

    def at(correction: sp.Expr, size: sp.Expr) -> Any:
        return to_number(evaluate(correction, {X: size}, bits=_BITS), _BITS)

    columns, far = [[at(c, size) for size in ns] for c in small], [at(c, _REMOTE) for c in small]
    basis = extrapolation.correction_basis(columns, far, len(ns))
    bars = [Parameter(0).read("an error", bar) for bar in bars]
    noise = [bar + _RELATIVE_NOISE * abs(v) for bar, v in zip(bars, numbers, strict=True)]
    limit = extrapolation.extrapolate(numbers, noise, basis)
    return Limit(float(limit.value), float(limit.error))
