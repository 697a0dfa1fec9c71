"""A formula's text as LaTeX, in the order and the form in which it was typed. sympy would rearrange it."""

import ast
import re
from dataclasses import dataclass, replace

import sympy as sp

from derive.language.functions import CONSTANTS, FUNCTIONS
from derive.language.parser import RESERVED
from derive.language.syntax import Source
from derive.language.table.entries import filled

# Precedence levels, from the loosest binding to the tightest. OPEN is for operators such as Σ, lim and ∂,
# which reach to the right and would take in a factor that follows them.
SUM, OPEN, PRODUCT, FRACTION, ATOM = range(5)
Piece = tuple[str, int]  # LaTeX, and its precedence level

_CONSTANTS = {"E": "e", "I": "i", "EulerGamma": r"\gamma_{\mathrm{E}}"}
_CONSTANTS |= {name: r"\infty" for name, value in CONSTANTS.items() if value == sp.oo}
_RELATIONS = {ast.Lt: "<", ast.LtE: r"\leq", ast.Gt: ">", ast.GtE: r"\geq", ast.Eq: "=", ast.NotEq: r"\neq"}
_COMPARISONS = {"Eq": "#0 = #1", "Ne": r"#0 \neq #1"}


def bracketed(latex: str) -> str:
    """In round brackets that grow with their content."""
    return rf"\left({latex}\right)"


def name_as_latex(name: str) -> str:
    """A letter, perhaps with a short subscript, as a mathematical symbol; any longer name as upright text."""
    latex = str(sp.latex(sp.Symbol(name)))
    letter = re.fullmatch(r"(\\[A-Za-z]+|[A-Za-z])(_\{[\\\w]{1,6}\})?", latex)
    return f"{{{latex}}}" if letter else rf"\text{{{name}}}"


