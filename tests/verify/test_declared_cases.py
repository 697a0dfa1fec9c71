"""Claim files with declared models, and jump laws with symbols, as far as the cases that they expand into."""

import re
import textwrap
from pathlib import Path

import pytest

from derive import jump
from derive.claims.reader import read_claims
from derive.errors import InputError
from derive.laws.notation import jump_at
from verify.checks.cases import expand_cases

ROOT = Path(__file__).parents[2]
MODELS = """\
models:
  - id: searcher
    start: {x: 0}
    flow: {dx: sqrt(2*D)*dW}
    events:
      - {rate: r, do: {x: 0}}
"""
AT = "at: {L: 1, r: 2, D: 1}"


@pytest.fixture
def cases(claim_file):
    def cases(check, symbols="L: positive, r: real, D: positive", models=MODELS, formula="L*r*D"):
        result = f"results:\n  - id: f\n    symbols: {{{symbols}}}\n    formula: {formula}\n"
        found = read_claims(claim_file(f"{models}{result}    checks: [{{{check}}}]\n"))["f"]
        return expand_cases(found.checks[0], found.scope)

    return cases


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/field/*.yaml")), ids=lambda path: path.name)
def test_the_examples_reach_their_models_and_print_as_they_read(path, claim_file):
    claims = read_claims(path)
    for result in claims.values():
        for case in (case for check in result.checks for case in expand_cases(check, result.scope)):
            assert case.binding.idle + case.binding.stray == (), case.check
    printed = "\n".join(map(repr, claims.models.values()))
    again = read_claims(claim_file(f"models:\n{textwrap.indent(printed, '  ')}"))
    assert "\n".join(map(repr, again.models.values())) == printed


def test_the_models_of_the_manual_are_valid(claim_file):
    blocks = re.findall(
        r"```yaml\n(models:.*?)```", (ROOT / "docs/declared-models.md").read_text("utf-8"), re.S
    )
    ids = {id for block in blocks for id in read_claims(claim_file(block)).models}
    assert ids >= {"searcher", "dyson", "exclusion", "fractional"}


@pytest.mark.parametrize("key", ["model", "simulate", "exact"])
def test_a_check_asks_its_question(cases, key):
    (case,) = cases(f"{key}: searcher, until: x >= L, value: time, with: {{D: 2*D}}, {AT}")
    assert case.check.statement == "searcher: the mean of time until x >= L is f(L, r, D)"
    assert case.settings == ({"D": 2, "r": 2, "L": 1},)
    assert case.check.every_route == (key == "model")


def test_the_variable_of_a_density_may_have_the_name_of_a_state_variable(cases):
    check = "model: searcher, horizon: oo, value: x, pdf: x, with: {r: 1, D: 1}"
    assert cases(check, "x: real", formula="exp(-abs(x))/2")[0].settings == ({"D": 1, "r": 1},)


def test_a_symbol_that_misses_the_model_is_noted(cases):
    (case,) = cases(f"model: searcher, until: x >= 1, value: time, {AT}")
    assert case.binding.stray == ("L",)


def test_models_are_seen_across_includes(cases, claim_file):
    claim_file(MODELS, "models.yaml")
    check = f"model: searcher, horizon: L, value: x, {AT}"
    assert cases(check, models="include: models.yaml\n")[0].check.question.name == "searcher"
    with pytest.raises(
        InputError, match=r"models.yaml:2: the id 'searcher' is repeated; it is first at .*:3"
    ):
        cases(check, models=f"include: models.yaml\n{MODELS}")


def test_models_alone_are_nothing_to_verify(claim_file, run):
    with pytest.raises(InputError, match="models but no 'results'"):
        run(claim_file(MODELS))


@pytest.mark.parametrize(
    ("check", "message"),
    [
        (f"model: sercher, horizon: L, value: x, {AT}", ":11: no model .* did you mean 'searcher'"),
        (f"model: searcher, horizon: L, {AT}", "with 'value'"),
        (f"exact: walk.maximum, pdf: L, {AT}", "gives one number"),
        (f"exact: searcher, horizon: 1, value: x, pdf: L, last_place: 0.1, {AT}", "last_place"),
        (f"simulate: walk.maximum, horizon: L, {AT}", "is built in"),
        (f"model: searcher, horizon: L, value: tmie, {AT}", ":11: 'tmie' .* did you mean 'time'"),
        (f"model: searcher, horizon: L, value: x, with: {{q: 1}}, {AT}", "has no parameter 'q'"),
        (f"model: searcher, horizon: L, value: x, with: {{x: 1}}, {AT}", "'with' cannot set it"),
        (f"model: searcher, horizon: L, value: x, jumps: cauchy, {AT}", "nothing in this check depends"),
        (f"model: searcher, horizon: L, value: x + draw(law), {AT}", "needs a jump law"),
        ("model: searcher, horizon: L, value: x, at: {L: 1, r: -1, D: 1}", ":6: a rate cannot be negative"),
        ("model: searcher, horizon: L, value: x, pdf: r, at: {L: 1, D: 1}", "the check runs over r"),
        (
            "model: searcher, horizon: L, value: x, symbols: {x: real}, at: {L: 1, r: 1, D: 1, x: 2}",
            "x under 'at' is hidden",
        ),
    ],
)
def test_a_faulty_check_is_refused(cases, check, message):
    with pytest.raises(InputError, match=message):
        cases(check)


def test_a_misspelt_name_is_shown_where_it_stands(cases):
    with pytest.raises(InputError, match=r"yaml:4: 'DD' .* in the check at .*:11; did you mean 'D'"):
        cases(f"model: searcher, horizon: L, value: x, {AT}", models=MODELS.replace("2*D", "2*DD"))


@pytest.mark.parametrize(
    ("text", "values", "law"),
    [
        ("cauchy + c", {"c": 0.1}, "cauchy + 1/10"),
        ("cauchy - c", {"c": -1 / 3}, "cauchy + 1/3"),
        ("laplace/a + c**2", {"a": 0.5, "c": -2}, "2*laplace + 4"),
        ("x*stable(k)", {"x": 2, "k": 1.5}, "2*stable(3/2)"),
        ("lambda*gaussian", {"lambda": 3}, "3*gaussian"),
        ("mix((x, cauchy), (1 - x, exp(-x**4)))", {"x": 0.25}, "mix((1/4, cauchy), (3/4, exp(-x**4)))"),
        ("exp(-k*x**4)", {"k": 2, "x": 5}, "exp(-2*x**4)"),
    ],
)
def test_a_law_takes_the_values_of_its_symbols(text, values, law):
    assert jump_at(text, values).components == jump(law).components


def test_each_point_has_its_own_law(cases):
    check = "model: walk.survival, jumps: [cauchy + c, stable(1 + c)], at: {n: 3, c: [1/2, 1/n]}"
    found = cases(check, "n: integer, c: real", formula="n*c")
    assert [str(case.law) for case in found[:2]] == ["cauchy + 1/2", "cauchy + 1/3"]
    assert [str(case.law.mu) for case in found[2:]] == ["3/2", "4/3"]
    assert not any(case.binding.stray for case in found)


@pytest.mark.parametrize(
    ("at", "message"), [("{}", "needs a value for c"), ("{c: law.mu}", "cannot depend on")]
)
def test_a_symbol_of_a_law_must_be_pinned_to_a_number(cases, at, message):
    with pytest.raises(InputError, match=message):
        cases(f"equals: law.mu, jumps: stable(c), at: {at}", "c: real", formula="c")


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [("1/2 + atan(c)/pi", "confirmed"), ("1.03*(1/2 + atan(c)/pi)", "refuted"), ("1/2 + c/pi", "refuted")],
)
def test_a_drift_in_the_law_reaches_a_simulation(check, formula, verdict):
    entry = "simulate: walk.survival, with: {n: 1}, jumps: cauchy + c, at: {c: [1/2, 2]}"
    assert check(formula, "c: real", entry).verdict == verdict
