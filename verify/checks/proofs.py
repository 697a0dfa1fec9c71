"""Proves a claim on the whole of a bounded domain, where testing points would only give evidence.

An inequality in real symbols is proved by bisection. A formula evaluated on balls that cover a box gives a
ball that holds all its values there. If that decides the inequality, the box is done; otherwise it is halved.
The box that looks worst is taken first, so that a narrow exception is reached even if the proof as a whole
would not end. It cannot end where the sides meet, as sin x and x do at 0, or where the formula jumps.

A claim about finitely many integers is proved by trying them all.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from heapq import heappop, heappush
from itertools import count, islice
from math import inf

import sympy as sp

from derive.claims.checks import Inequality
from derive.errors import Undecided
from derive.evaluation.evaluate import Point
from derive.evaluation.interpreter import Interpreter
from derive.evaluation.points import add_pinned, first_outside
from derive.evaluation.sweeps import Sweep
from derive.language.conditions import fold_condition
from derive.language.functions import COSTLY_FUNCTIONS
from derive.language.scope import is_costly, substitute
from derive.numerics import balls, work
from derive.numerics.balls import Lazy, Value
from verify.checks.at_points import decide
from verify.checks.cases import Case, mentioned
from verify.checks.effort import Effort
from verify.checks.findings import REFUTED, Finding

Box = tuple[tuple[Fraction, Fraction], ...]  # for each free symbol, a range of shares of its domain

_BITS = 128  # the width of a box, not rounding, is what limits its ball
_NARROWEST = Fraction(1, 2**80)  # a box this narrow is not halved again
_BOX_WORK = 10  # the bookkeeping for one box


@dataclass(frozen=True)
class Attempt:
    """How an attempt at a proof ended: with the `method` that succeeded, a counterexample, or neither."""

    method: str = ""
    counterexample: tuple[Case, Finding] | None = None


def prove(case: Case, effort: Effort, allowed: float) -> Attempt:
    """Tries to prove the claim for all values of the symbols that the case leaves free."""
    free = [symbol for symbol in case.point if symbol not in case.row]
    domains = [case.check.domains[symbol] for symbol in free]
    if not all(domain.lower and domain.upper for domain in domains):
        return Attempt()
    try:
        with work.budget(allowed):
            if all(domain.integer for domain in domains):
                return _by_exhaustion(case, effort)
            closed_form = not any(is_costly(e, case.scope, COSTLY_FUNCTIONS) for e in mentioned(case.check))
            if isinstance(case.check, Inequality) and closed_form and not any(d.integer for d in domains):
                return _Bisection(case, free, effort).run()
    except Undecided:
        pass  # the claim is then searched for a counterexample, and reported as evidence
    return Attempt()


def _by_exhaustion(case: Case, effort: Effort) -> Attempt:
    most, tried = effort.dense_integers, 0
    for point in islice(
        Sweep(case.check.domains, case.row, case.point, case.scope).integer_grid(most + 1), most + 1
    ):
        finding, tried = decide(there := case.at(point), effort, inf), tried + 1
        if finding.verdict == REFUTED:
            return Attempt(counterexample=(there, finding))
        if not finding.rigorous:
            return Attempt()
    return Attempt("exhaustion" if tried <= most else "")


@dataclass(frozen=True)
class _Bisection:
    """The search of the unit cube, whose coordinates run from end to end of each symbol's domain."""

    case: Case[Inequality]
    free: list[sp.Symbol]
    effort: Effort

    def frame(self, box: Box) -> Interpreter:
        """A frame in which each symbol is a ball that covers its values in the box."""
        bindings: dict[sp.Symbol, Lazy] = {}
        frame = Interpreter(self.case.scope, bindings)

        def cover(symbol: sp.Symbol, first: Fraction, last: Fraction) -> Value:
            low, high = map(frame.value, self.case.check.domains[symbol].ends())
            ends = (balls.add(low, balls.multiply(s, balls.subtract(high, low))) for s in (first, last))
            one, other = ends
            if first == last:
                return one
            whole = balls.real(one).union(balls.real(other))
            # Rounding would let a ball that starts at 0 reach below it, where a root is not real.
            return whole.nonnegative_part() if one >= 0 and other >= 0 else whole

        bindings |= {symbol: partial(frame.value, value) for symbol, value in self.case.row.items()}
        bindings |= {
            symbol: partial(cover, symbol, *shares) for symbol, shares in zip(self.free, box, strict=True)
        }
        return frame

    def shortfall(self, box: Box) -> float | None:
        """None if the inequality is sure to hold in all the box; else the log of how far it may fail."""
        frame = self.frame(box)

        def compare(difference: sp.Expr, allowed: tuple[int, ...]) -> float | None:
            gap = balls.real(frame.value(difference))
            possible = [(-1, gap.lower() < 0), (0, balls.is_zero(gap)), (1, gap.upper() > 0)]
            if all(side in allowed for side, may in possible if may):
                return None
            return max(float(balls.size(gap.lower() if 1 in allowed else gap.upper())), -1e300)

        work.spend(_BOX_WORK)
        try:
            with work.budget() as ledger:
                found = fold_condition(self.case.check.condition, compare, _worst, _best)
        except Undecided:
            return inf
        except OverflowError:  # a binary order beyond the range of a float
            return inf
        return inf if ledger.estimates else found

    def refutation(self, box: Box) -> tuple[Case, Finding] | None:
        """The case and the finding at the centre of the box, if that lies in the domain and refutes."""
        point: Point = {}
        add_pinned(point, self.case.row)
        for symbol, (first, last) in zip(self.free, box, strict=True):
            low, high = (substitute(end, point) for end in self.case.check.domains[symbol].ends())
            point[symbol] = low + sp.Rational((first + last) / 2) * (high - low)
            add_pinned(point, self.case.row)
        if first_outside(self.case.check.domains, point, self.case.scope) is not None:
            return None
        finding = decide(there := self.case.at({s: point[s] for s in self.case.point}), self.effort, inf)
        return (there, finding) if finding.verdict == REFUTED else None

    def run(self) -> Attempt:
        """Halves the open boxes until none is left, or the centre of one refutes the claim."""
        order, complete = count(), True
        boxes: list[tuple[float, int, Box]] = [
            (-inf, next(order), ((Fraction(0), Fraction(1)),) * len(self.free))
        ]
        with balls.workprec(_BITS):
            while boxes:
                *_, box = heappop(boxes)
                middles = [(first + last) / 2 for first, last in box]
                if self.shortfall(tuple((m, m) for m in middles)) not in (None, inf):
                    # The claim fails at the centre, or the sides meet there. Either way there is no proof.
                    return Attempt(counterexample=self.refutation(box))
                axis = max(range(len(box)), key=lambda i: box[i][1] - box[i][0])
                (first, last), middle = box[axis], middles[axis]
                complete &= (wide := last - first > _NARROWEST)
                for half in ((first, middle), (middle, last)) if wide else ():
                    if (
                        shortfall := self.shortfall(part := (*box[:axis], half, *box[axis + 1 :]))
                    ) is not None:
                        heappush(boxes, (-shortfall, next(order), part))
        return Attempt("bisection" if complete else "")


def _worst(shortfalls: Iterable[float | None]) -> float | None:
    """The shortfall of conditions that must all hold."""
    return max((shortfall for shortfall in shortfalls if shortfall is not None), default=None)


def _best(shortfalls: Iterable[float | None]) -> float | None:
    """The shortfall of conditions of which one must hold."""
    return min(shortfalls, key=lambda shortfall: -inf if shortfall is None else shortfall)
