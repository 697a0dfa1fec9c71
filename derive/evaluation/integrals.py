"""The value of an integral in a frame: it is cut into pieces, and each gets the method that suits it."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import pairwise

import sympy as sp

from derive.errors import Divergent, OutOfReach, Undecided, Unresolved
from derive.evaluation.breakpoints import Place, constant_scales
from derive.evaluation.frame import Frame
from derive.evaluation.integrands import integrand
from derive.evaluation.oscillating_tails import oscillating_end
from derive.evaluation.singularities import cuts_in, radians
from derive.language.scope import inline_calls, is_costly, substitute
from derive.numerics import balls
from derive.numerics.balls import Lazy, Value
from derive.numerics.gauss_panels import MAX_NODES
from derive.numerics.interval_maps import Function, Interval
from derive.numerics.quadrature import add_up, integrate, integrate_smooth

_MANY_RADIANS = 10_000  # a failure on a range with more is put down to their number
_MAX_SMOOTH_SCALE = 12  # with constants beyond 2**±this, a single Gauss rule could miss a narrow peak
_FEW_CUTS = 8  # more pieces than these are short ones, on which a single Gauss rule is tried first


def integral(frame: Frame, expr: sp.Expr) -> Value:
    """The value of a definite integral. Raises Divergent or Undecided if it has none that can be trusted."""
    return _between(frame, *_outermost(expr))


@lru_cache(maxsize=256)
def _outermost(expr: sp.Expr) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """The body, the variable and the limits of the outermost of several integrations."""
    *inner, (x, low, high) = expr.limits
    return (sp.Integral(expr.function, *inner) if inner else expr.function), x, low, high


def _between(frame: Frame, body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Value:
    # The sense is 1 if the limits ascend, -1 if they descend, and 0 if they are equal.
    if low.is_infinite or high.is_infinite:
        sense = 0 if low == high else 1 if low == -sp.oo or high == sp.oo else -1
    else:
        sense = frame.sign(sp.Add(high, -low, evaluate=False))
    if sense == 0:
        return Fraction(0)
    if low == -high and _is_even(body, x):
        return balls.multiply(_between(frame, body, x, sp.S.Zero, high), Fraction(2))
    first, last = (None if end.is_infinite else Place(frame, end) for end in (low, high)[::sense])
    span = Interval(first, last, constant_scales(frame, body, x))
    pieces = _pieces(span, cuts_in(frame, body, x, span, waves=False))
    try:
        total = add_up([partial(_with_waves, frame, body, x, piece) for piece in pieces])
    except Divergent as error:
        raise Divergent(str(error), sense * error.sign) from None
    return balls.multiply(total, Fraction(sense))


@lru_cache(maxsize=256)
def _is_even(body: sp.Expr, x: sp.Symbol) -> bool:
    """Whether -x gives the very same formula. If x has a sign, sympy may have relied on it."""
    return x.is_nonnegative is None and x.is_nonpositive is None and substitute(body, {x: -x}) == body


def _pieces(span: Interval, cuts: Sequence[Lazy]) -> list[Interval]:
    return [span.between(low, high) for low, high in pairwise([span.low, *cuts, span.high])]


def _with_waves(
    frame: Frame, body: sp.Expr, x: sp.Symbol, span: Interval, sides: tuple[int, ...] = (1, -1)
) -> Value:
    """The integral between two breakpoints. The body may oscillate without end on the given `sides`."""
    for index, side in enumerate(sides):
        if found := oscillating_end(frame, body, x, span, side):
            cut, tail = found
            rest = _pieces(span, [cut])[side < 0]
            return add_up([partial(_with_waves, frame, body, x, rest, sides[index + 1 :]), tail])
    pieces = _pieces(span, cuts_in(frame, body, x, span, waves=True))
    return add_up([partial(_plain, frame, body, x, piece, short=len(pieces) > _FEW_CUTS) for piece in pieces])


def _plain(frame: Frame, body: sp.Expr, x: sp.Symbol, span: Interval, *, short: bool) -> Value:
    """The integral over a piece in which no singularity is known. If that fails, one is searched for."""
    function, costly = integrand(frame, body, x), is_costly(body, frame.scope)
    repeated = short or costly or frame.parent is not None
    tame = span.low and span.high and max(span.scales, default=0) <= _MAX_SMOOTH_SCALE
    if repeated and tame and (total := integrate_smooth(function, span, closed=costly)) is not None:
        return total
    turned = 0 if repeated else radians(frame, body, x, span)
    max_nodes = MAX_NODES if turned < MAX_NODES else 0  # more radians than nodes are hopeless, unless damped
    try:
        return integrate(function, span, costly=costly, repeated=repeated, max_nodes=max_nodes)
    except Unresolved:
        if not (halves := _from_ends(frame, body, x, span)):
            raise
        return add_up([partial(integrate, *half, costly=costly) for half in halves])
    except (Divergent, OutOfReach):
        raise
    except Undecided:
        if turned > _MANY_RADIANS:
            raise OutOfReach("the integrand oscillates too many times") from None
        parts = _pieces(span, cuts_in(frame, body, x, span, waves=False, thorough=True))
        if span.low and span.high:
            cuts = partial(cuts_in, frame, body, x, waves=True, thorough=True)
            parts = [piece for part in parts for piece in _pieces(part, cuts(part))]
        if len(parts) == 1:
            raise
    return add_up([partial(integrate, function, part, costly=costly) for part in parts])


def _from_ends(frame: Frame, body: sp.Expr, x: sp.Symbol, span: Interval) -> list[tuple[Function, Interval]]:
    """The integral in parts, each in the distance from one finite end; none if an end has no formula.

    1 - x then becomes that distance itself, which needs no extra bits however small it is.
    """
    ends = [(end, side) for end, side in ((span.low, 1), (span.high, -1)) if end]
    formulas = [(end.expr, side) for end, side in ends if isinstance(end, Place)]
    if len(formulas) < len(ends) or all(end == 0 for end, _ in formulas):
        return []
    half = Place(frame, (formulas[1][0] - formulas[0][0]) / 2) if len(formulas) > 1 else None
    distance, body = sp.Dummy(positive=True), inline_calls(body, frame.scope)
    moved = (substitute(body, {x: end + side * distance}) for end, side in formulas)
    return [(integrand(frame, part, distance), span.between(Fraction, half)) for part in moved]
