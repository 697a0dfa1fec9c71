"""Reads one expression of a declared model or of a question: a formula, with the terms of `terms` added.

A name that is called is a function, and any other name is a variable, a constant or a parameter, in that
order. So `gamma*gamma(x)` and `total + total(x)` mean what they seem to.
"""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.errors import InputError, suggestion
from derive.language.functions import CONSTANTS, FUNCTIONS
from derive.language.parser import RESERVED, Builder, Names, guarded
from derive.language.places import located
from derive.language.syntax import Source
from derive.models import terms
from derive.models.draws import read_draw
from derive.models.problem import Line
from derive.models.terms import STOPPED, TIME, Greatest, Indicator, Least, Term, as_formula, symbol
from derive.models.texts import Text

# Each functional, with its numbers of arguments.
_FUNCTIONALS: dict[str, tuple[Callable[..., sp.Expr], tuple[int, ...]]] = {
    "maximum": (terms.Maximum, (1,)),
    "minimum": (lambda f: -terms.Maximum(-f), (1,)),
    "time_of_maximum": (terms.TimeOfMaximum, (1,)),
    "time_of_minimum": (lambda f: terms.TimeOfMaximum(-f), (1,)),
    "last_time": (lambda f: terms.LastTime(truth(f)), (1,)),
    "local_time": (terms.LocalTime, (2,)),
    "total": (terms.Total, (1,)),
    "kth_maximum": (terms.KthMaximum, (2,)),
    "visited": (terms.Visited, (1, 2, 3, 4)),
    "hull_perimeter": (terms.HullPerimeter, (2,)),
    "hull_area": (terms.HullArea, (2,)),
}
_OVER_COPIES = dict.fromkeys(("sum", "mean", "highest", "lowest", "any", "all", "others", "other"), 1)
_OVER_COPIES |= {"ranked": 2, "copy": 2}
_EXTREMES = {"Max": Greatest, "max": Greatest, "Min": Least, "min": Least}
_RELATIONS = "Eq", "Ne"
_STATISTICS = "var", "variance", "std", "sd", "stdev", "cov", "mean", "average", "avg", "expectation"
_AVERAGED = (
    "; 'value' is averaged over the paths for you, and a variance needs 'value: (x - m)**2', "
    "where m is the mean"
)
INDEX = symbol("index")
MAX_NODES = 20_000  # in all expressions of a problem; the time to compile a kernel grows with them
_MAX_ORDER, _MAX_DIFFERENTIATED = 4, 500  # of a derivative in the state, and its nodes: formulas swell fast


class OverCopies(Term):
    """OverCopies(name, f, ...) is a call such as sum(f) or copy(f, i), until the copies are written out."""

    @property
    def call(self) -> str:
        """The name that was called."""
        return str(self.args[0].name)


@dataclass(frozen=True)
class Slot:
    """Where an expression stands, as messages call it, and what it may therefore hold."""

    name: str
    condition: bool = False
    state: bool = True
    draws: bool = False
    functionals: bool = False
    stopped: bool = False
    differentials: bool = False


@dataclass(frozen=True)
class Vocabulary:
    """The names of a model.

    `variables` are those of the state and the temporaries. `unset` says for some of them why they cannot be
    read here. `supplied` has the names of constants that the user gives a value, and that are parameters.
    """

    variables: frozenset[str]
    supplied: frozenset[str] = frozenset()
    has_copies: bool = False
    unset: Mapping[str, str] = field(default_factory=dict)
    bound: Mapping[str, sp.Symbol] = field(default_factory=dict)

    def is_parameter(self, name: str) -> bool:
        """Whether the symbol of this name has one value, which the user gives."""
        special = name in (TIME.name, STOPPED.name) or (self.has_copies and name == INDEX.name)
        return name.isidentifier() and not (special or name in self.variables or is_differential(name))

    def varies(self, expr: sp.Basic) -> bool:
        """Whether the expression depends on more than parameters."""
        moving = terms.Draw, terms.Functional, OverCopies
        return expr.has(*moving) or not all(
            s.is_Dummy or self.is_parameter(s.name) for s in expr.free_symbols
        )


def is_differential(name: str) -> bool:
    """Whether this is dt or the name of a Wiener increment."""
    return name == "dt" or name.startswith("dW")


def indicator(condition: Boolean) -> sp.Expr:
    """A condition as a number."""
    return sp.Integer(bool(condition)) if condition in (sp.true, sp.false) else Indicator(condition)


def truth(number: sp.Expr) -> Boolean:
    """A number as a condition: that it is not 0."""
    if isinstance(number, Indicator):
        return number.args[0]
    return sp.sympify(number != 0) if number.is_Rational else sp.Ne(number, 0, evaluate=False)


