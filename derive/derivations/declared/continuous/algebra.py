"""A normal form for the formulas that linear equations give, in place of sympy's `simplify`.

Each exponential, root, logarithm and special function becomes a generator of a field of rational functions.
Only identities that always hold are used on the way: exponents add, and a power or a logarithm splits off a
factor whose sign is known. So an expression that comes out as 0 is 0 wherever it is defined, and a proof may
rest on that. The converse fails, since generators can be related in ways that are not seen here.
"""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from derive.derivations.declared.continuous.fractions import Factors, Fractions, Ratio
from derive.errors import NotApplicable

Sign = Callable[[sp.Expr], int | None]  # 1 or -1, or None if it is not known
_HYPERBOLIC = sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch
_CIRCULAR = sp.sin, sp.cos, sp.tan, sp.cot
_ODD = sp.erf, sp.erfi, sp.atan
_FURTHEST_SHIFT = 12  # of an argument or an order that is lowered by a recurrence


class Algebra:
    """Simplifies, factors and solves. A `thorough` one recognises more zeros, in forms that read worse."""

    def __init__(self, sign: Sign, *, thorough: bool = False) -> None:
        self._sign, self._thorough = sign, thorough
        self._hidden: dict[sp.Expr, sp.Expr] = {}
        self._tidied: dict[sp.Expr, sp.Expr] = {}
        self._dummies: dict[tuple[sp.Expr, sp.Expr], sp.Symbol] = {}
        self._meaning: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]] = {}  # as a base and an exponent
        self._bases: dict[sp.Symbol, sp.Expr] = {}

    def is_zero(self, expr: sp.Expr) -> bool:
        """Whether the expression vanishes identically. False means only that this was not seen."""
        if (hidden := self._hide(sp.S(expr))).is_Rational:
            return bool(hidden == 0)
        field = self._field(hidden)
        top, bottom = map(field.reduced, field.ratio(hidden))
        return bool(top.is_zero() and not bottom.is_zero())

    def factors(self, expr: sp.Expr) -> Factors:
        """A number and the irreducible factors, each with its power."""
        number, factors = self._factors(self._hide(expr))
        return number, [(self._shown(factor), power) for factor, power in factors]

    def tidy(self, expr: sp.Expr) -> sp.Expr:
        """The expression as one fraction in its lowest terms, factored."""
        if (expr := sp.S(expr)).is_Atom:
            return expr
        if expr not in self._tidied:
            self._tidied[expr] = self._assembled(self._factors(self._hide(expr)))
        return self._tidied[expr]

    def rationalized(self, expr: sp.Expr) -> sp.Expr:
        """The tidy form with no square root in a sum in the denominator."""
        return self._assembled(self._factors(self._hide(expr), rationalize=True))

    def parts(self, z: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The real and the imaginary part of an expression in which all but the unit I is real."""
        mirrored = z.xreplace({sp.I: -sp.I})
        return self.rationalized((z + mirrored) / 2), self.rationalized((z - mirrored) / (2 * sp.I))

    def terms(self, expr: sp.Expr, chosen: Callable[[sp.Expr], bool]) -> dict[sp.Expr, sp.Expr]:
        """The coefficient of each product of `chosen` generators, over the denominator that has any."""
        number, factors = self._factors(self._hide(expr))
        symbols = set().union(*(factor.free_symbols for factor, _ in factors))
        varying = [s for s in symbols if chosen(self._shown(s))]
        plain, top, bottom = number, sp.S.One, sp.S.One
        for factor, power in factors:
            if factor.free_symbols.isdisjoint(varying):
                plain *= factor**power
            elif power > 0 or not factor.is_Add:
                top *= factor**power
            else:
                bottom *= self._shown(factor) ** power
        groups: dict[sp.Expr, list[sp.Expr]] = {}
        for term in sp.Add.make_args(sp.expand(top)) if number != 0 else ():
            coefficient, shape = term.as_independent(*varying, as_Add=False) if varying else (term, sp.S.One)
            groups.setdefault(shape, []).append(coefficient)
        found: dict[sp.Expr, sp.Expr] = {}
        for shape, parts in groups.items():
            coefficient = self._assembled(self._factors(plain * sp.Add(*parts)))
            extra, shown = self._shown(shape).as_coeff_Mul()
            found[shown * bottom] = found.get(shown * bottom, 0) + extra * coefficient
        return found

    def solve(self, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        """The values that make these linear expressions 0. Unknowns that stay free are 0, and left out."""
        hidden = [self._hide(equation) for equation in equations]
        field = self._field(*hidden)
        return {c: self._from(field, value) for c, value in field.solved(hidden, unknowns).items()}

    def _from(self, field: Fractions, value: Ratio) -> sp.Expr:
        return self._assembled(field.factors(value))

    def _field(self, *hidden: sp.Expr) -> Fractions:
        return Fractions(hidden, self._bases, self._meaning)

    def _factors(self, hidden: sp.Expr, *, rationalize: bool = False) -> Factors:
        if hidden.is_Rational:
            return hidden, []
        field = self._field(hidden)
        return field.factors(field.ratio(hidden), rationalize=rationalize)

    def _assembled(self, factored: Factors) -> sp.Expr:
        number, factors = factored
        monomial = sp.Mul(*(factor**power for factor, power in factors if not factor.is_Add))
        sums: list[list[Any]] = [[self._shown(factor), power] for factor, power in factors if factor.is_Add]
        for part in sums:  # a - b reads better than -(b - a)
            if number < 0 and part[1] % 2 and any(term.could_extract_minus_sign() for term in part[0].args):
                number, part[0] = -number, -part[0]
        return sp.Mul(number, self._shown(monomial), *(factor**power for factor, power in sums))

    def _shown(self, polynomial: sp.Expr) -> sp.Expr:
        if polynomial.is_Add:
            return sp.Add(*map(self._shown, polynomial.args))
        exponents: dict[sp.Expr, sp.Expr] = {}
        for factor in sp.Mul.make_args(polynomial):
            symbol, power = (factor, 1) if factor.is_Rational else factor.as_base_exp()
            base, unit = self._meaning.get(symbol, (symbol, 1))
            exponents[base] = exponents.get(base, 0) + unit * power
        return sp.Mul(*(base**exponent for base, exponent in exponents.items()))

    def _generator(self, base: sp.Expr, unit: sp.Expr = sp.S.One) -> sp.Symbol:
        if (base, unit) not in self._dummies:
            self._dummies[base, unit] = dummy = sp.Dummy(positive=True)  # so that its powers combine
            self._meaning[dummy] = base, unit
        return self._dummies[base, unit]

    def _root(self, base: sp.Expr) -> sp.Symbol:
        """A symbol for the base, which may be raised to fractional powers."""
        hidden = self._hide(base)
        if (known := next((s for s, other in self._bases.items() if other == hidden), None)) is None:
            known = sp.Dummy(positive=True)
            self._bases[known], self._meaning[known] = hidden, (base, sp.S.One)
        return known

    def _hide(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Rational or expr.is_Symbol:
            return expr
        if expr not in self._hidden:
            self._hidden[expr] = self._rewritten(expr)
        return self._hidden[expr]

    def _rewritten(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Number or expr is sp.zoo:
            raise NotApplicable("the formula is not exact and finite")
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self._hide, expr.args))
        if expr.is_Pow or isinstance(expr, sp.exp) or expr in (sp.E, sp.I):
            return self._power(*expr.as_base_exp()) if expr != sp.I else sp.sqrt(self._root(sp.S.NegativeOne))
        if isinstance(expr, _HYPERBOLIC) or (self._thorough and isinstance(expr, _CIRCULAR)):
            return self._hide(expr.func(z := sp.Dummy()).rewrite(sp.exp).xreplace({z: expr.args[0]}))
        if isinstance(expr, sp.log):
            parts = self._split(expr.args[0])
            return sp.Add(*(k * self._logarithm(base) for base, k in parts))
        if isinstance(expr, sp.Abs | sp.sign) and (sign := self._sign(expr.args[0])):
            return sign * (self._hide(expr.args[0]) if isinstance(expr, sp.Abs) else sp.S.One)
        if isinstance(expr, sp.Function) and all(isinstance(part, sp.Expr) for part in expr.args):
            return self._call(expr.func, *map(self.tidy, expr.args))
        return self._generator(expr)

    def _logarithm(self, base: sp.Expr) -> sp.Expr:
        if base == sp.E or (isinstance(base, sp.exp) and base.exp.is_real):
            return self._hide(base.as_base_exp()[1])
        return self._generator(sp.log(base))

    def _call(self, function: Any, *arguments: sp.Expr) -> sp.Expr:
        if (lowered := _lowered(function, arguments, thorough=self._thorough)) is not None:
            return self._hide(lowered)
        if function in _ODD and self.factors(arguments[0])[0] < 0:
            call = -function(self.tidy(-arguments[0]))
        else:
            call = function(*arguments)
        number, rest = call.as_coeff_Mul()
        return number * self._generator(rest) if isinstance(rest, function) else self._hide(call)

    def _split(self, base: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        """Bases with their powers, whose product is this one. All but the last are positive."""
        number, factors = self.factors(base)
        if number == 0:
            raise NotApplicable("the formula has a power or a logarithm of 0")
        parts = [(sp.Integer(p), sp.Integer(k)) for p, k in sp.factorrat(abs(number), limit=1000).items()]
        rest = sp.sign(number)
        for factor, power in factors:
            inner, exponent = factor.as_base_exp()
            if exponent != 1 and exponent.is_real and self._sign(inner) == 1:
                parts.append((inner, exponent * power))
            elif sign := self._sign(factor):
                parts.append((sign * factor, sp.Integer(power)))
                rest *= sp.Integer(sign) ** power
            else:
                rest *= factor**power
        return parts + [(rest, sp.S.One)] * (rest != 1)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.is_Integer:
            return self._hide(base) ** exponent
        product = sp.S.One
        for part, power in [(base, sp.S.One)] if base == sp.E else self._split(base):
            for number, unit in self._summands(power * exponent):
                if unit == 1 and part != sp.E:
                    product *= self._hide(part) ** number if number.is_Integer else self._root(part) ** number
                elif (
                    part == sp.E and len(logs := [f for f in sp.Mul.make_args(unit) if f.func == sp.log]) == 1
                ):
                    product *= self._power(logs[0].args[0], number * unit / logs[0])
                else:
                    product *= self._generator(part, unit) ** number
        return product

    def _summands(self, exponent: sp.Expr) -> list[tuple[sp.Rational, sp.Expr]]:
        """Rational numbers and units, such that the sum of their products is the exponent."""
        number, factors = self._factors(self._hide(exponent), rationalize=not self._thorough)
        top = sp.expand(sp.Mul(number, *(f**k for f, k in factors if k > 0 or not f.is_Add)))
        bottom = sp.Mul(*(self._shown(f) ** k for f, k in factors if k < 0 and f.is_Add))
        return [(self._shown(term) * bottom).as_coeff_Mul() for term in sp.Add.make_args(top)]


def _lowered(function: Any, arguments: Sequence[sp.Expr], *, thorough: bool) -> sp.Expr | None:
    """The call in terms of simpler ones, by one step of a recurrence. None if it is as simple as can be."""
    first = arguments[0]
    shift = sp.expand_mul(first).as_coeff_Add()[0] if first.free_symbols or function != sp.gamma else 0
    near = abs(shift) <= _FURTHEST_SHIFT
    if function == sp.gamma and near and not 0 <= shift < 1:
        return (first - 1) * sp.gamma(first - 1) if shift > 0 else sp.gamma(first + 1) / first
    if not thorough:
        return None
    if function == sp.erfc:
        return 1 - sp.erf(first)
    if function == sp.factorial:
        return sp.gamma(first + 1)
    if function == sp.binomial:
        return sp.gamma(first + 1) / (sp.gamma(arguments[1] + 1) * sp.gamma(first - arguments[1] + 1))
    if function.__name__ == "harmonic" and near and not 0 <= shift < 1:
        order = arguments[1] if len(arguments) > 1 else 1
        if shift > 0:
            return function(first - 1, *arguments[1:]) + first**-order
        return function(first + 1, *arguments[1:]) - (first + 1) ** -order
    if function in (sp.besseli, sp.besselk) and near and not 0 <= shift < 2:
        z, way = arguments[1], 1 if shift < 0 else -1
        weight = 2 * (first + way) / z * (way if function == sp.besseli else -way)
        return function(first + 2 * way, z) + weight * function(first + way, z)
    return None
