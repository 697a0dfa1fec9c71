"""A declared model and a question about it, in the form that simulators and solvers work on.

Here all text is parsed and validated, and copies are written out as variables of their own. Every symbol that
is no state variable, no temporary of a step or an event, and neither `time` nor `stopped`, is a parameter.
"""

from dataclasses import dataclass, field
from typing import Literal

import sympy as sp


@dataclass(frozen=True)
class Line:
    """An expression or a condition, with its `place` and its `text` as the user wrote it, for messages.

    A condition is made of sympy's relations, And, Or and Not.
    """

    expr: sp.Basic
    place: str = field(default="", compare=False)
    text: str = field(default="", compare=False)


@dataclass(frozen=True)
class Assignment:
    """`target` takes the value of `line`."""

    target: sp.Symbol
    line: Line


@dataclass(frozen=True)
class Flow:
    """d`variable` = `drift`·dt + Σ coefficient·dW, in Itô's sense. `noises` has each dW's name and that."""

    variable: sp.Symbol
    drift: sp.Expr
    noises: tuple[tuple[str, sp.Expr], ...] = ()
    place: str = field(default="", compare=False)
    text: str = field(default="", compare=False)


@dataclass(frozen=True)
class Event:
    """Assignments that are made at a `rate`, `every` period, or `when` a condition holds."""

    kind: Literal["rate", "every", "when"]
    trigger: Line
    do: tuple[Assignment, ...]


@dataclass(frozen=True)
class Gaussian:
    """A centred Gaussian process, whose `covariance` depends on the two `times` and on parameters."""

    variable: sp.Symbol
    times: tuple[sp.Symbol, sp.Symbol]
    covariance: Line


@dataclass(frozen=True)
class Process:
    """A model. Its time is discrete if it has a `step`. Each of the `walls` is one inequality.

    The state is the variables of the `gaussians`, followed by those of `start`.
    """

    start: tuple[Assignment, ...]
    step: tuple[Assignment, ...] = ()
    flows: tuple[Flow, ...] = ()
    events: tuple[Event, ...] = ()
    walls: tuple[Line, ...] = ()
    gaussians: tuple[Gaussian, ...] = ()

    @property
    def state(self) -> tuple[sp.Symbol, ...]:
        """The state variables, in order."""
        return (*(g.variable for g in self.gaussians), *(assignment.target for assignment in self.start))


@dataclass(frozen=True)
class Problem:
    """A process, when its paths stop, and the `values` that are measured there on the paths that are `given`.

    The `horizon` depends on parameters alone, and may be oo. Each of the `pins` conditions a variable on its
    value at the horizon.
    """

    process: Process
    values: tuple[Line, ...]
    until: Line | None = None
    horizon: Line | None = None
    given: Line | None = None
    pins: tuple[Assignment, ...] = ()

    @property
    def endless(self) -> bool:
        """Whether the question is about the limit of long times."""
        return self.horizon is not None and self.horizon.expr == sp.oo
