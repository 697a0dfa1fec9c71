"""What `--effort` buys."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from derive.errors import InputError, suggestion

if TYPE_CHECKING:
    from derive.claims.checks import Check


@dataclass(frozen=True)
class Effort:
    name: str
    digits: int  # of a closed form
    costly_digits: int  # of an integral, a sum or a limit
    symbolic_seconds: float
    search_points: int  # at which a closed form is screened for a counterexample
    search_seconds: float  # after which that search ends
    seconds: float  # for any one computation, before it counts as hung
    resolution: float  # that a simulation aims for
    work: float  # random numbers, roughly, that it may spend on that at each point
    most_work: float  # what it may spend if less would leave the check inconclusive
    laws: int  # generated for a universality check; a third as many for a limit

    def covers(self, check: "Check") -> bool:
        return list(EFFORTS).index(check.effort) <= list(EFFORTS).index(self.name)


EFFORTS = {
    effort.name: effort
    for effort in (
        Effort("quick", 30, 12, 0.15, 255, 2, 60, 0.015, 1e8, 1.5e9, 6),
        Effort("standard", 50, 18, 0.7, 1023, 6, 120, 0.006, 6e8, 8e9, 12),
        Effort("deep", 100, 30, 20, 8191, 120, 1800, 0.0009, 5e10, 2e11, 30),
    )
}


def find_effort(name: str) -> Effort:
    if name not in EFFORTS:
        raise InputError(f"unknown effort '{name}'{suggestion(str(name), EFFORTS)}")
    return EFFORTS[name]
