"""Decides an identity at one point, by evaluating both sides with error estimates."""

from dataclasses import replace
from fractions import Fraction

import sympy as sp
from mpmath import mp

from derive.claims.checks import Identity
from derive.errors import Divergent, Undecided
from derive.evaluation.evaluate import to_number
from derive.language.functions import COSTLY_FUNCTIONS
from derive.language.scope import is_costly
from derive.numerics import balls
from derive.numerics.balls import Real
from derive.numerics.time_limit import within_time_limit
from verify.checks.cases import Case
from verify.checks.effort import Effort
from verify.checks.findings import CONFIRMED, REFUTED, Finding, discrepancy, show

_NEAR_MISS_SECONDS = 1  # every confirmed closed form may spend this on a closer look, so it is short
_SAFETY = 2**10  # error bounds are first-order, so a difference must be far beyond them to refute
# A real difference changes by less than one part in the second number when the first adds bits of precision.
_RECHECK_BITS, _STABLE_PARTS = 32, 100


def check_identity(case: Case[Identity], effort: Effort) -> Finding:
    """Compares the sides to the effort's digits, or to the last place of a quoted number."""
    check = case.check
    if check.last_place is not None:
        return _quoted(case, check.left, check.right, check.last_place)
    costly = is_costly(check.left, case.scope) or is_costly(check.right, case.scope)
    finding = compare(case, check.left, check.right, effort.costly_digits if costly else effort.digits)
    sides = sp.Tuple(check.left, check.right)
    if finding.verdict == CONFIRMED and not is_costly(sides, case.scope, COSTLY_FUNCTIONS):
        # Digits are cheap here, so a near miss such as erf(12) = 1 is looked for down to 1e-300.
        difference = sp.Add(check.left, -check.right, evaluate=False)
        if gap := within_time_limit(lambda: to_number(case.value(difference, 16), 53), _NEAR_MISS_SECONDS):
            detail = f"the sides differ by {show(gap, 3)}"
            return replace(finding, verdict=REFUTED, digits=None, detail=detail)
    return finding


def _quoted(case: Case, expr: sp.Expr, quoted: sp.Rational, unit: sp.Rational) -> Finding:
    """A quoted number is right if it is the true one rounded, or cut off, at its last place."""
    digits = len(str(abs(quoted / unit)))
    found = case.number(expr, balls.bits_for(digits + 6))
    sign = sp.sign(quoted) or int(mp.sign(found))
    outward = sp.Rational(sp.Float(found, digits + 8)) * sign - abs(quoted)
    finding = Finding(CONFIRMED, f"it is {show(found, digits + 3)}", "", float(quoted), float(found))
    if -unit / 2 <= outward < unit:
        return replace(finding, digits=digits)
    return replace(finding, verdict=REFUTED, detail=f"{finding.detail}: {discrepancy(float(quoted), found)}")


def compare(case: Case, left: sp.Expr, right: sp.Expr, digits: int) -> Finding:
    """Whether left = right. A difference refutes only if it stays the same at a higher precision."""
    bits = balls.bits_for(digits) + _SAFETY.bit_length()
    found, claimed, error = _sides(case, left, right, bits)
    if not (mp.isfinite(found) and mp.isfinite(claimed)):
        return _infinite(found, claimed)
    with mp.workprec(2 * bits):
        gap, size = abs(found - claimed), max(abs(found), abs(claimed))
        numbers = (float(x.real) if not x.imag else None for x in (claimed, found, error))
        finding = Finding(CONFIRMED, f"both sides are {show(found)}", "", *numbers)  # type: ignore[arg-type]
        if gap <= _SAFETY * error:
            agreeing = int(-mp.log10(max(gap, error) / (size or 1))) if error else digits
            return replace(finding, digits=min(digits, agreeing))
        again, claimed_again, _ = _sides(case, left, right, bits + _RECHECK_BITS)
        if not abs(again - claimed_again - (found - claimed)) < gap / _STABLE_PARTS:
            raise Undecided("the two sides differ, but by an amount that changes with the precision")
        shown = max(8, int(-mp.log10(gap / size)) + 3)
        detail = f"it is {show(found, shown)}, not {show(claimed, shown)}: {discrepancy(claimed, found)}"
    return replace(finding, verdict=REFUTED, detail=detail)


def _sides(case: Case, left: sp.Expr, right: sp.Expr, bits: int) -> tuple[Real, Real, Real]:
    """Both values and their joint error. What diverges is ±inf, or nan if it has no sign."""
    numbers, error = [], mp.zero
    for side in (left, right):
        try:
            value = case.value(side, bits)
        except Divergent as divergence:
            numbers.append(divergence.sign * mp.inf)
            continue
        numbers.append(to_number(value, 2 * bits))
        # A quadrature may understate an error that lies below what was asked of it.
        trusted = bits if is_costly(side, case.scope) and not isinstance(value, Fraction) else 2 * bits - 2
        error += 4 * balls.radius(value) + mp.ldexp(abs(numbers[-1]), -trusted)
    return numbers[0], numbers[1], error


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
