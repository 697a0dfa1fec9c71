"""Uses each dependency of an installed Sparre once. `floors` runs this on their oldest versions."""

import json
import subprocess
import sys
from pathlib import Path

import scipy.stats
from distributed import LocalCluster

import derive
import verify

EXAMPLES = Path(__file__).parents[1] / "examples"


def sparre(*words, exits=0):
    done = subprocess.run([Path(sys.executable).with_name("sparre"), *words], capture_output=True, text=True)
    assert done.returncode == exits, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done.stdout


def command_line():
    assert "verify" in sparre("--help")
    assert "--effort" in sparre("verify", "--help")
    sparre("verify", "--effort", "huge", exits=2)
    assert sparre("eval", "bridge_h2", "mu=1", "nu=3/2", "--digits", "6").strip() == "-0.884635"
    sparre("derive", "survival", "--jumps", "cauchy + 1", "--plot", "survival.png")

    reports = "--json", "report.json", "--html", "report.html", "--junit", "report.xml"
    sparre("verify", "sparre_andersen", "trap_decay_rate", "--effort", "quick", *reports)
    checks = json.loads(Path("report.json").read_text())["results"][0]["checks"]
    assert {"simulation", "universality"} <= {check["kind"] for check in checks}
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("<img", "<symbol")), "a plot and a typeset formula"
    sparre("verify", EXAMPLES / "wrong.yaml", "--effort", "quick", exits=1)


def declared_models():
    ids = "search_time", "progeny", "shot_density", "cover_time", "fractional_integral_variance"
    files = (EXAMPLES / "field" / f"{name}.yaml" for name in ("diffusions", "walks", "events", "further"))
    sparre("verify", *files, *ids, "--effort", "quick", "--html", "models.html")
    well = derive.model(start={"x": 0}, flow={"dx": "-erf(x)*dt + dW"})
    assert abs(verify.observe(well, horizon=1, value="x", dt=0.01, size=10**4).mean()) < 0.05


def python():
    assert str(derive.expand("gamma(n + 1/2)/gamma(n)", "n -> oo", terms=1)).startswith("sqrt(n) + O(")
    assert -1.03 < derive.optimal_resetting(reward="-x**2", cost=1, discount=1)(0.5) < -1.02
    sample = {"jumps": scipy.stats.make_distribution(scipy.stats.laplace)(), "n": 2, "size": 10**5}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        survived = verify.observe("walk.survival", **sample, scheduler=cluster.scheduler_address)
    assert abs(survived.mean() - 3 / 8) < 0.01


if __name__ == "__main__":
    command_line()
    declared_models()
    python()
    print("The smoke test passed.")
