"""Moment closure: the generator maps a few functions of the state into their own span.

Their means then obey linear equations. With constant coefficients `evolution` solves them. With coefficients
that depend on the time they are solved one after the other, by an integrating factor or a product, which
needs each to depend on earlier ones alone.
"""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.closed_sums import closed_product, closed_sum
from derive.derivations.declared.evolution import Evolution, Vector, dot, evolved
from derive.derivations.declared.notation import Mean, equation, fresh, rate_equation, shown, text
from derive.derivations.steps import Line, Step, step
from derive.errors import NotApplicable
from derive.language.display import latex
from derive.language.scope import substitute
from derive.models.terms import TIME, Draw, Greatest, Indicator, Least, as_formula
from derive.numerics.symbolic_work import if_possible
from derive.solvers.declared.closure import BackwardSystem, backward_system
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.variates import averaged

_MOST_SHOWN = 12  # equations
_CALLS = 600_000  # for one integral or limit
_FAR = 10**9  # a time at which every test of the time against a number has its final outcome


def forward_rows(system: BackwardSystem, entries: dict[tuple[int, int], sp.Expr]) -> dict[int, Vector]:
    """The equation of each mean, from a matrix of the backward equations."""
    size = range(len(system.basis))
    return {n: {k: entries[k, n] for k in size if (k, n) in entries} for n in size}


def moment_steps(system: BackwardSystem, rows: dict[int, Vector]) -> list[Step]:
    """The closed equations, and where they start."""
    means = {n: Mean(m) if n else sp.S.One for n, m in enumerate(system.basis)}
    lines = []
    for n in list(rows)[1 : _MOST_SHOWN + 1]:
        right = dot({k: sp.factor_terms(entry) for k, entry in rows[n].items()}, means)
        following = Line(f"{shown(means[n])}'", f"{latex(shown(means[n]))}'", shown(right))
        lines.append(following if system.task.discrete else rate_equation(means[n], sp.Symbol("t"), right))
    said = "The mean of ℒf gives the change of the mean of f, and the equations close"
    said += ". A prime marks the next step" * system.task.discrete
    said += f". These are the first of {len(rows) - 1}" * (len(rows) > _MOST_SHOWN + 1)
    starts = [equation(means[n], averaged(v)) for n, v in system.first.items() if 0 < n <= _MOST_SHOWN]
    others = (
        ""
        if len(system.first) == len(rows)
        else " The other means start at 0."
        if starts
        else " All start at 0."
    )
    wanted = step(f"The answer is {text(dot(system.payoffs[0], means))}.{others}", *starts)
    return [step(f"{said}.", *lines), wanted] if lines else []


