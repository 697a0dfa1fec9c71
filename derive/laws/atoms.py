"""Jump laws that are given by their atoms: a table of values and chances, or a discrete scipy.stats law.

An atom is the family `lattice` with a stretch of 0, so whatever handles a mixture handles a table too. A law
with infinitely many values is cut where its chances are negligible, which a power-law tail never is.
"""

from collections.abc import Iterable
from dataclasses import replace
from math import isclose
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import InputError, NotApplicable
from derive.laws.law import Component

_MOST_VALUES = 2000  # each is a component, and costs time in every draw
_NEGLIGIBLE = 1e-30  # a smaller chance ends a tail; so far below rounding that a tilt may magnify it
_SUM_TOLERANCE = 1e-9  # chances that were computed in floats add up to 1 at least so well
# scipy's chances are right to a few roundings. They are taken for decimals of so many digits, or for
# fractions with such a denominator, only if these then add up to exactly 1.
_SCIPY_ROUNDING, _DECIMAL_DIGITS, _DENOMINATOR = 2e-14, 12, 10**6


def atom(value: sp.Expr, chance: sp.Expr = sp.S.One) -> Component:
    """The component that is always `value`."""
    return Component("lattice", sp.S.Zero, stretch=sp.S.Zero, shift=value, weight=chance)


def from_table(rows: Iterable[tuple[sp.Expr, sp.Expr]]) -> tuple[Component, ...]:
    """The atoms for pairs of a value and its chance. Whole numbers in place of the chances are weights."""
    table: dict[sp.Expr, sp.Expr] = {}
    for value, chance in rows:
        if value in table:
            raise InputError(f"the table of a jump law has the value {value} twice")
        if not chance.is_nonnegative:
            raise InputError(f"a table maps each jump to its chance, but that of {value} is {chance}")
        table[value] = chance
    total = sp.Add(*table.values())
    weights = total != 0 and all(chance.is_Integer for chance in table.values())
    if not (weights or isclose(total, 1, rel_tol=_SUM_TOLERANCE)):
        raise InputError(
            f"the chances in the table of a jump law add up to {float(total):.10g}; make that 1, or give "
            "whole numbers as weights"
        )
    if len(table) > _MOST_VALUES:
        raise InputError(f"the table of a jump law may have at most {_MOST_VALUES} values")
    return tuple(atom(value, table[value] / total) for value in sorted(table) if table[value] != 0)


def _chances(floats: list[float]) -> list[sp.Expr]:
    """The fractions that the floats stand for, or else the floats themselves."""
    decimals = [sp.Rational(f"{chance:.{_DECIMAL_DIGITS}g}") for chance in floats]
    for guess in decimals, [sp.Rational(chance).limit_denominator(_DENOMINATOR) for chance in floats]:
        close = (isclose(a, b, rel_tol=_SCIPY_ROUNDING) for a, b in zip(guess, floats, strict=True))
        if sum(guess) == 1 and all(close):
            return guess
    return [sp.Float(chance) for chance in floats]


def from_distribution(law: Any, text: str) -> tuple[Component, ...]:
    """The atoms of a discrete scipy.stats law, which `text` names. Raises NotApplicable for a long tail."""
    if np.ndim(median := law.median()):
        raise InputError(f"{text} is an array of laws; give one value for each parameter")
    if not np.isfinite(median):
        raise InputError(f"{text} has parameters outside their range")
    low, high = map(float, law.support())
    if (listed := getattr(table := getattr(law, "dist", law), "xk", None)) is not None:
        values, chances = listed + (low - listed.min()), table.pk
    else:
        values = median + np.arange(-_MOST_VALUES, _MOST_VALUES + 1)
        chances = law.pmf(values := values[(low <= values) & (values <= high)])
    kept = chances > (_NEGLIGIBLE if np.isinf(high - low) or high - low >= _MOST_VALUES else 0)
    values, chances = values[kept], chances[kept]
    if len(values) > _MOST_VALUES or not isclose(chances.sum(), 1, rel_tol=_SUM_TOLERANCE):
        raise NotApplicable(
            f"{text} has more than {_MOST_VALUES} values with a chance above {_NEGLIGIBLE:g}; a discrete law "
            "must have light tails, or be cut to a table"
        )
    pairs = zip(values, _chances(chances.tolist()), strict=True)
    parts = [atom(sp.Rational(f"{value:.15g}"), chance) for value, chance in pairs]
    for end, limit in ((0, low), (-1, high)):
        if listed is None and values[end] != limit and len(parts) > 1:
            parts[end] = replace(parts[end], cut=True)
    return tuple(parts)
