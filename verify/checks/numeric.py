"""Decides an identity at one point, by evaluating both sides with error estimates."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import inf

import sympy as sp
from mpmath import mp

from derive.claims.checks import Identity
from derive.errors import Divergent, Pole, Singular, Undecided
from derive.evaluation.evaluate import enclose, frame_at, to_number
from derive.evaluation.points import less_extreme
from derive.language.functions import COSTLY_FUNCTIONS
from derive.language.scope import is_costly
from derive.numerics import balls, work
from derive.numerics.balls import Real
from verify.checks.cases import Case
from verify.checks.effort import Effort
from verify.checks.findings import CONFIRMED, FLAT, REFUTED, Finding, discrepancy, show
from verify.checks.ties import CLOSE_BITS, cancelled, hidden_bits, inlined, is_flat, order_of_terms

_CLOSER_SHARE = 256  # every confirmed closed form may spend one part in so many of its work on a closer look
_ROUGH_BITS = 16  # for a value of which only the size matters
_SAFETY = 2**10  # an error may be an estimate, so a difference must be far beyond it to refute
# A real difference changes by less than one part in the second number when the first adds bits of precision.
_RECHECK_BITS, _STABLE_PARTS = 32, 100


def check_identity(case: Case[Identity], effort: Effort) -> Finding:
    """Compares the sides to the effort's digits, or to the last place of a quoted number."""
    check = case.check
    if check.last_place is not None:
        return _quoted(case, check.left, check.right, check.last_place)
    sides = sp.Tuple(check.left, check.right)
    try:
        digits = effort.costly_digits if is_costly(sides, case.scope) else effort.digits
        finding = compare(case, check.left, check.right, digits)
    except Pole:
        if not all(_has_pole(case, side) for side in sides):
            raise
        return Finding(CONFIRMED, "both sides have a pole", stop=Pole.stop)
    if finding.verdict != CONFIRMED:
        return finding
    return finding if is_costly(sides, case.scope, COSTLY_FUNCTIONS) else _closer_look(case, finding, effort)


def _has_pole(case: Case, side: sp.Expr) -> bool:
    try:
        case.value(side, _ROUGH_BITS)
    except Pole:
        return True
    return False


def _closer_look(case: Case[Identity], finding: Finding, effort: Effort) -> Finding:
    """Looks for a near miss, such as erf(12) = 1, between closed forms, where digits are cheap."""
    difference = sp.Add(case.check.left, -case.check.right, evaluate=False)
    flat = 0 in case.check.expressions  # its error was measured against terms that may hide a small rest
    try:
        with work.budget(effort.point_work / _CLOSER_SHARE), balls.workprec(CLOSE_BITS):
            frame = frame_at(case.point, case.scope)
            try:
                gap = frame.value(inlined(difference, case.scope))
            except Singular:
                gap = frame.value(difference)  # a call has the value of its limit
            flat = balls.is_zero(gap) and balls.error(gap) > -inf and is_flat(frame, difference)
            if flat:
                cancelled_gap = partial(frame.value, cancelled(case, difference))
                gap = balls.refine(cancelled_gap, _ROUGH_BITS, limit=2 * CLOSE_BITS)
            elif balls.is_zero(gap) and balls.error(gap) > -inf:
                gap = _deeper(case, difference, hidden_bits(frame, difference), gap)
    except Undecided as error:
        finding = replace(finding, detail=f"{finding.detail} (a closer look stops: {error})")
    else:
        if not balls.is_zero(gap):
            detail = f"the sides differ by {show(to_number(gap, 53), 3)}"
            return replace(finding, verdict=REFUTED, digits=None, detail=detail)
        flat &= balls.error(gap) > -inf
    detail = f"{finding.detail}, but a part of them is too small to show"
    return replace(finding, detail=detail, stop=FLAT) if flat else finding


def _deeper(case: Case, difference: sp.Expr, depth: int, gap: balls.Value) -> balls.Value:
    """The difference at `depth` more bits, if the `gap` may hide one and no tamer point would show it."""
    if depth < CLOSE_BITS or less_extreme(case.check.domains, case.row, case.point, case.scope):
        return gap
    return enclose(difference, case.point, case.scope, min(CLOSE_BITS + depth, balls.MAX_BITS))


