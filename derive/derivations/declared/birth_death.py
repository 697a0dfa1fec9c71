"""A chain that moves to a neighbouring integer, at the rates b(x) up and d(x) down, which may vary.

The differences of a mean obey a recurrence of the first order, so the mean is a sum of products of d/b. The
stationary law follows from detailed balance. An end of the range is a stop, a site at which the outward rate
vanishes, or infinity. It fails if the rates change their form inside the range, and for moments of the time
above the first.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal
from derive.derivations.declared.closed_sums import closed_product, closed_sum, term_ratio
from derive.derivations.declared.finite_chains import starting_points
from derive.derivations.declared.lattice_walks import lattice_system, links_of
from derive.derivations.declared.notation import equation, fresh, text
from derive.derivations.declared.rational import factored
from derive.derivations.declared.segments import Segments, cuts_of, with_tests
from derive.derivations.declared.signs import positive
from derive.derivations.steps import Step, step
from derive.errors import NotApplicable
from derive.language.scope import substitute
from derive.models.terms import STOPPED, Draw, Indicator, as_formula
from derive.solvers.declared.closure import BackwardSystem
from derive.solvers.declared.expressions import indicator, substituted

_MOST_WRITTEN = 4  # terms of an outer sum


@dataclass(frozen=True)
class _Chain:
    """x goes `up` and `down` at these rates, from `low` to `high`. `stops` says past which ends it stops."""

    x: sp.Symbol
    up: sp.Expr
    down: sp.Expr
    low: sp.Expr
    high: sp.Expr
    stops: tuple[bool, bool]

    def mirrored(self) -> "_Chain":
        """The chain of -x."""
        up, down = (rate.xreplace({self.x: -self.x}) for rate in (self.down, self.up))
        return _Chain(self.x, up, down, -self.high, -self.low, (self.stops[1], self.stops[0]))

    def at(self, expr: sp.Expr, site: sp.Expr) -> sp.Expr:
        """A function of x at the site."""
        return substitute(expr, {self.x: site})


def _chain_of(goal: Goal, system: BackwardSystem, start: sp.Expr) -> _Chain:
    (x,), links = system.base, [link for link in links_of(system) if link.k == link.n == 0]
    if {sp.expand(link.target - x) for link in links} - {-1, 0, 1} or any(
        j.kind == "when" for j in system.task.jumps
    ):
        raise NotApplicable("the chain does not move to its neighbours alone")
    rates = [with_tests(sp.Add(*(t.size for t in links if sp.expand(t.target - x) == d)), x) for d in (-1, 1)]
    until, ends, stops = with_tests(system.task.until, x), [], []
    line = Segments(x, cuts_of([until, *rates], x), goal.sample)
    # A start on a guarded end, such as an empty queue, lies in a segment of its own.
    sites = (start + d for d in (0, 1, -1) if line.decided(until, line.locate(start + d)) == sp.false)
    segment = max(map(line.locate, sites), key=lambda each: line.ends(each)[0] != line.ends(each)[1])
    inner = [factored(line.decided(rate, segment)) for rate in rates]
    for side, edge, rate, guarded in zip((-1, 1), line.ends(segment), inner, rates, strict=True):
        zeros = (
            [zero for zero in sp.solve(sp.numer(rate), x, check=False) if zero.is_integer]
            if rate.has(x)
            else []
        )
        ahead = [z for z in zeros if substitute(side * (z - start), goal.sample) >= 0]
        nearest = min([*ahead, edge], key=lambda site: substitute(side * site, goal.sample))
        stops.append(
            nearest not in ahead and not edge.is_infinite and line.decided(until, segment + side) == sp.true
        )
        if nearest not in ahead and not edge.is_infinite and not stops[-1]:
            if line.decided(guarded, segment + side) != 0:
                raise NotApplicable("the rates change their form inside the range")
            nearest += side
        ends.append(nearest)
    return _Chain(x, inner[1], inner[0], ends[0], ends[1], (stops[0], stops[1]))


def _converges(term: sp.Expr, j: sp.Symbol, last: sp.Expr) -> list[sp.Expr]:
    """What must be positive for a series to converge, by the tests of d'Alembert and Raabe."""
    if last != sp.oo or (ratio := term_ratio(term, j)) is None:
        return []
    if (limit := sp.limit(ratio, j, sp.oo)).has(sp.oo, sp.zoo):
        raise NotApplicable("the mean is infinite")
    return [1 - limit] if limit != 1 else [sp.limit(j * (1 - ratio), j, sp.oo) - 1]


