"""Looks for a formula that the solver's numbers bear out, and joins those of several regimes.

The techniques decide open signs at a sample point, and say under which condition their answer holds. Where
that fails, they are run again from a sample there. A condition is dropped if the domains imply it, or if the
numbers show that the formula holds beyond it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Goal, Transform
from derive.derivations.declared.confirmation import (
    Claim,
    Contradicted,
    Evidence,
    Referee,
    inverse_of,
    value_of,
)
from derive.derivations.declared.points import gaps_in, holds, on_edges
from derive.derivations.declared.signs import always, balanced, settled
from derive.derivations.declared.techniques import candidates
from derive.derivations.declared.tidying import mirrored_cases, tidy
from derive.derivations.steps import Step, step
from derive.errors import Undecided
from derive.evaluation.evaluate import Point
from derive.language.scope import substitute
from derive.models.terms import STOPPED, TIME, Draw, Functional, as_formula
from derive.numerics.symbolic_work import within_calls
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.task import Task

_MOST_REGIMES = 4  # a formula with more cases is no help to a reader
_MOST_CANDIDATES = 6  # that are tested for one regime
_FURTHEST = 3  # sites by which the border of a regime is moved
_CALLS = 3_000_000  # for tidying one candidate, apart from its rewritings
_LONGEST = 1500  # operations in a formula that is shown


@dataclass(frozen=True)
class Regime:
    """A `candidate` whose formula, or else whose transform, has this `evidence`."""

    candidate: Candidate
    evidence: Evidence


@dataclass
class Search:
    """One search. It keeps the first `equation` that is offered, and why each candidate was `withheld`."""

    referee: Referee
    equation: tuple[Step, ...] = ()
    withheld: list[str] = field(default_factory=list)

    def _unaliased(self, candidate: Candidate) -> Candidate:
        """The candidate in the user's symbols, and tidied."""
        names = {alias: x for x, alias in self.referee.query.aliases.items()}
        formula, transform, domains = candidate.formula, candidate.transform, self.referee.query.domains
        provided, points = substitute(sp.S(candidate.provided), names), self.referee.points
        sample = next((point for point in points if holds(provided, point)), points[0])
        if formula is not None:
            formula = tidy(settled(substitute(sp.S(formula), names), domains), sample, on_edges(domains))
        if transform is not None:
            expr = tidy(
                settled(substitute(transform.expr, names), domains), sample | {transform.variable: sp.S.Half}
            )
            transform = replace(transform, expr=expr, over=names.get(transform.over, transform.over))
        return Candidate(candidate.steps, formula, transform, provided)

    @cached_property
    def _gaps(self) -> set[sp.Expr]:
        """What decides how the paths begin: whether they have stopped, and which rates and cases apply."""
        task = self.referee.task
        first = (substituted(expr, {**task.start, TIME: sp.S.Zero}) for expr in task.expressions())
        return gaps_in(first, self.referee.query.domains)

    def claim(self, answer: sp.Expr | Transform) -> tuple[Claim, set[sp.Expr]]:
        """A formula or a transform as a function of a point, and the gaps that part its regimes."""
        query = self.referee.query
        if isinstance(answer, Transform):
            return inverse_of(answer, query), self._gaps | gaps_in([answer.expr], query.domains)
        return value_of(answer, query), self._gaps | gaps_in([answer], query.domains)

    def _widened(self, claim: Claim, gaps: set[sp.Expr], candidate: Candidate) -> sp.Basic:
        """The condition with each part dropped, or a bound on integers moved, as far as the numbers allow."""
        domains, kept = self.referee.query.domains, list[sp.Basic]()
        waiting = [part for part in sp.And.make_args(candidate.provided) if not always(part, domains)]
        divisors = (p for p in sp.Tuple(candidate.formula or 0).atoms(sp.Pow) if p.exp.is_negative)
        poles = gaps_in(divisors, domains)
        while waiting:
            part = waiting.pop()
            beyond = partial(self.referee.extends, claim, gaps | gaps_in([part], domains))
            # Past a pole there is no hope, and the solver is slow to find that a mean is infinite.
            is_pole = any({gap, -gap} & poles for gap in gaps_in([part], domains) if not gap.is_integer)
            if not is_pole and beyond(sp.And(sp.Not(part), *kept, *waiting)):
                continue
            for _ in range(_FURTHEST if isinstance(part, sp.Le) and (part.rhs - part.lhs).is_integer else 0):
                if not beyond(sp.And(sp.Eq(part.rhs - part.lhs, -1), *kept, *waiting)):
                    break
                part = balanced(part.rhs - part.lhs + 1, sp.Le)
            kept += [] if always(part, domains) else [part]
        return sp.And(*kept)

    def _tested(self, candidate: Candidate, unstopped: sp.Basic) -> Regime:
        """The candidate under its widest condition. If it fails, it may yet hold for an `unstopped` start."""
        formula, domains = candidate.formula, self.referee.query.domains
        claim, gaps = self.claim(candidate.transform if formula is None else formula)
        # A Piecewise may have no case where a mean is infinite.
        covered = (
            sp.Or(*(case.cond for case in formula.args)) if isinstance(formula, sp.Piecewise) else sp.true
        )
        provided = self._widened(claim, gaps, candidate)
        try:
            evidence = self.referee.evidence(
                claim, gaps | gaps_in([provided], domains), sp.And(covered, provided)
            )
        except Contradicted:
            if always(unstopped, domains):
                raise
            return self._tested(replace(candidate, provided=sp.And(candidate.provided, unstopped)), sp.true)
        return Regime(replace(candidate, provided=sp.And(provided, evidence.reach)), evidence)

    def _regime(self, points: list[Point]) -> Regime | None:
        """The first formula that holds at some of the points, or failing that the first transform."""
        unstopped = sp.Not(_stop_at_start(self.referee.simplest)).to_nnf(simplify=False)
        sample = next((point for point in points if holds(unstopped, point)), points[0])
        goal, runs = self.referee.query.goal(self.referee.simplest, sample), holds(unstopped, sample)
        seen, transforms, unstopped = set[sp.Expr](), list[Candidate](), unstopped if runs else sp.true
        for offered in candidates(goal) if runs else _at_once(goal):
            if offered.formula is None:
                transforms += [offered] if offered.transform else []
                self.equation = self.equation or (() if offered.transform else offered.steps)
            elif offered.formula not in seen and len(seen) < _MOST_CANDIDATES:
                seen.add(offered.formula)
                if found := self._attempt(offered, points, unstopped):
                    return found
        attempts = (self._attempt(offered, points, unstopped) for offered in transforms[:_MOST_CANDIDATES])
        return next(filter(None, attempts), None)

    def _attempt(self, offered: Candidate, points: list[Point], unstopped: sp.Basic) -> Regime | None:
        """The candidate if it is borne out at some of the points. Else the reason joins those `withheld`."""
        said = f"A {'transform' if offered.formula is None else 'formula'} was found, but is withheld"
        try:
            candidate = within_calls(lambda: self._unaliased(offered), _CALLS, inclusive=False)
            answer = candidate.transform.expr if candidate.transform else sp.S.Zero
            if sp.count_ops(answer if candidate.formula is None else candidate.formula) > _LONGEST:
                self.withheld.append(f"{said}, since it is too long to read.")
            elif any(holds(candidate.provided, point) for point in points):
                return self._tested(candidate, unstopped)
        except Contradicted as error:
            self.withheld.append(f"{said}: {error}.")
        except Undecided as error:
            self.withheld.append(f"{said}, since no numbers could test it: {error}.")
        return None

    def regimes(self) -> list[Regime]:
        """Formulas for as much of the domains as they can be found for; or one transform; or nothing."""
        found, points = list[Regime](), self.referee.spread(self._gaps)
        while points and len(found) < _MOST_REGIMES and (regime := self._regime(points)):
            if regime.candidate.formula is None:
                return found or [regime]
            left = [point for point in points if not holds(regime.candidate.provided, point)]
            if found and left == points:
                break
            found, points = [*found, regime], left
        return found


