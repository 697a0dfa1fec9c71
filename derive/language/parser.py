"""Builds a sympy expression from a whitelisted syntax tree."""

import ast
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from operator import add, mul, sub, truediv

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.errors import InputError, suggestion
from derive.language.functions import CONSTANTS, FUNCTIONS
from derive.language.syntax import Source
from derive.special.coefficient import coefficient
from derive.special.hyper_call import hyper_call
from derive.special.implicit_root import implicit_root

# What a formula may ask of the jump law, and with how many arguments.
LAW_MEMBERS = {"mu": 0, "nu": 0, "b": 0, "scale": 0, "cf": 1, "pdf": 1, "propagator": 2, "half_transform": 2}

_MAX_POWER_BITS = 1 << 22  # about a million digits; sympy computes a power of numbers at once, and exactly
_ARITHMETIC: dict[type, Callable] = {ast.Add: add, ast.Sub: sub, ast.Mult: mul, ast.Div: truediv}
_COMPARISONS = {ast.Lt: sp.Lt, ast.LtE: sp.Le, ast.Gt: sp.Gt, ast.GtE: sp.Ge, ast.Eq: sp.Eq, ast.NotEq: sp.Ne}
_BINDERS = {
    **dict.fromkeys(("Integral", "integrate"), sp.Integral),
    **dict.fromkeys(("Sum", "summation"), sp.Sum),
    **dict.fromkeys(("Product", "product"), sp.Product),
    "implicit_root": implicit_root,
}
# Calls with a syntax of their own, which the table of functions cannot describe.
_SPECIAL_FORMS = {"Piecewise", "diff", "Derivative", "limit", "Limit", "hyper", "Rational", "coefficient"}
# No result may take one of these names. Every other function gives way to a result or a symbol of its name,
# so that a new function breaks no claim file. For the same reason, this list must not grow.
_RESERVED_FUNCTIONS = """
    exp log ln sqrt cbrt root expm1 log1p LambertW sin cos tan cot sec csc sinc asin arcsin acos arccos atan
    arctan acot asec acsc atan2 sinh cosh tanh coth sech csch asinh acosh atanh acoth Abs abs re im arg sign
    Heaviside KroneckerDelta floor ceiling ceil Mod Min min Max max gamma Gamma loggamma digamma polygamma
    harmonic factorial factorial2 binomial rf ff catalan beta betainc uppergamma lowergamma zeta polylog erf
    erfc erfcx erfi erfinv erfcinv fresnels fresnelc expint Ei li Si Ci Shi Chi besseli besselk besselj
    bessely airyai airyaiprime airybi airybiprime legendre hermite laguerre elliptic_k elliptic_e
    stable_density mittag_leffler
"""
RESERVED = frozenset({*_RESERVED_FUNCTIONS.split(), *_BINDERS, *_SPECIAL_FORMS, "law"})


@dataclass(frozen=True)
class Names:
    """What a formula may mention: symbols, and results with their numbers of arguments."""

    symbols: Mapping[str, sp.Symbol] = field(default_factory=dict)
    results: Mapping[str, int] = field(default_factory=dict)

    def adding(self, *symbols: sp.Symbol) -> "Names":
        """A copy that also knows these symbols. They hide any earlier symbols of the same names."""
        return replace(self, symbols={**self.symbols, **{symbol.name: symbol for symbol in symbols}})


def parse(text: str, names: Names | None = None) -> sp.Expr:
    """The formula that `text` spells.

    >>> n = sp.Symbol("n")
    >>> parse("0.1 * n^2 + ln(π)", Names().adding(n))
    n**2/10 + log(pi)
    """
    source = Source(text)
    return build(source, source.tree, names or Names())


def build(source: Source, node: ast.expr, names: Names) -> sp.Expr:
    """The expression for one `node` of a parsed text. Raises InputError if it is invalid or undefined."""
    expression = guarded(source, lambda: Builder(source, names).number(node))
    if expression.has(sp.nan, sp.zoo):
        raise InputError(f"'{source.text}' is undefined: it divides by zero or sits on a pole")
    return expression


def parse_condition(text: str, names: Names) -> Boolean:
    """The condition that `text` spells, such as "0 < x < 1 or n == 0", with its comparisons undecided."""
    source = Source(text)
    return guarded(source, lambda: Builder(source, names).condition(source.tree))


def guarded(source: Source, make: Callable[[], sp.Basic]) -> sp.Basic:
    """Runs `make`, and turns the errors that sympy raises for a bad formula into InputError."""
    try:
        return make()
    except InputError:
        raise
    except (TypeError, ValueError, ArithmeticError, NotImplementedError) as error:
        raise InputError(f"cannot read '{source.text}': {' '.join(str(error).split())}") from None