def _rate_step(chain: _Chain, said: str) -> Step:
    x = chain.x
    where = f"{chain.low} ≤ " * (chain.low != -sp.oo) + str(x) + f" ≤ {chain.high}" * (chain.high != sp.oo)
    rates = equation(sp.Function("b")(x), chain.up), equation(sp.Function("d")(x), chain.down)
    return step(f"For {where}, the chain moves up at the rate b and down at the rate d.{said}", *rates)


def _stationary(goal: Goal, chain: _Chain, value: sp.Expr) -> Candidate:
    x, i = chain.x, fresh(goal, "i l", integer=True)
    weight = closed_product(
        chain.at(chain.up, i - 1) / chain.at(chain.down, i), i, chain.low + 1, x, goal.sample
    )
    total, mean = closed_sum(chain.at(weight, i), i, chain.low, chain.high), sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(value, deep=False) if value.has(Indicator) else value):
        first, last = chain.low, chain.high
        if len(tests := [factor for factor in sp.Mul.make_args(term) if isinstance(factor, Indicator)]) == 1:
            cuts, test = cuts_of(tests, x), tests[0].args[0]
            if isinstance(test, sp.Eq) and cuts:
                (site,) = (cut for cut in cuts if cut + 1 in cuts)
                mean += chain.at(term / tests[0] * weight, site) * indicator(
                    sp.And(first <= site, site <= last)
                )
                continue
            if len(cuts) == 1:
                below, term = Segments(x, cuts, goal.sample).decided(test, 0), term / tests[0]
                first, last = (first, min(cuts) - 1) if below else (min(cuts), last)
        mean += closed_sum(chain.at(as_formula(term) * weight, i), i, first, last)
    pi = sp.Function("pi")
    steps = (
        _rate_step(chain, ""),
        step(
            "At long times the flows between neighbours balance. That gives the law, up to the sum Z.",
            equation(pi(x) * sp.Function("b")(x), pi(x + 1) * sp.Function("d")(x + 1)),
            equation(sp.Symbol("Z") * pi(x), weight),
            equation(sp.Symbol("Z"), total),
        ),
    )
    return Candidate(steps, mean / total, provided=positive(_converges(weight, x, chain.high), goal.domains))


def _passage_steps(
    goal: Goal, chain: _Chain, source: sp.Expr, ends: list[sp.Expr], scale: sp.Lambda
) -> list[Step]:
    x, low, (i,), j = chain.x, chain.low, scale.variables, fresh(goal, "j l", integer=True)
    u, h, g, b, d = map(sp.Function, (fresh(goal, "u w").name, *"hgbd"))
    edges = zip((low - 1, chain.high + 1), ends, chain.stops, strict=True)
    driven = sp.Sum(chain.at(source, j) / (b(j) * g(j)), (j, low, i)) if source != 0 else 0
    fixing = "the other stop" if chain.stops[1] else "the far end of the range"
    return [
        _rate_step(chain, f" It stops at {low - 1}" + f" and {chain.high + 1}" * chain.stops[1] + "."),
        step(
            f"Let {u} be the mean from each site, and h({x}) = {u}({x} + 1) - {u}({x}). The backward "
            "equation is then of the first order in h.",
            equation(b(x) * h(x) - d(x) * h(x - 1), -source),
            *(equation(u(site), value) for site, value, stops in edges if stops),
        ),
        step(
            f"With g the product of the ratios d/b, this is its solution. The condition at {fixing} fixes C.",
            equation(g(i), scale(i)),
            equation(h(i), g(i) * (sp.Symbol("C") - driven)),
            equation(u(x), ends[0] + sp.Sum(h(i), (i, low - 1, x - 1))),
        ),
    ]


