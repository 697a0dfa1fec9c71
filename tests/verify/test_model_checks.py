"""Each kind of check that starts from a model confirms a right formula and refutes a wrong one."""

from dataclasses import replace

import pytest

from derive.errors import InputError
from derive.models.builtin import WALK
from derive.solvers.route import Computed, Route
from verify.checks.effort import EFFORTS
from verify.checks.executor import Inline
from verify.checks.methods import method_of
from verify.checks.run_context import RunContext
from verify.reports.report import Report

STEPS = 'n: "integer [1, oo)"'
BRIDGE = "jumps: gaussian, rescaled: model/sqrt(n), as: n -> oo, corrections: [1/sqrt(n)]"


@pytest.mark.parametrize(
    ("right", "wrong", "symbols", "entry"),
    [
        ("3/8", "3/8 + 1e-20", STEPS, "exact: walk.survival, at: {n: 2}"),
        ("sqrt(pi)/2", "0.8862", "", f"exact: bridge.maximum, {BRIDGE}, sizes: [1e8, 1e9, 1e10, 1e11, 1e12]"),
        ("sqrt(pi)/2", "2/sqrt(pi)", "", f"simulate: bridge.maximum, {BRIDGE}, sizes: [16, 64, 128]"),
        ("2.540", "2.541", "", "exact: resetting.best_rate, with: {M: 1}, last_place: 0.001"),
        ("3/8", "0.385", STEPS, "simulate: walk.survival, jumps: cauchy, at: {n: 2}"),
        ("1/sqrt(pi)", "0.58", STEPS, "simulate: walk.maximum, jumps: gaussian, at: {n: 1}"),
        ("0", "0.02", STEPS, "simulate: walk.position, jumps: laplace, at: {n: 1}"),
        ("2*n", "2.06*n", STEPS, "simulate: walk.position, mean_of: model**2, jumps: uniform, at: {n: 3}"),
        ("exp(-1)", "0.38", "", "simulate: walk.position, mean_of: cos(model), jumps: cauchy, with: {n: 1}"),
        ("gamma(1/6)/pi", "1.82", "", "simulate: walk.maximum, jumps: stable(1.2), with: {n: 1}"),
        ("1.5e8*gamma(1/3)/pi", "1.31e8", "", "simulate: walk.stable_maximum, jumps: stable(1.5), "
         "with: {n: 1e12}"),
        ("0", "1e-9", "", "simulate: walk.maximum, jumps: laplace, with: {n: 0}"),
        ("1/(pi*(1 + x**2))", "1.1/(pi*(1.21 + x**2))", "x: real",
         "simulate: walk.position, jumps: cauchy, with: {n: 4}, rescaled: model/4, pdf: x"),
        ("1/2 + atan(x)/pi", "1/2 + atan(x + 0.06)/pi", 'x: "(0, oo)"',
         "simulate: walk.maximum, jumps: cauchy, with: {n: 1}, cdf: x"),
        ("arcsine(4, m)", "1/5", 'm: "integer [0, 4]"',
         "simulate: walk.occupation_time, jumps: uniform, with: {n: 4}, pmf: m"),
    ],
)  # fmt: skip
def test_right_and_wrong(check, right, wrong, symbols, entry):
    passed, failed = check(right, symbols, entry), check(wrong, symbols, entry)
    assert (passed.verdict, failed.verdict) == ("confirmed", "refuted"), (passed.weakest, failed.weakest)
    assert passed.independent


@pytest.mark.parametrize(
    ("formula", "symbols", "entry", "said"),
    [
        ("sqrt(-3/8)", "", "exact: walk.survival, with: {n: 2}", "gives a real number"),
        ("Sum(1/j, (j, 1, oo))", "", "exact: walk.survival, with: {n: 2}", "diverges"),
        ("1/x**2", 'x: "(0, oo)"', "simulate: walk.maximum, jumps: cauchy, with: {n: 9}, pdf: x",
         "at most 1"),
        ("1", "", "exact: walk.maximum, jumps: gaussian, as: n -> oo, corrections: [1/sqrt(n)], "
         "sizes: [1e2, 1e3, 1e4, 1e5, 1e6]", "runs away"),
    ],
)  # fmt: skip
def test_what_no_model_can_give_is_refuted(check, formula, symbols, entry, said):
    outcome = check(formula, symbols, entry)
    assert outcome.verdict == "refuted"
    assert said in outcome.weakest.detail


