"""Tries each technique of derivation on a goal."""

from collections.abc import Iterator

from derive.derivations.declared.candidate import Candidate, Goal, Technique

TECHNIQUES: tuple[Technique, ...] = ()


def candidates(goal: Goal) -> Iterator[Candidate]:
    """All that the techniques offer, none of it tested yet."""
    for technique in TECHNIQUES:
        yield from technique(goal, candidates)
