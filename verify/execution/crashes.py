"""Words for a failure that Sparre did not foresee."""

import signal
import traceback
from pathlib import Path


def describe_exception(error: BaseException) -> str:
    """The exception's type and message, and the line that raised it, in place of a traceback."""
    words = f"{type(error).__name__}: {error}".removesuffix(": ")
    if frames := traceback.extract_tb(error.__traceback__):
        return f"{words} ({Path(frames[-1].filename).name}:{frames[-1].lineno})"
    return words


def describe_exit(status: int) -> str:
    """How a process ended, from its return code, which is negative if a signal ended it."""
    if status >= 0:
        return f"exit code {status}"
    return {known.value: known.name for known in signal.Signals}.get(-status, f"signal {-status}")
