"""Numerical limits of formulas: from each side, with extra tests where the formula can oscillate.

`numerics.limits` finds the limit of a black-box function. This module reads from the formula which tests that
needs: huge or tiny constants delay convergence, and periodic functions can fake it. A costly formula is
spared the tests for oscillation and for a late change of course.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

import sympy as sp
from mpmath import mp

from derive.errors import Divergent, OutOfReach, Undecided
from derive.evaluation.breakpoints import constant_scales
from derive.evaluation.frame import Frame
from derive.language.functions import BY_CLASS, COSTLY_FUNCTIONS
from derive.language.scope import inline_calls, is_costly
from derive.numerics import balls
from derive.numerics.balls import Lazy, Value
from derive.numerics.interval_maps import Function
from derive.numerics.limits import TOO_SLOW, Probe, check_aliasing, checked_far_out, limit
from derive.numerics.phases import Oscillation, check_every_phase

UNTRUSTED_BITS = balls.GUARD - 4  # a limit is sought to the working precision less most of the guard bits
# A constant near 2**±k can fake convergence if k exceeds both _MODEST_ORDERS and the bits sought less
# _MARGIN_BITS. The search then starts at 2**(_START_FACTOR·k), well past that constant.
_MODEST_ORDERS, _MARGIN_BITS, _START_FACTOR = 40, 8, 4
_ONE_SIDED = "the limit depends on the direction of approach"


class TypicalLimit(sp.Limit):
    """A limit that may fail at exceptional phases of an oscillation.

    The ratio of a function to its claimed asymptotic form is one, if that form has zeros.
    """


def _phases(body: sp.Expr, x: sp.Symbol) -> Iterator[tuple[sp.Expr, list[sp.Expr]]]:
    """The phase of each oscillation in x, with expressions at whose zeros the body may misbehave.

    These are sin(4·phase), which vanishes at every multiple of π/4, the sums that hold an oscillating
    function, and the Bessel functions themselves.
    """
    nodes: dict[sp.Expr, list[sp.Expr]] = {}
    for node in sp.preorder_traversal(body):
        if (known := BY_CLASS.get(type(node))) and known.phase and (phase := known.phase(*node.args)).has(x):
            nodes.setdefault(phase, []).append(node)
    for phase, group in nodes.items():
        sums = {part for part in body.atoms(sp.Add) if part.has(*group)}
        bessels = {node for node in group if isinstance(node, sp.besselj | sp.bessely)}
        yield phase, [sp.sin(4 * phase, evaluate=False), *sorted(sums | bessels, key=sp.default_sort_key)]


def _has_slow_power(frame: Frame, body: sp.Expr, x: sp.Symbol) -> bool:
    """Whether an exponent is all but a whole number, as in x**1e-30, which seems constant at every sample."""
    parameters = body.free_symbols - {x}
    powers = (p for p in body.atoms(sp.Pow) if not p.base.free_symbols <= parameters)
    models = (sp.Pow(x, p.exp, evaluate=False) for p in powers if p.exp.free_symbols <= parameters)
    return max(constant_scales(frame, sp.Tuple(*models), x), default=0) > _MODEST_ORDERS


def _counts_terms(body: sp.Expr, x: sp.Symbol) -> bool:
    """Whether x is in an end of a sum or a product, and so can only be an integer."""
    ranges = (limits for node in body.atoms(sp.Sum, sp.Product) for limits in node.limits)
    return any(end.has(x) and not end.has(sp.floor, sp.ceiling) for _, *ends in ranges for end in ends)


def _one_side(frame: Frame, expr: sp.Limit, towards: Callable[[Function], Probe]) -> Value:
    """The limit from one side. `towards` turns a function of x into one of a variable that tends to +oo."""
    body, x, point, _ = expr.args

    def probe_of(part: sp.Expr) -> Probe:
        return towards(frame.function(part, x))

    probe, bits = probe_of(body), mp.prec - UNTRUSTED_BITS
    # exp(-x/1e100) seems to have settled at 1 until x has passed that constant.
    orders = max(constant_scales(frame, body, x), default=0)
    beyond = _START_FACTOR * orders if orders > max(bits - _MARGIN_BITS, _MODEST_ORDERS) else 0
    inlined = inline_calls(body, frame.scope)
    whole = bool(point.is_infinite and (x.is_integer or _counts_terms(inlined, x)))
    slow = orders > _MODEST_ORDERS and _has_slow_power(frame, inlined, x)
    find = partial(limit, probe, bits, whole=whole, beyond=beyond)
    if is_costly(body, frame.scope, COSTLY_FUNCTIONS):
        if slow:
            raise OutOfReach(TOO_SLOW)
        return find()
    waves = [Oscillation(probe_of(phase), list(map(probe_of, marks))) for phase, marks in _phases(inlined, x)]
    alternates = any(power.base.is_negative and power.has(x) for power in inlined.atoms(sp.Pow))
    periodic = bool(waves or alternates or inlined.has(sp.I))
    strict = periodic and not isinstance(expr, TypicalLimit)
    try:
        value = checked_far_out(probe, find, bits, orders, needed=slow)
    except Divergent as error:
        if strict:
            check_every_phase(probe, error.sign, waves, whole=whole, beyond=beyond)
        raise
    if periodic:
        check_aliasing(probe, value, bits, whole, beyond)
    if strict:
        check_every_phase(probe, value, waves, whole=whole, beyond=beyond)
    return value


def limit_of(frame: Frame, expr: sp.Limit) -> Value:
    """The value of a `Limit` node.

    Raises Divergent if it is infinite with one sign, and Undecided if the two sides disagree.
    """
    body, x, point, direction = expr.args
    if point == sp.oo and isinstance(body, sp.Sum | sp.Product) and body.limits[-1][2] == x:
        series = body.func(body.function, *body.limits[:-1], (*body.limits[-1][:2], sp.oo))
        if x not in series.free_symbols:
            return frame.compute(series)
    if point.is_infinite:
        side = Fraction(int(sp.sign(point)))
        return _one_side(frame, expr, lambda function: partial(_outward, function, side))
    centre, values, signs = partial(frame.value, point), [], set()
    for side in (Fraction(1 if mark == "+" else -1) for mark in str(direction)):
        try:
            values.append(_one_side(frame, expr, partial(_inward, centre, side)))
        except Divergent as error:
            signs.add(error.sign)
    if len(signs) == 1 and not values:
        raise Divergent("the limit is infinite", signs.pop())
    if signs or not _agree(values):
        raise Undecided(f"{_ONE_SIDED}; name a side, as in {x} -> {point}+ or limit(..., {x}, {point}, '+')")
    return values[0]


def _outward(function: Function, side: Fraction, far: Value) -> Value:
    return function(lambda: balls.multiply(side, far))


def _inward(centre: Lazy, side: Fraction, function: Function) -> Probe:
    return partial(beside, function, centre, side)


def beside(function: Function, centre: Lazy, side: Fraction, far: Value) -> Value:
    """The function at centre + side/far, which approaches the centre as `far` grows."""
    return function(lambda: balls.add(centre(), balls.divide(side, far)))


def _agree(limits: list[Value]) -> bool:
    return all(balls.is_zero(balls.subtract(limits[0], other)) for other in limits[1:])


def agreed(limits: list[Value]) -> Value:
    """The common value of limits from several directions. Raises Undecided if they differ."""
    if not _agree(limits):
        raise Undecided(_ONE_SIDED)
    return limits[0]
