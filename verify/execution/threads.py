"""An executor of threads, for simulations too short to repay the start of processes."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from threading import get_ident, local
from typing import Any, TypeVar

T = TypeVar("T")
_thread = local()  # has the `executor` that owns this thread, if any does


class Threads(AbstractContextManager["Threads"]):
    """For compiled kernels, which release the interpreter lock; not for mpmath, whose precision is global."""

    def __init__(self, size: int) -> None:
        self.size, self._leaving = size, False
        self._threads = ThreadPoolExecutor(size, initializer=setattr, initargs=(_thread, "executor", self))
        self._interrupts: dict[int, Callable[[], None]] = {}

    @staticmethod
    def on_leaving(interrupt: Callable[[], None]) -> None:
        """Says how to end the call that this thread is making, should its executor be left meanwhile."""
        if executor := getattr(_thread, "executor", None):
            executor._interrupts[get_ident()] = interrupt
            if executor._leaving:
                interrupt()

    def submit(self, function: Callable[..., T], *arguments: Any, seconds: float) -> Future[T]:
        """Starts the call on a thread. `seconds` is ignored, since a thread cannot be stopped."""
        return self._threads.submit(function, *arguments)

    def __exit__(self, *_: object) -> None:
        self._leaving = True
        for interrupt in list(self._interrupts.values()):
            interrupt()
        self._threads.shutdown(cancel_futures=True)
