"""The symmetric stable density L(μ; x) = (1/π) Re ∫₀^∞ exp(ikx - k^μ) dk.

A series in x² or in x^-μ is used where one reaches the precision. Elsewhere the contour is rotated onto the
ray k = t·exp(iθ), with θ half of the widest angle at which both factors decay. There the integrand oscillates
little, and the trapezoid rule in log t converges geometrically. For |x| > 1 the transform of 1, which
vanishes, is subtracted first, so that the far tail keeps its digits. The cost grows as μ -> 0, where the
integrand spreads over a range 1/μ of log t.

scipy's `levy_stable` is not used: it treats μ = 1.004 as 1, and its tail drops to zero.
"""

from functools import lru_cache
from itertools import count
from math import factorial
from typing import Any

import numpy as np
import scipy
import sympy as sp
from flint import acb
from mpmath import mp

from derive.errors import OutOfReach, Undecided
from derive.numerics import balls
from derive.numerics.array_type import Array
from derive.numerics.balls import Real, Value, magnitude
from derive.numerics.mpmath_calls import apply_mpmath
from derive.special.expansions import stable_large, stable_small
from derive.special.gamma_rules import gamma_at

# _GUARD extra bits absorb the rounding of a long sum. A series is summed at twice the precision, and is given
# up if its terms grow to within _GROWTH_MARGIN bits of using that up, or after _TERMS_PER_BIT·bits terms.
_GUARD, _GROWTH_MARGIN, _TERMS_PER_BIT = 24, 16, 4
_MIN_ORDER = -12  # binary, of μ; the trapezoid rule may need 1/μ times as many nodes as usual
_EVALF_GUARD = 16  # bits beyond those that sympy asks for, so that its last one is rounded correctly
# The trapezoid rule with step h has an error of about exp(-2πθ/h). _RATE stands for 2π, with a margin. The
# table takes h = θ/_STEPS_PER_ANGLE, for an error of exp(-50).
_RATE, _STEPS_PER_ANGLE = 5, 8
# The table ends where x**-μ is exp(-_TAIL_NATS), the rounding error of a double. It starts at log x =
# -_FLAT_NATS, where L is flat, or lower by _NARROWING·log(1/μ)/μ for μ < 1, since the peak narrows as μ -> 0.
_TAIL_NATS, _FLAT_NATS, _NARROWING = 36, 20, 4
_SPACING, _DEGREE = 0.02, 5  # in log x, and of the spline; together they give about nine digits
# The table's integrals are cut where the integrand is far below rounding: above, where exp(ikx) has fallen to
# exp(-_FOURIER_CUT) or |k|^μ has reached _POWER_CUT, and below, _LOWER_CUT units of log |k| under the peak.
_FOURIER_CUT, _POWER_CUT, _LOWER_CUT = 60, 120, 42


def stable_density_value(mu: Real, x: Real) -> Real:
    """L(μ; x) at the working precision. Raises Undecided unless 0 < μ <= 2."""
    if not 0 < mu <= 2:
        raise Undecided("stable_density needs 0 < mu <= 2")
    x = abs(x)
    if mu == 2:
        return mp.exp(-(x**2) / 4) / mp.sqrt(4 * mp.pi)
    # The tail's amplitude vanishes as μ -> 2, and the subtraction costs as many digits.
    with mp.extraprec(_GUARD - int(min(0, magnitude(2 - mu)))):
        return _by_series(mu, x) or _on_ray(mu, x)


def stable_density_rule(mu: Value, x: Value) -> Value:
    """L(μ; x) for real values, with an estimated error. Raises OutOfReach for a tiny μ."""
    mu, x = (balls.real(value) if type(value) is acb else value for value in (mu, x))
    if mu > 0 and balls.size(mu) < _MIN_ORDER:
        raise OutOfReach("stable_density is too slow at so small an index")
    return apply_mpmath(stable_density_value, [mu, x])


@lru_cache(maxsize=1 << 14)
def _coefficient(mu: Real, k: int, tail: bool, precision: int) -> tuple[Real, Real]:
    """The k-th coefficient of π·L in the `tail` series or the one about 0, as a size and a factor in [-1, 1].

    The factor may vanish, so only the size shows convergence. `precision` is a key for the cache.
    """
    if tail:
        return gamma_at(mu * (k + 1) + 1) / factorial(k + 1), (-1) ** k * mp.sinpi(mu * (k + 1) / 2)
    return gamma_at((2 * k + 1) / mu) / factorial(2 * k) / mu, (-1) ** k


def _by_series(mu: Real, x: Real) -> Real | None:
    """The series in x², or in x^-μ, if one of them reaches full precision. Either may be only asymptotic."""
    bits = mp.prec
    with mp.workprec(2 * bits):
        for tail in (x > 1, x <= 1) if x else (False,):
            ratio = x**-mu if tail else x**2
            power = ratio / x if tail else mp.one
            total, first = mp.zero, None
            for k in range(_TERMS_PER_BIT * bits):
                size, factor = _coefficient(mu, k, tail, bits)
                size *= power
                first = first or size
                if size > mp.ldexp(first, bits - _GROWTH_MARGIN):
                    break
                total += size * factor
                if size <= mp.ldexp(abs(total), -bits):
                    return total / mp.pi
                power *= ratio
    return None


