"""Reads a jump law from text: "student(3)", "2*gaussian + 1", "mix((1/4, cauchy), (3/4, stable(1.5)))"."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import InputError, NotApplicable, suggestion
from derive.language.coercion import read_number
from derive.language.functions import CONSTANTS, FUNCTIONS
from derive.language.parser import Names, build
from derive.language.syntax import Source, plain
from derive.laws.atoms import atom, from_distribution, from_table
from derive.laws.densities import Density, Formula
from derive.laws.families import FAMILIES
from derive.laws.law import Component, JumpLaw, X
from derive.laws.scipy_pickling import Portable
from derive.laws.symbols import filled_in, names_family, short_fraction, symbols_in
from derive.laws.transforms import WAVE_NUMBER, Transform

Parts = tuple[Component, ...]
# Members of a family that have a name of their own.
_ALIASES = {
    ("stable", 2): "gaussian",
    ("stable", 1): "cauchy",
    ("student", 1): "cauchy",
    ("erlang", 0): "laplace",
}
# A centre of symmetry is guessed as a decimal with as many digits as the table resolves, or as a fraction.
_CENTRE_DIGITS, _CENTRE_DENOMINATOR = 4, 24


def jump(law: Any) -> JumpLaw:
    """The jump law with this name. Named laws have scale 1, so `gaussian` has variance 2.

    A density in x or a characteristic function in k, as text or from sympy, is a law too, in its own scale.
    So is a frozen scipy.stats distribution, a table from values to their chances, and a list of laws, or of
    weights and laws, which mixes them.

    >>> law = jump("student(3)")
    >>> law.mu, law.nu, law.b, law.scale
    (2, 3, 2*sqrt(2)/3, 1)
    >>> jump("mix(cauchy, 3*cauchy)").scale
    2
    >>> jump("exp(-abs(x)**3)").mu, jump("1/(1 + abs(k)**1.5)").mu
    (2, 3/2)
    >>> jump({2: 1 / 3, -1: 2 / 3})
    {-1: 2/3, 2: 1/3}
    """
    if isinstance(law, JumpLaw):
        return law
    if isinstance(law, str | sp.Expr):
        return _read(str(law))
    if isinstance(law, Mapping):
        parts = from_table((exact_number("a jump", x), exact_number("a chance", p)) for x, p in law.items())
        return JumpLaw(f"{{{', '.join(f'{part.shift}: {part.weight}' for part in parts)}}}", parts)
    if isinstance(law, list | tuple) and law:
        pairs = [part if isinstance(part, list | tuple) and len(part) == 2 else (1, part) for part in law]
        if any(isinstance(part, Real) for _, part in pairs):
            raise InputError("a list mixes laws; give values and their chances as in {-1: 0.7, 1: 0.3}")
        weighted = [(read_number("a weight", weight), jump(part)) for weight, part in pairs]
        text = f"mix({', '.join(f'({weight}, {part})' for weight, part in weighted)})"
        return JumpLaw(text, _mixed([(weight, part.components) for weight, part in weighted]))
    return _from_scipy(law)


def exact_number(name: str, given: Any) -> sp.Expr:
    """A number for a discrete law, where ties matter. A float means a short fraction, so 3·(1/3) is 1."""
    number = read_number(name, given)
    return short_fraction(float(given)) if isinstance(given, float) else number


def jump_at(text: str, values: Mapping[str, Any]) -> JumpLaw:
    """The jump law whose text names symbols, at these values of them. A float means a short fraction.

    >>> print(jump_at("a*stable(mu) + c", {"a": 2, "mu": 1.5, "c": 1 / 3}))
    2*stable(3/2) + 1/3
    """
    return _read(filled_in(text, values))


@dataclass(frozen=True)
class ParametricLaw:
    """The text of a jump law that names these `symbols`, and so is another law at each point of a check."""

    text: str
    symbols: tuple[sp.Symbol, ...]

    def __str__(self) -> str:
        return self.text


def jump_among(law: Any, declared: Mapping[str, sp.Symbol]) -> JumpLaw | ParametricLaw:
    """What `jump` gives, unless the law names some of the `declared` symbols."""
    names = symbols_in(str(law)) if isinstance(law, str | sp.Expr) else []
    symbols = tuple(declared[name] for name in names if name in declared)
    return ParametricLaw(plain(str(law)), symbols) if symbols else jump(law)


def shifted(law: JumpLaw, drift: sp.Expr) -> JumpLaw:
    """The law with `drift` added to every jump."""
    text = f"{law} {'+' if drift > 0 else '-'} {abs(drift)}"
    if any(part.shape for part in law.components):
        text = f"{law} with drift {drift}"  # "formula + drift" would parse as another density
    return JumpLaw(text, _affine(law.components, sp.S.One, drift)) if drift else law


def with_drift(jumps: Any, drift: Any) -> JumpLaw:
    """The law that `jump` reads from `jumps`, with the number `drift` added to every jump."""
    law = jump(jumps)
    return shifted(law, (exact_number if law.discrete else read_number)("drift", drift))


def _from_scipy(law: Any) -> JumpLaw:
    """The law of a frozen scipy.stats distribution, or of one of scipy's newer distribution objects."""
    if hasattr(getattr(law, "dist", law), "xk"):  # rv_discrete(values=...), which need not be frozen
        return jump({part.shift: part.weight for part in from_distribution(law, "this rv_discrete")})
    if hasattr(law, "dist") and (hasattr(law.dist, "pdf") or hasattr(law.dist, "pmf")):
        arguments = [*map(str, law.args), *(f"{key}={value}" for key, value in law.kwds.items())]
        text, quantile = f"scipy.stats.{law.dist.name}({', '.join(arguments)})", law.ppf
        if hasattr(law.dist, "pmf"):
            return JumpLaw(text, from_distribution(law, text))
        if law.dist.name == "levy_stable":
            return JumpLaw(text, _scipy_stable(law))
    elif hasattr(law, "pdf") and hasattr(law, "icdf"):
        text, quantile = " ".join(f"scipy.stats.{law}".split()), law.icdf
        if np.ndim(median := law.median()):
            raise InputError(f"{text} is an array of laws; give one value for each parameter")
        if hasattr(law, "pmf") and law.pmf(median) > 0:
            return JumpLaw(text, from_distribution(law, text))
    else:
        raise InputError(
            "a jump law is a name such as 'student(3)', a density in x, a characteristic function in k, a "
            f"table of values and chances, or a frozen scipy.stats distribution, not {type(law).__name__}"
        )
    law, deciles = Portable(law), quantile(np.arange(1, 10) / 10)
    if not np.isfinite(deciles).all():
        raise InputError(f"{text} has parameters outside their range")
    # Two distributions may print alike, as any two histograms do.
    name = f"{text} with deciles {[float(f'{decile:.9g}') for decile in deciles]}"
    return JumpLaw(text, _centred(Density(name, law), lambda c: Density(f"{name} - {c}", law, float(c))))


