"""A walk on the integers whose rates are constant between a few special sites, such as walls or a reset.

Its backward equation is a recurrence with piecewise constant coefficients, which `matching` solves. That
gives means at a stop; long-time means, from Poisson's equation ℒu = c - value; and, at a horizon, their
transform over the time. It fails if the walk has an inner state, or rates that vary.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal, Transform
from derive.derivations.declared.evolution import dot
from derive.derivations.declared.finite_chains import (
    constant_parts,
    moves,
    starting_points,
    unknown_functions,
)
from derive.derivations.declared.matching import Link, Matching, Recurrences
from derive.derivations.declared.notation import fresh
from derive.derivations.declared.recurrences import (
    with_roots,
)
from derive.derivations.declared.segments import Segments, cuts_of, roomy_samples, with_tests
from derive.derivations.declared.signs import positive
from derive.derivations.steps import step
from derive.errors import NotApplicable
from derive.models.terms import REMAINDERS, STOPPED, TIME, Draw, Indicator
from derive.solvers.declared.closure import BackwardSystem, backward_system
from derive.solvers.declared.expressions import indicator, substituted
from derive.solvers.declared.task import Task


def links_of(system: BackwardSystem) -> list[Link]:
    """The terms of ℒu for a base of one variable. Where a `when` event is due, they are its terms alone."""
    (x,), size, links, waiting = system.base, range(len(system.basis)), list[Link](), sp.S.One
    for transition in sorted(system.transitions, key=lambda each: each.jump.kind != "when"):
        due = indicator(transition.jump.trigger) if transition.jump.kind == "when" else sp.S.One
        for rate, (target,), weights in moves(system, transition, (x,)):
            links += [Link(k, n, waiting * due * rate * weight, target) for (k, n), weight in weights.items()]
            links += [Link(k, k, -waiting * due * rate, x) for k in size]
        waiting *= 1 - due if transition.jump.kind == "when" else 1
    return links + [Link(k, n, waiting * entry, x) for (k, n), entry in system.coupling.items()]


def _counted_on_leaving(task: Task) -> Task:
    """The same task with each count of visits made when a step leaves a site, not when it arrives there.

    A test of where a step leads would make special sites of all the neighbours too.
    """
    for x, count in permutations(task.start, 2) if task.discrete and len(task.jumps) == 1 else ():
        (move,), y = task.jumps, sp.Dummy()
        gain = (move.targets.get(count, count) - count).xreplace({move.targets.get(x, x): y})
        if gain.has(y) and gain.has(Indicator) and not gain.has(Draw) and not task.read([gain]):
            gain, others = substituted(gain, {y: x}), {z: v for z, v in move.targets.items() if z != count}
            if count not in task.read([task.until, *others.values()]):
                values = (substituted(task.values[0], {count: count + gain - substituted(gain, task.start)}),)
                task = replace(
                    task, values=values, jumps=(replace(move, targets=others | {count: count + gain}),)
                )
    return task


def lattice_system(goal: Goal) -> BackwardSystem | None:
    """The goal's system, if its base is one variable that moves by jumps."""
    system = backward_system(_counted_on_leaving(goal.task))
    if len(system.base) != 1 or system.base == (TIME,) or system.task.flowing:
        return None
    return None if any(jump.kind == "every" for jump in system.task.jumps) else system


