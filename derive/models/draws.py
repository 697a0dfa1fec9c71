"""Reads what stands inside draw(...): a distribution or a jump law, perhaps scaled and shifted.

A scale or a shift becomes arithmetic on the draw, so it may depend on the state, and may be 0.
"""

import ast
from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp
from sympy.core.symbol import Str

from derive.errors import InputError, suggestion
from derive.language.functions import FUNCTIONS
from derive.language.parser import Builder
from derive.laws.families import FAMILIES
from derive.laws.notation import jump
from derive.laws.symbols import DENSITY_VARIABLES, names_family, number_names
from derive.models.terms import DRAWABLE, Draw, Indicator, JumpDraw, Least

_EULER = {"gamma", "beta"}  # distributions, but in a density Euler's functions


def read_draw(
    builder: Builder, nodes: list[ast.expr], sites: Iterator[int], varies: Callable[[sp.Basic], bool]
) -> sp.Expr:
    """The expression for draw(`nodes`). `varies` tells whether an expression depends on the state."""
    if len(nodes) != 1:
        raise InputError("draw takes one distribution or jump law, as in draw(normal(0, 1))")

    in_euler = {n for call in ast.walk(nodes[0]) if _is_euler(call) for n in ast.walk(call)}
    outside = {n.id for n in ast.walk(nodes[0]) if isinstance(n, ast.Name) and n not in in_euler}
    is_random = partial(_is_random, in_density=not outside.isdisjoint(DENSITY_VARIABLES))

    def drawn(node: ast.expr) -> sp.Expr:
        match node:
            case ast.Name(id="law"):
                return JumpDraw(next(sites), Str("law"))
            case ast.Name(id=name) if name in DRAWABLE and name not in FAMILIES:
                raise _usage(name)
            case ast.Call(func=ast.Name(id=name), keywords=keywords) if name in DRAWABLE:
                if keywords or len(node.args) != len(DRAWABLE[name]):
                    raise _usage(name)
                return _variate(name, sites, *map(builder.number, node.args))
            case ast.UnaryOp(op=ast.USub()) if is_random(node):
                return -drawn(node.operand)
            case ast.BinOp(left=left, right=right) if is_random(left) and is_random(right):
                raise InputError(f"'{builder.source.segment(node)}' holds two laws; give each its own draw")
            case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div()) if is_random(node):
                a, b = (drawn(n) if is_random(n) else builder.number(n) for n in (node.left, node.right))
                return {ast.Add: a + b, ast.Sub: a - b, ast.Mult: a * b, ast.Div: a / b}[type(node.op)]
        return _jump_draw(builder, node, next(sites), varies)

    return drawn(nodes[0])


def _variate(name: str, sites: Iterator[int], *arguments: sp.Expr) -> sp.Expr:
    """A draw from a distribution, or the arithmetic on draws that has its law."""
    if name == "beta":
        first, second = (_variate("gamma", sites, shape) for shape in arguments)
        return 1 / (1 + second / first)
    if name == "lognormal":
        return sp.exp(_variate("normal", sites, *arguments))
    if name == "geometric":
        # An exponential of rate -log(1 - p) exceeds k with chance (1 - p)^k. At p = 1 that rate is infinite,
        # so a finite one stands in, and its draw counts for nothing.
        (p,) = arguments
        may_fail = sp.Integer(int(p != 1)) if p.is_Rational else Indicator(sp.Ne(p, 1, evaluate=False))
        q = p * (1 + may_fail) / 2
        ratio = q / (2 - Least(q, sp.Rational(3, 2)))  # no pole at q = 2, so any q > 1 is refused alike
        rate = 2 * sp.atanh(ratio, evaluate=False)  # -log(1 - q), with all its digits when q is tiny
        return 1 + may_fail * sp.floor(_variate("exponential", sites, rate), evaluate=False)
    return Draw(next(sites), Str(name), *arguments)


def _usage(name: str) -> InputError:
    scale = "; for a scale, multiply by it, as in scale*draw(gamma(shape))" * (name == "gamma")
    return InputError(f"write draw({name}({', '.join(DRAWABLE[name])})){scale}")


def _is_euler(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in _EULER


def _is_random(node: ast.expr, in_density: bool) -> bool:
    """Whether a distribution or a named law is a term or a factor."""
    match node:
        case ast.Name(id=name):
            return name == "law" or name.lower() in FAMILIES
        case ast.Call(func=ast.Name(id=name)) if name in _EULER:
            return not in_density
        case ast.Call(func=ast.Name(id=name)):
            return name in DRAWABLE or name.lower() in ("mix", *FAMILIES)
        case ast.UnaryOp():
            return _is_random(node.operand, in_density)
        case ast.BinOp():
            return _is_random(node.left, in_density) or _is_random(node.right, in_density)
    return False


def _jump_draw(builder: Builder, node: ast.expr, site: int, varies: Callable[[sp.Basic], bool]) -> sp.Expr:
    """A draw from a named jump law, a mixture, a density or a characteristic function."""
    text = builder.source.segment(node)
    names = {n.id for n in ast.walk(node) if isinstance(n, ast.Name)}
    head = node.func if isinstance(node, ast.Call) else node
    unknown_head = isinstance(head, ast.Name) and (head is node or head.id not in FUNCTIONS)
    called = {n.func.id for n in ast.walk(node) if isinstance(n, ast.Call) and isinstance(n.func, ast.Name)}
    if "law" in names or called & DRAWABLE.keys() - _EULER:
        raise InputError(
            f"'{text}' is no jump law; draw a distribution alone, and do arithmetic on the draw, "
            "as in exp(draw(normal(0, 1)))"
        )
    if not names_family(node) and (unknown_head or names.isdisjoint(DENSITY_VARIABLES)):
        known = [*DRAWABLE, "law", *FAMILIES]
        near = suggestion(head.id if isinstance(head, ast.Name) else "", known)
        raise InputError(f"'{text}' is no distribution or jump law{near}")
    values = dict.fromkeys(builder.number(name) for name in number_names(node))
    if moving := [value for value in values if varies(value)]:
        raise InputError(
            f"the jump law '{text}' depends on {moving[0]}, and only its scale and its shift may depend on "
            "the state"
        )
    if not (parameters := [value for value in values if value.is_Symbol]):
        jump(text)  # so that a fault shows at this line
    return JumpDraw(site, Str(text), *parameters)
