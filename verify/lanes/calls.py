"""Calls of compiled scalar functions from a kernel, one lane at a time."""

from collections.abc import Callable
from dataclasses import dataclass

from verify.lanes.kernel import Kernel
from verify.lanes.values import Int
from verify.streams.stream import Stream


@dataclass(frozen=True)
class Address:
    """Names a register that holds the address of a function or of memory, which `find` gives for each stream.

    `find` is called with the stream and the `arguments`. What it points to must live as long as the stream.
    """

    find: Callable[..., int]
    arguments: tuple[object, ...] = ()

    def of(self, stream: Stream) -> int:
        """The address, for a run on this stream."""
        return self.find(stream, *self.arguments)

    def traced(self, kernel: Kernel) -> Int:
        """The address, inside the kernel."""
        return kernel.register(self).get()
