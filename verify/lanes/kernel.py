"""A kernel under construction: its memory, branches, loops and calls of compiled functions.

A branch is taken if any lane needs it, and then runs in all lanes, so whatever it stores must be masked. A
value that was computed inside a branch or a loop leaves it only through a `Variable`.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from llvmlite import ir

from verify.lanes.values import (
    BIT,
    DOUBLE,
    DOUBLES,
    TRACE,
    WORD,
    Int,
    Mask,
    Real,
    Region,
    Trace,
    Vec,
    emit,
    intrinsic,
    opaque,
    splat,
    vec,
    where,
)

ENTRY = "advance"  # the name of the traced function
WORK = "work"  # the register in which the kernel counts its instructions
_BYTES = 8  # of a double, and of a word
_BRANCH_COST = 12  # in instructions: a branch that depends on chance is often mispredicted


def _pointer(address: Int, index: Int | int, kind: ir.Type) -> ir.Value:
    """A pointer to the double with this index, in the array at `address`."""
    builder = emit(0)
    first = builder.inttoptr(address.raw, DOUBLE.as_pointer())
    return builder.bitcast(builder.gep(first, [Int.of(index).raw]), kind.as_pointer())


@dataclass(frozen=True)
class Variable:
    """A place that holds a double for each lane."""

    pointer: ir.Value

    @classmethod
    def at(cls, address: Int, index: Int | int) -> "Variable":
        """The doubles from this index on, in the array at `address`."""
        return cls(_pointer(address, index, DOUBLES))

    def get(self) -> Vec:
        """What it holds now."""
        return Vec(emit().load(self.pointer, align=_BYTES))

    def set(self, value: Real, mask: Mask | None = None) -> None:
        """Stores the value, in all lanes or in those of the mask."""
        # The fence keeps LLVM from making a masked store, which is slow on AMD's processors.
        stored = vec(value) if mask is None else where(mask, value, Vec(opaque(self.get().raw)))
        emit().store(stored.raw, self.pointer, _BYTES)

    def set_lane(self, lane: Int, scalar: ir.Value) -> None:
        """Stores one double in one lane."""
        builder = emit()
        builder.store(scalar, builder.gep(builder.bitcast(self.pointer, DOUBLE.as_pointer()), [lane.raw]))


@dataclass(frozen=True)
class Counter:
    """A place that holds one integer."""

    pointer: ir.Value

    def get(self) -> Int:
        """What it holds now."""
        return Int(emit(0).load(self.pointer))

    def set(self, value: Int | int) -> None:
        """Stores the value."""
        emit(0).store(Int.of(value).raw, self.pointer)


def load_scalar(address: Int, index: Int | int) -> ir.Value:
    """One double of the array at `address`."""
    return emit().load(_pointer(address, index, DOUBLE))


def load_shared(address: Int, index: Int | int) -> Vec:
    """One double of the array at `address`, in every lane."""
    return Vec(splat(load_scalar(address, index)))


def store_scalar(address: Int, index: Int | int, scalar: ir.Value) -> None:
    """Stores one double in the array at `address`."""
    emit().store(scalar, _pointer(address, index, DOUBLE))


def call(address: Int, result: ir.Type, *arguments: ir.Value, cost: int) -> ir.Value:
    """Calls the C function at `address`, which takes about as long as `cost` vector instructions."""
    builder, kind = emit(cost), ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.inttoptr(address.raw, kind.as_pointer()), arguments)


class Kernel:
    """A function whose one argument is an array of 64-bit `registers`, which hold counts and addresses.

    Addresses are passed at run time, and never built in, so that the machine code can be cached.
    """

    def __init__(self) -> None:
        self.module = ir.Module("kernel")
        self._function = ir.Function(self.module, ir.FunctionType(ir.VoidType(), [WORD.as_pointer()]), ENTRY)
        self._entry, self._body, self._exit = (
            ir.IRBuilder(self._function.append_basic_block()) for _ in "abc"
        )
        self._start = self._body.block
        self.registers: dict[Hashable, int] = {}  # the index of each
        self._counters: dict[Hashable, Counter] = {}

    @contextmanager
    def tracing(self) -> Iterator[None]:
        """Inside this block, operations on values append to the kernel. It is complete afterwards."""
        token = TRACE.set(Trace(self._body))
        try:
            yield
            self._entry.branch(self._start)
            self._body.branch(self._exit.block)
            self._exit.ret_void()
        finally:
            TRACE.reset(token)

    def register(self, key: Hashable) -> Counter:
        """The register of this name. It is read when the kernel starts, and written back when it returns."""
        if key not in self.registers:
            index = self.registers[key] = len(self.registers)
            home, local = self._entry.gep(self._function.args[0], [WORD(index)]), self._entry.alloca(WORD)
            self._entry.store(self._entry.load(home), local)
            self._exit.store(self._exit.load(local), home)
            self._counters[key] = Counter(local)
        return self._counters[key]

    def variable(self, value: Real) -> Variable:
        """A new local variable with this first value."""
        (variable := Variable(self._entry.alloca(DOUBLES))).set(value)
        return variable

    def counter(self, value: Int | int) -> Counter:
        """A new local counter with this first value."""
        (counter := Counter(self._entry.alloca(WORD))).set(value)
        return counter

    def scratch(self, count: int) -> Int:
        """The address of a local array of so many doubles."""
        return Int(emit(0).ptrtoint(self._entry.alloca(DOUBLE, count), WORD))

    def leave(self) -> None:
        """Returns from the kernel. It belongs at the end of a branch."""
        self._body.branch(self._exit.block)
        self._body.position_at_end(self._function.append_basic_block())

    @contextmanager
    def _region(self, cost: int) -> Iterator[None]:
        """Counts the instructions of the block as work, each time that it runs."""
        regions = TRACE.get().regions
        regions.append(region := Region(cost=cost))
        yield
        work = self.register(WORK)
        work.set(work.get() + region.cost)
        regions.pop().open = False

    @contextmanager
    def if_any(self, mask: Mask, *, likely: bool | None = None) -> Iterator[None]:
        """Runs the block only if some lane of the mask is true."""
        with self._body.if_then(mask.any().raw, likely=likely), self._region(_BRANCH_COST):
            yield

    @contextmanager
    def loop(self) -> Iterator["Loop"]:
        """Repeats the block, until a call of `go_on_if` ends it."""
        head, after = self._function.append_basic_block(), self._function.append_basic_block()
        self._body.branch(head)
        self._body.position_at_end(head)
        with self._region(1):
            yield Loop(self._body, after)
        self._body.branch(head)
        self._body.position_at_end(after)

    @contextmanager
    def count_to(self, count: Int | int) -> Iterator[Int]:
        """Runs the block for 0 ... count - 1."""
        counter = self.counter(0)
        with self.loop() as loop:
            loop.go_on_if((index := counter.get()) < count)
            yield index
            counter.set(index + 1)

    @contextmanager
    def each_lane(self, mask: Mask) -> Iterator[Int]:
        """Runs the block for the index of each true lane in turn, for work that cannot be vectorised."""
        left = self.counter(mask.bits())
        with self.loop() as loop:
            loop.go_on_if((bits := left.get()) > 0)
            yield Int(intrinsic("llvm.cttz.i64", WORD, bits.raw, BIT(1)))
            left.set(bits & (bits - 1))


@dataclass(frozen=True)
class Loop:
    """A loop that is being traced, and the block that follows it."""

    builder: ir.IRBuilder
    after: ir.Block

    def go_on_if(self, mask: Mask) -> None:
        """Ends the loop here, unless some lane of the mask is true."""
        rest = self.builder.append_basic_block()
        self.builder.cbranch(mask.any().raw, rest, self.after)
        self.builder.position_at_end(rest)
