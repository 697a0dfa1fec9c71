"""`verify.check`: a claim against the user's own code or data."""

import numpy as np
import pytest

import verify
from derive.errors import InputError


def stays(paths):
    return (paths >= 0).all(axis=1)


def half_normal(rng, size, t):
    return np.abs(rng.normal(0, t**0.5, size))


def drawn(law, *parameters, size=10**5):
    return getattr(np.random.default_rng(0), law)(*parameters, size=size)


def verdict(*claim, **given):
    return verify.check(*claim, effort="quick", **given).verdict


@pytest.mark.parametrize(
    ("right", "wrong", "given"),
    [
        (
            "sparre_andersen",
            "1/(n + 1)",
            {"functional": stays, "jumps": ["cauchy", "uniform"], "at": {"n": [1, 5]}},
        ),
        ("sqrt(2*t/pi)", "1.02*sqrt(2*t/pi)", {"simulator": half_normal, "at": {"t": [1, 2.5]}}),
        ("1", "1.03", {"samples": drawn("exponential")}),
        (
            "exp(-x)",
            "1.05*exp(-1.05*x)",
            {"samples": drawn("exponential"), "pdf": "x", "symbols": {"x": "(0, oo)"}},
        ),
        (
            "1/2 + atan(x)/pi",
            "1/2 + atan(1.1*x)/pi",
            {"samples": np.sort(drawn("standard_cauchy")), "cdf": "x"},
        ),
        (
            "exp(-3)*3**m/factorial(m)",
            "3**m/4**(m + 1)",
            {"samples": drawn("poisson", 3), "pmf": "m", "symbols": {"m": "integer [0, oo)"}},
        ),
    ],
)
def test_right_and_wrong(right, wrong, given):
    assert (verdict(right, **given), verdict(wrong, **given)) == ("confirmed", "refuted")


def test_a_slip_in_the_code_shows_as_a_shift():
    report = verify.check(
        "sparre_andersen", functional=lambda x: stays(x[:, :-1]), jumps="cauchy", at={"n": [2, 5]}
    )
    assert report.exit_code == 1
    assert report["sparre_andersen"].hints == ("The evidence fits the formula with n - 1 in place of n.",)


def test_the_seed_fixes_the_estimate():
    def estimate(seed):
        report = verify.check("sqrt(2*t/pi)", simulator=half_normal, at={"t": 1}, seed=seed)
        return report.results[0].checks[0].weakest.estimate

    assert estimate(1) == estimate(1) != estimate(2)


@pytest.mark.parametrize(
    ("mean", "samples", "cause"),
    [
        ("1", drawn("exponential", size=1000), "this resolves"),
        ("11", 1 + drawn("pareto", 1.1), "too few paths carry the variance"),
        ("0", drawn("normal").cumsum(), "not independent"),
        ("0.3", np.full(1000, 0.3), "every path gives 0.3"),
    ],
)
def test_a_sample_that_cannot_decide_says_why(mean, samples, cause):
    (outcome,) = verify.check(mean, samples=samples).results[0].checks
    assert outcome.verdict == "inconclusive"
    assert cause in outcome.weakest.detail


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "give one of"),
        ({"samples": [np.nan] * 200}, "finite values"),
        ({"samples": "abc"}, "real numbers"),
        ({"samples": np.ones((20, 20))}, "one flat array"),
        ({"samples": drawn("normal"), "at": {"n": [1, 2]}}, "one point"),
        ({"functional": np.max, "jumps": "cauchy", "at": {"n": 3}}, "axis=1"),
        ({"functional": stays, "at": {"n": 3}}, "needs a jump law"),
        ({"simulator": lambda size: size}, "must take a call"),
        ({"simulator": lambda rng, size: drawn("normal", size=size)}, "same values at each call"),
    ],
)
def test_bad_arguments(given, cause):
    with pytest.raises(InputError, match=cause):
        verify.check("1", **given)


@pytest.mark.parametrize("unit", [1e-200, 1e-90, 1e90, 1e200])
def test_the_unit_of_a_sample_changes_no_verdict(unit):
    waits, wild = unit * drawn("exponential"), unit * (1 + drawn("pareto", 1.1))
    assert (verdict(unit, samples=waits), verdict(1.03 * unit, samples=waits)) == ("confirmed", "refuted")
    assert verdict(100 * unit, samples=wild) == "inconclusive"


