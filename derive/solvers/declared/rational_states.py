"""Evaluates a model's expressions on arrays of fractions, for answers that have no error at all."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from math import factorial, ulp
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from derive.errors import OutOfReach
from derive.language.conditions import SIGNS
from derive.models.terms import REMAINDERS, Greatest, Indicator, Least, Ranked
from derive.solvers.route import Computed

_MOST_POWER = 10_000  # beyond it a fraction has too many digits to be worth having
_MOST_BITS = 8000  # of an answer; Python refuses to print much longer integers


class NotRational(Exception):
    """A value is irrational, undefined or too long, so the work must be done in floating point."""


def fractions(values: Any) -> Any:
    """Integers or truth values, as an array of fractions."""
    return np.asarray(np.frompyfunc(lambda value: fmpq(int(value)), 1, 1)(values), object)


def exactly(value: fmpq | int) -> Computed:
    """The fraction with the error 0, or the nearest float if it is too long."""
    fraction = Fraction(int(value.numerator), int(value.denominator))
    try:
        nearest = float(fraction)
    except OverflowError:
        raise OutOfReach("the mean is too large for floating point") from None
    is_short = fraction.denominator.bit_length() <= _MOST_BITS
    return Computed(fraction, 0.0) if is_short else Computed(nearest, ulp(nearest))


class RationalStates:
    """Like `States`, for arrays of `fmpq`. Raises NotRational where those do not suffice."""

    def __init__(self, values: Mapping[sp.Basic, Any]) -> None:
        self._known = dict(values)
        self.shape = np.broadcast_shapes(*map(np.shape, values.values()))

    def __call__(self, expr: sp.Basic) -> Any:
        """The values, or the truth values, with the common shape of the states."""
        try:
            return np.broadcast_to(self._value(sp.sympify(expr)), self.shape)
        except ZeroDivisionError:
            raise NotRational from None

    def _value(self, node: sp.Basic) -> Any:
        if node not in self._known:
            kind = object if isinstance(node, sp.Expr) else bool
            self._known[node] = np.asarray(self._computed(node), kind)
        return self._known[node]

    def _computed(self, node: sp.Basic) -> Any:
        if node in (sp.true, sp.false):
            return bool(node)
        if node.is_Rational:
            return fmpq(node.p, node.q)
        if isinstance(node, sp.Rel):
            signs = _each(_sign, self._value(node.lhs), self._value(node.rhs))
            return reduce(np.logical_or, (signs == allowed for allowed in SIGNS[node.rel_op]))
        if type(node) not in _OPERATIONS:
            raise NotRational
        return _each(_OPERATIONS[type(node)], *map(self._value, node.args))


def _each(operation: Callable[..., Any], *parts: Any) -> Any:
    if operation in _ASSOCIATIVE:
        return reduce(operation, parts)
    if len(parts) >= 32:  # numpy's limit on the arguments of a function
        raise NotRational
    return np.frompyfunc(operation, len(parts), 1)(*parts)


def _sign(a: fmpq, b: fmpq | int = 0) -> int:
    return (a > b) - (a < b)


def _whole(value: fmpq) -> int:
    if value.q != 1 or abs(value) > _MOST_POWER:
        raise NotRational
    return int(value.p)


def _factorial(n: fmpq) -> fmpq:
    if n < 0:
        raise NotRational
    return fmpq(factorial(_whole(n)))


_ASSOCIATIVE = np.add, np.multiply, np.logical_and, np.logical_or, np.maximum, np.minimum
_OPERATIONS: dict[type, Callable[..., Any]] = {
    **dict(zip((sp.Add, sp.Mul, sp.And, sp.Or, Greatest, Least), _ASSOCIATIVE, strict=True)),
    sp.Max: np.maximum,
    sp.Min: np.minimum,
    sp.Not: lambda holds: not holds,
    sp.Pow: lambda base, power: base ** _whole(power),
    sp.Abs: abs,
    sp.sign: lambda x: fmpq(_sign(x)),
    sp.floor: lambda x: fmpq(x.floor()),
    sp.ceiling: lambda x: fmpq(x.ceil()),
    **dict.fromkeys(REMAINDERS, lambda a, b: a - b * (a / b).floor()),
    sp.factorial: _factorial,
    sp.binomial: lambda n, k: _factorial(n) / (_factorial(k) * _factorial(n - k)),
    Indicator: lambda holds: fmpq(int(holds)),
    Ranked: lambda k, *values: sorted(values)[-_whole(k)],
}
