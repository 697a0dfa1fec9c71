"""The function under `mean_of`, as plain data that numpy can apply to the value of every path."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from derive.claims.checks import MODEL
from derive.errors import InputError
from derive.laws.families import Array

Program = float | tuple[Any, ...]  # a constant, or the name of an operation and its operands

_OPERATIONS: dict[str, Callable[..., Array]] = {
    "Add": lambda *terms: reduce(np.add, terms),
    "Mul": lambda *factors: reduce(np.multiply, factors),
    "Min": lambda *values: reduce(np.minimum, values),
    "Max": lambda *values: reduce(np.maximum, values),
    "Pow": np.power,
    "Abs": np.abs,
    "Heaviside": np.heaviside,
    **{name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "tanh", "sign")},
}


def translate(expr: sp.Expr, constant: Callable[[sp.Expr], float]) -> Program:
    if expr == MODEL:
        return (MODEL.name,)
    if not expr.has(MODEL):
        return constant(expr)
    if (name := type(expr).__name__) not in _OPERATIONS:
        allowed = ", ".join(list(_OPERATIONS)[5:])
        raise InputError(f"'mean_of' cannot apply {name} to a path; it has arithmetic, Min, Max, {allowed}")
    return (name, *(translate(argument, constant) for argument in expr.args))


def apply(program: Program, values: Array) -> Any:
    if not isinstance(program, tuple):
        return program
    name, *operands = program
    with np.errstate(all="ignore"):
        return _OPERATIONS[name](*(apply(operand, values) for operand in operands)) if operands else values


def is_bounded(program: Program, sample: Array) -> bool:
    """Whether the function stays of its usual size far out, on the sides of 0 where the sample has values."""
    sides = [side for side in (1, -1) if (side * sample > 0).any()]
    far = apply(program, np.outer(sides, [1e30, 1e100, 1e300]))
    return bool((np.abs(far) <= 10 * np.abs(apply(program, sample)).max()).all())