def _scipy_stable(law: Any) -> Parts:
    """Maps `levy_stable` to the named family, since scipy's density is slow, and wrong in the tails."""
    names = "alpha", "beta", "loc", "scale"
    given = {"loc": 0, "scale": 1} | dict(zip(names, law.args, strict=False)) | law.kwds
    alpha, beta, loc, scale = (read_number(name, given[name]) for name in names)
    if beta:
        raise InputError(
            "give a skewed stable law by its characteristic function, since scipy's tails are wrong"
        )
    return _affine(_named("stable", [alpha]), scale, loc)


def _centred(shape: Density, about: Callable[[sp.Rational], Density]) -> Parts:
    """The component for a density, as a symmetric shape plus a shift if it has a centre of symmetry.

    `about(c)` gives the same density with its origin moved to c.
    """
    middle = shape.table.quantile(np.array([0.3, 0.7]))  # a faulty density fails here, not in a run
    if not shape.symmetric:
        centre = sp.Rational(str(round(middle.mean(), _CENTRE_DIGITS - int(np.log10(np.ptp(middle))))))
        for shift in dict.fromkeys([centre, centre.limit_denominator(_CENTRE_DENOMINATOR)]):
            if shift and (moved := about(shift)).symmetric:
                return (Component(moved.text, sp.S.Zero, shift=shift, shape=moved),)
    return (Component(shape.text, sp.S.Zero, shape=shape),)


def _function(source: Source, node: ast.expr, variable: sp.Symbol) -> Parts:
    """The component for a formula: a density if the variable is x, and a characteristic function if k."""
    text, formula = source.segment(node), build(source, node, Names().adding(variable))
    if not formula.has(variable):
        raise InputError(f"'{text}' is a constant, and so no jump law")
    if variable == X:
        density = Formula(text, formula)
        return _centred(density, lambda c: Formula(f"{text} at x + {c}", formula.subs(X, X + c)))
    (shape := Transform(text, formula)).check()
    return (Component(text, sp.S.Zero, shape=shape),)


@lru_cache(maxsize=256)
def _read(text: str) -> JumpLaw:
    source = Source(text)
    return JumpLaw(source.text, _parts(source, source.tree))


def _is_number(node: ast.expr) -> bool:
    names = (n.id for n in ast.walk(node) if isinstance(n, ast.Name))
    return not names_family(node) and all(name in CONSTANTS or name in FUNCTIONS for name in names)


