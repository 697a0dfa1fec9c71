"""Checks a formula against the solver of a declared model: a mean or a law, at one size or in a limit."""

from contextlib import suppress
from dataclasses import fields, replace
from itertools import pairwise

import sympy as sp

from derive.claims.checks import ExactCheck, ValueCheck
from derive.errors import Impossible, ModelError, SparreError, Undecided
from derive.evaluation.breakpoints import breakpoints
from derive.laws.symbols import short_fraction
from derive.solvers.route import Computed
from verify.checks import exact
from verify.checks.cases import Case
from verify.checks.distributions import domain_ends, rescalings
from verify.checks.findings import CONFIRMED, REFUTED, Finding, stopped
from verify.checks.law_events import TAIL, bounded, in_tails, judge_law
from verify.checks.law_tables import BEFORE_NEXT, Law, Table, locate, median, on_lattice, tabulate
from verify.checks.run_context import RunContext
from verify.checks.solver_calls import Form, requests, solve

FEWEST_SIZES = 5  # to extrapolate the solver's values, and also estimate the error of their limit
_BESIDE = sp.Rational(137, 10**8)  # the relative distance at which a formula is tried on each side of a kink
_REMOTE = 10, 1000  # times the width of the table, at which a cdf must have come to 0 and to 1
_MOST_KINKS = 8  # that get points of their own, so that they fit into one task
_KNOWN = 1e-6  # a chance that is bounded this closely need not be solved


def for_solver(check: ValueCheck) -> ExactCheck:
    """The same check, of the solver alone."""
    return ExactCheck(**{field.name: getattr(check, field.name) for field in fields(ValueCheck)})


def check_solved(context: RunContext, case: Case[ExactCheck]) -> Finding:
    """The solver's finding. Raises `NotApplicable`, with the reason, if no method applies."""
    if 1 < len(case.settings) < FEWEST_SIZES:
        raise Undecided(f"the solver needs {FEWEST_SIZES} sizes for a limit")
    if case.check.distribution:
        return _check_law(context, case)
    started = [context.shared(solve, request) for request in context.call(requests, case)]
    solved = [future.result() for future in started]
    return context.call(exact.judge, case, [each.means[0] for each in solved], solved[-1].method)


def _laws(case: Case[ExactCheck]) -> list[Law]:
    """The law that is claimed, at each size."""
    assert case.check.distribution
    domain = case.check.domains[case.check.distribution.variable]
    low, high = (sp.sympify(end) if abs(end) == sp.oo else short_fraction(end) for end in domain_ends(case))
    is_open = not domain.integer and not all(bound.closed for bound in domain.upper)
    return [
        Law(request, low - int(domain.integer), high, is_open, domain.integer, *map(short_fraction, line))
        for request, line in zip(requests(case), rescalings(case), strict=True)
    ]


def _check_law(context: RunContext, case: Case[ExactCheck]) -> Finding:
    """Solves the cdf and, if that does not settle the matter, the density or the masses."""
    laws, findings = context.call(_laws, case), []
    forms: tuple[Form, Form] = "cdf", "pmf" if laws[0].whole else "pdf"
    for form in forms:
        try:
            findings.append(_in_form(context, case, laws, form))
        except Undecided as error:
            findings.append(stopped(error))
        if findings[-1].verdict in (CONFIRMED, REFUTED) or findings[-1].stop == "clock":
            return findings[-1]
    return min(findings, key=lambda finding: finding.method is None)


