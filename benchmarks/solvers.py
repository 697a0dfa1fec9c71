"""Holds the results of examples/field to the solvers alone, as they stand and multiplied by 1.001.

For each it prints the verdict, the coarsest resolution, and the processor seconds for all of its points. With
no ids it takes the 38 results on diffusions, events and walks; `--all` adds the others.
"""

import argparse
import time
from pathlib import Path

import sympy as sp

import derive.solvers.declared.solver  # noqa: F401 (so that the first result is not timed with the import)
from derive.claims.checks import SimulationCheck
from derive.claims.reader import read_claims
from verify.checks.cases import needed_scope
from verify.checks.dispatch import run_check, verdict_under
from verify.checks.effort import EFFORTS
from verify.checks.executor import Inline
from verify.checks.findings import CONFIRMED, REFUTED, overall
from verify.checks.run_context import RunContext
from verify.checks.solved import for_solver
from verify.checks.universality import plan
from verify.engine.declared_checks import solver_of

FOLDER = Path(__file__).parents[1] / "examples" / "field"
FIELD = "diffusions", "events", "walks"
RESOLUTION, SECONDS = 1e-6, 10  # what a result must reach to be counted


def measure(result):
    """Prints the result's line, and returns whether it counts."""
    context = RunContext(Inline(), EFFORTS["standard"], 1)
    checks = [for_solver(check) for check in result.checks if isinstance(check, SimulationCheck)]
    started = time.process_time()
    planned = (plan(context, check, needed_scope(check, result.scope)) for check in checks)
    outcomes = [run_check(context, cases, until_refuted=True) for cases in planned]
    seconds, verdict = time.process_time() - started, overall(outcome.verdict for outcome in outcomes)
    if verdict != CONFIRMED:
        reason = next(outcome for outcome in outcomes if outcome.verdict == verdict).weakest.detail
        print(f"{result.id:28} {verdict:12} {seconds:5.1f} s  {reason}", flush=True)
        return False
    resolution = max(outcome.weakest.resolution for outcome in outcomes)
    larger = result.scope.redefining(
        result.id, result.scope.find(result.id)[0].expr * sp.Rational(1001, 1000)
    )
    verdicts = {verdict_under(context, check, larger).value for check in checks}
    print(
        f"{result.id:28} {verdict:12} {seconds:5.1f} s  {resolution:7.0e}  times 1.001: {', '.join(verdicts)}"
        f"  {solver_of(outcomes[0])}",
        flush=True,
    )
    return resolution <= RESOLUTION and seconds < SECONDS and verdicts == {REFUTED}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ids", nargs="*")
    parser.add_argument("--all", action="store_true")
    options = parser.parse_args()
    files = [
        file for file in sorted(FOLDER.glob("*.yaml")) if file.stem in FIELD or options.all or options.ids
    ]
    results = {id: result for file in files for id, result in read_claims(file).items()}
    counted = [measure(results[id]) for id in options.ids or results]
    print(
        f"{sum(counted)} of {len(counted)} are confirmed to {RESOLUTION:g} in under {SECONDS} s, "
        "and refuted when multiplied by 1.001"
    )
