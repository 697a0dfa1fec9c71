import os
import signal
import time
from operator import truediv

import pytest
import sympy as sp

from derive import jump
from derive.errors import InputError, Undecided
from verify.execution.pool import Pool


@pytest.mark.parametrize(
    ("call", "seconds", "cause"),
    [
        ((time.sleep, 600), 0.2, "stopped after"),
        ((os._exit, 1), 60, r"crashed its worker \(exit code 1"),
        ((signal.raise_signal, signal.SIGKILL), 60, "crashed its worker .SIGKILL"),
        ((truediv, 1, 0), 60, "ZeroDivision"),
    ],
)
def test_a_failed_call_is_undecided_and_the_pool_goes_on(pool, call, seconds, cause):
    with pytest.raises(Undecided, match=cause):
        pool.submit(*call, seconds=seconds).result()
    assert pool.submit(truediv, 1, 2, seconds=60).result() == 0.5


def test_an_input_error_comes_back_as_itself(pool):
    with pytest.raises(InputError, match="unknown jump law"):
        pool.submit(jump, "nothing", seconds=60).result()


def test_what_was_left_unevaluated_arrives_so(pool):
    assert pool.submit(str, sp.factorial(300, evaluate=False), seconds=60).result() == "factorial(300)"


def test_no_worker_outlives_its_pool():
    with Pool(1) as pool:
        pid = pool.submit(os.getpid, seconds=60).result()
        pool.submit(time.sleep, 600, seconds=700)
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_a_worker_keeps_its_pipe_off_standard_input(pool):
    """On Windows, a pending read there would block the loading of numpy."""
    assert os.path.samestat(pool.submit(os.fstat, 0, seconds=60).result(), os.stat(os.devnull))
    assert pool.submit(os.read, 0, 1, seconds=60).result() == b""
