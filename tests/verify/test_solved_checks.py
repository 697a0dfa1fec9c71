"""Checks of declared models by their solvers, alone and beside simulation."""

import json
from dataclasses import replace

import pytest

import derive
import verify
from derive.claims.reader import read_claims
from derive.errors import Divergent, InputError
from verify.audit.mutation import mutate
from verify.checks import dispatch, solver_calls
from verify.checks.effort import EFFORTS
from verify.checks.executor import Inline
from verify.checks.run_context import RunContext
from verify.reports import summaries

WIENER = derive.model(start={"x": 0}, flow={"dx": "dW"})
COIN = derive.model(start={"x": 0}, step={"x": "x + 2*draw(bernoulli(p)) - 1"})
COUNTER = derive.model(start={"n": 0}, events=[{"rate": "r", "do": {"n": "n + 1"}}])
FRACTIONAL = derive.model(gaussian={"x": "(s**(3/2) + t**(3/2) - Abs(t - s)**(3/2))/2"})
COUNT = {"horizon": 2, "value": "n", "at": {"r": 1.5}}
COUNT_LAW = COUNT | {"pmf": "j", "symbols": {"j": "integer [0, oo)"}}
POISSON = "exp(-2*r)*(2*r)**j/factorial(j)"
FAIR = "exact: coin, with: {p: 1/2}, horizon: n"
MODELS = """\
models:
  - {id: coin, start: {x: 0}, step: {x: x + 2*draw(bernoulli(p)) - 1}}
  - {id: walk, start: {x: 0}, step: {x: x + draw(law)}}
  - {id: wiener, start: {x: 0}, flow: {dx: dW}}
"""


def outcome(formula, **keywords):
    return verify.check(formula, effort="quick", **keywords)["claim"].checks[0]


@pytest.fixture(autouse=True)
def _no_proofs(monkeypatch, request):
    if "proof" not in request.node.name:
        monkeypatch.setattr(dispatch, "with_proof", lambda context, outcome: outcome)


@pytest.fixture
def skewed(monkeypatch):
    """Makes the solver answer for a rate that is too large by this factor."""

    def skewed(factor):
        solved = solver_calls._solved

        def wrong(request, *law):
            arguments = tuple((name, value * factor) for name, value in request.arguments)
            return solved(replace(request, arguments=arguments), *law)

        monkeypatch.setattr(solver_calls, "_solved", wrong)

    return skewed


@pytest.mark.parametrize(
    ("right", "misshapen", "model", "asked"),
    [
        (
            "a*(1 - a)",
            "a*(1 - a)*(1 + (a - 1/2)/999)",
            WIENER,
            {"until": "x <= -a or x >= 1 - a", "value": "time", "at": {"a": [0.5, 0.25]}},
        ),
        (POISSON, f"{POISSON}*(1 + (j - 2*r)/9999)", COUNTER, COUNT_LAW),
        (
            "exp(-y**2/2)/sqrt(2*pi)",
            "(1 + y/9999)*exp(-y**2/2)/sqrt(2*pi)",
            WIENER,
            {"horizon": 1, "value": "x", "pdf": "y", "symbols": {"y": "real"}},
        ),
        (
            "1 - (1 + r*y)*exp(-r*y)",
            "1 - (1 + r*y)*exp(-r*y - y**2/9999)",
            COUNTER,
            {"until": "n == 2", "value": "time", "cdf": "y", "at": {"r": 1.5}},
        ),
    ],
    ids=["mean", "pmf", "pdf", "cdf"],
)
def test_the_solver_refutes_the_wrong_size_and_the_wrong_shape(right, misshapen, model, asked):
    found = outcome(right, exact=model, **asked)
    assert (found.verdict, found.kind, found.independent) == ("confirmed", "numeric", True)
    assert found.weakest.resolution < 1e-6
    assert found.weakest.samples is None
    assert outcome(f"0.999*({right})", exact=model, **asked).verdict == "refuted"
    assert outcome(misshapen, exact=model, **asked).verdict == "refuted"


