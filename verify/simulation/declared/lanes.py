"""The paths in one group of lanes, as the parts of a kernel see them."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import sympy as sp

from derive.models.problem import Assignment
from verify.lanes.kernel import Kernel, Variable
from verify.lanes.values import WIDTH, Int, Mask, Vec
from verify.simulation.declared.chance import Chance
from verify.simulation.declared.expressions import Evaluator
from verify.simulation.declared.structure import Structure
from verify.simulation.declared.workspace import Workspace

# The rows beside the state: whether a lane has a path; the path's number; the next time at which it is looked
# at; the time up to which it may move without an event; and the longest step that it should make.
LIVE, NUMBER, HORIZON, DEADLINE, WISH = "live", "number", "horizon", "deadline", "wish"
BEND = "bend"  # how much the drift changed over the last step, per distance moved
CALMEST = "calmest"  # the longest time that the noise has taken to change, so far
LOOK, HEAT, EVENTS = "look", "heat", "events"  # the looks so far, the gain of shaking, and the events so far
ROW_BYTES = 8 * WIDTH
FRACTION = "fraction"  # of the time scale, that the path takes as its step
SHAKEN = "shaken"  # the events that have fired while the path was shaken
State = dict[sp.Basic, Vec]  # values of variables and functionals


def _is_safe(assignment: Assignment) -> bool:
    """Whether it sets its target to a small number, or adds one, and so cannot overflow."""
    number, rest = assignment.line.expr.as_coeff_Add()
    return bool(number.is_Rational and abs(number) < 2**53 and rest in (0, assignment.target))


@dataclass(frozen=True)
class Lanes:
    """The record at `base`, of the group with this `index` among the groups and their twins."""

    space: Workspace
    base: Int
    index: Int
    chance: Chance

    @property
    def kernel(self) -> Kernel:
        """The kernel that is being traced."""
        return self.space.kernel

    @property
    def structure(self) -> Structure:
        """The problem that it simulates."""
        return self.space.structure

    def __getitem__(self, key: Hashable) -> Variable:
        return self.space.row(self.base, key)

    def now(self, mask: Mask) -> Evaluator:
        """An evaluator at the present state. It must not be used once that has been changed."""
        return Evaluator(self.space, lambda key: self[key].get(), mask, self.chance.draw)

    def store(self, state: Mapping[sp.Basic, Vec], mask: Mask) -> None:
        """Gives the lanes of the mask these values."""
        for key, value in state.items():
            self[key].set(value, mask)

    def assign(self, assignments: Iterable[Assignment], mask: Mask) -> None:
        """Makes the assignments in order, each seeing those before it."""
        made: State = {}
        now = self.now(mask)
        state = now.changed(made)
        for assignment in assignments:
            value, target = state(assignment.line.expr), assignment.target
            infinite = target in self.structure.unbounded
            if not _is_safe(assignment):
                self.space.need_finite(value, mask, assignment.line, may_be_infinite=infinite)
            made[target] = value
            state.forget(target)
        self.store({key: value for key, value in made.items() if key in self.structure.state}, mask)