def test_a_route_that_has_lost_its_digits_refutes_nothing(check):
    entry = "exact: resetting.first_passage_time, with: {M: 1}, at: {r: [2500, 10000]}"
    assert check("(exp(sqrt(r)) - 1)/r", 'r: "(0, oo)"', entry).verdict == "inconclusive"


def test_the_hypotheses_matter(check):
    for law in ("lattice", "gaussian + 0.1"):
        outcome = check("sparre_andersen(n)", STEPS, f"simulate: walk.survival, jumps: {law}, at: {{n: 4}}")
        assert outcome.verdict == "refuted"


def test_an_error_as_large_as_the_resolution_is_caught(check):
    entry = "simulate: walk.survival, jumps: laplace, at: {n: 3}"
    resolution = check("5/16", STEPS, entry).weakest.resolution
    verdicts = [check(f"5/16*(1 + {resolution})", STEPS, entry, seed=seed).verdict for seed in range(20)]
    assert verdicts.count("confirmed") <= 4  # one in twenty is expected


@pytest.mark.parametrize(
    ("formula", "entry", "reason"),
    [
        ("1", "simulate: walk.maximum, jumps: cauchy, at: {n: 3}", "is infinite"),
        ("0", "simulate: walk.position, jumps: stable(1.5), at: {n: 3}", "infinite variance"),
        (
            "6",
            "simulate: walk.position, mean_of: model**2, jumps: student(3), at: {n: 3}",
            "infinite variance",
        ),
        ("erfc(5)/2", "simulate: walk.survival, jumps: gaussian - 10, at: {n: 1}", "this resolves"),
        ("1", "simulate: walk.maximum, jumps: gaussian, at: {n: 1e9}", "too long"),
    ],
)
def test_what_sampling_cannot_decide_is_inconclusive(check, formula, entry, reason):
    outcome = check(formula, STEPS, entry)
    assert outcome.verdict == "inconclusive"
    assert reason in outcome.weakest.detail


def test_a_slow_correction_that_is_left_out_does_not_refute_a_true_limit(check):
    # These jumps also bring a correction k**(-1/9), which the check does not state.
    entry = (
        "simulate: walk.gaps, jumps: student(1.8), with: {n: ceiling(4*k**1.8), exponent: 4/9}, pdf: x, "
        "as: k -> oo, sizes: [4, 16, 64], corrections: [k**(-4/9)], resolution: 10%"
    )
    assert check("gap_scaling(1.8, x)", 'x: "[0, oo)"', entry).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("simulate: walk.survivl, jumps: cauchy, at: {n: 1}", "did you mean 'walk.survival'"),
        ("simulate: walk.survival, at: {n: 1}", "needs a jump law"),
        ("simulate: walk.survival, jumps: cauchy", "say where"),
        ("simulate: walk.survival, jumps: cauchy, at: {n: 0}", "outside its domain"),
        ("simulate: walk.survival, jumps: cauchy, at: {n: 1}, with: {xo: 1}", "no parameter 'xo'"),
        (
            "simulate: walk.position, mean_of: 'Sum(model**j/j, (j, 1, oo))', jumps: cauchy, at: {n: 1}",
            "cannot apply Sum",
        ),
        ("exact: walk.survival, at: {n: 30}", "<= 7"),
        ("simulate: walk.survival, jumps: cauchy, at: {n: 1e12}", r"<= 1e\+09"),
        ("equals: 1, jumps: cauchy, at: {n: 3}", "nothing in this check depends on 'jumps'"),
        ("exact: walk.survival, at: {n: 2}, equals: 3/8", "does not involve f"),
        ("simulate: bridge.maximum, against: exact, jumps: cauchy, at: {n: 3}", "does not involve f"),
    ],
)
def test_a_check_that_cannot_run_is_bad_input(check, entry, cause):
    with pytest.raises(InputError, match=f"claims.yaml:5: .*{cause}"):
        check("1/n", STEPS, entry)


@pytest.mark.parametrize(("error", "verdict"), [(1e-3, "refuted"), (0.5, "inconclusive")])
def test_a_route_whose_error_rivals_its_value_is_not_believed(claim_file, monkeypatch, error, verdict):
    route = replace(
        method_of(question := WALK.questions["maximum"], Route), compute=lambda law, n: Computed(1.0, error)
    )
    monkeypatch.setitem(question.methods, Route, route)
    entry = "{exact: walk.maximum, jumps: gaussian, with: {n: 3}}"
    path = claim_file(f"results: [{{id: f, formula: 100, checks: [{entry}]}}]")
    assert Report.of_run(RunContext(Inline(), EFFORTS["quick"], 1), [path]).verdict == verdict
