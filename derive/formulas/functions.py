"""The functions that a formula may call: for each, its sympy class and how it is computed."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import comb, factorial
from typing import Any

import sympy as sp
from mpmath import mp

from derive.errors import Singular, Undecided, Unresolved
from derive.numerics import balls
from derive.numerics.balls import Real, Value
from derive.special.implicit_root import implicit_root
from derive.special.mittag_leffler import mittag_leffler, mittag_leffler_value
from derive.special.stable import stable_density, stable_density_value

Rule = Callable[..., Value]
_EXACT_UP_TO = 2000
# Slow at high precision, and beyond what sympy can integrate.
OWN_FUNCTIONS = implicit_root, mittag_leffler, stable_density


@dataclass(frozen=True)
class Known:
    build: Callable[..., sp.Expr]
    arities: range
    rule: Rule | None  # None if sympy rewrites the call into something else


def _by(function: Callable[..., Real]) -> Rule:
    return lambda *arguments: balls.apply(function, arguments)


def _guarded(function: Callable[..., Real]) -> Rule:
    """For a function that mpmath gets wrong by as many bits as an argument shares with an integer."""

    def value(*arguments: Real) -> Real:
        gaps = (mp.fsub(x, mp.nint(x.real), exact=True) for x in arguments)
        shared = max([0, *(-balls.magnitude(gap) for gap in gaps if gap)])
        if shared > balls.MAX_BITS:
            raise Undecided("the argument of a function is too near an integer")
        with mp.extraprec(shared):
            return function(*arguments)

    return _by(value)


def _small_integers(*values: Value) -> bool:
    return all(isinstance(v, Fraction) and v.denominator == 1 and 0 <= v <= _EXACT_UP_TO for v in values)


def _binomial(n: Any, k: Any) -> Value:
    return Fraction(comb(int(n), int(k))) if _small_integers(n, k) else _guarded(mp.binomial)(n, k)


def _factorial(n: Any) -> Value:
    return Fraction(factorial(int(n))) if _small_integers(n) else balls.apply(mp.factorial, [n])


def _absolute(x: Value) -> Value:
    return abs(x) if isinstance(x, Fraction) else balls.rounded(abs(x.mid), x.error)


def _floor(x: Value) -> Value:
    if isinstance(x, Fraction):
        return Fraction(x.__floor__())
    if x.error > -8:
        raise Unresolved("the argument of floor is too uncertain")
    nearest = Fraction(int(mp.nint(balls.real(x).mid)))
    return nearest - (balls.sign(balls.subtract(x, nearest)) < 0)


def _extreme(side: int) -> Rule:
    def rule(best: Value, *others: Value) -> Value:
        for other in others:
            gap = balls.subtract(other, best)
            if isinstance(gap, balls.Ball) and balls.is_zero(gap):
                best = balls.Ball(balls.ball(best).mid, gap.error + 3)
            elif balls.sign(gap) == side:
                best = other
        return best

    return rule


def _heaviside(x: Value, at_zero: Value = Fraction(1, 2)) -> Value:
    return (Fraction(0), at_zero, Fraction(1))[balls.sign(x) + 1]


def _part(name: str) -> Rule:
    return lambda x: balls.Ball(getattr(balls.ball(x).mid, name), balls.ball(x).error)


def _zeta(s: Real, a: Real = 1) -> Real:
    if s == 1:
        raise Singular("zeta has a pole at 1")
    return mp.zeta(s, a)


def _known(name: str, rule: Rule | None, least: int = 1, most: int | None = None) -> tuple[str, Known]:
    return name, Known(getattr(sp, name), range(least, (most or least) + 1), rule)


_SAME_NAME = {
    1: "sin cos tan cot sec csc sinc asin acos atan acot asec acsc sinh cosh tanh coth sech csch asinh acosh "
    "atanh acoth erf erfc erfi erfinv gamma loggamma digamma fresnels fresnelc airyai airybi li",
    2: "atan2 beta besselj bessely besseli besselk expint polylog legendre hermite",
}
_RENAMED = {"Ei": mp.ei, "Si": mp.si, "Ci": mp.ci, "Shi": mp.shi, "Chi": mp.chi, "elliptic_k": mp.ellipk}

FUNCTIONS: dict[str, Known] = dict(
    [
        *(_known(n, _by(getattr(mp, n)), k) for k, names in _SAME_NAME.items() for n in names.split()),
        *(_known(name, _by(function)) for name, function in _RENAMED.items()),
        _known("exp", balls.exp),
        _known("log", balls.log, 1, 2),
        _known("sqrt", None),
        _known("cbrt", None),
        _known("root", None, 2),
        _known("Abs", _absolute),
        _known("re", _part("real")),
        _known("im", _part("imag")),
        _known("arg", _by(mp.arg)),
        _known("sign", lambda x: Fraction(balls.sign(x))),
        _known("Heaviside", _heaviside, 1, 2),
        _known("KroneckerDelta", lambda a, b: Fraction(balls.sign(balls.subtract(a, b)) == 0), 2),
        _known("floor", _floor),
        _known("ceiling", lambda x: balls.negate(_floor(balls.negate(x)))),
        _known("Mod", lambda a, b: balls.subtract(a, balls.multiply(b, _floor(balls.divide(a, b)))), 2),
        _known("Min", _extreme(-1), 2, 16),
        _known("Max", _extreme(1), 2, 16),
        _known("binomial", _binomial, 2),
        _known("factorial", _factorial),
        _known("harmonic", _guarded(mp.harmonic)),
        _known("factorial2", _by(mp.fac2)),
        _known("rf", _guarded(mp.rf), 2),
        _known("ff", _guarded(mp.ff), 2),
        _known("catalan", _by(lambda n: mp.binomial(2 * n, n) / (n + 1))),
        _known("polygamma", _by(lambda n, x: mp.psi(int(n), x)), 2),
        _known("uppergamma", _by(mp.gammainc), 2),
        _known("lowergamma", _by(lambda a, x: mp.gammainc(a, 0, x)), 2),
        _known("betainc", _by(mp.betainc), 4),
        _known("erfcinv", _guarded(lambda x: mp.erfinv(mp.fsub(1, x, exact=True)))),
        _known("zeta", _by(_zeta), 1, 2),
        _known("LambertW", _by(lambda x, k=0: mp.lambertw(x, int(k))), 1, 2),
        _known("elliptic_e", _guarded(mp.ellipe), 1, 2),
        _known("airyaiprime", _by(lambda x: mp.airyai(x, derivative=1))),
        _known("airybiprime", _by(lambda x: mp.airybi(x, derivative=1))),
        _known("laguerre", _by(lambda n, x: mp.laguerre(n, 0, x)), 2),
        ("expm1", Known(lambda x: sp.exp(x) - 1, range(1, 2), None)),
        ("log1p", Known(lambda x: sp.log(1 + x), range(1, 2), None)),
        ("erfcx", Known(lambda x: sp.exp(x**2) * sp.erfc(x), range(1, 2), None)),
        ("stable_density", Known(stable_density, range(2, 3), _by(stable_density_value))),
        (
            "mittag_leffler",
            Known(
                mittag_leffler, range(3, 4), lambda *a: balls.apply(mittag_leffler_value, a, rational=True)
            ),
        ),
    ]
)
FUNCTIONS |= {
    alias: FUNCTIONS[name]
    for alias, name in {"ln": "log", "abs": "Abs", "min": "Min", "max": "Max", "ceil": "ceiling"}.items()
}
FUNCTIONS["Gamma"] = FUNCTIONS["gamma"]  # as Γ is spelled out
FUNCTIONS |= {"arc" + name: FUNCTIONS["a" + name] for name in ("sin", "cos", "tan")}

RULES: dict[Any, Rule] = {known.build: known.rule for known in FUNCTIONS.values() if known.rule}
RULES[sp.harmonic] = _by(lambda n, m=1: mp.harmonic(n) if m == 1 else mp.zeta(m) - mp.zeta(m, n + 1))

CONSTANTS: dict[str, sp.Expr] = {
    "pi": sp.pi,
    "E": sp.E,
    "I": sp.I,
    **dict.fromkeys(("oo", "inf", "Inf", "infinity", "Infinity"), sp.oo),
    "EulerGamma": sp.EulerGamma,
    "Catalan": sp.Catalan,
    "GoldenRatio": sp.GoldenRatio,
}
