"""Reads what stands inside draw(...): a distribution or a jump law, perhaps scaled and shifted.

A scale or a shift becomes arithmetic on the draw, so it may depend on the state, and may be 0.
"""

import ast
from collections.abc import Callable
from functools import partial

import sympy as sp
from sympy.core.symbol import Str

from derive.errors import InputError, suggestion
from derive.language.functions import FUNCTIONS
from derive.language.parser import Builder
from derive.laws.families import FAMILIES
from derive.laws.notation import jump
from derive.laws.symbols import DENSITY_VARIABLES, names_family, number_names
from derive.models.terms import DISTRIBUTIONS, Draw, JumpDraw


def read_draw(
    builder: Builder, nodes: list[ast.expr], site: int, varies: Callable[[sp.Basic], bool]
) -> sp.Expr:
    """The expression for draw(`nodes`). `varies` tells whether an expression depends on the state."""
    if len(nodes) != 1:
        raise InputError("draw takes one distribution or jump law, as in draw(normal(0, 1))")

    in_gammas = {n for call in ast.walk(nodes[0]) if _is_gamma(call) for n in ast.walk(call)}
    outside = {n.id for n in ast.walk(nodes[0]) if isinstance(n, ast.Name) and n not in in_gammas}
    is_random = partial(_is_random, in_density=not outside.isdisjoint(DENSITY_VARIABLES))

    def drawn(node: ast.expr) -> sp.Expr:
        match node:
            case ast.Name(id="law"):
                return JumpDraw(site, Str("law"))
            case ast.Name(id=name) if name in DISTRIBUTIONS and name not in FAMILIES:
                raise _usage(name)
            case ast.Call(func=ast.Name(id=name), keywords=keywords) if name in DISTRIBUTIONS:
                if keywords or len(node.args) != len(DISTRIBUTIONS[name]):
                    raise _usage(name)
                return Draw(site, Str(name), *map(builder.number, node.args))
            case ast.UnaryOp(op=ast.USub()) if is_random(node):
                return -drawn(node.operand)
            case ast.BinOp(left=left, right=right) if is_random(left) and is_random(right):
                raise InputError(f"'{builder.source.segment(node)}' holds two laws; give each its own draw")
            case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div()) if is_random(node):
                a, b = (drawn(n) if is_random(n) else builder.number(n) for n in (node.left, node.right))
                return {ast.Add: a + b, ast.Sub: a - b, ast.Mult: a * b, ast.Div: a / b}[type(node.op)]
        return _jump_draw(builder, node, site, varies)

    return drawn(nodes[0])


def _usage(name: str) -> InputError:
    return InputError(f"write draw({name}({', '.join(DISTRIBUTIONS[name])}))")


def _is_gamma(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "gamma"


def _is_random(node: ast.expr, in_density: bool) -> bool:
    """Whether a distribution or a named law is a term or a factor. In a density, gamma is Euler's."""
    match node:
        case ast.Name(id=name):
            return name == "law" or name.lower() in FAMILIES
        case ast.Call(func=ast.Name(id="gamma")):
            return not in_density
        case ast.Call(func=ast.Name(id=name)):
            return name in DISTRIBUTIONS or name.lower() in ("mix", *FAMILIES)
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
    if "law" in names or called & DISTRIBUTIONS.keys() - {"gamma"}:
        raise InputError(
            f"'{text}' is no jump law; draw a distribution alone, and do arithmetic on the draw, "
            "as in exp(draw(normal(0, 1)))"
        )
    if not names_family(node) and (unknown_head or names.isdisjoint(DENSITY_VARIABLES)):
        known = [*DISTRIBUTIONS, "law", *FAMILIES]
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
