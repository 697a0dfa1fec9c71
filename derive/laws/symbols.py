"""Finds the symbols in the text of a jump law, such as the c of "cauchy + c", and puts numbers for them.

x and k are the variables of a density and of a characteristic function. They are symbols only where the law
needs a number: in "cauchy + x", but not in "mix(cauchy, exp(-x**4))".
"""

import ast
from collections.abc import Mapping
from fractions import Fraction
from math import isclose
from typing import Any

import sympy as sp

from derive.language.syntax import Source
from derive.laws.families import FAMILIES

DENSITY_VARIABLES = "x", "k"
_SHORT_DENOMINATOR = 10**6  # a float that is a fraction with a larger one is read as a decimal
_ROUNDING = 4e-16  # two units in the last place of a float


def short_fraction(value: Any) -> sp.Expr:
    """The exact number that a float most likely stands for. An exact number stays as it is.

    >>> short_fraction(1 / 3), short_fraction(1.5), short_fraction(1e-9)
    (1/3, 3/2, 1/1000000000)
    """
    if isinstance(value, int | Fraction) or (isinstance(value, sp.Expr) and not value.is_Float):
        return sp.sympify(value)
    decimal = Fraction(repr(float(value)))
    short = decimal.limit_denominator(_SHORT_DENOMINATOR)
    return sp.Rational(short if isclose(short, decimal, rel_tol=_ROUNDING) else decimal)


def names_family(node: ast.expr) -> bool:
    """Whether a named law, a mixture or a table stands anywhere in this syntax tree."""
    names = (n.id.lower() for n in ast.walk(node) if isinstance(n, ast.Name))
    return any(isinstance(n, ast.Dict) for n in ast.walk(node)) or not {"mix", *FAMILIES}.isdisjoint(names)


def _uncalled(*nodes: ast.expr) -> list[ast.Name]:
    """The names in formulas, but for those of functions and of the variables of integrals and sums."""
    found = [n for node in nodes for n in ast.walk(node)]
    called = {n.func for n in found if isinstance(n, ast.Call)}
    ranges = (n.elts[0] for n in found if isinstance(n, ast.Tuple) and len(n.elts) == 3)
    bound = {n.id for n in ranges if isinstance(n, ast.Name)}
    return [n for n in found if isinstance(n, ast.Name) and n not in called and n.id not in bound]


def number_names(law: ast.expr) -> list[ast.Name]:
    """The names that stand for numbers in the syntax tree of a law. Constants such as pi are among them."""
    if isinstance(law, ast.Tuple) and len(law.elts) == 2:  # a weight and a part of a mixture
        return _uncalled(law.elts[0]) + number_names(law.elts[1])
    if not names_family(law):
        names = _uncalled(law)
        variable = next((v for v in DENSITY_VARIABLES if any(n.id == v for n in names)), None)
        return [name for name in names if name.id != variable] if variable else []
    match law:
        case ast.Dict():
            return _uncalled(law)
        case ast.Call(func=ast.Name(id=name)) if name.lower() == "mix":
            return [name for part in law.args for name in number_names(part)]
        case ast.Call():
            return _uncalled(*law.args)
        case ast.UnaryOp():
            return number_names(law.operand)
        case ast.BinOp():
            sides = law.left, law.right
            return [n for side in sides for n in (number_names if names_family(side) else _uncalled)(side)]
    return []


def symbols_in(text: str) -> list[str]:
    """The names that stand for numbers in the text of a law, each once."""
    source = Source(text)
    return list(dict.fromkeys(map(source.name, number_names(source.tree))))


def filled_in(text: str, values: Mapping[str, Any]) -> str:
    """The text of a law, with the `values` in the places of its symbols."""
    source = Source(text)
    spans = [(n.col_offset, name) for n in number_names(source.tree) if (name := source.name(n)) in values]
    data = source.text.encode()  # a syntax tree counts its columns in bytes
    for start, name in sorted(spans, reverse=True):
        value = short_fraction(values[name])
        before, after = data[:start], data[start + len(name.encode()) :]
        closed = after.lstrip()[:1] in (b"", b")", b",")
        alone = closed and before.rstrip()[-1:] in (b"(", b",")
        summand = closed and before.endswith((b" + ", b" - ")) and value.is_Rational and value >= 0
        bare = alone or summand or (value.is_Integer and value >= 0)
        data = before + (str(value) if bare else f"({value})").encode() + after
    return data.decode()