def _problem_of(goal: Goal, system: BackwardSystem, s: sp.Symbol) -> tuple[Recurrences, sp.Expr, str]:
    """The equations, a constant that is to be added to their solution, and the words for them."""
    task, (x,), links = system.task, system.base, links_of(system)
    running, ends = (
        {n: substituted(v, {STOPPED: stop}) for n, v in system.payoffs[0].items()}
        for stop in (sp.S.Zero, sp.S.One)
    )
    if task.horizon != sp.oo:
        if any(jump.kind == "when" for jump in task.jumps) or any(t.size.has(task.horizon) for t in links):
            raise NotApplicable("the transform over the horizon has no such equation")
        rate, weight = (1 - s, s) if task.discrete else (s, sp.S.One)
        links = [t._replace(size=weight * t.size) for t in links] + [
            Link(k, k, -rate, x) for k in range(len(system.basis))
        ]
        kind = "generating function" if task.discrete else "Laplace transform"
        ends = {n: value / rate for n, value in ends.items()}
        return (
            Recurrences(links, running, ends, task.until, False),
            sp.S.Zero,
            f"Its {kind} in {s}, over the horizon, obeys these equations.",
        )
    if task.until == sp.false:
        if len(system.basis) > 1 or any(jump.kind == "when" for jump in task.jumps):
            raise NotApplicable("the long-time mean has no such equation")
        c = fresh(goal, "c")
        said = (
            f"The long-time mean is the {c} for which Poisson's equation ℒu + value - {c} = 0 has a solution."
        )
        return Recurrences(links, {0: running.get(0, sp.S.Zero) - c}, {}, sp.false, True, c), sp.S.Zero, said
    escaped = dot(running, dict(enumerate(system.basis))) if task.endless else sp.S.Zero
    if goal.task.read([escaped]):
        raise NotApplicable("the value is not the same on all paths that never stop")
    ends[0], constants = ends.get(0, sp.S.Zero) - escaped, constant_parts(system)
    gains = [t for t in links if t.n in constants and t.k not in constants]
    sources = {
        k: sp.expand(sp.Add(*(t.size * constants[t.n] for t in gains if t.k == k)))
        for k in {t.k for t in gains}
    }
    links = [t for t in links if t.k not in constants and t.n not in constants]
    said = f"Less the {escaped} that an endless path has, it" if escaped != 0 else "It"
    return (
        Recurrences(links, sources, ends, task.until, not task.endless),
        escaped,
        f"{said} obeys these backward equations.",
    )


def _natural_ends(system: BackwardSystem, links: list[Link]) -> set[sp.Expr]:
    """Cuts that no test makes: the ends of a ring, and a site at which a rate such as Min(x, 2) vanishes."""
    (x,) = system.base
    rings = {term.args[1] for jump in system.task.jumps for term in jump.targets.get(x, x).atoms(*REMAINDERS)}
    varying = {link.size for link in links if link.size.has(Indicator)}
    linear = (
        size.xreplace(dict.fromkeys(size.atoms(Indicator), sp.S(on))) for size in varying for on in (0, 1)
    )
    zeros = {zero for size in linear if size.has(x) for zero in sp.solve(size, x) if zero.is_Integer}
    return {*rings, *[sp.S.Zero] * bool(rings), *zeros, *(zero + 1 for zero in zeros)}


def by_recurrences(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """The mean, or its transform, for a walk with piecewise constant rates."""
    if not (system := lattice_system(goal)):
        return
    task, (x,) = system.task, system.base
    s = fresh(goal, "z w" if task.discrete else "s q", positive=True)
    if task.horizon != sp.oo and (
        not task.horizon.is_Symbol or sp.Tuple(*system.payoffs[0].values()).has(task.horizon)
    ):
        return
    problem, constant, said = _problem_of(goal, system, s)
    problem = problem._replace(
        links=[
            Link(k, n, with_tests(size, x), with_tests(target, x)) for k, n, size, target in problem.links
        ],
        sources={k: with_tests(value, x) for k, value in problem.sources.items()},
        until=with_tests(problem.until, x),
    )
    parts = [problem.until, *problem.sources.values(), *(part for t in problem.links for part in t[2:])]
    if sp.Tuple(*parts, *problem.ends.values()).has(Draw):
        return
    cuts, starts = cuts_of(parts, x) | _natural_ends(system, problem.links), starting_points(system)
    sites, constants = [site for _, (site,), _ in starts], constant_parts(system)
    resets = (t.target for t in problem.links if not t.target.has(x))
    widened = replace(goal, sample={**goal.sample, s: sp.S.Half})  # any s in (0, 1) orders the roots alike
    for sample in roomy_samples(goal, [*cuts, *sites, *resets]):
        solver = Matching(widened, problem, Segments(x, cuts, sample), sites)
        terms = (
            chance * weight * (constants[n] if n in constants else solver.at(n, site))
            for chance, (site,), weights in starts
            for (_, n), weight in weights.items()
        )
        total = constant + (solver.mean if problem.mean else sp.Add(*terms))
        total = with_roots(total, {name: root for root, name in solver.names.items()})
        provided = sp.And(*solver.line.conditions, positive(solver.drifts, goal.domains))
        u, introduction = unknown_functions(goal, system)
        steps = step(said if problem.mean else f"{introduction} {said}"), *solver.steps(u)
        if task.horizon == sp.oo:
            yield Candidate(steps, total, provided=provided)
        else:
            yield Candidate(
                steps, transform=Transform(total, s, task.horizon, task.discrete), provided=provided
            )
