"""Numerical limits, from samples taken extremely close to the limit point.

Every limit is posed as x -> oo, where x is the variable itself or the reciprocal of its distance from a
finite point. High precision is cheap, so the function is sampled at x ≈ 2**e for the exponents e = 32, 64,
128, ... Each doubling of e squares a correction x**-p, so the samples converge without any knowledge of p.
A correction 1/log x is only halved, and is removed by Richardson extrapolation in 1/log x. If p is so small
that the function may leave the reach of arithmetic first, Aitken's Δ² process removes x**-p. A function that
hides an exponential cancellation cannot be evaluated far out at all. It is sampled at x ≈ 4, 8, 16, ...
instead, where each step squares a correction exp(-x).

The scheme and its stopping rules are our own. They are heuristics, since no finite set of samples proves a
limit, and there are two known ways to fool them:

- A slow function may seem to diverge, or to settle, and then turn. The steps of x**(-1/1000) grow for many
  samples, as if it would never stop falling. So a divergence must not be slowing down, and `checked_far_out`
  tests the answer for a cheap function again at points such as x = 2**(2**40).
- An oscillation may have the same phase at every sample, or spoil the limit only at rare phases.
  `check_aliasing` tests for the first, and `derive.numerics.phases` for the second.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import inf, isqrt

from mpmath import mp

from derive.errors import Divergent, OutOfReach, Singular, Undecided
from derive.numerics import balls
from derive.numerics.balls import Ball, Exponent, Real, Value
from derive.numerics.interval_maps import Function

Probe = Callable[[Value], Value]  # the function of the large number x whose limit is sought

# Sampling. The first exponent is large enough for most power laws to have set in. It is doubled at most
# _MAX_SAMPLES - 1 times, which bounds the work on a function that never settles.
_FIRST_EXPONENT, _MAX_SAMPLES = 32, 40
_FALLBACK_EXPONENTS = range(2, 14)  # few enough that a cancellation of size exp(x) fits in balls.MAX_BITS
# Up to this exponent x is an exact fraction, and beyond it exact arithmetic is too slow. A real x is moved
# off the integers by each of the offsets in turn, so that a function such as sin(πx) is seen to oscillate.
_MAX_EXACT_EXPONENT = 4096
_OFFSETS = [Fraction(j, 7) for j in range(1, 6)]
# Samples get _SAMPLE_GUARD more bits than the answer, so that their differences are not rounding noise.
# Samples that fall _ZERO_DEPTH·bits binary orders below the first one have the limit 0. Precision is not
# raised for an error that is _NOISE_DEPTH·bits orders below it, which must be the deeper of the two.
_SAMPLE_GUARD, _ZERO_DEPTH, _NOISE_DEPTH = 8, 3, 4

# Convergence. The last step must be _STEP_MARGIN bits below the tolerance. Steps are squared each time, so
# the one before must be within _STEP_SLACK bits of the tolerance's square root, or the agreement is chance.
# On the way to 0, each sample must be smaller than the one before by the factor _MIN_DECAY.
_STEP_MARGIN, _STEP_SLACK, _MIN_DECAY = 2, 8, 256

# Divergence. Steps that do not shrink prove it from the exponent _DIVERGENT_FROM on, and steps that grow by
# _EXPLOSIVE_RATIO each time from _EXPLOSIVE_FROM on. Lower exponents mistake slow convergence for divergence.
_DIVERGENT_FROM, _EXPLOSIVE_FROM, _EXPLOSIVE_RATIO = 1024, 256, 256
# The trend is read from so many of the last samples. A relative change in it below _TREND_NOISE is rounding.
_TREND_SAMPLES, _TREND_NOISE = 6, 2.0**-24
# An oscillation may rise over a few samples, but hardly over _MONOTONE_SAMPLES. To be cheap, these get at
# most _MONOTONE_BITS bits, and start at the last exponent divided by _MONOTONE_BACKOFF.
_MONOTONE_SAMPLES, _MONOTONE_BITS, _MONOTONE_BACKOFF = 12, 40, 4

# Logarithmic corrections. With 1/(log x)**k, each step is 2**-k of the one before; this admits k = 1, 2, 3.
_MIN_LOG_RATIO, _MAX_LOG_RATIO = 0.1, 0.7
# The exponents are these multiples of bits/2 + _NEVILLE_SPACING, so large that power laws have died out.
# Extrapolation amplifies rounding errors, for which the samples get _NEVILLE_GUARD more bits.
_NEVILLE_MULTIPLES, _NEVILLE_SPACING, _NEVILLE_GUARD = range(4, 24), 16, 48
# A power is slow if a step is at least _SLOW_RATIO of the one before. It is then sampled at exponents that
# exceed the bits by these, where it is a geometric sequence and a correction 1/x has died out.
_SLOW_RATIO, _AITKEN_EXPONENTS = 2.0**-12, range(16, 128, 32)

# The remote check samples x = 2**(2**m) for these m. It goes up to m = _REMOTE_REACH, or to _REMOTE_FACTOR
# times the binary order of the function's constants if that is more, so that log x is far past them.
_REMOTE_ORDERS = [20 << j for j in range(8)]
_REMOTE_REACH, _REMOTE_FACTOR = 160, 8
# Only a relative change above _REMOTE_TOLERANCE counts, so _REMOTE_BITS bits are plenty. The precision may
# exceed the length of the exponent by _REMOTE_GUARD bits; a point that needs more is not worth its cost.
_REMOTE_TOLERANCE, _REMOTE_BITS, _REMOTE_GUARD = 1 / 256, 16, 352

# The aliasing check samples near this exponent, where ordinary corrections are gone and x is still exact.
# Its j-th point is j modulo the least common multiple of _PERIODS, so it meets every residue of each of them.
_ALIAS_EXPONENT, _PERIODS, _PERIODS_LCM = 2048, range(1, 13), 27720
# A point may be _ALIAS_SLACK times as far from the limit as the regular samples are, plus a relative
# _ALIAS_TOLERANCE. That distance is computed to _ALIAS_BITS bits, which is a little finer than the tolerance.
_ALIAS_SLACK, _ALIAS_TOLERANCE, _ALIAS_BITS = 4, 2.0**-20, 24

_VANISHING_BITS = 24  # telling a limit from 0 takes few bits
TOO_SLOW = "a power changes too slowly for its limit to be seen"


def _point(exponent: int, index: int, whole: bool) -> Value:
    """The x near 2**`exponent` for sample number `index`. With `whole`, even and odd integers alternate."""
    if exponent > _MAX_EXACT_EXPONENT:
        # It is made uncertain by 1, or it would pass for an even integer.
        return balls.estimate(mp.ldexp(1, exponent), 0)
    return Fraction(2**exponent) + (index % 2 if whole else _OFFSETS[index % len(_OFFSETS)])


def _sample(probe: Probe, x: Value, bits: int, enough: Exponent = -inf) -> Ball:
    """The function at x, to `bits` bits or to an absolute error of 2**`enough`."""
    return balls.ball(balls.refine(partial(probe, x), bits, enough=enough))


def limit(
    probe: Probe, bits: int, *, whole: bool = False, start: int = _FIRST_EXPONENT, beyond: int = 0
) -> Value:
    """The limit of `probe` at infinity, to `bits` bits. With `whole`, it is sampled at integers only.

    `start` is the first exponent. `beyond` declares that values at x < 2**`beyond` say nothing about the
    limit, which also rules out the fallback to small x. Raises Divergent, with the sign, if the limit is
    infinite, and Undecided if the samples do not settle. That is an OutOfReach if they were still moving one
    way when the numbers became too large.
    """
    try:
        return _limit_along(probe, bits, (max(start, beyond) << j for j in range(_MAX_SAMPLES)), whole)
    except (Divergent, Singular):
        raise
    except Undecided as first_failure:
        if beyond:
            raise
        try:
            return _limit_along(probe, bits, _FALLBACK_EXPONENTS, whole, fallback=True)
        except Undecided:
            raise first_failure from None


def checked_far_out(
    probe: Probe, find: Callable[[], Value], bits: int, orders: int, *, needed: bool = False
) -> Value:
    """The limit that `find` gives, after a check against samples at vastly larger x.

    Raises Undecided if the function leaves a finite limit there, or stops growing towards an infinite one.
    The function's constants lie within 2**±`orders`, and the samples go so far that even log x exceeds them.
    Points at which the function cannot be evaluated are no evidence either way. If the check is `needed`,
    they raise OutOfReach.
    """
    exponents = [1 << m for m in _REMOTE_ORDERS if m <= max(_REMOTE_REACH, _REMOTE_FACTOR * orders)]
    max_bits = exponents[-1].bit_length() + _REMOTE_GUARD

    def remote_values(enough: Exponent) -> list[Real]:
        found = []
        with suppress(Undecided), balls.workprec(bits + balls.GUARD):
            for exponent in exponents:
                compute = partial(probe, _point(exponent, 0, False))
                found.append(balls.mid(balls.refine(compute, _REMOTE_BITS, enough=enough, limit=max_bits)))
        if needed and len(found) < len(exponents):
            raise OutOfReach(TOO_SLOW)
        return found

    try:
        value = find()
    except Divergent as error:
        gains = [error.sign * (b - a).real / (abs(a) or 1) for a, b in pairwise(remote_values(-inf))]
        if gains and (min(gains) < -_REMOTE_TOLERANCE or gains[-1] < _REMOTE_TOLERANCE):
            raise Undecided("the values grow for a long time, but then level off or turn back") from None
        raise
    mid, error_bits = balls.mid(value), balls.error(value)
    far = remote_values(error_bits)
    if len(far) > 1 and abs(far[-1] - mid) > max(abs(mid), abs(far[0])) * _REMOTE_TOLERANCE + 2**-bits:
        raise Undecided("the values seem to settle, but move on much further out")
    return value


def check_aliasing(probe: Probe, value: Value, bits: int, whole: bool, beyond: int) -> None:
    """Raises Undecided if the limit `value` is an artefact of aliasing.

    If the period of an oscillation divides the gaps between the regular samples, they all see one phase. So
    irregular points, whose leading digits are those of √2, √3, ..., must come about as near to the limit.
    """
    mid, exponent = balls.mid(value), min(max(_ALIAS_EXPONENT, beyond), _MAX_EXACT_EXPONENT)

    def distance(x: Value) -> Real:
        return abs(balls.mid(_sample(probe, x, _ALIAS_BITS, -bits - _ALIAS_BITS)) - mid)

    allowed = _ALIAS_SLACK * max(distance(_point(exponent >> j, j, whole)) for j in range(3))
    for j in _PERIODS:
        x = Fraction(isqrt((j + 1) << 2 * exponent) * _PERIODS_LCM + j)
        x += 0 if whole else Fraction(j, _PERIODS.stop)
        if distance(x) > allowed + max(abs(mid), mp.ldexp(1, -bits)) * _ALIAS_TOLERANCE:
            raise Undecided("the values oscillate, and have no limit that could be found")


def vanishes(function: Function, *, whole: bool = False) -> bool:
    """Whether a function tends to 0 at infinity. Raises Undecided if no limit, finite or not, is found."""
    try:
        return balls.is_zero(limit(lambda x: function(lambda: x), _VANISHING_BITS, whole=whole))
    except Divergent:
        return False


def _limit_along(
    probe: Probe, bits: int, exponents: Iterable[int], whole: bool, fallback: bool = False
) -> Value:
    """Samples at each exponent in turn, until the values converge, diverge or can be extrapolated."""
    values: list[Ball] = []
    failure = None
    with balls.workprec(2 * bits + balls.GUARD):
        for index, exponent in enumerate(exponents):
            # An error far below the first sample is small enough, even if it leaves no digit of this one.
            enough = balls.magnitude(balls.mid(values[0])) - _NOISE_DEPTH * bits if values else -inf
            try:
                values.append(_sample(probe, _point(exponent, index, whole), bits + _SAMPLE_GUARD, enough))
            except Undecided as error:
                if not values:
                    raise
                failure = error
                break
            if (found := _converged(values, bits)) is not None:
                return found
            if sign := _divergence_sign(values, exponent):
                if not _is_monotone(probe, bits, exponent // _MONOTONE_BACKOFF, whole, sign):
                    raise Undecided("the values grow, but they oscillate")
                raise Divergent("the limit is infinite", sign)
            # Three samples are the fewest that show whether the correction is logarithmic, or a slow power.
            if index == 2 and not fallback:
                if (found := _log_limit(probe, values, bits, whole)) is not None:
                    return found
                # A limit of zero needs more evidence than this gives.
                found = _power_limit(probe, values, bits, whole, exponent)
                if found is not None and not balls.is_zero(found):
                    return found
        steps = {mp.sign((balls.mid(b) - balls.mid(a)).real) for a, b in pairwise(values)}
        cut_short = failure is not None and len(steps) < 2
        too_far = cut_short and exponent > _MAX_EXACT_EXPONENT
        if too_far and (found := _power_limit(probe, values[:3], _ZERO_DEPTH * bits, whole, 0)) is not None:
            return found
    kind = OutOfReach if cut_short and isinstance(failure, OutOfReach) else Undecided
    raise kind(f"the values do not settle on a limit{f'; closer to it, {failure}' if failure else ''}")


def _power_limit(probe: Probe, first: list[Ball], bits: int, whole: bool, start: int) -> Ball | None:
    """The limit c of c + a·x**-p by Aitken's process, if the `first` three samples call for it.

    No exponent is below `start`. Returns None unless two triples of samples agree on c.
    """
    moves = [balls.mid(b - a) for a, b in pairwise(first)]
    if len(moves) < 2 or not moves[0] or not _SLOW_RATIO < (moves[1] / moves[0]).real < 2:
        return None
    points = (_point(max(bits, start) + e, j, whole) for j, e in enumerate(_AITKEN_EXPONENTS))
    with suppress(OutOfReach), balls.workprec(2 * bits + _NEVILLE_GUARD):
        values = [_sample(probe, x, bits + _NEVILLE_GUARD) for x in points]
        steps = [b - a for a, b in pairwise(values)]
        if all(abs(after) < abs(before) for before, after in pairwise(steps)):
            one, other = (values[j + 1] - steps[j] ** 2 / (steps[j] - steps[j - 1]) for j in (1, 2))
            error = max(balls.size(values[0]), balls.size(other)) - bits
            if (one - other).is_finite() and balls.size(one - other) < error - _SAMPLE_GUARD:
                return balls.estimate(balls.mid(other), error)
    return None


def _divergence_sign(values: list[Ball], exponent: int) -> int:
    """±1 if the samples so far, of which the last is at `exponent`, diverge to ±oo, and 0 if that is open."""
    steps = [(balls.mid(b) - balls.mid(a)).real for a, b in pairwise(values[-_TREND_SAMPLES:])]
    if len(steps) < 3 or not all(steps):
        return 0
    ratios = [b / a for a, b in pairwise(steps)]
    before, last = ([0, 0] + [b / a - 1 for a, b in pairwise(ratios)])[-2:]
    if last < min(before, -_TREND_NOISE):  # the ratio of the steps falls ever faster, so they may yet shrink
        return 0
    needed_from = _EXPLOSIVE_FROM if min(ratios) >= _EXPLOSIVE_RATIO else _DIVERGENT_FROM
    return int(mp.sign(steps[-1])) if min(ratios) >= 1 and exponent >= needed_from else 0


def _is_monotone(probe: Probe, bits: int, exponent: int, whole: bool, sign: int) -> bool:
    """Whether the function moves strictly towards `sign`·oo as x doubles repeatedly from 2**`exponent`."""
    points = (_point(exponent + j, j, whole) for j in range(_MONOTONE_SAMPLES))
    values = (balls.mid(_sample(probe, x, min(bits, _MONOTONE_BITS))).real for x in points)
    return all(sign * (b - a) > 0 for a, b in pairwise(values))


def _converged(values: list[Ball], bits: int) -> Ball | None:
    """The limit, if the last three samples agree to `bits` bits, are all zero, or fall steeply to zero."""
    if len(values) < 3:
        return None
    a, b, c = values[-3:]
    size = balls.magnitude(balls.mid(c))
    old, new = balls.magnitude(balls.mid(b) - balls.mid(a)), balls.magnitude(balls.mid(c) - balls.mid(b))
    if not balls.is_zero(c) and new <= size - bits - _STEP_MARGIN and old <= size - bits // 2 + _STEP_SLACK:
        return balls.estimate(balls.mid(c), max(new, balls.error(c)))
    if all(map(balls.is_zero, (a, b, c))):
        return balls.estimate(mp.zero, max(balls.error(a), balls.error(b), balls.error(c)))
    falling = (
        balls.is_zero(c)
        or abs(balls.mid(c)) < abs(balls.mid(b)) / _MIN_DECAY < abs(balls.mid(a)) / _MIN_DECAY**2
    )
    if falling and max(size, balls.error(c)) < balls.magnitude(balls.mid(values[0])) - _ZERO_DEPTH * bits:
        return balls.estimate(mp.zero, max(size, balls.error(c)) + 1)
    return None


def _log_limit(probe: Probe, first: list[Ball], bits: int, whole: bool) -> Ball | None:
    """The limit by Richardson extrapolation in 1/log x, if the `first` three samples call for it.

    Neville's algorithm fits a polynomial in 1/exponent through new, evenly spaced exponents, and evaluates it
    at 0. Returns None unless three successive degrees agree, as they do not for a term like 1/√(log x).
    """
    a, b, c = (balls.mid(value) for value in first)
    if a == b or not _MIN_LOG_RATIO < ((c - b) / (b - a)).real < _MAX_LOG_RATIO:
        return None
    scale = max(abs(a), abs(c))
    row: list[Real] = []
    estimates: list[Real] = []
    exponents = [multiple * (bits // 2 + _NEVILLE_SPACING) for multiple in _NEVILLE_MULTIPLES]
    for degree, exponent in enumerate(exponents):
        x = _point(exponent, degree, whole)
        row.append(balls.mid(_sample(probe, x, bits + _NEVILLE_GUARD, balls.magnitude(scale) - 2 * bits)))
        for j in reversed(range(degree)):
            row[j] = (exponent * row[j + 1] - exponents[j] * row[j]) / (exponent - exponents[j])
        estimates.append(row[0])
        spread = max(abs(earlier - row[0]) for earlier in estimates[-3:])
        if degree >= 3 and spread < mp.ldexp(scale, -bits - _STEP_MARGIN):
            return balls.estimate(row[0], balls.magnitude(scale) - bits - 1)
    return None
