"""What a technique of derivation is given, and what it offers."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from derive.derivations.steps import Step
from derive.language.domains import Domains
from derive.solvers.declared.task import Task


@dataclass(frozen=True)
class Goal:
    """A `task` with one value, whose parameters are symbols that range over `domains`.

    A law is a mean too: of Indicator(value == j) for a pmf, of Indicator(value <= y) for a cdf, and of
    Delta(value - y) for a pdf. `sample` is a generic point of the domains. It settles what the assumptions
    leave open, such as which of two walls is the lower; the numbers then test that at other points.
    """

    task: Task
    domains: Domains
    sample: Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Transform:
    """The Laplace transform, or the generating function, of the answer over the symbol `over`."""

    expr: sp.Expr
    variable: sp.Symbol
    over: sp.Symbol
    discrete: bool = False


@dataclass(frozen=True)
class Candidate:
    """The `steps` of one attempt. It may end in a `formula`, in a `transform`, or just in the equation.

    The answer is claimed only where the condition `provided` holds, as a mean time is only where it is
    finite. The goal is then derived again from a sample elsewhere, and the regimes are joined.
    """

    steps: tuple[Step, ...]
    formula: sp.Expr | None = None
    transform: Transform | None = None
    provided: sp.Basic = sp.true


Derive = Callable[[Goal], Iterator[Candidate]]
# A technique may call the second argument to derive a simpler goal. It offers its best candidate first.
Technique = Callable[[Goal, Derive], Iterator[Candidate]]
