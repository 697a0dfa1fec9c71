"""A formula as a finite sum of harmonics g(y)·exp(E(y)), in which no amplitude g oscillates as y -> oo.

A sine is two exponentials. Any other wave C that has a companion S a quarter of a period behind it, as J has
Y, is (C + iS)/2 + (C - iS)/2, and each half turns one way only. The split is exact, whatever phase is named
for it. Products are multiplied out, and terms whose phases differ by a bounded amount are merged. The term
whose phase is itself bounded is the mean: sin(y)², like J₀(y)², has one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import sympy as sp

from derive.evaluation.far_field import FarField
from derive.language.functions import BY_CLASS
from derive.language.scope import bound_symbols

Harmonics = dict[sp.Expr, sp.Expr]  # amplitudes g, by exponent E

_MAX_POWER = 12  # the highest power of an oscillating factor that is multiplied out into harmonics


@dataclass(frozen=True)
class _Wave:
    """A function that oscillates about `centre`. The other fields are functions of its arguments."""

    phase: Callable[..., sp.Expr]
    companion: Callable[..., sp.Expr]
    centre: sp.Expr = sp.S.Zero
    mirror: Callable[..., sp.Expr] | None = None  # f(z)/f(-z), for a negative last argument z


def _bessel_phase(order: sp.Expr, z: sp.Expr) -> sp.Expr:
    """Its rate is below the true √(1 - ν²/z²), and vanishes at the same turning point. It is finite at 0."""
    return z + 4 * abs(order) ** 2 / (z + abs(order))


def _airy_phase(z: sp.Expr) -> sp.Expr:
    return 2 * (-z) ** sp.Rational(3, 2) / 3


def _fresnel_phase(z: sp.Expr) -> sp.Expr:
    return sp.pi * z**2 / 2


_WAVES: dict[Any, _Wave] = {
    sp.besselj: _Wave(_bessel_phase, sp.bessely, mirror=lambda order, _: (-1) ** order),
    sp.bessely: _Wave(_bessel_phase, lambda order, z: -sp.besselj(order, z)),
    sp.airyai: _Wave(_airy_phase, lambda z: -sp.airybi(z)),
    sp.airybi: _Wave(_airy_phase, sp.airyai),
    sp.airyaiprime: _Wave(_airy_phase, lambda z: -sp.airybiprime(z)),
    sp.airybiprime: _Wave(_airy_phase, sp.airyaiprime),
    sp.Si: _Wave(lambda z: z, lambda z: -sp.Ci(z), sp.pi / 2, mirror=lambda _: -1),
    sp.Ci: _Wave(lambda z: z, lambda z: sp.Si(z) - sp.pi / 2),
    sp.fresnels: _Wave(_fresnel_phase, lambda z: sp.S.Half - sp.fresnelc(z), sp.S.Half, mirror=lambda _: -1),
    sp.fresnelc: _Wave(_fresnel_phase, lambda z: sp.fresnels(z) - sp.S.Half, sp.S.Half, mirror=lambda _: -1),
}
_HANKEL = {sp.hankel1: sp.I, sp.hankel2: -sp.I}  # each is one harmonic


def _exponent(node: sp.Expr) -> sp.Expr:
    base, exponent = node.as_base_exp()
    return exponent * sp.log(base)


@lru_cache(maxsize=1024)
def phases(expr: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """The parts of the expression that may oscillate in x, inner ones first, each with its real phase."""
    found, inner = {}, bound_symbols(expr) - {x}
    for node in sp.postorder_traversal(expr):
        if not isinstance(node, sp.Expr) or x not in node.free_symbols or node.free_symbols & inner:
            continue
        if (node.is_Pow or isinstance(node, sp.exp)) and node.exp.has(x):
            if not _exponent(node).is_extended_real:
                found[node] = sp.im(_exponent(node), evaluate=False)
        elif type(node) in _WAVES:
            found[node] = sp.re(_WAVES[type(node)].phase(*node.args), evaluate=False)
        elif type(node) in _HANKEL:
            found[node] = sp.re(_bessel_phase(*node.args), evaluate=False)
        elif (known := BY_CLASS.get(type(node))) and known.phase:
            found[node] = sp.re(known.phase(*node.args), evaluate=False)
    return found


def is_steady(far: FarField, expr: sp.Basic) -> bool:
    """Whether the expression is known not to oscillate far out."""
    if far.y not in expr.free_symbols or expr.is_Symbol:
        return True
    if bound_symbols(expr) or not all(is_steady(far, part) for part in expr.args):
        return False
    if not isinstance(expr, sp.Function | sp.Pow) or isinstance(expr, sp.Piecewise | sp.re | sp.im):
        return True
    if (phase := phases(expr, far.y).get(expr)) is not None:
        return not far.grows(phase)
    if expr.is_Pow or isinstance(expr, sp.exp | sp.log | sp.Abs):
        return True
    growing = [part for part in expr.args if isinstance(part, sp.Expr) and far.grows(part)]
    known = BY_CLASS.get(type(expr))
    return not growing or bool(known and known.non_oscillating and all(map(far.is_real, growing)))


def _sum(a: Harmonics, b: Harmonics) -> Harmonics:
    return {exponent: a.get(exponent, 0) + b.get(exponent, 0) for exponent in a | b}


def _product(a: Harmonics, b: Harmonics) -> Harmonics:
    return reduce(_sum, ({u + v: f * g} for u, f in a.items() for v, g in b.items()))


def _exponential(far: FarField, exponent: sp.Expr) -> Harmonics:
    """exp(exponent), with the terms whose imaginary parts do not grow moved into the amplitude."""
    terms = sp.Add.make_args(sp.expand_mul(exponent))
    turning = sp.Add(*(term for term in terms if far.grows(sp.im(term, evaluate=False))))
    return {turning: sp.exp(sp.Add(*terms) - turning)}


def _of_wave(far: FarField, node: sp.Expr) -> Harmonics | None:
    """The harmonics of one function, whose arguments are steady."""
    if isinstance(node, sp.sin | sp.cos | sp.sinc):
        (angle,) = node.args
        weight = (
            sp.S.Half
            if isinstance(node, sp.cos)
            else 1 / (2 * sp.I * (1 if isinstance(node, sp.sin) else angle))
        )
        sides = ((sp.I, weight), (-sp.I, weight if isinstance(node, sp.cos) else -weight))
        return reduce(_sum, (_product(_exponential(far, i * angle), {sp.S.Zero: w}) for i, w in sides))
    if node.is_Pow or isinstance(node, sp.exp):
        return _exponential(far, _exponent(node))
    *orders, z = node.args
    if any(order.has(far.y) for order in orders) or not far.is_real(z):
        return None
    wave, negative = _WAVES.get(type(node)), far.sample(z).real < 0
    if type(node) in _HANKEL and not negative:
        exponent = sp.expand_mul(_HANKEL[type(node)] * _bessel_phase(*node.args))
        return {exponent: node * sp.exp(-exponent)}
    if wave is None:
        return None
    if negative and wave.phase is not _airy_phase:
        mirrored = wave.mirror and _of_wave(far, node.func(*orders, -z, evaluate=False))
        return _product(mirrored, {sp.S.Zero: wave.mirror(*node.args)}) if wave.mirror and mirrored else None
    harmonics = {sp.S.Zero: wave.centre}
    for i in (sp.I, -sp.I):
        exponent = sp.expand_mul(i * wave.phase(*node.args))
        harmonics[exponent] = (node - wave.centre + i * wave.companion(*node.args)) / 2 * sp.exp(-exponent)
    return harmonics


def _expanded(far: FarField, expr: sp.Expr) -> Harmonics | None:
    if is_steady(far, expr):
        return {sp.S.Zero: expr}
    if expr in phases(expr, far.y):
        return _of_wave(far, expr) if all(is_steady(far, part) for part in expr.args) else None
    power = expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= _MAX_POWER
    if not (expr.is_Add or expr.is_Mul or power):
        return None
    parts = [_expanded(far, part) for part in ([expr.base] if power else expr.args)]
    if None in parts:
        return None
    return reduce(_sum if expr.is_Add else _product, filter(None, parts * (int(expr.exp) if power else 1)))


def harmonics_of(far: FarField, expr: sp.Expr) -> Harmonics | None:
    """The harmonics, with the mean at the exponent 0. None if the expression is no finite sum of them."""
    if (harmonics := _expanded(far, expr)) is None:
        return None
    merged: Harmonics = {sp.S.Zero: sp.S.Zero}
    for exponent, amplitude in harmonics.items():
        near = (other for other in merged if not far.grows(sp.im(exponent - other, evaluate=False)))
        same = next(near, exponent)
        merged[same] = merged.get(same, 0) + amplitude * sp.exp(exponent - same)
    return {exponent: g for exponent, g in merged.items() if g != 0 or exponent == 0}
