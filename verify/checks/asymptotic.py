"""Checks asymptotic claims by computing limits, never by a tolerance at one finite size.

"f behaves like T₁ + T₂ + ..." is a claim about each term T: (f - the other terms)/T tends to 1. If an error
term R is stated, the residual divided by R must have a finite limit as well.

A term may hold inner corrections. (1 + a/n)/√n is true to leading order whatever a is, but its author means
to claim a too. So the residual must also be negligible beside the change that each inner correction makes.
These rules are our own. They leave the check inconclusive where a limit cannot be computed.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import sympy as sp

from derive.asymptotics.output import ExpansionPoint
from derive.asymptotics.tools import confirmed_series
from derive.claims.checks import Asymptotic
from derive.errors import Divergent, Undecided
from derive.evaluation.evaluate import to_number
from derive.evaluation.limits import TypicalLimit
from derive.language.scope import inline_calls, substitute
from derive.numerics import balls
from derive.numerics.symbolic_work import if_possible
from verify.checks.cases import Case
from verify.checks.effort import Effort
from verify.checks.findings import CONFIRMED, REFUTED, Finding, show
from verify.checks.numeric import compare

_MAX_EXPANSION_LENGTH = 160  # characters; a longer expansion would not help in a one-line message
# A correction is probed at 2^32 and 2^512 (or their reciprocals), far enough apart to see 1/log(n) decay.
_OCTAVES = 32, 512
# It counts as decaying if it falls by the first factor between the probes, and ends below the second.
_DECAY_FACTOR, _MAX_CORRECTION = 0.9, 0.25
# Low precisions, for speed: for those probes, and for values that are only shown or tested for zero.
_PROBE_BITS, _ROUGH_BITS = 16, 24


def check_asymptotic(case: Case[Asymptotic], effort: Effort) -> Finding:
    """Checks each term, and then the stated error or, if there is none, the inner corrections.

    Raises `Undecided` if the leading order is right but an inner correction is not confirmed.
    """
    check = case.check
    terms = _terms(check.behaves, check.approach.variable)
    finding = _term_by_term(case, check, terms, effort.costly_digits)
    if finding.verdict != CONFIRMED:
        return finding
    if check.error is not None:
        return _remainder(case, check, finding)
    for term in terms:
        if not _is_zero(case, term, check):
            _check_inner_terms(case, check, term, effort.costly_digits)
    return finding


def _inner_parts(term: sp.Expr, variable: sp.Symbol) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Yields (part, the term without it) for each part of an inner sum, an exponent or a logarithm."""
    for node in sorted(term.atoms(sp.Add, sp.exp, sp.log), key=sp.default_sort_key):
        if variable not in node.free_symbols or not node.free_symbols <= term.free_symbols:
            continue
        if isinstance(node, sp.log):
            # A symbolic factor, as in log(γt), may only fix the unit. A numerical factor is a claim.
            number = abs(node.args[0].as_independent(*node.free_symbols, as_Add=False)[0])
            if number != 1:
                yield sp.log(number), term.xreplace({node: sp.log(node.args[0] / number)})
        elif node is not term:
            whole, rebuilt = (node, sp.S) if node.is_Add else (node.args[0], sp.exp)
            for part in _terms(whole, variable):
                yield part, term.xreplace({node: rebuilt(whole - part)})


def _decays(case: Case, check: Asymptotic, correction: sp.Expr) -> bool:
    """Whether this relative correction is small and shrinking as the limit is approached.

    Only then is it a correction. In a sum that has no dominant part, no part need be one.
    """
    approach, point = check.approach, substitute(check.approach.point, case.point)
    side = sp.sign(point) if point.is_infinite else -1 if approach.side == "-" else 1
    sizes = (side * sp.Integer(2) ** octave for octave in _OCTAVES)
    places = (size if point.is_infinite else point + 1 / size for size in sizes)
    try:
        values = (case.value(correction, _PROBE_BITS, {approach.variable: x}) for x in places)
        near, far = (abs(to_number(value, 53)) for value in values)
    except Undecided:
        return False
    return bool(far <= min(_DECAY_FACTOR * near, _MAX_CORRECTION))


