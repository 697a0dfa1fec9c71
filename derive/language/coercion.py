"""Converts what a Python caller passes (undeclared text, a sympy expression, a number, a result) to sympy."""

import ast
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import sympy as sp
from mpmath import mp

from derive.errors import InputError, suggestion
from derive.language.functions import CONSTANTS, FUNCTIONS
from derive.language.parser import Names, build
from derive.language.syntax import Source, plain


def read_formula(given: Any, *, like: sp.Expr = sp.S.Zero, real: tuple[str, ...] = ()) -> sp.Expr:
    """`given` as an exact sympy expression, with every float turned into a rational number.

    A name in text stands for the symbol of that name in `like`. Any other name becomes a positive symbol, or
    a real one if `real` lists it.
    """
    if isinstance(given, Fraction | Integral):
        return sp.Rational(given.numerator, given.denominator)
    if isinstance(given, mp.mpf) and mp.isfinite(given):
        return sp.Rational(sp.Float(given, precision=max(given.bc, 53)))
    if isinstance(given, str | Real) and not isinstance(given, sp.Expr):
        source = Source(str(given))  # a float means the decimal that it prints as
        called = {node.func for node in ast.walk(source.tree) if isinstance(node, ast.Call)}
        names = {source.name(n) for n in ast.walk(source.tree) if isinstance(n, ast.Name) and n not in called}
        names -= CONSTANTS.keys()
        symbols = {s: sp.Symbol(s, real=True) if s in real else sp.Symbol(s, positive=True) for s in names}
        return build(source, source.tree, Names(symbols).adding(*like.free_symbols))
    expr = given if isinstance(given, sp.Expr) else getattr(given, "expr", None)
    if not isinstance(expr, sp.Expr):
        raise InputError(f"a formula is text, a sympy expression or a result, not {type(given).__name__}")
    exact = expr.xreplace({number: sp.Rational(str(number)) for number in expr.atoms(sp.Float)})
    return exact.replace(_has_another_class, _as_parsed)


def _has_another_class(expr: sp.Basic) -> bool:
    """Whether this is a call of one of sympy's functions, for which the table may use another class."""
    kind = type(expr)
    if not (known := FUNCTIONS.get(kind.__name__)) or kind is not getattr(sp, kind.__name__, None):
        return False
    return kind is not known.build and len(expr.args) in known.arities


def _as_parsed(call: sp.Expr) -> sp.Expr:
    """The same call as the parser would build it. sympy's Bernoulli numbers are the polynomials at 1."""
    arguments = (*call.args, 1)[:2] if isinstance(call, sp.bernoulli) else call.args
    return FUNCTIONS[type(call).__name__].call(*arguments)


def read_number(name: str, given: Any) -> sp.Expr:
    """`given` as an exact constant. Raises InputError, citing `name`, unless it is finite and real."""
    value = read_formula(given) if given == given else sp.nan
    if value.free_symbols or value.has(sp.I, sp.nan) or value.is_infinite:
        raise InputError(f"{name} must be a finite real number, not {given!r}")
    return value


def symbol_in(expr: sp.Expr, wanted: str | sp.Symbol) -> sp.Symbol:
    """The free symbol of `expr` with that name, whatever it assumes. Raises InputError if there is none."""
    symbols, name = {symbol.name: symbol for symbol in expr.free_symbols}, plain(str(wanted))
    if name not in symbols:
        raise InputError(f"the formula has no symbol '{name}'{suggestion(name, symbols)}")
    return symbols[name]