@pytest.mark.parametrize(("formula", "asked"), [("2*r", COUNT), (POISSON, COUNT_LAW)])
def test_model_takes_the_solvers_verdict_where_simulation_cannot_tell(formula, asked):
    right, wrong = (
        outcome(formula.replace("2*r", f"{t}*r"), model=COUNTER, **asked).weakest for t in (2, 2.002)
    )
    assert (right.verdict, right.digits > 6, right.samples > 0) == ("confirmed", True, True)
    assert (wrong.verdict, wrong.simulation.verdict) == ("refuted", "confirmed")
    assert outcome(formula, simulate=COUNTER, **asked).weakest.method is None


def test_a_mean_that_is_too_skewed_to_simulate_is_confirmed():
    found = outcome("exp(2*r*(E**3 - 1))", model=COUNTER, **COUNT | {"value": "exp(3*n)"}).weakest
    assert (found.verdict, found.simulation.verdict) == ("confirmed", "inconclusive")


def test_with_no_route_the_report_says_why():
    asked = {"horizon": 1, "value": "x**2"}
    alone, both = outcome(1, exact=FRACTIONAL, **asked).weakest, outcome(1, model=FRACTIONAL, **asked)
    assert (alone.verdict, alone.stop) == ("inconclusive", "not applicable")
    assert (both.verdict, both.kind) == ("confirmed", "simulation")
    assert "has no generator" in alone.detail
    assert alone.detail in both.weakest.detail


@pytest.mark.parametrize(("formula", "asked"), [("2*r", COUNT), (POISSON, COUNT_LAW)])
@pytest.mark.parametrize("rate", ["r", "(1.1*r)", "(2*r)"])
def test_a_solver_that_disagrees_with_simulation_gives_no_verdict(skewed, formula, asked, rate):
    skewed(1.1)
    found = outcome(formula.replace("2*r", f"2*{rate}"), model=COUNTER, **asked).weakest
    assert (found.verdict, found.stop) == ("inconclusive", "faulty method")
    assert "no fault of the formula" in found.detail


@pytest.mark.parametrize(("formula", "verdict"), [("2*r", "confirmed"), ("3*r", "refuted")])
def test_a_solver_that_crashes_leaves_the_simulations_verdict(monkeypatch, formula, verdict):
    monkeypatch.setattr(solver_calls, "_solved", lambda *_: [][0])
    found = outcome(formula, model=COUNTER, **COUNT).weakest
    assert (found.verdict, found.solver.stop) == (verdict, "error")
    assert "IndexError" in found.detail


def test_simulation_cannot_confirm_a_mean_that_the_solver_finds_infinite(monkeypatch):
    def infinite(*_):
        raise Divergent("the mean is infinite")

    monkeypatch.setattr(solver_calls, "_solved", infinite)
    assert outcome("2*r", model=COUNTER, **COUNT).weakest.stop == "divergent"


def test_a_rounded_parameter_does_not_refute_an_exact_answer():
    found = outcome("2000*p - 1000", exact=COIN, horizon=1000, value="x", at={"p": "1/2 + pi/10**5"})
    assert found.verdict == "confirmed", found.weakest.detail