def by_moments(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """The mean of a value whose moments close, with no stop but the horizon."""
    if goal.task.until != sp.false:
        return
    system = backward_system(goal.task)
    if set(system.base) - {TIME} or len(system.transitions) != system.task.discrete:
        return
    rows = forward_rows(system, system.transitions[0].weights if system.task.discrete else system.coupling)
    start = {n: averaged(value) for n, value in system.first.items()}
    entries = sp.Tuple(
        *start.values(), *system.payoffs[0].values(), *(e for row in rows.values() for e in row.values())
    )
    if entries.has(Draw):
        return
    steps = moment_steps(system, rows)
    if len(rows) == 1 and not entries.has(TIME):
        yield Candidate(
            (step("The value depends on no variable that moves."),), dot(system.payoffs[0], start)
        )
    elif not system.base:
        yield from evolved(goal, Evolution(rows, start, system.payoffs[0], system.task.discrete), steps)
    else:
        yield from _in_turn(goal, system, rows, start, steps)


def in_order(needs: dict[int, set[int]]) -> list[int]:
    """The unknowns, each after those that it needs. Raises NotApplicable if some need each other."""
    try:
        return list(TopologicalSorter({n: others - {n} for n, others in needs.items()}).static_order())
    except CycleError:
        raise NotApplicable("the equations are coupled both ways") from None


def _in_turn(
    goal: Goal, system: BackwardSystem, rows: dict[int, Vector], start: Vector, steps: list[Step]
) -> Iterator[Candidate]:
    horizon, order = goal.task.horizon, in_order({n: set(row) for n, row in rows.items()})
    t = (
        horizon
        if horizon.is_Symbol and not any(e.has(horizon) for r in rows.values() for e in r.values())
        else None
    )
    t = t or sp.Dummy("t", positive=True, integer=system.task.discrete or None)
    early: list[sp.Expr] = []
    if system.task.discrete:
        means, states = _by_products(goal, rows, start, order, t)
        early = [
            substituted(dot(system.payoffs[0], state), {TIME: sp.Integer(n)})
            for n, state in enumerate(states)
        ]
        said = "Each is of the first order. Divided by the product of its coefficients, it is a sum."
    else:
        means = _by_integrating_factors(goal, rows, start, order, t)
        said = "Each is an equation of the first order, which an integrating factor solves."
    lines = [equation(Mean(system.basis[n]), means[n]) for n in order if n][:_MOST_SHOWN]
    steps, formula = [*steps, step(said, *lines)], substitute(dot(system.payoffs[0], means), {TIME: t})
    if horizon == sp.oo:
        if (limit := if_possible(lambda: sp.limit(formula, t, sp.oo), _CALLS)) is not None:
            yield Candidate((*steps, step("The limit of long times follows.")), limit)
        return
    yield Candidate(tuple(steps), substitute(formula, {t: horizon}))
    if early:
        cases = [(value, sp.Eq(horizon, n)) for n, value in enumerate(early)]
        yield Candidate(tuple(steps), sp.Piecewise(*cases, (substitute(formula, {t: horizon}), True)))


def _eventually(expr: sp.Expr) -> tuple[sp.Expr, int]:
    """The form that the expression takes at late times, and a time from which it has that form."""
    since = 0
    for term in sorted(expr.atoms(Indicator, Greatest, Least), key=sp.count_ops, reverse=True):
        sides = term.args[0].args if isinstance(term, Indicator) else term.args
        if (
            term.free_symbols == {TIME}
            and len(sides) == 2
            and (slope := (sides[0] - sides[1]).diff(TIME)).is_number
        ):
            level, late = TIME - (sides[0] - sides[1]) / slope, substituted(term, {TIME: sp.Integer(_FAR)})
            if isinstance(term, Indicator):
                since = max(since, int(sp.floor(level)) + 1)
            else:
                since, late = (
                    max(since, int(sp.ceiling(level))),
                    next(s for s in sides if s.subs(TIME, _FAR) == late),
                )
            expr = expr.xreplace({term: late})
    return expr, since


def _by_products(
    goal: Goal, rows: dict[int, Vector], start: Vector, order: list[int], t: sp.Symbol
) -> tuple[Vector, list[Vector]]:
    """The means at the time t, and their values at the first times, before the recurrences are regular."""
    late = {n: {k: _eventually(entry) for k, entry in row.items()} for n, row in rows.items()}
    first = max(since for row in late.values() for _, since in row.values())
    roots = (root for n in rows if n in late[n] for root in sp.solve(late[n][n][0], TIME))
    first = max([first, *(int(root) + 1 for root in roots if root.is_Integer)])
    if first > _MOST_SHOWN:
        raise NotApplicable("the recurrences change their form too late")
    states = [start]
    for time in range(first):
        states.append(
            {n: substituted(dot(row, states[-1]), {TIME: sp.Integer(time)}) for n, row in rows.items()}
        )
    j, i = (fresh(goal, names, integer=True, nonnegative=True) for names in ("j l", "i m"))
    means: dict[int, sp.Expr] = {}
    for n in order:
        row = {k: entry for k, (entry, _) in late[n].items()}
        source = dot(
            {k: e.xreplace({TIME: j}) for k, e in row.items()},
            {k: substitute(m, {t: j}) for k, m in means.items()},
        )
        if n not in row:
            means[n] = substitute(source, {j: t - 1})
            continue
        growth = closed_product(row[n].xreplace({TIME: i}), i, first, t - 1, goal.sample)
        added = closed_sum(source / substitute(growth, {t: j + 1}), j, first, t - 1)
        means[n] = growth * (states[-1].get(n, 0) + added)
    return means, states


def _by_integrating_factors(
    goal: Goal, rows: dict[int, Vector], start: Vector, order: list[int], t: sp.Symbol
) -> Vector:
    """The means at the time t. An integral that sympy cannot do is left as a quadrature."""
    y = fresh(goal, "tau u y", positive=True)

    def integral(integrand: sp.Expr) -> sp.Expr:
        found = None
        if not integrand.has(sp.Integral, sp.Piecewise, sp.Max, sp.Min):
            found = if_possible(
                lambda: sp.integrate(sp.powsimp(sp.expand(integrand)), y, conds="none"), _CALLS
            )
        found = sp.nan if found is None else found.subs(y, t) - found.subs(y, 0)
        unfinished = found.has(sp.Integral, sp.meijerg, sp.exp_polar, sp.nan, sp.zoo, sp.oo, -sp.oo)
        return sp.Integral(integrand, (y, 0, t)) if unfinished else found

    means: dict[int, sp.Expr] = {}
    for n in order:
        row = {k: as_formula(substituted(entry, {TIME: y})) for k, entry in rows[n].items()}
        growth = sp.exp(sp.expand(integral(row.get(n, sp.S.Zero))))
        source = dot(row, {k: substitute(mean, {t: y}) for k, mean in means.items()})
        means[n] = growth * (start.get(n, 0) + integral(sp.powsimp(source / substitute(growth, {t: y}))))
    return means
