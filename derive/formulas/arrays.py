"""Formulas on numpy arrays, in double precision: for functions of paths, densities and rewards.

A formula becomes plain data first, so that it can be compared, and sent to a worker.
"""

from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from derive.errors import InputError
from derive.formulas.evaluate import evaluate, to_number

Program = float | str | tuple[Any, ...]  # a constant, a variable, or an operation's name and its operands


def _folded(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: reduce(operation, operands)


def _piecewise(*cases: tuple[Any, Any]) -> Any:
    return np.where(cases[0][1], cases[0][0], _piecewise(*cases[1:])) if cases else np.nan


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: _folded(getattr(np, f)) for name, f in {"Add": "add", "Mul": "multiply"}.items()},
    **{name: _folded(getattr(np, f)) for name, f in {"Min": "minimum", "Max": "maximum"}.items()},
    **{name: _folded(getattr(np, f"logical_{name.lower()}")) for name in ("And", "Or")},
    **{name: getattr(np, name) for name in "exp log sin cos tan sinh cosh tanh sign floor".split()},  # noqa: SIM905
    **{name: getattr(special, name) for name in ("erf", "erfc", "gamma", "loggamma", "erfi", "beta")},
    "binomial": special.binom,
    "factorial": lambda n: special.gamma(n + 1),
    "sinc": lambda x: np.sinc(x / np.pi),
    "csch": lambda x: 1 / np.sinh(x),
    "coth": lambda x: 1 / np.tanh(x),
    "acos": np.arccos,
    "asinh": np.arcsinh,
    "besselj": special.jv,
    "re": np.real,
    "im": np.imag,
    "Pow": np.power,
    "Abs": np.abs,
    "Heaviside": np.heaviside,
    "atan": np.arctan,
    "asin": np.arcsin,
    "ceiling": np.ceil,
    "sech": lambda x: 1 / np.cosh(x),
    "besseli": special.iv,
    "besselk": special.kv,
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
    """`constant` evaluates the parts that hold none of the `variables`."""
    if expr in variables:
        return str(expr)
    if expr in (sp.true, sp.false):
        return float(bool(expr))
    if isinstance(expr, sp.Expr) and expr.free_symbols.isdisjoint(variables):
        return constant(expr)
    if (name := type(expr).__name__) not in _OPERATIONS:
        raise InputError(
            f"cannot apply {name} to an array of values; elementary, error, gamma and Bessel functions can be"
        )
    return (name, *(translate(argument, variables, constant) for argument in expr.args))


def apply(program: Program, **values: Any) -> Any:
    if not isinstance(program, tuple):
        return values[program] if isinstance(program, str) else program
    name, *operands = program
    with np.errstate(all="ignore"):
        return _OPERATIONS[name](*(apply(operand, **values) for operand in operands))


def on_arrays(compute: Callable[[dict[str, Any]], Any], values: Mapping[str, Any]) -> Any:
    """One value, or an array of them if any of the `values` is an array, a list or a range."""
    if not any(np.ndim(value) for value in values.values()):
        return compute(dict(values))
    arrays = [np.asarray(value, dtype=object) for value in values.values()]
    try:
        points = np.broadcast(*arrays)
    except ValueError:
        raise InputError(
            f"arrays of the shapes {[array.shape for array in arrays]} do not go together"
        ) from None
    return np.array([compute(dict(zip(values, row, strict=True))) for row in points], float).reshape(
        points.shape
    )
