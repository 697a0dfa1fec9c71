"""A check that a limit holds at every phase of an oscillation.

1/(x sin x) is tiny at almost every large x, and yet has no limit, because it has a pole at each zero of the
sine. Samples at arbitrary points never see that. So one period is searched for the critical phases, at which
an oscillating term, or a sum that contains one, passes through a special value. The function's deviation
from the limit must not grow as such a point is approached. The search is made at a large x and again at a
much larger one, where the worst deviation must be smaller.

This test is our own. It looks only at the phases that the caller marks, and only at sign changes of the
marks, so it can miss a zero of even order.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from mpmath import mp

from derive.errors import Singular, Undecided
from derive.numerics import balls
from derive.numerics.balls import Real, Value
from derive.numerics.limits import Probe

# Radians between two nodes. The most is well below the π/4 between the zeros of a mark such as sin(4·phase),
# so that none is skipped. With the least, a period takes under 90 nodes; a phase that needs more than
# _MAX_NODES is going back and forth. One whose step is not found in _STEP_TRIES rescalings is irregular.
_MAX_ADVANCE, _MIN_ADVANCE, _MAX_NODES, _STEP_TRIES = 0.3, 0.3 / 4, 200, 40
# The first period lies near x = 2**e, with e at least _MIN_EXPONENT so that corrections are small, and at
# most _MAX_EXPONENT to bound the cost. The second lies at _EXPONENT_RATIO·e. For integer x, a run of
# _INTEGERS consecutive values stands in for a period: it meets every residue of any period up to that length.
_MIN_EXPONENT, _MAX_EXPONENT, _EXPONENT_RATIO, _INTEGERS = 48, 512, 3, 60
# A critical point is approached to 2**-(2e + _APPROACH_BITS) of the node spacing, near enough for a pole to
# outweigh a factor 1/x², and then to the square of that. The precision is _PRECISION_RATIO times those bits,
# which resolves the nearer point with bits to spare.
_APPROACH_BITS, _PRECISION_RATIO = 64, 4
# Growth by _POLE_GROWTH between those two points is a singularity; even a logarithmic one gives a factor 2.
# The worst deviation must shrink to _MIN_SHRINK of itself between the periods, as even 1/log x does easily.
_POLE_GROWTH, _MIN_SHRINK = 1.5, 0.9
# Only such coarse ratios matter, so a value needs few bits, and so does its gap to a finite limit. A gap
# within _GAP_SLACK bits of the limit's own error cannot be resolved, and is not refined further.
_VALUE_BITS, _GAP_BITS, _GAP_SLACK = 16, 8, 3
_ERRATIC = "the values oscillate, and at some phases they stay away from any limit"


class Oscillation(NamedTuple):
    """One oscillation in a function: its phase in radians, and marks that vanish at its critical phases."""

    phase: Probe
    marks: Sequence[Probe]  # the function may misbehave wherever one of these vanishes


def _at(probe: Probe, x: Real) -> Real:
    return balls.mid(probe(balls.exact(x))).real


def _period(phase: Probe, start: Real) -> list[Real]:
    """Nodes from `start` on that cover just over 2π of the phase, or none if the phase levels off."""
    nodes, first, step = [start], _at(phase, start), mp.one
    here = first
    while abs(here - first) < 2 * mp.pi + _MAX_ADVANCE:
        for _ in range(_STEP_TRIES):
            if step > nodes[-1] ** 2 or not (moved := abs((there := _at(phase, nodes[-1] + step)) - here)):
                return []
            if _MIN_ADVANCE < moved <= _MAX_ADVANCE:
                break
            step *= _MAX_ADVANCE / 2 / moved
        else:
            raise Undecided("the values oscillate too irregularly to have a limit that could be found")
        if len(nodes) > _MAX_NODES:
            raise Undecided(_ERRATIC)
        nodes.append(nodes[-1] + step)
        here = there
    return nodes


def _critical_points(wave: Oscillation, start: Real) -> Iterator[tuple[Real, Real]]:
    """The zeros of the marks in one period from `start`, each with the spacing of the nodes around it."""
    nodes = _period(wave.phase, start)
    for mark in wave.marks:
        value = partial(_at, mark)
        for (a, left), (b, right) in pairwise(zip(nodes, map(value, nodes), strict=True)):
            if left * right < 0:
                with suppress(Undecided, ZeroDivisionError):  # the search has hit a pole or the zero itself
                    yield mp.findroot(value, (a, b), solver="anderson", verify=False), b - a


def _worst(
    deviation: Callable[[Value], Real], waves: Sequence[Oscillation], whole: bool, exponent: int
) -> Real:
    """The largest deviation in one period near x = 2**`exponent`. Raises Undecided at a singularity."""
    if whole:
        return max(deviation(Fraction(2**exponent + j)) for j in range(_INTEGERS))
    close, worst = 2 * exponent + _APPROACH_BITS, mp.zero
    with balls.workprec(_PRECISION_RATIO * close):
        for wave in waves:
            for zero, step in _critical_points(wave, mp.ldexp(8, exponent) / 7):  # off the powers of two
                for side in (step, -step):
                    near, nearer = (deviation(balls.exact(zero + mp.ldexp(side, -k * close))) for k in (1, 2))
                    if nearer > _POLE_GROWTH * near > 0:
                        raise Undecided(_ERRATIC)
                    worst = max(worst, near, nearer)
    return worst


def check_every_phase(
    probe: Probe, limit: Value | int, waves: Sequence[Oscillation], *, whole: bool, beyond: int
) -> None:
    """Raises Undecided if `probe` stays away from its `limit` at some phase of one of the `waves`.

    An int `limit` is the sign of an infinite one, and the deviation is then the reciprocal of the value.
    `whole` and `beyond` mean what they do in `derive.numerics.limits.limit`.
    """

    def deviation(x: Value) -> Real:
        if isinstance(limit, int):
            value = balls.refine(partial(probe, x), _VALUE_BITS)
            height = 0 if balls.is_zero(value) else limit * balls.mid(value).real
            return 1 / height if height > 0 else mp.inf
        enough = balls.error(limit) + _GAP_SLACK
        gap = balls.refine(lambda: balls.subtract(probe(x), limit), _GAP_BITS, enough=enough)
        return mp.zero if balls.is_zero(gap) else abs(balls.mid(gap))

    start = min(max(_MIN_EXPONENT, beyond), _MAX_EXPONENT)
    try:
        near, far = (_worst(deviation, waves, whole, e) for e in (start, _EXPONENT_RATIO * start))
    except Singular:
        raise Undecided(_ERRATIC) from None
    if far and far >= _MIN_SHRINK * near:
        raise Undecided(_ERRATIC)
