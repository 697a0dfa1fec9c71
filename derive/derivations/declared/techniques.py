"""Tries each technique of derivation on a goal, within a budget of work."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import sympy as sp

from derive.derivations.declared.birth_death import by_birth_and_death
from derive.derivations.declared.branching import by_characteristics, by_fixed_point
from derive.derivations.declared.candidate import Candidate, Goal, Technique
from derive.derivations.declared.continuous import techniques as continuous
from derive.derivations.declared.finite_chains import by_listing_states
from derive.derivations.declared.lattice_walks import by_recurrences
from derive.derivations.declared.lifted_terms import by_a_further_wall, with_geometric_draws
from derive.derivations.declared.martingales import by_martingales
from derive.derivations.declared.moments import by_moments
from derive.derivations.declared.one_way import by_first_order
from derive.derivations.declared.path_counting import (
    by_counting_paths,
    by_hitting_time_theorem,
    by_reflection,
)
from derive.derivations.declared.periodic import by_periods
from derive.derivations.declared.rephrasing import (
    after_first_step,
    as_ratio,
    by_horizon,
    without_absorbing_stop,
)
from derive.errors import Undecided
from derive.numerics.symbolic_work import within_calls

_CALLS = 6_000_000  # for one candidate, apart from the parts that have budgets of their own

# Those that give the plainest formulas, and that see soonest that a goal is not theirs, go first.
TECHNIQUES: tuple[Technique, ...] = (
    by_moments,
    with_geometric_draws,
    after_first_step,
    by_periods,
    by_hitting_time_theorem,
    by_horizon,
    by_counting_paths,
    by_reflection,
    by_listing_states,
    by_characteristics,
    by_fixed_point,
    without_absorbing_stop,
    by_recurrences,
    by_first_order,
    by_birth_and_death,
    by_a_further_wall,
    *continuous.TECHNIQUES,
    by_martingales,
)


def candidates(goal: Goal) -> Iterator[Candidate]:
    """All that the techniques offer, none of it tested yet. One that fails or runs out of work just ends."""
    for technique in TECHNIQUES if goal.task.given == sp.true else (as_ratio,):
        with suppress(Undecided):
            offered = technique(goal, candidates)
            while candidate := within_calls(partial(next, offered, None), _CALLS, inclusive=False):
                yield candidate
