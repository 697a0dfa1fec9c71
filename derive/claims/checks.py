"""What a claim file can ask to have checked. This is data only; `verify` runs it."""

from dataclasses import dataclass
from typing import Literal

import sympy as sp

from derive.evaluation.evaluate import Point
from derive.language.domains import Domains
from derive.laws.classes import LawClass
from derive.laws.law import JumpLaw
from derive.laws.notation import ParametricLaw
from derive.models.model import Question

MODEL = sp.Symbol("model", real=True)  # stands for the model's answer in `rescaled` and `mean_of`
PATH_STATE = "X", "t", "A", "T"  # for a drift: position, time, area so far, and time spent above 0
EFFORTS = "quick", "standard", "deep"


@dataclass(frozen=True, kw_only=True, repr=False)
class Check:
    """A statement to be tested. Each of the `rows` fixes some symbols, and the others range over `domains`.

    Each row is tried with each of the `laws`. A `law_class` generates the laws when the check is run.
    """

    place: str  # the file and line, or the name of a derivation
    statement: str
    domains: Domains
    rows: tuple[Point, ...]
    laws: tuple[JumpLaw | ParametricLaw, ...]
    law_class: LawClass | None = None
    effort: str = EFFORTS[0]  # the lowest effort level at which it runs
    also_used: frozenset[str] = frozenset()  # names that take part even if no expression shows them

    def __repr__(self) -> str:
        return self.statement

    @property
    def law_symbols(self) -> set[sp.Symbol]:
        """The symbols that the texts of the laws name."""
        return {symbol for law in self.laws if isinstance(law, ParametricLaw) for symbol in law.symbols}

    @property
    def expressions(self) -> list[sp.Basic]:
        """Every expression that is evaluated at a point, and whose symbols therefore need values."""
        raise NotImplementedError

    @property
    def running(self) -> set[sp.Symbol]:
        """The symbols that the check itself varies or binds, and that a point need not supply."""
        return set()

    @property
    def tests_method(self) -> bool:
        """Whether it holds one of Sparre's methods to another, so that it cannot speak against a formula."""
        return False


@dataclass(frozen=True, kw_only=True, repr=False)
class Identity(Check):
    """left = right; or, with `last_place`, right is left as quoted to that decimal place."""

    left: sp.Expr
    right: sp.Expr
    last_place: sp.Rational | None = None

    @property
    def expressions(self) -> list[sp.Basic]:
        """The two sides, left first."""
        return [self.left, self.right]


@dataclass(frozen=True, kw_only=True, repr=False)
class Inequality(Check):
    """The `condition`, a sympy relation or a Boolean combination of them, holds at every point."""

    condition: sp.Basic

    @property
    def expressions(self) -> list[sp.Basic]:
        """The condition alone."""
        return [self.condition]


@dataclass(frozen=True)
class Approach:
    """variable -> point, from the side '+', '-' or '+-'."""

    variable: sp.Symbol
    point: sp.Expr
    side: str

    def limit(self, expr: sp.Expr) -> sp.Expr:
        """The limit of `expr`, as an unevaluated sympy Limit."""
        return sp.Limit(expr, self.variable, self.point, self.side)


@dataclass(frozen=True, kw_only=True, repr=False)
class Asymptotic(Check):
    """subject = behaves + O(error), where every term of `behaves` is claimed."""

    subject: sp.Expr
    approach: Approach
    behaves: sp.Expr
    error: sp.Expr | None

    @property
    def expressions(self) -> list[sp.Basic]:
        """The subject, its claimed behaviour, the limit point and any error term."""
        error = [] if self.error is None else [self.error]
        return [self.subject, self.behaves, self.approach.point, *error]

    @property
    def running(self) -> set[sp.Symbol]:
        """The variable of the limit."""
        return {self.approach.variable}


