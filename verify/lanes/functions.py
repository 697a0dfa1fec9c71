"""Any function of the formula language, applied to the lanes of a kernel.

There are three ways, and each function takes the quickest that agrees with `derive.evaluation.arrays`: vector
instructions; a compiled function of C or scipy, one lane at a time; or a call back into Python, which is
thousands of times slower and is counted so. A value that does not exist, or is not real, is nan.
"""

from collections.abc import Callable
from functools import reduce
from math import factorial, nan, pi

import numpy as np
import sympy as sp
from llvmlite import ir
from scipy import special

from derive.errors import InputError
from derive.evaluation.arrays import Program
from derive.language.functions import BY_CLASS
from derive.language.known_function import KnownFunction
from verify.lanes.calls import Address
from verify.lanes.elementary import cos, exp, expm1, fused, log, sin, tanh
from verify.lanes.kernel import Kernel, Variable
from verify.lanes.kernel import call as call_address
from verify.lanes.scalar_functions import in_c_library, in_python, in_scipy, scipy_address
from verify.lanes.values import DOUBLE, WIDTH, Mask, Vec, emit, floor, vec, where

# Costs in vector instructions, of which about two run in a nanosecond.
_C_COST, _SCIPY_COST, _BESSEL_COST = 40, 100, 800  # for each lane
_CALLBACK_COST = 200_000  # for entering Python and numpy
_BALL_COST, _COSTLY_BALL_COST = 300_000, 20_000_000  # for each lane that is computed in ball arithmetic
_MOST_FACTORS = 18  # a binomial coefficient is multiplied out up to this k, whose factorial is still exact
_EXACT_QUOTIENT = 2.0**52  # below this, the floor of a rounded quotient is right or one too large


def _sign(x: Vec) -> Vec:
    return where(x > 0, 1.0, where(x < 0, -1.0, x))


def _heaviside(x: Vec, at_zero: Vec | float = 0.5) -> Vec:
    return where(x > 0, 1.0, where(x < 0, 0.0, where(x.equals(0.0), at_zero, nan)))


def _half_angle(x: Vec) -> tuple[Vec, Vec]:
    """2 sinh(|x|/2) and 2 cosh(x/2). The whole angle's exponential would overflow before sinh x does."""
    growth = expm1(0.5 * abs(x))
    inverse = 1 / (growth + 1)
    return growth * (1 + inverse), growth + 1 + inverse


def _sinh(x: Vec) -> Vec:
    odd, even = _half_angle(x)
    return where(x < 0, -0.5, 0.5) * odd * even


def _cosh(x: Vec) -> Vec:
    odd, _ = _half_angle(x)
    return 1 + 0.5 * odd * odd


# The functions that are written in vector instructions, by their first name in the table.
_IN_VECTORS: dict[str, Callable[..., Vec]] = {
    "exp": exp,
    "log": log,
    "sin": sin,
    "cos": cos,
    "tan": lambda x: sin(x) / cos(x),
    "cot": lambda x: cos(x) / sin(x),
    "sec": lambda x: 1 / cos(x),
    "csc": lambda x: 1 / sin(x),
    "sinc": lambda x: where(x.equals(0.0), 1.0, sin(x) / x),
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": tanh,
    "coth": lambda x: 1 / tanh(x),
    "sech": lambda x: 1 / _cosh(x),
    "csch": lambda x: 1 / _sinh(x),
    "Abs": abs,
    "re": lambda x: x,
    "conjugate": lambda x: x,
    "im": lambda x: vec(0.0),
    "arg": lambda x: pi * _heaviside(-x, 0.0),
    "sign": _sign,
    "Heaviside": _heaviside,
    "KroneckerDelta": lambda a, b: where(a.equals(b), 1.0, 0.0),
    "floor": floor,
    "ceiling": lambda x: 0 - floor(-x),
    "Min": lambda *values: reduce(lambda a, b: where((a < b) | a.is_nan(), a, b), values),
    "Max": lambda *values: reduce(lambda a, b: where((a > b) | a.is_nan(), a, b), values),
}

# Products of k factors: the step from one factor to the next, and the divisor.
_PRODUCTS: dict[str, tuple[int, Callable[[int], int]]] = {
    "binomial": (-1, factorial),
    "ff": (-1, lambda k: 1),
    "rf": (1, lambda k: 1),
}

