"""Exact arithmetic and sparse elimination on rational functions of several symbols.

FLINT's polynomials cancel and factor a thousand times faster than sympy's. Any part that is no rational
function, such as exp(s) or ρᴺ, stands for a further symbol. Relations between those go unseen, which can
leave a result longer than need be, but not wrong. Work is bounded by the number of terms.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import Any, TypeVar

import sympy as sp
from flint import fmpz_mpoly_ctx

from derive.errors import NotApplicable, OutOfWork

K = TypeVar("K", bound=Hashable)
_MOST_TERMS = 3000  # in a numerator or a denominator; nobody would read the formula


@dataclass(frozen=True)
class Ratio:
    """A quotient of two of FLINT's polynomials, in lowest terms."""

    top: Any
    bottom: Any

    @classmethod
    def of(cls, top: Any, bottom: Any) -> "Ratio":
        """The quotient, cancelled."""
        if bottom.is_zero():
            raise NotApplicable("the equations are singular")
        common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
        found = cls(top / common, bottom / common)
        if max(len(found.top), len(found.bottom)) > _MOST_TERMS:
            raise OutOfWork("the formula grows too long")
        return found

    def __add__(self, other: "Ratio") -> "Ratio":
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Ratio.of(self.top * theirs + other.top * mine, self.bottom * theirs)

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(self.top * other.top, self.bottom * other.bottom)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __pow__(self, power: int) -> "Ratio":
        base = self if power > 0 else Ratio.of(self.bottom, self.top)
        return reduce(mul, [base] * abs(power))

    def __bool__(self) -> bool:
        return not self.top.is_zero()


def _powers(expr: sp.Expr) -> list[tuple[sp.Expr, int]] | None:
    """The expression as a product of whole powers of simpler ones, or None if it is no such product."""
    if not (expr.is_Pow or isinstance(expr, sp.exp)):
        return None
    base, exponent = expr.as_base_exp()
    if exponent.is_Integer:
        return None if base == sp.E and exponent == 1 else [(base, int(exponent))]
    terms = [term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(sp.expand_mul(exponent))]
    powers = [(base ** (rest / size.q), int(size.p)) for size, rest in terms]
    return None if len(powers) == 1 and (powers[0][1] == 1 or not _is_plainer(powers[0][0], expr)) else powers


def _is_plainer(part: sp.Expr, whole: sp.Expr) -> bool:
    """Whether sympy has left the root of a power as it was written, so that taking it apart will end."""
    return bool(part != whole and part.as_base_exp()[0] == whole.as_base_exp()[0])


class Field:
    """The rational functions of all that the `expressions` hold."""

    def __init__(self, expressions: Iterable[sp.Expr]) -> None:
        found: set[sp.Expr] = set()
        for expr in expressions:
            self._collect(sp.S(expr), found)
        self._symbols = list(sp.ordered(found))
        self._ring = fmpz_mpoly_ctx.get(("x", len(found) or 1), "lex")
        one = self._ring.constant(1)
        self._known = {x: Ratio(gen, one) for x, gen in zip(self._symbols, self._ring.gens(), strict=False)}

    def _collect(self, expr: sp.Expr, found: set[sp.Expr]) -> None:
        if expr.is_Add or expr.is_Mul or _powers(expr):
            for part in expr.args if expr.is_Add or expr.is_Mul else (p for p, _ in _powers(expr) or ()):
                self._collect(part, found)
        elif expr.has(sp.nan, sp.zoo) or expr in (sp.oo, -sp.oo):
            raise NotApplicable("a term of the equations has no value")
        elif not expr.is_Rational:
            found.add(expr)

    def __call__(self, expr: Any) -> Ratio:
        """The expression as an element of the field."""
        if (expr := sp.S(expr)) not in self._known:
            if expr.is_Rational:
                found = Ratio(self._ring.constant(int(expr.p)), self._ring.constant(int(expr.q)))
            elif expr.is_Add or expr.is_Mul:
                found = reduce(add if expr.is_Add else mul, map(self, expr.args))
            else:
                found = reduce(mul, (self(part) ** power for part, power in _powers(expr) or ()))
            self._known[expr] = found
        return self._known[expr]

    def _real_bottom(self, ratio: Ratio) -> Ratio:
        """The same with i² = -1, and with no i in the denominator."""
        i = self._known[sp.I].top
        conjugate = ratio.bottom.compose(*(-gen if gen == i else gen for gen in self._ring.gens()))
        return Ratio.of(*(part * conjugate % (i * i + 1) for part in (ratio.top, ratio.bottom)))

    def _factors(self, polynomial: Any) -> list[sp.Expr]:
        def written(factor: Any) -> sp.Expr:
            terms = factor.to_dict().items()
            return sp.Add(
                *(sp.Mul(int(c), *map(pow, self._symbols, map(int, powers))) for powers, c in terms)
            )

        content, factors = polynomial.factor()
        return [sp.Integer(int(content)), *(written(factor) ** int(power) for factor, power in factors)]

    def expression(self, ratio: Ratio) -> sp.Expr:
        """The element as a product of its irreducible factors."""
        ratio = self._real_bottom(ratio) if sp.I in self._symbols else ratio
        return sp.Mul(*self._factors(ratio.top), *(1 / factor for factor in self._factors(ratio.bottom)))


