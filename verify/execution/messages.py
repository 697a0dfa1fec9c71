"""The messages between a pool and its workers: pickles, each preceded by its length."""

import io
import pickle
from functools import partial
from typing import IO, Any

import sympy as sp

from derive.language.functions import BY_CLASS


class _Pickler(pickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        # sympy rebuilds an expression by evaluating it, which would multiply out factorial(10**9).
        if isinstance(obj, sp.Rel) or type(obj) in BY_CLASS:
            return partial(obj.func, evaluate=False), obj.args
        return NotImplemented


def encode(message: Any) -> bytes:
    """Pickles a message, and puts its length in front as 8 little-endian bytes."""
    buffer = io.BytesIO()
    _Pickler(buffer).dump(message)
    return buffer.tell().to_bytes(8, "little") + buffer.getvalue()


def receive(pipe: IO[bytes]) -> bytes:
    """The next pickle. Raises EOFError if the other side has gone."""
    head = pipe.read(8)
    size = int.from_bytes(head, "little")
    if len(head) < 8 or len(body := pipe.read(size)) < size:
        raise EOFError
    return body
