"""Expansions of the special functions at infinity, and at points where sympy has no Taylor series for them.

A `Form` takes a count n and the function's arguments, and expands in the last of them. It returns the sum of
n terms, and an expression of the order of the remainder. Many of the series at infinity are only asymptotic.
The formulas for the classical functions are those of the NIST Digital Library of Mathematical Functions,
chapters 5, 7, 8, 10, 13, 15, 19 and 25.
"""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from sympy import EulerGamma, S, cos, digamma, exp, factorial, gamma, log, pi, rf, sin, sqrt

from derive.errors import Undecided

Truncated = tuple[sp.Expr, sp.Expr]  # some terms, and the order of the rest
Form = Callable[..., Truncated]
HALF = S.Half


def _sum(n: int, term: Callable[[sp.Integer], sp.Expr]) -> sp.Expr:
    return sp.Add(*(term(sp.Integer(j)) for j in range(n)))


def power_sum(n: int, front: sp.Expr, term: Callable[[Any], sp.Expr], step: sp.Expr) -> Truncated:
    """front · Σ term(j) stepʲ over j < n, with the remainder's order front · stepⁿ."""
    return front * _sum(n, lambda j: term(j) * step**j), front * step**n


def stirling(n: int, z: sp.Expr) -> Truncated:
    """Stirling's series for log Γ(z) as z -> oo, with n terms after the constant."""
    tail, error = power_sum(n, 1 / z, lambda j: sp.bernoulli(2 * j + 2) / ((2 * j + 2) * (2 * j + 1)), z**-2)
    return (z - HALF) * log(z) - z + log(2 * pi) / 2 + tail, error


def polygamma_large(n: int, order: sp.Expr, z: sp.Expr) -> Truncated:
    """The polygamma function as z -> oo, by differentiating Stirling's series order + 1 times."""
    value, error = stirling(n, z)
    return value.diff(z, order + 1), error / z ** (order + 1)


def hankel_coefficient(nu: sp.Expr, j: int) -> sp.Expr:
    """The coefficient aⱼ(ν) of z**-j in Hankel's expansions of the Bessel functions at large z."""
    return (-1) ** j * rf(HALF - nu, j) * rf(HALF + nu, j) / (factorial(j) * 2**j)


def bessel_large(n: int, nu: sp.Expr, z: sp.Expr, turn: int) -> Truncated:
    """Hankel's expansion as z -> oo: of J for `turn` 0, and of Y, a quarter period behind, for `turn` 1."""

    def term(j: int) -> sp.Expr:
        return hankel_coefficient(nu, j) * cos(z - pi * (nu - j + HALF + turn) / 2)

    return power_sum(n, sqrt(2 / (pi * z)), term, 1 / z)


def bessel_power(n: int, nu: sp.Expr, z: sp.Expr, side: int) -> Truncated:
    """The power series about 0 of the Bessel function I for `side` 1, and of J for `side` -1."""
    return power_sum(n, (z / 2) ** nu, lambda j: side**j / (factorial(j) * gamma(nu + j + 1)), z**2 / 4)


def bessel_second(n: int, nu: sp.Expr, z: sp.Expr, side: int) -> Truncated:
    """The Bessel function K for `side` 1, or Y for `side` -1, as z -> 0. An integer ν brings in log z."""
    unit = 1 if side > 0 else -2 / pi
    if not nu.is_integer:
        (plus, small), (minus, other) = bessel_power(n, nu, z, side), bessel_power(n, -nu, z, side)
        difference = minus - plus * (cos(pi * nu) if side < 0 else 1)
        return unit * pi * difference / (2 * sin(pi * nu)), small + other
    nu, flip = abs(nu), side**nu if nu.is_negative else 1
    poles = _sum(nu, lambda j: factorial(nu - j - 1) / factorial(j) * (-side) ** j * (z / 2) ** (2 * j - nu))

    def term(j: int) -> sp.Expr:
        logarithmic = digamma(j + 1) + digamma(nu + j + 1) - 2 * log(z / 2)
        return side**j * logarithmic / factorial(j) / gamma(nu + j + 1)

    rest, error = power_sum(n, (-side * z / 2) ** nu, term, z**2 / 4)
    return unit * flip * (poles + rest) / 2, error * log(z)


def expint_small(n: int, p: sp.Expr, z: sp.Expr) -> Truncated:
    """The exponential integral Eₚ(z) as z -> 0. For a positive integer p, z**(p - 1) comes with log z."""
    whole = p.is_Integer and p > 0
    n += int(p) if whole else 0
    rest, tail = power_sum(n, S.One, lambda j: S.Zero if j == p - 1 else 1 / (factorial(j) * (p - 1 - j)), -z)
    if whole:
        return (-z) ** (p - 1) / factorial(p - 1) * (digamma(p) - log(z)) + rest, tail
    return z ** (p - 1) * gamma(1 - p) + rest, tail


