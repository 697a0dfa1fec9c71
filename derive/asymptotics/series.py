"""Series in orders of growth, which carry their error term through every operation.

Exponents may be any real numbers, and logarithms and exponentials may appear, so a series cannot be cut at a
fixed power. It keeps its `depth` largest terms instead, and the first one dropped becomes the error.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derive.asymptotics.coefficients import total
from derive.asymptotics.monomials import LOG, LOGLOG, ONE, Monomial, exponent, power
from derive.errors import Undecided
from derive.numerics.array_type import Array
from derive.numerics.finite_parts import term_values

X = sp.Dummy("x", positive=True)  # tends to infinity; a coefficient holds it only inside a sine or cosine
Term = tuple[Monomial, sp.Expr]
_MAX_PRODUCT_POWER = 8  # powers up to this are repeated products; higher ones use the binomial series
MAX_EXTRA_DEPTH = 24  # beyond the terms asked for; bounds the work if terms keep cancelling


class TooFewTerms(Undecided):
    """Cancellation has left too few terms to go on. A greater depth may help."""


def _largest(*errors: Monomial | None) -> Monomial | None:
    return max((error for error in errors if error is not None), default=None)


@dataclass(frozen=True)
class Series:
    """Σ coefficient·monomial + O(error) as x -> oo, with at most `depth` terms."""

    terms: tuple[Term, ...]  # largest first
    error: Monomial | None  # None if the terms are exact
    depth: int

    @classmethod
    def of(cls, terms: Iterable[tuple[Any, ...]], error: Monomial | None, depth: int) -> "Series":
        """Collects, sorts and truncates terms, each given as a monomial and the factors of its coefficient.

        The factors are multiplied only if the term is needed.
        """
        groups = defaultdict(list)
        for monomial, *factors in terms:
            groups[monomial].append(factors)
        kept: list[Term] = []
        for monomial in sorted(groups, reverse=True):
            if error is not None and not error < monomial:
                break
            if (coefficient := total([sp.Mul(*factors) for factors in groups[monomial]])) != 0:
                if len(kept) == depth:
                    return cls(tuple(kept), monomial, depth)
                kept.append((monomial, coefficient))
        return cls(tuple(kept), error, depth)

    def like(self, coefficient: Any, monomial: Monomial = ONE) -> "Series":
        """The exact series of the single term coefficient·monomial, with this series' depth."""
        return Series.of([(monomial, coefficient)], None, self.depth)

    @property
    def size(self) -> Monomial | None:
        """Its order of growth: the leading monomial, or the error if no term is known. None for zero."""
        return self.terms[0][0] if self.terms else self.error

    @property
    def lead(self) -> Term:
        """The largest term. Raises TooFewTerms if none is known, and Undecided if it oscillates."""
        if not self.terms:
            raise TooFewTerms("every term that was computed cancels")
        if self.terms[0][1].has(X):
            raise Undecided("the leading term oscillates, so that it cannot be divided by")
        return self.terms[0]

    def within(self, error: Monomial | None) -> "Series":
        """The series plus O(`error`), without the terms that the error absorbs."""
        error = _largest(self.error, error)
        return Series(tuple(t for t in self.terms if error is None or error < t[0]), error, self.depth)

    def mapped(self, function: Callable[[sp.Expr], sp.Expr]) -> "Series":
        """The series with `function` applied to each coefficient, and the same error."""
        return Series.of(((m, function(c)) for m, c in self.terms), self.error, self.depth)

    def with_floats(self, convert: Callable[[sp.Float], sp.Expr]) -> "Series":
        """The series with `convert` applied to each float, be it in a coefficient or in an exponential."""

        def converted(expr: sp.Expr) -> sp.Expr:
            return expr.xreplace({number: convert(number) for number in expr.atoms(sp.Float)})

        def image(m: Monomial) -> Monomial:
            return replace(m, inside=tuple((inner, converted(c)) for inner, c in m.inside))

        terms = tuple((image(m), converted(c)) for m, c in self.terms)
        return Series(terms, self.error and image(self.error), self.depth)

    def _as_series(self, other: Any) -> "Series":
        return other if isinstance(other, Series) else self.like(other)

    def __add__(self, other: Any) -> "Series":
        other = self._as_series(other)
        return Series.of(self.terms + other.terms, _largest(self.error, other.error), self.depth)

    def __neg__(self) -> "Series":
        return self * -1

    def __sub__(self, other: Any) -> "Series":
        return self + -other

    def __mul__(self, other: Any) -> "Series":
        other = self._as_series(other)
        pairs = (self.size, other.error), (self.error, other.size)
        error = _largest(*(a * b for a, b in pairs if a and b))
        return Series.of(((m * n, a, b) for m, a in self.terms for n, b in other.terms), error, self.depth)

    def __truediv__(self, other: Any) -> "Series":
        return self * self._as_series(other) ** -1

    def __pow__(self, p: Any) -> "Series":
        p = sp.S(p)
        if p.is_Integer and 0 <= p <= _MAX_PRODUCT_POWER:
            return self ** (p - 1) * self if p else self.like(1)
        if not self.terms and p.is_positive:
            return replace(self, error=self.error and self.error**p)
        monomial, coefficient = self.lead
        rest = self.relative().composed(lambda j: sp.ff(p, j) / sp.factorial(j))
        terminates = p.is_Integer and p > 0 and self.error is None and len(self.terms) == 2 and p < self.depth
        return (replace(rest, error=None) if terminates else rest) * self.like(coefficient**p, monomial**p)

    def relative(self) -> "Series":
        """The small series h for which this one is its leading term times 1 + h."""
        monomial, coefficient = self.lead
        return replace(self, terms=self.terms[1:]) * self.like(1 / coefficient, monomial**-1)

    def composed(self, coefficient: Callable[[int], sp.Expr]) -> "Series":
        """Σ coefficient(j) hʲ, where h is this series. Raises TooFewTerms unless h is known to vanish."""
        result, raised, size = self.like(coefficient(0)), self.like(1), self.size
        if size is None:
            return result
        if not size < ONE:
            raise TooFewTerms("too few terms are known of an argument")
        for j in range(1, 2 * self.depth + 2):
            if result.error is not None and not result.error < size**j:
                return result
            raised = (raised * self).within(result.error)
            result += raised * coefficient(j)
        return result.within(size ** (2 * self.depth + 2))

    def split(self) -> tuple[tuple[Term, ...], sp.Expr, "Series"]:
        """The terms that grow, the constant, and the series that vanishes."""
        if self.error is not None and not self.error < ONE:
            raise TooFewTerms("too few terms are known of an argument")
        constant = dict(self.terms).get(ONE, sp.S.Zero)
        small = replace(self, terms=tuple(term for term in self.terms if term[0] < ONE))
        return tuple(term for term in self.terms if term[0] > ONE), constant, small

    def exp(self) -> "Series":
        """Its exponential. The growing terms become a monomial, so none of them may oscillate."""
        large, constant, small = self.split()
        if any(coefficient.has(X, sp.I) for _, coefficient in large):
            raise Undecided("an exponent oscillates as it grows")
        parts = dict(large)
        powers = exponent(parts.pop(LOG, 0)), exponent(parts.pop(LOGLOG, 0))
        growth = self.like(sp.exp(constant), Monomial(*powers, inside=tuple(parts.items())))
        return small.composed(lambda j: 1 / sp.factorial(j)) * growth

    def log(self) -> "Series":
        """Its logarithm. Raises Undecided if the leading term holds log log x."""
        monomial, coefficient = self.lead
        if monomial.loglog:
            raise Undecided("the expansion would need log(log(log(x)))")
        large = Series.of([*monomial.logarithm(), (ONE, sp.log(coefficient))], None, self.depth)
        return large + self.relative().composed(lambda j: -sp.Rational((-1) ** j, j) if j else sp.S.Zero)

    def scaling_derivative(self) -> "Series":
        """x d/dx, of a series in powers and logarithms."""
        terms = [(m, c, sp.S(m.power)) for m, c in self.terms]
        terms += [(m / LOG, c, sp.S(m.log)) for m, c in self.terms if m.log]
        return Series.of(terms, self.error, self.depth)

    def at(self, other: "Series") -> "Series":
        """A series in powers and logarithms, with its variable replaced by `other`, which grows."""

        def image(m: Monomial) -> Series:
            raised = other ** sp.S(m.power)
            return raised * other.log() ** sp.S(m.log) if m.log else raised

        result = other.like(0).within(self.error and image(self.error).size)
        for monomial, coefficient in self.terms:
            result += image(monomial) * coefficient
        return result

    def numbers(self) -> list[tuple[float, int, complex]]:
        """(p, q, c) as plain numbers for each term c x^p (log x)^q, of a series that has only such terms."""
        return [(float(m.power), int(m.log), complex(c) if c.has(sp.I) else float(c)) for m, c in self.terms]

    def values(self, x: Array) -> Array:
        """The sum of the terms at each `x`, in double precision, for a series in powers and logarithms."""
        return term_values(self.numbers(), x)

    def expr(self, x: sp.Expr = X) -> sp.Expr:
        """The sum of the terms."""
        return sp.Add(*(c.xreplace({X: x}) * m.expr(x) for m, c in self.terms))


def variable(depth: int, exponent: Any = 1) -> Series:
    """x, or a power of it."""
    return Series(((power(exponent), sp.S.One),), None, depth)


def with_enough_terms(compute: Callable[[int], Series], terms: int, most: int = MAX_EXTRA_DEPTH) -> Series:
    """Calls `compute` at rising depths until its series has `terms` terms, is exact, or gains no more.

    Cancellation loses terms, so the depth needed is not known beforehand. The search stops once the depth
    exceeds `terms + most`.
    """
    depth, best = terms + 1, None
    while True:
        try:
            series = compute(depth)
            if len(series.terms) >= terms or series.error is None or (best and best.error == series.error):
                return series
            best = series
        except TooFewTerms:
            if depth > terms + most and not best:
                raise
        if best and depth > terms + most:
            return best
        depth += max(2, depth // 2)
