"""The built-in observables as declared models, and those declarations against the hand-written kernels."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import derive
import verify
from derive.claims.builtin_models import builtin_models, restatements
from derive.errors import InputError
from derive.models.builtin import QUESTIONS
from derive.models.declared_question import question_about
from verify.checks.experiment import Experiment
from verify.checks.methods import attached
from verify.engine.grid_choice import with_grid
from verify.simulation.observable import Observable

OBSERVABLES = attached(Observable)
BOTH_WAYS = [name for name in restatements() if OBSERVABLES[name].has_kernel]
SIZE, LEVEL = 20_000, 1e-6
STEP = 2e-3  # its bias is below the noise of such a sample, and fixing it spares the search for one


def example(name):
    restated = restatements()[name]
    arguments = {key: float(Fraction(text)) for key, text in restated.arguments.items()}
    return Experiment.of(QUESTIONS[name], restated.jumps and derive.jump(restated.jumps), arguments)


def declared_values(experiment, question):
    step = None if question.declaration.step else STEP
    declared = with_grid(replace(experiment, question=question), SIZE, 1, step)
    return declared.draw(declared.stream(1), SIZE)[0]


def mean_and_error(values, weights):
    weights = np.ones(len(values)) if weights is None else weights
    mean = np.average(values, weights=weights)
    return mean, np.linalg.norm(weights * (values - mean)) / weights.sum()


def agreement(experiment, values):
    """The least p-value of two-sample tests against the kernel: of the mean, and of the law if it has one."""
    ours = mean_and_error(*experiment.draw(experiment.stream(2), 4 * SIZE, for_mean=True))
    theirs = mean_and_error(values, None)
    p_value = 2 * stats.norm.sf(abs(ours[0] - theirs[0]) / np.hypot(ours[1], theirs[1]))
    if not experiment.observable.sample:
        return p_value
    sample = experiment.draw(experiment.stream(3), 4 * SIZE)[0]
    return min(p_value, stats.ks_2samp(sample, values, method="asymp").pvalue)


def slipped(experiment):
    """For each parameter, the experiment with it one more if it is whole, and else half as large again."""
    for key, value in experiment.arguments:
        wrong = value + 1 if isinstance(value, int) else 1.5 * value
        if wrong <= experiment.observable.parameters[key].high:
            yield replace(experiment, arguments=tuple((dict(experiment.arguments) | {key: wrong}).items()))


@pytest.mark.parametrize("name", BOTH_WAYS)
def test_a_kernel_agrees_with_its_declaration_and_would_not_after_a_slip(name):
    experiment = example(name)
    values = declared_values(experiment, restatements()[name].question)
    assert agreement(experiment, values) > LEVEL
    assert agreement(experiment, 1.1 * values + 0.05 * values.std()) < LEVEL
    assert any(agreement(wrong, values) < LEVEL for wrong in slipped(experiment))


def test_a_strict_inequality_in_place_of_a_weak_one_would_show():
    question = restatements()["walk.occupation_time"].question
    asked = replace(question.asked, values=(replace(question.asked.values[0], text="total(x >= 0)"),))
    experiment = example("walk.occupation_time")
    assert (
        agreement(experiment, declared_values(experiment, question_about(question.declaration, asked, ())))
        < LEVEL
    )


@pytest.mark.parametrize("name", restatements())
def test_a_declaration_takes_what_its_observable_takes(name):
    restated, observable = restatements()[name], OBSERVABLES[name]
    assert {*restated.question.parameters} == {*observable.parameters} == {*restated.arguments}
    assert restated.question.uses_law == observable.uses_law == bool(restated.jumps)


def test_every_observable_has_a_kernel_or_a_declaration_and_every_model_a_use():
    assert {name for name, observable in OBSERVABLES.items() if not observable.has_kernel} <= {
        *restatements()
    }
    assert {restated.question.name for restated in restatements().values()} == {*builtin_models()}


def test_no_model_takes_the_name_of_a_result_a_tag_or_a_question():
    assert {*builtin_models()}.isdisjoint(
        {*derive.catalog, *QUESTIONS}.union(*derive.catalog._labels.values())
    )


def test_a_declared_observable_keeps_its_defaults_and_ranges():
    survived = verify.observe("stopped.survival", jumps="cauchy", s=0.75, size=10**5)
    assert survived.mean() == pytest.approx(0.5, abs=0.008)  # √(1 - s)
    with pytest.raises(InputError, match=r"s of stopped.survival must be a number > 0 and <= 0.9999, not 1"):
        verify.observe("stopped.survival", jumps="cauchy", s=1, size=10)


@pytest.mark.parametrize(
    ("name", "arguments", "value"),
    [
        ("walk.misses", {"jumps": "lattice", "n": 0, "width": 1}, 1),
        ("walk.misses", {"jumps": "lattice", "n": 1, "width": 2}, 1),
        ("walk.visits", {"jumps": "lattice", "n": 1, "width": 2}, 0),
        ("walk.visits", {"jumps": "lattice", "n": 3, "width": 7}, 3),
        ("walk.joint_transform", {"jumps": "cauchy", "n": 0, "alpha": 1}, 1),
        ("tumbling.direction", {"gamma": 1, "t": 0}, 1),
        ("ball.short_of", {"d": 20, "t": 1, "depth": 1, "steps": 10}, 0),
    ],
)
def test_a_declared_observable_at_the_edge_of_its_range(name, arguments, value):
    assert verify.observe(name, size=100, **arguments).tolist() == [value] * 100


def test_a_declared_mean_with_infinite_variance_is_left_undecided(check):
    outcome = check("1", "", "simulate: stopped.maximum, jumps: stable(3/2), with: {s: 1/2}")
    assert outcome.verdict == "inconclusive"
    assert "infinite variance" in outcome.findings[0].detail


CLAIM = """
results:
  - id: spread
    symbols: {n: "integer [1, oo)"}
    formula: 2*n
    checks: [{model: random_walk, horizon: n, value: x**2, jumps: laplace, at: {n: 3}}]
"""


def test_a_check_may_name_a_built_in_model_and_the_files_own_goes_first(run, claim_file):
    assert run(claim_file(CLAIM)).verdict == "confirmed"
    own = "models: [{id: random_walk, start: {x: 0}, step: {x: x + 2*draw(law)}}]"
    assert run(claim_file(own + CLAIM)).verdict == "refuted"


def test_opening_the_catalog_does_not_read_the_models():
    code = "import derive, derive.claims.builtin_models as b; len(derive.catalog)"
    code += "; print(b._sections.cache_info())"
    assert "misses=0" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