def mittag_leffler_large(n: int, alpha: sp.Expr, beta: sp.Expr, z: sp.Expr, side: int) -> Truncated:
    """E(α, β; z) as z -> `side`·oo: a series in 1/z, plus an exponential on the positive side.

    Raises Undecided unless α is known to be below 2, and for α = 1 on the negative side.
    """
    if not (2 - alpha).is_positive or (side < 0 and alpha == 1):
        raise Undecided("mittag_leffler is expanded at infinity for a known alpha below 2, and not 1, only")
    value, error = power_sum(n, -1 / z, lambda j: 1 / gamma(beta - alpha * (j + 1)), 1 / z)
    return value + (z ** ((1 - beta) / alpha) * exp(z ** (1 / alpha)) / alpha if side > 0 else 0), error


def polylog_at_one(n: int, s: sp.Expr, z: sp.Expr) -> Truncated:
    """Liₛ(z) as z -> 1 from below, in powers of log z. A positive integer s brings in log(-log z)."""
    u, whole = -log(z), s.is_Integer and s > 0
    n += int(s) if whole else 0
    rest, error = power_sum(n, S.One, lambda j: S.Zero if j == s - 1 else sp.zeta(s - j) / factorial(j), -u)
    if whole:
        return (-u) ** (s - 1) / factorial(s - 1) * (sp.harmonic(s - 1) - log(u)) + rest, error
    return gamma(1 - s) * u ** (s - 1) + rest, error


def exactly(function: Callable[..., sp.Expr]) -> Form:
    """The form for an identity: it rewrites the call as `function` of its arguments, with no remainder."""
    return lambda n, *arguments: (function(*arguments), S.Zero)


def modified_bessel_large(n: int, nu: sp.Expr, z: sp.Expr, side: int) -> Truncated:
    """Hankel's expansion as z -> oo of the Bessel function K for `side` 1, and of I for `side` -1."""
    front = sqrt(pi / (2 * z)) * exp(-z) if side > 0 else exp(z) / sqrt(2 * pi * z)
    return power_sum(n, front, lambda j: hankel_coefficient(nu, j), side / z)


def ei_small(n: int, z: sp.Expr) -> Truncated:
    """The exponential integral Ei(z) as z -> 0 from either side: γ + log|z| and a power series."""
    rest = _sum(n, lambda j: z ** (j + 1) / ((j + 1) * factorial(j + 1)))
    return EulerGamma + log(abs(z)) + rest, z ** (n + 1)


def stable_small(n: int, mu: sp.Expr, z: sp.Expr) -> Truncated:
    """The symmetric stable density as z -> 0, in powers of z². It is only asymptotic for μ < 1."""
    return power_sum(n, 1 / (pi * mu), lambda j: gamma((2 * j + 1) / mu) / factorial(2 * j), -(z**2))


def stable_large(n: int, mu: sp.Expr, z: sp.Expr) -> Truncated:
    """The symmetric stable density as z -> oo, in powers of z**-μ. It is only asymptotic for μ > 1."""

    def term(j: sp.Expr) -> sp.Expr:
        return gamma(mu * (j + 1) + 1) * sin(pi * mu * (j + 1) / 2) / factorial(j + 1)

    return power_sum(n, z ** (-1 - mu) / pi, term, -(z**-mu))


def mittag_leffler_small(n: int, alpha: sp.Expr, beta: sp.Expr, z: sp.Expr) -> Truncated:
    """The power series Σ zʲ/Γ(αj + β) that defines E(α, β; z)."""
    return power_sum(n, S.One, lambda j: 1 / gamma(alpha * j + beta), z)


def erfc_large(n: int, z: sp.Expr, side: int = -1) -> Truncated:
    """The asymptotic series as z -> oo of erfc for `side` -1, and of erfi for `side` 1."""
    return power_sum(n, exp(side * z**2) / (sqrt(pi) * z), lambda j: rf(HALF, j), side * z**-2)


def expint_large(n: int, p: sp.Expr, z: sp.Expr) -> Truncated:
    """The asymptotic series of the exponential integral Eₚ(z) as z -> oo."""
    return power_sum(n, exp(-z) / z, lambda j: rf(p, j), -1 / z)


def ei_large(n: int, z: sp.Expr) -> Truncated:
    """The asymptotic series of the exponential integral Ei(z) as z -> ±oo."""
    return power_sum(n, exp(z) / z, factorial, 1 / z)


def airy_as_bessel(z: sp.Expr) -> sp.Expr:
    """Ai(z) for z > 0, exactly, in terms of the Bessel function K of order 1/3."""
    return sqrt(z / 3) * sp.besselk(S.One / 3, 2 * z ** (3 * HALF) / 3) / pi


def harmonic_as_polygamma(n: sp.Expr, m: sp.Expr = S.One) -> sp.Expr:
    """The harmonic number Σ k**-m over k <= n, in a form that holds for real n too."""
    return (-1) ** (m - 1) * (sp.polygamma(m - 1, n + 1) - sp.polygamma(m - 1, 1)) / gamma(m)


