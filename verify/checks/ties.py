"""Tells apart two sides that agree to every computed digit.

erf(100) and 1 agree to 4,000 digits, and no fixed precision settles every such case. Three tests of our own
look behind a tie: whether a part of the formula was too small to count, algebra that cancels the large parts,
and the derivative, in which a constant part is gone.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from math import inf

import sympy as sp
from mpmath import mp
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.errors import Undecided
from derive.evaluation.evaluate import enclose
from derive.evaluation.frame import Frame
from derive.language.functions import BY_CLASS, COSTLY_FUNCTIONS
from derive.language.scope import Scope, inline_calls, is_costly, substitute
from derive.numerics import balls
from derive.numerics.balls import Value
from derive.numerics.symbolic_work import if_possible, within_calls
from verify.checks.cases import Case

CLOSE_BITS = 1088  # a closed form is compared to over 300 digits
_CALLS = 3_000_000  # for sympy to cancel, simplify or differentiate
_SIGN_BITS = 10  # only a sign is wanted
_SMALL = 10**4  # larger values stay symbols, since sympy multiplies out a power or factorial of any size
# A smooth function can level off to hundreds of digits only at an argument of a binary order outside this
# range. Such an argument is multiplied by _NUDGE, to see whether the value follows.
_ORDINARY_ORDERS, _NUDGE = range(-30, 4), Fraction(1025, 1024)
# These have jumps or kinks. They are flat by design, and a derivative under an integral misses their jumps.
_NOT_SMOOTH = (
    *(sp.Piecewise, sp.Min, sp.Max, sp.Abs, sp.sign, sp.Heaviside, sp.KroneckerDelta),
    *(sp.floor, sp.ceiling, sp.Mod, sp.arg, sp.re, sp.im),
)
_BITS_PER_UNIT, _POWERS = 3, 8  # 2/log 2, rounded up; and how many powers of a tiny argument are looked at
_SLOPE_BITS, _SLOPE_GOOD_BITS = 64, 12  # the precision of a derivative, and the bits that make it non-zero


def sign_at(case: Case, expr: sp.Expr) -> int | None:
    """The sign as -1, 0 or 1, or None if the value is too near zero for its error to tell."""
    if not balls.is_zero(value := case.value(expr, _SIGN_BITS)):
        return balls.sign(value)
    return None if balls.error(value) > -inf else 0


def cancelled(case: Case, difference: sp.Expr) -> sp.Expr:
    """The difference with its large parts cancelled by algebra. Raises Undecided if sympy stops.

    erf and erfc are written by their small tails, and hyperbolic functions as exponentials.
    """

    def by_tail(node: sp.Expr) -> sp.Expr:
        side = -1 if balls.mid(case.value(node.args[0], _SIGN_BITS)).real < 0 else 1
        error_function = side * (1 - sp.erfc(side * node.args[0], evaluate=False))
        return error_function if isinstance(node, sp.erf) else 1 - error_function

    def rewritten() -> sp.Expr:
        whole = inline_calls(sp.Add(*sp.Add.make_args(difference)), case.scope)
        tails = whole.xreplace({node: by_tail(node) for node in whole.atoms(sp.erf, sp.erfc)})
        top, bottom = sp.together(tails.rewrite(HyperbolicFunction, sp.exp)).as_numer_denom()
        return sp.expand_mul(top) / bottom

    return within_calls(rewritten, _CALLS)


def sign_by_algebra(case: Case, difference: sp.Expr) -> int | None:
    """The sign of a difference that the numbers cannot tell from zero; None if algebra cannot either."""
    if (side := sign_at(case, cancelled(case, difference))) is not None:
        return side
    small = {symbol: value for symbol, value in case.point.items() if abs(value) <= _SMALL}
    pinned = substitute(inline_calls(sp.Add(*sp.Add.make_args(difference)), case.scope), small)
    return 0 if if_possible(partial(sp.simplify, pinned), _CALLS, afresh=True) == 0 else None


def _hides(frame: Frame, node: sp.Expr) -> bool:
    """Whether a term of this sum, or an argument of this function, has no effect within the error."""
    known = BY_CLASS.get(type(node))
    if not (node.is_Add or (known and not isinstance(node, _NOT_SMOOTH))):
        return False
    parts, whole = [frame.value(part) for part in node.args], frame.value(node)
    live = [i for i, part in enumerate(parts) if balls.error(whole) > -inf and not balls.is_zero(part)]
    if not (known and known.rule):
        return any(balls.size(parts[i]) <= balls.error(whole) for i in live)
    rule = known.rule

    def stays(index: int, bits: int) -> bool:
        with balls.workprec(bits):
            moved = rule(*parts[:index], balls.multiply(parts[index], _NUDGE), *parts[index + 1 :])
            return balls.is_zero(balls.subtract(moved, whole))

    extreme = (i for i in live if balls.size(parts[i]) not in _ORDINARY_ORDERS)
    if balls.is_zero(whole):  # far below the rounding, this is an underflow and no zero of the function
        return bool(live) and balls.size(whole) < -2 * mp.prec
    return any(stays(i, _SLOPE_BITS) and stays(i, mp.prec) for i in extreme)


def inlined(difference: sp.Expr, scope: Scope) -> sp.Expr:
    """The difference with its calls written out, and with its sides kept apart."""
    return sp.Add(*(inline_calls(side, scope) for side in difference.args), evaluate=False)


def is_flat(frame: Frame, difference: sp.Expr) -> bool:
    """Whether a part of a closed form is too small to show at the working precision, so a tie says little."""
    for node in dict.fromkeys(sp.preorder_traversal(inlined(difference, frame.scope))):
        # A part with no value of its own, such as 0/0 or an unused case of Piecewise, hides nothing.
        with suppress(Undecided):
            if node.free_symbols <= frame.bindings.keys() and _hides(frame, node):
                return True
    return False


def hidden_bits(frame: Frame, difference: sp.Expr) -> int:
    """How many bits deep a correction may lie, to judge by the largest and smallest arguments of functions.

    At a large x that is a second exponential, exp(-2x) beside 1. At a tiny x it is a few powers of x.
    """
    depth = 0
    for node in inlined(difference, frame.scope).atoms(*BY_CLASS):
        for argument in (argument for argument in node.args if isinstance(argument, sp.Expr)):
            with suppress(Undecided):
                if not balls.is_zero(value := frame.value(argument)):
                    order = min(int(balls.size(value)), balls.MAX_BITS.bit_length())
                    depth = max(depth, _BITS_PER_UNIT << order if order > 0 else -order * _POWERS)
    return depth


def hidden_slopes(case: Case, left: sp.Expr, right: sp.Expr, bits: int) -> Iterator[tuple[sp.Symbol, Value]]:
    """Each free real symbol in which the sides' difference has a derivative, too small to see with `bits`.

    A larger derivative would have shown in the values. It can only be sympy's formal one at a kink or on a
    branch cut, and is left out. Raises Undecided if a derivative cannot be had.
    """
    sides = [inline_calls(side, case.scope) for side in (left, right)]
    difference = sides[0] - sides[1]
    if is_costly(difference, case.scope, COSTLY_FUNCTIONS) and difference.has(*_NOT_SMOOTH, sp.Limit):
        return
    for symbol in (symbol for symbol in case.point if symbol not in case.row):
        if symbol.is_integer or symbol not in difference.free_symbols:
            continue
        derivative = within_calls(
            partial(substitute(difference, _following(case, symbol)).diff, symbol), _CALLS
        )
        slope = enclose(derivative, case.point, case.scope, _SLOPE_BITS)
        if not balls.is_zero(slope) and balls.good_bits(slope) >= _SLOPE_GOOD_BITS:
            values = (case.value(side, _SIGN_BITS) for side in sides)
            if (
                balls.size(slope)
                < max((balls.size(v) for v in values if not balls.is_zero(v)), default=0) - bits
            ):
                yield symbol, slope


def _following(case: Case, symbol: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    """The pinned symbols that move with `symbol`, each as a formula in the free ones."""
    values = dict(case.row)
    for _ in case.row:  # a pinned value may mention another pinned symbol
        values = {s: substitute(inline_calls(value, case.scope), case.row) for s, value in values.items()}
    return {s: value for s, value in values.items() if symbol in value.free_symbols}


def order_of_terms(case: Case, left: sp.Expr, right: sp.Expr) -> int | None:
    """If one side is 0, the binary order of the largest term of the other, but at least 0. Otherwise None.

    A side that is claimed to vanish has no digits to find. Its error is measured against its terms instead.
    """
    if 0 not in (left, right):
        return None
    orders = [0]
    if not is_costly(side := right if left == 0 else left, case.scope, COSTLY_FUNCTIONS):
        for term in sp.Add.make_args(inline_calls(side, case.scope)):
            with suppress(Undecided):  # a term may be singular though the sum is not
                if balls.good_bits(
                    value := enclose(term, case.point, case.scope, _SLOPE_BITS)
                ) > 0 and not balls.is_zero(value):
                    orders.append(int(balls.size(value)))
    return max(orders)
