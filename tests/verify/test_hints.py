from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
CLAIM = """
results:
  - id: f
    symbols: {{n: "integer [1, oo)"}}
    formula: {}
    checks: [{{simulate: walk.survival, jumps: cauchy, at: {{n: [1, 4]}}}}]
"""


@pytest.mark.parametrize(
    ("formula", "hints"),
    [
        ("sparre_andersen(n)/2", ["times 2"]),
        ("sparre_andersen(n)*sqrt(2)", ["divided by sqrt(2)"]),
        ("sparre_andersen(n)/pi", ["times pi"]),
        ("sparre_andersen(n + 1)", ["with n - 1 in place of n"]),
        ("sparre_andersen(n)*1.1", []),
        ("1/(4*n)", []),  # twice this is right at n = 1 only
    ],
)
def test_a_hint_must_fit_all_the_evidence(run, claim_file, formula, hints):
    outcome = run(claim_file(CLAIM.format(formula)))["f"]
    assert outcome.verdict == "refuted"
    assert list(outcome.hints) == [f"The evidence fits the formula {words}." for words in hints]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.name)
def test_the_examples_come_out_as_they_say(run, path):
    expected = ("refuted", True) if path.stem == "wrong" else ("confirmed", False)
    assert {(result.verdict, bool(result.hints)) for result in run(path).results} == {expected}


@pytest.mark.parametrize(
    ("entry", "hinted"),
    [
        ("simulate: walk.survival, jumps: cauchy, at: {n: 2}", False),
        ("simulate: walk.survival, jumps: [cauchy, laplace], at: {n: 2}", False),
        ("exact: walk.survival, at: {n: 2}}, {exact: walk.survival, with: {n: 2}, equals: f(2)", False),
        ("exact: walk.survival, at: {n: 2}}, {exact: walk.survival, with: {n: 3}, equals: f(3)", True),
        ("at: {n: 2}, equals: 3/8", False),
        ("equals: sparre_andersen(n)", True),
        ("simulate: walk.survival, jumps: any, at: {n: [1, 2]}", True),
    ],
)
def test_no_hint_rests_on_a_single_point(run, claim_file, entry, hinted):
    claim = CLAIM.format("sparre_andersen(n)/2").partition("checks:")[0] + f"checks: [{{{entry}}}]"
    outcome = run(claim_file(claim))["f"]
    assert (outcome.verdict, bool(outcome.hints)) == ("refuted", hinted)