def polylog_small(n: int, s: sp.Expr, z: sp.Expr) -> Truncated:
    """The power series Σ zᵏ/kˢ over k >= 1 that defines the polylogarithm Liₛ(z)."""
    return power_sum(n, z, lambda j: (j + 1) ** -s, z)


def hyper_small(n: int, upper: Sequence[sp.Expr], lower: Sequence[sp.Expr], z: sp.Expr) -> Truncated:
    """The power series that defines pFq."""

    def term(j: sp.Expr) -> sp.Expr:
        return sp.Mul(*(rf(a, j) for a in upper), *(1 / rf(b, j) for b in lower)) / factorial(j)

    return power_sum(n, S.One, term, z)


def gauss_at_one(n: int, a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr) -> Truncated:
    """₂F₁(a, b; c; z) as z -> 1 from below, unless a polynomial. An integer c - a - b brings in a log."""
    m, w = sp.expand(c - a - b), 1 - z
    if not m.is_Integer:
        regular, small = hyper_small(n, (a, b), (1 - m,), w)
        singular, other = hyper_small(n, (c - a, c - b), (1 + m,), w)
        regular *= gamma(m) / (gamma(c - a) * gamma(c - b))
        singular *= w**m * gamma(-m) / (gamma(a) * gamma(b))
        return gamma(c) * (regular + singular), (small, w**m * other)[bool(m.is_negative)]
    if m < 0:  # Euler's transformation
        if any(p.is_Integer and p <= 0 for p in (c - a, c - b)):
            return w**m * hyper_small(int(max(a - c, b - c, key=_if_whole)) + 1, (c - a, c - b), (c,), z)[
                0
            ], S.Zero
        value, error = gauss_at_one(n, c - a, c - b, c, z)
        return w**m * value, w**m * error

    def term(j: sp.Expr) -> sp.Expr:
        bracket = log(w) - digamma(j + 1) - digamma(j + m + 1) + _digamma(a + j + m) + _digamma(b + j + m)
        return rf(a + m, j) * rf(b + m, j) / (factorial(j) * factorial(j + m)) * bracket

    first = _sum(m, lambda j: rf(a, j) * rf(b, j) * factorial(m - j - 1) / factorial(j) * (-w) ** j)
    rest, error = power_sum(n, (-w) ** m, term, w)
    return gamma(c) * (first / (gamma(a + m) * gamma(b + m)) - rest / (gamma(a) * gamma(b))), error * log(w)


def _if_whole(p: sp.Expr) -> int:
    return int(p) if p.is_Integer else -1


def _digamma(z: sp.Expr) -> sp.Expr:
    """ψ(z), shifted by the recurrence so that related values combine."""
    whole = int(sp.floor(z.as_coeff_Add()[0]))
    if z.is_Integer or whole <= 0:
        return digamma(z)
    return digamma(z - whole) + _sum(whole, lambda j: 1 / (z - whole + j))


def tricomi_large(n: int, a: sp.Expr, b: sp.Expr, z: sp.Expr) -> Truncated:
    """The asymptotic series of Tricomi's function U(a, b, z) as z -> oo."""
    value, error = hyper_small(n, (a, a - b + 1), (), -1 / z)
    return z**-a * value, z**-a * error


def kummer_large(n: int, a: sp.Expr, b: sp.Expr, z: sp.Expr) -> Truncated:
    """The asymptotic series of ₁F₁(a; b; z) as z -> oo, unless it is a polynomial."""
    value, error = hyper_small(n, (b - a, 1 - a), (), 1 / z)
    return gamma(b) / gamma(a) * exp(z) * z ** (a - b) * value, exp(z) * z ** (a - b) * error


def elliptic(kind: int, n: int, *arguments: sp.Expr) -> Truncated:
    """∫ (1 - m sin²θ)^(kind/2) dθ: a complete integral as a ₂F₁, and an incomplete one as m -> 0."""
    *amplitude, m = arguments
    if not amplitude:
        return pi / 2 * sp.hyper((-kind * HALF, HALF), (1,), m), S.Zero
    phi, moments = amplitude[0], [amplitude[0]]  # the integrals of sin(θ)**(2j)
    for j in range(1, n):
        moments.append(((2 * j - 1) * moments[-1] - sin(phi) ** (2 * j - 1) * cos(phi)) / (2 * j))
    return power_sum(n, S.One, lambda j: sp.binomial(kind * HALF, j) * moments[j], -m)


def hurwitz_large(n: int, s: sp.Expr, z: sp.Expr) -> Truncated:
    """The Hurwitz function ζ(s, z) as z -> oo, by the Euler-Maclaurin formula."""

    def term(j: sp.Expr) -> sp.Expr:
        return sp.bernoulli(2 * j + 2) / factorial(2 * j + 2) * rf(s, 2 * j + 1)

    rest, error = power_sum(n, z ** (-s - 1), term, z**-2)
    return z ** (1 - s) / (s - 1) + z**-s / 2 + rest, error
