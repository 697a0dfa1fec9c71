"""Cuts the line at each point where something changes, so that all is smooth on each piece between."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cmp_to_key
from itertools import pairwise
from typing import Any

import sympy as sp

from derive.derivations.declared.continuous.integrals import Span
from derive.derivations.declared.continuous.motion import Mode, Motion, density
from derive.derivations.declared.continuous.polynomials import coefficients, roots
from derive.derivations.declared.continuous.signs import Signs
from derive.errors import NotApplicable
from derive.language.conditions import SIGNS
from derive.models.terms import REMAINDERS, Draw, Greatest, Least
from derive.solvers.declared.expressions import Delta, substituted

_EXTREMES = Greatest, Least, sp.Max, sp.Min
_SWITCHES = sp.Rel, sp.Abs, sp.sign, sp.Heaviside, *_EXTREMES
_ROUGH = sp.floor, sp.ceiling, sp.frac, *REMAINDERS


def _gap(switch: sp.Basic) -> sp.Expr:
    """What changes sign where the switch changes its form."""
    return switch.args[0] - switch.args[1] if isinstance(switch, (sp.Rel, *_EXTREMES)) else switch.args[0]


def _branch(switch: sp.Basic, sign: int) -> Any:
    if isinstance(switch, sp.Rel):
        return sp.S(sign in SIGNS[switch.rel_op])
    if isinstance(switch, _EXTREMES):
        first = (sign >= 0) == isinstance(switch, Greatest | sp.Max)
        kept = [switch.args[0 if first else 1], *switch.args[2:]]
        return switch.func(*kept) if len(kept) > 1 else kept[0]
    return sign * switch.args[0] if isinstance(switch, sp.Abs) else switch.func(sign, *switch.args[1:])


def _innermost(expr: sp.Basic) -> list[sp.Basic]:
    return [s for s in sp.ordered(expr.atoms(*_SWITCHES)) if not s.has(Draw) and not _gap(s).has(*_SWITCHES)]


def resolved(expr: sp.Basic, possible: Callable[[sp.Expr], Iterable[int]]) -> Any:
    """The expression with each condition, Abs or Max replaced by the one branch that holds.

    `possible` gives the signs that an expression may have.
    """
    while switches := _innermost(expr):
        expr = substituted(
            expr, {switch: _only_branch(switch, {*possible(_gap(switch))}) for switch in switches}
        )
    return expr


def _only_branch(switch: sp.Basic, signs: set[int]) -> Any:
    if isinstance(switch, (sp.Abs, *_EXTREMES)) and len(signs) > 1:
        signs -= {0}  # there the two branches agree
    if len(branches := {_branch(switch, sign) for sign in signs}) != 1:
        raise NotApplicable("a condition is not decided")
    return branches.pop()


def zeros(expr: sp.Expr, x: sp.Symbol, signs: Signs) -> list[sp.Expr]:
    """Real points, among which are all at which the expression vanishes, has a pole or switches."""
    if not expr.has(x):
        return []
    if switches := _innermost(expr):
        branches = {substituted(expr, {switches[0]: _branch(switches[0], sign)}) for sign in (-1, 1)}
        return [z for each in (_gap(switches[0]), *sp.ordered(branches)) for z in zeros(each, x, signs)]
    return [z for factor, _ in signs.algebra.factors(expr)[1] for z in _zeros_of(factor, x, signs)]


def _zeros_of(factor: sp.Expr, x: sp.Symbol, signs: Signs) -> list[sp.Expr]:
    if not factor.has(x) or factor.is_positive or factor.is_negative:
        return []
    if factor.is_Pow and not factor.exp.has(x):
        return zeros(factor.base, x, signs)
    if (terms := coefficients(factor, x, signs)) is not None:
        if not signs(terms[-1]):
            raise NotApplicable("a coefficient vanishes at the sample")
        if len(terms) == 3 and signs(terms[1] ** 2 - 4 * terms[0] * terms[2]) < 0:
            return []
        if len(terms) == 5 and terms[1] == terms[3] == 0:
            squares = zeros(terms[0] + terms[2] * x + terms[4] * x**2, x, signs)
            return [side * sp.sqrt(square) for square in squares if signs(square) >= 0 for side in (-1, 1)]
        return [root for root, _ in roots(factor, x, signs)]
    constant, varying = factor.as_independent(x, as_Add=True)
    scale, inner = sp.factor_terms(varying).as_independent(x, as_Add=False)
    level, (base, power) = -constant / scale, inner.as_base_exp()
    if isinstance(inner, sp.log):
        return zeros(inner.args[0] - sp.exp(level), x, signs) + zeros(inner.args[0], x, signs)
    if base == sp.E:
        return zeros(power - sp.log(level), x, signs) if signs(level) > 0 else []
    if power != 1 and not power.has(x) and not power.is_integer:
        return zeros(base, x, signs) + (
            zeros(base - level ** (1 / power), x, signs) if signs(level) > 0 else []
        )
    if isinstance(inner, sp.sin | sp.cos) and signs(level**2 - 1) > 0:
        return []
    raise NotApplicable(f"the zeros of {factor} have no simple form")


def clamped(target: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """A drawn target as (inner, outer), where outer is a function of `LANDING`, which stands for inner."""
    if (
        isinstance(target, Greatest | Least | sp.Abs)
        and len(drawn := [a for a in target.args if a.has(Draw)]) == 1
    ):
        inner, outer = clamped(drawn[0])
        return inner, target.xreplace({drawn[0]: outer})
    return target, LANDING


LANDING = sp.Dummy("landing", real=True)


def scattered(target: sp.Expr, z: sp.Symbol, signs: Signs) -> tuple[sp.Expr, Span]:
    """The density at z and the support of a target that is linear in its one draw."""
    draws, xi = target.atoms(Draw), sp.Dummy(real=True)
    linear = target.xreplace(dict.fromkeys(draws, xi))
    if len(draws) != 1 or (slope := linear.diff(xi)).has(xi):
        raise NotApplicable("the density of a target is not known")
    shift, way = linear.xreplace({xi: 0}), signs(slope)
    weight, *ends = density(draws.pop(), (z - shift) / slope)
    ends = [shift + slope * end if end.is_finite else way * end for end in ends]
    return way * weight / slope, Span(*ends[::way])


class Pieces:
    """The `cuts` in rising order. Piece i lies between the cuts i - 1 and i.

    If the payoffs are read `only_at_stop`, their form elsewhere makes no cut.
    """

    def __init__(self, motion: Motion, signs: Signs, *, only_at_stop: bool) -> None:
        self.motion, self.x, self.signs, self._only_at_stop = motion, motion.x, signs, only_at_stop
        self._resolved: dict[tuple[sp.Basic, sp.Expr], Any] = {}
        firm, optional = self._marks()
        self.cuts: list[sp.Expr] = []
        rising: Any = cmp_to_key(lambda a, b: signs.peek(sp.Add(a, -sp.S(b))))
        for point in sorted(dict.fromkeys([*firm, *optional]), key=rising):
            if not self.cuts or signs(point - self.cuts[-1]):
                self.cuts.append(point)
        spans = zip(self.cuts, pairwise(self.spans), strict=True)
        self.cuts = [
            cut
            for cut, (left, right) in spans
            if any(not signs.peek(cut - point) for point in firm) or self._changes(cut, left, right)
        ]

    @property
    def spans(self) -> list[Span]:
        """The pieces."""
        return [Span(*ends) for ends in pairwise([-sp.oo, *self.cuts, sp.oo])]

    def at(self, expr: sp.Basic, point: sp.Expr) -> Any:
        """The branch of the expression that holds at the point, still as a function of x."""

        def possible(gap: sp.Expr) -> list[int]:
            return [self.signs.peek(gap.xreplace({self.x: point})) if gap.has(self.x) else self.signs(gap)]

        if (expr, point) not in self._resolved:
            self._resolved[expr, point] = resolved(expr, possible)
        return self._resolved[expr, point]

    def locate(self, point: sp.Expr) -> tuple[int, bool]:
        """The piece that holds the point or ends at it, and whether it ends there."""
        index = sum(self.signs.peek(point - cut) > 0 for cut in self.cuts)
        sides = [self.signs(point - cut) for cut in self.cuts[max(index - 1, 0) : index + 1]]
        return index, 0 in sides

    def _marks(self) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The points that have to be cuts, and those that are cuts only if something changes there."""
        x, signs, firm, gaps = self.x, self.signs, [], []
        for mode in self.motion.modes:
            whole = sp.Tuple(*mode.expressions())
            if any(term.has(x) for term in whole.atoms(*_ROUGH)):
                raise NotApplicable("a coefficient has too many steps")
            firm += [*mode.walls, *(delta.args[0] for delta in sp.ordered(whole.atoms(Delta)))]
            firm += [sp.denom(sp.together(mode.drift)), *self._singular(mode)]
            gaps += [_gap(switch) for switch in sp.ordered(whole.atoms(*_SWITCHES)) if not switch.has(Draw)]
        for move in (*self.motion.start, *(move for mode in self.motion.modes for move in mode.jumps)):
            inner, outer = clamped(move.target)
            firm += [_gap(switch).xreplace({LANDING: x}) for switch in sp.ordered(outer.atoms(*_SWITCHES))]
            if inner.has(Draw) and not inner.has(x):
                weight, support = scattered(inner, x, signs)
                firm += [x - end for end in support if end.is_finite]
                firm += map(_gap, sp.ordered(weight.atoms(*_SWITCHES)))
        return self._zeros(firm), self._zeros(gaps)

    def _zeros(self, gaps: Iterable[sp.Expr]) -> list[sp.Expr]:
        return [point for gap in dict.fromkeys(gaps) for point in zeros(gap, self.x, self.signs)]

    def _singular(self, mode: Mode) -> list[sp.Expr]:
        """What vanishes where the equation loses its highest derivative."""
        return [mode.diffusion] if mode.diffusion != 0 else [mode.drift]

    def _changes(self, cut: sp.Expr, left: Span, right: Span) -> bool:
        """Whether the two sides differ, or the point differs from them in a way that a path can notice."""
        for mode in self.motion.modes:
            unread = self._only_at_stop and not self.at(mode.until, cut)
            for expr in (replace(mode, payoffs={}) if unread else mode).expressions():
                before, after = self.at(expr, left.inside), self.at(expr, right.inside)
                if before != after:
                    return True
                noticed = not isinstance(expr, sp.Expr) or (mode.diffusion == 0 and mode.drift == 0)
                if noticed and self.at(expr, cut).xreplace({self.x: cut}) != before.xreplace({self.x: cut}):
                    return True
        return False
