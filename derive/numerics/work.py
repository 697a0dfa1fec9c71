"""The ledger of a numerical computation: the work that it has done, and whether it has used an estimate.

Work is counted, and never timed, so that a computation ends in the same way on every machine. One unit is
one arithmetic operation of the interpreter at a low precision, which takes a few microseconds.

Like the working precision, the ledger is global, so one process does one computation at a time.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf

from derive.errors import OutOfWork


@dataclass
class Ledger:
    """Counts of the units of work, and of the values whose error is estimated and not bounded."""

    spent: int = 0
    estimates: int = 0


_total = Ledger()
_ceiling: float = inf


class _Exhausted(BaseException):
    """Unwinds to the budget that has run out. It is no Exception, so that nothing on the way drops it."""


def spend(units: int) -> None:
    """Charges work to every open budget. If one runs out, the computation inside it ends."""
    _total.spent += units
    if _total.spent > _ceiling:
        raise _Exhausted


def note_estimate() -> None:
    """Records that the computation rests on an estimated error, and so is evidence and no proof."""
    _total.estimates += 1


@contextmanager
def budget(units: float = inf) -> Iterator[Ledger]:
    """Raises OutOfWork if the block spends more than `units`. The ledger is filled in when the block ends.

    Budgets nest. If an outer one runs out first, it is the outer block that raises.
    """
    global _ceiling
    outer, spent, estimates, ledger = _ceiling, _total.spent, _total.estimates, Ledger()
    _ceiling = min(outer, spent + units)
    try:
        yield ledger
    except _Exhausted:
        if _total.spent > outer:
            raise
        raise OutOfWork("it takes more work than this effort allows") from None
    finally:
        _ceiling = outer
        ledger.spent, ledger.estimates = _total.spent - spent, _total.estimates - estimates
