"""The entries of the gamma and zeta functions with their relatives, and of the counting numbers."""

from typing import Any

import numpy as np
import sympy as sp
from scipy import special
from sympy import exp, gamma, log, oo, pi

from derive.language.known_function import has_large
from derive.language.table.entries import Formula, abbreviation, call, never, of_sympy, own
from derive.numerics.balls import add, negate, subtract
from derive.special import expansions as series
from derive.special import gamma_rules as gammas
from derive.special import integer_rules as integers
from derive.special import zeta_rules as zetas
from derive.special.arb_calls import ONE, equals, is_gamma_pole, method, zero_at_poles
from derive.special.expansions import exactly
from derive.special.incomplete_beta import incomplete_beta, regularized_beta


def _positive(*arrays: Any) -> Any:
    """The elements at which every array is real and positive, where scipy's conventions are not in doubt."""
    return all(map(np.isrealobj, arrays)) and np.all([a > 0 for a in np.broadcast_arrays(*arrays)], axis=0)


def _harmonic_pole(n: Any, m: Any = ONE) -> bool:
    return is_gamma_pole(add(n, ONE)) and bool(m.real > 0)


def _zeta_in_s(s: sp.Expr, a: sp.Expr = sp.S.One, order: sp.Expr = sp.S.Zero) -> sp.Expr:
    return call.zeta(s, a, order + 1)


def _zeta_in_a(s: sp.Expr, a: sp.Expr, order: sp.Expr = sp.S.Zero) -> sp.Expr:
    lower = order * call.zeta(s + 1, a, sp.Max(order - 1, 0))
    return -s * call.zeta(s + 1, a, order) - lower if order != 0 else -s * call.zeta(s + 1, a)


def _eta_slope(s: sp.Expr) -> sp.Expr:
    return 2 ** (1 - s) * log(2) * call.zeta(s) + (1 - 2 ** (1 - s)) * call.zeta(s, 1, 1)


def _stieltjes_slope(n: sp.Expr, a: sp.Expr) -> sp.Expr:
    return (-1) ** (n + 1) * (call.zeta(2, a, n) + n * call.zeta(2, a, sp.Max(n - 1, 0)))


def _beta_density(a: sp.Expr, b: sp.Expr, x: sp.Expr) -> sp.Expr:
    return x ** (a - 1) * (1 - x) ** (b - 1) / call.beta(a, b)


def _slope_at_first_end(a: sp.Expr, b: sp.Expr, x: sp.Expr, *upper: sp.Expr) -> sp.Expr:
    """The derivative of the regularised beta function in x, the lower end if there is an `upper`."""
    return _beta_density(a, b, x) * (-1 if upper else 1)


def _slope_at_second_end(a: sp.Expr, b: sp.Expr, lower: sp.Expr, x: sp.Expr) -> sp.Expr:
    return _beta_density(a, b, x)


_BETA_SLOPES: dict[int, Formula] = {2: _slope_at_first_end, 3: _slope_at_second_end}


def _binet_slope(n: sp.Expr) -> sp.Expr:
    rate = log(sp.GoldenRatio)
    decaying = (rate * sp.cos(pi * n) + pi * sp.sin(pi * n)) * exp(-rate * n)
    return (rate * exp(rate * n) + decaying) / sp.sqrt(5)


