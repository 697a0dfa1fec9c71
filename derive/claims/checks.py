"""What a claim file can ask to have checked. This is data only; `verify` runs it."""

from dataclasses import dataclass
from typing import Literal

import sympy as sp

from derive.formulas.domains import Domains
from derive.formulas.evaluate import Point
from derive.laws.classes import LawClass
from derive.laws.law import JumpLaw

MODEL = sp.Symbol("model", real=True)
PATH_STATE = "X", "t", "A", "T"  # for a drift: position, time, area so far, and time spent above 0
EFFORTS = "quick", "standard", "deep"


@dataclass(frozen=True, kw_only=True, repr=False)
class Check:
    """`rows` pin some symbols; the others range over `domains`. Each row is tried with each law.

    With a `law_class`, the laws are generated when the check is run.
    """

    place: str
    statement: str
    domains: Domains
    rows: tuple[Point, ...]
    laws: tuple[JumpLaw, ...]
    law_class: LawClass | None = None
    effort: str = EFFORTS[0]  # the least at which it runs

    def __repr__(self) -> str:
        return self.statement

    @property
    def expressions(self) -> list[sp.Basic]:
        """Everything that is evaluated at a point."""
        raise NotImplementedError

    @property
    def running(self) -> set[sp.Symbol]:
        """The symbols that the check itself gives values to."""
        return set()


@dataclass(frozen=True, kw_only=True, repr=False)
class Identity(Check):
    """left = right; or, with `last_place`, right is left as quoted to that decimal place."""

    left: sp.Expr
    right: sp.Expr
    last_place: sp.Rational | None = None

    @property
    def expressions(self) -> list[sp.Basic]:
        return [self.left, self.right]


@dataclass(frozen=True, kw_only=True, repr=False)
class Inequality(Check):
    condition: sp.Basic

    @property
    def expressions(self) -> list[sp.Basic]:
        return [self.condition]


@dataclass(frozen=True)
class Approach:
    """variable -> point, from the side '+', '-' or '+-'."""

    variable: sp.Symbol
    point: sp.Expr
    side: str

    def limit(self, expr: sp.Expr) -> sp.Expr:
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
        return [
            self.subject,
            self.behaves,
            self.approach.point,
            *([self.error] if self.error is not None else []),
        ]

    @property
    def running(self) -> set[sp.Symbol]:
        return {self.approach.variable}


@dataclass(frozen=True)
class Ladder:
    """The sizes from which a limit is extrapolated, and the small quantities whose products correct it."""

    variable: sp.Symbol
    sizes: tuple[sp.Expr, ...]
    corrections: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Distribution:
    form: Literal["pmf", "pdf", "cdf"]
    variable: sp.Symbol


@dataclass(frozen=True, kw_only=True, repr=False)
class ModelCheck(Check):
    """`rescaled`, an expression in the value that the model gives, equals `expected`, perhaps in a limit.

    A simulation with no `expected` is held against the exact route of the same name. A sampler's
    `expected` is its drift; with none, it is held against free paths.
    """

    method: Literal["simulate", "exact", "sample"]
    model: str
    arguments: dict[str, sp.Expr]
    rescaled: sp.Expr
    expected: sp.Expr | None
    ladder: Ladder | None = None
    distribution: Distribution | None = None
    resolution: float | None = None
    mean_of: sp.Expr = MODEL  # applied to each path, before the mean is taken
    last_place: float | None = None  # of a formula that is a quoted number
    uncertainty: float = 0.0  # of an `expected` that was computed by numbers

    @property
    def against_route(self) -> bool:
        return self.method == "simulate" and self.expected is None

    @property
    def expressions(self) -> list[sp.Basic]:
        expected = [self.expected] if self.expected is not None else []
        return [
            self.rescaled,
            self.mean_of,
            *expected,
            *self.arguments.values(),
            *(self.ladder.corrections + self.ladder.sizes if self.ladder else ()),
        ]

    @property
    def running(self) -> set[sp.Symbol]:
        if self.method == "sample":
            return {MODEL, *(symbol for symbol in self.domains if symbol.name in PATH_STATE)}
        return {MODEL, *(part.variable for part in (self.ladder, self.distribution) if part)}


@dataclass(frozen=True, kw_only=True, repr=False)
class ExpansionCheck(Check):
    """A derivation's exact values at these `sizes` bear out its last term, within this `share`."""

    share: float
    sizes: tuple[int, int]

    @property
    def expressions(self) -> list[sp.Basic]:
        return []
