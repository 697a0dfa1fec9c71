"""The one table of the functions that a formula may call. To add a function, add its entry here.

The parser, the interpreter, evaluation on arrays, asymptotic expansions and the typesetting of reports all
read this table. `KnownFunction` explains the fields.
"""

from fractions import Fraction
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy as sp
from mpmath import mp
from scipy import special
from sympy import exp, gamma, log, oo, pi, sqrt

from derive.language.known_function import KnownFunction
from derive.numerics import balls
from derive.numerics.mpmath_calls import apply_mpmath
from derive.special import ball_rules as rules
from derive.special import expansions as series
from derive.special import gamma_rules as gammas
from derive.special import zeta_rules as zetas
from derive.special.arb_calls import is_gamma_pole, last_first, last_is_positive, last_is_zero, method
from derive.special.ball_rules import from_mpmath, guarded
from derive.special.expansions import Form, exactly
from derive.special.implicit_root import implicit_root
from derive.special.mittag_leffler import mittag_leffler, mittag_leffler_value
from derive.special.stable import stable_density, stable_density_value

_ARB = {
    **{
        name: method(name)
        for name in [
            "sinc",
            "asin",
            "acos",
            "atan",
            "sinh",
            "cosh",
            "tanh",
            "sech",
            "asinh",
            "acosh",
            "erf",
            "erfc",
            "erfi",
        ]
    },
    **{name: method(name, pole=last_is_zero) for name in ("coth", "csch")},
    **{name: method(name.lower(), pole=last_is_zero) for name in ("Ei", "Ci", "Chi")},
    **{name: method(name.lower()) for name in ("Si", "Shi")},
    "atanh": method("atanh", pole=lambda x: x == 1 or x == -1),
    "gamma": gammas.gamma,
    "loggamma": method("lgamma", pole=is_gamma_pole),
    "digamma": gammas.digamma,
    "beta": gammas.beta,
    "airyai": method("airy_ai"),
    "airybi": method("airy_bi"),
    "besselj": last_first("bessel_j", real=lambda n, x: x > 0 or n.is_integer()),
    "besseli": last_first("bessel_i", real=lambda n, x: x > 0 or n.is_integer()),
    "bessely": last_first("bessel_y", real=last_is_positive, pole=last_is_zero),
    "besselk": last_first("bessel_k", real=last_is_positive, pole=last_is_zero),
}


def _entry(names: str, array: Any = None, *arities: int, **fields: Any) -> KnownFunction:
    """The entry of a function that sympy knows by the first of its `names`.

    mpmath's function of that name computes it, unless a `rule` is given.
    """
    name = names.split()[0]
    rule = (
        fields.pop("rule") if "rule" in fields else _ARB.get(name) or from_mpmath(getattr(mp, name.lower()))
    )
    return KnownFunction(names, getattr(sp, name), rule, array, arities or (1,), **fields)


def _last(*arguments: sp.Expr) -> sp.Expr:
    return arguments[-1]


def _circular(name: str, top: str, bottom: str) -> KnownFunction:
    """The entry of the trigonometric function `top`/`bottom`. Each is "sin", "cos", or "" for 1."""

    def ratio(library: Any, z: Any) -> Any:
        return (getattr(library, top)(z) if top else 1) / (getattr(library, bottom)(z) if bottom else 1)

    rule = partial(rules.trigonometric, top, bottom)
    in_turns = partial(rules.trigonometric, top and f"{top}_pi", bottom and f"{bottom}_pi")
    array, rewrite = getattr(np, name, partial(ratio, np)), partial(ratio, sp) if bottom else None
    return _entry(name, array, rule=rule, rule_in_turns=in_turns, rewrite=rewrite, phase=_last)


def _bessel(kind: str, array: Any, small: Form, large: Form, **fields: Any) -> KnownFunction:
    """The entry of a Bessel function, given its expansions at `small` and at `large` arguments."""
    latex = kind.upper() + r"_{#0}\left(#1\right)"
    return _entry(f"bessel{kind}", array, 2, latex=latex, near={0: small, oo: large}, **fields)


