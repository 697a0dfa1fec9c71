"""The public tools that lead back from a Laplace transform or a generating function."""

from contextlib import suppress
from typing import Any, NamedTuple

import sympy as sp

from derive.asymptotics import generating, tauberian
from derive.asymptotics.coefficients import sample_values
from derive.asymptotics.darboux import EXTRA_DEPTH, Transform, singular_series
from derive.asymptotics.exact_places import as_float, closed_place, number
from derive.asymptotics.expander import Expander
from derive.asymptotics.inversion import invert_laplace
from derive.asymptotics.output import ExpansionPoint, first_terms
from derive.asymptotics.series import Series, X, with_enough_terms
from derive.asymptotics.singular_points import (
    PLACE_BITS,
    SingularPoint,
    coincide,
    principal_part,
    singular_points,
)
from derive.asymptotics.tools import SPARE, TERMS, read_expansion_point, with_positive_symbols
from derive.asymptotics.transfer import coefficient_series
from derive.errors import InputError, Undecided
from derive.language.coercion import read_formula, read_number, symbol_in
from derive.language.scope import Scope, is_costly
from derive.language.syntax import plain
from derive.numerics import balls


class Inverse(NamedTuple):
    """A value of an inverse Laplace transform, with an estimate of its absolute error."""

    value: float
    error: float

    def __float__(self) -> float:
        return self.value


def _read_limit(time: Any, transform: sp.Expr) -> ExpansionPoint | None:
    """The limit that `time` names, or None if it is a time."""
    if isinstance(time, str) and "->" in plain(time):
        name = plain(time).split("->")[0].strip()
        if not name.isidentifier():
            raise InputError(f"write the limit as 't -> oo' or 't -> 0', not '{time}'")
        place = read_expansion_point(sp.Symbol(name), time, None)
    elif (point := read_formula(time)) in (0, sp.oo):
        place = ExpansionPoint(sp.Symbol("t"), point)
    elif point.free_symbols:
        raise InputError(f"give a time, or a limit such as 't -> oo' or 't -> 0', not '{time}'")
    else:
        return None
    if place.point not in (0, sp.oo) or place.side < 0:
        raise InputError("the time can tend to oo, or to 0 from above")
    if place.variable.name in {symbol.name for symbol in transform.free_symbols}:
        raise InputError(
            f"the transform has a symbol {place.variable}; name the time otherwise, as in 'u -> oo'"
        )
    return place


def inverse_laplace(
    transform: Any, variable: str | sp.Symbol, time: Any, *, terms: int = 2, **values: Any
) -> Any:
    """The function that has this Laplace transform: its first `terms` terms in a limit, or its value.

    `time` is "t -> oo", "t -> 0", a positive number or a list of those. `values` are for the other symbols.

    >>> inverse_laplace("1/cosh(sqrt(s))", "s", "t -> oo", terms=1)
    pi*exp(-pi**2*t/4) + O(exp(-9*pi**2*t/4), (t, oo))
    >>> found = inverse_laplace("1/(s**2 + w**2)", "s", 100, w=1)
    >>> print(f"{found.value:.12f}", found.error < 1e-13)
    -0.506365641110 True
    """
    if isinstance(time, list | tuple | range) or getattr(time, "ndim", None):
        return [inverse_laplace(transform, variable, each, terms=terms, **values) for each in time]
    formula, terms = read_formula(transform), int(TERMS.read("terms", terms))
    name = symbol_in(formula, variable).name
    if name in values:
        raise InputError(f"{name} is the variable of the transform, and takes no value")
    formula = formula.subs({symbol_in(formula, x): read_number(x, value) for x, value in values.items()})
    if formula.has(sp.nan, sp.zoo) or name not in map(str, formula.free_symbols):
        raise InputError(f"with these values the transform is {formula}, and no function of {name}")
    formula, originals = with_positive_symbols(formula)
    # A logarithm of a quotient is split, since each part is then inverted exactly.
    s, formula = sp.Symbol(name), sp.expand_log(formula)
    formula = formula.xreplace({symbol_in(formula, name): s})
    if (place := _read_limit(time, formula)) is None:
        return Inverse(*invert_laplace(formula, s, time))
    given, long = Transform(formula, s), place.point == sp.oo
    series = (singular_series if long else tauberian.short_times)(given, terms + SPARE)
    tauberian.confirm_inverse(given, series, terms, long=long)
    meaning = _meaning(given, originals)
    return place.write(first_terms(series, terms), bare=not isinstance(transform, sp.Expr), meaning=meaning)


