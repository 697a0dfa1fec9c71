"""Solves recurrences whose coefficients are constant on each of a few segments of the integers.

The general solution on a segment is continued a step beyond each end, where it must meet that of the next
segment. Towards infinity only the slowest modes are kept, as many as there are conditions at the other end.
That is the minimal solution, which is the mean. The unknown functions must form a triangular system.
"""

from typing import NamedTuple

import sympy as sp

from derive.derivations.declared.candidate import Goal
from derive.derivations.declared.moments import in_order
from derive.derivations.declared.notation import equation, text, unused
from derive.derivations.declared.rational import factored, linear_solution
from derive.derivations.declared.recurrences import (
    Modes,
    added,
    as_modes,
    characteristic_roots,
    particular,
    shifted,
    value_at,
)
from derive.derivations.declared.segments import Segments
from derive.derivations.declared.tidying import tidy
from derive.derivations.steps import Step, step
from derive.errors import NotApplicable
from derive.language.scope import substitute
from derive.solvers.declared.expressions import substituted

_LISTED, _MOST_SEGMENTS = 6, 12  # a segment of up to so many sites has an unknown for each


class Link(NamedTuple):
    """The equation of u_k holds the term size·uₙ(target)."""

    k: int
    n: int
    size: sp.Expr
    target: sp.Expr


class Recurrences(NamedTuple):
    """Σ links + sources[k] = 0 until the stop, where u_k is ends[k]. Poisson's equation has a `mean`."""

    links: list[Link]
    sources: dict[int, sp.Expr]
    ends: dict[int, sp.Expr]
    until: sp.Basic
    is_recurrent: bool  # whether paths must come back from infinity
    mean: sp.Symbol | None = None


