"""Variates of the named distributions in vector lanes, with arguments that differ from lane to lane.

Counts with a small mean are drawn by inversion, and gamma variates by one round of rejection sampling, in all
lanes at once. The lanes that these do not settle go to numpy's samplers, one at a time. Those lose digits at
huge arguments, where the normal and the Poisson limit take over: these change no probability of an event by
more than about 1e-7. A lane whose arguments are invalid gets nan.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from importlib import import_module
from math import inf, nan
from typing import Protocol

from llvmlite import ir

from verify.lanes.calls import Address
from verify.lanes.elementary import exp, log1p
from verify.lanes.kernel import Kernel, Variable, call, store_scalar
from verify.lanes.values import DOUBLE, WORD, Int, Mask, Vec, emit, floor, larger, smaller, splat, sqrt, where
from verify.streams.stream import Stream

_ROUNDING = 1e-12  # a probability may stray so far from [0, 1], as 1 - a - b does
_INVERSION_MEAN = 64.0  # inversion takes about mean + 2 √mean terms, and up to here beats the other methods
_TERMS_AT_ONCE = 4  # inversion adds so many between two tests for its end, which cost as much as a term
_NORMAL_VARIANCE = 2.0**20  # from here on the error of the corrected normal limit, 0.1/variance, is the least
_POISSON_CHANCE = 2.0**-26  # below this p a binomial law is Poisson's, to within p
_SURE_SHAPE = 2.0**53  # from here on a gamma proposal would be rejected less than once in 2**53 times
_SAMPLER_COST = 150  # of a call of numpy, in vector instructions
_BINOMIAL_MEMORY = 32  # doubles; numpy's `binomial_t` needs 17


class Variates(Protocol):
    """A source of standard variates. Each call gives fresh ones, and runs at most once for each draw."""

    def normal(self) -> Vec:
        """Normal variates with mean 0 and variance 1."""

    def uniform(self) -> Vec:
        """Uniform variates in the open interval (0, 1)."""

    def exponential(self) -> Vec:
        """Exponential variates with mean 1."""


@cache
def _numpy_samplers() -> ctypes.CDLL:
    return ctypes.CDLL(import_module("numpy.random._generator").__file__)


def _sampler(stream: Stream, name: str) -> int:
    return ctypes.cast(getattr(_numpy_samplers(), name), ctypes.c_void_p).value or 0


def _bit_generator(stream: Stream) -> int:
    return int(stream.generator.bit_generator.ctypes.bit_generator.value)


def _from_numpy(kernel: Kernel, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    """One variate from a C sampler of numpy, as a double."""
    state = Address(_bit_generator).traced(kernel).raw
    value = call(Address(_sampler, (name,)).traced(kernel), result, state, *arguments, cost=_SAMPLER_COST)
    return value if result == DOUBLE else emit().sitofp(value, DOUBLE)


def _is_whole(x: Vec) -> Mask:
    return (x - floor(x)).equals(0.0)


def _is_probability(p: Vec) -> Mask:
    return abs(p - 0.5) <= 0.5 + _ROUNDING


def _normal(kernel: Kernel, mask: Mask, variates: Variates, mean: Vec, sd: Vec) -> Vec:
    return mean + where(sd >= 0, sd, nan) * variates.normal()


def _uniform(kernel: Kernel, mask: Mask, variates: Variates, a: Vec, b: Vec) -> Vec:
    return a + where(b >= a, b - a, nan) * variates.uniform()


def _exponential(kernel: Kernel, mask: Mask, variates: Variates, rate: Vec) -> Vec:
    return variates.exponential() * (1 / where(rate > 0, rate, nan))


def _bernoulli(kernel: Kernel, mask: Mask, variates: Variates, p: Vec) -> Vec:
    return where(_is_probability(p), where(variates.uniform() < p, 1.0, 0.0), nan)


def _integer(kernel: Kernel, mask: Mask, variates: Variates, a: Vec, b: Vec) -> Vec:
    count = where(_is_whole(a) & _is_whole(b) & (b >= a), b - a + 1, nan)
    return smaller(b, a + floor(count * variates.uniform()))


def _gamma(kernel: Kernel, mask: Mask, variates: Variates, shape: Vec) -> Vec:
    """The method of `Stream.gamma`. A rejected lane starts afresh in numpy. A shape of 0 gives 0."""
    valid, low = (shape >= 0) & (shape < inf), shape < 1
    boosted = where(low, shape + 1, shape)
    d, z = boosted - 1 / 3, variates.normal()
    y = z * (1 / sqrt(9 * d))
    rise = y * (3 + y * (3 + y))  # (1 + y)³ - 1; the test is nan, and so fails, if the cube is negative
    accepted = variates.exponential() + 0.5 * z * z + d * (3 * log1p(y) - rise) > 0
    result = kernel.variable(d * (1 + y) * (1 + y) * (1 + y))
    with kernel.each_lane(mask & valid & ~accepted & (shape < _SURE_SHAPE)) as lane:
        result.set_lane(lane, _from_numpy(kernel, "random_standard_gamma", DOUBLE, boosted.lane(lane)))
    with kernel.if_any(mask & low):
        result.set(result.get() * exp(-variates.exponential() / abs(shape)), low)
    return where(valid, result.get(), nan)


def _inverted(kernel: Kernel, mask: Mask, u: Vec, first: Vec, ratio: Callable[[Vec], Vec]) -> Vec:
    """Inversion by sequential search, where P(0) = `first` and P(k + 1) = P(k) ratio(k)/(k + 1)."""
    count, term = kernel.variable(0.0), kernel.variable(first)
    rest, rounds = kernel.variable(where(mask, u - first, -1.0)), kernel.counter(0)
    with kernel.loop() as loop:
        loop.go_on_if(going := rest.get() > 0)
        term.set(where(going, term.get(), 0.0))  # or a finished lane would reach the slow subnormals
        for step in range(_TERMS_AT_ONCE):
            k = rounds.get() + step
            inverse = Vec(splat(emit(2).fdiv(DOUBLE(1.0), emit().sitofp((k + 1).raw, DOUBLE))))
            term.set(term.get() * (ratio(k.converted()) * inverse))
            count.set(count.get() + where(rest.get() > 0, 1.0, 0.0))
            rest.set(rest.get() - term.get())
        # If rounding leaves the sum of all terms below u, the search ends when they vanish.
        rest.set(where(term.get() > 0, rest.get(), -1.0))
        rounds.set(rounds.get() + _TERMS_AT_ONCE)
    return count.get()


def _rounded_normal(z: Vec, mean: Vec, variance: Vec, asymmetry: Vec | float) -> Vec:
    """A count by the Cornish-Fisher expansion. `asymmetry` is its third cumulant over its variance."""
    base = floor(mean)
    return base + floor(mean - base + sqrt(variance) * z + asymmetry * (z * z - 1) * (1 / 6) + 0.5)


def _poisson_by_lane(kernel: Kernel, mask: Mask, mean: Vec, result: Variable) -> None:
    with kernel.each_lane(mask) as lane:
        result.set_lane(lane, _from_numpy(kernel, "random_poisson", WORD, mean.lane(lane)))


def _poisson(kernel: Kernel, mask: Mask, variates: Variates, mean: Vec) -> Vec:
    mask &= (mean >= 0) & (mean < inf)
    small, huge = mask & (mean <= _INVERSION_MEAN), mask & (mean >= _NORMAL_VARIANCE)
    result = kernel.variable(nan)
    with kernel.if_any(small):
        result.set(_inverted(kernel, small, variates.uniform(), exp(-mean), lambda k: mean), small)
    with kernel.if_any(huge):
        result.set(_rounded_normal(variates.normal(), mean, mean, 1.0), huge)
    _poisson_by_lane(kernel, mask & ~small & ~huge, mean, result)
    return result.get()


def _binomial(kernel: Kernel, mask: Mask, variates: Variates, n: Vec, p: Vec) -> Vec:
    """It counts the rarer outcome, whose probability is `chance`."""
    mask &= _is_whole(n) & (n >= 0) & _is_probability(p)
    chance = larger(0.0, smaller(p, 1 - p))
    mean = n * chance
    variance = mean * (1 - chance)
    small, huge = mask & (mean <= _INVERSION_MEAN), mask & (variance >= _NORMAL_VARIANCE)
    result = kernel.variable(nan)
    with kernel.if_any(small):
        odds, none = chance / (1 - chance), exp(n * log1p(-chance))
        count = _inverted(kernel, small, variates.uniform(), none, lambda k: (n - k) * odds)
        result.set(smaller(n, count), small)
    with kernel.if_any(huge):
        result.set(_rounded_normal(variates.normal(), mean, variance, 1 - 2 * chance), huge)
    middle, rare = mask & ~small & ~huge, chance < _POISSON_CHANCE
    _poisson_by_lane(kernel, middle & rare, mean, result)
    with kernel.each_lane(middle & ~rare) as lane:
        result.set_lane(lane, _numpy_binomial(kernel, lane, n, chance))
    return where(p > 0.5, n - result.get(), result.get())


def _numpy_binomial(kernel: Kernel, lane: Int, n: Vec, p: Vec) -> ir.Value:
    memory = kernel.scratch(_BINOMIAL_MEMORY)
    store_scalar(memory, 0, DOUBLE(0.0))  # tells numpy that it holds no constants from an earlier call
    trials = emit().fptosi(n.lane(lane), WORD)
    return _from_numpy(kernel, "random_binomial", WORD, p.lane(lane), trials, memory.raw)


_SAMPLERS: dict[str, Callable[..., Vec]] = {
    "normal": _normal,
    "uniform": _uniform,
    "exponential": _exponential,
    "gamma": _gamma,
    "bernoulli": _bernoulli,
    "integer": _integer,
    "poisson": _poisson,
    "binomial": _binomial,
}


def draw(kernel: Kernel, family: str, arguments: list[Vec], mask: Mask, variates: Variates) -> Vec:
    """A variate of one of the model language's distributions in each lane of the mask; anything in others."""
    return _SAMPLERS[family](kernel, Mask.of(mask), variates, *arguments)
