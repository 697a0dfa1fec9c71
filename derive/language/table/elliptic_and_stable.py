"""The entries of the elliptic integrals and functions, and of the two that come with stable laws."""

from functools import partial

import sympy as sp
from scipy import special
from sympy import oo

from derive.language.known_function import KnownFunction
from derive.language.table.entries import Formula, call, of_sympy, own, registered
from derive.special import elliptic
from derive.special import expansions as series
from derive.special.expansions import exactly
from derive.special.mittag_leffler import mittag_leffler, mittag_leffler_rule
from derive.special.stable import stable_density, stable_density_rule


def _as_in_sympy(name: str, place: int, *arguments: sp.Expr) -> sp.Expr:
    """sympy's derivative of an elliptic integral, taken on plain symbols, where it rewrites nothing."""
    symbols = [sp.Dummy() for _ in arguments]
    general = getattr(sp, name)(*symbols).diff(symbols[place])
    for kind in (sp.elliptic_f, sp.elliptic_pi):
        general = general.replace(kind, getattr(call, kind.__name__))
    return general.xreplace(dict(zip(symbols, arguments, strict=True)))


def _agm_slope(a: sp.Expr, b: sp.Expr = sp.S.One) -> sp.Expr:
    """The derivative in a, from M(a, b) = π b/(2 K(1 - a²/b²)) after one step of the iteration."""
    m = ((a - b) / (a + b)) ** 2
    ratio = call.elliptic_e(m) / call.elliptic_k(m)
    return call.agm(a, b) * (2 * a - (a + b) * ratio) / (2 * a * (a - b))


def _theta_in_z(n: sp.Expr, z: sp.Expr, q: sp.Expr, order: sp.Expr = sp.S.Zero) -> sp.Expr:
    return call.jtheta(n, z, q, order + 1)


def _theta_in_q(n: sp.Expr, z: sp.Expr, q: sp.Expr, order: sp.Expr = sp.S.Zero) -> sp.Expr:
    """By the heat equation."""
    return -call.jtheta(n, z, q, order + 2) / (4 * q)


def _jacobi(name: str, slope: Formula) -> KnownFunction:
    rule = elliptic.jacobi_function(name)
    return own(f"jacobi_{name}", rule, None, 2, latex=rf"\text{{{name}}}", slope={0: slope}, cancels=True)


# One entry to a line or two, which the formatter would spread over many.
# fmt: off
ENTRIES = [
    of_sympy("elliptic_k ellipk", elliptic.complete_first, special.ellipk,
             near=dict.fromkeys((0, 1, -oo), partial(series.elliptic, -1))),
    of_sympy("elliptic_e ellipe", elliptic.second_kind, None, 1, 2,
             near=dict.fromkeys((0, 1, -oo), partial(series.elliptic, 1))),
    own("elliptic_f ellipf", elliptic.incomplete_first, None, 2, latex=r"F\left(#0 \mid #1\right)",
        slope={place: partial(_as_in_sympy, "elliptic_f", place) for place in range(2)},
        near={0: partial(series.elliptic, -1)}),
    own("elliptic_pi ellippi", elliptic.third_kind, None, 2, 3,
        latex=(r"\Pi\left(#0 \mid #1\right)", r"\Pi\left(#0; #1 \mid #2\right)"),
        slope={place: partial(_as_in_sympy, "elliptic_pi", place) for place in range(3)}),
    own("agm", elliptic.agm, None, 1, 2, slope={0: _agm_slope, 1: lambda a, b: _agm_slope(b, a)}),
    own("jtheta", elliptic.theta, None, 3, 4, slope={1: _theta_in_z, 2: _theta_in_q}, cancels=True,
        latex=(r"\theta_{#0}\left(#1, #2\right)", r"\theta_{#0}^{(#3)}\left(#1, #2\right)")),
    _jacobi("sn", lambda u, m: call.jacobi_cn(u, m) * call.jacobi_dn(u, m)),
    _jacobi("cn", lambda u, m: -call.jacobi_sn(u, m) * call.jacobi_dn(u, m)),
    _jacobi("dn", lambda u, m: -m * call.jacobi_sn(u, m) * call.jacobi_cn(u, m)),
    registered(KnownFunction(
        "stable_density", stable_density, stable_density_rule, arities=(2,), costly=True,
        latex=r"\mathcal{L}_{#0}\left(#1\right)",
        near={0: series.stable_small, oo: series.stable_large,
              -oo: exactly(lambda mu, z: stable_density(mu, -z))})),
    registered(KnownFunction(
        "mittag_leffler", mittag_leffler, mittag_leffler_rule, arities=(3,), costly=True,
        latex=r"E_{#0, #1}\left(#2\right)",
        near={0: series.mittag_leffler_small, oo: partial(series.mittag_leffler_large, side=1),
              -oo: partial(series.mittag_leffler_large, side=-1)})),
]
# fmt: on
