"""`sparre derive` with a declared model."""

import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from derive.errors import InputError, NotApplicable
from verify.cli.app import app

FIELD = Path(__file__).parents[2] / "examples" / "field"
RUIN = "walks.yaml gambler --until 'x <= 0 or x >= N' --value time"


def derive(line):
    file, *words = shlex.split(line)
    return CliRunner().invoke(app, ["derive", str(FIELD / file), *words])


def test_values_for_all_symbols_add_a_number_and_a_plot(tmp_path):
    done = derive(f"{RUIN} --with p=1/2 N=10 k=3 --plot {tmp_path / 'ruin.png'}")
    assert done.exit_code == 0
    assert "mean = k*(N - k)" in done.output
    assert "exact = 21\n" in done.output
    assert (tmp_path / "ruin.png").stat().st_size > 1000


def test_values_for_some_symbols_fix_them():
    done = derive(f"{RUIN} p=1/2 N=10 --symbol 'k=integer [0, N]' --latex")
    assert done.output.startswith(r"\begin{enumerate}")
    assert r"\text{mean} = k \left(10 - k\right)" in done.output


def test_copies_are_fixed_and_a_law_is_derived():
    assert "mean = 3*t" in derive("further.yaml crowd --horizon t --value 'sum(x)**2' N=3 t=2").output
    assert (
        "P(j) = 1/(n + 1)"
        in derive("walks.yaml urn --horizon n --value red --pmf j --symbol 'j=integer [1, n + 1]'").output
    )


def test_with_no_route_the_steps_still_come():
    done = derive("further.yaml planar_motion --horizon 1 --value 'hull_area(x, y)'")
    assert isinstance(done.exception, NotApplicable)
    assert "generator" in done.output


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("walks.yaml", "has gambler, walk_records"),
        ("walks.yaml gambler", "--value time"),
        ("walks.yaml gambeler --value x --horizon 3", "did you mean 'gambler'"),
        (f"{RUIN} --symbol N", "--symbol takes name="),
        (f"{RUIN} --with p=1/2 p=1/3", "given twice"),
        (f"{RUIN} q=1", "no parameter 'q'"),
    ],
)
def test_bad_input_names_its_cause(line, message):
    error = derive(line).exception
    assert isinstance(error, InputError)
    assert message in str(error)
