"""What Sparre must know about a function, for a formula to call it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from derive.special.arb_calls import Rule, Test
from derive.special.expansions import Form

_LARGE = 200  # a call with a larger argument stays unevaluated, or sympy would multiply out any factorial


def has_large(*arguments: sp.Expr) -> bool:
    """Whether an argument is a number so large that sympy should not work out a call exactly."""
    return any(argument.is_Rational and abs(argument) > _LARGE for argument in arguments)


@dataclass(frozen=True)
class KnownFunction:
    """An entry of the table in `functions`. Most functions need only the first few fields."""

    names: str  # the names by which a formula may call it, separated by spaces
    build: Callable[..., sp.Expr]  # its sympy class, or a function that writes the call in other functions
    rule: Rule | None = None  # computes it on balls; None if `build` leaves no call of it
    array: Callable[..., Any] | None = None  # a quick version for numpy arrays; else `rule` serves
    arities: tuple[int, ...] = (1,)
    # Its LaTeX symbol, or a template with #0, #1, ... for the arguments; or one of those for each arity.
    latex: str | tuple[str, ...] = ""
    twin: type | None = None  # sympy's class for the same function, if `build` is a class of Sparre's own
    held: Test = has_large  # whether sympy must be kept from evaluating a call with these arguments
    array_domain: Test | None = None  # the elements at which `array` is right; `rule` serves the others
    reciprocal: Rule | None = None  # computes one over it, which is zero at its poles
    cancels: bool = False  # whether `rule` may lose many more bits than the function's condition explains
    # For asymptotic expansions: the function expressed through other functions.
    rewrite: Callable[..., sp.Expr] | None = None
    # Its expansions at points where it has no Taylor series, keyed by the limit of its last argument.
    near: Mapping[Any, Form] = field(default_factory=dict)
    non_oscillating: bool = False  # whether it is known not to oscillate at large real arguments
    phase: Callable[..., sp.Expr] | None = None  # if it oscillates: its phase, which gains 2π in each period
    rule_in_turns: Rule | None = None  # computes it at π times its argument, with exact zeros
    costly: bool = False  # whether it is slow at high precision, and beyond what sympy can integrate

    def call(self, *arguments: Any) -> sp.Expr:
        """The expression for a call with these arguments."""
        exprs = [sp.sympify(argument, strict=True) for argument in arguments]
        return self.build(*exprs, evaluate=False) if self.rule and self.held(*exprs) else self.build(*exprs)

    def notation(self, count: int) -> str:
        """The LaTeX symbol or template for a call with so many arguments."""
        return self.latex if isinstance(self.latex, str) else self.latex[self.arities.index(count)]
