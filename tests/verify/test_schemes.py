"""Each scheme has the weak order that it states, and a coupled twin has the law of a path at its step."""

import math

import numpy as np
import pytest
from scipy import stats

import derive
from derive.models.declared_question import ask
from verify.simulation.declared.runner import Looks, Simulator, Steps
from verify.streams.stream import Stream

WIENER = {"start": {"x": 0}, "flow": {"dx": "dW"}}
SPRING = {"start": {"x": 1}, "flow": {"dx": "-x*dt + dW"}}
LOGISTIC = {"start": {"x": "1/10"}, "flow": {"dx": "x*(1 - x)*dt"}}
TUMBLER = {"start": {"x": 0, "s": 1}, "flow": {"dx": "s*dt"}, "events": [{"rate": 1, "do": {"s": "-s"}}]}


def simulator(model, **question):
    return Simulator(ask(derive.model(**model), **question).problem({}), {})


def values(simulated, step, size, *, coupled):
    steps, looks = Steps(step, fixed=True), Looks(simulated.horizon)
    return simulated.run(Stream(step, coupled), size, steps, looks, coupled=coupled).values[:, :, 0, 0]


ORDERS = {
    "additive noise": (SPRING, {"horizon": 1, "value": "x**2"}, 2, 1 / 8, 10**5),
    "multiplicative noise": (
        {"start": {"x": 1}, "flow": {"dx": "x*dt + x*dW/2"}},
        {"horizon": 1, "value": "x**2"},
        1,
        1 / 32,
        10**5,
    ),
    "a wall": (SPRING, {"until": "x <= -1/2", "value": "time"}, 1, 1 / 8, 10**6),
    "reflection": ({**SPRING, "reflect": "x >= 1/2"}, {"horizon": 1, "value": "x"}, 1, 1 / 8, 10**5),
    "a stop seen on the grid": (
        WIENER,
        {"until": "maximum(x) - minimum(x) >= 1", "value": "Abs(x) + maximum(x)"},
        0.5,
        1 / 64,
        10**5,
    ),
    "a covariance": (
        {"gaussian": {"x": "Min(s, t)"}},
        {"horizon": 1, "value": "maximum(x)"},
        0.5,
        1 / 32,
        10**4,
    ),
    "no noise": (LOGISTIC, {"horizon": 4, "value": "x"}, 4, 1 / 4, 8),
    "no noise, and a wall": (
        {**LOGISTIC, "start": {"x": "draw(uniform(1/20, 1/10))"}},
        {"until": "x >= 1/2", "value": "time"},
        2,
        1 / 4,
        10**4,
    ),
}


@pytest.mark.parametrize(("model", "question", "order", "step", "size"), ORDERS.values(), ids=ORDERS)
def test_the_bias_falls_as_fast_as_the_scheme_states(model, question, order, step, size):
    simulated = simulator(model, **question)
    assert simulated.scheme.order == order
    long, short = (np.diff(values(simulated, h, size, coupled=True))[:, 0] for h in (step, step / 2))
    assert abs(short.mean()) > 8 * short.std() / math.sqrt(size)  # or the ratio would be noise
    assert order - 0.3 < math.log2(long.mean() / short.mean()) < 2 * order + 0.3


@pytest.mark.parametrize(
    ("model", "question"),
    [
        (WIENER, {"horizon": 1, "value": "x"}),
        (TUMBLER, {"until": "x < -1", "horizon": 9, "value": "maximum(x) + total(x > 0) + total(x**2)"}),
        ({**TUMBLER, "flow": {"dx": "(s - x)*dt"}}, {"horizon": 9, "value": "x"}),
    ],
)
def test_flows_that_can_be_solved_go_from_event_to_event(model, question):
    assert simulator(model, **question).scheme.exact


@pytest.mark.parametrize(
    ("value", "law"),
    [
        ("maximum(x)", stats.halfnorm),
        ("local_time(x, 0)", stats.halfnorm),
        ("time_of_minimum(x)", stats.arcsine),
        ("total(x > 0)", stats.arcsine),
        ("last_time(x == 0)", stats.arcsine),
    ],
)
def test_bridges_make_brownian_functionals_exact_at_any_step(value, law):
    for twin in values(simulator(WIENER, horizon=1, value=value), 1 / 2, 10**5, coupled=True).T:
        assert stats.kstest(twin, law.cdf).pvalue > 1e-6
        assert stats.kstest(1.02 * twin, law.cdf).pvalue < 1e-6


def test_a_twin_has_the_law_of_a_lone_path_with_twice_the_step():
    events = [{"rate": "1 + x**2", "do": {"x": "x + draw(laplace)"}}, {"when": "x >= 2", "do": {"x": 0}}]
    simulated = simulator({**SPRING, "events": events}, horizon=2, value="x")
    fine, coarse = values(simulated, 1 / 4, 3 * 10**5, coupled=True).T
    alone = values(simulated, 1 / 2, 3 * 10**5, coupled=False)[:, 0]
    assert stats.ks_2samp(coarse, alone).pvalue > 1e-6 > stats.ks_2samp(fine, alone).pvalue


def test_twins_follow_the_same_noise():
    fine, coarse = values(simulator(SPRING, until="x <= 0", value="time"), 1 / 32, 10**4, coupled=True).T
    assert np.corrcoef(fine, coarse)[0, 1] > 0.97
