"""`verify.observe`, `verify.paths` and `verify.check` on declared models."""

import math
import threading

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import derive
import verify
from derive.errors import InputError, ModelError, Undecided
from derive.models.builtin import QUESTIONS
from derive.models.declared_question import ask
from verify.checks.methods import method_of
from verify.engine import grid_choice
from verify.engine.trajectories import equal_looks
from verify.execution.threads import Threads
from verify.simulation.observable import Observable, observable_of
from verify.streams.stream import Stream

SEARCHER = derive.model(start={"x": 0}, flow={"dx": "sqrt(2*D)*dW"}, events=[{"rate": "r", "do": {"x": 0}}])
SPRING = derive.model(start={"x": 1}, flow={"dx": "-x*dt + dW"})
WIENER = derive.model(start={"x": 0}, flow={"dx": "dW"})
COIN = derive.model(start={"x": 0}, step={"x": "x + 2*draw(bernoulli(p)) - 1"})
WALK = derive.model(start={"x": 0}, step={"x": "x + draw(law)"})
COUNTER = derive.model(start={"n": 0}, events=[{"rate": "lambda", "do": {"n": "n + size"}}])
SEARCH = {"model": SEARCHER, "until": "x >= L", "value": "time", "effort": "quick"}
SEARCH_TIME = "(exp(L*sqrt(r/D)) - 1)/r"


def has_mean(values, mean):
    return abs(values.mean() - mean) < 4.5 * stats.sem(values)


def test_passage_times_have_their_mean_whatever_the_workers():
    asked = {"until": "x >= L", "value": "time", "L": 1, "r": 2, "D": 1, "size": 10**5}
    times = verify.observe(SEARCHER, **asked)
    assert times.shape == (10**5,)
    assert has_mean(times, (math.exp(math.sqrt(2)) - 1) / 2)
    assert np.array_equal(times, verify.observe(SEARCHER, **asked, workers=2))
    assert not np.array_equal(times, verify.observe(SEARCHER, **asked, seed=2))


def test_a_list_of_values_gives_columns_and_given_keeps_size_paths():
    values = verify.observe(WIENER, horizon=1, value=["x", "maximum(x)"], given="x > 0", size=20_000)
    assert values.shape == (20_000, 2)
    assert (values[:, 1] >= values[:, 0]).all()
    assert has_mean(values[:, 0], math.sqrt(2 / math.pi))
    assert verify.observe(WIENER, horizon=1, value=["x"], size=3).shape == (3, 1)


def test_dt_is_the_step_and_needs_no_trial(monkeypatch):
    monkeypatch.setattr(grid_choice, "calibrated", None)
    # Heun's method multiplies the mean by 1 - h + h²/2 in each step.
    assert has_mean(verify.observe(SPRING, horizon=1, value="x", dt=0.5, size=10**5), 0.625**2)


def test_the_long_time_limit_is_found_with_or_without_dt():
    for dt in (None, 0.02):
        assert has_mean(verify.observe(SPRING, horizon=sp.oo, value="x**2", dt=dt, size=20_000), 0.5)


def test_a_flow_without_noise_is_solved_closely():
    logistic = derive.model(start={"x": "1/10"}, flow={"dx": "x*(1 - x)*dt"})
    assert verify.observe(logistic, horizon=3, size=2) == pytest.approx(1 / (1 + 9 * math.exp(-3)), rel=1e-4)


def test_at_takes_names_that_cannot_be_keywords():
    counts = verify.observe(COUNTER, horizon=2, value="n", at={"lambda": 3, "size": 5}, size=10**4, dt=0.1)
    assert has_mean(counts, 30)


def test_a_built_in_observable_may_be_a_declaration(monkeypatch):
    question = QUESTIONS["walk.maximum"]
    method_of(question, Observable)
    declared = observable_of(ask(WALK, horizon="n", value="maximum(x)"))
    monkeypatch.setitem(question.methods, Observable, declared)
    tops = verify.observe("walk.maximum", jumps="gaussian", n=2, size=10**4)
    assert has_mean(tops, (1 + 1 / math.sqrt(2)) / math.sqrt(math.pi))


