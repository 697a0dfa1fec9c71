"""What a model's kernel and the code that runs it agree on: rows of state, constants, tapes and faults.

The kernel asks for each of these as it is traced, and the runner then provides what was asked for.
"""

from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, TypeAlias

import sympy as sp

from derive.models.problem import Line
from verify.lanes.kernel import Kernel, Variable, load_shared
from verify.lanes.values import WIDTH, Int, Mask, Vec
from verify.simulation.declared.structure import Structure

# Registers, which hold addresses...
ROWS, CONSTANTS, OUT, GAUSSIANS = "rows", "constants", "out", "gaussians"
# ... and counts: of the doubles of a group of lanes, of groups, of paths to run, of paths started and
# finished,
STRIDE, GROUPS, SIZE, STARTED, FINISHED = "stride", "groups", "size", "started", "finished"
# of the times at which a path is looked at, of the steps made, of the work after which to return, and of a
# fault.
LOOKS, STEPS, PAUSE, FAULT = "looks", "steps", "pause", "fault"

CONTACTS = "contacts"

Source: TypeAlias = str | sp.Expr  # of a tape: "normal", "uniform", "exponential", or a draw from a jump law


@dataclass(frozen=True)
class Fault:
    """A reason to end the run: bad `input`, a lost `number`, or a `model` that cannot go on."""

    kind: Literal["input", "number", "model"]
    line: Line
    cause: str

    def __str__(self) -> str:
        return f"{self.line.place}: " * bool(self.line.place) + self.cause.replace(
            "{}", f"'{self.line.text}'"
        )


@dataclass(frozen=True)
class Tape:
    """A block of variates from one source, which the kernel reads in order.

    Tapes with one source and different `uses` are kept apart, so that their variates are independent.
    """

    source: Source
    use: str = ""

    @property
    def cursor(self) -> Hashable:
        """The register with the address of the next variate."""
        return self, "cursor"

    @property
    def last(self) -> Hashable:
        """The register with the last address from which a whole tick can still be served."""
        return self, "last"


class Workspace:
    """Collects what a kernel needs while it is traced. A coupled kernel has two `twins` of each path."""

    def __init__(self, structure: Structure, twins: int, *, adaptive: bool) -> None:
        self.kernel, self.structure, self.twins = Kernel(), structure, twins
        self.adaptive = adaptive  # whether the kernel chooses its own steps
        self.counts_contacts = False  # whether it counts its steps, and those that meet each boundary
        self._repeats = 1
        self.rows: dict[Hashable, int] = {}
        self.constants: dict[sp.Expr | str, int] = {}  # a string names a setting of the run
        self.reads: Counter[Tape] = Counter()  # how often a tick may read each tape
        self.faults: list[Fault] = []
        self.memories: dict[
            Hashable, int
        ] = {}  # the doubles that each lane needs, by the register of the whole

    def number(self, key: Hashable) -> Int:
        """The content of a register."""
        return self.kernel.register(key).get()

    def count(self, key: Hashable, mask: Mask) -> None:
        """Adds the number of true lanes to a register."""
        self.kernel.register(key).set(self.number(key) + mask.count())

    def contact(self, key: Hashable, mask: Mask) -> None:
        """Notes the lanes whose step has met the wall or boundary with this name."""
        if self.counts_contacts:
            self.count((CONTACTS, key), mask)

    def row(self, base: Int, key: Hashable) -> Variable:
        """The row of this name in the record at `base`. Each is followed by the twin's, if there is one."""
        return Variable.at(base, self.rows.setdefault(key, len(self.rows)) * self.twins * WIDTH)

    def constant(self, key: sp.Expr | str) -> Vec:
        """The value of a formula in the parameters, or of a setting."""
        return load_shared(self.number(CONSTANTS), self.constants.setdefault(key, len(self.constants)))

    @contextmanager
    def repeated(self, times: int) -> Iterator[None]:
        """Says that the block may run so many times in one tick, which the tapes must allow for."""
        self._repeats *= times
        yield
        self._repeats //= times

    def read(self, tape: Tape, used: Mask | None = None) -> Vec:
        """The next variates of a tape. They will be read again if no lane of `used` is true."""
        self.reads[tape] += self._repeats
        cursor, size = self.kernel.register(tape.cursor), WIDTH * 8
        variates = Variable.at(cursor.get(), 0).get()
        cursor.set(cursor.get() + (size if used is None else used.any().count() * size))
        return variates

    def fail(self, mask: Mask, fault: Fault) -> None:
        """Ends the run if any lane of the mask is true."""
        self.faults.append(fault)
        with self.kernel.if_any(mask, likely=False):
            self.kernel.register(FAULT).set(len(self.faults))
            self.kernel.leave()

    def need_finite(self, value: Vec, mask: Mask, line: Line, *, may_be_infinite: bool = False) -> None:
        """Ends the run if the value of a line is lost in any lane of the mask."""
        with self.kernel.if_any(
            mask & (value.is_nan() if may_be_infinite else ~value.is_finite()), likely=False
        ):
            self.fail(mask & value.is_nan(), Fault("number", line, _UNDEFINED))
            self.fail(mask, Fault("number", line, "{} overflows, or divides by zero, on some path"))


_UNDEFINED = (
    "{} has no value on some path: it overflows, leaves the domain of a function such as sqrt or log, or "
    "draws from a distribution with an impossible argument"
)
