"""A symmetric law's characteristic function on a grid, in doubles that keep their digits as k -> 0."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.formulas.evaluate import evaluate
from derive.laws.families import FAMILIES, Array
from derive.laws.law import JumpLaw
from derive.numerics.balls import ball

_K = sp.Symbol("k", positive=True)


@dataclass(frozen=True)
class Spectrum:
    value: Array  # f̂(k)
    deficit: Array  # 1 - f̂(k)
    slope: Array  # k f̂'(k)


@lru_cache(maxsize=64)
def _packed(name: str, parameter: sp.Rational) -> sp.Expr:
    """Deficit and slope as one complex number, so that they share their work and their absolute error."""
    value = FAMILIES[name].characteristic(parameter, _K)
    return 1 - value + sp.I * _K * value.diff(_K)


@lru_cache(maxsize=1 << 17)
def _at(name: str, parameter: sp.Rational, k: float) -> complex:
    return complex(ball(evaluate(_packed(name, parameter), {_K: sp.Rational(k)}, bits=56, recheck=False)).mid)


def spectrum(law: JumpLaw, k: Array) -> Spectrum:
    if not (law.symmetric and law.continuous):
        raise NotApplicable(f"this route needs a symmetric, continuous jump law, which {law} is not")
    value, deficit, slope = np.zeros((3, len(k)))
    for part in law.components:
        parameter, stretch, shift, weight = part.floats
        if part.family.stable:
            power = (stretch * k) ** parameter
            own, lack = np.exp(-power), -np.expm1(-power)
            fall = -parameter * power * own
        else:
            packed = np.array([_at(part.name, part.parameter, q) for q in stretch * k])
            own, lack, fall = 1 - packed.real, packed.real, packed.imag
        angle = shift * k
        value += weight * own * np.cos(angle)
        deficit += weight * (lack + 2 * own * np.sin(angle / 2) ** 2)
        slope += weight * (fall * np.cos(angle) - own * angle * np.sin(angle))
    return Spectrum(value, deficit, slope)


def reach(law: JumpLaw) -> float:
    """The largest frequency at which f̂ oscillates: the distance of the furthest edge or shifted centre."""
    return max(abs(part.floats[2]) + part.floats[1] * part.family.edged for part in law.components)
