"""Input errors that say where the fault stands: a file and a line, or a key of a Python call."""

from collections.abc import Iterator
from contextlib import contextmanager

from derive.errors import InputError


class Located(InputError):
    """An input error whose message already starts with its file and line."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts `place` before the message of any InputError from the block, unless that has one already."""
    try:
        yield
    except Located:
        raise
    except InputError as error:
        raise Located(f"{place}: {error}") from None
