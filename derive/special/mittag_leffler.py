"""The Mittag-Leffler function E(α, β; z) = Σ z^k / Γ(αk + β), for α >= 0 and real β and z.

This is equation (1.14) of the thesis. The series is useless beyond small |z|: at α = 1/2, z = -10 it cancels
44 digits, and as α -> 0 it needs 1/α terms. So E is computed by inverting its Laplace transform,

    E = (1/2πi) ∫ e^s s^(α-β) / (s^α - z) ds,

with the trapezoid rule on the parabola s = c (1 + iu)², which converges geometrically whatever α and z are.
R. Garrappa (2015, doi:10.1137/140971191) also inverts on a parabola, which is chosen to avoid the poles.

Here the parabola is the same for every z, so that its nodes can be cached, and the poles are corrected for. A
pole with residue ρ at u_p, on either side of the parabola, adds exactly ρ / (1 + exp(-2πi u_p / h)) to the
rule with nodes at (j + 1/2) h. The precision is raised until two results agree in relative terms, which fails
at a zero of E. Far out on the negative axis, for α < 1, the series in 1/z is quicker, and has a rigorous
error bound.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import ceil, inf, lgamma, log, pi
from typing import Any

import sympy as sp
from flint import acb
from mpmath import mp

from derive.errors import Undecided
from derive.numerics.balls import GUARD, MAX_BITS, Real, Value, magnitude, real
from derive.numerics.laplace_inversion import parabolic_contour
from derive.numerics.mpmath_calls import apply_mpmath
from derive.special.arb_calls import within_reach
from derive.special.gamma_rules import reciprocal_gamma_at

Parameter = Fraction | Real

# Precisions are multiples of _BITS_STEP, so that cached rules are met again. The arithmetic has one bit more
# in every _GUARD_DIVISOR than the rule aims for, since the terms of the rule are larger than their sum.
_BITS_STEP, _GUARD_DIVISOR = 32, 4
# The power series is quick below |z| = 2**_SMALL_ORDER. It also serves if β exceeds twice |z|^(1/α) by
# bits/_BETA_DIVISOR, where its terms fall from the start, but not for α <= _MIN_ALPHA, which is too slow.
_SMALL_ORDER, _BETA_DIVISOR, _MIN_ALPHA = -16, 8, 0.01
# The series in 1/z is tried below z = _FAR_Z, and is given up after _FAR_TERMS terms, where the parabola is
# as quick. Its error bound is computed in doubles, so it is used only up to |β| = _FAR_MAX_BETA.
_FAR_Z, _FAR_TERMS, _FAR_MAX_BETA = -4, 24, 100
_MAX_PARAMETER_ORDER = 12  # binary; the parabola's rule has some nodes for each unit of α + |β|
_MAX_ORDER = 64 * MAX_BITS  # of z; the parabola's rule works with integers of that length
# The factor s^(α-β) slows the rule's convergence. So it aims at an error that is smaller by _NATS_PER_POWER
# factors of e for each unit of α + |β|, and by _EXTRA_NATS more.
_NATS_PER_POWER, _EXTRA_NATS = 8, 10


def _number(x: Parameter) -> Real:
    """x as an mpmath number. A fraction gets extra bits, to stay apart from the integer zeros of 1/Γ."""
    if not isinstance(x, Fraction):
        return x
    return mp.fdiv(x.numerator, x.denominator, prec=mp.prec + x.denominator.bit_length())


def _is_pole(x: Parameter) -> bool:
    """Whether Γ has a pole at x."""
    return x <= 0 and x == int(x)


def mittag_leffler_value(alpha: Parameter, beta: Parameter, z: Parameter) -> Real:
    """E(α, β; z) at the working precision. Raises Undecided for α < 0, or if the result does not converge.

    Pass α and β as fractions where possible, so that a term at a pole of Γ is known to vanish exactly.
    """
    if alpha < 0:
        raise Undecided("mittag_leffler needs alpha >= 0")
    if not (isinstance(alpha, Fraction) and isinstance(beta, Fraction)):
        alpha, beta = _number(alpha), _number(beta)
    if not z or alpha == 0:
        return reciprocal_gamma_at(_number(beta)) / mp.fsub(1, _number(z))
    bits = mp.prec
    previous = None
    precision = _BITS_STEP * (bits // _BITS_STEP + 1)
    while precision <= MAX_BITS:
        with mp.workprec(precision + precision // _GUARD_DIVISOR):
            value = _attempt(alpha, beta, _number(z), precision)
            if previous and abs(value - previous) <= mp.ldexp(abs(value), -bits):
                return value
        # The bits beyond those of the answer about double in each round.
        precision += _BITS_STEP * max(1, 2 * ((precision - bits) // (2 * _BITS_STEP)))
        previous = value
    raise Undecided("mittag_leffler did not converge; the point may be a zero of the function")


def mittag_leffler_rule(*arguments: Value) -> Value:
    """E(α, β; z) for real values, with an estimated error. Raises OutOfReach for a huge α or β."""
    values = [real(value) if type(value) is acb else value for value in arguments]
    for parameter in values[:2]:
        within_reach(parameter, _MAX_PARAMETER_ORDER)
    return apply_mpmath(mittag_leffler_value, values, rational=True)


def _attempt(alpha: Parameter, beta: Parameter, z: Real, bits: int) -> Real:
    """One estimate of E that aims at `bits` bits, by the method that suits the arguments."""
    if alpha == 1:
        if _is_pole(beta):
            return z ** int(1 - beta) * mp.exp(z)
        return mp.hyp1f1(1, _number(beta), z) * reciprocal_gamma_at(_number(beta))
    if magnitude(z) < _SMALL_ORDER or beta > bits / _BETA_DIVISOR + 2 * _radius(alpha, z):
        return _series(alpha, beta, z)
    if magnitude(z) > _MAX_ORDER:
        raise Undecided("mittag_leffler is beyond every scale there")
    if alpha < 1 and z < _FAR_Z and (far := _far_series(alpha, beta, z, bits)) is not None:
        return far
    if abs(z) > 1 and _is_pole(beta - alpha) and alpha != int(alpha):
        # The term in 1/z vanishes; stepping past it saves the digits that would cancel.
        return _attempt(alpha, beta - alpha, z, bits) / z
    rule = _parabola(alpha, beta, bits, mp.prec)
    return rule.total(z) + _poles(_number(alpha), _number(beta), z, rule.scale, rule.step)


@lru_cache(maxsize=4096)
def _coefficient(x: Parameter, precision: int) -> Real:
    """1/Γ(x) at the working precision, which `precision` repeats as a key for the cache."""
    return reciprocal_gamma_at(_number(x))


def _far_series(alpha: Parameter, beta: Parameter, z: Real, bits: int) -> Real | None:
    """The asymptotic series -Σ z^-k / Γ(β - αk) for z < 0 and α < 1, or None if a few terms are not enough.

    The terms from k on add up to less than Γ(αk - β + 1) |z|^-k, divided by sin πα if α > 1/2.
    """
    size, total = magnitude(z) - 1, mp.zero
    if size * _FAR_TERMS < bits or abs(beta) > _FAR_MAX_BETA:
        return None
    margin = -magnitude(mp.sinpi(_number(alpha))) + 2 if 2 * alpha > 1 else 0
    for k in range(1, _FAR_TERMS):
        order = float(alpha * k - beta + 1)
        if order > 0 and lgamma(order) / log(2) + margin - k * size < magnitude(total) - bits:
            return total
        total -= _coefficient(beta - alpha * k, mp.prec) / z**k
    return None


def _radius(alpha: Parameter, z: Real) -> Any:
    """|z|^(1/α), which is |s| at the poles and αk at the series' largest term. inf rules the series out."""
    exponent = mp.log(abs(z)) / _number(alpha)  # its exponential overflows a double just above 700
    return float(mp.exp(exponent)) if exponent < 700 and alpha > _MIN_ALPHA else inf


