import json
import os
import pty
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "verify"]
CLAIMS = """
format: 1
results:
  - id: survival
    title: Chance to stay positive
    symbols: {n: "integer [0, oo)"}
    formula: binomial(2*n, n) / 4**n
    asymptotics:
      - as: n -> oo
        behaves: 1 / sqrt(pi*n)
    checks:
      - at: {n: 2}
        equals: 3/8
      - simulate: walk.survival
        jumps: [gaussian, cauchy]
        at: {n: [1, 10, 100]}
  - id: rayleigh
    symbols: {x: "(0, oo)"}
    formula: x * exp(-x**2/2)
    checks:
      - integral: x
        equals: 1
      - limit: x -> 0
        equals: 0
"""


@pytest.fixture
def sparre(tmp_path):
    def sparre(line):
        done = subprocess.run([*COMMAND, *line.split()], cwd=tmp_path, capture_output=True, text=True)
        assert "Traceback" not in done.stderr
        assert "\x1b" not in done.stdout + done.stderr
        return done

    return sparre


def test_one_and_two_workers_write_the_same_estimates(sparre, claim_file, tmp_path):
    claim_file(CLAIMS)
    reports = []
    for workers in (1, 2):
        done = sparre(f"verify claims.yaml --seed 7 --workers {workers} --json out.json")
        assert done.returncode == 0
        assert "survival: confirmed" in done.stderr
        assert "not set against a model: rayleigh" in done.stdout
        reports.append(json.loads((tmp_path / "out.json").read_text()))
    assert (reports[0]["format"], reports[0]["seed"]) == (1, 7)
    one, two = (report["results"][0]["checks"][-1] for report in reports)
    assert one == two
    assert (one["kind"], one["verdict"], one["independent"], len(one["points"])) == (
        "simulation",
        "confirmed",
        True,
        6,
    )
    assert 0 < one["resolution"] < 0.01


def test_a_refutation_says_where_and_how_much_and_can_be_repeated(sparre, claim_file):
    claim_file(CLAIMS.replace("formula: binomial", "formula: 1.02*binomial"))
    done = sparre("verify claims.yaml --effort quick")
    assert done.returncode == 1
    assert "claims.yaml:12" in done.stdout
    assert "at n = 2: it is 0.3825, not 0.375: off by 2%" in done.stdout
    again = sparre(done.stdout.split("repeat with: sparre ")[1].splitlines()[0])
    assert again.returncode == 1
    assert "rayleigh" not in again.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("verify claims.yaml", "claims.yaml:7: "),
        ("verify absent.yaml", "absent.yaml: cannot be read"),
        ("verify bridge_h3", "did you mean 'bridge_h"),
        ("verify --json absent/out.json", "cannot be written"),
        ("verify claims.yaml --json claims.yaml", "would overwrite"),
        ("eval bridge_h1 mu=3", "outside its domain"),
        ("eval bridge_h1 1.5", "name=value"),
    ],
)
def test_bad_input_exits_2(sparre, claim_file, line, message):
    claim_file(CLAIMS.replace("4**n", "4n"))
    done = sparre(line)
    assert done.returncode == 2
    assert message in done.stderr


def test_eval_prints_the_number_alone(sparre):
    assert sparre("eval first_passage_payoff Pe=0 C=0 --digits 30").stdout == "0." + "3" * 30 + "\n"


def test_eval_takes_a_claim_file_with_its_ending_in_capitals(sparre, claim_file):
    path = claim_file("results: [{id: f, formula: 3/2}]", "MINE.YAML")
    assert sparre(f"eval {path} f").stdout == "1.5\n"


def test_list_and_show(sparre):
    assert "bridge_h2(mu, nu)" in sparre("list bridges").stdout
    assert "Γ(2 - ν/μ)" in sparre("show 1.32").stdout
    listing = sparre("list --observables --routes --laws").stdout
    assert all(name in listing for name in ("walk.gap", "traps.diffusivity", "student(df)"))


def test_a_users_text_stays_text(sparre, claim_file):
    claim_file('results: [{id: f, formula: 1, open: "[bold]not [/x] markup \\e[31m"}]')
    assert "[bold]not [/x] markup \\x1b[31m" in sparre("verify claims.yaml").stdout


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    arguments = [*COMMAND, "verify", "reset_boundary", "--workers", "1"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(arguments, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        screen = b""
        while b"seed 1" not in screen:
            screen += os.read(ours, 4096)
    os.close(ours)
    assert process.returncode == 0
    assert "━".encode() in screen
    assert b"checks]" not in screen


def test_derive_prints_the_steps_and_saves_a_figure(sparre, tmp_path):
    done = sparre("derive free_maximum n=1 --jumps laplace --plot top.svg")
    assert done.returncode == 0
    assert "free_constant (1.25)" in done.stdout
    assert "exact = 0.5" in done.stdout
    assert "<svg" in (tmp_path / "top.svg").read_text()
    assert sparre("derive doob propagator=meander --latex").stdout.startswith(r"\begin{enumerate}")


@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("derive maximum --jumps gaussian", 2, "did you mean 'free_maximum'"),
        ("derive survival", 2, "needs a jump law"),
        ("derive gap_scaling --jumps lattice", 3, "continuous"),
    ],
)
def test_derive_says_why_it_cannot(sparre, line, code, said):
    done = sparre(line)
    assert (done.returncode, done.stdout) == (code, "")
    assert said in done.stderr


@pytest.mark.parametrize("hide", ["pass", "sys.modules['IPython'] = None"])
def test_the_shell_has_everything_at_hand(hide, tmp_path):
    start = f"import sys; {hide}; from verify.cli.shell import start; start()"
    typed = "catalog.sparre_andersen(2)\ncatalog.bridge_h3\nprint(student(3).b)\n"
    home = os.environ | {"IPYTHONDIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", start], input=typed, capture_output=True, text=True, env=home
    )
    said = done.stdout + done.stderr
    assert done.returncode == 0
    assert all(part in said for part in ("Results:", "0.375", "did you mean 'bridge_h2'", "2*sqrt(2)/3"))
    assert "Traceback" not in said


@pytest.mark.parametrize(
    ("line", "error"), [("verify reset_boundary", "KeyError"), ("list", "EOFError"), ("audit", "MemoryError")]
)
def test_a_crash_exits_4(line, error):
    program = (
        "import verify.engine.targets as targets\n"
        f"def broken(_): raise {error}('oops')\n"
        "targets.resolve_targets = broken\n"
        "from verify.cli import main; main()"
    )
    done = subprocess.run([sys.executable, "-c", program, *line.split()], capture_output=True, text=True)
    assert done.returncode == 4
    assert f"sparre: crashed with {error}" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("command", ["schema", "list"])
def test_a_closed_pipe_is_no_refutation(command):
    ours, theirs = os.pipe()
    os.close(ours)
    done = subprocess.run([*COMMAND, command], stdout=theirs, stderr=subprocess.PIPE)
    os.close(theirs)
    assert done.returncode == 141
