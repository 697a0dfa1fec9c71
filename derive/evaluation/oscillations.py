"""Sums whose terms oscillate out to infinity, by a smooth cut-off.

The terms are split into a mean and harmonics g(n)·exp(iωn), with ω taken modulo 2π. Beyond the last
breakpoint, a window (`numerics.windows`) makes the sum of the harmonics finite, and the mean is summed like
any series. An amplitude that does not vanish at infinity is reported as a divergence, though the window would
give it a value. The method needs constant frequencies, so it does not apply to sin(n**2).
"""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from math import ceil

import sympy as sp
from mpmath import mp

from derive.errors import Divergent, Undecided
from derive.evaluation.breakpoints import breakpoints_in, constant_scales
from derive.evaluation.far_field import FarField
from derive.evaluation.frame import Frame
from derive.evaluation.harmonics import harmonics_of, phases
from derive.language.scope import inline_calls
from derive.numerics import balls, summation
from derive.numerics.balls import Exponent, Value
from derive.numerics.infinite_series import infinite_sum
from derive.numerics.interval_maps import Interval
from derive.numerics.windows import STRETCHES, agreed, window_size

_DECAY_RADIANS_PER_BIT = 0.8  # above log 2, so that an amplitude exp(-ωn) counts as decaying quickly


@dataclass(frozen=True)
class _Split:
    """The terms of a sum, split into their mean and their harmonics."""

    far: FarField
    frequencies: list[float]  # absolute values, none of them zero
    amplitudes: list[sp.Expr]  # one for each frequency
    mean: sp.Expr

    def largest_amplitude(self, place: float) -> Exponent:
        """The binary order of the largest amplitude at n = `place`."""
        functions = (self.far.frame.function(g, self.far.y) for g in self.amplitudes)
        return max(balls.size(function(partial(Fraction, place))) for function in functions)


def _split(frame: Frame, body: sp.Expr, n: sp.Symbol) -> _Split | None:
    """Splits the body, and merges frequencies that are equal modulo 2π.

    None if the body does not oscillate, or is no finite sum of harmonics of constant frequency.
    """
    if not phases(body := inline_calls(body, frame.scope), n):
        return None
    far, harmonics = FarField(frame, n, constant_scales(frame, body, n)), None
    with suppress(Undecided):
        harmonics = harmonics_of(far, body)
    if not harmonics or any(exponent.diff(n).has(n) for exponent in harmonics):
        return None

    def distance(omega: sp.Expr) -> float:
        """At most the distance from a multiple of 2π."""
        value = frame.value(sp.sin(omega / 2))
        return 0.0 if balls.is_zero(value) else 2 * abs(float(balls.real(value)))

    merged = {sp.S.Zero: sp.S.Zero}
    for exponent, amplitude in harmonics.items():
        omega = sp.im(exponent.diff(n))
        same = next((other for other in merged if not distance(omega - other)), omega)
        merged[same] = merged.get(same, 0) + amplitude * sp.exp(sp.expand_mul(exponent - sp.I * omega * n))
    mean = merged.pop(sp.S.Zero)
    return _Split(far, list(map(distance, merged)), list(merged.values()), mean) if merged else None


def oscillating_sum(frame: Frame, body: sp.Expr, n: sp.Symbol, first: int) -> Value | None:
    """The sum of an oscillating body over n >= `first`; None if ordinary summation must or can do it."""
    if not (split := _split(frame, body, n)):
        return None
    span, parts = Interval(partial(Fraction, first), None), (split.mean, *split.amplitudes)
    cuts = [cut for part in parts for cut in breakpoints_in(frame, part, n, span, alone=False)]
    start = ceil(max([first, *(float(balls.ball(cut()).real) for cut in cuts)])) + 1
    slowest, fastest = min(split.frequencies), max(split.frequencies)
    early, late = (
        split.largest_amplitude(start + r / fastest) for r in (1, _DECAY_RADIANS_PER_BIT * mp.prec)
    )
    if late <= early - mp.prec:
        return None
    if not all(split.far.vanishes(sp.Abs(amplitude, evaluate=False)) for amplitude in split.amplitudes):
        raise Divergent("the sum diverges")
    whole, mean = frame.function(body, n), frame.function(split.mean, n)
    width, half = (Fraction(radians / slowest) for radians in window_size())

    def under_window(stretch: float) -> Value:
        centre = start + half * Fraction(stretch)
        faded = summation.erfc_windowed(lambda k: balls.subtract(whole(k), mean(k)), centre, 1 / width)
        return summation.finite_sum(faded, start, ceil(2 * centre - start))

    scale = split.largest_amplitude(start) + balls.size(Fraction(1 / slowest))
    tail = agreed([under_window(stretch) for stretch in STRETCHES], scale)
    rest = infinite_sum(mean, start, []) if split.mean != 0 else Fraction(0)
    return balls.add(summation.finite_sum(whole, first, start - 1), tail, rest)
