"""What the simulator must know of a problem before it traces it: what moves, and what is watched on the way.

Two things join the model's own flows. An integral over the path is a variable whose drift is the integrand.
An event whose rate changes along the flow has a hazard: a unit exponential variate from which the rate is
taken away, so that the event is due when it reaches 0.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from derive.models.problem import Flow, Line, Problem
from derive.models.terms import (
    STOPPED,
    TIME,
    Functional,
    Greatest,
    Indicator,
    LastTime,
    Maximum,
    Term,
    Total,
    symbol,
)
from verify.simulation.declared.boundaries import Boundary, boundaries, branches, split
from verify.simulation.declared.forms import is_root, leaves, nodes
from verify.simulation.declared.lattices import Kinds


@dataclass(frozen=True)
class Wall:
    """A surface that paths may not pass, since `gap` stays at or above 0.

    It reflects, unless it is the edge of the domain of a power, whose `exponent` it then holds.
    """

    gap: sp.Expr
    line: Line
    exponent: sp.Expr | None = None


def hazard(index: int) -> sp.Symbol:
    """The variable that counts down to the event with this index. No user can write its name."""
    return symbol(f"<hazard {index}>")


class Structure:
    """The parts of a problem, sorted by how the simulator treats them. Every list has a fixed order."""

    def __init__(self, problem: Problem) -> None:
        self.process = process = problem.process
        self.discrete = bool(process.step)
        assigned = [a.target for a in (*process.step, *(a for event in process.events for a in event.do))]
        self.variables = frozenset([TIME, STOPPED, *process.state, *assigned])
        self.kinds = Kinds(process)
        self.state = frozenset(process.state)
        self.noisy = frozenset(flow.variable for flow in process.flows if flow.noises)
        flowing = [*(flow.variable for flow in process.flows), *(g.variable for g in process.gaussians)]
        self._moving = frozenset([] if self.discrete else [TIME, *flowing])
        self.problem = replace(
            problem,
            values=tuple(map(self._rewritten, problem.values)),
            until=problem.until
            and self._rewritten(replace(problem.until, expr=self._passage(problem.until.expr))),
            given=problem.given and self._rewritten(problem.given),
        )

    def moves(self, expr: sp.Basic) -> bool:
        """Whether the expression may change between two events, in continuous time."""
        return any(leaf in self._moving if leaf.is_Symbol else not self.discrete for leaf in leaves(expr))

    def is_noisy(self, expr: sp.Basic) -> bool:
        """Whether the expression has Brownian noise of its own."""
        return not leaves(expr).isdisjoint(self.noisy)

    def is_constant(self, expr: sp.Basic) -> bool:
        """Whether the expression is a formula in parameters alone, and so can be evaluated beforehand."""
        read = leaves(expr)
        varies = any(leaf in self.variables or leaf in self._hazards or not leaf.is_Symbol for leaf in read)
        return not varies and not expr.has(Term)

    @cached_property
    def _hazards(self) -> frozenset[sp.Symbol]:
        return frozenset(map(hazard, range(len(self.process.events))))

    def _passage(self, condition: sp.Basic) -> sp.Basic:
        """A stop once maximum(f) reaches a constant is a stop once f does, which a bridge finds exactly."""
        if isinstance(condition, sp.Or):
            return sp.Or(*map(self._passage, condition.args))
        if isinstance(part := split(condition, lambda _: False), Boundary) and part.sign in ("<", "<="):
            for term in sp.Add.make_args(part.gap):
                factor, top = term.as_coeff_Mul()
                if isinstance(top, Maximum) and factor < 0 and self.is_constant(level := part.gap - term):
                    return sp.Rel(level + factor * top.args[0], 0, part.sign, evaluate=False)
        return condition

    def _rewritten(self, line: Line) -> Line:
        """The maximum of the greatest of several things becomes the greatest of their maxima."""

        def apart(f: sp.Expr) -> sp.Expr:
            found = branches(f, self.moves)
            return Greatest(*map(apart, found[1])) if found and found[0] else Maximum(f)

        return replace(line, expr=line.expr.replace(Maximum, apart)) if line.expr.has(Maximum) else line

    @cached_property
    def functionals(self) -> dict[Functional, Line]:
        """Each functional with a line that holds it. The inner ones come before those that read them."""
        asked = [*self.problem.values, *filter(None, (self.problem.until, self.problem.given))]
        return {node: line for line in asked for node in nodes(line.expr) if isinstance(node, Functional)}

    def switches(self, expr: sp.Basic) -> list[Indicator]:
        """The conditions in an expression whose truth may change between events."""
        return [node for node in nodes(expr) if isinstance(node, Indicator) and self.moves(node)]

    @cached_property
    def varying(self) -> list[int]:
        """The indices of the events whose rates change along the flow."""
        events = enumerate(self.process.events)
        return [i for i, event in events if event.kind == "rate" and self.moves(event.trigger.expr)]

    @cached_property
    def flows(self) -> dict[sp.Expr, Flow]:
        """The flows of the model's variables, of the hazards, and of integrals with a smooth integrand."""
        flows = {flow.variable: flow for flow in self.process.flows}
        for index in self.varying:
            rate = self.process.events[index].trigger
            flows[hazard(index)] = Flow(hazard(index), -rate.expr, (), rate.place, rate.text)
        for term, line in self.functionals.items():
            smooth = all(leaf.is_Symbol or leaf in flows for leaf in leaves(term.args[0]))
            if isinstance(term, Total) and smooth and not (self.discrete or self.switches(term.args[0])):
                flows[term] = Flow(term, term.args[0], (), line.place, line.text)
        return flows

    @cached_property
    def tracked(self) -> list[Functional]:
        """The functionals that are no flows, and are brought up to date after each step."""
        return [term for term in self.functionals if term not in self.flows]

    @cached_property
    def noises(self) -> list[str]:
        """The names of the independent Wiener increments."""
        return list(dict.fromkeys(name for flow in self.process.flows for name, _ in flow.noises))

    def _moving_boundaries(self, conditions: Iterable[sp.Basic]) -> Iterator[Boundary]:
        for condition in conditions:
            yield from (b for b in boundaries(split(condition, self.moves)) if self.moves(b.gap))

    @cached_property
    def triggers(self) -> list[Boundary]:
        """The moving boundaries whose crossing may stop a path, or fire an event."""
        lines = [event.trigger for event in self.process.events if event.kind == "when"]
        found = self._moving_boundaries(line.expr for line in filter(None, [self.problem.until, *lines]))
        hazards = [Boundary(hazard(index), "<=") for index in self.varying]
        return [*dict.fromkeys(boundary for boundary in found if boundary.sign != "!="), *hazards]

    def is_located(self, trigger: Boundary) -> bool:
        """Whether a step can be cut where it crosses this boundary. Else that shows at the step's end."""
        if self.process.gaussians:
            return False
        return self.is_noisy(trigger.gap) or leaves(trigger.gap).isdisjoint(self.tracked)

    @cached_property
    def cuts_at_every_change(self) -> bool:
        """Whether `until` and the events matter only where a step is cut short, or meets its deadline."""
        lines = [
            self.problem.until,
            *(event.trigger for event in self.process.events if event.kind == "when"),
        ]
        moving = self._moving_boundaries(line.expr for line in lines if line)
        return not (self.varying or self.edges) and all(b.sign != "!=" and self.is_located(b) for b in moving)

    @cached_property
    def walls(self) -> list[Wall]:
        """The reflecting walls, each smooth if it can be split so."""
        walls = []
        for line in self.process.walls:
            whole = split(line.expr, lambda kink: not self.is_constant(kink))
            convex = isinstance(whole, Boundary) or (whole.every and whole.parts == tuple(boundaries(whole)))
            parts = boundaries(whole if convex else split(line.expr, lambda _: False))
            walls += [Wall(-part.gap, line) for part in parts]
        return walls

    @cached_property
    def slabs(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Pairs of parallel surfaces that face each other: walls, or sides of a region that counts."""
        flows, groups = self.flows.values(), [[wall.gap for wall in self.walls]]
        exprs = [
            *self.tracked,
            *(flow.drift for flow in flows),
            *(c for flow in flows for _, c in flow.noises),
        ]
        conditions = [
            node.args[0] for expr in exprs for node in nodes(expr) if isinstance(node, Indicator | LastTime)
        ]
        groups += [[part.gap for part in self._moving_boundaries([condition])] for condition in conditions]
        pairs = []
        for gaps in groups:
            sides = {self.core(gap): gap for gap in gaps if self.is_noisy(gap)}
            pairs += [
                (gap, sides[core, False])
                for (core, side), gap in sides.items()
                if side and (core, False) in sides
            ]
        return list(dict.fromkeys(pairs))

    @cached_property
    def edges(self) -> list[Wall]:
        """The edges of the domains of the roots in the flows, such as x = 0 for sqrt(x)."""
        found = {}
        for flow in self.flows.values():
            for expr in (flow.drift, *(coefficient for _, coefficient in flow.noises)):
                for node in nodes(expr):
                    if is_root(node) and self.moves(node.base) and self.is_constant(node.exp):
                        found[node.base] = Wall(node.base, Line(node, flow.place, flow.text), node.exp)
        return list(found.values())

    def squares(self, gap: sp.Expr) -> tuple[sp.Expr, int] | None:
        """If the noisy part of an expression is ± a sum of squares: that sum, and the sign."""
        noisy = sp.Add(*(term for term in sp.Add.make_args(gap) if self.is_noisy(term)))
        signs = set()
        for term in sp.Add.make_args(noisy):
            factor, rest = term.as_independent(*self.noisy, as_Add=False)
            is_square = rest.is_Pow and rest.exp == 2 and not rest.has(Functional)
            signs.add(
                0 if not is_square else 1 if factor.is_nonnegative else -1 if factor.is_nonpositive else 0
            )
        return (noisy * (sign := signs.pop()), sign) if signs in ({1}, {-1}) else None

    def core(self, gap: sp.Expr) -> tuple[sp.Expr, bool]:
        """The noisy part of an expression, up to a numerical factor, and whether that factor is positive.

        Expressions with one core and sign reach their lowest points together, and so share one bridge.
        """
        noisy = sp.Add(*(term for term in sp.Add.make_args(gap) if self.is_noisy(term)))
        part = noisy.as_content_primitive()[1]
        return (-part, False) if part.could_extract_minus_sign() else (part, True)

    @cached_property
    def counts_events(self) -> bool:
        """Whether an endless path's horizon is a number of events, and not a time.

        Either gives the limit if all paths that have not stopped have one value. In a growing population,
        the work then grows in proportion to the horizon, and not exponentially.
        """
        problem, events = self.problem, self.process.events
        only_rates = events and all(event.kind == "rate" for event in events)
        if not (problem.endless and problem.until and only_rates) or self.process.flows or self.varying:
            return False
        unstopped = {
            STOPPED: sp.S.Zero,
            problem.until.expr: sp.false,
            Indicator(problem.until.expr): sp.S.Zero,
        }
        if self.triggers or (problem.given and problem.given.expr.xreplace(unstopped) == sp.false):
            return not self.triggers
        return not problem.given and self.is_constant(problem.values[0].expr.xreplace(unstopped))

    @cached_property
    def only_jumps(self) -> bool:
        """Whether nothing happens between events, all of which have rates, and only the state is kept."""
        rates = self.process.events and all(event.kind == "rate" for event in self.process.events)
        return bool(rates) and not (
            self.flows or self.tracked or self.walls or self.triggers or self.counts_events
        )

    @cached_property
    def switched(self) -> list[sp.Expr]:
        """The variables that only sum up a drift with a moving condition, like the hazard of k·(x > 0)."""
        flows = self.flows.values()
        read = [
            *(f.drift for f in flows),
            *(c for f in flows for _, c in f.noises),
            *(w.gap for w in self.walls),
        ]
        passive = self.flows.keys() - frozenset().union(*map(leaves, read)) - self.noisy
        return [key for key, flow in self.flows.items() if key in passive and self.switches(flow.drift)]

    @cached_property
    def forgets(self) -> bool:
        """Whether the value is a function of the present state alone, on paths that never stop."""
        problem = self.problem
        return not (problem.until or problem.given or problem.values[0].expr.has(TIME, Functional))

    @cached_property
    def is_indicator(self) -> bool:
        """Whether the value is sure to be 0 or 1."""
        value = self.problem.values[0].expr
        return any(form == STOPPED or isinstance(form, Indicator) for form in (value, 1 - value))

    @cached_property
    def unbounded(self) -> frozenset[sp.Symbol]:
        """The variables that the model sets to oo on purpose, as the first value of a running minimum is."""
        process = self.process
        assignments = (*process.start, *process.step, *(a for event in process.events for a in event.do))
        return frozenset(a.target for a in assignments if a.line.expr.has(sp.oo, -sp.oo))
