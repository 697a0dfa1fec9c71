"""Rational functions in many generators, some of which are roots of the others, on FLINT's polynomials.

sympy's own greatest common divisors take minutes where FLINT takes milliseconds. A root g of a polynomial
that is linear in some generator is made free by eliminating that generator: with g² = s + r, write g² - r
for s. Fractions then have a unique lowest form. Any other root is only reduced by its relation, which still
recognises 0, but may leave a common factor in a fraction.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from math import lcm
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from derive.errors import NotApplicable, OutOfWork

Polynomial = Any  # flint.fmpq_mpoly
Ratio = tuple[Polynomial, Polynomial]
Factors = tuple[sp.Rational, list[tuple[sp.Expr, int]]]
# FLINT's work is not counted in calls, so it is limited by size. Nobody would read a formula near these.
_MOST_PRODUCTS, _HIGHEST_POWER = 400_000, 200


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    if len(a) * len(b) > _MOST_PRODUCTS:
        raise OutOfWork("the formula grows too long")
    return a * b


def _lowest(top: Polynomial, bottom: Polynomial) -> Ratio:
    if bottom.is_zero():
        raise NotApplicable("the formula divides by 0")
    common = top.gcd(bottom)
    return top / common, bottom / common


def _plus(a: Ratio, b: Ratio) -> Ratio:
    left, right = _lowest(a[1], b[1])
    return _lowest(_product(a[0], right) + _product(b[0], left), _product(a[1], right))


def _times(a: Ratio, b: Ratio) -> Ratio:
    return _lowest(_product(a[0], b[0]), _product(a[1], b[1]))


class Fractions:
    """The field of some expressions that are made of symbols by arithmetic and rational powers.

    Only a symbol may have a fractional power. `bases` says which symbols stand for a polynomial in others,
    each after those that it reads. `meaning` gives the expression that any symbol stands for.
    """

    def __init__(
        self, exprs: Iterable[sp.Expr], bases: Mapping[sp.Symbol, sp.Expr], meaning: Mapping[sp.Symbol, Any]
    ) -> None:
        whole = sp.Tuple(*exprs)
        roots: list[sp.Symbol] = []
        for root in reversed(list(bases)):
            if whole.has_free(root):
                roots.append(root)
                whole = sp.Tuple(whole, bases[root])
        others = sorted(whole.free_symbols - {*roots}, key=lambda s: str(meaning.get(s, s)))
        self.symbols = [*roots, *others]
        self._degrees = dict.fromkeys(self.symbols, 1)
        for power in whole.atoms(sp.Pow):
            if not power.exp.is_Integer:
                self._degrees[power.base] = lcm(self._degrees[power.base], power.exp.q)
        self._ring = fmpq_mpoly_ctx.get(("g", max(len(self.symbols), 1)), "lex")
        self._one = self._ring.constant(1)
        self._images = {s: (g, self._one) for s, g in zip(self.symbols, self._ring.gens(), strict=False)}
        self._known: dict[sp.Expr, Ratio] = {}
        self._relations = [self.ratio(root - bases[root])[0] for root in roots]
        self._kept: list[Polynomial] = []
        for root in reversed(roots):
            self._free(root, bases[root], others)

    def _free(self, root: sp.Symbol, base: sp.Expr, others: list[sp.Symbol]) -> None:
        """Eliminates a generator by this root's relation, or else keeps the relation."""
        relation = self.ratio(root - base)[0]
        options = []
        for symbol in others:
            if relation.degrees()[index := self.symbols.index(symbol)] == 1:
                slope = relation.derivative(index)
                if slope.is_constant() or self.expression(slope).is_nonzero:
                    options.append((slope.total_degree(), index))
        if not options:
            self._kept.insert(0, relation)
            return
        index = min(options)[1]
        value = -relation.subs({index: 0}), relation.derivative(index)
        self._images = {s: self._inserted(image, index, value) for s, image in self._images.items()}
        self._kept = [self._inserted((kept, self._one), index, value)[0] for kept in self._kept]
        self._known.clear()

    def _inserted(self, ratio: Ratio, index: int, value: Ratio) -> Ratio:
        """The ratio with a value for one generator, by Horner's rule."""

        def at(polynomial: Polynomial) -> Ratio:
            if polynomial.degrees()[index] <= 0:
                return polynomial, self._one
            rest, constant = divmod(polynomial, self._ring.gen(index))
            return _plus(_times(at(rest), value), (constant, self._one))

        return _times(at(ratio[0]), at(ratio[1])[::-1])

    def ratio(self, expr: sp.Expr) -> Ratio:
        """The numerator and the denominator."""
        if expr not in self._known:
            self._known[expr] = self._converted(expr)
        return self._known[expr]

    def _converted(self, expr: sp.Expr) -> Ratio:
        if expr.is_Rational:
            return self._ring.constant(fmpq(int(expr.p), int(expr.q))), self._one
        if expr.is_Add or expr.is_Mul:
            return reduce(_plus if expr.is_Add else _times, map(self.ratio, expr.args))
        base, power = expr.as_base_exp()
        if base.is_Symbol:
            (top, bottom), power = self._images[base], power * self._degrees[base]
        elif expr.is_Pow:
            top, bottom = self.ratio(base)
        else:
            raise NotApplicable("the formula is not finite")
        if len(top) + len(bottom) == 2 and abs(power) <= _HIGHEST_POWER**2:
            top, bottom = top ** int(abs(power)), bottom ** int(abs(power))
        elif abs(power) <= _HIGHEST_POWER:
            top, bottom = (reduce(_product, [part] * abs(power)) for part in (top, bottom))
        else:
            raise OutOfWork("the formula grows too long")
        return (top, bottom) if power > 0 else _lowest(bottom, top)

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        """The remainder by the relations that were kept. It is 0 only if the polynomial's value is 0."""
        return reduce(lambda rest, relation: rest % relation, self._kept, polynomial)

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        """The polynomial in terms of the symbols."""
        return sp.Add(
            *(
                sp.Rational(int(c.p), int(c.q))
                * sp.Mul(
                    *(
                        s ** sp.Rational(int(k), self._degrees[s])
                        for s, k in zip(self.symbols, ks, strict=False)
                        if k
                    )
                )
                for ks, c in polynomial.terms()
            )
        )

    def factors(self, ratio: Ratio, *, rationalize: bool = False) -> Factors:
        """A number, and irreducible factors with their powers. Eliminated generators are put back.

        To `rationalize` is to clear square roots from the sums in the denominator.
        """
        top, bottom = map(self.reduced, ratio)
        if bottom.is_zero():
            raise NotApplicable("the formula divides by 0")
        number, found = self._split([(top, 1), (bottom, -1)])
        if self._relations and number != 0:
            found = self._paired(found)
            for index in range(len(self._relations)) if rationalize else ():
                sums = [
                    (f, k) for f, k in found if k < 0 and len(f) > 1 and self._restored(f).degrees()[index]
                ]
                found = [pair for pair in found if pair not in sums]
                for factor, power in sums:
                    image = self._mirrored(factor, index)
                    found += [(factor * image, power), (image, -power)]
            parts = [(self._restored(factor), power) for factor, power in found]
            more, found = self._split(parts)
            number *= more
        return sp.Rational(int(number.p), int(number.q)), [(self.expression(f), k) for f, k in found]

    def _restored(self, factor: Polynomial) -> Polynomial:
        if len(factor) == 1:
            return factor
        return reduce(lambda rest, relation: rest % relation, self._relations, factor)

    def _mirrored(self, factor: Polynomial, index: int) -> Polynomial:
        return factor.compose(*(-g if i == index else g for i, g in enumerate(self._ring.gens())))

    def _paired(self, found: list[tuple[Polynomial, int]]) -> list[tuple[Polynomial, int]]:
        """Multiplies factors that differ only in the sign of a root, since their product is free of it."""
        for index in range(len(self._relations)):
            for i, (factor, power) in enumerate(found):
                image = self._mirrored(factor, index)
                for j, (other, its) in enumerate(found[:i]):
                    if other in (image, -image) and power * its > 0:
                        shared = min(power, its, key=abs)
                        found[i], found[j] = (factor, power - shared), (other, its - shared)
                        return self._paired([*found, (factor * other, shared)])
        return [(factor, power) for factor, power in found if power]

    def _split(self, parts: list[tuple[Polynomial, int]]) -> tuple[Any, list[tuple[Polynomial, int]]]:
        number = fmpq(1)
        found: dict[str, tuple[Polynomial, int]] = {}
        for polynomial, power in parts:
            content, factors = polynomial.factor()
            number *= content**power
            for factor, count in factors:
                found[str(factor)] = factor, found.get(str(factor), (0, 0))[1] + power * int(count)
        return number, [(factor, power) for factor, power in found.values() if power]

    def solved(self, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> dict[sp.Symbol, Ratio]:
        """Gaussian elimination, with the shortest pivot first. An unknown that stays free is left out, and
        counts as 0 in the others. Raises NotApplicable if the equations contradict each other.
        """
        places = {self.symbols.index(c): c for c in unknowns if c in self.symbols}
        rows = [self.reduced(self.ratio(equation)[0]) for equation in equations]
        pivots = []
        while rows := [row for row in rows if not row.is_zero()]:
            sizes = [(len(row), len(row.derivative(i)), k, i) for k, row in enumerate(rows) for i in places]
            if not (sizes := [size for size in sizes if size[1]]):
                raise NotApplicable("the conditions contradict each other")
            *_, k, index = min(sizes)
            pivots.append((index, pivot := rows.pop(k)))
            rows = [self._eliminated(row, pivot, index, places) for row in rows]
        values: dict[int, Ratio] = {}
        for index, row in reversed(pivots):
            total = row.subs(dict.fromkeys(places, 0)), self._one
            for other, value in values.items():
                total = _plus(total, _times((row.derivative(other), self._one), value))
            values[index] = _times(total, (-self._one, row.derivative(index)))
        return {places[index]: value for index, value in values.items()}

    def _eliminated(
        self, row: Polynomial, pivot: Polynomial, index: int, places: Iterable[int]
    ) -> Polynomial:
        if row.derivative(index).is_zero():
            return row
        mine, its = _lowest(row.derivative(index), pivot.derivative(index))
        row = self.reduced(_product(row, its) - _product(pivot, mine))
        parts = [row.subs(dict.fromkeys(places, 0)), *map(row.derivative, places)]
        return row if row.is_zero() else row / reduce(lambda a, b: a.gcd(b), parts)
