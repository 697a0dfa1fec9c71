"""A real Dask scheduler and two worker processes, on loopback."""

import json
import subprocess
import sys
import threading
import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack

import distributed
import numpy as np
import psutil
import pytest
from distributed import Client

import derive
import verify
from derive.errors import InputError, Undecided
from verify.checks.effort import EFFORTS
from verify.checks.run_context import RunContext
from verify.execution import cluster
from verify.reports.report import Report

CLAIMS = """
results:
  - id: top
    symbols: {n: "integer [1, oo)"}
    formula: Sum(1/sqrt(pi*m), (m, 1, n))
    checks: [{simulate: walk.maximum, jumps: gaussian, at: {n: [3, 1000, 2000]}}]
"""
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture
def dask(tmp_path, until):
    """Starts a scheduler, and gives its address and a function that starts a worker."""
    with ExitStack() as stack:

        def start(program, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        start("scheduler", "--port", "0", "--scheduler-file", str(file := tmp_path / "scheduler.json"))
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        yield (
            address,
            lambda: start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", "."),
        )


def points(report):
    return report.to_dict()["results"][0]["checks"][0]["points"]


def test_a_cluster_gives_the_local_estimates_though_a_worker_is_killed(dask, claim_file, pool, until):
    (address, start_worker), path = dask, claim_file(CLAIMS)
    workers = start_worker(), start_worker()
    with Client(address, set_as_default=False) as client, ThreadPoolExecutor(1) as thread:
        client.wait_for_workers(2)
        running = thread.submit(verify.run, path, workers=1, scheduler=address)
        until(lambda: all(worker.children() for worker in workers))
        # The helper that started last is still loading, so its worker holds an unfinished block.
        helpers = sorted((worker.children()[0] for worker in workers), key=psutil.Process.create_time)
        (survivor,) = (worker for worker in workers if worker != helpers[1].parent())
        helpers[1].parent().kill()
        assert not running.done()
        report = running.result()
    assert report.verdict == "confirmed"
    assert points(report) == points(Report.of_run(RunContext(pool, EFFORTS["standard"], 1), [path]))
    until(lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in helpers))

    sample = {"jumps": "stable(1.5)", "n": 100, "size": 10**5}
    there, here = (verify.observe("walk.maximum", **sample, scheduler=own) for own in (address, None))
    assert np.array_equal(there, here)
    assert survivor.children() == []


def test_closing_waits_for_no_block_and_leaves_none_waiting(dask):
    address, start_worker = dask
    start_worker()
    with cluster.Cluster(address) as workers:
        assert workers.submit(abs, -1, seconds=60).result() == 1
        blocks = [workers.submit(abs, -j, seconds=60) for j in range(50)]
        endless = workers.submit(time.sleep, 600, seconds=700)
        wait(blocks, return_when=FIRST_COMPLETED)
    assert all(block.done() for block in blocks)
    assert isinstance(endless.exception(), Undecided)
    assert isinstance(workers.submit(abs, -1, seconds=60).exception(), Undecided)
    # Dask has one thread for all callbacks, and Python cannot end while that one hangs.
    assert distributed.Future._cb_executor.submit(abs, -1).result(60) == 1


def test_a_worker_with_other_code_is_turned_away(dask, monkeypatch):
    address, start_worker = dask
    start_worker()
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(1)
        client.run(lambda: setattr(__import__("sys"), "version_info", (3, 99)))
    with pytest.raises(InputError, match="runs another version"):
        cluster.Cluster(address)


@pytest.mark.parametrize("address", ["nonsense://127.0.0.1:1", "127.0.0.1:port"])
def test_a_bad_address_is_bad_input_and_leaves_no_client_running(address):
    before = set(threading.enumerate())
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        verify.run("sparre_andersen", scheduler=address)
    assert "IO loop" not in {thread.name for thread in set(threading.enumerate()) - before}


def test_a_block_that_crashes_is_tried_again_but_not_for_ever(dask, tmp_path):
    address, start_worker = dask
    start_worker()

    def crashing(times):
        """A call that kills its process so many times, and then gives how often it has run."""
        log = f"open({str(tmp_path / str(times))!r}, 'ab', 0)"
        return (
            eval,
            f"runs if (runs := {log}.tell() + {log}.write(b'x')) > {times} else __import__('os')._exit(1)",
            {},
        )

    with cluster.Cluster(address) as workers:
        assert workers.submit(*crashing(2), seconds=60).result() == 3
        with pytest.raises(Undecided, match="crashed its worker"):
            workers.submit(*crashing(3), seconds=60).result()


def test_a_declared_model_gives_the_local_values_on_a_cluster(dask, claim_file, run):
    address, start_worker = dask
    start_worker()
    path = claim_file(
        "models: [{id: spring, start: {x: 1}, flow: {dx: -x*dt + dW}}]\n"
        "results: [{id: decay, formula: exp(-1), checks: [{simulate: spring, horizon: 1, value: x}]}]"
    )
    report = verify.run(path, effort="quick", workers=1, scheduler=address)
    assert report.verdict == "confirmed"
    assert points(report) == points(run(path))
    spring, sample = derive.model(start={"x": 1}, flow={"dx": "-x*dt + dW"}), {"horizon": 1, "size": 10**5}
    assert np.array_equal(
        verify.observe(spring, **sample, scheduler=address), verify.observe(spring, **sample)
    )
