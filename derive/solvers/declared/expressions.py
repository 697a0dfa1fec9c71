"""A model's expressions as the solvers need them: substituted, tidied, and evaluated on arrays of states."""

from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import InputError, NotApplicable
from derive.evaluation.arrays import Program, apply, translate
from derive.language.conditions import SIGNS
from derive.language.scope import substitute
from derive.models.terms import Draw, Greatest, Indicator, Least, Ranked, Term

# The sides of a comparison are equal if they differ by less than this, relative to their terms. So
# 1/10 + 2/10 equals 3/10, and a computed root lies on its boundary.
ROUNDING = 1e-12
_BINDERS = sp.Integral, sp.Sum, sp.Product, sp.Limit


class Delta(Term):
    """Delta(gap) is Dirac's δ(gap), the rate at which a local time grows. On a wall it counts in full."""


def indicator(condition: sp.Basic) -> sp.Expr:
    """1 where the condition holds and 0 elsewhere, as a number if it is decided."""
    return sp.Integer(bool(condition)) if condition in (sp.true, sp.false) else Indicator(condition)


def _extreme(kind: type[Term], parts: list[sp.Expr]) -> sp.Expr:
    flat = dict.fromkeys(each for part in parts for each in (part.args if isinstance(part, kind) else [part]))
    numbers = [part for part in flat if part.is_comparable]
    kept = [part for part in flat if part not in numbers]
    kept += [(max if kind is Greatest else min)(numbers)] if numbers else []
    return kept[0] if len(kept) == 1 else kind(*sorted(kept, key=sp.default_sort_key))