def _series(alpha: Parameter, beta: Parameter, z: Real) -> Real:
    """The defining power series, summed until its terms are below the working precision."""
    total, k = mp.zero, 0
    while True:
        argument = float(alpha * k + beta)
        total += z**k * _coefficient(alpha * k + beta, mp.prec)
        # Stop on a bound for the term, since the term itself vanishes at the poles of Γ. For x < 0 the
        # reflection formula bounds |1/Γ(x)| by Γ(1 - x).
        log_bound = -lgamma(argument) if argument > 2 else 1 + lgamma(max(1 - argument, 1))
        if k and mp.ldexp(abs(z) ** k, ceil(log_bound / log(2))) < mp.eps * abs(total):
            return total
        k += 1


@dataclass(frozen=True)
class _Rule:
    """The trapezoid rule on the parabola in fixed point, since integers are far faster than mpmath's reals.

    A node with the weight w and p = s^α adds Re w/(p - z) = (a - bz) / ((c - z)² + d), and `nodes` holds
    these (a, b, c, d). c is in units of 2**-`point`, and d in the square of that. b is in units of 2**`unit`,
    and a in the product of the units of b and c. `scale` is the parabola's value at u = 0, and `step` is h.
    """

    scale: Real
    step: Real
    point: int
    unit: int
    nodes: list[tuple[int, ...]]

    def total(self, z: Real) -> Real:
        """The sum over the nodes at z, without the correction for the poles."""
        x = int(mp.ldexp(z, self.point))
        shift = max(x.bit_length(), self.nodes[-1][3].bit_length()) + self.point
        total = sum(((a - b * x) << shift) // ((c - x) ** 2 + d) for a, b, c, d in self.nodes)
        return mp.ldexp(total, self.unit + self.point - shift)


@lru_cache(maxsize=256)
def _parabola(alpha: Parameter, beta: Parameter, bits: int, precision: int) -> _Rule:
    """The rule for an error of 2**-`bits`, built at the working precision, which `precision` repeats."""
    a, b = _number(alpha), _number(beta)
    nats = 0.7 * bits + _NATS_PER_POWER * float(abs(b) + a) + _EXTRA_NATS  # 0.7 is log 2, rounded up
    count, weights, powers = mp.mpf(3 * nats / (2 * pi)), [], []
    for s, weight in zip(*parabolic_contour(1, count), strict=True):
        logarithm = mp.log(s)
        weights.append(weight * mp.exp((a - b) * logarithm))
        powers.append(mp.exp(a * logarithm))
    point = precision + GUARD + max(0, -int(magnitude(a)))
    unit = int(max(map(magnitude, weights))) - point - int(magnitude(powers[-1]))
    rows = (((w * mp.conj(p)).real, w.real, p.real, p.imag**2) for w, p in zip(weights, powers, strict=True))
    shifts = point - unit, -unit, point, 2 * point
    nodes = [tuple(int(mp.ldexp(x, shift)) for x, shift in zip(row, shifts, strict=True)) for row in rows]
    return _Rule(mp.pi * count / 12, 3 / count, point, unit, nodes)


def _poles(alpha: Real, beta: Real, z: Real, scale: Real, step: Real) -> Real:
    """The correction to the rule from the poles s^α = z with |arg s| < π, in conjugate pairs if complex."""
    total = mp.zero
    for half_turns in range(1 if z < 0 else 0, int(mp.ceil(alpha)), 2):
        exponent = mp.log(abs(z)) / alpha
        if exponent > MAX_BITS:
            raise Undecided("mittag_leffler is beyond every scale there")
        with mp.extraprec(max(0, int(1.5 * exponent))):  # the bits of |s|, which exp(s) loses; 1.5 > 1/log 2
            log_pole = mp.mpc(mp.log(abs(z)), mp.pi * half_turns) / alpha
            u = 1j * (1 - mp.exp(log_pole / 2) / mp.sqrt(scale))
            residue = mp.exp(mp.exp(log_pole) + (1 - beta) * log_pole) / alpha
            total += (2 if half_turns else 1) * (residue / (1 + mp.expjpi(-2 * u / step))).real
    return total


class mittag_leffler(sp.Function):
    """E(α, β; z), as a sympy function.

    >>> z = sp.Symbol("z")
    >>> mittag_leffler(sp.S.Half, 1, -10).evalf(20)
    0.056140992743822585858
    >>> mittag_leffler(2, 1, z).series(z, 0, 3)
    1 + z/2 + z**2/24 + O(z**3)
    """

    nargs = 3

    @classmethod
    def eval(cls, alpha: sp.Expr, beta: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        """The closed form for z = 0, α = 0 or α = β = 1. None leaves any other call unevaluated."""
        if z.is_zero or alpha.is_zero:
            return 1 / (sp.gamma(beta) * (1 - z))
        return sp.exp(z) if alpha == beta == 1 else None

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        """The derivative in z, in a form that does not divide by z. There is none in α or β."""
        if argindex != 3:
            raise sp.core.function.ArgumentIndexError(self, argindex)
        alpha, beta, z = self.args
        lowered, plain = self.func(alpha, alpha + beta - 1, z), self.func(alpha, alpha + beta, z)
        return (lowered - (beta - 1) * plain) / alpha

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if not all(argument.is_number and argument.is_real for argument in self.args):
            return None
        numbers = [Fraction(a.p, a.q) if a.is_Rational else a._to_mpmath(2 * prec) for a in self.args]
        with mp.workprec(prec):
            return sp.Float(mittag_leffler_value(*numbers), precision=prec)

    def _eval_nseries(self, x: sp.Symbol, n: int, logx: sp.Expr, cdir: int = 0) -> sp.Expr:
        alpha, beta, z = self.args
        if alpha.has(x) or beta.has(x):
            raise sp.PoleError("mittag_leffler expands in its last argument only")
        coefficient, exponent = z.leadterm(x)
        if exponent.is_zero:
            return super()._eval_nseries(x, n, logx, cdir)
        count = int(sp.ceiling(n / abs(exponent))) + 1
        if exponent.is_positive:
            terms = [z**k / sp.gamma(alpha * k + beta) for k in range(count)]
        elif coefficient.is_negative and (1 - alpha).is_positive:
            terms = [-(z**-k) / sp.gamma(beta - alpha * k) for k in range(1, count)]
        else:
            raise sp.PoleError("mittag_leffler expands at infinity for z -> -oo and alpha < 1 only")
        return sp.Add(*terms)._eval_nseries(x, n, logx, cdir) + sp.Order(x**n, x)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        alpha, beta, z = (printer._print(argument) for argument in self.args)
        return rf"E_{{{alpha},\,{beta}}}{f'^{{{exp}}}' if exp else ''}\left({z}\right)"
