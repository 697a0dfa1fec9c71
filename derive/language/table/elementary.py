"""The entries of the elementary functions, and of those with jumps or kinks."""

from functools import partial, reduce
from typing import Any

import numpy as np
import sympy as sp
from flint import acb
from sympy import I, exp, log, oo, pi, sqrt

from derive.language.known_function import KnownFunction, has_large
from derive.language.table.entries import abbreviation, both_ends, call, last, never, of_sympy, own
from derive.numerics import balls
from derive.special import ball_rules as rules
from derive.special.arb_calls import equals, last_is_zero, method
from derive.special.expansions import exactly


def _circular(name: str, top: str, bottom: str) -> KnownFunction:
    """The entry of the trigonometric function `top`/`bottom`. Each is "sin", "cos", or "" for 1."""

    def ratio(library: Any, z: Any) -> Any:
        return (getattr(library, top)(z) if top else 1) / (getattr(library, bottom)(z) if bottom else 1)

    in_turns = rules.trigonometric(top and f"{top}_pi", bottom and f"{bottom}_pi")
    array, rewrite = getattr(np, name, partial(ratio, np)), partial(ratio, sp) if bottom else None
    rule = rules.trigonometric(top, bottom)
    return of_sympy(name, rule, array, rule_in_turns=in_turns, rewrite=rewrite, phase=last)


def _off_the_axes(z: Any) -> Any:
    """On a cut, numpy picks the side by the sign of a zero, so complex numbers on the axes go to the rule."""
    return np.isrealobj(z) or (z.real != 0) & (z.imag != 0)


def _inverse(names: str, rule: Any, array: Any, **fields: Any) -> KnownFunction:
    return of_sympy(names, rule, array, array_domain=_off_the_axes, **fields)


def _inverse_of_reciprocal(names: str, rule: Any, array: Any, **fields: Any) -> KnownFunction:
    return _inverse(names, rules.of_reciprocal(rule), lambda x: array(np.divide(1.0, x)), **fields)


def _has_unsound_conjugate(z: sp.Expr) -> bool:
    """sympy writes |z| with the conjugate, and takes these functions for real on their cuts."""
    return bool(z.has(sp.loggamma, sp.uppergamma, sp.lowergamma))


_asin, _acos, _asinh, _acosh = map(method, ("asin", "acos", "asinh", "acosh"))
_atan = method("atan", pole=lambda z: type(z) is acb and z.real.is_zero() and abs(z.imag) == 1)
_atanh = method("atanh", pole=lambda x: equals(x, 1) or equals(x, -1))

