"""A folder that keeps finished blocks, so that a run which was stopped can go on.

It holds one SQLite file, which survives a kill at any moment. A block is filed under a digest of the code and
of all the call's arguments, and stored as plain arrays, so that opening a folder cannot run code.
"""

import hashlib
import io
import sqlite3
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar
from zipfile import BadZipFile

import numpy as np

from derive.errors import InputError
from derive.laws.law import JumpLaw
from verify.checks.executor import Executor
from verify.execution.fingerprint import fingerprint
from verify.statistics.differences import Refined
from verify.statistics.tallies import Histogram, Hits, Moments

T = TypeVar("T")

FORMAT = 1  # the version of the layout, stored as SQLite's user_version
FILE = "blocks.sqlite"
_TIMEOUT = 60  # seconds to wait while another run that shares the folder has the file locked
_TALLIES = {kind.__name__: kind for kind in (Hits, Moments, Histogram, Refined)}


def _described(value: Any) -> Any:
    """A call's argument as plain lists, strings and numbers, whose repr is the same in every process."""
    if isinstance(value, JumpLaw):
        parts = [(p.name, *map(str, (p.parameter, p.stretch, p.shift, p.weight))) for p in value.components]
        return parts, value.text
    if is_dataclass(value):
        compared = [getattr(value, field.name) for field in fields(value) if field.compare]
        return type(value).__name__, [_described(part) for part in compared]
    if isinstance(value, tuple):
        return [_described(part) for part in value]
    assert value is None or isinstance(value, str | int | float), value
    return value


def _packed(block: Any) -> bytes:
    """A block, which is an array or a tally, as the bytes of an .npz file."""
    parts: dict[str, Any] = {"array": block} if isinstance(block, np.ndarray) else vars(block)
    if isinstance(block, Refined):
        parts = parts | {"main": np.frombuffer(_packed(block.main), np.uint8)}
    buffer = io.BytesIO()
    parts = {name: part for name, part in parts.items() if part is not None}
    np.savez(buffer, kind=type(block).__name__, **parts)
    return buffer.getvalue()


def _unpacked(data: bytes) -> Any:
    with np.load(io.BytesIO(data), allow_pickle=False) as stored:
        parts = {name: array if array.ndim else array.item() for name, array in stored.items()}
    if (kind := _TALLIES.get(parts["kind"])) is None:
        return parts["array"]
    if kind is Refined:
        parts["main"] = _unpacked(parts["main"].tobytes())
    return kind(**{field.name: parts.get(field.name) for field in fields(kind)})  # type: ignore[arg-type]


class Resumable(AbstractContextManager["Resumable"]):
    """An executor that answers calls from the folder where it can, and passes the others to `executor`.

    Raises `InputError` if the folder cannot be used, or is in another format.
    """

    def __init__(self, folder: Path, executor: Executor) -> None:
        self._file, self._executor, self._lock = folder / FILE, executor, Lock()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(
                self._file, timeout=_TIMEOUT, check_same_thread=False, isolation_level=None
            )
        except (OSError, sqlite3.Error) as error:
            raise self._unusable(error) from None
        try:
            ((found,),) = self._execute("PRAGMA user_version")
            if found not in (0, FORMAT):
                problem = f"this Sparre reads format {FORMAT}, not {found}; a newer one may"
                raise InputError(f"{self._file}: {problem}")
            self._execute(f"PRAGMA user_version = {FORMAT}")
            self._execute("CREATE TABLE IF NOT EXISTS blocks (call TEXT PRIMARY KEY, value BLOB)")
        except InputError:
            self._database.close()
            raise

    def _unusable(self, error: Exception) -> InputError:
        is_file = isinstance(error, FileExistsError)
        cause = "it is not a folder" if is_file else getattr(error, "strerror", error)
        return InputError(f"{self._file.parent}: cannot keep blocks there: {cause}")

    def _execute(self, statement: str, *values: Any) -> list[Any]:
        try:
            with self._lock:
                return self._database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise self._unusable(error) from None

    @property
    def size(self) -> int:
        """How many calls the wrapped executor can run at once."""
        return self._executor.size

    def submit(self, function: Callable[..., T], *arguments: Any, seconds: float) -> Future[T]:
        """A future of the stored block, or else of a new one, which is stored before it is delivered."""
        call = fingerprint(), function.__module__, function.__qualname__, _described(arguments)
        key, answer = hashlib.sha256(repr(call).encode()).hexdigest(), Future[T]()
        answer.set_running_or_notify_cancel()
        for (data,) in self._execute("SELECT value FROM blocks WHERE call = ?", key):
            with suppress(BadZipFile, ValueError, KeyError, EOFError):  # a damaged block is made again
                answer.set_result(_unpacked(data))
                return answer

        def store(done: Future[T]) -> None:
            try:
                self._execute("REPLACE INTO blocks VALUES (?, ?)", key, _packed(done.result()))
                answer.set_result(done.result())
            except BaseException as error:
                answer.set_exception(error)

        self._executor.submit(function, *arguments, seconds=seconds).add_done_callback(store)
        return answer

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._database.close()
