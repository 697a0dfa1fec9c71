"""The signs of expressions in the parameters: proved over their domains, or taken from one point of them.

A derivation has to know which wall is the lower, or whether a drift points away from it. It asks `Signs`,
which answers for a sample and keeps the questions. The answers that do not follow from the domains are the
conditions under which the result holds.

A sign is proved by writing each symbol, the last first, as its bound plus a positive number, or as a weighted
mean of its two bounds, and then factoring. A closed end is tried apart. That is sound but not complete.
"""

from collections.abc import Iterator, Mapping
from itertools import product

import sympy as sp

from derive.derivations.declared.continuous.algebra import Algebra
from derive.errors import NotApplicable
from derive.language.domains import Domain, Domains

_DIGITS, _NOTHING = 30, 1e-60  # a value that cancels to less than this is 0
_ANY = frozenset((-1, 0, 1))


def _evident(expr: sp.Expr) -> frozenset[int]:
    """The signs that sympy's assumptions allow. An expression that may not be real has them all."""
    if expr.is_positive or expr.is_negative or expr.is_zero:
        return frozenset([0 if expr.is_zero else 1 if expr.is_positive else -1])
    return frozenset((0, 1) if expr.is_nonnegative else (-1, 0) if expr.is_nonpositive else _ANY)


class Prover:
    """Bounds the sign of an expression over the whole of the `domains`. Integers are taken as reals."""

    def __init__(self, domains: Domains) -> None:
        self.domains = domains
        self._known: dict[sp.Expr, frozenset[int]] = {}
        self._plain = Algebra(lambda expr: 1 if expr.is_positive else None)

    def sign(self, expr: sp.Expr) -> int | None:
        """The sign, 0 included, if it is the same everywhere. None if that was not proved."""
        return min(signs) if len(signs := self.possible(expr)) == 1 else None

    def at_least_zero(self, expr: sp.Expr) -> bool:
        """Whether the expression is proved never to be negative."""
        return -1 not in self.possible(expr)

    def possible(self, expr: sp.Expr) -> frozenset[int]:
        """A set that holds each sign which the expression takes."""
        if (expr := sp.S(expr)).is_infinite:
            return frozenset([int(sp.sign(expr))]) if expr.is_extended_real else _ANY
        if expr not in self._known:
            self._known[expr] = _evident(expr) if len(_evident(expr)) == 1 else self._searched(expr)
        return self._known[expr]

    def _searched(self, expr: sp.Expr) -> frozenset[int]:
        if expr.has(sp.nan, sp.zoo, sp.Integral, sp.Sum):
            return _ANY
        found, symbols = _evident(expr), expr.free_symbols
        if (last := next((s for s in reversed(self.domains) if s in symbols), None)) is None:
            return found & self._by_factors(expr)
        for values in self._covers(last, self.domains[last]):
            if len(found) > 1:
                found &= frozenset().union(*(self.possible(expr.xreplace({last: v})) for v in values))
        return found or _ANY

    def _covers(self, symbol: sp.Symbol, domain: Domain) -> Iterator[list[sp.Expr]]:
        """Lists of expressions in a new positive symbol. The values of each list cover the domain."""
        p = sp.Dummy(symbol.name, positive=True)
        for low, high in product(domain.lower or [None], domain.upper or [None]):
            ends = [end.value for end in (low, high) if end and end.closed]
            if low and high:
                yield [(low.value + p * high.value) / (1 + p), *ends]
            else:
                yield (
                    [low.value + p, *ends] if low else [high.value - p, *ends] if high else [p, -p, sp.S.Zero]
                )

    def _by_factors(self, expr: sp.Expr) -> frozenset[int]:
        try:
            number, factors = self._plain.factors(expr)
        except NotApplicable:
            return _ANY
        signs = _evident(number)
        for factor, power in factors:
            its = _evident(factor) & self._by_squaring(factor) & self._by_exponents(factor)
            its = its & self._by_terms(factor) if len(its) > 1 else its
            if not factor.is_real or (power < 0 and 0 in its):
                return _ANY
            signs = frozenset(a * b ** abs(power) for a in signs for b in its)
        return signs

    def _by_terms(self, expr: sp.Expr) -> frozenset[int]:
        """A polynomial a + b·p, where p is positive, has a sign that a and b share. It finds p + (q - r)²."""
        linear = (p for p in sp.ordered(expr.free_symbols) if p.is_positive and sp.degree(expr, p) == 1)
        if expr.is_Add and expr.is_polynomial() and (p := next(linear, None)) is not None:
            first, second = self.possible(expr.xreplace({p: 0})), self.possible(expr.diff(p))
            if not {-1, 1} <= first | second:
                return (first | second) - ({0} - (first & second))
        return _evident(expr)

    def _by_exponents(self, expr: sp.Expr) -> frozenset[int]:
        """exp(a) - exp(b) has the sign of a - b."""
        pairs = dict(term.as_coeff_Mul() for term in sp.Add.make_args(expr))
        powers = {
            size: e.exp if e != 1 else 0 for size, e in pairs.items() if e == 1 or isinstance(e, sp.exp)
        }
        return self.possible(powers[1] - powers[-1]) if len(expr.args) == 2 and {*powers} == {1, -1} else _ANY

    def _by_squaring(self, expr: sp.Expr) -> frozenset[int]:
        """a + b√c has the sign of its larger term, which the sign of a² - b²c tells."""
        roots = [p for p in expr.atoms(sp.Pow) if p.exp == sp.S.Half and p.base.is_Add and p.base.is_positive]
        if len(roots) != 1 or len(_evident(expr)) == 1:
            return _ANY
        linear = expr.xreplace({roots[0]: (root := sp.Dummy())})
        a, b = linear.xreplace({root: 0}), linear.diff(root)
        if b.has(root) or not (larger := self.sign(sp.expand(a**2 - b**2 * roots[0].base))):
            return _ANY
        return self.possible(a if larger > 0 else b) - {0}


