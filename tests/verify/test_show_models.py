"""What `sparre list --models` and `sparre show` print of declared models."""

import pytest
from typer.testing import CliRunner

from derive.claims.builtin_models import builtin_models, restatements
from derive.claims.reader import read_claims
from derive.errors import InputError
from verify.checks.cases import expand_cases
from verify.cli.app import app

CLAIMS = """
models:
  - {id: random_walk, title: "Mine, \\e[31m", start: {x: x0}, step: {x: x + 1}}
  - {id: idle, start: {y: 0}}
results:
  - id: reach
    formula: 3
    checks: [{model: random_walk, horizon: 3, value: x, with: {x0: 0}}]
"""


def sparre(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def test_every_built_in_model_is_listed():
    assert {line.split(" ")[0] for line in sparre("list", "--models").splitlines()} - {""} == {
        *builtin_models()
    }


@pytest.mark.parametrize("id", builtin_models())
def test_a_shown_model_reads_back(claim_file, id):
    (model,) = read_claims(claim_file(sparre("show", id))).models.values()
    assert (repr(model), model.parameters) == (repr(builtin_models()[id]), builtin_models()[id].parameters)


def test_the_shown_observables_read_back_as_the_same_questions(claim_file):
    claims = read_claims(claim_file(sparre("show", *restatements())))
    assert claims.models.keys() == builtin_models().keys()
    for restated, result in zip(restatements().values(), claims.values(), strict=True):
        (case,) = expand_cases(result.checks[0], result.scope)
        assert case.check.question.key == restated.question.key
        assert case.settings[0].keys() == restated.arguments.keys()


def test_a_shown_observable_runs(run, claim_file):
    shown = sparre("show", "tumbling.direction")
    assert run(claim_file(shown)).verdict == "refuted"
    assert run(claim_file(shown.replace("formula: 1", "formula: exp(-4/5)"))).verdict == "confirmed"


def test_a_files_own_models_are_listed_and_shown(claim_file):
    path = claim_file(CLAIMS)
    assert sparre("list", path, "--models").split() == ["random_walk", "x0", "Mine,", "\\x1b[31m", "idle"]
    assert sparre("show", path, "idle") == "models:\n  - id: idle\n    start: {y: 0}\n"
    assert "start: {x: x0}" in sparre("show", path, "random_walk")
    assert sparre("show", path).count("- id: ") == 2


def test_a_result_is_shown_with_the_models_that_it_uses(claim_file):
    shown = sparre("show", claim_file(CLAIMS), "reach")
    assert shown.startswith("reach")
    assert "step: {x: x + 1}" in shown
    assert "idle" not in shown


def test_a_file_of_models_alone_is_shown(claim_file):
    assert "id: idle" in sparre("show", claim_file(CLAIMS.partition("results:")[0]))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("walk.faces", "walk.faces has no declaration"),
        ("telegraph_nois", "did you mean 'telegraph_noise'"),
        ("walk.maximun", "did you mean 'walk.maximum'"),
        ("sparre_anderson", "did you mean 'sparre_andersen'"),
    ],
)
def test_a_name_that_cannot_be_shown(name, cause):
    with pytest.raises(InputError, match=cause):
        sparre("show", name)
