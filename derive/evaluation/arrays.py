"""Formulas on numpy arrays, in double precision: for functions of paths, densities and rewards.

A formula becomes plain data first, so that it can be compared, and sent to a worker.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import InputError
from derive.evaluation.evaluate import evaluate, to_number
from derive.language.functions import BY_CLASS
from derive.language.known_function import KnownFunction
from derive.special.arb_calls import Rule
from derive.special.ball_rules import elementwise
from derive.special.hypergeometric import hyper

Program = float | str | tuple[Any, ...]  # a constant, a variable, or an operation's name and its operands


def _folded(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: reduce(operation, operands)


def _mended(quick: Any, right: Any, rule: Rule, operands: Sequence[Any]) -> Any:
    """The `quick` values where `right` holds, and those of the rule elsewhere."""
    if np.all(right):
        return quick
    values, right, *arrays = np.broadcast_arrays(quick, right, *operands)
    values = values.astype(np.result_type(values, float, *arrays))
    values[~right] = elementwise(rule, *(array[~right] for array in arrays))
    return values


def _call(known: KnownFunction, *operands: Any) -> Any:
    assert known.rule
    if known.array:
        # scipy's functions do not all take complex numbers, or an optional argument.
        with suppress(TypeError):
            right = known.array_domain(*operands) if known.array_domain else True
            quick = known.array(*operands) if np.any(right) else np.nan
            return _mended(quick, right, known.rule, operands)
    return elementwise(known.rule, *operands)


def _reciprocal(known: KnownFunction, *operands: Any) -> Any:
    """One over a function, which is zero at its poles, where the function itself is nan."""
    assert known.reciprocal
    values = _call(known, *operands)
    return _mended(np.divide(1.0, values), ~np.isnan(values), known.reciprocal, operands)


def _hyper(upper: Sequence[Any], lower: Sequence[Any], z: Any) -> Any:
    count = len(upper)
    return elementwise(lambda *a: hyper(a[:count], a[count:-1], a[-1]), *upper, *lower, z)


def _piecewise(*cases: tuple[Any, Any]) -> Any:
    return np.where(cases[0][1], cases[0][0], _piecewise(*cases[1:])) if cases else np.nan


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{kind.__name__: partial(_call, known) for kind, known in BY_CLASS.items()},
    **{
        f"1/{kind.__name__}": partial(_reciprocal, known)
        for kind, known in BY_CLASS.items()
        if known.reciprocal
    },
    "hyper": _hyper,
    "TupleArg": lambda *parameters: parameters,
    "Add": _folded(np.add),
    "Mul": _folded(np.multiply),
    "Pow": np.power,
    "And": _folded(np.logical_and),
    "Or": _folded(np.logical_or),
    "StrictLessThan": np.less,
    "LessThan": np.less_equal,
    "StrictGreaterThan": np.greater,
    "GreaterThan": np.greater_equal,
    "ExprCondPair": lambda value, condition: (value, condition),
    "Piecewise": _piecewise,
}


def _plain_number(expr: sp.Expr) -> float:
    return float(to_number(evaluate(expr), 53))


def translate(
    expr: sp.Basic, variables: Collection[sp.Symbol], constant: Callable[[sp.Expr], float] = _plain_number
) -> Program:
    """Compiles an expression to a `Program`. `constant` evaluates the parts that hold none of `variables`.

    Raises InputError for an operation that has no array version, such as an integral.
    """
    if expr in variables:
        return str(expr)
    if expr in (sp.true, sp.false):
        return float(bool(expr))
    if isinstance(expr, sp.Expr) and expr.free_symbols.isdisjoint(variables):
        return constant(expr)
    if (
        expr.is_Pow
        and expr.exp.is_Integer
        and expr.exp < 0
        and (name := f"1/{type(expr.base).__name__}") in _OPERATIONS
    ):
        return "Pow", (name, *(translate(a, variables, constant) for a in expr.base.args)), float(-expr.exp)
    if (name := type(expr).__name__) not in _OPERATIONS:
        raise InputError(f"cannot apply {name} to an array of values; write it in closed form")
    return (name, *(translate(argument, variables, constant) for argument in expr.args))


def apply(program: Program, **values: Any) -> Any:
    """Runs a program on arrays, given by variable name. Invalid operations silently give nan or inf."""
    if not isinstance(program, tuple):
        return values[program] if isinstance(program, str) else program
    name, *operands = program
    with np.errstate(all="ignore"):
        return _OPERATIONS[name](*(apply(operand, **values) for operand in operands))


def on_arrays(compute: Callable[[dict[str, Any]], Any], values: Mapping[str, Any]) -> Any:
    """Calls `compute` on the `values`, or on each point of their broadcast if any is an array or sequence."""
    if not any(np.ndim(value) for value in values.values()):
        return compute(dict(values))
    arrays = [np.asarray(value, dtype=object) for value in values.values()]
    try:
        points = np.broadcast(*arrays)
    except ValueError:
        shapes = [array.shape for array in arrays]
        raise InputError(f"arrays of the shapes {shapes} do not go together") from None
    results = [compute(dict(zip(values, row, strict=True))) for row in points]
    return np.array(results, float).reshape(points.shape)