def _stop_at_start(task: Task) -> sp.Basic:
    """The condition on the parameters under which paths stop at time 0, or false if that is up to chance."""
    stop = substituted(task.until, {**task.start, TIME: sp.S.Zero})
    return sp.false if stop.has(Draw, Functional) else as_formula(stop)


def _at_once(goal: Goal) -> Iterator[Candidate]:
    value = substituted(goal.task.values[0], {**goal.task.start, TIME: sp.S.Zero, STOPPED: sp.S.One})
    if not value.has(Draw, Functional):
        yield Candidate((step("The paths stop at time 0."),), value, provided=_stop_at_start(goal.task))


def _joined(regimes: list[Regime]) -> tuple[sp.Expr, sp.Basic]:
    """One formula for all the regimes, and the condition under which it holds."""
    cases = [(regime.candidate.formula, regime.candidate.provided) for regime in regimes]
    conditions = [condition for _, condition in cases]
    # Two regimes that part at one level agree on it, or are both infinite there.
    if len(cases) == 2 and all(hasattr(condition, "gts") for condition in conditions):
        first, second = (condition.gts - condition.lts for condition in conditions)
        conditions += [sp.true] if sp.expand(first + second) == 0 else []
    anywhere = sp.Or(*conditions)
    if anywhere.atoms(sp.Rel) and len(cases) > 1 and sp.simplify_logic(anywhere) == sp.true:
        anywhere = sp.true
    return mirrored_cases(sp.Piecewise(*cases[:-1], (cases[-1][0], True))), anywhere


@dataclass(frozen=True)
class Outcome:
    """What a search has found. The `formula` holds in the domains, `assuming` a further condition.

    Without any `regimes`, a technique may have offered the `equation`, and `withheld` says what else was
    found.
    """

    regimes: tuple[Regime, ...] = ()
    formula: sp.Expr | None = None
    assuming: sp.Basic = sp.true
    equation: tuple[Step, ...] = ()
    withheld: tuple[str, ...] = ()

    def transform(self, referee: Referee) -> Transform | None:
        """The transform, if the numbers bear it out. One that led to a formula is tested only now."""
        if len(self.regimes) != 1 or not (transform := (candidate := self.regimes[0].candidate).transform):
            return None
        if candidate.formula is not None:
            try:
                referee.evidence(*Search(referee).claim(transform), candidate.provided)
            except Undecided:
                return None
        return transform


def outcome_of(referee: Referee) -> Outcome:
    """The answer. Beyond its conditions a formula has no value, unless the domains were only assumed."""
    search = Search(referee)
    try:
        regimes = search.regimes()
    except Undecided as error:
        return Outcome(withheld=(f"No formula was sought, because {error}.",))
    if not regimes or regimes[0].candidate.formula is None:
        return Outcome(tuple(regimes), equation=search.equation, withheld=tuple(search.withheld))
    formula, condition = _joined(regimes)
    if condition.free_symbols <= set(referee.query.assumed):
        return Outcome(tuple(regimes), formula, condition)
    return Outcome(
        tuple(regimes), sp.Piecewise(*((r.candidate.formula, r.candidate.provided) for r in regimes))
    )
