"""The places inside an interval at which an integral is cut: its breakpoints, and its singularities.

A singularity is sought at each zero of a denominator, of the base of a root and of the argument of a
logarithm, and a jump at each step of floor. Once it is the end of a piece, quadrature finds out whether it is
integrable. A zero of even order shows no change of sign. It is sought among the turning points, but only in a
`thorough` search, which follows a failure.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from itertools import pairwise
from math import ceil, floor

import sympy as sp
from flint import arb

from derive.errors import OutOfReach, Undecided
from derive.evaluation.breakpoints import breakpoints, known_places, ordered
from derive.evaluation.frame import Frame
from derive.evaluation.harmonics import phases
from derive.evaluation.integrands import integrand
from derive.language.functions import COSTLY_FUNCTIONS
from derive.language.scope import Scope, bound_symbols, inline_calls, is_costly
from derive.numerics import balls
from derive.numerics.balls import Lazy, Value
from derive.numerics.interval_maps import Interval
from derive.numerics.roots import sign_changes

_PHASE_SAMPLES = 24  # at which the phases are read to count the oscillations
_NODES_PER_RADIAN, _MAX_CUTS = 3, 1000  # of a scan for the zeros of a wave; each cut costs an integral


def _vanishing(node: sp.Expr) -> sp.Expr | None:
    """What is zero where the node is singular or jumps."""
    if node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
        return node.base
    if isinstance(node, sp.log):
        return node.args[0]
    if isinstance(node, sp.tan | sp.sec | sp.cot | sp.csc):
        return (sp.cos if isinstance(node, sp.tan | sp.sec) else sp.sin)(node.args[0], evaluate=False)
    if isinstance(node, sp.floor | sp.ceiling | sp.frac | sp.Mod):
        return sp.sin(
            sp.pi * node.args[0] / (node.args[1] if isinstance(node, sp.Mod) else 1), evaluate=False
        )
    return None


def _factors(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The factors of which one must vanish if the expression does."""
    if expr.is_Mul or expr.is_Pow or isinstance(expr, sp.Abs):
        for part in expr.args if expr.is_Mul else expr.args[:1]:
            yield from _factors(part)
    elif not (expr.is_Symbol or isinstance(expr, sp.exp | sp.gamma)):
        yield expr


@lru_cache(maxsize=256)
def _suspects(body: sp.Expr, x: sp.Symbol, scope: Scope, thorough: bool) -> list[sp.Expr]:
    """The expressions at whose sign changes the body may be singular. `breakpoints` solves the quadratics."""
    body = inline_calls(body, scope)
    found = [zero for node in body.atoms(sp.Pow, sp.Function) if (zero := _vanishing(node)) is not None]
    if thorough:  # most functions that are singular at all are so at 0 or ±1
        last = [node.args[-1] for node in body.atoms(sp.Function) if node not in phases(body, x)]
        found += [z - level for z in last if isinstance(z, sp.Expr) for level in (-1, 0, 1)]
    inner, kept = bound_symbols(body) - {x}, set()
    for factor in {factor for expr in found for factor in _factors(expr)}:
        free = factor.free_symbols
        if x in free and free.isdisjoint(inner) and not is_costly(factor, scope, COSTLY_FUNCTIONS):
            solved = factor.is_polynomial(x) and sp.degree(factor, x) <= 2 and body.has(factor)
            kept |= set() if solved or factor.is_positive else {factor}
            kept |= set(_factors(factor.diff(x))) if thorough and not solved else set()
    return sorted((expr for expr in kept if expr.has(x)), key=sp.default_sort_key)


def radians(frame: Frame, expr: sp.Expr, x: sp.Symbol, span: Interval) -> float:
    """Roughly how far the fastest wave in the expression advances over a finite interval; else 0."""
    most, waves = 0.0, phases(inline_calls(expr, frame.scope), x)
    if waves and span.low and span.high:
        low, high = balls.ball(span.low()), balls.ball(span.high())
        points = [(low + (high - low) * (j + 0.5) / _PHASE_SAMPLES).mid() for j in range(_PHASE_SAMPLES)]
        for phase in waves.values():
            with suppress(Undecided):
                function = integrand(frame, phase, x)
                values = [function(partial(balls.ball, point)) for point in points]
                most = max(most, sum(float(abs(b - a)) for a, b in pairwise(values)))
    return most


def _zeros(frame: Frame, expr: sp.Expr, x: sp.Symbol, span: Interval, coarse: bool) -> list[Lazy]:
    """The sign changes of the expression. Those of sin or cos of a linear function are known exactly."""
    if (turned := radians(frame, expr, x, span)) > _MAX_CUTS * float(arb.pi()):
        raise OutOfReach("the integrand has too many kinks or singularities")
    if not (turned and isinstance(expr, sp.sin | sp.cos) and (linear := _linear(expr, x))):
        evenly = ceil(_NODES_PER_RADIAN * turned)
        return sign_changes(integrand(frame, expr, x), span, evenly=evenly, coarse=coarse)
    slope, offset = linear

    def zero(index: int) -> Value:
        return (index - balls.real(frame.value(offset))) / balls.real(frame.value(slope))

    at_ends = (balls.multiply(end(), frame.value(slope)) for end in (span.low, span.high) if end)
    first, last = sorted(float(balls.real(balls.add(value, frame.value(offset)))) for value in at_ends)
    return [partial(zero, index) for index in range(floor(first), ceil(last) + 1)]


@lru_cache(maxsize=256)
def _linear(wave: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """a and b, if the sine or cosine vanishes where a·x + b is an integer."""
    turns = sp.expand_mul(wave.args[0] / sp.pi) + (sp.S.Half if isinstance(wave, sp.cos) else 0)
    return None if (slope := turns.diff(x)).has(x) else (slope, turns.subs(x, 0))


def cuts_in(
    frame: Frame, body: sp.Expr, x: sp.Symbol, span: Interval, *, waves: bool, thorough: bool = False
) -> list[Lazy]:
    """The cuts strictly inside the interval, ascending.

    With `waves`, they are those that come from a part that may oscillate, and without it the others. The two
    are kept apart because the first kind may have no end.
    """
    found, coarse = breakpoints(body, x, frame.scope), frame.parent is not None and not thorough
    places = [] if waves else known_places(frame, found)
    suspects = (*_suspects(body, x, frame.scope, thorough), *found.slopes)
    for expr in dict.fromkeys((*found.switches, *suspects)):
        if bool(phases(expr, x)) == waves:
            try:
                places += _zeros(frame, expr, x, span, coarse and expr not in found.slopes)
            except Undecided as error:  # a suspect that is complex has no sign
                if expr in found.switches or type(error) is OutOfReach:
                    raise
    return ordered(places, span)
