"""Samplers of the jump laws. Each fills a block, which any observable can then consume."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from derive.laws.families import Array
from derive.laws.law import Component, JumpLaw
from verify.simulation.compiler import kernel
from verify.simulation.elementary import copysign, cospi, exp, log, sinpi
from verify.simulation.stream import Stream


@kernel
def _cauchy(u: Array) -> Array:
    for i in range(len(u)):
        u[i] = sinpi(u[i] - 0.5) / cospi(u[i] - 0.5)
    return u


@kernel
def _stable(u: Array, wait: Array, mu: float) -> Array:
    """The method of Chambers, Mallows and Stuck, with its two powers merged into one."""
    for i in range(len(u)):
        t = u[i] - 0.5
        cosine = cospi(t)
        u[i] = sinpi(mu * t) / cosine * exp((1 / mu - 1) * log(cospi((1 - mu) * t) / (wait[i] * cosine)))
    return u


@kernel
def _student(u: Array, wait: Array, df: float) -> Array:
    """One coordinate of the isotropic t law in the plane, whose radius can be inverted."""
    for i in range(len(u)):
        u[i] = sqrt(df * (exp(2 * wait[i] / df) - 1)) * cospi(u[i])
    return u


@kernel
def _laplace(u: Array) -> Array:
    for i in range(len(u)):
        u[i] = copysign(log(abs(2 * u[i] - 1)), u[i] - 0.5)
    return u


@kernel
def _power_tail(u: Array, mu: float, offset: float) -> Array:
    for i in range(len(u)):
        u[i] = copysign(exp(-log(abs(2 * u[i] - 1)) / mu) - offset, u[i] - 0.5)
    return u


def _signed(stream: Stream, sizes: Array | float, count: int) -> Array:
    return np.copysign(sizes, stream.uniform(count) - 0.5)


# Each gives draws and the factor that brings them to the family's textbook scale.
_SAMPLERS: dict[str, Callable[[Stream, int, float], tuple[Array, float]]] = {
    "gaussian": lambda s, count, _: (s.normal(count), sqrt(2)),
    "cauchy": lambda s, count, _: (_cauchy(s.uniform(count)), 1),
    "stable": lambda s, count, mu: (_stable(s.uniform(count), s.exponential(count), mu), 1),
    "laplace": lambda s, count, _: (_laplace(s.uniform(count)), 1),
    "erlang": lambda s, count, p: (_signed(s, s.gamma(p + 1, count), count), 1),
    "spike": lambda s, count, p: (_signed(s, s.gamma(p, count), count), 1),
    "uniform": lambda s, count, _: (s.uniform(count) - 0.5, 2),
    "student": lambda s, count, df: (_student(s.uniform(count), s.exponential(count), df), 1),
    "pareto": lambda s, count, mu: (_power_tail(s.uniform(count), mu, 0.0), 1),
    "beta_prime": lambda s, count, mu: (_power_tail(s.uniform(count), mu, 1.0), 1),
    "inverse_gamma": lambda s, count, mu: (_signed(s, 1 / np.maximum(s.gamma(mu, count), 1e-300), count), 1),
    "lattice": lambda s, count, _: (_signed(s, 1.0, count), 1),
}


def _draw(stream: Stream, part: Component, count: int) -> Array:
    parameter, stretch, shift, _ = part.floats
    if part.shape:
        stream.charge(12 * count)
        return shift + stretch * part.shape.table.quantile(stream.uniform(count))
    values, factor = _SAMPLERS[part.name](stream, count, parameter)
    if factor * stretch != 1:
        values *= factor * stretch
    if shift:
        values += shift
    return values


def draw_jumps(stream: Stream, law: JumpLaw, count: int) -> Array:
    first, *others = law.components
    values = _draw(stream, first, count)
    if others:
        choice, low = stream.uniform(count), first.floats[3]
        for part in others:
            chosen = np.flatnonzero((choice >= low) & (choice < low + part.floats[3]))
            values[chosen] = _draw(stream, part, len(chosen))
            low += part.floats[3]
        stream.charge(2 * count)
    return values