def _check_inner_terms(case: Case, check: Asymptotic, term: sp.Expr, digits: int) -> None:
    """Raises `Undecided` unless the residual is negligible beside each inner correction of the term."""
    for part, without in _inner_parts(term, check.approach.variable):
        if _is_zero(case, part, check) or not _decays(case, check, without / term - 1):
            continue
        ratio = _typical_limit(check, (check.subject - check.behaves) / (term - without) + 1)
        if compare(case, ratio, sp.S.One, digits).verdict != CONFIRMED:
            raise Undecided(
                f"the leading order is right, but the inner term {part} is not borne out; "
                "leave it out, or state the 'error'"
            )


def _has_zeros(term: sp.Expr, check: Asymptotic) -> bool:
    return any(node.has(check.approach.variable) for node in term.atoms(sp.sin, sp.cos))


def _is_zero(case: Case, term: sp.Expr, check: Asymptotic) -> bool:
    """Whether the term's coefficient vanishes at this point."""
    coefficient, _ = term.as_independent(check.approach.variable, as_Add=False)
    return balls.is_zero(case.value(coefficient, _ROUGH_BITS))


def _typical_limit(check: Asymptotic, expr: sp.Expr) -> sp.Expr:
    """The limit away from exceptional phases, such as the zeros of an oscillating denominator."""
    return TypicalLimit(*check.approach.limit(expr).args)


def true_expansion(case: Case[Asymptotic], calls: int) -> str | None:
    """The correct expansion, to as many terms as the claim. None if it is too long, or is not found."""
    check = case.check
    approach = check.approach

    def expanded() -> str | None:
        inlined = (inline_calls(expr, case.scope) for expr in (check.subject, approach.point))
        subject, point = (inline_calls(substitute(expr, case.point), case.scope) for expr in inlined)
        place = ExpansionPoint(approach.variable, point, -1 if approach.side == "-" else 1)
        series = confirmed_series(subject, place, len(_terms(check.behaves, approach.variable)))
        return text if len(text := str(place.write(series))) <= _MAX_EXPANSION_LENGTH else None

    return if_possible(expanded, calls)


def _terms(expr: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """The terms of a sum, with those of the same dependence on the variable taken together."""
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for term in sp.Add.make_args(expr):
        groups.setdefault(term.as_independent(variable, as_Add=False)[1], []).append(term)
    return [sp.Add(*group) for group in groups.values()]


def _term_by_term(case: Case, check: Asymptotic, terms: list[sp.Expr], digits: int) -> Finding:
    """The finding for the term that is refuted, or else for the one confirmed to the fewest digits."""
    findings = []
    for term in terms:
        if _is_zero(case, term, check):
            continue
        rest = sp.Add(*(other for other in terms if other is not term))
        # At the zeros of a term such as cos(x)/x, the ratio has poles however right the term is.
        limit = partial(_typical_limit, check) if _has_zeros(term, check) else check.approach.limit
        finding = compare(case, limit((check.subject - rest) / term), sp.S.One, digits)
        name = "the ratio to the claimed form" if len(terms) == 1 else f"the ratio for the term {term}"
        ends = "diverges" if finding.estimate is None else f"tends to {show(finding.estimate, 12)}, not to 1"
        detail = f"{name} {ends}" if finding.verdict == REFUTED else "the ratio tends to 1"
        findings.append(replace(finding, detail=detail))
    if not findings:
        raise Undecided(
            "the claimed form is zero here; state a limit, or the first term that does not vanish"
        )
    # A wrong term makes the ratios of all later ones diverge, so a finite ratio points at the culprit.
    return min(findings, key=lambda f: (f.verdict != REFUTED, f.estimate is None, f.digits or 0))


def _remainder(case: Case, check: Asymptotic, finding: Finding) -> Finding:
    """Refutes if the residual divided by the stated error diverges, and otherwise reports its limit."""
    try:
        level = case.number(check.approach.limit((check.subject - check.behaves) / check.error), _ROUGH_BITS)
    except Divergent:
        return Finding(REFUTED, f"the residual divided by {check.error} grows without bound")
    return replace(finding, detail=f"the residual divided by {check.error} levels off at {show(level, 6)}")
