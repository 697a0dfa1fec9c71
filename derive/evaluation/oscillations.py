"""Integrals and sums whose terms oscillate out to infinity, by a smooth cut-off.

The integrand f is written as a mean m(x) plus harmonics g(x) exp(iωx). Beyond the last breakpoint c the
amplitudes g are smooth. There an erfc window w, which falls from 1 to 0 over the width σ, changes the
integral of the harmonics by only about exp(-ω²σ²/4), and makes its range finite:

    ∫ f = ∫ᶜ f + ∫_c (f - m) w + ∫_c m.

The same holds for a sum, with ω taken modulo 2π. Two windows of different lengths must agree. An amplitude
that does not vanish at infinity is reported as a divergence, though the window would give it a value. The
method needs constant frequencies, so it does not apply to sin(x**2) or to Bessel functions.

mpmath's `quadosc` does not split off the mean, and gives 2.4879 for the integral of (1 - cos x)/x**1.5, which
is √(2π) = 2.5066.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial, reduce
from math import ceil, pi, sqrt

import sympy as sp
from mpmath import mp

from derive.errors import Divergent, OutOfReach, Undecided
from derive.evaluation.breakpoints import breakpoints_in
from derive.evaluation.frame import Frame
from derive.language.functions import BY_CLASS
from derive.language.scope import inline_calls
from derive.numerics import balls, summation
from derive.numerics.balls import Lazy, Real, Value
from derive.numerics.interval_maps import Function, Interval
from derive.numerics.limits import vanishes
from derive.numerics.quadrature import add_up, integrate_pieces

Harmonics = dict[sp.Expr, sp.Expr]  # amplitudes, by frequency
_Accumulator = Callable[[Function, Fraction], Value]  # integrates or sums a function up to the given end

_STEADY = tuple(kind for kind, known in BY_CLASS.items() if known.non_oscillating)
_PIECE_RADIANS = 100  # of the fastest harmonic in one piece of an integral; longer pieces need more nodes
_MAX_PIECES = 200  # bounds the work if the frequencies lie far apart
_MAX_POWER = 12  # the highest power of an oscillating factor that is multiplied out into harmonics
_DECAY_RADIANS_PER_BIT = 0.8  # above log 2, so that an amplitude exp(-ωx) counts as decaying quickly
_NATS_PER_BIT = 0.7  # log 2, rounded up
_WIDTH_FACTOR = 2.1  # a little above the 2 at which exp(-ω²σ²/4) just meets the accuracy sought
_STRETCHES = 1, 1.13  # relative lengths of the two windows, whose results must agree
_SPARE_BITS, _AGREEMENT_BITS = 12, 6  # beyond those sought: in a window's accuracy, and in that agreement


def _is_steady(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether the expression is built only from functions that are known not to oscillate at large x."""
    if not expr.has(x) or expr == x:
        return True
    if expr.is_Pow or isinstance(expr, sp.exp):
        base, exponent = expr.as_base_exp()
        if exponent.has(x) and (expr.has(sp.I) or not base.is_positive):
            return False
    known = expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, _STEADY)
    return bool(known) and all(_is_steady(part, x) for part in expr.args)


def _sum(a: Harmonics, b: Harmonics) -> Harmonics:
    return {omega: a.get(omega, 0) + b.get(omega, 0) for omega in a | b}


def _product(a: Harmonics, b: Harmonics) -> Harmonics:
    return reduce(_sum, ({sp.expand(u + v): f * g} for u, f in a.items() for v, g in b.items()))


