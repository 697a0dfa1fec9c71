"""Declared models in whole runs: faults, seeds, workers, resume, reports, hints, shrinking and the audit."""

import json
import pickle
import re
import shlex
from base64 import b64decode
from xml.etree import ElementTree as xml

import numpy as np
import pytest
from typer.testing import CliRunner

import derive
import verify
from derive.claims.reader import read_claims
from derive.errors import ModelError, OutOfWork
from verify.audit.run import run_audit
from verify.checks.effort import EFFORTS
from verify.checks.executor import Inline
from verify.checks.run_context import RunContext
from verify.cli.app import app
from verify.engine import observation
from verify.execution.messages import encode
from verify.execution.pool import Pool
from verify.execution.resume import Resumable
from verify.reports.html import equations, page
from verify.reports.junit import as_junit
from verify.reports.report import Report
from verify.simulation.declared.runner import LostNumber

MARKUP = "<img src=x onerror=\"document.title='run'\"></script><b>$x_{1$ & co"
CLAIMS = f"""\
models:
  - id: falling
    title: {MARKUP}
    start: {{n: 0}}
    events: [{{rate: 3/2 - n, do: {{n: n + 1}}}}]
  - id: spring
    start: {{x: 1}}
    flow: {{dx: -k*x*dt + dW}}
  - id: walk
    start: {{x: 0}}
    step: {{x: x + draw(law)}}
  - id: walled
    start: {{x: "draw(uniform(-1, 1))"}}
    flow: {{dx: dW}}
    reflect: x >= 0
results:
  - {{id: faulty, formula: 1, checks: [{{simulate: falling, horizon: 5, value: n}}]}}
  - {{id: outside, open: nobody knows, formula: 1, checks: [{{simulate: walled, horizon: 1, value: x}}]}}
  - id: decay
    symbols: {{k: "(0, oo)"}}
    formula: exp(-k)
    checks: [{{simulate: spring, horizon: 1, value: x, at: {{k: [1/4, 1/2]}}}}]
  - id: doubled
    symbols: {{k: "(0, oo)"}}
    formula: 2*exp(-k)
    checks: [{{simulate: spring, horizon: 1, value: x, at: {{k: [1/4, 1/2]}}}}]
  - id: gaussian_only
    formula: erf(1/2)
    checks: [{{simulate: walk, horizon: 1, value: Abs(x) < 1, jumps: any}}]
  - {{id: never, formula: 1, checks: [{{simulate: walk, until: x > exp(99), value: time, jumps: uniform}}]}}
"""


class Counting(Inline):
    calls = 0

    def submit(self, function, *arguments, seconds):
        self.calls += 1
        return super().submit(function, *arguments, seconds=seconds)


@pytest.fixture
def file(claim_file):
    return claim_file(CLAIMS)


def points(report):
    return [check["points"] for result in report.to_dict()["results"] for check in result["checks"]]


@pytest.mark.parametrize("error", [ModelError("a"), LostNumber("b"), OutOfWork("c")])
def test_errors_come_back_whole_from_a_worker(error):
    back = pickle.loads(encode(error)[8:])
    assert (type(back), str(back), back.stop) == (type(error), str(error), error.stop)


def test_a_fault_at_run_time_gives_exit_code_2_and_loses_nothing(file, run):
    report = run(file, "faulty", "outside", "decay", "doubled")
    assert [result.exit_code for result in report.results] == [2, 2, 0, 1]
    assert report.exit_code == report.to_dict()["exit_code"] == 2
    assert points(report)[0][0]["stop"] == "faulty model"
    assert re.search(r"at fault: \S+:5: the rate '3/2 - n' is negative", repr(report))
    assert re.search(r"at fault: \S+:15: the start does not meet 'x >= 0'", repr(report))
    cases = xml.fromstring(as_junit(report)).iter("testcase")
    assert [[child.tag for child in case] for case in cases] == [["error"], ["error"], [], ["failure"]]
    assert report["doubled"].hints == ("The evidence fits the formula divided by 2.",)


def test_the_printed_command_repeats_a_run_and_its_json_has_the_model(file, run, tmp_path):
    report = run(file, "decay", seed=5)
    words = [*shlex.split(report["decay"].command)[1:], "faulty", "--workers", "2"]
    ran = CliRunner().invoke(app, [*words, "--json", str(out := tmp_path / "report.json")])
    assert "is negative" in str(ran.exception)
    (check,) = json.loads(out.read_text())["results"][0]["checks"]
    assert [check["points"]] == points(report) != points(run(file, "decay", seed=6))
    assert check["model"]["declaration"] == "start: {x: 1}\nflow: {dx: -k*x*dt + dW}"
    assert "weak order" in check["model"]["scheme"]


