from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derive import SparreError, catalog, jump
from verify.checks import dispatch
from verify.checks.findings import COARSE, CONFIRMED, INCONCLUSIVE, REFUTED, Finding
from verify.universality.recipes import recipes

STEPS = 'n: "integer [0, oo)"'
UNIVERSAL = [(id, j) for id, r in catalog.items() for j, check in enumerate(r.checks) if check.law_class]
# The quick profile leaves limits to the catalog's own test, which runs them on the laws of one seed.
PROPERTIES = [
    (id, j)
    for id, j in UNIVERSAL
    if settings.default.max_examples > 100
    or (catalog[id].checks[j].effort, catalog[id].checks[j].scaling) == ("quick", None)
]


@pytest.mark.parametrize(("id", "index"), PROPERTIES)
@settings(max_examples=2 + settings.default.max_examples // 50)
@given(data=st.data())
def test_a_universal_result_holds_for_a_generated_law(run, id, index, data):
    check = catalog[id].checks[index]
    law = jump(data.draw(recipes(check.law_class)).text)
    alone = replace(check, laws=(law,), law_class=None, effort="quick")
    (outcome,) = run(replace(catalog[id], checks=(alone,), asymptotics=(), errata=()))[id].checks
    # Where two exponents nearly meet, doubles cannot tell their terms apart, so the agreement is coarse.
    coarse = check.scaling and check.method == "exact" and "this resolves" in outcome.weakest.detail
    assert outcome.verdict == ("inconclusive" if coarse else "confirmed"), outcome.weakest


def test_every_result_with_a_class_is_checked_on_it():
    assert {id for id, _ in UNIVERSAL} == {id for id, result in catalog.items() if result.universal}


@pytest.mark.parametrize(("dropped", "trait"), [("asymmetric", "symmetric"), ("atoms", "continuous")])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_sparre_andersen_needs_each_hypothesis(check, dropped, trait, seed):
    entry = f"simulate: walk.survival, at: {{n: 3}}, jumps: {{{dropped}: true}}"
    outcome = check("sparre_andersen(n)", STEPS, entry, seed=seed)
    assert (outcome.kind, outcome.verdict) == ("universality", "refuted")
    law = jump(outcome.weakest.jumps)
    assert not getattr(law, trait)
    assert len(law.components) <= 2
    assert str(law) in outcome.weakest.where


@pytest.mark.parametrize(
    ("formula", "entry", "verdict"),
    [
        ("sparre_andersen(n)", "exact: walk.survival, jumps: any", "confirmed"),
        ("sparre_andersen(n) + 1e-20", "exact: walk.survival, jumps: any", "refuted"),
        ("sparre_andersen(n)", "exact: walk.survival, jumps: {asymmetric: true}", "inconclusive"),
        ("sparre_andersen(n)", "exact: walk.survival, jumps: {atoms: true}", "inconclusive"),
        ("1/n", "exact: walk.faces, with: {m: 1}, jumps: {asymmetric: true}", "confirmed"),
        # True for Gaussian jumps, and for no others.
        ("law.scale/sqrt(pi*n)", "exact: walk.gap, with: {k: n}, jumps: {mu: 2}", "refuted"),
        # The mean is infinite for part of the class, which must not pass for agreement.
        (
            "mean_gap(n)",
            "exact: walk.gap, with: {k: n}, jumps: {mu: '[1/2, 1]', smooth: true}",
            "inconclusive",
        ),
    ],
)
def test_exact_routes_over_a_class(check, formula, entry, verdict):
    outcome = check(formula, STEPS, f"{entry}, at: {{n: 4}}")
    assert (outcome.kind, outcome.independent, outcome.verdict) == ("universality", True, verdict)


def test_a_result_gets_its_check_from_its_class(run, claim_file):
    text = """
    results:
      - id: f
        universal: {atoms: true}
        formula: 3/8
        checks: [{simulate: walk.survival, with: {n: 2}, jumps: gaussian}]
    """
    checks = run(claim_file(text))["f"].checks
    assert [(c.kind, c.verdict) for c in checks] == [("simulation", "confirmed"), ("universality", "refuted")]


@pytest.mark.parametrize(
    ("jumps", "cause"),
    [
        ("{atom: true}", "did you mean 'atoms'"),
        ("[gaussian, any]", "a check of its own"),
        ("{mu: '(2, 3)'}", "cannot generate"),
        ("{decades: many}", "decades must be an integer"),
    ],
)
def test_a_bad_class_names_its_line(check, jumps, cause):
    with pytest.raises(SparreError, match=f"claims.yaml:5: .*{cause}"):
        check("sparre_andersen(n)", STEPS, f"simulate: walk.survival, at: {{n: 3}}, jumps: {jumps}")


@pytest.mark.parametrize(
    ("script", "verdict", "tried"),
    [
        ("-c", "confirmed", 7),
        ("-c-c--c", "confirmed", 9),
        ("-c----r", "refuted", 7),
        ("c" * 12, "inconclusive", 12),
    ],
)
def test_a_law_that_resolves_coarsely_stays_and_another_is_drawn(check, monkeypatch, script, verdict, tried):
    letters = iter(script)
    kinds = {"c": Finding(INCONCLUSIVE, "coarse", stop=COARSE), "r": Finding(REFUTED, "wrong")}
    monkeypatch.setattr(dispatch, "simplest_failure", lambda _, case, finding, __: (case, finding))
    monkeypatch.setattr(
        dispatch, "check_exact", lambda *_: kinds.get(next(letters, "-"), Finding(CONFIRMED, ""))
    )
    outcome = check("sparre_andersen(n)", STEPS, "exact: walk.survival, jumps: any, at: {n: 4}")
    assert (outcome.verdict, len({finding.jumps for finding in outcome.findings})) == (verdict, tried)


@pytest.mark.parametrize(("bound", "verdict"), [("0", "confirmed"), ("1e-4", "refuted")])
def test_a_formula_over_a_class_is_searched_for_a_counterexample(check, bound, verdict):
    entry = f"holds: f(n)*law.mu > {bound}, jumps: {{mu: 2}}"
    outcome = check("abs(sin(n))", 'n: "integer [300, 100000]"', entry)
    assert (outcome.kind, outcome.verdict) == ("universality", verdict)
