"""An observable with its law and parameters: all that a block of paths depends on, besides the seed."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from typing import Any, Self

import numpy as np

from derive.errors import InputError, Undecided
from derive.laws.law import JumpLaw
from derive.models.declared_question import DeclaredQuestion
from derive.models.model import Question
from derive.numerics.array_type import Array
from verify.checks.methods import method_of
from verify.simulation.declared.grid import Grid, sample
from verify.simulation.declared.runner import Simulator
from verify.simulation.observable import Observable
from verify.streams.stream import Stream


@lru_cache(maxsize=64)
def _simulator(
    question: DeclaredQuestion,
    asked: object,
    model: object,
    law: JumpLaw | None,
    arguments: tuple[tuple[str, float], ...],
) -> Simulator:
    """The texts are part of the key, since equal questions may stand on different lines."""
    return Simulator(question.problem(dict(arguments)), dict(arguments), law)


@dataclass(frozen=True)
class Experiment:
    """What to simulate. It is hashable, so that checks of the same experiment can share its samples.

    That of a declared model needs a `grid` before it can be drawn, which `refinement.calibrated` chooses.
    """

    question: Question
    law: JumpLaw | None
    arguments: tuple[tuple[str, float], ...]
    grid: Grid | None = None

    @classmethod
    def of(cls, question: Question, law: JumpLaw | None, given: Mapping[str, Any]) -> Self:
        """Validates the `given` arguments and fills in the defaults. Raises `InputError` for a bad one."""
        arguments = method_of(question, Observable).arguments(question.name, law, given)
        return cls(question, law, tuple(arguments.items()))

    @property
    def observable(self) -> Observable:
        """The method that simulates the question. Raises `UnknownName` if it has none."""
        return method_of(self.question, Observable)

    @property
    def simulator(self) -> Simulator:
        """What makes the paths of a declared model."""
        declared = self.observable.declared
        assert declared
        return _simulator(declared, declared.asked, declared.declaration, self.law, self.arguments)

    @property
    def values(self) -> str:
        """Whether the values are sure to be an "indicator", or "integer", or may be any "real" numbers."""
        if self.grid and self.grid.looks > 1:
            return "real"  # a path's value is a mean over its looks
        declared = self.observable.declared
        return "indicator" if declared and self.simulator.structure.is_indicator else self.observable.values

    def stream(self, seed: int, *block: object, limit: float = inf) -> Stream:
        """The random stream for one block of paths, which may do at most `limit` work.

        It depends on what is simulated and on nothing else in the run, not even on how the law is spelled.
        """
        law = self.law and [(part.name, *(f"{x:.12g}" for x in part.floats)) for part in self.law.components]
        arguments = [(name, f"{value:.12g}") for name, value in self.arguments]
        name = self.question.key if isinstance(self.question, DeclaredQuestion) else self.question.name
        return Stream(seed, name, law, arguments, *block, limit=limit)

    def variants(self, stream: Stream, size: int) -> Array:
        """For a declared model, the values by path, by setting with the finest first, and by look."""
        assert self.grid
        return sample(self.simulator, self.grid, stream, size)

    def draw(self, stream: Stream, size: int, *, for_mean: bool = False) -> tuple[Array, Array | None]:
        """The values of `size` paths, and their weights or None. Paths are weighted only `for_mean`.

        Raises `Undecided` if a value overflows.
        """
        if self.grid:
            values = sample(self.simulator, self.grid, stream, size)[:, 0]
            values = values[~np.isnan(values[:, 0])] if len(values) > size else values
            return values[:, 0] if values.shape[1] == 1 else values, None
        observable, law = self.observable, [self.law] * (self.law is not None)
        name, arguments = self.question.name, dict(self.arguments)
        with np.errstate(over="ignore", invalid="ignore"):
            if for_mean and observable.weighted:
                values, weights = observable.weighted(stream, size, *law, **arguments)
            elif observable.sample:
                values, weights = observable.sample(stream, size, *law, **arguments), None
            else:
                raise InputError(f"{name} is a weighted mean, and has no value for a single path")
        if not np.isfinite(values if weights is None else values * weights).all():
            raise Undecided("the paths overflow double precision")
        return values, weights
