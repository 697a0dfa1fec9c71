"""The value of a sum or a product in a frame. The form of the term decides which numerical method is used."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise

import sympy as sp
from mpmath import mp

from derive.errors import Divergent, OutOfReach, Singular, Undecided, Unresolved
from derive.evaluation import term_forms
from derive.evaluation.breakpoints import breakpoints_in, constant_scales
from derive.evaluation.frame import Frame
from derive.evaluation.integrands import integrand
from derive.evaluation.oscillations import oscillating_sum
from derive.evaluation.polynomial_series import root_limit
from derive.language.scope import inline_calls, is_costly
from derive.numerics import balls, summation, work
from derive.numerics.balls import Lazy, Value
from derive.numerics.convergence import DIVERGES, common_sign
from derive.numerics.hypergeometric_series import HypergeometricTerm
from derive.numerics.infinite_series import NEAR_ORDERS, NEAR_PEAK, Series
from derive.numerics.interval_maps import Function, Interval
from derive.numerics.long_sums import long_sum
from derive.numerics.summation import MAX_TERMS, finite_sum, term_at

# Arb's pFq gets at most these bits to overcome cancellation: many for an entire function, whose terms can be
# huge, and fewer within a finite radius, where a failure has other causes.
_ENTIRE_BITS, _RADIUS_BITS = 1 << 13, 1 << 11
_LATEST_TERMS = 4  # so many zeros in a row show that a polynomial vanishes at every degree
_FIRST_FACTORS = 8  # of an infinite product, past its last breakpoint, that are multiplied as they are
_FAR_FACTOR = 1 << 40  # factors that are still negative so far out are taken to stay so


def index_of(frame: Frame, end: sp.Expr) -> int:
    """The value of `end` as an int. Raises Undecided unless it is exactly an integer."""
    index = frame.value(end)
    if not (isinstance(index, Fraction) and index.denominator == 1):
        if balls.error(index) > 0:
            raise OutOfReach(f"{end} is too large to be used as an index")
        raise Undecided(f"{end} is used as an index, but is not an integer")
    return int(index)


def _outermost(expr: sp.Expr) -> tuple[sp.Expr, sp.Tuple]:
    """The body and the limits of the outermost of several nested sums or products."""
    *inner, outer = expr.limits
    return (expr.func(expr.function, *inner) if inner else expr.function), outer


def _from_minus_infinity(kind: type, body: sp.Expr, k: sp.Symbol, high: sp.Expr) -> list[sp.Expr]:
    """The one or two sums or products to +oo that make up one from -oo. Each must converge by itself."""
    mirrored = kind(body.subs(k, -k), (k, 1 if high == sp.oo else -high, sp.oo))
    return [mirrored, kind(body, (k, 0, high))] if high == sp.oo else [mirrored]


def sum_of(frame: Frame, expr: sp.Expr) -> Value:
    """The value of a `Sum` node. Raises Divergent or Undecided."""
    body, (k, low, high) = _outermost(expr)
    if low == -sp.oo:
        return frame.compute(sp.Add(*_from_minus_infinity(sp.Sum, inline_calls(body, frame.scope), k, high)))
    if high != sp.oo:
        return _finite(frame, body, k, index_of(frame, low), index_of(frame, high))
    try:
        return _infinite(frame, body, k, index_of(frame, low))
    except Divergent as error:
        raise Divergent(DIVERGES, error.sign) from None


def _finite(frame: Frame, body: sp.Expr, k: sp.Symbol, first: int, last: int) -> Value:
    function = frame.function(body, k)
    if last - first < MAX_TERMS:
        return finite_sum(function, first, last)
    inlined = term_forms.with_signs_apart(frame, inline_calls(body, frame.scope), k)
    if (count := term_forms.period(inlined, k)) > 1:
        groups = (last - first + 1) // count
        whole = _smooth_finite(
            frame, *term_forms.grouped(inlined, k, sp.Integer(first), count), 0, groups - 1
        )
        return balls.add(whole, finite_sum(function, first + count * groups, last))
    return _smooth_finite(frame, inlined, k, first, last)


def _smooth_finite(frame: Frame, body: sp.Expr, k: sp.Symbol, first: int, last: int) -> Value:
    """A sum of very many terms, taken in pieces between its breakpoints."""
    if term_forms.has_steps(body, k) or is_costly(body, frame.scope):
        raise OutOfReach(f"more than {MAX_TERMS} terms are too many to go through")
    with balls.workprec(mp.prec + max(abs(first), abs(last)).bit_length()):
        places = breakpoints_in(frame, body, k, Interval(partial(Fraction, first), partial(Fraction, last)))
        cuts = sorted({first, last + 1, *(int(mp.ceil(balls.mid(place()).real)) for place in places)})
    return balls.add(*(long_sum(integrand(frame, body, k), a, b - 1) for a, b in pairwise(cuts)))


def _infinite(frame: Frame, body: sp.Expr, k: sp.Symbol, first: int, *, group: bool = True) -> Value:
    function, inlined = frame.function(body, k), inline_calls(body, frame.scope)
    inlined = term_forms.with_signs_apart(frame, inlined, k)
    form, factor, rest = term_forms.split_term(frame, inlined, k)
    regular = max(first, first if (index := form.first_regular()) is None else index)
    pure = rest == 1 and regular - first < NEAR_PEAK
    if pure and is_costly(body, frame.scope):  # a costly factor that may vanish cannot be refined to a tie
        pure = not balls.is_zero(term_at(function, regular))
    if pure and (total := _hypergeometric(frame, body, inlined, k, first, regular)) is not None:
        return total
    peaks = breakpoints_in(frame, inlined, k, Interval(partial(Fraction, first), None))
    anchor = max(first, form.first_steady())  # before it, the terms may vanish or change their signs
    peaks = sorted([*peaks, partial(Fraction, anchor)], key=lambda peak: balls.mid(peak()).real)
    if (closed := term_forms.with_inner_sums_done(inlined)) != inlined:
        function, inlined = _preferring(frame.function(closed, k), function), closed
    scales, costly = constant_scales(frame, body, k), is_costly(inlined, frame.scope)
    damped = form.degree == 0 and bool(balls.ball(abs(form.z)) < 1)
    series = Series(function, first, peaks, scales, costly, term_forms.slows(inlined, k), damped)
    convergent = pure
    if form.degree == 0 and not series.far and (root := root_limit(frame, rest, k)) is not None:
        ratio = root * abs(balls.ball(form.z))
        latest = series.up_to(series.start + _LATEST_TERMS)[-_LATEST_TERMS:]
        if ratio > 1 and not all(map(balls.is_zero, latest)):
            raise Divergent(DIVERGES)
        convergent = bool(ratio < 1)
    if (total := series.if_quick()) is not None:
        return total
    near = not series.far and all(balls.size(shift) <= NEAR_ORDERS for shift in form.shifts)
    power_like = pure and near and _ask(frame, inlined, k, HypergeometricTerm.is_balanced)
    if power_like and (total := series.by_levin(convergent=True)) is not None:
        return total
    waves = term_forms.has_waves(rest, k)
    # Far out, binomial(a, x) has a pole in its logarithm at every step, and each would be a breakpoint.
    harmonic = waves and not (series.has_hump() or series.far or term_forms.is_reflected(factor, k))
    if harmonic and (total := oscillating_sum(frame, body, k, first)) is not None:
        return total
    if group and (count := term_forms.period(rest, k)) > 1:
        # Taking terms together would give 1 - 1 + 1 - ... a value, so they must be seen to tend to zero.
        series.require_vanishing()
        count *= 1 + count % 2 * (term_forms.period(factor, k) == 2)
        return _infinite(frame, *term_forms.grouped(inlined, k, sp.Integer(first), count), 0, group=False)
    smooth = None
    if form.is_positive and not waves:
        smooth = _continued(frame, inlined, k, anchor) if anchor <= series.start else function
    return series.slowly(smooth, term_forms.settling_index(frame, rest, k), convergent=convergent)


def _preferring(function: Function, fallback: Function) -> Function:
    """The first function, or the second where the first is 0/0."""

    def either(x: Lazy) -> Value:
        try:
            return function(x)
        except Singular:
            return fallback(x)

    return either


def _ask(frame: Frame, body: sp.Expr, k: sp.Symbol, question: Callable[[HypergeometricTerm], bool]) -> bool:
    """A question about a hypergeometric term, at the precision that it takes to place z on its circle."""

    def answer() -> Value:
        return Fraction(question(term_forms.split_term(frame, body, k)[0]))

    return bool(balls.refine(answer, mp.prec - balls.GUARD))


def _hypergeometric(
    frame: Frame, body: sp.Expr, inlined: sp.Expr, k: sp.Symbol, first: int, regular: int
) -> Value | None:
    """The sum of a hypergeometric term whose ratio has no zero or pole from `regular` on.

    Raises Divergent if it diverges. None means that it converges, but that Arb does not find its value.
    """
    function, form = frame.function(body, k), term_forms.split_term(frame, inlined, k)[0]
    if not balls.refine(lambda: Fraction(balls.sign(abs(term_at(function, regular)))), mp.prec - balls.GUARD):
        return finite_sum(function, first, regular)
    if not _ask(frame, inlined, k, HypergeometricTerm.converges):
        finite_sum(function, first, regular)  # a pole among the first terms is the earlier fault
        real = form.is_positive and all(balls.is_zero(balls.ball(x).imag) for x in form.shifts)
        late = [balls.ball(term_at(function, max(regular, form.first_steady()) + j)) for j in range(2)]
        raise Divergent(DIVERGES, common_sign(late) if real else 0)
    if not form.is_quick(regular):
        return None

    def total() -> Value:
        tail = term_forms.split_term(frame, inlined, k)[0].relative_sum(regular)
        return balls.add(
            finite_sum(function, first, regular - 1), balls.multiply(term_at(function, regular), tail)
        )

    limit = 2 * mp.prec if is_costly(body, frame.scope) else _ENTIRE_BITS if form.degree else _RADIUS_BITS
    with suppress(Unresolved):
        return balls.refine(total, mp.prec - balls.GUARD, limit=limit)
    return None


def _continued(frame: Frame, body: sp.Expr, k: sp.Symbol, anchor: int) -> Function:
    """The term as a smooth function of a real index beyond `anchor`.

    Its own formula need not be one: binomial(a, x)·(-1)**x oscillates between the integers.
    """

    @cache
    def parts(_precision: int) -> tuple[HypergeometricTerm, Value, Value, Function]:
        form, factor, rest = term_forms.split_term(frame, body, k)
        known = term_at(frame.function(factor, k), anchor)
        return form, known, form.logarithm(Fraction(anchor)), integrand(frame, rest, k)

    def smooth(x: Lazy) -> Value:
        form, known, level, rest = parts(mp.prec)
        return balls.multiply(known, balls.exp(balls.subtract(form.logarithm(x()), level)), rest(x))

    return smooth


def product_of(frame: Frame, expr: sp.Expr) -> Value:
    """The value of a `Product` node. One whose partial products tend to 0 has that value."""
    body, (k, low, high) = _outermost(expr)
    if low == -sp.oo:
        return frame.compute(
            sp.Mul(*_from_minus_infinity(sp.Product, inline_calls(body, frame.scope), k, high))
        )
    function, first = frame.function(body, k), index_of(frame, low)
    last = None if high == sp.oo else index_of(frame, high)
    if last is not None and last - first < MAX_TERMS:
        return summation.finite_product(function, first, last)
    # Zero and negative factors have no real logarithm, so those among the first are multiplied as they are.
    places = breakpoints_in(frame, body, k, Interval(partial(Fraction, first), None))
    near = (index for place in places if (index := int(balls.mid(place()).real)) < first + NEAR_PEAK)
    start = max(near, default=first) + _FIRST_FACTORS
    while not _is_positive(function, start) and _is_positive(function, start + _FAR_FACTOR):
        if (start := start + start - first) > first + NEAR_PEAK:
            raise OutOfReach("too many factors of the product are negative")
    head = summation.finite_product(function, first, start - 1)
    if balls.is_zero(head) and balls.error(head) == -mp.inf:
        return Fraction(0)
    logarithm = sp.log(body, evaluate=False)
    if last is not None:
        return balls.multiply(head, balls.exp(_finite(frame, logarithm, k, start, last)))
    try:
        return balls.multiply(head, balls.exp(_infinite(frame, logarithm, k, start)))
    except Divergent as error:
        if not error.sign:
            raise Undecided("the product does not converge, unless it is to zero") from None
        if error.sign > 0:
            raise Divergent("the product diverges", common_sign([balls.ball(head)])) from None
        work.note_estimate()
        return Fraction(0)


def _is_positive(function: Function, index: int) -> bool:
    return bool(balls.ball(term_at(function, index)).real > 0)