def _in_form(context: RunContext, case: Case[ExactCheck], laws: list[Law], form: Form) -> Finding:
    assert case.check.distribution
    law, claimed = laws[0], case.check.distribution.form
    table = context.shared(locate, law, form).result()

    def lattice(table: Table) -> Table | None:
        points = tuple(table.rows), median(law, table)
        return context.shared(on_lattice, law, *points).result() if form == "cdf" else None

    if form == "cdf" and claimed == "pmf":
        _need_whole_values(context, law, table)
    if len(laws) > 1:
        if not law.whole and (sites := lattice(table)):
            ends = {end: row for end, row in table.rows.items() if end in (law.low, law.high)}
            table = sites.joined(replace(table, rows=ends))
        # Far out in a tail, these sizes are still far from the limit.
        points = tuple(
            p for p in table.rows if p not in in_tails(law, table, TAIL) or p in (law.low, law.high)
        )
        if len(points) < 2:
            raise Undecided("the solver does not resolve the law at the smallest size")
        tables = [
            future.result() for future in [context.shared(tabulate, each, form, points) for each in laws]
        ]
        return context.call(judge_law, case, law, context.call(_limit, case, tables))
    if not form == claimed == "cdf":
        return context.call(judge_law, case, law, table)
    inner, outer = context.call(_telling_points, case, law, table)
    with suppress(Undecided):
        table = table.joined(context.shared(tabulate, law, form, inner).result()) if inner else table
    try:
        finding = context.call(judge_law, case, law, table.joined(outer))
    except Impossible as error:
        finding = stopped(error)
    if finding.verdict == REFUTED and not law.whole and (sites := lattice(table)):
        # The cdf of a count is often written for whole numbers alone, and simulation reads it so.
        return context.call(judge_law, case, replace(law, whole=True), sites)
    return finding


def _need_whole_values(context: RunContext, law: Law, table: Table) -> None:
    """Raises `ModelError`, as simulation does, if some mass lies between the integers."""
    later = context.shared(tabulate, law, "cdf", tuple(k + BEFORE_NEXT for k in table.rows)).result()
    for (k, at), after in zip(table.rows.items(), later.rows.values(), strict=True):
        if after.value - at.value > exact.SAFETY * (at.error + after.error):
            cause = f"the value may lie between {k} and {k + 1}"
            raise ModelError(f"a pmf needs whole numbers, but {cause}; use 'pdf' or 'cdf'")


def _telling_points(case: Case[ExactCheck], law: Law, table: Table) -> tuple[tuple[sp.Expr, ...], Table]:
    """Where a claimed cdf may go wrong unseen: beside and between its kinks, and far beyond the table.

    It returns those to be solved, and a table of the others: beyond its points, a cdf lies between bounds.
    """
    assert case.check.distribution
    first, last = min(table.rows), max(table.rows)
    lowest, highest = table.rows[first], table.rows[last]
    kinks = set()
    for place in breakpoints(case.check.expected, case.check.distribution.variable, case.scope).points:
        with suppress(SparreError):
            kinks.add(short_fraction(float(case.number(place))))
    ordered = sorted(sorted((k for k in kinks if law.low <= k <= law.high), key=abs)[:_MOST_KINKS])
    points = {k + side * (1 if law.whole else _BESIDE * abs(k)) for k in ordered if k for side in (-1, 1)}
    pieces = pairwise([*(k - abs(k) for k in ordered[:1]), *ordered, *(k + abs(k) for k in ordered[-1:])])
    points |= {(a + b) / 2 + _BESIDE * (b - a) for a, b in pieces if a < b}
    remote = {end + far * (end - other) for end, other in ((first, last), (last, first)) for far in _REMOTE}
    if law.whole:
        points, remote = set(map(sp.floor, (*points, *ordered))), set(map(sp.floor, remote))
    points = {point for point in points | remote if law.low < point < law.high} - table.rows.keys()
    outer = {p: bounded(0, lowest.value, lowest.error) for p in points if p < first}
    outer |= {p: bounded(highest.value, 1, highest.error) for p in points if p > last}
    outer = {p: row for p, row in outer.items() if row.error < (TAIL / 2 if p in remote else _KNOWN)}
    return tuple(sorted(points - outer.keys() - remote)), replace(table, rows=outer)


def _limit(case: Case[ExactCheck], tables: list[Table]) -> Table:
    """The law at infinite size.

    At one point a correction may pass through zero where the next does not, so each gets the largest error.
    """
    limits = {}
    for point in tables[0].rows:
        rows = [table.rows[point] for table in tables]
        with suppress(Undecided):
            limits[point] = exact.limit(case, [float(row.value) for row in rows], [row.error for row in rows])
    if 2 * len(limits) <= len(tables[0].rows):
        raise Undecided("the solver's law does not level off at these sizes")
    error = float(max(error for _, error in limits.values()))
    return replace(tables[-1], rows={point: Computed(float(v), error) for point, (v, _) in limits.items()})
