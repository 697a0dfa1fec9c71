"""Orders of growth as x -> oo, of which series are made.

A monomial is exp(Σ c·m) x^power (log x)^log (log log x)^loglog, where each m is a growing monomial too.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import total_ordering
from typing import Any

import sympy as sp

from derive.asymptotics.coefficients import sign, total

Exponent = Any  # a Fraction, which is quick, or else a sympy expression


def exponent(value: Any) -> Exponent:
    """The value in canonical form, so that equal exponents compare equal: a Fraction if it is rational."""
    if isinstance(value, sp.Expr):
        value = value if value.is_Rational else sp.expand(sp.nsimplify(value) if value.is_Float else value)
        return Fraction(int(value.p), int(value.q)) if value.is_Rational else value
    return value if isinstance(value, Fraction) else Fraction(value)


def _sign_of(value: Exponent) -> int:
    value = exponent(value)
    return (value > 0) - (value < 0) if isinstance(value, Fraction) else sign(value)


@total_ordering
@dataclass(frozen=True)
class Monomial:
    """An order of growth, with no coefficient. a < b means that a/b tends to 0 as x -> oo."""

    power: Exponent = Fraction(0)
    log: Exponent = Fraction(0)
    loglog: Exponent = Fraction(0)
    inside: tuple[tuple["Monomial", sp.Expr], ...] = ()  # the terms in the exponential, largest first

    def __mul__(self, other: "Monomial") -> "Monomial":
        both = self.inside and other.inside
        inside = collected([*self.inside, *other.inside]) if both else self.inside or other.inside
        p, q, r = self.power + other.power, self.log + other.log, self.loglog + other.loglog
        return Monomial(exponent(p), exponent(q), exponent(r), inside)

    def __pow__(self, value: Any) -> "Monomial":
        if (p := exponent(value)) == 0:
            return ONE
        inside = tuple((m, sp.expand(c * p)) for m, c in self.inside)
        return Monomial(exponent(self.power * p), exponent(self.log * p), exponent(self.loglog * p), inside)

    def __truediv__(self, other: "Monomial") -> "Monomial":
        return self * other**-1

    def __lt__(self, other: "Monomial") -> bool:
        if self.inside != other.inside:
            return sign((self / other).logarithm()[0][1]) < 0
        pairs = (self.power, other.power), (self.log, other.log), (self.loglog, other.loglog)
        return next((_sign_of(a - b) < 0 for a, b in pairs if a != b), False)

    def logarithm(self) -> tuple[tuple["Monomial", sp.Expr], ...]:
        """The terms of its logarithm, largest first, leaving out any log log log x."""
        return collected([*self.inside, (LOG, sp.S(self.power)), (LOGLOG, sp.S(self.log))])

    def expr(self, x: sp.Expr, log: sp.Expr | None = None) -> sp.Expr:
        """The monomial as a sympy expression in `x`. `log`, if given, is how log x is to be written."""
        log = sp.log(x) if log is None else log
        bases = [(sp.exp(c), c, m.expr(x, log)) for m, c in self.inside]
        plain = {c for base, c, _ in bases if c.has(sp.log) and not base.has(sp.exp, sp.E)}  # as in 4**x
        growth = sp.exp(sp.Add(*(c * size for _, c, size in bases if c not in plain)))
        growth *= sp.Mul(*(base**size for base, c, size in bases if c in plain))
        base, sense = (x.base, -1) if x.is_Pow and x.exp == -1 else (x, 1)
        powers = base ** sp.S(sense * self.power) * log ** sp.S(self.log) * sp.log(log) ** sp.S(self.loglog)
        return powers * growth


def collected(terms: Iterable[tuple[Monomial, sp.Expr]]) -> tuple[tuple[Monomial, sp.Expr], ...]:
    """The terms with like monomials added up and zeros dropped, largest first."""
    groups = defaultdict(list)
    for monomial, coefficient in terms:
        groups[monomial].append(coefficient)
    sums = ((monomial, total(groups[monomial])) for monomial in sorted(groups, reverse=True))
    return tuple(term for term in sums if term[1] != 0)


def power(value: Any, log: Any = 0) -> Monomial:
    """The monomial x^value (log x)^log."""
    return Monomial(exponent(value), exponent(log))


ONE, LOG, LOGLOG = Monomial(), Monomial(log=Fraction(1)), Monomial(loglog=Fraction(1))
