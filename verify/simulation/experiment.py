"""An observable with its law and parameters: all that a block of paths depends on, besides the seed."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar, Self

import numpy as np

from derive.errors import InputError, Undecided, UnknownName, suggestion
from derive.laws.families import Array
from derive.laws.law import JumpLaw
from derive.parameters import bind
from verify.simulation import (
    ball,
    bridges,
    conditioned,
    diffusions,
    faces,
    gaps,
    hulls,
    independent,
    stopped,
    walks,
)
from verify.simulation.observable import Observable
from verify.simulation.stream import Stream

_MODULES = walks, faces, stopped, gaps, hulls, bridges, independent, ball, diffusions, conditioned


@dataclass(frozen=True)
class Experiment:
    known: ClassVar[dict[str, Observable]] = {
        k: v for module in _MODULES for k, v in module.OBSERVABLES.items()
    }

    name: str
    law: JumpLaw | None
    arguments: tuple[tuple[str, float], ...]

    @classmethod
    def find(cls, name: str) -> Observable:
        if name not in cls.known:
            raise UnknownName(f"unknown observable '{name}'{suggestion(name, cls.known)}")
        return cls.known[name]

    @classmethod
    def of(cls, name: str, law: JumpLaw | None, given: Mapping[str, Any]) -> Self:
        observable = cls.find(name)
        if observable.uses_law != (law is not None):
            raise InputError(f"{name} {'needs' if observable.uses_law else 'takes no'} jumps")
        return cls(name, law, tuple(bind(name, observable.parameters, given).items()))

    @property
    def observable(self) -> Observable:
        return self.known[self.name]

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
                raise InputError(f"{self.name} is a weighted mean, and has no value for a single path")
        if not np.isfinite(values if weights is None else values * weights).all():
            raise Undecided("the paths overflow double precision")
        return values, weights
