"""A binary min-heap of fixed size, which keeps the greatest of the values that it is offered."""

from derive.numerics.array_type import Array
from verify.streams.compiler import inlined


@inlined
def replace_least(heap: Array, size: int, value: float) -> None:
    """Replaces the root of a heap of `size` values by `value`, and sifts it down."""
    place, child = 0, 1
    while child < size:
        child += heap[min(child + 1, size - 1)] < heap[child]
        if heap[child] >= value:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = value
