"""Hands a traced kernel to numba, which optimises it, makes machine code of it, and caches that on disk."""

import hashlib
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from verify.lanes.kernel import ENTRY, Kernel
from verify.streams.compiler import always_compiled

traced: Any = None  # each copy of `_run` has its own, in its own globals


def _run(registers: np.ndarray) -> None:
    traced(registers)


def compile_kernel(kernel: Kernel) -> Callable[[np.ndarray], None]:
    """The kernel as a function of its array of registers. It releases Python's global interpreter lock."""
    text = str(kernel.module)
    name = f"kernel_{hashlib.sha256(text.encode()).hexdigest()[:32]}"

    @intrinsic
    def body(typing_context: Any, registers: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            module = binding.parse_assembly(text)
            module.triple, module.data_layout = builder.module.triple, builder.module.data_layout
            module.get_function(ENTRY).name = name
            context.active_code_library.add_llvm_module(module)
            data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
            builder.call(
                ir.Function(builder.module, ir.FunctionType(ir.VoidType(), [data.type]), name), [data]
            )
            return context.get_dummy_value()

        return types.none(registers), generate

    # numba names its cache files after the function, so each kernel gets a function of its own name.
    function = FunctionType(_run.__code__, {"__name__": __name__, "traced": body}, name)
    function.__qualname__ = name
    return always_compiled(function)
