"""Wraps the user's code or data as an observable, and checks that it is fit for a statistical test."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from math import sqrt
from numbers import Real
from typing import Any, Literal

import numpy as np
from scipy.stats import rankdata

from derive.errors import InputError, Undecided
from derive.laws.law import JumpLaw
from derive.numerics.array_type import Array
from derive.parameters import Parameter, Parameters
from verify.streams.jumps import draw_jumps
from verify.streams.stream import Stream

_POSITIONS = 1 << 20  # the most that a functional gets at once, to bound memory
_FEWEST_IN_A_CALL = 2048  # values that a simulator is asked for under a limit; fewer would waste its vectors
_STEPS = Parameter(1, 1e7, integer=True)  # the number of steps n of the walks given to a functional
# The size of the trial draw from a simulator, and the smallest sample that is worth a statistical test.
_PROBE, _FEWEST = 200, 100
# Serial correlation is tested at these lags, and must exceed so many standard errors, which chance will not.
_LAGS, _SIGMAS = (1, 2, 5), 6
# So many values must differ from the median before two equal draws, or a correlation, mean anything. Nearly
# constant samples show both by chance.
_VARIED_FOR_REPEAT, _VARIED_FOR_CORRELATION = 12, 30
ValueKind = Literal["indicator", "integer", "real"]


def numbers(given: Any, what: str, size: int | None = None) -> Array:
    """A flat array of finite floats, of length `size` if given. Raises `InputError`, naming `what`."""
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "biuf":
        raise InputError(f"{what} must give real numbers, in an array or a list")
    if values.ndim != 1 or size not in (None, len(values)):
        wanted = "one flat array" if size is None else f"one value for each of the {size} paths"
        hint = "; with a path in each row, reduce along axis=1" * ("functional" in what)
        raise InputError(f"{what} must give {wanted}, not the shape {values.shape}{hint}")
    if np.ma.is_masked(given) or not np.isfinite(values).all():
        raise InputError(f"{what} must give finite values, but some are nan, infinite or masked")
    return values.astype(float)


@dataclass(frozen=True)
class Source:
    """The user's code or data. `sample` and `parameters` are as an observable's.

    `defaults` has a text such as "dt = 0.01" for each argument that keeps its default. A fixed sample has its
    `values`, from which `sample` draws without replacement.
    """

    kind: Literal["functional", "simulator", "sample"]
    sample: Callable[..., Array]
    parameters: Parameters
    defaults: tuple[str, ...] = ()
    values: Array | None = None

    @property
    def uses_law(self) -> bool:
        """Whether `sample` takes a jump law."""
        return self.kind == "functional"


def _defaults(function: Callable[..., Any], positional: int, given: Collection[str]) -> tuple[str, ...]:
    """The plain defaults that stand, in a call with so many positional arguments and the `given` names."""
    try:
        rest = list(inspect.signature(function).parameters.values())[positional:]
    except (TypeError, ValueError):  # compiled code may have no signature
        return ()
    return tuple(
        f"{p.name} = {p.default}" for p in rest if p.name not in given and isinstance(p.default, Real | str)
    )


def of_functional(functional: Callable[[Array], Any]) -> Source:
    """Applies the functional to random walks of n steps.

    The functional gets a path in each row: n + 1 positions, starting at 0.
    """

    def sample(stream: Stream, size: int, law: JumpLaw, *, n: int) -> Array:
        values, rows = [], max(1, _POSITIONS // (n + 1))
        for first in range(0, size, rows):
            paths = np.zeros((count := min(rows, size - first), n + 1))
            np.cumsum(draw_jumps(stream, law, count * n).reshape(count, n), axis=1, out=paths[:, 1:])
            values.append(numbers(functional(paths), "the functional", count))
        return np.concatenate(values)

    return Source("functional", sample, {"n": _STEPS}, _defaults(functional, 1, ()))


def _simulator_arguments(simulator: Callable[..., Any], symbols: list[str]) -> list[str]:
    """The symbols that the simulator takes by name, after the generator and the size.

    Raises `InputError` if it cannot be called that way.
    """
    try:
        signature = inspect.signature(simulator)
        open_ended = any(p.kind == p.VAR_KEYWORD for p in signature.parameters.values())
        names = [name for name in symbols if open_ended or name in list(signature.parameters)[2:]]
        signature.bind(None, None, **dict.fromkeys(names))
    except (TypeError, ValueError) as error:
        call = ", ".join(["rng", "size", *(f"{name}=..." for name in symbols)])
        raise InputError(f"the simulator must take a call such as simulator({call}): {error}") from None
    return names


def of_simulator(simulator: Callable[..., Any], symbols: Parameters, steps: str | None) -> Source:
    """Calls simulator(rng, size, **point) with the `symbols` that it names, at one unit of work per value.

    `steps` is the symbol that tends to infinity, if one does. The larger it is, the fewer values a call asks
    for, since a simulator may hold all the steps of its paths at once.
    """
    names = _simulator_arguments(simulator, list(symbols))

    def sample(stream: Stream, size: int, **point: float) -> Array:
        stream.charge(size)
        most = max(_FEWEST_IN_A_CALL, int(_POSITIONS / max(1, point[steps]))) if steps else size
        counts = (min(most, size - first) for first in range(0, size, most))
        return np.concatenate(
            [numbers(simulator(stream.generator, n, **point), "the simulator", n) for n in counts]
        )

    return Source(
        "simulator", sample, {name: symbols[name] for name in names}, _defaults(simulator, 2, names)
    )


def of_samples(given: Any) -> Source:
    """A fixed sample. Raises `InputError` if it is malformed or too small."""
    if len(values := numbers(given, "samples")) < _FEWEST:
        raise InputError(f"samples must hold at least {_FEWEST} values, not {len(values)}")
    return Source("sample", lambda stream, size: stream.generator.permutation(values)[:size], {}, (), values)


def probe(sample: Callable[..., Array], law: JumpLaw | None, point: dict[str, Any]) -> Array:
    """Draws a few values, from which their kind can be told.

    Raises `InputError` if two streams give the same values, since repeated blocks would fake a small error,
    and `Undecided` if the values are correlated.
    """
    one, other = (sample(Stream("probe", j), _PROBE + j, *[law] * bool(law), **point) for j in (0, 1))
    if np.array_equal(one, other[:-1]) and np.count_nonzero(one != np.median(one)) >= _VARIED_FOR_REPEAT:
        raise InputError("the simulator gives the same values at each call; draw them from its argument rng")
    need_independence(one)
    return one


def need_independence(values: Array) -> None:
    """Raises `Undecided` if the ranks of the values have a positive serial correlation.

    Successive values of a Markov chain or of one path are correlated, and their standard error is then too
    small. Ranks keep the test valid for heavy tails. It misses dependence in a sorted or shuffled sample.
    """
    steps, varied = np.diff(values), np.count_nonzero(values != np.median(values))
    if (steps >= 0).all() or (steps <= 0).all() or varied < _VARIED_FOR_CORRELATION:
        return  # sorted, which tells nothing; or too nearly constant to tell
    ranks = rankdata(values) - (len(values) + 1) / 2
    for lag in _LAGS:
        if (alike := ranks[lag:] @ ranks[:-lag] / (ranks @ ranks)) > _SIGMAS / sqrt(len(values)):
            raise Undecided(
                f"the values are not independent: those {lag} apart have a rank correlation of {alike:.2g}"
            )


def kind_of(values: Array, complete: bool) -> ValueKind:
    """The narrowest kind that the values show. Only a `complete` sample can show that all are 0 or 1."""
    if complete and np.isin(values, (0, 1)).all():
        return "indicator"
    return "integer" if (values == values.round()).all() and (complete or values.any()) else "real"