def _meaning(given: Transform, originals: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """What the symbols of a series are to the user."""
    return {symbol: root.xreplace(originals) for symbol, root in given.roots.items()} | originals


def _from_one_point(given: Transform, radius: sp.Expr, terms: int) -> Series:
    """The confirmed series of the coefficients, if the only singularity that matters is at `radius`."""
    s = given.s
    scaled = given.expr.subs(s, radius * s)
    near_one = scaled.subs(s, 1 - 1 / X)
    series = with_enough_terms(
        lambda d: coefficient_series(Expander(d)(near_one)), terms + SPARE, EXTRA_DEPTH
    )
    if not series.terms:
        raise Undecided(f"the function is not singular at {s} = {radius}; give its singularity as 'at'")
    generating.confirm_coefficients(scaled, s, series, terms)
    return series * Expander(series.depth)(radius**-X)


def _nearest(given: Transform, radius: sp.Expr) -> tuple[list[SingularPoint], bool]:
    """The nearest singularities that a search finds, and whether one is `radius`. A wrong one is an error."""
    point, s = sample_values(given.parameters | radius.free_symbols), given.s
    if is_costly(given.expr, Scope()) or not (found := singular_points(given.expr, s, point)):
        return [], True
    if not all(p.place for p in found):
        raise InputError(f"the function is singular at {s} = 0, so it has no Taylor coefficients")
    nearest, size = given.groups(point)[0], number(radius, point)
    with balls.workprec(PLACE_BITS):
        right, singular = coincide(abs(nearest[0].place), size), any(coincide(p.place, size) for p in found)
    if not right and (singular or radius != 1):
        place = closed_place(nearest[0], s, point)
        where = as_float(nearest[0].place).evalf(15) if place is None else place
        if singular:
            raise Undecided(f"the function has another singularity that is nearer; give at='{where}'")
        raise Undecided(f"the function is not singular at {s} = {radius}; its nearest singularity is {where}")
    return nearest, right and singular


def _coefficients(given: Transform, radius: sp.Expr, terms: int) -> Series:
    """The confirmed series of the coefficients."""
    nearest, at_radius = _nearest(given, radius)
    alone, point = at_radius and len(nearest) <= 1, sample_values(given.parameters)
    # At a lone branch point the parabola confirms with far fewer values, and `at` is taken on trust.
    if alone and (not nearest or principal_part(given.expr, given.s, point, nearest[0].place) is None):
        try:
            return _from_one_point(given, radius, terms)
        except Undecided:
            if not nearest:
                raise
    try:
        series = singular_series(given, terms + SPARE)
        generating.confirm_on_circle(given, series, terms)
    except Undecided:
        if alone and given.parameters:
            with suppress(Undecided):
                return _from_one_point(given, radius, terms)
        raise
    return series


def singularity_analysis(function: Any, variable: str | sp.Symbol, *, at: Any = 1, terms: int = 2) -> sp.Expr:
    """The n-th Taylor coefficient of a generating function at large n, from its nearest singularities.

    `at` is one of those. If it is left at 1 and the function is not singular there, they are sought.

    >>> singularity_analysis("log(1/(1 - s))/(1 - s)", "s", terms=3)
    log(n) + EulerGamma + 1/(2*n) + O(n**(-2), (n, oo))
    >>> singularity_analysis("1/(1 - z**3)", "z")
    2*cos(2*pi*n/3)/3 + 1/3
    """
    formula, terms = read_formula(function), int(TERMS.read("terms", terms))
    name = symbol_in(formula, variable).name
    both, originals = with_positive_symbols(sp.Tuple(formula, read_formula(at, like=formula)))
    (formula, place), s = both, sp.Symbol(name)
    if not (radius := abs(place)).is_positive or radius.is_infinite or name in map(str, place.free_symbols):
        raise InputError(f"the singularity must be at a finite distance from 0, and not at {place}")
    given = Transform(formula.xreplace({symbol_in(formula, name): s}), s, True, (place, radius, -radius))
    shown = first_terms(_coefficients(given, radius, terms), terms)
    taken = {symbol.name for symbol in given.parameters}
    index = sp.Symbol(next((letter for letter in "nmkj" if letter not in taken), "index"))
    meaning = _meaning(given, originals)
    return ExpansionPoint(index).write(shown, bare=not isinstance(function, sp.Expr), meaning=meaning)
