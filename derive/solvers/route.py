"""What an exact route is, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from derive.models.model import Method

Jumps = tuple[tuple[int, ...], ...]  # a row of coordinates for each step
_SAFETY = 4  # the error is this many times the spread between runs, which may share part of their error


class Computed(NamedTuple):
    """A value with an estimate, not a bound, of its absolute error. An exact value has the error 0.

    `biases` are the signed errors that runs at other resolutions suggest. The largest is part of `error`.
    Unlike rounding, a bias varies smoothly with the model's size, so an extrapolation may cancel it.
    """

    value: float | Fraction
    error: float
    biases: tuple[float, ...] = ()

    @classmethod
    def from_runs(cls, best: float, *others: float, rounding: float = 1e-13) -> "Computed":
        """The `best` value, with an error from its distance to `others` found at other resolutions.

        `rounding` is a relative error that is added for what all the runs have in common.
        """
        biases = tuple(float(_SAFETY * (other - best)) for other in others)
        return cls(float(best), max(map(abs, biases)) + float(rounding * abs(best)), biases)

    def widened(self, extra: float) -> "Computed":
        """The same value with `extra` added to its absolute error."""
        return self._replace(error=self.error + extra)


@dataclass(frozen=True)
class Route(Method):
    """A deterministic way to compute a quantity of a model.

    `compute` takes the parameters by name, after the jump law if the route `uses_law`. An enumeration says in
    `counts` what it runs over: "orders", or "signs and orders". Its `compute` may be given several sets of
    jumps as a first argument.
    """

    compute: Callable[..., Computed]
    counts: str = ""

    noun = "exact route"
