"""The part of a result's section that shows its declared models: equations, questions, schemes and paths."""

from collections.abc import Callable, Hashable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, TypeVar

from derive.errors import SparreError
from derive.models.declaration import Declaration
from derive.models.declared_question import DeclaredQuestion
from verify.checks.cases import Case
from verify.checks.executor import Executor
from verify.checks.outcomes import CheckOutcome, is_statistical
from verify.engine.declared_checks import declared_question, scheme_of, solver_of
from verify.engine.verdicts import ResultOutcome
from verify.reports.html.equations import Equation, plain_equations, typeset_equations
from verify.reports.html.pictures import Picture

T = TypeVar("T")


@dataclass
class ModelCard:
    """A model, each question that a result puts to it with the scheme and the solver, and a few paths.

    If there are no paths, `excuse` says why.
    """

    model: Declaration
    equations: list[Equation]
    questions: list[tuple[list[Equation], str | None, str | None]]
    paths: Picture | None = None
    excuse: str = ""


def _draw(case: Case, seed: int, sampled: bool) -> Picture:
    from verify.reports.html.sample_paths import paths_picture  # only a worker loads matplotlib and numba

    return paths_picture(case, seed, sampled)


def _simulates(outcome: CheckOutcome) -> bool:
    return bool(outcome.cases) and is_statistical(outcome.cases[0].check)


def _or_else(future: Future[T], fallback: T) -> T:
    try:
        return future.result()
    except SparreError:
        return fallback


@dataclass
class CardMaker:
    """Has cards made by the workers of a `pool`, each part within so many `seconds`, and only once."""

    pool: Executor
    seed: int
    seconds: float
    _started: dict[Hashable, Future[Any]] = field(default_factory=dict)

    def _once(self, key: Hashable, function: Callable[..., T], *arguments: Any) -> Future[T]:
        if (function, key) not in self._started:
            self._started[function, key] = self.pool.submit(function, *arguments, seconds=self.seconds)
        return self._started[function, key]

    def _start(
        self, asked: dict[DeclaredQuestion, CheckOutcome], solvers: dict[DeclaredQuestion, str]
    ) -> Callable[[], ModelCard]:
        first = next(iter(asked))
        model, supplied = first.declaration, first.supplied
        equations = self._once((model, supplied), typeset_equations, model, supplied)
        questions = [
            (
                question,
                self._once(question, typeset_equations, model, question.supplied, question.asked),
                self._once((question, _simulates(outcome)), scheme_of, outcome.cases[0]),
            )
            for question, outcome in asked.items()
        ]
        points = [
            pair for outcome in asked.values() for pair in zip(outcome.cases, outcome.findings, strict=False)
        ]
        case, finding = next((pair for pair in points if pair[1].samples), points[0])
        key = case.check.question, repr(case.settings), case.where
        paths = self._once(
            key, _draw, case, self.seed, bool(finding.samples) or not is_statistical(case.check)
        )

        def finish() -> ModelCard:
            answers = [
                (
                    _or_else(lines, plain_equations(model, question.asked)),
                    _or_else(scheme, None),
                    solvers.get(question),
                )
                for question, lines, scheme in questions
            ]
            card = ModelCard(model, _or_else(equations, plain_equations(model)), answers)
            try:
                card.paths = paths.result()
            except SparreError as error:
                card.excuse = str(error)
            return card

        return finish

    def start(self, result: ResultOutcome) -> list[Callable[[], ModelCard]]:
        """Starts a card for each declared model of the result. Each function waits for its card."""
        by_model: dict[Declaration, dict[DeclaredQuestion, CheckOutcome]] = {}
        solvers: dict[DeclaredQuestion, str] = {}
        for outcome in sorted(result.checks, key=lambda outcome: not _simulates(outcome)):
            if question := declared_question(outcome):
                by_model.setdefault(question.declaration, {}).setdefault(question, outcome)
                solvers[question] = solvers.get(question) or solver_of(outcome) or ""
        return [self._start(asked, solvers) for asked in by_model.values()]