@lru_cache(maxsize=256)
def _harmonics(expr: sp.Expr, x: sp.Symbol) -> Harmonics | None:
    """The expression as a finite sum of g(x) exp(iωx) in which no g oscillates; None if it is no such sum."""
    if _is_steady(expr, x):
        return {sp.S.Zero: expr}
    if isinstance(expr, sp.sinc):
        return _harmonics(sp.sin(expr.args[0]) / expr.args[0], x)
    if isinstance(expr, sp.sin | sp.cos):
        return _harmonics(expr.func(y := sp.Dummy()).rewrite(sp.exp).subs(y, expr.args[0]), x)
    if isinstance(expr, sp.exp):
        real, imaginary = sp.expand_mul(expr.exp).as_independent(sp.I, as_Add=True)
        omega = sp.expand_mul(imaginary / sp.I).diff(x)
        if omega.has(x, sp.I) or not _is_steady(real, x):
            return None
        return {omega: sp.exp(real) * sp.exp(imaginary.subs(x, 0))}
    power = expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= _MAX_POWER
    if not (expr.is_Add or expr.is_Mul or power):
        return None
    parts = [_harmonics(part, x) for part in ([expr.base] * int(expr.exp) if power else expr.args)]
    if None in parts:
        return None
    return reduce(_sum if expr.is_Add else _product, filter(None, parts))


@dataclass(frozen=True)
class _Split:
    """A function of x, split into its mean and its harmonics."""

    frame: Frame
    x: sp.Symbol
    frequencies: list[float]  # absolute values, none of them zero
    amplitudes: list[sp.Expr]  # one for each frequency
    mean: sp.Expr

    def largest_amplitude(self, place: Fraction) -> Real:
        """The largest modulus of any amplitude at x = `place`."""
        values = (self.frame.function(g, self.x)(lambda: place) for g in self.amplitudes)
        return max(abs(balls.mid(value)) for value in values)


def _split(frame: Frame, body: sp.Expr, x: sp.Symbol, period: sp.Expr | None = None) -> _Split | None:
    """Splits the body, and merges frequencies that are equal, modulo `period` if that is given.

    None if the body does not oscillate, or is no finite sum of harmonics.
    """
    body = inline_calls(body, frame.scope)
    if not body.has(sp.sin, sp.cos, sp.sinc, sp.I) or not (harmonics := _harmonics(body, x)):
        return None

    def distance(omega: sp.Expr) -> float:
        value = frame.value(omega if period is None else sp.sin(sp.pi * omega / period))
        size = 0.0 if balls.is_zero(value) else abs(float(balls.mid(balls.real(value))))
        return size if period is None else 2 * size  # at most the distance from a multiple of 2π

    merged: Harmonics = {sp.S.Zero: sp.S.Zero}
    for omega, amplitude in harmonics.items():
        same = next((other for other in merged if not distance(omega - other)), omega)
        merged[same] = merged.get(same, 0) + amplitude
    mean = merged.pop(sp.S.Zero)
    return _Split(frame, x, list(map(distance, merged)), list(merged.values()), mean) if merged else None


def _last_breakpoint(split: _Split, start: Lazy) -> float:
    parts, tail = (split.mean, *split.amplitudes), Interval(start, None)
    cuts = [cut for part in parts for cut in breakpoints_in(split.frame, part, split.x, tail, alone=False)]
    return max(float(balls.mid(place()).real) for place in (start, *cuts))


def _decays_quickly(split: _Split, start: float) -> bool:
    """Whether the harmonics are negligible after a few periods, so that the ordinary methods will do."""

    def size(radians: float) -> Real:
        return split.largest_amplitude(Fraction(start + radians / max(split.frequencies)))

    return size(_DECAY_RADIANS_PER_BIT * mp.prec) <= mp.ldexp(size(1), -mp.prec)


def _windowed(body: sp.Expr, split: _Split, start: Fraction, total: _Accumulator) -> Value:
    """The integral or sum of body - mean from `start` to infinity, under the window.

    The difference between two windows enters the error. Raises Undecided if it is too large.
    """
    frame, x = split.frame, split.x
    if not all(vanishes(frame.function(abs(amplitude), x)) for amplitude in split.amplitudes):
        raise Divergent("the integral diverges")
    nats = _NATS_PER_BIT * (mp.prec - balls.GUARD + _SPARE_BITS)
    width = Fraction(_WIDTH_FACTOR * sqrt(nats) / min(split.frequencies))
    whole, mean = frame.function(body, x), frame.function(split.mean, x)

    def under_window(half: Fraction) -> Value:
        faded = summation.erfc_windowed(lambda x: balls.subtract(whole(x), mean(x)), start + half, 1 / width)
        return total(faded, start + 2 * half)

    one, other = (under_window(Fraction(stretch * sqrt(nats)) * width) for stretch in _STRETCHES)
    gap = balls.ball(balls.subtract(one, other))
    height = split.largest_amplitude(start)
    scale = max(balls.magnitude(height / min(split.frequencies)), balls.magnitude(balls.mid(one)))
    if (
        not balls.is_zero(gap)
        and balls.magnitude(balls.mid(gap)) > scale - mp.prec + balls.GUARD - _AGREEMENT_BITS
    ):
        raise Undecided("it oscillates, with an amplitude that is not smooth")
    return balls.add(one, balls.estimate(mp.zero, balls.size(gap)))


