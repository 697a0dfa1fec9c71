"""Proofs for small chains and for moments that close, whose equations are linear in the time alone.

With constant coefficients the mean obeys one equation P(D)f = 0, where D is the derivative or the shift, and
P is the least polynomial for which the same holds of the value's coordinates. That equation and its first
values have one solution. At long times the mean has a limit if the roots of P are stable, but for one that is
neutral.
"""

from collections import defaultdict

import sympy as sp

from derive.derivations.declared.candidate import Goal
from derive.derivations.declared.continuous.motion import motion_from
from derive.derivations.declared.notation import equation, text
from derive.derivations.declared.proof_hypotheses import Proof, Proved, only_accumulates, proved, require
from derive.derivations.steps import step
from derive.errors import NotApplicable
from derive.models.terms import STOPPED, TIME, Term
from derive.solvers.declared.closure import BackwardSystem, Matrix
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.variates import averaged

# Beyond these the algebra outgrows its budget.
_MOST_STATES, _MOST_FUNCTIONS, _HIGHEST_ORDER, _LATEST_START = 12, 40, 8, 4


def moment_proof(goal: Goal, system: BackwardSystem, formula: sp.Expr) -> Proof:
    """The proof that the formula is the mean at the horizon. Raises NotApplicable if there is none."""
    task, signs = system.task, Proved(goal.sample, goal.domains)
    require(not task.walls and not task.flowing - {TIME})
    entries, payoff, first = _with_time(system) if TIME in system.base else _of_chain(system)
    require(not payoff.has(Term) and not first.has(Term))
    if task.horizon == sp.oo:
        # The mean at a stop is the limit of that at a horizon, if the value cannot grow exponentially.
        tame = only_accumulates(goal.task, system) and not sp.Tuple(*system.basis).has(sp.exp)
        require(task.until == sp.false or len(system.basis) == 1 or (tame and not task.endless))
        require(TIME not in system.base)
        return _limit_proof(
            _matrix(entries, len(payoff)), payoff, first, formula, signs, discrete=task.discrete
        )
    horizon = task.horizon
    require(horizon in goal.domains and not sp.Tuple(*entries.values(), *first).has(horizon))
    t = sp.Dummy(horizon.name, **{"integer" if task.discrete else "real": True})
    begin = _first_time(goal, signs) if task.discrete else sp.S.Zero
    require(signs.prover.at_least_zero(horizon))
    later = signs.on(t, begin, sp.oo)
    f, payoff = formula.xreplace({horizon: t}), payoff.xreplace({horizon: t, TIME: t})
    require(all(later.is_smooth(part, t) for part in (f, *payoff)))
    if TIME in system.base:
        return _varying_proof(entries, payoff, first, f, t, begin, later, discrete=task.discrete)
    matrix = _matrix(entries, len(payoff))
    return _constant_proof(matrix, payoff, first, f, t, begin, later, discrete=task.discrete)


def _with_time(system: BackwardSystem) -> tuple[Matrix, sp.Matrix, sp.Matrix]:
    """The matrix of the equations, the value and the start, where the base is the time alone."""
    task, indices = system.task, range(len(system.basis))
    require(system.base == (TIME,) and task.until == sp.false)
    require([transition.jump.kind for transition in system.transitions] == ["step"] * task.discrete)
    payoff, first = (
        sp.Matrix([each.get(n, 0) for n in indices]) for each in (system.payoffs[0], system.first)
    )
    return system.transitions[0].weights if task.discrete else system.coupling, payoff, first