def test_resume_reuses_the_blocks_of_the_same_model_only(claim_file, pool, tmp_path):
    def resumed(text):
        with Resumable(tmp_path / "blocks", made := Counting()) as blocks:
            report = Report.of_run(RunContext(pool, EFFORTS["quick"], 1, blocks), [claim_file(text), "decay"])
        return points(report), made.calls

    first, made = resumed(CLAIMS)
    assert made
    assert "bias" in first[0][0]["detail"]
    assert resumed("\n" + CLAIMS) == (first, 0)
    changed, made = resumed(CLAIMS.replace("dt + dW", "dt + dW/2"))
    assert made
    assert changed != first


def test_observe_resumes_and_runs_on_processes(tmp_path, monkeypatch):
    def observed(rate, **options):
        model = derive.model(start={"x": 1}, flow={"dx": f"-{rate}*x*dt + dW"})
        return verify.observe(model, horizon=1, dt=0.1, size=10**6, **options)

    plain = observed(1)
    for _ in range(2):
        assert np.array_equal(plain, observed(1, resume=tmp_path))
    assert np.array_equal(observed(2), observed(2, resume=tmp_path))
    monkeypatch.setattr(observation, "_PROCESS_THRESHOLD", 0)
    monkeypatch.setattr(observation, "Pool", lambda _: Pool(1))
    assert np.array_equal(plain, observed(1, workers=2))


def test_a_law_that_refutes_a_claim_about_any_jumps_is_shrunk(file, run):
    (check,) = run(file, "gaussian_only")["gaussian_only"].checks
    assert (check.kind, check.verdict) == ("universality", "refuted")
    assert "mix" not in check.weakest.jumps
    assert check.weakest.jumps != "gaussian"


def test_the_audit_kills_mutants_and_names_a_faulty_model(file, pool):
    def audit(id):
        context = RunContext(pool, EFFORTS["quick"], 1)
        return run_audit(context, [read_claims(file)[id]], lambda *_: None, whole=False, seeds=10)

    found = audit("decay")
    assert {trial.operator for trial in found.with_fate("survived")} <= {"scale by 1.01"}
    assert found.with_fate("killed")
    assert not found.false_alarms
    assert len(found.calibrations[0].p_values) == 10
    with pytest.raises(ModelError, match="is negative"):
        audit("faulty")


def test_the_page_shows_models_and_survives_those_without_paths(file, run, pool):
    html = page.as_html(run(file, "faulty", "decay", "never"), pool)
    faulty, decay, never = html.split("<section")[1:]
    assert "No paths are drawn" in faulty
    assert "&lt;img src=x" in faulty
    assert "<img src=x" not in html
    assert 'aria-label="dx = -k*x*dt + dW"' in decay
    assert "weak order" in decay
    assert "4 paths of spring with k = 0.25" in decay
    assert ">time<" in b64decode(re.search(r"base64,([^\"]+)", decay)[1]).decode()
    assert "up to time 100" in never


def test_the_window_of_a_plot_shrinks_to_paths_that_stop_early(claim_file, run, pool):
    path = claim_file(
        "models: [{id: wiener, start: {x: 0}, flow: {dx: dW}}]\n"
        "results: [{id: exit, formula: 1, checks: [{simulate: wiener, until: Abs(x) >= 1, horizon: 1000, "
        "value: time}]}]"
    )
    window = re.search(r"4 paths of wiener, up to time ([\d.]+)", page.as_html(run(path), pool))
    assert float(window[1]) < 20


@pytest.mark.parametrize(
    ("step", "part"),
    [
        ("(x > 0) + 1", r"\left({x} > 0\right) + 1"),
        ("(not x > 0) + 1", r"\left(\text{not}\ \left({x} > 0\right)\right) + 1"),
        ("1 if x > 0 else 2", r"\begin{cases}1\quad & {x} > 0 \\ 2\quad & \text{otherwise}"),
        ("draw(gamma(2)) + gamma(x)", r"\text{gamma}\left(2\right)\right)} + {\Gamma"),
    ],
)
def test_a_model_is_typeset_as_it_is_meant(step, part, monkeypatch):
    model = derive.model(start={"x": 0}, step={"x": step})
    assert equations.typeset_equations(model, frozenset())[1].form.svg
    monkeypatch.setattr(equations, "typeset_latex", lambda latex, small: latex)
    assert part in equations.typeset_equations(model, frozenset())[1].form
