"""Simulates the results of examples/field at standard effort, as they stand and multiplied by 1.03.

With `--seeds N` it runs a few true claims about passages, extremes and stationary states on N seeds instead,
and counts their verdicts and their first samples' p-values.
"""

import argparse
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import sympy as sp

from derive.claims.checks import SimulationCheck
from derive.claims.reader import read_claims
from verify.checks.cases import needed_scope
from verify.checks.dispatch import run_check, verdict_under
from verify.checks.effort import EFFORTS
from verify.checks.run_context import RunContext
from verify.checks.universality import plan
from verify.execution.pool import Pool

FILES = sorted(Path(__file__).parents[1].glob("examples/field/*.yaml"))
RESULTS = {id: result for file in FILES for id, result in read_claims(file).items()}
CALIBRATED = "search_time", "spring_passage", "drifting_maximum", "drawdown", "searcher_density"


def outcome(context, result, check):
    return run_check(context, plan(context, check, needed_scope(check, result.scope)))


def every_result(pool, seed, ids):
    """A first run on another seed compiles the kernels, at little effort."""
    for id in ids or RESULTS:
        result, context = RESULTS[id], RunContext(pool, EFFORTS["standard"], seed)
        checks = [replace(c, every_route=False) for c in result.checks if isinstance(c, SimulationCheck)]
        warm = RunContext(pool, replace(EFFORTS["quick"], work=1e7, most_work=1e7), seed + 1)
        for check in checks:
            outcome(warm, result, replace(check, rows=check.rows[:1]))
        started = time.perf_counter()
        outcomes = [outcome(context, result, check) for check in checks]
        seconds, coarsest = time.perf_counter() - started, max(o.weakest.resolution or 0 for o in outcomes)
        larger = result.scope.redefining(id, result.scope.find(id)[0].expr * sp.Rational(103, 100))
        verdicts = {o.verdict for o in outcomes}, {verdict_under(context, check, larger) for check in checks}
        print(
            f"{id:30} {seconds:5.1f} s  {coarsest:6.2%}  {verdicts[0]}  times 1.03: {verdicts[1]}", flush=True
        )


def false_alarms(pool, seeds, ids):
    for id in ids or CALIBRATED:
        result = RESULTS[id]
        check = replace(result.checks[0], rows=result.checks[0].rows[:1], resolution=0.04, every_route=False)

        def run(seed, result=result, check=check):
            return outcome(RunContext(pool, EFFORTS["quick"], seed), result, check).weakest

        with ThreadPoolExecutor(pool.size) as threads:
            findings = list(threads.map(run, range(1000, 1000 + seeds)))
        levels = np.array([finding.first_p_value or 0 for finding in findings])
        verdicts = dict(Counter(finding.verdict for finding in findings))
        print(
            f"{id:20} {verdicts}; p < 0.05: {(levels < 0.05).sum()}, p < 0.001: {(levels < 1e-3).sum()}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ids", nargs="*")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with Pool(options.workers) as workers:
        if options.seeds:
            false_alarms(workers, options.seeds, options.ids)
        else:
            every_result(workers, options.seed, options.ids)