def _of_chain(system: BackwardSystem) -> tuple[Matrix, sp.Matrix, sp.Matrix]:
    """The same for a base with a few states, or none. Each state has its own copy of the basis."""
    motion, size = motion_from(system, sp.Dummy(), _MOST_STATES), len(system.basis)
    require(size * len(motion.modes) <= _MOST_FUNCTIONS)
    entries: Matrix = defaultdict(lambda: sp.S.Zero)
    payoff, first = [], sp.zeros(size * len(motion.modes), 1)
    for index, mode in enumerate(motion.modes):
        require(not mode.whens and mode.until in (sp.true, sp.false))
        at, stopped = index * size, mode.until == sp.true
        payoff += [substituted(mode.payoffs.get(n, 0), {STOPPED: sp.Integer(stopped)}) for n in range(size)]
        for n in range(size):
            entries[at + n, at + n] += (
                int(stopped) if system.task.discrete else -sum(m.chance for m in mode.moves)
            )
        for (k, n), entry in () if stopped else mode.coupling.items():
            entries[at + k, at + n] += entry
        for move in mode.moves:
            for (k, n), weight in move.weights.items():
                entries[at + k, move.mode * size + n] += move.chance * weight
    for move in motion.start:
        for (_, n), weight in move.weights.items():
            first[move.mode * size + n] += move.chance * averaged(weight)
    return entries, sp.Matrix(payoff), first


def _matrix(entries: Matrix, size: int) -> sp.Matrix:
    matrix = sp.Matrix(size, size, lambda row, column: entries.get((row, column), 0))
    require(not matrix.has(Term))
    return matrix


def _first_time(goal: Goal, signs: Proved) -> sp.Expr:
    """A number of steps that the horizon is never below. A formula need not hold before it."""
    require(goal.task.horizon.is_integer)
    times = (sp.Integer(n) for n in range(_LATEST_START, 0, -1))
    return next((n for n in times if signs.prover.sign(goal.task.horizon - n + 1) == 1), sp.S.Zero)


def _advanced(expr: sp.Basic, t: sp.Symbol, *, discrete: bool) -> sp.Expr:
    return expr.xreplace({t: t + 1}) if discrete else expr.diff(t)


def _annihilator(
    matrix: sp.Matrix, payoff: sp.Matrix, t: sp.Symbol, signs: Proved, *, discrete: bool
) -> tuple[list[sp.Expr], list[sp.Matrix]]:
    """The coefficients of P, from the lowest, and the coordinates of the value after 0, 1, ... uses of D."""
    vectors, algebra = [payoff], signs.algebra
    while len(vectors) <= _HIGHEST_ORDER:
        unknowns, advanced = [sp.Dummy() for _ in vectors], _advanced(vectors[-1], t, discrete=discrete)
        vectors.append(
            (matrix * advanced if discrete else matrix * vectors[-1] + advanced).applyfunc(algebra.tidy)
        )
        rest = sum((c * vector for c, vector in zip(unknowns, vectors, strict=False)), vectors[-1])
        parts = [part for entry in rest for part in algebra.terms(entry, lambda g: g.has(t)).values()]
        try:
            found = dict.fromkeys(unknowns, sp.S.Zero) | algebra.solve(parts, unknowns)
        except NotApplicable:
            continue
        require(all(map(signs.vanishes, rest.xreplace(found))))
        return [*map(found.get, unknowns), sp.S.One], vectors
    raise NotApplicable("the equation of the mean has too high an order")


def _constant_proof(
    matrix: sp.Matrix,
    payoff: sp.Matrix,
    first: sp.Matrix,
    f: sp.Expr,
    t: sp.Symbol,
    begin: sp.Expr,
    signs: Proved,
    *,
    discrete: bool,
) -> Proof:
    sizes, vectors = _annihilator(matrix, payoff, t, signs, discrete=discrete)
    shown = sp.Function("f")(time := sp.Symbol(t.name))
    claims, names = [f], [shown]
    for _ in sizes[1:]:
        claims.append(_advanced(claims[-1], t, discrete=discrete))
        names.append(_advanced(names[-1], time, discrete=discrete))
    require(signs.vanishes(sp.Matrix(sizes).dot(claims)))
    law = first.T * matrix**begin
    values = [signs.algebra.tidy(law.dot(vector.xreplace({t: begin}))) for vector in vectors[:-1]]
    require(
        all(signs.vanishes(claim.xreplace({t: begin}) - v) for claim, v in zip(claims, values, strict=False))
    )
    kind, what = ("recurrence", "values") if discrete else ("differential equation", "derivatives")
    return proved(
        f"It solves the linear {kind} of order {len(values)} that the mean obeys, with its first values",
        "these leave only one solution",
        step(
            f"The moments close, so the mean f obeys a linear {kind}.",
            equation(0, sp.Matrix(sizes).dot(names)),
        ),
        step(f"The start gives its first {what} from {time} = {begin}: {', '.join(map(text, values))}."),
        step("The formula satisfies all of these identically, and such a problem has only one solution."),
    )


