"""Every error that Sparre raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class SparreError(Exception):
    """Base class. The message is meant for the user, and is shown without a traceback."""


class InputError(SparreError, ValueError):
    """A file, formula, name or argument is at fault."""


class UnknownName(InputError, KeyError):
    """A look-up by name found nothing."""

    __str__ = InputError.__str__  # KeyError would put the message in quotes


class UnknownAttribute(InputError, AttributeError):
    """The same, for a name after a dot."""


class ModelError(InputError):
    """A model shows a fault only once it runs, as a rate does that turns negative."""

    stop = "faulty model"


class Undecided(SparreError):
    """A method could not reach an answer that it trusts. A check that meets this is inconclusive.

    `stop` names the way in which it stopped, for reports.
    """

    stop = "undecided"

    def __init__(self, message: str = "", *, stop: str | None = None) -> None:
        super().__init__(message)
        self.stop = stop or self.stop


class NotApplicable(Undecided):
    """The case lies outside what a method or a theorem covers."""

    stop = "not applicable"


class Impossible(Undecided):
    """A formula has a value that no model can give, such as a complex mean, and so is refuted."""


class OutOfReach(Undecided):
    """The numbers are too large, too small or too many. That says nothing against the formula."""

    stop = "size"


class OutOfWork(OutOfReach):
    """The computation has used up the work that it was allowed."""

    stop = "work"


class Unresolved(OutOfReach):
    """The working precision is too low to go on; more may help."""

    stop = "precision"


class Singular(Undecided):
    """The expression has no value at this very point, though it may have a limit there."""

    stop = "singular"


class Pole(Undecided):
    """The formula is infinite at this very point, and so is its limit there."""

    stop = "pole"


class LibraryFailed(Undecided):
    """A computation raised an error that Sparre did not expect."""

    stop = "error"


class Divergent(Undecided):
    """An integral, a sum or a limit runs off to infinity, on the side that `sign` gives."""

    stop = "divergent"

    def __init__(self, message: str, sign: int = 0) -> None:
        super().__init__(message)
        self.sign = sign


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them if they are few."""
    spelling = {candidate.lower(): candidate for candidate in known}
    if near := get_close_matches(name.lower(), spelling, n=1):
        return f"; did you mean '{spelling[near[0]]}'?"
    return f"; choose from {', '.join(spelling.values())}" if 0 < len(spelling) <= 24 else ""
