"""Evaluates calls of the functions in the table, and of `hyper`.

Arb computes many functions as a sum whose terms cancel: K(ν, 30) loses 86 bits so. It magnifies the rounding
of the arguments as much, so more precision inside the function would not help. Such a call is evaluated
again, arguments and all, at a higher precision. This spares an integral or a sum the repetition of its other
nodes.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import sympy as sp
from mpmath import mp

from derive.errors import Unresolved
from derive.evaluation.frame import Frame
from derive.language.functions import BY_CLASS
from derive.language.known_function import KnownFunction
from derive.language.scope import is_costly
from derive.numerics import balls
from derive.numerics.balls import Value
from derive.special.arb_calls import is_integer
from derive.special.hypergeometric import gauss_differences, hyper

_TOLERATED_LOSS = 24  # bits; `refine` starts with 32 to spare
_MAX_RETRY_BITS = 1024  # from this precision on, the loss is left to `refine`


def function_value(frame: Frame, known: KnownFunction, expr: sp.Expr) -> Value:
    """The value of a call of a function in the table."""
    assert known.rule
    if known.rule_in_turns and (turns := _over_pi(expr.args[0])) is not None:
        return known.rule_in_turns(frame.value(turns))
    if known.cancels:
        return _despite_cancellation(frame, known.rule, expr.args)
    return known.rule(*map(frame.value, expr.args))


def power_value(frame: Frame, expr: sp.Pow) -> Value:
    """The value of a power. A function in a denominator may have a pole there, which makes the power zero."""
    base, exponent = expr.args
    if exponent.is_Integer and exponent.p < 0 and (known := BY_CLASS.get(type(base))) and known.reciprocal:
        return balls.power(known.reciprocal(*map(frame.value, base.args)), frame.value(-exponent))
    return balls.power(frame.value(base), frame.value(exponent))


def hypergeometric_value(frame: Frame, expr: sp.Expr) -> Value:
    """The value of the generalised hypergeometric function pFq."""
    count, arguments, differences = _layout(expr)
    integers = [name for name, difference in differences.items() if is_integer(frame.value(difference))]
    return _despite_cancellation(frame, lambda *a: hyper(a[:count], a[count:-1], a[-1], integers), arguments)


@lru_cache(maxsize=1024)
def _layout(expr: sp.Expr) -> tuple[int, Sequence[sp.Expr], dict[str, sp.Expr]]:
    """The number of upper parameters of a pFq, all its arguments, and for 2F1 the differences that matter."""
    upper, lower, z = expr.args
    differences = gauss_differences(*upper, *lower) if (len(upper), len(lower)) == (2, 1) else {}
    return len(upper), (*upper, *lower, z), differences


@lru_cache(maxsize=1024)
def _over_pi(angle: sp.Expr) -> sp.Expr | None:
    """The angle over π if that is simpler, so that sin(π ν) vanishes exactly at an integer ν."""
    turns = sp.factor_terms(angle) / sp.pi
    return None if turns.has(sp.pi) else turns


def _despite_cancellation(frame: Frame, rule: Callable[..., Value], arguments: Sequence[sp.Expr]) -> Value:
    """The rule's value, at a precision that doubles until the value has about the bits that were asked."""
    precision, wanted = mp.prec, mp.prec - _TOLERATED_LOSS
    while True:
        with balls.workprec(precision):
            values, value = [*map(frame.value, arguments)], None
            try:
                value = rule(*values)
            except Unresolved:
                if not _may_improve(frame, arguments, values):
                    raise
            if value is not None and (
                balls.good_bits(value) >= wanted or not _may_improve(frame, arguments, values)
            ):
                return value
        precision *= 2


def _may_improve(frame: Frame, arguments: Sequence[sp.Expr], values: Sequence[Value]) -> bool:
    """Whether the arguments follow the precision, unlike a wide ball, and are cheap to compute again."""
    if mp.prec >= _MAX_RETRY_BITS or any(balls.good_bits(v) < mp.prec - _TOLERATED_LOSS for v in values):
        return False
    return not any(argument.args and is_costly(argument, frame.scope) for argument in arguments)