def test_a_jump_law_may_name_parameters():
    assert has_mean(verify.observe(WALK, horizon=4, jumps="gaussian + c", c=0.5, size=10**4), 2)


@pytest.mark.parametrize(
    ("model", "keywords", "message"),
    [
        (COUNTER, {"horizon": 1, "at": {"lambda": 1}}, r"at=\{'size'"),
        (COIN, {"horizon": 1, "p": 0.5, "dt": 0.1}, "takes no dt"),
        (COIN, {"horizon": 1, "p": 0.5, "q": 1}, "no parameter 'q'"),
        (COIN, {"horizon": 1, "p": 0.5, "at": {"p": 1}}, "given twice"),
        (COIN, {"horizon": 1}, "'p' .* has no value"),
        (SPRING, {"horizon": 1, "x": 2}, "x is a variable"),
        (SPRING, {"horizon": 1, "dt": 0}, "dt must be"),
        (SPRING, {"horizon": 1, "dt": 1e-30}, "more than"),
        (SPRING, {}, "say when a path stops"),
        (WALK, {"horizon": 1}, "needs jumps"),
        ("walk.survival", {"jumps": "cauchy", "n": 2, "until": "x > 0"}, "no parameter 'until'"),
    ],
)
def test_bad_requests_are_named(model, keywords, message):
    with pytest.raises(InputError, match=message):
        verify.observe(model, size=10, **keywords)


@pytest.mark.parametrize("function", [verify.observe, verify.paths])
def test_paths_that_never_stop_or_are_never_given_are_undecided(function, monkeypatch):
    monkeypatch.setattr(grid_choice, "_PATIENCE", 1e7)
    with pytest.raises(Undecided, match="x < -1"):
        function(COIN, until="x < -1", p=1, size=5)
    with pytest.raises(Undecided, match=r"only 0 of .* meet 'x > 9'"):
        function(COIN, horizon=3, given="x > 9", p=0.5, size=5)


def test_the_limit_on_work_grows_with_the_horizon(monkeypatch):
    monkeypatch.setattr(grid_choice, "_PATIENCE", 1e3)
    assert (verify.observe(COIN, horizon=10**5, p=1, size=20) == 10**5).all()


def test_leaving_the_threads_interrupts_their_streams():
    started = threading.Event()

    def endless():
        stream = Stream(1)
        Threads.on_leaving(stream.abandon)
        started.set()
        while True:
            stream.charge(1)

    with Threads(1) as threads:
        future = threads.submit(endless, seconds=1)
        started.wait()
    assert isinstance(future.exception(), Undecided)


@pytest.mark.parametrize(
    ("horizon", "intervals"), [(1.0, 500), (0.3, 7), (math.pi, 1000), (1e-9, 3), (0.0, 4)]
)
def test_looks_add_up_to_the_horizon_exactly(horizon, intervals):
    looks = equal_looks(horizon, intervals)
    times = np.cumsum([looks.first, *[looks.spacing] * intervals])
    assert times[0] <= 0
    assert times[-1] == horizon
    assert times == pytest.approx(np.linspace(0, horizon, intervals + 1), abs=1e-12 * horizon)


def test_paths_have_the_covariance_of_their_process():
    paths = verify.paths(WIENER, horizon=2, points=5, size=20_000)
    assert paths.shape == (20_000, 5)
    assert not paths[:, 0].any()
    assert has_mean(paths[:, 1] * paths[:, 3], 0.5)
    assert verify.paths(SEARCHER, horizon=1, r=2, D=1, size=5).shape == (5, 501)
    assert verify.paths(SPRING, horizon=1, dt=0.1, value=["time", "x"], size=2)[0, :, 0] == pytest.approx(
        np.linspace(0, 1, 11)
    )


def test_pinned_paths_end_at_their_pin():
    paths = verify.paths(WIENER, horizon=0.3, pin={"x": 1}, points=8, size=100)
    assert paths[:, -1] == pytest.approx(1, abs=1e-12)


