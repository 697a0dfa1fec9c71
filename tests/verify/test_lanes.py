"""Traced values, the control flow of a kernel, and its compilation."""

import ctypes
import operator
import subprocess
import sys

import numpy as np
import pytest

from tests.verify.lane_kernels import on_arrays, registers_of
from verify.lanes import values
from verify.lanes.compiled import compile_kernel
from verify.lanes.kernel import WORK, Kernel, Variable, call, load_shared, store_scalar
from verify.lanes.values import DOUBLE, Int, Mask, either, total, vec, where

NUMBERS = [-2.5, -1, 0, 0.5, 1, 3, np.inf, -np.inf, np.nan]
X, Y = (grid.ravel() for grid in np.meshgrid(NUMBERS, NUMBERS))


def run(body, **given):
    """Traces `body(kernel, *registers)`, runs it, and returns the registers by name."""
    kernel = Kernel()
    with kernel.tracing():
        body(kernel, *(kernel.register(name).get() for name in given))
    compile_kernel(kernel)(registers := registers_of(kernel, None, **given))
    return dict(zip(kernel.registers, registers, strict=True))


def test_arithmetic_is_ieee_with_a_number_on_either_side():
    operations = [operator.add, operator.sub, operator.mul, operator.truediv]

    def results(x, y, library):
        binary = [f(a, b) for f in operations for a, b in [(x, y), (x, 3), (3, y)]]
        return [*binary, -x, abs(x), library.sqrt(x), library.floor(x)]

    with np.errstate(all="ignore"):
        expected = results(X, Y, np)
    np.testing.assert_array_equal(on_arrays(lambda kernel, x, y: results(x, y, values), 2)(X, Y), expected)


def test_comparisons_with_nan_are_false_and_masks_combine():
    def common(x, y):
        a, b = x < y, x >= 0
        return [a, x <= y, x > y, b, a & b, a | b, a ^ b, ~a, a & True, a | False]

    def body(kernel, x, y):
        masks = [*common(x, y), x.equals(y), x.is_nan(), x.is_finite(), either([x > 1, y > 1]), either([])]
        return [where(mask, 1, 0) for mask in masks]

    expected = [*common(X, Y), X == Y, np.isnan(X), np.isfinite(X), (X > 1) | (Y > 1), np.inf < X]
    np.testing.assert_array_equal(on_arrays(body, 2)(X, Y), expected)


def test_larger_and_smaller_give_the_second_value_at_nan():
    def body(kernel, x, y):
        return [values.larger(x, y), values.smaller(x, y), total([x, 1]), total([])]

    expected = [np.where(X > Y, X, Y), np.where(X < Y, X, Y), X + 1, np.zeros_like(X)]
    np.testing.assert_array_equal(on_arrays(body, 2)(X, Y), expected)


def test_a_shared_truth_value_or_integer_mixes_with_those_of_lanes():
    def body(kernel, x):
        some, one = (x > 6).any(), Int.of(1)
        masks = [some, ~some, some & (x > 3), (x > 3) | ~some, some ^ True]
        doubled = [x.as_bits() + (one << 52), (one << 52) + x.as_bits()]
        return [*(where(mask, 1, 0) for mask in masks), *(bits.as_doubles() for bits in doubled)]

    x = np.append(np.arange(1.0, 9), np.full(8, 4))
    some = np.arange(16) < 8
    expected = [some, ~some, some & (x > 3), (x > 3) | ~some, ~some, 2 * x, 2 * x]
    np.testing.assert_array_equal(on_arrays(body, 1)(x), expected)


def test_a_traced_value_cannot_steer_python():
    with Kernel().tracing(), pytest.raises(TypeError, match="not known yet"):
        bool(vec(1) > 0)


def test_a_loop_runs_until_its_last_lane_is_done():
    def halvings(kernel, x):
        left, count = kernel.variable(x), kernel.variable(0)
        with kernel.loop() as loop:
            loop.go_on_if(going := left.get() > 1)
            left.set(left.get() / 2, going)
            count.set(count.get() + 1, going)
        return count.get()

    x = np.arange(1, 100)
    np.testing.assert_array_equal(on_arrays(halvings, 1)(x), np.ceil(np.log2(x)))


def test_a_call_reaches_only_the_lanes_of_its_mask():
    seen, memory = [], np.array([1.0, -2, 3, -4, -5, -6, -7, 8, 10, 0])
    function = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(lambda x: seen.append(x) or 2 * x)

    def body(kernel, at, address):
        x = (variable := Variable.at(at, 0)).get()
        with kernel.each_lane(x > 0) as lane:
            variable.set_lane(lane, call(address, DOUBLE, x.lane(lane), cost=1000))
            store_scalar(at, 9, (load_shared(at, 8) + lane.converted()).lane(lane))

    registers = run(body, at=memory, address=ctypes.cast(function, ctypes.c_void_p).value)
    assert (seen, list(memory)) == ([1, 3, 8], [2, -2, 6, -4, -5, -6, -7, 16, 10, 17])
    assert registers[WORK] // 1000 == 3


def test_leaving_early_writes_the_registers_back():
    def body(kernel, end):
        with kernel.count_to(100) as index:
            kernel.register("sum").set(kernel.register("sum").get() + index)
            with kernel.if_any(index.equals(end)):
                kernel.leave()
        with kernel.if_any(Mask.of(True)):
            kernel.register("finished").set(1)

    early, late = run(body, end=4), run(body, end=-1)
    assert (early["sum"], early["finished"], late["sum"], late["finished"]) == (10, 0, 4950, 1)
    assert 0 < 10 * early[WORK] < late[WORK]


def test_a_second_process_loads_a_kernel_from_the_cache():
    script = """if True:
        import numpy as np
        from verify.lanes.compiled import compile_kernel
        from verify.lanes.kernel import Kernel
        with (kernel := Kernel()).tracing():
            kernel.register("n").set(kernel.register("n").get() * 7)
        (compiled := compile_kernel(kernel))(registers := np.array([6]))
        print(registers[0], len(compiled.stats.cache_hits))
    """
    runs = [subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2)]
    assert runs[1].split() == ["42", "1"]
