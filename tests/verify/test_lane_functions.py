"""Every function that a formula can call gives in lanes what it gives on arrays."""

import itertools

import numpy as np
import pytest
import sympy as sp

from derive.errors import InputError
from derive.evaluation import arrays
from derive.language.functions import BY_CLASS, TABLE
from derive.special.hyper_call import hyper_call
from tests.verify.lane_kernels import on_arrays
from verify.lanes.calls import Address
from verify.lanes.functions import apply_function, operands
from verify.lanes.scalar_functions import in_python
from verify.lanes.values import vec

SYMBOLS = a, b, c, d = sp.symbols("a b c d")
ORDINARY = [-3, -2.5, -1, -0.4, 0, 0.3, 0.5, 1, 1.7, 2, 5]
EXTREME = [1e-300, -1e-9, 40.5, -710, 710, 1e6 + 0.1, np.inf, -np.inf, np.nan]
PRODUCTS = {
    sp.binomial(a, 3): a * (a - 1) * (a - 2) / 6,
    sp.ff(a, 2, evaluate=False): a * (a - 1),
    sp.rf(a, 3, evaluate=False): a * (a + 1) * (a + 2),
}


def table_calls():
    """A call of each class with each number of arguments, including those that abbreviations leave."""
    calls = [known.call(*SYMBOLS[:count]) for known in TABLE for count in known.arities if count <= 4]
    calls += [sp.Mod(a, b), sp.digamma(a, evaluate=False), hyper_call([a, b], [a], c)]
    found = {}
    for call in (part for expr in calls for part in sp.preorder_traversal(expr)):
        if call.func in BY_CLASS or isinstance(call, sp.hyper):
            given = operands(call)
            if call.free_symbols and all(g.is_Symbol or g.is_Number for g in given):
                found.setdefault((call.func, len(given), len(call.free_symbols)), call)
    return [*found.values(), *PRODUCTS]


def in_lanes(calls):
    def body(kernel, wanted, *vectors):
        values = dict(zip(SYMBOLS, vectors, strict=True))
        return [
            apply_function(
                kernel, call, [values[g] if g in values else vec(g) for g in operands(call)], wanted.equals(i)
            )
            for i, call in enumerate(calls)
        ]

    return on_arrays(body, 1 + len(SYMBOLS))


def points(call):
    """Rows of arguments: a grid for the quick functions, and a few for those in ball arithmetic."""
    known, count = BY_CLASS.get(call.func), max(map(SYMBOLS.index, call.free_symbols)) + 1
    if known and known.array and count <= 2:
        grid = ORDINARY + EXTREME * (count == 1 or not known.array_domain)
        rows = np.array(list(itertools.product(grid, repeat=count)), float)
    else:
        rows = np.array([[0.5, 0.3, 1.7, 0.4], [1, 2, 0.3, 0.5], [2, 0.3, 0.5, 1], [-1, -2.5, 0, np.nan]])
    return np.pad(rows, ((0, 0), (0, len(SYMBOLS) - rows.shape[1]))).T


CALLS = table_calls()
GROUPS = [CALLS[start : start + 12] for start in range(0, len(CALLS), 12)]  # each is compiled at once


def test_the_calls_cover_the_table():
    assert {BY_CLASS[call.func].names for call in CALLS if call.func in BY_CLASS} == {
        known.names for known in BY_CLASS.values()
    }


@pytest.mark.parametrize("calls", GROUPS, ids=[type(calls[0]).__name__ for calls in GROUPS])
def test_a_function_agrees_with_its_version_on_arrays(calls):
    run = in_lanes(calls)
    for index, call in enumerate(calls):
        columns = points(call)
        # A product is compared with its factors, since scipy's version loses digits near 0.
        formula = PRODUCTS.get(call, call)
        expected = arrays.apply(arrays.translate(formula, SYMBOLS), **dict(zip("abcd", columns, strict=True)))
        # The table's sinc and sech lose a little, to a product with π and to an overflow.
        tolerance = {"rtol": 1e-9 if call.func is sp.sinc else 1e-13, "atol": 1e-300}
        np.testing.assert_allclose(run(index, *columns)[index], expected, err_msg=str(call), **tolerance)


def test_mod_is_exact_and_has_the_sign_of_the_divisor():
    random = np.random.default_rng(1)
    x, y = (np.round(random.normal(size=20000) * 2 ** random.uniform(0, top, 20000)) for top in (70, 40))
    x, y = np.append(x, 0.1 * np.arange(-500, 500)), np.append(np.where(y == 0, 3, y), np.full(1000, 0.1))
    np.testing.assert_array_equal(in_lanes([sp.Mod(a, b)])(0, x, y, 0, 0)[0], np.mod(x, y))


def test_a_binomial_coefficient_of_whole_numbers_is_whole():
    n = np.arange(-20, 2000)
    expected = [int(sp.binomial(top, 3)) for top in n]
    np.testing.assert_array_equal(in_lanes([sp.binomial(a, 3)])(0, n, 0, 0, 0)[0], expected)


def test_python_sees_only_the_lanes_of_the_mask_and_its_faults_become_nan(monkeypatch):
    seen, run = [], in_lanes([sp.airyai(a)])
    wanted, x = [0, 1, 1, 0, 1, 1, 1, 1] + [1] * 8, np.arange(16.0)
    monkeypatch.setitem(arrays._OPERATIONS, "airyai", lambda x: seen.append(list(x)) or x * np.array([1, 1j]))
    np.testing.assert_array_equal(run(wanted, x, 0, 0, 0)[0, [0, 3]], [0, np.nan])
    assert seen == [[0, 3]]
    monkeypatch.setitem(arrays._OPERATIONS, "airyai", lambda x: 1 // 0)
    assert np.isnan(run(0, x, 0, 0, 0)).all()


def test_common_functions_never_enter_python():
    kinds = [sp.erf, sp.erfc, sp.gamma, sp.loggamma, sp.factorial, sp.digamma, sp.atan, sp.Ei, sp.erfinv]
    calls = [*(kind(a) for kind in kinds), sp.besseli(a, b), sp.besselk(a, b), sp.atan2(a, b)]
    keys = in_lanes(calls).kernel.registers
    assert in_python not in [key.find for key in keys if isinstance(key, Address)]


def test_tracing_twice_gives_the_same_code_and_the_same_registers():
    calls = [sp.erf(a), sp.atan(a), sp.LambertW(a), sp.LambertW(b)]
    one, other = in_lanes(calls).kernel, in_lanes(calls).kernel
    assert (str(one.module), one.registers) == (str(other.module), other.registers)
    assert sum(isinstance(key, Address) for key in one.registers) == 3


def test_an_unknown_function_is_named():
    with pytest.raises(InputError, match="cannot apply DiracDelta"):
        in_lanes([sp.DiracDelta(a)])