def _passage(
    goal: Goal, chain: _Chain, start: sp.Expr, source: sp.Expr, ends: list[sp.Expr]
) -> Iterator[Candidate]:
    """Solves b·Δu(x) - d·Δu(x - 1) + source = 0 with a stop below the range. `ends` has u past each end."""
    low, high, at = chain.low, chain.high, chain.at
    i, j, m = (fresh(goal, names, integer=True) for names in ("i", "j l", "m n"))
    scale = closed_product(at(chain.down / chain.up, m), m, low, i, goal.sample)
    steps = tuple(_passage_steps(goal, chain, source, ends, sp.Lambda(i, scale)))
    if chain.stops[1]:
        forced = scale * closed_sum(at(source / chain.up, j) / substitute(scale, {i: j}), j, low, i)
        free, driven = (
            [closed_sum(term, i, low - 1, end) for end in (start - 1, high)] for term in (scale, forced)
        )
        yield Candidate(steps, ends[0] + (ends[1] - ends[0] + driven[1]) * free[0] / free[1] - driven[0])
        return
    if goal.task.endless and high == sp.oo and source == 0:
        escapes = positive(gaps := _converges(scale, i, high), goal.domains)
        if escapes != sp.false:
            share = closed_sum(scale, i, low - 1, start - 1) / closed_sum(scale, i, low - 1, high)
            yield Candidate(steps, ends[0] + (ends[1] - ends[0]) * share, provided=escapes)
        yield Candidate(steps, ends[0], provided=sp.Not(positive(gaps, goal.domains)))
        return
    term = at(source / chain.down, j) / substitute(scale, {i: j - 1})
    if (start - low).is_Integer and start - low < _MOST_WRITTEN:  # from a known site, each tail may close
        sites = (low - 1 + n for n in range(start - low + 1))
        total = sp.Add(*(substitute(scale, {i: k}) * closed_sum(term, j, k + 1, high) for k in sites))
    else:
        total = closed_sum(scale * closed_sum(term, j, i + 1, high), i, low - 1, start - 1)
    yield Candidate(
        steps,
        ends[0] + total,
        provided=positive(_converges(term, j, high) if source != 0 else [], goal.domains),
    )


def by_birth_and_death(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """A chance, a mean time or total, or a stationary mean, as sums of products of the rates."""
    if (
        goal.task.horizon != sp.oo
        or not (system := lattice_system(goal))
        or len(starts := starting_points(system)) > 1
    ):
        return
    (x,), ((_, (start,), weights),), payoffs = system.base, starts, system.payoffs[0]
    if sp.Tuple(*payoffs.values()).has(Draw):
        return
    chain, sign = _chain_of(goal, system, start), 1
    if (chain.low == -sp.oo and not any(chain.stops)) or chain.stops == (False, True):
        chain, sign = chain.mirrored(), -1
    if not any(chain.stops):
        if system.task.until == sp.false and len(system.basis) == 1 and chain.low != -sp.oo:
            yield _stationary(goal, chain, substituted(payoffs.get(0, sp.S.Zero), {x: sign * x}))
        return
    # Times and totals may stand in the value with constant factors: their gains are then the source.
    constant = {n: substituted(payoff, {STOPPED: sp.S.One}) for n, payoff in payoffs.items() if n}
    links = [link for link in links_of(system) if link.n and (link.k or link.n not in constant)]
    if (
        any(c.has(x) for c in constant.values())
        or any(t.k != t.n for t in links)
        or any(m.has(sp.exp) for m in system.basis)
    ):
        return
    gains = (t.size * constant[t.n] for t in links_of(system) if t.k == 0 and t.n)
    source = factored(as_formula(substituted(sp.Add(*gains), {x: sign * x})))
    if source.has(sp.Piecewise) and not (chain.up.has(x) or chain.down.has(x)):
        return  # the recurrences with constant coefficients do better
    sites = zip((chain.low - 1, chain.high + 1), chain.stops, strict=True)
    last = payoffs.get(0, sp.S.Zero)
    ends = [
        substituted(last, {STOPPED: sp.Integer(stops), x: sign * site if stops else x})
        for site, stops in sites
    ]
    before = sp.Add(*(constant.get(n, 0) * weight for (_, n), weight in weights.items()))
    turned = (step(f"Below, {x} stands for {text(-x)}, so that the stop lies under the start."),) * (sign < 0)
    for found in _passage(goal, chain, sign * start, source, ends):
        yield Candidate((*turned, *found.steps), before + found.formula, provided=found.provided)
