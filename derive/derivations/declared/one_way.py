"""A chain that moves in one direction, a site at a time, at a rate that may vary, until it reaches a level.

Its backward equations are recurrences of the first order, which a product and a sum solve. They are solved
in turn, so this gives the higher moments and the Laplace transform of a time too.
"""

from collections.abc import Iterator

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.closed_sums import closed_product, closed_sum
from derive.derivations.declared.finite_chains import constant_parts, starting_points, unknown_functions
from derive.derivations.declared.lattice_walks import lattice_system, links_of
from derive.derivations.declared.moments import in_order
from derive.derivations.declared.notation import equation, fresh, unused
from derive.derivations.declared.path_counting import wall_of
from derive.derivations.steps import step
from derive.language.scope import substitute
from derive.models.terms import STOPPED, Term
from derive.solvers.declared.expressions import substituted


def by_first_order(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """The mean at the stop of a pure birth or a pure death process."""
    task = goal.task
    if task.horizon != sp.oo or not task.until.is_Relational or not (system := lattice_system(goal)):
        return
    (x,), links, starts, constants = (
        system.base,
        links_of(system),
        starting_points(system),
        constant_parts(system),
    )
    if len(starts) > 1 or sp.Tuple(*(t.size for t in links), *system.payoffs[0].values()).has(Term):
        return
    (line, level, side), (u, introduction) = wall_of(goal, x), unknown_functions(goal, system)
    if {sp.expand(t.target - x) for t in links} != {0, side}:
        return
    ends = {n: substituted(value, {x: level, STOPPED: sp.S.One}) for n, value in system.payoffs[0].items()}
    # The unknowns are functions of the distance d from the level.
    d, i = sp.Dummy(integer=True, nonnegative=True), fresh(goal, "l h", integer=True, positive=True)
    found, indices = dict(constants), list[sp.Symbol]()

    def terms(k: int, n: int, shift: int, distance: sp.Expr) -> sp.Expr:
        sizes = (t.size for t in links if (t.k, t.n, sp.expand(t.target - x)) == (k, n, shift))
        return substitute(sp.Add(*sizes), {x: level - side * distance})

    for k in in_order({k: {t.n for t in links if t.k == k} & u.keys() for k in u}):
        indices.append(
            j := unused("j i m", [*goal.domains, *task.start, i, *indices], integer=True, positive=True)
        )
        growth = closed_product(-terms(k, k, side, i) / terms(k, k, 0, i), i, 1, d, goal.sample)
        parts = (
            terms(k, n, s, j) * substitute(known, {d: j - abs(s)})
            for n, known in found.items()
            for s in (0, side)
        )
        source = -sp.Add(*parts) / terms(k, k, 0, j) / substitute(growth, {d: j})
        found[k] = growth * (ends.get(k, sp.S.Zero) + closed_sum(source, j, 1, d))
    known = {n: sp.Lambda(x, value) for n, value in constants.items()} | u
    lines = (
        equation(sp.S.Zero, sp.Add(*(t.size * known[t.n](t.target) for t in links if t.k == k))) for k in u
    )
    steps = (
        step(
            f"{introduction} The chain moves one way, so the backward equations are of the first order.",
            *lines,
        ),
        step(
            f"They are solved from the stop at {level} backwards, each by a product and a sum.",
            *(equation(function(level), ends.get(k, sp.S.Zero)) for k, function in u.items()),
        ),
    )
    ((_chance, (start,), weights),) = starts
    total = sp.Add(
        *(weight * substitute(found[n], {d: side * (level - start)}) for (_row, n), weight in weights.items())
    )
    yield Candidate(steps, total, provided=sp.And(*line.conditions))