def _on_ray(mu: Real, x: Real) -> Real:
    """L for x >= 0 by the trapezoid rule in log |k|, summed outward from the peak in both directions."""
    angle = mp.pi / 4 / max(mu, 1)
    step = _RATE * angle / (0.7 * mp.prec)  # 0.7 is log 2, rounded up
    centre = -mp.log(x) if x > 1 else mp.zero
    total = mp.zero
    for indices in (count(0), count(-1, -1)):
        for index in indices:
            log = mp.mpc(centre + index * step, angle)
            k, decay = mp.exp(log), -mp.exp(mu * log)
            term = k * mp.expj(k * x) * (mp.expm1(decay) if x > 1 else mp.exp(decay))
            total += term.real
            if abs(term) < mp.eps * abs(total):
                break
    return total * step / mp.pi


@lru_cache(maxsize=32)
def _log_table(mu: float) -> Any:
    """The ends of a range of log x, and a spline of log L against log x on it.

    Outside that range, the first term of a series is exact in doubles. The rule is that of `_on_ray`.
    """
    angle = np.pi / 4 / max(mu, 1)
    logs = np.arange(-_FLAT_NATS - _NARROWING / mu * max(0, -np.log(mu)), _TAIL_NATS / mu, _SPACING)
    step, values = angle / _STEPS_PER_ANGLE, np.empty_like(logs)
    for index, x in enumerate(np.exp(logs)):
        top = np.log(_FOURIER_CUT / np.sin(angle)) - np.log(x) if x > 1 else np.log(_POWER_CUT) / mu
        k = np.exp(np.arange(min(top, 0) - _LOWER_CUT, top, step) + 1j * angle)
        values[index] = np.sum(k * np.exp(1j * k * x) * (np.expm1 if x > 1 else np.exp)(-(k**mu))).real
    spline = scipy.interpolate.make_interp_spline(logs, np.log(values * step / np.pi), k=_DEGREE)
    return logs[0], logs[-1], spline


def stable_density_array(mu: float, x: Array) -> Array:
    """L(μ; x) in doubles, to about nine digits, from a table."""
    if mu == 2:  # the Gaussian has no power-law tail, which the table relies on
        return np.exp(-(x**2) / 4) / np.sqrt(4 * np.pi)
    low, high, spline = _log_table(float(mu))
    logs = np.log(np.maximum(np.abs(x), np.exp(low)))
    return np.exp(spline(np.clip(logs, low, high)) - (1 + mu) * np.maximum(logs - high, 0))


class stable_density(sp.Function):
    """L(μ; x), the density whose Fourier transform is exp(-|k|^μ), as a sympy function.

    >>> stable_density(sp.Rational(3, 2), 1).evalf(15)
    0.202038159607840
    """

    nargs = 2

    @classmethod
    def eval(cls, mu: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        """The closed form for μ = 2 (Gauss), μ = 1 (Cauchy) or x = 0. None leaves the call unevaluated."""
        if mu == 2:
            return sp.exp(-(x**2) / 4) / sp.sqrt(4 * sp.pi)
        if mu == 1:
            return 1 / (sp.pi * (1 + x**2))
        return (
            sp.gamma(1 + 1 / mu) / sp.pi
            if x.is_zero and not ((mu - 2).is_positive or mu.is_nonpositive)
            else None
        )

    def _eval_rewrite_as_Integral(self, mu: sp.Expr, x: sp.Expr, **hints: Any) -> sp.Expr:
        k = sp.Dummy("k", positive=True)
        return sp.Integral(sp.cos(k * x) * sp.exp(-(k**mu)), (k, 0, sp.oo)) / sp.pi

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        """The derivative in μ or in x, as a Fourier integral."""
        arguments = list(self.args)
        moving = arguments[argindex - 1] = sp.Dummy(positive=argindex == 1 or None, real=True)
        return self._eval_rewrite_as_Integral(*arguments).diff(moving).subs(moving, self.args[argindex - 1])

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if not all(argument.is_number and argument.is_real for argument in self.args):
            return None
        with mp.workprec(prec + _EVALF_GUARD):
            value = stable_density_value(*(argument._to_mpmath(2 * prec) for argument in self.args))
        return sp.Float(value, precision=prec)

    def _eval_nseries(self, x: sp.Symbol, n: int, logx: sp.Expr, cdir: int = 0) -> sp.Expr:
        mu, z = self.args
        coefficient, exponent = z.leadterm(x)
        if not mu.is_number or exponent.is_zero:
            raise sp.PoleError("stable_density expands at 0 and at infinity, for a given mu")
        if exponent.is_positive:
            terms = stable_small(int(n / (2 * exponent)) + 1, mu, z)[0]
        else:
            terms = stable_large(int(n / (-mu * exponent)) + 1, mu, sp.sign(coefficient) * z)[0]
        return sp.expand_mul(terms)._eval_nseries(x, n, logx, cdir) + sp.Order(x**n, x)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        mu, x = (printer._print(argument) for argument in self.args)
        return rf"\mathcal{{L}}_{{{mu}}}{f'^{{{exp}}}' if exp else ''}\left({x}\right)"
