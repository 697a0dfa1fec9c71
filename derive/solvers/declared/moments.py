"""Moment closure: the means of a few functions of the state obey linear equations among themselves.

The row vector p of those means obeys dp/dt = p·C, and a step or a periodic event multiplies it by a matrix.
With constant coefficients, that is solved in ball arithmetic, so the error is a bound.

A long-time limit is not taken from the fixed point of the equations, which exists even if they run away from
it. The matrix of one period is squared until 2¹²⁰ periods have passed, and the mean must be seen to settle.
One that stays bounded and oscillates is averaged, by Abel's method. Either may be fooled by a rate that is
less than 2⁻⁸⁰ in units of the period.

Coefficients that depend on the time, and a stop that does, are left to `recurrences` or to the chain solver,
for which this is a chain with one state.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import isfinite, ulp
from typing import Any

import sympy as sp
from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

from derive.errors import Divergent, NotApplicable, OutOfReach, Undecided, Unresolved
from derive.evaluation.evaluate import frame_at
from derive.language.scope import Scope
from derive.models.terms import STOPPED, TIME, Draw, Term
from derive.numerics import balls
from derive.solvers.declared.chain import solve_chain
from derive.solvers.declared.closure import BackwardSystem, Matrix, Vector
from derive.solvers.declared.expressions import Delta, substituted
from derive.solvers.declared.periods import common_period, instants
from derive.solvers.declared.rational_states import exactly
from derive.solvers.declared.recurrences import solve_recurrence
from derive.solvers.declared.task import Solved
from derive.solvers.declared.variates import obstacle
from derive.solvers.route import Computed

_METHOD = "moment closure"
_PRECISIONS = 384, 1536  # in bits; each squaring loses a bit or two
_GOOD_BITS = 60
_LOOKS = 80, 100, 120  # the mean is looked at after 2 to these powers of periods
_PHASES = sp.S.Zero, sp.Rational(2, 7), sp.Rational(5, 7)  # and at these parts of the next three periods
_SETTLING = 1e-3  # the most that a change may be of the one before it; t^(-1/2) gives just this
_GROWING = 1e3  # a mean that grows by this factor between two looks is unbounded
_MOST_EXACT_STEPS = 1000  # fractions gain digits at each step


def solve_moments(system: BackwardSystem) -> Solved:
    """The means of a system whose base is empty, or is the time."""
    if set(system.base) - {TIME}:
        raise NotApplicable("")
    task = system.task
    dynamics = sp.Tuple(
        *system.coupling.values(), *(w for t in system.transitions for w in t.weights.values())
    )
    ends = sp.Tuple(*system.first.values(), *(g for payoff in system.payoffs for g in payoff.values()))
    if dynamics.has(Delta) or ends.has(Delta):
        raise NotApplicable("")
    plain = task.until == sp.false and all(jump.kind in ("step", "every") for jump in task.jumps)
    if (
        not plain
        or sp.Tuple(dynamics, ends).has(Draw, sp.Float)
        or (dynamics.has(TIME) and not task.discrete)
    ):
        try:
            return solve_chain(system)._replace(method=_METHOD)
        except NotApplicable as reason:
            if str(reason) or not (drawn := [entry for entry in (*dynamics, *ends) if entry.has(Draw)]):
                raise
            raise NotApplicable(obstacle(drawn[0])) from None
    if dynamics.has(TIME):
        return Solved(solve_recurrence(system), _METHOD)
    for precision in _PRECISIONS:
        try:
            with balls.workprec(precision):
                equations = _Equations(system, dynamics.has(sp.I) or ends.has(sp.I))
                means = list(equations.limits() if task.horizon == sp.oo else equations.at_horizon())
            return Solved(_made_exact(system, means), _METHOD)
        except Unresolved:
            continue
    raise Unresolved("the equations of the moments lose all their digits")


def _payoffs_at(system: BackwardSystem, time: sp.Expr) -> list[Vector]:
    now = {TIME: time, STOPPED: sp.S.Zero}
    return [{n: substituted(g, now) for n, g in payoff.items()} for payoff in system.payoffs]


def _row(vector: Vector) -> Matrix:
    return {(0, n): entry for n, entry in vector.items()}


def _columns(vectors: list[Vector]) -> Matrix:
    return {(n, j): entry for j, vector in enumerate(vectors) for n, entry in vector.items()}


def _filled(kind: Any, rows: int, columns: int, entries: Matrix, convert: Callable[[sp.Expr], Any]) -> Any:
    matrix = kind(rows, columns)
    for place, entry in entries.items():
        matrix[place] = convert(entry)
    return matrix


def _computed(value: Any, spread: Any = 0) -> Computed:
    """The real part of a ball, with its radius and a further `spread` as its error."""
    middle, radius = float(value.real.mid()), float(value.rad())
    if not value.is_finite() or (
        value.rel_accuracy_bits() < _GOOD_BITS and radius > 2.0 ** (-2 * _GOOD_BITS)
    ):
        raise Unresolved
    if not isfinite(middle):
        raise OutOfReach("the mean is too large for floating point")
    return Computed(middle, radius + float(spread) + ulp(middle))


class _Equations:
    """A system with constant coefficients, as matrices of balls at the working precision."""

    def __init__(self, system: BackwardSystem, is_complex: bool) -> None:
        self.system, self.size = system, len(system.basis)
        self.kind = acb_mat if is_complex else arb_mat
        self._frame = frame_at({}, Scope())
        self.first = self._matrix(_row(system.first), 1, self.size)
        self.coupling = self._matrix(system.coupling, self.size, self.size)
        self.jumps = [self._matrix(t.weights, self.size, self.size) for t in system.transitions]
        self.identity = self.coupling**0
        self.periods = {index: t.jump.trigger for index, t in enumerate(system.transitions)}
        self.period = common_period(self.periods.values()) if self.periods else sp.S.One
        self._flows: dict[sp.Expr, Any] = {}

    def _number(self, expr: sp.Expr) -> Any:
        if expr.has(Term, sp.zoo, sp.nan, sp.oo, -sp.oo):
            raise Undecided("a coefficient of the moments has no value")
        value = balls.ball(self._frame.value(expr))
        if self.kind is arb_mat and isinstance(value, acb):
            raise Undecided("a coefficient of the moments is not real")
        return value

    def _matrix(self, entries: Matrix, rows: int, columns: int) -> Any:
        return _filled(self.kind, rows, columns, entries, self._number)

    def _payoffs(self, time: sp.Expr) -> Any:
        return self._matrix(_columns(_payoffs_at(self.system, time)), self.size, len(self.system.payoffs))

    def _flow(self, span: sp.Expr) -> Any:
        if span not in self._flows:
            self._flows[span] = (self.coupling * self._number(span)).exp()
        return self._flows[span]

    def _stretches(self, end: sp.Expr) -> Iterator[tuple[sp.Expr, Any]]:
        """The length of each stretch between events, up to the end, and the matrix of the event after it."""
        now = sp.S.Zero
        for time, index in instants(self.periods, now, end):
            yield time - now, self.jumps[index]
            now = time
        yield end - now, self.identity

    def _advance(self, end: sp.Expr) -> Any:
        """The matrix that takes the means from time 0 to the end."""
        matrix = self.identity
        for span, jump in self._stretches(end):
            matrix = matrix * self._flow(span) * jump
        return matrix

    def at_horizon(self) -> Iterator[Computed]:
        """The means at a finite horizon."""
        horizon = self.system.task.horizon
        count = int(sp.floor(horizon / self.period)) if self.periods else 0
        means, power, left = self.first, self._advance(self.period) if count else self.identity, count
        while left:
            means = means * power if left & 1 else means
            power, left = power * power, left >> 1
        means = means * self._advance(horizon - count * self.period) * self._payoffs(horizon)
        return map(_computed, means.entries())

    def limits(self) -> Iterator[Computed]:
        """The limits of the means at long times. Raises Undecided for one that has none."""
        monodromy = power = self._advance(self.period)
        phases = _PHASES if not self.system.task.discrete else (sp.S.Zero,) * len(_PHASES)
        offsets = [(whole + phase) * self.period for whole, phase in enumerate(phases)]
        onward, looks = [self._advance(offset) for offset in offsets], []
        for doublings in range(1, _LOOKS[-1] + 1):
            power = power * power
            if doublings in _LOOKS:
                payoffs = (self._payoffs(2**doublings * self.period + offset) for offset in offsets)
                looks.append([self.first * power * m * g for m, g in zip(onward, payoffs, strict=True)])
        for j, payoff in enumerate(self.system.payoffs):
            seen = [[means[0, j].real for means in look] for look in looks]
            if (limit := _settled(seen)) is None and not sp.Tuple(*payoff.values()).has(TIME):
                limit = _settled([[self._abel_means(monodromy, look)[0, j].real] for look in _LOOKS])
            if limit is None:
                raise Undecided("the mean is not seen to settle at long times")
            yield limit

    def _abel_means(self, monodromy: Any, doublings: int) -> Any:
        """The means at a random time: a uniform phase, after a geometric number of periods."""
        size, before, integral = self.size, self.identity, self.identity * 0
        # The exponential of [[C, 1], [0, 0]]·t has the integral of exp(Ct) in its corner (Van Loan).
        blocks = self.system.coupling | {(n, size + n): sp.S.One for n in range(size)}
        for span, jump in self._stretches(self.period):
            both = (self._matrix(blocks, 2 * size, 2 * size) * self._number(span)).exp().tolist()
            integral += before * self.kind([row[size:] for row in both[:size]])
            before = before * self._flow(span) * jump
        chance, averaged = arb(2) ** -doublings, integral * self._payoffs(sp.S.Zero)
        try:
            summed = (self.identity - monodromy * (1 - chance)).solve(averaged)
        except ZeroDivisionError:
            raise Unresolved from None
        return self.first * summed * (chance / self._number(self.period))


def _settled(looks: list[list[Any]]) -> Computed | None:
    """The limit, if the values of three looks close in on one. Raises Undecided if they are unbounded."""
    sizes = [max(value.abs_upper() for value in look) for look in looks]
    if not all(size.is_finite() for size in sizes):
        raise Unresolved
    if max(value.abs_lower() for value in looks[2]) > _GROWING * sizes[1]:
        signs = {1 if value > 0 else -1 if value < 0 else 0 for look in looks for value in look}
        raise Divergent("the mean grows without bound at long times", signs.pop() if len(signs) == 1 else 0)
    last = looks[2][0]
    early = max((value - last).abs_upper() for value in looks[0])
    late = max((value - last).abs_lower() for value in (*looks[1], *looks[2]))
    return _computed(last, 2 * late) if late <= _SETTLING * early else None


def _made_exact(system: BackwardSystem, means: list[Computed]) -> tuple[Computed, ...]:
    """The means as fractions, where the equations are rational and give them cheaply."""
    task, size = system.task, len(system.basis)
    if task.jumps and not task.discrete:
        return tuple(means)
    entries = system.transitions[0].weights if task.discrete else system.coupling
    payoffs = _columns(list(system.payoffs) if task.horizon == sp.oo else _payoffs_at(system, task.horizon))
    if not all(e.is_Rational for e in (*entries.values(), *system.first.values(), *payoffs.values())):
        return tuple(means)

    def rational(entries: Matrix, rows: int, columns: int) -> Any:
        return _filled(fmpq_mat, rows, columns, entries, lambda entry: fmpq(entry.p, entry.q))

    matrix, moments = rational(entries, size, size), rational(_row(system.first), 1, size)
    if task.horizon == sp.oo:
        # The fixed point whose first entry, the mean of 1, is 1. It need not be the only one.
        change = matrix - matrix**0 if task.discrete else matrix
        change[0, 0] = 1
        if change.det() == 0:
            return tuple(means)
        moments = change.transpose().solve(rational({(0, 0): sp.S.One}, size, 1)).transpose()
    elif task.discrete and task.horizon <= _MOST_EXACT_STEPS:
        for _ in range(int(task.horizon)):
            moments *= matrix
    elif task.horizon != 0:
        return tuple(means)
    exact = tuple(map(exactly, (moments * rational(payoffs, size, len(means))).entries()))
    agreed = (
        abs(Fraction(x.value) - Fraction(m.value)) <= m.error for x, m in zip(exact, means, strict=True)
    )
    return exact if all(agreed) else tuple(means)
