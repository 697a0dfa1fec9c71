"""A symbol under `at` that takes no part cannot confirm, and a refutation says what the model ran with."""

import pytest

from derive import catalog
from verify.checks.bindings import find_binding
from verify.checks.cases import model_arguments

D = 'd: "integer [1, oo)"'
K_T = 'K: "(0, oo)", t: "(0, oo)"'


@pytest.mark.parametrize(
    ("formula", "symbols", "entry"),
    [
        ("E - 1", D, "simulate: resetting.first_passage_time, with: {r: 1, M: 1}, at: {d: [2, 3]}"),
        ("E - 1 + 0*d", D, "exact: resetting.first_passage_time, with: {r: 1, M: 1}, at: {d: 2}"),
        ("3/8", "", "exact: walk.survival, with: {n: 2}, symbols: {d: real}, at: {d: 2}"),
        ("-X/(1 - t)", f'X: real, t: "[0, 1)", {D}',
         "sample: brownian_bridge, with: {n: 40}, drift: 'f(X, t, d)', at: {d: 2}"),
        ("x**2", f"x: real, {D}", "at: {x: 2, d: 3}, equals: 4"),
        ("erf(x) + erfc(x)", f"x: real, {D}", "at: {x: 1e6, d: 3}, equals: 1"),
        ("x**2", f"x: real, {D}", "at: {x: 2, d: 3}, holds: 'f(x, 1) > 1'"),
    ],
)  # fmt: skip
def test_an_idle_symbol_cannot_confirm(check, formula, symbols, entry):
    outcome = check(formula, symbols, entry)
    assert outcome.verdict == "inconclusive"
    assert outcome.weakest.detail.startswith("d reached n")


def test_a_symbol_that_with_overrides_is_idle(check):
    outcome = check("3/8", 'n: "integer [1, oo)"', "exact: walk.survival, with: {n: 2}, at: {n: [5, 6]}")
    assert outcome.weakest.detail.startswith("n reached neither the formula nor the model")


@pytest.mark.parametrize(
    ("formula", "symbols", "entry"),
    [
        ("binomial(d, 0)", D, "at: {d: 3}, equals: 1"),
        ("3/8", f'{D}, n: "integer [1, oo)"', "exact: walk.survival, at: {d: 1, n: 2*d}"),
        ("3/8", 'mu: "(0, 2]"', "simulate: walk.survival, with: {n: 2}, jumps: cauchy, at: {mu: law.mu}"),
        ("1/2", f'{D}, m: "integer [0, d]"',
         "simulate: walk.occupation_time, with: {n: 1}, jumps: cauchy, pmf: m, at: {d: 1}"),
    ],
)  # fmt: skip
def test_a_symbol_may_take_part_indirectly(check, formula, symbols, entry):
    assert check(formula, symbols, entry).verdict == "confirmed"


@pytest.mark.parametrize(
    ("formula", "entry", "opening"),
    [
        ("sqrt(4*K*t/pi)", "at: {K: 1/2, t: [1, 2]}",
         "K did not reach the model, which ran with its default D = 1; "),
        ("sqrt(4*K*t/pi)", "at: {K: 1/2, t: [1, 2]}, with: {D: 1}", "K did not reach the model; "),
        ("K*sqrt(4/pi)", "at: {K: 1/2, t: 1}, with: {t: K}, equals: 'f(K, 1)*t'",
         "t did not reach the model, which"),
        ("sqrt(2*t/pi)", "at: {t: 1}, equals: 'f(1, t)'", "the model ran with its default D = 1; "),
    ],
)  # fmt: skip
def test_a_refutation_starts_with_what_the_model_missed(run, claim_file, formula, entry, opening):
    check = f"{{simulate: brownian.maximum, {entry}}}"
    outcome = run(
        claim_file(f"results: [{{id: f, symbols: {{{K_T}}}, formula: {formula}, checks: [{check}]}}]")
    )
    assert (outcome.verdict, outcome["f"].hints) == ("refuted", ())
    assert outcome["f"].checks[0].weakest.detail.startswith(opening)


@pytest.mark.parametrize(
    ("drift", "formula", "verdict", "remarks"),
    [
        ("t", "t**2/2", "refuted", True),
        ("t", "t**2", "confirmed", False),
        ("time", "t**2", "refuted", False),
        ("(t - time)", "t**2", "refuted", False),
        ("1", "t**2", "refuted", False),
    ],
)
def test_a_refutation_says_that_t_is_not_the_time(run, claim_file, drift, formula, verdict, remarks):
    model = f"{{id: m, start: {{x: 0}}, flow: {{dx: {drift}*dt}}}}"
    check = "{model: m, horizon: t, value: x, at: {t: 2}}"
    result = f"{{id: f, symbols: {{t: positive}}, formula: {formula}, checks: [{check}]}}"
    outcome = run(claim_file(f"models: [{model}]\nresults: [{result}]"))["f"].checks[0]
    assert outcome.verdict == verdict
    assert outcome.weakest.detail.startswith("t is a fixed parameter") == remarks


def test_a_renamed_symbol_can_be_passed_on(check):
    entry = "simulate: brownian.maximum, with: {D: K}, at: {K: 1/2, t: 1}"
    assert check("sqrt(4*K*t/pi)", K_T, entry).verdict == "confirmed"


def test_the_catalog_pins_no_idle_symbol():
    for result in catalog.values():
        for check in (*result.asymptotics, *result.checks):
            parameters, arguments = model_arguments(check)
            for row in check.rows:
                assert not find_binding(check, row, result.scope, arguments, parameters).idle, check.place