def _number(source: Source, node: ast.expr) -> sp.Expr:
    value = build(source, node, Names())
    if not value.is_real:
        raise InputError(f"'{source.segment(node)}' in a jump law must be a real number")
    return value


def _affine(parts: Parts, factor: sp.Expr, offset: sp.Expr) -> Parts:
    """The components of factor·jump + offset."""
    if factor == 0 or not factor.is_finite:
        raise InputError("a jump law cannot be scaled by zero or infinity")
    if factor < 0 and not all(p.shape.symmetric for p in parts if p.shape):
        raise InputError("to mirror a density, write it with -x in place of x")
    return tuple(replace(p, stretch=abs(factor) * p.stretch, shift=factor * p.shift + offset) for p in parts)


def _parts(source: Source, node: ast.expr) -> Parts:
    """The components of the law that this node of the syntax tree describes."""
    one, zero = sp.S.One, sp.S.Zero
    names = {n.id.lower() for n in ast.walk(node) if isinstance(n, ast.Name)}
    variables = [v for v in (X, WAVE_NUMBER) if v.name in names]
    if variables and not names_family(node):
        return _function(source, node, variables[0])
    match node:
        case ast.Dict(keys=keys, values=chances) if all(keys):
            rows = zip(filter(None, keys), chances, strict=True)
            return from_table((_number(source, x), _number(source, chance)) for x, chance in rows)
        case ast.Name(id=name):
            return _named(name.lower(), [])
        case ast.Call(func=ast.Name(id=name), args=[_, *_], keywords=[]) if name.lower() == "mix":
            return _mixture(source, node.args)
        case ast.Call(func=ast.Name(id=name), keywords=[]) if name not in FUNCTIONS:
            return _named(name.lower(), [_number(source, argument) for argument in node.args])
        case ast.UnaryOp(op=ast.USub()):
            return _affine(_parts(source, node.operand), -one, zero)
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div()) if _is_number(node.right):
            c = _number(source, node.right)
            moves = {ast.Add: (one, c), ast.Sub: (one, -c), ast.Mult: (c, zero), ast.Div: (1 / c, zero)}
            return _affine(_parts(source, node.left), *moves[type(node.op)])
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult()) if _is_number(node.left):
            c = _number(source, node.left)
            moves = {ast.Add: (one, c), ast.Sub: (-one, c), ast.Mult: (c, zero)}
            return _affine(_parts(source, node.right), *moves[type(node.op)])
    raise InputError(
        f"'{source.segment(node)}' is not a jump law; write a name such as student(3), scale or shift it as "
        "in 2*gaussian + 1, mix laws as in mix((1/4, cauchy), (3/4, laplace)), or give a density in x, a "
        "characteristic function in k, or a table such as {-1: 2/3, 2: 1/3}"
    )


def _mixture(source: Source, nodes: list[ast.expr]) -> Parts:
    weighted: list[tuple[sp.Expr, Parts]] = []
    for node in nodes:
        match node:
            case ast.Tuple(elts=[weight, value]) if _is_number(value):
                weighted.append((_number(source, weight), (atom(_number(source, value)),)))
            case ast.Tuple(elts=[weight, law]):
                weighted.append((_number(source, weight), _parts(source, law)))
            case _:
                weighted.append((sp.S.One, _parts(source, node)))
    return _mixed(weighted)


def _mixed(weighted: list[tuple[sp.Expr, Parts]]) -> Parts:
    """The components of a mixture, with the weights normalised to sum to 1."""
    if not all(weight.is_positive for weight, _ in weighted):
        raise InputError("the weights of a mixture must be positive")
    total = sum(weight for weight, _ in weighted)
    return tuple(replace(p, weight=p.weight * weight / total) for weight, parts in weighted for p in parts)


def _named(name: str, arguments: list[sp.Expr]) -> Parts:
    """The component for a member of a named family, stretched to scale 1 if it has a density and a scale."""
    if name not in FAMILIES:
        raise InputError(f"unknown jump law '{name}'{suggestion(name, FAMILIES)}")
    family = FAMILIES[name]
    label, allowed = family.parameter or ("", None)
    if len(arguments) != bool(label):
        raise InputError(f"write {name}({label})" if label else f"write {name} alone")
    parameter = arguments[0] if arguments else sp.Integer(family.fixed)
    if allowed is not None:
        allowed.read(f"{label} of {name}", parameter)
        if not parameter.is_Rational:
            raise InputError(f"{label} of {name} must be a fraction or a decimal, not {parameter}")
    part = Component(_ALIASES.get((name, parameter), name), parameter)
    if not family.density:
        return (part,)
    try:
        return (replace(part, stretch=1 / JumpLaw(name, (part,)).scale),)
    except NotApplicable:
        return (part,)  # at tail index 2 no scale exists, and the textbook one stays