def read_line(text: Text, slot: Slot, vocabulary: Vocabulary) -> Line:
    """The expression or the condition that a text spells. An InputError names its place."""
    with located(text.place):
        if slot.condition and re.search(r"(?<![<>=!])=(?![<>=])", text.text):
            raise InputError(f"cannot read '{text.text}': write == to compare")
        source = Source(text.text)
        if _unfolded(source.tree) > MAX_NODES:
            raise InputError(f"'{source.brief}' is too large: it has over {MAX_NODES} nodes")
        builder = _ModelBuilder(source, slot, vocabulary)
        expr = guarded(source, lambda: (builder.condition if slot.condition else builder.number)(source.tree))
        if expr.has(sp.nan, sp.zoo):
            raise InputError(f"'{source.brief}' is undefined: it divides by zero or sits on a pole")
        if expr.has(sp.I):
            raise InputError(f"'{source.brief}' is complex, and a model has only real numbers")
    return Line(expr, text.place, source.text)


def _unfolded(node: ast.AST) -> int:
    """The size of a syntax tree, in which the middle terms of a chain of comparisons count twice."""
    sizes = [_unfolded(child) for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
    return 1 + sum(sizes) + (sum(sizes[1:-1]) if isinstance(node, ast.Compare) else 0)


def _as_sum(*cases: sp.Tuple) -> sp.Expr:
    """A Piecewise as a sum of indicators."""
    if cases[-1][1] != sp.true:
        raise InputError("a Piecewise inside the condition of another must end in (value, True)")
    tests = [test for _, test in cases]
    firsts = (sp.And(test, *map(sp.Not, tests[:number])) for number, test in enumerate(tests))
    return sp.Add(*(indicator(first) * value for first, (value, _) in zip(firsts, cases, strict=True)))


def _is_simple(derivative: sp.Derivative) -> bool:
    """Whether sympy can be left to take a derivative."""
    order = sp.sympify(derivative.derivative_count)
    size = sum(1 for _ in sp.preorder_traversal(derivative))
    return bool(order.is_Integer and order <= _MAX_ORDER and size <= _MAX_DIFFERENTIATED)


def _is_condition(node: ast.expr) -> bool:
    match node:
        case ast.Compare() | ast.BoolOp() | ast.Constant(value=bool()):
            return True
        case ast.UnaryOp(op=ast.Not() | ast.Invert()) | ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
            return True
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in _RELATIONS


class _ModelBuilder(Builder):
    """The builder of formulas, for which conditions are numbers and every unknown name is a parameter."""

    def __init__(self, source: Source, slot: Slot, vocabulary: Vocabulary) -> None:
        super().__init__(source, Names(dict(vocabulary.bound)))
        self.slot, self.vocabulary, self.sites = slot, vocabulary, count()

    def number(self, node: ast.expr) -> sp.Expr:
        if isinstance(node, ast.IfExp):
            cases = (self.number(node.body), self._case(node.test)), (self.number(node.orelse), True)
            return sp.Piecewise(*cases)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mod):
            raise InputError(f"write '{self.source.segment(node)}' as Mod(a, b)")
        if (
            isinstance(node, ast.BinOp)
            and isinstance(node.op, ast.Pow)
            and all(map(_is_condition, (node.left, node.right)))
        ):
            raise InputError("^ is a power; for one condition or the other but not both, write !=")
        return indicator(self.condition(node)) if _is_condition(node) else super().number(node)

    def condition(self, node: ast.expr) -> Boolean:
        match node:
            case ast.Constant(value=bool() as value):
                return sp.sympify(value)
            case ast.UnaryOp(op=ast.Not() | ast.Invert()):
                return sp.Not(self.condition(node.operand))
            case ast.Compare():
                for side in (node.left, *node.comparators):
                    if isinstance(side, ast.BinOp | ast.UnaryOp) and _is_condition(side):
                        advice = "write 'and', 'or' and 'not', since &, | and ~ bind before a comparison"
                        raise InputError(f"in '{self.source.segment(node)}', {advice}")
        return super().condition(node) if _is_condition(node) else truth(self.number(node))

    def _case(self, node: ast.expr) -> Boolean:
        # sympy would lift a Piecewise out of this condition, even from inside a functional.
        return self.condition(node).replace(sp.Piecewise, _as_sum)

    def _name(self, name: str) -> sp.Expr:
        words, slot = self.vocabulary, self.slot
        if name in self.names.symbols:
            return self.names.symbols[name]
        if name in words.unset:
            raise InputError(words.unset[name])
        if name == "law":
            raise InputError("'law' is no number; write draw(law) for a jump")
        if is_differential(name) and not slot.differentials:
            raise InputError(f"{name} belongs in a flow, and cannot stand in {slot.name}")
        if name == STOPPED.name and not slot.stopped:
            raise InputError(f"'stopped' belongs in 'value' or 'given', and cannot stand in {slot.name}")
        if not slot.state and (name in words.variables or name == TIME.name):
            what = "the time" if name == TIME.name else "a variable of the model"
            raise InputError(f"{slot.name} may depend on parameters alone, and {name} is {what}")
        if name in CONSTANTS and name != "I" and name not in words.variables | words.supplied:
            return CONSTANTS[name]
        return symbol(name)

    def _call(self, name: str, nodes: list[ast.expr]) -> sp.Expr:
        if name == "draw":
            if not self.slot.draws:
                advice = "; for noise write dW, or draw in an event" * self.slot.differentials
                raise InputError(f"a draw cannot stand in {self.slot.name}{advice}")
            return read_draw(self, nodes, self.sites, self.vocabulary.varies)
        if name in _FUNCTIONALS:
            return self._functional(name, nodes)
        if name in _OVER_COPIES:
            return self._over_copies(name, nodes)
        if name in _EXTREMES and nodes:
            arguments = self._arguments(name, nodes, [len(nodes)])
            if len(arguments) == 1:
                advice = f"write {name.lower()}imum(...) along a path, or highest and lowest over copies"
                raise InputError(f"{name} takes at least 2 arguments; {advice}")
            return _EXTREMES[name](*arguments)
        if name not in FUNCTIONS and name not in RESERVED:
            raise InputError(self._unknown(name))
        return super()._call(name, nodes)

    def _unknown(self, name: str) -> str:
        if name in terms.DRAWABLE:
            return f"{name} is a distribution; write draw({name}(...))"
        if name in self.vocabulary.variables:
            return f"'{name}' is a variable, not a function; write a product as {name}*(...)"
        if name.lower() in _STATISTICS:
            return f"unknown function '{name}'{_AVERAGED}"
        near = suggestion(name, ["draw", *_FUNCTIONALS, *_OVER_COPIES, *FUNCTIONS, *sorted(RESERVED)])
        return f"unknown function '{name}'{near + ' Or' if near else ';'} write a product as {name}*(...)"

    def _functional(self, name: str, nodes: list[ast.expr]) -> sp.Expr:
        make, counts = _FUNCTIONALS[name]
        if name in ("maximum", "minimum") and len(nodes) > 1:
            raise InputError(f"{name} runs along a path; of several numbers, write {name[:3].title()}(...)")
        if not self.slot.functionals:
            raise InputError(
                f"{name}(...) belongs in 'until', 'value' or 'given', and cannot stand in {self.slot.name}; "
                "keep what the model must remember in a variable"
            )
        outer, self.slot = self.slot, replace(self.slot, name=f"{name}(...)", draws=False, stopped=False)
        arguments = self._arguments(name, nodes, counts)
        self.slot = outer
        if name == "kth_maximum" and self.vocabulary.varies(arguments[1]):
            raise InputError("the rank in kth_maximum may depend on parameters alone")
        if name == "local_time" and self.vocabulary.varies(arguments[1]):
            arguments = [arguments[0] - arguments[1], sp.S.Zero]
        return make(*arguments)

    def _over_copies(self, name: str, nodes: list[ast.expr]) -> sp.Expr:
        if name == "sum" and len(nodes) > 1:
            raise InputError("sum(f) runs over copies; write Sum(expression, (variable, from, to))")
        if not self.vocabulary.has_copies:
            advice = {"mean": _AVERAGED, "sum": "; along a path, write total"}
            raise InputError(f"{name}(...) needs a model with 'copies'{advice.get(name, '')}")
        if not self.slot.state:
            raise InputError(f"{self.slot.name} may depend on parameters alone, and not on {name}(...)")
        arguments = self._arguments(name, nodes, [_OVER_COPIES[name]])
        if name == "ranked" and self.vocabulary.varies(arguments[1].xreplace({INDEX: sp.S.One})):
            raise InputError("the rank in ranked may depend on parameters and on index alone")
        return OverCopies(sp.core.symbol.Str(name), *arguments)

    def _binder(self, name: str, nodes: list[ast.expr]) -> sp.Expr:
        return self._of_parameters(name, super()._binder(name, nodes))

    def _special_form(self, name: str, nodes: list[ast.expr]) -> sp.Expr:
        expr = super()._special_form(name, nodes)
        if isinstance(expr, sp.Derivative) and self.vocabulary.varies(expr) and _is_simple(expr):
            done = expr.doit(deep=False)  # such as the force of a potential
            if not done.has(sp.Derivative, sp.DiracDelta, sp.Subs):
                return done
        return expr if name in ("Piecewise", "Rational", "hyper") else self._of_parameters(name, expr)

    def _of_parameters(self, name: str, expr: sp.Expr) -> sp.Expr:
        """An integral or the like, which is computed once, as a formula is."""
        if self.vocabulary.varies(expr.xreplace(dict.fromkeys(self._dummies(), sp.Dummy()))):
            raise InputError(f"{name}(...) may depend on parameters alone, and not on the state or the time")
        return as_formula(expr)

    def _dummies(self) -> list[sp.Symbol]:
        """The variables of the integrals and sums that enclose the node being read."""
        return [s for s in self.names.symbols.values() if s not in self.vocabulary.bound.values()]
