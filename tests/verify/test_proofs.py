"""What is proved, what is only evidence, and how each way to stop shows in the verdict."""

from dataclasses import replace

import pytest

from derive.errors import Undecided
from verify.checks import formulas
from verify.checks.effort import EFFORTS
from verify.reports import summaries

POSITIVE, UNIT = 'x: "(0, oo)"', 'x: "[0, 1]"'


@pytest.mark.parametrize(
    ("formula", "symbols", "entry", "verdict", "proof"),
    [
        ("gamma(x)", 'x: "[1, 2]"', "holds: f(x) > 0.8856", "confirmed", "bisection"),
        ("gamma(x)", 'x: "[1, 2]"', "holds: f(x) > 0.88561", "refuted", "ball arithmetic"),
        ("x*y", 'x: "(0, 1)", y: "(0, x)"', 'holds: "f(x, y) < x**2 + 1/20"', "confirmed", "bisection"),
        ("sqrt(x)", UNIT, "holds: f(x) < x + 0.26", "confirmed", "bisection"),
        ("exp(x)", UNIT, "holds: 0.9 < f(x) < 2.72", "confirmed", "bisection"),
        ("exp(x)", UNIT, "holds: f(x) < 2 or f(x) > 1.9", "confirmed", "bisection"),
        # A dip of width 1e-12 that no sample of points would meet, at a place that the formula does not show.
        ("1 - 2*exp(-1e24*(cos(x) - x)**2)", UNIT, "holds: f(x) > 0", "refuted", "ball arithmetic"),
        ("sin(x)", 'x: "(0, 1)"', "holds: f(x) < x", "confirmed", ""),
        ("exp(x)", POSITIVE, "holds: f(x) > x", "confirmed", ""),
        ("exp(pi)", "", "holds: f > pi**E", "confirmed", "ball arithmetic"),
        ("n**2 + 41", 'n: "integer [0, 300]"', "holds: f(n) > 12*n", "confirmed", "exhaustion"),
        ("zeta(3)", "", "equals: 1.2", "refuted", "ball arithmetic"),
        ("Integral(exp(-t**3), (t, 0, 1))", "", "equals: 0.8", "refuted", ""),
        ("Integral(exp(-t**3), (t, 0, 1))", "", "holds: f < 1", "confirmed", ""),
    ],
)
def test_a_proof_is_told_from_evidence(check, formula, symbols, entry, verdict, proof):
    outcome = check(formula, symbols, entry)
    assert (outcome.verdict, outcome.proof) == (verdict, proof)
    assert summaries.basis(outcome).startswith(f"Proof, by {proof}." if proof else "Evidence")


@pytest.mark.parametrize(
    ("formula", "symbols", "entry"),
    [
        ("erf(x)", 'x: "(100, oo)"', "equals: 1"),
        ("erf(1000)", "", "equals: 1"),
        ("sin(x)", 'x: "(0, 1e-200)"', "equals: x"),
        ("besseli(1/2, x)*sqrt(2*pi*x)", 'x: "(1000, oo)"', "equals: exp(x)"),
        ("tanh(n)", 'n: "integer [5000, oo)"', "equals: 1"),
        ("lowergamma(3/2, x)", 'x: "(20000, oo)"', "equals: gamma(3/2)"),
        ("x + log(1 + exp(-x))", 'x: "(20000, oo)"', "equals: x"),
        ("Integral(exp(-t**3), (t, 0, x))", 'x: "(10, oo)"', "equals: gamma(4/3)"),
        ("Sum(exp(-k**2*x), (k, 0, oo))", 'x: "(100, oo)"', "equals: 1"),
    ],
)
def test_flat_sides_are_not_equal(check, formula, symbols, entry):
    assert check(formula, symbols, entry).verdict == "refuted"


@pytest.mark.parametrize(
    ("formula", "symbols", "entry"),
    [
        ("lowergamma(4/3, 20000)", "", "equals: gamma(4/3)"),
        ("exp(-exp(x))", 'x: "(100000, oo)"', "equals: 0"),
        ("lowergamma(4/3, x)", 'x: "(20000, oo)"', "holds: f(x) >= gamma(4/3)"),
        ("Integral(exp(-t**3), (t, 0, x))", 'x: "(10, 11)"', "holds: f(x) >= gamma(4/3)"),
    ],
)
def test_a_flat_tie_that_nothing_can_break_is_left_open(check, formula, symbols, entry):
    outcome = check(formula, symbols, entry)
    assert (outcome.verdict, outcome.weakest.stop) == ("inconclusive", "flat")


