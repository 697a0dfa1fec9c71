"""`verify.check`, which tests a claim against the user's functional, simulator or sample."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from derive.errors import InputError
from derive.numerics.array_type import Array
from derive.parameters import Parameter
from verify.checks.effort import find_effort
from verify.checks.executor import Inline
from verify.checks.hints import find_hints
from verify.checks.run_context import RunContext
from verify.checks.sampling import OVERHEAD
from verify.checks.user_data import UserCheck
from verify.data import sources
from verify.engine.settings import read_int, read_seed
from verify.engine.user_claims import limit_options, read_claim
from verify.engine.verdicts import ResultOutcome
from verify.reports.report import Report

_USUAL_SIZE = 10**6  # values; a simulator is asked for more only if the check would otherwise stay undecided
_SIZE_LIMITS = 1000, 10**12  # for `size`: fewer values resolve too little, and more would never finish


def check(
    *claim: Any,
    functional: Callable[[Array], Any] | None = None,
    simulator: Callable[..., Any] | None = None,
    samples: Any = None,
    at: Mapping[str, Any] | None = None,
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
    """Checks a claim against your own code or data, with the statistics of `sparre verify`.

    The claim is a formula, an id of the catalog, or a claim file and an id. It is the mean of the values, or
    their `pmf`, `pdf` or `cdf` in the symbol named there. They come from one of:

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
    started, given = time.monotonic(), {"functional": functional, "simulator": simulator, "samples": samples}
    if len(names := [name for name, value in given.items() if value is not None]) != 1:
        raise InputError("give one of functional, simulator and samples")
    if samples is None and not callable(given[names[0]]):
        raise InputError(f"{names[0]} must be a function, not {type(given[names[0]]).__name__}")
    model, level = "your " + names[0].replace("samples", "sample"), find_effort(effort)
    options = {"pmf": pmf, "pdf": pdf, "cdf": cdf, "resolution": resolution}
    options |= limit_options(limit, sizes, corrections)
    if samples is not None and limit is not None:
        raise InputError("samples have one size, so a limit needs a simulator or a functional")
    result, stated = read_claim(claim, model, at or {}, symbols or {}, jumps, options)
    context = RunContext(Inline(), level, read_seed(seed))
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
        raise InputError(f"{model} takes no argument {steps}, so nothing changes as {limit}")
    trial = UserCheck(context, source)
    outcome = trial.run(stated, result.scope)
    hints = find_hints(result, [outcome], trial.verdict_under)
    command = f"verify.check(..., effort={effort!r}, seed={context.seed})"
    found = ResultOutcome(result, command, (outcome,), hints=hints)
    return Report(context.seed, effort, time.monotonic() - started, command, (found,))
