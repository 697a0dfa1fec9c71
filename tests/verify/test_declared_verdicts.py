"""Verdicts of simulation on declared models: known results, wrong ones, and questions that must stay open."""

from dataclasses import replace
from pathlib import Path

import pytest
import sympy as sp

import derive
import verify
from derive.claims.checks import SimulationCheck
from derive.claims.reader import read_claims
from derive.errors import ModelError
from verify.checks.cases import needed_scope
from verify.checks.dispatch import run_check, verdict_under
from verify.checks.effort import EFFORTS
from verify.checks.executor import Inline
from verify.checks.run_context import RunContext
from verify.checks.universality import plan

FILES = [
    *sorted(Path(__file__).parents[2].glob("examples/field/*.yaml")),
    Path(__file__).with_name("awkward_models.yaml"),
]
RESULTS = {id: result for file in FILES for id, result in read_claims(file).items()}
BRIEF = replace(EFFORTS["quick"], work=3e7)


def test_no_example_hides_another():
    assert len(RESULTS) == sum(len(read_claims(file)) for file in FILES)


@pytest.mark.parametrize("result", RESULTS.values(), ids=RESULTS)
def test_a_known_result_is_confirmed_and_a_larger_one_refuted(result):
    """Coarsely, at each check's first point. benchmarks/field.py does it in full."""
    context = RunContext(Inline(), BRIEF, 1)
    larger = result.scope.redefining(result.id, result.scope.find(result.id)[0].expr * sp.Rational(6, 5))
    for stated in (check for check in result.checks if isinstance(check, SimulationCheck)):
        check = replace(
            stated, rows=stated.rows[:1], laws=stated.laws[:1], resolution=0.08, every_route=False
        )
        outcome = run_check(context, plan(context, check, needed_scope(check, result.scope)))
        assert outcome.verdict == "confirmed", outcome.weakest.detail
        assert verdict_under(context, check, larger) == "refuted"


def finding(formula, model, **question):
    report = verify.check(formula, simulate=derive.model(**model), effort="quick", **question)
    return report["claim"].checks[0].weakest


WIENER = {"start": {"x": 0}, "flow": {"dx": "dW"}}
PLANE = {"start": {"x": 2, "y": 0}, "flow": {"dx": "dW1", "dy": "dW2"}}
DEEP_WELLS = {"start": {"x": -1}, "flow": {"dx": "(x - x**3)*dt + dW/7"}}
EPIDEMIC = {
    "start": {"n": 1},
    "events": [{"rate": "2*n*(1 - n/100)", "do": {"n": "n + 1"}}, {"rate": "n", "do": {"n": "n - 1"}}],
}
SLOW_SWITCH = {
    "start": {"on": 0, "m": 0},
    "events": [
        {"rate": "1e-9*(1 - on)", "do": {"on": 1}},
        {"rate": "1 + on", "do": {"m": "m + 1"}},
        {"rate": "m", "do": {"m": "m - 1"}},
    ],
}


@pytest.mark.parametrize(
    ("formula", "model", "question"),
    [
        ("1/2", DEEP_WELLS, {"value": "x + 1/2"}),
        ("1/2", DEEP_WELLS, {"value": "x > 0"}),
        ("1", DEEP_WELLS, {"until": "x >= 0", "value": "stopped"}),
        ("1", EPIDEMIC, {"until": "n == 0", "value": "stopped"}),
        ("1", EPIDEMIC, {"value": "1 + n"}),
        ("2", SLOW_SWITCH, {"value": "m"}),
        ("1", PLANE, {"until": "x**2 + y**2 <= 1", "value": "stopped"}),
    ],
)
def test_a_true_limit_that_is_out_of_reach_is_not_refuted(formula, model, question):
    assert finding(formula, model, horizon="oo", **question).verdict == "inconclusive"


def test_a_martingale_that_falls_to_zero_is_not_thrown_at_its_wall():
    model = {"start": {"x": 1}, "flow": {"dx": "x*dW"}}
    found = finding("1/2", model, until="x >= 2", horizon="oo", value="stopped", resolution=0.1)
    assert found.verdict == "confirmed"


def test_the_time_in_a_thin_region_tends_to_the_local_time():
    asked = {"horizon": 1, "value": "exp(-50*total(Abs(x) < 1/100))", "resolution": 0.1}
    assert finding("erfcx(1/sqrt(2))", WIENER, **asked).verdict == "confirmed"