@dataclass(frozen=True)
class Writer:
    """Walks the syntax tree of `source`, and adds only the brackets that precedence needs."""

    source: Source
    symbols: frozenset[str]

    def at_least(self, level: int, node: ast.expr) -> str:
        """The node's LaTeX, in brackets if its precedence is below `level`."""
        latex, precedence = self.piece(node)
        return latex if precedence >= level else bracketed(latex)

    def latex(self, node: ast.expr) -> str:
        """The node's LaTeX, with no brackets around it."""
        return self.piece(node)[0]

    def piece(self, node: ast.expr) -> Piece:
        """The node's LaTeX and its precedence."""
        match node:
            case ast.Name():
                name = self.source.name(node)
                return _CONSTANTS[name] if name in _CONSTANTS.keys() - self.symbols else name_as_latex(
                    name
                ), ATOM
            case ast.Constant():
                digits, _, power = self.source.segment(node).lower().partition("e")
                return (rf"{digits} \cdot 10^{{{int(power)}}}", PRODUCT) if power else (digits, ATOM)
            case ast.UnaryOp():
                return "-" * isinstance(node.op, ast.USub) + self.at_least(OPEN, node.operand), SUM
            case ast.BinOp():
                return self.operation(node)
            case ast.Compare():
                steps = zip(node.ops, node.comparators, strict=True)
                chain = "".join(f" {_RELATIONS[type(op)]} {self.latex(x)}" for op, x in steps)
                return self.latex(node.left) + chain, SUM
            case ast.BoolOp():
                word = r"\ \text{and}\ " if isinstance(node.op, ast.And) else r"\ \text{or}\ "
                parts = (self.at_least(OPEN if isinstance(x, ast.BoolOp) else SUM, x) for x in node.values)
                return word.join(parts), SUM
            case ast.Tuple() | ast.List():
                return bracketed(", ".join(map(self.latex, node.elts))), ATOM
            case ast.Call():
                return self.call(self.source.segment(node.func), node.args)
        return rf"\text{{{self.source.segment(node)}}}", ATOM

    def operation(self, node: ast.BinOp) -> Piece:
        left, right = node.left, node.right
        match node.op:
            case ast.Add() | ast.Sub():
                sign = "+" if isinstance(node.op, ast.Add) else "-"
                return f"{self.latex(left)} {sign} {self.at_least(OPEN, right)}", SUM
            case ast.Div():
                if isinstance(left, ast.UnaryOp) and isinstance(left.op, ast.USub):
                    return rf"-\frac{{{self.latex(left.operand)}}}{{{self.latex(right)}}}", SUM
                if re.search(r"\\(int|sum|prod)_", top := self.latex(left)):  # too tall for a numerator
                    level = OPEN if self.piece(left)[1] == OPEN else PRODUCT
                    return rf"\frac{{1}}{{{self.latex(right)}}}\,{self.at_least(OPEN, left)}", level
                return rf"\frac{{{top}}}{{{self.latex(right)}}}", FRACTION
            case ast.Pow():
                return f"{{{self.at_least(ATOM, left)}}}^{{{self.latex(right)}}}", FRACTION
            case ast.Mult():
                signed = self.piece(left)[0].startswith("-") and not self.needs_brackets(left)
                first, second = self.at_least(SUM if signed else PRODUCT, left), self.at_least(OPEN, right)
                numeral = re.match(r"\{*\d", second) or (first[-1].isdigit() and second.startswith(r"\frac"))
                level = SUM if signed else OPEN if self.piece(right)[1] == OPEN else PRODUCT
                return first + (r" \cdot " if numeral else r"\,") + second, level
        word = "and" if isinstance(node.op, ast.BitAnd) else "or"
        return rf"{self.at_least(OPEN, left)}\ \text{{{word}}}\ {self.at_least(OPEN, right)}", SUM

    def needs_brackets(self, node: ast.expr) -> bool:
        """Whether a left factor, its sign apart, needs brackets: it is a sum, or has an OPEN end."""
        match node:
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return True
            case ast.BinOp(op=ast.Mult(), right=last) | ast.UnaryOp(operand=last):
                return self.piece(last)[1] == OPEN
        return False

    def call(self, name: str, nodes: list[ast.expr]) -> Piece:
        """A function call in its usual notation. In a template, #0, #1, ... stand for the arguments."""
        if bound := self.binding(name, nodes):
            return bound
        arguments = [self.latex(node) for node in nodes]
        known = FUNCTIONS.get(name) if name in RESERVED or name not in self.symbols else None
        usual = known and len(nodes) in known.arities
        if "#" in (form := known.notation(len(nodes)) if known and usual else _COMPARISONS.get(name, "")):
            return "{" + filled(form, arguments) + "}", ATOM
        if name == "factorial":
            return self.at_least(ATOM, nodes[0]) + "!", FRACTION
        if name == "exp" and not re.search(r"\\(frac|int|sum)", arguments[0]):
            return f"e^{{{arguments[0]}}}", FRACTION
        head = form or (name if len(name) == 1 else rf"\text{{{name}}}")
        return f"{{{head}{bracketed(', '.join(arguments)) * bool(nodes)}}}", ATOM

    def binding(self, name: str, nodes: list[ast.expr]) -> Piece | None:
        """Piecewise, or a call that binds a variable, such as an integral. None for any other call."""
        match name, nodes:
            case "Piecewise", _:
                rows = [
                    rf"{self.latex(value)}\quad & "
                    + (r"\text{otherwise}" if isinstance(when, ast.Constant) else self.latex(when))
                    for value, when in (case.elts for case in nodes if isinstance(case, ast.Tuple))
                ]
                return r"\begin{cases}" + r" \\ ".join(rows) + r"\end{cases}", SUM
            case "diff" | "Derivative", [body, ast.Tuple(elts=[x, *order])] | [body, x, *order]:
                power = f"^{{{self.latex(order[0])}}}" if order else ""
                derivative = rf"\frac{{\partial{power}}}{{\partial {self.latex(x)}{power}}}"
                return derivative + self.at_least(OPEN, body), OPEN
            case "limit" | "Limit", [body, x, point, *side]:
                marks = [node.value for node in side if isinstance(node, ast.Constant)]
                target = self.latex(point) + {"+": "{}^{+}", "-": "{}^{-}"}.get("".join(map(str, marks)), "")
                return rf"\lim_{{{self.latex(x)} \to {target}}}{self.at_least(OPEN, body)}", OPEN
            case "coefficient", [body, x, order]:
                extractor = rf"\left[{self.latex(x)}^{{{self.latex(order)}}}\right]"
                return extractor + self.at_least(OPEN, body), OPEN
            case "Integral" | "Sum" | "Product" | "implicit_root", [body, *inner, ast.Tuple(elts=[x, a, b])]:
                scoped = replace(self, symbols=self.symbols | {self.source.segment(x)})
                inside, level = scoped.call(name, [body, *inner]) if inner else scoped.piece(body)
                v, low, high = scoped.latex(x), self.latex(a), self.latex(b)
                if name == "implicit_root":
                    return rf"\left[{v} \in \left({low}, {high}\right) : {inside} = 0\right]", ATOM
                inside = bracketed(inside) if level == SUM else inside
                if name == "Integral":
                    return rf"\int_{{{low}}}^{{{high}}} {inside}\,d{v}", PRODUCT
                sign = r"\sum" if name == "Sum" else r"\prod"
                return rf"{sign}_{{{v} = {low}}}^{{{high}}} {inside}", OPEN
        return None


def as_latex(text: str, symbols: frozenset[str]) -> str:
    """The LaTeX of a formula that has already passed the parser.

    `symbols` holds the user's own names, which hide a constant such as E, or a function such as euler.
    """
    source = Source(text)
    return Writer(source, symbols).latex(source.tree)
