import textwrap
import time

import pytest
from hypothesis import HealthCheck, settings

from verify.checks.effort import EFFORTS
from verify.checks.run_context import RunContext
from verify.execution.pool import Pool
from verify.reports.report import Report

# A deadline would count compilation, and the fixtures here keep no state between examples.
SEEDED = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
settings.register_profile("quick", SEEDED, max_examples=25)
settings.register_profile("thorough", SEEDED, max_examples=500)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def pool():
    with Pool(1) as workers:
        yield workers


@pytest.fixture
def until():
    def until(condition):
        """Waits for what another process must do. The deadline only keeps a failure from hanging."""
        deadline = time.monotonic() + 120
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return value

    return until


@pytest.fixture
def claim_file(tmp_path):
    def write(text, name="claims.yaml"):
        path = tmp_path / name
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return path

    return write


@pytest.fixture
def run(pool):
    """Like `verify.run` at quick effort, on a worker that stays warm from test to test."""

    def run(*targets, seed=1):
        return Report.of_run(RunContext(pool, EFFORTS["quick"], seed), targets)

    return run


@pytest.fixture
def check(run, claim_file):
    """The outcome of one check, given in YAML's flow style, of a result called f."""

    def check(formula, symbols, entry, section="checks", seed=1):
        head = f"results:\n- id: f\n  symbols: {{{symbols}}}\n  formula: '{formula}'\n"
        text = f"{head}  {section}: [{{{entry}}}]\n"
        (outcome,) = run(claim_file(text), seed=seed)["f"].checks
        return outcome

    return check
