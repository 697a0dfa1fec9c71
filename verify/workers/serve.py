"""The life of a worker: read a call, make it, send back its value or its error."""

import os
import pickle
import sys
from importlib import import_module
from queue import SimpleQueue
from threading import Thread

from mpmath import mp

from derive.errors import SparreError, Undecided
from verify.workers.messages import encode, receive


def _listen(calls: SimpleQueue[bytes]) -> None:
    try:
        while True:
            calls.put(receive(sys.stdin.buffer))
    finally:
        os._exit(0)  # the pool has gone, even if by kill -9, so a call in progress is of no use


def _answer(call: bytes) -> bytes:
    mp.prec = 53  # an interrupted call may have left it changed
    try:
        function, arguments = pickle.loads(call)
        return encode((function(*arguments), None))
    except SparreError as error:
        return encode((None, error))
    except Exception as error:
        return encode((None, Undecided(f"the computation failed with {type(error).__name__}: {error}")))


def serve(modules: list[str]) -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not corrupt the replies
    calls: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(calls,), daemon=True).start()
    for module in modules:
        import_module(module)
    while True:
        reply = _answer(calls.get())
        try:
            replies.write(reply)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)