class Matching:
    """Solves for one u_k after the other, on the segments that the `starts` lead to."""

    def __init__(self, goal: Goal, problem: Recurrences, line: Segments, starts: list[sp.Expr]) -> None:
        self.goal, self.problem, self.line, self.x = goal, problem, line, line.x
        self.links: dict[int, list[Link]] = {}  # of the segments on which paths run
        self.names: dict[sp.Expr, sp.Symbol] = {}  # of the roots
        self.found: dict[tuple[int, int], Modes | dict[sp.Expr, sp.Expr]] = {}  # by segment and k
        self.drifts: list[sp.Expr] = []  # that must be positive
        self.mean, self.starts, sites = sp.S.Zero, starts, list(starts)
        while sites:
            if (segment := line.locate(sites.pop())) not in self.links and not self._stops(segment):
                sites += self._enter(segment)
        for k in in_order(
            {k: {t.n for t in problem.links if t.k == k} for k in {t.k for t in problem.links}}
        ):
            self._solve(k)

    def _stops(self, segment: int) -> bool:
        if (stops := self.line.decided(self.problem.until, segment)) not in (sp.true, sp.false):
            raise NotApplicable("the stop depends on more than the site")
        return bool(stops)

    def _sites(self, segment: int) -> list[sp.Expr] | None:
        low, high = self.line.ends(segment)
        return (
            [low + i for i in range(high - low + 1)]
            if (high - low).is_Integer and high - low < _LISTED
            else None
        )

    def _beyond(self, segment: int) -> list[sp.Expr]:
        """The sites next to a long segment that its steps reach."""
        (low, high), shifts = (
            self.line.ends(segment),
            [t.target - self.x for t in self.links[segment] if t.target.has(self.x)],
        )
        if not all(shift.is_Integer for shift in shifts) or len(self.links) > _MOST_SEGMENTS:
            raise NotApplicable("the steps are not of a few whole lengths")
        below = [low + d for d in range(min(shifts, default=0), 0)]
        return [
            site
            for site in (*below, *(high + 1 + d for d in range(max(shifts, default=0))))
            if not site.is_infinite and not site.has(sp.oo, -sp.oo)
        ]

    def _enter(self, segment: int) -> list[sp.Expr]:
        """Takes the segment in, and returns the sites that it leads to."""
        sizes: dict[tuple[int, int, sp.Expr], sp.Expr] = {}
        for k, n, size, target in self.problem.links:
            key = k, n, sp.expand(self.line.decided(target, segment))
            sizes[key] = sizes.get(key, sp.S.Zero) + self.line.decided(size, segment)
        links = [Link(k, n, factored(size), target) for (k, n, target), size in sizes.items()]
        self.links[segment] = links = [link for link in links if link.size != 0]
        if (sites := self._sites(segment)) is not None:
            return [
                t.target.subs(self.x, site) for site in sites for t in links if t.size.subs(self.x, site) != 0
            ]
        return [*self._beyond(segment), *(t.target for t in links if not t.target.has(self.x))]

    def at(self, k: int, site: sp.Expr) -> sp.Expr:
        """u_k at a site, with names for the roots."""
        if (segment := self.line.locate(site)) not in self.links:
            return substituted(self.problem.ends.get(k, sp.S.Zero), {self.x: site})
        if self._sites(segment) is None:
            return value_at(self.found[segment, k], self.x, site)
        if site not in self.found[segment, k]:
            raise NotApplicable("a site that is a symbol falls on a special one")
        return self.found[segment, k][site]

    def _named(self, root: sp.Expr) -> sp.Expr:
        if not (root.is_Atom or root in self.names):
            self.names[root] = unused(
                "rho sigma", [*self.goal.domains, *self.goal.task.start, *self.names.values()]
            )
        return self.names.get(root, root)

    def _kept(self, segment: int, sizes: dict[int, sp.Expr], roots: list[sp.Expr]) -> list[sp.Expr]:
        """The roots whose modes may stand in the solution."""
        low, high = self.line.ends(segment)
        if low != -sp.oo and high != sp.oo:
            return roots
        side = 1 if high == sp.oo else -1
        count = 0 if (low, high) == (-sp.oo, sp.oo) else max(0, *(-side * d for d in sizes))
        growth = {root: abs(complex(substitute(root, self.goal.sample))) ** side for root in roots}
        kept = sorted(roots, key=lambda root: (root != 1 or not self.problem.is_recurrent, growth[root]))[
            :count
        ]
        if roots.count(1) == 1 and count:
            outward = side * sp.Add(*(d * size for d, size in sizes.items()))
            self.drifts.append(-outward if 1 in kept else outward)
        return kept

    def _general(self, segment: int, k: int, unknowns: list[sp.Symbol], equations: list[sp.Expr]) -> Modes:
        """The general solution on a long segment. Its constants join the `unknowns`."""
        x, sizes = self.x, dict[int, sp.Expr]()
        parts = [as_modes(self.line.decided(self.problem.sources.get(k, sp.S.Zero), segment), x)]
        for link in (link for link in self.links[segment] if link.k == k):
            if link.size.has(x) and (link.n == k or not link.size.is_polynomial(x)):
                raise NotApplicable("the rates vary from site to site")
            if not link.target.has(x):
                unknowns.append(there := sp.Dummy())
                equations.append(there - sp.Function("u")(link.n, link.target))
                parts.append({sp.S.One: link.size * there})
            elif link.n == k:
                sizes[int(link.target - x)] = link.size
            else:
                parts.append(shifted(self.found[segment, link.n], x, int(link.target - x), link.size))
        roots = characteristic_roots(sizes)
        kept, roots = (list(map(self._named, some)) for some in (self._kept(segment, sizes, roots), roots))
        modes = particular(sizes, added(parts), x, roots)
        if any(roots.count(root) > kept.count(root) for root in modes):
            raise NotApplicable("the mean is infinite")
        for index, root in enumerate(kept):
            unknowns.append(constant := sp.Dummy())
            modes = added([modes, {root: constant * x ** kept[:index].count(root)}])
        return modes

    def _solve(self, k: int) -> None:
        x, mean = self.x, self.problem.mean
        unknowns, equations = [mean] if mean else [], list[sp.Expr]()
        for segment in self.links:
            if (sites := self._sites(segment)) is None:
                self.found[segment, k] = self._general(segment, k, unknowns, equations)
            else:
                self.found[segment, k] = {site: sp.Dummy() for site in sites}
                unknowns += self.found[segment, k].values()
        equations = [
            each.replace(sp.Function("u"), lambda n, site: self.at(int(n), site)) for each in equations
        ]
        for segment, links in self.links.items():
            if (sites := self._sites(segment)) is None:
                equations += [
                    value_at(self.found[segment, k], x, s) - self.at(k, s) for s in self._beyond(segment)
                ]
                continue
            source = self.line.decided(self.problem.sources.get(k, sp.S.Zero), segment)
            for site in sites:
                terms = ((t.size.subs(x, site), t.n, t.target.subs(x, site)) for t in links if t.k == k)
                equations.append(source.subs(x, site) + sum(c * self.at(n, y) for c, n, y in terms if c != 0))
        solution = linear_solution(equations + [self.at(k, self.starts[0])] * bool(mean), unknowns)
        self.mean = solution[mean] if mean else self.mean
        for segment in self.links:
            self.found[segment, k] = {
                key: value.xreplace(solution) for key, value in self.found[segment, k].items()
            }

    def steps(self, u: dict[int, sp.FunctionClass]) -> list[Step]:
        """The equations on each segment, the conditions at the stop, and the roots."""
        x, steps = self.x, []
        for segment, links in sorted(self.links.items()):
            low, high = self.line.ends(segment)
            where = f"{low} ≤ " * (low != -sp.oo) + str(x) + f" ≤ {high}" * (high != sp.oo)
            lines = []
            for k in u:
                terms = [t.size * u[t.n](t.target) for t in links if t.k == k]
                total = sp.Add(self.line.decided(self.problem.sources.get(k, sp.S.Zero), segment), *terms)
                lines.append(equation(sp.S.Zero, total.subs(x, low) if low == high else total))
            steps.append(step(f"At {x} = {low}:" if low == high else f"For {where}:", *lines))
        if self.problem.until != sp.false:
            ends = (equation(each(x), self.problem.ends.get(k, sp.S.Zero)) for k, each in u.items())
            steps.append(step(f"Where {text(self.problem.until)}, the paths stop.", *ends))
        said = f"On each segment the solution is a sum of powers ρ^{x} of the characteristic roots, with "
        said += "polynomials for a source or a repeated root. The conditions at the ends fix the constants"
        said += ", and towards infinity the slowest modes remain" * any(
            end.is_infinite for segment in self.links for end in self.line.ends(segment)
        )
        roots = [equation(name, tidy(root, self.goal.sample)) for root, name in self.names.items()]
        return [*steps, step(f"{said}." + " The roots other than 1 are these." * bool(roots), *roots)]
