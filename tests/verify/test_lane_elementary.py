"""The elementary functions of the lanes, against numpy and scipy, over all doubles."""

from functools import cache

import mpmath
import numpy as np
import pytest
from scipy import special

from tests.verify.lane_kernels import on_arrays
from verify.lanes import elementary

EDGES = np.array([0, 5e-324, 1e-310, 2.0**-1022, 1e-17, 0.5, 1, 2, 3, 40, 709.78, 709.79, 745, 746, 1e308])
EDGES = np.concatenate([EDGES, -EDGES, [np.inf, -np.inf, np.nan]])


@cache
def compiled(name):
    return on_arrays(lambda kernel, *x: getattr(elementary, name)(*x), 2 if name == "power" else 1)


def arguments():
    random = np.random.default_rng(1)
    sizes = np.concatenate([2 ** random.uniform(-1074, 1024, 20000), 2 ** random.uniform(-8, 10, 50000)])
    near_one = 1 + random.normal(size=5000) * 10 ** random.uniform(-16, -1, 5000)
    return np.concatenate([EDGES, sizes, -sizes, near_one, -near_one, np.pi / 2 * np.arange(2000)])


def assert_close(found, expected, ulps):
    finite = np.isfinite(expected)
    np.testing.assert_array_equal(found[~finite], expected[~finite])
    errors = abs(found[finite] - expected[finite]) / np.spacing(abs(expected[finite]))
    assert np.max(errors / np.broadcast_to(ulps, found.shape)[finite]) <= 1


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p", "tanh", "sin", "cos"])
def test_a_function_is_right_to_a_few_ulps_and_at_the_edges(name):
    x = arguments()
    if name in ("sin", "cos"):
        x = x[~((abs(x) > 2.0**50) & np.isfinite(x))]
    with np.errstate(all="ignore"):
        assert_close(compiled(name)(x), getattr(np, name)(x), 4)


def test_exprel_is_right_at_zero_and_up_to_its_own_overflow():
    x = arguments()
    x = x[~((x > 709) & (x < 717))]  # scipy overflows with exp
    assert_close(compiled("exprel")(x), special.exprel(x), 4)
    assert compiled("exprel")([715.0])[0] == pytest.approx(float(mpmath.exp(715) / 715), rel=1e-15)


def test_values_that_a_condition_may_compare_with_are_exact():
    found = [compiled(name)([x])[0] for name, x in [("exp", 0), ("log", 1), ("cos", 0), ("sin", np.pi / 2)]]
    assert found == [1, 0, 1, 1]
    base, exponent = np.array([(b, k) for b in range(-40, 41) for k in range(49) if abs(b) ** k <= 2**48]).T
    np.testing.assert_array_equal(compiled("power")(base, exponent), base**exponent)


def test_a_huge_angle_gets_a_uniform_phase():
    x = 2 ** np.random.default_rng(2).uniform(50, 1023, 40000)
    sine, cosine = compiled("sin")(x), compiled("cos")(x)
    np.testing.assert_allclose(sine**2 + cosine**2, 1, rtol=1e-14)
    assert max(abs(sine.mean()), abs(cosine.mean()), abs((sine**2).mean() - 0.5)) < 0.02


def test_power_is_right_over_the_whole_range():
    random = np.random.default_rng(3)
    x = abs(arguments())
    x = x[(x > 0) & (x != 1) & np.isfinite(x)]
    logarithm = random.uniform(-1, 1, len(x)) * random.choice([3, 760], len(x))
    y = logarithm / np.log(x)
    with np.errstate(all="ignore"):
        assert_close(compiled("power")(x, y), x**y, 2 + abs(logarithm) / 10)


def test_power_follows_c_at_the_edges():
    x, y = (grid.ravel() for grid in np.meshgrid(EDGES + 0.0, EDGES))  # the sum turns -0.0 into 0.0
    with np.errstate(all="ignore"):
        expected = np.where((x == -np.inf) & (y != np.floor(y)), np.nan, x**y)
    assert_close(compiled("power")(x, y), expected, 4)