@pytest.mark.parametrize(
    ("formula", "symbols", "entry"),
    [
        (
            "cosh(s)**n",
            "s: real, n: integer",
            f"{FAIR}, value: x, mean_of: exp(s*model), at: {{s: 1/3, n: 7}}",
        ),
        ("1/sqrt(2*pi)", "", "exact: wiener, horizon: 1, value: x, mean_of: 'Max(model, 0)'"),
        (
            "sqrt(2*n)",
            "n: integer",
            "exact: walk, jumps: laplace, horizon: n, value: x**2, rescaled: sqrt(model), at: {n: 5}",
        ),
        ("4/5", "n: integer", f"{FAIR}, value: x, given: 0 <= x < 4, at: {{n: 4}}"),
        (
            "t/4",
            "t: positive",
            "exact: wiener, horizon: t, pin: {x: 0}, value: 3*total(x**2)/(2*t), at: {t: 2}",
        ),
        (
            "3",
            "",
            f"{FAIR}, value: x**4, rescaled: model/n**2, as: n -> oo, corrections: 1/n, "
            "sizes: {from: 4, times: 2, count: 6}",
        ),
        (
            "erfc(-y/sqrt(2))/2",
            "y: real",
            f"{FAIR}, value: x, rescaled: model/sqrt(n), cdf: y, as: n -> oo, corrections: 1/sqrt(n), "
            "sizes: [16, 64, 144, 256, 400, 576, 784, 1024], resolution: 1%",
        ),
        ("0.398942", "", "exact: wiener, horizon: 1, value: 'Max(x, 0)', last_place: 0.000001"),
    ],
    ids=["mean_of", "kink", "jumps", "given", "pin", "limit", "limit law", "last_place"],
)
def test_the_keys_of_a_check_reach_the_solver(run, claim_file, formula, symbols, entry):
    def result(id, text):
        return f"  - {{id: {id}, symbols: {{{symbols}}}, formula: '{text}', checks: [{{{entry}}}]}}\n"

    report = run(claim_file(f"{MODELS}results:\n{result('f', formula)}{result('g', f'1.02*{formula}')}"))
    assert [each.verdict for each in report.results] == ["confirmed", "refuted"], report


def test_against_holds_the_solver_to_simulation_and_reports_name_both(run, claim_file, pool):
    asked = "coin, with: {p: 3/4}, horizon: n, value: x, at: {n: 6}"
    checks = f"[{{model: {asked}}}, {{simulate: {asked}, against: exact}}]"
    report = run(
        claim_file(f"{MODELS}results: [{{id: f, symbols: {{n: integer}}, formula: n/2, checks: {checks}}}]")
    )
    both, against = json.loads(json.dumps(report.to_dict(), allow_nan=False))["results"][0]["checks"]
    assert (both["verdict"], against["verdict"]) == ("confirmed", "confirmed")
    assert both["method"] == both["model"]["solver"] == both["solver"]["method"]
    assert both["method"] in against["detail"]
    assert both["solver"]["resolution"] < 1e-9 < 1e-3 < both["simulation"]["resolution"]
    exact, simulated = summaries.evidence(report["f"])[2:4]
    assert ("e-" in exact.words, "%" in simulated.words) == (True, True)
    assert f"<dt>solved</dt><dd>{both['method']}</dd>" in report.to_html()


def test_a_proof_covers_all_values_and_only_a_true_formula_gets_one():
    asked = {"until": "x <= -a or x >= b", "value": "time", "symbols": {"a": "positive", "b": "positive"}}
    report = verify.check("a*b", exact=WIENER, **asked, at={"a": 1, "b": 2})
    assert report["claim"].checks[0].proof == "the model's equations"
    assert "Proof for all values of its symbols" in summaries.basis(report["claim"].checks[0])
    assert summaries.evidence(report["claim"])[0].words == "1 proved"
    lucky = outcome("a**2*b", exact=WIENER, **asked, at={"a": 1, "b": 2})
    assert (lucky.verdict, lucky.proof) == ("confirmed", "")


def test_the_audit_solves_a_model_once_for_all_mutants(claim_file, monkeypatch):
    calls, solved = [], solver_calls._solved
    monkeypatch.setattr(solver_calls, "_solved", lambda *request: calls.append(request) or solved(*request))
    check = f"{{{FAIR}, value: x**2, at: {{n: 5}}}}"
    file = claim_file(f"{MODELS}results: [{{id: f, symbols: {{n: integer}}, formula: n, checks: [{check}]}}]")
    trials, alarms = mutate(RunContext(Inline(), EFFORTS["quick"], 1), read_claims(file)["f"])
    assert ({trial.fate for trial in trials}, alarms, len(calls)) == ({"killed"}, [], 1)


def test_a_model_is_given_once():
    with pytest.raises(InputError, match="give one of"):
        verify.check("1", model=WIENER, exact=WIENER, horizon=1, value="x**2")
    with pytest.raises(InputError, match="as simulator"):
        verify.check("1", simulate=lambda rng, size: rng.random(size))
