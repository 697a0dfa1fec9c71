"""The levels of `--effort`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from derive.errors import InputError, suggestion

if TYPE_CHECKING:
    from derive.claims.checks import Check


@dataclass(frozen=True)
class Effort:
    """The precision that a run aims for, and the time and work that it may spend."""

    name: str
    digits: int  # to which closed forms are compared
    costly_digits: int  # to which integrals, sums and limits are compared
    symbolic_calls: int  # the function calls that sympy gets to prove an identity
    point_work: float  # for the evaluation of a claim at one point, in the units of `derive.numerics.work`
    search_points: int  # at which a closed form is screened for a counterexample
    search_work: float  # that each stage of the search is planned for; a costly formula gets fewer points
    seconds: float  # the last guard: a computation that takes longer counts as hung
    resolution: float  # the relative error in a claim that a simulation aims to detect
    work: float  # roughly, how many random numbers a simulation may draw at each point for that aim
    most_work: float  # how many it may draw if fewer would leave the check inconclusive
    laws: int  # how many are generated for a universality check; a third as many with finite-size scaling

    @property
    def dense_integers(self) -> int:
        """How many of an integer symbol's first values are all tried, if the work allows."""
        return 2 * self.search_points

    def covers(self, check: "Check") -> bool:
        """Whether this level is at least the one that the check asks for."""
        return list(EFFORTS).index(check.effort) <= list(EFFORTS).index(self.name)


EFFORTS = {
    effort.name: effort
    for effort in (
        Effort("quick", 30, 12, 200_000, 1.2e7, 255, 4e4, 180, 0.015, 1e8, 1.5e9, 6),
        Effort("standard", 50, 18, 800_000, 2e7, 1023, 1.2e5, 300, 0.006, 6e8, 8e9, 12),
        Effort("deep", 100, 30, 20_000_000, 2e8, 8191, 4e6, 1800, 0.0009, 5e10, 2e11, 30),
    )
}


def find_effort(name: str) -> Effort:
    """The level with this name. Raises `InputError`, with a suggestion, if there is none."""
    if name not in EFFORTS:
        raise InputError(f"unknown effort '{name}'{suggestion(str(name), EFFORTS)}")
    return EFFORTS[name]
