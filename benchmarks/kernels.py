"""Times each hand-written kernel beside its declaration, on one core. Name observables to time only those.

The cases are the catalog's: of those that simulate an observable, the first, the middle and the last. The
cost is the CPU time for a given standard error of the mean, or for a given number of paths if a law is
compared. It counts the coupled twin of a scheme with a time step, the noise in the bias that the twin
measures, and the weights of a better estimator. It leaves out compiling and the choice of the step, which
favours declarations.
"""

import sys
from collections import defaultdict
from statistics import geometric_mean
from time import process_time

import numpy as np

from derive.claims.builtin_models import restatements
from derive.claims.checks import MODEL, RouteCheck, SimulationCheck
from derive.claims.reader import builtin_catalog
from derive.errors import SparreError
from verify.checks.cases import expand_cases, needed_scope
from verify.checks.effort import EFFORTS
from verify.checks.experiment import Experiment
from verify.checks.methods import attached
from verify.checks.refinement import calibrated
from verify.checks.sequential_test import COARSEST
from verify.simulation.observable import Observable

SECONDS, MOST_PATHS = 0.1, 1 << 19  # a timed sample is grown to this time, or to the largest block of a check
EFFORT = EFFORTS["standard"]


def catalog_cases(names: list[str]) -> dict[str, list[tuple[Experiment, bool]]]:
    """For each of these observables, the catalog's experiments, and whether their plain mean is compared."""
    found = defaultdict(list)
    for result in builtin_catalog().values():
        for check in result.checks:
            simulated = isinstance(check, SimulationCheck | RouteCheck) and not check.law_class
            if simulated and check.question.name in names:
                uses_law = check.question.methods[Observable].uses_law
                for case in expand_cases(check, needed_scope(check, result.scope)):
                    law = case.law if uses_law else None
                    experiment = Experiment.of(check.question, law, case.settings[-1])
                    for_mean = check.distribution is None and check.mean_of == MODEL
                    found[check.question.name].append((experiment, for_mean))
    return {
        name: list(dict.fromkeys(c[i] for i in (0, len(c) // 2, -1))) for name, c in sorted(found.items())
    }


def cost(experiment: Experiment, for_mean: bool) -> tuple[float, float]:
    """The CPU time of a path, and the variance of the mean times the number of paths."""
    size, seconds = 16, 0.0
    experiment.draw(experiment.stream(1), size, for_mean=for_mean)  # compiles
    while seconds < SECONDS and size < MOST_PATHS:
        size, start = min(MOST_PATHS, size * (8 if seconds < SECONDS / 8 else 2)), process_time()
        values, weights = experiment.draw(experiment.stream(1, size), size, for_mean=for_mean)
        seconds = process_time() - start
    weights = np.ones(size) if weights is None else weights / weights.mean()
    return seconds / size, float(np.mean((weights * (values - np.average(values, weights=weights))) ** 2))


def ratio(by_hand: Experiment, for_mean: bool) -> float:
    """How many times faster the kernel is than the declaration."""
    declared = Experiment(restatements()[by_hand.question.name].question, by_hand.law, by_hand.arguments)
    declared = calibrated(declared, 1, for_mean, EFFORT.work, (EFFORT.resolution, COARSEST))
    (time, variance), (declared_time, declared_variance) = cost(by_hand, for_mean), cost(declared, for_mean)
    gain = declared_variance / variance if for_mean and by_hand.observable.weighted else 1
    return declared_time / time * gain * declared.grid.widening**2


def main() -> None:
    kernels = [name for name, o in attached(Observable).items() if o.has_kernel and name in restatements()]
    for name, cases in catalog_cases(sys.argv[1:] or kernels).items():
        try:
            ratios = [ratio(*case) for case in cases]
        except SparreError as error:
            print(f"{name:30} the declaration is out of reach: {error}", flush=True)
            continue
        span = f"from {min(ratios):.2f} to {max(ratios):.2f}"
        print(f"{name:30} {geometric_mean(ratios):8.2f}  {span}", flush=True)


if __name__ == "__main__":
    main()