class Builder:
    """Translates syntax nodes by recursive descent, and refuses any node that it has no case for."""

    def __init__(self, source: Source, names: Names) -> None:
        self.source, self.names = source, names

    def _binding(self, symbol: sp.Symbol) -> "Builder":
        """A builder for the inside of an integral or the like, whose variable is `symbol`."""
        inner = copy(self)
        inner.names = self.names.adding(symbol)
        return inner

    def number(self, node: ast.expr) -> sp.Expr:
        """The expression that a node spells."""
        match node:
            case ast.Constant():
                return sp.Rational(self.source.number(node))
            case ast.Name():
                return self._name(self.source.name(node))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return (-1 if isinstance(node.op, ast.USub) else 1) * self.number(node.operand)
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                return _ARITHMETIC[type(node.op)](self.number(node.left), self.number(node.right))
            case ast.BinOp(op=ast.Pow()):
                return self._power(node)
            case ast.Attribute(value=ast.Name(id="law")):
                return self._law(node.attr, [])
            case ast.Call(func=ast.Attribute(value=ast.Name(id="law"), attr=member), keywords=[]):
                return self._law(member, node.args)
            case ast.Call(func=ast.Name() as function, keywords=[]):
                return self._call(self.source.name(function), node.args)
            case ast.Call(func=ast.Constant() | ast.BinOp() | ast.Call()):
                raise InputError(f"'{self.source.segment(node)}' needs a * between its factors")
            case ast.Tuple():
                raise InputError(f"'{self.source.segment(node)}' has a stray comma; decimals take a point")
        raise InputError(f"'{self.source.segment(node)}' is not allowed in a formula")

    def condition(self, node: ast.expr) -> Boolean:
        """The condition that a node spells."""
        match node:
            case ast.Constant(value=True):
                return sp.true
            case ast.Compare() if all(type(op) in _COMPARISONS for op in node.ops):
                sides = [self.number(side) for side in (node.left, *node.comparators)]
                pairs = zip(node.ops, sides, sides[1:], strict=False)
                # Left to itself, sympy would decide a comparison of constants by its own numerics.
                return sp.And(*(_COMPARISONS[type(op)](a, b, evaluate=False) for op, a, b in pairs))
            case ast.BoolOp():
                return (sp.And if isinstance(node.op, ast.And) else sp.Or)(*map(self.condition, node.values))
            case ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
                join = sp.And if isinstance(node.op, ast.BitAnd) else sp.Or
                return join(self.condition(node.left), self.condition(node.right))
            case ast.Call(func=ast.Name(id="Eq" | "Ne" as relation), args=[left, right]):
                return getattr(sp, relation)(self.number(left), self.number(right), evaluate=False)
        raise InputError(f"'{self.source.segment(node)}' should be a condition, such as x < 1")

    def _case(self, node: ast.expr) -> Boolean:
        """The condition of one case of a Piecewise."""
        return self.condition(node)

    def _name(self, name: str) -> sp.Expr:
        if name in self.names.symbols:
            return self.names.symbols[name]
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name in self.names.results:
            return self._call(name, [])
        raise InputError(f"the symbol '{name}' is not declared{self._hint(name)}")

    def _hint(self, name: str) -> str:
        known = {*self.names.symbols, "pi"}
        for cut in range(1, len(name)):
            if name[:cut] in known and name[cut:] in known:
                return f"; write a product with *, as in {name[:cut]}*{name[cut:]}"
        return "; Euler's number is E" if name == "e" else suggestion(name, self.names.symbols)

    def _power(self, node: ast.BinOp) -> sp.Expr:
        """A power, unless computing it exactly would take too much time or memory."""
        base, exponent = self.number(node.left), self.number(node.right)
        constant = exponent.as_coeff_Add()[0]
        size = sum(r.p.bit_length() + r.q.bit_length() - 2 for r in base.atoms(sp.Rational) if r)
        if constant.is_Rational and abs(constant) * size > _MAX_POWER_BITS and not base.free_symbols:
            raise InputError(f"'{self.source.segment(node)}' has more than a million digits")
        if constant.is_Rational and abs(constant) > _MAX_POWER_BITS // 4:
            raise InputError(f"the exponent in '{self.source.segment(node)}' is too large")
        return base**exponent

    def _law(self, member: str, nodes: list[ast.expr]) -> sp.Expr:
        if member not in LAW_MEMBERS:
            raise InputError(f"a jump law has no '{member}'{suggestion(member, LAW_MEMBERS)}")
        return sp.Function(f"law.{member}")(*self._arguments(f"law.{member}", nodes, [LAW_MEMBERS[member]]))

    def _arguments(self, name: str, nodes: list[ast.expr], counts: Sequence[int]) -> list[sp.Expr]:
        if len(nodes) not in counts:
            wanted = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
            hint = "; decimals take a point" * any(map(self.source.splits_a_number, nodes))
            raise InputError(f"{name} takes {wanted} argument{'s' * (wanted != 1)}, not {len(nodes)}{hint}")
        return [self.number(node) for node in nodes]

    def _call(self, name: str, nodes: list[ast.expr]) -> sp.Expr:
        if name in self.names.results:
            return sp.Function(name)(*self._arguments(name, nodes, [self.names.results[name]]))
        if name in _BINDERS:
            return self._binder(name, nodes)
        if name in _SPECIAL_FORMS:
            return self._special_form(name, nodes)
        if name in FUNCTIONS and (name in RESERVED or name not in self.names.symbols):
            known = FUNCTIONS[name]
            if known.build is sp.log and any(map(self.source.splits_a_number, nodes)):
                raise InputError(f"decimals take a point; for a base, put a space after the comma in {name}")
            return known.call(*self._arguments(name, nodes, known.arities))
        if name in self.names.symbols:
            raise InputError(f"'{name}' is a symbol, not a function; write a product as {name}*(...)")
        if name in ("O", "o"):
            advice = "in an asymptotic claim, its argument goes under 'error'"
            raise InputError(f"leave {name}(...) out; {advice}")
        callable_names = [*self.names.results, *FUNCTIONS, *sorted(RESERVED)]
        raise InputError(f"unknown function '{name}'{suggestion(name, callable_names)}")

    def _binder(self, name: str, nodes: list[ast.expr]) -> sp.Expr:
        """An integral, sum, product or root. Its variable assumes what its range implies."""
        match nodes:
            case [body, *inner, ast.Tuple(elts=[ast.Name() as variable, first, last])]:
                low, high = self.number(first), self.number(last)
                discrete = _BINDERS[name] in (sp.Sum, sp.Product)
                positive = low.is_positive if discrete else low.is_nonnegative and high.is_extended_positive
                facts = {"integer" if discrete else "real": True, **({"positive": True} if positive else {})}
                symbol = sp.Symbol(self.source.name(variable), **facts)
                builder = self._binding(symbol)
                inside = builder._binder(name, [body, *inner]) if inner else builder.number(body)
                return _BINDERS[name](inside, (symbol, low, high))
        raise InputError(f"write {name}(expression, (variable, from, to))")

    def _limit(self, body: ast.expr, variable: ast.Name, node: ast.expr, side: str) -> sp.Expr:
        """A two-sided limit, unless a `side` is given or a nonnegative symbol tends to 0.

        sympy's default, the limit from the right, would hide a jump.
        """
        known, point = self.names.symbols.get(self.source.name(variable)), self.number(node)
        symbol = known if known is not None else sp.Symbol(self.source.name(variable), real=True)
        inside = self._binding(symbol).number(body)
        default_side = "+" if point == 0 and symbol.is_nonnegative else "+-"
        return sp.Limit(inside, symbol, point, side or default_side)

    def _derivative(self, body: ast.expr, variable: ast.Name, order: ast.expr | None = None) -> sp.Expr:
        """A derivative, whose order may be a formula in integer symbols."""
        symbol, count = self.number(variable), sp.S.One if order is None else self.number(order)
        if not symbol.is_Symbol:
            raise InputError(f"a derivative is taken with respect to a symbol, and '{symbol}' is none")
        if count.is_negative or count.is_integer is False or count.has(symbol):
            wanted = f"a whole number, or a formula for one that does not hold {symbol}"
            raise InputError(f"the order of a derivative must be {wanted}, not '{count}'")
        return sp.Derivative(self.number(body), (symbol, count))

    def _special_form(self, name: str, nodes: list[ast.expr]) -> sp.Expr:
        match name.lower(), nodes:
            case "rational", [top, bottom]:
                return self.number(top) / self.number(bottom)
            case "piecewise", [_, *_] if all(isinstance(n, ast.Tuple) and len(n.elts) == 2 for n in nodes):
                pairs = [node.elts for node in nodes if isinstance(node, ast.Tuple)]
                return sp.Piecewise(*((self.number(value), self._case(test)) for value, test in pairs))
            case "diff" | "derivative", [body, ast.Tuple(elts=[ast.Name() as variable, order])]:
                return self._derivative(body, variable, order)
            case "diff" | "derivative", [body, ast.Name() as variable, *orders] if len(orders) <= 1:
                return self._derivative(body, variable, *orders)
            case "limit", [body, ast.Name() as variable, point]:
                return self._limit(body, variable, point, "")
            case "limit", [body, ast.Name() as variable, point, ast.Constant(value="+" | "-" | "+-" as side)]:
                return self._limit(body, variable, point, side)
            case "coefficient", [body, ast.Name() as variable, power]:
                symbol = sp.Symbol(self.source.name(variable), real=True)
                inside = self._binding(symbol).number(body)
                return coefficient(inside, (symbol, self.number(power)))
            case "hyper", [ast.Tuple() | ast.List() as top, ast.Tuple() | ast.List() as bottom, z]:
                upper, lower = ([self.number(n) for n in row.elts] for row in (top, bottom))
                return hyper_call(upper, lower, self.number(z))
        usage = {
            "rational": "p, q",
            "piecewise": "(value, condition), ..., (value, True)",
            "limit": "expression, variable, point, and '+' or '-' for one side",
            "coefficient": "expression, variable, power",
            "hyper": "[a1, ...], [b1, ...], z",
        }
        raise InputError(f"write {name}({usage.get(name.lower(), 'expression, symbol, order')})")
