"""A fault in a sampler or an exact route is laid to that method, and not to the formula."""

from dataclasses import replace

import pytest

from derive.claims.reader import read_claims
from derive.models.builtin import QUESTIONS
from derive.solvers.route import Computed, Route
from verify.audit.calibration import calibrate
from verify.checks.effort import EFFORTS
from verify.checks.executor import Inline
from verify.checks.methods import method_of
from verify.checks.run_context import RunContext
from verify.constrained.sampler import Sampler
from verify.reports.report import Report

DRIFT = """
results:
  - id: f
    symbols: {X: real, t: "[0, 1)"}
    formula: %s
    checks:
      - {sample: brownian_bridge, with: {n: 4}, resolution: 4%%}
      - {sample: brownian_bridge, with: {n: 40}, drift: "f(X, t)", resolution: 4%%}
"""
MAXIMUM = """
results:
  - id: f
    formula: %s
    checks:
      - {simulate: walk.maximum, against: exact, jumps: gaussian, with: {n: 1}}
      - {exact: walk.maximum, jumps: gaussian, with: {n: 1}}
      - {simulate: walk.maximum, jumps: gaussian, with: {n: 1}}
"""


@pytest.fixture
def checks(claim_file):
    """The outcomes of a file's checks, run in this process, where a method can be patched."""
    return lambda text: (
        Report.of_run(RunContext(Inline(), EFFORTS["quick"], 1), [claim_file(text)])["f"].checks
    )


@pytest.fixture
def faulty_sampler(monkeypatch):
    question = QUESTIONS["brownian_bridge"]
    sound = method_of(question, Sampler)

    def free_paths(stream, size, *, n, t_f, D):
        steps = (2 * D * t_f / n) ** 0.5 * stream.normal(size * (n + 1)).reshape(size, n + 1)
        return steps.cumsum(axis=1) - steps[:, :1]

    monkeypatch.setitem(question.methods, Sampler, replace(sound, sample=free_paths))


def test_a_faulty_sampler_is_blamed(checks, faulty_sampler):
    outcomes = checks(DRIFT % "-X/(1 - t)")
    assert [outcome.verdict for outcome in outcomes] == ["inconclusive"] * 2
    assert all(o.weakest.detail.startswith("Sparre's sampler brownian_bridge disagrees") for o in outcomes)


def test_a_sound_sampler_refutes_a_wrong_drift(checks):
    assert [outcome.verdict for outcome in checks(DRIFT % "-1.2*X/(1 - t)")] == ["confirmed", "refuted"]


def test_the_calibration_counts_a_faulty_sampler(claim_file, faulty_sampler):
    result = read_claims(claim_file(DRIFT % "-X/(1 - t)"))["f"]
    assert calibrate(Inline(), result, result.checks[0], range(2)).false_alarms == 2


@pytest.mark.parametrize(
    ("formula", "verdicts"),
    [
        ("1/sqrt(pi)", ["inconclusive", "inconclusive", "confirmed"]),
        ("0.7", ["inconclusive", "confirmed", "inconclusive"]),  # either method may be the faulty one
        ("2", ["inconclusive", "refuted", "refuted"]),
    ],
)
def test_a_route_that_simulation_disputes_refutes_nothing_alone(checks, monkeypatch, formula, verdicts):
    question = QUESTIONS["walk.maximum"]
    route = replace(method_of(question, Route), compute=lambda law, n: Computed(0.7, 1e-9))
    monkeypatch.setitem(question.methods, Route, route)
    outcomes = checks(MAXIMUM % formula)
    assert [outcome.verdict for outcome in outcomes] == verdicts
    assert outcomes[0].weakest.detail.startswith("Sparre's exact route walk.maximum disagrees")
