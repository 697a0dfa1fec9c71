"""A frame of the interpreter: the symbols that are bound, and the values that are already known."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import sympy as sp
from mpmath import mp

from derive.errors import Divergent, Undecided
from derive.language.domains import Domain
from derive.language.scope import Scope
from derive.numerics import balls, work
from derive.numerics.balls import Lazy, Value
from derive.numerics.interval_maps import Function, Interval
from derive.special.ball_rules import floor

Bindings = Mapping[sp.Symbol, Lazy]  # values are lazy, so that they follow the working precision
_BITS_PER_UNIT = 1024  # at this precision, arithmetic takes about as long as the interpreter's own step
_FRACTION_BITS_PER_UNIT = 128  # long fractions are slower, as each operation takes a greatest common divisor


@lru_cache(maxsize=1 << 14)
def traits(expr: sp.Basic) -> tuple[Fraction | None, frozenset[sp.Symbol], object]:
    """The value if it is rational, the free symbols, and a key that hashes faster than the expression."""
    fraction = Fraction(int(expr.p), int(expr.q)) if expr.is_Rational else None
    return fraction, frozenset(expr.free_symbols), object()


def _compare(a: Value, b: Value) -> int:
    """The sign of a - b. Every call of a named formula tests its domain, so fractions take a short cut."""
    if type(a) is Fraction and type(b) is Fraction:
        gap = a.numerator * b.denominator - b.numerator * a.denominator
        return (gap > 0) - (gap < 0)
    return balls.sign(balls.subtract(a, b))


class Frame:
    """Symbols bound to lazy values, with a cache of the subexpressions that were evaluated.

    Frames nest: each node of an integral or a sum gets a child frame. A subexpression is cached in the
    outermost frame that fixes all its symbols, so the parts of an integrand that are constant are computed
    once.

    Integrals, sums and limits see the interpreter only as this class, and so need not import it.
    """

    __slots__ = ("bindings", "memo", "parent", "scope")

    def __init__(self, scope: Scope, bindings: Bindings, parent: "Frame | None" = None) -> None:
        self.scope, self.bindings, self.parent = scope, bindings, parent
        self.memo: dict[Any, Any] = {}

    def value(self, expr: sp.Expr) -> Value:
        """The value at the working precision, cached. Raises Undecided, not Divergent, if it is infinite."""
        fraction, free, serial = traits(expr)
        if fraction is not None:
            return fraction
        frame = self
        while frame.parent is not None and free.isdisjoint(frame.bindings):
            frame = frame.parent
        if (known := frame.memo.get(key := (serial, mp.prec))) is None:
            work.spend(1 + mp.prec // _BITS_PER_UNIT)
            try:
                known = frame.memo[key] = frame.compute(expr)
            except Divergent as error:
                # A divergent subexpression does not imply that the whole expression diverges.
                raise Undecided(str(error), stop=error.stop) from None
            if type(known) is Fraction and (length := balls.length(known)) > _FRACTION_BITS_PER_UNIT:
                work.spend(length // _FRACTION_BITS_PER_UNIT)
        return known

    def function(self, body: sp.Expr, variable: sp.Symbol) -> Function:
        """`body` as a function of `variable`, with the other symbols as they are in this frame."""
        return lambda x: type(self)(self.scope, {variable: x}, self).value(body)

    def interval(self, low: sp.Expr, high: sp.Expr) -> Interval:
        """The interval between two expressions, whose finite ends are evaluated on demand."""
        first, last = (None if end.is_infinite else partial(self.value, end) for end in (low, high))
        return Interval(first, last)

    def sign(self, difference: sp.Expr) -> int:
        """The sign of the expression's value: -1, 0 or 1."""
        return balls.sign(self.value(difference))

    def contains(self, symbol: sp.Symbol, domain: Domain) -> bool:
        """Whether the value of `symbol` lies in `domain`, whose bounds are evaluated in this frame."""
        x = self.value(symbol)
        if domain.integer and _compare(x, floor(x)):
            return False
        for bounds, inside in ((domain.lower, 1), (domain.upper, -1)):
            for bound in bounds:
                side = _compare(x, self.value(bound.value))
                if side != inside and not (bound.closed and side == 0):
                    return False
        return True

    def compute(self, expr: sp.Expr) -> Value:
        """The value of a node, without a look in the cache. `Interpreter` has the rules."""
        raise NotImplementedError
