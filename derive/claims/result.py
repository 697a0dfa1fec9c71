"""A result, and a collection of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import sympy as sp
from mpmath import mp

from derive.claims.checks import Asymptotic, Check
from derive.errors import InputError, UnknownAttribute, UnknownName, suggestion
from derive.formulas import display
from derive.formulas.arrays import on_arrays
from derive.formulas.domains import Domains
from derive.formulas.evaluate import evaluate, to_number
from derive.formulas.loose import read_formula
from derive.formulas.parser import Names, parse
from derive.formulas.points import cover
from derive.formulas.scope import Scope, substitute, written_out
from derive.formulas.syntax import plain
from derive.laws.classes import LawClass
from derive.laws.law import JumpLaw
from derive.laws.notation import jump
from derive.numerics.balls import bits_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_DIGITS = 1000


@dataclass(frozen=True)
class Erratum:
    """A formula as its source prints it, where, and what is wrong with it."""

    where: str
    printed: str
    reason: str
    expr: sp.Expr


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A formula with its domain and its checks. Call it to evaluate it.

    >>> from derive import catalog
    >>> print(catalog["bridge_h2"](mu=1, nu="3/2"))
    -0.884634876953101
    """

    id: str
    title: str
    place: str
    equations: tuple[str, ...] = ()
    source: str = ""
    tags: tuple[str, ...] = ()
    hypotheses: tuple[str, ...] = ()
    universal: LawClass | None = None
    notes: tuple[str, ...] = ()
    open: str = ""
    formula: str
    domains: Domains
    asymptotics: tuple[Asymptotic, ...] = ()
    checks: tuple[Check, ...]
    errata: tuple[Erratum, ...] = ()
    scope: Scope

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.domains)

    @property
    def expr(self) -> sp.Expr:
        """The formula as a sympy expression, with the results that it calls written out."""
        return written_out(self.scope.definitions[self.id].expr, self.scope)

    @property
    def signature(self) -> str:
        return f"{self.id}({', '.join(map(str, self.symbols))})"

    @property
    def _equation(self) -> sp.Basic:
        name = sp.Function(self.id)(*self.symbols) if self.symbols else sp.Symbol(self.id)
        return sp.Eq(name, self.scope.definitions[self.id].expr, evaluate=False)

    def __repr__(self) -> str:
        return display.drawn(self.signature, self._equation.rhs, f"{self.signature} = {self.formula}")

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {display.latex(self._equation)}$"

    def __call__(
        self, *values: Any, digits: int = 15, jumps: str | JumpLaw | None = None, **named: Any
    ) -> Any:
        """The value as an mpmath number, right to `digits` digits. A value may be a number or a formula.

        Arrays of values give an array of floats, and sympy symbols give a formula.
        """
        given = dict(zip((symbol.name for symbol in self.symbols), values, strict=False))
        if len(given) < len(values) or given.keys() & named.keys():
            raise InputError(f"{self.signature} is given too many values")
        given |= named
        if any(isinstance(value, sp.Expr) and value.free_symbols for value in given.values()):
            own = self._by_symbol(given).items()
            point = {s: v if isinstance(v, sp.Expr) else self._exact(s.name, v) for s, v in own}
            formula = written_out(self._equation.rhs, self._scope_under(jumps) if jumps else self.scope)
            return substitute(formula, point)
        return on_arrays(lambda point: self.at(point, digits, jumps), given)

    def plot(self, *, jumps: str | JumpLaw | None = None, **values: Any) -> "Figure":
        """Draws it with its asymptotes, against a symbol that is given an array or is left out.

        Other symbols that are left out get an ordinary value, which the title shows.
        """
        from derive.plots.results import plot_result

        return plot_result(self, values, jumps)

    def _by_symbol(self, values: Mapping[str, Any]) -> dict[sp.Symbol, Any]:
        symbols = {symbol.name: symbol for symbol in self.symbols}
        for name in map(plain, values):
            if name not in symbols:
                raise InputError(f"{self.signature} has no symbol '{name}'{suggestion(name, symbols)}")
        return {symbols[plain(name)]: value for name, value in values.items()}

    def _scope_under(self, jumps: str | JumpLaw | None) -> Scope:
        if self.scope.needs_law(self.scope.definitions[self.id].expr) != (jumps is not None):
            raise InputError(f"{self.id} {'does not depend on' if jumps else 'needs'} jumps, a jump law")
        return self.scope.under(jump(jumps).members) if jumps else self.scope

    def at(self, values: Mapping[str, Any], digits: int = 15, jumps: str | JumpLaw | None = None) -> Any:
        """The same as a call, with the values in a mapping, where a symbol may have any name."""
        if not (isinstance(digits, Integral) and 1 <= digits <= MAX_DIGITS):
            raise InputError(f"digits must be a whole number from 1 to {MAX_DIGITS}, not {digits!r}")
        given = self._by_symbol(values)
        if missing := [symbol.name for symbol in self.symbols if symbol not in given]:
            raise InputError(f"{self.signature} needs a value for {', '.join(missing)}")
        formula, scope = self.scope.definitions[self.id].expr, self._scope_under(jumps)
        pinned = {symbol: self._exact(symbol.name, value) for symbol, value in given.items()}
        (point,) = cover(self.domains, pinned, set(), scope, few=True)
        bits = bits_for(digits) + 12
        value = to_number(evaluate(formula, point, bits=bits, scope=scope, domains=self.domains), bits)
        return value if value.imag else display.Digits(value, digits)

    def _exact(self, name: str, value: Any) -> sp.Expr:
        if isinstance(value, Fraction | Integral) or (isinstance(value, mp.mpf) and mp.isfinite(value)):
            return read_formula(value)
        try:
            if isinstance(value, str | Real):
                # A float means the decimal that it prints as.
                value = parse(str(value), Names(results=self.scope.arities()))
        except InputError as error:
            raise InputError(f"the value of {name}: {error}") from None
        if not isinstance(value, sp.Expr) or value.free_symbols or value.has(sp.I) or value.is_infinite:
            raise InputError(f"{name} must be a finite real number, not {value!r}")
        return value.xreplace({number: sp.Rational(number) for number in value.atoms(sp.Float)})


class Catalog(Mapping[str, Result]):
    """Results by id, in the order of their file. Each is an attribute too, so that Tab completes it."""

    def __init__(self, results: Mapping[str, Result], scope: Scope, labels: Mapping[str, set[str]]) -> None:
        """`labels` has the tags and equation numbers, which are known before a result is parsed."""
        self._results, self.scope, self._labels = results, scope, labels

    def __contains__(self, name: object) -> bool:
        return name in self._results

    def __getitem__(self, name: str) -> Result:
        if name not in self._results:
            raise UnknownName(f"no result is called '{name}'{suggestion(str(name), self._results)}")
        return self._results[name]

    def __getattr__(self, name: str) -> Result:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self[name]
        except UnknownName as error:
            raise UnknownAttribute(str(error)) from None

    def __dir__(self) -> list[str]:
        return list(self)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<{len(self)} results: {', '.join(self)}>"
