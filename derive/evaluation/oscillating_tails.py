"""Integrals and sums whose terms oscillate without end, by a smooth cut-off.

An end of the interval is sent to y = +oo, by x = ±y or by x = end ± 1/y. There the integrand f is split into
a mean m and the rest (`harmonics`, or else `periodic`). Beyond the last breakpoint and the last stationary
point of a phase, c, a window w (`numerics.windows`) gives the rest a finite range:

    ∫_c f = ∫_c (f - m) w + ∫_c m.

The same holds for a sum, with frequencies taken modulo 2π. The window would give a value to a divergent
integral too, so convergence is tested first: the area of one wave must tend to zero.

mpmath's `quadosc` does not split off the mean, and gives 2.4879 for the integral of (1 - cos x)/x**1.5, which
is √(2π) = 2.5066.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from itertools import pairwise

import sympy as sp
from flint import arb, ctx

from derive.errors import Divergent, OutOfReach, Undecided
from derive.evaluation.breakpoints import Place, breakpoints_in
from derive.evaluation.far_field import FarField
from derive.evaluation.frame import Frame
from derive.evaluation.harmonics import harmonics_of, phases
from derive.evaluation.integrands import integrand
from derive.evaluation.periodic import two_scales
from derive.evaluation.singularities import cuts_in
from derive.language.scope import Scope, inline_calls, substitute
from derive.numerics import balls
from derive.numerics.balls import Ball, Exponent, Lazy, Value
from derive.numerics.interval_maps import Function, Interval
from derive.numerics.quadrature import integrate, integrate_short
from derive.numerics.roots import sign_changes
from derive.numerics.windows import STRETCHES, Window, agreed, lead_in, shared_window

# Harmonics share one window if it has at most _SHARED_PANELS. A single one may need _MAX_PANELS, if its phase
# is a feeble power.
_SHARED_PANELS, _MAX_PANELS = 40, 400
_ANGLES = [Fraction(j, 7) for j in (2, 11, 22, 33)]  # near each quarter of a period, but on no zero of a wave
_SHARES = sp.Rational(5, 17), sp.Rational(13, 19)  # of a period, over which the area of a wave is taken
_BREAK_MARGIN = 2  # a breakpoint of F(y, θ) moves with θ, so the window starts so many times as far out


@dataclass(frozen=True)
class _Tail:
    """A function of `far.y`, split into its mean and the terms that oscillate."""

    far: FarField
    body: sp.Expr
    terms: list[sp.Expr]
    phases: list[sp.Expr]  # one for each term
    areas: list[sp.Expr]  # the size of the integral of each term over one wave
    mean: Function | None
    last: arb  # the last breakpoint or stationary point
    rough: bool = False  # whether every period has a kink or a singularity
    nested: bool = False  # whether the mean is an integral

    def function(self, expr: sp.Expr) -> Function:
        """The expression as a function of y."""
        return integrand(self.far.frame, expr, self.far.y)

    def area(self, y: arb) -> Exponent:
        """The binary order of the largest area of a wave near y."""
        rough = (balls.refine(partial(self.function(area), lambda: y), 2) for area in self.areas)
        return max(map(balls.size, rough))

    def beyond(self, y: arb) -> Interval:
        """The interval from y to infinity."""
        return Interval(lambda: y, None, self.far.scales)


def _last(low: arb, places: Iterable[Lazy]) -> arb:
    return max([low.mid(), *(balls.ball(place()).real.mid() for place in places)])


def _stationary_points(far: FarField, exponents: Iterable[sp.Expr], span: Interval) -> list[Lazy]:
    """Where the rate of a phase vanishes, or has a minimum, at which it may all but vanish."""
    rates = {e.diff(far.y, order) for e in exponents for order in (1, 2)}
    rates = {-rate if rate.could_extract_minus_sign() else rate for rate in rates if rate.has(far.y)}
    functions = (integrand(far.frame, sp.im(rate, evaluate=False), far.y) for rate in rates)
    return [place for function in functions for place in sign_changes(function, span)]


def _harmonic_tail(far: FarField, body: sp.Expr, low: arb) -> _Tail | None:
    if not (harmonics := harmonics_of(far, body)) or len(harmonics) == 1:
        return None
    frame, y, span = far.frame, far.y, Interval(lambda: low, None, far.scales)
    cuts = [cut for g in harmonics.values() for cut in breakpoints_in(frame, g, y, span, alone=False)]
    mean = harmonics.pop(sp.S.Zero)
    return _Tail(
        far,
        body,
        terms=[g * sp.exp(e) for e, g in harmonics.items()],
        phases=[sp.im(e, evaluate=False) for e in harmonics],
        areas=[sp.Abs(g / e.diff(y), evaluate=False) * _modulus(e) for e, g in harmonics.items()],
        mean=None if mean == 0 else integrand(frame, mean, y),
        last=_last(low, cuts + _stationary_points(far, harmonics, span)),
    )


def _modulus(exponent: sp.Expr) -> sp.Expr:
    return sp.exp(sp.re(exponent, evaluate=False), evaluate=False)


def _periodic_tail(far: FarField, body: sp.Expr, theta: sp.Symbol, low: arb) -> _Tail | None:
    if not (split := two_scales(far, body, theta)) or not far.is_real(split.phase):
        return None
    frame, y, span = far.frame, far.y, Interval(lambda: low, None, far.scales)
    frames = [split.at_angle(frame, angle) for angle in _ANGLES]
    cuts = [cut for fixed in frames for cut in cuts_in(fixed, split.body, y, span, waves=False)]
    last = _last(low, _stationary_points(far, [sp.I * split.phase], span))
    last = max(last, (_BREAK_MARGIN * _last(arb(0), cuts)).mid())
    far_out = type(frame)(frame.scope, {y: lambda: Fraction(2**far.order)}, frame)
    period = Interval(lambda: _ANGLES[0], lambda: 2 * arb.pi() + balls.ball(_ANGLES[1]))
    rough = bool(cuts_in(far_out, split.body, theta, period, waves=True))
    rough |= bool(cuts_in(far_out, split.body, theta, period, waves=False))
    mean: Function = partial(split.smooth_mean, frame)
    if rough or split.separable:
        mean = integrand(frame, split.partial_integral(sp.S.One), y)
    parts = (sp.Abs(split.partial_integral(share) / split.phase.diff(y), evaluate=False) for share in _SHARES)
    return _Tail(far, body, [body], [split.phase], [sp.Add(*parts)], mean, last, rough, not split.separable)


def _check_convergence(tail: _Tail, start: arb) -> None:
    """Raises Divergent unless the areas of the waves tend to zero. The sign is the mean's, if that wins."""
    far = tail.far
    if not (lasting := [area for area in tail.areas if not far.vanishes(area)]):
        return
    sign = 0
    if tail.mean:
        try:
            integrate(tail.mean, tail.beyond(start), costly=tail.nested, largest=tail.area(start))
        except Divergent as error:
            point = Fraction(2**far.order)
            drift = balls.size(balls.refine(partial(tail.mean, lambda: point), 2)) + far.order
            wins = all(not far.grows(area) or far.size(area, 0) < drift - far.order // 2 for area in lasting)
            sign = error.sign if wins else 0
    raise Divergent("the integral diverges", sign)


def _under_windows(tail: _Tail, window: Window) -> list[Ball]:
    """The integrals of the whole function, less its mean, under both windows."""
    function = tail.function(tail.body)
    if tail.rough:
        span = Interval(lambda: window.edges[0], lambda: window.edges[-1])
        cuts = cuts_in(tail.far.frame, tail.body, tail.far.y, span, waves=True)
        pieces = [span.between(low, high) for low, high in pairwise([span.low, *cuts, span.high])]
        totals = [integrate_short(window.faded(function, stretch), pieces) for stretch in STRETCHES]
    else:
        totals = window.integrals(function)
    means = (
        window.integrals(tail.mean, smooth=True, largest=tail.area(window.edges[0])) if tail.mean else [0, 0]
    )
    return [total - mean for total, mean in zip(totals, means, strict=True)]


def _total(tail: _Tail, start: arb, window: Window | None) -> Value:
    """The integral from `start` to infinity. Without a shared `window`, each term gets its own."""
    scale, parts = tail.area(start), []
    if window:
        parts.append(agreed(_under_windows(tail, window), scale))
    for term, phase in zip(tail.terms, tail.phases, strict=True) if not window else ():
        if not (own := shared_window([tail.function(phase)], start, _MAX_PANELS)):
            raise OutOfReach("the integrand oscillates too slowly")
        parts.append(agreed(own.integrals(tail.function(term)), scale))
    if tail.mean:
        parts.append(integrate(tail.mean, tail.beyond(start), costly=tail.nested, largest=scale))
    total = balls.ball(balls.add(*parts))
    real = type(balls.refine(partial(tail.function(tail.body), lambda: start), 2)) is arb
    return total.real if real and balls.is_zero(total.imag) else total


@lru_cache(maxsize=256)
def _sent_to_infinity(
    body: sp.Expr, x: sp.Symbol, scope: Scope, end: sp.Expr | None, side: int
) -> tuple[sp.Expr, sp.Symbol, sp.Symbol, sp.Symbol]:
    """The integrand in y, which grows towards the end on this `side`; then y, θ, and a name for the end.

    The name stands in the integrand if the `end` is None, as it is if no formula for it is known.
    """
    y, theta, name = sp.Dummy("y", positive=True), sp.Dummy("theta", real=True), sp.Dummy("end", real=True)
    body = inline_calls(body, scope)
    if end is sp.oo:
        return substitute(body, {x: side * y}), y, theta, name
    return substitute(body, {x: (name if end is None else end) - side / y}) / y**2, y, theta, name


def oscillating_end(
    frame: Frame, body: sp.Expr, x: sp.Symbol, span: Interval, side: int
) -> tuple[Lazy, Lazy] | None:
    """A point of the interval, and the integral from there to its upper (`side` 1) or lower (-1) end.

    The interval must hold no breakpoint. None if the body does not oscillate without end there in a way that
    is understood, or dies out so soon that ordinary quadrature will do.
    """
    end, other = (span.high, span.low)[::side]
    waves = phases(inline_calls(body, frame.scope), x).values()
    if not waves or (end and all(phase.args[0].is_polynomial(x) for phase in waves)):
        return None
    formula = sp.oo if end is None else end.expr if isinstance(end, Place) else None
    body, y, theta, name = _sent_to_infinity(body, x, frame.scope, formula, side)
    far = FarField(type(frame)(frame.scope, {name: end}, frame) if end else frame, y, span.scales)
    if other is None:
        low = arb(0)
    else:
        low = (
            side * balls.real(other()) if end is None else 2 / abs(balls.real(balls.subtract(end(), other())))
        )
    tail = None
    with suppress(Undecided):  # what cannot be analysed is left to ordinary quadrature
        if any(far.grows(phase) for phase in phases(body, y).values()):
            tail = _harmonic_tail(far, body, low.mid()) or _periodic_tail(far, body, theta, low.mid())
    if tail is None:
        return None
    functions = list(map(tail.function, tail.phases))
    start = lead_in(functions, tail.last)
    window = shared_window(functions, start, _SHARED_PANELS if len(functions) > 1 else _MAX_PANELS)
    if not window and len(functions) == 1:
        raise OutOfReach("the integrand oscillates too slowly")

    def cut() -> Value:
        return side * start if end is None else balls.subtract(end(), side / start)

    def total() -> Value:
        _check_convergence(tail, start)
        return _total(tail, start, window)

    if (
        window
        and not tail.rough
        and tail.area(window.edges[len(window.edges) // 2]) < tail.area(start) - ctx.prec
    ):
        with suppress(Undecided):
            if all(map(far.vanishes, tail.areas)):
                return None
    return cut, total
