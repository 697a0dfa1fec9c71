"""How each special function behaves where it has no Taylor series.

A form takes a count n and the function's arguments, of which the last is the one that moves. It gives n terms
and then the order of what they leave out. The formulas are those of the NIST Digital Library of Mathematical
Functions, chapters 5, 7, 8, 10 and 25.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy import EulerGamma, S, cos, digamma, exp, factorial, gamma, log, pi, rf, sin, sqrt

from derive.errors import Undecided
from derive.special.mittag_leffler import mittag_leffler
from derive.special.stable import stable_density

Form = Callable[..., tuple[sp.Expr, sp.Expr]]
HALF = S.Half


def _sum(n: int, term: Callable[[sp.Integer], sp.Expr]) -> sp.Expr:
    return sp.Add(*(term(sp.Integer(j)) for j in range(n)))


def _scaled(n: int, front: sp.Expr, term: Callable[[Any], sp.Expr], step: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """front · Σ term(j) stepʲ."""
    return front * _sum(n, lambda j: term(j) * step**j), front * step**n


def _stirling(n: int, z: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    tail, error = _scaled(n, 1 / z, lambda j: sp.bernoulli(2 * j + 2) / ((2 * j + 2) * (2 * j + 1)), z**-2)
    return (z - HALF) * log(z) - z + log(2 * pi) / 2 + tail, error


def _polygamma(n: int, order: sp.Expr, z: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    value, error = _stirling(n, z)
    return value.diff(z, order + 1), error / z ** (order + 1)


def _hankel(nu: sp.Expr, j: int) -> sp.Expr:
    return (-1) ** j * rf(HALF - nu, j) * rf(HALF + nu, j) / (factorial(j) * 2**j)


def _wave(n: int, nu: sp.Expr, z: sp.Expr, turn: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return _scaled(
        n, sqrt(2 / (pi * z)), lambda j: _hankel(nu, j) * cos(z - pi * (nu - j + HALF + turn) / 2), 1 / z
    )


def _bessel_power(n: int, nu: sp.Expr, z: sp.Expr, side: int) -> tuple[sp.Expr, sp.Expr]:
    return _scaled(n, (z / 2) ** nu, lambda j: side**j / (factorial(j) * gamma(nu + j + 1)), z**2 / 4)


def _bessel_second(n: int, nu: sp.Expr, z: sp.Expr, side: int) -> tuple[sp.Expr, sp.Expr]:
    """K for side 1, and -πY/2 for side -1."""
    if not nu.is_integer:
        (plus, small), (minus, other) = _bessel_power(n, nu, z, side), _bessel_power(n, -nu, z, side)
        return pi * (minus - plus * (cos(pi * nu) if side < 0 else 1)) / (2 * sin(pi * nu)), small + other
    nu, flip = abs(nu), side**nu if nu.is_negative else 1
    poles = _sum(nu, lambda j: factorial(nu - j - 1) / factorial(j) * (-side) ** j * (z / 2) ** (2 * j - nu))

    def term(j: int) -> sp.Expr:
        return (
            side**j
            * (digamma(j + 1) + digamma(nu + j + 1) - 2 * log(z / 2))
            / factorial(j)
            / gamma(nu + j + 1)
        )

    rest, error = _scaled(n, (-side * z / 2) ** nu, term, z**2 / 4)
    return flip * (poles + rest) / 2, error * log(z)


def _expint_small(n: int, p: sp.Expr, z: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    whole = p.is_Integer and p > 0
    n += int(p) if whole else 0
    rest, error = _scaled(n, S.One, lambda j: S.Zero if j == p - 1 else 1 / (factorial(j) * (p - 1 - j)), -z)
    edge = (
        (-z) ** (p - 1) / factorial(p - 1) * (digamma(p) - log(z)) if whole else z ** (p - 1) * gamma(1 - p)
    )
    return edge + rest, error


def _leffler_large(n: int, alpha: sp.Expr, beta: sp.Expr, z: sp.Expr, side: int) -> tuple[sp.Expr, sp.Expr]:
    if not (2 - alpha).is_positive or (side < 0 and alpha == 1):
        raise Undecided("mittag_leffler is expanded at infinity for a known alpha below 2, and not 1, only")
    value, error = _scaled(n, -1 / z, lambda j: 1 / gamma(beta - alpha * (j + 1)), 1 / z)
    return value + (z ** ((1 - beta) / alpha) * exp(z ** (1 / alpha)) / alpha if side > 0 else 0), error


def _polylog_at_one(n: int, s: sp.Expr, z: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    u, whole = -log(z), s.is_Integer and s > 0
    n += int(s) if whole else 0
    rest, error = _scaled(n, S.One, lambda j: S.Zero if j == s - 1 else sp.zeta(s - j) / factorial(j), -u)
    if whole:
        return (-u) ** (s - 1) / factorial(s - 1) * (sp.harmonic(s - 1) - log(u)) + rest, error
    return gamma(1 - s) * u ** (s - 1) + rest, error


def _exact(function: Callable[..., sp.Expr]) -> Form:
    return lambda n, *arguments: (function(*arguments), S.Zero)


def _times(factor: sp.Expr, form: tuple[sp.Expr, sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    return factor * form[0], form[1]


_ALIKE: dict[Any, Any] = {
    sp.sinh: _exact(lambda z: (exp(z) - exp(-z)) / 2),
    sp.cosh: _exact(lambda z: (exp(z) + exp(-z)) / 2),
    sp.erf: _exact(lambda z: 1 - sp.erfc(z)),
}

# By the limit of the last argument.
FORMS: dict[sp.Expr, dict[Any, Any]] = {
    sp.oo: {
        **_ALIKE,
        sp.loggamma: _stirling,
        sp.polygamma: _polygamma,
        gamma: _exact(lambda z: exp(sp.loggamma(z))),
        sp.atan: _exact(lambda z: pi / 2 - sp.atan(1 / z)),
        sp.erfc: lambda n, z: _scaled(n, exp(-(z**2)) / (sqrt(pi) * z), lambda j: rf(HALF, j), -(z**-2)),
        sp.erfi: lambda n, z: _scaled(n, exp(z**2) / (sqrt(pi) * z), lambda j: rf(HALF, j), z**-2),
        sp.expint: lambda n, p, z: _scaled(n, exp(-z) / z, lambda j: rf(p, j), -1 / z),
        sp.Ei: lambda n, z: _scaled(n, exp(z) / z, factorial, 1 / z),
        sp.besselk: lambda n, nu, z: _scaled(
            n, sqrt(pi / (2 * z)) * exp(-z), lambda j: _hankel(nu, j), 1 / z
        ),
        sp.besseli: lambda n, nu, z: _scaled(n, exp(z) / sqrt(2 * pi * z), lambda j: _hankel(nu, j), -1 / z),
        sp.besselj: lambda n, nu, z: _wave(n, nu, z, S.Zero),
        sp.bessely: lambda n, nu, z: _wave(n, nu, z, S.One),
        sp.airyai: _exact(lambda z: sqrt(z / 3) * sp.besselk(S.One / 3, 2 * z ** (3 * HALF) / 3) / pi),
        mittag_leffler: lambda n, alpha, beta, z: _leffler_large(n, alpha, beta, z, 1),
        stable_density: lambda n, mu, z: _scaled(
            n,
            z ** (-1 - mu) / pi,
            lambda j: gamma(mu * (j + 1) + 1) * sin(pi * mu * (j + 1) / 2) / factorial(j + 1),
            -(z**-mu),
        ),
    },
    -sp.oo: {
        **_ALIKE,
        sp.atan: _exact(lambda z: -pi / 2 - sp.atan(1 / z)),
        sp.erfc: _exact(lambda z: 2 - sp.erfc(-z, evaluate=False)),
        sp.Ei: lambda n, z: _scaled(n, exp(z) / z, factorial, 1 / z),
        mittag_leffler: lambda n, alpha, beta, z: _leffler_large(n, alpha, beta, z, -1),
        stable_density: _exact(lambda mu, z: stable_density(mu, -z)),
    },
    S.Zero: {
        sp.loggamma: _exact(lambda z: sp.loggamma(1 + z) - log(z)),
        sp.expint: _expint_small,
        sp.Ei: lambda n, z: (
            EulerGamma + log(abs(z)) + _sum(n, lambda j: z ** (j + 1) / ((j + 1) * factorial(j + 1))),
            z ** (n + 1),
        ),
        sp.besseli: lambda n, nu, z: _bessel_power(n, nu, z, 1),
        sp.besselj: lambda n, nu, z: _bessel_power(n, nu, z, -1),
        sp.besselk: lambda n, nu, z: _bessel_second(n, nu, z, 1),
        sp.bessely: lambda n, nu, z: _times(-2 / pi, _bessel_second(n, nu, z, -1)),
        sp.polylog: lambda n, s, z: _scaled(n, z, lambda j: (j + 1) ** -s, z),
        mittag_leffler: lambda n, alpha, beta, z: _scaled(n, S.One, lambda j: 1 / gamma(alpha * j + beta), z),
        stable_density: lambda n, mu, z: _scaled(
            n, 1 / (pi * mu), lambda j: gamma((2 * j + 1) / mu) / factorial(2 * j), -(z**2)
        ),
    },
    S.One: {
        sp.polylog: _polylog_at_one,
        sp.asin: _exact(lambda z: pi / 2 - 2 * sp.asin(sqrt((1 - z) / 2))),
    },
    S.NegativeOne: {sp.asin: _exact(lambda z: 2 * sp.asin(sqrt((1 + z) / 2)) - pi / 2)},
}

# Functions that are written in others first, wherever they are expanded.
REWRITES: dict[Any, Callable[..., sp.Expr]] = {
    sp.binomial: lambda n, k: gamma(n + 1) / (gamma(k + 1) * gamma(n - k + 1)),
    factorial: lambda n: gamma(n + 1),
    sp.RisingFactorial: lambda x, n: gamma(x + n) / gamma(x),
    sp.FallingFactorial: lambda x, n: gamma(x + 1) / gamma(x - n + 1),
    sp.beta: lambda a, b: gamma(a) * gamma(b) / gamma(a + b),
    sp.catalan: lambda n: gamma(2 * n + 1) / (gamma(n + 1) * gamma(n + 2)),
    sp.digamma: lambda z: sp.polygamma(0, z),
    sp.harmonic: lambda n, m=S.One: (
        (-1) ** (m - 1) * (sp.polygamma(m - 1, n + 1) - sp.polygamma(m - 1, 1)) / gamma(m)
    ),
    sp.tan: lambda z: sin(z) / cos(z),
    sp.cot: lambda z: cos(z) / sin(z),
    sp.sec: lambda z: 1 / cos(z),
    sp.csc: lambda z: 1 / sin(z),
    sp.sinc: lambda z: sin(z) / z,
    sp.tanh: lambda z: sp.sinh(z) / sp.cosh(z),
    sp.coth: lambda z: sp.cosh(z) / sp.sinh(z),
    sp.sech: lambda z: 1 / sp.cosh(z),
    sp.csch: lambda z: 1 / sp.sinh(z),
    sp.acos: lambda z: pi / 2 - sp.asin(z),
    sp.acot: lambda z: sp.atan(1 / z),
    sp.asinh: lambda z: log(z + sqrt(z**2 + 1)),
    sp.acosh: lambda z: log(z + sqrt(z**2 - 1)),
    sp.atanh: lambda z: (log(1 + z) - log(1 - z)) / 2,
    sp.uppergamma: lambda a, z: z**a * sp.expint(1 - a, z, evaluate=False),
    sp.lowergamma: lambda a, z: gamma(a) - z**a * sp.expint(1 - a, z, evaluate=False),
}
