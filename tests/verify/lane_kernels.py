"""Runs a traced function over arrays, for the tests of `verify.lanes`."""

import numpy as np

from verify.lanes.calls import Address
from verify.lanes.compiled import compile_kernel
from verify.lanes.kernel import Kernel, Variable
from verify.lanes.values import WIDTH
from verify.streams.stream import Stream


def registers_of(kernel, stream, **values):
    """The registers of a kernel, with arrays replaced by their addresses."""
    found = [key.of(stream) if isinstance(key, Address) else values.get(key, 0) for key in kernel.registers]
    return np.array([v.ctypes.data if isinstance(v, np.ndarray) else v for v in found], np.int64)


def on_arrays(body, count):
    """Compiles `body(kernel, *vectors)`, which gives a vector or a list, to a function of `count` arrays."""
    kernel = Kernel()
    with kernel.tracing():
        size, given, made = (kernel.register(name).get() for name in ("size", "given", "made"))
        with kernel.count_to(size >> 3) as index:
            start = index * WIDTH
            found = body(kernel, *(Variable.at(given, size * row + start).get() for row in range(count)))
            results = found if isinstance(found, list) else [found]
            for row, result in enumerate(results):
                Variable.at(made, size * row + start).set(result)
    compiled = compile_kernel(kernel)

    def run(*arrays, stream=None):
        stream = stream or Stream("lanes")
        arrays = [array.ravel() for array in np.broadcast_arrays(*arrays)]
        length = len(arrays[0])
        size = -(-length // WIDTH) * WIDTH
        given = np.array([np.pad(array, (0, size - length), "edge") for array in arrays], float)
        made = np.empty((len(results), size))
        compiled(registers_of(kernel, stream, size=size, given=given, made=made))
        return made[:, :length] if isinstance(found, list) else made[0, :length]

    run.kernel = kernel
    return run