def _varying_proof(
    entries: Matrix,
    payoff: sp.Matrix,
    first: sp.Matrix,
    f: sp.Expr,
    t: sp.Symbol,
    begin: sp.Expr,
    signs: Proved,
    *,
    discrete: bool,
) -> Proof:
    """One moment whose equation has coefficients that change with the time."""
    require(len(payoff) == 2 and (1, 0) not in entries and signs.prover.sign(payoff[1]))
    source, gain = (entries.get((row, 1), sp.S.Zero) for row in (0, 1))
    value = first[1]
    for n in range(begin):
        value = signs.settled((source + gain * value).xreplace({TIME: sp.Integer(n)}))
    source, gain = (signs.settled(part.xreplace({TIME: t})) for part in (source, gain))
    moment = (f - payoff[0]) / payoff[1]
    require(signs.is_smooth(source, t) and signs.is_smooth(gain, t))
    require(signs.vanishes(_advanced(moment, t, discrete=discrete) - source - gain * moment))
    require(signs.vanishes(moment.xreplace({t: begin}) - value))
    source, gain, payoff = (part.xreplace({t: sp.Symbol(t.name)}) for part in (source, gain, payoff))
    t = sp.Symbol(t.name)
    m, kind = sp.Function("m"), "recurrence" if discrete else "differential equation"
    lines = equation(_advanced(m(t), t, discrete=discrete), source + gain * m(t)), equation(m(begin), value)
    return proved(
        f"It solves the first-order linear {kind} of the moment, with its first value",
        "that leaves only one solution",
        step(f"The mean is {text(payoff[0] + payoff[1] * m(t))}, where the moment m obeys", *lines),
        step("The formula satisfies both identically, and such a problem has only one solution."),
    )


def _limit_proof(
    matrix: sp.Matrix, payoff: sp.Matrix, first: sp.Matrix, formula: sp.Expr, signs: Proved, *, discrete: bool
) -> Proof:
    """P(z) = (z - neutral)·R(z). If R is stable, then R(D)f is constant, and that gives the limit."""
    z, neutral = sp.Dummy("z"), sp.Integer(discrete)
    sizes, vectors = _annihilator(matrix, payoff, z, signs, discrete=discrete)
    polynomial = sp.Add(*(size * z**k for k, size in enumerate(sizes)))
    settles = signs.vanishes(polynomial.xreplace({z: neutral}))
    rest = signs.algebra.tidy(polynomial / (z - neutral) if settles else polynomial)
    for factor, power in signs.algebra.factors(rest)[1]:
        require(not factor.has(z) or (power > 0 and _is_stable(sp.Poly(factor, z), signs, discrete=discrete)))
    weights = sp.Poly(rest, z).all_coeffs()[::-1]
    conserved = sp.Add(
        *(weight * first.dot(vector) for weight, vector in zip(weights, vectors, strict=False))
    )
    limit = signs.algebra.tidy(conserved / rest.xreplace({z: neutral})) if settles else sp.S.Zero
    require(signs.vanishes(formula - limit))
    shown = sp.Symbol("z")
    characteristic = equation(sp.Function("P")(shown), signs.algebra.tidy(polynomial).xreplace({z: shown}))
    return proved(
        "It is the fixed point of the linear equations on which the moments close",
        "these are stable, and so the mean tends to it",
        step(
            "The moments close, with this characteristic polynomial.",
            characteristic,
        ),
        step("All its modes decay, but for a constant one. The start gives that one the formula's value."),
    )


def _is_stable(factor: sp.Poly, signs: Proved, *, discrete: bool) -> bool:
    """The tests of Routh and Hurwitz, or of Schur and Cohn, up to the second degree."""
    lead, *rest = factor.all_coeffs()
    match [c / lead for c in rest]:
        case [c]:
            margins = [1 - c, 1 + c] if discrete else [c]
        case [b, c]:
            margins = [1 - c, 1 + b + c, 1 - b + c] if discrete else [b, c]
        case _:
            return False
    return all(signs.prover.sign(margin) == 1 for margin in margins)