# One entry to a line or two, which the formatter would spread over many.
# fmt: off
ENTRIES = [
    # Powers and logarithms
    of_sympy("exp", balls.exp, np.exp, non_oscillating=True),
    of_sympy("log ln", balls.log, np.log, 1, 2, latex=r"\text{log}", held=never, non_oscillating=True),
    of_sympy("sqrt", None, latex=r"\sqrt{#0}"),
    of_sympy("cbrt", None),
    of_sympy("root", None, None, 2),
    abbreviation("expm1", lambda x: exp(x) - 1),
    abbreviation("log1p", lambda x: log(1 + x)),
    abbreviation("log2", lambda x: log(x, 2), latex=r"\text{log}_{2}"),
    abbreviation("log10", lambda x: log(x, 10), latex=r"\text{log}_{10}"),
    of_sympy("LambertW lambertw", rules.lambert, None, 1, 2,
             held=lambda z, k=sp.S.Zero: has_large(z) or not k.is_integer),
    # Trigonometric and hyperbolic functions
    _circular("sin", "sin", ""),
    _circular("cos", "cos", ""),
    _circular("tan", "sin", "cos"),
    _circular("cot", "cos", "sin"),
    _circular("sec", "", "cos"),
    _circular("csc", "", "sin"),
    of_sympy("sinc", method("sinc"), lambda x: np.sinc(x / np.pi), rewrite=lambda z: sp.sin(z) / z,
             phase=last),
    _inverse("asin arcsin", _asin, np.arcsin,
             near={1: exactly(lambda z: pi / 2 - 2 * sp.asin(sqrt((1 - z) / 2))),
                   -1: exactly(lambda z: 2 * sp.asin(sqrt((1 + z) / 2)) - pi / 2)}),
    _inverse("acos arccos", _acos, np.arccos, rewrite=lambda z: pi / 2 - sp.asin(z)),
    _inverse("atan arctan", _atan, np.arctan, non_oscillating=True,
             near={oo: exactly(lambda z: pi / 2 - sp.atan(1 / z)),
                   -oo: exactly(lambda z: -pi / 2 - sp.atan(1 / z)),
                   **dict.fromkeys((I, -I), exactly(lambda z: I * (log(1 - I * z) - log(1 + I * z)) / 2))}),
    _inverse_of_reciprocal("acot arccot", _atan, np.arctan, rewrite=lambda z: sp.atan(1 / z)),
    _inverse_of_reciprocal("asec arcsec", _acos, np.arccos),
    _inverse_of_reciprocal("acsc arccsc", _asin, np.arcsin),
    of_sympy("atan2", rules.atan2, lambda y, x: np.arctan2(y + 0.0, x + 0.0), 2),
    of_sympy("sinh", method("sinh"), np.sinh, non_oscillating=True,
             near=both_ends(exactly(lambda z: (exp(z) - exp(-z)) / 2))),
    of_sympy("cosh", method("cosh"), np.cosh, non_oscillating=True,
             near=both_ends(exactly(lambda z: (exp(z) + exp(-z)) / 2))),
    of_sympy("tanh", method("tanh"), np.tanh, non_oscillating=True,
             rewrite=lambda z: sp.sinh(z) / sp.cosh(z)),
    of_sympy("coth", method("coth", pole=last_is_zero), lambda x: 1 / np.tanh(x), non_oscillating=True,
             rewrite=lambda z: sp.cosh(z) / sp.sinh(z)),
    of_sympy("sech", method("sech"), lambda x: 1 / np.cosh(x), non_oscillating=True,
             rewrite=lambda z: 1 / sp.cosh(z)),
    of_sympy("csch", method("csch", pole=last_is_zero), lambda x: 1 / np.sinh(x),
             rewrite=lambda z: 1 / sp.sinh(z)),
    _inverse("asinh arcsinh", _asinh, np.arcsinh, non_oscillating=True,
             rewrite=lambda z: log(z + sqrt(z**2 + 1))),
    _inverse("acosh arccosh", _acosh, np.arccosh, rewrite=lambda z: log(z + sqrt(z - 1) * sqrt(z + 1))),
    _inverse("atanh arctanh", _atanh, np.arctanh, rewrite=lambda z: (log(1 + z) - log(1 - z)) / 2),
    _inverse_of_reciprocal("acoth arccoth", _atanh, np.arctanh),
    abbreviation("asech arcsech", lambda z: call.acosh(1 / z)),
    abbreviation("acsch arccsch", lambda z: call.asinh(1 / z)),
    # Parts of a number, and functions with jumps or kinks
    of_sympy("Abs abs", abs, np.abs, latex=r"\left|#0\right|", held=_has_unsound_conjugate,
             non_oscillating=True),
    of_sympy("re", rules.real_part, np.real),
    of_sympy("im", rules.imaginary_part, np.imag),
    of_sympy("arg", rules.argument, lambda z: np.angle(z + 0.0)),
    own("conjugate conj", rules.conjugate, np.conj, latex=r"\overline{#0}",
        safe=lambda z: not z.has(sp.Function, sp.Integral, sp.Sum)),
    of_sympy("sign", rules.sign, np.sign, array_domain=np.isrealobj, non_oscillating=True),
    of_sympy("Heaviside", rules.heaviside, np.heaviside, 1, 2, latex=r"\Theta", non_oscillating=True),
    of_sympy("KroneckerDelta", rules.kronecker, lambda a, b: 1.0 * (a == b), 2, latex=r"\delta_{#0, #1}"),
    of_sympy("floor", rules.floor, np.floor, latex=r"\left\lfloor #0\right\rfloor",
             phase=lambda x: 2 * pi * x),
    of_sympy("ceiling ceil", rules.ceiling, np.ceil, latex=r"\left\lceil #0\right\rceil",
             phase=lambda x: 2 * pi * x),
    abbreviation("frac", lambda x: x - call.floor(x)),
    # sympy's rules for a product or a nested Mod are wrong: it makes Mod(2*Mod(x, 3), 3) a square.
    own("Mod", rules.modulo, np.mod, 2, phase=lambda a, b: 2 * pi * a / b,
        safe=lambda a, b: b.is_Rational and (a.is_Rational or a.is_Symbol),
        slope={0: lambda a, b: sp.S.One, 1: lambda a, b: -sp.floor(a / b)}),
    of_sympy("Min min", rules.extreme(-1), lambda *values: reduce(np.minimum, values), *range(2, 17),
             held=never),
    of_sympy("Max max", rules.extreme(1), lambda *values: reduce(np.maximum, values), *range(2, 17),
             held=never),
]
# fmt: on