# One entry to a line or two, which the formatter would spread over many.
# fmt: off
ENTRIES = [
    # The gamma function and its quotients
    of_sympy("gamma Gamma", gammas.gamma, special.gamma, latex=r"\Gamma", non_oscillating=True,
             reciprocal=gammas.reciprocal_gamma, near={oo: exactly(lambda z: exp(sp.loggamma(z)))}),
    abbreviation("rgamma", lambda z: 1 / call.gamma(z)),
    of_sympy("loggamma", method("lgamma", pole=is_gamma_pole), special.loggamma, non_oscillating=True,
             near={0: exactly(lambda z: sp.loggamma(1 + z) - log(z)), oo: series.stirling}),
    of_sympy("factorial", gammas.factorial, lambda n: special.gamma(n + 1), non_oscillating=True,
             reciprocal=lambda n: gammas.reciprocal_gamma(add(n, ONE)), rewrite=lambda n: gamma(n + 1)),
    own("factorial2", gammas.double_factorial, safe=lambda n: n.is_integer and (n.is_nonnegative or n.is_odd),
        reciprocal=zero_at_poles(gammas.double_factorial, lambda n: is_gamma_pole(add(n / 2, ONE)))),
    of_sympy("binomial", gammas.binomial, special.binom, 2, latex=r"\left({{#0} \atop {#1}}\right)",
             held=lambda n, k: has_large(n, k) or (n.is_negative and k.is_integer is None),
             array_domain=lambda n, k: _positive(n + 1, k + 1), non_oscillating=True,
             reciprocal=zero_at_poles(gammas.binomial, lambda n, k: gammas.has_pole(add(n, ONE), k)),
             rewrite=lambda n, k: gamma(n + 1) / (gamma(k + 1) * gamma(n - k + 1))),
    of_sympy("rf pochhammer RisingFactorial", gammas.rising, special.poch, 2, latex=r"\left(#0\right)_{#1}",
             array_domain=lambda x, n: _positive(x, x + n), rewrite=lambda x, n: gamma(x + n) / gamma(x),
             reciprocal=lambda x, n: gammas.rising(add(x, n), negate(n))),
    of_sympy("ff FallingFactorial", gammas.falling, lambda x, n: special.poch(x - n + 1, n), 2,
             array_domain=lambda x, n: _positive(x + 1, x - n + 1),
             reciprocal=lambda x, n: gammas.falling(subtract(x, n), negate(n)),
             rewrite=lambda x, n: gamma(x + 1) / gamma(x - n + 1)),
    of_sympy("catalan", gammas.catalan, rewrite=lambda n: gamma(2 * n + 1) / (gamma(n + 1) * gamma(n + 2)),
             reciprocal=zero_at_poles(gammas.catalan, lambda n: gammas.has_pole(add(n, n, ONE), n))),
    of_sympy("beta", gammas.beta, special.beta, 2, latex=r"\mathrm{B}", array_domain=_positive,
             held=lambda a, b: has_large(a, b) or any(x.is_Number and x <= 0 for x in (a, b)),
             reciprocal=gammas.reciprocal_beta, rewrite=lambda a, b: gamma(a) * gamma(b) / gamma(a + b)),
    own("barnesg", gammas.barnes, latex="G",
        slope=lambda z: call.barnesg(z) * ((z - 1) * call.digamma(z) - z + (1 + log(2 * pi)) / 2)),
    # Its logarithmic derivatives
    of_sympy("digamma", gammas.digamma, special.digamma, rewrite=lambda z: sp.polygamma(0, z),
             reciprocal=zero_at_poles(gammas.digamma, is_gamma_pole)),
    abbreviation("trigamma", lambda z: call.polygamma(1, z)),
    of_sympy("polygamma", zetas.polygamma, special.polygamma, 2, near={oo: series.polygamma_large},
             held=lambda n, z: has_large(n, z) or not (n.is_integer and n.is_nonnegative),
             array_domain=lambda n, z: _positive(n + 1, z) & (np.real(n) % 1 == 0),
             reciprocal=zero_at_poles(zetas.polygamma,
                                      lambda n, z: is_gamma_pole(negate(n)) and is_gamma_pole(z))),
    of_sympy("harmonic", zetas.harmonic, None, 1, 2, latex=("H_{#0}", "H_{#0}^{(#1)}"), cancels=True,
             held=lambda n, *m: has_large(n, *m) or (n.is_negative and n.is_integer),
             reciprocal=zero_at_poles(zetas.harmonic, _harmonic_pole),
             rewrite=series.harmonic_as_polygamma),
    # Its incomplete forms
    of_sympy("uppergamma", gammas.upper, None, 2, cancels=True,
             rewrite=lambda a, z: z**a * sp.expint(1 - a, z, evaluate=False)),
    own("lowergamma", gammas.lower, None, 2, latex=r"\gamma", cancels=True,
        safe=lambda a, z: a.is_positive or z.is_zero is False, slope=lambda a, z: z ** (a - 1) * exp(-z),
        rewrite=lambda a, z: gamma(a) - z**a * sp.expint(1 - a, z, evaluate=False)),
    abbreviation("uppergamma_regularized gamma_q", lambda a, z: call.uppergamma(a, z) / call.gamma(a), 2,
                 latex="Q"),
    own("lowergamma_regularized gamma_p", gammas.regularized_lower, special.gammainc, 2, latex="P",
        cancels=True,
        array_domain=_positive, slope=lambda a, z: z ** (a - 1) * exp(-z) / call.gamma(a),
        rewrite=lambda a, z: 1 - call.uppergamma(a, z) / gamma(a)),
    own("betainc", incomplete_beta, None, 4, cancels=True, safe=never,
        slope={2: lambda a, b, x, y: -(x ** (a - 1)) * (1 - x) ** (b - 1),
               3: lambda a, b, x, y: y ** (a - 1) * (1 - y) ** (b - 1)}),
    own("betainc_regularized", regularized_beta, None, 3, 4, cancels=True,
        latex=(r"I_{#2}\left(#0, #1\right)", r"I_{(#2, #3)}\left(#0, #1\right)"),
        slope=_BETA_SLOPES),
    # Zeta functions. mpmath's values, which sympy would use, are wrong at a negative a.
    own("zeta", zetas.zeta, None, 1, 2, 3, latex=(r"\zeta", r"\zeta", r"\zeta^{(#2)}\left(#0, #1\right)"),
        safe=lambda s, a=sp.S.One, *order: a.is_positive and not order, slope={0: _zeta_in_s, 1: _zeta_in_a},
        reciprocal=zero_at_poles(zetas.zeta, lambda s, *rest: equals(s, 1)), cancels=True),
    own("dirichlet_eta altzeta", zetas.eta, latex=r"\eta", safe=lambda s: s.is_Integer, slope=_eta_slope),
    own("polylog", zetas.polylog, None, 2, safe=lambda s, z: z != 1 or (s - 1).is_positive, cancels=True,
        slope=lambda s, z: call.polylog(s - 1, z) / z,
        near={0: series.polylog_small, 1: series.polylog_at_one}),
    own("lerchphi", zetas.lerch, None, 3, latex=r"\Phi", cancels=True, costly=True,
        slope={0: lambda z, s, a: (call.lerchphi(z, s - 1, a) - a * call.lerchphi(z, s, a)) / z,
               2: lambda z, s, a: -s * call.lerchphi(z, s + 1, a)}),
    own("stieltjes", zetas.stieltjes, None, 1, 2, latex=(r"\gamma_{#0}", r"\gamma_{#0}\left(#1\right)"),
        slope={1: _stieltjes_slope}),
    # Counting numbers
    own("fibonacci", integers.fibonacci, latex="F_{#0}", slope=_binet_slope),
    own("lucas", integers.lucas, latex="L_{#0}", slope=lambda n: _binet_slope(n - 1) + _binet_slope(n + 1)),
    own("bell", integers.bell),
    own("stirling1", integers.stirling1, None, 2, latex="s"),
    own("stirling2", integers.stirling2, None, 2, latex="S"),
    own("partition", integers.partition, latex="p"),
    own("totient", integers.totient, latex=r"\varphi"),
    own("mobius", integers.mobius, latex=r"\mu"),
    own("gcd", integers.gcd, None, 2),
    own("lcm", integers.lcm, None, 2),
]
# fmt: on