def _in_pieces(function: Function, low: Lazy, high: Fraction, frequency: float, cuts: list[Lazy]) -> Value:
    """The integral over a finite range, cut at `cuts` and into pieces of a bounded number of periods."""
    first = float(balls.mid(low()))
    if (count := ceil((high - first) * frequency / _PIECE_RADIANS)) > _MAX_PIECES:
        raise OutOfReach("the integrand oscillates too many times")
    even = [partial(Fraction, first + (high - first) * (j - 1 / pi) / count) for j in range(1, count)]
    cuts = sorted([*cuts, *even], key=lambda cut: balls.mid(cut()))
    return integrate_pieces(function, Interval(low, lambda: high), cuts)


def oscillating_integral(frame: Frame, body: sp.Expr, x: sp.Symbol, interval: Interval) -> Value | None:
    """The integral of an oscillating body over an infinite interval.

    None if the method does not apply or is not needed, so that the caller uses ordinary quadrature.
    """
    if (interval.low and interval.high) or not (split := _split(frame, body, x)):
        return None
    if interval.low is None:
        return _from_minus_infinity(frame, body, x, interval)
    fastest = max(split.frequencies)
    start = Fraction(_last_breakpoint(split, interval.low) + 1 / fastest)
    if _decays_quickly(split, float(start)):
        return None
    near, far = interval.between(interval.low, lambda: start), interval.between(lambda: start, None)
    tail = _windowed(body, split, start, lambda f, end: _in_pieces(f, lambda: start, end, fastest, []))
    cuts = breakpoints_in(frame, body, x, near)
    head = partial(_in_pieces, frame.function(body, x), interval.low, start, fastest, cuts)
    mean = partial(integrate_pieces, frame.function(split.mean, x), far, [])
    return balls.add(tail, add_up([head, mean] if split.mean != 0 else [head]))


def _from_minus_infinity(frame: Frame, body: sp.Expr, x: sp.Symbol, interval: Interval) -> Value:
    """An integral whose lower limit is -oo, by reflecting x -> -x. The whole line is cut at 0."""

    def to_infinity(integrand: sp.Expr, low: Lazy) -> Value:
        half = interval.between(low, None)
        if (total := oscillating_integral(frame, integrand, x, half)) is not None:
            return total
        return integrate_pieces(frame.function(integrand, x), half, breakpoints_in(frame, integrand, x, half))

    high, mirrored = interval.high or Fraction, inline_calls(body, frame.scope).subs(x, -x)
    left = partial(to_infinity, mirrored, lambda: balls.negate(high()))
    return add_up([left] if interval.high else [left, partial(to_infinity, body, Fraction)])


def oscillating_sum(frame: Frame, body: sp.Expr, n: sp.Symbol, first: int) -> Value | None:
    """The sum of an oscillating body over n >= `first`; None if ordinary summation must or can do it."""
    if not (split := _split(frame, body, n, 2 * sp.pi)):
        return None
    start = ceil(_last_breakpoint(split, partial(Fraction, first))) + 1
    if _decays_quickly(split, start):
        return None
    tail = _windowed(body, split, Fraction(start), lambda f, end: summation.finite_sum(f, start, ceil(end)))
    mean_term = frame.function(split.mean, n)
    mean = summation.infinite_sum(mean_term, start, []) if split.mean != 0 else Fraction(0)
    return balls.add(summation.finite_sum(frame.function(body, n), first, start - 1), tail, mean)
