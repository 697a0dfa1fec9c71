"""The main loop of a worker process: read a call, make it, and send back its value or its error."""

import os
import pickle
from importlib import import_module
from queue import SimpleQueue
from threading import Thread
from typing import IO

from mpmath import mp

from derive.errors import LibraryFailed, SparreError
from verify.execution.crashes import describe_exception
from verify.execution.messages import encode, receive


def _listen(requests: IO[bytes], calls: SimpleQueue[bytes]) -> None:
    """Queues the incoming calls, and ends the process as soon as the pipe closes."""
    try:
        while True:
            calls.put(receive(requests))
    finally:
        os._exit(0)  # the pool has gone, even if by kill -9, so a call in progress is of no use


def _answer(call: bytes) -> bytes:
    """Makes a pickled call, and encodes its (value, error). An unexpected error becomes `LibraryFailed`."""
    mp.prec = 53  # mpmath's default, which a failed call may have left changed
    try:
        function, arguments = pickle.loads(call)
        return encode((function(*arguments), None))
    except SparreError as error:
        return encode((None, error))
    except Exception as error:
        return encode((None, LibraryFailed(f"Sparre's computation failed with {describe_exception(error)}")))


def serve(modules: list[str]) -> None:
    """Loads the `modules`, and then answers the calls on standard input until it closes."""
    # The pipes get private descriptors. A stray print must not corrupt the replies. And on Windows, a thread
    # that waits on standard input blocks any library that so much as looks at it while loading.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    calls: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(requests, calls), daemon=True).start()
    for module in modules:
        import_module(module)
    while True:
        reply = _answer(calls.get())
        try:
            replies.write(reply)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)
