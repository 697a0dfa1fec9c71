"""An observable with its law and parameters: all that a block of paths depends on, besides the seed."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from derive.errors import InputError, Undecided, UnknownName, suggestion
from derive.laws.families import Array
from derive.laws.law import JumpLaw
from derive.parameters import bind
from verify.simulation import ball, bridges, diffusions, gaps, hulls, independent, stopped, walks
from verify.simulation.observable import Observable
from verify.simulation.stream import Stream

OBSERVABLES: dict[str, Observable] = dict(
    sorted(
        entry
        for module in (walks, stopped, gaps, hulls, bridges, independent, ball, diffusions)
        for entry in module.OBSERVABLES.items()
    )
)


def find_observable(name: str) -> Observable:
    if name not in OBSERVABLES:
        raise UnknownName(f"unknown observable '{name}'{suggestion(name, OBSERVABLES)}")
    return OBSERVABLES[name]


@dataclass(frozen=True)
class Experiment:
    name: str
    law: JumpLaw | None
    arguments: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, name: str, law: JumpLaw | None, given: Mapping[str, Any]) -> "Experiment":
        observable = find_observable(name)
        if observable.uses_law != (law is not None):
            raise InputError(f"{name} {'needs' if observable.uses_law else 'takes no'} jumps")
        return cls(name, law, tuple(bind(name, observable.parameters, given).items()))

    @property
    def observable(self) -> Observable:
        return OBSERVABLES[self.name]

    def stream(self, seed: int, *block: object, limit: float = inf) -> Stream:
        """Depends on what is simulated and on nothing else in the run, not even on how the law is spelled."""
        law = self.law and [(part.name, *(f"{x:.12g}" for x in part.floats)) for part in self.law.components]
        arguments = [(name, f"{value:.12g}") for name, value in self.arguments]
        return Stream(seed, self.name, law, arguments, *block, limit=limit)

    def draw(self, stream: Stream, size: int, *, for_mean: bool = False) -> tuple[Array, Array | None]:
        """Values, and weights if the paths are not equally likely. That happens only `for_mean`."""
        observable, law = self.observable, [self.law] * (self.law is not None)
        with np.errstate(over="ignore", invalid="ignore"):
            if for_mean and observable.weighted:
                values, weights = observable.weighted(stream, size, *law, **dict(self.arguments))
            elif observable.sample:
                values, weights = observable.sample(stream, size, *law, **dict(self.arguments)), None
            else:
                raise InputError(f"{self.name} is an average over time, and has no value for a single path")
        if not np.isfinite(values if weights is None else values * weights).all():
            raise Undecided("the paths overflow double precision")
        return values, weights

    def values(self, seed: int, first: int, size: int) -> Array:
        """The block of a plain sample that starts with path number `first`."""
        return self.draw(self.stream(seed, "plain", first), size)[0]