def _as_sum(cases: list[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    """A Piecewise as a sum of indicators, each of which guards its value."""
    earlier, terms = sp.false, []
    for value, condition in cases:
        chosen = indicator(sp.And(condition, sp.Not(earlier)))
        terms += [chosen * value] if chosen != 0 else []
        earlier = sp.Or(earlier, condition)
    return sp.Add(*terms)


def substituted(expr: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> Any:
    """The expression with all these replacements made at once, and with what they decide worked out.

    The result has no Piecewise, and no unevaluated arithmetic.
    """
    done: dict[sp.Basic, sp.Basic] = dict(values)

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            done[node] = rebuilt(node) if node.args else node
        return done[node]

    def rebuilt(node: sp.Basic) -> sp.Basic:
        if isinstance(node, _BINDERS):
            return substitute(node, {key: value for key, value in values.items() if key.is_Symbol})
        if isinstance(node, sp.Piecewise):
            return _as_sum([(visit(value), visit(condition)) for value, condition in node.args])
        parts = [visit(part) for part in node.args]
        if isinstance(node, Indicator):
            return indicator(parts[0])
        if isinstance(node, Greatest | Least):
            return _extreme(type(node), parts)
        if isinstance(node, sp.Eq | sp.Ne) and isinstance(parts[0], Indicator) and parts[1] == 0:
            return parts[0].args[0] if isinstance(node, sp.Ne) else sp.Not(parts[0].args[0])
        try:
            return node.func(*parts)
        except (TypeError, ZeroDivisionError):  # a comparison with nan, or a remainder by 0
            raise NotApplicable(f"{node} has no value at a state that the solver needs") from None

    return visit(sp.sympify(expr))


def draws_in(*expressions: sp.Basic) -> list[Draw]:
    """The distinct draws, each after those on which its arguments depend."""
    found = set().union(*(expr.atoms(Draw) for expr in expressions))
    return sorted(found, key=lambda draw: (len(draw.atoms(Draw)), int(draw.args[0])))


@lru_cache(maxsize=4096)
def _program(node: sp.Basic) -> tuple[Program, tuple[sp.Basic, ...]]:
    """A program for one function call, and the parts of the call that its variables a0, a1, ... stand for."""
    whole = node.args and not isinstance(node, (sp.hyper, sp.Pow, *_BINDERS))
    parts = [p for p in node.args if not p.is_number] if whole else [*node.atoms(Term), *node.free_symbols]
    names = {part: sp.Symbol(f"a{index}") for index, part in enumerate(dict.fromkeys(parts))}
    try:
        return translate(node.xreplace(names), names.values()), tuple(names)
    except InputError as error:
        raise NotApplicable(str(error)) from None


@lru_cache(maxsize=4096)
def _number(node: sp.Expr) -> float | complex:
    if node.is_Number:
        return float(node)
    if node.has(sp.I) and not node.has(*_BINDERS):
        return complex(node)
    return float(apply(_program(node)[0]))


class States:
    """Evaluates expressions and conditions in double precision. Each part is computed once.

    `values` has a number or an array for each symbol and each draw that is read. A product with an indicator
    that is 0 is 0, even if another factor is undefined. Any other invalid operation gives nan or inf.
    """

    def __init__(self, values: Mapping[sp.Basic, Any]) -> None:
        self._known = dict(values)
        self.shape = np.broadcast_shapes(*map(np.shape, values.values()))

    def __call__(self, expr: sp.Basic) -> Any:
        """The values, or the truth values, with the common shape of the states."""
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._value(sp.sympify(expr)), self.shape)

    def _value(self, node: sp.Basic) -> Any:
        if node not in self._known:
            self._known[node] = self._computed(node)
        return self._known[node]

    def _computed(self, node: sp.Basic) -> Any:
        if node in (sp.true, sp.false):
            return np.bool_(bool(node))
        if isinstance(node, sp.Rel):
            return self._compared(node)
        if isinstance(node, sp.Expr) and not node.free_symbols and not node.has(Term):
            return _number(node)
        if (operation := _OPERATIONS.get(type(node))) and not _is_reciprocal_of_function(node):
            return operation(node, [self._value(part) for part in node.args])
        if node.is_Symbol or isinstance(node, Term):
            raise NotApplicable(f"the solver cannot evaluate {node}")
        program, parts = _program(node)
        return apply(program, **{f"a{index}": self._value(part) for index, part in enumerate(parts)})

    def _compared(self, relation: sp.Rel) -> Any:
        gap = self._value(relation.lhs) - self._value(relation.rhs)
        size = sum(abs(self._value(term)) for side in relation.args for term in sp.Add.make_args(side))
        sign = np.where((abs(gap) <= ROUNDING * size) & np.isfinite(size), 0.0, np.sign(gap))
        return reduce(np.logical_or, (sign == allowed for allowed in SIGNS[relation.rel_op]))


def _is_reciprocal_of_function(node: sp.Basic) -> bool:
    """Whether this is like 1/gamma(x), which has a value at the poles of the function."""
    return bool(node.is_Pow and node.exp.is_negative and isinstance(node.base, sp.gamma | sp.factorial))


def _product(node: sp.Mul, factors: list[Any]) -> Any:
    product = reduce(np.multiply, factors)
    for part, value in zip(node.args, factors, strict=True):
        if isinstance(part.as_base_exp()[0], Indicator):
            product = np.where(value == 0, 0.0, product)
    return product


def _whole(rounding: Callable[[Any], Any]) -> Callable[[sp.Basic, list[Any]], Any]:
    """floor or ceiling, for which a number that is whole but for rounding is whole."""

    def operation(_: sp.Basic, parts: list[Any]) -> Any:
        nearest = np.round(parts[0])
        return np.where(abs(parts[0] - nearest) <= ROUNDING * abs(nearest), nearest, rounding(parts[0]))

    return operation


def _folded(operation: Callable[[Any, Any], Any]) -> Callable[[sp.Basic, list[Any]], Any]:
    return lambda _, parts: reduce(operation, parts)


_OPERATIONS: dict[type, Callable[[Any, list[Any]], Any]] = {
    sp.Add: _folded(np.add),
    sp.Mul: _product,
    sp.Pow: lambda _, parts: np.power(parts[0] + 0.0, parts[1]),
    sp.exp: lambda _, parts: np.exp(parts[0]),
    sp.floor: _whole(np.floor),
    sp.ceiling: _whole(np.ceil),
    sp.And: _folded(np.logical_and),
    sp.Or: _folded(np.logical_or),
    sp.Not: lambda _, parts: np.logical_not(parts[0]),
    Indicator: lambda _, parts: np.asarray(parts[0], float),
    Greatest: _folded(np.maximum),
    Least: _folded(np.minimum),
    Ranked: lambda node, parts: np.sort(np.broadcast_arrays(*parts[1:]), axis=0)[-int(node.args[0])],
}


def number(expr: sp.Basic) -> float:
    """The value of a real expression that has no symbols."""
    return float(States({})(expr))
