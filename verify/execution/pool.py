"""A pool of worker processes, with a time limit on each call.

Threads will not do for the work itself, since mpmath's precision is global. So threads here only wait.

The process pools of other libraries would each break something that users rely on:

- The standard library's cannot stop one call.
- Pebble 5.2 can, but like the standard library's it runs the user's script again in each worker. A script
  that calls `verify.run` without an `if __name__ == "__main__"` guard then fails.
- loky 3.7 needs no guard. But it cannot start in a daemonic process, as a Dask worker is, and its workers
  outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from queue import LifoQueue
from threading import Event, Lock, Timer
from typing import Any, TypeVar

from derive.errors import Undecided
from verify.execution.crashes import describe_exit

T = TypeVar("T")

# The program that a worker runs. Imports and evaluation make many objects and few reference cycles, so it
# raises the garbage collector's threshold.
_START = (
    "import gc, sys; gc.set_threshold(100_000); sys.path[:] = sys.argv[2:];"
    "from verify.execution.serve import serve; serve(sys.argv[1].split())"
)
# Each worker keeps to one core. Its hash seed is fixed, since sympy's choices depend on the order of sets.
_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ENVIRONMENT["PYTHONHASHSEED"] = "0"
_PRELOADED = 2  # workers that `prepare` starts early; a short run may never need the others


def usable_cores() -> int:
    """The number of cores that this process may run on, which can be fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class WorkerCrashed(Undecided):
    """The process died in the middle of a call. Unlike other failures, this may not happen a second time."""

    stop = "crash"


class Worker:
    """A process that starts on first use, and again after a crash or a timeout."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._closed = Lock(), False

    def start(self, modules: tuple[str, ...] = ()) -> "subprocess.Popen[bytes]":
        """Returns the process, and starts it with `modules` to import if none is running.

        Raises `CancelledError` after `kill`.
        """
        with self._lock:
            if self._closed:
                raise CancelledError
            self._process = self._process or subprocess.Popen(
                [sys.executable, "-c", _START, " ".join(modules), *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ENVIRONMENT,
                start_new_session=True,  # Ctrl-C is the parent's to handle
            )
            return self._process

    def call(self, message: bytes, seconds: float) -> bytes:
        """Sends an encoded call, and returns the pickled (value, error).

        Kills the process and raises `Undecided` after `seconds`. Raises `WorkerCrashed` if it dies sooner.
        """
        from verify.execution.messages import receive

        process, timed_out = self.start(), Event()
        assert process.stdin
        assert process.stdout

        def stop() -> None:
            timed_out.set()
            process.kill()

        timer = Timer(seconds, stop)
        timer.start()
        try:
            process.stdin.write(message)
            process.stdin.flush()
            return receive(process.stdout)
        except (EOFError, OSError):
            status = process.wait()  # its pipes have closed; should it linger, the timer ends it
            self.discard()
            if timed_out.is_set():
                raise Undecided(
                    f"the computation was stopped after {seconds:g} s by the clock", stop="clock"
                ) from None
            raise WorkerCrashed(f"the computation crashed its worker ({describe_exit(status)})") from None
        finally:
            timer.cancel()
            timer.join()
            if timed_out.is_set():
                self.discard()

    def kill(self) -> None:
        """Stops the worker for good. Another thread may call this to interrupt a call."""
        with self._lock:
            self._closed = True
            if self._process:
                self._process.kill()

    def discard(self) -> None:
        """Ends the present process and frees its pipes. The next call starts a new one."""
        with self._lock:
            process, self._process = self._process, None
        if process:
            process.kill()
            with suppress(OSError), process:
                pass  # leaving the block closes the pipes and reaps the process


class Pool(AbstractContextManager["Pool"]):
    """An executor of `size` processes, started as needed. Leaving its `with` block kills them all."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._workers = [Worker() for _ in range(size)]
        self._idle: LifoQueue[Worker] = LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(size)

    def prepare(self, *modules: str) -> None:
        """Starts the workers that are used first, to import `modules` while the caller does its imports."""
        for worker in self._workers[-_PRELOADED:]:
            worker.start(modules)

    def submit(self, function: Callable[..., T], *arguments: Any, seconds: float) -> Future[T]:
        """A call that hangs, crashes or fails unexpectedly raises `Undecided` from its future."""
        return self._threads.submit(self._call, function, arguments, seconds)

    def _call(self, function: Callable[..., T], arguments: tuple[Any, ...], seconds: float) -> T:
        from verify.execution.messages import encode  # loads sympy, for which `prepare` need not wait

        message, worker = encode((function, arguments)), self._idle.get()
        try:
            value, error = pickle.loads(worker.call(message, seconds))
        finally:
            self._idle.put(worker)
        if error:
            raise error
        return value

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.kill()
        self._threads.shutdown()
        for worker in self._workers:
            worker.discard()
