"""Observables: the quantities of a model that can be estimated by simulating its paths."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from derive.laws.law import JumpLaw
from derive.models.declared_question import DeclaredQuestion
from derive.models.model import Method
from derive.numerics.array_type import Array


@dataclass(frozen=True)
class Observable(Method):
    """A simulated quantity. Its callables take (stream, size), the law if it `uses_law`, and the parameters.

    `sample` gives one value, or a row of values, for each of `size` paths; it is None if only the mean can be
    had. `weighted`, if there is one, is a better estimator of the mean: it gives values and weights, and the
    mean is Σ weight·value / Σ weight. `infinite_variance` says for which laws the mean of `sample` has no
    standard error. An observable with neither function is simulated as the question that is `declared`.
    For a built-in one, `verify.checks.methods` looks that up by its name.
    """

    sample: Callable[..., Array] | None = None
    values: Literal["indicator", "integer", "real"] = "real"
    weighted: Callable[..., tuple[Array, Array]] | None = None
    infinite_variance: Callable[[JumpLaw], bool] = lambda law: False
    declared: DeclaredQuestion | None = None

    noun = "observable"

    @property
    def has_kernel(self) -> bool:
        """Whether hand-written code simulates it."""
        return bool(self.sample or self.weighted)

    @property
    def has_values(self) -> bool:
        """Whether it gives a value for each path, and not only a mean."""
        return bool(self.sample or not self.weighted)


law_observable = partial(Observable, uses_law=True)  # for a model that takes a jump law


def observable_of(question: DeclaredQuestion) -> Observable:
    """The observable that simulates a question about a declared model."""
    return Observable(
        question.phrase, question.parameters, None, uses_law=question.uses_law, declared=question
    )