@dataclass(frozen=True)
class FiniteSizeScaling:
    """The sizes from which a limit is extrapolated, and the finite-size corrections to be fitted.

    The `corrections` are functions of `variable` that vanish in the limit. Their products are fitted too.
    """

    variable: sp.Symbol
    sizes: tuple[sp.Expr, ...]
    corrections: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Distribution:
    """Says that a formula is the pmf, pdf or cdf of an observable, as a function of `variable`."""

    form: Literal["pmf", "pdf", "cdf"]
    variable: sp.Symbol
    on_support: bool = False  # whether no domain was stated, so that it is claimed only where the law lies


@dataclass(frozen=True, kw_only=True, repr=False)
class ModelCheck(Check):
    """A check that puts a `question` to a model, with these `arguments`, perhaps in the limit of a `scaling`.

    What is compared is `rescaled`, an expression in the model's answer.
    """

    question: Question
    arguments: dict[str, sp.Expr]
    rescaled: sp.Expr = MODEL
    scaling: FiniteSizeScaling | None = None
    resolution: float | None = None  # the coarsest relative resolution at which it may pass
    every_route: bool = False  # whether it was asked with `model`, which leaves the method open

    @property
    def expressions(self) -> list[sp.Basic]:
        """The rescaling, the model's arguments, and any corrections and sizes."""
        limit = self.scaling.corrections + self.scaling.sizes if self.scaling else ()
        return [self.rescaled, *self.arguments.values(), *limit]

    @property
    def running(self) -> set[sp.Symbol]:
        """The model's answer, and the size if a limit is taken."""
        return {MODEL, self.scaling.variable} if self.scaling else {MODEL}


@dataclass(frozen=True, kw_only=True, repr=False)
class ValueCheck(ModelCheck):
    """The question's value has the mean `expected` or, with a `distribution`, that law."""

    expected: sp.Expr
    distribution: Distribution | None = None
    mean_of: sp.Expr = MODEL  # applied to each path, before the mean is taken
    last_place: float | None = None  # the unit of the last digit, if `expected` is a quoted decimal

    @property
    def expressions(self) -> list[sp.Basic]:
        """Those of any model check, the expected value, and the function that is averaged."""
        return [*super().expressions, self.expected, self.mean_of]

    @property
    def running(self) -> set[sp.Symbol]:
        """Those of any model check, and the variable of any distribution."""
        return super().running | ({self.distribution.variable} if self.distribution else set())


class ExactCheck(ValueCheck):
    """The question's exact route, or the solver of a declared model, gives what is expected."""


@dataclass(frozen=True, kw_only=True, repr=False)
class SimulationCheck(ValueCheck):
    """Simulation gives what is expected. With `every_route`, so does the solver of a declared model."""

    uncertainty: float = 0.0  # the absolute error of an `expected` that was computed numerically


class RouteCheck(ModelCheck):
    """The plain mean of the question's observable is what its exact route gives. No formula takes part."""

    distribution, mean_of = None, MODEL

    @property
    def tests_method(self) -> bool:
        """True, since a route is held to an observable."""
        return True


@dataclass(frozen=True, kw_only=True, repr=False)
class SamplerCheck(ModelCheck):
    """The question's sampler has this `drift` or, with none, the law that rejection sampling gives."""

    drift: sp.Expr | None = None

    @property
    def expressions(self) -> list[sp.Basic]:
        """Those of any model check, and any drift."""
        return super().expressions + [self.drift] * (self.drift is not None)

    @property
    def running(self) -> set[sp.Symbol]:
        """The model's answer, and the declared symbols that describe the state of a path."""
        return {MODEL, *(symbol for symbol in self.domains if symbol.name in PATH_STATE)}

    @property
    def tests_method(self) -> bool:
        """True if no drift is claimed."""
        return self.drift is None


@dataclass(frozen=True, kw_only=True, repr=False)
class ExpansionCheck(Check):
    """A derivation's exact values at `sizes` confirm its last term to the relative error `share`."""

    share: float
    sizes: tuple[int, int]

    @property
    def expressions(self) -> list[sp.Basic]:
        """An empty list, since the comparison is made when the expansion is derived."""
        return []
