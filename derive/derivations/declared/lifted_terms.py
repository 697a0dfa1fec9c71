"""Techniques that take a term out of a task: the running maximum of a chain, and a geometric draw."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.closed_sums import closed_sum
from derive.derivations.declared.notation import fresh, text
from derive.derivations.declared.rational import factored
from derive.derivations.declared.rephrasing import first_formulas, simpler
from derive.derivations.declared.segments import Segments, cuts_of
from derive.derivations.declared.signs import always, settled
from derive.derivations.declared.tidying import tidy
from derive.derivations.steps import step
from derive.language.domains import Bound, Domain
from derive.language.scope import substitute
from derive.models.terms import Draw, Greatest, Indicator, Least
from derive.solvers.declared.expressions import indicator, substituted
from derive.solvers.declared.task import Task

_FIRST_SITE = 10**6  # of the draws that are brought in; a problem has far fewer of its own
_ABOVE = 3  # how far above the start a sample puts a level


def _running_maximum(task: Task) -> tuple[sp.Symbol, sp.Symbol] | None:
    """A variable that is all the value reads and is the running maximum of another, and that other."""
    for top in task.read(task.values) if len(task.read(task.values)) == 1 else ():
        for x in (x for x in task.start if x != top and task.start[x] == task.start[top]):
            moved = (jump for jump in task.jumps if x in jump.targets)
            is_top = all(j.targets.get(top) == substituted(Greatest(top, j.targets[x]), {}) for j in moved)
            if is_top and x not in task.flowing and top not in task.upstream(task.read([task.until, x])):
                return top, x
    return None


def _chance_of(test: sp.Rel, top: sp.Symbol, tail: sp.Lambda, start: sp.Expr, ceiling: sp.Expr) -> sp.Expr:
    """The chance of a comparison, from that of reaching each level above the start and up to the ceiling."""
    cuts = cuts_of([test], top)
    site = next(cut for cut in cuts if cut - 1 not in cuts)
    if len(cuts) == 1:
        cases = [(1, site <= start), (0, site > ceiling), (tail(site), True)]
    else:
        cases = [(0, site < start), (0, site > ceiling), (tail(site), sp.Eq(site, ceiling))]
        cases += [(1 - tail(site + 1), sp.Eq(site, start))] * (factored(tail(start) - 1) != 0)
        cases += [(tail(site) - tail(site + 1), True)]
    is_complement = Segments(top, cuts, dict.fromkeys(site.free_symbols, sp.S.One)).decided(test, 0)
    return sp.Piecewise(*((1 - chance if is_complement else chance, when) for chance, when in cases))


def by_a_further_wall(goal: Goal, derive: Derive) -> Iterator[Candidate]:
    """The maximum of a walk on the integers reaches a level on the paths that a wall there would stop."""
    task = goal.task
    if not (found := _running_maximum(task)) or not task.start[found[0]].is_integer:
        return
    (top, x), level, (value,) = found, fresh(goal, "m l h", integer=True), task.values
    if value != top and not (isinstance(value, Indicator) and value.args[0].is_Relational):
        return
    start, walls = task.start[x], cuts_of([task.until], x)
    ceiling = min((c for c in walls if substitute(c - start, goal.sample) > 0), key=str, default=sp.oo)
    # The level is a symbol of its own, which is taken between the start and any wall above it.
    upper = (Bound(ceiling, True),) if ceiling != sp.oo else ()
    domain = Domain("above the start", True, (Bound(start + 1, True),), upper)
    place = substitute(start + 1 if upper else start + _ABOVE, goal.sample)
    wider = replace(goal, domains={**goal.domains, level: domain}, sample={**goal.sample, level: place})
    stop = sp.Or(x >= level, *(part for part in sp.Or.make_args(task.until) if part != (x >= ceiling)))
    walled = replace(task, until=stop, values=(indicator(x >= level),), endless=task.horizon == sp.oo)
    said = step(f"The maximum of {x} reaches {level} on the paths that a further wall there would stop.")
    for reached in first_formulas(simpler(wider, walled, derive, said)):
        conditions = [part for part in sp.And.make_args(reached.provided) if not always(part, wider.domains)]
        if any(part.has(level) for part in conditions):
            continue
        tail = sp.Lambda(level, tidy(settled(reached.formula, wider.domains), wider.sample))
        if value == top:
            formula = start + closed_sum(tail(level), level, start + 1, ceiling)
            last = "The mean of the maximum is the sum of these chances."
        else:
            formula = settled(_chance_of(value.args[0], top, tail, start, ceiling), goal.domains)
            last = f"These chances give that of {text(value.args[0])}."
        yield Candidate((*reached.steps, step(last)), formula, provided=sp.And(*conditions))


def with_geometric_draws(goal: Goal, derive: Derive) -> Iterator[Candidate]:
    """A geometric draw is the whole part of an exponential one, and has no moments in that form.

    It is also a Poisson draw whose mean is exponential, and both of those have them.
    """
    terms = set().union(*(expr.atoms(sp.floor) for expr in goal.task.expressions()))
    terms = {t for t in terms if isinstance(t.args[0], Draw) and t.args[0].family == "exponential"}
    if not terms:
        return

    def lesser(*sides: sp.Expr) -> sp.Expr:
        return next((a for a in sides if all(always(a <= b, goal.domains) for b in sides)), Least(*sides))

    def mixture(site: int, draw: Draw) -> sp.Expr:
        rate = settled(draw.arguments[0], goal.domains).replace(Least, lesser)
        growth = sp.exp(rate.replace(lambda node: type(node).__name__ == "atanh", _as_logarithm))
        mean = Draw(site, sp.core.symbol.Str("exponential"), 1) / factored(growth - 1)
        return Draw(site + 1, sp.core.symbol.Str("poisson"), mean)

    mixtures = {term: mixture(_FIRST_SITE + 2 * int(term.args[0].args[0]), term.args[0]) for term in terms}
    task = goal.task.substituting(mixtures).mapped(lambda expr: settled(sp.S(expr), goal.domains))
    yield from simpler(
        goal, task, derive, step("A geometric draw is a Poisson draw whose mean is exponential.")
    )


def _as_logarithm(atanh: sp.Expr) -> sp.Expr:
    return sp.log(factored((1 + atanh.args[0]) / (1 - atanh.args[0]))) / 2