def _far(form: Form) -> dict[Any, Form]:
    """A value for the field `near` that uses one expansion at both +oo and -oo."""
    return {oo: form, -oo: form}


def _inverse_of(function: Any) -> Any:
    """The array function x -> function(1/x)."""
    return lambda x: function(np.divide(1.0, x))


# One entry to a line or two, which the formatter would spread over many.
# fmt: off
_TABLE = [
    # Powers and logarithms
    _entry("exp", np.exp, rule=balls.exp, non_oscillating=True),
    _entry("log ln", np.log, 1, 2, rule=balls.log, latex=r"\text{log}", non_oscillating=True),
    _entry("sqrt", rule=None, latex=r"\sqrt{#0}"),
    _entry("cbrt", rule=None),
    _entry("root", None, 2, rule=None),
    KnownFunction("expm1", lambda x: exp(x) - 1),
    KnownFunction("log1p", lambda x: log(1 + x)),
    _entry("LambertW", None, 1, 2, rule=from_mpmath(lambda x, k=0: mp.lambertw(x, int(k)))),
    # Trigonometric and hyperbolic functions
    _circular("sin", "sin", ""),
    _circular("cos", "cos", ""),
    _circular("tan", "sin", "cos"),
    _circular("cot", "cos", "sin"),
    _circular("sec", "", "cos"),
    _circular("csc", "", "sin"),
    _entry("sinc", lambda x: np.sinc(x / np.pi), rewrite=lambda z: sp.sin(z) / z, phase=_last),
    _entry("asin arcsin", np.arcsin, near={1: exactly(lambda z: pi / 2 - 2 * sp.asin(sqrt((1 - z) / 2))),
                                           -1: exactly(lambda z: 2 * sp.asin(sqrt((1 + z) / 2)) - pi / 2)}),
    _entry("acos arccos", np.arccos, rewrite=lambda z: pi / 2 - sp.asin(z)),
    _entry("atan arctan", np.arctan, non_oscillating=True,
           near={oo: exactly(lambda z: pi / 2 - sp.atan(1 / z)),
                 -oo: exactly(lambda z: -pi / 2 - sp.atan(1 / z))}),
    _entry("acot", _inverse_of(np.arctan), rewrite=lambda z: sp.atan(1 / z)),
    _entry("asec", _inverse_of(np.arccos)),
    _entry("acsc", _inverse_of(np.arcsin)),
    _entry("atan2", np.arctan2, 2),
    _entry("sinh", np.sinh, non_oscillating=True, near=_far(exactly(lambda z: (exp(z) - exp(-z)) / 2))),
    _entry("cosh", np.cosh, non_oscillating=True, near=_far(exactly(lambda z: (exp(z) + exp(-z)) / 2))),
    _entry("tanh", np.tanh, non_oscillating=True, rewrite=lambda z: sp.sinh(z) / sp.cosh(z)),
    _entry("coth", lambda x: 1 / np.tanh(x), non_oscillating=True, rewrite=lambda z: sp.cosh(z) / sp.sinh(z)),
    _entry("sech", lambda x: 1 / np.cosh(x), non_oscillating=True, rewrite=lambda z: 1 / sp.cosh(z)),
    _entry("csch", lambda x: 1 / np.sinh(x), rewrite=lambda z: 1 / sp.sinh(z)),
    _entry("asinh", np.arcsinh, non_oscillating=True, rewrite=lambda z: log(z + sqrt(z**2 + 1))),
    _entry("acosh", np.arccosh, rewrite=lambda z: log(z + sqrt(z**2 - 1))),
    _entry("atanh", np.arctanh, rewrite=lambda z: (log(1 + z) - log(1 - z)) / 2),
    _entry("acoth", _inverse_of(np.arctanh)),
    # Parts of a number, and functions with jumps or kinks
    _entry("Abs abs", np.abs, rule=rules.absolute, latex=r"\left|#0\right|", non_oscillating=True),
    _entry("re", np.real, rule=rules.complex_part("real")),
    _entry("im", np.imag, rule=rules.complex_part("imag")),
    _entry("arg", np.angle),
    _entry("sign", np.sign, rule=lambda x: Fraction(balls.sign(x)), non_oscillating=True),
    _entry("Heaviside", np.heaviside, 1, 2, rule=rules.heaviside, latex=r"\Theta", non_oscillating=True),
    _entry("KroneckerDelta", lambda a, b: 1.0 * (a == b), 2, latex=r"\delta_{#0, #1}",
           rule=lambda a, b: Fraction(balls.sign(balls.subtract(a, b)) == 0)),
    _entry("floor", np.floor, rule=rules.floor, latex=r"\left\lfloor #0\right\rfloor",
           phase=lambda x: 2 * pi * x),
    _entry("ceiling ceil", np.ceil, rule=lambda x: balls.negate(rules.floor(balls.negate(x))),
           latex=r"\left\lceil #0\right\rceil", phase=lambda x: 2 * pi * x),
    _entry("Mod", np.mod, 2, phase=lambda a, b: 2 * pi * a / b,
           rule=lambda a, b: balls.subtract(a, balls.multiply(b, rules.floor(balls.divide(a, b))))),
    _entry("Min min", lambda *values: reduce(np.minimum, values), *range(2, 17), rule=rules.extreme(-1)),
    _entry("Max max", lambda *values: reduce(np.maximum, values), *range(2, 17), rule=rules.extreme(1)),
    # The gamma function and its relatives
    _entry("gamma Gamma", special.gamma, latex=r"\Gamma", non_oscillating=True,
           near={oo: exactly(lambda z: exp(sp.loggamma(z)))}),
    _entry("loggamma", special.loggamma, non_oscillating=True,
           near={0: exactly(lambda z: sp.loggamma(1 + z) - log(z)), oo: series.stirling}),
    _entry("digamma", special.digamma, rewrite=lambda z: sp.polygamma(0, z)),
    _entry("polygamma", special.polygamma, 2, rule=zetas.polygamma,
           near={oo: series.polygamma_large}),
    # A formula cannot give the order m, but a derivative of a harmonic number has one.
    _entry("harmonic", rewrite=series.harmonic_as_polygamma,
           rule=zetas.harmonic),
    _entry("factorial", lambda n: special.gamma(n + 1), rule=gammas.factorial, non_oscillating=True,
           rewrite=lambda n: gamma(n + 1)),
    _entry("factorial2", rule=gammas.double_factorial),
    _entry("binomial", special.binom, 2, rule=gammas.binomial, latex=r"\left({{#0} \atop {#1}}\right)",
           non_oscillating=True, rewrite=lambda n, k: gamma(n + 1) / (gamma(k + 1) * gamma(n - k + 1))),
    _entry("rf", special.poch, 2, rule=gammas.rising, latex=r"\left(#0\right)_{#1}",
           rewrite=lambda x, n: gamma(x + n) / gamma(x)),
    _entry("ff", lambda x, n: special.poch(x - n + 1, n), 2, rule=gammas.falling,
           rewrite=lambda x, n: gamma(x + 1) / gamma(x - n + 1)),
    _entry("catalan", rule=gammas.catalan,
           rewrite=lambda n: gamma(2 * n + 1) / (gamma(n + 1) * gamma(n + 2))),
    _entry("beta", special.beta, 2, latex=r"\mathrm{B}",
           rewrite=lambda a, b: gamma(a) * gamma(b) / gamma(a + b)),
    _entry("betainc", None, 4),
    _entry("uppergamma", None, 2, rule=gammas.upper,
           rewrite=lambda a, z: z**a * sp.expint(1 - a, z, evaluate=False)),
    _entry("lowergamma", None, 2, rule=gammas.lower,
           rewrite=lambda a, z: gamma(a) - z**a * sp.expint(1 - a, z, evaluate=False)),
    _entry("zeta", None, 1, 2, rule=zetas.zeta, latex=r"\zeta"),
    _entry("polylog", None, 2, rule=zetas.polylog,
           near={0: series.polylog_small, 1: series.polylog_at_one}),
    # Error functions and exponential integrals
    _entry("erf", special.erf, non_oscillating=True, near=_far(exactly(lambda z: 1 - sp.erfc(z)))),
    _entry("erfc", special.erfc, non_oscillating=True,
           near={oo: series.erfc_large, -oo: exactly(lambda z: 2 - sp.erfc(-z, evaluate=False))}),
    KnownFunction("erfcx", lambda x: exp(x**2) * sp.erfc(x)),
    _entry("erfi", special.erfi, near={oo: partial(series.erfc_large, side=1)}),
    _entry("erfinv", special.erfinv),
    _entry("erfcinv", special.erfcinv, rule=guarded(lambda x: mp.erfinv(mp.fsub(1, x, exact=True)))),
    _entry("fresnels", lambda x: special.fresnel(x)[0]),
    _entry("fresnelc", lambda x: special.fresnel(x)[1]),
    _entry("expint", None, 2, rule=gammas.expint, near={0: series.expint_small, oo: series.expint_large}),
    _entry("Ei", special.expi, near={0: series.ei_small, **_far(series.ei_large)}),
    _entry("li", lambda x: special.expi(np.log(x))),
    _entry("Si", lambda x: special.sici(x)[0]),
    _entry("Ci"),
    _entry("Shi", lambda x: special.shichi(x)[0]),
    _entry("Chi"),
    # Bessel and Airy functions
    _bessel("i", special.iv, partial(series.bessel_power, side=1),
            partial(series.modified_bessel_large, side=-1), non_oscillating=True),
    _bessel("k", special.kv, partial(series.bessel_second, side=1),
            partial(series.modified_bessel_large, side=1), non_oscillating=True),
    _bessel("j", special.jv, partial(series.bessel_power, side=-1), partial(series.bessel_large, turn=0),
            phase=_last),
    _bessel("y", special.yv, partial(series.bessel_second, side=-1), partial(series.bessel_large, turn=1),
            phase=_last),
    _entry("airyai", lambda x: special.airy(x)[0], near={oo: exactly(series.airy_as_bessel)}),
    _entry("airyaiprime", lambda x: special.airy(x)[1], rule=from_mpmath(partial(mp.airyai, derivative=1))),
    _entry("airybi", lambda x: special.airy(x)[2]),
    _entry("airybiprime", lambda x: special.airy(x)[3], rule=from_mpmath(partial(mp.airybi, derivative=1))),
    # Orthogonal polynomials and elliptic integrals
    _entry("legendre", None, 2),
    _entry("hermite", None, 2),
    _entry("laguerre", None, 2, rule=from_mpmath(lambda n, x: mp.laguerre(n, 0, x))),
    _entry("elliptic_k", special.ellipk, rule=from_mpmath(mp.ellipk)),
    _entry("elliptic_e", None, 1, 2, rule=guarded(mp.ellipe)),
    # Functions that sympy lacks
    KnownFunction("stable_density", stable_density, from_mpmath(stable_density_value), arities=(2,),
                  latex=r"\mathcal{L}_{#0}\left(#1\right)", costly=True,
                  near={0: series.stable_small, oo: series.stable_large,
                        -oo: exactly(lambda mu, z: stable_density(mu, -z))}),
    KnownFunction("mittag_leffler", mittag_leffler,
                  lambda *arguments: apply_mpmath(mittag_leffler_value, arguments, rational=True),
                  arities=(3,), latex=r"E_{#0, #1}\left(#2\right)", costly=True,
                  near={0: series.mittag_leffler_small, oo: partial(series.mittag_leffler_large, side=1),
                        -oo: partial(series.mittag_leffler_large, side=-1)}),
]
# fmt: on

FUNCTIONS = {name: known for known in _TABLE for name in known.names.split()}
# The entries by sympy class, for the functions that stay in an expression as calls.
BY_CLASS: dict[Any, KnownFunction] = {known.build: known for known in _TABLE if known.rule}
COSTLY_FUNCTIONS = implicit_root, *(kind for kind, known in BY_CLASS.items() if known.costly)

CONSTANTS: dict[str, sp.Expr] = {
    "pi": sp.pi,
    "E": sp.E,
    "I": sp.I,
    **dict.fromkeys(("oo", "inf", "Inf", "infinity", "Infinity"), sp.oo),
    "EulerGamma": sp.EulerGamma,
    "Catalan": sp.Catalan,
    "GoldenRatio": sp.GoldenRatio,
}
