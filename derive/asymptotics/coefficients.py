"""The coefficients of a series: their sums, their signs and their simplest form."""

from collections.abc import Iterable
from functools import lru_cache
from zlib import crc32

import sympy as sp

from derive.errors import Undecided
from derive.numerics.symbolic_work import if_possible

_DIGITS, _SIGN_DIGITS = 50, 30  # of the numerical tests for a zero sum, and for a sign
_LEAST = sp.Rational(1, 3)  # sampled values lie between this and 5/6, away from the special values 0 and 1
# A sum counts as zero below this fraction of its largest term: with exact terms, and with floats among them.
_EXACT_ZERO, _FLOAT_ZERO = 1e-40, 1e-11
_TIDY_CALLS = 300_000  # for each of sympy's attempts to simplify, which only improve the looks


def sample_values(symbols: Iterable[sp.Symbol], which: int = 0) -> dict[sp.Symbol, sp.Expr]:
    """Generic values that respect the symbols' assumptions, fixed by their names and by `which`."""
    values = {}
    for symbol in symbols:
        draw = crc32(f"{symbol.name} {which}".encode())
        size = sp.Integer(2 + draw % 4) if symbol.is_integer else which + sp.Rational(300 + draw % 600, 1009)
        values[symbol] = -size if symbol.is_nonpositive else size
    return values


@lru_cache(maxsize=1 << 14)
def _sampled(expr: sp.Expr) -> sp.Expr:
    """The value at a generic point, where no two symbols agree even if they share a name."""
    point = {}
    for s in expr.free_symbols:
        draw = sp.Rational(crc32(f"{s.name} {getattr(s, 'dummy_index', '')}".encode()), 2**33)
        point[s] = (-1 if s.is_nonpositive else 1) * (draw + _LEAST)
    return expr.xreplace(point).evalf(_DIGITS)


def total(parts: list[sp.Expr]) -> sp.Expr:
    """The sum, multiplied out, or an exact zero if it vanishes numerically at a generic point.

    That heuristic test finds zeros that sympy does not see, or that rounding hides. A zero that went
    unnoticed could become the leading coefficient of a series, and be divided by.
    """
    expanded = (part if part.is_Number else sp.expand(part, power_exp=False) for part in parts)
    pieces = [piece for part in expanded for piece in sp.Add.make_args(part)]
    result = sp.Add(*pieces)
    rounded = any(piece.has(sp.Float) for piece in pieces)
    tested = pieces if rounded and len(pieces) > 1 else result.args if result.is_Add else ()
    # Many pieces differ only in their numerical factors, and then share one value in the cache.
    values = [factor * _sampled(rest) for factor, rest in (piece.as_coeff_Mul() for piece in tested)]
    if values and all(value.is_number and value.is_finite for value in values):
        remainder = abs(complex(sp.Add(*values))) / (max(abs(complex(value)) for value in values) or 1)
        if remainder < (_FLOAT_ZERO if rounded else _EXACT_ZERO):
            return sp.S.Zero
    return result


def sign(expr: sp.Expr) -> int:
    """-1, 0 or 1, from the symbols' assumptions or numerically. Raises Undecided if neither settles it."""
    for side, known in ((0, expr.is_zero), (1, expr.is_positive), (-1, expr.is_negative)):
        if known:
            return side
    if expr.is_number and (value := expr.evalf(_SIGN_DIGITS, chop=True)).is_Number:
        return int(sp.sign(value))
    if expr.is_Add and ((factored := sp.factor(expr)).is_positive or factored.is_negative):
        return 1 if factored.is_positive else -1
    raise Undecided(f"the expansion depends on the sign of {expr}; give its symbols values or assumptions")


def _reduced_gamma(z: sp.Expr) -> sp.Expr:
    """Γ(z), with a fractional z shifted into (0, 1) by the recurrence, so that related values cancel."""
    return sp.rf(z % 1, z // 1) * sp.gamma(z % 1) if z.is_Rational and z % 1 else sp.gamma(z)


def tidy(expr: sp.Expr) -> sp.Expr:
    """The shortest of a few equivalent forms of a coefficient. Inexact numbers keep 15 digits."""
    if expr.is_Rational or (expr.is_Float and expr._prec <= 53):
        return expr
    if expr.has(sp.Float):
        return expr.evalf(15) if expr.is_number else expr
    reduced = expr.replace(sp.gamma, _reduced_gamma)
    forms = [expr, reduced, if_possible(lambda: sp.factor(reduced), _TIDY_CALLS)]
    if expr.has(sp.gamma, sp.sin, sp.cos, sp.I):
        forms.append(if_possible(lambda: sp.simplify(reduced), _TIDY_CALLS))
    same = (s for s in forms if s is not None and (s == expr or total([s, -expr]) == 0))
    return min(same, key=lambda form: len(str(form)))
