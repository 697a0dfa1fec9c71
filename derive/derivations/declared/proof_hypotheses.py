"""What the proofs share: signs and smoothness that are proved over whole domains, and never sampled."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from derive.derivations.declared.continuous.algebra import Algebra
from derive.derivations.declared.continuous.pieces import resolved
from derive.derivations.declared.continuous.signs import Signs
from derive.derivations.steps import Step, Steps
from derive.errors import NotApplicable
from derive.language.domains import Bound, Domain, Domains
from derive.models.terms import Term
from derive.solvers.declared.closure import BackwardSystem
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.task import Task

_ENTIRE = {"exp", "sin", "cos", "sinh", "cosh", "erf", "erfc", "erfi", "airyai", "airybi", "hermite"}
_SMOOTH_IF_REAL = {"tanh", "atan"}
# Functions that are smooth where their last argument exceeds the number.
_SMOOTH_ABOVE = {
    "log": 0,
    "gamma": 0,
    "besseli": 0,
    "besselk": 0,
    "hyperu": 0,
    "factorial": -1,
    "harmonic": -1,
}


@dataclass(frozen=True)
class Proof:
    """A `sentence` that says what was shown and why that suffices, and the `steps` of the argument."""

    sentence: str
    steps: Steps


def proved(how: str, unique: str, *steps: Step) -> Proof:
    """The proof by a substitution, `how`, and a reason why the solution is `unique`."""
    return Proof(f"{how}; {unique}. So it holds wherever it and the model are defined", Steps(steps))


def require(hypothesis: object) -> None:
    """Ends the attempt unless the hypothesis was shown."""
    if not hypothesis:
        raise NotApplicable("a hypothesis of the proof could not be shown")


class Proved(Signs):
    """Signs that hold over all the domains. Asking for any other ends the attempt."""

    def __init__(self, point: Mapping[sp.Symbol, sp.Expr], domains: Domains) -> None:
        super().__init__(point, domains)
        self.exact = Algebra(self._if_known, thorough=True)

    def __call__(self, expr: sp.Expr) -> int:
        """The sign. Raises NotApplicable unless it is proved to be the same everywhere."""
        require((sign := self.prover.sign(expr)) is not None)
        return int(sign or 0)

    def _if_known(self, expr: sp.Expr) -> int | None:
        return self.prover.sign(expr) or None

    def on(self, x: sp.Symbol, low: sp.Expr, high: sp.Expr, *, without: tuple[sp.Expr, ...] = ()) -> "Proved":
        """The same with x between two ends. Those that are finite are included, but for those `without`."""
        lower, upper = ((Bound(end, end not in without),) if end.is_finite else () for end in (low, high))
        return Proved(self.point, {**self.prover.domains, x: Domain("", False, lower, upper)})

    def settled(self, expr: sp.Basic) -> sp.Expr:
        """The expression with the one branch of each condition, Abs or Max that holds everywhere."""
        return resolved(substituted(expr, {}), self.prover.possible)

    def vanishes(self, expr: sp.Expr) -> bool:
        """Whether the expression is identically 0."""
        return not expr.has(Term, sp.nan, sp.zoo) and self.exact.is_zero(expr)

    def is_smooth(self, expr: sp.Expr, x: sp.Symbol) -> bool:
        """Whether it is an analytic function of x on x's domain. For an integer x, it has a value at each."""
        if x not in expr.free_symbols or expr == x:
            return True
        if isinstance(expr, sp.Integral):
            return self._is_smooth_integral(expr, x)
        if not all(isinstance(part, sp.Expr) and self.is_smooth(part, x) for part in expr.args):
            return False
        if expr.is_Pow and not (expr.exp.is_Integer and expr.exp >= 0):
            if expr.exp.is_integer and not expr.base.has(x):
                return True
            return self.prover.sign(expr.base) in ((1, -1) if expr.exp.is_Integer else (1,))
        name, (*orders, last) = type(expr).__name__, expr.args
        if isinstance(expr, sp.binomial):
            return all(self.prover.sign(part + 1) == 1 for part in (last, orders[0], orders[0] - last))
        if not isinstance(expr, sp.Function):
            return bool(expr.is_Add or expr.is_Mul or expr.is_Pow)
        if any(order.has(x) for order in orders):
            return False
        if name in _SMOOTH_ABOVE:
            return self.prover.sign(last - _SMOOTH_ABOVE[name]) == 1
        return name in _ENTIRE or (name in _SMOOTH_IF_REAL and bool(last.is_real))

    def _is_smooth_integral(self, integral: sp.Integral, x: sp.Symbol) -> bool:
        """An integral of a smooth function between x and another point of x's domain."""
        if len(integral.limits) > 1 or len(integral.limits[0]) < 3 or integral.function.has(x):
            return False
        (z, *ends), domain = integral.limits[0], self.prover.domains[x]
        gaps = [end - bound.value for bound in domain.lower for end in ends]
        gaps += [bound.value - end for bound in domain.upper for end in ends]
        inside = all(end.is_finite and self.is_smooth(end, x) for end in ends)
        inside = inside and all(map(self.prover.at_least_zero, gaps))
        return inside and self.is_smooth(integral.function.xreplace({z: x}), x)


def only_accumulates(task: Task, system: BackwardSystem) -> bool:
    """Whether each variable outside the base only adds up functions of the base, as the time does.

    Such a variable has all its moments at a stop that comes within an exponential time. One with noise or
    growth of its own need not, and its equations may then have a solution although its mean is infinite.
    """
    fibre = task.upstream(task.read(system.basis)) - {*system.base}
    changes = [task.drift.get(y, sp.S.Zero) for y in fibre]
    changes += [sp.expand_mul(jump.targets.get(y, y) - y) for jump in task.jumps for y in fibre]
    changes += [jump.trigger for jump in task.jumps if not fibre.isdisjoint(jump.targets)]
    return fibre.isdisjoint(task.noise) and fibre.isdisjoint(task.read(changes))


def start_symbol(start: sp.Expr, x: sp.Symbol, rest: sp.Basic, signs: Proved) -> dict[sp.Symbol, sp.Expr]:
    """A symbol that only sets the start, in terms of x. It is not in the `rest`. Empty if there is none."""
    for s in sp.ordered(start.free_symbols - rest.free_symbols):
        if (slope := start.diff(s)).is_number and slope != 0:
            return {s: sp.expand(s + (x - start) / slope)}
        if start == s**2 and signs.prover.at_least_zero(s):
            return {s: sp.sqrt(x)}
    return {}
