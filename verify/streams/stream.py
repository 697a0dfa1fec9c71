"""Reproducible streams of random numbers, which are drawn in arrays and count the work done."""

import hashlib
from functools import cached_property
from math import inf, sqrt

import numpy as np

from derive.errors import OutOfWork
from derive.numerics.array_type import Array
from verify.streams import generator, ziggurat
from verify.streams.compiler import kernel
from verify.streams.elementary import exp, log
from verify.streams.generator import CHUNK, WIDTH

BLOCK = 1 << 14  # doubles; a block and its scratch copy stay in the second-level cache

# A gamma draw makes 1/16 more proposals than it needs, plus 32. At least 95% are accepted, so that is
# nearly always enough.
_SPARE_DIVISOR, _SPARE_PROPOSALS = 16, 32

_POWERS = {"normal": ziggurat.NORMAL, "exponential": ziggurat.LAPLACE}

# glibc returns large freed arrays to the system, so that each new one costs page faults, which would double
# the cost of a block. Freeing one larger array raises the size from which it does so.
np.empty(1 << 21)


@kernel
def _words(count: int) -> np.ndarray:
    return np.empty(count, np.uint64)  # numba aligns it for vectors, which numpy does not


@kernel
def _accepted_gammas(normals: Array, waits: Array, shape: float) -> int:
    """Marsaglia-Tsang rejection sampling of gamma variates, which needs a shape of at least 1.

    `waits` holds unit exponential variates. It moves the accepted draws to the front of `normals`, and
    returns their number. See Marsaglia and Tsang, "A simple method for generating gamma variables", ACM
    Trans. Math. Softw. 26, 363 (2000).
    """
    d = shape - 1 / 3
    c = 1 / sqrt(9 * d)
    for i in range(len(normals)):
        x = normals[i]
        cube = max(1 + c * x, 1e-100) ** 3  # a negative cube must be rejected, and this tiny one is
        normals[i], waits[i] = d * cube, waits[i] + x * x / 2 + d * (1 - cube + log(cube))
    accepted = np.uint64(0)
    for i in range(len(normals)):
        normals[accepted] = normals[i]
        accepted += np.uint64(waits[i] > 0)
    return int(accepted)


@kernel
def _lower_shape(gammas: Array, waits: Array, shape: float) -> None:
    """Turns gamma variates of shape + 1 into ones of `shape`, by the factor U**(1/shape) with U uniform."""
    for i in range(len(gammas)):
        gammas[i] *= exp(-waits[i] / shape)


class Stream:
    """The random numbers of one block of paths. The same key always gives the same numbers.

    The `repr` of the key is hashed into the generator's state, so different keys give unrelated streams.
    `work` is the total that `charge` has counted, and may not exceed `limit`.
    """

    def __init__(self, *key: object, limit: float = inf) -> None:
        digest = np.frombuffer(hashlib.shake_256(repr(key).encode()).digest(8 * (4 * WIDTH + 4)), "<u8")
        memory = _words(4 * WIDTH + CHUNK)
        self._state, self._scratch, self._seed = memory[: 4 * WIDTH], memory[4 * WIDTH :], digest[:4]
        self._state[:] = digest[4:]
        self.work, self._arithmetic, self._limit = 0, 0, limit

    def charge(self, work: int) -> None:
        """Adds to the work done, and raises OutOfWork once the total exceeds the limit.

        Work stands in for time, so that sample sizes do not depend on the machine. Its unit is the cost of
        one uniform, normal or exponential variate, which the stream charges by itself. A simulation charges
        for the rest of its arithmetic: `charge(8 * count)` says that each of `count` items costs about as
        much as 8 variates. These factors are rough, but they fix the sample sizes, so changing one changes
        the numbers that a run reports.
        """
        self.work += work
        if self.work > self._limit:
            raise OutOfWork("paths are too long to simulate at this effort")

    def abandon(self) -> None:
        """Makes the next charge raise OutOfWork. Another thread may call this to interrupt a simulation."""
        self._limit = -inf

    @property
    def state_address(self) -> int:
        """Where the generator's state lies, for compiled code that draws from it and charges for that."""
        return self._state.ctypes.data

    def charge_arithmetic(self, work: int) -> None:
        """Like `charge`, for work that is sure to take no random number."""
        self._arithmetic += work
        self.charge(work)

    @property
    def is_random(self) -> bool:
        """Whether a random number may have been drawn."""
        return self.work > self._arithmetic or "generator" in vars(self)

    def uniform(self, count: int) -> Array:
        """Uniform variates in (0, 1), which are never exactly 0, 1/2 or 1."""
        self.charge(count)
        return generator.uniform(self._state, self._scratch, count)

    def _ziggurat(self, power: int, count: int, scale: float, *, folded: bool = False) -> Array:
        self.charge(count)
        layers, units = ziggurat.table(power), ziggurat.word_units(power, scale)
        return ziggurat.draw(self._state, self._scratch, power, layers, units, scale, folded, count)

    def normal(self, count: int, scale: float = 1.0) -> Array:
        """Normal variates with mean 0 and standard deviation `scale`."""
        return self._ziggurat(ziggurat.NORMAL, count, scale)

    def laplace(self, count: int, scale: float = 1.0) -> Array:
        """Variates with a density proportional to exp(-|x|/scale)."""
        return self._ziggurat(ziggurat.LAPLACE, count, scale)

    def exponential(self, count: int) -> Array:
        """Exponential variates of mean 1."""
        return self._ziggurat(ziggurat.LAPLACE, count, 1.0, folded=True)

    def fill(self, kind: str, out: Array) -> None:
        """Overwrites the flat array `out` with standard "normal", "exponential" or "uniform" variates.

        The first two are quicker than those of the other methods, as they take 32 random bits each. So does
        a "choice", which is uniform too.
        """
        self.charge(len(out))
        if kind in ("uniform", "choice"):
            (generator.fill_uniform if kind == "uniform" else generator.fill_choices)(
                self._state, self._scratch, out
            )
        else:
            power = _POWERS[kind]
            layers, units = ziggurat.table(power), ziggurat.half_word_units(power)
            ziggurat.fill(self._state, self._scratch, power, layers, units, out)

    @cached_property
    def generator(self) -> np.random.Generator:
        """A numpy generator from the same key, for loops that cannot know how many numbers they will need.

        Its draws are not counted, so the caller must `charge` for them.
        """
        return np.random.default_rng(self._seed)

    def gamma(self, shape: float, count: int) -> Array:
        """Gamma variates of unit scale. A shape below 1 is drawn at shape + 1, and then lowered."""
        tried, boosted = count + count // _SPARE_DIVISOR + _SPARE_PROPOSALS, shape + (shape < 1)
        out = self.normal(tried)
        out = out[: min(count, _accepted_gammas(out, self.exponential(tried), float(boosted)))]
        if len(out) < count:
            out = np.append(out, self.gamma(boosted, count - len(out)))
        if shape < 1:
            _lower_shape(out, self.exponential(count), shape)
        return out
