"""The entries of the functions of hypergeometric type: error, Bessel, confluent and orthogonal ones."""

from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from flint import acb
from scipy import special
from sympy import I, exp, oo, pi, sqrt

from derive.language.known_function import KnownFunction
from derive.language.table.entries import abbreviation, both_ends, call, last, of_sympy, own
from derive.special import cylinder, polynomials
from derive.special import expansions as series
from derive.special.arb_calls import Rule, equals, from_arb, last_is_zero, method
from derive.special.ball_rules import erfc, inverse_error_function
from derive.special.expansions import HALF, Form, exactly
from derive.special.gamma_rules import expint
from derive.special.hyper_call import hyper_call
from derive.special.hypergeometric import regularized, tricomi


def _bessel(kind: str, rule: Rule, array: Any, small: Form, large: Form, **fields: Any) -> KnownFunction:
    """The entry of a Bessel function, given its expansions at `small` and at `large` arguments."""
    latex, near = kind.upper() + r"_{#0}\left(#1\right)", {0: small, oo: large}
    return of_sympy(f"bessel{kind}", rule, array, 2, latex=latex, near=near, cancels=True, **fields)


def _spherical(cylindrical: str, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    if z.is_zero and cylindrical == "besselj" and n.is_nonnegative:
        return sp.KroneckerDelta(n, 0)
    return sqrt(pi / 2) * getattr(call, cylindrical)(n + HALF, z) / sqrt(z)


def _struve(name: str, side: int) -> KnownFunction:
    def slope(nu: sp.Expr, z: sp.Expr) -> sp.Expr:
        return getattr(call, name)(nu - 1, z) - nu * getattr(call, name)(nu, z) / z

    latex = rf"\mathbf{{{name[-1].upper()}}}_{{#0}}\left(#1\right)"
    return own(name, cylinder.struve(side), None, 2, latex=latex, slope=slope, cancels=True)


def _regularized(count: int) -> KnownFunction:
    """The entry of pF1 over the gamma function of its lower parameter, for p = `count`."""
    name = f"hyp{count}f1_regularized"

    def slope(*arguments: sp.Expr) -> sp.Expr:
        return sp.Mul(*arguments[:count]) * getattr(call, name)(
            *(a + 1 for a in arguments[:-1]), arguments[-1]
        )

    def rule(*arguments: Any) -> Any:
        return regularized(arguments[:count], [arguments[count]], arguments[-1])

    return own(name, rule, None, count + 2, latex=rf"{{}}_{count}\mathbf{{F}}_1", slope=slope, cancels=True)


def _whittaker(confluent: str, kappa: sp.Expr, mu: sp.Expr, z: sp.Expr) -> sp.Expr:
    return exp(-z / 2) * z ** (mu + HALF) * getattr(call, confluent)(mu - kappa + HALF, 1 + 2 * mu, z)


def _weber_v(a: sp.Expr, z: sp.Expr) -> sp.Expr:
    """V(a, z) from the even and the odd solution of Weber's equation, with factors that have no poles."""
    total, quarter = sp.S.Zero, HALF / 2
    for parity, shift in ((0, quarter), (1, 3 * quarter)):
        at_zero = 2 ** (a / 2 + shift) * sp.sin(pi * (a / 2 + shift)) / call.gamma(1 - shift - a / 2)
        total += at_zero * z**parity * call.hyp1f1(a / 2 + shift, HALF + parity, z**2 / 2)
    return exp(-(z**2) / 4) * total


def _polynomial(names: str, rule: Rule, symbol: str, slope: Any, array: Any = None) -> KnownFunction:
    """The entry of a family without parameters. sympy writes out a member of a given natural degree."""
    return own(
        names, rule, array, 2, latex=symbol + r"_{#0}\left(#1\right)", slope=slope, cancels=True,
        safe=lambda n, x: n.is_Integer and n >= 0,
        array_domain=lambda n, x: np.isrealobj(n + x) and (n >= 0) & (n == np.floor(n)) & (n < 1000),
    )  # fmt: skip


def _whole_degree(function: Any) -> Any:
    """scipy uses a stable recurrence only if the degree has an integer type."""
    return lambda n, x: function(np.asarray(n).astype(int), x)


def _lowered(n: sp.Expr, slope: sp.Expr) -> sp.Expr:
    """A derivative of degree n - 1. At degree -1 a polynomial may have no value, or one that is not 0."""
    return sp.Piecewise((0, sp.Eq(n, 0)), (slope, True))


def _ferrers_slope(name: str, n: sp.Expr, m: sp.Expr, x: sp.Expr) -> sp.Expr:
    function = getattr(call, name)
    return ((m - n - 1) * function(n + 1, m, x) + (n + 1) * x * function(n, m, x)) / (1 - x**2)


# One entry to a line or two, which the formatter would spread over many.
# fmt: off
ENTRIES = [
    # Error functions and exponential integrals
    of_sympy("erf", method("erf"), special.erf, non_oscillating=True,
             near=both_ends(exactly(lambda z: 1 - sp.erfc(z)))),
    of_sympy("erfc", erfc, special.erfc, non_oscillating=True,
             near={oo: series.erfc_large, -oo: exactly(lambda z: 2 - sp.erfc(-z, evaluate=False))}),
    abbreviation("erfcx", lambda x: exp(x**2) * sp.erfc(x)),
    of_sympy("erfi", method("erfi"), special.erfi, near={oo: partial(series.erfc_large, side=1)}),
    abbreviation("dawson", lambda x: sqrt(pi) / 2 * exp(-(x**2)) * sp.erfi(x)),
    of_sympy("erfinv", inverse_error_function("erfinv", -1, 1), special.erfinv,
             near={1: exactly(lambda z: sp.erfcinv(1 - z, evaluate=False)),
                   -1: exactly(lambda z: -sp.erfcinv(1 + z, evaluate=False))}),
    of_sympy("erfcinv", inverse_error_function("erfcinv", 0, 2), special.erfcinv),
    of_sympy("fresnels", method("fresnel_s"), lambda x: special.fresnel(x)[0], cancels=True,
             array_domain=np.isrealobj),  # scipy's complex values are wrong at 4, for one
    of_sympy("fresnelc", method("fresnel_c"), lambda x: special.fresnel(x)[1], cancels=True,
             array_domain=np.isrealobj),
    of_sympy("expint", expint, None, 2, cancels=True, near={0: series.expint_small, oo: series.expint_large}),
    abbreviation("E1", lambda z: call.expint(1, z), latex="E_{1}"),
    of_sympy("Ei", method("ei", pole=last_is_zero), special.expi, array_domain=np.isrealobj, cancels=True,
             near={0: series.ei_small, **both_ends(series.ei_large)}),
    of_sympy("li", from_arb(acb.li, real=lambda x: x >= 0, pole=lambda x: equals(x, 1)),
             lambda x: special.expi(np.log(x)), array_domain=np.isrealobj),
    abbreviation("Li", lambda x: call.li(x) - sp.li(2)),
    of_sympy("Si", method("si"), lambda x: special.sici(x)[0], cancels=True),
    of_sympy("Ci", method("ci", pole=last_is_zero), cancels=True),
    of_sympy("Shi", method("shi"), lambda x: special.shichi(x)[0]),
    of_sympy("Chi", method("chi", pole=last_is_zero)),
    # Bessel, Airy and Struve functions
    _bessel("i", cylinder.first_kind("bessel_i"), special.iv, partial(series.bessel_power, side=1),
            partial(series.modified_bessel_large, side=-1), non_oscillating=True),
    _bessel("k", cylinder.second_kind("bessel_k"), special.kv, partial(series.bessel_second, side=1),
            partial(series.modified_bessel_large, side=1), non_oscillating=True),
    _bessel("j", cylinder.first_kind("bessel_j"), special.jv, partial(series.bessel_power, side=-1),
            partial(series.bessel_large, turn=0), phase=last),
    _bessel("y", cylinder.second_kind("bessel_y"), special.yv, partial(series.bessel_second, side=-1),
            partial(series.bessel_large, turn=1), phase=last),
    abbreviation("hankel1", lambda nu, z: call.besselj(nu, z) + I * call.bessely(nu, z), 2,
                 latex=r"H_{#0}^{(1)}\left(#1\right)"),
    abbreviation("hankel2", lambda nu, z: call.besselj(nu, z) - I * call.bessely(nu, z), 2,
                 latex=r"H_{#0}^{(2)}\left(#1\right)"),
    abbreviation("jn spherical_jn", partial(_spherical, "besselj"), 2, latex=r"j_{#0}\left(#1\right)"),
    abbreviation("yn spherical_yn", partial(_spherical, "bessely"), 2, latex=r"y_{#0}\left(#1\right)"),
    of_sympy("airyai", cylinder.airy(0), lambda x: special.airy(x)[0],
             near={oo: exactly(series.airy_as_bessel)}),
    of_sympy("airyaiprime", cylinder.airy(1), lambda x: special.airy(x)[1]),
    of_sympy("airybi", cylinder.airy(2), lambda x: special.airy(x)[2]),
    of_sympy("airybiprime", cylinder.airy(3), lambda x: special.airy(x)[3]),
    _struve("struveh", -1),
    _struve("struvel", 1),
    # Hypergeometric functions. `hyper` itself has a syntax of its own, and so is the parser's.
    abbreviation("hyp0f1", lambda b, z: hyper_call([], [b], z), 2, latex="{}_0F_1"),
    abbreviation("hyp1f1", lambda a, b, z: hyper_call([a], [b], z), 3, latex="{}_1F_1"),
    abbreviation("hyp2f1", lambda a, b, c, z: hyper_call([a, b], [c], z), 4, latex="{}_2F_1"),
    *map(_regularized, range(3)),
    own("hyperu", tricomi, None, 3, latex="U", cancels=True,
        slope=lambda a, b, z: -a * call.hyperu(a + 1, b + 1, z), near={oo: series.tricomi_large}),
    abbreviation("whitm", partial(_whittaker, "hyp1f1"), 3, latex=r"M_{#0, #1}\left(#2\right)"),
    abbreviation("whitw", partial(_whittaker, "hyperu"), 3, latex=r"W_{#0, #1}\left(#2\right)"),
    abbreviation("pcfd", lambda nu, z: 2 ** (-nu / 2) * exp(-(z**2) / 4) * call.hermite(nu, z / sqrt(2)), 2,
                 latex=r"D_{#0}\left(#1\right)"),
    abbreviation("pcfu", lambda a, z: call.pcfd(-a - HALF, z), 2, latex="U"),
    abbreviation("pcfv", _weber_v, 2, latex="V"),
    # Orthogonal polynomials, and those of Bernoulli and Euler
    _polynomial("chebyshevt chebyt", polynomials.chebyshev_t, "T", lambda n, x: n * call.chebyshevu(n - 1, x),
                _whole_degree(special.eval_chebyt)),
    _polynomial("chebyshevu chebyu", polynomials.chebyshev_u, "U",
                lambda n, x: n * (n + 1) * (n + 2) / 3 * hyper_call([1 - n, n + 3], [5 * HALF], (1 - x) / 2),
                _whole_degree(special.eval_chebyu)),
    _polynomial("legendre", polynomials.legendre, "P",
                lambda n, x: n * (n + 1) / 2 * hyper_call([1 - n, n + 2], [2], (1 - x) / 2),
                _whole_degree(special.eval_legendre)),
    _polynomial("hermite", polynomials.hermite, "H", lambda n, x: 2 * n * call.hermite(n - 1, x),
                _whole_degree(special.eval_hermite)),
    abbreviation("hermite_prob", lambda n, x: 2 ** (-n / 2) * call.hermite(n, x / sqrt(2)), 2,
                 latex=r"\text{He}_{#0}\left(#1\right)"),
    _polynomial("laguerre", polynomials.laguerre, "L", lambda n, x: -n * hyper_call([1 - n], [2], x),
                _whole_degree(special.eval_laguerre)),
    own("assoc_laguerre", polynomials.associated_laguerre, None, 3, latex=r"L_{#0}^{(#1)}\left(#2\right)",
        slope=lambda n, a, x: _lowered(n, -call.assoc_laguerre(n - 1, a + 1, x)), cancels=True),
    own("gegenbauer", polynomials.gegenbauer, None, 3, latex=r"C_{#0}^{(#1)}\left(#2\right)", cancels=True,
        slope=lambda n, a, x: _lowered(n, 2 * a * call.gegenbauer(n - 1, a + 1, x))),
    own("jacobi", polynomials.jacobi, None, 4, latex=r"P_{#0}^{(#1, #2)}\left(#3\right)", cancels=True,
        slope=lambda n, a, b, x: _lowered(n, (n + a + b + 1) / 2 * call.jacobi(n - 1, a + 1, b + 1, x))),
    own("assoc_legendre legenp", polynomials.associated_legendre, None, 3, cancels=True,
        latex=r"P_{#0}^{#1}\left(#2\right)", slope=partial(_ferrers_slope, "assoc_legendre")),
    own("legenq", polynomials.legendre_second_kind, None, 3, cancels=True,
        latex=r"Q_{#0}^{#1}\left(#2\right)", slope=partial(_ferrers_slope, "legenq")),
    own("bernoulli bernpoly", polynomials.bernoulli, None, 1, 2, latex=("B_{#0}", r"B_{#0}\left(#1\right)"),
        slope={1: lambda n, x: n * call.bernoulli(sp.Max(n - 1, 0), x)}, cancels=True),
    own("euler eulerpoly", polynomials.euler, None, 1, 2, latex=("E_{#0}", r"E_{#0}\left(#1\right)"),
        slope={1: lambda n, x: n * call.euler(sp.Max(n - 1, 0), x)}, cancels=True),
]
# fmt: on