class Signs:
    """The signs of expressions at a `point` of the domains. `asked` has those that a result depends on.

    The variable of a transform is in the point, where it is extreme enough for the transform to exist.
    """

    def __init__(self, point: Mapping[sp.Symbol, sp.Expr], domains: Domains) -> None:
        self.point, self.prover = dict(point), Prover(domains)
        self.asked: dict[sp.Expr, int] = {}
        self.algebra = Algebra(self._if_known)

    def value(self, expr: sp.Expr) -> sp.Expr:
        """The number at the point."""
        return sp.S(expr).xreplace(self.point).evalf(_DIGITS, chop=_NOTHING)

    def peek(self, expr: sp.Expr) -> int:
        """The sign, for a question whose answer follows from those that were asked."""
        value = self.value(expr)
        if not (value.is_Number and value.is_extended_real):
            raise NotApplicable(f"{expr} has no real value")
        return int(sp.sign(value))

    def __call__(self, expr: sp.Expr) -> int:
        """The sign, which is noted unless the symbols' assumptions settle it."""
        if (expr := sp.S(expr)).is_extended_positive or expr.is_extended_negative:
            return 1 if expr.is_extended_positive else -1
        if expr not in self.asked:
            self.asked[expr] = self.peek(expr)
        return self.asked[expr]

    def _if_known(self, expr: sp.Expr) -> int | None:
        if expr.is_positive:
            return 1
        if (
            not expr.free_symbols <= self.point.keys()
            or expr.has(sp.Integral)
            or not self.value(expr).is_real
        ):
            return None
        return self(expr) or None

    def provided(self) -> sp.Basic:
        """The condition on the parameters under which all the answers hold."""
        gaps: dict[sp.Expr, int] = {}
        for expr, sign in list(self.asked.items()):
            if expr.free_symbols <= self.prover.domains.keys() and self.prover.sign(expr) != sign:
                odd = (f for f, power in self.algebra.factors(expr)[1] if power % 2 or not sign)
                gap = sp.Mul(*(factor for factor in odd if not self.prover.sign(factor)))
                gaps[gap * (self.peek(gap) or 1)] = abs(self.peek(gap))
        for gap in sorted((gap for gap in gaps if gaps[gap]), key=sp.count_ops, reverse=True):
            others = [other for other in gaps if other != gap and gaps[other]]
            sums = [*others, *(a + b for index, a in enumerate(others) for b in others[:index])]
            if any(sp.expand(gap - known).is_nonnegative for known in sums):
                del gaps[gap]
        return sp.And(*(self._relation(gap, strict=bool(sign)) for gap, sign in gaps.items()))

    def _relation(self, gap: sp.Expr, *, strict: bool) -> sp.Basic:
        lesser = -sp.Add(*(term for term in sp.Add.make_args(gap) if term.could_extract_minus_sign()))
        return (sp.Gt if strict else sp.Eq)(gap + lesser, lesser).canonical
