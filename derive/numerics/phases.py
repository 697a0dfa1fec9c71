"""Whether a limit holds at every phase of an oscillation.

1/(x sin x) is tiny at almost every large x, and yet has no limit. So one period is searched, far out and much
further out, for the places where a wave or a sum of waves passes through a special value. The misfit to the
limit must not grow as such a place is closed in on, and it must be smaller in the further period.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import inf
from typing import NamedTuple

from mpmath import mp

from derive.errors import Singular, Undecided
from derive.numerics import balls
from derive.numerics.balls import Ball, Real, Value
from derive.numerics.limits import Probe

_TURN = 0.3  # the most that the phase moves between two nodes
_INTEGERS = 60
_ERRATIC = "the values oscillate, and at some phases they stay away from any limit"


class Wave(NamedTuple):
    phase: Probe
    marks: Sequence[Probe]  # the function may misbehave wherever one of these vanishes


def _at(probe: Probe, far: Real) -> Real:
    return balls.ball(probe(Ball(far, -inf))).mid.real


def _period(phase: Probe, start: Real) -> list[Real]:
    """Nodes that cover a little more than one turn of the phase, or none if it has stopped turning."""
    nodes, first, step = [start], _at(phase, start), mp.one
    here = first
    while abs(here - first) < 2 * mp.pi + _TURN:
        for _ in range(40):
            if step > nodes[-1] ** 2 or not (moved := abs((there := _at(phase, nodes[-1] + step)) - here)):
                return []
            if _TURN / 4 < moved <= _TURN:
                break
            step *= _TURN / 2 / moved
        else:
            raise Undecided("the values oscillate too irregularly to have a limit that could be found")
        if len(nodes) > 200:
            raise Undecided(_ERRATIC)
        nodes.append(nodes[-1] + step)
        here = there
    return nodes


def _zeros(wave: Wave, start: Real) -> Iterator[tuple[Real, Real]]:
    """Each with the distance between the nodes around it."""
    nodes = _period(wave.phase, start)
    for mark in wave.marks:
        height = partial(_at, mark)
        for (a, left), (b, right) in pairwise(zip(nodes, map(height, nodes), strict=True)):
            if left * right < 0:
                with suppress(Undecided, ZeroDivisionError):  # the search has hit a pole or the zero itself
                    yield mp.findroot(height, (a, b), solver="anderson", verify=False), b - a


def _worst(misfit: Callable[[Value], Real], waves: Sequence[Wave], exponent: int) -> Real:
    close, worst = 2 * exponent + 64, mp.zero
    with mp.workprec(8 * exponent + 256):
        for wave in waves:
            for zero, step in _zeros(wave, mp.ldexp(8, exponent) / 7):
                for side in (step, -step):
                    near, nearer = (misfit(Ball(zero + mp.ldexp(side, -k * close), -inf)) for k in (1, 2))
                    if nearer > 1.5 * near > 0:
                        raise Undecided(_ERRATIC)
                    worst = max(worst, near, nearer)
    return worst


def at_every_phase(
    probe: Probe, limit: Value | int, waves: Sequence[Wave], *, whole: bool, beyond: int
) -> None:
    """Raises if some phase keeps `probe` from its `limit`, where an int is the sign of an infinite one."""

    def misfit(far: Value) -> Real:
        if isinstance(limit, int):
            value = balls.refine(partial(probe, far), 16)
            height = 0 if balls.is_zero(value) else limit * balls.ball(value).mid.real
            return 1 / height if height > 0 else mp.inf
        gap = balls.refine(lambda: balls.subtract(probe(far), limit), 8, enough=balls.ball(limit).error + 3)
        return mp.zero if balls.is_zero(gap) else abs(balls.ball(gap).mid)

    def worst(exponent: int) -> Real:
        if whole:
            return max(misfit(Fraction(2**exponent + j)) for j in range(_INTEGERS))
        return _worst(misfit, waves, exponent)

    start = min(max(48, beyond), 512)
    try:
        near, far = worst(start), worst(3 * start)
    except Singular:
        raise Undecided(_ERRATIC) from None
    if far and far >= 0.9 * near:
        raise Undecided(_ERRATIC)