def test_gaussian_paths_are_looked_at_on_their_grid():
    fractional = derive.model(gaussian={"x": "(s**(2*H) + t**(2*H) - Abs(t - s)**(2*H))/2"})
    paths = verify.paths(fractional, horizon=3, H=0.75, points=4, size=10_000)
    assert has_mean(paths[:, 2] ** 2, 2**1.5)
    assert has_mean(verify.observe(fractional, horizon=1, H=0.75, dt=0.3, value="x**2", size=10_000), 1)


def test_given_is_judged_at_the_end_of_a_path():
    paths = verify.paths(COIN, horizon=4, given="x == 0", p=0.5, size=3000)
    assert (np.abs(np.diff(paths)) == 1).all()
    assert not paths[:, -1].any()
    assert has_mean(paths[:, 2] == 0, 2 / 3)


def test_with_no_horizon_paths_run_to_their_stops_and_stay_there():
    paths = verify.paths(COIN, until="Abs(x) >= 3", p=0.5, size=5000)
    assert (np.abs(paths[:, -1]) == 3).all()
    assert (np.abs(paths[:, -2]) < 3).any()
    assert has_mean((np.abs(paths) < 3).sum(axis=1), 9)


def test_covering_the_paths_does_not_favour_short_ones():
    ends = [
        verify.paths(COIN, until="Abs(x) >= 3", p=0.5, size=1, seed=seed).shape[1] - 1 for seed in range(400)
    ]
    assert has_mean(np.array(ends), 9)
    paths = verify.paths(WIENER, until="Abs(x) >= 1", size=5)
    assert paths.shape == (5, 501)
    assert np.abs(paths[:, -1]) == pytest.approx(1)


def test_check_confirms_the_formula_and_refutes_others():
    at = {"L": 1, "r": [1, 2], "D": 1}
    assert verify.check(SEARCH_TIME, **SEARCH, at=at)
    doubled = verify.check(f"2*{SEARCH_TIME}", **SEARCH, at=at)
    assert doubled.verdict == "refuted"
    assert "divided by 2" in repr(doubled)
    assert verify.check("(exp(L*r/D) - 1)/r", **SEARCH, at=at).verdict == "refuted"


def test_at_gives_values_to_parameters_that_the_formula_lacks(tmp_path):
    file = tmp_path / "claims.yaml"
    file.write_text(
        "models: [{id: drifting, start: {x: 0}, flow: {dx: v*dt + s*dW}}]\n"
        "results: [{id: shift, symbols: {v: real}, formula: 2*v}]"
    )
    asked = {"model": "drifting", "horizon": 2, "value": "x", "effort": "quick"}
    assert verify.check(file, "shift", **asked, at=[{"v": 1, "s": 2}, {"v": "1/2", "s": 1}])


def test_check_takes_densities_classes_of_laws_and_limits():
    density = {"model": WIENER, "horizon": 1, "value": "x", "pdf": "y", "symbols": {"y": "real"}}
    assert verify.check("exp(-y**2/2)/sqrt(2*pi)", **density, effort="quick")
    survival = {"model": WALK, "until": "x < 0", "horizon": "n", "value": "1 - stopped", "effort": "quick"}
    assert verify.check("binomial(2*n, n)/4**n", **survival, jumps="any", at={"n": 2})
    limit = {"limit": "n -> oo", "sizes": [4, 8, 16], "corrections": ["1/n"], "at": {"p": 0.75}}
    assert verify.check("(2*p - 1)**2", simulate=COIN, horizon="n", value="(x/n)**2", **limit, effort="quick")


def test_check_raises_a_fault_that_shows_only_at_run_time():
    falling = derive.model(start={"n": 0}, events=[{"rate": "3/2 - n", "do": {"n": "n + 1"}}])
    with pytest.raises(ModelError, match="3/2 - n"):
        verify.check("1", model=falling, horizon=5, value="n")
    with pytest.raises(InputError, match="give one with model="):
        verify.check("1", samples=[1.0, 2.0], until="x > 0")