# The functions that the C library has: the name there, and the arguments there.
_IN_C: dict[str, tuple[str, Callable[..., list[Vec]]]] = {
    **{name: (name, lambda x: [x]) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
    "acot": ("atan", lambda x: [1 / x]),
    "asec": ("acos", lambda x: [1 / x]),
    "acsc": ("asin", lambda x: [1 / x]),
    "acoth": ("atanh", lambda x: [1 / x]),
    "atan2": ("atan2", lambda y, x: [y + 0.0, x + 0.0]),  # the sums turn -0 into 0
}

# Functions whose `array` is one of scipy's at other arguments.
_SHIFTED: dict[str, tuple[np.ufunc, Callable[..., list[Vec]]]] = {
    "factorial": (special.gamma, lambda n: [n + 1]),
    "ff": (special.poch, lambda x, n: [x - n + 1, n]),
    "li": (special.expi, lambda x: [log(x)]),
}

# The table's `array_domain`, on lanes.
_DOMAINS: dict[str, Callable[..., Mask]] = {
    "binomial": lambda n, k: (n > -1) & (k > -1),
    "rf": lambda x, n: (x > 0) & (x + n > 0),
    "ff": lambda x, n: (x > -1) & (x - n + 1 > 0),
    "beta": lambda a, b: (a > 0) & (b > 0),
    "lowergamma_regularized": lambda a, z: (a > 0) & (z > 0),
}


def operands(call: sp.Expr) -> list[sp.Expr]:
    """The arguments of a call, with the two lists of parameters of `hyper` spread out."""
    return [part for given in call.args for part in (given if isinstance(given, sp.Tuple) else [given])]


def _by_lane(
    kernel: Kernel, address: Address, arguments: list[Vec], mask: Mask, *extra: ir.Value, cost: int
) -> Vec:
    """A C function of doubles in the lanes of the mask, and nan in the others."""
    result = kernel.variable(nan)
    with kernel.each_lane(mask) as lane:
        scalars = [argument.lane(lane) for argument in arguments]
        result.set_lane(lane, call_address(address.traced(kernel), DOUBLE, *scalars, *extra, cost=cost))
    return result.get()


def _modulo(kernel: Kernel, a: Vec, b: Vec, mask: Mask) -> Vec:
    """The remainder, with the sign of b. It is exact, except where b must be added to give it that sign."""
    quotient = floor(a / b)
    usual = (abs(quotient) < _EXACT_QUOTIENT) & b.is_finite()
    unusual = _by_lane(kernel, Address(in_c_library, ("fmod",)), [a, b], mask & ~usual, cost=_C_COST)
    rest = where(usual, fused(-quotient, b, a), unusual)
    return where(rest * _sign(b) < 0, rest + b, rest)


def _in_python(kernel: Kernel, call: sp.Expr, arguments: list[Vec], mask: Mask, lane_cost: int) -> Vec:
    """The call in the lanes of the mask, by `derive.evaluation.arrays`."""
    names = map(str, range(len(arguments)))
    parts = [
        ("TupleArg", *(next(names) for _ in given)) if isinstance(given, sp.Tuple) else next(names)
        for given in call.args
    ]
    program: Program = (type(call).__name__, *parts)
    memory, result = kernel.scratch(WIDTH * len(arguments)), kernel.variable(nan)
    with kernel.if_any(mask):
        for row, argument in enumerate(arguments):
            Variable.at(memory, WIDTH * row).set(argument)
        address = Address(in_python, (program, len(arguments))).traced(kernel)
        call_address(address, ir.VoidType(), memory.raw, mask.bits().raw, cost=_CALLBACK_COST)
        result.set(Variable.at(memory, 0).get())
        with kernel.each_lane(mask):
            emit(lane_cost)  # only counts the work
    return result.get()


def _special(kernel: Kernel, call: sp.Expr, known: KnownFunction, arguments: list[Vec], mask: Mask) -> Vec:
    """A special function: from scipy where the table trusts scipy, and else from Python."""
    name, ball_cost = known.names.split()[0], _COSTLY_BALL_COST if known.costly else _BALL_COST
    function, shift = _SHIFTED.get(name, (known.array, lambda *given: list(given)))
    everywhere = known.array_domain in (None, np.isrealobj)
    compiled = isinstance(function, np.ufunc) and scipy_address(function.__name__, len(arguments))
    if not (function and compiled and (everywhere or name in _DOMAINS)):
        return _in_python(kernel, call, arguments, mask, 0 if known.array and everywhere else ball_cost)
    trusted = mask if everywhere else mask & _DOMAINS[name](*arguments)
    address = Address(in_scipy, (function.__name__, len(arguments)))
    cost = _BESSEL_COST if name.startswith("bessel") else _SCIPY_COST
    quick = _by_lane(kernel, address, shift(*arguments), trusted, ir.IntType(32)(0), cost=cost)
    if everywhere:
        return quick
    return where(trusted, quick, _in_python(kernel, call, arguments, mask & ~trusted, ball_cost))


def apply_function(kernel: Kernel, call: sp.Expr, arguments: list[Vec], mask: Mask) -> Vec:
    """The value of a call in the lanes of the mask, and anything in the others.

    `arguments` are the values of its `operands`. Raises InputError if the function is not in the table.
    """
    mask = Mask.of(mask)
    if isinstance(call, sp.hyper):
        return _in_python(kernel, call, arguments, mask, _BALL_COST)
    if (known := BY_CLASS.get(call.func)) is None:
        raise InputError(f"cannot apply {type(call).__name__} along a path; write it in closed form")
    name, last = known.names.split()[0], call.args[-1]
    if name in _IN_VECTORS:
        return _IN_VECTORS[name](*arguments)
    if name == "polygamma" and call.args[0] == 0:  # how sympy writes digamma
        off_pole = where(arguments[1].equals(0.0), nan, arguments[1])
        return apply_function(kernel, sp.digamma(last, evaluate=False), [off_pole], mask)
    if name == "Mod":
        return _modulo(kernel, arguments[0], arguments[1], mask)
    if name in _PRODUCTS and last.is_Integer and 0 < last <= _MOST_FACTORS:
        (step, divisor), k = _PRODUCTS[name], int(last)
        return reduce(Vec.__mul__, (arguments[0] + step * j for j in range(k))) / divisor(k)
    if name in _IN_C:
        there, changed = _IN_C[name]
        return _by_lane(kernel, Address(in_c_library, (there,)), changed(*arguments), mask, cost=_C_COST)
    return _special(kernel, call, known, arguments, mask)
