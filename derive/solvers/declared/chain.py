"""To be written."""

from derive.errors import NotApplicable
from derive.solvers.declared.closure import BackwardSystem
from derive.solvers.declared.task import Solved


def solve_chain(system: BackwardSystem) -> Solved:
    """To be written."""
    raise NotApplicable("")
