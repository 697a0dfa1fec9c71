"""Checks a formula against an exact route, at one size or extrapolated to infinite size."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from itertools import pairwise
from typing import Any

from mpmath import mp

from derive.claims.checks import ExactCheck, ModelCheck
from derive.errors import Divergent, Undecided
from derive.laws.law import JumpLaw
from derive.models.model import Question
from derive.numerics.balls import Real
from derive.numerics.extrapolation import extrapolate
from derive.solvers.route import Computed, Route
from verify.checks.cases import Case, claimed_number, route_arguments
from verify.checks.findings import (
    COARSE,
    CONFIRMED,
    INCONCLUSIVE,
    REFUTED,
    Finding,
    discrepancy,
    format_relative,
    show,
)
from verify.checks.finite_size_scaling import BITS, basis, rescaled, series, slope
from verify.checks.methods import method_of
from verify.checks.run_context import RunContext

COARSEST = 1e-3  # by default, a check confirms only if it would detect a relative error of this size
SAFETY = 10  # a route's error is itself an estimate, so only a gap this many times larger refutes
_NEAR_ZERO = 1e-6  # an error below this is no loss of precision, since the value may truly be 0
_MOST_CORRECTIONS = 12  # that an extrapolation may cancel; each one more amplifies the errors of the values
_EXACT_BITS = 106  # twice a double's precision, for a route that reports no error


def _compute(
    question: Question, law: JumpLaw | None, arguments: tuple[tuple[str, Any], ...], seed: int
) -> Computed:
    route, given = method_of(question, Route), dict(arguments)
    if route.counts and law:
        from verify.checks.counting import drawn_jumps  # numba takes a second to load

        return route.compute(drawn_jumps(route, law, seed, given["n"], given.get("d", 1)), **given)
    return route.compute(*[law] * route.uses_law, **given)


def start_route(context: RunContext, case: Case[ModelCheck]) -> list[Future[Computed]]:
    """Starts the route at each size. A computation that another check has started is shared."""
    question = case.check.question
    return [
        context.shared(_compute, question, case.law, route_arguments(question, setting), context.seed)
        for setting in case.settings
    ]


def check_exact(context: RunContext, case: Case) -> Finding:
    """Compares the formula with the route's value, or with its limit under finite-size scaling."""
    return context.call(judge, case, [future.result() for future in start_route(context, case)])


def limit(
    case: Case, values: list[Real], errors: list[Real], biases: Sequence[list[Real]] = ()
) -> tuple[Real, Real]:
    """The extrapolated limit and its error. A single value is its own limit."""
    if len(values) == 1:
        return values[0], errors[0]
    # The tail of a law's minor component brings a power that a check over a class of laws cannot state.
    found = extrapolate(values, errors, basis(case, _MOST_CORRECTIONS), biases, accelerate=True)
    return found.value, found.error


def _diverges(case: Case, values: list[Real], errors: list[Real], claimed: Real) -> bool:
    """Whether the values grow steadily past twice the claim, while their reciprocals extrapolate to 0."""
    overshoots = claimed and abs(values[-1]) > 2 * abs(claimed)
    if not (overshoots and all(a and b / a > 1 for a, b in pairwise(values))):
        return False
    reciprocal_errors = [e / v**2 for v, e in zip(values, errors, strict=True)]
    try:
        found, error = limit(case, [1 / v for v in values], reciprocal_errors)
    except Undecided:
        return False
    return bool(abs(found) <= SAFETY * error < abs(1 / claimed - found))


def judge(case: Case[ExactCheck], computed: list[Computed], method: str | None = None) -> Finding:
    """Compares the values at each size with the claim. They are a solver's if its `method` is named."""
    return replace(_judge(case, computed, f"the solver ({method})" if method else "the route"), method=method)


def _judge(case: Case[ExactCheck], computed: list[Computed], route: str) -> Finding:
    check = case.check
    # Against a route in double precision, more bits of the formula would only make its integrals slower.
    bits = BITS if any(c.error for c in computed) else _EXACT_BITS
    values = [rescaled(case, i, c.value, bits) for i, c in enumerate(computed)]
    slopes = [slope(case, i, c.value) for i, c in enumerate(computed)]
    errors = [abs(s) * c.error for s, c in zip(slopes, computed, strict=True)]
    # A bias counts as one only if the route has measured it at every size.
    runs = zip(*(c.biases for c in computed), strict=False)
    biases = [[s * bias for s, bias in zip(slopes, run, strict=True)] for run in runs]
    try:
        claimed = claimed_number(case, check.expected, bits)
    except Divergent as divergence:
        found, error = limit(case, values, errors, biases)
        if SAFETY * error > COARSEST * abs(found):
            raise
        return Finding(REFUTED, f"{route} gives {show(found, 6)}, but {divergence}", estimate=float(found))
    if check.scaling and _diverges(case, values, errors, claimed):
        last = ", ".join(show(value, 3) for value in values[-3:])
        said = f"{route} runs away from {show(claimed, 6)}, through {last}"
        trend = series(case, values, errors, claimed)
        return Finding(REFUTED, said, "", float(claimed), float(values[-1]), float(errors[-1]), series=trend)
    found, error = limit(case, values, errors, biases)
    with mp.workprec(2 * bits):
        size = abs(claimed) or max(map(abs, values)) * bool(check.scaling) or mp.one
        gap, error = abs(found - claimed), error + mp.ldexp(size, 3 - bits)
    digits, resolution = max(0, int(-mp.log10(max(gap, error) / size))), float(SAFETY * error / size)
    shown = min(16, max(6, digits + 2))
    said = f"{route} gives {show(found, shown)} ± {show(error, 1)}, the formula {show(claimed, shown)}"
    finding = Finding(INCONCLUSIVE, said, "", float(claimed), float(found), float(error), None, resolution)
    finding = replace(finding, series=series(case, values, errors, claimed))
    if unit := check.last_place:
        # A quoted number may be rounded or cut off, so the truth lies in a range of one and a half units.
        gap = max(0, abs(abs(found) - abs(claimed) - unit / 4) - 3 * unit / 4) if found * claimed > 0 else gap
        resolution += float(unit / size)
        finding = replace(finding, resolution=resolution)
    if not check.scaling and error > max(abs(found) / SAFETY, _NEAR_ZERO) and gap > error:
        return replace(finding, detail=f"{said}: the route has lost its digits here")
    coarsest = check.resolution or COARSEST + float((unit or 0) / size)
    return graded(finding, gap, error, digits, coarsest, discrepancy(claimed, found))


def graded(finding: Finding, gap: Real, error: Real, digits: int, coarsest: float, off_by: str) -> Finding:
    """Confirms within a route's error, refutes beyond `SAFETY` times it, and is inconclusive between."""
    said, resolution = finding.detail, finding.resolution or 0
    if gap > SAFETY * error:
        return replace(finding, verdict=REFUTED, detail=f"{said}: {off_by}")
    if gap > error:
        return replace(finding, detail=f"{said}: too far apart to confirm, too near to refute")
    if resolution > coarsest:
        return replace(
            finding,
            stop=COARSE,
            detail=f"{said}: this resolves {format_relative(resolution)}, not {format_relative(coarsest)}",
        )
    return replace(finding, verdict=CONFIRMED, digits=digits)
