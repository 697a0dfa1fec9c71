"""`verify.check`, which tests a claim against the user's model, functional, simulator or sample."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from derive.claims.checks import ValueCheck
from derive.claims.result import Result
from derive.errors import InputError, ModelError
from derive.models.declaration import Declaration
from derive.models.texts import as_text
from derive.numerics.array_type import Array
from derive.parameters import Parameter
from verify.checks.cases import needed_scope
from verify.checks.dispatch import run_check, verdict_under
from verify.checks.effort import find_effort
from verify.checks.executor import Inline
from verify.checks.hints import find_hints
from verify.checks.outcomes import CheckOutcome
from verify.checks.run_context import RunContext
from verify.checks.sampling import OVERHEAD
from verify.checks.universality import plan
from verify.checks.user_data import UserCheck
from verify.data import sources
from verify.engine.settings import read_int, read_seed
from verify.engine.user_claims import find_model, limit_options, read_claim
from verify.engine.verdicts import ResultOutcome, model_fault
from verify.reports.report import Report

_USUAL_SIZE = 10**6  # values; a simulator is asked for more only if the check would otherwise stay undecided
_SIZE_LIMITS = 1000, 10**12  # for `size`: fewer values resolve too little, and more would never finish


def _question_keys(**question: Any) -> dict[str, Any]:
    """The keys that are given, as the texts that a claim file would have."""
    if isinstance(question["value"], list | tuple):
        raise InputError("a claim is about one value, not a list of them")
    return {
        key: {name: as_text(end) for name, end in part.items()}
        if isinstance(part, Mapping)
        else as_text(part)
        for key, part in question.items()
        if part is not None
    }


def _against_model(context: RunContext, result: Result, stated: ValueCheck) -> CheckOutcome:
    cases = plan(context, stated, needed_scope(stated, result.scope))
    context.statistical_tests = len(cases)
    outcome = run_check(context, cases)
    if fault := model_fault(outcome):
        raise ModelError(fault)
    return outcome


def check(
    *claim: Any,
    model: Declaration | str | None = None,
    exact: Declaration | str | None = None,
    simulate: Declaration | str | None = None,
    until: Any = None,
    horizon: Any = None,
    value: Any = None,
    given: Any = None,
    pin: Mapping[Any, Any] | None = None,
    functional: Callable[[Array], Any] | None = None,
    simulator: Callable[..., Any] | None = None,
    samples: Any = None,
    at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    symbols: Mapping[str, str] | None = None,
    jumps: Any = None,
    pmf: str | None = None,
    pdf: str | None = None,
    cdf: str | None = None,
    limit: str | None = None,
    sizes: Any = None,
    corrections: Any = None,
    resolution: float | None = None,
    size: int = 10**7,
    effort: str = "standard",
    seed: int = 1,
) -> Report:
    """Checks a claim against your own model, code or data, with the statistics of `sparre verify`.

    The claim is a formula, an id of the catalog, or a claim file and an id. It is the mean of the values, or
    their `pmf`, `pdf` or `cdf` in the symbol named there. They come from one of:

    - a `model`, with `until`, `horizon`, `value`, `given` and `pin` as in a claim file, and its parameters
      under `at`. It is solved and simulated; given as `exact` or `simulate`, it takes only that route. A
      fault that shows only as it runs raises `ModelError`;
    - `functional(paths)`, for free walks with these `jumps`, given as rows x₀ ... xₙ;
    - `simulator(rng, size, **point)`, which draws from the numpy generator `rng`;
    - `samples`, an array of independent values.

    `size` is the most values that a first sample takes from a simulator. With a `limit` such as
    "steps -> oo", your code runs at each of the `sizes`, and its values are extrapolated in the
    `corrections`, such as "1/sqrt(steps)". The report is true only if the claim is confirmed.

    >>> stays = lambda paths: (paths >= 0).all(axis=1)
    >>> check("binomial(2*n, n)/4**n", functional=stays, jumps="cauchy", at={"n": 3}).verdict
    'confirmed'
    """
    started, level = time.monotonic(), find_effort(effort)
    models = {"model": model, "exact": exact, "simulate": simulate}
    offers = {"functional": functional, "simulator": simulator, "samples": samples, **models}
    if len(names := [name for name, offer in offers.items() if offer is not None]) != 1:
        raise InputError(
            "give one of functional, simulator and samples, or a model as model, exact or simulate"
        )
    if callable(simulate):
        raise InputError("simulate takes a declared model; give a function as simulator")
    model = models.get(names[0])
    if samples is None and model is None and not callable(offers[names[0]]):
        raise InputError(f"{names[0]} must be a function, not {type(offers[names[0]]).__name__}")
    question = _question_keys(until=until, horizon=horizon, value=value, given=given, pin=pin)
    if question and model is None:
        raise InputError(f"{next(iter(question))} belongs to a question about a model; give one with model=")
    options = {"pmf": pmf, "pdf": pdf, "cdf": cdf, "resolution": resolution}
    options |= limit_options(limit, sizes, corrections)
    if samples is not None and limit is not None:
        raise InputError("samples have one size, so a limit needs a simulator or a functional")
    name = "your " + names[0].replace("samples", "sample")
    subject = name if model is None else find_model(model, claim)
    result, stated = read_claim(claim, subject, at or {}, symbols or {}, jumps, options | question, names[0])
    context = RunContext(Inline(), level, read_seed(seed))
    command = f"verify.check(..., effort={effort!r}, seed={context.seed})"

    def report(outcome: CheckOutcome, hints: tuple[str, ...]) -> Report:
        found = ResultOutcome(result, command, (outcome,), hints=hints)
        return Report(context.seed, effort, time.monotonic() - started, command, (found,))

    if model is not None:
        outcome = _against_model(context, result, stated)
        return report(outcome, find_hints(result, [outcome], partial(verdict_under, context)))
    steps = stated.scaling.variable if stated.scaling else None
    if functional is not None:
        source = sources.of_functional(functional)
    elif simulator is not None:
        most, cost = read_int("size", size, *_SIZE_LIMITS), 1 + OVERHEAD
        # An effort bounds work, so convert the sizes: a value costs one unit to draw, plus its tallying.
        context.effort = replace(level, work=min(most, _USUAL_SIZE) * cost, most_work=most * cost)
        offered = [*stated.rows[0], *([] if steps is None else [steps])]
        known = {symbol.name: Parameter(integer=bool(symbol.is_integer)) for symbol in offered}
        source = sources.of_simulator(simulator, known, None if steps is None else steps.name)
    else:
        source = sources.of_samples(samples)
    if steps is not None and steps.name not in source.parameters:
        raise InputError(f"{name} takes no argument {steps}, so nothing changes as {limit}")
    trial = UserCheck(context, source)
    outcome = trial.run(stated, result.scope)
    return report(outcome, find_hints(result, [outcome], trial.verdict_under))
