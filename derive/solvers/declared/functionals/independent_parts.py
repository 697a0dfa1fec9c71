"""Uses that a mean is linear, and that the laws of independent parts multiply.

Terms of a value that need different variables are solved apart. The k-th highest of independent quantities is
at most z if fewer than k of them exceed z. The first of independent stops comes after t if all of them do.
Parts that differ only in their names, as copies do, are solved once.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import sympy as sp

from derive.errors import Undecided
from derive.models.terms import STOPPED, TIME, Draw, Functional, Greatest, Least, Maximum, Ranked, symbol
from derive.solvers.declared.expressions import Delta, draws_in, indicator, number, substituted
from derive.solvers.declared.functionals.breakpoints import is_continuous, rough_levels, rough_times
from derive.solvers.declared.functionals.distribution import Law, Table, Weights
from derive.solvers.declared.functionals.extremes import at_start
from derive.solvers.declared.functionals.pieces import LEVEL
from derive.solvers.declared.functionals.stieltjes import means_under
from derive.solvers.declared.functionals.stopping_time import if_running, time_law
from derive.solvers.declared.functionals.subtasks import (
    ONE,
    ZERO,
    Subtasks,
    added,
    combined,
    multiplied,
    require_certain,
)
from derive.solvers.declared.reduction import functionals_in, size_of
from derive.solvers.declared.task import Jump, Solved, Task, pruned
from derive.solvers.route import Computed

_LATTICE = 1000  # a quantity that only jumps is taken to have its atoms on the integers up to this


def by_terms(task: Task, subtasks: Subtasks) -> Solved | None:
    """The means as sums, if no term needs all that the task holds and the whole is hard to solve."""
    groups: dict[frozenset[sp.Basic], list[sp.Expr]] = defaultdict(lambda: [sp.S.Zero] * len(task.values))
    upstream = cache(lambda x: task.upstream([x]) - {TIME})
    for index, value in enumerate(task.values):
        for term in sp.Add.make_args(value):
            needs = term.atoms(Functional).union(*map(upstream, task.read([term, task.until])))
            if needs >= task.start.keys() - {TIME} and not functionals_in(task):
                return None
            groups[frozenset(needs)][index] += term
    if len(groups) < 2 or (whole := frozenset().union(*groups)) in groups:
        return None
    continuous = [x for x in whole if x in task.start and is_continuous(task, x)]
    if not functionals_in(task) and (len(continuous) < 2 or size_of(task).variables < 2):
        return None
    return subtasks.solved(added(*(subtasks.means(task, values) for values in groups.values())))


def _parts(task: Task, expressions: Sequence[sp.Basic]) -> list[list[int]] | None:
    """The indices of the expressions, in two or more groups that are independent of each other, or None."""
    groups: list[tuple[set[object], list[int]]] = []
    for index, expr in enumerate(expressions):
        variables = task.upstream(task.read([expr])) - {TIME}
        moves = [task.start[x] for x in variables] + [part for x in variables for part in task.motion(x)]
        sources: set[object] = {*variables, *draws_in(expr, *map(sp.sympify, moves))}
        sources |= {name for x in variables for name in task.noise.get(x, {})}
        sources |= {
            i for i, jump in enumerate(task.jumps) if jump.kind == "rate" and variables & jump.targets.keys()
        }
        linked = [group for group in groups if group[0] & sources]
        groups = [group for group in groups if group not in linked]
        groups.append(
            (sources.union(*(group[0] for group in linked)), [index, *(i for g in linked for i in g[1])])
        )
    return [indices for _, indices in groups] if len(groups) > 1 else None


def _standard(task: Task) -> Task:
    """The task with standard names for its variables, noises and draws."""
    task = pruned(task)
    names: dict[sp.Basic, sp.Basic] = {
        x: x if x == TIME else symbol(f"x{i}") for i, x in enumerate(task.start)
    }
    noises = list(dict.fromkeys(name for sizes in task.noise.values() for name in sizes))
    sites = [draw.args[0] for draw in draws_in(*map(sp.sympify, task.expressions()))]
    new = task.substituting(names).mapped(
        lambda expr: expr.replace(
            lambda node: isinstance(node, Draw),
            lambda draw: draw.func(sites.index(draw.args[0]), *draw.args[1:]),
        )
    )

    def renamed(entries: dict) -> dict:
        return {names[x]: entry for x, entry in entries.items()}

    return replace(
        new,
        start=renamed(dict(new.start)),
        drift=renamed(dict(new.drift)),
        noise={
            names[x]: {f"dW{noises.index(n)}": s for n, s in sizes.items()} for x, sizes in new.noise.items()
        },
        jumps=tuple(Jump(jump.kind, jump.trigger, renamed(dict(jump.targets))) for jump in new.jumps),
    )


def _distinct(tasks: list[Task]) -> tuple[list[Task], list[int]]:
    """The tasks that differ in more than names, and for each task the index of its like."""
    standard = [_standard(task) for task in tasks]
    kept = [task for index, task in enumerate(standard) if standard.index(task) == index]
    return kept, [kept.index(task) for task in standard]


def _complement(chance: Computed) -> Computed:
    return combined([(1, ONE), (-1, chance)])


def _counts(chances: Sequence[Computed], most: int) -> list[Computed]:
    """The chances that 0 ... `most` of the independent events fail, given the chance of each."""
    counts = [ONE] + [ZERO] * most
    for chance in chances:
        same = [multiplied(count, chance) for count in counts]
        counts = added(same, [ZERO, *(multiplied(count, _complement(chance)) for count in counts[:-1])])
    return counts


def _rank_law(
    k: int, which: list[int], below: Callable[..., Table], density: Callable[..., Table], high: sp.Expr
) -> Law:
    """The law of the k-th highest. `below` and `density` give a row for each distinct part."""

    def cdf(weights: Weights, levels: Sequence[sp.Expr], strict: bool) -> Table:
        rows = below(levels, strict)
        counts = (_counts([rows[i][j] for i in which], k - 1) for j in range(len(levels)))
        return [[combined((g, count) for count in each) for g in weights] for each in counts]

    def pdf(weights: Weights, levels: Sequence[sp.Expr]) -> Table:
        rows, slopes, table = below(levels, False), density(levels), []
        for j in range(len(levels)):
            terms = []
            for part in set(which):
                others = [rows[i][j] for place, i in enumerate(which) if place != which.index(part)]
                terms.append((which.count(part), multiplied(slopes[part][j], _counts(others, k - 1)[-1])))
            table.append([combined(terms)] * len(weights))
        return table

    def total(weights: Weights) -> list[Computed]:
        return cdf(weights, [high], False)[0]

    return Law(cdf, total, high=high, density=pdf)


def by_ranks(task: Task, subtasks: Subtasks) -> Solved | None:
    """The means, if the values are functions of one rank among independent quantities at the horizon."""
    if task.until != sp.false or len(task.start.keys() - {TIME}) < 2:
        return None
    for node in sp.ordered(sp.Tuple(*task.values).atoms(Greatest, Least, Ranked)):
        quantities = node.args[isinstance(node, Ranked) :]
        values = [substituted(value, {node: LEVEL}) for value in task.values]
        if (
            task.read(values)
            or sp.Tuple(*values).has(Functional, Draw)
            or sum(bool(task.read([q])) for q in quantities) < 2
        ):
            continue
        # Periodic parts are in step, and the limit of long times averages over their common phase.
        steady = task.horizon != sp.oo or not (
            task.discrete or TIME in task.start or any(j.kind != "rate" for j in task.jumps)
        )
        if not steady or len(_parts(task, quantities) or []) != len(quantities):
            continue
        if not any(is_continuous(task, x) for x in task.read(quantities)) and len(quantities) < 3:
            continue
        k = (
            int(node.args[0])
            if isinstance(node, Ranked)
            else 1
            if isinstance(node, Greatest)
            else len(quantities)
        )
        means = means_under(_law_of_rank(task, subtasks, quantities, k), values)
        return subtasks.solved(means, "for each independent part")
    return None


def _law_of_rank(task: Task, subtasks: Subtasks, quantities: Sequence[sp.Expr], k: int) -> Law:
    parts, which = _distinct([replace(task, values=(quantity,)) for quantity in quantities])

    def means(value: Callable[[sp.Expr, sp.Expr], sp.Expr], levels: Sequence[sp.Expr]) -> Table:
        return [subtasks.means(part, [value(part.values[0], level) for level in levels]) for part in parts]

    def below(levels: Sequence[sp.Expr], strict: bool) -> Table:
        return means(lambda q, z: sp.S.One if z == sp.oo else indicator(q < z if strict else q <= z), levels)

    def spike(quantity: sp.Expr, level: sp.Expr) -> sp.Expr:
        return sp.S.Zero if quantity.is_number and quantity != level else Delta(quantity - level)

    own = [(part, part.values[0]) for part in parts]
    breaks = {level for pair in own for level in rough_levels(*pair)} | {
        number(q) for _, q in own if q.is_number
    }
    if any(not q.is_number and not any(is_continuous(part, x) for x in part.start) for part, q in own):
        breaks |= set(map(float, range(-_LATTICE, _LATTICE + 1)))
    law = replace(_rank_law(k, which, below, partial(means, spike), sp.oo), breaks=tuple(breaks))
    if k == 1 and (floors := [q for _, q in own if q.is_number]):
        return replace(law, low=max(floors))
    if k == len(quantities) and (ceilings := [q for _, q in own if q.is_number]):
        return replace(law, high=min(ceilings), centre=number(min(ceilings)))
    if all(isinstance(q, Maximum) and at_start(part, q).is_number for part, q in own):
        return replace(law, low=min(at_start(*pair) for pair in own))
    with suppress(Undecided):  # the moments only say where to look
        part, quantity = max(own, key=lambda pair: not pair[1].is_number)
        mean, square = (float(m.value) for m in subtasks.means(part, [quantity, quantity**2]))
        law = replace(law, centre=mean, unit=(square - mean**2) ** 0.5) if square > mean**2 else law
    return law


def _alternatives(stop: sp.Basic) -> list[sp.Basic]:
    """Conditions of which one holds just if this does. The greatest of several is large if any of them is."""
    if isinstance(stop, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        for side, kind in ((stop.gts, Greatest), (stop.lts, Least)):
            if isinstance(side, kind):
                return [substituted(stop, {side: part}) for part in side.args]
    return [stop]


def by_first_stop(task: Task, subtasks: Subtasks) -> Solved | None:
    """The means, if the values read only the time of the first of several independent stops."""
    stops = [each for stop in sp.ordered(sp.Or.make_args(task.until)) for each in _alternatives(stop)]
    if len(stops) < 2 or task.discrete or task.read(task.values) - {TIME} or functionals_in(task):
        return None
    if not (groups := _parts(task, stops)) or any(task.read([stop]) == {TIME} for stop in stops):
        return None
    if len(groups) < 3 and not all(
        any(is_continuous(task, x) for x in task.read(stops[i] for i in g)) for g in groups
    ):
        return None
    each = [replace(task, until=sp.Or(*(stops[i] for i in group)), values=()) for group in groups]
    parts, which = _distinct([replace(part, endless=task.horizon == sp.oo) for part in each])
    laws = [time_law(part, subtasks) for part in parts]

    def below(times: Sequence[sp.Expr], strict: bool) -> Table:
        return [[row[0] for row in law.below([sp.S.One], times, strict)] for law in laws]

    def density(times: Sequence[sp.Expr]) -> Table:
        return [means_under(law, [Delta(LEVEL - time) for time in times]) for law in laws]

    breaks = tuple(time for part in parts for time in rough_times(part))
    law = _rank_law(len(which), which, below, density, task.horizon)
    law = replace(law, low=sp.S.Zero, breaks=breaks, rooted="low" if task.noise else "neither")
    values = [substituted(value, {TIME: LEVEL}) for value in task.values]
    rests = [if_running(task, value) for value in values]
    if task.read(rests):
        return None
    running = _complement(law.total([sp.S.One])[0])
    if task.horizon == sp.oo and not task.endless:
        require_certain(_complement(running))
    means = means_under(law, [substituted(value, {STOPPED: sp.S.One}) for value in values])
    return subtasks.solved(
        added(means, [combined([(rest, running)]) for rest in rests]), "for each independent part"
    )