@pytest.mark.parametrize("name", ["t", "lifetime"])
def test_an_unknown_name_may_be_a_symbol(name):
    with pytest.raises(InputError, match=f"no result.*\n.*at={{'{name}': 1}}"):
        verify.check(name, samples=drawn("exponential"))


def test_only_a_confirmed_report_is_true():
    waits = drawn("exponential")
    for claim, values, truth in ("1", waits, True), ("2", waits, False), ("1", waits[:1000], False):
        report = verify.check(claim, samples=values)
        assert [bool(part) for part in (report, report["claim"], report["claim"].checks[0])] == [truth] * 3


def euler_maximum(rng, size, t, steps=16):
    """The maximum of Brownian motion with variance t, seen at so many times."""
    return rng.normal(0, (t / steps) ** 0.5, (steps, size)).cumsum(axis=0).max(axis=0).clip(0)


LIMIT = {"limit": "steps -> oo", "sizes": [4, 16, 64], "corrections": ["1/sqrt(steps)"]}


def test_a_refutation_by_a_simulator_names_its_time_step():
    report = verify.check("sqrt(2*t/pi)", simulator=euler_maximum, at={"t": 2}, effort="quick")
    detail = report["claim"].checks[0].weakest.detail
    assert report.verdict == "refuted"
    assert detail.startswith("the model ran with its default steps = 16; ")
    assert 'limit="steps -> oo"' in detail


@pytest.mark.parametrize(
    ("right", "wrong", "form"),
    [
        ("sqrt(2*t/pi)", "sqrt(8*t/pi)", {}),
        ("erf(x/sqrt(2*t))", "erf(x/sqrt(8*t))", {"cdf": "x"}),
    ],
)
def test_a_limit_removes_the_time_step(right, wrong, form):
    given = {"simulator": euler_maximum, "at": {"t": 2}, "resolution": 0.08, **LIMIT, **form}
    assert (verdict(right, **given), verdict(wrong, **given)) == ("confirmed", "refuted")


def test_a_claim_that_grows_with_the_size_is_compared_as_a_ratio():
    given = {"functional": lambda paths: paths.max(axis=1), "jumps": "gaussian", "limit": "n -> oo"}
    given |= {"sizes": {"from": 4, "times": 4, "count": 3}, "corrections": "1/sqrt(n)", "resolution": 0.05}
    assert (verdict("2*sqrt(n/pi)", **given), verdict("sqrt(n/pi)", **given)) == ("confirmed", "refuted")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"simulator": euler_maximum, "limit": "steps -> oo"}, "limit, sizes and corrections together"),
        ({"simulator": euler_maximum, "sizes": [1, 2, 3]}, "limit, sizes and corrections together"),
        ({"simulator": half_normal, **LIMIT}, "takes no argument steps"),
        ({"samples": drawn("normal"), **LIMIT}, "samples have one size"),
        ({"simulator": euler_maximum, **LIMIT, "sizes": [8, 32]}, "at least 3 sizes"),
        ({"simulator": euler_maximum, **LIMIT, "limit": "dt -> 0"}, "taken at infinity"),
        ({"simulator": euler_maximum, **LIMIT, "limit": "steps"}, "write a limit as"),
        ({"simulator": euler_maximum, **LIMIT, "at": {"t": 1, "steps": 5}}, "runs over steps"),
    ],
)
def test_a_bad_limit(given, cause):
    with pytest.raises(InputError, match=cause):
        verify.check("t", **{"at": {"t": 1}} | given)


def test_symbols_that_the_code_does_not_take():
    def detail(claim, **at):
        return (
            verify.check(claim, simulator=half_normal, at=at, effort="quick")["claim"]
            .checks[0]
            .weakest.detail
        )

    assert detail("sqrt(2*t/pi)", t=1, d=[2, 3]).startswith("d reached neither the formula nor the model")
    assert detail("sqrt(4*K*t/pi)", t=1, K=2).startswith("K did not reach the model; ")
    sampled = verify.check("2*t", samples=drawn("exponential"), at={"t": 1})
    assert sampled["claim"].checks[0].weakest.detail.startswith("100,000 paths")