@pytest.mark.parametrize(
    ("formula", "symbols", "entry"),
    [
        ("erf(x) + erfc(x)", 'x: "(100, oo)"', "equals: 1"),
        (
            "Integral(Piecewise((exp(-t), t < x), (0, True)), (t, 0, oo))",
            'x: "(100, 200)"',
            "equals: 1 - exp(-x)",
        ),
        ("gamma(x + 1)", "x: real", "equals: x*gamma(x)"),
    ],
)
def test_true_identities_survive_flat_sides_and_common_poles(check, formula, symbols, entry):
    assert check(formula, symbols, entry).verdict == "confirmed"


@pytest.mark.parametrize(
    ("formula", "symbols", "entry", "where"),
    [
        ("abs(sin(n))", 'n: "integer [1, oo)"', "holds: f(n) > 1e-4", "n = 355"),
        ("abs(sin(n + 22))", 'n: "integer (-oo, -23]"', "holds: f(n) > 1e-4", "n = -377"),
    ],
)
def test_the_first_integers_are_all_tried(check, formula, symbols, entry, where):
    outcome = check(formula, symbols, entry)
    assert (outcome.verdict, outcome.weakest.where) == ("refuted", where)


def test_an_extreme_point_that_is_out_of_reach_is_moved_and_reported(check):
    formula = "(exp(x**2) + zeta(2, x))**2/exp(x**2) - exp(x**2) - zeta(2, x)**2/exp(x**2) + x**-2"
    outcome = check(formula, POSITIVE, "equals: 2*trigamma(x + 1) + 3*x**-2")
    assert outcome.verdict == "confirmed"
    assert any("stands in for x = 70001/7" in finding.detail for finding in outcome.findings)
    assert "Not covered (precision" in summaries.basis(outcome)
    assert check(formula, POSITIVE, "equals: 2*trigamma(x + 1) + 3.01*x**-2").verdict == "refuted"
    assert (
        check(formula, POSITIVE, "at: {x: 10000}, equals: 2*trigamma(x + 1) + 3*x**-2").weakest.stop == "size"
    )


def test_a_moderate_point_without_work_is_inconclusive(check, monkeypatch):
    monkeypatch.setitem(EFFORTS, "quick", replace(EFFORTS["quick"], point_work=100))
    outcome = check("Integral(exp(-x*t**3), (t, 0, oo))", POSITIVE, "equals: gamma(4/3)/x**(1/3)")
    assert (outcome.verdict, summaries.basis(outcome)) == ("inconclusive", "Stopped: work.")


def test_a_part_of_the_domain_that_the_search_cannot_decide_is_not_passed(check):
    outcome = check("sqrt((x - 3)*(x - 5))", 'x: "(0, oo)"', "holds: f(x) >= 0")
    assert (outcome.verdict, outcome.search.stop) == ("inconclusive", "complex")


@pytest.mark.parametrize("stop", ["clock", "crash", "error"])
def test_a_search_that_fails_is_not_passed(run, claim_file, pool, monkeypatch, stop):
    def submit(function, *arguments, seconds, real=pool.submit):
        if function is formulas.search_domain:
            raise Undecided("it broke", stop=stop)
        return real(function, *arguments, seconds=seconds)

    monkeypatch.setattr(pool, "submit", submit)
    report = run(
        claim_file("results: [{id: f, symbols: {x: real}, formula: exp(x), checks: [{holds: f(x) > x}]}]")
    )
    (outcome,) = report.to_dict()["results"][0]["checks"]
    assert (report.exit_code, outcome["stop"], outcome["search"]["stop"]) == (3, stop, stop)
    assert "the search for a counterexample stops: it broke" in str(report)


def test_bisection_proves_nothing_about_a_formula_that_is_complex_in_part(check):
    assert not check("sqrt((x - 0.6)*(x - 0.61))", UNIT, "holds: f(x) > -1").proof
