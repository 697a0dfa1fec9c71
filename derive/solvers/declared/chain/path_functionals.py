"""Makes variables of the functionals of a lattice path that a finite memory can hold.

The sites that a walk visits on a line, by steps to its neighbours, are its range. On a small finite set each
site gets a flag. The flags enter their own motion linearly, so the mean number of sites closes without them
in the base. A k-th maximum is the last of a sorted list of the k highest values.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import sympy as sp

from derive.errors import Undecided
from derive.laws.symbols import short_fraction
from derive.models.terms import (
    TIME,
    Draw,
    Functional,
    Greatest,
    Indicator,
    KthMaximum,
    Least,
    Maximum,
    Visited,
)
from derive.solvers.declared.chain.exploration import Graph
from derive.solvers.declared.chain.moves import Rules
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.expressions import draws_in, indicator, substituted
from derive.solvers.declared.lifting import fresh_variable, lifted, with_variable
from derive.solvers.declared.reduction import functionals_in, noted
from derive.solvers.declared.task import Task
from derive.solvers.declared.variates import listed_outcomes

_MOST_CHOICES = 64  # outcomes of one jump that are tried, to see whether it leads to a neighbour
_MOST_SITES, _MOST_STATES, _MOST_MOVES = 40, 2000, 500_000  # with more sites the algebra takes too long
_HIGHEST_RANK = 5
_BELOW_ALL = -(sp.Integer(10) ** 100)  # fills the list of the highest values until there are k of them


def with_finite_memory(task: Task) -> Task | None:
    """The task with variables in place of one `visited` or `kth_maximum`, or None."""
    for term in functionals_in(task):
        if any(part.has(Functional) for part in term.args):
            continue
        if isinstance(term, Visited) and (new := _as_range(task, term) or _with_flags(task, term)):
            return lifted(new)
        if isinstance(term, KthMaximum) and (new := _with_ranks(task, term)):
            return lifted(new)
    return None


def _as_range(task: Task, term: Visited) -> Task | None:
    (x, *others), steps = term.args, set()
    if others or not task.flowing.isdisjoint(x.free_symbols):
        return None
    for jump in task.jumps:
        change = sp.expand(substituted(x, jump.targets) - x)
        choices = {node: [sp.S.Zero, sp.S.One] for node in change.atoms(Indicator)}
        for draw in draws_in(change.xreplace(dict.fromkeys(choices, sp.Dummy()))):
            try:
                choices[draw] = [value for value, _ in listed_outcomes(draw) or [(draw, 1)]]
            except Undecided:
                return None
        if np.prod([float(len(values)) for values in choices.values()]) > _MOST_CHOICES:
            return None
        for chosen in product(*choices.values()):
            steps.add(abs(change.xreplace(dict(zip(choices, chosen, strict=True)))))
    if len(steps := steps - {0}) != 1 or not (spacing := steps.pop()).is_number:
        return None
    sites = (Maximum(x) + Maximum(-x)) / spacing + 1
    return noted(task.substituting({term: sites}), "A walk to neighbours visits every site of its range.")


def _rules(task: Task, expressions: tuple[sp.Expr, ...]) -> Rules | None:
    """The chain on which these expressions depend, if it is one and has numbers for its parameters."""
    until = sp.false if task.until.has(Functional) else task.until
    try:
        plain = replace(task, values=expressions, until=until, given=sp.true, horizon=sp.oo)
        system = backward_system(plain, task.read(expressions))
        alone = system.task
        symbols = set().union(*(expr.free_symbols for expr in (*alone.expressions(), *expressions)))
        return None if alone.flowing or alone.walls or symbols - alone.start.keys() else Rules(system)
    except Undecided:
        return None


def _with_flags(task: Task, term: Visited) -> Task | None:
    if (rules := _rules(task, term.args)) is None or TIME in rules.variables:
        return None
    graph = Graph(rules, rules.start(), np.zeros(1))
    graph.grow(graph.frontier, _MOST_STATES, _MOST_MOVES)
    sites = np.unique(np.array(list(map(rules.evaluator(graph.states[1:]), term.args))).T, axis=0)
    is_whole = not len(graph.frontier) and not graph.has_tails and not graph.faulty.any()
    if not is_whole or graph.irregular().any() or len(sites) > _MOST_SITES or not np.isfinite(sites).all():
        return None
    flags = []
    for site in dict.fromkeys(tuple(map(short_fraction, row)) for row in sites.tolist()):
        if any(value.q > rules.points**2 for value in site):  # no fraction, but a float that stands for one
            return None
        here = indicator(sp.And(*map(sp.Eq, term.args, site)))
        flags.append(flag := fresh_variable(task, "seen"))
        gains = [
            substituted(here, j.targets) if task.read(term.args) & j.targets.keys() else 0 for j in task.jumps
        ]
        task = with_variable(
            task, flag, substituted(here, task.start), [flag + (1 - flag) * g for g in gains]
        )
    return noted(
        task.substituting({term: sp.Add(*flags)}), "Each site gets a flag that says if it was visited."
    )


def _with_ranks(task: Task, term: KthMaximum) -> Task | None:
    f, rank = term.args
    if not (
        rank.is_Integer and rank <= _HIGHEST_RANK and task.horizon.is_Integer and task.horizon >= rank - 1
    ):
        return None
    if len(task.jumps) != 1 or task.until != sp.false or f.has(Draw) or _rules(task, (f,)) is None:
        return None
    # The ranks of one expression share a list.
    ranks = [each for each in functionals_in(task) if isinstance(each, KthMaximum) and each.args[0] == f]
    ranks = [
        each
        for each in ranks
        if each.args[1].is_Integer and each.args[1] <= min(_HIGHEST_RANK, task.horizon + 1)
    ]
    new = substituted(f, task.jumps[0].targets)
    highest: list[sp.Symbol] = []
    for _ in range(max(each.args[1] for each in ranks)):
        x = fresh_variable(task, "top")
        start, candidate = (
            (_BELOW_ALL, Least(new, highest[-1])) if highest else (substituted(f, task.start), new)
        )
        task = with_variable(task, x, start, [Greatest(x, candidate)])
        highest.append(x)
    meanings = {each: highest[each.args[1] - 1] for each in ranks}
    return noted(task.substituting(meanings), "The highest values so far are kept in order.")