@pytest.mark.parametrize("clock", ["time", "u"])
def test_a_pulse_that_most_steps_miss_is_not_overlooked(clock):
    events = [{"rate": f"1 + 100*exp(-(200*({clock} - 3.3))**2)", "do": {"n": "n + 1"}}]
    model = {"start": {"n": 0, "u": 0}, "flow": {"du": "dt"}, "events": events}
    assert finding("10", model, horizon=10, value="n").verdict != "confirmed"
    assert finding("10 + sqrt(pi)/2", model, horizon=10, value="n").verdict != "refuted"


@pytest.mark.parametrize(("domain", "verdict"), [("(0, 2)", "confirmed"), ("(0, 3)", "refuted")])
def test_an_atom_on_an_open_end_lies_outside_a_density(domain, verdict):
    asked = {"until": "x >= 1", "horizon": 2, "value": "time", "pdf": "s", "symbols": {"s": domain}}
    density = "exp(-1/(2*s))/sqrt(2*pi*s**3)*Heaviside(2 - s)"
    assert finding(density, WIENER, **asked).verdict == verdict


def test_a_density_of_the_wrong_shape_is_refuted():
    asked = {"horizon": 1, "value": "total(x > 0)", "pdf": "s", "symbols": {"s": "(0, 1)"}}
    assert finding("(s*(1 - s))**(-2/5)/beta(3/5, 3/5)", WIENER, **asked).verdict == "refuted"


@pytest.mark.parametrize(
    ("model", "question", "reason"),
    [
        (WIENER, {"until": "x >= 1", "value": "time"}, "too few paths carry the variance"),
        (WIENER, {"horizon": "oo", "value": "x**2"}, "have not settled"),
        (WIENER, {"horizon": 1, "value": "log(x)"}, "'log(x)' has no value"),
        (WIENER, {"horizon": 1, "value": "x", "given": "x > 7"}, "paths meet 'x > 7'"),
        ({**WIENER, "flow": {"dx": "dt + dW"}}, {"until": "x < -1", "value": "time"}, "never stops"),
        ({**WIENER, "flow": {"dx": "-x*dt + dW"}}, {"until": "x > 99", "value": "time"}, "take too long"),
        ({**WIENER, "flow": {"dx": "(1 + x**2)*dt + dW"}}, {"horizon": 9, "value": "x"}, "overflows"),
        (
            {"start": {"x": 1, "y": 0}, "flow": {"dx": "dW", "dy": "sqrt(x)*dt"}},
            {"horizon": 1, "value": "y"},
            "leaves the domain of sqrt(x)",
        ),
        (
            {
                "start": {"x": 0, "n": 0},
                "flow": {"dx": "dW"},
                "events": [{"when": "x >= 1", "do": {"n": "n + 1"}}],
            },
            {"horizon": 1, "value": "n"},
            "fires without end",
        ),
    ],
)
def test_a_question_with_no_answer_says_why(model, question, reason):
    found = finding("1", model, **question)
    assert found.verdict == "inconclusive"
    assert reason in found.detail


def test_a_rate_that_turns_negative_is_a_fault_of_the_model():
    events = [{"rate": 1, "do": {"n": "n - 1"}}, {"rate": "n", "do": {"n": "n + 1"}}]
    with pytest.raises(ModelError, match="the rate 'n' is negative"):
        finding("1", {"start": {"n": 3}, "events": events}, horizon=9, value="n")


def test_a_constant_rate_is_checked_in_every_copy():
    model = {"copies": 5, "start": {"n": 0}, "events": [{"rate": "(index - 3)**2 - 1", "do": {"n": "n + 1"}}]}
    with pytest.raises(ModelError, match="is negative"):
        finding("1", model, horizon=1, value="sum(n)")


def test_events_at_one_instant_go_in_order_and_after_until():
    events = [
        {"when": "a == 1", "do": {"a": 2, "order": "10*order + 1"}},
        {"every": "1/10", "do": {"a": "a + (a == 0)", "order": "10*order + 2"}},
        {"every": "3/10", "do": {"order": "10*order + 3"}},
    ]
    model = derive.model(start={"a": 0, "order": 0}, events=events)
    assert verify.observe(model, horizon="3/10", value="order", size=1) == [21223]
    assert verify.observe(model, until="time >= 1/5", value="order", size=1) == [21]
