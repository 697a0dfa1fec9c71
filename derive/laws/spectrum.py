"""A symmetric law's characteristic function on a grid, in doubles that keep their digits as k -> 0."""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor, log, sqrt

import numpy as np
import sympy as sp

from derive.errors import NotApplicable
from derive.formulas.evaluate import evaluate
from derive.laws.families import FAMILIES, Array
from derive.laws.law import Component, JumpLaw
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


def _student(df: float, k: Array) -> tuple[Array, Array, Array]:
    """As a mixture of Gaussians whose precision has a gamma law, in which no term cancels."""
    shape, square = df / 2, df * k**2 / 4
    step = 1 / (8 * ceil(sqrt(shape) / 2))
    u = np.arange(floor((min(log(square.min()), 0) - 40 / shape) / step), log(4 * shape + 80) / step) * step
    weights = np.exp(shape * (u - log(shape)) - np.exp(u) + shape)
    weights /= weights.sum()
    power = np.outer(square, np.exp(-u))
    value = np.exp(-power)
    return value @ weights, -np.expm1(-power) @ weights, -2 * (power * value) @ weights


def _plain(part: Component, k: Array) -> tuple[Array, Array, Array]:
    """Value, deficit and slope of a family in its textbook scale. mpmath is the slow, sure way."""
    parameter = part.floats[0]
    if part.family.stable:
        power = k**parameter
        return np.exp(-power), -np.expm1(-power), -parameter * power * np.exp(-power)
    if part.name == "laplace":
        value = 1 / (1 + k**2)
        return value, k**2 * value, -2 * (k * value) ** 2
    if part.name == "student" and parameter >= 1 and 1e-60 < k.min() < k.max() < 1e60:
        return _student(parameter, k)
    packed = np.array([_at(part.name, part.parameter, q) for q in k])
    return 1 - packed.real, packed.real, packed.imag


def spectrum(law: JumpLaw, k: Array) -> Spectrum:
    if not (law.symmetric and law.continuous):
        raise NotApplicable(f"this route needs a symmetric, continuous jump law, which {law} is not")
    value, deficit, slope = np.zeros((3, len(k)))
    for part in law.components:
        _, stretch, shift, weight = part.floats
        own, lack, fall = _plain(part, stretch * k)
        angle = shift * k
        value += weight * own * np.cos(angle)
        deficit += weight * (lack + 2 * own * np.sin(angle / 2) ** 2)
        slope += weight * (fall * np.cos(angle) - own * angle * np.sin(angle))
    return Spectrum(value, deficit, slope)


def reach(law: JumpLaw) -> float:
    """The largest frequency at which f̂ oscillates: the distance of the furthest edge or shifted centre."""
    return max(abs(part.floats[2]) + part.floats[1] * part.family.edged for part in law.components)


def log_grid(law: JumpLaw, low: float, high: float, step: float, shift: float) -> Array:
    """Nodes from exp(low) to exp(high) in the units of every component.

    Grids of one step share their nodes.
    """
    logs = np.log([part.floats[1] for part in law.components])
    return np.exp(
        (np.arange(floor((low - logs.max()) / step), ceil((high - logs.min()) / step)) + shift) * step
    )