def factored(expr: sp.Expr) -> sp.Expr:
    """The expression over one denominator, cancelled and factored."""
    field = Field([expr])
    return field.expression(field(expr))


def split_by_root(expr: sp.Expr, q: sp.Symbol, square: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """a and b, free of q, such that a rational function of q is a + b·q wherever q² = square."""

    def even(part: sp.Expr) -> sp.Expr:
        sides = (sp.Poly(side, q).terms() for side in sp.fraction(factored(part)))
        top, bottom = (sp.Add(*(c * square ** (power // 2) for (power,), c in terms)) for terms in sides)
        return factored(top / bottom)

    mirrored = expr.xreplace({q: -q})
    return even((expr + mirrored) / 2), even((expr - mirrored) / (2 * q))


def square_root(square: sp.Expr) -> sp.Expr:
    """A root, of either sign, with the square factors taken out and the others left together."""
    size, rest = factored(square).as_coeff_Mul()
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(rest)]
    outside = sp.Mul(*(base ** (power // 2) for base, power in powers if power.is_Integer))
    inside = sp.sign(size) * rest / outside**2
    return sp.sqrt(abs(size)) * outside * sp.sqrt(sp.expand(inside) if inside.is_Mul else inside)


def eliminated(
    rows: Mapping[K, Mapping[K, sp.Expr]], sources: Mapping[K, sp.Expr], weights: Mapping[K, sp.Expr]
) -> tuple[sp.Expr, list[sp.Expr]]:
    """Σ weights[i]·u[i] where Σⱼ rows[i][j]·u[j] = sources[i], and the pivots, which are on the diagonal.

    The unknown that causes the least fill goes first, as in Markowitz's rule. The weights are one more row
    and the sources one more column, so that the answer is the last entry left, and nothing is substituted
    back.
    """
    bordered: dict[Any, dict[Any, sp.Expr]] = {
        i: {**row, None: -sources.get(i, sp.S.Zero)} for i, row in rows.items()
    }
    bordered[None] = dict(weights)
    field = Field(entry for row in bordered.values() for entry in row.values())
    left = {i: {j: field(entry) for j, entry in row.items() if field(entry)} for i, row in bordered.items()}
    pivots = []
    while len(left) > 1:
        usable = [i for i in left if i is not None and i in left[i]]
        if not usable:
            raise NotApplicable("the equations are singular")
        k = min(usable, key=lambda i: len(left[i]) * sum(i in row for row in left.values()))
        pivots.append((row := left.pop(k)).pop(k))
        for other in (other for other in left.values() if k in other):
            factor = -other.pop(k) * pivots[-1] ** -1
            for j, entry in row.items():
                if total := other.pop(j, field(0)) + factor * entry:
                    other[j] = total
    return field.expression(left[None].get(None, field(0))), list(map(field.expression, pivots))


def linear_solution(equations: Iterable[sp.Expr], unknowns: list[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """The one solution of a few linear equations, each of which is an expression that must vanish."""
    zero = dict.fromkeys(unknowns, sp.S.Zero)
    table = [[*(expr.diff(x) for x in unknowns), expr.xreplace(zero)] for expr in equations]
    field = Field(entry for row in table for entry in row)
    left, done = [list(map(field, row)) for row in table], list[list[Ratio]]()
    for column in range(len(unknowns)):
        if not (usable := [row for row in left if row[column]]):
            raise NotApplicable("the conditions leave a constant open")
        left.remove(pivot := min(usable, key=lambda row: sum(map(bool, row))))
        pivot = [entry * pivot[column] ** -1 for entry in pivot]
        for row in (row for row in (*left, *done) if row[column]):
            row[:] = [entry + -row[column] * other for entry, other in zip(row, pivot, strict=True)]
        done.append(pivot)
    if any(field.expression(row[-1]) != 0 for row in left):
        raise NotApplicable("the conditions contradict each other")
    return {x: field.expression(-row[-1]) for x, row in zip(unknowns, done, strict=True)}