def _quoted(case: Case, expr: sp.Expr, quoted: sp.Rational, unit: sp.Rational) -> Finding:
    """A quoted number is right if it is the true one rounded, or cut off, at its last place."""
    digits = len(str(abs(quoted / unit)))
    found = case.number(expr, balls.bits_for(digits + 6))
    sign = sp.sign(quoted) or int(mp.sign(found))
    outward = sp.Rational(sp.Float(found, digits + 8)) * sign - abs(quoted)
    finding = Finding(CONFIRMED, f"it is {show(found, digits + 3)}", "", float(quoted), float(found))
    if min(abs(outward + unit / 2), abs(outward - unit)) < unit / _SAFETY:
        work.note_estimate()  # the ball may reach across the edge of the last place
    if -unit / 2 <= outward < unit:
        return replace(finding, digits=digits, rigorous=True)
    return replace(finding, verdict=REFUTED, detail=f"{finding.detail}: {discrepancy(float(quoted), found)}")


def compare(case: Case, left: sp.Expr, right: sp.Expr, digits: int) -> Finding:
    """Whether left = right. If an error is only estimated, a difference must stay at a higher precision."""
    bits = balls.bits_for(digits) + _SAFETY.bit_length()
    order = order_of_terms(case, left, right)
    with work.budget() as ledger:
        found, claimed, error, same = _sides(case, left, right, bits, order)
    if not (mp.isfinite(found) and mp.isfinite(claimed)):
        work.note_estimate()
        return _infinite(found, claimed)
    with mp.workprec(2 * bits):
        gap, size = abs(found - claimed), max(abs(found), abs(claimed))
        numbers = (float(x.real) if not x.imag else None for x in (claimed, found, error))
        finding = Finding(CONFIRMED, f"both sides are {show(found)}", "", *numbers)  # type: ignore[arg-type]
        if gap <= _SAFETY * error:
            agreeing = (
                int(-mp.log10(max(gap, error) / (size or mp.ldexp(1, order or 0)))) if error else digits
            )
            # Balls that overlap never prove that two numbers are equal.
            return replace(finding, digits=min(digits, agreeing), rigorous=same)
        if ledger.estimates:
            again, claimed_again, *_ = _sides(case, left, right, bits + _RECHECK_BITS, order)
            if not abs(again - claimed_again - (found - claimed)) < gap / _STABLE_PARTS:
                raise Undecided("the two sides differ, but by an amount that changes with the precision")
        shown = max(8, int(-mp.log10(gap / size)) + 3)
        detail = f"it is {show(found, shown)}, not {show(claimed, shown)}: {discrepancy(claimed, found)}"
    return replace(finding, verdict=REFUTED, detail=detail)


def _sides(
    case: Case, left: sp.Expr, right: sp.Expr, bits: int, order: int | None
) -> tuple[Real, Real, Real, bool]:
    """Both values, their joint error, and whether they are the same fraction.

    What diverges is ±inf, or nan if it has no sign. `order` is that of the terms, if a side is 0.
    """
    numbers, fractions, error = [], [], mp.zero
    for side in (left, right):
        try:
            value = case.value(side, bits, enough=-inf if order is None else order - 2 * bits)
        except Divergent as divergence:
            numbers.append(divergence.sign * mp.inf)
            continue
        numbers.append(to_number(value, 2 * bits))
        fractions += [value] if isinstance(value, Fraction) else []
        # A quadrature may understate an error that lies below what was asked of it.
        trusted = bits if is_costly(side, case.scope) and not isinstance(value, Fraction) else 2 * bits - 2
        error += 4 * balls.radius(value) + mp.ldexp(abs(numbers[-1]), -trusted)
    return numbers[0], numbers[1], error, len(fractions) == 2 and fractions[0] == fractions[1]


def _infinite(found: Real, claimed: Real) -> Finding:
    """The finding when a side diverges. It confirms only if both go to the same signed infinity."""

    def said(value: Real) -> str:
        verb = "diverges to" if mp.isinf(value) else "is"
        return "diverges" if mp.isnan(value) else f"{verb} {show(value)}"

    if found == claimed:
        return Finding(CONFIRMED, f"it {said(found)}")
    if not (mp.isfinite(found) or mp.isfinite(claimed)) and mp.isnan(found * claimed):
        raise Undecided("it diverges, but not to one side that could be found")
    return Finding(REFUTED, f"it {said(found)}, while the claimed value {said(claimed)}")
